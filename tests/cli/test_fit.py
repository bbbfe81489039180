"""The options of `fit`, and the files that it takes."""

import os
import pty
import struct
from statistics import fmean, stdev

from command import NAMES, QUICK, CommandTest, Rows, gaussian_rows, parse_table, ring_rows


def npy_bytes(shape: tuple[int, ...], rows: Rows) -> bytes:
    header = repr({"descr": "<f8", "fortran_order": False, "shape": shape}).encode() + b"\n"
    numbers = b"".join(struct.pack(f"<{len(row)}d", *row) for row in rows)
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header + numbers


class Fit(CommandTest):
    def draws(self, model: str = "model", given: str = "observed.csv") -> dict[str, list[float]]:
        return parse_table(self.call(f"sample {model} --given {given} -n 2000").stdout)

    def test_default_fit_finds_the_exact_posterior(self) -> None:
        self.write("table.csv", gaussian_rows(1500))
        result = self.call("fit table.csv --params a,b -o model")
        self.assertEqual(result.stdout, "")
        self.assertNotIn("\r", result.stderr)
        self.assertEqual(self.files(), {"table.csv", "observed.csv", "model"})
        for draws, mean in zip(self.draws().values(), (0.5, -0.5), strict=True):
            self.assertAlmostEqual(fmean(draws), mean, delta=0.12)
            self.assertAlmostEqual(stdev(draws), 0.5**0.5, delta=0.08)

    def test_the_same_numbers_give_the_same_model(self) -> None:
        self.fit()
        rows = gaussian_rows(400)
        text = self.bytes_of("table.csv").decode()
        german = "Läufe\n" + text.replace(",", ";").replace(".", ",")
        (self.folder / "german.csv").write_bytes(german.encode("utf-16"))
        self.write(
            "pandas.csv", [[i, *row, "x"] for i, row in enumerate(rows)], ("", *NAMES, "tag")
        )
        self.write("first.csv", rows[:100])
        self.write("rest.csv", [row[::-1] for row in rows[100:]], ("V", "U", "B", "A"))
        for line in (
            "german.csv",
            "pandas.csv --ignore tag",
            "first.csv rest.csv",
            "- --threads 1",
        ):
            with self.subTest(line):
                self.call(f"fit {line} --params a:b {QUICK} -o other", stdin=text)
                self.assertEqual(self.bytes_of("other"), self.bytes_of("model"))
        self.fit("table.csv --seed 1", "other")
        self.assertNotEqual(self.bytes_of("other"), self.bytes_of("model"))

    def test_plain_arrays_are_matched_by_position(self) -> None:
        self.fit()
        (self.folder / "table.npy").write_bytes(npy_bytes((400, 4), gaussian_rows(400)))
        (self.folder / "vector.npy").write_bytes(npy_bytes((2,), [[1, -1]]))
        self.call(f"fit table.npy --params column_1:column_2 {QUICK} -o plain")
        expected = self.draws()
        self.assertEqual(self.draws(given="vector.npy"), expected)
        self.assertEqual(
            self.draws("plain", "vector.npy"),
            {"column_1": expected["a"], "column_2": expected["b"]},
        )
        densities = self.call("log-density model table.csv").stdout
        for model in ("model", "plain"):
            self.assertEqual(self.call(f"log-density {model} table.npy").stdout, densities)
        self.fails("sample plain --given table.npy", "must have just the 2 data columns")

    def test_warnings_outlast_quiet(self) -> None:
        self.assertEqual(self.fit("table.csv --quiet").stderr, "")
        rows = [[i, *row] for i, row in enumerate(gaussian_rows(200) + [[0, 0, "NA", 0]] * 37)]
        self.write("table.csv", rows, ("run", *NAMES))
        warnings = self.fit("table.csv --quiet").stderr
        self.assertRegex(warnings, r"warning: .*\b37\b")
        self.assertIn("'run' counts the rows", warnings)

    def test_bounds_hold_draws_and_density(self) -> None:
        self.write("table.csv", [[abs(a), b, u, v] for a, b, u, v in gaussian_rows(400)])
        self.fit("table.csv --bounds a=0:inf")
        self.assertGreaterEqual(min(self.draws()["a"]), 0)
        self.assertEqual(
            self.call("log-density model -", stdin="a,b,u,v\n-1,0,0,0").stdout,
            "log_density\n-inf\n",
        )
        self.assertRegex(self.call("info model").stdout, r"a +0 +inf\n +b +-inf +inf\n")

    def test_options_reach_the_model(self) -> None:
        self.write("table.csv", ring_rows(1000))
        self.fit("table.csv --no-warp --no-linear --focus observed.csv")
        self.assertRegex(
            self.call("info model").stdout, r"(?s)v, focused on -1\nLayers: [1-6] transport"
        )
        self.fit("table.csv --no-transport")
        self.assertIn("0 transport steps", self.call("info model").stdout)

    def test_paper_preset_draws_but_has_no_density(self) -> None:
        self.fit("table.csv --preset paper")
        self.assertIn("as in the paper", self.call("info model").stdout)
        self.assertEqual(len(self.draws()["a"]), 2000)
        self.fails("log-density model table.csv", "no density")

    def test_from_extends_a_model_in_place(self) -> None:
        self.fit()
        self.write("new.csv", [["x", *row] for row in gaussian_rows(300, seed=2)], ("tag", *NAMES))
        self.call("fit new.csv --from model --max-steps 3 -o model")
        self.assertIn("Rows: 700\n", self.call("info model").stdout)
        self.fails("fit new.csv --from model --params a -o model", "cannot change the parameters")
        self.fails("fit new.csv --from model --bounds a=-9:9 -o model", "cannot change the bounds")

    def test_a_terminal_gets_a_progress_bar(self) -> None:
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        self.finish(self.start(f"fit table.csv --params a,b {QUICK} -o model", stderr=terminal))
        self.assertRegex(os.read(screen, 4096).decode(), r"\r.*transport \[[#.]{20}\] step \d")
