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
from heatfield.inputs.tables.numbers import numbers, warn_of_ambiguous_marks, without_suffix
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
    """A note of how a column was read, for the result to show.

    `range` holds the extreme values, in `unit`. `span` holds the first and last time or temperature, in the unit
    `against`. `time` says how the times were read, and `ignored` lists what was left out.
    """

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
    """Collect a note of each column that is read inside the `with` block."""
    notes: list[Understood] = []
    outer = _noted.set(notes)
    try:
        yield notes
    finally:
        _noted.reset(outer)


@dataclass(frozen=True)
class _Values:
    """A column's numbers, with shape (rows,) and NaN in the rows that have none."""

    column: Column
    numbers: Array
    note: Understood


@dataclass(frozen=True)
class ColumnSource:
    """Where a series is, and whatever the file itself leaves open. The case-file reference explains each field.

    The methods take the `unit` in which to return the values. None asks for the SI unit of whatever the file states,
    and "" for the numbers as they stand.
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
    takes_percent: bool = False  # a percentage stays a bare number, since the case scales it

    def values(self, unit: str | None) -> Array:
        """Return the column's values, without times."""
        return np.array(list(self.by_line(unit).values()))

    def by_line(self, unit: str | None) -> dict[int, float]:
        """Return the column's values by their line in the file."""
        table = read_table(self.file, self.column, self.sheet)
        columns, ignored = self._columns(table, [])
        values = self._values(table, columns, unit, ignored, has_time=np.ones(1, bool))
        has_value = ~np.isnan(values.numbers)
        _note(values.note)
        return dict(zip(values.column.lines[has_value].tolist(), values.numbers[has_value].tolist(), strict=True))

    def series(self, unit: str | None, against: str = "s") -> tuple[Array, Array]:
        """Return the rising times, or temperatures if `against` is their unit, and the values at them.

        Timestamps count from the earliest row.
        """
        table = read_table(self.file, self.column, self.sheet)
        index = table.index(self.column)
        interval = self._interval(table)
        if against != "s":
            roles = {"number": find_temperature(table, self.time, index)}
        elif interval:
            roles = {}
        else:
            roles = find_clock(table, self.time, index).roles
        columns, left_out = self._columns(table, list(roles.values()))
        clock = {role: columns[i] for role, i in roles.items()}
        arguments, understood = self._arguments(table, clock, interval, against, columns[index])
        has_time = ~np.isnan(arguments)
        values = self._values(table, columns, unit, left_out, has_time)
        has_value = ~np.isnan(values.numbers)

        ignored = values.note.ignored
        untimed = np.flatnonzero(has_value & ~has_time)
        if len(untimed):
            if not self.skip_invalid:
                row = untimed[0]
                empty = [column for column in clock.values() if not column.cells[row]]
                at_fault, *_ = empty or clock.values()
                raise at_fault.fault(
                    row, "is no time, though the row has a value. Mend it, or set skip_invalid = true."
                )
            ignored += (f"{len(untimed)} row(s) without a time",)
        rows = np.flatnonzero(has_value & has_time)
        if not len(rows):
            raise InputError(f"{self.file} has no row with both a time and a value under '{values.column.header}'.")
        rows = rows[screening.in_order(values.column[rows], arguments[rows])]
        if against == "s":
            screening.warn_of_uneven_times(values.column[rows], arguments[rows])
            screening.warn_of_spikes(values.column[rows], values.numbers[rows])

        remarks = [" and ".join(f"'{column.header}'" for column in clock.values()), understood]
        if np.any(np.diff(rows) < 0):
            remarks.append("rows sorted")
        time = ", ".join(filter(None, remarks))
        span = float(arguments[rows[0]]), float(arguments[rows[-1]])
        _note(replace(values.note, rows=len(rows), time=time, against=against, span=span, ignored=ignored))
        return arguments[rows], values.numbers[rows]

    def _interval(self, table: DataTable) -> float | None:
        """Return the time between rows that the case gives, or that a LabVIEW file without times states."""
        if self.interval and self.time is not None:
            raise InputError("give either time or interval.")
        stated = [row[1] for row in table.above if row[0] == "Delta_X" and len(row) > 1]
        if self.interval or self.time is not None or not stated or column_kind(table.previews[0]):
            return self.interval
        return parse_quantity(stated[-1].replace(",", "."), "s")

    def _arguments(
        self, table: DataTable, clock: dict[str, Column], interval: float | None, against: str, values: Column
    ) -> tuple[Array, str]:
        """Return each row's time or temperature, and a note of how they were read."""
        if against != "s":
            column = clock["number"]
            unit = self.time_unit or stated_unit(column, against, "time_unit", beside=table.headers) or against
            origin = 0.0 if self.start is None else parse_quantity(self.start, against)
            temperatures = numbers(column, self.decimal, _sample_cells(table))
            return convert(temperatures, unit, against) - origin, f"in {unit}"
        if interval:
            line_steps = np.diff(values.lines)
            skips = line_steps > line_steps.min(initial=10**9)
            if skips.any() and not self.rows:
                warn(f"{self.file.name}: the lines before line {values.lines[np.argmax(skips) + 1]} take no time.")
            origin = 0.0 if self.start is None else parse_quantity(self.start, "s")
            return interval * np.arange(len(values.cells)) - origin, f"a row every {interval:g} s"
        keys = TimeKeys(
            time_unit=self.time_unit or _time_unit_above(table, clock),
            start=self.start,
            dates=self.dates,
            timezone=self.timezone,
            decimal=self.decimal,
        )
        times = row_times(clock, keys, _sample_cells(table))
        return times.seconds, times.understood

    def _columns(self, table: DataTable, more: list[int]) -> tuple[dict[int, Column], list[str]]:
        """Read the values, the columns that qualify them and the columns at `more`, in the rows that the case chooses.

        Return the columns by their index, and descriptions of what was left out.
        """
        index = table.index(self.column)
        filters = {table.index(name): value for name, value in self.rows.items()}
        is_labview = table.headers[0] == "X_Value"
        wanted = [index, *more, *filters, *_unit_column(table, index), *_sensor_columns(table, index)]
        if is_labview:
            wanted.append(0)
        wanted = list(dict.fromkeys(wanted))
        columns = dict(zip(wanted, table.columns(wanted), strict=True))
        chosen = self._chosen_rows(columns, filters)
        ignored = list(table.rows.ignored)
        if not chosen.all():
            ignored.append(f"{np.sum(~chosen)} other row(s)")
        if is_labview:  # each segment has a header of its own, whose rows begin with a word
            chosen &= np.array([not cell[:1].isalpha() and cell[:1] != "*" for cell in columns[0].cells])
        if not chosen.all():
            columns = {i: column[chosen] for i, column in columns.items()}
        return columns, ignored

    def _values(
        self, table: DataTable, columns: dict[int, Column], unit: str | None, ignored: list[str], has_time: Array
    ) -> _Values:
        """Convert the column of values to `unit`. A row without a time, such as a footer, may hold words."""
        index = table.index(self.column)
        cells, suffix = without_suffix(columns[index])
        column = replace(columns[index], cells=cells)
        values = self._numbers(table, column, has_time)
        has_value = ~np.isnan(values)
        if not has_value.all():
            ignored = [*ignored, f"{np.sum(~has_value)} row(s) without a value"]
        for i in _sensor_columns(table, index):
            _require_one_sensor(columns[i][has_value])

        statements = [suffix] if suffix else []
        for i in _unit_column(table, index):
            statements += _single_unit(columns[i][has_value])
        statements += _labview_unit(table, index)
        written, target = self._units(table, column, unit, statements)
        if written and target is not None:
            values = convert(values, written, target)
        note = Understood(
            file=self.file.name,
            column=column.header,
            stated_unit=written,
            unit=(unit or "") if target is None else target,
            rows=int(has_value.sum()),
            range=(float(np.nanmin(values)), float(np.nanmax(values))),
            ignored=tuple(ignored),
        )
        return _Values(column, values, note)

    def _chosen_rows(self, columns: dict[int, Column], filters: dict[int, str]) -> Array:
        """Return a mask of the rows that have the wanted cell in every column of `filters`."""
        chosen = np.ones(len(next(iter(columns.values())).cells), bool)
        for index, value in filters.items():
            chosen &= columns[index].cells == value
            if not chosen.any():
                choices = suggest(value, dict.fromkeys(columns[index].cells))
                raise InputError(f"{self.file}: no row has '{value}' under '{columns[index].header}'. {choices}")
        return chosen

    def _numbers(self, table: DataTable, column: Column, has_time: Array) -> Array:
        """Return the numbers as they are written, with NaN in the rows that have no reading."""
        values = numbers(column, self.decimal, _sample_cells(table))
        if self.decimal is None and len(values):
            warn_of_ambiguous_marks(column, _sample_cells(table), table.rows.delimiter)
        codes = self.missing or ()
        words = {code for code in codes if isinstance(code, str)}
        is_listed = np.isin(values, [code for code in codes if not isinstance(code, str)])
        if words:
            is_listed |= np.fromiter(map(words.__contains__, column.cells), bool)
        is_word = np.isnan(values) & (column.cells != "") & ~is_listed & has_time
        if is_word.any() and not self.skip_invalid:
            raise column.fault(
                np.argmax(is_word), "is not a number. Mend it, or set skip_invalid = true to pass over such rows."
            )
        values[is_listed] = np.nan

        is_code = screening.missing_codes(values)
        trusts_every_value = self.missing is not None and not codes
        if is_code.any() and not trusts_every_value:
            row = np.argmax(is_code)
            if not self.skip_invalid:
                code = f"{values[row]:g}"
                remedy = f"Set missing = [{code}] to pass over such rows, or missing = [] if it is a true value."
                raise column.fault(row, f"looks like a code for no reading. {remedy}")
            warn(f"{self.file.name}, line {column.lines[row]}: {column.cells[row]} is taken to mean no reading.")
            values[is_code] = np.nan
        if np.isnan(values).all():
            raise InputError(f"{self.file} has no numbers under '{column.header}'.")
        return values

    def _units(
        self, table: DataTable, column: Column, unit: str | None, more: list[str]
    ) -> tuple[str | None, str | None]:
        """Return the unit of the numbers as written, and the one to convert them to, if any.

        A unit that the case gives overrides the file's. `more` are statements of the unit from outside the header.
        """
        if self.unit:
            return self.unit, bare_unit(self.unit) if unit is None else unit
        statements = [*more, *firm_statements(column)]
        keeps_percent = self.takes_percent and any("%" in meanings(text) for text in statements)
        if unit == "" or keeps_percent:
            written = next(filter(is_unit, statements), None)
            if written and unit == "" and not {*meanings(written)} & {bare_unit(written), "K"}:
                warn(f"{self.file.name}: '{column.header}' is in {written}, but is taken as it stands.")
            return written, None
        written = stated_unit(column, unit, "unit", more, table.headers)
        if not written and unit == "degC":
            _require_no_scale_above(table, column)
        if written and unit is None:
            return written, bare_unit(written)
        return written, unit


