"""What networks, elements and volumes tell the solvers about heat: its scales, its limits and its messages."""

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.physics.constants import ZERO_CELSIUS
from heatfield.physics.materials import HOTTEST_SOLID
from heatfield.solvers.steady import STRIDE
from heatfield.solvers.system import Limits, Messages
from heatfield.solvers.time.stepping import ROOM_TEMPERATURE

COLDEST_START = -270.0  # °C; radiation has no slope at absolute zero

THERMAL_LIMITS = Limits(increment=1.0, ceiling=1e6)  # K

_TOO_FAST = "Thermal runaway at t = {time:g} s, faster than a step can follow."
_FROM_ROOM = f"This is the steady state from a cold start. From {ROOM_TEMPERATURE:g} °C the same loads would"
THERMAL_MESSAGES = Messages(
    stalled="The temperature may be running away, or time.tolerance is too tight.",
    jump="The likely cause is that {label} jumps with temperature. Spread the jump over a kelvin or so.",
    beyond_table=(
        "{label} covers T = {low:g} to {high:g}, but the run needs T = {needed:g}. "
        "Add a row for that temperature or beyond."
    ),
    imbalance="The energy balance is off by {percent:.2g} %, so the temperatures may be off by as much.",
    unstable_step=_TOO_FAST + " Lower the load, or give every node a capacity.",
    unstable_fixed_step=_TOO_FAST + " Shorten time.step.",
    past_ceiling=(
        "Thermal runaway: the temperature passes {ceiling:g} at t = {time:g} s, because the heating grows with it "
        "faster than the cooling. Lower the load, or end the run sooner."
    ),
    second_steady_state=_FROM_ROOM + " settle at up to {highest:.4g} °C.",
    second_start_runs_away=_FROM_ROOM + " run away.",
)


def starting_temperatures(surroundings: Array) -> list[float]:
    """Return where a transient might start: at room temperature, and before that in any colder surroundings."""
    coldest = float(np.min(surroundings, initial=ROOM_TEMPERATURE))
    if coldest < ROOM_TEMPERATURE - STRIDE * THERMAL_LIMITS.increment:
        return [max(coldest, COLDEST_START), ROOM_TEMPERATURE]
    return [ROOM_TEMPERATURE]


def safe_for_radiation(values: Array, change: Array) -> float:
    """Return the share of a change that at most doubles or halves each absolute temperature."""
    kelvin = np.maximum(values + ZERO_CELSIUS, 1e-3)
    rise = float(np.max(change / np.maximum(kelvin, 300)))
    fall = float(np.max(-2 * change / kelvin))
    return 1 / max(1.0, rise, fall)


def warn_if_unreal(temperatures: Array, is_solid: bool = True) -> None:
    if temperatures.min() < -ZERO_CELSIUS - 1:
        warn("Some temperatures are below absolute zero: more heat is drawn out than can come in.")
    if is_solid and temperatures.max() > HOTTEST_SOLID:
        warn(f"The temperature reaches {temperatures.max():.4g} °C, at which nothing is solid. Check loads and units.")
