"""The keyword arguments of a fit."""

import difflib
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, TypeAlias, TypedDict, TypeVar

import numpy as np

from ._job import seed_or_fresh
from ._tables import Array, Columns, Data, numbers

T = TypeVar("T")
Summary: TypeAlias = Callable[[Array], Data]
Interval: TypeAlias = Sequence[float | None]
Noise: TypeAlias = float | Sequence[float] | Mapping[str, float]
LAYERS = ("warp", "linear", "kernel", "network", "mixture", "transport")


class UpdateOptions(TypedDict, total=False):
    seed: int | None
    threads: int
    max_steps: int
    held_out_fraction: float
    focus: Data
    checkpoint: str | PathLike[str]
    progress: bool | None


class FitOptions(UpdateOptions, total=False):
    parameter_names: Sequence[str]
    data_names: Sequence[str]
    bounds: Sequence[Interval] | Mapping[str, Interval]
    discrete: Mapping[str, bool]
    layers: Collection[str]
    summary: Summary
    allow_missing: bool
    noise: Noise
    relative_noise: Noise
    compress: bool


class PaperOptions(TypedDict, total=False):
    lambda_: float
    weights: Data
    reference: Data
    reference_points: int
    markers: Data
    features: int
    bandwidth_mass: float | Sequence[float]
    schedule_height: float
    schedule_midpoint: float
    tolerance: float


def require_known(
    given: Iterable[str], known: Collection[str], what: str, error: type[Exception] = ValueError
) -> None:
    for name in given:
        if name not in known:
            nearest = difflib.get_close_matches(str(name), list(known), n=1)
            hint = f"did you mean {nearest[0]!r}?" if nearest else f"there are {list(known)}"
            raise error(f"there is no {what} {name!r}; {hint}")


def by_column(given: Mapping[str, T], columns: Columns, otherwise: T) -> list[T]:
    require_known(given, columns.names, "column")
    return [given.get(name, otherwise) for name in columns.names]


def intervals(bounds: Sequence[Interval] | Mapping[str, Interval], columns: Columns) -> Data:
    if isinstance(bounds, Mapping):
        bounds = by_column(bounds, columns, (None, None))
    ends = np.atleast_2d(numbers(bounds, "bounds"))
    if ends.shape[1:] != (2,):
        raise ValueError("bounds must have a lower and an upper end for each parameter")
    return np.where(np.isnan(ends), [-math.inf, math.inf], ends).tolist()


def noise_pairs(sd: Noise | None, relative: Noise | None, data: Columns) -> Data:
    def each(given: Noise | None, name: str) -> Array:
        if isinstance(given, Mapping):
            given = by_column(given, data, 0.0)
        values = numbers(0 if given is None else given, name).ravel()
        if len(values) not in (1, len(data.names)):
            raise ValueError(f"{name} needs one value, or one for each data column")
        return np.resize(values, len(data.names))

    if sd is None and relative is None:
        return None
    return np.column_stack([each(sd, "noise"), each(relative, "relative_noise")]).tolist()


def flattening(summary: Summary | None) -> Summary | None:
    if summary is None:
        return None
    return lambda row: np.ravel(numbers(summary(np.array(row)), "the summary's result"))


def native_update_options(options: UpdateOptions, data: Columns) -> dict[str, Any]:
    native: dict[str, Any] = {**options, "seed": seed_or_fresh(options.get("seed", 0))}
    if options.get("focus") is not None:
        native["focus"] = data.observation(options["focus"]).ravel()
    return native


def native_fit_options(options: FitOptions, parameters: Columns, data: Columns) -> dict[str, Any]:
    require_known(options, FitOptions.__optional_keys__, "option", TypeError)
    native = native_update_options(options, data) | {
        "parameter_names": parameters.names,
        "labels": parameters.labels,
        "data_names": data.names,
        "summary": flattening(options.get("summary")),
        "noise": noise_pairs(options.get("noise"), options.get("relative_noise"), data),
    }
    if native.get("bounds") is not None:
        native["bounds"] = intervals(options["bounds"], parameters)
    if native.get("discrete") is not None:
        if not isinstance(native["discrete"], Mapping):
            raise ValueError("discrete must be a dict from parameters' names to True or False")
        native["discrete"] = by_column(native["discrete"], parameters, None)
    if native.get("layers") is not None:
        require_known(options["layers"], LAYERS, "layer")
        native |= {layer: layer in options["layers"] for layer in LAYERS}
    return native


def native_paper_options(paper: PaperOptions, parameters: Columns) -> dict[str, Any]:
    require_known(paper, PaperOptions.__optional_keys__, "option of the paper's flow")
    native: dict[str, Any] = {"paper": True, **paper}
    for name in {"reference", "markers"} & native.keys():
        native[name] = parameters.rows(native[name], name)
    if "weights" in paper:
        native["weights"] = numbers(paper["weights"], "weights").ravel()
    if "bandwidth_mass" in paper:
        native["bandwidth_mass"] = np.ravel(paper["bandwidth_mass"]).tolist()
    return native
