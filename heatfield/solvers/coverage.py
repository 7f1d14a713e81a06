"""Check that a solution stays within its tables against temperature.

The solvers see each table as level beyond its ends, since trial values and undershoot go there.
"""

from collections.abc import Callable

from heatfield.arrays import Array
from heatfield.errors import RangeError
from heatfield.solvers.system import System


def require_covered(system: System, values: Array, slack: float, bounds: Callable[[], tuple[float, float]]) -> None:
    """`bounds` gives the range that the true solution cannot leave."""
    for function, unknowns in system.laws:
        for table in function.sources:
            low, high = table.covers
            if low > -float("inf"):
                least, most = float(values[unknowns].min()), float(values[unknowns].max())
                too_cold = least < low - slack and bounds()[0] < low - slack
                if too_cold or (most > high + slack and bounds()[1] > high + slack):
                    raise RangeError(
                        f"{table.label} covers T = {low:g} to {high:g}, but the run needs "
                        f"T = {least if too_cold else most:g}. Add a row for that temperature or beyond."
                    )