def _note(understood: Understood) -> None:
    notes = _noted.get()
    if notes is not None and understood not in notes:
        notes.append(understood)


def _sample_cells(table: DataTable) -> list[str]:
    return [cell for _, row in table.sample for cell in row]


def _unit_column(table: DataTable, index: int) -> list[int]:
    """Return a list of at most one index: that of the column which holds the units of the values at `index`.

    A column of units belongs to the values just before it. If it is the only one, and follows no other values, it
    also belongs to the values just after it, or to the table's only values.
    """
    headed = [i for i, header in enumerate(table.headers) if i != index and _UNIT_HEADER.fullmatch(plain_name(header))]
    candidates = [i for i in headed if column_kind(table.previews[i]) is None]
    if index + 1 in candidates:
        return [index + 1]
    if len(candidates) != 1:
        return []
    (only,) = candidates
    numeric = [i for i, column in enumerate(table.previews) if column_kind(column) == "number"]
    follows_other_values = only - 1 in numeric[1:]  # the first numbers may be the time
    if not follows_other_values and (index == only + 1 or len(numeric) <= 2):
        return [only]
    return []


def _sensor_columns(table: DataTable, index: int) -> list[int]:
    """Return the indices of the columns that say which sensor a row belongs to."""
    return [i for i, header in enumerate(table.headers) if _SENSOR_HEADER.fullmatch(plain_name(header)) and i != index]


