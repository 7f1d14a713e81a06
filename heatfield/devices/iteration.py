"""Fixed-point iteration for many independent cases at once."""

import logging
from collections.abc import Callable

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError

logger = logging.getLogger(__name__)

TOLERANCE = 1e-9
MOST_ITERATIONS = 500


def settle(update: Callable[[Array], Array], start: Array, what: str) -> Array:
    """Solve x = update(x), to `TOLERANCE` in each value. A value that swings to and fro is damped on its own."""
    values = start
    damping = np.ones_like(start)
    previous = np.zeros_like(start)
    for iteration in range(1, MOST_ITERATIONS + 1):
        change = update(values) - values
        if np.abs(change).max(initial=0.0) <= TOLERANCE:
            logger.info("Fixed-point iteration: the %s settled in %d iterations", what, iteration)
            return values + change
        swings = (change * previous < 0) & (np.abs(change) > 0.7 * np.abs(previous))
        damping = np.where(swings, damping / 2, np.minimum(1.2 * damping, 1.0))
        values = values + damping * change
        previous = change
    raise ConvergenceError(f"The {what} did not settle in {MOST_ITERATIONS} iterations.")
