"""Numbers in a table's column, with a point or a comma as the decimal mark."""

import math
import re
import unicodedata
from collections.abc import Iterable

from heatfield.physics.tables import Column, DataTable

_NUMBER = re.compile(r"[-+]?[\d.,]*\d[.,]?(?:e[-+]?\d+)?", re.I | re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def _tidy(cell: str) -> str:
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text) if " " in text or "'" in text or "’" in text else text


def _evidence(cells: Iterable[str]) -> set[str]:
    """The marks that some cell can only be using as its decimal mark."""
    marks = set()
    for text in map(_tidy, cells):
        last = max(".,", key=text.rfind)
        if text.count(last) == 1 and _NUMBER.fullmatch(text) and not _GROUPED[last].fullmatch(text):
            marks.add(last)
    return marks


def numbers(
    table: DataTable, column: Column, decimal: str | None = None, skip_invalid: bool = False
) -> dict[int, float]:
    """By line. Empty cells are passed over; any other that is no finite number is an error, or skipped."""
    if decimal is None:
        others = (cell for row in list(table.rows.values())[:500] for cell in row)
        marks = _evidence(column.cells.values()) or _evidence(others)
        decimal = marks.pop() if len(marks) == 1 else None
    found = {}
    for line, cell in column.cells.items():
        text = _tidy(cell)
        if decimal is None and "," in text and _NUMBER.fullmatch(text):
            raise column.fault(line, 'may have a decimal or a thousands comma. Say which: decimal = "," or ".".')
        whole, mark, fraction = text.partition(decimal or ".")
        if _GROUPED[_OTHER[decimal or "."]].fullmatch(whole):
            whole = whole.replace(_OTHER[decimal or "."], "")
        readable = _NUMBER.fullmatch(text) and not re.search("[.,]", whole + fraction)
        if readable and math.isfinite(number := float(f"{whole}.{fraction}" if mark else whole)):
            found[line] = number
        elif not skip_invalid:
            raise column.fault(line, "is not a number. Mend it, or set skip_invalid = true to pass over such rows.")
    return found
