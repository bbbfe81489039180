"""How two-way models and `infer` scale on the slcp task: with ten times the work, and two threads.

It needs GNU time. The simulator is in awk, so that its time and memory hardly count.
"""

import contextlib
import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import harness
import numpy as np
from harness import TRAINING_SEED, Command
from tasks import all_tasks

SIMULATOR = """awk -F, -v seed="$CONDFLOW_SEED" '
  function normal() { return sqrt(-2 * log(1 - rand())) * cos(6.283185 * rand()) }
  NR == 1 { srand(seed); next }
  { r = 1 - 2 / (exp(2 * $5) + 1)
    for (k = 1; k <= 4; k++) {
      u = normal(); v = r * u + sqrt(1 - r * r) * normal()
      printf "%.9g,%.9g%s", $1 + $3 * $3 * u, $2 + $4 * $4 * v, k < 4 ? "," : "\\n" } }'"""
REPEATS = 5  # of the short runs
TRUTH = np.array([[0.7, -2.9, -1, -0.9, 0.6]])
# Each case's command, and its size.
CASES = {
    "fit, rows": ("fit table_{n}.csv --prior prior.txt -o model_{n}", 10_000),
    "sample, draws": ("sample model_10000 --given trials_1.csv -n {n} -o draws.npy", 10_000),
    "sample, trials": ("sample model_10000 --given trials_{n}.csv --trials -o draws.npy", 3),
    "infer, simulations": (
        "infer --prior prior.txt --given trials_1.csv --simulations {n} --work work"
        " -o draws.npy --jobs {threads} --simulator {simulator}",
        10_000,
    ),
}


def write_inputs(command: Command) -> None:
    task = all_tasks(Path())["slcp"]
    Path("prior.txt").write_text("x_1, x_2, x_3, x_4, x_5 ~ uniform(-3, 3)")
    for rows in (10_000, 100_000):
        x, y = task.simulate(rows, TRAINING_SEED)
        command.table(f"table_{rows}", x=x, y=y)
    for count in (1, 3, 30):
        trials = task.simulator(np.random.default_rng(0), TRUTH.repeat(count, 0))
        command.table(f"trials_{count}", y=trials)


def cost(build: Path, words: str, n: int, threads: int) -> tuple[float, float]:
    """Seconds and megabytes."""
    line = words.format(n=n, threads=threads, simulator=shlex.quote(SIMULATOR))
    timed = ["time", "-f", "%e %M", "-o", "cost", str(build / "bin/condflow"), *shlex.split(line)]
    shutil.rmtree("work", ignore_errors=True)  # or infer would go on from it
    environment = os.environ | {"OMP_NUM_THREADS": str(threads)}
    subprocess.run(timed, env=environment, capture_output=True, check=True)
    seconds, kibibytes = map(float, Path("cost").read_text().split())
    return seconds, kibibytes * 1024 / 1e6


def main() -> None:
    build = harness.argument_parser(__doc__).parse_args().build.resolve()
    columns = ["case", "size", "s", "MB", "tenfold: time", "memory", "two threads over one"]
    harness.print_header("slcp", columns)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs(Command(build, Path(folder)))
        for name, (words, n) in CASES.items():
            pairs = [[cost(build, words, n, threads) for threads in (1, 2)] for _ in range(REPEATS)]
            alone, usual = np.median(pairs, axis=0)
            large = cost(build, words, 10 * n, 2)
            ratios = [large[0] / usual[0], large[1] / usual[1], alone[0] / usual[0]]
            harness.print_row([name, n, *usual, *ratios])


if __name__ == "__main__":
    main()
