"""The one unit parser: "13 mm" to a number in the unit that the caller works in."""

import contextlib
import functools
import math
import re
from typing import Any

from heatfield.errors import InputError

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
# Digits may only be small exponents, so that pint is never handed arithmetic.
_UNIT = re.compile(r"(?:1\s*/)?(?:(?:[^\W\d]|[°%)])(?:\^?-?\d(?![\d^]))?|[\s(/*·.](?![*^]))+")
_SPELLINGS = {"C": "degC", "F": "degF", "ºC": "degC", "℃": "degC", "RPM": "rpm", "Celcius": "degC"}
_SPELLINGS |= {"deg C": "degC", "Deg C": "degC", "Celsius": "degC", "deg F": "degF", "Deg F": "degF", "mph": "mile/h"}


@functools.cache
def _registry() -> Any:
    import pint  # half a second, which a case without units need not pay

    return pint.UnitRegistry()


def _parse_unit(text: str) -> Any:
    spelled = _SPELLINGS.get(text.strip(), text.strip()).replace("**", "^")
    if len(spelled) <= 60 and _UNIT.fullmatch(spelled):
        powered = re.sub(r"(?<=[a-zA-Z])(-?\d)", r"^\1", spelled)
        # Loggers capitalise whole words, as in Metres/Second; in a symbol the case matters.
        for attempt in (powered, re.sub(r"[A-Za-z]{4,}", lambda word: word[0].lower(), powered)):
            with contextlib.suppress(Exception):  # pint raises half a dozen unrelated types
                return _registry().parse_units(attempt)
    raise InputError(f"'{text}' is not a unit. Write units as in '13 mm', '70 l/h' or '12 W/(m^2 K)'.")


def convert(magnitude: Any, unit: str, target: str) -> Any:
    """Convert a number or an array from `unit` to `target`."""
    source = _parse_unit(unit)
    quantity = _registry().Quantity
    # pint takes 1 Hz for 1 rad/s, which would make a speed wrong by 2π.
    turns_without_angle = target == "rpm" and "radian" not in str(quantity(1, source).to_root_units().units)
    if turns_without_angle or not quantity(1, source).is_compatible_with(target):
        raise InputError(f"'{unit}' is the wrong kind of unit here; give one that converts to {target or 1}.")
    return quantity(magnitude, source).to(target).magnitude


def parse_quantity(value: object, unit: str) -> float:
    """A bare number is already in `unit`; a string may carry a unit of its own."""
    if isinstance(value, str) and (match := _QUANTITY.fullmatch(value)):
        number = float(convert(float(match[1]), match[2], unit)) if match[2] else float(match[1])
    elif isinstance(value, int | float) and not isinstance(value, bool):
        number = float(value)
    else:
        example = f', or a string with a unit such as "2 {unit}"' if unit else ""
        raise InputError(f"{value!r} is not a number. Give a number{example}.")
    if not math.isfinite(number):
        raise InputError(f"{value!r} is not a finite number.")
    return number


def has_unit(text: str) -> bool:
    """Whether the text reads as a number followed by a word, which no expression does."""
    match = _QUANTITY.fullmatch(text)
    return bool(match and re.match(r"[^\W\d]|[°%℃]|1\s*/", match[2]))
