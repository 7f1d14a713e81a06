"""A whole turbine in steady winds: the surrogate's curves, anchored to finite elements where a figure is read."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.options import RunOptions
from heatfield.errors import ConvergenceError, collected_warnings
from heatfield.generator.ageing import BURNT
from heatfield.generator.assembly import (
    build_blades,
    build_circuit,
    build_generator,
    build_limits,
    build_posterior,
    loaded,
)
from heatfield.generator.electrics.balance import in_wind
from heatfield.generator.electrics.blades import Blades
from heatfield.generator.electrics.circuit import OperatingPoint
from heatfield.generator.keys.spec import Spec
from heatfield.generator.limits import Exposure, Limits, Pair
from heatfield.generator.loading import HOTTEST_SOLVED, driven, steady_anchor
from heatfield.generator.models.machine import Generator
from heatfield.generator.models.surrogate import Anchor, Temperatures, Trajectory, anchor_to, estimate
from heatfield.generator.run import steady_temperatures
from heatfield.generator.uncertainty.interval import interval
from heatfield.inputs.functions import as_function

STORM = 25.0  # m/s: the strongest wind that is taken to blow for an hour, unless a record has a stronger one
WIND_STEP = 0.1  # m/s
AGREEMENT = 0.1  # K, between the two models
MOST_ROUNDS = 12


@dataclass(frozen=True)
class Extremes:
    """What a rating tries beyond the hot day: the strongest steady wind in m/s, and the coldest air in °C."""

    wind: float
    coldest: float


@dataclass(frozen=True)
class Steady:
    """The steady state in each of n winds; every field is (n,). `low` and `high` are the hot spot's 90 % interval."""

    wind: Any
    temperatures: Temperatures
    point: OperatingPoint
    low: Any
    high: Any
    magnets_high: Any


@dataclass(frozen=True)
class Scaling:
    """The factors from the surrogate's rises to the finite elements', and from the likely rises to their bounds."""

    anchor: Anchor
    low: float = 1.0
    high: float = 1.0
    magnets_high: float = 1.0


