"""Interval arithmetic with derivatives (Moore, 1966): bounds on a formula between two values of one variable.

An Interval stands in for an array in NumPy's functions, so any formula made of those bounds itself. One that uses
anything else raises TypeError. Round-off is not tracked: the bounds find features, and prove nothing to the last bit.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from heatfield.arrays import Array

# The grades of roughness, in rising order.
SMOOTH = 0
KINK = 1
JUMP = 2
Range = tuple[Any, Any]  # the lowest and the highest value


class Interval(NDArrayOperatorsMixin):
    """The `range` of values, the range of the `slope` by the variable, and the worst `roughness` that may occur."""

    def __init__(self, values: Range, slope: Range = (0.0, 0.0), roughness: Any = SMOOTH) -> None:
        self.range = _without_nan(values)
        self.slope = _without_nan(slope)
        self.roughness = roughness

    @classmethod
    def of_variable(cls, low: Any, high: Any) -> "Interval":
        """Return the interval of the independent variable itself, whose slope is 1."""
        return cls((low, high), (1.0, 1.0))

    @property
    def varies(self) -> Any:
        return (self.slope[0] != 0) | (self.slope[1] != 0)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc not in _RULES:
            return NotImplemented
        return _RULES[ufunc](*map(lifted, inputs))

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function is np.interp and len(inputs) == 3 and inputs[0] is self and not options:
            knots, values = (np.asarray(column, float) for column in inputs[1:])
            return through_table(self, knots, values, hold=False)
        if options or function not in (np.where, np.clip):
            return NotImplemented
        return _RULES[function](*map(lifted, inputs))

    def __array__(self, *_: Any, **__: Any) -> Array:
        raise TypeError("An interval is no array.")

    def __bool__(self) -> bool:
        raise TypeError("An interval is neither true nor false.")


def lifted(value: Any) -> Interval:
    """Return the value as an Interval. A number or an array becomes a constant one."""
    if isinstance(value, Interval):
        return value
    number = np.asarray(value, float)
    return Interval((number, number))


def through_table(x: Interval, knots: Array, values: Array, hold: bool) -> Interval:
    """Bound a table that is linear between its knots, or holds each value, and is constant beyond its ends."""
    low, high = x.range
    row = np.searchsorted(knots, low, "right")
    within_row = row >= np.searchsorted(knots, high, "left")
    widths = np.diff(knots)
    rises = np.diff(values)
    is_ramp = (widths > 0) & (not hold)
    slopes = np.pad(np.divide(rises, widths, out=np.zeros_like(rises), where=is_ramp), 1)
    before = np.maximum(row - 1, 0)
    ends = [values[before] + slopes[row] * (np.clip(end, knots[0], knots[-1]) - knots[before]) for end in (low, high)]
    inside = Interval(_hull(ends), _product((slopes[row], slopes[row]), x.slope), x.roughness)
    # An interval that spans a knot gets the bounds of the whole table.
    has_jumps = np.any((rises != 0) & ((widths == 0) | hold))
    across = Interval((values.min(), values.max()), _product((slopes.min(), slopes.max()), x.slope), x.roughness)
    return _select(within_row, inside, _with_roughness(across, x.varies, JUMP if has_jumps else KINK))


def _without_nan(bounds: Range) -> Range:
    """Replace a bound that is NaN, as from ∞ − ∞, by an infinite one."""
    return np.fmax(bounds[0], -np.inf), np.fmin(bounds[1], np.inf)


def _hull(values: list[Any]) -> Range:
    return functools.reduce(np.fmin, values), functools.reduce(np.fmax, values)


def _sum(a: Range, b: Range) -> Range:
    return a[0] + b[0], a[1] + b[1]


def _product(a: Range, b: Range) -> Range:
    low, high = _hull([first * second for first in a for second in b])
    is_zero = np.isnan(low)  # all four were 0·∞
    return np.where(is_zero, 0.0, low), np.where(is_zero, 0.0, high)


def _magnitude(a: Range) -> Range:
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def _inverse(a: Range) -> Range:
    low, high = a
    lowest = np.where((low >= 0) | (high < 0), 1 / high, -np.inf)
    highest = np.where(high <= 0, 1 / low, np.inf)
    highest = np.where(low >= 0, 1 / np.abs(low), highest)  # the magnitude, since `low` may be −0
    return lowest, highest


def _raised(a: Range, exponent: Any) -> Range:
    """Return the range of a power. Only a whole exponent takes a negative base."""
    is_whole = exponent % 1 == 0
    is_even = exponent % 2 == 0
    ends = []
    for end, magnitude in zip(a, _magnitude(a), strict=True):
        base = np.where(is_whole, end, np.maximum(end, 0.0))
        ends.append(np.where(is_even, magnitude, base) ** np.abs(exponent))
    direct = _hull(ends)
    inverse = _inverse(direct)
    return np.where(exponent < 0, inverse[0], direct[0]), np.where(exponent < 0, inverse[1], direct[1])


def _sine(a: Range) -> Range:
    def contains(phase: float) -> Any:
        return np.floor((a[1] - phase) / (2 * np.pi)) >= np.ceil((a[0] - phase) / (2 * np.pi))

    low, high = _hull([np.sin(a[0]), np.sin(a[1])])
    return np.where(contains(-np.pi / 2), -1.0, low), np.where(contains(np.pi / 2), 1.0, high)


def _cosine(a: Range) -> Range:
    return _sine(_sum(a, (np.pi / 2, np.pi / 2)))


def _chain(x: Interval, values: Range, derivative: Range) -> Interval:
    """Return f(x) by the chain rule, from the ranges of f and of its derivative over x."""
    return Interval(values, _product(_without_nan(derivative), x.slope), x.roughness)


def _with_roughness(x: Interval, where: Any, roughness: int) -> Interval:
    """Return x with at least this roughness `where` the mask is true. A jump leaves the slope unbounded."""
    slope = x.slope
    if roughness == JUMP:
        slope = np.where(where, -np.inf, slope[0]), np.where(where, np.inf, slope[1])
    return Interval(x.range, slope, np.maximum(x.roughness, np.where(where, roughness, SMOOTH)))


def _select(first: Any, a: Interval, b: Interval) -> Interval:
    """Return a where the mask `first` is true, and b elsewhere."""

    def pick(one: Range, other: Range) -> Range:
        return np.where(first, one[0], other[0]), np.where(first, one[1], other[1])

    return Interval(pick(a.range, b.range), pick(a.slope, b.slope), np.where(first, a.roughness, b.roughness))


def _union(a: Interval, b: Interval) -> Interval:
    """Return the smallest interval that contains both."""
    return Interval(_hull([*a.range, *b.range]), _hull([*a.slope, *b.slope]), np.maximum(a.roughness, b.roughness))


def _add(a: Interval, b: Interval) -> Interval:
    return Interval(_sum(a.range, b.range), _sum(a.slope, b.slope), np.maximum(a.roughness, b.roughness))


def _negative(x: Interval) -> Interval:
    return Interval((-x.range[1], -x.range[0]), (-x.slope[1], -x.slope[0]), x.roughness)


def _multiply(a: Interval, b: Interval) -> Interval:
    values = _product(a.range, b.range)
    is_zero = (values[0] == 0) & (values[1] == 0)
    roughness = np.where(is_zero, SMOOTH, np.maximum(a.roughness, b.roughness))
    return Interval(values, _sum(_product(a.slope, b.range), _product(a.range, b.slope)), roughness)


def _reciprocal(x: Interval) -> Interval:
    steepness = _raised(x.range, -2.0)
    pole = (x.range[0] < 0) & (x.range[1] > 0) & x.varies
    derivative = -steepness[1], np.where(pole, np.inf, -steepness[0])
    return _with_roughness(_chain(x, _inverse(x.range), derivative), pole, KINK)


def _power(x: Interval, exponent: Interval) -> Interval:
    low, high = exponent.range
    is_constant = (low == high) & ~exponent.varies
    n = np.abs(low)
    constant_power = _chain(x, _raised(x.range, n), _product((n, n), _raised(x.range, n - 1)))
    if np.any(low < 0):
        constant_power = _select(low < 0, _reciprocal(constant_power), constant_power)
    if np.all(is_constant):
        return constant_power
    magnitude: Any = np.exp(exponent * np.log(np.absolute(x)))
    # A negative number has a power only where the exponent is whole, as in (-1)^floor(t).
    either_sign = _with_roughness(_union(magnitude, -magnitude), magnitude.varies | exponent.varies, JUMP)
    varying_power = _select(x.range[0] >= 0, magnitude, either_sign)
    return _select(is_constant, constant_power, varying_power)


def _exponential(x: Interval) -> Interval:
    values = np.exp(x.range[0]), np.exp(x.range[1])
    return _chain(x, values, values)


def _monotone(function: Any, derivative: Callable[[Any], Any], domain: Range = (-np.inf, np.inf)) -> Any:
    """Return the rule for a function that is monotonic over its domain."""

    def rule(x: Interval) -> Interval:
        inside = np.clip(x.range[0], *domain), np.clip(x.range[1], *domain)
        return _chain(x, _hull([function(end) for end in inside]), lifted(derivative(Interval(inside))).range)

    return rule


def _piecewise_constant(x: Interval, low: Any, high: Any) -> Interval:
    """Return a piecewise constant function of x that lies between `low` and `high`."""
    return _with_roughness(Interval((1.0 * low, 1.0 * high)), (low != high) & x.varies, JUMP)


def _greater(a: Interval, b: Interval, compare: Any = np.greater) -> Interval:
    return _piecewise_constant(a - b, compare(a.range[0], b.range[1]), compare(a.range[1], b.range[0]))


def _truth(x: Interval) -> Interval:
    low, high = _magnitude(x.range)
    return _piecewise_constant(x, low > 0, high > 0)


def _where(condition: Interval, a: Interval, b: Interval) -> Interval:
    truth = _truth(condition)
    surely, possibly = truth.range
    undecided = _with_roughness(_union(a, b), truth.varies, JUMP)
    return _select(surely > 0, a, _select(possibly > 0, undecided, b))


def _maximum(a: Interval, b: Interval) -> Interval:
    both = _union(a, b)
    values = np.maximum(a.range[0], b.range[0]), np.maximum(a.range[1], b.range[1])
    crossing = _with_roughness(Interval(values, both.slope, both.roughness), both.varies, KINK)
    return _select(a.range[0] >= b.range[1], a, _select(b.range[0] >= a.range[1], b, crossing))


def _absolute(x: Interval) -> Interval:
    larger = _maximum(x, -x)
    return Interval(_magnitude(x.range), larger.slope, larger.roughness)


def _quotient(x: Interval, divisor: Interval) -> Interval:
    low, high = _hull([np.floor_divide(a, b) for a in x.range for b in divisor.range])
    pole = (divisor.range[0] <= 0) & (divisor.range[1] >= 0)
    return _piecewise_constant(_union(x, divisor), np.where(pole, -np.inf, low), np.where(pole, np.inf, high))


def _remainder(x: Interval, divisor: Interval) -> Interval:
    rest = x - divisor * _quotient(x, divisor)
    limits = _hull([0.0, *divisor.range])
    return Interval((np.clip(rest.range[0], *limits), np.clip(rest.range[1], *limits)), rest.slope, rest.roughness)


def _angle(y: Any, x: Any) -> Interval:
    """Bound atan2 by a form that is smooth over the half-plane that holds the point. Elsewhere it may jump."""
    from_x_axis = np.arctan(y / x)
    from_y_axis = np.arctan(x / y)
    angle = _with_roughness(Interval((-np.pi, np.pi)), x.varies | y.varies, JUMP)
    angle = _select((x.range[1] < 0) & (y.range[0] >= 0), np.pi + from_x_axis, angle)
    angle = _select(y.range[0] > 0, np.pi / 2 - from_y_axis, angle)
    angle = _select(y.range[1] < 0, -np.pi / 2 - from_y_axis, angle)
    return _select(x.range[0] > 0, from_x_axis, angle)


def _logical_and(a: Interval, b: Interval) -> Interval:
    return _multiply(_truth(a), _truth(b))


_RULES: dict[Any, Callable[..., Any]] = {
    np.add: _add,
    np.subtract: lambda a, b: _add(a, _negative(b)),
    np.negative: _negative,
    np.positive: lambda x: x,
    np.multiply: _multiply,
    np.reciprocal: _reciprocal,
    np.divide: lambda a, b: _multiply(a, _reciprocal(b)),
    np.power: _power,
    np.square: lambda x: x**2,
    np.sqrt: lambda x: x**0.5,
    np.hypot: lambda a, b: np.sqrt(a**2 + b**2),
    np.exp: _exponential,
    np.log: _monotone(np.log, np.reciprocal, (0.0, np.inf)),
    np.log10: lambda x: np.log(x) / np.log(10),
    np.sin: lambda x: _chain(x, _sine(x.range), _cosine(x.range)),
    np.cos: lambda x: _chain(x, _cosine(x.range), _sine((-x.range[1], -x.range[0]))),
    np.tan: lambda x: np.sin(x) / np.cos(x),
    np.arcsin: _monotone(np.arcsin, lambda x: (1 - x**2) ** -0.5, (-1.0, 1.0)),
    np.arccos: lambda x: np.pi / 2 - np.arcsin(x),
    np.arctan: _monotone(np.arctan, lambda x: 1 / (1 + x**2)),
    np.arctan2: _angle,
    np.sinh: _monotone(np.sinh, np.cosh),
    np.cosh: lambda x: _chain(x, _hull([*map(np.cosh, _magnitude(x.range))]), _hull([*map(np.sinh, x.range)])),
    np.tanh: _monotone(np.tanh, lambda x: np.cosh(x) ** -2),
    np.absolute: _absolute,
    np.maximum: _maximum,
    np.minimum: lambda a, b: -_maximum(-a, -b),
    np.clip: lambda x, low, high: np.minimum(np.maximum(x, low), high),
    np.where: _where,
    np.sign: lambda x: _piecewise_constant(x, *map(np.sign, x.range)),
    np.floor: lambda x: _piecewise_constant(x, *map(np.floor, x.range)),
    np.ceil: lambda x: _piecewise_constant(x, *map(np.ceil, x.range)),
    np.floor_divide: _quotient,
    np.remainder: _remainder,
    np.greater: _greater,
    np.greater_equal: lambda a, b: _greater(a, b, np.greater_equal),
    np.less: lambda a, b: _greater(b, a),
    np.less_equal: lambda a, b: _greater(b, a, np.greater_equal),
    **dict.fromkeys((np.logical_and, np.bitwise_and), _logical_and),
    **dict.fromkeys((np.logical_or, np.bitwise_or), lambda a, b: 1 - _logical_and(1 - _truth(a), 1 - _truth(b))),
    **dict.fromkeys((np.logical_not, np.invert), lambda x: 1 - _truth(x)),
}
