"""An array of draws that knows its columns."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from . import _core
from ._arviz import families_of, inference_data
from ._display import Figure, html_paragraphs, html_table, text_table
from ._named import PlainResults, is_by_name, places
from ._records import ModelInfo, Verdict
from ._tables import Array, Columns, Data


@dataclass(frozen=True)
class Description:
    names: Sequence[str]
    discrete_values: Sequence[Sequence[float]] = ()
    labels: Sequence[Sequence[str]] = ()
    effective_size: float | None = None
    seed: int | None = None
    verdict: Verdict | None = None
    chains: int = 1
    group: str = ""
    levels: Sequence[str] = ()
    level_of: Sequence[int] = ()  # for each name: its place in `levels`, or -1
    level_groups: Sequence[str] = ()  # for each level: its grouping column, if that is not `group`
    hidden: frozenset[str] = frozenset()  # the names that are no parameters

    @classmethod
    def of(
        cls,
        info: ModelInfo,
        effective_size: float | None = None,
        seed: int | None = None,
        verdict: Verdict | None = None,
    ) -> Self:
        columns = (info.parameter_names, info.discrete_values, info.labels)
        return cls(*columns, effective_size, seed, verdict)

    def of_columns(self, columns: Sequence[int]) -> Self:
        each = ("names", "discrete_values", "labels", "level_of")
        lists: dict[str, Any] = {name: getattr(self, name) for name in each}
        lists = {name: own and [own[k] for k in columns] for name, own in lists.items()}
        return replace(self, **lists)

    def layout(self) -> dict[str, Any]:
        """For ArviZ. A group is a dimension only while each parameter has all its levels."""
        groups = self.level_groups or [self.group] * len(self.levels)
        families = families_of(self.names, groups, self.levels, self.level_of)
        whole = all(
            [self.level_of[k] for k in own] == [g for g, of in enumerate(groups) if of == group]
            for (_, group), own in families.items()
        )
        levels = {"level_groups": groups, "levels": self.levels, "level_of": self.level_of}
        return {"chains": self.chains, "hidden": self.hidden} | (levels if whole else {})

    def words(self, k: int) -> dict[float, str]:
        """What to call each value of a discrete parameter."""
        values = self.discrete_values[k] if self.discrete_values else ()
        labels = self.labels[k] if self.labels else ()
        return dict(zip(values, labels or [f"{value:g}" for value in values], strict=True))


class Draws(PlainResults):
    """A NumPy array with a row for each draw, and named columns: `draws["rate"]`.

    Some of its rows are Draws too, and so is `draws[["a", "b"]]`.
    Anything computed from it is a plain array.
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

    @property
    def seed(self) -> int | None:
        """The one that they were drawn with."""
        return self._known.seed

    @property
    def verdict(self) -> Verdict | None:
        """Whether to trust them. None for those of a prior or a single flow."""
        return self._known.verdict

    def __getitem__(self, key: Data) -> Data:
        plain = np.asarray(self)
        if is_by_name(key):
            columns = places(key, self.names)
            if isinstance(columns, int):
                return plain[:, columns]
            return self._of(plain[:, columns], self._known.of_columns(columns))
        part = plain[key]
        if self._description is None or isinstance(key, tuple) or part.ndim != 2:
            return part
        return self._of(part, replace(self._description, effective_size=None, chains=1))

    def __copy__(self) -> Self:
        return self.copy("K")

    def __deepcopy__(self, memo: dict[int, Any] | None, /) -> Self:
        return self.copy("K")

    def copy(self, order: Data = "C") -> Self:
        return self._of(np.asarray(self).copy(order), self._description)

    def __reduce_ex__(self, protocol: Data, /) -> tuple[Any, ...]:
        return self._of, (np.asarray(self), self._description)

    def _columns(self) -> dict[str, Data]:
        columns = dict(zip(self.names, np.asarray(self).T, strict=True))
        for name, labels in zip(self.names, self._known.labels, strict=False):
            if labels:
                columns[name] = np.array(labels)[columns[name].astype(int) - 1]
        return columns

    def to_pandas(self) -> Data:
        """A DataFrame. A parameter that was given as words has them again."""
        return importlib.import_module("pandas").DataFrame(self._columns())

    def to_arviz(self) -> Data:
        """ArviZ's inference data. w[1], w[2], ... are one variable, w.

        A parameter named chain or draw gets an underscore after it, and a slash becomes one.
        """
        return inference_data(np.asarray(self), self.names, **self._known.layout())

    def _population(self) -> list[str]:
        """The parameters that belong to no group. Without any other columns, the hidden values."""
        levels = self._known.level_of or [-1] * len(self.names)
        shared = [name for name, level in zip(self.names, levels, strict=True) if level < 0]
        return [name for name in shared if name not in self._known.hidden] or shared

    def plot(self, *, truth: Data = None, reference: Data = None) -> Figure:
        """A corner plot. It can mark a point, and outline other draws to compare with.

        Of a study with groups it shows the population.
        """
        if 0 < len(population := self._population()) < len(self.names):
            part: Draws = self[population]
            return part.plot(truth=truth, reference=reference)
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
        shown = set(self._population() or self.names)
        for k, name in enumerate(self.names):
            if name not in shown:
                continue
            column, words = np.asarray(self)[:, k], self._known.words(k)
            for value, word in words.items():
                if chance := np.mean(column == value):
                    chances.append([f"{name} = {word}", f"{chance:.3f}", "", "", "", ""])
            if not words:
                figures = [column.mean(), column.std(), *np.quantile(column, [0.05, 0.5, 0.95])]
                rows.append([name, *(f"{figure:.4g}" for figure in figures)])
        folded: dict[str, list[float]] = {}
        for name, mean in zip(self.names, np.asarray(self).mean(0), strict=True):
            if name not in shown:
                folded.setdefault(name.partition("[")[0], []).append(mean)
        for name, means in folded.items():
            figures = [np.mean(means), np.std(means), *np.quantile(means, [0.05, 0.5, 0.95])]
            rows.append([f"{name}, means of {len(means)}", *(f"{each:.4g}" for each in figures)])
        return [row for part in (rows, chances) if len(part) > 1 for row in part]

    def __repr__(self) -> str:
        if self._description is None or self.size == 0:
            return repr(np.asarray(self))
        return f"{len(self)} draws\n{text_table(self._table())}"

    def _repr_html_(self) -> str | None:
        if self._description is None or self.size == 0:
            return None
        return html_paragraphs([f"{len(self)} draws"]) + html_table(self._table())
