"""Dates and clock times in a table's column, converted to seconds on a clock that runs evenly.

`read_stamps` parses the cells. The functions after it settle what the cells leave open: the order of day and month,
the passing of midnight, the joins of a typical meteorological year, and daylight saving.
"""

import datetime
import re
import zoneinfo
from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, suggest, warn
from heatfield.inputs.tables.columns import Column

HOUR = 3600
DAY = 86400
LONGEST_STAMP = 48  # characters
SEAMLESS_STEPS = 5  # a change of date may take this many usual steps in a log that runs through midnight
SHORTEST_LEAP = 360 * DAY  # between two rows of a typical year whose months come from different years
ORDERS = ("day-first", "month-first", "year-first")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
# Hours east of UTC.
ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
ZONES |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
# The hours that each spelling of AM and PM adds.
_AM_PM_HOURS = {"am": 0, "a": 0, "dop": 0, "vorm": 0, "pm": 12, "p": 12, "odp": 12, "nachm": 12}
_TO_ASCII = {"年": "-", "月": "-", "日": " "} | dict.fromkeys(["πμ", "π.μ.", "오전", "上午", "午前"], "am")
_TO_ASCII |= dict.fromkeys(["μμ", "μ.μ.", "오후", "下午", "午後"], "pm")
_ZONE = rf"(?P<zone>{'|'.join(ZONES)})? ?(?:(?P<sign>[-+])(?P<east>\d\d?)(?::?(?P<east_minutes>\d\d))?)?"
# The groups a, b and c are the parts of a date as they are written, before their order is known.
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. ]) ?(?P<b>\d\d?|[a-z]{3,9})[-/., ] ?(?P<c>\d{4}|\d\d?)\.?"
)
_CLOCK = (
    r"(?P<hour>\d{1,4})(?P<colon>[:.h-])(?P<minute>\d\d?)(?:(?P=colon)(?P<second>\d\d?))?(?:[.,:](?P<fraction>\d+))? ?"
    rf"(?P<half>[ap]\.? ?m|{'|'.join(_AM_PM_HOURS)})?\.? ?{_ZONE}"
)
_PATTERNS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        # A date, perhaps with a time; a time, perhaps with a date; the compact ISO form; and a duration.
        rf"{_DATE}(?:(?:,? +|[t_-]){_CLOCK})?",
        rf"(?=\d+[:h]){_CLOCK}(?:,? +{_DATE})?",
        rf"(?P<a>\d{{4}})(?P<b>\d\d)(?P<c>\d\d)[t _:-](?P<hour>\d\d):?(?P<minute>\d\d)(?::?(?P<second>\d\d))?{_ZONE}",
        r"(?:(?P<days>\d+) ?d(?:ays?)?,? ?)?(?P<hour>\d+)[h:] ?(?P<minute>\d\d?)[m:] ?"
        r"(?P<second>\d\d?)(?:\.(?P<fraction>\d+))?s?",
    )
]
_DIGITS_ONLY = re.compile(r"(?P<a>\d{4})(?P<b>\d\d)(?P<c>\d\d)(?P<hour>\d\d)?(?P<minute>\d\d)?(?P<second>\d\d)?")
_CALENDAR_DIGITS = re.compile(
    r"(?:19|20)\d\d(?:0[1-9]|1[012])(?:0[1-9]|[12]\d|3[01])(?:[01]\d|2[0-4])?(?:[0-5]\d){0,2}"
)
_FIXED_ZONE = re.compile(r"(?i)(?:utc|gmt)? ?(?:([-+])(\d\d?)(?::?(\d\d))?)?")
# How a header spells each order, as in "Date (dd/mm/yyyy)".
_ORDER_IN_HEADER = {"year-first": r"y+\W?m+\W?d", "day-first": r"d+\W?m+\W?y", "month-first": r"m+\W?d+\W?y"}


def _match(text: str) -> re.Match[str] | None:
    """Return the match of the first pattern that reads the text as a date or a time."""
    if not 4 <= len(text) <= LONGEST_STAMP or not any(mark in text for mark in ":-/. h_tT"):
        return None
    lowered = text.lower()
    for pattern in _PATTERNS:
        match = pattern.fullmatch(lowered)
        if not match:
            continue
        groups = match.groupdict()
        words = [groups[key] for key in "ab" if (groups.get(key) or "").isalpha()]
        is_grouped_number = groups.get("mark") == " " and not words
        if not is_grouped_number and all(word[:3] in _MONTHS for word in words):
            return match
    return None


