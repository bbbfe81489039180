"""What the end-to-end tests share: a scratch folder, small tables, and the command."""

import csv
import io
import os
import random
import shlex
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable, Sequence
from pathlib import Path

CONDFLOW = os.environ["CONDFLOW"]
SANITIZED = "CONDFLOW_SANITIZED" in os.environ
TIMEOUT = 300  # Seconds after which a command is taken to hang.
QUICK = "--no-network --no-kernel --max-steps 3"
NAMES = ("a", "b", "u", "v")

Rows = list[list[float]]
Result = subprocess.CompletedProcess[str]


def gaussian_rows(count: int, seed: int = 1) -> Rows:
    """a, b ~ N(0, 1), u = a + noise, v = b + noise: the posterior is N((u, v) / 2, I / 2)."""
    draw = random.Random(seed).gauss
    priors = [(draw(0, 1), draw(0, 1)) for _ in range(count)]
    return [[a, b, a + draw(0, 1), b + draw(0, 1)] for a, b in priors]


def ring_rows(count: int) -> Rows:
    """The posterior is a thin ring, so the transport steps go on for long."""
    return [[a, b, a * a + b * b + 0.02 * (u - a), v - b] for a, b, u, v in gaussian_rows(count)]


def parse_table(text: str) -> dict[str, list[float]]:
    names, *rows = csv.reader(io.StringIO(text))
    return {name: [float(row[i]) for row in rows] for i, name in enumerate(names)}


class CommandTest(unittest.TestCase):
    launcher: Sequence[str] = ()

    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.write("table.csv", gaussian_rows(400))
        self.write("observed.csv", [[1, -1]], ("u", "v"))

    def write(
        self, name: str, rows: Sequence[Sequence[object]], names: Sequence[str] = NAMES
    ) -> None:
        with (self.folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([names, *rows])

    def bytes_of(self, name: str) -> bytes:
        return (self.folder / name).read_bytes()

    def files(self) -> set[str]:
        return {path.name for path in self.folder.iterdir()}

    def start(
        self, line: str, stderr: int = subprocess.PIPE, setup: Callable[[], None] | None = None
    ) -> subprocess.Popen[str]:
        """Starts `condflow` with the words of `line`. `setup` runs first, in the new process."""
        launcher = self.launcher if line.startswith("fit") else ()
        process = subprocess.Popen(
            [*launcher, CONDFLOW, *shlex.split(line)],
            cwd=self.folder,
            encoding="utf-8",
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            preexec_fn=setup,
        )
        self.addCleanup(process.wait)
        self.addCleanup(process.terminate)
        return process

    def finish(
        self, process: subprocess.Popen[str], status: int | None = 0, stdin: str = ""
    ) -> Result:
        out, err = process.communicate(stdin, TIMEOUT)
        if status is not None:
            self.assertEqual(process.returncode, status, err)
        return Result(process.args, process.returncode, out, err)

    def call(self, line: str, status: int = 0, stdin: str = "") -> Result:
        return self.finish(self.start(line), status, stdin)

    def fails(self, line: str, message: str, status: int = 1) -> None:
        result = self.call(line, status)
        self.assertEqual(result.stderr.count(message), 1, result.stderr)
        self.assertEqual(result.stdout, "")

    def fit(self, line: str = "table.csv", output: str = "model") -> Result:
        return self.call(f"fit {line} --params a,b {QUICK} -o {output}")

    def start_long_fit(self) -> subprocess.Popen[str]:
        """Returns once the fit of ring.csv has written model.checkpoint."""
        self.write("ring.csv", ring_rows(30_000))
        process = self.start(
            "fit ring.csv --params a,b --no-network --threads 1 --checkpoint-seconds 0.05 -o model"
        )
        deadline = time.monotonic() + TIMEOUT
        while "model.checkpoint" not in self.files():
            self.assertIsNone(process.poll(), "the fit ended without a checkpoint")
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.005)
        return process
