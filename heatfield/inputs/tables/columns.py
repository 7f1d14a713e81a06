"""A column of a table, as text."""

import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError


def plain_name(text: str) -> str:
    """Return the text in a form for comparing names: in one case, with single blanks and normalised Unicode."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@dataclass(frozen=True)
class Column:
    """One column of a table, as text.

    Attributes:
        path: The file that holds the table.
        header: The column's header.
        below: The cells between the header and the data, such as a unit.
        cells: The strings in the rows of data, with shape (rows,).
        lines: The line of the file that each cell is on, with shape (rows,).
    """

    path: Path
    header: str
    below: tuple[str, ...]
    cells: Array
    lines: Array

    def __getitem__(self, rows: Array) -> "Column":
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def fault(self, row: int | np.integer, problem: str) -> InputError:
        """Return an error that quotes the cell in this row, followed by the `problem`."""
        return InputError(
            f"{self.path}, line {self.lines[row]}: '{self.cells[row]:.40}' under '{self.header}' {problem}"
        )
