"""A three-phase diode bridge between a sinusoidal source with resistance and inductance, and a steady voltage.

Its waveforms depend on two ratios only, so they are simulated once, for a table of both.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from heatfield.arrays import Array

DEPTHS = 65  # the table's rows, by how deeply the bridge conducts
ANGLES = 18  # its columns, by the angle of the source's impedance
STEEPEST = math.radians(85)  # of the impedance; a coreless machine stays far below it
STEPS = 60  # in a sixth of a period, after which the phases repeat each other
ROUNDS = 16  # of that sixth, each of which about halves what is left of the start


class Bridge(NamedTuple):
    """The mean current that a bridge delivers, and the rms current and voltage of each phase that feeds it."""

    direct_current: Any
    current: Any
    voltage: Any


def bridge(emf: Any, resistance: Any, reactance: Any, direct_voltage: Any) -> Bridge:
    """Return the bridge's state. `emf` is the rms of a phase in star; `direct_voltage` includes the diodes' drop."""
    peak = math.sqrt(2) * emf
    impedance = np.hypot(resistance, reactance)
    # Currents grow as the cube of this depth from zero, where the peak between lines just reaches the voltage.
    depth = np.sqrt(1 - direct_voltage / np.maximum(math.sqrt(3) * peak, direct_voltage + 1e-300))
    angle = np.minimum(np.arctan2(reactance, resistance), STEEPEST)
    row, column = np.broadcast_arrays(depth * (DEPTHS - 1), angle / STEEPEST * (ANGLES - 1))
    places = [row.ravel(), column.ravel()]
    direct, rms, volts = (
        map_coordinates(table, places, order=1, mode="nearest").reshape(row.shape) for table in _table()
    )
    return Bridge(direct * peak / impedance, rms * peak / impedance, volts * peak)


@functools.cache
def _table() -> Array:
    """Return the three figures of a `Bridge` (3, DEPTHS, ANGLES), for a peak EMF of 1 and an impedance of 1."""
    rail = math.sqrt(3) / 2 * (1 - np.linspace(0, 1, DEPTHS)[:, None] ** 2)  # half of the direct voltage
    angle = np.linspace(0, STEEPEST, ANGLES)
    step = math.pi / 3 / STEPS
    decay = np.exp(-step / np.maximum(np.tan(angle), 1e-9))
    conductance = (1 - decay) / np.cos(angle)  # over one step, with the EMF held at its middle
    emfs = np.sin((np.arange(STEPS)[:, None] + 0.5) * step - 2 * np.pi / 3 * np.arange(3))[:, :, None, None]
    start = np.zeros((3, DEPTHS, ANGLES))
    for _ in range(ROUNDS):
        currents = start
        sums = np.zeros((3, DEPTHS, ANGLES))
        for emf in emfs:
            driving = emf + decay * currents / conductance
            currents = conductance * _past_the_rails(driving, rail)
            voltages = driving - currents / conductance
            sums += [np.abs(currents).sum(axis=0) / 2, (currents**2).mean(axis=0), (voltages**2).mean(axis=0)]
        start = (start - np.roll(currents, 1, axis=0)) / 2
    return np.array([sums[0] / STEPS, *np.sqrt(sums[1:] / STEPS)])


def _past_the_rails(driving: Array, rail: Array) -> Array:
    """Return by how much each phase's voltage passes a rail, with the rails floating so that the currents sum to 0."""
    between = (driving.max(axis=0) + driving.min(axis=0)) / 2  # where only two phases conduct
    shifted = driving - np.clip(between, (driving.sum(axis=0) - rail) / 3, (driving.sum(axis=0) + rail) / 3)
    return shifted - np.clip(shifted, -rail, rail)
