"""The time schemes: singly diagonally implicit Runge–Kutta (SDIRK) methods, all L-stable and stiffly accurate.

Those of second and third order are from Alexander (1977).

No stage is evaluated at the start of a step. So loads may jump there, the initial field need not match the
boundary values, and unknowns without capacity need no care.
"""

import functools
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array


@dataclass(frozen=True)
class Tableau:
    """`rows` is Butcher's matrix, whose last row is also the weights.

    `embedded_weights` weigh the stages to another order, for the error estimate; what they lack of 1 goes to the
    step's start. That estimate falls as the step's length to `power`.
    """

    rows: tuple[tuple[float, ...], ...]
    embedded_weights: tuple[float, ...]
    power: int

    @property
    def diagonal(self) -> float:
        return self.rows[0][0]

    @property
    def weights(self) -> tuple[float, ...]:
        return self.rows[-1]

    @functools.cached_property
    def times(self) -> Array:
        """The times of the stages, as shares of the step."""
        return np.array([sum(row) for row in self.rows])

    @functools.cached_property
    def error_weights(self) -> Array:
        return np.subtract(self.weights, self.embedded_weights)

    @functools.cached_property
    def error_of_changes(self) -> Array:
        """The error estimate, as weights on the stages' changes of value."""
        return self.error_weights @ self._inverse

    @property
    def slope_of_changes(self) -> Array:
        """The slope at the step's end times its length, as weights on the stages' changes of value."""
        return self._inverse[-1]

    @functools.cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv([row + (0.0,) * (len(self.rows) - len(row)) for row in self.rows])


def _second_order() -> Tableau:
    g = 1 - 0.5**0.5
    return Tableau(((g,), (1 - g, g)), (1.0, 0.0), 2)


def _third_order() -> Tableau:
    g = 0.435866521508459  # the root of γ³ − 3γ² + 3γ/2 − 1/6 that gives L-stability
    last = (-(6 * g**2 - 16 * g + 1) / 4, (6 * g**2 - 20 * g + 5) / 4, g)
    return Tableau(((g,), ((1 - g) / 2, g), last), (g / (1 - g), (1 - 2 * g) / (1 - g), 0.0), 3)


SCHEMES = {"euler": Tableau(((1.0,),), (0.5,), 2), "second-order": _second_order(), "third-order": _third_order()}
