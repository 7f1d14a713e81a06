"""From dates as written to a clock that runs evenly: the order of day and month, midnight, typical years and
daylight saving.
"""

import datetime
import re
import zoneinfo

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, suggest, warn
from heatfield.inputs.tables.columns import Column
from heatfield.inputs.tables.timestamps import DAY, ZONES, Stamps

HOUR = 3600
SEAMLESS = 5  # times the usual step, which a change of date may take in a log that runs through midnight
SHORTEST_LEAP = 360 * DAY  # between two rows of a typical year whose months come from different years
_FIXED = re.compile(r"(?i)(?:utc|gmt)? ?(?:([-+])(\d\d?)(?::?(\d\d))?)?")
_FORMATS = {"year-first": r"y+\W?m+\W?d", "day-first": r"d+\W?m+\W?y", "month-first": r"m+\W?d+\W?y"}


def date_order(stamps: Stamps, given: str | None, dates_matter: bool) -> str:
    """As given, as the header says, or the only one that makes sense. Unless `dates_matter`, only the intervals do."""
    column = stamps.column
    words = " ".join([column.header, *column.below]).lower()
    stated = next((order for order, form in _FORMATS.items() if re.search(rf"\b{form}", words)), None)
    chosen = given or stated
    readings = {order: stamps.seconds(order) for order in ([chosen] if chosen in stamps.orders else stamps.orders)}
    valid = {order: seconds for order, seconds in readings.items() if not np.isnan(seconds).any()}
    if not valid:
        raise column.fault(np.argmax(np.isnan(next(iter(readings.values())))), "is not a date of the calendar.")
    usual = {order: valid[order] for order in stamps.orders[: stamps.usual] if order in valid} or valid
    likely = {order: seconds for order, seconds in usual.items() if _is_sorted(seconds)} or usual
    seamless = {order: seconds for order, seconds in valid.items() if _is_seamless(seconds, stamps.dates)}
    if seamless and not seamless.keys() & likely.keys():
        likely = seamless
    if all(_steps_by_years(seconds) for seconds in likely.values()):
        likely = {order: seconds for order, seconds in valid.items() if _is_sorted(seconds)} or likely
    first, *others = (seconds - (0 if dates_matter else seconds[0]) for seconds in likely.values())
    if any(np.any(other != first) for other in others):
        choices = " or ".join(f'"{order}"' for order in sorted(likely, key=lambda order: order not in seamless))
        hint = " The first runs through midnight without a gap." * (len(seamless.keys() & likely.keys()) == 1)
        raise column.fault(0, f"reads both {' and '.join(likely)}. Say which: dates = {choices}.{hint}")
    return next(iter(likely))


def _is_sorted(seconds: Array) -> bool:
    """Either way, but for the hour that clocks go back."""
    joined = as_typical_year(seconds)
    steps = np.diff(seconds if joined is None else joined)
    return bool(np.all(steps >= -HOUR) or np.all(steps <= HOUR))


def _steps_by_years(seconds: Array) -> bool:
    return bool(np.abs(np.diff(seconds)).max(initial=0) > SHORTEST_LEAP)


def _is_seamless(seconds: Array, dates: Array) -> bool:
    steps, new_day = np.abs(np.diff(seconds)), np.any(np.diff(dates, axis=0) != 0, axis=1)
    if not new_day.any() or new_day.all():
        return False
    return bool(np.median(steps[new_day]) <= max(SEAMLESS * np.median(steps[~new_day]), DAY))


def through_midnight(clock: Array, period: float = DAY) -> Array:
    """Times of day without dates, which may run either way."""
    if clock.max(initial=0) > period:
        return clock
    steps = np.diff(clock, prepend=clock[:1])
    way = -1 if np.sum(steps < 0) > np.sum(steps > 0) and np.sum(steps < 0) > 1 else 1
    return clock + way * period * np.cumsum(way * steps < -period / 2)


def as_typical_year(local: Array) -> Array | None:
    """Join the months of a typical year, which come from different years, in the order of the rows.

    Returns None for any other log. A typical year shows itself by leaps of whole years between rows that would
    otherwise follow each other. The times that come back begin at the first row's.
    """
    steps = np.diff(local)
    leaps = np.abs(steps) > SHORTEST_LEAP
    if not leaps.any() or leaps.all():
        return None
    usual = float(np.median(steps[~leaps]))
    if not 0 < usual <= DAY:
        return None
    has_leap_day = bool(np.any(_is_leap_day(local) & (local % DAY >= DAY / 2)))  # not 24:00 on 28 February
    year_length = DAY * (366 if has_leap_day else 365)
    joined_steps = np.diff(_time_of_year(local, has_leap_day)) % year_length
    if joined_steps[leaps].max() > DAY + SEAMLESS * usual:
        return None
    steps = np.where(steps < 0, np.where(leaps, joined_steps, steps), joined_steps)
    return local[0] + np.append(0.0, np.cumsum(steps))


