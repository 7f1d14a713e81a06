"""The generator's cooling and losses, and its three-node network. docs/generator.md has the equations."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.geometry.machine import Coils, Machine
from heatfield.lumped.network import Link, Network, Node
from heatfield.physics import convection, fluids
from heatfield.physics.fluids import Fluid
from heatfield.physics.functions import Function, Value, as_function, derived
from heatfield.physics.materials import BUILT_IN, COPPER_RESISTIVITY, COPPER_ZERO, Solid, winding_heat_capacity

PHASES = 3
MAGNET_SHARE = 0.659  # of the rotor's emissivity in the network, as in the thesis; the rest is the steel's
_TEMPERATURE = as_function("T")
_inlet_air = functools.lru_cache(maxsize=16)(fluids.air)


def phase_resistance(coils: Coils, turns: float, fill_factor: float) -> float:
    """Of one phase at 20 °C, its coils in series, in Ω."""
    copper_area = fill_factor * coils.leg_width * coils.thickness / turns
    return COPPER_RESISTIVITY * coils.count / PHASES * turns * coils.turn_length / copper_area


def copper_loss(current: Value, resistance: float, reference: float) -> Function:
    """3I²R in W, where R is `resistance` at the `reference` temperature and grows as 234.5 + T."""
    per_kelvin = PHASES * resistance / (reference - COPPER_ZERO)
    return derived(lambda amperes, hot: per_kelvin * amperes**2 * (hot - COPPER_ZERO), current, _TEMPERATURE)


@dataclass(frozen=True)
class Cooling:
    """Film coefficients and the air flow, as functions of time t and the local temperature T.

    The flow through one gap is `air_flow`, or else `flow_coefficient`·ωR³. Air has the properties `air`, or
    else those at the ambient temperature, at which it enters. A `wind` of v m/s adds `wind_factor`·√v times the
    still-air film to every outer face.
    """

    machine: Machine
    speed: Value
    ambient: Value
    flow_coefficient: float = 0.03
    air_flow: Value | None = None
    air: Fluid | None = None
    wind: Value = 0.0
    wind_factor: float = 0.9

    @property
    def gap_film(self) -> Function:
        """The flow's film or, when that dies away, conduction from the wall to the middle of the gap."""
        rotor = self.machine.rotor
        return derived(
            lambda flow, ambient: np.maximum(
                convection.rotor_stator_gap(rotor.radius, rotor.gap, flow, air := self._air(ambient)),
                2 * air.conductivity / self.mean_spacing,
            ),
            self.pumped_flow,
            self.ambient,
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
        """W/K that the air carries from both gaps, per kelvin of its mean rise, which is half that at the exit.

        A stopped machine stands on edge, so its gaps draw like chimneys.
        """
        diameter = 2 * self.machine.rotor.radius

        def conductance(air: Fluid, excess: Any, pumped: Any) -> Any:
            drawn = convection.chimney_flow(diameter, diameter, self.mean_spacing, air, excess)
            return 2 * 2 * air.density * air.specific_heat * np.maximum(pumped, drawn)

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
        return self.machine.rotor.gap + (1 - self.magnet_cover) * self.machine.magnets.thickness

    def _air(self, ambient: Any) -> Fluid:
        return self.air or (fluids.air(ambient) if np.ndim(ambient) else _inlet_air(float(ambient)))

    def _of_excess(self, formula: Callable[..., Any], *inputs: Value) -> Function:
        return derived(
            lambda hot, ambient, *more: formula(self._air(ambient), hot - ambient, *more),
            _TEMPERATURE,
            self.ambient,
            *inputs,
        )


@dataclass(frozen=True)
class Generator:
    """All that the network and the finite-element model share. Losses are for the whole machine, in W.

    `stator_film` is (h, ambient) to replace the gap's cooling of the stator.
    """

    machine: Machine
    cooling: Cooling
    winding_loss: Value
    fill_factor: float
    rotation_loss: Value = 0.0
    resin: Solid = BUILT_IN["epoxy"]
    wire: Solid = BUILT_IN["copper"]
    magnet: Solid = BUILT_IN["ndfeb"]
    steel: Solid = BUILT_IN["steel"]
    radiation: bool = True
    stator_film: tuple[Value, Value] | None = None


def air_path(cooling: Cooling) -> Network:
    """The gap's air and its way out, to which a model of the solids is attached."""
    nodes = {"ambient": Node(temperature=cooling.ambient), "gap_air": Node()}
    return Network(nodes, {"air_flow": Link.flow("ambient", "gap_air", cooling.flushing)})


def generator_network(generator: Generator) -> Network:
    """Stator, gap air and rotor. Both sides of the machine are alike, so each node stands for the pair."""
    machine, cooling = generator.machine, generator.cooling
    coils, rotor, magnets = machine.coils, machine.rotor, machine.magnets
    innermost = max(magnets.inner_radius - coils.leg_width, 0.0)
    coil_ring = math.pi * ((rotor.radius + coils.leg_width) ** 2 - innermost**2)
    disc, rim = math.pi * rotor.radius**2, 2 * math.pi * rotor.radius * rotor.thickness

    copper = coils.count * coils.volume
    stator_capacity = copper * winding_heat_capacity(generator.fill_factor, generator.wire, generator.resin)
    stator_capacity += max(coil_ring * machine.stator.thickness - copper, 0.0) * generator.resin.heat_capacity
    rotor_capacity = (disc - math.pi * rotor.bore_radius**2) * rotor.thickness * generator.steel.heat_capacity
    rotor_capacity += (
        magnets.count * magnets.length * magnets.width * magnets.thickness * generator.magnet.heat_capacity
    )

    path = air_path(cooling)
    nodes = {
        "stator": Node(stator_capacity, generator.winding_loss),
        "rotor": Node(2 * rotor_capacity, generator.rotation_loss),
        **path.nodes,
    }
    links = {
        "stator_to_air": Link.convection("stator", "gap_air", cooling.gap_film, 2 * coil_ring),
        "rotor_to_air": Link.convection("rotor", "gap_air", cooling.gap_film, 2 * cooling.magnet_ring),
        "disc_faces": Link.convection("rotor", "ambient", cooling.disc_film, 2 * disc),
        "disc_rims": Link.convection("rotor", "ambient", cooling.rim_film, 2 * rim),
        **path.links,
    }
    if cooling.is_windy and not generator.stator_film:
        links["stator_to_wind"] = Link.convection(
            "stator", "ambient", cooling.overhang_film, 2 * (coil_ring + math.pi * innermost**2 - disc)
        )
    if generator.stator_film:
        nodes["stator_ambient"] = Node(temperature=generator.stator_film[1])
        links["stator_to_air"] = Link.convection("stator", "stator_ambient", generator.stator_film[0], 2 * coil_ring)
    if generator.radiation:
        facing = MAGNET_SHARE * emissivity(generator.magnet) + (1 - MAGNET_SHARE) * emissivity(generator.steel)
        resin = emissivity(generator.resin)
        effective = resin * facing / (resin + facing - resin * facing) if resin else 0.0
        links["stator_to_rotor"] = Link.radiation("stator", "rotor", effective, 2 * cooling.magnet_ring)
    return Network(nodes, links)


def emissivity(material: Solid) -> float:
    """A material that states none is taken to be resin or paint."""
    return 0.85 if material.emissivity is None else material.emissivity
