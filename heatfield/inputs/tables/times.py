"""The time of each row of a table.

`find_clock` chooses the columns that tell the time, by what they hold and never by where they stand. `row_times`
converts those columns to seconds from the start of the run.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.inputs.spellings import meanings
from heatfield.inputs.tables import timestamps
from heatfield.inputs.tables.columns import Column, plain_name
from heatfield.inputs.tables.layout import DataTable, Name
from heatfield.inputs.tables.numbers import is_number, numbers, without_suffix
from heatfield.inputs.tables.stated_units import firm_statements, names_temperature, stated_unit
from heatfield.inputs.tables.timestamps import (
    DAY,
    HOUR,
    ZONES,
    calendar_seconds,
    is_calendar_number,
    read_stamps,
    stamp_kind,
)
from heatfield.inputs.units import convert, parse_quantity

MAJORITY = 0.8  # the share of a column's readable cells that must be of one kind
UNIX_SECONDS = 5e8, 4e9  # 1985 to 2096
_UNIX_UNITS = ("s", "ms", "us", "ns")
_TIME_UNITS = {"s", "ms", "us", "ns", "min", "h", "day"}
_TIME_WORD = re.compile(
    r"(?<![a-z])(?:(?:run|up|date|unix|rel|abs|test|total|log|elapsed)?time(?:stamp|s)?|elapsed|epoch|unix|uts|ts|zeit|"
    r"temps|tiempo|tempo|tijd|tid|czas|čas|время|χρόνος|时间|x_value)(?![a-z])"
)
_MAIN_STAMP = re.compile(r"(?:timestamp|date[ /_-]?time|time|date|last_changed)(?:\W.*)?")
_MINUTES_FIRST = re.compile(r"(?<![a-z:])m(?:m|in)?:s|[(\[](?:min|s)[)\]]")
# The factor that turns each way of writing a time of day in digits into hhmmss.
_CLOCK_DIGITS = {"hhmmss": 1, "hhmm": 100}
_TEXT_ROLES = ("stamp", "date", "clock", "am_pm")
_DATE_ROLES = ("year", "month", "day", "day_of_year")
# The headers of columns that each hold one part of a date or a time, by role.
PARTS = {
    "year": r"year|yr|yyyy|yy|jahr",
    "month": r"month|mo|mon|mm|monat",
    "day": r"day|dy|dd|tag",
    "day_of_year": r"doy|day[ _]of[ _]year|jday|julian[ _]?day",
    "hour": r"hour|hr|hh|stunde",
    "hour_minute": rf"hhmm|hour[ _]?minute|hr_?mn|time|{'|'.join(ZONES)}|cst|hst",
    "minute": r"minute|min|mn",
    "second": r"second|sec|ss",
}


@dataclass(frozen=True)
class Clock:
    """The indices of the columns that tell the time, by role.

    A role is "stamp" (a date with its time), "date", "clock" (a time of day), "number" (a running count), one of the
    PARTS, "hour_minute_second", or a qualifier: "am_pm" or "millisecond".
    """

    roles: dict[str, int]


def column_kind(column: Column) -> str | None:
    """Return what most of the cells are: "stamp", "date", "clock" or "number". Return None for words or a mixture."""
    cells = [cell for cell in column.cells[:100] if cell]
    if cells and all(map(is_calendar_number, cells)):
        return "date" if len(cells[0]) == 8 else "stamp"
    kinds = [kind for kind in map(_cell_kind, cells) if kind]
    if "stamp" in kinds:  # a spreadsheet leaves the time off at midnight
        kinds = ["stamp" if kind == "date" else kind for kind in kinds]
    if 3 * len(kinds) <= len(cells):
        return None
    commonest = max(set(kinds), key=kinds.count)
    return commonest if kinds.count(commonest) >= MAJORITY * len(kinds) else None


def _cell_kind(cell: str) -> str | None:
    if kind := stamp_kind(cell):
        return kind
    return "number" if is_number(cell) else None


def find_clock(table: DataTable, given: Name | Sequence[Name] | None, values: int | None) -> Clock:
    """Choose the columns that tell the time.

    `given` is the case's key `time`, if it has one. `values` is the index of the column of values, which is never
    chosen.
    """
    qualifiers = {}
    for index, column in enumerate(table.previews):
        role = _qualifier_role(column)
        if role and index != values:
            qualifiers[role] = index
    if given is not None and not isinstance(given, str | int) and len(given) > 1:
        given = [name for name in given if table.index(name) not in qualifiers.values()]
    roles = _main_clock(table, given, values).roles
    lead = roles.get("stamp", roles.get("clock"))
    if lead is None:
        return Clock(roles)
    if not _repeats(table.previews[lead]):  # it tells the rows apart without milliseconds
        qualifiers.pop("millisecond", None)
    return Clock(roles | qualifiers)


def _qualifier_role(column: Column) -> str | None:
    """Return the role of a column that completes a time of day, or None for any other column."""
    cells = {cell.upper() for cell in column.cells if cell}
    if cells and cells <= {"AM", "PM"}:
        return "am_pm"
    is_named = re.fullmatch(r"ms|msec|millitm|millis(?:econds?)?", plain_name(column.header))
    if is_named and all(re.fullmatch(r"\d{1,3}", cell) for cell in cells):
        return "millisecond"
    return None


def _main_clock(table: DataTable, given: Name | Sequence[Name] | None, values: int | None) -> Clock:
    """Choose the columns that tell the time, apart from the qualifiers."""
    kinds = {i: column_kind(column) for i, column in enumerate(table.previews) if i != values}
    of_kind = {kind: [i for i in kinds if kinds[i] == kind] for kind in ("stamp", "date", "clock", "number")}
    if given is None:
        return _detected_clock(table, of_kind)
    names = [given] if isinstance(given, str | int) else given
    named = [table.index(name) for name in names]
    if values in named:
        raise InputError(f"{table.path}: time and column name the same column.")
    return _named_clock(table, named, [kinds[i] or "number" for i in named], of_kind)


def _detected_clock(table: DataTable, of_kind: dict[str, list[int]]) -> Clock:
    """Choose among all the columns, whose indices `of_kind` lists by `column_kind`."""
    parts = _part_columns(table, of_kind["number"])
    timers = [i for i in of_kind["number"] if _is_timer(table.previews[i])]
    called_time = [i for i in timers if plain_name(table.headers[i]) == "time"]
    # A stamp that is the same in every row tells when the log began.
    stamps = [i for i in of_kind["stamp"] if _varies(table.previews[i]) or not timers]
    dates = of_kind["date"]
    if stamps:
        if not called_time or any(re.search("stamp|time", plain_name(table.headers[i])) for i in stamps):
            return Clock({"stamp": _choose_one(table, stamps)})
    elif of_kind["clock"]:
        return _with_date(table, _choose_one(table, of_kind["clock"]), dates, parts)
    if _has_whole_date(parts):
        return Clock(parts)

    within_day = {role: i for role, i in parts.items() if role not in _DATE_ROLES}
    if dates:
        is_time_of_day = "minute" in parts or any(_digit_role(table.previews[i]) for i in within_day.values())
        parts_complete_date = within_day and (is_time_of_day or _varies(table.previews[dates[0]]))
        if not timers or parts_complete_date:
            return Clock({"date": _choose_one(table, dates), **within_day})
    if {"hour", "minute"} <= parts.keys() and set(timers) <= set(within_day.values()):
        return Clock(_day_count(table, parts) | within_day)
    if len(called_time) == 1:
        return Clock({"number": called_time[0]})
    if timers:
        return Clock({"number": _choose_one(table, timers)})
    raise InputError(
        f"{table.path}: no column is plainly the time. Name it with the key time, by its header or its number; or give "
        f'the time between rows, as interval = "1 min". The columns are: {_listed(table, range(len(table.headers)))}.'
    )


def _named_clock(table: DataTable, named: list[int], kinds: list[str], of_kind: dict[str, list[int]]) -> Clock:
    """Give roles to the columns that the case names, which are of these `kinds`, and add any that they need."""
    if kinds == ["clock"]:
        return _with_date(table, named[0], of_kind["date"], _part_columns(table, of_kind["number"]))
    if kinds == ["date"] and of_kind["clock"] and _repeats(table.previews[named[0]]):
        return Clock({"date": named[0], "clock": _choose_one(table, of_kind["clock"])})
    if kinds == ["date", "number"] and not _part_columns(table, named[1:]):
        time_of_day = table.previews[named[1]]
        is_hours = _sample_numbers(time_of_day).max() <= 24 and len(time_of_day.cells[0]) < 3
        role = "hour" if is_hours else "hour_minute"
        return Clock({"date": named[0], role: named[1]})
    if kinds == ["number", "clock"] and "day" in _part_columns(table, named[:1]):
        return Clock({"day": named[0], "clock": named[1]})
    if len(named) == 1 or sorted(kinds) == ["clock", "date"]:
        return Clock(dict(zip(kinds, named, strict=True)))

    parts = _part_columns(table, named)
    if len(parts) + kinds.count("date") == len(named):
        if "date" in kinds:
            return Clock(parts | {"date": named[kinds.index("date")]})
        if "year" in parts or parts.keys() <= {"hour", "minute", "second"}:
            return Clock(parts)
    if set(kinds) == {"number"} and 3 <= len(named) <= 6:
        return Clock(dict(zip(("year", "month", "day", "hour", "minute", "second"), named, strict=False)))
    raise InputError(
        f"{table.path}: time may list a date and a time of day, or year, month, day, hour, minute and second."
    )


def _with_date(table: DataTable, clock: int, dates: list[int], parts: dict[str, int]) -> Clock:
    """Pair the time of day with the nearest column of dates, or else with the parts of a date or a count of days."""
    if dates:
        # Of two neighbours, the half prefers the one on the left.
        return Clock({"date": min(dates, key=lambda i: abs(i + 0.5 - clock)), "clock": clock})
    if _has_whole_date(parts):
        day = {role: i for role, i in parts.items() if role in _DATE_ROLES}
    else:
        day = _day_count(table, parts)
    return Clock({**day, "clock": clock})


def _has_whole_date(parts: dict[str, int]) -> bool:
    return "year" in parts and ({"month", "day"} <= parts.keys() or "day_of_year" in parts)


def _day_count(table: DataTable, parts: dict[str, int]) -> dict[str, int]:
    """Return the role "day" for a column of days that has no month and counts upward, or else no role."""
    days = [parts[role] for role in ("day_of_year", "day") if role in parts]
    if not days or "month" in parts:
        return {}
    counts_upward = np.all(np.diff(_sample_numbers(table.previews[days[0]])) >= 0)
    return {"day": days[0]} if counts_upward else {}


def _digit_role(column: Column) -> str | None:
    """Return the role of a column whose digits are plainly a time of day: 103000, or 0100 and 0200 under Hour."""
    cells = [cell for cell in column.cells if cell]
    if cells and all(re.fullmatch(r"(?:[01]\d|2[0-3])[0-5]\d[0-5]\d", cell) for cell in cells):
        return "hour_minute_second"
    is_hour = re.match(rf"(?i)(?:{PARTS['hour']})\b", column.header) and any(len(cell) > 2 for cell in cells)
    is_hundreds = all(re.fullmatch(r"0|(?:[01]?\d|2[0-4])00", cell) for cell in cells)
    return "hour_minute" if is_hour and is_hundreds else None


def _part_columns(table: DataTable, indices: Sequence[int]) -> dict[str, int]:
    """Return, by role, those of these columns whose headers name a part of a date or a time."""
    parts: dict[str, int] = {}
    for index in indices:
        column = table.previews[index]
        name = re.sub(r"\s*[(\[].*", "", table.headers[index]).strip("# ")
        role = next((role for role, pattern in PARTS.items() if re.fullmatch(pattern, name, re.I)), None)
        if name == "mm" and "month" in parts:  # MM is the month, and mm after it the minute
            role = "minute"
        if role is None:
            continue
        digit_role = _digit_role(column) if role in ("hour", "hour_minute") else None
        if digit_role:
            parts.setdefault(digit_role, index)
        elif role != "hour_minute" or all(re.fullmatch(r"\d{0,4}", cell) for cell in column.cells):
            parts.setdefault(role, index)
    if "hour" in parts:
        parts.pop("hour_minute", None)
    elif "hour_minute" not in parts:  # without hours, "Min" is a minimum
        parts.pop("minute", None)
        parts.pop("second", None)
    return parts


def _is_timer(column: Column) -> bool:
    """Return whether a column of numbers is named or measured like a time, or counts from 1970."""
    name = plain_name(column.header)
    units = [unit for text in firm_statements(column) for unit in meanings(text)]
    if units and _TIME_UNITS.isdisjoint(units):
        return False
    if not units and re.search(r"step|index|count|iteration", name):
        return False
    if _TIME_WORD.search(name) and "temperat" not in name:
        return _varies(column)

    values = _sample_numbers(column)
    steps = np.diff(values)
    is_monotonic = np.all(steps >= 0) or np.all(steps <= 0)
    if not is_monotonic or not _varies(column):
        return False
    # A capital T is usually a temperature.
    is_t = re.fullmatch(r"t(?:\W.*|_(?:s|ms|min|h))?", name) and (column.header[0] == "t" or values[0] == 0)
    is_named_by_unit = _TIME_UNITS.intersection(meanings(name)) and name not in ("min", "std", "d", "h")
    is_regular = len(steps) > 0 and np.ptp(steps) <= 0.2 * abs(np.median(steps))
    return bool(units or is_t or is_named_by_unit or (is_regular and _unix_unit(np.median(values))))


def _unix_unit(value: float | np.floating) -> str | None:
    """Return the unit in which the value is a plausible count from 1970, if there is one."""
    for power, unit in enumerate(_UNIX_UNITS):
        if UNIX_SECONDS[0] < value / 1000**power < UNIX_SECONDS[1]:
            return unit
    return None


def _sample_numbers(column: Column) -> np.ndarray:
    """Return the numbers of a preview, or a single zero if it has none. An unclear comma counts as decimal."""
    for decimal in (None, ","):
        try:
            values = numbers(column, decimal)
        except InputError:
            continue
        return values[~np.isnan(values)] if not np.isnan(values).all() else np.zeros(1)
    return np.zeros(1)


def _varies(column: Column) -> bool:
    return len({*column.cells} - {""}) > 1 or len(column.cells) == 1


def _repeats(column: Column) -> bool:
    return len(set(column.cells)) < len(column.cells)


def _choose_one(table: DataTable, indices: list[int]) -> int:
    """Choose the column with the plainest name. Several that remain must keep step, and then one in UTC is best."""
    indices = [i for i in indices if _varies(table.previews[i])] or indices
    indices = [i for i in indices if _MAIN_STAMP.fullmatch(plain_name(table.headers[i]))] or indices
    if len(indices) > 1:
        first, *others = (_comparable_times(table.previews[i]) for i in indices)
        tolerance = 0.01 * np.ptp(first) if column_kind(table.previews[indices[0]]) == "number" else 1.0
        if not all(other.shape == first.shape and np.allclose(other, first, atol=tolerance) for other in others):
            raise InputError(
                f"{table.path}: any of {_listed(table, indices)} may be the time. Name one with the key time."
            )
    in_utc = [i for i in indices if re.search("(?i)utc|gmt", table.headers[i])]
    return (in_utc or indices)[0]


def _comparable_times(column: Column) -> np.ndarray:
    """Return seconds that are the same for two columns that tell the same time in different units or zones."""
    if column_kind(column) == "number":
        units = [unit for text in firm_statements(column) for unit in meanings(text) if unit in _TIME_UNITS]
        seconds = convert(_sample_numbers(column), units[0] if units else "s", "s")
        return seconds - seconds[0] if seconds[0] > UNIX_SECONDS[0] else seconds
    stamps = read_stamps(column)
    return np.diff(stamps.clock[stamps.valid]) % DAY


def _listed(table: DataTable, indices: Sequence[int]) -> str:
    return ", ".join(f"{i + 1} '{table.headers[i]}'" for i in indices[:30])


def find_temperature(table: DataTable, given: Name | Sequence[Name] | None, values: int) -> int:
    """Return the index of the column of temperatures against which a property is tabulated."""
    if isinstance(given, str | int):
        return table.index(given)
    others = [i for i, column in enumerate(table.previews) if i != values and column_kind(column) == "number"]
    # The "therm" of "Thermal conductivity" must not pass for a temperature.
    named = [i for i in others if names_temperature(table.headers[i].replace("hermal", ""))]
    candidates = named or others
    if len(candidates) != 1:
        raise InputError(
            f"{table.path}: name the column of temperatures with the key time, by its header or its number."
        )
    return candidates[0]


@dataclass(frozen=True)
class TimeKeys:
    """The keys of a case that settle what a file leaves open about its times. The case-file reference has each."""

    time_unit: str | None = None
    start: object = None
    dates: str | None = None
    timezone: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Times:
    """`seconds` has shape (rows,), with NaN in a row without a time. `understood` says how the times were read."""

    seconds: Array
    understood: str


def row_times(columns: dict[str, Column], keys: TimeKeys, others: list[str]) -> Times:
    """Return the time of each row, in seconds from the start of the run.

    `columns` are keyed by the roles of a Clock. `others` are further cells, which may show the decimal mark.
    """
    if "number" in columns:
        return _counted_times(columns["number"], keys, others)
    lead = columns.get("stamp") or columns.get("date") or columns.get("clock") or next(iter(columns.values()))
    local, offsets, order = _local_seconds(columns, keys)
    has_time = ~np.isnan(local)
    if not has_time.any():
        raise lead.fault(0, "is not a time. Write it as in 2026-03-14 09:30:00.")
    has_offset = ~np.isnan(offsets[has_time])
    all_headers = " ".join(column.header for column in columns.values())
    zone = keys.timezone or timestamps.header_zone(replace(lead, header=all_headers))
    if has_offset.any() and not has_offset.all():
        raise InputError(f"{lead.path}: only some times under '{lead.header}' name their time zone.")
    if columns.keys() == {"date"} and len(np.unique(local[has_time])) < 0.75 * has_time.sum():
        raise InputError(
            f"{lead.path}: '{lead.header}' holds only dates, and they repeat. List it with the column for the time of "
            'day, as time = ["Date", "Hour"]; or give the key interval.'
        )

    seconds = local - np.nan_to_num(offsets)
    typical_year = timestamps.as_typical_year(local[has_time]) if order else None
    if typical_year is not None:  # it is on standard time throughout, so it needs no zone
        seconds[has_time] = typical_year
    elif order and not has_offset.any():
        if keys.timezone:
            seconds[has_time] = timestamps.in_utc(lead[has_time], local[has_time], timestamps.zone_of(keys.timezone))
        else:
            timestamps.warn_of_daylight_saving(lead[has_time], local[has_time])

    first = np.nanargmin(seconds)
    if keys.start is None:
        origin = seconds[first]
    elif typical_year is None:
        offset = local[first] - seconds[first]
        origin = _start_time(lead=lead, keys=keys, order=order, first=local[first], offset=offset, zone=zone)
    else:
        unzoned = replace(keys, timezone=None)
        start = _start_time(lead=lead, keys=unzoned, order=order, first=local[first], offset=0.0, zone=None)
        origin = timestamps.within_typical_year(start, local[has_time], typical_year)

    notes = []
    if order and order != "year-first":
        notes.append(order)
    if zone and not has_offset.any():
        notes.append(zone)
    if typical_year is not None:
        notes.append("a typical year in the order of its rows")
    first_cells = " ".join(column.cells[first] for column in columns.values())
    notes.append(f"t = 0 at {keys.start or first_cells}")
    return Times(seconds - origin, ", ".join(notes))


def _local_seconds(columns: dict[str, Column], keys: TimeKeys) -> tuple[Array, Array, str | None]:
    """Return the seconds on the file's clock, the offsets from UTC that cells state, and the order of any dates."""
    parts = {role: numbers(column, keys.decimal) for role, column in columns.items() if role not in _TEXT_ROLES}
    count = len(next(iter(columns.values())).cells)
    local = np.zeros(count)
    offsets = np.full(count, np.nan)
    order = None
    if dated := columns.get("stamp") or columns.get("date"):
        stamps = read_stamps(dated)
        if stamps.orders:
            # A region's daylight saving depends on the date itself, and so does a start.
            dates_matter = "/" in (keys.timezone or "") or keys.start is not None
            order = timestamps.date_order(stamps[stamps.valid], keys.dates, dates_matter)
            local = np.where(stamps.valid, stamps.seconds(order), np.nan)
            offsets = stamps.offsets
    elif "year" in parts:
        local = _seconds_of_date_parts(parts)
        order = "year-first"

    period = DAY
    if clock := columns.get("clock"):
        heading = " ".join([clock.header, *clock.below]).lower()
        minutes_first = keys.time_unit in ("s", "min") or bool(_MINUTES_FIRST.search(heading))
        stamps = read_stamps(clock, minutes_first)
        local = np.where(stamps.valid, local + stamps.clock, np.nan)
        offsets = stamps.offsets
        stopwatch = r"\d+:\d\d(?:[.,]\d+)?" if minutes_first else r"\d+:\d\d[.,]\d+"
        if re.fullmatch(stopwatch, clock.cells[np.argmax(stamps.valid)]):
            period = HOUR
    if am_pm := columns.get("am_pm"):
        local = _on_24_hour_clock(local, am_pm)
    if "hour_minute" in parts:
        hours, minutes = np.divmod(parts["hour_minute"], 100)
        is_invalid = (hours > 24) | (minutes > 59)
        if is_invalid.any() or np.nanmax(hours, initial=0) == 0:
            raise columns["hour_minute"].fault(
                np.argmax(is_invalid), "may or may not be hours and minutes. Name the columns with the key time."
            )
        parts |= {"hour": hours, "minute": minutes}
    if "hour_minute_second" in parts:
        local = local + _seconds_of_hhmmss(parts["hour_minute_second"])
    local = local + 3600 * parts.get("hour", 0) + 60 * parts.get("minute", 0) + parts.get("second", 0)

    if order is None and "day" in parts:
        local = local + DAY * parts["day"]
    elif order is None:
        has_time = ~np.isnan(local)
        local[has_time] = timestamps.through_midnight(local[has_time], period)
    return local + np.nan_to_num(parts.get("millisecond", 0)) / 1000, offsets, order


