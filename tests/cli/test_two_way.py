"""Two-way models, through the command."""

from statistics import fmean, stdev

from command import QUICK, CommandTest, gaussian_rows, parse_table, ring_rows


class TwoWay(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.write("table.csv", gaussian_rows(1500))
        (self.folder / "prior.txt").write_text("b, a ~ normal(0, 1)\n")

    def draws(self, flags: str) -> dict[str, list[float]]:
        return parse_table(self.call(f"sample model -n 1000 {flags}").stdout)

    def test_trials_and_another_prior_need_no_refit(self) -> None:
        self.assertIn(
            "Blend:", self.call(f"fit table.csv --prior prior.txt {QUICK} -o model").stderr
        )
        self.assertIn("a ~ normal(0, 1)", self.call("info model").stdout)
        self.assertAlmostEqual(fmean(self.draws("--given observed.csv")["a"]), 0.5, delta=0.12)
        self.write("trials.csv", [[1, -1], [2, -1], [1, -2]], ("u", "v"))
        draws = self.draws("--given trials.csv --trials")
        self.assertEqual(list(draws), ["a", "b"])
        self.assertAlmostEqual(fmean(draws["a"]), 1, delta=0.15)
        self.assertAlmostEqual(stdev(draws["a"]), 0.5, delta=0.08)
        (self.folder / "other.txt").write_text("a ~ uniform(0, 1)\nb ~ normal(0, 1)\n")
        self.assertGreater(min(self.draws("--given observed.csv --prior other.txt")["a"]), 0)
        self.write("slip.csv", [*(row[2:] for row in gaussian_rows(60, 2)), [35, 1]], ("u", "v"))
        messages = self.call("sample model -n 100 --given slip.csv --trials").stderr
        self.assertIn("in row 61, u is 35", messages)
        self.write("point.csv", [[1, -1]], ("a", "b"))
        scores = self.call("log-density model point.csv --given trials.csv --trials").stdout
        self.assertAlmostEqual(parse_table(scores)["log_density"][0], -0.45, delta=0.25)

    def test_conditions_may_be_words(self) -> None:
        rows = gaussian_rows(3000)
        arms = ["placebo", "drug"] * 1500
        table = [
            [a, b, arm, u + b * (arm == "drug")]
            for (a, b, u, _), arm in zip(rows, arms, strict=True)
        ]
        self.write("arms.csv", table, ("a", "b", "arm", "y"))
        self.call(f"fit arms.csv --prior prior.txt --conditions arm {QUICK} -o model")
        self.assertIn("arm, a condition", self.call("info model").stdout)
        self.write("trials.csv", [["placebo", -1]] * 3 + [["drug", 1]] * 9, ("arm", "y"))
        draws = self.draws("--given trials.csv --trials")
        self.assertAlmostEqual(fmean(draws["a"]), -21 / 49, delta=0.2)
        self.assertAlmostEqual(fmean(draws["b"]), 63 / 49, delta=0.2)
        self.write("trials.csv", [["sugar", 1]], ("arm", "y"))
        self.fails("sample model --given trials.csv --trials", "'sugar' is not among")

    def test_a_table_of_draws_is_a_prior(self) -> None:
        self.write("draws.csv", [row[:2] for row in gaussian_rows(3000, seed=2)], ("a", "b"))
        fitted = self.call(f"fit table.csv --prior draws.csv {QUICK} -o model")
        self.assertNotIn("warning", fitted.stderr)
        self.write("fresh.csv", gaussian_rows(40, seed=3))
        self.assertIn("On 40 simulations", self.call("check model fresh.csv").stdout)

    def test_mistakes_are_named(self) -> None:
        (self.folder / "typo.txt").write_text("a ~ normal(0, 1)\nb ~ nromal(0, 1)\n")
        self.fails("fit table.csv --prior typo.txt -o model", "typo.txt, line 2")
        self.fails("fit table.csv --prior prior.txt --params a -o model", "is a prior of 'a', 'b'")
        self.fit()
        self.fails("sample model --given observed.csv --trials", "needs a two-way model")
        self.fit("table.csv --two-way")
        self.fails("fit table.csv --from model -o more", "cannot extend a two-way model")

    def test_a_plain_fit_suggests_it_only_when_far_from_gaussian(self) -> None:
        self.assertNotIn("--two-way", self.fit().stderr)
        self.write("ring.csv", ring_rows(1500))
        line = "fit ring.csv --params a,b --no-network --no-kernel --max-steps 80 -o model"
        self.assertIn("--two-way", self.call(line).stderr)
