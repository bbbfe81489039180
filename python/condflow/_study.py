"""An observed table, with the part that each of its columns plays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ._options import require_known
from ._tables import Array, Data, default_names, is_blank, matrix, named_columns, numbers


def spelt(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode()
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def word_numbers(column: Data, words: Sequence[str]) -> Array:
    """From 1. All words that are not listed are one more outcome, and a blank is NaN."""
    array = np.asarray(column)
    known = {word: k + 1.0 for k, word in enumerate(words)}
    cells = array.ravel().tolist()
    found = {
        c: np.nan if is_blank(c) else known.get(spelt(c), len(known) + 1.0) for c in set(cells)
    }
    return np.array([found[cell] for cell in cells], float).reshape(array.shape)


def as_words(column: Data) -> tuple[Array, list[str]]:
    """The words come in the order of their first rows."""
    cells = np.asarray(column).ravel().tolist()
    words = list(dict.fromkeys(spelt(cell) for cell in cells if not is_blank(cell)))
    return word_numbers(column, words), words


def is_number(cell: Data) -> bool:
    try:
        float(cell)
    except (TypeError, ValueError):
        return False
    return True


def as_numbers_or_words(column: Data, name: str) -> tuple[Array, list[str]]:
    array = np.asarray(column)
    if array.dtype.kind in "biufc":
        return numbers(column, f"{name!r} in the observation"), []
    if array.dtype.kind in "Mm":
        return as_words(array.astype(str))
    cells = {row: cell for row, cell in enumerate(array.ravel().tolist()) if not is_blank(cell)}
    texts = [row for row, cell in cells.items() if not is_number(cell)]
    if 2 * len(texts) > len(cells):
        return as_words(column)
    if texts:
        row = texts[0]
        raise ValueError(f"row {row + 1} of {name!r} is {cells[row]!r}, in a column of numbers")
    values = [float(cells.get(row, np.nan)) for row in range(array.size)]
    return np.reshape(values, array.shape), []


def listed(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else [] if names is None else list(names)


@dataclass(frozen=True, eq=False)
class Study:
    """As in C++. `given` has each column as the user gave it."""

    table: Array
    columns: list[str]
    words: list[list[str]]
    conditions: list[str]
    group: str
    series: bool
    given: Mapping[str, Data]

    @classmethod
    def of_row(cls, row: Array, names: Sequence[str]) -> Self:
        return cls(row, list(names), [[] for _ in names], [], "", False, {})

    @classmethod
    def of_table(
        cls,
        observed: Data,
        *,
        data_names: Sequence[str] | None,
        conditions: Sequence[str],
        group: str,
        ignore: Sequence[str],
        series: bool,
        worded: Sequence[str] = (),
    ) -> Self:
        """The group's cells are words, and so are those of `worded`, whatever they look like."""
        given = columns_of(observed, data_names)
        roles = [*conditions, *([group] if group else [])]
        require_known([*roles, *ignore, *(data_names or ())], given, "column")
        picked = given if data_names is None else dict.fromkeys([*data_names, *roles])
        names = [name for name in picked if name not in ignore]
        parts = [
            as_words(given[name])
            if name in (group, *worded)
            else as_numbers_or_words(given[name], name)
            for name in names
        ]
        values = [np.atleast_1d(part[0]) for part in parts]
        if not values or any(each.shape != (len(values[0]),) for each in values):
            raise ValueError("the observation must have columns of one length")
        arrays = {
            name: own
            if not words and np.asarray(given[name]).dtype.kind not in "biuf"
            else np.atleast_1d(np.asarray(given[name]))
            for name, own, (_, words) in zip(names, values, parts, strict=True)
        }
        for name in conditions:
            if name in arrays and arrays[name].dtype.kind in "Mm":
                raise ValueError(f"the condition {name!r} holds times: give it as numbers")
        words = [part[1] for part in parts]
        return cls(np.stack(values).T, names, words, list(conditions), group, series, arrays)

    @property
    def data_names(self) -> list[str]:
        """The columns that the simulator writes."""
        roles = {*self.conditions, self.group}
        return [name for name in self.columns if name not in roles]

    @property
    def data(self) -> Array:
        roles = {*self.conditions, self.group}
        return self.table[:, [name not in roles for name in self.columns]]

    @property
    def data_words(self) -> dict[str, list[str]]:
        own = zip(self.columns, self.words, strict=True)
        return {n: words for n, words in own if words and n not in (*self.conditions, self.group)}

    def native(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "given"}


def columns_of(observed: Data, names: Sequence[str] | None) -> dict[str, Data]:
    """Names that the table lacks altogether stand in for its own."""
    if isinstance(names, str):
        raise ValueError(f"the names of the observation must be a list, not {names!r}")
    given = named_columns(observed, "the observation")
    if given is not None and (names is None or list(names) != default_names("y", len(given))):
        return given
    if given is not None:
        return (
            given
            if set(names or ()) <= set(given)
            else dict(zip(names or (), given.values(), strict=True))
        )
    array = np.asarray(observed)
    if array.dtype.kind in "OUST" and array.ndim in (1, 2):
        array = array.reshape(len(array), -1)
    else:
        array = matrix(observed, "the observation", flat_is_row=False)
    if names is not None and array.shape == (len(names), 1):
        array = array.T
    if names is not None and len(names) != array.shape[1]:
        raise ValueError(
            f"the observation has {array.shape[1]} values in a row, but needs {len(names)}"
        )
    return dict(zip(names or default_names("y", array.shape[1]), array.T, strict=True))
