"""Held-out log-density on small regression tables: condflow, a line, and a Gaussian process.

Give CSV files whose last column, `fold`, assigns each row to a test fold, and whose column before
it is the target. Without files, it uses small tables that scikit-learn ships or generates.
"""

import shlex
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import harness
import numpy as np
from numpy.typing import NDArray
from scipy.stats import norm
from sklearn import datasets
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from sklearn.linear_model import LinearRegression
from sklearn.preprocessing import StandardScaler
from tasks import Array


@dataclass(frozen=True)
class Rows:
    inputs: Array
    target: Array


Folds = NDArray[np.int64]
Method = Callable[[Rows, Rows], Array]  # from training and test rows to test log-densities


def linear_regression(training: Rows, test: Rows) -> Array:
    line = LinearRegression().fit(training.inputs, training.target)
    sd = np.std(training.target - line.predict(training.inputs), ddof=line.rank_ + 1)
    return np.asarray(norm.logpdf(test.target, line.predict(test.inputs), sd))


def gaussian_process(training: Rows, test: Rows) -> Array:
    """One length scale an input, set with the noise by maximum marginal likelihood."""
    scaler = StandardScaler().fit(training.inputs)
    kernel = ConstantKernel() * RBF(np.full(training.inputs.shape[1], 2.0)) + WhiteKernel(0.1)
    process = GaussianProcessRegressor(kernel, normalize_y=True)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # unused inputs
        process.fit(scaler.transform(training.inputs), training.target)
    mean, sd = process.predict(scaler.transform(test.inputs), return_std=True)
    return np.asarray(norm.logpdf(test.target, mean, sd))


def read_table(path: Path) -> tuple[Rows, Folds]:
    header, *lines = path.read_text().splitlines()
    if header.split(",")[-1].strip() != "fold":
        raise SystemExit(f"the last column of {path} must be named fold")
    values = np.loadtxt(lines, delimiter=",")
    return Rows(values[:, :-2], values[:, -2]), values[:, -1].astype(np.int64)


def bundled_tables() -> dict[str, tuple[Rows, Folds]]:
    wine, iris, cancer = datasets.load_wine(), datasets.load_iris(), datasets.load_breast_cancer()
    tables = {
        "diabetes": Rows(*datasets.load_diabetes(return_X_y=True)),
        "wine: colour intensity": Rows(np.delete(wine.data, 9, 1), wine.data[:, 9]),
        "iris: petal width": Rows(iris.data[:, :3], iris.data[:, 3]),
        "breast cancer: worst area": Rows(cancer.data[:, :10], cancer.data[:, 23]),
        "Friedman 1": Rows(*datasets.make_friedman1(300, noise=1, random_state=0)),
        "Friedman 2": Rows(*datasets.make_friedman2(300, noise=125, random_state=0)),
        "Friedman 3": Rows(*datasets.make_friedman3(300, noise=0.1, random_state=0)),
        "linear, 20 inputs": Rows(*datasets.make_regression(200, 20, noise=50, random_state=0)),
    }
    rng = np.random.default_rng(0)
    return {name: (rows, rng.permutation(len(rows.target)) % 5) for name, rows in tables.items()}


def cross_validate(method: Method, rows: Rows, folds: Folds) -> str:
    """The mean over folds, and its standard error."""
    scores = []
    for fold in np.unique(folds):
        training, test = (
            Rows(rows.inputs[k], rows.target[k]) for k in [folds != fold, folds == fold]
        )
        scores.append(method(training, test).mean())
    return f"{np.mean(scores):.3f} ± {np.std(scores, ddof=1) / np.sqrt(len(scores)):.3f}"


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("tables", type=Path, nargs="*")
    parser.add_argument("--fit-flags", default="", help="as in --fit-flags='--seed 2'")
    parser.add_argument("--no-gp", action="store_true", help="leave out the slow Gaussian process")
    arguments = parser.parse_args()
    tables = {path.stem: read_table(path) for path in arguments.tables} or bundled_tables()

    def condflow(training: Rows, test: Rows) -> Array:
        with tempfile.TemporaryDirectory() as folder:
            command = harness.Command(arguments.build, Path(folder))
            flags = shlex.split(arguments.fit_flags)
            command.fit(training.target[:, None], training.inputs, *flags)
            return command.log_density(test.target[:, None], test.inputs)

    methods: dict[str, Method] = {"condflow": condflow, "linear regression": linear_regression}
    if not arguments.no_gp:
        methods["Gaussian process"] = gaussian_process
    harness.print_header("Mean test log-density", ["table", "rows", "inputs", *methods])
    for name, (rows, folds) in tables.items():
        scores = [cross_validate(method, rows, folds) for method in methods.values()]
        harness.print_row([name, *rows.inputs.shape, *scores])


if __name__ == "__main__":
    main()
