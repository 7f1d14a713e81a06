"""The one table reader: find the header and the data among a file's rows, and hand out columns."""

import contextlib
import functools
import hashlib
import itertools
import operator
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heatfield.errors import InputError, suggest
from heatfield.inputs.tables.columns import Column, plain_name
from heatfield.inputs.tables.numbers import is_number
from heatfield.inputs.tables.rows import Rows, file_rows
from heatfield.inputs.tables.stated_units import is_unit, short_names
from heatfield.inputs.tables.timestamps import stamp_kind

HEADER_ROWS = 20_000  # how far down a header is looked for
SAMPLED_ROWS = 300
# An EnergyPlus weather file has no header. These are its columns by number, as the format defines them.
EPW_HEADERS = {
    1: "Year",
    2: "Month",
    3: "Day",
    4: "Hour",
    5: "Minute",
    7: "Dry Bulb Temperature (°C)",
    14: "Global Horizontal Radiation",
    15: "Direct Normal Radiation",
    22: "Wind Speed (m/s)",
}
Name = str | int  # a header, or a column's number from 1
Row = tuple[int, list[str]]


@dataclass(frozen=True, eq=False)
class DataTable:
    """`above` are the rows over the header, and `below` those between it and the data, which begin on `first_line`.

    `sample` holds the first rows of data. Get a table with `read_table`.
    """

    path: Path
    rows: Rows
    above: list[list[str]]
    headers: list[str]
    below: list[list[str]]
    first_line: int
    sample: list[Row]

    def index(self, name: Name) -> int:
        found = _matches(self.headers, name) if isinstance(name, str) else []
        if not found and str(name).isdecimal():
            if not 1 <= int(name) <= len(self.headers):
                raise InputError(f"{self.path} has {len(self.headers)} columns, counted from 1, so none is {name}.")
            return int(name) - 1
        if not found:
            raise InputError(f"{self.path} has no column '{name}'. {suggest(str(name), filter(None, self.headers))}")
        if len(found) > 1:
            numbers = ", ".join(str(index + 1) for index in found)
            raise InputError(f"{self.path} has {len(found)} columns named '{name}'. Give its number: {numbers}.")
        return found[0]

    def has(self, name: str) -> bool:
        return bool(_matches(self.headers, name))

    @functools.cached_property
    def previews(self) -> list[Column]:
        """Every column, as far as the sample goes."""
        cells = [row + [""] * (len(self.headers) - len(row)) for _, row in self.sample]
        lines = np.array([line for line, _ in self.sample])
        return [self._column(i, [row[i] for row in cells], lines) for i in range(len(self.headers))]

    def columns(self, indices: Sequence[int]) -> list[Column]:
        """In one pass over the file. Blank rows, and repeats of the header, are no rows."""
        width, pick, skipped = len(self.headers), operator.itemgetter(*indices, 0), [self.headers, *self.below]
        firsts, lines, cells = {row[0] for row in skipped}, [], []
        for line, row in self.rows.read():
            if line < self.first_line:
                continue
            if len(row) != width or (first := row[0].strip()) in firsts or not first:
                row = _stripped(row)
                if not any(row) or any(_trimmed(row) == _trimmed(other) for other in skipped):
                    continue
                row = self._fitted(line, row)
                self._require_no_new_header(line, row, indices)
            lines.append(line)
            cells += pick(row)
        numbers, count = np.array(lines), len(indices) + 1
        return [self._column(index, list(map(str.strip, cells[i::count])), numbers) for i, index in enumerate(indices)]

    def _require_no_new_header(self, line: int, row: list[str], indices: Sequence[int]) -> None:
        """A recording that is appended to a log may have other units or channels."""
        for old in (old for old in (self.headers, *self.below) if old[0] == row[0] and not any(map(_is_data, row))):
            for index in (i for i in indices if i < len(old) and old[i] and row[i] not in ("", old[i])):
                if old[0] or is_unit(row[index]):
                    raise InputError(
                        f"{self.path}, line {line}: the header comes again, with '{row[index]}' in place of "
                        f"'{old[index]}'. Split the file there."
                    )

    def _fitted(self, line: int, row: list[str]) -> list[str]:
        width = len(self.headers)
        if any(map(_is_data, row[width:])) and _is_data(next(filter(None, row))):
            raise InputError(
                f"{self.path}, line {line}: there are more cells than headers. If commas serve both as separator and "
                "as decimal mark, save the table with semicolons."
            )
        if self.rows.spaced and len(row) < width and _is_data(row[0]):
            raise InputError(
                f"{self.path}, line {line}: there are {len(row)} cells under {width} headers. Where only blanks part "
                "the cells, none may be empty, and a header of several words needs quotes. Or give columns by number."
            )
        return row + [""] * (width - len(row))

    def _column(self, index: int, cells: list[str], lines: np.ndarray) -> Column:
        below = tuple(row[index] for row in self.below if index < len(row) and row[index])
        return Column(self.path, self.headers[index] or f"column {index + 1}", below, np.array(cells, object), lines)


