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
Row = tuple[int, list[str]]  # a line number and the cells on that line


@dataclass(frozen=True, eq=False)
class DataTable:
    """A table whose header has been found. Get one from `read_table`.

    Attributes:
        path: The file that holds the table.
        rows: All the rows of the file.
        above: The rows above the header.
        headers: The header's cells, which are empty if the file has no header.
        below: The rows between the header and the data, such as a row of units.
        first_line: The line on which the data begin.
        sample: The first rows of data, each with its line number.
    """

    path: Path
    rows: Rows
    above: list[list[str]]
    headers: list[str]
    below: list[list[str]]
    first_line: int
    sample: list[Row]

    def index(self, name: Name) -> int:
        """Return the index, from 0, of the column that has this header or this number from 1."""
        matches = _matches(self.headers, name) if isinstance(name, str) else []
        if not matches and str(name).isdecimal():
            if not 1 <= int(name) <= len(self.headers):
                raise InputError(f"{self.path} has {len(self.headers)} columns, counted from 1, so none is {name}.")
            return int(name) - 1
        if not matches:
            raise InputError(f"{self.path} has no column '{name}'. {suggest(str(name), filter(None, self.headers))}")
        if len(matches) > 1:
            numbers = ", ".join(str(index + 1) for index in matches)
            raise InputError(f"{self.path} has {len(matches)} columns named '{name}'. Give its number: {numbers}.")
        return matches[0]

    def has(self, name: str) -> bool:
        return bool(_matches(self.headers, name))

    @functools.cached_property
    def previews(self) -> list[Column]:
        """Return every column, as far as the sample goes."""
        cells = [row + [""] * (len(self.headers) - len(row)) for _, row in self.sample]
        lines = np.array([line for line, _ in self.sample])
        return [self._column(i, [row[i] for row in cells], lines) for i in range(len(self.headers))]

    def columns(self, indices: Sequence[int]) -> list[Column]:
        """Read these columns whole, in one pass over the file. Blank rows and repeats of the header are skipped."""
        width = len(self.headers)
        # The extra index makes `pick` return a tuple even for one column.
        pick = operator.itemgetter(*indices, 0)
        stride = len(indices) + 1
        header_rows = [self.headers, *self.below]
        suspect_starts = {"", *(row[0] for row in header_rows)}
        lines = []
        cells: list[str] = []
        for line, row in self.rows.read():
            if line < self.first_line:
                continue
            if len(row) != width or row[0].strip() in suspect_starts:
                row = _stripped(row)
                if not any(row) or any(_trimmed(row) == _trimmed(other) for other in header_rows):
                    continue
                row = self._padded(line, row)
                self._require_no_new_header(line, row, indices)
            lines.append(line)
            cells += pick(row)
        line_numbers = np.array(lines)
        return [
            self._column(index, list(map(str.strip, cells[i::stride])), line_numbers) for i, index in enumerate(indices)
        ]

    def _require_no_new_header(self, line: int, row: list[str], indices: Sequence[int]) -> None:
        """Refuse a header that comes again with changes: an appended recording may have other units or channels."""
        for old in (self.headers, *self.below):
            if old[0] != row[0] or any(map(_is_data, row)):
                continue
            for index in indices:
                has_changed = index < len(old) and old[index] and row[index] not in ("", old[index])
                if has_changed and (old[0] or is_unit(row[index])):
                    raise InputError(
                        f"{self.path}, line {line}: the header comes again, with '{row[index]}' in place of "
                        f"'{old[index]}'. Split the file there."
                    )

    def _padded(self, line: int, row: list[str]) -> list[str]:
        """Return the row with a cell for each header. Refuse one whose cells cannot be matched to them."""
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
    """Return the indices of the headers that best match the name, which may leave off a unit and what follows it."""
    wanted = plain_name(name)
    if not wanted:
        return []
    containing = [i for i, header in enumerate(headers) if wanted in plain_name(header)]
    equal = [i for i in containing if plain_name(headers[i]) == wanted]
    identical = [i for i in equal if headers[i] == name.strip()]
    return identical or equal or [i for i in containing if wanted in map(plain_name, short_names(headers[i]))]


