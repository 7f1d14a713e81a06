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
    """The tubes and their arrangement. `counter` is true for counter flow, and `thin_wall` treats the wall as flat."""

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
        """Return the area of the middle of the wall, to which U refers."""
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
    """The state of the whole exchanger. `duty` is in W, `U` in W/(m² K) and `wall_resistance` in K/W."""

    pipe: DoublePipe
    hot: Passage
    cold: Passage
    wall_resistance: Any
    duty: Any = 0.0

    @property
    def conductance(self) -> Any:
        """Return UA, in W/K."""
        return 1 / (self.hot.resistance + self.wall_resistance + self.cold.resistance)

    @property
    def U(self) -> Any:
        return self.conductance / self.pipe.area

    @property
    def least_rate(self) -> Any:
        """Return C_min, the smaller of the two capacity rates, in W/K."""
        return np.minimum(self.hot.capacity_rate, self.cold.capacity_rate)

    @property
    def transfer_units(self) -> Any:
        return self.conductance / self.least_rate

    @property
    def effectiveness(self) -> Any:
        ratio = self.least_rate / np.maximum(self.hot.capacity_rate, self.cold.capacity_rate)
        return effectiveness(self.transfer_units, ratio, self.pipe.counter)


def effectiveness(transfer_units: Any, ratio: Any, counter: Any) -> Any:
    """Return the effectiveness for N transfer units and the ratio r = C_min/C_max.

    In parallel flow it is [1 − e^(−N(1 + r))]/(1 + r). In counter flow it is [1 − e^(−N(1 − r))]/[1 − r e^(−N(1 − r))],
    computed in a form that also holds for r = 1.
    """
    parallel_flow = transfer_units * exprel(-transfer_units * (1 + ratio))
    numerator = transfer_units * exprel(-transfer_units * (1 - ratio))
    counter_flow = numerator / (1 + ratio * numerator)
    return np.where(counter, counter_flow, parallel_flow)


def log_mean_difference(hot_inlet: Any, hot_outlet: Any, cold_inlet: Any, cold_outlet: Any, counter: Any) -> Any:
    """Return (a − b)/ln(a/b) for the temperature differences a and b at the two ends.

    That is a where they are equal, and NaN where either is not positive.
    """
    first = hot_inlet - np.where(counter, cold_outlet, cold_inlet)
    second = hot_outlet - np.where(counter, cold_inlet, cold_outlet)
    first, second = (np.where((first > 0) & (second > 0), end, np.nan) for end in (first, second))
    return second * exprel(np.log(first / second))


def rate(pipe: DoublePipe, hot: Stream, cold: Stream) -> Rating:
    """Find the outlets by the effectiveness–NTU method, with properties at each stream's mean temperature."""
    if np.any(hot.inlet < cold.inlet):
        raise InputError("hot.inlet is below cold.inlet. The hot stream is the one in the inner tube.")

    def rated(outlets: Array) -> Rating:
        state = _state(pipe, hot, cold, *outlets)
        return replace(state, duty=state.effectiveness * state.least_rate * (hot.inlet - cold.inlet))

    def update(outlets: Array) -> Array:
        return _outlets(hot, cold, rated(outlets))

    inlets = np.array(np.broadcast_arrays(hot.inlet, cold.inlet), float)
    outlets = settle(update, update(inlets), "outlet temperatures")
    return _checked(rated(outlets))


def size(pipe: DoublePipe, hot: Stream, cold: Stream, duty: Any) -> Rating:
    """Find the length that passes `duty`, by the log-mean method. The pipe's length is only a first guess."""

    def update_outlets(outlets: Array) -> Array:
        attainable = np.clip(outlets, cold.inlet, hot.inlet)
        return _outlets(hot, cold, replace(_state(pipe, hot, cold, *attainable), duty=duty))

    inlets = np.array(np.broadcast_arrays(hot.inlet, cold.inlet), float)
    hot_outlet, cold_outlet = settle(update_outlets, update_outlets(inlets), "outlet temperatures")
    difference = log_mean_difference(hot.inlet, hot_outlet, cold.inlet, cold_outlet, pipe.counter)
    if np.isnan(difference).any():
        middle = (hot.inlet + cold.inlet) / 2
        endless = _state(replace(pipe, length=1e12), hot, cold, middle, middle)
        most = np.min(endless.effectiveness * endless.least_rate * (hot.inlet - cold.inlet))
        raise InputError(f"No length reaches this duty: an endless tube would pass about {max(most, 0):.3g} W.")

    def sized(log_length: Array) -> Rating:
        state = _state(replace(pipe, length=np.exp(log_length)), hot, cold, hot_outlet, cold_outlet)
        return replace(state, duty=duty)

    def update_length(log_length: Array) -> Array:
        return log_length + np.log(duty / difference / sized(log_length).conductance)

    log_length = settle(update_length, update_length(np.log(pipe.length)), "length")
    return _checked(sized(log_length))


