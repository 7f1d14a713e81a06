"""A column of a table, as text."""

import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError


def plain_name(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@dataclass(frozen=True)
class Column:
    """`cells` are strings, one for each row of the table, on these `lines`. `below` is what stands between the header
    and the first of them, such as a unit.
    """

    path: Path
    header: str
    below: tuple[str, ...]
    cells: Array
    lines: Array

    def __getitem__(self, rows: Array) -> "Column":
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def fault(self, row: int | np.integer, problem: str) -> InputError:
        return InputError(
            f"{self.path}, line {self.lines[row]}: '{self.cells[row]:.40}' under '{self.header}' {problem}"
        )
