import numpy as np
import pytest
from scipy.integrate import quad

from heatfield.inputs.antiderivative import Antiderivative
from heatfield.inputs.expressions import _UNARY
from heatfield.inputs.functions import as_function, tabulated
from heatfield.inputs.intervals import JUMP, Interval, lifted

UNARY = [*_UNARY, "ceil", "asin", "acos", "atan", "-"]
BINARY = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "({} % {})", "({} < {})", "({} >= {})", "({})^({})"]
BINARY += ["min({}, {})", "max({}, {})", "hypot({}, {})", "atan2({}, {})", "({} > 0 or {} > 0)", "({} > 0 and {} < 1)"]


def expression(rng, depth):
    if depth == 0:
        return rng.choice(["t", "t", "(0.5*t)", "2", "(-3)", "0.7"])
    kind, parts = rng.random(), [expression(rng, depth - 1) for _ in range(3)]
    if kind < 0.4:
        return f"({rng.choice(UNARY)}({parts[0]}))"
    if kind < 0.9:
        return rng.choice(BINARY).format(*parts)
    return rng.choice(["where({} > 0.3, {}, {})", "clip({}, {}, {})"]).format(*parts)


@pytest.mark.long
def test_bounds_hold_every_value_and_every_slope_of_random_expressions():
    rng, finite = np.random.default_rng(0), 0
    for _ in range(600):
        text = expression(rng, int(rng.integers(1, 4)))
        low = rng.uniform(-4, 4, 20)
        at = np.linspace(low, low + 10 ** rng.uniform(-2, 0.5, 20), 40)
        with np.errstate(all="ignore"):
            formula = as_function(text).formula
            values, bounds = formula({"t": at}) + 0 * at, lifted(formula({"t": Interval.of_variable(at[0], at[-1])}))
            slopes = np.diff(values, axis=0) / np.diff(at, axis=0)
            defined = np.all(np.abs(values) < 1e6, axis=0) & _never_undefined_inside(text, at)
            for found, (least, most) in ((values, bounds.range), (slopes, bounds.slope)):
                slack = 1e-6 * (1 + np.abs(found) + np.abs(values).max(axis=0))
                assert not np.any(defined & ((found < least - slack) | (found > most + slack))), text
        finite += np.sum(defined & np.isfinite(bounds.slope[0]) & (bounds.roughness < JUMP))
    assert finite > 5000


def _never_undefined_inside(text, at):
    """A comparison turns NaN into a number, which no bound describes."""
    found = np.ones(at.shape[1], bool)
    for column in range(at.shape[1]):
        try:
            with np.errstate(invalid="raise"):
                as_function(text).formula({"t": at[:, column]})
        except FloatingPointError:
            found[column] = False
    return found


@pytest.mark.parametrize("width", [1.0, 1e-3, 1e-7])
@pytest.mark.parametrize(
    "peak",
    [
        "where(37 < T < 37 + {w}, 1/{w}, 0)",
        "exp(-((T - 37.3)/{w})^2)/({w}*sqrt(pi))",
        "max(0, 1 - abs(T - 37.3)/{w})/{w}",
    ],
)
def test_a_peak_counts_in_full_however_narrow(peak, width):
    integral = Antiderivative(as_function(f"2000 + 3e5*{peak.format(w=width)}"))
    assert np.diff(integral(np.array([-10.0, 90.0]))[0]) == pytest.approx(5e5, rel=1e-7)


def test_the_integral_of_a_table_or_a_python_function_matches_quadrature():
    rows = [0, 20, 20.001, 20.002, 300], [1, 2, 5e4, 3, 4]
    for function in (tabulated(*rows, "T"), as_function(lambda T: np.interp(T, *rows))):
        assert np.diff(Antiderivative(function)(np.array([0.0, 300.0]))[0]) == pytest.approx(np.trapezoid(*rows[::-1]))
    opaque = as_function(lambda T: np.piecewise(T, [T < 5], [2.0, lambda T: np.exp(T / 9)]))
    expected = 10 + quad(lambda T: np.exp(T / 9), 5, 40)[0]
    assert np.diff(Antiderivative(opaque)(np.array([0.0, 40.0]))[0]) == pytest.approx(expected)