def _matches(headers: list[str], name: str) -> list[int]:
    """A name need not repeat the unit in a header, nor what follows that."""
    wanted = plain_name(name)
    near = [(i, header) for i, header in enumerate(map(plain_name, headers)) if wanted and wanted in header]
    exact = [i for i, header in near if header == wanted]
    exact = [i for i in exact if headers[i] == name.strip()] or exact
    return exact or [i for i, _ in near if wanted in map(plain_name, short_names(headers[i]))]


def _is_data(cell: str) -> bool:
    return is_number(cell) or stamp_kind(cell) is not None


def _is_alike(cell: str, other: str) -> bool:
    """Both times, or both numbers."""
    return _is_data(cell) and (not _is_data(other) or (stamp_kind(cell) is None) == (stamp_kind(other) is None))


def _stripped(row: list[str]) -> list[str]:
    return [cell.strip() for cell in row]


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def read_table(path: Path, column: Name | None = None, sheet: str | None = None) -> DataTable:
    """The header is the row that names `column`. Without a name it is found above the first row of data."""
    rows = _rows_of_content(path, sheet, _digest(path))
    first = next(_filled(rows), None)
    if first is None:
        raise InputError(f"{path} is empty.")
    if path.suffix.lower() == ".epw" and first[1][0] == "LOCATION":
        table = _under(path, rows, _header_line(path, rows))
        return replace(table, headers=[EPW_HEADERS.get(index + 1, "") for index in range(len(table.headers))])
    line = _line_that_names(rows, column) if isinstance(column, str) else None
    table = _under(path, rows, _header_line(path, rows) if line is None else line)
    return _with_whole_stamps(table) if rows.spaced else table


def _digest(path: Path) -> bytes | None:
    with contextlib.suppress(OSError), path.open("rb") as file:  # `file_rows` says what is wrong
        return hashlib.file_digest(file, "sha1").digest()
    return None


@functools.lru_cache(maxsize=2)
def _rows_of_content(path: Path, sheet: str | None, _digest: bytes | None) -> Rows:
    """A case often reads several columns of one file. The digest makes this a pure function of the content."""
    return file_rows(path, sheet)


def _filled(rows: Rows) -> Iterator[Row]:
    return ((line, row) for line, row in ((line, _stripped(row)) for line, row in rows.read()) if any(row))


def _line_that_names(rows: Rows, column: str) -> int | None:
    """Of several, the fullest that comes before the data: a title may name the column too."""
    named: list[tuple[int, int]] = []
    data_rows = 0
    for line, row in itertools.islice(_filled(rows), HEADER_ROWS):
        if (
            _matches(row, column)
            and sum(map(_is_data, row)) <= len(row) - 1
            and not (column.isdecimal() and _is_data(row[0]))
        ):
            named.append((sum(map(bool, row)), -line))
        elif named and (data_rows := data_rows + _is_data(row[0] or row[-1])) > SAMPLED_ROWS:
            break
    return -max(named)[1] if named else None


