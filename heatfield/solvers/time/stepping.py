"""The settings of a transient run."""

import math
from collections.abc import Sequence
from dataclasses import field
from typing import Literal

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import InputError, suggest
from heatfield.inputs.arguments import OptionalQuantity, Quantity, quantity, varying, with_units
from heatfield.inputs.functions import Value
from heatfield.runtime.size_guards import require_within
from heatfield.solvers.nonlinear.newton import ROUND_OFF
from heatfield.solvers.time.tableaus import SCHEMES

ROOM_TEMPERATURE = 20.0
DEFAULT_TOLERANCE = 0.01  # K: below what a good thermometer resolves
DEFAULT_RELATIVE_TOLERANCE = 5e-4  # of the differences of temperature, so that a small rise keeps three digits
MOST_OUTPUTS = 30  # by default: enough for a smooth curve, and little to store


@with_units()
class Transient:
    """The settings of a run through time, from t = 0.

    Args:
        end: The length of the run, in s.
        initial: The temperature at the start, in °C. It may vary with x, y and z.
        output: The interval between results, or a list of times, in s. By default there are 12 to 30 round intervals.
        tolerance: The error allowed in one step, in K. By default 0.01 K, or 0.05 % of the differences of temperature
            if that is less.
        max_step: The longest step, in s.
        step: A fixed step, in s, which turns error control off.
        scheme: "euler", "second-order" or "third-order". All are implicit and L-stable.
        halved: Take steps of about half the length, as the mesh check does.

    Raises:
        InputError: A time is not positive, an output lies outside the run, or the scheme is unknown.

    Example:
        >>> import heatfield as hf
        >>> hf.Transient("5 min", initial=25, output="2 min").output_times().tolist()
        [120.0, 240.0, 300.0]
    """

    end: Quantity = quantity("s")
    initial: Value = varying("degC", default=ROOM_TEMPERATURE)
    output: float | str | Sequence[float | str] | Array | None = quantity("s", default=None)
    tolerance: OptionalQuantity = quantity("delta_degC", default=None)
    max_step: OptionalQuantity = quantity("s", default=None)
    step: OptionalQuantity = quantity("s", default=None)
    scheme: Literal["euler", "second-order", "third-order"] = "third-order"
    halved: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        if self.scheme not in SCHEMES:
            raise InputError(f"There is no time scheme '{self.scheme}'. {suggest(self.scheme, SCHEMES)}")
        for name in ("end", "tolerance", "max_step", "step"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"time.{name} must be positive, not {value}.")
        require_within("steps", self.end / (self.step or self.max_step or self.end), "Make the time step longer")
        self.output_times()

    def allowed_error(self, scale: float, values: Array, share: float = 1.0) -> float:
        """Return the error allowed in one step, where the values differ by `scale`; or a `share` of that."""
        wanted = share * (self.tolerance or min(DEFAULT_TOLERANCE, DEFAULT_RELATIVE_TOLERANCE * scale))
        if self.halved:
            wanted /= 2 ** SCHEMES[self.scheme].power
        return max(wanted, 1e3 * ROUND_OFF * largest(values), 1e-300)

    def output_times(self) -> Array:
        """The times after the start at which results are wanted; the last is `end`."""
        output = _round_interval(self.end) if self.output is None else self.output
        if np.ndim(output):
            times = np.unique(np.asarray(output, float))
            if np.any(times < 0) or np.any(times > self.end * (1 + 1e-12)):
                raise InputError(f"time.output must lie between 0 and time.end ({self.end:g} s).")
        else:
            interval = float(np.asarray(output))
            if not interval > 0:
                raise InputError("time.output must be positive.")
            require_within("steps", self.end / interval, "Make time.output longer")
            times = interval * np.arange(1, self.end / interval + 1)
        return np.append(times[(times > 0) & (times < self.end * (1 - 1e-9))], self.end)


def _round_interval(end: float) -> float:
    on_the_clock = [60 * minutes for minutes in (0.5, 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)]
    decade = 10.0 ** math.floor(math.log10(end / MOST_OUTPUTS))
    choices = on_the_clock if 20 < end / MOST_OUTPUTS <= 86400 else [decade * factor for factor in (1, 2, 5, 10)]
    return next(choice for choice in choices if end / choice < MOST_OUTPUTS + 0.5)
