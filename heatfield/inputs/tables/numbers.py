"""Numbers in a table's column, with a point or a comma as the decimal mark."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.inputs.spellings import meanings
from heatfield.inputs.tables.columns import Column
from heatfield.inputs.tables.stated_units import is_unit
from heatfield.inputs.units import convert, is_of_kind

_NUMBER = re.compile(r"[-+]?[\d.,]*\d[.,]?(?:e[-+]?\d+)?", re.I | re.ASCII)
_WITH_UNIT = re.compile(r"([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?((?:[^\W\d]|[°%℃℉]).{0,11})")
# An integer with the mark between its thousands.
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_OTHER_MARK = {".": ",", ",": "."}
# Lines that NumPy may be able to convert all at once.
_PLAIN = {mark: re.compile(rf"[-+0-9eE\n\{mark}]*") for mark in ".,"}
# A line that can only be using the mark as its decimal one.
_DECIMAL = {
    mark: re.compile(
        rf"^(?!{_GROUPED[mark].pattern}$)[-+]?[\d\{_OTHER_MARK[mark]}]*\{mark}\d*(?:e[-+]?\d+)?$", re.M | re.I
    )
    for mark in ".,"
}


def _normalised(cell: str) -> str:
    """Return the cell with ASCII digits and signs, and without blanks or apostrophes between its thousands."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
    if " " in text or "'" in text or "’" in text:
        return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)
    return text


def is_number(cell: str) -> bool:
    """Return whether the cell is a number, with or without a unit after it."""
    return bool(_NUMBER.fullmatch(_normalised(cell)) or _match_with_unit(cell))


def _match_with_unit(cell: str) -> re.Match[str] | None:
    """Return a match of the number and its unit, if the cell has both."""
    match = _WITH_UNIT.fullmatch(cell)
    return match if match and not _NUMBER.fullmatch(cell) and is_unit(match[2]) else None


def without_suffix(column: Column) -> tuple[Array, str | None]:
    """Return the cells without a unit that they carry, as in "21.5 °C", and that unit."""
    for cell in column.cells[:50]:
        if match := _match_with_unit(cell):
            unit = match[2]
            return np.array([_in_unit(cell, unit) for cell in column.cells], object), unit
    return column.cells, None


def _in_unit(cell: str, unit: str) -> str:
    """Return the cell's number in `unit`. A dashboard changes from W to kW as the value grows."""
    match = _match_with_unit(cell)
    if not match:
        return cell
    number, cell_unit = match.groups()
    if cell_unit == unit:
        return number
    if "," in cell or not is_of_kind(cell_unit, meanings(unit)[0]):
        return cell
    value = convert(_number(_normalised(number), "."), cell_unit, meanings(unit)[0])
    return f"{value:.15e}"


def warn_of_ambiguous_marks(column: Column, others: Iterable[str], delimiter: str) -> None:
    """Warn if a point or a comma is read in the usual way, though the table hints at the other."""
    head = column.cells[:1000].tolist()
    grouped = [row for row, cell in enumerate(head) if _GROUPED["."].fullmatch(cell)]
    is_hinted = delimiter == ";" or any(re.fullmatch(r"[1-9]\d\d", cell) for cell in head)
    if grouped and is_hinted and not _proven_marks(_normalised("\n".join([*head, *others]))):
        warn(str(column.fault(grouped[0], 'is read with a decimal point. If it marks thousands, set decimal = ",".')))
    if delimiter == "," and re.fullmatch(r"[-+]0\d{3},\d", head[0]):
        warn(str(column.fault(0, "is read with a decimal comma. If a quality flag follows the comma, remove it.")))


def _proven_marks(text: str) -> set[str]:
    """Return the marks that some line of the text can only be using as its decimal mark."""
    return {mark for mark in ".," if mark in text and _DECIMAL[mark].search(text)}


def numbers(column: Column, decimal: str | None, others: Iterable[str] = ()) -> Array:
    """Return the column's values, with NaN where a cell is no finite number.

    Without a `decimal` mark, the column may show which it uses, and failing that the `others` cells may.
    """
    cells = column.cells.tolist()
    text = "\n".join(cells)
    if decimal is None:
        marks = _proven_marks(_normalised(text)) or _proven_marks(_normalised("\n".join(others)))
        decimal = marks.pop() if len(marks) == 1 else None
    mark = decimal or "."
    if _PLAIN[mark].fullmatch(text):
        try:
            values = np.array([cell or "nan" for cell in text.replace(mark, ".").split("\n")], float)
        except ValueError:
            pass  # some cell is malformed, so each is read on its own below
        else:
            return np.where(np.isfinite(values), values, np.nan)[: len(cells)]
    value_of_cell = {}
    for cell in dict.fromkeys(cells):
        if decimal is None and "," in cell and _NUMBER.fullmatch(_normalised(cell)):
            raise column.fault(
                cells.index(cell), 'may have a decimal or a thousands comma. Say which: decimal = "," or ".".'
            )
        value_of_cell[cell] = _number(_normalised(cell), mark)
    return np.fromiter(map(value_of_cell.get, cells), float, len(cells))


def _number(text: str, decimal: str) -> float:
    whole, mark, fraction = text.partition(decimal)
    if _OTHER_MARK[decimal] in whole and _GROUPED[_OTHER_MARK[decimal]].fullmatch(whole):
        whole = whole.replace(_OTHER_MARK[decimal], "")
    if not _NUMBER.fullmatch(text) or "." in whole + fraction or "," in whole + fraction:
        return math.nan
    number = float(f"{whole}.{fraction}" if mark else whole)
    return number if math.isfinite(number) else math.nan
