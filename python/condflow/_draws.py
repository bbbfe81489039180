"""An array of draws that knows its columns."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from . import _core
from ._display import Figure, html_paragraphs, html_table, text_table
from ._records import ModelInfo
from ._tables import Array, Columns, Data


@dataclass(frozen=True)
class Description:
    names: Sequence[str]
    discrete_values: Sequence[Sequence[float]] = ()
    labels: Sequence[Sequence[str]] = ()
    effective_size: float | None = None

    @classmethod
    def of(cls, info: ModelInfo, effective_size: float | None = None) -> Self:
        return cls(info.parameter_names, info.discrete_values, info.labels, effective_size)

    def words(self, k: int) -> dict[float, str]:
        """What to call each value of a discrete parameter."""
        values = self.discrete_values[k] if self.discrete_values else ()
        labels = self.labels[k] if self.labels else ()
        return dict(zip(values, labels or [f"{value:g}" for value in values], strict=True))


class Draws(np.ndarray[tuple[int, ...], np.dtype[np.float64]]):
    """A NumPy array with a row for each draw, and named columns: `draws["rate"]`.

    Some of its rows are Draws too. Anything computed from it is a plain array.
    """

    _description: Description | None = None

    @classmethod
    def _of(cls, points: Array, description: Description | None) -> Self:
        draws = np.asarray(points).view(cls)
        draws._description = description
        return draws

    @property
    def _known(self) -> Description:
        if self._description is None:
            raise ValueError("these draws were rearranged, so their columns have no names")
        return self._description

    @property
    def names(self) -> list[str]:
        """Those of the columns."""
        return list(self._known.names)

    @property
    def effective_size(self) -> float | None:
        """As many independent draws would be as good. None if no sampler measured it."""
        return self._known.effective_size

    def __getitem__(self, key: Data) -> Data:
        plain = np.asarray(self)
        if isinstance(key, str):
            if key not in self.names:
                raise KeyError(f"no parameter is named {key!r}; there are {self.names}")
            return plain[:, self.names.index(key)]
        part = plain[key]
        if self._description is None or isinstance(key, tuple) or part.ndim != 2:
            return part
        return self._of(part, replace(self._description, effective_size=None))

    def __array_wrap__(self, array: Data, context: Data = None, scalar: bool = False, /) -> Data:
        return np.asarray(array)[()]

    def __copy__(self) -> Self:
        return self.copy("K")

    def __deepcopy__(self, memo: dict[int, Any] | None, /) -> Self:
        return self.copy("K")

    def copy(self, order: Data = "C") -> Self:
        return self._of(np.asarray(self).copy(order), self._description)

    def __reduce_ex__(self, protocol: Data, /) -> tuple[Any, ...]:
        return self._of, (np.asarray(self), self._description)

    def _columns(self) -> dict[str, Data]:
        columns = {name: self[name] for name in self.names}
        for name, labels in zip(self.names, self._known.labels, strict=False):
            if labels:
                columns[name] = np.array(labels)[columns[name].astype(int) - 1]
        return columns

    def to_pandas(self) -> Data:
        """A DataFrame. A parameter that was given as words has them again."""
        return importlib.import_module("pandas").DataFrame(self._columns())

    def to_arviz(self) -> Data:
        """ArviZ's inference data, with the draws as one chain of the posterior."""
        arviz = importlib.import_module("arviz")
        posterior = {name: self[name][np.newaxis] for name in self.names}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior)
        return arviz.from_dict({"posterior": posterior})

    def plot(self, *, truth: Data = None, reference: Data = None) -> Figure:
        """A corner plot. It can mark a point, and outline other draws to compare with."""
        known = self._known
        columns = Columns(known.names, known.labels)
        options = {
            "names": known.names,
            "discrete_values": known.discrete_values,
            "labels": known.labels,
            "truth": None if truth is None else columns.rows(truth, "truth").ravel(),
            "second": None if reference is None else columns.rows(reference, "reference"),
        }
        return Figure(_core.corner(np.asarray(self), options))

    def _table(self) -> list[list[str]]:
        rows = [["", "mean", "sd", "5%", "50%", "95%"]]
        chances = [["", "probability", "", "", "", ""]]
        for k, name in enumerate(self.names):
            column, words = self[name], self._known.words(k)
            for value, word in words.items():
                if chance := np.mean(column == value):
                    chances.append([f"{name} = {word}", f"{chance:.3f}", "", "", "", ""])
            if not words:
                figures = [column.mean(), column.std(), *np.quantile(column, [0.05, 0.5, 0.95])]
                rows.append([name, *(f"{figure:.4g}" for figure in figures)])
        return [row for part in (rows, chances) if len(part) > 1 for row in part]

    def __repr__(self) -> str:
        if self._description is None or self.size == 0:
            return repr(np.asarray(self))
        return f"{len(self)} draws\n{text_table(self._table())}"

    def _repr_html_(self) -> str | None:
        if self._description is None or self.size == 0:
            return None
        return html_paragraphs([f"{len(self)} draws"]) + html_table(self._table())
