"""The time of each row of a table: which columns tell it, and its seconds from the start of the run."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.inputs.spellings import meanings
from heatfield.inputs.tables import timestamps as calendars
from heatfield.inputs.tables.columns import Column, plain_name
from heatfield.inputs.tables.layout import DataTable, Name
from heatfield.inputs.tables.numbers import is_number, numbers, without_suffix
from heatfield.inputs.tables.stated_units import firm_statements, names_temperature, stated_unit
from heatfield.inputs.tables.timestamps import (
    DAY,
    ZONES,
    Stamps,
    calendar_seconds,
    is_calendar_number,
    read_stamps,
    stamp_kind,
)
from heatfield.inputs.units import convert, parse_quantity

# Choose the columns that tell the time, by what they hold and never by where they stand.

MOSTLY = 0.8  # of a column's cells
UNIX_SECONDS = 5e8, 4e9  # 1985 to 2096
_TIME_UNITS = {"s", "ms", "us", "ns", "min", "h", "day"}
_TIME_WORD = re.compile(
    r"(?<![a-z])(?:(?:run|up|date|unix|rel|abs|test|total|log|elapsed)?time(?:stamp|s)?|elapsed|epoch|unix|uts|ts|zeit|"
    r"temps|tiempo|tempo|tijd|tid|czas|čas|время|χρόνος|时间|x_value)(?![a-z])"
)
_MAIN_STAMP = re.compile(r"(?:timestamp|date[ /_-]?time|time|date|last_changed)(?:\W.*)?")
# The parts of a date, in the order in which they are listed.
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
    """The indices of the columns, by role: "stamp", "date", "clock", "number", one of the PARTS, or a qualifier."""

    roles: dict[str, int]


def column_kind(column: Column) -> str | None:
    """What most of its cells are: "stamp", "date", "clock" or "number"."""
    cells = [cell for cell in column.cells[:100] if cell]
    if cells and all(map(is_calendar_number, cells)):
        return "date" if len(cells[0]) == 8 else "stamp"
    kinds = [stamp_kind(cell) or ("number" if is_number(cell) else None) for cell in cells]
    # A spreadsheet leaves the time off at midnight.
    kinds = ["stamp" if kind == "date" and "stamp" in kinds else kind for kind in kinds]
    known = [kind for kind in kinds if kind]
    best = max(set(known), key=known.count, default=None)
    return best if known.count(best or "") >= MOSTLY * len(known) and 3 * len(known) > len(kinds) else None


def find_clock(table: DataTable, given: Name | Sequence[Name] | None, values: int | None) -> Clock:
    """`values` is the index of the column that is to run against it."""
    qualifiers = {role: i for i, column in enumerate(table.previews) if i != values and (role := _qualifier(column))}
    if given is not None and not isinstance(given, str | int) and len(given) > 1:
        given = [name for name in given if table.index(name) not in qualifiers.values()]
    roles = _main_clock(table, given, values).roles
    lead = roles.get("stamp", roles.get("clock"))
    if lead is None:
        return Clock(roles)
    if len(set(table.previews[lead].cells)) == len(table.sample):  # it tells the rows apart without milliseconds
        qualifiers.pop("millisecond", None)
    return Clock(roles | qualifiers)


def _qualifier(column: Column) -> str | None:
    """The role of a column that completes a time of day."""
    cells = {cell.upper() for cell in column.cells if cell}
    if cells and cells <= {"AM", "PM"}:
        return "half"
    is_named = re.fullmatch(r"ms|msec|millitm|millis(?:econds?)?", plain_name(column.header))
    return "millisecond" if is_named and all(re.fullmatch(r"\d{1,3}", cell) for cell in cells) else None


def _main_clock(table: DataTable, given: Name | Sequence[Name] | None, values: int | None) -> Clock:
    kinds = {i: column_kind(column) for i, column in enumerate(table.previews) if i != values}
    of_kind = {kind: [i for i in kinds if kinds[i] == kind] for kind in ("stamp", "date", "clock", "number")}
    if given is not None:
        named = [table.index(name) for name in ([given] if isinstance(given, str | int) else given)]
        if values in named:
            raise InputError(f"{table.path}: time and column name the same column.")
        return _named(table, named, kinds, of_kind)
    parts = _parts(table, of_kind["number"])
    timers = [i for i in of_kind["number"] if _is_timer(table.previews[i])]
    plain = [i for i in timers if plain_name(table.headers[i]) == "time"]
    # One stamp in every row is when the log began.
    if stamps := [i for i in of_kind["stamp"] if _varies(table.previews[i]) or not timers]:
        if not plain or any(re.search("stamp|time", plain_name(table.headers[i])) for i in stamps):
            return Clock({"stamp": _one(table, stamps)})
    elif of_kind["clock"]:
        return _with_date(table, _one(table, of_kind["clock"]), of_kind["date"], parts)
    if "year" in parts and ({"month", "day"} <= parts.keys() or "day_of_year" in parts):
        return Clock(parts)
    within_day = {role: i for role, i in parts.items() if role not in list(PARTS)[:4]}
    is_clock = "minute" in parts or any(_digit_role(table.previews[i]) for i in within_day.values())
    if of_kind["date"] and (not timers or (within_day and (is_clock or _varies(table.previews[of_kind["date"][0]])))):
        return Clock({"date": _one(table, of_kind["date"]), **within_day})
    if {"hour", "minute"} <= parts.keys() and set(timers) <= set(within_day.values()):
        return Clock(_day_count(table, parts) | within_day)
    if timers:
        return Clock({"number": plain[0] if len(plain) == 1 else _one(table, timers)})
    raise InputError(
        f"{table.path}: no column is plainly the time. Name it with the key time, by its header or its number; or give "
        f'the time between rows, as interval = "1 min". The columns are: {_listed(table, range(len(table.headers)))}.'
    )


def _named(table: DataTable, named: list[int], kinds: dict[int, str | None], of_kind: dict[str, list[int]]) -> Clock:
    found = [kinds[i] or "number" for i in named]
    if found == ["clock"]:
        return _with_date(table, named[0], of_kind["date"], _parts(table, of_kind["number"]))
    if found == ["date"] and of_kind["clock"] and len(set(table.previews[named[0]].cells)) < len(table.sample):
        return Clock({"date": named[0], "clock": _one(table, of_kind["clock"])})
    if found == ["date", "number"] and not _parts(table, named[1:]):
        is_hours = _sample_numbers(table.previews[named[1]]).max() <= 24 and len(table.previews[named[1]].cells[0]) < 3
        return Clock({"date": named[0], "hour" if is_hours else "hour_minute": named[1]})
    if found == ["number", "clock"] and "day" in _parts(table, named[:1]):
        return Clock({"day": named[0], "clock": named[1]})
    if len(named) == 1 or sorted(found) == ["clock", "date"]:
        return Clock(dict(zip(found, named, strict=True)))
    if len(parts := _parts(table, named)) + found.count("date") == len(named) and (
        "year" in parts or "date" in found or parts.keys() <= {"hour", "minute", "second"}
    ):
        return Clock(parts | ({"date": named[found.index("date")]} if "date" in found else {}))
    if set(found) == {"number"} and 3 <= len(named) <= 6:
        return Clock(dict(zip(("year", "month", "day", "hour", "minute", "second"), named, strict=False)))
    raise InputError(
        f"{table.path}: time may list a date and a time of day, or year, month, day, hour, minute and second."
    )


def _with_date(table: DataTable, clock: int, dates: list[int], parts: dict[str, int]) -> Clock:
    if dates:
        return Clock({"date": min(dates, key=lambda i: abs(i + 0.5 - clock)), "clock": clock})
    day = {role: i for role, i in parts.items() if role in list(PARTS)[:4]}
    is_whole = "year" in day and ({"month", "day"} <= day.keys() or "day_of_year" in day)
    return Clock({**(day if is_whole else _day_count(table, parts)), "clock": clock})


def _day_count(table: DataTable, parts: dict[str, int]) -> dict[str, int]:
    """Days without a month or a year, if they count upward."""
    days = [parts[role] for role in ("day_of_year", "day") if role in parts and "month" not in parts]
    return {"day": days[0]} if days and np.all(np.diff(_sample_numbers(table.previews[days[0]])) >= 0) else {}


def _digit_role(column: Column) -> str | None:
    """Of a column whose digits are plainly a time of day: 103000, or 0100 and 0200 under Hour."""
    cells = [cell for cell in column.cells if cell]
    if cells and all(re.fullmatch(r"(?:[01]\d|2[0-3])[0-5]\d[0-5]\d", cell) for cell in cells):
        return "hour_minute_second"
    is_hour = re.match(rf"(?i)(?:{PARTS['hour']})\b", column.header) and any(len(cell) > 2 for cell in cells)
    is_hundreds = all(re.fullmatch(r"0|(?:[01]?\d|2[0-4])00", cell) for cell in cells)
    return "hour_minute" if is_hour and is_hundreds else None


def _parts(table: DataTable, indices: Sequence[int]) -> dict[str, int]:
    found: dict[str, int] = {}
    for index in indices:
        name = re.sub(r"\s*[(\[].*", "", table.headers[index]).strip("# ")
        # MM is the month, and mm after it the minute.
        roles = (
            ["minute"]
            if name == "mm" and "month" in found
            else [r for r, p in PARTS.items() if re.fullmatch(p, name, re.I)]
        )
        if roles and roles[0] in ("hour", "hour_minute") and (digits := _digit_role(table.previews[index])):
            found.setdefault(digits, index)
        elif roles and (
            roles[0] != "hour_minute" or all(re.fullmatch(r"\d{0,4}", c) for c in table.previews[index].cells)
        ):
            found.setdefault(roles[0], index)
    if "hour" in found:
        found.pop("hour_minute", None)
    if not {"hour", "hour_minute"} & found.keys():  # then "Min" is a minimum
        found = {role: i for role, i in found.items() if role not in ("minute", "second")}
    return found


def _is_timer(column: Column) -> bool:
    """A column of numbers that is named or measured like a time, or that counts from 1970."""
    values, name = _sample_numbers(column), plain_name(column.header)
    steps = np.diff(values)
    is_steady = np.all(steps >= 0) or np.all(steps <= 0)
    stated = [unit for text in firm_statements(column) for unit in meanings(text)]
    if stated and not _TIME_UNITS & {*stated}:
        return False
    if not stated and re.search(r"step|index|count|iteration", name):
        return False
    if _TIME_WORD.search(name) and "temperat" not in name:
        return _varies(column)
    is_unix = any(UNIX_SECONDS[0] < np.median(values) / 1000**power < UNIX_SECONDS[1] for power in range(4))
    is_t = re.fullmatch(r"t(?:\W.*|_(?:s|ms|min|h))?", name) and (column.header[0] == "t" or values[0] == 0 or stated)
    is_duration = stated or (_TIME_UNITS & {*meanings(name)} and name not in ("min", "std", "d", "h"))
    is_regular = len(steps) and np.ptp(steps) <= 0.2 * abs(np.median(steps))
    return bool(is_steady and _varies(column) and (is_t or is_duration or (is_unix and is_regular)))


def _sample_numbers(column: Column) -> np.ndarray:
    for decimal in (None, ","):
        try:
            values = numbers(column, decimal)
        except InputError:
            continue
        return values[~np.isnan(values)] if not np.isnan(values).all() else np.zeros(1)
    return np.zeros(1)


def _varies(column: Column) -> bool:
    return len({*column.cells} - {""}) > 1 or len(column.cells) == 1


def _one(table: DataTable, indices: list[int]) -> int:
    """Of several, the one with the plainest name; or the first, if they keep step with each other."""
    indices = [i for i in indices if _varies(table.previews[i])] or indices
    indices = [i for i in indices if _MAIN_STAMP.fullmatch(plain_name(table.headers[i]))] or indices
    if len(indices) > 1:
        courses = [_course(table.previews[i]) for i in indices]
        slack = 0.01 * np.ptp(courses[0]) if column_kind(table.previews[indices[0]]) == "number" else 1.0
        if any(c.shape != courses[0].shape or not np.allclose(c, courses[0], atol=slack) for c in courses[1:]):
            raise InputError(
                f"{table.path}: any of {_listed(table, indices)} may be the time. Name one with the key time."
            )
    return min(indices, key=lambda i: not re.search("(?i)utc|gmt", table.headers[i]))


def _course(column: Column) -> np.ndarray:
    if column_kind(column) == "number":
        units = [unit for text in firm_statements(column) for unit in meanings(text) if unit in _TIME_UNITS]
        seconds = convert(_sample_numbers(column), next(iter(units), "s"), "s")
        return seconds - seconds[0] * (seconds[0] > UNIX_SECONDS[0])
    stamps = read_stamps(column)
    return np.diff(stamps.clock[stamps.valid]) % 86400


def _listed(table: DataTable, indices: Sequence[int]) -> str:
    return ", ".join(f"{i + 1} '{table.headers[i]}'" for i in indices[:30])


def find_temperature(table: DataTable, given: Name | Sequence[Name] | None, values: int) -> int:
    """The column that a property runs against."""
    if isinstance(given, str | int):
        return table.index(given)
    others = [i for i, column in enumerate(table.previews) if i != values and column_kind(column) == "number"]
    named = [i for i in others if names_temperature(table.headers[i].replace("hermal", ""))]
    if len(found := named or others) != 1:
        raise InputError(
            f"{table.path}: name the column of temperatures with the key time, by its header or its number."
        )
    return found[0]


# The time of each row of a table, in seconds from the start of the run.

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
