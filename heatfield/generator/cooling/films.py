"""The generator's film coefficients and air flow. docs/generator.md has the equations."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.generator.cooling.gap_correlations import GAP_LAWS, NARROWEST_MEASURED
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
    of the `gap_law`. Air has the properties `air`, or else those at the ambient temperature, at which it enters, and
    at the `pressure` in atmospheres. A `wind` of v m/s adds `wind_factor`·√v times the still-air film to every outer
    face. `absorbed_sun` is in W/m².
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
        """The law's film or, when that dies away, conduction from the wall to the middle of the gap.

        Like the laws, that gives no credit for a gap narrower than any that was measured.
        """
        spacing = self.mean_spacing + max(NARROWEST_MEASURED - self.machine.rotor.gap, 0.0)

        def film(speed: Any, flow: Any, ambient: Any) -> Any:
            air = self._air(ambient)
            turning = GAP_LAWS[self.gap_law](self.machine.rotor, speed, flow, air)
            return self.gap_factor * np.maximum(turning, 2 * air.conductivity / spacing)

        return derived(film, self.speed, self.pumped_flow, self.ambient)

    @property
    def reynolds(self) -> Function:
        """Of the discs, ωR²/ν."""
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
        """On a face of the stator that has no disc beside it."""
        return self._outer_film(convection.disc_face, self.machine.stator.outer_radius, 0.0)

    @property
    def is_sunny(self) -> bool:
        return self.absorbed_sun != 0

    def sunshine(self, area: float) -> Function:
        """The watts absorbed by outer faces of this area. The sun shines along the axis, half on either side."""
        return derived(lambda flux: flux * area / 2, self.absorbed_sun)

    @property
    def is_windy(self) -> bool:
        return self.wind != 0 and self.wind_factor > 0

    @property
    def overhang_film(self) -> Function:
        """What the wind adds on the stator's faces beyond the discs."""
        return self._wind_film(convection.disc_face, self.machine.stator.outer_radius)

    def _outer_film(self, formula: Callable[..., Any], radius: float, speed: Value) -> Function:
        own = self._of_excess(lambda air, excess, rpm: formula(radius, rpm, air, excess), speed)
        return derived(np.add, own, self._wind_film(formula, radius)) if self.is_windy else own

    def _wind_film(self, formula: Callable[..., Any], radius: float) -> Function:
        factor = self.wind_factor
        return self._of_excess(
            lambda air, excess, v: formula(radius, 0.0, air, excess) * factor * np.sqrt(v), self.wind
        )

    @property
    def pumped_flow(self) -> Function:
        """Through one gap, m³/s."""
        if self.air_flow is not None:
            return as_function(self.air_flow)
        swept = self.flow_coefficient * self.machine.rotor.radius**3
        return derived(lambda rpm: swept * convection.angular_speed(rpm), self.speed)

    @property
    def flushing(self) -> Function:
        """W/K that the air carries from the gaps, per kelvin of its mean rise, which is half that at the exit.

        A stopped machine stands on edge, so its gaps draw like chimneys.
        """
        diameter = 2 * self.machine.rotor.radius

        def conductance(air: Fluid, excess: Any, pumped: Any) -> Any:
            drawn = convection.chimney_flow(diameter, diameter, self.mean_spacing, air, excess)
            return 2 * self.machine.rotor.gaps * air.density * air.specific_heat * np.maximum(pumped, drawn)

        return self._of_excess(conductance, self.pumped_flow)

    @property
    def magnet_ring(self) -> float:
        """The area, on one disc, from the magnets' inner radius to the rim."""
        return math.pi * (self.machine.rotor.radius**2 - self.machine.magnets.inner_radius**2)

    @property
    def magnet_cover(self) -> float:
        magnets = self.machine.magnets
        return min(magnets.count * magnets.length * magnets.width / self.magnet_ring, 1.0)

    @property
    def mean_spacing(self) -> float:
        uncovered = 0.0 if self.machine.rotor.cast else 1 - self.magnet_cover
        return self.machine.rotor.gap + uncovered * self.machine.magnets.thickness

    def _air(self, ambient: Any) -> Fluid:
        if self.air:
            return self.air
        return fluids.air(ambient, self.pressure) if np.ndim(ambient) else _inlet_air(float(ambient), self.pressure)

    def _of_excess(self, formula: Callable[..., Any], *inputs: Value) -> Function:
        return derived(
            lambda hot, ambient, *more: formula(self._air(ambient), hot - ambient, *more),
            _TEMPERATURE,
            self.ambient,
            *inputs,
        )
