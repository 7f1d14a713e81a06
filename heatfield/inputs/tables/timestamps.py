"""Dates and clock times in a table's column, as seconds on a clock that runs evenly."""

import datetime
import re
import zoneinfo
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, suggest, warn
from heatfield.inputs.tables.columns import Column

# Dates and clock times in a table's column, as seconds.
#
# Cells that differ only in their digits share one match of the pattern, so a long column costs a few array operations.

DAY = 86400
ORDERS = ("day-first", "month-first", "year-first")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
ZONES |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_HALVES = {"am": 0, "a": 0, "dop": 0, "vorm": 0, "pm": 12, "p": 12, "odp": 12, "nachm": 12}
_FOREIGN = {"年": "-", "月": "-", "日": " "} | dict.fromkeys(["πμ", "π.μ.", "오전", "上午", "午前"], "am")
_FOREIGN |= dict.fromkeys(["μμ", "μ.μ.", "오후", "下午", "午後"], "pm")
_ZONE = rf"(?P<zone>{'|'.join(ZONES)})? ?(?:(?P<sign>[-+])(?P<east>\d\d?)(?::?(?P<east_minutes>\d\d))?)?"
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. ]) ?(?P<b>\d\d?|[a-z]{3,9})[-/., ] ?(?P<c>\d{4}|\d\d?)\.?"
)
_CLOCK = (
    r"(?P<hour>\d{1,4})(?P<colon>[:.h-])(?P<minute>\d\d?)(?:(?P=colon)(?P<second>\d\d?))?(?:[.,:](?P<fraction>\d+))? ?"
    rf"(?P<half>[ap]\.? ?m|{'|'.join(_HALVES)})?\.? ?{_ZONE}"
)
_PATTERNS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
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
LONGEST = 48  # characters


def _match(text: str) -> re.Match[str] | None:
    if len(text) > LONGEST or not any(mark in text for mark in ":-/. h_tT") or len(text) < 4:
        return None
    lowered = text.lower()
    for pattern in _PATTERNS:
        if found := pattern.fullmatch(lowered):
            words = [found.groupdict().get(key) or "" for key in "ab"]
            is_grouped_number = found.groupdict().get("mark") == " " and not any(map(str.isalpha, words))
            if not is_grouped_number and all(word[:3] in _MONTHS for word in words if word.isalpha()):
                return found
    return None


def _in_ascii(text: str) -> str:
    if not text.isascii():
        text = re.sub(r"(오전|오후|[上下]午|午[前後]) ?([\d:]+)", r" \2 \1", text)
        text = re.sub("|".join(map(re.escape, _FOREIGN)), lambda word: _FOREIGN[word[0]], text)
    return " ".join(text.split()).encode("ascii", "replace").decode()


def stamp_kind(text: str) -> str | None:
    """ "stamp" for a date with its time, "date", "clock", or None."""
    if (found := _match(_in_ascii(text))) is None:
        return None
    return "clock" if not found.groupdict().get("a") else "stamp" if found["hour"] else "date"


def is_calendar_number(text: str) -> bool:
    """As 202603140930."""
    return bool(_CALENDAR_DIGITS.fullmatch(text))


@dataclass(frozen=True)
class Stamps:
    """By row: the date's three numbers as written, the time of day in seconds, and the zone's offset or NaN.

    `valid` is false for a cell that is no time. `orders` are those that the spelling of the dates allows, the usual
    ones first and `usual` of them; there are none without dates.
    """

    column: Column
    dates: Array
    clock: Array
    offsets: Array
    valid: Array
    orders: tuple[str, ...]
    usual: int

    def __getitem__(self, rows: Array) -> "Stamps":
        parts = (each[rows] for each in (self.dates, self.clock, self.offsets, self.valid))
        return Stamps(self.column[rows], *parts, self.orders, self.usual)  # type: ignore[arg-type, call-arg]

    def seconds(self, order: str) -> Array:
        """Since 1970 on the file's own clock. NaN where there is no such day."""
        a, b, c = self.dates.T
        year, month, day = {"day-first": (c, b, a), "month-first": (c, a, b), "year-first": (a, b, c)}[order]
        return (
            calendar_seconds(np.where(year < 100, year + np.where(year < 69, 2000, 1900), year), month, day)
            + self.clock
        )


def calendar_seconds(year: Array, month: Array, day: Array) -> Array:
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (each.astype("datetime64[D]").astype(np.int64) for each in (months, months + 1))
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(exists, (first + day - 1) * float(DAY), np.nan)