class Turbine:
    """A generator with its blades and its load. Its `spec` has one ambient temperature and one sunshine."""

    def __init__(self, spec: Spec, options: RunOptions, extremes: Extremes, *, can_stall: bool = True) -> None:
        self.spec = spec
        self.extremes = extremes
        self.ambient = float(spec.operation.ambient())
        self.circuit = build_circuit(spec)
        self.blades = replace(build_blades(spec), can_stall=can_stall)
        self.limits = build_limits(spec)
        self._options = options
        unloaded = build_generator(spec)
        # The surrogate solves a steady state for each "time" of a trajectory, so the winds are passed as times.
        self._unloaded = replace(unloaded, cooling=replace(unloaded.cooling, wind=as_function("t")))
        furling = self.blades.furling or extremes.wind
        self.winds = np.union1d(np.arange(0, max(extremes.wind, furling) + WIND_STEP / 2, WIND_STEP), furling)
        speed = in_wind(self.circuit, self.blades, np.array(furling), self.ambient, self.ambient).speed
        first = Scaling(steady_anchor(self._unloaded, furling, float(speed), self._solve))
        under_load, self.scaling = self.settled(self.running, first, _hottest_under_load)
        self._states = [under_load]
        if spec.operation.sun:  # in a calm the rotor stands, and nothing carries the sun's heat away
            self._states.append(self._settled_in(0.0))
        self.hottest = max(self._states, key=lambda state: state.temperatures.hot_spot[0])

    @functools.cached_property
    def curves(self) -> Steady:
        return self.running(self.winds, self.scaling)

    @functools.cached_property
    def worst_states(self) -> list[Steady]:
        """The states with the hottest winding, and any others in which the magnets come nearer to their limits."""
        states = {float(state.wind[0]): state for state in self._states}
        for margin in self.limits.margins(self.exposure(self.curves)).values():
            wind = float(self.winds[np.argmin(margin.safe)])
            # Past furling the margins barely change, so a wind counts only if it is plainly worse than those taken.
            if np.min(margin.safe) < min(np.interp(list(states), self.winds, margin.safe)) - AGREEMENT:
                states[wind] = self._settled_in(wind)
        return list(states.values())

    def _settled_in(self, wind: float) -> Steady:
        return self.settled(self.running, self.scaling, lambda curves: wind)[0]

    @property
    def is_stalled(self) -> bool:
        """Whether the load holds the blades in stall in the strongest wind that they feel."""
        state = self.running(np.array([self.blades.furling or self._states[0].wind[0]]), self.scaling)
        return bool(self.blades.is_stalled(state.wind, state.point.speed)[0])

    def _solve(self, generator: Generator) -> Temperatures:
        return steady_temperatures(self.spec, self._options, generator)

    def steady(self, winds: Array, scaling: Scaling, electrics: Callable[..., OperatingPoint]) -> Steady:
        temperatures = estimate(self._unloaded, Trajectory(winds), driven(electrics, winds), scaling.anchor).ends
        return Steady(
            wind=winds,
            temperatures=temperatures,
            point=electrics(winds, temperatures.winding, temperatures.magnets),
            low=self.ambient + scaling.low * (temperatures.hot_spot - self.ambient),
            high=self.ambient + scaling.high * (temperatures.hot_spot - self.ambient),
            magnets_high=self.ambient + scaling.magnets_high * (temperatures.hottest_magnet - self.ambient),
        )

    def running(self, winds: Array, scaling: Scaling, blades: Blades | None = None) -> Steady:
        return self.steady(winds, scaling, lambda *state: in_wind(self.circuit, blades or self.blades, *state))

    def exposure(self, state: Steady) -> Exposure:
        """Return the exposure in a state. Ferrite is worst off if the wind finds it as cold as the coldest air."""
        temperatures = state.temperatures
        coldest = self.extremes.coldest
        shorted = (
            (coldest, coldest)
            if self.limits.magnets.weakens_when_cold
            else (temperatures.winding, temperatures.magnets)
        )
        return Exposure(
            hot_spot=Pair(temperatures.hot_spot, state.high),
            hottest_magnet=Pair(temperatures.hottest_magnet, state.magnets_high),
            coldest_magnet=coldest,
            current=state.point.current,
            short_circuit_current=self.circuit.alternator.short_circuit_current(state.point.speed, *shorted),
        )

    def excess(self, state: Steady, *, safely: bool, limits: Limits | None = None) -> Array:
        """Return by how many K the state exceeds the nearest of the limits."""
        return -(limits or self.limits).least_margin(self.exposure(state), safely=safely)

    @functools.cached_property
    def continuous(self) -> Pair:
        """The states in the winds that take it to its limit without furling. Either is None if a storm does not."""
        return Pair(self._at_its_limit(safely=False), self._at_its_limit(safely=True))

    def _at_its_limit(self, *, safely: bool) -> Steady | None:
        running = functools.partial(self.running, blades=replace(self.blades, furling=None))

        def limiting_wind(curves: Steady) -> float:
            return first_crossing(curves.wind, self.excess(curves, safely=safely)) or 0.0

        state, _ = self.settled(running, self.scaling, limiting_wind)
        return state if state.wind[0] or self.excess(state, safely=safely)[0] > 0 else None

    def settled(
        self, running: Callable[[Array, Scaling], Steady], scaling: Scaling, choose: Callable[[Steady], float]
    ) -> tuple[Steady, Scaling]:
        """Return the state in the wind that is chosen from the curves, and the scaling that makes it exact there.

        Where the blades leave their stall, the choice may swing between winds. After half the rounds it is frozen at
        the lower of the last two, since a rating errs low.
        """
        chosen: list[float] = []
        for round_number in range(MOST_ROUNDS):
            is_frozen = round_number >= MOST_ROUNDS // 2
            chosen.append(min(chosen[-2:]) if is_frozen else choose(running(self.winds, scaling)))
            scaling, miss = self._rescaled(running(np.array(chosen[-1:]), scaling), scaling)
            if miss <= AGREEMENT:
                wind = chosen[-1] if is_frozen else choose(running(self.winds, scaling))
                return running(np.array([wind]), scaling), scaling
        raise ConvergenceError(
            f"In {chosen[-1]:.3g} m/s the speed and the temperature find no steady state together: the blades may "
            "stall and recover by turns. Change turbine.furling or the load's voltage a little."
        )

    def _rescaled(self, state: Steady, scaling: Scaling) -> tuple[Scaling, float]:
        """Return the scaling that the finite elements give in this one state, and the K by which the old one missed."""
        assumed = Temperatures(*(float(values[0]) for values in state.temperatures))
        point = state.point
        generator = replace(self._unloaded, cooling=replace(self._unloaded.cooling, wind=float(state.wind[0])))
        generator = loaded(
            generator,
            self.circuit.alternator,
            speed=float(point.speed[0]),
            current=float(point.current[0]),
            magnets=assumed.magnets,
        )
        is_burnt = assumed.hot_spot > HOTTEST_SOLVED
        if is_burnt:
            generator = replace(generator, winding_loss=float(point.winding_loss[0]))
        with collected_warnings():  # the page itself says what is too hot
            solved = assumed if is_burnt else self._solve(generator)
        bounds = interval(generator, build_posterior(self.spec), Trajectory(np.zeros(1)), solved)

        def ratio(bound: float, likely: float) -> float:
            return (bound - self.ambient + 1e-9) / (likely - self.ambient + 1e-9)

        rescaled = Scaling(
            anchor=scaling.anchor if is_burnt else anchor_to(generator, solved, Trajectory(np.zeros(1))),
            low=ratio(bounds.low, solved.hot_spot),
            high=ratio(bounds.high, solved.hot_spot),
            magnets_high=ratio(bounds.magnets_high, solved.hottest_magnet),
        )
        misses = (
            solved.hot_spot - assumed.hot_spot,
            bounds.high - state.high[0],
            bounds.magnets_high - state.magnets_high[0],
        )
        miss = float(np.abs(misses).max())
        if solved.hot_spot > self.limits.wire + BURNT:  # only the word "burns" is shown
            miss /= BURNT
        return rescaled, miss


def _hottest_under_load(curves: Steady) -> float:
    """Return the wind with the hottest winding, among those that give at least half of the largest loss."""
    is_loaded = curves.point.winding_loss >= curves.point.winding_loss.max() / 2
    return float(curves.wind[is_loaded][curves.temperatures.hot_spot[is_loaded].argmax()])


def first_crossing(winds: Array, excess: Array) -> float | None:
    """Return the wind at which the excess first comes to zero. If it leaps there, return the last wind before."""
    if not (excess > 0).any():
        return None
    after = int(np.argmax(excess > 0))
    if after < 2 or excess[after] - excess[after - 1] > 3 * (excess[after - 1] - excess[after - 2]):
        return float(winds[max(after - 1, 0)])
    return float(np.interp(0.0, excess[after - 1 : after + 1], winds[after - 1 : after + 1]))
