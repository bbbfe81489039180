"""The simulators of the benchmarked studies, and the program that serves them to `infer`.

Each takes a column for every parameter and condition, and gives a row for every run. A series has
its steps along that row, and its conditions have a value for each step.
"""

import csv
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[np.float64]
Columns = Mapping[str, Array]
Simulator = Callable[[Columns, int, Generator], Array]

CODES = {"low": "0", "high": "1", "AB": "0", "CD": "1", "EF": "2"}  # of the conditions in words


def read_columns(lines: list[str]) -> dict[str, Array]:
    rows = "\n".join(lines[1:])
    for word, code in CODES.items():
        rows = rows.replace(word, code)
    table = np.loadtxt(rows.split(), delimiter=",", ndmin=2)
    return dict(zip(next(csv.reader(lines[:1])), table.T, strict=True))


def chance_of(log_odds: Array) -> Array:
    return np.asarray((1 + np.tanh(log_odds / 2)) / 2)


def coin(chance: Array, rng: Generator) -> Array:
    return (rng.random(chance.shape) < chance).astype(np.float64)


def child_score(x: Columns) -> Array:
    return x["intercept"] + x["mother_iq"] * x["slope"]


def two_normals(x: Columns, _steps: int, rng: Generator) -> Array:
    first, second = (rng.normal(x[f"mu_{k}"], x[f"sigma_{k}"]) for k in (1, 2))
    return second + coin(x["share"], rng) * (first - second)


def switched_well(x: Columns, _steps: int, rng: Generator) -> Array:
    terms = [
        ("per_100m", "distance", 100),
        ("per_arsenic", "arsenic", 1),
        ("per_4_years", "schooling", 4),
    ]
    log_odds = x["intercept"] + sum(x[slope] * x[name] / unit for slope, name, unit in terms)
    return coin(chance_of(log_odds), rng)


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


def with_noise(mean: Callable[[Columns], Array]) -> Simulator:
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


def arma(x: Columns, steps: int, rng: Generator) -> Array:
    shocks = x["sigma"] * rng.standard_normal((steps, len(x["mu"])))
    y = x["mu"] + shocks
    y[0] += x["phi"] * x["mu"]
    y[1:] += x["theta"] * shocks[:-1]
    for t in range(1, steps):
        y[t] += x["phi"] * y[t - 1]
    return np.transpose(y)


def two_regimes(x: Columns, steps: int, rng: Generator) -> Array:
    first = np.empty((steps, len(x["mu_1"])))
    first[0] = rng.integers(2, size=len(x["mu_1"]))
    for t in range(1, steps):
        first[t] = coin(np.where(first[t - 1], x["stay_1"], 1 - x["stay_2"]), rng)
    return np.transpose(rng.normal(np.where(first, x["mu_1"], x["mu_2"])))


def flow_and_level(x: Columns, steps: int, rng: Generator) -> Array:
    moves = x["wander"] * rng.standard_normal((steps - 1, len(x["start"])))
    levels = np.vstack([x["start"], moves]).cumsum(0)
    return np.transpose([rng.normal(levels, x["noise"]), levels])


def first_column(simulate: Simulator) -> Simulator:
    return lambda x, steps, rng: simulate(x, steps, rng)[:, :, 0]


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


def cases_and_ill(x: Columns, steps: int, rng: Generator) -> Array:
    susceptible, ill = np.round(38_000 * x["susceptible"]), np.ones_like(x["contact"])
    weeks = np.empty((len(ill), steps, 2))
    for week in range(steps):
        susceptible, ill, recoveries = measles_week(x, susceptible, ill, rng)
        weeks[:, week, 0] = rng.negative_binomial(5, 5 / (5.5 + x["reported"] * recoveries))
        weeks[:, week, 1] = ill
    return weeks


def blowflies(x: Columns, steps: int, rng: Generator) -> Array:
    """Wood's (2010) model, from the first eight of Nicholson's counts."""
    flies = np.empty((8 + steps, len(x["eggs"])))
    flies[:8] = np.c_[[948, 942, 911, 858, 801, 676, 504, 397]]
    births, deaths = (
        rng.gamma(1 / variance, variance, (steps, len(variance)))
        for variance in (x["birth_noise"] ** 2, x["death_noise"] ** 2)
    )
    for t in range(steps):
        hatched = births[t] * x["eggs"] * flies[t] / np.exp(flies[t] / x["crowd"])
        flies[t + 8] = hatched + flies[t + 7] / np.exp(deaths[t] * x["death"])
    return np.transpose(flies[8:])


def autoregression(memory: Array, shock: Array, steps: int, rng: Generator) -> Array:
    """A stationary one, with a row for each step."""
    values = shock * rng.standard_normal((steps, len(shock)))
    values[0] /= np.sqrt(1 - memory**2)
    for t in range(1, steps):
        values[t] += memory * values[t - 1]
    return values


def volatility(x: Columns, steps: int, rng: Generator) -> Array:
    swings = autoregression(x["memory"], x["shock"], steps, rng)
    return np.transpose(rng.normal(0, x["usual"] * np.exp(swings / 2)))


def shocks(x: Columns, steps: int, rng: Generator) -> Array:
    """The chance of a shock is a^(shocks so far) b^(escapes so far)."""
    a, b = chance_of(x["after_shock"]), chance_of(x["after_escape"])
    shocked = np.zeros((len(a), steps))
    for t in range(steps):
        so_far = shocked.sum(1)
        shocked[:, t] = coin(a**so_far * b ** (t - so_far), rng)
    return shocked


