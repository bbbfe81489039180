"""Scores the condflow command on the sbibm tasks, and prints Markdown tables.

  c2st         how well a classifier tells our draws from the exact posterior's; 0.5 is perfect
  log_density  the mean over fresh simulations; higher is better
  coverage     how often each parameter's central 90% interval holds the truth, on fresh simulations
  focus        C2ST, and the mean log-density of exact posterior draws, without and with --focus

For an ablation, give several variants of the fit: --variant default= --variant 'seed 2=--seed 2'
"""

import argparse
import shlex
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import harness
import numpy as np
from harness import DRAWS, TEST_SEED, TRAINING_SEED, Command
from tasks import Array, Task

Figures = dict[str, float]


@dataclass(frozen=True)
class Trial:
    """One variant of the fit on one task. The measures use the model of the last fit."""

    command: Command
    task: Task
    flags: list[str]
    arguments: argparse.Namespace

    def fit(self, *more_flags: object) -> float:
        x, y = self.task.simulate(self.arguments.simulations, TRAINING_SEED)
        bounds = f"x_*={self.task.lower}:{self.task.upper}"
        return self.command.fit(x, y, "--bounds", bounds, *self.flags, *more_flags)

    def draws(self, number: int) -> Array:
        return np.asarray(self.command.sample(self.task.observation(number), DRAWS)[0])

    def c2st(self) -> Figures:
        draws = {number: self.draws(number) for number in self.arguments.observations}
        return {"C2ST": harness.mean_c2st(self.task, draws, self.arguments.folds)}

    def log_density(self) -> Figures:
        try:
            values = self.command.log_density(*self.task.simulate(DRAWS, TEST_SEED))
        except RuntimeError as error:  # the paper's direction has no density of its own
            print(error, file=sys.stderr)
            return {"log-density": np.nan}
        return {"log-density": float(values.mean())}

    def coverage(self) -> Figures:
        x, y = self.task.simulate(self.arguments.coverage_rows, TEST_SEED)
        # Of 199 sorted draws, the 10th and the 190th hold a 200th exact draw 90% of the time.
        draws = np.sort(self.command.sample(y, 199), axis=1)
        covered = ((draws[:, 9] <= x) & (x <= draws[:, 189])).mean(0)
        print(f"{self.task.name}: coverage of each parameter {covered.round(3)}", file=sys.stderr)
        return {"least 90% coverage": covered.min(), "most 90% coverage": covered.max()}

    def focus(self) -> Figures:
        figures = {}
        for label in ["unfocused", "focused"]:
            draws, scores = {}, []
            for number in self.arguments.observations:
                observed = self.task.observation(number)
                if label == "focused":
                    self.fit("--focus", self.command.table("focus", y=observed))
                draws[number] = self.draws(number)
                scores.append(self.command.log_density(self.task.posterior(number), observed))
            figures[f"posterior log-density, {label}"] = float(np.mean(scores))
            if "c2st" in self.arguments.measures:
                figures[f"C2ST, {label}"] = harness.mean_c2st(
                    self.task, draws, self.arguments.folds
                )
        return figures

    def measure(self) -> Figures:
        measures: dict[str, Callable[[], Figures]] = {
            "log_density": self.log_density,
            "coverage": self.coverage,
        }
        # The focus refits, so it comes last. It gives the C2ST too.
        has_focus = "focus" in self.arguments.measures
        measures |= {"focus": self.focus} if has_focus else {"c2st": self.c2st}
        figures = {"fit, s": self.fit()}
        for name in filter(self.arguments.measures.__contains__, measures):
            figures |= measures[name]()
        return figures


def score_variant(title: str, flags: list[str], arguments: argparse.Namespace) -> list[Figures]:
    """Prints each task's row as it comes. Returns them, and last their mean."""
    rows: list[Figures] = []
    with tempfile.TemporaryDirectory() as folder:
        for task in harness.chosen_tasks(arguments):
            rows.append(
                Trial(Command(arguments.build, Path(folder)), task, flags, arguments).measure()
            )
            if len(rows) == 1:
                harness.print_header(title, ["task", *rows[0]])
            harness.print_row([task.name, *rows[-1].values()])
    mean = {name: float(np.mean([row[name] for row in rows])) for name in rows[0]}
    harness.print_row(["mean", *mean.values()])
    return [*rows, mean]


def main() -> None:
    measures = ["c2st", "log_density", "coverage"]
    parser = harness.argument_parser(__doc__)
    harness.add_task_arguments(parser)
    parser.add_argument("--measures", nargs="+", choices=[*measures, "focus"], default=measures)
    parser.add_argument("--variant", action="append", metavar="NAME=FIT_FLAGS")
    parser.add_argument("--coverage-rows", type=int, default=4000)
    arguments = parser.parse_args()

    results = {}
    for variant in arguments.variant or ["default"]:
        name, _, flags = variant.partition("=")
        title = f"{name}, {arguments.simulations} simulations"
        results[name] = score_variant(title, shlex.split(flags), arguments)
    if len(results) > 1:
        for column in next(iter(results.values()))[0]:
            harness.print_header(f"{column}, by variant", ["task", *results])
            for i, task in enumerate([*arguments.tasks, "mean"]):
                harness.print_row([task, *(rows[i][column] for rows in results.values())])


if __name__ == "__main__":
    main()
