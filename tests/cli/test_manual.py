"""Runs the R program in docs/command.md, where R is installed."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from command import CONDFLOW, TIMEOUT, CommandTest

MANUAL = Path(__file__).parents[2] / "docs" / "command.md"


class Manual(CommandTest):
    def printed_numbers(self, language: str, interpreter: str | None) -> list[float]:
        if interpreter is None:
            self.skipTest(f"the {language} example needs what is not installed")
        (program,) = re.findall(f"```{language}\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
        (self.folder / "program").write_text(program)
        path = f"{Path(CONDFLOW).parent}{os.pathsep}{os.environ['PATH']}"
        printed = subprocess.check_output(
            [interpreter, "program"],
            cwd=self.folder,
            env={**os.environ, "PATH": path},
            text=True,
            timeout=TIMEOUT,
        )
        return [float(number) for number in re.findall(r"-?\d+\.\d+", printed)]

    def test_r(self) -> None:
        (mean,) = self.printed_numbers("r", shutil.which("Rscript"))
        self.assertAlmostEqual(mean, 0.5, delta=0.12)
