"""The simulators of the benchmarked studies, and the program that serves them to `infer`.

Each takes a column for every parameter and condition, and gives a row for every run. A series has
its steps along that row.
"""

import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[np.float64]
Columns = Mapping[str, Array]


def read_columns(lines: list[str]) -> dict[str, Array]:
    """A CSV by column. The only words in these studies, low and high, become 0 and 1."""
    rows = [line.replace("low", "0").replace("high", "1") for line in lines[1:]]
    table = np.loadtxt(rows, delimiter=",", ndmin=2)
    return dict(zip(lines[0].strip().split(","), table.T, strict=True))


def race(x: Columns, _steps: int, rng: Generator) -> Array:
    """The first of two diffusions to reach the threshold answers, but for 2% of guesses."""
    runs = len(x["drift"])
    drifts = np.stack([x["rival"], x["drift"] * np.exp(x["conflict_effect"] * x["conflict"])])
    arrivals = x["delay"] + rng.wald(x["threshold"] / drifts, x["threshold"] ** 2)
    answers = np.column_stack([arrivals.min(0), arrivals.argmin(0)])
    guesses = np.column_stack([rng.uniform(0, 5, runs), rng.integers(2, size=runs)])
    return np.where(rng.random((runs, 1)) < 0.02, guesses, answers)


def rat_weight(x: Columns) -> Array:
    return x["size"] + (x["age"] - 22) * x["growth"]


def log_radon(x: Columns) -> Array:
    return x["level"] + x["floor"] * x["upstairs"]


def with_noise(mean: Callable[[Columns], Array]) -> Callable[[Columns, int, Generator], Array]:
    return lambda x, _steps, rng: rng.normal(mean(x), x["sigma"])


def ticks(x: Columns, _steps: int, rng: Generator) -> Array:
    rates = rng.gamma(x["shape"], x["burden"] / x["shape"])
    return rng.poisson(rates.clip(max=1e15)).astype(np.float64)


def decision_time(x: Columns, _steps: int, rng: Generator) -> Array:
    return rng.normal(x["pace"], x["jitter"]) + rng.exponential(x["tail"])


def garch(x: Columns, steps: int, rng: Generator) -> Array:
    shocks = rng.standard_normal((steps, len(x["mu"])))
    shocks[0] *= 0.5
    variance = np.full(len(x["mu"]), 0.5**2)
    for t in range(1, steps):
        variance = x["alpha_0"] + x["alpha_1"] * shocks[t - 1] ** 2 + x["beta_1"] * variance
        shocks[t] *= np.sqrt(variance)
    return np.transpose(x["mu"] + shocks)


def local_level(x: Columns, steps: int, rng: Generator) -> Array:
    moves = x["wander"] * rng.standard_normal((steps - 1, len(x["start"])))
    levels = np.vstack([x["start"], moves]).cumsum(0)
    return np.transpose(rng.normal(levels, x["noise"]))


def measles_week(
    x: Columns, susceptible: Array, ill: Array, rng: Generator
) -> tuple[Array, Array, Array]:
    """In a town of 38,000, by quarters of a week. The third result counts the recoveries."""
    immune = -susceptible - ill
    for _ in range(4):
        infections = rng.binomial(
            susceptible.astype(int), 1 - np.exp(-x["contact"] * ill / 152_000)
        )
        staying = rng.binomial(ill.astype(int), np.exp(-x["recovery"] / 4))
        susceptible, ill = susceptible - infections, np.asarray(staying + infections)
    return susceptible, ill, -susceptible - ill - immune


def measles(x: Columns, steps: int, rng: Generator) -> Array:
    susceptible, ill = np.round(38_000 * x["susceptible"]), np.ones_like(x["contact"])
    means = np.empty((len(ill), steps))
    for week in range(steps):
        susceptible, ill, recoveries = measles_week(x, susceptible, ill, rng)
        means[:, week] = 0.5 + x["reported"] * recoveries
    return rng.negative_binomial(5, 5 / (5 + means)).astype(np.float64)


def volatility(x: Columns, steps: int, rng: Generator) -> Array:
    swings = x["shock"] * rng.standard_normal((steps, len(x["shock"])))
    swings[0] /= np.sqrt(1 - x["memory"] ** 2)
    for t in range(1, steps):
        swings[t] += x["memory"] * swings[t - 1]
    return np.transpose(rng.normal(0, x["usual"] * np.exp(swings / 2)))


@dataclass(frozen=True)
class Model:
    simulate: Callable[[Columns, int, Generator], Array]
    data: str  # the header of its replies
    flags: str  # that tell `infer` the table's shape


MODELS = {
    "reaction_times": Model(race, "seconds,correct", "--trials --conditions conflict"),
    "rats": Model(with_noise(rat_weight), "weight", "--trials --conditions age --group rat"),
    "radon": Model(
        with_noise(log_radon), "log_radon", "--trials --conditions floor --group county"
    ),
    "ticks": Model(ticks, "ticks", "--trials --group location,brood,year"),
    "words": Model(decision_time, "seconds", "--trials --group subject,word"),
    "garch": Model(garch, "y", "--series"),
    "nile": Model(local_level, "flow", "--series"),
    "measles": Model(measles, "cases", "--series"),
    "volatility": Model(volatility, "percent", "--series"),
}


def serve(model: Model) -> None:
    rng = np.random.default_rng(int(os.environ["CONDFLOW_SEED"]))
    steps = int(os.environ.get("CONDFLOW_STEPS", "1"))
    data = model.simulate(read_columns(sys.stdin.readlines()), steps, rng)
    rows = data.reshape(-1, model.data.count(",") + 1)
    np.savetxt(sys.stdout, rows, "%.10g", ",", header=model.data, comments="")


if __name__ == "__main__":
    serve(MODELS[sys.argv[1]])
