"""Find the speed at which a circuit carries a given current, or takes what the blades give. Inertia is left out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.generator.electrics.blades import FREE, STALL, Blades
from heatfield.generator.electrics.circuit import Circuit, OperatingPoint

BISECTIONS = 10  # of a bracket, before a straight line is laid through it
FASTEST = 50_000.0  # rpm
# Shares of the design's tip-speed ratio, between which a balance is looked for. The torque peaks at the stall.
_SPEED_SHARES = np.concatenate([[1e-9], np.linspace(0, STALL, 13)[1:], np.linspace(STALL, FREE, 8)[1:]])


class UnreachableCurrentError(InputError):
    """The winding's inductance holds the current below what is asked, at any speed."""


def in_wind(
    circuit: Circuit, blades: Blades, wind: Any, winding: Any, magnets: Any, *, from_rest: bool = False
) -> OperatingPoint:
    """Return the operating point at which the circuit takes the torque that the blades give in this wind.

    Stalled blades may balance at a low speed as well as a high one. This is the high one, which is the hotter; or the
    low one, which the rotor reaches `from_rest`.
    """
    wind = wind + 0.0 * (winding + magnets)  # broadcasts it against the temperatures

    def surplus(speed: Array) -> Array:
        return (blades.power(wind, speed) - circuit.at_speed(speed, winding, magnets).shaft_power) / speed

    speeds_up = np.array([surplus(blades.speed(wind, share)) > 0 for share in _SPEED_SHARES])
    last = len(_SPEED_SHARES) - 1
    # This is the index of the share just above the balance.
    above = speeds_up.argmin(axis=0) if from_rest else last + 1 - speeds_up[::-1].argmax(axis=0)
    is_bracketed = (above > 0) & (above <= last)
    above = np.clip(above, 1, last)
    speed = _bisect(surplus, blades.speed(wind, _SPEED_SHARES[above - 1]), blades.speed(wind, _SPEED_SHARES[above]))
    is_turning = is_bracketed & (wind >= blades.cut_in) & (wind > 0)
    return circuit.at_speed(np.where(is_turning, speed, 0.0), winding, magnets)


def at_current(circuit: Circuit, current: Any, winding: Any, magnets: Any) -> OperatingPoint:
    """Return the operating point at which the circuit carries this current. With none, the rotor idles at cut-in."""

    def shortfall(speed: Array) -> Array:
        return current - circuit.at_speed(speed, winding, magnets).current

    low = circuit.cut_in_speed(magnets) + 0.0 * (current + winding)  # in the shape of all three
    high = low + 1.0
    while (too_slow := shortfall(high) > 0).any():
        if high.max() > FASTEST:
            raise UnreachableCurrentError(
                f"No speed drives {np.max(current):.4g} A through this load. Give operation.speed too."
            )
        low = np.where(too_slow, high, low)
        high = np.where(too_slow, 1.25 * high + 10, high)
    return circuit.at_speed(_bisect(shortfall, low, high), winding, magnets)


def _bisect(falling: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Return the root of a `falling` function in each bracket, by bisection and then one step of regula falsi."""
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        root_is_higher = falling(middle) > 0
        low = np.where(root_is_higher, middle, low)
        high = np.where(root_is_higher, high, middle)
    at_low = falling(low)
    at_high = falling(high)
    return low + (high - low) * np.clip(at_low / np.maximum(at_low - at_high, 1e-300), 0, 1)
