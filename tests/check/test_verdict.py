"""What `condflow check` concludes, prints and exits with."""

import json
import random
from typing import Any

from command import CommandTest, Rows, gaussian_rows


class VerdictTest(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.training = gaussian_rows(3000)
        self.fresh = gaussian_rows(500, seed=2)
        self.write("table.csv", self.training)
        self.write("fresh.csv", self.fresh)
        self.fit()

    def numbers(self, rows: Rows, options: str = "", status: int = 0) -> dict[str, Any]:
        self.write("rows.csv", rows)
        return json.loads(self.call(f"check model rows.csv --json {options}", status).stdout)

    def test_a_good_model_passes(self) -> None:
        result = self.call("check model fresh.csv --given observed.csv -o report.html")
        self.assertRegex(result.stdout, "^Calibrated: ")
        self.assertIn("looks like the simulations", result.stdout)
        self.assertEqual(result.stderr, "")
        self.assertIn(b"<h1>Calibrated: ", self.bytes_of("report.html"))

    def test_json_has_the_exact_posteriors_numbers(self) -> None:
        numbers = self.numbers([*self.fresh, [0, 0, float("nan"), 0]])
        self.assertEqual((numbers["rows"], numbers["dropped_rows"]), (500, 1))
        self.assertEqual([each["name"] for each in numbers["parameters"]], ["a", "b"])
        for parameter in numbers["parameters"]:
            self.assertAlmostEqual(parameter["coverage_90"], 0.9, delta=0.05)
            self.assertAlmostEqual(parameter["contraction"], 0.5, delta=0.08)
        self.assertEqual(len(numbers["tarp"]["observed"]), 41)

    def test_a_miscalibrated_model_exits_with_3(self) -> None:
        noisier = [[a, b, a + 3 * (u - a), v] for a, b, u, v in self.fresh]
        numbers = self.numbers(noisier, "-o report.html", status=3)
        worst = numbers["findings"][0]
        self.assertEqual((worst["flaw"], worst["parameters"]), ("too narrow", ["a"]))
        self.assertIn(
            b"<h1>Miscalibrated: the posterior is too narrow", self.bytes_of("report.html")
        )

    def test_a_model_that_returns_the_prior_is_uninformative(self) -> None:
        def unrelated(rows: Rows) -> Rows:
            draw = random.Random(len(rows)).gauss
            return [[a, b, draw(0, 1), draw(0, 1)] for a, b, _, _ in rows]

        self.write("table.csv", unrelated(self.training))
        self.fit()
        self.assertEqual(self.numbers(unrelated(self.fresh))["verdict"], "uninformative")

    def test_training_rows_get_a_warning(self) -> None:
        self.assertIn("is the training table", self.call("check model table.csv").stderr)
        mixed = self.numbers(self.fresh[:100] + self.training[:300])
        self.assertRegex(mixed["warnings"][0], r"holds about [\d.]+% of the training table")

    def test_the_training_table_gets_no_verdict(self) -> None:
        self.assertRegex(self.call("check model table.csv -o report.html").stdout, "^No verdict: ")
        self.assertIn(b"<h1>No verdict: ", self.bytes_of("report.html"))
        self.assertIsNone(self.numbers(self.training[:1000])["verdict"])
        self.assertIsNotNone(self.numbers(self.fresh + self.training[:100])["verdict"])

    def test_an_odd_observation_is_named(self) -> None:
        self.write("observed.csv", [[0, 40]], ("u", "v"))
        numbers = self.numbers(self.fresh[:100], "--given observed.csv")
        self.assertEqual(numbers["observation"]["columns"], ["v"])
        self.assertIn("Do not use the posterior", numbers["advice"][0])

    def test_bad_input_is_named(self) -> None:
        self.write("few.csv", self.fresh[:5])
        self.fails("check model few.csv", "few.csv: a check needs at least 20")
        self.fails("check model fresh.csv -o missing/report.html", "cannot write")
        self.fails("check model fresh.csv -o fresh.csv", "would replace an input")
        self.fails("check model fresh.csv --json -o -", "standard output", status=2)
