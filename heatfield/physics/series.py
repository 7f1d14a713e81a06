"""A column of a table against its time, in the units that the solver wants."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.physics.numbers import numbers
from heatfield.physics.tables import Column, DataTable, read_table
from heatfield.physics.timestamps import is_timestamp, timestamps
from heatfield.physics.units import convert, parse_quantity

LONG_GAP = 5  # times the usual interval
_TIME_NAMES = ("timestamp", "datetime", "date time", "date/time", "time", "date", "elapsed", "seconds", "t")
_UNIX_TIMES = 5e8


@dataclass(frozen=True)
class ColumnSource:
    """Where a series is, and whatever the file itself leaves open. The case-file reference explains each."""

    file: Path
    column: str
    time: str | None = None
    unit: str | None = None
    time_unit: str | None = None
    start: str | float | None = None
    dates: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    skip_invalid: bool = False

    def values(self, unit: str) -> Array:
        """The column alone."""
        return np.array(list(self.by_line(unit).values()))

    def by_line(self, unit: str) -> dict[int, float]:
        return self._values(read_table(self.file, self.column, self.sheet), unit)

    def series(self, unit: str, against: str = "s") -> tuple[Array, Array]:
        """Times (or, with `against`, other arguments) and values. Timestamps count from the first row."""
        table = read_table(self.file, self.column, self.sheet)
        values, clock = self._values(table, unit), self._clock(table, against == "s")
        # An event row may hold anything where it has no reading.
        clock = replace(clock, cells={n: c for n, c in clock.cells.items() if n in values or is_timestamp(c)})
        if missing := values.keys() - clock.cells.keys():
            raise InputError(f"{self.file}, line {min(missing)}: a value has nothing under '{clock.header}'.")
        arguments = self._arguments(table, clock, against)
        lines = list(values)
        times = np.array([arguments[line] for line in lines])
        if np.any(backward := np.diff(times) < 0):
            advice = " If the clocks went back, add the time zone to the times." if against == "s" else ""
            raise clock.fault(lines[np.argmax(backward) + 1], f"comes before the row above it.{advice}")
        if against == "s":
            self._warn_of_gaps(times, lines)
        return times, np.array(list(values.values()))

    def _values(self, table: DataTable, unit: str) -> dict[int, float]:
        column = table.column(self.column)
        if not (found := numbers(table, column, self.decimal, self.skip_invalid)):
            raise InputError(f"{self.file} has no numbers under '{column.header}'.")
        return _converted(found, self.unit, column.unit, unit)

    def _clock(self, table: DataTable, is_time: bool) -> Column:
        names = [name for name in _TIME_NAMES if is_time and table.has(name)] + [h for h in table.headers if h]
        clock = table.column(self.time or names[0])
        if clock.header == table.column(self.column).header:
            raise InputError(f"{self.file}: name the column that '{clock.header}' runs against, with the key time.")
        if is_time and table.has("date") and table.has("time") and self.time is None:
            days, hours = table.column("date").cells, table.column("time").cells
            if all(is_timestamp(f"{day} {hours.get(line, '')}") for line, day in list(days.items())[:3]):
                return replace(clock, cells={line: f"{day} {hours.get(line, '')}" for line, day in days.items()})
        return clock

    def _arguments(self, table: DataTable, clock: Column, against: str) -> dict[int, float]:
        first = min(clock.cells)
        if against == "s" and is_timestamp(clock.cells[first]):
            given = {} if self.start is None else {0: str(self.start)}
            found = timestamps(clock, self.dates)
            origin = timestamps(replace(clock, cells=given), self.dates)[0] if given else found[first]
            return {line: seconds - origin for line, seconds in found.items()}
        found = numbers(table, clock, self.decimal)
        if (
            against == "s"
            and not (self.time_unit or clock.unit)
            and 30_000 < found[first] < 70_000
            and self.start is None
        ):
            raise clock.fault(
                first, 'may be seconds or a spreadsheet\'s day number. Say which: time_unit = "s" or "day".'
            )
        found = _converted(found, self.time_unit, clock.unit, against)
        origin = found[first] * (against == "s" and found[first] > _UNIX_TIMES)
        origin = origin if self.start is None else parse_quantity(self.start, against)
        return {line: argument - origin for line, argument in found.items()}

    def _warn_of_gaps(self, times: Array, lines: list[int]) -> None:
        steps = np.diff(times)
        usual = float(np.median(steps)) if len(steps) >= 4 else np.inf
        if usual and np.any(gaps := steps > LONG_GAP * usual):
            warn(
                f"{self.file.name} has {gaps.sum()} long gap(s) under '{self.column}'; the longest, before line "
                f"{lines[steps.argmax() + 1]}, is {steps.max() / 60:.4g} min where {usual / 60:.4g} is usual. "
                "Values are carried across."
            )


def _converted(found: dict[int, float], given: str | None, stated: str | None, unit: str) -> dict[int, float]:
    """The case's unit counts first; the file's counts only if it is a unit of the right kind."""
    values = np.array(list(found.values()))
    if given:
        values = convert(values, given, unit)
    elif stated and unit:
        with contextlib.suppress(InputError):
            values = convert(values, stated, unit)
    return dict(zip(found, values.tolist(), strict=True))