def _in_ascii(text: str) -> str:
    if not text.isascii():
        text = re.sub(r"(오전|오후|[上下]午|午[前後]) ?([\d:]+)", r" \2 \1", text)
        text = re.sub("|".join(map(re.escape, _TO_ASCII)), lambda word: _TO_ASCII[word[0]], text)
    return " ".join(text.split()).encode("ascii", "replace").decode()


def stamp_kind(text: str) -> str | None:
    """Return "stamp" for a date with its time, "date" or "clock" for either alone, and None for any other text."""
    match = _match(_in_ascii(text))
    if match is None:
        return None
    if not match.groupdict().get("a"):
        return "clock"
    return "stamp" if match["hour"] else "date"


def is_calendar_number(text: str) -> bool:
    """Return whether the text is a date, perhaps with a time, in digits alone, such as 202603140930."""
    return bool(_CALENDAR_DIGITS.fullmatch(text))


@dataclass(frozen=True)
class Stamps:
    """The parsed cells of a column of dates or times.

    Attributes:
        column: The cells as text.
        dates: The three numbers of each date as they are written, with shape (rows, 3).
        clock: The time of day in seconds, with shape (rows,).
        offsets: The seconds east of UTC that a cell states, or NaN, with shape (rows,).
        valid: False for a cell that is no time, with shape (rows,).
        orders: Those of ORDERS that the spelling of the dates allows. It is empty if there are no dates.
        usual_count: How many of the first `orders` are customary for that spelling.
    """

    column: Column
    dates: Array
    clock: Array
    offsets: Array
    valid: Array
    orders: tuple[str, ...]
    usual_count: int

    def __getitem__(self, rows: Array) -> "Stamps":
        return replace(
            self,
            column=self.column[rows],
            dates=self.dates[rows],
            clock=self.clock[rows],
            offsets=self.offsets[rows],
            valid=self.valid[rows],
        )

    def seconds(self, order: str) -> Array:
        """Return the seconds since 1970 on the file's clock, with NaN where the calendar has no such day."""
        a, b, c = self.dates.T
        year, month, day = {"day-first": (c, b, a), "month-first": (c, a, b), "year-first": (a, b, c)}[order]
        return calendar_seconds(year, month, day) + self.clock


def calendar_seconds(year: Array, month: Array, day: Array) -> Array:
    """Return the seconds from 1970 to the start of each day, with NaN where the calendar has no such day.

    A year of two digits lies between 1969 and 2068, as in POSIX.
    """
    century = np.where(year < 69, 2000, 1900)
    year = np.where(year < 100, year + century, year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first_day = months.astype("datetime64[D]").astype(np.int64)
    days_in_month = (months + 1).astype("datetime64[D]").astype(np.int64) - first_day
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (day <= days_in_month)
    return np.where(exists, (first_day + day - 1) * float(DAY), np.nan)


def read_stamps(column: Column, minutes_first: bool = False) -> Stamps:
    """Parse a column of dates or times. With `minutes_first`, 12:30 is twelve and a half minutes.

    Cells that differ only in their digits share one match of the pattern, so a long column costs a few array
    operations.
    """
    cells = column.cells.tolist()
    count = len(cells)
    all_text = "\n".join(cells)
    if not all_text.isascii() or "  " in all_text or max(map(len, cells), default=0) > LONGEST_STAMP:
        cells = [_in_ascii(cell)[: LONGEST_STAMP + 1] for cell in cells]
    encoded = np.array(cells, "S")
    characters = encoded.view(np.uint8).reshape(count, encoded.itemsize)
    is_digit = (characters >= ord("0")) & (characters <= ord("9"))
    templates = np.where(is_digit, np.uint8(ord("0")), characters).view(encoded.dtype).ravel()

    dates = np.zeros((count, 3), np.int64)
    clock = np.zeros(count)
    offsets = np.full(count, np.nan)
    valid = np.zeros(count, bool)
    has_date = np.zeros(count, bool)
    orders = set(ORDERS)
    is_european = True  # as 14.03.26 and 14-Mar-26 are, which put the day first by custom
    for rows in _rows_by_template(templates):
        cell = cells[rows[0]]
        match = _match(cell) or _DIGITS_ONLY.fullmatch(cell)
        if not match:
            continue
        fields = _Fields(match, characters[rows])
        clock[rows], valid[rows] = fields.clock(minutes_first)
        offsets[rows] = fields.offset()
        if fields.text("a"):
            dates[rows] = np.column_stack([fields.date_part(key) for key in "abc"])
            has_date[rows] = True
            orders &= fields.orders()
            is_european &= fields.text("mark") == "." or fields.text("b").isalpha()

    allowed: tuple[str, ...] = ()
    if has_date.any():
        allowed = tuple(order for order in ORDERS if order in orders)
        if not allowed:
            raise column.fault(np.argmax(has_date), "is written in another order than some of the dates below it.")
        valid &= has_date
    usual_count = 1 if is_european or len(allowed) == 1 else len(set(allowed) - {"year-first"})
    return Stamps(
        column=column, dates=dates, clock=clock, offsets=offsets, valid=valid, orders=allowed, usual_count=usual_count
    )


def _rows_by_template(templates: Array) -> list[Array]:
    """Group the indices of the rows by their template, which is the cell with every digit set to 0."""
    if not len(templates):
        return []
    if np.all(templates == templates[:1]):
        return [np.arange(len(templates))]
    order = np.argsort(templates, kind="stable")
    ordered = templates[order]
    return np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1)


