"""A double-pipe exchanger, with hot water in the tube and cold water in the annulus. docs/devices.md has the model.

Every number may be an array. Lengths are in metres, flows in kg/s and temperatures in °C.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import exprel

from heatfield.arrays import Array
from heatfield.devices.iteration import settle
from heatfield.errors import InputError, warn
from heatfield.physics import ducts, fluids


@dataclass(frozen=True)
class DoublePipe:
    """`counter` is true for counter flow. `thin_wall` treats the tube's wall as flat."""

    length: Any
    inner_diameter: Any
    outer_diameter: Any
    shell_diameter: Any
    conductivity: Any
    counter: Any = True
    thin_wall: bool = False

    def __post_init__(self) -> None:
        if np.any((self.inner_diameter >= self.outer_diameter) | (self.outer_diameter >= self.shell_diameter)):
            raise InputError("inner_diameter, outer_diameter and shell_diameter must rise in that order.")

    @property
    def area(self) -> Any:
        """Of the middle of the wall, to which U refers."""
        return np.pi * self.length * (self.inner_diameter + self.outer_diameter) / 2


@dataclass(frozen=True)
class Stream:
    inlet: Any
    mass_flow: Any


@dataclass(frozen=True)
class Passage:
    """One stream's state. `capacity_rate` is ṁ·cp in W/K, and `resistance` that of its film in K/W."""

    outlet: Any
    capacity_rate: Any
    reynolds: Any
    prandtl: Any
    nusselt: Any
    film_coefficient: Any
    resistance: Any


@dataclass(frozen=True)
class Rating:
    """`duty` is in W, `U` in W/(m² K) and the wall's resistance in K/W."""

    pipe: DoublePipe
    hot: Passage
    cold: Passage
    wall_resistance: Any
    duty: Any = 0.0

    @property
    def conductance(self) -> Any:
        return 1 / (self.hot.resistance + self.wall_resistance + self.cold.resistance)

    @property
    def U(self) -> Any:
        return self.conductance / self.pipe.area

    @property
    def least_rate(self) -> Any:
        return np.minimum(self.hot.capacity_rate, self.cold.capacity_rate)

    @property
    def transfer_units(self) -> Any:
        return self.conductance / self.least_rate

    @property
    def effectiveness(self) -> Any:
        ratio = self.least_rate / np.maximum(self.hot.capacity_rate, self.cold.capacity_rate)
        return effectiveness(self.transfer_units, ratio, self.pipe.counter)


def effectiveness(transfer_units: Any, ratio: Any, counter: Any) -> Any:
    """Parallel flow: [1 − e^(−N(1 + r))]/(1 + r). Counter flow: [1 − e^(−N(1 − r))]/[1 − r e^(−N(1 − r))], in a form
    that also holds for equal capacity rates, r = 1.
    """
    opposed = transfer_units * exprel(-transfer_units * (1 - ratio))
    return np.where(counter, opposed / (1 + ratio * opposed), transfer_units * exprel(-transfer_units * (1 + ratio)))


def log_mean_difference(hot_inlet: Any, hot_outlet: Any, cold_inlet: Any, cold_outlet: Any, counter: Any) -> Any:
    """(a − b)/ln(a/b) of the two ends' differences; a where they are equal, and NaN where either is not positive."""
    first = hot_inlet - np.where(counter, cold_outlet, cold_inlet)
    second = hot_outlet - np.where(counter, cold_inlet, cold_outlet)
    first, second = (np.where((first > 0) & (second > 0), end, np.nan) for end in (first, second))
    return second * exprel(np.log(first / second))


def rate(pipe: DoublePipe, hot: Stream, cold: Stream) -> Rating:
    """The outlets from the inlets, by the effectiveness method, with properties at each stream's mean temperature."""
    if np.any(hot.inlet < cold.inlet):
        raise InputError("hot.inlet is below cold.inlet. The hot stream is the one in the inner tube.")

    def rated(outlets: Array) -> Rating:
        found = _state(pipe, hot, cold, *outlets)
        return replace(found, duty=found.effectiveness * found.least_rate * (hot.inlet - cold.inlet))

    start = _outlets(hot, cold, rated(np.array(np.broadcast_arrays(hot.inlet, cold.inlet), float)))
    return _checked(rated(settle(lambda outlets: _outlets(hot, cold, rated(outlets)), start, "outlet temperatures")))


def size(pipe: DoublePipe, hot: Stream, cold: Stream, duty: Any) -> Rating:
    """The length that passes `duty`, by the log-mean method. The pipe's own length is only a first guess."""

    def outlets_from(outlets: Array) -> Array:
        reached = np.clip(outlets, cold.inlet, hot.inlet)
        return _outlets(hot, cold, replace(_state(pipe, hot, cold, *reached), duty=duty))

    start = outlets_from(np.array(np.broadcast_arrays(hot.inlet, cold.inlet), float))
    hot_outlet, cold_outlet = settle(outlets_from, start, "outlet temperatures")
    difference = log_mean_difference(hot.inlet, hot_outlet, cold.inlet, cold_outlet, pipe.counter)
    if np.isnan(difference).any():
        endless = _state(replace(pipe, length=1e12), hot, cold, *[(hot.inlet + cold.inlet) / 2] * 2)
        most = np.min(endless.effectiveness * endless.least_rate * (hot.inlet - cold.inlet))
        raise InputError(f"No length reaches this duty: an endless tube would pass about {max(most, 0):.3g} W.")

    def sized(log_length: Array) -> Rating:
        return replace(_state(replace(pipe, length=np.exp(log_length)), hot, cold, hot_outlet, cold_outlet), duty=duty)

    def longer(log_length: Array) -> Array:
        return log_length + np.log(duty / difference / sized(log_length).conductance)

    return _checked(sized(settle(longer, longer(np.log(pipe.length)), "length")))


