"""`infer`, with programs as simulators."""

import json
import os
import re
import resource
import shlex
import shutil
import signal
import sys
import time
from pathlib import Path
from statistics import fmean

from command import SANITIZED, TIMEOUT, CommandTest, parse_table

MANUAL = Path(__file__).parents[2] / "docs" / "infer.md"

# y = rate + noise, a row at a time. The argument is a statement to run before each row.
SIMULATOR = """
import os, random, sys, time
random.seed(int(os.environ["CONDFLOW_SEED"]))
rates = [float(line) for line in list(sys.stdin)[1:]]
print(len(rates), file=open("ledger", "a"))
print("y", flush=True)
for rate in rates:
    exec(sys.argv[1])
    print(random.gauss(rate, 0.5), flush=True)
"""


class Infer(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        (self.folder / "prior.txt").write_text("rate ~ uniform(0, 10)\n")
        (self.folder / "simulator.py").write_text(SIMULATOR)
        self.write("observed.csv", [[3]], ("y",))

    def line(self, before: str = "pass", work: str = "work", runs: int = 210) -> str:
        simulator = shlex.join([sys.executable, "-S", "simulator.py", before])
        return self.line_for(simulator, work, runs)

    def line_for(self, simulator: str, work: str = "work", runs: int = 210) -> str:
        return (
            f"infer --prior prior.txt --given observed.csv --simulations {runs} -n 500 --jobs 2 "
            f"--work {shlex.quote(work)} --simulator {shlex.quote(simulator)}"
        )

    def spent(self) -> int:
        return sum(map(int, (self.folder / "ledger").read_text().split()))

    def wait_for(self, name: str) -> None:
        deadline = time.monotonic() + TIMEOUT
        while not (self.folder / name).exists():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.01)

    def assert_near_three(self, draws: str) -> None:
        self.assertAlmostEqual(fmean(parse_table(draws)["rate"]), 3, delta=0.35)

    def test_a_full_disk_and_a_kill_change_nothing(self) -> None:
        work = "a $(touch pwned) folder"
        expected = self.call(self.line(work=work) + " --report report.html")
        self.assert_near_three(expected.stdout)
        self.assertIn("round 2 of 3", expected.stderr)
        self.assertEqual(self.spent(), 210)
        self.assertNotIn("pwned", self.files())
        self.assertGreaterEqual((self.folder / "report.html").read_text().count("<figure"), 3)
        self.call(f"sample {shlex.quote(work)}/model.cflow --given observed.csv -n 5")

        def small_disk() -> None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

        self.assertIn(
            "cannot write", self.finish(self.start(self.line(), setup=small_disk), 1).stderr
        )
        process = self.start(self.line())
        self.wait_for("work/round_02/runs_000001.csv")
        process.kill()
        self.finish(process, None)
        self.assertEqual(self.call(self.line()).stdout, expected.stdout)

    def test_accidents_cost_only_their_runs(self) -> None:
        for name, before in {
            "crash": "if rate > 9.5: os.abort()",
            "hang": "if rate > 9.7: time.sleep(100)",
            "chatter": "if rate > 8: print('warning: stiff')",
        }.items():
            with self.subTest(name):
                (self.folder / "ledger").write_text("")
                result = self.call(self.line(before, name) + " --timeout 2")
                self.assert_near_three(result.stdout)
                self.assertEqual(self.spent(), 210)
                rows = re.findall(r"^ +\d +\d+ +(\d+) ", result.stderr, re.MULTILINE)
                self.assertEqual(len(rows), 3)
                self.assertLessEqual(sum(map(int, rows)), 0 if name == "chatter" else 50)

    def test_text_for_a_number_is_no_evidence_and_is_quoted(self) -> None:
        stars = "if rate < 3 and random.random() < 0.8: print('******'); rate = math.inf"
        line = self.line_for(shlex.split(self.line(f"import math\n{stars}"))[-1] + " | grep -v inf")
        result = self.call(line + " --json -o draws.csv")
        verdict = json.loads(result.stdout)
        self.assertEqual(verdict["accuracy"], "doubtful")
        (broken,) = [each for each in verdict["warnings"] if each["code"] == "broken_runs"]
        self.assertIn("'******'", broken["text"])
        self.assert_near_three(self.bytes_of("draws.csv").decode())
        self.assertEqual(self.call(line + " --json -o again.csv").stdout, result.stdout)

    def test_an_absurd_trial_is_named_by_its_row(self) -> None:
        self.write("observed.csv", [[3.1], [2.7], [3.4], [29], [2.9], [3.2]], ("y",))
        verdict = json.loads(
            self.call(self.line(runs=400) + " --trials --json -o draws.csv").stdout
        )
        texts = {each["code"]: each["text"] for each in verdict["warnings"]}
        self.assertIn("in row 4, y is 29", texts["stray_trial"])
        self.assertNotIn("unlike_simulations", texts)

    def test_what_is_over_a_limit_is_refused_before_any_run(self) -> None:
        def little_memory() -> None:
            if not SANITIZED:  # their shadow memory is larger
                resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))

        (self.folder / "long.csv").write_text("1\n" * 100_000)
        (self.folder / "named.csv").write_text("".join(f"v{k},1\n" for k in range(12_000)))
        cases = {
            self.line().replace("observed.csv", "long.csv"): "limit of 10000 values",
            self.line().replace("observed.csv", "named.csv"): "limit of 10000 values",
            self.line_for("yes 1,2", "endless"): "lines for its first 4 runs",
            self.line(runs=10**9): "GB of memory",
            self.line().replace("-n 500", "-n 100000000"): "GB of memory",
        }
        for line, message in cases.items():
            if SANITIZED and "memory" in message:
                continue
            with self.subTest(line):
                process = self.start(line + " --threads 1", setup=little_memory)
                self.assertIn(message, self.finish(process, 1).stderr)
                self.assertNotIn("ledger", self.files())

    def test_a_broken_simulator_is_quoted_early(self) -> None:
        self.fails(self.line("sys.exit('no licence found')", runs=10_000), "| no licence found")
        self.assertLess(self.spent(), 60)

    def test_ctrl_c_leaves_no_child_and_a_second_process_is_refused(self) -> None:
        process = self.start(
            self.line_for("echo $$ > new; mv new pid; exec sleep 100") + " --batch-size 99"
        )
        self.wait_for("pid")
        self.fails(self.line(), "another process is using")
        process.send_signal(signal.SIGINT)
        self.assertIn("Interrupted", self.finish(process, 130).stderr)
        with self.assertRaises(ProcessLookupError):
            os.kill(int((self.folder / "pid").read_text()), 0)
        self.write("observed.csv", [[4]], ("y",))
        self.fails(self.line(), "another observation")

    def test_a_scheduler_can_run_the_rounds(self) -> None:
        line = "infer --prior prior.txt --given observed.csv --simulations 140 --work work -n 500"
        for _ in range(2):
            folder = self.call(line, 4).stdout.strip()
            rates = parse_table((self.folder / folder / "parameters.csv").read_text())["rate"]
            rows = [[rate, rate + (i * 0.618 % 1 - 0.5)] for i, rate in enumerate(rates)]
            self.write(f"{folder}/results.csv", rows[::-1], ("rate", "y"))
            self.assertIn("keep the rows in the order", self.call(line, 1).stderr)
            rows[rates.index(max(rates))] = []  # a failed run, and below it a sheet's padding
            padded = [row or ["", ""] for row in [*rows, [], []]]
            self.write(f"{folder}/results.csv", padded, ("rate", "y"))
        self.assert_near_three(self.call(line).stdout)

    def test_no_datum_of_the_observation_is_dropped_in_silence(self) -> None:
        cases = [
            ("u,0.5,\nv,2,\n", {"u": [0.5], "v": [2]}, None),
            ("name,value\nu,0.5\n", {"u": [0.5]}, None),
            ("site,v\nnorth,2\n", {"v": [2]}, "site"),
            ("u,v\nabout 0.5,2\n", {"v": [2]}, "u"),
            ("u,0.5\nv,two\nw,3\n", {"u": [0.5], "w": [3]}, "v"),
            ("u,about 0.5\nv,2\nw,3\n", {"v": [2], "w": [3]}, "u"),
        ]
        for number, (text, data, left_out) in enumerate(cases):
            with self.subTest(text):
                (self.folder / "observed.csv").write_text(text)
                line = "infer --prior prior.txt --given observed.csv --simulations 60"
                messages = self.call(f"{line} --work {number}", 4).stderr
                used = (self.folder / f"{number}/observation_used.csv").read_text()
                self.assertEqual(parse_table(used), data)
                warned = re.findall(r"Left out '(\w+)'", messages)
                self.assertEqual(warned, [left_out] if left_out else [])

    def test_the_manual_s_simulators(self) -> None:
        manual = MANUAL.read_text("utf-8")
        for language, interpreter in {
            "python": sys.executable,
            "r": "Rscript",
            "bash": "sh",
        }.items():
            with self.subTest(language):
                if shutil.which(interpreter) is None:
                    self.skipTest(f"{interpreter} is not installed")
                (program,) = re.findall(f"```{language}\n(.*?)```", manual, re.DOTALL)
                (self.folder / "program").write_text(program)
                line = self.line_for(f"{interpreter} program", language, 140) + " --batch-size 35"
                self.assert_near_three(self.call(line).stdout)
