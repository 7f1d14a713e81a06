"""The time of each row of a table, in seconds from the start of the run."""

import re
from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.inputs.tables import calendars
from heatfield.inputs.tables.clocks import UNIX_SECONDS
from heatfield.inputs.tables.columns import Column
from heatfield.inputs.tables.numbers import numbers, without_suffix
from heatfield.inputs.tables.stated_units import stated_unit
from heatfield.inputs.tables.timestamps import DAY, Stamps, calendar_seconds, read_stamps
from heatfield.inputs.units import convert, parse_quantity

_CLOCK_DIGITS = {"hhmmss": 1, "hhmm": 100}
_NOT_NUMBERS = ("stamp", "date", "clock", "half")
_MINUTES_FIRST = re.compile(r"(?<![a-z:])m(?:m|in)?:s|[(\[](?:min|s)[)\]]")
_UNIX_UNITS = ("s", "ms", "us", "ns")


@dataclass(frozen=True)
class TimeKeys:
    """What a file may leave open about its times. The case-file reference explains each."""

    time_unit: str | None = None
    start: object = None
    dates: str | None = None
    timezone: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Times:
    """`seconds` are NaN in a row without a time. `understood` says how they were read."""

    seconds: Array
    understood: str


def row_times(columns: dict[str, Column], keys: TimeKeys, others: list[str]) -> Times:
    """`columns` are by the roles of a Clock. `others` are further cells, which may show the decimal mark."""
    if "number" in columns:
        return _counted(columns["number"], keys, others)
    lead = columns.get("stamp") or columns.get("date") or columns.get("clock") or next(iter(columns.values()))
    named = replace(lead, header=" ".join(column.header for column in columns.values()))
    local, offsets, order = _local(columns, keys)
    found = ~np.isnan(local)
    if not found.any():
        raise lead.fault(0, "is not a time. Write it as in 2026-03-14 09:30:00.")
    zoned, zone = ~np.isnan(offsets[found]), keys.timezone or calendars.header_zone(named)
    if zoned.any() and not zoned.all():
        raise InputError(f"{lead.path}: only some times under '{lead.header}' name their time zone.")
    if columns.keys() == {"date"} and len(np.unique(local[found])) < 0.75 * found.sum():
        raise InputError(
            f"{lead.path}: '{lead.header}' holds only dates, and they repeat. List it with the column for the time of "
            'day, as time = ["Date", "Hour"]; or give the key interval.'
        )
    # A typical year is on standard time throughout, so it needs no zone.
    joined = calendars.as_typical_year(local[found]) if order else None
    seconds = local - np.nan_to_num(offsets)
    if joined is not None:
        seconds[found] = joined
    elif order and not zoned.any() and keys.timezone:
        seconds[found] = calendars.in_utc(lead[found], local[found], calendars.zone_of(keys.timezone))
    elif order and not zoned.any():
        calendars.warn_of_daylight_saving(lead[found], local[found])
    first = np.nanargmin(seconds)
    if keys.start is None:
        origin = seconds[first]
    elif joined is None:
        offset = local[first] - seconds[first]
        origin = _start(lead=lead, keys=keys, order=order, first=local[first], offset=offset, zone=zone)
    else:
        unzoned = replace(keys, timezone=None)
        moment = _start(lead=lead, keys=unzoned, order=order, first=local[first], offset=0.0, zone=None)
        origin = calendars.within_typical_year(moment, local[found], joined)
    began = lead.cells[first] if len(columns) == 1 else " ".join(column.cells[first] for column in columns.values())
    words = [order if order and order != "year-first" else "", "" if zoned.any() else zone or ""]
    if joined is not None:
        words.append("a typical year in the order of its rows")
    return Times(seconds - origin, ", ".join(filter(None, [*words, f"t = 0 at {keys.start or began}"])))