def reduce_readings(pipe: DoublePipe, hot: Stream, cold: Stream, hot_outlet: Any, cold_outlet: Any) -> dict[str, Any]:
    """Both heat flows, their mismatch over the larger, and U from the smaller beside the correlations' U."""
    state = _checked(_state(pipe, hot, cold, hot_outlet, cold_outlet))
    given = state.hot.capacity_rate * (hot.inlet - hot_outlet)
    taken = state.cold.capacity_rate * (cold_outlet - cold.inlet)
    difference = log_mean_difference(hot.inlet, hot_outlet, cold.inlet, cold_outlet, pipe.counter)
    smaller, larger = np.minimum(given, taken), np.maximum(np.abs(given), np.abs(taken))
    measured = np.where(smaller > 0, smaller, np.nan) / (pipe.area * difference)
    if len(impossible := np.flatnonzero(np.isnan(measured))):
        warn(
            f"Reading(s) {', '.join(map(str, impossible + 1))} give no U: the temperatures cross, or heat flows "
            "from cold to hot. Check the arrangement, and whether two sensors are swapped."
        )
    return {
        "hot_heat_flow": given,
        "cold_heat_flow": taken,
        "mismatch": (given - taken) / np.where(larger > 0, larger, np.nan),
        "log_mean_difference": difference,
        "measured_U": measured,
        "predicted_U": state.U + np.zeros_like(given),
    }


def wall_heat_flow(rating: Rating, hot: Stream, cold: Stream) -> Any:
    """UA × the mean difference, from the end where that is largest and its decay along the tube. It uses neither
    the duty nor the effectiveness, and so checks them.
    """
    sign, ends = (
        (-1, (rating.cold.outlet, cold.inlet)) if rating.pipe.counter else (1, (cold.inlet, rating.cold.outlet))
    )
    decay = rating.conductance * (1 / rating.hot.capacity_rate + sign / rating.cold.capacity_rate)
    widest = hot.inlet - ends[0] if decay >= 0 else rating.hot.outlet - ends[1]
    return rating.conductance * widest * exprel(-abs(decay))


def profiles(rating: Rating, hot: Stream, shares: Array) -> tuple[Array, Array]:
    """Both temperatures of a single case, at shares of the length from the hot inlet."""
    sign = -1 if rating.pipe.counter else 1
    decay = rating.conductance * (1 / rating.hot.capacity_rate + sign / rating.cold.capacity_rate)
    from_start = shares * exprel(-abs(decay) * shares) / exprel(-abs(decay))
    from_end = 1 - (1 - shares) * exprel(-abs(decay) * (1 - shares)) / exprel(-abs(decay))
    passed = rating.duty * (from_start if decay >= 0 else from_end)
    still_to_come = passed if rating.pipe.counter else rating.duty - passed
    return hot.inlet - passed / rating.hot.capacity_rate, rating.cold.outlet - still_to_come / rating.cold.capacity_rate


def _outlets(hot: Stream, cold: Stream, rating: Rating) -> Array:
    duty = rating.duty
    outlets = hot.inlet - duty / rating.hot.capacity_rate, cold.inlet + duty / rating.cold.capacity_rate
    return np.array(np.broadcast_arrays(*outlets))


def _state(pipe: DoublePipe, hot: Stream, cold: Stream, hot_outlet: Any, cold_outlet: Any) -> Rating:
    bore, outside, length = pipe.inner_diameter, pipe.outer_diameter, pipe.length
    if pipe.thin_wall:
        areas, wall = (pipe.area, pipe.area), (outside - bore) / (2 * pipe.conductivity * pipe.area)
    else:
        areas = np.pi * bore * length, np.pi * outside * length
        wall = np.log(outside / bore) / (2 * np.pi * pipe.conductivity * length)
    tube = _passage(stream=hot, outlet=hot_outlet, diameter=bore, wetted=np.pi * bore, length=length, area=areas[0])
    wetted = np.pi * (pipe.shell_diameter + outside)
    return Rating(
        pipe,
        tube,
        _passage(
            stream=cold,
            outlet=cold_outlet,
            diameter=pipe.shell_diameter - outside,
            wetted=wetted,
            length=length,
            area=areas[1],
        ),
        wall,
    )


def _passage(stream: Stream, outlet: Any, diameter: Any, wetted: Any, length: Any, area: Any) -> Passage:
    fluids.require_liquid(stream.inlet)
    water = fluids.water((stream.inlet + outlet) / 2)
    reynolds = 4 * stream.mass_flow / (wetted * water.density * water.kinematic_viscosity)
    flow = reynolds, water.prandtl, diameter / length
    nusselt = ducts.by_regime(ducts.laminar_nusselt(*flow), *flow)
    film = nusselt * water.conductivity / diameter
    return Passage(
        outlet=outlet,
        capacity_rate=stream.mass_flow * water.specific_heat,
        reynolds=reynolds,
        prandtl=water.prandtl,
        nusselt=nusselt,
        film_coefficient=film,
        resistance=1 / (film * area),
    )


def _checked(rating: Rating) -> Rating:
    ducts.check_range("tube", rating.hot.reynolds, rating.hot.prandtl)
    ducts.check_range("annulus", rating.cold.reynolds, rating.cold.prandtl)
    return rating