class _Fields:
    """The groups of one match, read from all the cells of its template. `characters` has shape (cells, width)."""

    def __init__(self, match: re.Match[str], characters: Array) -> None:
        self._match = match
        self._characters = characters

    def text(self, key: str) -> str:
        """Return the group's text in the one cell that was matched, or "" if it has no such group."""
        return self._match.groupdict().get(key) or ""

    def number(self, key: str) -> Array:
        """Return the group's digits as an integer for each cell, or zeros if there is no such group."""
        value = np.zeros(len(self._characters), np.int64)
        if self.text(key):
            for position in range(*self._match.span(key))[:15]:
                value = 10 * value + (self._characters[:, position] - ord("0"))
        return value

    def date_part(self, key: str) -> Array:
        word = self.text(key)
        if word.isalpha():
            return np.full(len(self._characters), _MONTHS.index(word[:3]) + 1)
        return self.number(key)

    def orders(self) -> set[str]:
        """Return the orders of day, month and year that the spelling allows."""
        a, b, c = map(self.text, "abc")
        if a.isalpha():
            return {"month-first"}
        if len(a) > 2:
            return {"year-first"}
        orders = set(ORDERS)
        if b.isalpha():
            orders.remove("month-first")
        if len(c) == 4:
            orders.remove("year-first")
        return orders

    def clock(self, minutes_first: bool) -> tuple[Array, Array]:
        """Return the time of day or the duration in seconds, and a mask of the cells in which it is valid."""
        hour, minute, second = map(self.number, ("hour", "minute", "second"))
        fraction = self.number("fraction") / 10.0 ** len(self.text("fraction")[:15])
        has_date = bool(self.text("a"))
        valid = (minute < 60) & (second <= 60)
        if has_date:  # a duration may exceed a day
            valid &= hour <= 24
        if am_pm := re.sub(r"[. ]", "", self.text("half")):
            hour = hour % 12 + np.where(hour > 12, 12, _AM_PM_HOURS[am_pm])
        if not has_date and not self.text("second") and (minutes_first or self.text("fraction")):
            return 60.0 * hour + minute + fraction, valid  # the two groups are minutes and seconds
        return DAY * self.number("days") + 3600.0 * hour + 60 * minute + second + fraction, valid

    def offset(self) -> Array | float:
        """Return the seconds east of UTC, or NaN if the cells state no zone."""
        if not self.text("zone") and not self.text("sign"):
            return np.nan
        east = 3600 * self.number("east") + 60 * self.number("east_minutes")
        if self.text("sign") == "-":
            east = -east
        return 3600.0 * ZONES.get(self.text("zone"), 0) + east


