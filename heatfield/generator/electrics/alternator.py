"""The machine as a source: its EMF, resistance, inductance and idle losses, against speed and temperature."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.generator.electrics.field import PHASES, GapField
from heatfield.generator.materials import COPPER_RESISTIVITY, COPPER_ZERO
from heatfield.geometry.builders.generator.machine import Coils
from heatfield.physics.convection import angular_speed

REFERENCE = 20.0  # °C, of the resistance and the remanence


def phase_resistance(coils: Coils, turns: float, fill_factor: float) -> float:
    """Of one phase at 20 °C, its coils in series, in Ω."""
    copper_area = fill_factor * coils.leg_width * coils.thickness / turns
    return COPPER_RESISTIVITY * coils.count / PHASES * turns * coils.turn_length / copper_area


def resistivity_ratio(temperature: Any, reference: float = REFERENCE) -> Any:
    return (temperature - COPPER_ZERO) / (reference - COPPER_ZERO)


@dataclass(frozen=True, kw_only=True)
class Alternator:
    """Speeds are in rpm, and `winding` and `magnets` are temperatures. `resistance` and `remanence` are at 20 °C.

    `stated_eddy` is in W/rpm², and `friction` in W/rpm. Without the first, eddy loss follows from the `wire_diameter`.
    """

    field: GapField
    turns: float
    fill_factor: float
    resistance: float
    remanence: float
    weakening: float
    is_delta: bool = False
    wire_diameter: float | None = None
    stated_eddy: float | None = None
    friction: float = 0.0

    def strength(self, magnets: Any) -> Any:
        return self.remanence * np.maximum(1 - self.weakening * (magnets - REFERENCE), 0.0)

    def emf(self, speed: Any, magnets: Any, harmonic: int | None = None) -> Any:
        """The rms volts of a phase: in all, or of the first or the third `harmonic`."""
        constant = np.linalg.norm(self.field.emfs) if harmonic is None else self.field.emfs[harmonic // 2]
        return self.turns * constant * self.strength(magnets) * angular_speed(speed)

    @property
    def inductance(self) -> float:
        return self.turns**2 * self.field.inductances[0]

    def frequency(self, speed: Any) -> Any:
        """The electrical one, in rad/s."""
        return angular_speed(speed) * self.field.machine.magnets.count / 2

    def resistance_at(self, winding: Any) -> Any:
        return self.resistance * resistivity_ratio(winding)

    def circulating_current(self, speed: Any, winding: Any, magnets: Any) -> Any:
        """The rms current that the third harmonic drives round a delta."""
        if not self.is_delta:
            return 0.0
        reactance = 3 * self.frequency(speed) * self.turns**2 * self.field.inductances[1]
        return self.emf(speed, magnets, 3) / np.hypot(self.resistance_at(winding), reactance)

    def copper_loss(self, current: Any, winding: Any) -> Any:
        return PHASES * current**2 * self.resistance_at(winding)

    def eddy_loss(self, speed: Any, winding: Any, magnets: Any) -> Any:
        """In round wire, d²/(16ρ) times the mean square of dB/dt across it, for each m³ of copper."""
        if self.stated_eddy is not None or self.wire_diameter is None:
            return (self.stated_eddy or 0.0) * speed**2
        coils = self.field.machine.coils
        copper = self.fill_factor * coils.count * coils.volume
        change = self.field.mean_square_change * (self.strength(magnets) * angular_speed(speed)) ** 2
        return copper * self.wire_diameter**2 / (16 * COPPER_RESISTIVITY * resistivity_ratio(winding)) * change

    @property
    def line_ratio(self) -> float:
        """A line's current over a phase's. The equivalent star has that much less EMF."""
        return math.sqrt(PHASES) if self.is_delta else 1.0
