"""`infer` on whole tables: trials under conditions, groups and series."""

import json
import os
import random
import shlex
import shutil
import subprocess
import time
from pathlib import Path
from statistics import fmean

from command import TIMEOUT, CommandTest, parse_table

# awk starts fast, and a study starts its simulator often.
START = """awk -F, -v seed="$CONDFLOW_SEED" -v steps="$CONDFLOW_STEPS" '
  function normal() { return sqrt(-2 * log(1 - rand())) * cos(6.283185 * rand()) }
  NR == 1 { srand(seed); for (k = 1; k <= NF; ++k) at[$k] = k }
  END { print NR - 1 >> "ledger" }
"""
RESPONSE = (
    START
    + """NR == 1 { print "y"; next }
  { print $at["level"] + $at["shift"] * ($at["arm"] == "new drug") + normal() }'"""
)


class Study(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        (self.folder / "prior.txt").write_text("level, shift ~ normal(0, 3)\n")
        noise = random.Random(1).gauss
        self.y = [noise(1 + 2 * (k % 2), 1) for k in range(40)]
        self.rows = [[k, ("none", "new drug")[k % 2], y] for k, y in enumerate(self.y)]
        self.write("observed.csv", self.rows, ("trial", "arm", "y"))

    def line(
        self,
        shape: str = "--trials --conditions arm --ignore trial",
        simulator: str = RESPONSE,
        runs: int = 8000,
        work: str = "work",
    ) -> str:
        line = f"infer --prior prior.txt --given observed.csv {shape} --simulations {runs} -n 400"
        return f"{line} --work {work}" + (simulator and f" --simulator {shlex.quote(simulator)}")

    def spent(self) -> int:
        return sum(map(int, (self.folder / "ledger").read_text().split()))

    def assert_finds_the_shift(self, draws: str) -> None:
        shift = fmean(self.y[1::2]) - fmean(self.y[::2])
        self.assertAlmostEqual(fmean(parse_table(draws)["shift"]), shift, delta=0.2)

    def test_jobs_a_kill_and_a_larger_budget(self) -> None:
        verdict = json.loads(self.call(self.line(work="whole") + " --json -o draws.csv").stdout)
        self.assertLessEqual({"accuracy", "error", "fit", "warnings"}, set(verdict))
        expected = self.bytes_of("draws.csv").decode()
        self.assert_finds_the_shift(expected)
        self.assertEqual(self.spent(), 8000)
        self.assertEqual(list(self.folder.glob("whole/*/runs_*")), [])

        process = self.start(self.line())
        deadline = time.monotonic() + TIMEOUT
        while not (self.folder / "work/round_02/inputs.bin").exists():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.005)
        process.kill()
        self.finish(process, None)
        self.assertEqual(self.call(self.line() + " --jobs 3").stdout, expected)

        (self.folder / "ledger").write_text("")
        self.assert_finds_the_shift(self.call(self.line(runs=9000)).stdout)
        self.assertEqual(self.spent(), 1000)
        self.fails(self.line("--trials --conditions arm,trial"), "another choice of conditions")

    def test_a_released_folder_needs_no_simulator(self) -> None:
        shutil.copytree(Path(__file__).parents[1] / "data" / "work_2", self.folder / "work")
        shutil.copy(self.folder / "work/observation_used.csv", self.folder / "observed.csv")
        draws = self.call(self.line("--trials --conditions arm", "false", 1000)).stdout
        self.assertAlmostEqual(fmean(parse_table(draws)["shift"]), 1.85, delta=0.7)

    def test_a_scheduler_can_run_the_rounds(self) -> None:
        line = self.line(simulator="", runs=3000)
        while (result := self.finish(self.start(line), None)).returncode == 4:
            folder = self.folder / result.stdout.strip()
            files = f"< {folder}/parameters.csv > {folder}/results.csv"
            command = f"export CONDFLOW_SEED={folder.name[-2:]}; {RESPONSE} {files}"
            subprocess.run(command, shell=True, cwd=self.folder, check=True)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assert_finds_the_shift(result.stdout)
        self.assertEqual(self.spent(), 3000)

    def test_remarks_beside_plain_trials_are_left_out(self) -> None:
        self.write("observed.csv", [[y, ("fine", "late")[y > 2]] for y in self.y], ("y", "remark"))
        line = self.line("--trials", RESPONSE.replace('$at["arm"]', '""'), runs=3000)
        first = self.call(line)
        self.assertIn("'remark'", first.stderr)
        self.assertAlmostEqual(fmean(parse_table(first.stdout)["level"]), fmean(self.y), delta=0.2)
        self.assertEqual(self.call(line).stdout, first.stdout)
        self.assertEqual(self.spent(), 3000)

    def test_mistakes_are_named_and_cost_little(self) -> None:
        forgot = self.call(self.line("--trials --conditions arm"), 1).stderr
        self.assertRegex(forgot, "'trial'.*--conditions.*--ignore")
        self.assertEqual(self.spent(), 4)
        self.fails(self.line("--trials --conditions arms"), "'arms' matches no column")
        self.fails(self.line("--series --group arm,trial"), "'trial' varies within a series")
        self.fails(self.line("--conditions arm"), "needs --trials or --series", 2)
        self.fails(self.line() + " --noise 0.1", "added noise")
        self.assertIn("round_01", self.call(self.line(simulator=""), 4).stdout)
        self.rows[6][1] = ""
        self.write("observed.csv", self.rows, ("trial", "arm", "y"))
        self.fails(self.line(), "row 7 (line 8), column 'arm': the condition is missing")

    def test_words_and_blanks_are_outcomes(self) -> None:
        (self.folder / "prior.txt").write_text("p, q ~ uniform(0, 1)\n")
        self.write("observed.csv", [["left"], [""], ["right"], ["left"], ["right"]] * 16, ("key",))
        keys = (
            START
            + """NR == 1 { print "key"; next }
          { print (rand() < $2 ? "" : rand() < $1 ? "left" : rand() < 0.5 ? "right" : "up") }'"""
        )
        misspelt = keys.replace("left", "L").replace("right", "R")
        self.fails(self.line("--trials", misspelt), "none of the words that 'key' has")
        draws = parse_table(self.call(self.line("--trials", keys)).stdout)
        self.assertAlmostEqual(fmean(draws["p"]), 0.5, delta=0.05)
        self.assertAlmostEqual(fmean(draws["q"]), 0.2, delta=0.05)

    def test_a_group_keeps_its_spelling(self) -> None:
        (self.folder / "prior.txt").write_text("mu ~ normal(0, 3)\nsize[rat] ~ normal(mu, 3)\n")
        rats = ["007", 'big, "fat"']
        self.write("observed.csv", [[rats[k % 2], y] for k, y in enumerate(self.y)], ("rat", "y"))
        weight = START + """NR == 1 { print "y"; next } { print $at["size"] + normal() }'"""
        draws = parse_table(self.call(self.line("--trials --group rat", weight)).stdout)
        self.assertEqual(list(draws), ["mu", *(f"size[{rat}]" for rat in rats)])
        self.assertAlmostEqual(fmean(draws["size[007]"]), fmean(self.y[::2]), delta=0.15)

    def test_crossed_groups_and_covariates_stay_in_the_prior(self) -> None:
        prior = (
            "a[who], b[what] ~ normal(0, 1); slope ~ normal(0, 3)\n"
            "usual = a[who] + b[what] + slope * (sex == 'male') * dose\n"
        )
        (self.folder / "prior.txt").write_text(prior)
        names = ("Who", "what", "sex", "dose", "y")
        rows = [[k % 4, k % 3, "male" if k % 2 else "female", k // 6, 0] for k in range(12)]
        rows = [[*row[:4], 5 * (row[2] == "male" and row[3] == 1)] for row in rows]
        self.write("observed.csv", rows, names)
        noisy = START + """NR == 1 { print > "header"; print "y"; next } { print $1 + normal() }'"""
        shape = "--trials --group who,what"
        echo = noisy.replace('print "y"', 'print "y,dose"')
        self.fails(self.line(shape, echo), "the simulator writes 'dose', but the prior reads")
        draws = parse_table(self.call(self.line(shape, noisy)).stdout)
        self.assertEqual(self.bytes_of("header"), b"usual\n")
        self.assertEqual(list(draws)[:2] + list(draws)[-1:], ["slope", "a[0]", "b[2]"])
        self.assertAlmostEqual(fmean(draws["slope"]), 4.7, delta=0.4)
        (self.folder / "tight.txt").write_text(prior.replace("normal(0, 3)", "normal(4, 0.1)"))
        again = self.call("sample work/model.cflow --given observed.csv --prior tight.txt -n 400")
        self.assertAlmostEqual(fmean(parse_table(again.stdout)["slope"]), 4, delta=0.1)
        rows[0][3] = 1
        self.write("observed.csv", rows, names)
        self.fails(self.line(shape, noisy), "belongs to another")
        rows[4][3] = ""
        self.write("observed.csv", rows, names)
        self.fails(
            self.line(shape, noisy), "row 5 of the table has no value for the covariate 'dose'"
        )

    def test_joined_files_keep_every_row_and_label(self) -> None:
        (self.folder / "prior.txt").write_text("k ~ normal(0, 3)\nsize[subject] ~ normal(k, 3)\n")
        subjects, doses = ["#2", "01", "1"], ["10", "placebo", "0.5-100", "10%"]
        rows = [f"{subjects[i // 14]},{doses[i % 4]},{y}\n" for i, y in enumerate(self.y)]
        parts = ["Subject,dose,K\n" + "".join(rows[i : i + 14]) for i in (0, 14, 28)]
        (self.folder / "observed.csv").write_text("".join(parts))
        weight = (
            START
            + """NR == 1 { print "K"; next }
          { print $at["dose"] >> "doses"; print $at["size"] + normal() }'"""
        )
        line = self.line("--trials --group subject --conditions dose", weight)
        draws = parse_table(self.call(line).stdout)
        self.assertEqual(set(self.bytes_of("doses").decode().split()), set(doses))
        again = parse_table(self.call("sample work/model.cflow --given observed.csv -n 400").stdout)
        for i, subject in enumerate(subjects):
            for table in draws, again:
                mean = fmean(self.y[14 * i : 14 * i + 14])
                self.assertAlmostEqual(fmean(table[f"size[{subject}]"]), mean, delta=0.2)

    def test_two_results_do_not_share_a_file(self) -> None:
        (self.folder / "link").symlink_to("out")
        for outputs in "out --report ./out", "out --report link", "work/model.cflow":
            self.fails(f"{self.line()} -o {outputs}", "would both go to", 2)
        self.assertNotIn("ledger", self.files())

    def test_gaps_are_no_evidence_whatever_the_simulator_writes(self) -> None:
        (self.folder / "prior.txt").write_text("level ~ normal(0, 3)\n")
        rows = [[y, "" if k % 4 else y] for k, y in enumerate(self.y[::2])]
        self.write("observed.csv", rows, ("y", "z"))
        limited = (
            START
            + """NR == 1 { print "y,z"; next }
          { z = $1 + normal(); print $1 + normal() "," (z < -1 ? "" : z) }'"""
        )
        self.fails(self.line("--trials --gaps x", limited), "--gaps 'x' matches no column")
        draws = parse_table(self.call(self.line("--trials --gaps Z", limited)).stdout)
        seen = [value for row in rows for value in row if isinstance(value, float)]
        self.assertAlmostEqual(fmean(draws["level"]), fmean(seen), delta=0.15)

    def test_sigterm_ends_a_stage_that_is_stuck(self) -> None:
        line = self.line(simulator="")
        results = self.folder / self.call(line, 4).stdout.strip() / "results.csv"
        os.mkfifo(results)
        process = self.start(line)
        with results.open("w"):  # It opens once the command waits to read it.
            process.terminate()
            self.assertIn("Interrupted", self.finish(process, 143).stderr)

    def test_a_series_is_told_its_steps_and_conditions(self) -> None:
        (self.folder / "prior.txt").write_text("gain ~ normal(0, 3)\n")
        self.write("observed.csv", [[k % 2, y] for k, y in enumerate(self.y)], ("push", "y"))
        pushed = (
            START
            + """NR == 1 {
            while ((getline line < ENVIRON["CONDFLOW_CONDITIONS"]) > 0) push[n++] = line
            print "y"; next }
          { for (t = 1; t <= steps; ++t) print 1 + $1 * push[t] + normal() }'"""
        )
        shape = "--series --conditions push"
        draws = parse_table(self.call(self.line(shape, pushed, 500)).stdout)
        self.assertAlmostEqual(fmean(draws["gain"]), fmean(self.y[1::2]) - 1, delta=0.2)
        short = self.line(shape, pushed.replace("t <= steps", "t < steps"), 500, "short")
        self.assertRegex(self.call(short, 1).stderr, "117 rows .* 40 steps, which need 120")
