"""Replace each jump of a load with temperature by a ramp that is too narrow to see.

At a jump the equations may have no root: a heater that is off above 60 °C can be neither on nor off there. On the
ramp it takes the share that holds the temperature, which is the limit of ever faster switching (Filippov).
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.inputs.functions import Function
from heatfield.inputs.intervals import JUMP
from heatfield.inputs.subdivision import roughness

UNKNOWN = ("T", "phi")
HALF_WIDTH = 5e-4  # K
HALVINGS = 30  # in locating a jump, after which Newton's method sees no noise


def slope_step(has_ramps: bool) -> float:
    """In kelvin, for a derivative by differences, which must seldom straddle the end of a ramp."""
    return 1e-5 * HALF_WIDTH if has_ramps else 1e-3


def lesser_slope(function: Callable[[Array], Any], at: Array) -> Array:
    """Of the two sides. Points that rest at the end of a ramp are then free to leave it all at once."""
    step, value = 10 * slope_step(has_ramps=True), function(at)
    before, after = (value - function(at - step)) / step, (function(at + step) - value) / step
    return np.where(np.abs(before) < np.abs(after), before, after)


def ramped(function: Function, half_width: float = HALF_WIDTH) -> Function:
    """The function as the solvers use it: with ramps for its jumps, and level beyond the ends of its tables.

    A jump that drives the temperature on over itself needs no ramp. To tell which do, call the function with `gain`,
    the heat that one unit of it brings to the place where T is read, unless that is positive.
    """
    function = function.held()
    if roughness(function, UNKNOWN) < JUMP:
        return function

    def formula(given: Mapping[str, Any]) -> Any:
        at, own = _along_temperature(function, given), given["T"]
        value = at(own)
        if not (found := _jump_between(at, own - half_width, own + half_width, value)):
            return value
        place, before, after = found
        after = np.where((after - before) * given.get("gain", 1.0) < 0, after, before)
        is_past = np.abs(value - after) < np.abs(value - before)
        return np.clip(value + (after - before) * (0.5 + (own - place) / (2 * half_width) - is_past), *function.bounds)

    return replace(function, formula=formula)


def stopped_on_ramp(
    function: Function, given: Mapping[str, Any], start: Array, target: Array, half_width: float = HALF_WIDTH
) -> Array:
    """The target, or a ramp on the way there where the heat that the function gives jumps against the motion.

    A step of Newton's method that went on would come straight back over it.
    """
    at = _along_temperature(function.held(), given)
    with np.errstate(all="ignore"):
        if not (found := _jump_between(at, start, target, at((start + target) / 2))):
            return target
    place, before, after = found
    opposes = (after - before) * (target - start) < -1e-3 * np.abs((at(target) - at(start)) * (target - start))
    return np.where(opposes & (np.abs(place - start) > 0.999 * half_width), place, target)


def _along_temperature(function: Function, given: Mapping[str, Any]) -> Callable[[Any], Any]:
    return lambda temperature: function.formula({**given, **dict.fromkeys(UNKNOWN, temperature)})


def _jump_between(at: Callable[[Any], Any], first: Any, last: Any, middle: Any) -> tuple[Any, Any, Any] | None:
    """Where it is, and the values on its two sides, which are equal at a point that has none. None if all have none."""
    before, after = at(first), at(last)
    # A jump falls wholly into one half, where a smooth change would be shared.
    lopsided = np.abs(after - 2 * middle + before) > np.abs(after - before) / 2 + 1e-9 * np.abs(middle)
    if not np.any(lopsided):
        return None
    for _ in range(HALVINGS):
        place = (first + last) / 2
        found = at(place)
        is_before = np.abs(found - before) < np.abs(found - after)
        first, last = first + is_before * (place - first), place + is_before * (last - place)
        before, after = before + is_before * (found - before), found + is_before * (after - found)
    return (first + last) / 2, before, before + lopsided * (after - before)
