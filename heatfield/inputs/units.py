"""The one unit parser: "13 mm" to a number in the unit that the caller works in."""

import contextlib
import functools
import math
import re
from collections.abc import Iterator
from typing import Any

from heatfield.errors import InputError
from heatfield.inputs.spellings import meanings, unqualified

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
# Digits may only be small exponents, so that pint is never handed arithmetic.
_UNIT = re.compile(r"(?:1\s*/)?(?:(?:[^\W\d]|[°%)])(?:\^?-?\d(?![\d^]))?|[\s(/*·.](?![*^]))+")
_PER_KELVIN = re.compile(r"(?<=[a-z\d²³/])[-\s·.*]?(?:K|[°º]C|degC|C)(?=\)?$|/)")
_PER_FAHRENHEIT = re.compile(r"(?<=[a-z\d²³/])[-\s·.*]?(?:[°º]|deg)?F(?=\)?$|/)")
# In A/m. Magnets' data sheets use it, and pint keeps it apart from SI.
_OERSTED = {"Oe": 1e3 / (4 * math.pi), "kOe": 1e6 / (4 * math.pi)}


@functools.cache
def _registry() -> Any:
    import pint  # half a second, which a case without units need not pay

    return pint.UnitRegistry()


def _readings(text: str) -> Iterator[Any]:
    """Yield pint's units that the text may mean, the likeliest first. The kind that is wanted chooses one."""
    spelled = unqualified(text).replace("**", "^").replace("º", "°").replace("⋅", "·")
    # As engineers write it, W/mK is per metre and kelvin: everything after the slash is the denominator.
    absolute = _PER_FAHRENHEIT.sub(" degR", _PER_KELVIN.sub(" K", spelled))
    numerator, slash, denominator = absolute.partition("/")
    denominator = re.sub(r"/|-(?!\d)", " ", denominator).strip("()")
    grouped = f"{numerator}/({denominator})" if slash else spelled
    # Loggers capitalise whole words, as in Metres/Second; in a symbol the case matters.
    lowered = re.sub(r"[A-Za-z]{4,}", lambda word: word[0].lower(), spelled)
    for attempt in (*meanings(text), spelled, lowered, grouped):
        if len(attempt) <= 60 and _UNIT.fullmatch(attempt):
            with contextlib.suppress(Exception):  # pint raises half a dozen unrelated types
                yield _registry().parse_units(re.sub(r"(?<=[a-zA-Z])(-?\d)", r"^\1", attempt))


def _of_kind(text: str, target: str) -> Any:
    """Return the first reading of the text that converts to `target`, or None."""
    for unit in _readings(text):
        if target.startswith("delta_") and str(unit) in ("degree_Celsius", "degree_Fahrenheit"):
            unit = _registry().parse_units(f"delta_{unit}")
        if target == "degC" and str(unit).startswith("delta_"):
            continue
        one = _registry().Quantity(1, unit)
        # pint takes 1 Hz for 1 rad/s, which would make a speed wrong by 2π.
        if one.is_compatible_with(target) and (target != "rpm" or "radian" in str(one.to_root_units().units)):
            return unit
    return None


def is_known(text: str) -> bool:
    return bool(meanings(text)) or next(_readings(text), None) is not None


def is_of_kind(text: str, target: str | None) -> bool:
    """Return whether the text converts to `target` or, without a target, whether it is a unit at all."""
    if target is None:
        return is_known(text)
    return target in meanings(text) or _of_kind(text, target) is not None


def bare_unit(text: str) -> str:
    """Return the unit that a bare number of the same kind is in. That is SI, apart from °C and rpm."""
    for target in ("degC", "rpm", "W", "A", "V", "m/s", "s", "W/m^2"):
        if is_of_kind(text, target):
            return target
    for unit in _readings(text):
        return symbol_of(_registry().Quantity(1, unit).to_base_units().units)
    raise InputError(f"'{text}' is not a unit.")


def symbol_of(unit: Any) -> str:
    """Return one of pint's units as text that this module reads."""
    return f"{unit:~}".replace(" ** ", "^").replace(" * ", " ").replace("Δ°", "delta_deg")


def convert(magnitude: Any, unit: str, target: str) -> Any:
    """Convert a number or an array from `unit` to `target`."""
    if unit == target or target in meanings(unit):
        return magnitude
    if unit in _OERSTED and target == "A/m":
        return magnitude * _OERSTED[unit]
    source = _of_kind(unit, target)
    if source is not None:
        return _registry().Quantity(magnitude, source).to(target).magnitude
    if is_known(unit):
        raise InputError(f"'{unit}' is the wrong kind of unit here; give one that converts to {target or 1}.")
    raise InputError(f"'{unit}' is not a unit. Write units as in '13 mm', '70 l/h' or '12 W/(m^2 K)'.")


def parse_quantity(value: object, unit: str) -> float:
    """Return the value in `unit`. A bare number is already in it, and a string may carry another unit."""
    match = _QUANTITY.fullmatch(value.replace("−", "-")) if isinstance(value, str) else None
    if match:
        digits, stated = match.groups()
        number = float(digits)
        if stated:
            number = float(convert(number, stated, unit))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        number = float(value)
    else:
        example = f', or a string with a unit such as "2 {unit}"' if unit else ""
        raise InputError(f"{value!r} is not a number. Give a number{example}.")
    if not math.isfinite(number):
        raise InputError(f"{value!r} is not a finite number.")
    return number


def unit_of(text: str) -> str:
    """Return what follows the number, or "" if the text does not begin with one."""
    match = _QUANTITY.fullmatch(text.replace("−", "-"))
    return match[2] if match else ""


def unit_symbol(unit: str) -> str:
    """Return the unit as a reader would write it, such as °C for degC."""
    for word, symbol in (("delta_degC", "K"), ("degC", "°C"), ("degF", "°F"), ("^2", "²"), ("^3", "³"), ("ohm", "Ω")):
        unit = unit.replace(word, symbol)
    return unit


def has_unit(text: str) -> bool:
    """Return whether the text reads as a number followed by a word, which no expression does."""
    return bool(re.match(r"[^\W\d]|[°%℃]|1\s*/", unit_of(text)))
