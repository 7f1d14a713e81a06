"""The alternator with its cable and its load: the current, and where the shaft's power goes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.generator.electrics.alternator import Alternator
from heatfield.generator.electrics.field import PHASES
from heatfield.generator.electrics.rectifier import bridge

# A resistance behind the bridge acts as this share of itself in each line: 0.5 for square currents, 0.61 for sines.
BEHIND_BRIDGE = 0.55


@dataclass(frozen=True, kw_only=True)
class OperatingPoint:
    """The electrical state, in numbers or in arrays of one shape.

    The speed is in rpm, and `emf` and `current` are the rms values of a phase. `voltage` is the rms between two lines
    at the load. The losses are in W, as is `delivered`, which the battery or the resistors take.
    """

    speed: Any
    emf: Any
    current: Any
    voltage: Any
    battery_current: Any
    copper_loss: Any
    eddy_loss: Any
    friction_loss: Any
    cable_loss: Any
    rectifier_loss: Any
    delivered: Any

    @property
    def winding_loss(self) -> Any:
        return self.copper_loss + self.eddy_loss

    @property
    def shaft_power(self) -> Any:
        return self.winding_loss + self.friction_loss + self.cable_loss + self.rectifier_loss + self.delivered


@dataclass(frozen=True, kw_only=True)
class Circuit:
    """An alternator that feeds a `battery` of so many volts through a bridge, or a star of resistors (zero to brake).

    `line_resistance` is that of one conductor before the load, and `direct_resistance` all that is behind the bridge.
    """

    alternator: Alternator
    battery: float | None = None
    resistor: float = 0.0
    diode_drop: float = 0.0
    line_resistance: float = 0.0
    direct_resistance: float = 0.0

    def at_speed(self, speed: Any, winding: Any, magnets: Any) -> OperatingPoint:
        """Return the operating point. `winding` and `magnets` are their mean temperatures."""
        source = self.alternator
        ratio = source.line_ratio
        cable_resistance = self.line_resistance
        if self.battery:
            cable_resistance += BEHIND_BRIDGE * self.direct_resistance
        # These three belong to a phase of the equivalent star.
        emf = source.emf(speed, magnets, 1) / ratio
        resistance = source.resistance_at(winding) / ratio**2 + cable_resistance
        reactance = source.frequency(speed) * source.inductance / ratio**2
        if self.battery:
            direct_voltage = self.battery + 2 * self.diode_drop
            direct_current, line_current, voltage = bridge(emf, resistance, reactance, direct_voltage)
            delivered = self.battery * direct_current
        else:
            line_current = emf / np.hypot(resistance + self.resistor, reactance)
            direct_current = 0 * line_current
            voltage = line_current * self.resistor
            delivered = PHASES * line_current**2 * self.resistor
        current = np.hypot(line_current / ratio, source.circulating_current(speed, winding, magnets))
        zeros = 0 * line_current  # gives every figure the same shape
        return OperatingPoint(
            speed=speed + zeros,
            emf=source.emf(speed, magnets) + zeros,
            current=current,
            voltage=math.sqrt(PHASES) * voltage,
            battery_current=direct_current,
            copper_loss=source.copper_loss(current, winding),
            eddy_loss=source.eddy_loss(speed, winding, magnets) + zeros,
            friction_loss=source.friction * speed + zeros,
            cable_loss=PHASES * line_current**2 * cable_resistance,
            rectifier_loss=2 * self.diode_drop * direct_current,
            delivered=delivered,
        )

    def peak_voltage(self, point: OperatingPoint) -> Any:
        """Return the peak voltage between two lines at the load. A bridge clips it at the battery's voltage."""
        peak = math.sqrt(2) * point.voltage
        return np.minimum(peak, self.battery + 2 * self.diode_drop) if self.battery else peak

    def cut_in_speed(self, magnets: Any) -> Any:
        """Return the speed in rpm at which the peak between two lines first reaches the battery's voltage."""
        per_rpm = math.sqrt(6) * self.alternator.emf(1.0, magnets, 1) / self.alternator.line_ratio
        return (self.battery + 2 * self.diode_drop) / per_rpm if self.battery else 0 * per_rpm