def date_order(stamps: Stamps, given: str | None, dates_matter: bool) -> str:
    """Return the order of the dates: the `given` one, the header's, or the only one that makes sense.

    Unless `dates_matter`, orders that give the same intervals between the rows are equally good.
    """
    column = stamps.column
    heading = " ".join([column.header, *column.below]).lower()
    stated = next((order for order, form in _ORDER_IN_HEADER.items() if re.search(rf"\b{form}", heading)), None)
    chosen = given or stated
    candidates = [chosen] if chosen in stamps.orders else stamps.orders
    readings = {order: stamps.seconds(order) for order in candidates}
    valid = {order: seconds for order, seconds in readings.items() if not np.isnan(seconds).any()}
    if not valid:
        first_reading = next(iter(readings.values()))
        raise column.fault(np.argmax(np.isnan(first_reading)), "is not a date of the calendar.")

    usual = {order: valid[order] for order in stamps.orders[: stamps.usual_count] if order in valid} or valid
    likely = {order: seconds for order, seconds in usual.items() if _is_sorted(seconds)} or usual
    seamless = {order: seconds for order, seconds in valid.items() if _is_seamless(seconds, stamps.dates)}
    if seamless and not seamless.keys() & likely.keys():
        likely = seamless
    if all(_steps_by_years(seconds) for seconds in likely.values()):
        likely = {order: seconds for order, seconds in valid.items() if _is_sorted(seconds)} or likely

    first, *others = (seconds if dates_matter else seconds - seconds[0] for seconds in likely.values())
    if any(np.any(other != first) for other in others):
        choices = " or ".join(f'"{order}"' for order in sorted(likely, key=lambda order: order not in seamless))
        problem = f"reads both {' and '.join(likely)}. Say which: dates = {choices}."
        if len(seamless.keys() & likely.keys()) == 1:
            problem += " The first runs through midnight without a gap."
        raise column.fault(0, problem)
    return next(iter(likely))


def _is_sorted(seconds: Array) -> bool:
    """Return whether the times only rise or only fall, apart from the hour by which clocks go back."""
    joined = as_typical_year(seconds)
    steps = np.diff(seconds if joined is None else joined)
    return bool(np.all(steps >= -HOUR) or np.all(steps <= HOUR))


def _steps_by_years(seconds: Array) -> bool:
    return bool(np.abs(np.diff(seconds)).max(initial=0) > SHORTEST_LEAP)


def _is_seamless(seconds: Array, dates: Array) -> bool:
    """Return whether the log runs through midnight without a gap."""
    steps = np.abs(np.diff(seconds))
    new_day = np.any(np.diff(dates, axis=0) != 0, axis=1)
    if not new_day.any() or new_day.all():
        return False
    return bool(np.median(steps[new_day]) <= max(SEAMLESS_STEPS * np.median(steps[~new_day]), DAY))


def through_midnight(clock: Array, period: float = DAY) -> Array:
    """Unwrap times of day that have no dates. The rows may run forwards or backwards in time."""
    if clock.max(initial=0) > period:
        return clock
    steps = np.diff(clock, prepend=clock[:1])
    falls = np.count_nonzero(steps < 0)
    rises = np.count_nonzero(steps > 0)
    direction = -1 if falls > rises and falls > 1 else 1  # a single fall is midnight
    wraps = np.cumsum(direction * steps < -period / 2)
    return clock + direction * period * wraps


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
    if joined_steps[leaps].max() > DAY + SEAMLESS_STEPS * usual:
        return None
    steps = np.where(steps < 0, np.where(leaps, joined_steps, steps), joined_steps)
    return local[0] + np.append(0.0, np.cumsum(steps))


def _time_of_year(local: Array, has_leap_day: bool) -> Array:
    """Return the seconds from 1 January to the same date and time, in a year with or without 29 February."""
    months = local.astype("datetime64[s]").astype("datetime64[M]")
    within_month = local - months.astype("datetime64[s]").astype(np.int64)
    days_in_months = [31, 29 if has_leap_day else 28, 31, 30, 31, 30, 31, 31, 30, 31, 30]
    days_before = np.append(0, np.cumsum(days_in_months))
    return DAY * days_before[months.astype(np.int64) % 12] + within_month


