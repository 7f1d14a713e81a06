"""The machine as a source: its EMF, resistance, inductance and no-load losses, against speed and temperature."""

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
    """Return the resistance of one phase at 20 °C, with its coils in series, in Ω."""
    wire_area = fill_factor * coils.leg_width * coils.thickness / turns
    return conductor.resistivity * coils.count / PHASES * turns * coils.turn_length / wire_area


@dataclass(frozen=True, kw_only=True)
class Alternator:
    """The electrical machine. Speeds are in rpm, and the arguments `winding` and `magnets` are temperatures in °C.

    `resistance` and `remanence` are at 20 °C, and `weakening` is the share of the remanence that each kelvin takes.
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

    def remanence_at(self, magnets: Any) -> Any:
        return self.remanence * np.maximum(1 - self.weakening * (magnets - REFERENCE), 0.0)

    def emf(self, speed: Any, magnets: Any, harmonic: int | None = None) -> Any:
        """Return the rms volts of a phase: in all, or of the first or the third `harmonic`."""
        constant = np.linalg.norm(self.field.emfs) if harmonic is None else self.field.emfs[harmonic // 2]
        return self.turns * constant * self.remanence_at(magnets) * angular_speed(speed)

    @property
    def inductance(self) -> float:
        return self.turns**2 * self.field.inductances[0]

    def frequency(self, speed: Any) -> Any:
        """Return the electrical angular frequency, in rad/s."""
        return angular_speed(speed) * self.field.machine.magnets.count / 2

    def resistance_at(self, winding: Any) -> Any:
        return self.resistance * self.conductor.resistance_ratio(winding)

    def circulating_current(self, speed: Any, winding: Any, magnets: Any) -> Any:
        """Return the rms current that the third harmonic drives round a delta."""
        if not self.is_delta:
            return 0.0
        reactance = 3 * self.frequency(speed) * self.turns**2 * self.field.inductances[1]
        return self.emf(speed, magnets, 3) / np.hypot(self.resistance_at(winding), reactance)

    def short_circuit_current(self, speed: Any, winding: Any, magnets: Any) -> Any:
        """Return the rms current of a phase whose peak equals the first peak after a short at the terminals."""
        resistance = self.resistance_at(winding)
        reactance = self.frequency(speed) * self.inductance
        # This share of the current's initial DC offset is left after half a period.
        offset = np.exp(-np.pi * resistance / np.maximum(reactance, 1e-12))
        return (1 + offset) * self.emf(speed, magnets) / np.hypot(resistance, reactance)

    def copper_loss(self, current: Any, winding: Any) -> Any:
        return PHASES * current**2 * self.resistance_at(winding)

    def eddy_loss(self, speed: Any, winding: Any, magnets: Any) -> Any:
        """Return the eddy loss in W. In round wire, each m³ of metal loses d²/(16ρ) times the mean square of dB/dt."""
        if self.stated_eddy is not None:
            return self.stated_eddy * speed**2
        coils = self.field.machine.coils
        metal_volume = self.fill_factor * coils.count * coils.volume
        mean_square_rate = self.field.mean_square_change * (self.remanence_at(magnets) * angular_speed(speed)) ** 2
        resistivity = self.conductor.resistivity * self.conductor.resistance_ratio(winding)
        return metal_volume * self.wire_diameter**2 / (16 * resistivity) * mean_square_rate

    @property
    def line_ratio(self) -> float:
        """A line's current over a phase's. The equivalent star has that much less EMF."""
        return math.sqrt(PHASES) if self.is_delta else 1.0
