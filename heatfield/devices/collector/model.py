"""A flat-plate solar collector, after Hottel and Whillier (1958) and Bliss (1959).

docs/devices.md has the model. Every number may be an array, and the arrays broadcast against each other.
Units are SI, with temperatures in °C and the tilt in degrees.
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
    """The construction of a collector, whose tubes run along its `length`.

    `gaps` are the thicknesses of the air layers from the plate outward, one under each cover. `back_loss` is the loss
    coefficient of the back and the edges, in W/(m² K) of the plate's area.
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
    """A collector's state at an operating point.

    `U_top` and `U_L` are the top and the overall loss coefficient, in W/(m² K). `F` is the fin efficiency, `F_prime`
    the collector efficiency factor, `F_R` the heat removal factor and `F_flow` the flow factor. `covers` holds the
    covers' temperatures, with shape (covers, ...). The efficiency is NaN without sun.
    """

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
    """Return the performance with water as the fluid.

    The loss coefficient is taken at the temperature `plate`. By default that is the mean of the plate, by iteration.
    """
    fluids.require_liquid(inlet)
    absorbed = collector.transmittance_absorptance * irradiance
    area = collector.area
    bore = collector.inner_diameter
    wind_film = convection.plate_in_wind(collector.length, wind)

    def performance_at(temperatures: Sequence[Any] | Array) -> Performance:
        mean_fluid, mean_plate, *covers = temperatures
        top_loss, new_covers = _top_loss(collector, mean_plate if plate is None else plate, covers, ambient, wind_film)
        loss = top_loss + collector.back_loss

        water = fluids.water(np.clip(mean_fluid, *fluids.LIQUID))
        reynolds = 4 * mass_flow / (collector.tubes * np.pi * bore * water.density * water.kinematic_viscosity)
        flow = reynolds, water.prandtl, bore / collector.length
        film = ducts.by_regime(ducts.hausen_nusselt(*flow), *flow) * water.conductivity / bore
        fin_efficiency, efficiency_factor = efficiency_factors(
            loss,
            collector.width / collector.tubes,
            collector.outer_diameter,
            collector.plate_conductivity * collector.plate_thickness,
            1 / collector.bond_conductance + 1 / (np.pi * bore * film),
        )

        capacity_rate = mass_flow * water.specific_heat
        flow_factor = exprel(-area * loss * efficiency_factor / capacity_rate)
        removal_factor = efficiency_factor * flow_factor
        greatest_rise = absorbed / loss - (inlet - ambient)  # the fluid would rise this much in endless tubes
        power = area * removal_factor * loss * greatest_rise
        return Performance(
            efficiency=power / (area * np.where(irradiance > 0, irradiance, np.nan)),
            useful_power=power,
            outlet=inlet + power / capacity_rate,
            mean_fluid=inlet + greatest_rise * (1 - flow_factor),
            mean_plate=inlet + greatest_rise * (1 - removal_factor),
            covers=new_covers,
            U_top=top_loss,
            U_L=loss,
            F=fin_efficiency,
            F_prime=efficiency_factor,
            F_R=removal_factor,
            F_flow=flow_factor,
            reynolds=reynolds,
            film_coefficient=film,
        )

    def update(temperatures: Sequence[Any] | Array) -> Array:
        state = performance_at(temperatures)
        return np.array(np.broadcast_arrays(state.mean_fluid, state.mean_plate, *state.covers))

    start = update([inlet, inlet, *_initial_covers(collector, inlet, ambient)])
    performance = performance_at(settle(update, start, "plate temperature"))
    fluids.require_liquid(performance.outlet)
    ducts.check_range("tubes", performance.reynolds, fluids.water(performance.mean_fluid).prandtl)
    return performance


def heat_lost(
    collector: Collector,
    performance: Performance,
    irradiance: float,
    ambient: float,
    inlet: float,
    capacity_rate: float,
) -> float:
    """Return a single case's loss to the air in W, by integrating the sheet's local loss along the tubes.

    It uses none of F′, F″, F_R and the mean temperatures, and so checks them.
    """
    from scipy.integrate import solve_ivp

    loss = performance.U_L
    spacing = collector.width / collector.tubes
    diameter = collector.outer_diameter
    equilibrium = ambient + collector.transmittance_absorptance * irradiance / loss  # the sheet gains nothing there
    effective_width = diameter + (spacing - diameter) * performance.F  # it acts as if at the fin's base temperature
    film_resistance = 1 / (np.pi * collector.inner_diameter * performance.film_coefficient)
    resistance = 1 / collector.bond_conductance + film_resistance

    def derivatives(_: float, state: Array) -> list[float]:
        """Return the rates, along the tubes, of the fluid's rise and of the heat lost so far."""
        rise = state[0]
        gain = (equilibrium - inlet - rise) / (resistance + 1 / (loss * effective_width))  # W per metre of one tube
        fin_base = inlet + rise + gain * resistance
        sheet = equilibrium - (equilibrium - fin_base) * effective_width / spacing
        return [collector.tubes * gain / capacity_rate, collector.width * loss * (sheet - ambient)]

    solution = solve_ivp(derivatives, (0, collector.length), [0, 0], "LSODA", rtol=1e-12, atol=1e-12)
    return float(solution.y[1, -1])


def stagnation(collector: Collector, irradiance: Any, ambient: Any, wind: Any) -> Any:
    """Return the plate's temperature without flow, at which τα·G = U_L (T − T_a)."""
    wind_film = convection.plate_in_wind(collector.length, wind)
    absorbed = collector.transmittance_absorptance * irradiance

    def update(temperatures: Sequence[Any] | Array) -> Array:
        plate, *covers = temperatures
        top_loss, new_covers = _top_loss(collector, plate, covers, ambient, wind_film)
        # Go only halfway, because radiation makes the full step overshoot.
        new_plate = (plate + ambient + absorbed / (top_loss + collector.back_loss)) / 2
        return np.array(np.broadcast_arrays(new_plate, *new_covers))

    guess = ambient + absorbed / 8
    start = update([guess, *_initial_covers(collector, guess, ambient)])
    return settle(update, start, "stagnation temperature")[0]


def _initial_covers(collector: Collector, plate: Any, ambient: Any) -> list[Any]:
    """Guess the covers' temperatures, in even steps from the plate towards the air."""
    count = len(collector.gaps)
    return [plate + (ambient - plate) * (i + 1) / (count + 0.5) for i in range(count)]


def _top_loss(
    collector: Collector, plate: Any, covers: Sequence[Any], ambient: Any, wind_film: Any
) -> tuple[Any, Array]:
    """Return U_top with the covers at these temperatures, and the covers' temperatures that follow from it."""
    surfaces = [(plate, collector.plate_emissivity), *((cover, collector.cover_emissivity) for cover in covers)]
    resistances = []
    for (lower, upper), gap in zip(itertools.pairwise(surfaces), collector.gaps, strict=True):
        below, lower_emissivity = lower
        above, upper_emissivity = upper
        convective = convection.air_layer(gap, collector.tilt, fluids.air((below + above) / 2), below - above)
        radiative = radiant_coefficient(below, above) / (1 / lower_emissivity + 1 / upper_emissivity - 1)
        resistances.append(1 / (convective + radiative))
    outermost, emissivity = surfaces[-1]
    resistances.append(1 / (wind_film + emissivity * radiant_coefficient(outermost, ambient)))
    *to_covers, total = itertools.accumulate(resistances)
    return 1 / total, np.array([plate + (ambient - plate) * resistance / total for resistance in to_covers])
