"""What the user sees: warnings, the progress bar, figures, and tables for a notebook."""

import base64
import html
import sys
import time
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path


class InferenceWarning(UserWarning):
    """A reason to doubt a result, or something that a fit found in the simulations."""


def warn(messages: Iterable[str]) -> None:
    """Blames the first line outside this package."""
    level = 1
    while sys._getframe(level - 1).f_globals.get("__package__") == __package__:
        level += 1
    for message in messages:
        warnings.warn(message, InferenceWarning, stacklevel=level)


class ProgressBar:
    """One line of standard error. Unless asked for, it is only for slow work that is watched."""

    CELLS = 20
    DELAY_SECONDS = 0.5
    PERIOD_SECONDS = 0.2

    def __init__(self, wanted: bool | None) -> None:
        watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._shown = watched if wanted is None else wanted
        self._due = time.monotonic() + (0 if wanted else self.DELAY_SECONDS)
        self._width = 0

    def show(self, text: str, fraction: float) -> None:
        if not self._shown or not text or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + self.PERIOD_SECONDS
        line = f"[{'#' * round(self.CELLS * fraction):{self.CELLS}}] {text}"
        print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
        self._width = len(line)

    def clear(self) -> None:
        if self._width > 0:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)


@dataclass(frozen=True)
class Figure:
    """A picture, which shows itself in a notebook."""

    svg: str = field(repr=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes an SVG file."""
        if Path(path).suffix.lower() != ".svg":
            raise ValueError(f"a figure is SVG, so the name {str(path)!r} must end in .svg")
        Path(path).write_text(self.svg, encoding="utf-8")

    def _repr_html_(self) -> str:
        # As an image, its styles and ids cannot meet those of other figures on the page.
        data = base64.b64encode(self.svg.encode()).decode()
        return f'<img alt="figure" style="max-width:100%" src="data:image/svg+xml;base64,{data}">'

    def _repr_svg_(self) -> str:
        return self.svg


def html_paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{html.escape(text)}</p>" for text in texts)


def html_table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the header."""

    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

    return "<table>" + row(rows[0], "th") + "".join(row(r, "td") for r in rows[1:]) + "</table>"


def text_table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)