def _local(columns: dict[str, Column], keys: TimeKeys) -> tuple[Array, Array, str | None]:
    """Seconds on the file's own clock, the offsets that cells state, and the order of the dates if there are any."""
    parts = {role: numbers(c, keys.decimal) for role, c in columns.items() if role not in _NOT_NUMBERS}
    count = len(next(iter(columns.values())).cells)
    local, offsets, order = np.zeros(count), np.full(count, np.nan), None
    if dated := columns.get("stamp") or columns.get("date"):
        stamps = read_stamps(dated)
        if stamps.orders:
            order = calendars.date_order(stamps[stamps.valid], keys.dates, dates_matter=_names_a_region(keys))
            local, offsets = np.where(stamps.valid, stamps.seconds(order), np.nan), stamps.offsets
    elif "year" in parts:
        local, order = _from_parts(columns["year"], parts), "year-first"
    period = DAY
    if clock := columns.get("clock"):
        hint = " ".join([clock.header, *clock.below]).lower()
        minutes_first = keys.time_unit in ("s", "min") or bool(_MINUTES_FIRST.search(hint))
        stamps = read_stamps(clock, minutes_first)
        local, offsets = np.where(stamps.valid, local + stamps.clock, np.nan), stamps.offsets
        if re.fullmatch(r"\d+:\d\d[.,]\d+" + r"|\d+:\d\d" * minutes_first, clock.cells[np.argmax(stamps.valid)]):
            period = calendars.HOUR  # a stopwatch
    if half := columns.get("half"):
        is_late = np.array([cell.upper() == "PM" for cell in half.cells])
        local = local - DAY / 2 * ((local % DAY >= DAY / 2) & (local % DAY < 13 * calendars.HOUR) & ~is_late)
        local = local + DAY / 2 * ((local % DAY < DAY / 2) & is_late)
    if "hour_minute" in parts:
        hours, minutes = np.divmod(parts["hour_minute"], 100)
        if np.any(odd := (hours > 24) | (minutes > 59)) or not np.nanmax(hours, initial=0):
            raise columns["hour_minute"].fault(
                np.argmax(odd), "may or may not be hours and minutes. Name the columns with the key time."
            )
        parts |= {"hour": hours, "minute": minutes}
    if "hour_minute_second" in parts:
        local = local + _from_digits(parts["hour_minute_second"])
    local = local + 3600 * parts.get("hour", 0) + 60 * parts.get("minute", 0) + parts.get("second", 0)
    if order is None and "day" in parts:
        local = local + DAY * parts["day"]
    elif order is None:
        local[~np.isnan(local)] = calendars.through_midnight(local[~np.isnan(local)], period)
    return local + np.nan_to_num(parts.get("millisecond", 0)) / 1000, offsets, order


def _names_a_region(keys: TimeKeys) -> bool:
    return "/" in (keys.timezone or "") or keys.start is not None


def _from_parts(years: Column, parts: dict[str, Array]) -> Array:
    def whole(role: str) -> Array:
        return np.nan_to_num(np.clip(parts.get(role, np.ones(len(years.cells))), 0, 9999)).astype(np.int64)

    year = np.where(whole("year") < 100, whole("year") + np.where(whole("year") < 69, 2000, 1900), whole("year"))
    if {"month", "day"} <= parts.keys():
        return calendar_seconds(year, whole("month"), whole("day")) + 0 * parts["year"]
    return calendar_seconds(year, whole(""), whole("")) + DAY * (parts["day_of_year"] - 1) + 0 * parts["year"]


def _start(lead: Column, keys: TimeKeys, order: str | None, first: float, offset: float, zone: str | None) -> float:
    """The moment that `start` names. Without a zone it is on the file's clock, and without a date on its first day."""
    stamp: Stamps = read_stamps(replace(lead, cells=np.array([str(keys.start)], object), lines=np.zeros(1, int)))
    if not stamp.valid[0] or (stamp.orders and not order):
        raise InputError(f"{lead.path}: start must be a time like those under '{lead.header}', not '{keys.start}'.")
    if stamp.orders:
        local = stamp.seconds(order if order in stamp.orders else calendars.date_order(stamp, keys.dates, True))
    else:
        local = stamp.clock + first // DAY * DAY
    if np.isnan(local[0]):
        raise InputError(f"{lead.path}: start = '{keys.start}' is not a date of the calendar.")
    if not np.isnan(stamp.offsets[0]):
        ignored = zone and not keys.timezone and not offset  # a header's fixed zone, which intervals have no need of
        own = calendars.in_utc(stamp.column, local, calendars.zone_of(zone or "UTC"))[0] - local[0] if ignored else 0.0
        return float(local[0] - stamp.offsets[0] - own)
    if keys.timezone:
        return float(calendars.in_utc(stamp.column, local, calendars.zone_of(keys.timezone))[0])
    return float(local[0] - offset)