def choices(x: Columns, steps: int, rng: Generator) -> Array:
    """Rescorla-Wagner learning within three pairs of options."""
    rate, sharpness = chance_of(x["rate"]), np.exp(x["grip"])
    values, trials = np.full((3, 2, len(rate)), 0.5), np.empty((len(rate), steps, 2))
    for t in range(steps):
        own = values[int(x["pair"][t])]
        better = coin(chance_of(sharpness * (own[1] - own[0])), rng)
        reward = coin(np.abs(1 - better - x["chance"][t]), rng)
        own += np.stack([1 - better, better]) * rate * (reward - own)
        trials[:, t] = np.column_stack([better, reward])
    return trials


def follicles(x: Columns, steps: int, rng: Generator) -> Array:
    errors = autoregression(x["memory"], x["sigma"], steps, rng)
    phase = 2 * np.pi * x["cycle"][:, None]
    return np.transpose(
        x["level"] + np.sin(phase) * x["sine"] + np.cos(phase) * x["cosine"] + errors
    )


def sightings(x: Columns, _steps: int, rng: Generator) -> Array:
    """The Cormack-Jolly-Seber model."""
    survived = coin(np.where(x["flood"][:, None], x["flood_survival"], x["survival"]), rng)
    return np.transpose(coin(survived.cumprod(0) * x["capture"], rng))


def delayed_wait(x: Columns, _steps: int, rng: Generator) -> Array:
    return np.asarray(rng.standard_exponential(len(x["wait"])) * x["wait"] + x["onset"])


def daily_count(x: Columns, _steps: int, rng: Generator) -> Array:
    changed = x["day"] > x["last_day"]
    return rng.poisson(x["before"] + changed * (x["after"] - x["before"])).astype(np.float64)


def noisy_sine(x: Columns, _steps: int, rng: Generator) -> Array:
    cycles = x["hour"] / x["period"]
    return np.asarray(np.sin(2 * np.pi * cycles) + rng.standard_normal(len(cycles)) / 2)


def seasons(x: Columns, steps: int, rng: Generator) -> Array:
    y = x["sigma"] * rng.standard_normal((steps, len(x["sigma"])))
    for t in range(1, steps):
        y[t] += x["recent"] * y[t - 1] + (x["yearly"] * y[t - 52] if t >= 52 else 0)
    return np.transpose(y)


@dataclass(frozen=True)
class Model:
    simulate: Simulator
    data: str  # the header of its replies
    simulations: int
    flags: str  # that tell `infer` the table's shape


MODELS = {
    "child_scores": Model(
        with_noise(child_score), "score", 200_000, "--trials --conditions mother_iq"
    ),
    "mixture": Model(two_normals, "y", 500_000, "--trials"),
    "wells": Model(
        switched_well, "switched", 1_500_000, "--trials --conditions distance,arsenic,schooling"
    ),
    "reaction_times": Model(race, "seconds,correct", 200_000, "--trials --conditions conflict"),
    "sharp_edge": Model(delayed_wait, "y", 200_000, "--trials"),
    "change_day": Model(daily_count, "count", 50_000, "--trials --conditions day"),
    "rhythm": Model(noisy_sine, "y", 100_000, "--trials --conditions hour"),
    "rats": Model(
        with_noise(rat_weight), "weight", 100_000, "--trials --conditions age --group rat"
    ),
    "radon": Model(
        with_noise(log_radon), "log_radon", 500_000, "--trials --conditions floor --group county"
    ),
    "subjects": Model(
        race, "seconds,correct", 2_000_000, "--trials --conditions conflict --group subject"
    ),
    "ticks": Model(ticks, "ticks", 200_000, "--trials --group location,brood,year"),
    "words": Model(decision_time, "seconds", 800_000, "--trials --group subject,word"),
    "garch": Model(garch, "y", 5000, "--series"),
    "arma": Model(arma, "y", 5000, "--series"),
    "hidden_states": Model(two_regimes, "y", 5000, "--series"),
    "weekly_season": Model(seasons, "y", 5000, "--series"),
    "nile": Model(first_column(flow_and_level), "flow", 5000, "--series"),
    "measles": Model(first_column(cases_and_ill), "cases", 20_000, "--series"),
    "blowflies": Model(blowflies, "flies", 10_000, "--series"),
    "volatility": Model(volatility, "percent", 5000, "--series"),
    "nile_level": Model(flow_and_level, "flow,level", 5000, "--series --hidden level --ahead 10"),
    "measles_ill": Model(cases_and_ill, "cases,ill", 20_000, "--series --hidden ill"),
    "dogs": Model(shocks, "shocked", 30_000, "--series --group dog"),
    "ovary": Model(follicles, "follicles", 20_000, "--series --conditions cycle --group mare"),
    "dipper": Model(sightings, "seen", 200_000, "--series --conditions flood --group bird"),
    "learning": Model(
        choices, "better,reward", 20_000, "--series --conditions pair,chance --group subject"
    ),
}


def serve(model: Model) -> None:
    rng = np.random.default_rng(int(os.environ["CONDFLOW_SEED"]))
    steps = int(os.environ.get("CONDFLOW_STEPS", "1"))
    x = read_columns(sys.stdin.readlines())
    if "--series --conditions" in model.flags:
        x |= read_columns(Path(os.environ["CONDFLOW_CONDITIONS"]).read_text().splitlines())
    with np.errstate(all="ignore"):  # some priors have series that explode
        data = model.simulate(x, steps, rng)
    rows = data.reshape(-1, model.data.count(",") + 1)
    np.savetxt(sys.stdout, rows, "%.10g", ",", header=model.data, comments="")


if __name__ == "__main__":
    serve(MODELS[sys.argv[1]])