def reduce_readings(pipe: DoublePipe, hot: Stream, cold: Stream, hot_outlet: Any, cold_outlet: Any) -> dict[str, Any]:
    """Reduce laboratory readings to arrays of shape (readings,).

    They are both streams' heat flows, their mismatch as a share of the larger, the log-mean difference, the U that the
    smaller flow implies, and the U that the correlations predict.
    """
    state = _checked(_state(pipe, hot, cold, hot_outlet, cold_outlet))
    released = state.hot.capacity_rate * (hot.inlet - hot_outlet)
    absorbed = state.cold.capacity_rate * (cold_outlet - cold.inlet)
    difference = log_mean_difference(hot.inlet, hot_outlet, cold.inlet, cold_outlet, pipe.counter)
    smaller = np.minimum(released, absorbed)
    larger = np.maximum(np.abs(released), np.abs(absorbed))
    measured = np.where(smaller > 0, smaller, np.nan) / (pipe.area * difference)
    impossible = np.flatnonzero(np.isnan(measured))
    if len(impossible):
        warn(
            f"Reading(s) {', '.join(map(str, impossible + 1))} give no U: the temperatures cross, or heat flows "
            "from cold to hot. Check the arrangement, and whether two sensors are swapped."
        )
    return {
        "hot_heat_flow": released,
        "cold_heat_flow": absorbed,
        "mismatch": (released - absorbed) / np.where(larger > 0, larger, np.nan),
        "log_mean_difference": difference,
        "measured_U": measured,
        "predicted_U": state.U + np.zeros_like(released),
    }


def wall_heat_flow(rating: Rating, hot: Stream, cold: Stream) -> Any:
    """Return UA times the mean temperature difference, from the largest difference and its decay along the tube.

    It uses neither the duty nor the effectiveness, and so checks them.
    """
    decay = _decay(rating)
    if decay >= 0:
        largest = hot.inlet - (rating.cold.outlet if rating.pipe.counter else cold.inlet)
    else:  # only in counter flow
        largest = rating.hot.outlet - cold.inlet
    return rating.conductance * largest * exprel(-abs(decay))


def profiles(rating: Rating, hot: Stream, shares: Array) -> tuple[Array, Array]:
    """Return the hot and the cold temperature of a single case, at shares of the length from the hot inlet."""
    decay = _decay(rating)
    # Integrate from the end with the larger difference, so that no exponential overflows.
    if decay >= 0:
        share_of_duty = shares * exprel(-decay * shares) / exprel(-decay)
    else:
        share_of_duty = 1 - (1 - shares) * exprel(decay * (1 - shares)) / exprel(decay)
    released = rating.duty * share_of_duty
    still_to_absorb = released if rating.pipe.counter else rating.duty - released
    hot_profile = hot.inlet - released / rating.hot.capacity_rate
    cold_profile = rating.cold.outlet - still_to_absorb / rating.cold.capacity_rate
    return hot_profile, cold_profile


def _decay(rating: Rating) -> Any:
    """Return the logarithm of the temperature difference at the hot inlet over that at the hot outlet."""
    sign = -1 if rating.pipe.counter else 1
    return rating.conductance * (1 / rating.hot.capacity_rate + sign / rating.cold.capacity_rate)


def _outlets(hot: Stream, cold: Stream, rating: Rating) -> Array:
    """Return the hot and the cold outlet that the rating's duty gives, with shape (2, ...)."""
    hot_outlet = hot.inlet - rating.duty / rating.hot.capacity_rate
    cold_outlet = cold.inlet + rating.duty / rating.cold.capacity_rate
    return np.array(np.broadcast_arrays(hot_outlet, cold_outlet))


def _state(pipe: DoublePipe, hot: Stream, cold: Stream, hot_outlet: Any, cold_outlet: Any) -> Rating:
    """Return the films and the resistances for these outlets, in a rating that has no duty yet."""
    bore = pipe.inner_diameter
    outside = pipe.outer_diameter
    length = pipe.length
    if pipe.thin_wall:
        inner_area = outer_area = pipe.area
        wall_resistance = (outside - bore) / (2 * pipe.conductivity * pipe.area)
    else:
        inner_area = np.pi * bore * length
        outer_area = np.pi * outside * length
        wall_resistance = np.log(outside / bore) / (2 * np.pi * pipe.conductivity * length)
    tube = _passage(stream=hot, outlet=hot_outlet, diameter=bore, wetted=np.pi * bore, length=length, area=inner_area)
    annulus = _passage(
        stream=cold,
        outlet=cold_outlet,
        diameter=pipe.shell_diameter - outside,
        wetted=np.pi * (pipe.shell_diameter + outside),
        length=length,
        area=outer_area,
    )
    return Rating(pipe, tube, annulus, wall_resistance)


def _passage(stream: Stream, outlet: Any, diameter: Any, wetted: Any, length: Any, area: Any) -> Passage:
    """Return a stream's state, from its hydraulic `diameter`, `wetted` perimeter and heat-transfer `area`."""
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
