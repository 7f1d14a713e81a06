"""Tables and plots as plain data, for the terminal, the report and the plot files to draw."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, Literal

import numpy as np

from heatfield.arrays import Array

Cell = str | float | None
NOISE = 1e-9  # relative to the largest comparable figure; the solvers converge to a tenth of this
MAX_VALUE_LENGTH = 300  # characters of one value in the table of inputs


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def text_rows(self) -> list[list[str]]:
        return [[format_cell(cell) for cell in row] for row in self.rows]

    def is_numeric(self, column: int) -> bool:
        return any(isinstance(row[column], int | float) for row in self.rows)

    def html(self) -> str:
        classes = [" class='number'" if self.is_numeric(column) else "" for column in range(len(self.headers))]

        def row(cells: Sequence[str], tag: str) -> str:
            pairs = zip(classes, cells, strict=True)
            elements = "".join(f"<{tag}{attribute}>{escape(text)}</{tag}>" for attribute, text in pairs)
            return f"<tr>{elements}</tr>"

        header = row(self.headers, "th") if any(self.headers) else ""
        body = "".join(row(cells, "td") for cells in self.text_rows())
        return f"<table><caption>{escape(self.title)}</caption>{header}{body}</table>"

    _repr_html_ = html  # what a notebook shows

    def markdown(self) -> str:
        rule = ["--:" if self.is_numeric(column) else "---" for column in range(len(self.headers))]
        return "".join("| " + " | ".join(row) + " |\n" for row in [self.headers, rule, *self.text_rows()])


def sentences(title: str, texts: Iterable[str]) -> Table:
    """Return a table with one sentence in each row."""
    return Table(title, [""], [(text,) for text in texts])


def without_noise(figures: Mapping[str, float], *alike: Iterable[Any]) -> dict[str, float]:
    """Return the figures, with zero for any that is round-off beside the others or the values and series `alike`."""
    scale = max((float(np.abs(values).max()) for values in itertools.chain(figures.values(), *alike)), default=0.0)
    return {name: value if abs(value) > NOISE * scale else 0.0 for name, value in figures.items()}


def format_cell(cell: Cell) -> str:
    if cell is None:
        return ""
    if isinstance(cell, str | int):
        return str(cell)
    if math.isnan(cell):
        return ""
    if cell == 0 or 1 <= abs(cell) < 1e6:
        return f"{cell + 0.0:.2f}"  # adding zero turns -0.0 into 0.0
    return f"{cell:#.4g}" if 1e-3 <= abs(cell) < 1 else f"{cell:.2e}"


@dataclass(frozen=True)
class Curve:
    """One series of a plot. Curves with the same `colour` number share a colour."""

    label: str
    x: Array | Sequence[float]
    y: Array | Sequence[float]
    style: Literal["line", "dashed", "points", "marked", "bars"] = "line"
    colour: int | None = None


@dataclass(frozen=True)
class Plot:
    """A plot, which is saved as `name`.png. `categories` label the positions 0, 1, 2, … of the x axis."""

    name: str
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log_x: bool = False
    categories: Sequence[str] = ()
    log_y: bool = False


@dataclass(frozen=True)
class HeatPath:
    """A heat flow from one named place to another. `watts` is positive."""

    source: str
    target: str
    watts: float


def file_stem(name: str) -> str:
    """Make a user's name safe to use in the name of a file."""
    return re.sub(r"\W+", "-", name).strip("-")[:80]


def time_unit(span: float) -> tuple[str, float]:
    """Return the name and the length in seconds of a unit that suits a span of time."""
    for name, seconds in (("days", 86400), ("h", 3600), ("min", 60)):
        if span >= 4 * seconds:
            return name, seconds
    return "s", 1


def describe_time(seconds: float) -> str:
    name, length = time_unit(seconds)
    return f"{seconds / length:.4g} {name}"


def inputs_table(case: Mapping[str, Any], units: Mapping[str, str], title: str = "") -> Table:
    def brief(value: Any) -> str:
        text = str(value).lower() if isinstance(value, bool) else str(value)
        return text if len(text) < MAX_VALUE_LENGTH else text[:MAX_VALUE_LENGTH] + " …"

    rows = [(key, brief(value), units.get(key)) for key, value in flattened(case)]
    return Table(title, ["Key", "Value", "Unit"], rows)


def history_plot(
    name: str, title: str, y_label: str, history: Mapping[str, Array], curves: Mapping[str, str]
) -> list[Plot]:
    """Plot columns of a history; `curves` gives the column for each label. A steady result has no such plot."""
    if len(history["time"]) < 2 or not curves:
        return []
    unit, length = time_unit(history["time"][-1])
    lines = [
        Curve(label, history["time"] / length, history[column], "dashed" if column.startswith("network.") else "line")
        for label, column in curves.items()
    ]
    return [Plot(name, title, f"Time ({unit})", y_label, lines)]


def flattened(table: Mapping[str, Any], prefix: str = "", leaves: Sequence[str] = ()) -> Iterator[tuple[str, Any]]:
    """Yield the leaves of nested tables, with their dotted keys. A table with any key of `leaves` is itself a leaf."""
    for key, value in table.items():
        if isinstance(value, Mapping) and value.keys().isdisjoint(leaves):
            yield from flattened(value, f"{prefix}{key}.", leaves)
        else:
            yield prefix + key, value
