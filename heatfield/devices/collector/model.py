"""A flat-plate solar collector, after Hottel, Whillier and Bliss. docs/devices.md has the model.

Every number may be an array. Units are SI, with temperatures in °C and the tilt in degrees.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import exprel

from heatfield.analytic.absorbers import efficiency_factors
from heatfield.arrays import Array
from heatfield.devices.iteration import settle
from heatfield.errors import InputError
from heatfield.lumped.network import radiant_coefficient
from heatfield.physics import convection, ducts, fluids


@dataclass(frozen=True)
class Collector:
    """`gaps` are the air layers from the plate outward, one under each cover. Tubes run along the `length`.

    `back_loss` is the loss through the back and the edges, in W/(m² K) of the plate's area.
    """

    length: Any
    width: Any
    tilt: Any
    transmittance_absorptance: Any
    gaps: Sequence[Any]
    cover_emissivity: Any
    plate_emissivity: Any
    plate_thickness: Any
    plate_conductivity: Any
    tubes: Any
    outer_diameter: Any
    inner_diameter: Any
    back_loss: Any
    bond_conductance: Any = np.inf

    def __post_init__(self) -> None:
        if np.any((self.inner_diameter > self.outer_diameter) | (self.outer_diameter > self.width / self.tubes)):
            raise InputError("The tubes' outer_diameter must lie between their inner_diameter and their spacing.")

    @property
    def area(self) -> Any:
        return self.length * self.width


@dataclass(frozen=True)
class Performance:
    """Loss coefficients are in W/(m² K). The efficiency is NaN without sun."""

    efficiency: Any
    useful_power: Any
    outlet: Any
    mean_fluid: Any
    mean_plate: Any
    covers: Array
    U_top: Any
    U_L: Any
    F: Any
    F_prime: Any
    F_R: Any
    F_flow: Any
    reynolds: Any
    film_coefficient: Any


def perform(
    collector: Collector, irradiance: Any, ambient: Any, wind: Any, inlet: Any, mass_flow: Any, plate: Any = None
) -> Performance:
    """With water as the fluid. Losses are taken at the mean plate temperature, iterated, unless `plate` gives one."""
    fluids.require_liquid(inlet)
    absorbed, area, bore = collector.transmittance_absorptance * irradiance, collector.area, collector.inner_diameter
    outside = convection.plate_in_wind(collector.length, wind)

    def state(temperatures: Sequence[Any] | Array) -> Performance:
        fluid, sheet, *covers = temperatures
        top, moved = _top_loss(collector, sheet if plate is None else plate, covers, ambient, outside)
        loss, water = top + collector.back_loss, fluids.water(np.clip(fluid, *fluids.LIQUID))
        reynolds = 4 * mass_flow / (collector.tubes * np.pi * bore * water.density * water.kinematic_viscosity)
        flow = reynolds, water.prandtl, bore / collector.length
        film = ducts.by_regime(ducts.hausen_nusselt(*flow), *flow) * water.conductivity / bore
        fin, factor = efficiency_factors(
            loss,
            collector.width / collector.tubes,
            collector.outer_diameter,
            collector.plate_conductivity * collector.plate_thickness,
            1 / collector.bond_conductance + 1 / (np.pi * bore * film),
        )
        capacity_rate = mass_flow * water.specific_heat
        flow_factor, reach = exprel(-area * loss * factor / capacity_rate), absorbed / loss - (inlet - ambient)
        removal = factor * flow_factor
        power = area * removal * loss * reach
        efficiency = power / (area * np.where(irradiance > 0, irradiance, np.nan))
        return Performance(
            efficiency=efficiency,
            useful_power=power,
            outlet=inlet + power / capacity_rate,
            mean_fluid=inlet + reach * (1 - flow_factor),
            mean_plate=inlet + reach * (1 - removal),
            covers=moved,
            U_top=top,
            U_L=loss,
            F=fin,
            F_prime=factor,
            F_R=removal,
            F_flow=flow_factor,
            reynolds=reynolds,
            film_coefficient=film,
        )

    def update(temperatures: Sequence[Any] | Array) -> Array:
        found = state(temperatures)
        return np.array(np.broadcast_arrays(found.mean_fluid, found.mean_plate, *found.covers))

    found = state(settle(update, update([inlet, inlet, *_between(collector, inlet, ambient)]), "plate temperature"))
    fluids.require_liquid(found.outlet)
    ducts.check_range("tubes", found.reynolds, fluids.water(found.mean_fluid).prandtl)
    return found


def heat_lost(
    collector: Collector, found: Performance, irradiance: float, ambient: float, inlet: float, capacity_rate: float
) -> float:
    """To the air, in W, of a single case: the sheet's own loss, summed while the fluid is marched along the tubes.

    It uses none of F′, F″, F_R and the mean temperatures, and so checks them.
    """
    from scipy.integrate import solve_ivp

    spacing, diameter = collector.width / collector.tubes, collector.outer_diameter
    idle = ambient + collector.transmittance_absorptance * irradiance / found.U_L  # where the sheet gains nothing
    gathering = diameter + (spacing - diameter) * found.F  # the width that acts as if at the tube's temperature
    resistance = 1 / collector.bond_conductance + 1 / (np.pi * collector.inner_diameter * found.film_coefficient)

    def slopes(_: float, state: Array) -> list[float]:
        gained = (idle - inlet - state[0]) / (resistance + 1 / (found.U_L * gathering))  # per metre of one tube
        root = inlet + state[0] + gained * resistance
        sheet = idle - (idle - root) * gathering / spacing
        return [collector.tubes * gained / capacity_rate, collector.width * found.U_L * (sheet - ambient)]

    return float(solve_ivp(slopes, (0, collector.length), [0, 0], "LSODA", rtol=1e-12, atol=1e-12).y[1, -1])


def stagnation(collector: Collector, irradiance: Any, ambient: Any, wind: Any) -> Any:
    """The plate's temperature without flow, at which τα·G = U_L (T − T_a)."""
    outside, absorbed = (
        convection.plate_in_wind(collector.length, wind),
        collector.transmittance_absorptance * irradiance,
    )

    def update(temperatures: Sequence[Any] | Array) -> Array:
        plate, *covers = temperatures
        top, moved = _top_loss(collector, plate, covers, ambient, outside)
        # Halfway, because radiation makes the full step overshoot.
        return np.array(np.broadcast_arrays((plate + ambient + absorbed / (top + collector.back_loss)) / 2, *moved))

    guess = ambient + absorbed / 8
    return settle(update, update([guess, *_between(collector, guess, ambient)]), "stagnation temperature")[0]


def _between(collector: Collector, plate: Any, ambient: Any) -> list[Any]:
    return [plate + (ambient - plate) * (i + 1) / (len(collector.gaps) + 0.5) for i in range(len(collector.gaps))]


def _top_loss(collector: Collector, plate: Any, covers: Sequence[Any], ambient: Any, outside: Any) -> tuple[Any, Array]:
    """U_top with the covers at the given temperatures, and the temperatures that it then gives them."""
    sheets = [(plate, collector.plate_emissivity), *((cover, collector.cover_emissivity) for cover in covers)]
    resistances = []
    for ((below, lower), (above, upper)), gap in zip(itertools.pairwise(sheets), collector.gaps, strict=True):
        layer = convection.air_layer(gap, collector.tilt, fluids.air((below + above) / 2), below - above)
        resistances.append(1 / (layer + radiant_coefficient(below, above) / (1 / lower + 1 / upper - 1)))
    resistances.append(1 / (outside + sheets[-1][1] * radiant_coefficient(sheets[-1][0], ambient)))
    sums = list(itertools.accumulate(resistances))
    return 1 / sums[-1], np.array([plate + (ambient - plate) * part / sums[-1] for part in sums[:-1]])
