"""Priors from the laws of scipy.stats, which is never imported here."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from . import _core
from ._tables import Array

Law: TypeAlias = Any
Laws: TypeAlias = Mapping[Any, Law]


def call(name: str, *arguments: float) -> str:
    return f"{name}({', '.join(repr(float(argument)) for argument in arguments)})"


def arguments_of(law: Law) -> list[float]:
    """The shapes, then the location and the scale."""
    names = [*(law.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, law.args, strict=False)), **law.kwds}
    return [float(given[name]) for name in names]


def text_of(law: Law) -> str | None:
    """The same law in the prior file's words, if it has any."""
    if isinstance(law, str):
        return law
    if type(law).__name__ == "dirichlet_frozen":
        return call("dirichlet", *law.alpha)
    if not type(getattr(law, "dist", None)).__module__.startswith("scipy."):
        return None
    *shapes, loc, scale = arguments_of(law)
    lower, upper = map(float, law.support())
    cut = f" T[{lower!r}, {upper!r}]"
    match type(law.dist).__name__.removesuffix("_gen"), shapes, loc:
        case "uniform", _, _:
            return call("uniform", lower, upper)
        case "norm", _, _:
            return call("normal", loc, scale)
        case "truncnorm" | "halfnorm", _, _:
            return call("normal", loc, scale) + cut
        case "cauchy", _, _:
            return call("cauchy", loc, scale)
        case "halfcauchy", _, _:
            return call("cauchy", loc, scale) + cut
        case "t", [nu], _:
            return call("student_t", nu, loc, scale)
        case "randint", _, _:
            return call("discrete_range", lower, upper)
        case "reciprocal", _, 0:
            return call("loguniform", lower, upper)
        case "lognorm", [sigma], 0:
            return call("lognormal", math.log(scale), sigma)
        case "expon", _, 0:
            return call("exponential", 1 / scale)
        case "gamma", [shape], 0:
            return call("gamma", shape, 1 / scale)
        case "beta", _, 0 if scale == 1:
            return call("beta", *shapes)
        case ("bernoulli" | "poisson") as name, _, 0:
            return call(name, *shapes)
    return None


def require_law(key: object, law: Law) -> None:
    names = key if isinstance(key, tuple) else (key,)
    if not all(isinstance(name, str) for name in names):
        raise ValueError(f"a parameter's name must be a string, not {key!r}")
    if isinstance(law, str) or type(law).__name__ == "dirichlet_frozen":
        return
    try:
        median = law.ppf(0.5)
    except (AttributeError, TypeError):
        raise ValueError(
            f"the prior of {key!r} must be a frozen law, such as scipy.stats.norm(0, 1), "
            f"not {type(law).__name__}"
        ) from None
    if np.ndim(median) > 0 or not np.isfinite(median):
        raise ValueError(f"the law of {key!r} needs valid arguments, each a single number")


def statement(key: str | tuple[str, ...], text: str) -> str:
    names = key if isinstance(key, tuple) else (key,)
    escaped = (name.replace("\\", "\\\\").replace('"', '\\"') for name in names)
    return ", ".join(f'"{name}"' for name in escaped) + " ~ " + text


def calling_prior(laws: Laws) -> _core.Prior:
    """A prior that asks the laws themselves."""
    for key, law in laws.items():
        if isinstance(key, tuple) or not hasattr(law, "ppf"):
            raise ValueError(
                f"the prior file has no words for one of the laws, so that of {key!r} must be a "
                "scipy.stats law of one parameter too"
            )
    each = list(laws.values())
    whole = [hasattr(getattr(law, "dist", law), "pmf") for law in each]
    bounds = [(float(law.support()[0]), float(law.support()[1])) for law in each]
    for name, law, is_whole in zip(laws, each, whole, strict=True):
        if is_whole and np.any(law.ppf(np.linspace(0.001, 0.999, 999)) % 1):
            raise ValueError(f"the discrete law of {name!r} must give whole numbers")

    def quantiles(levels: Array) -> Array:
        return np.array([law.ppf(u) for law, u in zip(each, levels.T, strict=True)], float).T

    def log_density(x: Array) -> Array:
        parts = zip(each, whole, x.T, strict=True)
        logs = [law.logpmf(v) if is_whole else law.logpdf(v) for law, is_whole, v in parts]
        return np.asarray(np.sum(logs, axis=0), float)

    return _core.Prior.from_functions(list(laws), bounds, whole, quantiles, log_density)


def prior_of_laws(laws: Laws) -> _core.Prior:
    for key, law in laws.items():
        require_law(key, law)
    texts = {key: text for key, law in laws.items() if (text := text_of(law))}
    if len(texts) < len(laws):
        return calling_prior(laws)
    return _core.Prior.parse("\n".join(statement(*each) for each in texts.items()), [])