def _is_leap_day(local: Array) -> Array:
    return _time_of_year(local, has_leap_day=True) // DAY == 31 + 28


def within_typical_year(moment: float, written: Array, joined: Array) -> float:
    """Return where a `moment` falls among the `joined` times of a typical year, whatever year it names.

    `written` holds the same rows' times as the file gives them.
    """
    offsets = _time_of_year(np.array([moment]), has_leap_day=True) - _time_of_year(written, has_leap_day=True)
    nearest = np.argmin(np.abs(offsets))
    return float(joined[nearest] + offsets[nearest])


def header_zone(column: Column) -> str | None:
    """Return the fixed zone that the header names, as in "Time, GMT+02:00". A pair such as PST/PDT is not fixed."""
    names = "|".join(set(ZONES) - {"z", "west", "wet"})  # those three are also ordinary words
    zones = re.findall(rf"(?i)(?<![a-z])({names})(?![a-z])( ?[-+]\d\d?(?::?\d\d)?)?", column.header)
    return "".join(zones[0]) if len(zones) == 1 else None


def zone_of(name: str) -> datetime.tzinfo:
    """Return the time zone for an abbreviation, an offset such as "UTC+2", or a name such as "Europe/Athens"."""
    if name.lower() in ZONES and name.lower() not in ("cet", "eet", "wet"):
        return datetime.timezone(datetime.timedelta(hours=ZONES[name.lower()]))
    fixed = _FIXED_ZONE.fullmatch(name)
    if fixed and int(fixed[2] or 0) < 24:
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
    """Convert local seconds to UTC. The order of the rows tells apart the two passes of autumn's repeated hour."""
    # Offsets change only on a quarter of an hour, so each quarter is looked up once.
    quarters, quarter_of_row = np.unique(local // 900, return_inverse=True)
    epoch = datetime.datetime(1970, 1, 1, tzinfo=zone)

    def offsets(fold: int) -> Array:
        times = (epoch + datetime.timedelta(seconds=900 * quarter) for quarter in quarters.tolist())
        shifts = (time.replace(fold=fold).utcoffset() or datetime.timedelta() for time in times)
        return np.array([shift.total_seconds() for shift in shifts])[quarter_of_row]

    before_change = offsets(fold=0)
    after_change = offsets(fold=1)
    is_skipped = before_change < after_change
    if is_skipped.any():
        raise column.fault(
            np.argmax(is_skipped), f"does not exist in {zone}, whose clocks skip it. Is the logger on a fixed zone?"
        )
    is_repeated = before_change > after_change
    direction = 1 if local[-1] >= local[0] else -1
    steps = direction * np.diff(local, prepend=local[0] - direction)
    reversals = np.cumsum(is_repeated & (steps <= 0))
    # Only the reversals since the last row outside a repeated hour count.
    is_second_pass = reversals - np.maximum.accumulate(np.where(is_repeated, 0, reversals)) > 0
    is_after_change = is_repeated & (is_second_pass == (direction > 0))
    return local - np.where(is_after_change, after_change, before_change)


def warn_of_daylight_saving(column: Column, local: Array) -> None:
    """Warn if a log without a zone skips or repeats an hour, early on a Sunday in spring or autumn."""
    steps = np.diff(local)
    if len(steps) < 2:
        return
    months = local.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    is_sunday = (local // DAY - 3) % 7 == 0  # 1970 began on a Thursday
    may_change = is_sunday & (local % DAY <= 4 * HOUR) & np.isin(months, (3, 4, 9, 10, 11))
    usual_step = np.sign(local[-1] - local[0]) * np.quantile(np.abs(steps), 0.5, method="lower")
    tolerance = min(abs(usual_step) / 4, 300) + 1
    is_an_hour_off = np.abs(np.abs(steps - usual_step) - HOUR) < tolerance
    changes = (may_change[1:] | may_change[:-1]) & is_an_hour_off
    if changes.any():
        warn(
            f"{column.path.name}, line {column.lines[np.argmax(changes) + 1]}: the clock seems to change by an hour "
            'for daylight saving. If it does, name the zone, as timezone = "Europe/Athens"; '
            'if not, set timezone = "UTC".'
        )
