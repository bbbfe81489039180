"""Scores `condflow infer` on the sbibm tasks by C2ST, and prints a Markdown table.

Each observation gets the whole budget. The prior is given as a table of its draws.
"""

import os
import shlex
import sys
import tempfile
import time
from pathlib import Path

import harness
import numpy as np
from harness import DRAWS, TRAINING_SEED, Command
from tasks import Array, Task, all_tasks

PRIOR_DRAWS = 50_000


def serve(task: Task) -> None:
    """The task as the program that `infer` runs."""
    rng = np.random.default_rng(int(os.environ["CONDFLOW_SEED"]))
    x = np.loadtxt(sys.stdin, delimiter=",", skiprows=1, ndmin=2)
    np.savetxt(sys.stdout, task.disguise(rng, task.simulator(rng, x)), delimiter=",")


def infer(
    command: Command, task: Task, prior: Path, observed: Array, simulations: int
) -> tuple[float, Array]:
    """The seconds of a run, without those of its simulator, and its draws."""
    clock = command.folder / "clock"
    tick = f"date +%s.%N >> {shlex.quote(str(clock))}"
    program = [sys.executable, __file__, "serve", str(task.files.parents[1]), task.name]
    settings = {
        "--prior": prior,
        "--given": command.table("given", y=observed),
        "--simulator": f"{tick} && {shlex.join(program)} && {tick}",
        "--simulations": simulations,
        "--jobs": 1,
        "--work": command.folder / "work",
        "-n": DRAWS,
    }
    words = [word for setting in settings.items() for word in setting]
    start = time.perf_counter()
    output = harness.run(command.build / "bin" / "condflow", "infer", *words)
    seconds = time.perf_counter() - start - np.diff(np.loadtxt(clock))[::2].sum()
    return seconds, np.loadtxt(output.splitlines(), delimiter=",", skiprows=1, ndmin=2)


def run_once(task: Task, number: int, simulations: int, build: Path) -> tuple[float, Array]:
    with tempfile.TemporaryDirectory() as name:
        command = Command(build, Path(name))
        prior = task.prior(np.random.default_rng(TRAINING_SEED), PRIOR_DRAWS)
        table = command.table("prior", x=prior)
        return infer(command, task, table, task.observation(number), simulations)


def main() -> None:
    parser = harness.argument_parser(__doc__)
    harness.add_task_arguments(parser)
    given = parser.parse_args()
    harness.print_header(f"{given.simulations} simulations in rounds", ["task", "C2ST", "s a run"])
    for task in harness.chosen_tasks(given):
        runs = {k: run_once(task, k, given.simulations, given.build) for k in given.observations}
        draws = {number: run[1] for number, run in runs.items()}
        seconds = float(np.mean([run[0] for run in runs.values()]))
        harness.print_row([task.name, harness.mean_c2st(task, draws, given.folds), seconds])


if __name__ == "__main__":
    if sys.argv[1:2] == ["serve"]:
        serve(all_tasks(Path(sys.argv[2]))[sys.argv[3]])
    else:
        main()
