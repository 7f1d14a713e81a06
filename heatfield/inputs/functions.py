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


@dataclass(frozen=True, eq=False)
class Function:
    """A vectorised function of position x, y, z (m), time t (s) and temperature T (°C).

    `breakpoints` are the times at which its tables have a kink or a jump; time steps end on them. `sources` are the
    user's own formulas within it, which may hold anything; the rest is smooth. Its tables against temperature reach
    over `covers`.
    """

    formula: Formula
    variables: frozenset[str]
    label: str
    breakpoints: Array = field(default_factory=lambda: np.empty(0))
    bounds: tuple[float, float] = (-np.inf, np.inf)
    sources: tuple["Function", ...] = ()
    covers: tuple[float, float] = (-np.inf, np.inf)
    converted: Callable[[str], "Function"] | None = None  # gives a table whose values state units in another unit
    rows: Array = field(default_factory=lambda: np.empty(0))  # of a table against time: every row's, kink or not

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
            raise (OverflowingError if np.any(np.isposinf(result)) else RangeError)(
                self._describe_fault(values, result, valid)
            )
        return result

    def __repr__(self) -> str:
        return f"Function({self.label})"

    def held(self) -> "Function":
        """The same function, with its tables against temperature level beyond their ends.

        Trial values and undershoot go there. Whoever uses this must check the solution against `covers`.
        """
        if self.covers == (-np.inf, np.inf):
            return self
        return replace(self, formula=lambda given: self.formula({**given, "T": np.clip(given["T"], *self.covers)}))

    def within(self, name: str, low: float, high: float = np.inf) -> "Function":
        """The same function, which raises rather than return a value outside the bounds."""
        label = self.label if self.label.startswith(name) else f"{name} = {self.label}"
        bounded = replace(self, label=label, bounds=(low, high))
        if not self.variables:
            bounded()
        return bounded

    def _describe_fault(self, values: dict[str, Any], result: Any, valid: Any) -> str:
        names = sorted(self.variables)
        valid, result, *inputs = np.broadcast_arrays(valid, result, *(values[name] for name in names))
        first = np.argmin(valid)
        place = ", ".join(f"{name} = {given.flat[first]:.6g}" for name, given in zip(names, inputs, strict=True))
        found, (low, high) = result.flat[first], self.bounds
        if not np.isfinite(found):
            rule = "be finite"
        elif found > high:
            rule = f"be at most {high:g}"
        else:
            rule = "be positive" if low == POSITIVE else f"be at least {low:g}"
        return f"{self.label}{f' gives {found:.6g} at {place}' if place else ''}; it must {rule}."


POSITIVE = float(np.finfo(float).tiny)
Value = float | str | Function | Callable[..., Any]


def as_function(value: Value, allowed: Collection[str] = ALL_VARIABLES) -> Function:
    """Wrap any value. A Python function names the variables that it wants, as in `lambda T: 50 + T / 2`."""
    if isinstance(value, Function):
        function = value
    elif isinstance(value, str):
        function = Function(*parse_expression(value, allowed), label=f"'{value}'")
        parts = timed_parts(value, allowed) if function.variables > {"t"} else []
        function = _as_source(function, *(Function(*parse_expression(p, allowed), function.label) for p in parts))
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
    return replace(function, sources=(*function.sources, *reversed(parts), function))


def derived(formula: Callable[..., Any], *inputs: Value) -> Function:
    """The function `formula(*inputs)`, which inherits the inputs' variables and breakpoints.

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
    """1 where the function reaches the level, else 0."""
    return _as_source(derived(lambda value: 1.0 * (value >= level), function))


def breakpoints_of(functions: Iterable[Function]) -> Array:
    return np.unique(joined([function.breakpoints for function in functions], float))


def slope(function: Callable[[Any], Any], at: Any, least_step: float = 1e-3) -> Any:
    """The derivative by central differences: good enough for a Jacobian."""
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
    """A value that is read from a table, for use wherever a value may vary.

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
    if stated := next(filter(None, stated_units(values)), None):

        def converted(unit: str) -> Function:
            bare = in_unit("values", values, unit)
            return tabulated(arguments, bare, variable, hold=hold, open_ended=open_ended, label=label)

        # Only the place where it is used can tell what a unit such as W/mK means.
        warn_if_partly_bare("values", values, bare_unit(stated))
        return replace(converted(bare_unit(stated)), converted=converted)
    known = np.asarray(in_unit("arguments", arguments, {"t": "s", "T": "degC"}.get(variable, "m")), float)
    table = np.asarray(in_unit("values", values, ""), float)
    if len(known) < (1 if open_ended else 2) or known.shape != table.shape:
        raise InputError(f"{label} needs at least two rows, each with {variable} and a value.")
    if np.any(np.diff(known) < 0):
        where = known[1:][np.diff(known) < 0][0]
        raise InputError(f"{label} must run in rising order of {variable}, but does not at {where:g}.")
    slack, least, most = 1e-9 * np.abs(known).max(), table.min(), table.max()
    widths = np.append(np.diff(known), 0.0)
    slopes = np.divide(
        np.append(np.diff(table), 0.0), widths, out=np.zeros(len(known)), where=(widths > 0) & (not hold)
    )

    def formula(given: Any) -> Any:
        at = given[variable]
        if isinstance(at, Interval):
            return through_table(at, known, table, hold)
        low, high = np.min(at), np.max(at)
        if low < known[0] - slack or (high > known[-1] + slack and not open_ended):
            raise (PastDataError if variable == "t" else RangeError)(
                f"{label} covers {variable} = {known[0]:g} to {known[-1]:g}, "
                f"but the run needs {variable} = {low if low < known[0] else high:g}."
            )
        # At a jump the old value applies, because the step that ends there asks for it.
        row = np.maximum(np.searchsorted(known, at) - 1, 0)
        # Round-off must not take a wind that falls to zero below it.
        return np.minimum(np.maximum(table[row] + slopes[row] * (at - known[row]), least), most)

    # A row in a stretch of constant value is no kink.
    changes = np.diff(table, prepend=np.nan, append=np.nan) != 0
    kinks = known[changes[:-1] | (changes[1:] & (not hold))]
    if variable == "t":
        return Function(formula, frozenset({variable}), label, kinks, rows=known)
    covers = (known[0], np.inf if open_ended else known[-1]) if variable == "T" else (-np.inf, np.inf)
    return _as_source(Function(formula, frozenset({variable}), label, covers=covers))
