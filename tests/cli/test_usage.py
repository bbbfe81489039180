"""Help, wrong usage, and input that is refused before any fitting."""

from command import NAMES, CommandTest, gaussian_rows


class Usage(CommandTest):
    def test_help_has_examples(self) -> None:
        self.assertRegex(self.call("--version").stdout, r"^condflow \d+\.\d+\.\d+\n$")
        for subcommand in ("", "fit", "sample", "log-density", "check"):
            self.assertIn(f"\n  condflow {subcommand}", self.call(f"{subcommand} --help").stdout)

    def test_released_flags_remain(self) -> None:
        for subcommand, flags in {
            "fit": "--params --bounds --ignore -o --output --from --seed --threads -q --quiet "
            "--checkpoint-seconds --focus --max-steps --preset --no-warp --no-linear "
            "--no-network --no-kernel --no-transport",
            "sample": "--given -n --draws -o --output --seed --mode --map --plot -q --quiet",
            "log-density": "--given -o --output",
            "check": "-o --output --given --json --seed",
            "info": "-h --help",
        }.items():
            offered = self.call(f"{subcommand} --help").stdout.replace(",", " ").split()
            self.assertEqual(set(flags.split()) - set(offered), set(), subcommand)

    def test_flags_for_kinds_of_problem_remain(self) -> None:
        offered = self.call("fit --help").stdout.split()
        for flag in ("allow-missing", "noise", "discrete", "continuous", "no-compression"):
            self.assertIn(f"--{flag}", offered)

    def test_flags_of_two_way_models_and_infer_remain(self) -> None:
        for subcommand, flags in {
            "fit": "--two-way --prior --alone",
            "sample": "--trials --prior --json",
            "log-density": "--trials --prior",
            "infer": "--prior --simulator --given --trials --simulations --work --table --jobs "
            "--batch-size --timeout --allow-missing --noise -n --draws -o --output --report "
            "--seed --threads -q --quiet --alone",
        }.items():
            offered = self.call(f"{subcommand} --help").stdout.replace(",", " ").split()
            self.assertEqual(set(flags.split()) - set(offered), set(), subcommand)

    def test_wrong_usage_has_status_2(self) -> None:
        fit = "fit table.csv --params a -o model"
        for line, message in {
            "": "Usage:",
            "fitt": "unknown argument fitt",
            "fit table.csv -o model": "--params is required",
            "fit table.csv --params a": "--output is required",
            f"{fit} --sed 1": "unknown argument --sed",
            f"{fit} --seed -1": "not a whole number",
            f"{fit} --bounds a=1:0": "LO must be less than HI",
            f"{fit} --preset best": "best",
            "sample model --given observed.csv -n 0": "not a whole number from 1",
            "sample model --given observed.csv --plot a.png": "must end in .svg",
        }.items():
            with self.subTest(line):
                self.fails(line, message, status=2)

    def test_bad_input_is_named(self) -> None:
        rows = gaussian_rows(50)
        self.write("text.csv", [[*rows[0], "ok"], *([*row, 1] for row in rows)], (*NAMES, "status"))
        self.write("blank.csv", [[*row, ""] for row in rows], (*NAMES, "w"))
        self.write("outside.csv", [[9, 0, "", 0], [0.5, 0, 0, 0], [1.25, 0, 0, 0]])
        self.write("header.csv", [])
        self.write("bare.csv", rows, names=())
        self.write("short.csv", rows[:2])
        for line, message in {
            "absent.csv": "cannot read absent.csv: No such file",
            ".": "it is a folder",
            "text.csv": "text.csv, row 1 (line 2), column 'status': 'ok' is not a number",
            "blank.csv --params w": "blank.csv, column 'w' has no finite value",
            "outside.csv --bounds a=0:1": "row 3 (line 4), column 'a': 1.25 is outside the bounds",
            "header.csv": "header.csv has no rows",
            "short.csv": "short.csv: ",
            "table.csv --params c": "'c' matches no column of table.csv; its columns are 'a', 'b'",
            "table.csv --params *": "leaves no data",
            "table.csv --bounds u=0:1": "'u' matches no parameter",
            "table.csv observed.csv": "observed.csv lacks the columns 'a', 'b'",
            "table.csv bare.csv": "bare.csv has no header, unlike table.csv",
            "table.csv blank.csv": "blank.csv has the column 'w', which table.csv lacks",
            "table.csv --from observed.csv": "observed.csv",
        }.items():
            with self.subTest(line):
                self.fails(f"fit {line} --params a -o model", message)
        self.assertNotIn("model", self.files())

    def test_unwritable_output_is_reported_before_anything_is_read(self) -> None:
        self.fails("fit absent.csv --params a -o nowhere/model", "cannot write nowhere/model")
        self.fails("fit table.csv --params a -o ./table.csv", "would replace an input")
