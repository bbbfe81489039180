"""Draws as ArviZ's inference data."""

import importlib
import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._tables import Array, Data

SAMPLE = ("chain", "draw")
ELEMENT = re.compile(r"(.+)\[(\d+(?:,\d+)*)\]")
STAT_TYPES = {"diverging": bool, "reached_max_treedepth": bool, "tree_depth": int, "n_steps": int}


def free_name(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def legal_names(names: Collection[str], taken: Collection[str]) -> dict[str, str]:
    """To xarray and netCDF a slash makes a path. A name that is legal and free stays as it is."""
    legal = {name: name for name in names if "/" not in name and name not in taken}
    for name in names:
        if name not in legal:
            legal[name] = free_name(name.replace("/", "_"), {*taken, *legal.values()})
    return legal


@dataclass(frozen=True)
class Variable:
    """`columns` are those of the draws, with an axis for each dimension of `coords`."""

    columns: NDArray[np.int64]
    coords: Mapping[str, Sequence[Any]]


def vectors(columns: Mapping[str, int]) -> dict[str, Variable]:
    """w[1], w[2], ... are one variable, if they fill a grid and nothing else is named w."""
    elements: dict[str, dict[tuple[int, ...], str]] = {}
    for name in columns:
        match = ELEMENT.fullmatch(name)
        index = tuple(map(int, match[2].split(","))) if match else ()
        stem = match[1] if match and match[2] == ",".join(map(str, index)) else name
        elements.setdefault(stem, {})[index if stem != name else ()] = name
    found = {}
    for stem, own in elements.items():
        axes = [sorted(set(axis)) for axis in zip(*own, strict=False)]
        grid = list(itertools.product(*axes))
        if set(grid) == set(own):
            places = np.reshape([columns[own[index]] for index in grid], list(map(len, axes)))
            found[stem] = Variable(places, {f"{stem}_dim_{k}": a for k, a in enumerate(axes)})
        else:
            found |= {name: Variable(np.array(columns[name]), {}) for name in own.values()}
    return found


def families_of(
    names: Sequence[str], groups: Sequence[str], levels: Sequence[str], level_of: Sequence[int]
) -> dict[tuple[str, str], list[int]]:
    """The columns of each name and grouping. Those of w[1,subject] have the name w[1]."""
    families: dict[tuple[str, str], list[int]] = {}
    for k, (name, level) in enumerate(zip(names, level_of, strict=False)):
        if level >= 0:
            stem = name.removesuffix(f"[{levels[level]}]")
            if stem == name and name.endswith(end := f",{levels[level]}]"):
                stem = name.removesuffix(end) + "]"
            families.setdefault((stem, groups[level]), []).append(k)
    return families


def variables_of(
    names: Sequence[str],
    groups: Sequence[str],
    levels: Sequence[str],
    level_of: Sequence[int],
    hidden: Collection[str],
) -> dict[str, Variable]:
    shared = {name: k for k, name in enumerate(names) if not level_of or level_of[k] < 0}
    found = vectors({name: k for name, k in shared.items() if name not in hidden})
    for (name, group), own in families_of(names, groups, levels, level_of).items():
        coords = {group: [levels[level_of[k]] for k in own]}
        found[free_name(name, found)] = Variable(np.array(own), coords)
    return found


def inference_data(
    draws: Array,
    names: Sequence[str],
    *,
    chains: int = 1,
    level_groups: Sequence[str] = (),
    levels: Sequence[str] = (),
    level_of: Sequence[int] = (),
    sample_stats: Mapping[str, Array] | None = None,
    log_likelihood: Array | None = None,
    scored_rows: Sequence[int] = (),
    observed: Mapping[str, Data] | None = None,
    constant: Mapping[str, Data] | None = None,
    hidden: Collection[str] = (),
    replicates: Mapping[str, Data] | None = None,
) -> Data:
    """`log_likelihood` has a column for each of `scored_rows`.

    Each of the `replicates` has a row for each simulated table. The `hidden` names go to the group
    `predictions`. A name that is taken gets an underscore after it, and its `long_name`
    is the one it was given.
    """
    arviz, xarray = importlib.import_module("arviz"), importlib.import_module("xarray")
    length = len(draws) // chains
    observed, constant = observed or {}, constant or {}

    def drawn(values: Data, coords: Mapping[str, Sequence[Any]]) -> Data:
        by_chain = values[: chains * length].reshape(chains, length, *values.shape[1:])
        axes = dict(zip(SAMPLE, (range(chains), range(length)), strict=True)) | dict(coords)
        return xarray.DataArray(by_chain, coords=axes, dims=list(axes))

    def renamed(arrays: Mapping[str, Data], legal: Mapping[str, str]) -> dict[str, Data]:
        return {
            legal[name]: array if legal[name] == name else array.assign_attrs(long_name=name)
            for name, array in arrays.items()
        }

    variables = variables_of(names, level_groups, levels, level_of, hidden)
    parameters = legal_names(variables, SAMPLE)
    taken = {*SAMPLE, *parameters.values()}
    dims = legal_names(dict.fromkeys(dim for v in variables.values() for dim in v.coords), taken)
    taken |= set(dims.values())
    constant = {
        f"{name}_of_row" if name in level_groups and name in dims else name: cells
        for name, cells in constant.items()
    }
    columns = legal_names([*observed, *constant], taken)
    taken |= set(columns.values())
    row = free_name("row", taken)

    posterior = {
        name: drawn(draws[:, v.columns], {dims[dim]: axis for dim, axis in v.coords.items()})
        for name, v in variables.items()
    }
    groups = {"posterior": renamed(posterior, parameters)}
    groups["sample_stats"] = {
        name: drawn(np.asarray(values).astype(STAT_TYPES.get(name, float)), {})
        for name, values in (sample_stats or {}).items()
    }
    if log_likelihood is not None:
        name = columns[next(iter(observed))] if len(observed) == 1 else free_name("data", taken)
        groups["log_likelihood"] = {name: drawn(log_likelihood, {row: scored_rows})}
    for kind, table in (("observed_data", observed), ("constant_data", constant)):
        arrays = {n: xarray.DataArray(c, [(row, range(len(c)))]) for n, c in table.items()}
        groups[kind] = renamed(arrays, columns)

    groups["posterior_predictive"] = renamed(
        {
            name: xarray.DataArray(
                tables[np.newaxis],
                [("chain", [0]), ("draw", range(len(tables))), (row, range(tables.shape[1]))],
            )
            for name, tables in (replicates or {}).items()
        },
        columns,
    )
    unobserved = vectors({name: k for k, name in enumerate(names) if name in hidden})
    legal = legal_names(unobserved, SAMPLE)
    groups["predictions"] = renamed(
        {
            name: drawn(
                draws[:, v.columns],
                {
                    free_name(f"{legal[name]}_row", legal.values()): [i - 1 for i in rows]
                    for rows in v.coords.values()
                },
            )
            for name, v in unobserved.items()
        },
        legal,
    )

    about = {"inference_library": "condflow"}
    sets = {kind: xarray.Dataset(own, attrs=about) for kind, own in groups.items() if own}
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**sets)
    return xarray.DataTree.from_dict(sets)
