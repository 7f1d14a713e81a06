"""Replace each jump of a load with temperature by a ramp that is too narrow to see.

At a jump the equations may have no root: a heater that is off above 60 °C can be neither on nor off there. On the
ramp it takes the share that keeps the temperature steady. That is the limit of ever faster switching: the sliding
mode of Filippov (1988).
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.inputs.functions import Function
from heatfield.inputs.intervals import JUMP
from heatfield.inputs.subdivision import roughness

UNKNOWN = ("T", "phi")  # the names by which a formula reads the solution
HALF_WIDTH = 5e-4  # K
BISECTIONS = 30  # they locate a jump so closely that Newton's method sees no noise


def slope_step(has_ramps: bool) -> float:
    """Return the step for a derivative by differences, in K. It must seldom straddle the end of a ramp."""
    return 1e-5 * HALF_WIDTH if has_ramps else 1e-3


def lesser_slope(function: Callable[[Array], Any], at: Array) -> Array:
    """Return the smaller of the two one-sided slopes, so that points at the end of a ramp can all leave it at once."""
    step = 10 * slope_step(has_ramps=True)
    value = function(at)
    backward = (value - function(at - step)) / step
    forward = (function(at + step) - value) / step
    return np.where(np.abs(backward) < np.abs(forward), backward, forward)


def ramped(function: Function, half_width: float = HALF_WIDTH) -> Function:
    """Return the function as the solvers use it: with ramps for its jumps, and constant beyond the ends of its tables.

    A jump that drives the temperature on over itself needs no ramp. Which jumps do so depends on the sign of `gain`,
    the heat that one unit of the function brings to the place where T is read. Pass it like a variable if it may be
    negative.
    """
    function = function.clamped()
    if roughness(function, UNKNOWN) < JUMP:
        return function

    def formula(given: Mapping[str, Any]) -> Any:
        value_at = _along_temperature(function, given)
        temperature = given["T"]
        value = value_at(temperature)
        jump = _jump_between(value_at, temperature - half_width, temperature + half_width, value)
        if jump is None:
            return value
        place, before, after = jump
        opposes = (after - before) * given.get("gain", 1.0) < 0
        after = np.where(opposes, after, before)
        # The ramp replaces the unit step that `value` already holds.
        ramp = 0.5 + (temperature - place) / (2 * half_width)
        step = np.where(np.abs(value - after) < np.abs(value - before), 1.0, 0.0)
        return np.clip(value + (after - before) * (ramp - step), *function.bounds)

    return replace(function, formula=formula)


def stopped_on_ramp(
    function: Function, given: Mapping[str, Any], start: Array, target: Array, half_width: float = HALF_WIDTH
) -> Array:
    """Return the target temperatures, cut short at any ramp on the way where the heat jumps against the motion.

    A step of Newton's method that went on would come straight back over the ramp.
    """
    value_at = _along_temperature(function.clamped(), given)
    with np.errstate(all="ignore"):
        jump = _jump_between(value_at, start, target, value_at((start + target) / 2))
    if jump is None:
        return target
    place, before, after = jump
    motion = target - start
    opposes = (after - before) * motion < -1e-3 * np.abs((value_at(target) - value_at(start)) * motion)
    starts_off_ramp = np.abs(place - start) > 0.999 * half_width
    return np.where(opposes & starts_off_ramp, place, target)


def _along_temperature(function: Function, given: Mapping[str, Any]) -> Callable[[Any], Any]:
    return lambda temperature: function.formula({**given, **dict.fromkeys(UNKNOWN, temperature)})


def _jump_between(
    value_at: Callable[[Any], Any], first: Any, last: Any, middle_value: Any
) -> tuple[Any, Any, Any] | None:
    """Locate a jump between two temperatures by bisection, at every point at once.

    Return its temperature and the values on its two sides, which are equal at a point that has no jump. Return None
    if no point has one.
    """
    before = value_at(first)
    after = value_at(last)
    # A jump falls wholly into one half, where a smooth change would be shared.
    second_difference = np.abs(after - 2 * middle_value + before)
    has_jump = second_difference > np.abs(after - before) / 2 + 1e-9 * np.abs(middle_value)
    if not np.any(has_jump):
        return None
    for _ in range(BISECTIONS):
        middle = (first + last) / 2
        value = value_at(middle)
        is_before = np.abs(value - before) < np.abs(value - after)
        first = _blend(is_before, middle, first)
        last = _blend(is_before, last, middle)
        before = _blend(is_before, value, before)
        after = _blend(is_before, after, value)
    return (first + last) / 2, before, _blend(has_jump, after, before)


def _blend(condition: Any, if_true: Any, if_false: Any) -> Any:
    """Return `if_true` where the condition holds and `if_false` elsewhere, to within round-off."""
    return if_false + condition * (if_true - if_false)
