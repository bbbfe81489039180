"""The cells of a column, whatever holds it: numbers, text, times and blanks."""

import datetime
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Cells: TypeAlias = NDArray[Any]
Data: TypeAlias = Any
"""An array or nested list; or, with names, a data frame, a series or a dict."""


def cells_of(column: Data) -> Cells:
    """As `np.asarray`, but no number or blank turns into text, and no blank into a value."""
    dtype = getattr(column, "dtype", None)
    if hasattr(dtype, "pyarrow_dtype"):  # Arrow inside pandas
        column = (column.array if hasattr(column, "array") else column).__arrow_array__()
    # On the way to NumPy, a dictionary's nulls would be filled and a time zone would be dropped.
    arrow_type = getattr(column, "type", None) if hasattr(column, "to_pylist") else None
    if hasattr(arrow_type, "value_type") or hasattr(arrow_type, "tz"):
        column = column.to_pylist()
    elif getattr(dtype, "time_zone", None):  # polars
        column = column.to_list()
    array = np.asarray(column)
    if array.dtype.kind in "US" and not isinstance(column, np.ndarray):
        array = np.asarray(column, dtype=object)
    if np.ma.is_masked(column):
        blank: Data = np.nan if array.dtype.kind in "biuf" else None
        return np.where(column.mask, blank, array)
    return array


def is_text(cell: object) -> bool:
    return isinstance(cell, str | bytes)


def is_blank(cell: object) -> bool:
    """None, NaN, pandas' NA and NaT, and text of only spaces."""
    if isinstance(cell, str | bytes):
        return not cell.strip()
    return cell is None or type(cell).__name__ in ("NAType", "NaTType") or bool(cell != cell)


def is_number(cell: Data) -> bool:
    """Text that spells one counts too."""
    try:
        float(cell)
    except (TypeError, ValueError):
        return False
    return True


def flattened(cells: Cells) -> list[Any]:
    """As Python's own values, but for times that NumPy would turn into whole numbers."""
    too_fine = cells.dtype.kind in "Mm" and np.datetime_data(cells.dtype)[0] == "ns"
    return list(cells.ravel() if too_fine else cells.ravel().tolist())


def filled(cells: Cells) -> dict[int, Any]:
    """Those that are not blank, by their places."""
    return {k: cell for k, cell in enumerate(flattened(cells)) if not is_blank(cell)}


def holds_times(cells: Cells) -> bool:
    """Dates, times of day, durations or pandas' periods."""
    if cells.dtype.kind != "O":
        return cells.dtype.kind in "Mm"
    times = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
    kinds = {type(cell) for cell in filled(cells).values()}
    return any(issubclass(kind, times) or kind.__name__ == "Period" for kind in kinds)


def holds_text(cells: Cells) -> bool:
    return cells.dtype.kind in "OUST" and any(map(is_text, filled(cells).values()))


def spelt(cell: object) -> str:
    if isinstance(cell, str):
        return str.__str__(cell)  # of an enumeration, the value
    if isinstance(cell, bytes):
        return cell.decode()
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def as_text(cells: Cells) -> Cells:
    """Each as it is spelt. A blank is empty."""
    text = ["" if is_blank(cell) else spelt(cell) for cell in flattened(cells)]
    return np.array(text, dtype=str).reshape(cells.shape)


def words_of(cells: Cells) -> list[str]:
    """In the order of their first rows."""
    return list(dict.fromkeys(map(spelt, filled(cells).values())))


def word_numbers(cells: Cells, words: Sequence[str]) -> NDArray[np.float64]:
    """From 1. All words that are not listed are one more outcome, and a blank is NaN."""
    known = {word: k + 1.0 for k, word in enumerate(words)}
    flat = flattened(cells)
    found = {c: np.nan if is_blank(c) else known.get(spelt(c), len(known) + 1.0) for c in set(flat)}
    return np.array([found[cell] for cell in flat], float).reshape(cells.shape)


def respelt_number(cells: Cells) -> tuple[str, str] | None:
    """Two texts that spell one number, such as "01" and "1", if there are any."""
    first: dict[float, str] = {}
    for cell in filled(cells).values():
        if is_text(cell) and is_number(cell):
            word = spelt(cell).strip()
            if first.setdefault(float(cell), word) != word:
                return first[float(cell)], word
    return None
