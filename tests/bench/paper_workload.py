"""Times the workload of the paper's notebook in condflow, and the same step in NumPy.

Both work in double. NumPy takes fewer steps, since each costs the same, and is spared the bandwidth
rule and the search that limits a step. Build the target condflow_benchmarks first.
"""

import time

import harness
import numpy as np
from scipy.special import erf
from tasks import Array

ROWS, REFERENCE_POINTS, MARKERS, FEATURES = 1000, 50_000, 100_000, 16
MOBILITY = np.array([1 / 1000, 1])  # 1 / λ for (y, x)
OBSERVED, BANDWIDTH = 2.0, 1.0


def distances(points: Array, centres: Array) -> Array:
    squares = (points**2).sum(1)[:, None] - 2 * points @ centres.T + (centres**2).sum(1)
    return np.asarray(np.sqrt(np.maximum(squares, 1e-24)))


def values_and_slopes(points: Array, centres: Array) -> tuple[Array, Array]:
    """F, and F′(r) / r."""
    r = distances(points, centres)
    first = erf(r / BANDWIDTH)
    return r * first + BANDWIDTH / np.sqrt(np.pi) * np.exp(-((r / BANDWIDTH) ** 2)), first / r


def potential_gradient(points: Array, centres: Array, slopes: Array, beta: Array) -> Array:
    return np.asarray(points * (slopes @ beta)[:, None] - slopes @ (beta[:, None] * centres))


def numpy_step(rho: Array, mu: Array, markers: Array, centres: Array) -> None:
    rho_values, rho_slopes = values_and_slopes(rho, centres)
    mu_values, mu_slopes = values_and_slopes(mu, centres)
    gradients = mu_slopes[:, :, None] * (mu[:, None] - centres)
    gram = np.tensordot(gradients * MOBILITY, gradients, ([0, 2], [0, 2])) / len(mu)
    ridge = np.diag(0.03 * gram.diagonal() + 0.001 * gram.diagonal().mean())
    beta = 0.7 * np.linalg.solve(gram + ridge, rho_values.mean(0) - mu_values.mean(0))
    beta /= max(1, 2 * np.linalg.norm(beta))  # the notebook's cap of 0.5
    rho -= MOBILITY * potential_gradient(rho, centres, rho_slopes, beta)
    r = distances(markers, centres)
    markers[:, 1] -= potential_gradient(markers, centres, erf(r / BANDWIDTH) / r, beta)[:, 1]


def time_numpy(steps: int) -> tuple[float, float]:
    """Seconds a step, and the markers' mean |x| at the end."""
    rng = np.random.default_rng(1)
    x = rng.standard_normal(ROWS)
    mu = np.column_stack([x**2 - 1 + rng.normal(0, 0.5, ROWS), x])
    rho = np.column_stack([rng.choice(column, REFERENCE_POINTS) for column in mu.T])
    markers = np.column_stack([np.full(MARKERS, OBSERVED), rng.standard_normal(MARKERS)])
    start = time.perf_counter()
    for _ in range(steps):
        centres = np.vstack([rng.choice(cloud, FEATURES // 2) for cloud in (rho, mu)])
        numpy_step(rho, mu, markers, centres)
    return (time.perf_counter() - start) / steps, float(np.abs(markers[:, 1]).mean())


def exact_mean_size() -> float:
    x = np.linspace(0, 5, 5001)
    density = np.exp(-(x**2) / 2 - 2 * (OBSERVED + 1 - x**2) ** 2)
    return float(np.average(x, weights=density))


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("--numpy-steps", type=int, default=200)
    arguments = parser.parse_args()
    ours = harness.parse_figures(harness.run(arguments.build / "bin" / "paper_workload"))
    own_step = ours["seconds"] / ours["steps"]
    step, mean_size = time_numpy(arguments.numpy_steps)
    columns = ["method", "steps", "ms a step", "ratio", "markers' mean size"]
    harness.print_header(
        f"The paper's workload; the exact mean is {exact_mean_size():.3f}", columns
    )
    harness.print_row(["condflow", int(ours["steps"]), 1e3 * own_step, 1.0, ours["mean_size"]])
    harness.print_row(["NumPy", arguments.numpy_steps, 1e3 * step, step / own_step, mean_size])


if __name__ == "__main__":
    main()
