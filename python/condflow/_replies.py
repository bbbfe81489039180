"""Turns what a simulator returns into a row of numbers for each run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ._cells import cells_of, word_numbers, words_of
from ._tables import Array, Columns, Data, down_the_rows, named_columns, numbers

WHAT = "the simulator's result"
ONE_AT_A_TIME = "If it takes one row at a time, pass batched=False"
UNWRITTEN = (
    "Name a column that it reads in conditions=, one that tells groups apart in group=, "
    "and one that plays no part in ignore="
)


@dataclass(frozen=True)
class Replies:
    """`steps` is 0 unless the observation is a series. `table`: whether it has rows at all."""

    data: Columns
    words: Mapping[str, Sequence[str]]
    steps: int
    table: bool
    covariates: Sequence[str] = ()
    longest: int = 0  # of several series, which the simulator may give for any

    @property
    def width(self) -> int:
        return len(self.data.names)

    def of_batch(self, result: Data, runs: int) -> Array:
        values = self._numbers(result)
        if self.steps:
            return self._series(values, runs)
        if values.ndim < 2 and values.size == runs * self.width and 1 in (runs, self.width):
            return values.reshape(runs, self.width)
        if values.shape != (runs, self.width):
            raise ValueError(self._wrong_shape(values.shape, runs))
        return values

    def of_run(self, result: Data) -> Array:
        """A series that stops early is blank from there on."""
        if isinstance(result, float) and np.isnan(result):
            return np.full((1, self.width * max(self.steps, 1)), np.nan)
        values = self._numbers(result)
        if not self.steps:
            if values.size != self.width or values.shape[:-1] not in ((), (1,)):
                raise ValueError(self._wrong_width(values.size))
            return values.reshape(1, -1)
        if (
            values.ndim in (1, 2)
            and len(values) < self.steps
            and values[:1].size in (0, self.width)
        ):
            rest = np.full((self.steps - len(values), *values.shape[1:]), np.nan)
            values = np.concatenate([values, rest])
        return self._series(values[np.newaxis], 1)

    def _numbers(self, result: Data) -> Array:
        """With the columns, in the observation's order, along the last axis."""
        if result is None:
            raise ValueError("the simulator returned None. For a failed run, return NaN")
        if self.table and self.width == 1:
            result = down_the_rows(result, self.data.names)
        given = named_columns(result, WHAT)
        if written := [name for name in self.covariates if name in (given or ())]:
            raise ValueError(
                f"the simulator writes {written[0]!r}, but the prior reads that column as a "
                "covariate. A column is either data or a covariate: take it out of one of the two"
            )
        if given is None and not self.words:
            return numbers(result, WHAT)
        if given is None:
            array = cells_of(result)
            if self.width == 1:
                return self._column(self.data.names[0], array)
            if array.shape[-1:] != (self.width,):
                return np.empty(array.shape)  # of a shape that is refused
            given = dict(zip(self.data.names, np.moveaxis(array, -1, 0), strict=True))
        try:
            given = self.data.picked(given, WHAT)
        except ValueError as error:
            raise ValueError(f"{error}. {UNWRITTEN}" if self.table else str(error)) from None
        names = self.data.names if len(given) == self.width else list(given)
        columns = [self._column(*each) for each in zip(names, given.values(), strict=True)]
        if len({column.shape for column in columns}) != 1:
            raise ValueError(f"{WHAT} must have columns of one length")
        return np.stack(columns, axis=-1)

    def _column(self, name: str, column: Data) -> Array:
        if name not in self.words:
            return numbers(column, f"{name!r} in {WHAT}")
        cells, words = cells_of(column), self.words[name]
        values = word_numbers(cells, words)
        if cells.dtype.kind in "biuf" and (strays := words_of(cells[values > len(words)])):
            raise ValueError(
                f"{name!r} is the number {strays[0]} in {WHAT}, but text such as {words[0]!r} in "
                "the observation. Give both as text, or both as numbers"
            )
        return values

    def _series(self, values: Array, runs: int) -> Array:
        shape = (runs, self.steps, self.width)
        if self.longest and values.shape[:2] == (runs, self.longest):
            values = values[:, : self.steps]
        if values.shape != shape and (self.width > 1 or values.shape != shape[:2]):
            lacking = values.shape[:2] == shape[:2] and values[0, 0].size < self.width
            hint = ONE_AT_A_TIME if values.shape[:1] == (self.steps,) else ""
            raise ValueError(
                f"{WHAT} has shape {values.shape}, but {runs} runs of {self.steps} steps of "
                f"{list(self.data.names)} need {shape}. {UNWRITTEN if lacking else hint}".rstrip(
                    ". "
                )
            )
        return values.reshape(runs, -1)

    def _wrong_width(self, width: int) -> str:
        problem = f"{WHAT} has {width} values in a row, but needs {self.width}"
        if self.table and width < self.width:
            return f"{problem}, for {list(self.data.names)}. {UNWRITTEN}"
        if not self.table and 0 < width < self.width and self.width % width == 0:
            return (
                f"{problem}. If the observation holds several trials, give one a row and pass "
                "trials=True, or series=True if they follow one another in time"
            )
        return problem

    def _wrong_shape(self, shape: tuple[int, ...], runs: int) -> str:
        if shape == (self.width, runs):
            return (
                f"{WHAT} has shape {shape}, but needs {(runs, self.width)}: a row for each run, "
                "and not a column. Transpose it, or use np.column_stack"
            )
        if shape[:1] == (runs,) and len(shape) <= 2:
            return f"{self._wrong_width(shape[1] if len(shape) == 2 else 1)}. {ONE_AT_A_TIME}"
        return (
            f"{WHAT} has shape {shape}, but {runs} runs need {(runs, self.width)}. {ONE_AT_A_TIME}"
        )
