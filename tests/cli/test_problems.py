"""Models by name, gaps, noise and untidy files, from the table to the draws."""

import json
import random
from collections import Counter
from statistics import fmean, stdev
from xml.etree import ElementTree

from command import NAMES, QUICK, CommandTest, gaussian_rows, parse_table


def model_rows(count: int, seed: int) -> list[list[object]]:
    """At u = -1 the models have the probabilities 0.754, 0.000 and 0.246."""
    source = random.Random(seed)
    means = {"null": 0, "far <off>": 3, "near": 0.8}
    models = source.choices(list(means), k=count)
    return [[model, source.gauss(0, 1), source.gauss(means[model], 1)] for model in models]


class Problems(CommandTest):
    def test_models_may_be_words(self) -> None:
        names = ("model", "a", "u")
        rows = sorted(model_rows(3000, 1), key=str, reverse=True)
        self.write("first.csv", rows[:500], names)
        self.write("rest.csv", rows[500:], names)
        self.write("fresh.csv", model_rows(300, 2), names)
        self.write("observed.csv", [[-1]], ("u",))
        self.call(f"fit first.csv rest.csv --params model,a {QUICK} -o fitted")
        result = self.call("sample fitted --given observed.csv -n 4000 --plot plot.svg")
        drawn = Counter(line.split(",")[0] for line in result.stdout.splitlines()[1:])
        self.assertAlmostEqual(drawn["null"] / 4000, 0.754, delta=0.05)
        self.assertAlmostEqual(drawn["near"] / 4000, 0.246, delta=0.05)
        self.assertRegex(result.stderr, r"model +probability\n(.*\n)+ +null +0\.7")
        self.assertIn("far <off>", ElementTree.parse(self.folder / "plot.svg").getroot().itertext())
        self.call("log-density fitted - --given observed.csv", stdin=result.stdout)

        checked = json.loads(self.call("check fitted fresh.csv --json").stdout)["parameters"][0]
        self.assertEqual(checked["values"], ["far <off>", "near", "null"])
        self.assertEqual(sum(map(sum, checked["confusion"])), 300)
        self.assertGreater(checked["confusion"][0][0], 0.8 * sum(checked["confusion"][0]))
        self.assertIn("Confusion table of model", self.call("check fitted fresh.csv").stdout)
        self.write("odd.csv", [["other", 0, 0]], names)
        self.fails("log-density fitted odd.csv", "'other' is not among the model's values")

    def test_flags_override_the_guess(self) -> None:
        rows = [[round(a), round(b) / 2, u, v] for a, b, u, v in gaussian_rows(400)]
        self.write("table.csv", rows)
        self.fit("table.csv --continuous a --discrete b")
        info = self.call("info model").stdout
        self.assertIn("b takes", info)
        self.assertNotIn("a takes", info)

    def test_gaps_need_the_flag(self) -> None:
        self.write("observed.csv", [[2, ""]], ("u", "v"))
        self.fit()
        self.fails("sample model --given observed.csv", "--allow-missing")
        self.write("table.csv", gaussian_rows(2000))
        self.fit("table.csv --allow-missing")
        draws = parse_table(self.call("sample model --given observed.csv").stdout)
        self.assertAlmostEqual(fmean(draws["a"]), 1, delta=0.15)
        self.assertAlmostEqual(fmean(draws["b"]), 0, delta=0.15)
        self.write("gaps.csv", [[a, b, u, ""] for a, b, u, _ in gaussian_rows(50, seed=2)])
        self.assertEqual(self.call("log-density model gaps.csv").stderr, "")

    def test_noise_is_added_in_the_fit_and_in_the_check(self) -> None:
        self.write("table.csv", [[a, b, a, b] for a, b, _, _ in gaussian_rows(2000)])
        self.write("fresh.csv", [[a, b, a, b] for a, b, _, _ in gaussian_rows(300, seed=2)])
        self.assertIn("noise-free", self.fit().stderr)
        self.assertNotIn("noise-free", self.fit("table.csv --noise 1 --noise v=0.1").stderr)
        draws = parse_table(self.call("sample model --given observed.csv").stdout)
        self.assertAlmostEqual(stdev(draws["a"]), 0.5**0.5, delta=0.05)
        self.assertAlmostEqual(stdev(draws["b"]), 0.1, delta=0.01)
        self.call("check model fresh.csv")
        self.fails("fit table.csv --params a,b --noise u=much -o other", "write SD", status=2)

    def test_remarks_and_empty_columns_are_left_out_by_name(self) -> None:
        self.fit()
        rows = [[*row, f"run {i} is fine", ""] for i, row in enumerate(gaussian_rows(400))]
        self.write("untidy.csv", rows, (*NAMES, "remarks", "spare"))
        warnings = self.fit("untidy.csv", "other").stderr
        self.assertRegex(warnings, "(?s)Left out 'remarks'.*Left out 'spare'")
        self.assertEqual(self.bytes_of("other"), self.bytes_of("model"))
        sideways = self.call("sample model --given - -n 9", stdin='"","x"\n"v",-1\n"u",1\n')
        upright = self.call("sample model --given observed.csv -n 9")
        self.assertEqual(sideways.stdout, upright.stdout)