def _header_line(path: Path, rows: Rows) -> int:
    """Of the rows just above the data, the one with the most names. With none, a line before the data."""
    top = list(itertools.islice(_filled(rows), HEADER_ROWS // 10))
    is_typical, width = _typical(path, [row for _, row in top])
    first = next(index for index, (_, row) in enumerate(top) if is_typical(row))
    best, is_answered = (0, -top[first][0]), False
    for line, row in top[max(first - 6, 0) : first]:
        names = {cell for cell in row if cell and not _is_data(cell) and not _looks_like_unit(cell)}
        # One that is too short is still the header, and then an error.
        reach = width if rows.spaced or line != top[first - 1][0] else max(width / 2, 2)
        fits = (
            width - 1 <= len(row) <= width if rows.spaced else len(row) >= reach and 2 * sum(map(_is_data, row)) < width
        )
        if fits and names and 2 * len(names) >= reach - 1:
            best, is_answered = max((0, 0) if is_answered else best, (len(names), line)), False
        elif 2 * sum(map(_is_data, row)) >= len(row) > 2:  # the names above were those of a small table about the site
            is_answered = True
    return best[1]


def _looks_like_unit(cell: str) -> bool:
    return (is_unit(cell) and len(cell) > 1) or bool(re.fullmatch(r"-+|\[.*\]|\(.*\)|\w{1,3}/\w{1,3}", cell))


def _typical(path: Path, rows: list[list[str]]) -> tuple[Callable[[list[str]], bool], int]:
    """A test for the rows that have data and words where the last rows mostly do, and how far their data reach."""
    last = [row for row in rows[-min(max(len(rows) // 2, 2), SAMPLED_ROWS) :] if any(map(_is_data, row))]
    if not last:
        raise InputError(f"{path} has no rows of numbers.")
    last = [row for row in last if len(_trimmed(row)) >= np.median([len(_trimmed(row)) for row in last[-9:]]) / 2][-50:]
    for_data = Counter(i for row in last[-9:] for i, cell in enumerate(row) if _is_data(cell))
    data = [i for i, count in for_data.items() if 2 * count >= max(for_data.values())]
    pattern = next(row for row in reversed(last) if any(_is_data(row[i]) for i in data if i < len(row)))
    lead = min(data)

    def is_typical(row: list[str]) -> bool:
        share = sum(_is_data(row[i]) for i in data if i < len(row)) / len(data)
        same_start = [bool(cell) for cell in row[:lead]] == [bool(cell) for cell in pattern[:lead]]
        return row is pattern or (
            share > 0.6 and same_start and _is_alike(row[lead], "".join(pattern[lead : lead + 1]))
        )

    return is_typical, max(data) + 1


def _under(path: Path, rows: Rows, header_line: int) -> DataTable:
    """The table under the header on that line. A negative line is that of the first data, where there is no header."""
    top, headers = [], []
    source = _filled(rows)
    for line, row in source:
        if line == header_line:
            headers = row
        if line >= abs(header_line):
            source = itertools.chain([(line, row)] * (header_line < 0), source)
            break
        top.append(row)
    following = list(itertools.islice(source, SAMPLED_ROWS))
    start = next((i for i, (_, row) in enumerate(following[:6]) if any(map(_is_data, row[:2]))), None)
    if start is None:
        start = next((i for i, (_, row) in enumerate(following) if any(map(_is_data, row))), None)
    if start is None:
        raise InputError(f"{path} has headers but no rows of numbers.")
    sample = [(line, row) for line, row in following[start:] if row != headers]
    headers = headers or [""] * max(len(row) for _, row in sample if any(map(_is_data, row)))
    return DataTable(
        path=path,
        rows=rows,
        above=top,
        headers=headers,
        below=[row for _, row in following[:start]],
        first_line=sample[0][0],
        sample=sample,
    )


def _with_whole_stamps(table: DataTable) -> DataTable:
    """Where blanks part the cells, a date and its time may stand under one header."""
    row = table.sample[0][1]
    kinds = [stamp_kind(cell) for cell in row]
    at = next((i for i in range(len(row) - 1) if kinds[i : i + 2] == ["date", "clock"]), None)
    if at is None or len(row) != len(table.headers) + 1:
        return table

    def rejoined(line: int, cells: list[str]) -> Row:
        is_split = line >= table.first_line and len(cells) > at + 1 and bool(re.search(r"\d:\d", cells[at + 1]))
        return line, [*cells[:at], " ".join(cells[at : at + 2]), *cells[at + 2 :]] if is_split else cells

    rows = replace(table.rows, read=lambda: itertools.starmap(rejoined, table.rows.read()))
    return replace(table, rows=rows, sample=list(itertools.starmap(rejoined, table.sample)))
