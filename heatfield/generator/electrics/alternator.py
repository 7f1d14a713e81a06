"""The machine as a source: its EMF, resistance, inductance and idle losses, against speed and temperature."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.generator.electrics.field import PHASES, GapField
from heatfield.generator.magnets import REFERENCE
from heatfield.generator.materials import COPPER, Conductor
from heatfield.geometry.builders.generator.machine import Coils
from heatfield.physics.convection import angular_speed


def phase_resistance(coils: Coils, turns: float, fill_factor: float, conductor: Conductor = COPPER) -> float:
    """Of one phase at 20 °C, its coils in series, in Ω."""
    wire_area = fill_factor * coils.leg_width * coils.thickness / turns
    return conductor.resistivity * coils.count / PHASES * turns * coils.turn_length / wire_area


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
    wire_diameter: float
    conductor: Conductor
    is_delta: bool = False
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
        return self.resistance * self.conductor.resistance_ratio(winding)

    def circulating_current(self, speed: Any, winding: Any, magnets: Any) -> Any:
        """The rms current that the third harmonic drives round a delta."""
        if not self.is_delta:
            return 0.0
        reactance = 3 * self.frequency(speed) * self.turns**2 * self.field.inductances[1]
        return self.emf(speed, magnets, 3) / np.hypot(self.resistance_at(winding), reactance)

    def short_circuit_current(self, speed: Any, winding: Any, magnets: Any) -> Any:
        """The rms current of a phase whose peak equals the first peak after a short at the terminals."""
        resistance = self.resistance_at(winding)
        reactance = self.frequency(speed) * self.inductance
        offset = np.exp(-np.pi * resistance / np.maximum(reactance, 1e-12))  # what is left of it after half a period
        return (1 + offset) * self.emf(speed, magnets) / np.hypot(resistance, reactance)

    def copper_loss(self, current: Any, winding: Any) -> Any:
        return PHASES * current**2 * self.resistance_at(winding)

    def eddy_loss(self, speed: Any, winding: Any, magnets: Any) -> Any:
        """In round wire, d²/(16ρ) times the mean square of dB/dt across it, for each m³ of metal."""
        if self.stated_eddy is not None:
            return self.stated_eddy * speed**2
        coils = self.field.machine.coils
        metal = self.fill_factor * coils.count * coils.volume
        change = self.field.mean_square_change * (self.strength(magnets) * angular_speed(speed)) ** 2
        resistivity = self.conductor.resistivity * self.conductor.resistance_ratio(winding)
        return metal * self.wire_diameter**2 / (16 * resistivity) * change

    @property
    def line_ratio(self) -> float:
        """A line's current over a phase's. The equivalent star has that much less EMF."""
        return math.sqrt(PHASES) if self.is_delta else 1.0
