"""Dates and clock times in a table's column, as seconds."""

import calendar
import datetime
import re

from heatfield.errors import InputError
from heatfield.physics.tables import Column

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_STAMP = re.compile(
    r"(?:(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. ]) ?(?P<b>\d\d?|[a-z]{3,9})[-/., ] ?(?P<c>\d{1,4})(?:,? +|t|$))?"
    r"(?:(?P<hour>\d{1,4}):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))? ?(?P<half>[ap])?(?(half)\.?m\.?) ?"
    rf"(?P<zone>{'|'.join(_ZONES)})? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?)?",
    re.ASCII,
)


def _match(text: str) -> re.Match[str] | None:
    return _STAMP.fullmatch(" ".join(text.lower().split())) if text else None


def is_timestamp(text: str) -> bool:
    return _match(text) is not None


def timestamps(column: Column, dates: str | None) -> dict[int, float]:
    """Seconds since 1970 by line, or since midnight without dates. `dates` is "day-first", "month-first" or None."""
    matches = {}
    for line, cell in column.cells.items():
        if (match := _match(cell)) is None:
            raise column.fault(line, "is not a time. Write it as in 2026-03-14 09:30:00, or remove the row.")
        matches[line] = match
    zoned = {bool(match["zone"] or match["offset"]) for match in matches.values()}
    if len(zoned) > 1:
        raise InputError(f"{column.path}: only some times under '{column.header}' name their time zone.")
    readings, faults = [], []
    for order in [dates] if dates else ["day-first", "month-first"]:
        try:
            readings.append(_seconds(column, matches, order == "day-first", insisted=bool(dates)))
        except InputError as error:
            faults.append(error)
    if not readings:
        raise faults[0]
    rising = [reading for reading in readings if _elapsed(reading) == sorted(_elapsed(reading))] or readings[:1]
    if len(rising) == 2 and _elapsed(rising[0]) != _elapsed(rising[1]):
        raise column.fault(
            min(matches), 'reads both day-first and month-first. Say which: dates = "day-first" or "month-first".'
        )
    return rising[0]


def _elapsed(reading: dict[int, float]) -> list[float]:
    first = next(iter(reading.values()), 0.0)
    return [seconds - first for seconds in reading.values()]


def _seconds(column: Column, matches: dict[int, re.Match[str]], day_first: bool, insisted: bool) -> dict[int, float]:
    found: dict[int, float] = {}
    midnights, previous = 0, 0.0
    for line, match in matches.items():
        hour = int(match["hour"] or 0)
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"] == "p")
        seconds = 3600 * hour + 60 * int(match["minute"] or 0) + float((match["second"] or "0").replace(",", "."))
        seconds -= 3600 * _ZONES.get(match["zone"], 0) + _offset(match["offset"])
        if match["a"]:
            try:
                # Dates with dots are day-first wherever they are used.
                seconds += _date(
                    match["a"], match["b"], match["c"], day_first or (match["mark"] == "." and not insisted)
                )
            except ValueError:
                raise column.fault(line, "is not a date of the calendar.") from None
        else:
            midnights += seconds < previous - 43200
            previous, seconds = seconds, seconds + 86400 * midnights
        found[line] = seconds
    return found


def _offset(text: str | None) -> int:
    if not text:
        return 0
    hours, minutes = (text[1:-2].rstrip(":"), text[-2:]) if len(text) > 3 else (text[1:], "0")
    return (3600 * int(hours) + 60 * int(minutes)) * (-1 if text[0] == "-" else 1)


def _date(a: str, b: str, c: str, day_first: bool) -> int:
    if a.isdigit() and len(a) == 4:
        year, month, day = a, b, c
    else:
        day, month = (a, b) if b.isalpha() or (day_first and a.isdigit()) else (b, a)
        year = c if len(c) == 4 else f"20{c:0>2}"
    number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    return calendar.timegm(datetime.date(int(year), number, int(day)).timetuple())
