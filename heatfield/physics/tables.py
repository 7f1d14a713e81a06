"""The one table reader: named columns of numbers from a delimited text file."""

import codecs
import csv
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, suggest


def read_text(path: Path) -> str:
    """Decode a file as its byte-order mark says, else as UTF-8, else as Windows-1252."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@dataclass(frozen=True)
class DataTable:
    path: Path
    headers: list[str]
    rows: dict[int, list[str]]  # by line number

    def column(self, name: str) -> Array:
        found = [i for i, header in enumerate(self.headers) if header.casefold() == name.strip().casefold()]
        if not found:
            raise InputError(f"{self.path} has no column '{name}'. {suggest(name, self.headers)}")
        if len(found) > 1:
            raise InputError(f"{self.path} has {len(found)} columns named '{name}'; rename all but one.")
        return np.array([self._number(line, found[0]) for line in self.rows])

    def _number(self, line: int, column: int) -> float:
        row = self.rows[line]
        cell = row[column] if column < len(row) else ""
        try:
            if math.isfinite(number := float(cell)):
                return number
        except ValueError:
            pass
        raise InputError(f"{self.path}, line {line}: '{cell}' under '{self.headers[column]}' is not a number.")


def read_table(path: Path) -> DataTable:
    """The first row holds the headers; cells are parted by tabs, semicolons or commas."""
    lines = read_text(path).split("\n")
    first = next((line for line in lines if line.strip()), "")
    delimiter = next((mark for mark in "\t;" if mark in first), ",")
    try:
        cells = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter)]
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}.") from None
    rows = {number: row for number, row in enumerate(cells, start=1) if any(row)}
    if len(rows) < 2:
        raise InputError(f"{path} needs a row of headers and at least one row of numbers.")
    headers = rows.pop(min(rows))
    for number, row in rows.items():
        if any(row[len(headers) :]):
            raise InputError(f"{path}, line {number}: there are more cells than headers.")
    return DataTable(path, headers, rows)
