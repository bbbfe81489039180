"""Priors from the laws of scipy.stats, which is never imported here."""

import math
from collections.abc import Callable, Mapping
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


def kind_of(law: Law) -> str:
    """The name of its class, if that is SciPy's own."""
    kind = type(getattr(law, "dist", law))
    return kind.__name__ if kind.__module__.startswith("scipy.") else ""


def size_of(law: Law) -> int:
    """The parameters of a joint law, and 0 for any other."""
    if kind_of(law) == "dirichlet_frozen":
        return len(law.alpha)
    return len(law.mean) if kind_of(law) == "multivariate_normal_frozen" else 0


def newer_text_of(law: Law) -> str | None:
    """For the classes that SciPy has had since 1.15."""
    match kind_of(law):
        case "Normal" | "StandardNormal":
            return call("normal", law.mean(), law.standard_deviation())
        case "Uniform":
            return call("uniform", *law.support())
    return None


def text_of(law: Law) -> str | None:
    """The same law in the prior file's words, if it has any."""
    if isinstance(law, str):
        return law
    if kind_of(law) == "dirichlet_frozen":
        return call("dirichlet", *law.alpha)
    if size_of(law) == 1:
        return call("normal", law.mean[0], math.sqrt(law.cov[0, 0]))
    if size_of(law) > 1:
        return f"multi_normal({law.mean.tolist()}, {((law.cov + law.cov.T) / 2).tolist()})"
    if hasattr(law, "icdf"):
        return newer_text_of(law)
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


def quantile_function(law: Law) -> Callable[[Any], Array]:
    function: Callable[[Any], Array] = law.ppf if hasattr(law, "ppf") else law.icdf
    return function


def is_discrete(law: Law) -> bool:
    """SciPy's newer classes all have a pmf."""
    if hasattr(law, "ppf"):
        return hasattr(getattr(law, "dist", law), "pmf")
    return any(base.__name__ == "DiscreteDistribution" for base in type(law).__mro__)


def circle_of(law: Law) -> tuple[float, float] | None:
    """The ends of a law of angles. SciPy repeats von Mises' density along the whole line."""
    if kind_of(law) == "wrapcauchy_gen":
        return float(law.support()[0]), float(law.support()[1])
    if kind_of(law) != "vonmises_gen" or np.isfinite(law.support()[0]):
        return None
    *_, loc, scale = arguments_of(law)
    return loc - math.pi * scale, loc + math.pi * scale


def require_law(key: object, law: Law) -> None:
    names = key if isinstance(key, tuple) else (key,)
    if not all(isinstance(name, str) for name in names):
        raise ValueError(f"a parameter's name must be a string, not {key!r}")
    if isinstance(key, tuple) and size_of(law) not in (0, len(key)):
        raise ValueError(f"the law of {key!r} is one of {size_of(law)} parameters")
    if isinstance(law, str) or size_of(law) > 0:
        return
    try:
        median = quantile_function(law)(0.5)
    except (AttributeError, TypeError):
        raise ValueError(
            f"the prior of {key!r} must be a frozen law, such as scipy.stats.norm(0, 1), "
            f"not {type(law).__name__}"
        ) from None
    if np.ndim(median) > 0 or not np.isfinite(median):
        raise ValueError(f"the law of {key!r} needs valid arguments, each a single number")


def statement(key: str | tuple[str, ...], text: str, size: int) -> str:
    """A joint law under the one name w is that of w[1], w[2], ..."""
    names = key if isinstance(key, tuple) else (key,)
    if size > len(names):
        names = tuple(f"{key}[{k + 1}]" for k in range(size))
    escaped = (name.replace("\\", "\\\\").replace('"', '\\"') for name in names)
    return (
        ", ".join(f'"{name}"' for name in escaped) + (" " if text.startswith("=") else " ~ ") + text
    )


def calling_prior(laws: Laws) -> _core.Prior:
    """A prior that asks the laws themselves."""
    for key, law in laws.items():
        if isinstance(key, tuple) or isinstance(law, str) or size_of(law) > 0:
            raise ValueError(
                f"the prior file has no words for one of the laws, so that of {key!r} must be a "
                "scipy.stats law of one parameter too"
            )
    each = list(laws.values())
    whole = [is_discrete(law) for law in each]
    circles = [circle_of(law) for law in each]
    lines = [(float(law.support()[0]), float(law.support()[1])) for law in each]
    bounds = [circle or line for circle, line in zip(circles, lines, strict=True)]
    for name, law, is_whole in zip(laws, each, whole, strict=True):
        if is_whole and np.any(quantile_function(law)(np.linspace(0.001, 0.999, 999)) % 1):
            raise ValueError(f"the discrete law of {name!r} must give whole numbers")

    def quantiles(levels: Array) -> Array:
        parts = zip(each, levels.T, strict=True)
        return np.array([quantile_function(law)(u) for law, u in parts], float).T

    def log_density(x: Array) -> Array:
        parts = zip(each, whole, x.T, strict=True)
        logs = [law.logpmf(v) if is_whole else law.logpdf(v) for law, is_whole, v in parts]
        lower, upper = np.transpose(bounds)
        inside = np.all((x >= lower) & (x <= upper), axis=1)
        return np.where(inside, np.sum(logs, axis=0), -np.inf)

    angles = [circle is not None for circle in circles]
    return _core.Prior.from_functions(list(laws), bounds, whole, angles, quantiles, log_density)


def prior_of_laws(laws: Laws) -> _core.Prior:
    for key, law in laws.items():
        require_law(key, law)
    texts = {key: text for key, law in laws.items() if (text := text_of(law))}
    if len(texts) < len(laws):
        return calling_prior(laws)
    lines = (statement(key, text, size_of(laws[key])) for key, text in texts.items())
    return _core.Prior.parse("\n".join(lines), [])
