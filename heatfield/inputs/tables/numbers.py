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
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
_PLAIN = {mark: re.compile(rf"[-+0-9eE\n\{mark}]*") for mark in ".,"}
# A line that can only be using the mark as its decimal one.
_DECIMAL = {
    mark: re.compile(rf"^(?!{_GROUPED[mark].pattern}$)[-+]?[\d\{_OTHER[mark]}]*\{mark}\d*(?:e[-+]?\d+)?$", re.M | re.I)
    for mark in ".,"
}


def _tidy(cell: str) -> str:
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text) if " " in text or "'" in text or "’" in text else text


def is_number(cell: str) -> bool:
    """With or without a unit after it."""
    return bool(_NUMBER.fullmatch(_tidy(cell)) or _has_suffix(cell))


def _has_suffix(cell: str) -> re.Match[str] | None:
    match = _WITH_UNIT.fullmatch(cell)
    return match if match and not _NUMBER.fullmatch(cell) and is_unit(match[2]) else None


def without_suffix(column: Column) -> tuple[Array, str | None]:
    """The cells without a unit that they carry, as in "21.5 °C", and that unit."""
    first = next(filter(None, map(_has_suffix, filter(None, column.cells[:50]))), None)
    if first is None:
        return column.cells, None
    return np.array([_in_unit(cell, first[2]) for cell in column.cells], object), first[2]


def _in_unit(cell: str, unit: str) -> str:
    """A dashboard changes from W to kW as the value grows."""
    found = _has_suffix(cell)
    if found and found[2] != unit and "," not in cell and is_of_kind(found[2], meanings(unit)[0]):
        return f"{convert(_number(_tidy(found[1]), '.'), found[2], meanings(unit)[0]):.15e}"
    return found[1] if found and found[2] == unit else cell


def warn_of_doubtful_marks(column: Column, others: Iterable[str], delimiter: str) -> None:
    """Where the usual reading of a point or a comma is taken, and the table hints at the other."""
    head = column.cells[:1000].tolist()
    grouped = [row for row, cell in enumerate(head) if _GROUPED["."].fullmatch(cell)]
    is_hinted = delimiter == ";" or any(re.fullmatch(r"[1-9]\d\d", cell) for cell in head)
    if grouped and is_hinted and not _evidence(_tidy("\n".join([*head, *others]))):
        warn(str(column.fault(grouped[0], 'is read with a decimal point. If it marks thousands, set decimal = ",".')))
    if delimiter == "," and re.fullmatch(r"[-+]0\d{3},\d", head[0]):
        warn(str(column.fault(0, "is read with a decimal comma. If a quality flag follows the comma, remove it.")))


def _evidence(text: str) -> set[str]:
    return {mark for mark in ".," if mark in text and _DECIMAL[mark].search(text)}


def numbers(column: Column, decimal: str | None, others: Iterable[str] = ()) -> Array:
    """NaN where a cell is no finite number. If the column does not show its decimal mark, the `others` cells may."""
    cells = column.cells.tolist()
    if decimal is None:
        marks = _evidence(_tidy("\n".join(cells))) or _evidence(_tidy("\n".join(others)))
        decimal = marks.pop() if len(marks) == 1 else None
    mark, text = decimal or ".", "\n".join(cells)
    if _PLAIN[mark].fullmatch(text):
        try:
            found = np.array([cell or "nan" for cell in text.replace(mark, ".").split("\n")], float)
        except ValueError:
            pass
        else:
            return np.where(np.isfinite(found), found, np.nan)[: len(cells)]
    known = dict.fromkeys(cells, math.nan)
    for cell in known:
        if decimal is None and "," in cell and _NUMBER.fullmatch(_tidy(cell)):
            raise column.fault(
                cells.index(cell), 'may have a decimal or a thousands comma. Say which: decimal = "," or ".".'
            )
        known[cell] = _number(_tidy(cell), mark)
    return np.fromiter(map(known.get, cells), float, len(cells))


def _number(text: str, decimal: str) -> float:
    whole, mark, fraction = text.partition(decimal)
    if _OTHER[decimal] in whole and _GROUPED[_OTHER[decimal]].fullmatch(whole):
        whole = whole.replace(_OTHER[decimal], "")
    if not _NUMBER.fullmatch(text) or "." in whole + fraction or "," in whole + fraction:
        return math.nan
    number = float(f"{whole}.{fraction}" if mark else whole)
    return number if math.isfinite(number) else math.nan