def _on_24_hour_clock(local: Array, am_pm: Column) -> Array:
    is_pm = np.array([cell.upper() == "PM" for cell in am_pm.cells])
    is_twelve = (local % DAY >= DAY / 2) & (local % DAY < 13 * HOUR)
    local = np.where(is_twelve & ~is_pm, local - DAY / 2, local)
    return np.where((local % DAY < DAY / 2) & is_pm, local + DAY / 2, local)


def _seconds_of_date_parts(parts: dict[str, Array]) -> Array:
    """Return the seconds since 1970 of dates given as a year, with a month and a day or with a day of the year."""

    def integers(role: str) -> Array:
        return np.nan_to_num(np.clip(parts[role], 0, 9999)).astype(np.int64)

    year = integers("year")
    if {"month", "day"} <= parts.keys():
        seconds = calendar_seconds(year, integers("month"), integers("day"))
    else:
        first = np.ones_like(year)
        seconds = calendar_seconds(year, first, first) + DAY * (parts["day_of_year"] - 1)
    return np.where(np.isnan(parts["year"]), np.nan, seconds)


def _start_time(
    lead: Column, keys: TimeKeys, order: str | None, first: float, offset: float, zone: str | None
) -> float:
    """Return the time that the key `start` names, on the same scale as the rows' seconds.

    Without a zone it is on the file's clock, and without a date it is on the file's first day. `first` is the local
    time of the earliest row, and `offset` is what was subtracted from that to reach UTC.
    """
    stamp = read_stamps(replace(lead, cells=np.array([str(keys.start)], object), lines=np.zeros(1, int)))
    if not stamp.valid[0] or (stamp.orders and not order):
        raise InputError(f"{lead.path}: start must be a time like those under '{lead.header}', not '{keys.start}'.")
    if not stamp.orders:
        local = stamp.clock + first // DAY * DAY
    elif order in stamp.orders:
        local = stamp.seconds(order)
    else:
        local = stamp.seconds(timestamps.date_order(stamp, keys.dates, dates_matter=True))
    if np.isnan(local[0]):
        raise InputError(f"{lead.path}: start = '{keys.start}' is not a date of the calendar.")
    if not np.isnan(stamp.offsets[0]):
        start = local[0] - stamp.offsets[0]
        if zone and not keys.timezone and not offset:
            # The rows were left in the header's fixed zone, since their intervals do not depend on it.
            start -= timestamps.in_utc(stamp.column, local, timestamps.zone_of(zone))[0] - local[0]
        return float(start)
    if keys.timezone:
        return float(timestamps.in_utc(stamp.column, local, timestamps.zone_of(keys.timezone))[0])
    return float(local[0] - offset)


