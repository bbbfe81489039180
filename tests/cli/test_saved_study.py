"""Small studies of each shape, and their saved models. These also run under the sanitizers."""

import json
import random
import shlex
import unittest
from collections.abc import Sequence
from math import sqrt
from statistics import fmean, stdev

from command import SANITIZED, CommandTest, parse_table
from test_study import RESPONSE, START

GOOD_ERROR = 0.3  # posterior standard deviations: what the grade `good` promises


class SavedStudy(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.noise = random.Random(1).gauss

    def infer(self, prior: str, shape: str, simulator: str, runs: int) -> None:
        (self.folder / "prior.txt").write_text(prior)
        self.call(
            f"infer --prior prior.txt --given observed.csv {shape} --simulations {runs} -n 200 "
            f"--work work --simulator {shlex.quote(simulator)}"
        )

    def sample(self, flags: str) -> tuple[dict[str, list[float]], str]:
        """The draws, and their grade."""
        line = f"sample work/model.cflow -n 1000 -o draws.csv --json {flags}"
        account = json.loads(self.call(line).stdout)
        draws = parse_table(self.bytes_of("draws.csv").decode())
        listed = [*account["parameters"], *account["hidden"]]
        self.assertEqual([each["name"] for each in listed], list(draws))
        return draws, account["accuracy"]

    def assert_posterior(self, draws: Sequence[float], grade: str, mean: float, sd: float) -> None:
        """With so few runs the grade need not be `good`, but then it is held to its promise."""
        allowed = (GOOD_ERROR if grade == "good" else 1) + 3 / sqrt(len(draws))
        self.assertAlmostEqual(fmean(draws), mean, delta=sd * allowed)
        self.assertAlmostEqual(stdev(draws), sd, delta=0.3 * sd)

    def test_groups(self) -> None:
        rats = {"007": -1, "b c": 0, "7": 1}
        rows = [[rat, self.noise(size, 1)] for rat, size in rats.items() for _ in range(6)]
        self.write("observed.csv", rows, ("rat", "y"))
        weight = START + """NR == 1 { print "y"; next } { print $at["size"] + normal() }'"""
        self.infer(
            "mu ~ normal(0, 3)\nsize[rat] ~ normal(mu, 3)", "--trials --group rat", weight, 6000
        )
        self.assertIn("groups, by 'rat'", self.call("info work/model.cflow").stdout)
        draws, _ = self.sample("--given observed.csv --plot plot.svg --report page.html")
        self.assertRegex(self.bytes_of("page.html"), b"(?s)By rat.*A saved model gave the draws")
        self.assertEqual(list(draws), ["mu", *(f"size[{rat}]" for rat in rats)])
        self.assertIn(b"<svg", self.bytes_of("plot.svg"))

        # New groups, in columns of another order and case, under a prior that keeps them apart.
        y = [self.noise(0.5, 1) for _ in range(8)]
        self.write("new.csv", [["x", y[k], f"0{k % 2}"] for k in range(8)], ("note", "Y", "rat"))
        (self.folder / "other.txt").write_text("size[rat] ~ normal(0, 0.5)\n")
        said = self.call("sample work/model.cflow --given new.csv -n 4").stderr
        self.assertRegex(said, "no use for '?note")
        draws, grade = self.sample("--given new.csv --prior other.txt")
        self.assertEqual(list(draws), ["size[00]", "size[01]"])
        self.assert_posterior(draws["size[01]"], grade, sum(y[1::2]) / 8, sqrt(1 / 8))

        self.write("short.csv", [[1]], ("y",))
        self.fails("sample work/model.cflow --given short.csv", "lacks the column 'rat'")
        self.fails("sample work/model.cflow --given new.csv --mode", "only gives draws")
        self.fails("sample work/model.cflow --given new.csv --json", "need a file", 2)
        self.fails("log-density work/model.cflow new.csv", "the model of groups")
        self.fails("check work/model.cflow new.csv", "the model of groups")

    def test_a_group_that_was_not_named(self) -> None:
        self.write("observed.csv", [["a", 1], ["b", 2]], ("rat", "y"))
        (self.folder / "prior.txt").write_text("size[rat] ~ normal(0, 1)")
        self.fails(
            "infer --prior prior.txt --given observed.csv --trials --ignore rat --simulations 400 "
            "--work work --simulator 'exit 1'",
            "add that column to --group",
        )

    def test_a_series(self) -> None:
        y = [self.noise(1, 1) for _ in range(20)]
        self.write("observed.csv", [[value] for value in y], ("y",))
        steps = (
            START
            + """NR == 1 { print "y"; next }
          { for (t = 1; t <= steps; ++t) print $1 + normal() }'"""
        )
        self.infer("level ~ normal(0, 1)", "--series", steps, 400)
        self.assertIn("Kind: a series", self.call("info work/model.cflow").stdout)
        draws, grade = self.sample("--given observed.csv")
        self.assert_posterior(draws["level"], grade, sum(y) / 21, sqrt(1 / 21))
        self.fails("sample work/model.cflow --given observed.csv --trials", "model of a series")

    @unittest.skipIf(SANITIZED, "its three fits take minutes there")
    def test_many_series_with_a_hidden_column(self) -> None:
        rows = [[f"2020-01-0{t + 1}", who, self.noise(0, 1)] for who in "ab" for t in range(4)]
        self.write("observed.csv", [*rows[:-2], ["2020-01-03", "b", ""]], ("day", "who", "y"))
        steps = (
            START
            + """NR > 1 { for (t = 1; t <= steps; ++t) { e = normal(); print $1 + e "," e } }'"""
        )
        shape = "--series --group who --ignore day --hidden y,shock --figures figures"
        self.infer("level ~ normal(0, 1)", shape, steps, 600)
        figures = [path.read_text("utf-8") for path in self.folder.glob("figures/*series_who_b*")]
        self.assertIn("2020-01-0", "".join(figures))
        draws, _ = self.sample("--given observed.csv")
        self.assertEqual(list(draws), ["level", "y[7]", *(f"shock[{k + 1}]" for k in range(7))])
        sums = [a + b for a, b in zip(draws["level"], draws["shock[2]"], strict=True)]
        self.assertAlmostEqual(fmean(sums), rows[1][2], delta=0.1)
        (self.folder / "prior.txt").write_text("level ~ normal(0, 2)")
        line = f"infer --prior prior.txt --given observed.csv {shape} --simulations 600 --work work"
        self.fails(line, "condflow sample work/model.cflow")

    def test_trials_also_serve_single_rows(self) -> None:
        arms = ("none", "new drug")
        y = [self.noise(k % 2, 1) for k in range(16)]
        self.write("observed.csv", [[arms[k % 2], y[k]] for k in range(16)], ("arm", "y"))
        simulator = RESPONSE.replace('$at["level"] + ', "")
        self.infer("shift ~ normal(0, 1)", "--trials --conditions arm", simulator, 4000)

        # The words come in another order.
        self.write("turned.csv", [[arms[k % 2], y[k]] for k in range(15, -1, -1)], ("arm", "y"))
        draws, grade = self.sample("--given turned.csv --trials")
        self.assert_posterior(draws["shift"], grade, sum(y[1::2]) / 9, 1 / 3)
        line = "sample work/model.cflow --given turned.csv -n 50"
        self.assertEqual(max(parse_table(self.call(line).stdout)["observation"]), 16)
        self.fails(f"{line} --json -o draws.csv", "--json takes one observation")
        self.write("one.csv", [["new drug", 1]], ("arm", "y"))
        self.assertEqual(len(self.sample("--given one.csv")[0]["shift"]), 1000)
        self.assertIn("Kind: two-way", self.call("info work/model.cflow").stdout)

        if SANITIZED:  # twenty posteriors take too long there
            return
        self.write("design.csv", [[arms[k % 2]] for k in range(30)], ("arm",))
        line = f"check work/model.cflow design.csv --tables 20 --simulator {shlex.quote(simulator)}"
        (shift,) = json.loads(self.call(f"{line} --json -o design.html").stdout)["parameters"]
        self.assertAlmostEqual(shift["contraction"], 15 / 16, delta=0.03)
        self.assertIn(b"20 simulated tables", self.bytes_of("design.html"))
