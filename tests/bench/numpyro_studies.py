"""NumPyro's NUTS on the exact likelihoods: rats in centred coordinates, radon in non-centred."""

import time
from pathlib import Path

import jax
import numpy as np
import numpyro
import numpyro.distributions as laws
from numpyro.infer import NUTS
from numpyro.infer.reparam import LocScaleReparam
from study_harness import Result, least_ess, observed
from study_simulators import Array, Columns, log_radon, rat_weight

WARM_UP = 1000
STRIDE = 250  # draws between two looks at the effective size
EFFECTIVE_SIZE = 1000


def per_group(name: str, groups: Array, mean_sd: float, spread: object) -> Array:
    """Each row's value of a normal population's parameter. The groups are numbered from 1."""
    mean = numpyro.sample(f"{name}_mu", laws.Normal(0, mean_sd))
    population = laws.Normal(mean, numpyro.sample(f"{name}_sd", spread))
    with numpyro.plate(f"{name}_groups", int(groups.max())):
        values: Array = numpyro.sample(name, population)[groups.astype(int) - 1]
    return values


def rats(table: dict[str, Array]) -> None:
    spread = laws.HalfCauchy(10)
    x = {
        name: per_group(name, table["rat"], mean_sd, spread)
        for name, mean_sd in (("size", 1000), ("growth", 100))
    }
    law = laws.Normal(rat_weight(table | x), numpyro.sample("sigma", spread))
    numpyro.sample("weight", law, obs=table["weight"])


def radon(table: dict[str, Array]) -> None:
    spread, names = laws.HalfNormal(1), ("level", "upstairs")
    with numpyro.handlers.reparam(config={name: LocScaleReparam(0) for name in names}):
        x = {name: per_group(name, table["county"], 10, spread) for name in names}
    law = laws.Normal(log_radon(table | x), numpyro.sample("sigma", spread))
    numpyro.sample("log_radon", law, obs=table["log_radon"])


def by_name(sites: Columns) -> Columns:
    columns = {name: values for name, values in sites.items() if values.ndim == 1}
    for name, values in sites.items():
        if values.ndim == 2 and not name.endswith("_decentered"):
            columns |= {f"{name}[{k}]": column for k, column in enumerate(values.T, 1)}
    return columns


def groups(study: Path) -> Result:
    """One chain, compiled and warmed up once, until every parameter has the effective size."""
    arguments = (observed(study),)
    start = time.process_time()
    kernel = NUTS({"rats": rats, "radon": radon}[study.name])
    state = kernel.init(jax.random.PRNGKey(0), WARM_UP, model_args=arguments)

    def step(before: object, _: None) -> tuple[object, object]:
        after = kernel.sample(before, arguments, {})
        return after, kernel.postprocess_fn(arguments, {})(after.z)

    advance = jax.jit(lambda state: jax.lax.scan(step, state, length=STRIDE))
    for _ in range(WARM_UP // STRIDE):
        state, _ = advance(state)
    parts = []
    while True:
        state, sites = jax.device_get(advance(state))
        parts.append(by_name(sites))
        seconds = time.process_time() - start
        draws = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        if least_ess(draws, 1) >= EFFECTIVE_SIZE:
            return Result(seconds, draws)
        start = time.process_time() - seconds  # looking is free