def _seconds_of_hhmmss(values: Array) -> Array:
    """Return the seconds since midnight of numbers such as 93015, with NaN where one is no time of day."""
    hours = values // 10000
    minutes = values // 100 % 100
    seconds = values % 100
    return np.where((hours <= 24) & (minutes < 60) & (seconds < 60), 3600 * hours + 60 * minutes + seconds, np.nan)


def _require_no_clock_digits(column: Column, values: Array) -> None:
    """Refuse numbers that may be times of day: 0930 has a leading zero, and others step more evenly when read so."""
    values = values[~np.isnan(values)]
    if len(values) <= 2 or np.any(values % 1):
        return
    is_padded = any(re.fullmatch(r"0\d{3}(?:\d\d)?", cell) for cell in column.cells[:500])
    for form, factor in reversed(_CLOCK_DIGITS.items()):
        clock = _seconds_of_hhmmss(values * factor)
        if np.isnan(clock).any():
            continue
        steps = np.diff(timestamps.through_midnight(clock))
        if form == "hhmm":
            steps = steps / 60
        is_more_even = len(values) > 10 and np.ptp(steps) < np.ptp(np.diff(values)) / 10 and np.any(values % 100)
        if is_more_even or (is_padded and len(column.cells[0]) == len(form)):
            raise column.fault(0, f'may be a time of day. Say which: time_unit = "{form}" or "s".')