def _single_unit(column: Column) -> list[str]:
    """Return a list of the one unit in a column of units, or an empty list. Refuse a column that mixes units."""
    units = [cell for cell in dict.fromkeys(column.cells) if cell]
    if len(units) > 1:
        row = np.argmax(column.cells == units[1])
        example = f'rows = {{ "{column.header}" = "{units[0]}" }}'
        raise column.fault(row, f"differs from the {units[0]} above it. Choose some rows, as {example}.")
    return units


def _require_one_sensor(column: Column) -> None:
    names = [cell for cell in dict.fromkeys(column.cells) if cell]
    if 1 < len(names) < len(column.cells):
        raise InputError(
            f"{column.path} holds {len(names)} series, told apart by '{column.header}'. Choose one, as "
            f'rows = {{ "{column.header}" = "{names[0]}" }}. {suggest("", names)}'
        )


def _labview_unit(table: DataTable, index: int) -> list[str]:
    return [row[index] for row in table.above if row[0] == "Y_Unit_Label" and index < len(row) and row[index]][-1:]


def _time_unit_above(table: DataTable, clock: dict[str, Column]) -> str | None:
    """Return the unit that a line above the header gives for a count of time that states none itself."""
    if "number" not in clock or firm_statements(clock["number"]):
        return None
    for line in map(" ".join, table.above):
        match = re.search(r"(?i)\b(?:time|x)[ _]?units?\W+(\w+)", line)
        if match and is_of_kind(match[1], "s"):
            return match[1]
    return None


def _require_no_scale_above(table: DataTable, column: Column) -> None:
    for line in map(" ".join, table.above):
        if match := re.search(r"(?i)fahrenheit|kelvin|[°º] ?F\b|\bdeg(?:rees)? ?F\b|\bunits?\W+[FK]\b", line):
            raise InputError(
                f"{column.path} says '{match[0]}' above its header, but gives no unit for '{column.header}'. State it, "
                'as unit = "degF" or "degC".'
            )
