"""Fixed-point iteration for many independent cases at once."""

from collections.abc import Callable

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError

TOLERANCE = 1e-9
MOST_ITERATIONS = 500


def settle(update: Callable[[Array], Array], start: Array, what: str) -> Array:
    """Solve x = update(x), to `TOLERANCE` in each value. A value that swings to and fro is damped on its own."""
    values, damping, previous = start, np.ones_like(start), np.zeros_like(start)
    for _ in range(MOST_ITERATIONS):
        change = update(values) - values
        if np.abs(change).max(initial=0.0) <= TOLERANCE:
            return values + change
        swings = (change * previous < 0) & (np.abs(change) > 0.7 * np.abs(previous))
        damping = np.where(swings, damping / 2, np.minimum(1.2 * damping, 1.0))
        values, previous = values + damping * change, change
    raise ConvergenceError(f"The {what} did not settle in {MOST_ITERATIONS} iterations.")
