"""Runs the command that the arguments start, on a problem whose posterior is N(0.5, 0.5)."""

import random
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path


def condflow(folder: Path, words: str, *more: str) -> str:
    command = [*sys.argv[1:], *words.split(), *more]
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, (words, done.returncode)
    return done.stdout.decode()


def check(route: str, table: str, mean: float = 0.5, variance: float = 0.5) -> None:
    draws = [float(line) for line in table.splitlines()[1:]]
    found = statistics.mean(draws), statistics.variance(draws)
    print(f"{route}: mean {found[0]:.3f}, variance {found[1]:.3f}")
    assert abs(found[0] - mean) < 0.15 and abs(found[1] - variance) < 0.15


with tempfile.TemporaryDirectory() as name:
    here, rng = Path(name), random.Random(1)
    rows = "".join(f"{(x := rng.gauss(0, 1))},{rng.gauss(x, 1)}\n" for _ in range(2000))
    (here / "tábla.csv").write_text("x,y\n" + rows)
    (here / "given.csv").write_text("y\n1\n")
    (here / "prior.txt").write_text("x ~ normal(0, 1)\n")
    for flags in ("--params x", "--prior prior.txt"):  # the second replaces the first's file
        condflow(here, f"fit tábla.csv {flags} --no-network --max-steps 50 -o 模型.cflow")
        check(flags, condflow(here, "sample 模型.cflow --given given.csv -n 2000"))

    # This simulator repeats its input, so y = x. Networks are slow under emulation, so
    # only this small run trains any.
    simulator = "more" if sys.argv[-1].endswith(".exe") else "cat"
    words = "infer --prior prior.txt --given given.csv --simulations 60 --work 運行 -n 2000"
    check("infer", condflow(here, words, "--simulator", simulator), mean=1, variance=0)
