"""The one table reader: named columns from a text file or a workbook, as people and loggers save them."""

import codecs
import csv
import functools
import io
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from heatfield.errors import InputError, suggest

HEADER_ROWS = 200  # how far down a header is looked for
_UNIT_SUFFIX = re.compile(r"\s*[(\[]([^\[\]]*)[)\]]$")
_DATA = re.compile(r"[-+.,(]?\d")


def read_text(path: Path) -> str:
    """Decode a file as its byte-order mark says, else as UTF-8, else as Windows-1252."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif raw[:200].count(0) > len(raw[:200]) / 4:  # UTF-16 without its mark
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def plain_name(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@dataclass(frozen=True)
class Column:
    """`cells` are by line number. `unit` is what the header's brackets or a row of units says, if anything."""

    path: Path
    header: str
    unit: str | None
    cells: dict[int, str]

    def fault(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: '{self.cells[line]:.40}' under '{self.header}' {problem}")


@dataclass(frozen=True, eq=False)
class DataTable:
    """The rows from the header down, by line number. Get one with `read_table`."""

    path: Path
    headers: list[str]
    units: list[str]
    rows: dict[int, list[str]]

    def column(self, name: str) -> Column:
        found = _matches(self.headers, name)
        if not found:
            raise InputError(f"{self.path} has no column '{name}'. {suggest(name, filter(None, self.headers))}")
        if len(found) > 1:
            raise InputError(f"{self.path} has {len(found)} columns named '{name}'; rename all but one.")
        index = found[0]
        bracketed = _UNIT_SUFFIX.search(unicodedata.normalize("NFKC", self.headers[index]))
        unit = bracketed[1] if bracketed else self.units[index].strip("()[]") if index < len(self.units) else None
        cells = {line: row[index] for line, row in self.rows.items() if index < len(row) and row[index]}
        return Column(self.path, self.headers[index], unit or None, cells)

    def has(self, name: str) -> bool:
        return bool(_matches(self.headers, name))


def _matches(headers: list[str], name: str) -> list[int]:
    """A name need not repeat the unit in a header's brackets."""
    wanted, names = plain_name(name), [plain_name(header) for header in headers]
    exact = [i for i, header in enumerate(names) if header == wanted]
    return exact or [i for i, header in enumerate(names) if _UNIT_SUFFIX.sub("", header) == wanted]


def read_table(path: Path, column: str, sheet: str | None = None) -> DataTable:
    """The header is the last row above the data that names `column`. Titles above it are passed over."""
    status = path.stat() if path.is_file() else None
    rows = _rows(path, sheet, status and (status.st_mtime_ns, status.st_size))
    top = list(rows.items())[:HEADER_ROWS]
    named = [line for line, row in top if _matches(row, column)]
    if not named:
        texts = [row for _, row in top if not any(_DATA.match(cell) for cell in row)] or [row for _, row in top]
        likely = max(texts, key=lambda row: len(set(row)), default=[])
        if not likely:
            raise InputError(f"{path} is empty.")
        raise InputError(f"{path} has no column '{column}'. {suggest(column, filter(None, likely))}")
    header = max(named, key=lambda line: sum(map(bool, rows[line])))
    headers, below = rows[header], [line for line in rows if line > header]
    start = next((i for i, line in enumerate(below[:6]) if any(_DATA.match(cell) for cell in rows[line][:2])), None)
    if start is None:
        start = next((i for i, line in enumerate(below) if any(_DATA.match(cell) for cell in rows[line])), len(below))
    body = {line: rows[line] for line in below[start:] if rows[line] != headers}
    if not body:
        raise InputError(f"{path} has headers but no rows of numbers.")
    for line, row in body.items():
        if any(_DATA.match(cell) for cell in row[len(headers) :]):
            raise InputError(
                f"{path}, line {line}: there are more cells than headers. If commas serve both as separator and "
                "as decimal mark, save the table with semicolons."
            )
    return DataTable(path, headers, rows[below[0]] if start else [], body)


@functools.lru_cache(maxsize=4)
def _rows(path: Path, sheet: str | None, _version: object) -> dict[int, list[str]]:
    if path.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{path}: save the table as .xlsx or .csv.")
    rows = _sheet_rows(path, sheet) if path.suffix.lower() in (".xlsx", ".xlsm") else _text_rows(path)
    stripped = {line: [cell.strip() for cell in row] for line, row in rows.items()}
    return {line: row for line, row in stripped.items() if any(row)}


def _text_rows(path: Path) -> dict[int, list[str]]:
    text = re.sub(r"(?m)^(```.*|sep=.)$", "", read_text(path).replace("\0", ""))
    sample = [line for line in text[:200_000].split("\n")[:400] if line.strip()]

    def agreement(mark: str) -> tuple[int, bool]:
        """How many lines have the usual number of this mark. Commas lose ties, since they may be decimal."""
        counts = Counter(re.sub(r'"[^"]*"', "", line).count(mark) for line in sample)
        return max((lines for count, lines in counts.items() if count), default=0), mark != ","

    delimiter = max("\t;,", key=agreement)
    if not agreement(delimiter)[0]:
        is_one_column = all(len(line.split()) == 1 for line in sample if _DATA.match(line.strip()))
        lines = enumerate(text.split("\n"), start=1)
        return {number: [line] if is_one_column else line.split() for number, line in lines}
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        return {reader.line_num: row for row in reader}  # noqa: B035
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: this is not a table ({error}).") from None


def _sheet_rows(path: Path, sheet: str | None) -> dict[int, list[str]]:
    import openpyxl

    def text(value: object) -> str:
        return "" if value is None else f"{value:.17e}" if isinstance(value, float) else str(value)

    try:
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            if sheet is not None and sheet not in book.sheetnames:
                raise InputError(f"{path} has no sheet '{sheet}'. {suggest(sheet, book.sheetnames)}")
            rows = (book[sheet] if sheet else book.worksheets[0]).iter_rows(values_only=True)
            return {number: [text(value) for value in row] for number, row in enumerate(rows, start=1)}
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in a dozen different ways
        raise InputError(f"Cannot read {path} as a workbook: {error}.") from None