def _from_digits(values: Array) -> Array:
    """Of hhmmss; NaN where that is no time of day."""
    hours, minutes, seconds = values // 10000, values // 100 % 100, values % 100
    return np.where((hours <= 24) & (minutes < 60) & (seconds < 60), 3600 * hours + 60 * minutes + seconds, np.nan)


def _require_no_clock_digits(column: Column, values: Array) -> None:
    """Times such as 0930 or 093015 have leading zeros, or else step more evenly when read so."""
    found, padded = (
        values[~np.isnan(values)],
        any(re.fullmatch(r"0\d{3}(?:\d\d)?", cell) for cell in column.cells[:500]),
    )
    for form, factor in reversed(_CLOCK_DIGITS.items()):
        if len(found) > 2 and not np.any(found % 1) and not np.isnan(clock := _from_digits(found * factor)).any():
            steps = np.diff(calendars.through_midnight(clock)) / (60 if factor > 1 else 1)
            is_more_even = len(found) > 10 and np.ptp(steps) < np.ptp(np.diff(found)) / 10 and np.any(found % 100)
            if is_more_even or (padded and len(column.cells[0]) == len(form)):
                raise column.fault(0, f'may be a time of day. Say which: time_unit = "{form}" or "s".')


def _counted(column: Column, keys: TimeKeys, others: list[str]) -> Times:
    cells, suffix = without_suffix(column)
    values = numbers(replace(column, cells=cells), keys.decimal, others)
    if np.isnan(values).all():
        raise column.fault(0, "is not a time that heatfield reads. Name another column as time, or give interval.")
    if keys.time_unit in _CLOCK_DIGITS:
        clock = _from_digits(values * _CLOCK_DIGITS[keys.time_unit])
        clock[~np.isnan(clock)] = calendars.through_midnight(clock[~np.isnan(clock)])
        return Times(clock - np.nanmin(clock), f"as {keys.time_unit}, t = 0 at the earliest row")
    if not keys.time_unit:
        _require_no_clock_digits(column, values)
    first = float(np.nanmin(values))
    unit = keys.time_unit or stated_unit(column, "s", "time_unit", [suffix] if suffix else [])
    since_1970 = [
        each for power, each in enumerate(_UNIX_UNITS) if UNIX_SECONDS[0] < first / 1000**power < UNIX_SECONDS[1]
    ]
    if not unit and 30_000 < first < 70_000 and keys.start is None:
        raise column.fault(
            np.nanargmin(values), 'may be seconds or a spreadsheet\'s day number. Say which: time_unit = "s" or "day".'
        )
    unit = unit or next(iter(since_1970), "s")
    seconds = convert(values, unit, "s")
    origin = float(np.nanmin(seconds)) * bool(np.nanmin(seconds) > UNIX_SECONDS[0])
    if keys.start is not None:
        stamp = read_stamps(replace(column, cells=np.array([str(keys.start)], object)))
        is_date = origin and stamp.valid[0] and stamp.orders and not str(keys.start).isdecimal()
        origin = (
            _start(lead=column, keys=keys, order="year-first", first=origin, offset=0.0, zone=None)
            if is_date
            else parse_quantity(keys.start, "s")
        )
        return Times(seconds - origin, f"in {unit}, t = 0 at {keys.start}")
    return Times(seconds - origin, f"in {unit}" + ", t = 0 at the earliest row" * bool(origin))
