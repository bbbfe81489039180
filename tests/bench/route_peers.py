"""Times a two-way model's draws and `infer` beside their counterparts in sbi, with C2ST.

  two_way   10⁴ draws by the command, which also loads the model and checks them
  sbi_nle   the same from sbi's likelihood estimator, by its vectorised slice sampler
  infer     a whole run, without the simulator's time
  sbi_snpe  the same for sbi's sequential posterior estimation, in five rounds

Results are saved as they come, and a second run skips them. To measure a method again, name it in
--redo. sbi runs on one thread: its batches are too small to gain from a second.
"""

import contextlib
import json
import tempfile
import time
from pathlib import Path

import harness
import numpy as np
import rounds
from harness import DRAWS, TRAINING_SEED, Command
from tasks import Array, Task, all_tasks

RIVALS = {"two_way": "sbi_nle", "infer": "sbi_snpe"}
METHODS = [*RIVALS, *RIVALS.values()]
PRIORS = {
    "two_moons": "x_1 ~ uniform(-1, 1)\nx_2 ~ uniform(-1, 1)\n",
    "slcp": "".join(f"x_{k} ~ uniform(-3, 3)\n" for k in range(1, 6)),
    "lotka_volterra": "".join(
        f"x_{k + 1} ~ lognormal({[-0.125, -3][k % 2]}, 0.5)\n" for k in range(4)
    ),
}
SIMULATIONS = 10_000


def measure(method: str, task: Task, command: Command) -> tuple[dict[str, float], Array]:
    observed = task.observation(1)
    if method not in RIVALS:
        import sbi_routes

        route = sbi_routes.likelihood if method == "sbi_nle" else sbi_routes.rounds
        with contextlib.chdir(command.folder):  # sbi writes its logs where it runs
            return route(task, SIMULATIONS, observed)
    prior = command.folder / "prior.txt"
    prior.write_text(PRIORS[task.name])
    if method == "infer":
        seconds, draws = rounds.infer(command, task, prior, observed, SIMULATIONS)
        return {"seconds": seconds}, draws
    fit_seconds = command.fit(*task.simulate(SIMULATIONS, TRAINING_SEED), "--prior", prior)
    start = time.perf_counter()
    draws = command.sample(observed, DRAWS)[0]
    return {"fit_s": fit_seconds, "seconds": time.perf_counter() - start}, draws


def report(folder: Path, tasks: list[str]) -> None:
    columns = ["task", "route", "s", "sbi, s", "ratio", "C2ST", "sbi's C2ST"]
    harness.print_header(f"{SIMULATIONS} simulations, observation 1", columns)
    for pair in RIVALS.items():
        for task in tasks:
            paths = [folder / f"{task}-{method}.json" for method in pair]
            if all(path.exists() for path in paths):
                ours, theirs = (json.loads(path.read_text()) for path in paths)
                times = [ours["seconds"], theirs["seconds"], theirs["seconds"] / ours["seconds"]]
                harness.print_row([task, pair[0], *times, ours["c2st"], theirs["c2st"]])


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("reference", type=Path, help="sbibm's folder of tasks")
    parser.add_argument("output", type=Path, help="a folder for the results")
    parser.add_argument("--tasks", nargs="+", choices=PRIORS, default=list(PRIORS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--redo", nargs="+", choices=METHODS, default=[])
    given = parser.parse_args()
    given.output.mkdir(parents=True, exist_ok=True)
    for method in given.methods:
        for name in given.tasks:
            path = given.output / f"{name}-{method}.json"
            if path.exists() and method not in given.redo:
                continue
            task = all_tasks(given.reference.resolve())[name]
            with tempfile.TemporaryDirectory() as folder:
                figures, draws = measure(method, task, Command(given.build, Path(folder)))
            score = harness.c2st(task.posterior(1), np.asarray(draws, dtype=np.float64), 1)
            path.write_text(json.dumps(figures | {"c2st": score}))
    report(given.output, given.tasks)


if __name__ == "__main__":
    main()
