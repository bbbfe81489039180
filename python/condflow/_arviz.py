"""Draws as ArviZ's inference data."""

import importlib
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ._tables import Array, Data

RESERVED = ("chain", "draw")


def free_name(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def inference_data(
    draws: Array,
    names: Sequence[str],
    *,
    chains: int = 1,
    group: str = "",
    levels: Sequence[str] = (),
    level_of: Sequence[int] = (),
    log_likelihood: Array | None = None,
    observed: Mapping[str, Data] | None = None,
    constant: Mapping[str, Data] | None = None,
) -> Data:
    """A name that ArviZ needs for a dimension gets an underscore after it."""
    length = len(draws) // chains

    def by_chain(values: Array) -> Array:
        return values[: chains * length].reshape(chains, length, *values.shape[1:])

    columns: dict[str, list[int]] = {}
    grouped = set()
    for k, name in enumerate(names):
        if level_of and level_of[k] >= 0:
            name = name.removesuffix(f"[{levels[level_of[k]]}]")
            grouped.add(name)
        columns.setdefault(name, []).append(k)
    variables = {*columns, *(observed or ()), *(constant or ())}

    def renamed(name: str) -> str:
        return free_name(name, {*RESERVED, *variables}) if name in RESERVED else name

    row = free_name("row", variables)
    across = free_name(group, {*RESERVED, *columns, row})
    groups = {
        "posterior": {
            renamed(name): by_chain(draws[:, own if name in grouped else own[0]])
            for name, own in columns.items()
        }
    }
    dims = {renamed(name): [across] for name in grouped}
    taken = {*RESERVED, *columns}
    for kind, table in (("observed_data", observed), ("constant_data", constant)):
        if table:
            groups[kind] = {free_name(name, taken): np.asarray(c) for name, c in table.items()}
            dims |= {name: [row] for name in groups[kind]}
    if log_likelihood is not None:
        own = list(groups["observed_data"])
        name = own[0] if len(own) == 1 else free_name("data", {*taken, *variables})
        groups["log_likelihood"] = {name: by_chain(log_likelihood)}
        dims[name] = [row]
    coords = {across: list(levels)} if grouped else {}
    if grouped and across in groups.get("constant_data", {}):
        groups["constant_data"][f"{across}_of_row"] = groups["constant_data"].pop(across)
        dims[f"{across}_of_row"] = dims.pop(across)
    arviz = importlib.import_module("arviz")
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, coords=coords, dims=dims)
    return arviz.from_dict(groups, coords=coords, dims=dims)
