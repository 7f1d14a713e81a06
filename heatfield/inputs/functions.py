"""One type for every value that may vary: a number, an expression, a table or a Python function."""

import inspect
import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, OverflowingError, PastDataError, RangeError
from heatfield.inputs.arguments import in_unit, stated_units, warn_if_partly_bare
from heatfield.inputs.expressions import Formula, parse_expression, timed_parts
from heatfield.inputs.intervals import Interval, through_table
from heatfield.inputs.units import bare_unit

SPACE = ("x", "y", "z")
ALL_VARIABLES = (*SPACE, "t", "T")
POSITIVE = float(np.finfo(float).tiny)  # as a lower bound, it excludes zero


@dataclass(frozen=True, eq=False)
class Function:
    """A vectorised function of position x, y, z (m), time t (s) and temperature T (°C).

    Attributes:
        formula: The function itself, which takes a mapping of the variables and checks nothing.
        variables: The names of the variables that it depends on.
        label: What messages call it.
        breakpoints: The times at which its tables have a kink or a jump. Time steps end on them.
        bounds: The lowest and the highest value that it may return.
        sources: The user's formulas within it, which may have jumps and peaks anywhere. The rest is smooth.
        covers: The range of temperature that its tables against temperature reach over.
        converted: For a table whose values state units, a function that returns the table in a given unit.
        rows: For a table against time, the time of every row, whether or not it is a breakpoint.
    """

    formula: Formula
    variables: frozenset[str]
    label: str
    breakpoints: Array = field(default_factory=lambda: np.empty(0))
    bounds: tuple[float, float] = (-np.inf, np.inf)
    sources: tuple["Function", ...] = ()
    covers: tuple[float, float] = (-np.inf, np.inf)
    converted: Callable[[str], "Function"] | None = None
    rows: Array = field(default_factory=lambda: np.empty(0))

    def __call__(self, **values: Any) -> Any:
        with np.errstate(all="ignore"):
            result = self.formula(values)
        low, high = self.bounds
        if isinstance(result, float) and math.isfinite(result) and low <= result <= high:
            return result  # most calls end here, at a tenth of NumPy's cost
        if isinstance(result, Interval):
            return result
        valid = np.isfinite(result) & (result >= low) & (result <= high)
        if not np.all(valid):
            error = OverflowingError if np.any(np.isposinf(result)) else RangeError
            raise error(self._describe_fault(values, result, valid))
        return result

    def __repr__(self) -> str:
        return f"Function({self.label})"

    def clamped(self) -> "Function":
        """Return the same function, with its tables against temperature constant beyond their ends.

        Trial values and undershoot go there. The caller must check the solution against `covers`.
        """
        if self.covers == (-np.inf, np.inf):
            return self
        return replace(self, formula=lambda given: self.formula({**given, "T": np.clip(given["T"], *self.covers)}))

    def within(self, name: str, low: float, high: float = np.inf) -> "Function":
        """Return the same function, which raises an error in place of a value outside the bounds."""
        label = self.label if self.label.startswith(name) else f"{name} = {self.label}"
        bounded = replace(self, label=label, bounds=(low, high))
        if not self.variables:
            bounded()  # a constant can be checked at once
        return bounded

    def _describe_fault(self, values: dict[str, Any], result: Any, valid: Any) -> str:
        names = sorted(self.variables)
        valid, result, *inputs = np.broadcast_arrays(valid, result, *(values[name] for name in names))
        first = np.argmin(valid)
        place = ", ".join(f"{name} = {given.flat[first]:.6g}" for name, given in zip(names, inputs, strict=True))
        value = result.flat[first]
        low, high = self.bounds
        if not np.isfinite(value):
            rule = "be finite"
        elif value > high:
            rule = f"be at most {high:g}"
        else:
            rule = "be positive" if low == POSITIVE else f"be at least {low:g}"
        outcome = f" gives {value:.6g} at {place}" if place else ""
        return f"{self.label}{outcome}; it must {rule}."


Value = float | str | Function | Callable[..., Any]


def as_function(value: Value, allowed: Collection[str] = ALL_VARIABLES) -> Function:
    """Wrap any value. A Python function names the variables that it wants, as in `lambda T: 50 + T / 2`."""
    if isinstance(value, Function):
        function = value
    elif isinstance(value, str):
        function = Function(*parse_expression(value, allowed), label=f"'{value}'")
        texts = timed_parts(value, allowed) if function.variables > {"t"} else []
        parts = [Function(*parse_expression(text, allowed), label=function.label) for text in texts]
        function = _as_source(function, *parts)
    elif callable(value):
        parameters = inspect.signature(value).parameters.values()
        names = [p.name for p in parameters if p.default is p.empty or p.name in ALL_VARIABLES]
        label = getattr(value, "__name__", "a function")
        function = _as_source(Function(lambda given: value(**{n: given[n] for n in names}), frozenset(names), label))
    else:
        number = float(value)
        function = Function(lambda _: number, frozenset(), f"{number:g}")
    if stray := function.variables - set(allowed):
        raise InputError(
            f"{function.label} depends on {', '.join(sorted(stray))}, "
            f"but here it may depend only on: {', '.join(allowed) or 'nothing'}."
        )
    return function


def _as_source(function: Function, *parts: Function) -> Function:
    """Return the function with its `parts` and itself listed among its `sources`."""
    return replace(function, sources=(*function.sources, *reversed(parts), function))


