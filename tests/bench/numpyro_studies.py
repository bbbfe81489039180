"""NumPyro's NUTS on the exact likelihoods: rats in centred coordinates, the rest in non-centred."""

import csv
import time
from pathlib import Path

import jax
import numpy as np
import numpyro
import numpyro.distributions as laws
from jax import numpy as jnp
from jax.scipy.special import log_ndtr
from numpyro.infer import NUTS
from numpyro.infer.reparam import LocScaleReparam
from study_harness import Result, least_ess, observed
from study_simulators import Array, Columns, log_radon, rat_weight

WARM_UP = 1000
STRIDE = 250  # draws between two looks at the effective size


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


def crossed_table(study: Path, groups: list[str]) -> tuple[dict[str, Array], dict[str, list[str]]]:
    """The table, with each group as the number of its level, and those levels."""
    rows = list(csv.DictReader((study / "observed.csv").read_text().splitlines()))
    levels = {name: list(dict.fromkeys(row[name] for row in rows)) for name in groups}
    table = {
        name: np.array(
            [levels[name].index(r[name]) if name in groups else float(r[name]) for r in rows]
        )
        for name in rows[0]
    }
    return table, levels


def effects(name: str, groups: Array, mean: Array | float, spread: Array | float) -> Array:
    """Each row's value of a normal effect. A mean has a value for each row, or one for all."""
    firsts = np.unique(groups, return_index=True)[1]
    noise = numpyro.sample(f"{name}_decentered", laws.Normal().expand([len(firsts)]))
    means = jnp.broadcast_to(mean, groups.shape)[firsts]
    values: Array = numpyro.deterministic(name, means + spread * noise)[groups]
    return values


def ticks(table: dict[str, Array]) -> None:
    slope = numpyro.sample("per_100m", laws.Normal(0, 3))
    spreads = [numpyro.sample(name, laws.HalfNormal(1)) for name in ("site_sd", "nest_sd")]
    site = effects("site", table["location"], slope * (table["height"] - 460) / 100, spreads[0])
    nest = effects("nest", table["brood"], site, spreads[1])
    burden = jnp.exp(effects("by_year", table["year"], 0, 3) + nest)
    law = laws.NegativeBinomial2(burden, numpyro.sample("shape", laws.LogNormal(1, 1)))
    numpyro.sample("ticks", law, obs=table["ticks"])


def words(table: dict[str, Array]) -> None:
    priors = {
        "base": laws.Normal(0.5, 0.3),
        "tail_mu": laws.Normal(-2, 1),
        "tail_sd": laws.HalfNormal(0.5),
    }
    priors |= dict.fromkeys(("per_frequency", "foreign_cost"), laws.Normal(0, 0.2))
    priors |= dict.fromkeys(("subject_sd", "word_sd", "jitter"), laws.HalfNormal(0.2))
    x = {name: numpyro.sample(name, law) for name, law in priors.items()}
    usual = x["base"] + x["foreign_cost"] * table["foreign"]
    pace = effects("by_subject", table["subject"], usual, x["subject_sd"])
    pace += effects("by_word", table["word"], 0, x["word_sd"]) + x["per_frequency"] * (
        table["frequency"] - 5
    )
    tail = jnp.exp(effects("log_tail", table["subject"], x["tail_mu"], x["tail_sd"]))
    z, ratio = (table["seconds"] - pace) / x["jitter"], x["jitter"] / tail
    numpyro.factor("seconds", (ratio * (ratio / 2 - z) + log_ndtr(z - ratio) - jnp.log(tail)).sum())


CROSSED = {
    "ticks": {"site": "location", "nest": "brood", "by_year": "year"},
    "words": {"by_subject": "subject", "by_word": "word", "log_tail": "subject"},
}


def by_name(sites: Columns, levels: dict[str, list[str]]) -> Columns:
    columns = {name: values for name, values in sites.items() if values.ndim == 1}
    for name, values in sites.items():
        if values.ndim == 2 and not name.endswith("_decentered"):
            labels = levels.get(name) or [str(k + 1) for k in range(values.shape[1])]
            own, scaled = (
                name.removeprefix("log_"),
                np.exp(values) if name.startswith("log_") else values,
            )
            columns |= {f"{own}[{label}]": c for label, c in zip(labels, scaled.T, strict=True)}
    return columns


def groups(study: Path, effective_size: int) -> Result:
    """One chain, compiled and warmed up once, until every parameter has the effective size."""
    factors = CROSSED.get(study.name, {})
    table, levels = (
        crossed_table(study, list(factors.values())) if factors else (observed(study), {})
    )
    arguments, labels = (table,), {name: levels[group] for name, group in factors.items()}
    start = time.process_time()
    kernel = NUTS({"rats": rats, "radon": radon, "ticks": ticks, "words": words}[study.name])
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
        parts.append(by_name(sites, labels))
        seconds = time.process_time() - start
        draws = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        if least_ess(draws, 1) >= effective_size:
            return Result(seconds, draws)
        start = time.process_time() - seconds  # looking is free
