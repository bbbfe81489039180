"""Turns what users pass, from lists to data frames, into the matrices that the library takes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Data: TypeAlias = Any
"""An array or nested list; or, with names, a data frame, a series or a dict."""


def numbers(values: Data, what: str) -> Array:
    """A masked value, None and pandas' NA become NaN."""
    try:
        array = np.asarray(values)
        if isinstance(values, np.ma.MaskedArray):
            array = np.where(values.mask, np.nan, array)
        if array.dtype.kind == "O" and hasattr(values, "isna"):
            array = np.where(values.isna(), np.nan, array)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype.name}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must be an array of real numbers: {error}") from None


def named_columns(values: Data, what: str) -> dict[str, Data] | None:
    """None if it has no names. Numbers, such as a frame's default ones, are not names."""
    if getattr(values, "_description", None):  # Draws
        keys = values.names
    elif getattr(getattr(values, "dtype", None), "names", None):
        keys = list(values.dtype.names)
    elif isinstance(values, list) and values and all(isinstance(r, Mapping) for r in values):
        keys = list(dict.fromkeys(key for row in values for key in row))
        values = {key: [row.get(key) for row in values] for key in keys}
    elif hasattr(values, "column_names"):  # Arrow's `columns` are the arrays
        keys = list(values.column_names)
    elif hasattr(values, "columns"):
        keys = list(values.columns)
    elif hasattr(values, "keys"):
        keys = list(values.keys())
    else:
        return None
    if isinstance(values, Mapping) or any(isinstance(key, str) for key in keys):
        names = [str(key) for key in keys]
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise ValueError(f"{what} has two columns named {repeated[0]!r}")
        return {name: values[key] for name, key in zip(names, keys, strict=True)}
    name = getattr(values, "name", None)
    named = name and isinstance(name, str) and not hasattr(values, "columns")
    return {str(name): values} if named else None


def default_names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{k + 1}" for k in range(count)]


def stacked(columns: Mapping[str, Data], what: str, labels: Mapping[str, Sequence[str]]) -> Array:
    """A column that has labels may hold those words, which stand for 1, 2, ..."""
    arrays = []
    for name, column in columns.items():
        if labels.get(name) and (words := words_in(column)):
            if unknown := words - set(labels[name]):
                raise ValueError(f"{name!r} is one of {list(labels[name])}, not {min(unknown)!r}")
            values = {word: k + 1 for k, word in enumerate(labels[name])}
            column = [values.get(cell) for cell in np.atleast_1d(np.asarray(column)).tolist()]
        arrays.append(np.atleast_1d(numbers(column, f"{name!r} in {what}")))
    if not arrays or any(array.shape != (len(arrays[0]),) for array in arrays):
        raise ValueError(f"{what} must have columns of one length")
    return np.stack(arrays).T


def is_blank(cell: object) -> bool:
    """None, NaN, pandas' NA and NaT, and text of only spaces."""
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or type(cell).__name__ in ("NAType", "NaTType") or cell != cell


def words_in(column: Data) -> set[str]:
    """Empty unless all of its values are words or blanks."""
    array = np.atleast_1d(np.asarray(column))
    cells = array.tolist() if array.dtype.kind in "OUT" else []
    words = [cell for cell in cells if not is_blank(cell)]
    return set(words) if all(isinstance(word, str) for word in words) else set()


def matrix(values: Data, what: str, *, flat_is_row: bool) -> Array:
    array = numbers(values, what)
    if array.ndim > 2:
        raise ValueError(f"{what} has shape {array.shape}, but may have at most two dimensions")
    if array.ndim < 2:
        array = array.reshape((1, -1) if flat_is_row else (-1, 1))
    return np.require(array, requirements=["F_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


@dataclass(frozen=True)
class Columns:
    """The columns that a model knows, by which later tables are matched."""

    names: Sequence[str]
    labels: Sequence[Sequence[str]] = ()

    @property
    def numbered(self) -> bool:
        """Whether the names are only x1, x2, ... or y1, y2, ..."""
        return any(list(self.names) == default_names(p, len(self.names)) for p in "xy")

    def picked(self, given: dict[str, Data], what: str) -> dict[str, Data]:
        """By name. Only where these columns have no real names may any others stand in."""
        missing = [name for name in self.names if name not in given]
        if not missing:
            return {name: given[name] for name in self.names}
        if not self.numbered or len(missing) < len(self.names):
            raise ValueError(f"{what} has no column {missing[0]!r}; it has {list(given)}")
        return given

    def rows(self, values: Data, what: str) -> Array:
        """Named columns are picked by name. A flat array is one row, unless there is one column."""
        given = named_columns(values, what)
        if given is None:
            array = matrix(values, what, flat_is_row=len(self.names) > 1)
        else:
            labels = dict(zip(self.names, self.labels, strict=False))
            array = stacked(self.picked(given, what), what, labels)
        if array.shape[1] != len(self.names):
            several = what == "the observation" and array.shape[1] % len(self.names) == 0
            raise ValueError(
                f"{what} has {array.shape[1]} values in a row, but needs {len(self.names)}"
                + (". Give several trials one a row, with trials=True" if several else "")
            )
        return array

    def observation(self, values: Data, *, trials: bool = False) -> Array:
        """One row, or one for each trial."""
        array = self.rows(values, "the observation")
        if len(array) != 1 and not trials:
            raise ValueError(
                f"the observation has {len(array)} rows. If they are independent repeats of one "
                "experiment, pass trials=True to infer or to a TwoWayModel. For a series, pass "
                "series=True to infer"
            )
        return array


def new_table(
    values: Data,
    what: str,
    names: Sequence[str] | None,
    *,
    flat_is_row: bool = False,
    worded: bool = False,
) -> tuple[Array, Columns]:
    """A table that sets the columns. `names` pick from its own, or else stand in for them.

    Parameters may be words, and data if they are `worded`.
    """
    if isinstance(names, str):
        raise ValueError(f"the names of {what} must be a list, not {names!r}")
    given = named_columns(values, what)
    prefix = "x" if what == "x" else "y"
    if given is None and names is None:
        array = matrix(values, what, flat_is_row=flat_is_row)
        return array, Columns(default_names(prefix, array.shape[1]))
    names = list(given or () if names is None else names)
    labels = [sorted(words_in((given or {}).get(name, ()))) for name in names]
    columns = Columns(names, labels if (worded or prefix == "x") and any(labels) else ())
    return columns.rows(values, what), columns
