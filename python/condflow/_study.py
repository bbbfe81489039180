"""An observed table, with the part that each of its columns plays."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np

from ._cells import (
    Cells,
    as_text,
    cells_of,
    filled,
    holds_text,
    holds_times,
    is_number,
    is_text,
    respelt_number,
    spelt,
    word_numbers,
    words_of,
)
from ._options import require_known
from ._tables import Array, Data, default_names, down_the_rows, matrix, named_columns, numbers


def is_worded_condition(cells: Cells) -> bool:
    """Any cell that is no number makes it so, and text is never a number."""
    return holds_text(cells) or not all(map(is_number, filled(cells).values()))


def is_worded_outcome(cells: Cells, name: str) -> bool:
    """Text is words, digits too. But "1.5" is a measurement, and a word among those is a slip."""
    own = filled(cells)
    strays = [row for row, cell in own.items() if not is_number(cell)]
    measured = any(
        is_number(cell) and not (is_text(cell) and spelt(cell).strip().lstrip("+-").isdigit())
        for cell in own.values()
    )
    if not measured or 2 * len(strays) > len(own):
        return bool(own)
    if strays:
        row = strays[0]
        raise ValueError(f"row {row + 1} of {name!r} is {own[row]!r}, in a column of numbers")
    return respelt_number(cells) is not None


def is_worded(cells: Cells, name: str, conditions: Collection[str]) -> bool:
    if holds_times(cells) and name in conditions:
        raise ValueError(f"the condition {name!r} holds times: give it as numbers, or as text")
    if holds_times(cells):
        raise ValueError(f"{name!r} holds times: give it as numbers or text, or name it in ignore=")
    if cells.dtype.kind not in "OUST":
        return False
    return is_worded_condition(cells) if name in conditions else is_worded_outcome(cells, name)


def as_numbers(cells: Cells, name: str) -> Array:
    if cells.dtype.kind not in "OUST":
        return numbers(cells, f"{name!r} in the observation")
    own = filled(cells)
    return np.reshape([float(own.get(row, np.nan)) for row in range(cells.size)], cells.shape)


def spelling_in(columns: Collection[str], names: Sequence[str]) -> dict[str, str]:
    """The column that each name means: its own, or else the only one that differs in case."""
    found = {}
    for name in names:
        alike = [c for c in columns if c.casefold() == name.casefold() and c not in names]
        found[name] = alike[0] if name not in columns and len(alike) == 1 else name
    require_known(list(found.values()), columns, "column")
    return found


def without(given: Mapping[str, Data], ignore: Sequence[str]) -> dict[str, Data]:
    ignored = spelling_in(given, ignore).values()
    return {name: column for name, column in given.items() if name not in ignored}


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
    gaps: Sequence[str] = ()
    groups: Sequence[str] = ()  # `group` is the first of them
    covariates: Sequence[str] = ()
    hidden: Sequence[str] = ()
    ahead: int = 0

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
        groups: Sequence[str],
        ignore: Sequence[str],
        series: bool,
        gaps: Sequence[str] = (),
        worded: Sequence[str] = (),
        prior: str = "",
    ) -> Self:
        """A group's cells are words, and so are those of `worded`, whatever they look like.

        A column that the text of the `prior` mentions is kept, and may be a covariate.
        """
        roles = [*conditions, *groups]
        observed = down_the_rows(observed, [*roles, *ignore, *(data_names or ())])
        given = columns_of(observed, data_names)
        # The prior and the simulator know a group or a condition by the name in the call.
        called = {column: name for name, column in spelling_in(given, roles).items()}
        given = {called.get(name, name): column for name, column in given.items()}
        require_known(data_names or (), given, "column")
        kept = without(given, ignore)
        named = [name for name in given if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", prior)]
        picked = given if data_names is None else dict.fromkeys([*data_names, *roles, *named])
        cells = {name: np.atleast_1d(cells_of(kept[name])) for name in picked if name in kept}
        if len({each.shape for each in cells.values()}) != 1 or any(
            each.ndim > 1 for each in cells.values()
        ):
            raise ValueError("the observation must have columns of one length")

        values, words, arrays = [], [], {}
        for name, own in cells.items():
            if name in (*groups, *worded) or is_worded(own, name, conditions):
                words.append(words_of(own))
                values.append(word_numbers(own, words[-1]))
                arrays[name] = as_text(own) if holds_text(own) else own
            else:
                words.append([])
                values.append(as_numbers(own, name))
                arrays[name] = own if own.dtype.kind in "biuf" else values[-1]
        table, gaps = np.stack(values).T, list(spelling_in(given, gaps).values())
        first = groups[0] if groups else ""
        return cls(table, list(cells), words, list(conditions), first, series, arrays, gaps, groups)

    def with_covariates(self, names: Sequence[str], data_names: Sequence[str] | None) -> Self:
        """Leaves out the columns that were kept only because the prior mentions them."""
        own = replace(self, covariates=names)
        kept = [data_names is None or n in (*data_names, *own.roles) for n in self.columns]
        columns = list(compress(self.columns, kept))
        return replace(
            own,
            table=self.table[:, kept],
            columns=columns,
            words=list(compress(self.words, kept)),
            given={name: cells for name, cells in self.given.items() if name in columns},
        )

    @property
    def steps(self) -> int:
        """Of the longest series, or 0."""
        if not self.series or not self.group:
            return len(self.table) + self.ahead if self.series else 0
        labels = self.table[:, self.columns.index(self.group)]
        return int(np.unique(labels, return_counts=True)[1].max()) + self.ahead

    @property
    def roles(self) -> set[str]:
        """The columns that are not data."""
        return {*self.conditions, self.group, *self.groups, *self.covariates}

    @property
    def data_names(self) -> list[str]:
        """The table's columns that the simulator writes."""
        return [name for name in self.columns if name not in self.roles]

    @property
    def written(self) -> list[str]:
        """Those, and then the hidden columns that the table lacks."""
        return list(dict.fromkeys([*self.data_names, *self.hidden]))

    @property
    def seen(self) -> list[str]:
        """The data columns, but for hidden ones without any value."""
        blank = {name: np.isnan(self.table[:, k]).all() for k, name in enumerate(self.columns)}
        return [name for name in self.data_names if not (name in self.hidden and blank[name])]

    @property
    def data(self) -> Array:
        return self.table[:, [name not in self.roles for name in self.columns]]

    @property
    def data_words(self) -> dict[str, list[str]]:
        own = zip(self.columns, self.words, strict=True)
        return {n: words for n, words in own if words and n not in self.roles}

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
    array = cells_of(observed)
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
