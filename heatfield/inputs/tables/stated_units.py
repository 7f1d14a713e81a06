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
    """Return whether the text is one of the common units, without asking the units library."""
    return bool(meanings(text.strip("()[] ")))


def names_temperature(header: str) -> bool:
    return bool(_TEMPERATURE.search(header))


def short_names(header: str) -> Iterator[str]:
    """Yield the header cut before each bracket or comma, and the header without a unit at its end."""
    for mark in re.finditer(r"\s*[(\[{,]", header):
        yield header[: mark.start()]
    for stem, ending in _endings(header):
        if is_unit(ending) and len(ending) > 1:
            yield stem


def _endings(header: str) -> Iterator[tuple[str, str]]:
    """Yield each way to cut the header into a stem and an ending, with the longest ending first."""
    for mark in re.finditer(r"\s+in\s+|\s*/\s*|[\s_.-]+|(?=[°º℃℉])|(?<=[a-z]{2})(?=[A-Z]+$|Ms$|Sec$)", header):
        if mark.start() and header[mark.end() :]:
            yield header[: mark.start()], header[mark.end() :]


def firm_statements(column: Column) -> list[str]:
    """Return the texts that stand where only a unit or a label would: in brackets, or under the header."""
    in_header = _BRACKETS.findall(column.header)
    below = [cell[1:-1] if _BRACKETS.fullmatch(cell) else cell for cell in column.below]
    return [text.strip().removeprefix("in ") for text in in_header + below]


def stated_unit(
    column: Column, target: str | None, key: str, more: Sequence[str] = (), beside: Sequence[str] = ()
) -> str | None:
    """Return the unit that the table states for a column, or None if it states none.

    Args:
        column: The column, with its header and the cells below that.
        target: A unit to which the stated one must convert, or None to accept any.
        key: The key of the case that settles the unit, which messages name as the remedy.
        more: Statements of the unit from elsewhere in the table.
        beside: The headers of the table's other columns.
    """
    statements = [*more, *firm_statements(column)]
    if target not in ("s", "min"):  # for a time, "min" is no minimum
        statements = [text for text in statements if not _LABEL.fullmatch(text)]
    pieces = [piece for text in statements for piece in (text, *re.split(r"\s*[,;]\s*", text))]
    if units := [piece for piece in pieces if is_of_kind(piece, target)]:
        return _agreed_unit(column, units, key)
    if unit := _unit_in_name(column, target, key, beside):
        return unit
    for text in statements:
        if _LABEL.fullmatch(text):
            continue
        fault = f"does not convert to {target}" if target and is_known(text) else "is not a unit that heatfield knows"
        raise UnitError(
            f"{column.path}: '{text}' for the column '{column.header}' {fault}. Check the column; "
            f'or state the true unit, as {key} = "{target or "degC"}".'
        )
    return None


def _agreed_unit(column: Column, statements: list[str], key: str) -> str:
    """Return the unit on which the statements agree. A K beside another scale is the type of a thermocouple."""
    first, *others = [text for text in statements if text != "K"] or statements
    for other in others:
        target = bare_unit(first)
        if is_of_kind(other, target) and not math.isclose(convert(1.0, first, target), convert(1.0, other, target)):
            raise UnitError(f"{column.path}: '{column.header}' is said to be in both {first} and {other}. Set {key}.")
    if first == "K" and re.search(r"(?i)\btc\d*\b|thermocouple", column.header):
        warn(f"{column.path.name}: K in '{column.header}' is taken as kelvin. If it is the sensor's type, set {key}.")
    return first


def _unit_in_name(column: Column, target: str | None, key: str, beside: Sequence[str]) -> str | None:
    """Return a unit that ends the header without brackets, as in "Temp, °F", "Temp_F", "T/K" or "Power kW (avg)".

    A last word that is no unit of the right kind is part of the name.
    """
    name = _BRACKETS.sub(" ", column.header).strip()
    first, *after_commas = [piece.strip() for piece in name.split(",")]
    unlabelled = re.sub(r"(?i)[\s_.-]+(?:avg|ave|mean|max|std|smp|last|\d+)\.?$", "", first)
    endings = [*((name, piece) for piece in after_commas), *_endings(first), *_endings(unlabelled), ("", name)]
    for stem, ending in endings:
        is_common = is_unit(ending) or (target is not None and "/" in ending) or ending in ("mW", "MW", "kA")
        if not is_common or not is_of_kind(ending, target) or (len(ending) == 1 and not stem):
            continue
        if target is None and not set(meanings(ending)) & {*_SCALES, "kW"}:
            continue
        if len(ending) > 1 or not set(meanings(ending)) & {"degF", "K"}:
            return ending
        # A lone F or K may as well tell one sensor from another, or the type of a thermocouple.
        if _has_lettered_sibling(stem, beside) or re.search(r"(?i)(?:type|typ|tc)$", stem):
            continue
        is_label = re.search(r"(?i)(?:tc\d+|thermocouple|zone|(?<![a-z])ch|channel|sensor|probe|phase|room)$", stem)
        if names_temperature(stem) and not is_label and not re.fullmatch(r"T_[fk]", name):
            return ending
        warn(f"{column.path.name}: '{ending}' in '{column.header}' is not taken as a unit. If it is one, set {key}.")

    rate = re.search(r"(?i)\b[a-z]{1,4}[23]?/(?:s|sec|min|h|hr|m2|m²)\b", name)
    if rate and target:
        raise UnitError(f"{column.path}: '{rate[0]}' in '{column.header}' does not convert to {target}. Set {key}.")
    degrees = re.search(r"[°º]\s*\w+|(?i:\bdeg(?:rees?)?\b.*)", name)
    if degrees and target == "degC":
        raise UnitError(f"{column.path}: '{degrees[0]}' in '{column.header}' is no scale of temperature. Set {key}.")
    return None


def _has_lettered_sibling(stem: str, headers: Sequence[str]) -> bool:
    """Return whether a header has this stem and then a letter that is no scale, as "Temp A" has beside "Temp F"."""
    matches = (re.match(rf"{re.escape(stem)}[\s_.-]+([A-Z])(?![A-Z])", header, re.IGNORECASE) for header in headers)
    return any(match and match[1].upper() not in ("C", "F", "K") for match in matches)