def _counted_times(column: Column, keys: TimeKeys, others: list[str]) -> Times:
    """Return the times of a column of plain numbers: an elapsed time, a Unix time, or a time of day in digits."""
    cells, suffix = without_suffix(column)
    values = numbers(replace(column, cells=cells), keys.decimal, others)
    if np.isnan(values).all():
        raise column.fault(0, "is not a time that heatfield reads. Name another column as time, or give interval.")
    if keys.time_unit in _CLOCK_DIGITS:
        clock = _seconds_of_hhmmss(values * _CLOCK_DIGITS[keys.time_unit])
        has_time = ~np.isnan(clock)
        clock[has_time] = timestamps.through_midnight(clock[has_time])
        return Times(clock - np.nanmin(clock), f"as {keys.time_unit}, t = 0 at the earliest row")
    if not keys.time_unit:
        _require_no_clock_digits(column, values)

    first = float(np.nanmin(values))
    unit = keys.time_unit or stated_unit(column, "s", "time_unit", [suffix] if suffix else [])
    if not unit and 30_000 < first < 70_000 and keys.start is None:
        raise column.fault(
            np.nanargmin(values), 'may be seconds or a spreadsheet\'s day number. Say which: time_unit = "s" or "day".'
        )
    unit = unit or _unix_unit(first) or "s"
    seconds = convert(values, unit, "s")
    earliest = float(np.nanmin(seconds))
    is_unix_time = earliest > UNIX_SECONDS[0]
    if keys.start is not None:
        stamp = read_stamps(replace(column, cells=np.array([str(keys.start)], object)))
        if is_unix_time and stamp.valid[0] and stamp.orders and not str(keys.start).isdecimal():
            origin = _start_time(lead=column, keys=keys, order="year-first", first=earliest, offset=0.0, zone=None)
        else:
            origin = parse_quantity(keys.start, "s")
        return Times(seconds - origin, f"in {unit}, t = 0 at {keys.start}")
    if is_unix_time:
        return Times(seconds - earliest, f"in {unit}, t = 0 at the earliest row")
    return Times(seconds, f"in {unit}")
