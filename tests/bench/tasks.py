"""The ten tasks of sbibm: Lueckmann et al. (2021), "Benchmarking Simulation-Based Inference".

The simulators follow the published definitions. Observations and reference posteriors come from a
folder in the layout of sbibm/tasks in github.com/sbi-benchmark/sbibm.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator, default_rng
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

Array = NDArray[np.float64]
Prior = Callable[[Generator, int], Array]
Simulator = Callable[[Generator, Array], Array]


@dataclass(frozen=True)
class Task:
    name: str
    prior: Prior
    simulator: Simulator
    files: Path
    lower: float = -np.inf
    upper: float = np.inf
    observation_file: str = "observation.csv"
    disguise: Simulator = lambda _, y: y  # applied to simulations and observations alike

    def simulate(self, rows: int, seed: int) -> tuple[Array, Array]:
        rng = default_rng([seed, rows])
        x = self.prior(rng, rows)
        return x, self.disguise(rng, self.simulator(rng, x))

    def observation(self, number: int) -> Array:
        return self.disguise(default_rng(number), self._table(number, self.observation_file))

    def posterior(self, number: int) -> Array:
        return self._table(number, "reference_posterior_samples.csv.bz2")

    def _table(self, number: int, file: str) -> Array:
        return np.loadtxt(
            self.files / f"num_observation_{number}" / file, skiprows=1, delimiter=",", ndmin=2
        )


def box(half_width: float, size: int) -> Prior:
    return lambda rng, rows: half_width * (2 * rng.random((rows, size)) - 1)


def log_normal(medians: list[float], sds: list[float]) -> Prior:
    return lambda rng, rows: rng.lognormal(np.log(medians), sds, (rows, len(sds)))


def add_noise(rng: Generator, x: Array) -> Array:
    """Gaussian noise of variance 0.1."""
    return x + rng.normal(scale=np.sqrt(0.1), size=x.shape)


def add_wide_or_narrow_noise(rng: Generator, x: Array) -> Array:
    is_wide = rng.random((len(x), 1)) < 0.5
    return x + np.where(is_wide, 1, 0.1) * rng.standard_normal(x.shape)


def crescent(rng: Generator, x: Array) -> Array:
    """A noisy half circle in the complex plane, moved by the rotated and folded parameters."""
    rotated = (x[:, 0] + 1j * x[:, 1]) * np.exp(-0.25j * np.pi)
    arc = rng.normal(0.1, 0.01, len(x)) * np.exp(1j * np.pi * (rng.random(len(x)) - 0.5))
    return np.stack([0.25 + arc.real - abs(rotated.real), arc.imag + rotated.imag], axis=1)


def four_correlated_points(rng: Generator, x: Array) -> Array:
    """Means x₁ and x₂, deviations x₃² and x₄², correlation tanh x₅, and a jitter of 10⁻³."""
    mean_a, mean_b, root_a, root_b, slant = x.T[:, :, None]
    a, other = rng.standard_normal((2, len(x), 4))
    b = np.tanh(slant) * a + other / np.cosh(slant)
    points = np.stack([mean_a + root_a**2 * a, mean_b + root_b**2 * b], axis=2).reshape(-1, 8)
    return np.asarray(rng.normal(points, 1e-3))


def hide_among_noise(rng: Generator, y: Array) -> Array:
    """Pads y to 100 shuffled columns with a mixture of 20 Student-t laws, as sbibm does.

    The mixture's parameters are not sbibm's own, which leaves the posterior as it is.
    """
    shape, extra = default_rng(2021), 100 - y.shape[1]
    padding = np.empty((len(y), extra))
    labels = rng.integers(0, 20, len(y))
    for label in range(20):
        centre = 15 * shape.standard_normal(extra)
        factor = np.tril(shape.standard_normal((extra, extra)))
        factor += np.diag(shape.lognormal(size=extra))
        rows = np.flatnonzero(labels == label)
        # A chi-squared variable of 2 degrees, halved, is a standard exponential one.
        spread = 3 / np.sqrt(rng.standard_exponential((len(rows), 1)))
        padding[rows] = centre + spread * (rng.standard_normal((len(rows), extra)) @ factor.T)
    return np.concatenate([y, padding], axis=1)[:, shape.permutation(100)]


def offset_and_smooth_filter(rng: Generator, rows: int) -> Array:
    """An offset of variance 2, and nine weights w whose penalised second differences are white."""
    penalty = np.diag(1 + np.sqrt(np.linspace(0, 1, 9, endpoint=False)))
    penalty += np.diag(np.full(8, -2.0), -1) + np.diag(np.ones(7), -2)
    weights = np.linalg.solve(penalty, rng.standard_normal((9, rows)))
    return np.vstack([rng.normal(scale=np.sqrt(2), size=rows), weights]).T


def neuron(files: Path, summarise: bool) -> Simulator:
    """Spikes of a logistic neuron, or their sufficient statistics."""

    def simulator(rng: Generator, x: Array) -> Array:
        if (files / "design_matrix.csv").exists():
            stimulus = np.loadtxt(files / "design_matrix.csv", delimiter=",")
        else:  # sbibm's own checkout has it as a tensor
            import torch

            stimulus = torch.load(files / "design_matrix.pt").double().numpy()
        spikes = rng.binomial(1, (1 + np.tanh(x @ stimulus.T / 2)) / 2).astype(np.float64)
        return np.asarray(spikes @ stimulus if summarise else spikes)

    return simulator


def populations(
    growth: Callable[[Array, Array], list[Array]], start: list[float], x: Array, interval: float
) -> Array:
    """Solves d log p / dt = growth(p, x) for each row of x. The result is [row, species, time]."""
    times = interval * np.arange(10)

    def solve(rows: Array) -> Array:
        def slope(_: float, logs: Array) -> Array:
            return np.concatenate(growth(np.exp(logs).reshape(2, -1), rows.T))

        initial = np.log(start).repeat(len(rows))
        with np.errstate(over="ignore", invalid="ignore"):  # in trial steps that are then rejected
            path = solve_ivp(slope, (0, times[-1]), initial, t_eval=times, rtol=1e-8, atol=1e-8)
        return np.asarray(np.exp(path.y).reshape(2, -1, 10).swapaxes(0, 1))

    return np.concatenate([solve(x[first : first + 1000]) for first in range(0, len(x), 1000)])


def epidemic(rng: Generator, x: Array) -> Array:
    """Infected people among 1000 tested every 17 days, from one case in a million."""
    shares = populations(lambda p, k: [-k[0] * p[1], k[0] * p[0] - k[1]], [1 - 1e-6, 1e-6], x, 17)
    return rng.binomial(1000, np.minimum(shares[:, 1], 1)).astype(np.float64)


def prey_and_predators(rng: Generator, x: Array) -> Array:
    sizes = populations(lambda p, k: [k[0] - k[1] * p[1], k[3] * p[0] - k[2]], [30, 1], x, 2.1)
    return rng.lognormal(np.log(np.clip(sizes, 1e-10, 1e4)), 0.1).reshape(len(x), -1)


def all_tasks(folder: Path) -> dict[str, Task]:
    def task(name: str, prior: Prior, simulator: Simulator, *bounds: float) -> Task:
        lower, upper = bounds or (-np.inf, np.inf)
        return Task(name, prior, simulator, folder / name / "files", lower, upper)

    def gaussian(rng: Generator, rows: int) -> Array:
        return add_noise(rng, np.zeros((rows, 10)))

    slcp = task("slcp", box(3, 5), four_correlated_points, -3, 3)
    glm_files = folder / "bernoulli_glm" / "files"
    glm = task("bernoulli_glm", offset_and_smooth_filter, neuron(glm_files, summarise=True))
    rates = log_normal([np.exp(-0.125), np.exp(-3)] * 2, [0.5] * 4)
    tasks = [
        task("two_moons", box(1, 2), crescent, -1, 1),
        task("gaussian_linear", gaussian, add_noise),
        task("gaussian_linear_uniform", box(1, 10), add_noise, -1, 1),
        task("gaussian_mixture", box(10, 2), add_wide_or_narrow_noise, -10, 10),
        slcp,
        replace(slcp, name="slcp_distractors", disguise=hide_among_noise),
        glm,
        replace(
            glm,
            name="bernoulli_glm_raw",
            simulator=neuron(glm_files, summarise=False),
            observation_file="observation_raw.csv",
        ),
        task("sir", log_normal([0.4, 0.125], [0.5, 0.2]), epidemic, 0, np.inf),
        task("lotka_volterra", rates, prey_and_predators, 0, np.inf),
    ]
    return {each.name: each for each in tasks}