def _time_of_year(local: Array, has_leap_day: bool) -> Array:
    """Seconds from 1 January to the same date and time, in a year with or without 29 February."""
    months = local.astype("datetime64[s]").astype("datetime64[M]")
    within_month = local - months.astype("datetime64[s]").astype(np.int64)
    days_in_months = [31, 29 if has_leap_day else 28, 31, 30, 31, 30, 31, 31, 30, 31, 30]
    days_before = np.append(0, np.cumsum(days_in_months))
    return DAY * days_before[months.astype(np.int64) % 12] + within_month


def _is_leap_day(local: Array) -> Array:
    return _time_of_year(local, has_leap_day=True) // DAY == 31 + 28


def within_typical_year(moment: float, written: Array, joined: Array) -> float:
    """Where a date and time falls among the `joined` times of a typical year, whatever year it is `written` in."""
    offsets = _time_of_year(np.array([moment]), has_leap_day=True) - _time_of_year(written, has_leap_day=True)
    nearest = np.argmin(np.abs(offsets))
    return float(joined[nearest] + offsets[nearest])


def header_zone(column: Column) -> str | None:
    """A fixed zone, as in "Time, GMT+02:00". A pair such as PST/PDT is none."""
    found = re.findall(
        rf"(?i)(?<![a-z])({'|'.join(set(ZONES) - {'z', 'west', 'wet'})})(?![a-z])( ?[-+]\d\d?(?::?\d\d)?)?",
        column.header,
    )
    return "".join(found[0]) if len(found) == 1 else None


def zone_of(name: str) -> datetime.tzinfo:
    if name.lower() in ZONES and name.lower() not in ("cet", "eet", "wet"):
        return datetime.timezone(datetime.timedelta(hours=ZONES[name.lower()]))
    if (fixed := _FIXED.fullmatch(name)) and int(fixed[2] or 0) < 24:
        offset = datetime.timedelta(hours=int(fixed[2] or 0), minutes=int(fixed[3] or 0) % 60)
        return datetime.timezone(-offset if fixed[1] == "-" else offset)
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        near = suggest(name, zoneinfo.available_timezones()).partition("Available")[0]
        raise InputError(
            f'There is no time zone \'{name}\'. {near}Give one such as "Europe/Athens" or "UTC+2".'
        ) from None


def in_utc(column: Column, local: Array, zone: datetime.tzinfo) -> Array:
    """The hour that comes twice in autumn is told apart by the order of the rows."""
    quarters, rows = np.unique(local // 900, return_inverse=True)
    epoch = datetime.datetime(1970, 1, 1, tzinfo=zone)

    def offsets(moments: Array, fold: int) -> Array:
        times = ((epoch + datetime.timedelta(seconds=900 * moment)).replace(fold=fold) for moment in moments.tolist())
        return np.array([(time.utcoffset() or datetime.timedelta()).total_seconds() for time in times])

    first, second = (offsets(quarters, fold)[rows] for fold in (0, 1))
    if np.any(skipped := first < second):
        raise column.fault(
            np.argmax(skipped), f"does not exist in {zone}, whose clocks skip it. Is the logger on a fixed zone?"
        )
    twice, way = first > second, 1 if local[-1] >= local[0] else -1
    turned = np.cumsum(twice & (way * np.diff(local, prepend=local[0] - way) <= 0))
    # Counted from the last row outside such an hour.
    is_later = turned - np.maximum.accumulate(np.where(twice, 0, turned)) > 0
    return local - np.where(twice & (is_later == (way > 0)), second, first)


def warn_of_daylight_saving(column: Column, local: Array) -> None:
    """Where a log without a zone skips or repeats an hour, in the small hours of a Sunday in spring or autumn."""
    steps = np.diff(local)
    if len(steps) < 2:
        return
    months = local.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    is_then = ((local // DAY - 3) % 7 == 0) & (local % DAY <= 4 * HOUR) & np.isin(months, (3, 4, 9, 10, 11))
    usual = np.sign(local[-1] - local[0]) * np.quantile(np.abs(steps), 0.5, method="lower")
    if np.any(
        odd := (is_then[1:] | is_then[:-1]) & (np.abs(np.abs(steps - usual) - HOUR) < min(abs(usual) / 4, 300) + 1)
    ):
        warn(
            f"{column.path.name}, line {column.lines[np.argmax(odd) + 1]}: the clock seems to change by an hour for "
            'daylight saving. If it does, name the zone, as timezone = "Europe/Athens"; if not, set timezone = "UTC".'
        )