def _is_data(cell: str) -> bool:
    return is_number(cell) or stamp_kind(cell) is not None


def _is_alike(cell: str, other: str) -> bool:
    """Return whether the cell is data, and is a time or a number as the other is, if that is data too."""
    return _is_data(cell) and (not _is_data(other) or (stamp_kind(cell) is None) == (stamp_kind(other) is None))


def _stripped(row: list[str]) -> list[str]:
    return [cell.strip() for cell in row]


def _trimmed(row: list[str]) -> list[str]:
    """Return the row without the empty cells at its end."""
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def read_table(path: Path, column: Name | None = None, sheet: str | None = None) -> DataTable:
    """Read a table whose header is the row that names `column`, or else is found above the first row of data."""
    rows = _cached_rows(path, sheet, _digest(path))
    first = next(_filled_rows(rows), None)
    if first is None:
        raise InputError(f"{path} is empty.")
    _, first_cells = first
    if path.suffix.lower() == ".epw" and first_cells[0] == "LOCATION":
        table = _table_under(path, rows, _header_line(path, rows))
        return replace(table, headers=[EPW_HEADERS.get(index + 1, "") for index in range(len(table.headers))])
    line = _line_that_names(rows, column) if isinstance(column, str) else None
    if line is None:
        line = _header_line(path, rows)
    table = _table_under(path, rows, line)
    return _with_whole_stamps(table) if rows.spaced else table


def _digest(path: Path) -> bytes | None:
    with contextlib.suppress(OSError), path.open("rb") as file:  # `file_rows` says what is wrong
        return hashlib.file_digest(file, "sha1").digest()
    return None


@functools.lru_cache(maxsize=2)
def _cached_rows(path: Path, sheet: str | None, _digest: bytes | None) -> Rows:
    """Return the file's rows. A case often reads several columns, and the digest keeps the cache current."""
    return file_rows(path, sheet)


def _filled_rows(rows: Rows) -> Iterator[Row]:
    """Yield the rows that are not blank, with their cells stripped."""
    for line, row in rows.read():
        cells = _stripped(row)
        if any(cells):
            yield line, cells


def _line_that_names(rows: Rows, column: str) -> int | None:
    """Return the line that names the column. A title may do so too, so the first of the fullest rows wins."""
    cells_by_line: dict[int, int] = {}
    data_rows = 0
    for line, row in itertools.islice(_filled_rows(rows), HEADER_ROWS):
        is_data_row = column.isdecimal() and _is_data(row[0])  # its values may equal a name that is a number
        if _matches(row, column) and not all(map(_is_data, row)) and not is_data_row:
            cells_by_line[line] = len(row) - row.count("")
        elif cells_by_line and _is_data(row[0] or row[-1]):
            data_rows += 1
            if data_rows > SAMPLED_ROWS:
                break
    return max(cells_by_line, key=cells_by_line.__getitem__, default=None)


