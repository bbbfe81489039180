"""What the benchmarks share: their arguments, C2ST, running condflow, and Markdown tables."""

import argparse
import json
import subprocess
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tasks import Array, Task, all_tasks

CHECKOUT = Path(__file__).resolve().parents[2]
DRAWS = 10_000  # as many as each reference posterior has
TRAINING_SEED, TEST_SEED = 1, 2


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--build", type=Path, default=CHECKOUT / "build", help="a release build")
    return parser


def add_task_arguments(parser: argparse.ArgumentParser) -> None:
    names = list(all_tasks(Path()))
    parser.add_argument("reference", type=Path, help="sbibm's folder of tasks")
    parser.add_argument("--tasks", nargs="+", choices=names, default=names, metavar="TASK")
    parser.add_argument("--simulations", type=int, default=10_000)
    parser.add_argument("--observations", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--folds", type=int, choices=range(1, 6), default=1, help="of the C2ST")


def chosen_tasks(arguments: argparse.Namespace) -> list[Task]:
    return [all_tasks(arguments.reference)[name] for name in arguments.tasks]


def c2st(reference: Array, draws: Array, folds: int) -> float:
    """How often sbibm's classifier tells draws from the reference: 0.5 is perfect.

    sbibm averages five folds. Fewer estimate the same number with more noise.
    """
    from sklearn.model_selection import KFold, cross_val_score
    from sklearn.neural_network import MLPClassifier
    from sklearn.preprocessing import StandardScaler

    both = StandardScaler().fit(reference).transform(np.concatenate([reference, draws]))
    is_draw = np.arange(len(both)) >= len(reference)
    classifier = MLPClassifier([10 * both.shape[1]] * 2, max_iter=10_000, random_state=1)
    splits = list(KFold(n_splits=5, shuffle=True, random_state=1).split(both))[:folds]
    return float(cross_val_score(classifier, both.astype("f4"), is_draw, cv=splits).mean())


def mean_c2st(task: Task, draws: dict[int, Array], folds: int) -> float:
    """The mean over the observations that key `draws`, on all cores."""
    from sklearn.utils.parallel import Parallel, delayed

    jobs = (delayed(c2st)(task.posterior(number), draws[number], folds) for number in draws)
    return float(np.mean(Parallel(n_jobs=-1)(jobs)))


def run(*command: object) -> str:
    """The command's standard output. A failure raises, with its messages."""
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(f"{command[0]} ended with status {done.returncode}:\n{done.stderr}")
    return done.stdout


@dataclass(frozen=True)
class Command:
    """The condflow command, with its files in one folder. It holds the last model fitted."""

    build: Path
    folder: Path

    def table(self, name: str, **blocks: Array) -> Path:
        """Writes the blocks side by side, with columns such as x_1, x_2, y_1."""
        header = [f"{key}_{j + 1}" for key in blocks for j in range(blocks[key].shape[1])]
        path = self.folder / f"{name}.csv"
        values = np.hstack(list(blocks.values()))
        np.savetxt(path, values, "%.17g", ",", header=",".join(header), comments="")
        return path

    def fit(self, x: Array, y: Array, *flags: object) -> float:
        """Returns the seconds that the command took, its reading of the table included."""
        table = self.table("training", x=x, y=y)
        start = time.perf_counter()
        self._run("fit", table, "--params", "x_*", *flags, "-o", self._model)
        return time.perf_counter() - start

    def sample(self, observations: Array, count: int) -> Array:
        """Draws, indexed [observation, draw, parameter]."""
        given = self.table("given", y=observations)
        draws = self._columns("x_", "sample", self._model, "--given", given, "-n", count)
        return draws.reshape(len(observations), count, -1)

    def log_density(self, x: Array, y: Array) -> Array:
        table = self.table("test", x=x, y=np.broadcast_to(y, (len(x), y.shape[1])))
        return self._columns("log_density", "log-density", self._model, table)[:, 0]

    @property
    def _model(self) -> Path:
        return self.folder / "model.cflow"

    def _run(self, *words: object) -> None:
        run(self.build / "bin" / "condflow", *words)

    def _columns(self, prefix: str, *words: object) -> Array:
        self._run(*words, "-o", self.folder / "result.csv")
        with (self.folder / "result.csv").open() as lines:
            wanted = [j for j, name in enumerate(next(lines).split(",")) if name.startswith(prefix)]
            return np.loadtxt(lines, delimiter=",", usecols=wanted, ndmin=2)


def write_matrix(path: Path, matrix: Array) -> None:
    """In the format of matrix_file.hpp."""
    with path.open("wb") as file:
        np.array(matrix.shape, dtype=np.int64).tofile(file)
        matrix.astype(np.float64).T.tofile(file)


def read_matrix(path: Path) -> Array:
    rows, columns = np.fromfile(path, dtype=np.int64, count=2)
    return np.ascontiguousarray(np.fromfile(path, offset=16).reshape(columns, rows).T)


def write_problem(folder: Path, task: Task, rows: int, observations: Array | None = None) -> None:
    """The input of the timed programs. Without observations, they get a simulated one."""
    folder.mkdir(parents=True, exist_ok=True)
    x, y = task.simulate(rows, TRAINING_SEED)
    test_x, test_y = task.simulate(DRAWS, TEST_SEED)
    matrices = {"x": x, "y": y, "test_x": test_x, "test_y": test_y}
    matrices["bounds"] = np.array([[task.lower, task.upper]])
    matrices["observations"] = test_y[:1] if observations is None else observations
    for name, matrix in matrices.items():
        write_matrix(folder / f"{name}.bin", matrix)


def parse_figures(output: str) -> dict[str, float]:
    """Merges the JSON objects that a timed program printed, one a line."""
    objects = [json.loads(line) for line in output.splitlines() if line.startswith("{")]
    return {name: value for each in objects for name, value in each.items()}


def print_row(cells: Iterable[object]) -> None:
    def show(cell: object) -> str:
        if not isinstance(cell, float):
            return str(cell)
        return "–" if np.isnan(cell) else f"{cell:.{0 if abs(cell) >= 100 else 3}f}"

    print("|", " | ".join(map(show, cells)), "|", flush=True)


def print_header(title: str, columns: Sequence[str]) -> None:
    print(f"\n{title}\n")
    print_row(columns)
    print_row(["---"] * len(columns))
