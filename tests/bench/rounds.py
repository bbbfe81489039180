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


def draws_for(task: Task, number: int, simulations: int, build: Path, reference: Path) -> Array:
    with tempfile.TemporaryDirectory() as name:
        command = Command(build, Path(name))
        prior = task.prior(np.random.default_rng(TRAINING_SEED), PRIOR_DRAWS)
        settings = {
            "--prior": command.table("prior", x=prior),
            "--given": command.table("given", y=task.observation(number)),
            "--simulator": shlex.join(
                [sys.executable, __file__, "serve", str(reference), task.name]
            ),
            "--simulations": simulations,
            "--work": command.folder / "work",
            "-n": DRAWS,
        }
        words = [word for setting in settings.items() for word in setting]
        output = harness.run(build / "bin" / "condflow", "infer", *words)
        return np.loadtxt(output.splitlines(), delimiter=",", skiprows=1, ndmin=2)


def main() -> None:
    parser = harness.argument_parser(__doc__)
    harness.add_task_arguments(parser)
    given = parser.parse_args()
    harness.print_header(f"{given.simulations} simulations in rounds", ["task", "C2ST", "s a run"])
    for task in harness.chosen_tasks(given):
        start = time.perf_counter()
        draws = {
            number: draws_for(task, number, given.simulations, given.build, given.reference)
            for number in given.observations
        }
        seconds = (time.perf_counter() - start) / len(draws)
        harness.print_row([task.name, harness.mean_c2st(task, draws, given.folds), seconds])


if __name__ == "__main__":
    if sys.argv[1:2] == ["serve"]:
        serve(all_tasks(Path(sys.argv[2]))[sys.argv[3]])
    else:
        main()
