"""A column of a table against its time, in the units that the solver wants, and a note of how it was understood."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, suggest, warn
from heatfield.inputs.spellings import meanings
from heatfield.inputs.tables import screening
from heatfield.inputs.tables.columns import Column, plain_name
from heatfield.inputs.tables.layout import DataTable, Name, read_table
from heatfield.inputs.tables.numbers import numbers, warn_of_doubtful_marks, without_suffix
from heatfield.inputs.tables.stated_units import firm_statements, is_unit, stated_unit
from heatfield.inputs.tables.times import TimeKeys, column_kind, find_clock, find_temperature, row_times
from heatfield.inputs.units import bare_unit, convert, is_of_kind, parse_quantity

_UNIT_HEADER = re.compile(r"(?:.*[ _])?(?:units?|einheit|uom)(?:[ _]of[ _]measure(?:ment)?)?(?:[ _]?\d+)?")
_SENSOR_HEADER = re.compile(
    r"(?:entity|sensor|device|channel|station|variable|parameter|topic)(?:[ _]?(?:id|name))?|_field"
    r"|(?:var|tag)[ _]?name"
)


@dataclass(frozen=True)
class Understood:
    """What was made of a column. `span` is in the unit `against`, and `range` in `unit`."""

    file: str
    column: str
    stated_unit: str | None
    unit: str
    rows: int
    range: tuple[float, float]
    time: str = ""
    against: str = ""
    span: tuple[float, float] | None = None
    ignored: tuple[str, ...] = ()


_noted: ContextVar[list[Understood] | None] = ContextVar("noted", default=None)


@contextlib.contextmanager
def noted_series() -> Iterator[list[Understood]]:
    """Gather a note of each column that is read meanwhile."""
    notes: list[Understood] = []
    outer = _noted.set(notes)
    try:
        yield notes
    finally:
        _noted.reset(outer)


@dataclass(frozen=True)
class _Values:
    """A column's numbers, NaN in the rows that have none."""

    column: Column
    numbers: Array
    note: Understood


