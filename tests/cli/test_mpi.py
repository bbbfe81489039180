"""`fit` under Open MPI's launcher."""

import os
import signal
from pathlib import Path
from statistics import fmean

from command import QUICK, CommandTest, gaussian_rows, parse_table

os.environ.update(
    OMPI_ALLOW_RUN_AS_ROOT="1",
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
    OMPI_MCA_rmaps_base_oversubscribe="1",
    PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe",  # Its name in Open MPI 5.
    OMPI_MCA_mpi_yield_when_idle="1",
    OMPI_MCA_btl="self,vader",  # Shared memory alone.
    OMPI_MCA_pml="ob1",
    OMP_NUM_THREADS="1",
)


def children_of(parent: int) -> list[int]:
    children = []
    for status in Path("/proc").glob("[0-9]*/status"):
        try:
            if f"\nPPid:\t{parent}\n" in status.read_text():
                children.append(int(status.parent.name))
        except OSError:  # It has just ended.
            continue
    return sorted(children)


class Ranks(CommandTest):
    def use(self, ranks: int) -> None:
        self.launcher = (os.environ["MPIEXEC"], "-n", str(ranks), "--bind-to", "none")

    def score(self) -> float:
        self.write("test.csv", gaussian_rows(1000, seed=9))
        return fmean(parse_table(self.call("log-density model test.csv").stdout)["log_density"])

    def test_any_split_learns_from_every_row_once(self) -> None:
        self.fit()
        alone = self.score()
        rows = gaussian_rows(400)
        self.write("few.csv", rows[:3])
        self.write("most.csv", [row[::-1] for row in rows[3:]], ("v", "u", "b", "a"))
        self.write("none.csv", [])
        for ranks, tables in (
            (1, "table.csv"), (2, "table.csv"), (3, "table.csv"),
            (2, "few.csv most.csv"), (3, "few.csv most.csv"),
            (2, "few.csv most.csv none.csv"), (3, "none.csv few.csv most.csv"),
        ):  # fmt: skip
            with self.subTest(ranks=ranks, tables=tables):
                self.use(ranks)
                self.assertEqual(self.fit(tables).stderr.count("Fitted 400 rows"), 1)
                self.assertAlmostEqual(self.score(), alone, delta=0.05)

    def test_bad_input_on_one_rank_ends_all_with_its_message(self) -> None:
        self.use(3)
        self.write("text.csv", [*gaussian_rows(301), [0, 0, "x", 0]])
        self.write("outside.csv", [*gaussian_rows(302), [99, 0, 0, 0]])
        for line, message in {
            "text.csv": "text.csv, row 302 (line 303), column 'u'",
            "outside.csv --bounds a=-9:9": "outside.csv, row 303 (line 304), column 'a'",
            "table.csv table.csv absent.csv": "cannot read absent.csv",
            "table.csv observed.csv table.csv": "observed.csv lacks the columns",
            "-": "cannot share standard input",
        }.items():
            with self.subTest(line):
                self.fails(f"fit {line} --params a,b {QUICK} -o model", message)
        self.fails("fit table.csv --params a -o nowhere/model", "cannot write nowhere/model")
        self.fails("fit table.csv --sed 1", "unknown argument --sed", status=2)
        self.assertNotIn("model", self.files())

    def test_independent_jobs_are_refused_or_run_alone(self) -> None:
        self.write("table0.csv", gaussian_rows(300))
        self.write("table1.csv", gaussian_rows(200, seed=5))
        self.use(2)
        self.launcher += ("sh", "-c", 'r=$OMPI_COMM_WORLD_RANK; exec "$0" "$@" table$r.csv -o m$r')
        self.fails(f"fit --params a,b {QUICK}", "different arguments", status=2)
        self.assertNotIn("m0", self.files())
        self.call(f"fit --params a,b {QUICK} --alone")
        self.launcher = ()
        self.assertIn("Last fit: 300 rows", self.call("info m0").stdout)
        self.assertIn("Last fit: 200 rows", self.call("info m1").stdout)

    def test_one_name_for_different_tables_is_refused(self) -> None:
        for rank in range(2):
            (self.folder / str(rank)).mkdir()
            self.write(f"{rank}/table.csv", gaussian_rows(300, seed=rank))
        self.use(2)
        self.launcher += ("sh", "-c", 'cd $OMPI_COMM_WORLD_RANK && exec "$0" "$@"')
        self.fails("fit table.csv --params a,b -o model", "not the same file", status=2)

    def test_a_killed_rank_leaves_a_checkpoint_to_go_on_from(self) -> None:
        self.use(2)
        process = self.start_long_fit()
        os.kill(children_of(process.pid)[-1], signal.SIGKILL)
        self.assertNotEqual(self.finish(process, status=None).returncode, 0)
        # The launcher's SIGTERM cannot help: rank 0 waits for a rank that is gone.
        self.assertNotIn("model", self.files())
        self.assertIn("checkpoint of an unfinished fit", self.call("info model.checkpoint").stdout)
        self.use(3)
        self.fit("ring.csv --from model.checkpoint")
        self.assertIn("Last fit: 30000 rows", self.call("info model").stdout)

    def test_a_signal_to_one_rank_stops_all_and_saves(self) -> None:
        self.use(2)
        process = self.start_long_fit()
        os.kill(children_of(process.pid)[-1], signal.SIGINT)
        self.assertEqual(self.finish(process).stderr.count("saved the best model so far"), 1)
