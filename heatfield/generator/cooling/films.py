"""The generator's film coefficients and air flow. docs/generator.md has the equations."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.generator.cooling.gap_correlations import GAP_CORRELATIONS, NARROWEST_MEASURED
from heatfield.geometry.builders.generator.machine import Machine
from heatfield.inputs.functions import Function, Value, as_function, derived
from heatfield.physics import convection, fluids
from heatfield.physics.fluids import Fluid

_TEMPERATURE = as_function("T")
_inlet_air = functools.lru_cache(maxsize=16)(fluids.air)


@dataclass(frozen=True)
class Cooling:
    """Film coefficients and the air flow, as functions of time t and the local temperature T.

    The flow through one gap is `air_flow`, or else `flow_coefficient`·ωR³. The gap's film is `gap_factor` times that
    of the correlation that `gap_law` names. Air has the properties `air`, or else those at the ambient temperature, at
    which it enters, and at the `pressure` in atmospheres. A `wind` of v m/s adds `wind_factor`·√v times the still-air
    film to every outer face. `speed` is in rpm, `absorbed_sun` in W/m², and every film coefficient in W/(m² K).
    """

    machine: Machine
    speed: Value
    ambient: Value
    flow_coefficient: float = 0.03
    air_flow: Value | None = None
    air: Fluid | None = None
    wind: Value = 0.0
    wind_factor: float = 0.9
    gap_law: str = "flow"
    gap_factor: float = 1.0
    absorbed_sun: Value = 0.0
    pressure: float = 1.0

    @property
    def gap_film(self) -> Function:
        """The correlation's film coefficient or, where that is less, conduction to the middle of the gap.

        Like the correlations, the conduction gives no credit for a gap narrower than any that was measured.
        """
        spacing = self.mean_spacing + max(NARROWEST_MEASURED - self.machine.rotor.gap, 0.0)

        def film(speed: Any, flow: Any, ambient: Any) -> Any:
            air = self._air(ambient)
            forced = GAP_CORRELATIONS[self.gap_law](self.machine.rotor, speed, flow, air)
            return self.gap_factor * np.maximum(forced, 2 * air.conductivity / spacing)

        return derived(film, self.speed, self.pumped_flow, self.ambient)

    @property
    def reynolds(self) -> Function:
        """The discs' rotational Reynolds number, ωR²/ν."""
        radius = self.machine.rotor.radius
        return derived(
            lambda speed, ambient: convection.disc_reynolds(radius, speed, self._air(ambient)), self.speed, self.ambient
        )

    @property
    def disc_film(self) -> Function:
        return self._outer_film(convection.disc_face, self.machine.rotor.radius, self.speed)

    @property
    def rim_film(self) -> Function:
        return self._outer_film(convection.disc_rim, self.machine.rotor.radius, self.speed)

    @property
    def stator_rim_film(self) -> Function:
        return self._outer_film(convection.disc_rim, self.machine.stator.outer_radius, 0.0)

    @property
    def back_film(self) -> Function:
        """The film coefficient on a face of the stator that has no disc beside it."""
        return self._outer_film(convection.disc_face, self.machine.stator.outer_radius, 0.0)

    @property
    def is_sunny(self) -> bool:
        return self.absorbed_sun != 0

    def sunshine(self, area: float) -> Function:
        """Return the watts absorbed by outer faces of this area. The sun shines along the axis, half on either side."""
        return derived(lambda flux: flux * area / 2, self.absorbed_sun)

    @property
    def is_windy(self) -> bool:
        return self.wind != 0 and self.wind_factor > 0

    @property
    def overhang_film(self) -> Function:
        """The film coefficient that the wind adds on the stator's faces beyond the discs."""
        return self._wind_film(convection.disc_face, self.machine.stator.outer_radius)

    def _outer_film(self, formula: Callable[..., Any], radius: float, speed: Value) -> Function:
        windless = self._excess_function(lambda air, excess, rpm: formula(radius, rpm, air, excess), speed)
        if not self.is_windy:
            return windless
        return derived(np.add, windless, self._wind_film(formula, radius))

    def _wind_film(self, formula: Callable[..., Any], radius: float) -> Function:
        factor = self.wind_factor
        return self._excess_function(
            lambda air, excess, v: formula(radius, 0.0, air, excess) * factor * np.sqrt(v), self.wind
        )

    @property
    def pumped_flow(self) -> Function:
        """The air flow through one gap, in m³/s."""
        if self.air_flow is not None:
            return as_function(self.air_flow)
        swept = self.flow_coefficient * self.machine.rotor.radius**3
        return derived(lambda rpm: swept * convection.angular_speed(rpm), self.speed)

    @property
    def air_capacity_rate(self) -> Function:
        """The heat that the air carries out of the gaps, in W per kelvin of its mean rise, half its rise at the exit.

        A stopped machine stands on edge, so its gaps draw like chimneys.
        """
        diameter = 2 * self.machine.rotor.radius

        def conductance(air: Fluid, excess: Any, pumped: Any) -> Any:
            drawn = convection.chimney_flow(diameter, diameter, self.mean_spacing, air, excess)
            return 2 * self.machine.rotor.gaps * air.density * air.specific_heat * np.maximum(pumped, drawn)

        return self._excess_function(conductance, self.pumped_flow)

    @property
    def magnet_ring(self) -> float:
        """The area of one disc from the magnets' inner radius to the rim, in m²."""
        return math.pi * (self.machine.rotor.radius**2 - self.machine.magnets.inner_radius**2)

    @property
    def magnet_cover(self) -> float:
        """The share of `magnet_ring` that the magnets cover."""
        magnets = self.machine.magnets
        return min(magnets.count * magnets.length * magnets.width / self.magnet_ring, 1.0)

    @property
    def mean_spacing(self) -> float:
        """The mean distance from the stator to the rotor, over the magnets and the spaces between them, in m."""
        uncovered = 0.0 if self.machine.rotor.cast else 1 - self.magnet_cover
        return self.machine.rotor.gap + uncovered * self.machine.magnets.thickness

    def _air(self, ambient: Any) -> Fluid:
        if self.air:
            return self.air
        if np.ndim(ambient):
            return fluids.air(ambient, self.pressure)
        return _inlet_air(float(ambient), self.pressure)

    def _excess_function(self, formula: Callable[..., Any], *inputs: Value) -> Function:
        """Return the function formula(air, T − ambient, *inputs)."""
        return derived(
            lambda surface, ambient, *more: formula(self._air(ambient), surface - ambient, *more),
            _TEMPERATURE,
            self.ambient,
            *inputs,
        )