@dataclass(frozen=True)
class ColumnSource:
    """Where a series is, and whatever the file itself leaves open. The case-file reference explains each.

    A `unit` asked of it may be None, for the SI unit of whatever the file states; or "", for its numbers as they stand.
    """

    file: Path
    column: Name
    time: Name | Sequence[Name] | None = None
    unit: str | None = None
    time_unit: str | None = None
    start: object = None
    dates: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    skip_invalid: bool = False
    missing: Sequence[float | str] | None = None
    timezone: str | None = None
    interval: float | None = None
    rows: Mapping[str, str] = field(default_factory=dict)
    takes_percent: bool = False  # as a bare number, since the case scales it

    def values(self, unit: str | None) -> Array:
        """The column alone."""
        return np.array(list(self.by_line(unit).values()))

    def by_line(self, unit: str | None) -> dict[int, float]:
        table = read_table(self.file, self.column, self.sheet)
        columns, left_out = self._columns(table, [])
        values = self._values(table, columns, unit, left_out, np.ones(1, bool))
        found = ~np.isnan(values.numbers)
        _note(values.note)
        return dict(zip(values.column.lines[found].tolist(), values.numbers[found].tolist(), strict=True))

    def series(self, unit: str | None, against: str = "s") -> tuple[Array, Array]:
        """Times (or, with `against`, temperatures) and values. Timestamps count from the earliest row."""
        table = read_table(self.file, self.column, self.sheet)
        index, interval = table.index(self.column), self._interval(table)
        if against != "s":
            roles = {"number": find_temperature(table, self.time, index)}
        else:
            roles = {} if interval else find_clock(table, self.time, index).roles
        columns, left_out = self._columns(table, list(roles.values()))
        clock = {role: columns[i] for role, i in roles.items()}
        arguments, understood = self._arguments(table, clock, interval, against, columns[index])
        values, found = self._values(table, columns, unit, left_out, ~np.isnan(arguments)), list(clock.values())
        has_value, ignored = ~np.isnan(values.numbers), values.note.ignored
        if np.any(lost := has_value & np.isnan(arguments)):
            if not self.skip_invalid:
                lead = min(found, key=lambda column: bool(column.cells[np.argmax(lost)]))
                raise lead.fault(
                    np.argmax(lost), "is no time, though the row has a value. Mend it, or set skip_invalid = true."
                )
            ignored += (f"{lost.sum()} row(s) without a time",)
        rows = np.flatnonzero(has_value & ~lost)
        if not len(rows):
            raise InputError(f"{self.file} has no row with both a time and a value under '{values.column.header}'.")
        rows = rows[screening.in_order(values.column[rows], arguments[rows])]
        if against == "s":
            screening.warn_of_uneven_times(values.column[rows], arguments[rows])
            screening.warn_of_wild_values(values.column[rows], values.numbers[rows])
        time = " and ".join(f"'{column.header}'" for column in found)
        time = ", ".join(filter(None, [time, understood, "rows sorted" * bool(np.any(np.diff(rows) < 0))]))
        span = float(arguments[rows[0]]), float(arguments[rows[-1]])
        _note(replace(values.note, rows=len(rows), time=time, against=against, span=span, ignored=ignored))
        return arguments[rows], values.numbers[rows]

    def _interval(self, table: DataTable) -> float | None:
        """As given; or as a LabVIEW file without times states it."""
        if self.interval and self.time is not None:
            raise InputError("give either time or interval.")
        stated = [row[1] for row in table.above if row[0] == "Delta_X" and len(row) > 1]
        if self.interval or self.time is not None or not stated or column_kind(table.previews[0]):
            return self.interval
        return parse_quantity(stated[-1].replace(",", "."), "s")

    def _arguments(
        self, table: DataTable, clock: dict[str, Column], interval: float | None, against: str, values: Column
    ) -> tuple[Array, str]:
        if against != "s":
            column = clock["number"]
            unit = self.time_unit or stated_unit(column, against, "time_unit", beside=table.headers) or against
            origin = 0.0 if self.start is None else parse_quantity(self.start, against)
            return convert(numbers(column, self.decimal, _sample(table)), unit, against) - origin, f"in {unit}"
        if interval:
            if np.any(skips := np.diff(values.lines) > np.diff(values.lines).min(initial=10**9)) and not self.rows:
                warn(f"{self.file.name}: the lines before line {values.lines[np.argmax(skips) + 1]} take no time.")
            origin = 0.0 if self.start is None else parse_quantity(self.start, "s")
            return interval * np.arange(len(values.cells)) - origin, f"a row every {interval:g} s"
        keys = TimeKeys(
            self.time_unit or _time_unit_above(table, clock), self.start, self.dates, self.timezone, self.decimal
        )
        times = row_times(clock, keys, _sample(table))
        return times.seconds, times.understood

    def _columns(self, table: DataTable, more: list[int]) -> tuple[dict[int, Column], list[str]]:
        """In one pass over the file: the values, the columns at `more` and those that qualify the values, in the rows
        that are chosen. And what that leaves out.
        """
        index, filters = table.index(self.column), {table.index(name): value for name, value in self.rows.items()}
        labview = [0] * (table.headers[0] == "X_Value")
        wanted = [index, *more, *filters, *_unit_column(table, index), *_sensor_columns(table, index), *labview]
        wanted = list(dict.fromkeys(wanted))
        columns = dict(zip(wanted, table.columns(wanted), strict=True))
        chosen = self._chosen(columns, filters)
        left_out = [*table.rows.ignored, *[f"{np.sum(~chosen)} other row(s)"] * (not chosen.all())]
        if labview:  # each segment has a header of its own, whose rows begin with a word
            chosen &= np.array([not cell[:1].isalpha() and cell[:1] != "*" for cell in columns[0].cells])
        return columns if chosen.all() else {i: column[chosen] for i, column in columns.items()}, left_out

    def _values(
        self, table: DataTable, columns: dict[int, Column], unit: str | None, ignored: list[str], timed: Array
    ) -> _Values:
        """A row that is not `timed`, such as an event or a footer, may hold words."""
        index = table.index(self.column)
        cells, suffix = without_suffix(columns[index])
        column = replace(columns[index], cells=cells)
        found = self._numbers(table, column, timed)
        has_value = ~np.isnan(found)
        ignored = ignored + [f"{np.sum(~has_value)} row(s) without a value"] * (not has_value.all())
        for i in _sensor_columns(table, index):
            _require_one_sensor(columns[i][has_value])
        stated = [suffix, *(text for i in _unit_column(table, index) for text in _single_unit(columns[i][has_value]))]
        written, target = self._units(table, column, unit, [*filter(None, stated), *_labview_unit(table, index)])
        found = convert(found, written, target) if written and target is not None else found
        extremes = float(np.nanmin(found)), float(np.nanmax(found))
        shown = (unit or "") if target is None else target
        note = Understood(
            file=self.file.name,
            column=column.header,
            stated_unit=written,
            unit=shown,
            rows=int(has_value.sum()),
            range=extremes,
            ignored=tuple(ignored),
        )
        return _Values(column, found, note)

    def _chosen(self, columns: dict[int, Column], filters: dict[int, str]) -> Array:
        chosen = np.ones(len(next(iter(columns.values())).cells), bool)
        for index, value in filters.items():
            if not np.any(chosen := chosen & (columns[index].cells == value)):
                choices = suggest(value, dict.fromkeys(columns[index].cells))
                raise InputError(f"{self.file}: no row has '{value}' under '{columns[index].header}'. {choices}")
        return chosen

    def _numbers(self, table: DataTable, column: Column, timed: Array) -> Array:
        found, codes = numbers(column, self.decimal, _sample(table)), self.missing or ()
        if self.decimal is None and len(found):
            warn_of_doubtful_marks(column, _sample(table), table.rows.delimiter)
        words = {code for code in codes if isinstance(code, str)}
        is_listed = np.isin(found, [code for code in codes if not isinstance(code, str)])
        if words:
            is_listed |= np.fromiter(map(words.__contains__, column.cells), bool)
        is_word = np.isnan(found) & (column.cells != "") & ~is_listed & timed
        found[is_listed] = np.nan
        is_code = screening.missing_codes(found) & (self.missing is None or len(codes) > 0)
        if is_word.any() and not self.skip_invalid:
            raise column.fault(
                np.argmax(is_word), "is not a number. Mend it, or set skip_invalid = true to pass over such rows."
            )
        if is_code.any() and not self.skip_invalid:
            code = f"{found[np.argmax(is_code)]:g}"
            remedy = f"Set missing = [{code}] to pass over such rows, or missing = [] if it is a true value."
            raise column.fault(np.argmax(is_code), f"looks like a code for no reading. {remedy}")
        if is_code.any():
            row = np.argmax(is_code)
            warn(f"{self.file.name}, line {column.lines[row]}: {column.cells[row]} is taken to mean no reading.")
        found[is_code] = np.nan
        if np.isnan(found).all():
            raise InputError(f"{self.file} has no numbers under '{column.header}'.")
        return found

    def _units(
        self, table: DataTable, column: Column, unit: str | None, more: list[str]
    ) -> tuple[str | None, str | None]:
        """The unit of the numbers as written, and the one to convert them to, if any. The case's own counts first."""
        if self.unit:
            return self.unit, bare_unit(self.unit) if unit is None else unit
        if unit == "" or (self.takes_percent and any("%" in meanings(t) for t in [*more, *firm_statements(column)])):
            written = next(filter(is_unit, [*more, *firm_statements(column)]), None)
            if written and unit == "" and not {*meanings(written)} & {bare_unit(written), "K"}:
                warn(f"{self.file.name}: '{column.header}' is in {written}, but is taken as it stands.")
            return written, None
        written = stated_unit(column, unit, "unit", more, table.headers)
        if not written and unit == "degC":
            _require_no_scale_above(table, column)
        return written, bare_unit(written) if written and unit is None else unit


