"""Find the unit that a table states for a column, wherever it is written."""

import math
import re
from collections.abc import Iterator, Sequence

from heatfield.errors import UnitError, warn
from heatfield.inputs.spellings import meanings
from heatfield.inputs.tables.columns import Column
from heatfield.inputs.units import bare_unit, convert, is_known, is_of_kind

_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")
# What stands in brackets or under a header and is no unit: a statistic, a place, a channel, a height, a serial number.
_LABEL = re.compile(
    r"|-+|n/?a|none|unitless|avg\.?|ave\.?|average|mean|min\.?|minimum|max\.?|maximum|std|smp|tot|wvc|last|inst|raw|value"
    r"|meas(?:ured)?|calc(?:ulated)?|actual|set(?:point)?|analog|digital|in|out|inlet|outlet|inside|outside|indoor|outdoor"
    r"|int(?:ernal)?|ext(?:ernal)?|ambient|air|water|top|bottom|left|right|front|rear|hot|cold|north|south|east|west"
    r"|type \w|(?:ch|chan|channel|sensor|probe|phase|no\.?|nr\.?|tc|l|t)? ?\d+(?:\.\d+)? ?(?:c?m|ft)?|.*[:#].*",
    re.IGNORECASE,
)
_TEMPERATURE = re.compile(r"temp|tmp|therm|dew|ambient|(?<![a-z])(?:t[a-z]?\d*|tamb|tair|air)(?![a-z])", re.IGNORECASE)
_SCALES = ("degC", "degF", "K")


def is_unit(text: str) -> bool:
    """Of the common ones, without asking the units library."""
    return bool(meanings(text.strip("()[] ")))


def names_temperature(header: str) -> bool:
    return bool(_TEMPERATURE.search(header))


def short_names(header: str) -> Iterator[str]:
    """The header cut before each bracket or comma, and without a unit at its end."""
    for mark in re.finditer(r"\s*[(\[{,]", header):
        yield header[: mark.start()]
    yield from (stem for stem, ending in _endings(header) if is_unit(ending) and len(ending) > 1)


def _endings(header: str) -> Iterator[tuple[str, str]]:
    """Each way to cut the header into a name and a last few words, the longest first."""
    for mark in re.finditer(r"\s+in\s+|\s*/\s*|[\s_.-]+|(?=[°º℃℉])|(?<=[a-z]{2})(?=[A-Z]+$|Ms$|Sec$)", header):
        if mark.start() and header[mark.end() :]:
            yield header[: mark.start()], header[mark.end() :]


def firm_statements(column: Column) -> list[str]:
    """Whatever stands where only a unit or a label would: in brackets, or under the header."""
    found = [
        *_BRACKETS.findall(column.header),
        *(cell[1:-1] if _BRACKETS.fullmatch(cell) else cell for cell in column.below),
    ]
    return [text.strip().removeprefix("in ") for text in found]


def stated_unit(
    column: Column, target: str | None, key: str, more: Sequence[str] = (), beside: Sequence[str] = ()
) -> str | None:
    """One that converts to `target`, or any if that is None. `key` is the one that would settle a doubt.

    `more` are statements from elsewhere in the table, and `beside` the other headers.
    """
    firm = [*more, *firm_statements(column)]
    if target not in ("s", "min"):
        firm = [text for text in firm if not _LABEL.fullmatch(text)]
    if parts := [part for text in firm for part in (text, *re.split(r"\s*[,;]\s*", text)) if is_of_kind(part, target)]:
        return _agreed(column, parts, key)
    if found := _in_words(column, target, key, beside):
        return found
    for text in (text for text in firm if not _LABEL.fullmatch(text)):
        fault = f"does not convert to {target}" if target and is_known(text) else "is not a unit that heatfield knows"
        raise UnitError(
            f"{column.path}: '{text}' for the column '{column.header}' {fault}. Check the column; or state the true "
            f'unit, as {key} = "{target or "degC"}".'
        )
    return None


def _agreed(column: Column, statements: list[str], key: str) -> str:
    """A K beside another scale is the type of a thermocouple."""
    first, *others = [text for text in statements if text != "K"] or statements
    for other in others:
        target = bare_unit(first)
        if is_of_kind(other, target) and not math.isclose(convert(1.0, first, target), convert(1.0, other, target)):
            raise UnitError(f"{column.path}: '{column.header}' is said to be in both {first} and {other}. Set {key}.")
    if first == "K" and re.search(r"(?i)\btc\d*\b|thermocouple", column.header):
        warn(f"{column.path.name}: K in '{column.header}' is taken as kelvin. If it is the sensor's type, set {key}.")
    return first


def _in_words(column: Column, target: str | None, key: str, beside: Sequence[str]) -> str | None:
    """As in "Temp, °F", "Temp_F", "T/K" or "Power kW (avg)". A last word that is no such unit is part of the name."""
    bare = _BRACKETS.sub(" ", column.header).strip()
    pieces = [piece.strip() for piece in bare.split(",")]
    unlabelled = re.sub(r"(?i)[\s_.-]+(?:avg|ave|mean|max|std|smp|last|\d+)\.?$", "", pieces[0])
    endings = [*((bare, piece) for piece in pieces[1:]), *_endings(pieces[0]), *_endings(unlabelled), ("", bare)]
    for stem, ending in endings:
        is_plain = is_unit(ending) or (target is not None and "/" in ending) or ending in ("mW", "MW", "kA")
        if not is_plain or not is_of_kind(ending, target) or (len(ending) == 1 and not stem):
            continue
        if target is None and not set(meanings(ending)) & {*_SCALES, "kW"}:
            continue
        if len(ending) > 1 or not set(meanings(ending)) & {"degF", "K"}:
            return ending
        # A lone letter may as well tell one sensor from another, or the type of a thermocouple.
        alike = (re.match(rf"{re.escape(stem)}[\s_.-]+([A-Z])(?![A-Z])", other, re.IGNORECASE) for other in beside)
        siblings = {found[1].upper() for found in alike if found} - set("CFK")
        if siblings or re.search(r"(?i)(?:type|typ|tc)$", stem):
            continue
        is_label = re.search(r"(?i)(?:tc\d+|thermocouple|zone|(?<![a-z])ch|channel|sensor|probe|phase|room)$", stem)
        if names_temperature(stem) and not is_label and not re.fullmatch(r"T_[fk]", bare):
            return ending
        warn(f"{column.path.name}: '{ending}' in '{column.header}' is not taken as a unit. If it is one, set {key}.")
    if target and (rate := re.search(r"(?i)\b[a-z]{1,4}[23]?/(?:s|sec|min|h|hr|m2|m²)\b", bare)):
        raise UnitError(f"{column.path}: '{rate[0]}' in '{column.header}' does not convert to {target}. Set {key}.")
    if degrees := re.search(r"[°º]\s*\w+|(?i:\bdeg(?:rees?)?\b.*)", bare) if target == "degC" else None:
        raise UnitError(f"{column.path}: '{degrees[0]}' in '{column.header}' is no scale of temperature. Set {key}.")
    return None