def derived(formula: Callable[..., Any], *inputs: Value) -> Function:
    """Return the function `formula(*inputs)`, which inherits the inputs' variables and breakpoints.

    The formula must not jump. For a step in it, take `at_least` as one of the inputs.
    """
    parts = [as_function(part) for part in inputs]
    variables = frozenset().union(*(part.variables for part in parts))
    if not variables:
        return as_function(float(formula(*(part() for part in parts))))
    label = " with ".join(part.label for part in parts)
    return Function(
        lambda values: formula(*(part(**values) for part in parts)),
        variables,
        label,
        breakpoints_of(parts),
        sources=tuple(dict.fromkeys(source for part in parts for source in part.sources)),
        covers=(max(part.covers[0] for part in parts), min(part.covers[1] for part in parts)),
    )


def at_least(function: Function, level: float) -> Function:
    """Return the function that is 1 where `function` reaches the level, and 0 elsewhere."""
    return _as_source(derived(lambda value: 1.0 * (value >= level), function))


def breakpoints_of(functions: Iterable[Function]) -> Array:
    return np.unique(joined([function.breakpoints for function in functions], float))


def slope(function: Callable[[Any], Any], at: Any, least_step: float = 1e-3) -> Any:
    """Return the derivative by central differences, which is good enough for a Jacobian."""
    step = least_step * (1 + 1e-4 * np.abs(at))
    try:
        return (function(at + step) - function(at - step)) / (2 * step)
    except RangeError:  # at the very end of a table, only one side exists
        try:
            return (function(at + step) - function(at)) / step
        except RangeError:
            return 0.0 * step


def tabulated(
    arguments: Any,
    values: Any,
    variable: str = "t",
    *,
    hold: bool = False,
    open_ended: bool = False,
    label: str = "The table",
) -> Function:
    """Return a value that is read from a table, for use wherever a value may vary.

    Args:
        arguments: The rising values of the variable, in s, °C or m. One that is repeated is a jump.
        values: One for each argument, in the unit of the place where the table is used, or as texts with a unit.
        variable: What the table is against: "t", "T", "x", "y" or "z".
        hold: Keep each value until the next row, in place of interpolating linearly.
        open_ended: Let the last value last for ever.
        label: What messages call the table.

    Returns:
        A function that takes its variable by keyword. It raises an `InputError` if asked beyond its first or last row.

    Raises:
        InputError: There are too few rows, or the arguments do not rise.

    Example:
        >>> import heatfield as hf
        >>> power = hf.tabulated([0, "2 min"], ["0 W", "1 kW"])
        >>> round(float(power(t=60)), 6)
        500.0
    """
    stated = next(filter(None, stated_units(values)), None)
    if stated:

        def converted(unit: str) -> Function:
            bare = in_unit("values", values, unit)
            return tabulated(arguments, bare, variable, hold=hold, open_ended=open_ended, label=label)

        # Only the place where it is used can tell what a unit such as W/mK means.
        warn_if_partly_bare("values", values, bare_unit(stated))
        return replace(converted(bare_unit(stated)), converted=converted)
    argument_unit = {"t": "s", "T": "degC"}.get(variable, "m")
    knots = np.asarray(in_unit("arguments", arguments, argument_unit), float)
    table = np.asarray(in_unit("values", values, ""), float)
    fewest_rows = 1 if open_ended else 2
    if len(knots) < fewest_rows or knots.shape != table.shape:
        raise InputError(f"{label} needs at least two rows, each with {variable} and a value.")
    if np.any(np.diff(knots) < 0):
        where = knots[1:][np.diff(knots) < 0][0]
        raise InputError(f"{label} must run in rising order of {variable}, but does not at {where:g}.")
    slack = 1e-9 * np.abs(knots).max()
    least = table.min()
    most = table.max()
    slopes = np.zeros(len(knots))
    if not hold:
        widths = np.diff(knots)
        np.divide(np.diff(table), widths, out=slopes[:-1], where=widths > 0)

    def formula(given: Any) -> Any:
        at = given[variable]
        if isinstance(at, Interval):
            return through_table(at, knots, table, hold)
        low = np.min(at)
        high = np.max(at)
        if low < knots[0] - slack or (high > knots[-1] + slack and not open_ended):
            error = PastDataError if variable == "t" else RangeError
            raise error(
                f"{label} covers {variable} = {knots[0]:g} to {knots[-1]:g}, "
                f"but the run needs {variable} = {low if low < knots[0] else high:g}."
            )
        # At a jump the old value applies, because the step that ends there asks for it.
        row = np.maximum(np.searchsorted(knots, at) - 1, 0)
        # Round-off must not take a wind that falls to zero below it.
        return np.minimum(np.maximum(table[row] + slopes[row] * (at - knots[row]), least), most)

    # A row in a stretch of constant value is no kink.
    changes = np.diff(table, prepend=np.nan, append=np.nan) != 0
    is_kink = changes[:-1] if hold else changes[:-1] | changes[1:]
    if variable == "t":
        return Function(formula, frozenset({variable}), label, breakpoints=knots[is_kink], rows=knots)
    covers = (-np.inf, np.inf)
    if variable == "T":
        covers = (knots[0], np.inf if open_ended else knots[-1])
    return _as_source(Function(formula, frozenset({variable}), label, covers=covers))