def _note(understood: Understood) -> None:
    if (notes := _noted.get()) is not None and understood not in notes:
        notes.append(understood)


def _sample(table: DataTable) -> list[str]:
    return [cell for _, row in table.sample for cell in row]


def _unit_column(table: DataTable, index: int) -> list[int]:
    """A column of units belongs to the values just before it or, if it is the only one, to any."""
    found = [i for i, header in enumerate(table.headers) if i != index and _UNIT_HEADER.fullmatch(plain_name(header))]
    found = [i for i in found if column_kind(table.previews[i]) is None]
    numeric = [i for i, column in enumerate(table.previews) if column_kind(column) == "number"]
    is_own = {
        i: index == i - 1 or (len(found) == 1 and (i - 1 not in numeric[1:]) and (index == i + 1 or len(numeric) <= 2))
        for i in found
    }
    return [i for i in found if is_own[i]][-1:]


def _sensor_columns(table: DataTable, index: int) -> list[int]:
    return [i for i, header in enumerate(table.headers) if _SENSOR_HEADER.fullmatch(plain_name(header)) and i != index]


def _single_unit(column: Column) -> list[str]:
    units = [cell for cell in dict.fromkeys(column.cells) if cell]
    if len(units) > 1:
        row = np.argmax(column.cells == units[1])
        example = f'rows = {{ "{column.header}" = "{units[0]}" }}'
        raise column.fault(row, f"differs from the {units[0]} above it. Choose some rows, as {example}.")
    return units


def _require_one_sensor(column: Column) -> None:
    if len(names := [cell for cell in dict.fromkeys(column.cells) if cell]) > 1 and len(names) < len(column.cells):
        raise InputError(
            f"{column.path} holds {len(names)} series, told apart by '{column.header}'. Choose one, as "
            f'rows = {{ "{column.header}" = "{names[0]}" }}. {suggest("", names)}'
        )


def _labview_unit(table: DataTable, index: int) -> list[str]:
    return [row[index] for row in table.above if row[0] == "Y_Unit_Label" and index < len(row) and row[index]][-1:]


def _time_unit_above(table: DataTable, clock: dict[str, Column]) -> str | None:
    lines = map(" ".join, table.above if "number" in clock and not firm_statements(clock["number"]) else [])
    found = [words[1] for line in lines if (words := re.search(r"(?i)\b(?:time|x)[ _]?units?\W+(\w+)", line))]
    return next((unit for unit in found if is_of_kind(unit, "s")), None)


def _require_no_scale_above(table: DataTable, column: Column) -> None:
    for line in map(" ".join, table.above):
        if found := re.search(r"(?i)fahrenheit|kelvin|[°º] ?F\b|\bdeg(?:rees)? ?F\b|\bunits?\W+[FK]\b", line):
            raise InputError(
                f"{column.path} says '{found[0]}' above its header, but gives no unit for '{column.header}'. State it, "
                'as unit = "degF" or "degC".'
            )