def _header_line(path: Path, rows: Rows) -> int:
    """Return the line of the row with the most names, of those just above the data.

    If there is no header, return minus the line of the first row of data.
    """
    top = list(itertools.islice(_filled_rows(rows), HEADER_ROWS // 10))
    is_typical, width = _typical_row_test(path, [row for _, row in top])
    first = next(index for index, (_, row) in enumerate(top) if is_typical(row))
    best_line = -top[first][0]
    most_names = 0
    for index in range(max(first - 6, 0), first):
        line, row = top[index]
        names = {cell for cell in row if cell and not _is_data(cell) and not _looks_like_unit(cell)}
        data_cells = sum(map(_is_data, row))
        least_width: float = width
        if rows.spaced:
            fits = width - 1 <= len(row) <= width
        else:
            if index == first - 1:  # a short row right above the data is still the header, and then an error
                least_width = max(width / 2, 2)
            fits = len(row) >= least_width and 2 * data_cells < width
        if fits and names and 2 * len(names) >= least_width - 1:
            if len(names) >= most_names:
                best_line = line
                most_names = len(names)
        elif 2 * data_cells >= len(row) > 2:
            # The names above were those of a small table about the site, so any later header wins.
            most_names = 0
    return best_line


def _looks_like_unit(cell: str) -> bool:
    return (is_unit(cell) and len(cell) > 1) or bool(re.fullmatch(r"-+|\[.*\]|\(.*\)|\w{1,3}/\w{1,3}", cell))


def _typical_row_test(path: Path, rows: list[list[str]]) -> tuple[Callable[[list[str]], bool], int]:
    """Return a test for rows that have their data where the last rows mostly do, and the width of those data."""
    count = min(max(len(rows) // 2, 2), SAMPLED_ROWS)
    last = [row for row in rows[-count:] if any(map(_is_data, row))]
    if not last:
        raise InputError(f"{path} has no rows of numbers.")
    usual_width = np.median([len(_trimmed(row)) for row in last[-9:]])
    last = [row for row in last if len(_trimmed(row)) >= usual_width / 2][-50:]
    data_counts = Counter(i for row in last[-9:] for i, cell in enumerate(row) if _is_data(cell))
    data_columns = [i for i, cells in data_counts.items() if 2 * cells >= max(data_counts.values())]
    lead = min(data_columns)

    def data_cells(row: list[str]) -> int:
        return sum(_is_data(row[i]) for i in data_columns if i < len(row))

    example = next(row for row in reversed(last) if data_cells(row))
    example_lead = example[lead] if lead < len(example) else ""

    def is_typical(row: list[str]) -> bool:
        if row is example:
            return True
        same_start = [bool(cell) for cell in row[:lead]] == [bool(cell) for cell in example[:lead]]
        return data_cells(row) / len(data_columns) > 0.6 and same_start and _is_alike(row[lead], example_lead)

    return is_typical, max(data_columns) + 1


def _table_under(path: Path, rows: Rows, header_line: int) -> DataTable:
    """Return the table under the header on that line. Without a header, the line is minus that of the first data."""
    above = []
    headers: list[str] = []
    remaining = _filled_rows(rows)
    for line, row in remaining:
        if line < abs(header_line):
            above.append(row)
            continue
        if line == header_line:
            headers = row
        elif header_line < 0:
            remaining = itertools.chain([(line, row)], remaining)
        break
    following = list(itertools.islice(remaining, SAMPLED_ROWS))
    start = next((i for i, (_, row) in enumerate(following[:6]) if any(map(_is_data, row[:2]))), None)
    if start is None:
        start = next((i for i, (_, row) in enumerate(following) if any(map(_is_data, row))), None)
    if start is None:
        raise InputError(f"{path} has headers but no rows of numbers.")
    sample = [(line, row) for line, row in following[start:] if row != headers]
    if not headers:
        headers = [""] * max(len(row) for _, row in sample if any(map(_is_data, row)))
    return DataTable(
        path=path,
        rows=rows,
        above=above,
        headers=headers,
        below=[row for _, row in following[:start]],
        first_line=sample[0][0],
        sample=sample,
    )


def _with_whole_stamps(table: DataTable) -> DataTable:
    """Rejoin a date and its time that stand under one header, in a table whose cells are separated by blanks."""
    _, row = table.sample[0]
    kinds = [stamp_kind(cell) for cell in row]
    date = next((i for i in range(len(row) - 1) if kinds[i : i + 2] == ["date", "clock"]), None)
    if date is None or len(row) != len(table.headers) + 1:
        return table
    clock = date + 1

    def rejoined(line: int, cells: list[str]) -> Row:
        if line >= table.first_line and len(cells) > clock and re.search(r"\d:\d", cells[clock]):
            cells = [*cells[:date], f"{cells[date]} {cells[clock]}", *cells[clock + 1 :]]
        return line, cells

    rows = replace(table.rows, read=lambda: itertools.starmap(rejoined, table.rows.read()))
    return replace(table, rows=rows, sample=list(itertools.starmap(rejoined, table.sample)))
