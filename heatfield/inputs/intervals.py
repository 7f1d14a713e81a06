"""Interval arithmetic with slopes (Moore): what a formula can do between two values of one variable.

An Interval stands in for an array in NumPy's functions, so any formula made of those bounds itself. One that uses
anything else raises TypeError. Round-off is not tracked: the bounds find features, and prove nothing to the last bit.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from heatfield.arrays import Array

SMOOTH, KINK, JUMP = 0, 1, 2
Range = tuple[Any, Any]  # the lowest and the highest value


class Interval(NDArrayOperatorsMixin):
    """The `range` of values, the range of the `slope` by the variable, and the worst `roughness` that may occur."""

    def __init__(self, values: Range, slope: Range = (0.0, 0.0), roughness: Any = SMOOTH) -> None:
        self.range, self.slope, self.roughness = _known(values), _known(slope), roughness

    @classmethod
    def of_variable(cls, low: Any, high: Any) -> "Interval":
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
            known, values = (np.asarray(column, float) for column in inputs[1:])
            return through_table(self, known, values, hold=False)
        if options or function not in (np.where, np.clip):
            return NotImplemented
        return _RULES[function](*map(lifted, inputs))

    def __array__(self, *_: Any, **__: Any) -> Array:
        raise TypeError("An interval is no array.")

    def __bool__(self) -> bool:
        raise TypeError("An interval is neither true nor false.")


def lifted(value: Any) -> Interval:
    if isinstance(value, Interval):
        return value
    number = np.asarray(value, float)
    return Interval((number, number))


def through_table(x: Interval, known: Array, values: Array, hold: bool) -> Interval:
    """A table that is linear between its rows, or holds each value; and level beyond its ends."""
    low, high = x.range
    row = np.searchsorted(known, low, "right")
    within_row = row >= np.searchsorted(known, high, "left")
    widths, rises = np.diff(known), np.diff(values)
    slopes = np.pad(np.divide(rises, widths, out=np.zeros_like(rises), where=(widths > 0) & (not hold)), 1)
    before = np.maximum(row - 1, 0)
    ends = [values[before] + slopes[row] * (np.clip(end, known[0], known[-1]) - known[before]) for end in (low, high)]
    inside = Interval(_hull(ends), _product((slopes[row], slopes[row]), x.slope), x.roughness)
    jumps = np.any((rises != 0) & ((widths == 0) | hold))
    across = Interval((values.min(), values.max()), _product((slopes.min(), slopes.max()), x.slope), x.roughness)
    return _chosen(within_row, inside, _rough(across, x.varies, JUMP if jumps else KINK))


def _known(bounds: Range) -> Range:
    """NaN, as from ∞ − ∞, bounds nothing."""
    return np.fmax(bounds[0], -np.inf), np.fmin(bounds[1], np.inf)


def _hull(values: list[Any]) -> Range:
    return functools.reduce(np.fmin, values), functools.reduce(np.fmax, values)


def _sum(a: Range, b: Range) -> Range:
    return a[0] + b[0], a[1] + b[1]


def _product(a: Range, b: Range) -> Range:
    low, high = _hull([first * second for first in a for second in b])
    nothing = np.isnan(low)  # all four were 0·∞
    return np.where(nothing, 0.0, low), np.where(nothing, 0.0, high)


def _magnitude(a: Range) -> Range:
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def _inverse(a: Range) -> Range:
    positive, negative = a[0] >= 0, a[1] <= 0
    return (
        np.where(positive | (a[1] < 0), 1 / a[1], -np.inf),
        np.where(positive, 1 / np.abs(a[0]), np.where(negative, 1 / a[0], np.inf)),
    )


def _raised(a: Range, exponent: Any) -> Range:
    whole = exponent % 1 == 0
    even, base = exponent % 2 == 0, _magnitude(a)
    ends = [np.where(even, base[i], np.where(whole, a[i], np.maximum(a[i], 0.0))) ** np.abs(exponent) for i in (0, 1)]
    direct = _hull(ends)
    inverse = _inverse(direct)
    return np.where(exponent < 0, inverse[0], direct[0]), np.where(exponent < 0, inverse[1], direct[1])


def _sine(a: Range) -> Range:
    def holds(phase: float) -> Any:
        return np.floor((a[1] - phase) / (2 * np.pi)) >= np.ceil((a[0] - phase) / (2 * np.pi))

    low, high = _hull([np.sin(a[0]), np.sin(a[1])])
    return np.where(holds(-np.pi / 2), -1.0, low), np.where(holds(np.pi / 2), 1.0, high)


def _cosine(a: Range) -> Range:
    return _sine(_sum(a, (np.pi / 2, np.pi / 2)))


def _chain(x: Interval, values: Range, derivative: Range) -> Interval:
    return Interval(values, _product(_known(derivative), x.slope), x.roughness)


def _rough(x: Interval, where: Any, roughness: int) -> Interval:
    slope = x.slope
    if roughness == JUMP:
        slope = np.where(where, -np.inf, slope[0]), np.where(where, np.inf, slope[1])
    return Interval(x.range, slope, np.maximum(x.roughness, np.where(where, roughness, SMOOTH)))


def _chosen(first: Any, a: Interval, b: Interval) -> Interval:
    def pick(one: Range, other: Range) -> Range:
        return np.where(first, one[0], other[0]), np.where(first, one[1], other[1])

    return Interval(pick(a.range, b.range), pick(a.slope, b.slope), np.where(first, a.roughness, b.roughness))


def _either(a: Interval, b: Interval) -> Interval:
    return Interval(_hull([*a.range, *b.range]), _hull([*a.slope, *b.slope]), np.maximum(a.roughness, b.roughness))


def _add(a: Interval, b: Interval) -> Interval:
    return Interval(_sum(a.range, b.range), _sum(a.slope, b.slope), np.maximum(a.roughness, b.roughness))


def _negative(x: Interval) -> Interval:
    return Interval((-x.range[1], -x.range[0]), (-x.slope[1], -x.slope[0]), x.roughness)


def _multiply(a: Interval, b: Interval) -> Interval:
    values = _product(a.range, b.range)
    roughness = np.maximum(a.roughness, b.roughness) * ((values[0] != 0) | (values[1] != 0))
    return Interval(values, _sum(_product(a.slope, b.range), _product(a.range, b.slope)), roughness)


def _reciprocal(x: Interval) -> Interval:
    steepness = _raised(x.range, -2.0)
    pole = (x.range[0] < 0) & (x.range[1] > 0) & x.varies
    derivative = -steepness[1], np.where(pole, np.inf, -steepness[0])
    return _rough(_chain(x, _inverse(x.range), derivative), pole, KINK)


def _power(x: Interval, exponent: Interval) -> Interval:
    n, is_constant = np.abs(exponent.range[0]), (exponent.range[0] == exponent.range[1]) & ~exponent.varies
    found = _chain(x, _raised(x.range, n), _product((n, n), _raised(x.range, n - 1)))
    if np.any(exponent.range[0] < 0):
        found = _chosen(exponent.range[0] < 0, _reciprocal(found), found)
    if np.all(is_constant):
        return found
    size: Any = np.exp(exponent * np.log(np.absolute(x)))
    # A negative number has a power only where the exponent is whole, as in (-1)^floor(t).
    return _chosen(
        is_constant,
        found,
        _chosen(x.range[0] >= 0, size, _rough(_either(size, -size), size.varies | exponent.varies, JUMP)),
    )


def _monotone(function: Any, derivative: Callable[[Any], Any], domain: Range = (-np.inf, np.inf)) -> Any:
    def rule(x: Interval) -> Interval:
        inside = np.clip(x.range[0], *domain), np.clip(x.range[1], *domain)
        return _chain(x, _hull([function(end) for end in inside]), lifted(derivative(Interval(inside))).range)

    return rule


def _stairs(x: Interval, low: Any, high: Any) -> Interval:
    """A function of x that is level but for jumps."""
    return _rough(Interval((1.0 * low, 1.0 * high)), (low != high) & x.varies, JUMP)


def _greater(a: Interval, b: Interval, compare: Any = np.greater) -> Interval:
    return _stairs(a - b, compare(a.range[0], b.range[1]), compare(a.range[1], b.range[0]))


def _truth(x: Interval) -> Interval:
    low, high = _magnitude(x.range)
    return _stairs(x, low > 0, high > 0)


def _where(condition: Interval, a: Interval, b: Interval) -> Interval:
    truth = _truth(condition)
    surely, possibly = truth.range
    return _chosen(surely > 0, a, _chosen(possibly > 0, _rough(_either(a, b), truth.varies, JUMP), b))


def _maximum(a: Interval, b: Interval) -> Interval:
    both, values = _either(a, b), (np.maximum(a.range[0], b.range[0]), np.maximum(a.range[1], b.range[1]))
    crossing = _rough(Interval(values, both.slope, both.roughness), both.varies, KINK)
    return _chosen(a.range[0] >= b.range[1], a, _chosen(b.range[0] >= a.range[1], b, crossing))


def _absolute(x: Interval) -> Interval:
    larger = _maximum(x, -x)
    return Interval(_magnitude(x.range), larger.slope, larger.roughness)


def _quotient(x: Interval, divisor: Interval) -> Interval:
    low, high = _hull([np.floor_divide(a, b) for a in x.range for b in divisor.range])
    pole = (divisor.range[0] <= 0) & (divisor.range[1] >= 0)
    return _stairs(_either(x, divisor), np.where(pole, -np.inf, low), np.where(pole, np.inf, high))


def _remainder(x: Interval, divisor: Interval) -> Interval:
    found, limits = x - divisor * _quotient(x, divisor), _hull([0.0, *divisor.range])
    return Interval((np.clip(found.range[0], *limits), np.clip(found.range[1], *limits)), found.slope, found.roughness)


def _angle(y: Any, x: Any) -> Interval:
    found = _rough(Interval((-np.pi, np.pi)), x.varies | y.varies, JUMP)
    across, upright = np.arctan(y / x), np.arctan(x / y)
    found = _chosen((x.range[1] < 0) & (y.range[0] >= 0), np.pi + across, found)
    found = _chosen(y.range[1] < 0, -np.pi / 2 - upright, _chosen(y.range[0] > 0, np.pi / 2 - upright, found))
    return _chosen(x.range[0] > 0, across, found)


def _both(a: Interval, b: Interval) -> Interval:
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
    np.exp: lambda x: _chain(x, *[(np.exp(x.range[0]), np.exp(x.range[1]))] * 2),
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
    np.sign: lambda x: _stairs(x, *map(np.sign, x.range)),
    np.floor: lambda x: _stairs(x, *map(np.floor, x.range)),
    np.ceil: lambda x: _stairs(x, *map(np.ceil, x.range)),
    np.floor_divide: _quotient,
    np.remainder: _remainder,
    np.greater: _greater,
    np.greater_equal: lambda a, b: _greater(a, b, np.greater_equal),
    np.less: lambda a, b: _greater(b, a),
    np.less_equal: lambda a, b: _greater(b, a, np.greater_equal),
    **dict.fromkeys((np.logical_and, np.bitwise_and), _both),
    **dict.fromkeys((np.logical_or, np.bitwise_or), lambda a, b: 1 - _both(1 - _truth(a), 1 - _truth(b))),
    **dict.fromkeys((np.logical_not, np.invert), lambda x: 1 - _truth(x)),
}
