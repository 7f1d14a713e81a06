"""A text file or a workbook as rows of cells, as people and loggers save them."""

import codecs
import csv
import datetime
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heatfield.errors import InputError, ignored_warnings, suggest
from heatfield.inputs.spellings import meanings

SAMPLED_LINES = 200  # at each end, to tell the separator
COMMA_WEIGHT = 0.6  # commas count for less than other separators, since they may be decimal marks
_DIGIT_FIRST = re.compile(r'\s*"?[-+.,(]?\d')
_WORKBOOKS = (".xlsx", ".xlsm")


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


@dataclass(frozen=True)
class Rows:
    """The rows of a file, before its header is known.

    Attributes:
        read: A function that goes through the rows from the start, and gives each one's line number and cells.
        delimiter: The character between the cells, if there is one.
        spaced: Whether only blanks separate the cells.
        ignored: Descriptions of what is left out, such as a workbook's other sheets.
    """

    read: Callable[[], Iterator[tuple[int, list[str]]]]
    delimiter: str = ""
    spaced: bool = False
    ignored: tuple[str, ...] = ()


def file_rows(path: Path, sheet: str | None) -> Rows:
    suffix = path.suffix.lower()
    if suffix in _WORKBOOKS:
        return _sheet_rows(path, sheet)
    # Some loggers call their tab-separated text .xls.
    if suffix in (".xls", ".ods") and not re.match(r"[^<\0]*\t[^\0]*$", read_text(path)[:2000]):
        raise InputError(f"{path}: save the table as .xlsx or .csv.")
    return _text_rows(path)


def _text_rows(path: Path) -> Rows:
    # Some loggers begin every line with a byte-order mark.
    lines = read_text(path).replace("\0", "").replace("\ufeff", "").split("\n")
    # Markdown's fences and Excel's "sep=;" are no part of the table.
    indices = range(len(lines))
    for index in (*indices[:SAMPLED_LINES], *indices[-SAMPLED_LINES:]):
        lines[index] = re.sub(r"^(```.*|sep=.)$", "", lines[index])
    sample = [line for line in lines[-SAMPLED_LINES:] if line.strip()]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in sample if re.search(r"\d", line)]

    def agreement(mark: str) -> int:
        """Return how many lines have the commonest number of this mark, other than none."""
        counts = Counter(line.count(mark) for line in unquoted if mark in line)
        return max(counts.values(), default=0)

    delimiter = max("\t;|,", key=lambda mark: agreement(mark) * (COMMA_WEIGHT if mark == "," else 1))
    data = [line for line in sample if _DIGIT_FIRST.match(line)]
    if agreement(delimiter) > len(data) / 4:
        return Rows(lambda: _delimited(path, lines, delimiter), delimiter)
    if all(len(line.split()) == 1 for line in data):
        return Rows(lambda: ((number, [line]) for number, line in enumerate(lines, start=1)))
    return Rows(lambda: enumerate(map(_words, lines), start=1), spaced=True)


def _words(line: str) -> list[str]:
    """Split a line at its blanks. Quotes may hold blanks, and a unit in brackets stays with the word before it."""
    if "M" in line:  # AM and PM stay with their time
        line = re.sub(r"(?<=:\d\d) +(?=[AP]M\b)", "", line)
    if '"' not in line and "(" not in line and "[" not in line and not line.startswith("#"):
        return line.split()
    words = re.findall(r'(?:"[^"]*"|[^\s(\["]+|[(\["])(?:\s*\([^)]*\)|\s*\[[^\]]*\])*', line.removeprefix("#"))
    return [word.replace('"', "") for word in words]


def _delimited(path: Path, lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    last = 0
    try:
        for row in reader:
            # A quoted cell may span several lines.
            first = last + 1
            last = reader.line_num
            if last > first and any(delimiter in line and _DIGIT_FIRST.match(line) for line in lines[first:last]):
                raise InputError(f"{path}, line {first}: a quote is never closed, so it would swallow the rows below.")
            yield first, row
    except csv.Error as error:
        raise InputError(f"{path}, line {last + 1}: this is not a table ({error}).") from None


def _sheet_rows(path: Path, sheet: str | None) -> Rows:
    import openpyxl

    try:
        with path.open("rb") as file, ignored_warnings():  # they are about styles
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            if sheet is not None and sheet not in book.sheetnames:
                raise InputError(f"{path} has no sheet '{sheet}'. {suggest(sheet, book.sheetnames)}")
            page = book[sheet] if sheet else book.worksheets[0]
            page.reset_dimensions()  # some programs state a size that is too small
            rows = [[_cell_text(cell.value) + _shown_unit(cell) for cell in row] for row in page.iter_rows()]
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in a dozen different ways
        raise InputError(f"Cannot read {path} as a workbook: {error}.") from None
    others = () if sheet else tuple(f"the sheet '{name}'" for name in book.sheetnames if name != page.title)
    return Rows(lambda: enumerate(rows, start=1), ignored=others)


def _shown_unit(cell: Any) -> str:
    """Return the unit that a cell's number format shows, as 0.0 "kW" does, after a blank. Return "" if it has none."""
    if not isinstance(cell.value, int | float) or cell.number_format in (None, "General"):
        return ""
    match = re.fullmatch(r'[#0,.]+((?:\\.|"[^"]*"| )+)', cell.number_format.split(";")[0])
    if not match:
        return ""
    unit = re.sub(r'["\\]', "", match[1]).strip()
    return f" {unit}" if meanings(unit) else ""


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.year <= 1900:  # a duration of a day or more, shown as a time
        # Excel counts a 29 February 1900 that never was.
        epoch_day = 31 if value < datetime.datetime(1900, 3, 1) else 30
        value = value - datetime.datetime(1899, 12, epoch_day)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        return f"{value:.17e}"
    return "" if value is None else str(value)