def read_stamps(column: Column, minutes_first: bool = False) -> Stamps:
    """With `minutes_first`, 12:30 is twelve and a half minutes."""
    cells = column.cells.tolist()
    whole = "\n".join(cells)
    if not whole.isascii() or "  " in whole or max(map(len, cells), default=0) > LONGEST:
        cells = [_in_ascii(cell)[: LONGEST + 1] for cell in cells]
    text = np.array(cells, "S")
    characters = text.view(np.uint8).reshape(len(cells), text.itemsize)
    shapes = (
        np.where((characters >= ord("0")) & (characters <= ord("9")), np.uint8(ord("0")), characters)
        .view(text.dtype)
        .ravel()
    )
    dates, clock, offsets = np.zeros((len(cells), 3), np.int64), np.zeros(len(cells)), np.full(len(cells), np.nan)
    valid, orders, dated = np.zeros(len(cells), bool), set(ORDERS), np.zeros(len(cells), bool)
    is_dotted = True
    for rows in _alike(shapes):
        cell = cells[rows[0]]
        if found := _match(cell) or _DIGITS_ONLY.fullmatch(cell):
            fields = _Fields(found, characters[rows])
            clock[rows], valid[rows] = fields.clock(minutes_first)
            offsets[rows] = fields.offset()
            if fields.text("a"):
                dates[rows], dated[rows] = np.column_stack([fields.date_part(key) for key in "abc"]), True
                orders &= fields.orders()
                is_dotted &= fields.text("mark") == "." or fields.text("b").isalpha()
    allowed = tuple(order for order in ORDERS if order in orders) if dated.any() else ()
    if dated.any() and not allowed:
        raise column.fault(np.argmax(dated), "is written in another order than some of the dates below it.")
    usual = 1 if is_dotted or len(allowed) == 1 else len(set(allowed) - {"year-first"})
    return Stamps(
        column=column,
        dates=dates,
        clock=clock,
        offsets=offsets,
        valid=valid & (dated | (not allowed)),
        orders=allowed,
        usual=usual,
    )


def _alike(shapes: Array) -> list[Array]:
    if np.all(shapes == shapes[:1]):
        return [np.arange(len(shapes))] * bool(len(shapes))
    order = np.argsort(shapes, kind="stable")
    return np.split(order, np.flatnonzero(shapes[order][1:] != shapes[order][:-1]) + 1)


class _Fields:
    """The parts of one match, in all the cells of its shape."""

    def __init__(self, found: re.Match[str], characters: Array) -> None:
        self._found, self._characters = found, characters

    def text(self, key: str) -> str:
        return self._found.groupdict().get(key) or ""

    def number(self, key: str) -> Array:
        value = np.zeros(len(self._characters), np.int64)
        for position in range(*self._found.span(key))[:15] if self.text(key) else ():
            value = 10 * value + (self._characters[:, position] - ord("0"))
        return value

    def date_part(self, key: str) -> Array:
        word = self.text(key)
        return np.full(len(self._characters), _MONTHS.index(word[:3]) + 1) if word.isalpha() else self.number(key)

    def orders(self) -> set[str]:
        a, b, c = map(self.text, "abc")
        if a.isalpha() or len(a) > 2:
            return {"month-first" if a.isalpha() else "year-first"}
        return set(ORDERS) - ({"month-first"} if b.isalpha() else set()) - ({"year-first"} if len(c) == 4 else set())

    def clock(self, minutes_first: bool) -> tuple[Array, Array]:
        """The seconds, and where they are a time at all."""
        hour, minute, second = map(self.number, ("hour", "minute", "second"))
        fraction = self.number("fraction") / 10.0 ** len(self.text("fraction")[:15])
        valid = (minute < 60) & (second <= 60) & ((hour <= 24) | (not self.text("a")))
        if half := re.sub(r"[. ]", "", self.text("half")):
            hour = hour % 12 + np.where(hour > 12, 12, _HALVES[half])
        if not self.text("a") and not self.text("second") and (minutes_first or self.text("fraction")):
            return 60.0 * hour + minute + fraction, valid
        return DAY * self.number("days") + 3600.0 * hour + 60 * minute + second + fraction, valid

    def offset(self) -> Array | float:
        if not self.text("zone") and not self.text("sign"):
            return np.nan
        east = (3600 * self.number("east") + 60 * self.number("east_minutes")) * (-1 if self.text("sign") == "-" else 1)
        return 3600.0 * ZONES.get(self.text("zone"), 0) + east


# From dates as written to a clock that runs evenly: the order of day and month, midnight, typical years and
# daylight saving.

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
