"""Turns what users pass, from lists to data frames, into the matrices that the library takes."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._cells import Data as Data
from ._cells import cells_of, filled, holds_text, is_text, respelt_number, word_numbers, words_of

Array: TypeAlias = NDArray[np.float64]


def numbers(values: Data, what: str) -> Array:
    """A masked value, None and pandas' NA become NaN."""
    try:
        array = cells_of(values)
        if array.dtype.kind == "O" and hasattr(values, "isna"):
            array = np.where(values.isna(), np.nan, array)
        if array.dtype.kind == "O" and (twins := respelt_number(array)):
            raise TypeError(f"it holds the words {twins[0]!r} and {twins[1]!r}")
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


def down_the_rows(values: Data, names: Collection[str]) -> Data:
    """A pandas Series as one column, whatever its index. One indexed by `names` stays a row."""
    if getattr(values, "ndim", 0) != 1 or not hasattr(values, "reset_index"):
        return values
    is_row = names and all(name in values.index for name in names)
    return values if is_row else values.reset_index(drop=True)


def default_names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{k + 1}" for k in range(count)]


def stacked(columns: Mapping[str, Data], what: str, labels: Mapping[str, Sequence[str]]) -> Array:
    """A column that has labels may hold those words, which stand for 1, 2, ..."""
    arrays = []
    for name, column in columns.items():
        if labels.get(name) and holds_text(cells := cells_of(column)):
            if unknown := set(words_of(cells)) - set(labels[name]):
                raise ValueError(f"{name!r} is one of {list(labels[name])}, not {min(unknown)!r}")
            column = word_numbers(cells, labels[name])
        arrays.append(np.atleast_1d(numbers(column, f"{name!r} in {what}")))
    if not arrays or any(array.shape != (len(arrays[0]),) for array in arrays):
        raise ValueError(f"{what} must have columns of one length")
    return np.stack(arrays).T


def labels_of(column: Data, *, is_condition: bool) -> list[str]:
    """Empty unless all of its values are text. For a condition, one is enough."""
    cells = cells_of(column)
    worded = holds_text(cells) and (is_condition or all(map(is_text, filled(cells).values())))
    return sorted(words_of(cells)) if worded else []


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
        if len(self.names) == 1:
            values = down_the_rows(values, self.names)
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
    conditions: Collection[str] = (),
) -> tuple[Array, Columns]:
    """A table that sets the columns. `names` pick from its own, or else stand in for them.

    Parameters may be words, and so may data that have `conditions` among them.
    """
    if isinstance(names, str):
        raise ValueError(f"the names of {what} must be a list, not {names!r}")
    if not flat_is_row:
        values = down_the_rows(values, names or ())
    given = named_columns(values, what)
    prefix = "x" if what == "x" else "y"
    if given is None and names is None:
        array = matrix(values, what, flat_is_row=flat_is_row)
        return array, Columns(default_names(prefix, array.shape[1]))
    names = list(given or () if names is None else names)
    labels = [labels_of((given or {}).get(n, ()), is_condition=n in conditions) for n in names]
    columns = Columns(names, labels if (conditions or prefix == "x") and any(labels) else ())
    return columns.rows(values, what), columns
