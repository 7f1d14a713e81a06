"""Find the speed at which a circuit carries a given current, or takes what the blades give. Inertia is left out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.generator.electrics.blades import FREE, STALL, Blades
from heatfield.generator.electrics.circuit import Circuit, OperatingPoint

HALVINGS = 10  # of a bracket, before a straight line is laid through it
FASTEST = 50_000.0  # rpm
# Shares of the design's tip-speed ratio, between which a balance is looked for. The torque peaks at the stall.
_SHARES = np.concatenate([[1e-9], np.linspace(0, STALL, 13)[1:], np.linspace(STALL, FREE, 8)[1:]])


class UnreachableCurrentError(InputError):
    """The winding's inductance holds the current below what is asked, at any speed."""


def in_wind(
    circuit: Circuit, blades: Blades, wind: Any, winding: Any, magnets: Any, *, from_rest: bool = False
) -> OperatingPoint:
    """Stalled blades may balance at a low speed as well as a high one.

    This is the high one, which is the hotter; or the low one, which the rotor reaches `from_rest`.
    """
    wind = wind + 0.0 * (winding + magnets)

    def surplus(speed: Array) -> Array:
        return (blades.power(wind, speed) - circuit.at_speed(speed, winding, magnets).shaft_power) / speed

    speeds_up = np.array([surplus(blades.speed(wind, share)) > 0 for share in _SHARES])
    last = len(_SHARES) - 1
    above = speeds_up.argmin(axis=0) if from_rest else last + 1 - speeds_up[::-1].argmax(axis=0)
    turns = (above > 0) & (above <= last)
    above = np.clip(above, 1, last)
    speed = _root(surplus, blades.speed(wind, _SHARES[above - 1]), blades.speed(wind, _SHARES[above]))
    return circuit.at_speed(speed * (turns & (wind >= blades.cut_in) & (wind > 0)), winding, magnets)


def at_current(circuit: Circuit, current: Any, winding: Any, magnets: Any) -> OperatingPoint:
    """With no current, the rotor idles at its cut-in speed."""

    def shortfall(speed: Array) -> Array:
        return current - circuit.at_speed(speed, winding, magnets).current

    low = circuit.cut_in_speed(magnets) + 0.0 * (current + winding)
    high = low + 1.0
    while (short := shortfall(high) > 0).any():
        if high.max() > FASTEST:
            raise UnreachableCurrentError(
                f"No speed drives {np.max(current):.4g} A through this load. Give operation.speed too."
            )
        low, high = np.where(short, high, low), np.where(short, 1.25 * high + 10, high)
    return circuit.at_speed(_root(shortfall, low, high), winding, magnets)


def _root(falling: Callable[[Array], Array], low: Array, high: Array) -> Array:
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        is_beyond = falling(middle) > 0
        low, high = np.where(is_beyond, middle, low), np.where(is_beyond, high, middle)
    first, second = falling(low), falling(high)
    return low + (high - low) * np.clip(first / np.maximum(first - second, 1e-300), 0, 1)
