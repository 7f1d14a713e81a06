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
    """Each is a number or an array. The speed is in rpm; `emf` and `current` are rms, of a phase; the rest is in W.

    `voltage` is the rms between two lines at the load. `delivered` is what the battery or the resistors take.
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
    """A `battery` of so many volts behind a bridge; or else a star of resistors, which are zero for a brake.

    `line_resistance` is that of one conductor before the load, and `direct_resistance` all that is behind the bridge.
    """

    alternator: Alternator
    battery: float | None = None
    resistor: float = 0.0
    diode_drop: float = 0.0
    line_resistance: float = 0.0
    direct_resistance: float = 0.0

    def at_speed(self, speed: Any, winding: Any, magnets: Any) -> OperatingPoint:
        """`winding` and `magnets` are their mean temperatures."""
        source, ratio = self.alternator, self.alternator.line_ratio
        cable = self.line_resistance + (BEHIND_BRIDGE * self.direct_resistance if self.battery else 0.0)
        emf, resistance = source.emf(speed, magnets, 1) / ratio, source.resistance_at(winding) / ratio**2 + cable
        reactance = source.frequency(speed) * source.inductance / ratio**2
        if self.battery:
            direct, line, voltage = bridge(emf, resistance, reactance, self.battery + 2 * self.diode_drop)
            delivered = self.battery * direct
        else:
            line = emf / np.hypot(resistance + self.resistor, reactance)
            direct, voltage, delivered = 0 * line, line * self.resistor, PHASES * line**2 * self.resistor
        current = np.hypot(line / ratio, source.circulating_current(speed, winding, magnets))
        return OperatingPoint(
            speed=speed + 0 * line,
            emf=source.emf(speed, magnets) + 0 * line,
            current=current,
            voltage=math.sqrt(PHASES) * voltage,
            battery_current=direct,
            copper_loss=source.copper_loss(current, winding),
            eddy_loss=source.eddy_loss(speed, winding, magnets) + 0 * line,
            friction_loss=source.friction * speed + 0 * line,
            cable_loss=PHASES * line**2 * cable,
            rectifier_loss=2 * self.diode_drop * direct,
            delivered=delivered,
        )

    def peak_voltage(self, point: OperatingPoint) -> Any:
        """Between two lines at the load. A bridge clips it at the battery's voltage."""
        peak = math.sqrt(2) * point.voltage
        return np.minimum(peak, self.battery + 2 * self.diode_drop) if self.battery else peak

    def cut_in_speed(self, magnets: Any) -> Any:
        """In rpm: where the peak between two lines first reaches the battery."""
        per_rpm = math.sqrt(6) * self.alternator.emf(1.0, magnets, 1) / self.alternator.line_ratio
        return (self.battery + 2 * self.diode_drop) / per_rpm if self.battery else 0 * per_rpm
