"""`sample`, `log-density` and `info`."""

import ast
import math
import struct
from statistics import fmean
from xml.etree import ElementTree

from command import QUICK, CommandTest, gaussian_rows, parse_table

SAMPLE = "sample model --given observed.csv -n 500"


class Query(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.fit("table.csv --no-transport")

    def test_draws_are_seeded_and_summarised(self) -> None:
        result = self.call(SAMPLE)
        draws = parse_table(result.stdout)
        self.assertEqual([(name, len(draws[name])) for name in draws], [("a", 500), ("b", 500)])
        name, mean, _, low, _, high = result.stderr.splitlines()[-1].split()
        self.assertAlmostEqual(float(mean), fmean(draws[name]), delta=0.005)
        self.assertAlmostEqual(sum(float(low) < b < float(high) for b in draws[name]), 450, delta=5)
        self.assertEqual(self.call(f"{SAMPLE} -q -o draws.csv").stderr, "")
        self.assertEqual(self.bytes_of("draws.csv").decode(), result.stdout)
        self.assertEqual(self.call(f"{SAMPLE} -o /dev/stdout").stdout, result.stdout)
        self.assertNotEqual(self.call(f"{SAMPLE} --seed 1").stdout, result.stdout)

    def test_observed_columns_are_matched_by_name(self) -> None:
        shuffled = self.call("sample model --given - -n 500", stdin="V , note,U\n-1,from Ann,1\n")
        self.assertEqual(shuffled.stdout, self.call(SAMPLE).stdout)

    def test_many_observations_are_labelled(self) -> None:
        self.write("observed.csv", [[2, 0], [-2, 0], [-2, 0]], ("u", "v"))
        draws = parse_table(self.call(SAMPLE).stdout)
        self.assertEqual(draws["observation"], [1] * 500 + [2] * 500 + [3] * 500)
        self.assertAlmostEqual(fmean(draws["a"][:500]), 1, delta=0.25)
        self.assertAlmostEqual(fmean(draws["a"][500:]), -1, delta=0.25)
        self.assertNotEqual(draws["a"][500:1000], draws["a"][1000:])
        self.assertEqual(parse_table(self.call(f"{SAMPLE} --map").stdout)["observation"], [1, 2, 3])
        self.fails(f"{SAMPLE} --plot a.svg", "--plot takes one observation")

    def test_the_mode_beats_every_draw(self) -> None:
        def densities(options: str) -> list[float]:
            points = self.call(f"{SAMPLE} {options}").stdout
            scores = self.call("log-density model - --given observed.csv", stdin=points).stdout
            return parse_table(scores)["log_density"]

        (peak,) = densities("--map")
        self.assertGreaterEqual(peak, max(densities("")))
        self.assertAlmostEqual(peak, -math.log(math.pi), delta=0.2)

    def test_npy_output_holds_the_same_draws(self) -> None:
        self.call(f"{SAMPLE} -o draws.npy")
        data = self.bytes_of("draws.npy")
        end = 10 + int.from_bytes(data[8:10], "little")
        self.assertEqual(ast.literal_eval(data[10:end].decode())["shape"], (500, 2))
        draws = parse_table(self.call(SAMPLE).stdout)
        self.assertEqual(list(struct.unpack("<1000d", data[end:])[1::2]), draws["b"])

    def test_awkward_names_stay_text_and_read_back(self) -> None:
        self.write("table.csv", gaussian_rows(400), ("=1+1", '<b>&"x', "u", "v"))
        self.call(f"fit table.csv --params '=1+1,<*' {QUICK} -o model")
        draws = self.call(f"{SAMPLE} --plot corner.svg").stdout
        self.assertEqual(list(parse_table(draws)), ["'=1+1", '<b>&"x'])
        scores = self.call("log-density model - --given observed.csv", stdin=draws).stdout
        self.assertEqual(len(parse_table(scores)["log_density"]), 500)
        self.assertIn('<b>&"x', ElementTree.parse(self.folder / "corner.svg").getroot().itertext())

    def test_a_far_observation_gives_finite_draws_and_a_warning(self) -> None:
        self.write("observed.csv", [[0, 1e6]], ("u", "v"))
        result = self.call(f"{SAMPLE} --quiet")
        self.assertRegex(result.stderr, r"^warning: .*unlike the simulations: v is")
        self.assertTrue(all(map(math.isfinite, parse_table(result.stdout)["b"])))

    def test_a_failed_simulation_keeps_its_row_in_the_log_densities(self) -> None:
        self.write("gap.csv", [[0, 0, 0, 0], [0, 0, 0, "NA"], [0, 0, 0, 0]])
        result = self.call("log-density model gap.csv")
        first, gap, last = parse_table(result.stdout)["log_density"]
        self.assertTrue(math.isnan(gap))
        self.assertAlmostEqual(first, last)
        self.assertIn("1 row with missing or infinite values, first row 2", result.stderr)

    def test_bad_input_is_named(self) -> None:
        self.write("gap.csv", [[0, 0, 0, 0], [0, 0, 0, "NA"]])
        self.write("other.csv", [[0, 0]], ("u", "w"))
        self.write("header.csv", [])
        (self.folder / "cut").write_bytes(self.bytes_of("model")[:-9])
        for line, message in {
            "sample model --given gap.csv": "gap.csv, row 2 (line 3), column 'v'",
            "sample model --given other.csv": "lacks the column 'v'; its columns are 'u', 'w'",
            "sample model --given header.csv": "header.csv has no rows",
            "info table.csv": "table.csv",
            "info cut": "error: ",
        }.items():
            with self.subTest(line):
                self.fails(line, message)
