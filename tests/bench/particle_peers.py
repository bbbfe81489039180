"""Compares `infer` on series with particle MCMC: CPU time to an effective size of 400.

The peer is particle marginal Metropolis-Hastings on the bootstrap filter of `particles`.
It is given the hidden state and the measurement density. It also starts at the exact posterior's
mean, with the best random walk for that posterior, and pays for no warm-up. It runs for a fixed
time, which is then scaled by the effective size that it reached. Both sides pay for the simulator.
"""

import bz2
import importlib
import os
import resource
import time
from collections.abc import Callable
from pathlib import Path

import harness
import numpy as np
import study_harness
import study_simulators
from study_simulators import Array, Columns, measles_week, read_columns

particles = importlib.import_module("particles")
stats = importlib.import_module("scipy.stats")
special = importlib.import_module("scipy.special")

ENOUGH = 400
RNG = np.random.default_rng(1)


def volatility_model(x: Columns, y: Array) -> object:
    def start(count: int) -> Array:
        return RNG.normal(0, x["shock"] / np.sqrt(1 - x["memory"] ** 2), count)

    def log_weights(t: int, _before: Array, swing: Array) -> Array:
        return np.asarray(
            -0.5 * (swing + (y[t] / x["usual"]) ** 2 * np.exp(-swing)) - np.log(x["usual"])
        )

    model = particles.FeynmanKac(len(y))
    model.M0, model.logG = start, log_weights
    model.M = lambda _t, swing: RNG.normal(x["memory"] * swing, x["shock"])
    return model


def measles_model(x: Columns, y: Array) -> object:
    def week(_t: int, state: Array) -> Array:
        return np.column_stack(measles_week(x, state[:, 0], state[:, 1], RNG))

    def log_weights(t: int, _before: Array, state: Array) -> Array:
        mean = 0.5 + x["reported"] * state[:, 2]
        return np.asarray(special.xlogy(y[t], mean) - (y[t] + 5) * np.log(mean + 5))

    model = particles.FeynmanKac(len(y))
    model.M0 = lambda count: week(
        0, np.tile([round(38_000 * float(x["susceptible"])), 1], (count, 1))
    )
    model.M, model.logG = week, log_weights
    return model


MODELS: dict[str, Callable[[Columns, Array], object]] = {
    "measles": measles_model,
    "volatility": volatility_model,
}
PRIORS = {
    "measles": {
        "contact": stats.lognorm(0.7, scale=np.exp(3)),
        "recovery": stats.lognorm(0.5),
        "susceptible": stats.uniform(0.01, 0.14),
        "reported": stats.uniform(0.1, 0.8),
    },
    "volatility": {
        "usual": stats.lognorm(1),
        "memory": stats.beta(20, 1.5),
        "shock": stats.halfnorm(),
    },
}


def particle_mcmc(study: Path, seconds: float) -> tuple[float, int, float]:
    """The time to the effective size, the number of particles, and the size that was reached."""
    priors = PRIORS[study.name]
    (y,) = study_harness.observed(study).values()
    exact = read_columns(
        bz2.decompress((study / "reference.csv.bz2").read_bytes()).decode().splitlines()
    )
    logs = np.log([exact[name] for name in priors])

    def height(point: Array, count: int) -> float:
        x = dict(zip(priors, np.exp(point), strict=True))
        prior = sum(law.logpdf(x[name]) for name, law in priors.items()) + point.sum()
        if not np.isfinite(prior):
            return -np.inf
        run = particles.SMC(fk=MODELS[study.name](x, y), N=count, collect="off")
        run.run()
        return float(prior + run.logLt)

    # The fewest particles whose log-likelihood has the sd that is best for this sampler.
    point, count = logs.mean(1), 100
    while np.std([height(point, count) for _ in range(15)]) > 1.3:
        count *= 2
    walk = 2.38**2 / len(point) * np.cov(logs)
    chain, now, start = [], height(point, count), time.process_time()
    while time.process_time() - start < seconds:
        proposal = RNG.multivariate_normal(point, walk)
        if np.log(RNG.random()) < (new := height(proposal, count)) - now:
            point, now = proposal, new
        chain.append(point)
    size = study_harness.least_ess(dict(zip(priors, np.transpose(chain), strict=True)), 1)
    return seconds * ENOUGH / size, count, size


def main() -> None:
    parser = study_harness.argument_parser(__doc__)
    parser.add_argument("--studies", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--seconds", type=float, default=150, help="of the peer, for each study")
    parser.add_argument("--shares", type=float, nargs="+", default=[1], help="of our budget")
    given = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    columns = ["study", "simulations", "s", "KS", "called", "peer's s", "ratio"]
    columns += ["its particles", "its effective size"]
    harness.print_header(f"CPU time to an effective size of {ENOUGH}", columns)
    for name in given.studies:
        study = given.folder.resolve() / name
        theirs, count, size = particle_mcmc(study, given.seconds)
        for share in given.shares:
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            simulations = round(share * study_simulators.MODELS[name].simulations)
            result = study_harness.infer(given.build, study, simulations, 1000)
            ours = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
            own = [ours, study_harness.largest_ks(study, result.draws), result.report["accuracy"]]
            harness.print_row([name, simulations, *own, theirs, theirs / ours, count, size])


if __name__ == "__main__":
    main()
