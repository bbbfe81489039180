"""Times condflow beside sbi and MParT, on the same tables and cores, with C2ST beside each time.

Each method runs in a process of its own and times itself, so imports and files are left out. Peak
memory is that of the whole process at the end of the fit. The passes are, in order:

  train   trains sbi's NPE, with a spline flow and with its default estimator. That takes an hour
          or more, on --training-threads: its batches are too small to gain from a second one
  time    times sbi's queries, and the fits and queries of condflow and MParT, on --threads
  c2st    scores the saved draws, once nothing is being timed
  report  prints the tables

Results are saved as they come, and a second run skips them. To measure a method again, name it in
--redo. Install the peers with `pip install sbi mpart`.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import harness
import numpy as np
from tasks import Task

BASELINE = "sbi_nsf"
NEURAL = [BASELINE, "sbi_default"]
METHODS = ["condflow_double", "condflow_float", *NEURAL, "mpart"]
COSTS = {"fit_s": "fit, s", "sample_ms": "draws, ms", "log_density_ms": "density, ms"}
COSTS |= {"peak_mb": "peak, MB"}
TRAINING_FIGURES = {"start_mb", "fit_s", "peak_mb"}
SCORES = {"c2st": "C2ST", "log_density": "log-density"}


class Results:
    """One file of figures and one of draws for each task and method."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        numbers = "-".join(map(str, arguments.observations))
        name = f"{arguments.simulations}-rows-{arguments.threads}-threads-observations-{numbers}"
        self.folder: Path = arguments.output.resolve() / name

    def path(self, task: Task, method: str, suffix: str) -> Path:
        return self.folder / task.name / f"{method}.{suffix}"

    def load(self, task: Task, method: str) -> dict[str, float]:
        path = self.path(task, method, "json")
        return dict(json.loads(path.read_text())) if path.exists() else {}

    def save(self, task: Task, method: str, figures: dict[str, float]) -> None:
        self.path(task, method, "json").write_text(json.dumps(figures))
        print(task.name, method, figures, file=sys.stderr, flush=True)


def run_worker(
    problem: Path, method: str, draws: Path | str, threads: int, arguments: argparse.Namespace
) -> dict[str, float]:
    if method.startswith("condflow_"):
        program = [arguments.build.resolve() / "bin/timed_fit", method.removeprefix("condflow_")]
    else:
        program = [sys.executable, Path(__file__).resolve().with_name("peer_worker.py"), method]
    limit = arguments.mpart_limit if method == "mpart" else arguments.limit
    log = problem / f"{method}.log"
    with log.open("w") as output:
        try:
            status = subprocess.run(
                [*program, problem, draws, str(threads)],
                stdout=output,
                stderr=output,
                cwd=problem,  # sbi writes its logs where it runs
                env=os.environ | {"OMP_NUM_THREADS": str(threads)},
                timeout=limit,
            ).returncode
            outcome = {"failed": status} if status else {}
        except subprocess.TimeoutExpired:
            outcome = {"timed_out": limit}
    return harness.parse_figures(log.read_text()) | outcome


def write_problem(task: Task, results: Results, arguments: argparse.Namespace) -> Path:
    observations = np.vstack([task.observation(number) for number in arguments.observations])
    harness.write_problem(results.folder / task.name, task, arguments.simulations, observations)
    return results.folder / task.name


def train_pass(results: Results, arguments: argparse.Namespace) -> None:
    for method in filter(NEURAL.__contains__, arguments.methods):
        for task in harness.chosen_tasks(arguments):
            if "fit_s" not in results.load(task, method) or method in arguments.redo:
                problem, threads = (
                    write_problem(task, results, arguments),
                    arguments.training_threads,
                )
                results.save(task, method, run_worker(problem, method, "-", threads, arguments))


def time_pass(results: Results, arguments: argparse.Namespace) -> None:
    for task in harness.chosen_tasks(arguments):
        problem = write_problem(task, results, arguments)
        for method in arguments.methods:
            earlier = results.load(task, method)
            if earlier.keys() & {"sample_ms", "timed_out"} and method not in arguments.redo:
                continue
            training = {name: earlier[name] for name in earlier.keys() & TRAINING_FIGURES}
            draws = results.path(task, method, "draws")
            draws.unlink(missing_ok=True)
            figures = run_worker(problem, method, draws, arguments.threads, arguments)
            results.save(task, method, (training if method in NEURAL else {}) | figures)


def c2st_pass(results: Results, arguments: argparse.Namespace) -> None:
    for method in arguments.methods:
        for task in harness.chosen_tasks(arguments):
            figures, path = results.load(task, method), results.path(task, method, "draws")
            if path.exists() and "c2st" not in figures:
                blocks = np.split(harness.read_matrix(path), len(arguments.observations))
                draws = dict(zip(arguments.observations, blocks, strict=True))
                score = harness.mean_c2st(task, draws, arguments.folds)
                results.save(task, method, figures | {"c2st": score})


def remark(figures: dict[str, float]) -> str:
    if "timed_out" in figures:
        return f" (stopped at {figures['timed_out']:.0f} s)"
    return " (failed)" if "failed" in figures else ""


def report(results: Results, arguments: argparse.Namespace) -> None:
    tasks, columns = harness.chosen_tasks(arguments), COSTS | SCORES
    title = f"{arguments.simulations} simulations, {arguments.threads} threads"
    harness.print_header(title, ["task", "method", *columns.values()])
    for task in tasks:
        for method in arguments.methods:
            if figures := results.load(task, method):
                cells = [float(figures.get(name, np.nan)) for name in columns]
                harness.print_row([task.name, method + remark(figures), *cells])

    title = f"Cost of {BASELINE} over each method's: geometric means on the tasks that both ended"
    ratios = [label.split(",")[0] for label in COSTS.values()]
    harness.print_header(title, ["method", "tasks", *ratios, "mean C2ST", f"that of {BASELINE}"])
    for method in arguments.methods:
        pairs = [(results.load(task, method), results.load(task, BASELINE)) for task in tasks]
        pairs = [pair for pair in pairs if all(COSTS.keys() <= side.keys() for side in pair)]
        if pairs:
            logs = [[np.log(base[name] / own[name]) for name in COSTS] for own, base in pairs]
            scores = [[side.get("c2st", np.nan) for side in pair] for pair in pairs]
            harness.print_row([method, len(pairs), *np.exp(np.mean(logs, 0)), *np.mean(scores, 0)])


def main() -> None:
    passes = {"train": train_pass, "time": time_pass, "c2st": c2st_pass, "report": report}
    parser = harness.argument_parser(__doc__)
    harness.add_task_arguments(parser)
    parser.add_argument("output", type=Path, help="a folder for tables, draws and results")
    parser.add_argument("--passes", nargs="+", choices=passes, default=passes)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--redo", nargs="+", choices=METHODS, default=[])
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--training-threads", type=int, default=1)
    parser.add_argument("--limit", type=int, default=3600, help="seconds for a method on a task")
    parser.add_argument("--mpart-limit", type=int, default=400, help="the same for MParT")
    arguments = parser.parse_args()
    results = Results(arguments)
    for name in arguments.passes:
        passes[name](results, arguments)


if __name__ == "__main__":
    main()
