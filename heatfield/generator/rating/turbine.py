"""A whole turbine in steady winds: the quick model's curves, made exact by finite elements where a figure is read."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.options import RunOptions
from heatfield.errors import collected_warnings
from heatfield.generator.assembly import build_belief, build_blades, build_circuit, build_generator, loaded
from heatfield.generator.electrics.balance import in_wind
from heatfield.generator.electrics.blades import Blades
from heatfield.generator.electrics.circuit import OperatingPoint
from heatfield.generator.keys.spec import Spec
from heatfield.generator.loading import driven, steady_anchor
from heatfield.generator.model import Generator
from heatfield.generator.quick_model import Anchor, Course, Temperatures, anchored, estimate
from heatfield.generator.run import steady_temperatures
from heatfield.generator.uncertainty.interval import hot_spot_interval
from heatfield.inputs.functions import as_function

STORM = 25.0  # m/s: the strongest wind that is taken to blow for an hour
WIND_STEP = 0.1  # m/s
HOTTEST_SOLVED = 400.0  # °C: above it a temperature means only that, and is not worth the finite elements' time
AGREEMENT = 0.1  # K, between the two models
MOST_ROUNDS = 6


@dataclass(frozen=True)
class Steady:
    """In one wind or many. `low` and `high` bound the hot spot with 90 % confidence."""

    wind: Any
    temperatures: Temperatures
    point: OperatingPoint
    low: Any
    high: Any
    magnets_high: Any


@dataclass(frozen=True)
class Scaling:
    """From the quick model to the finite elements, and from the likely rise to its bounds."""

    anchor: Anchor
    low: float = 1.0
    high: float = 1.0


class Turbine:
    """`spec` has one ambient temperature and one sunshine."""

    def __init__(self, spec: Spec, options: RunOptions, *, can_stall: bool = True) -> None:
        self.spec, self._options, self.ambient = spec, options, float(spec.operation.ambient())
        self.circuit, self.blades = build_circuit(spec), replace(build_blades(spec), can_stall=can_stall)
        idle = build_generator(spec)
        self._idle = replace(idle, cooling=replace(idle.cooling, wind=as_function("t")))  # a course's times are winds
        self.limit = min(spec.coils.insulation, spec.stator.softening)
        furling = self.blades.furling or STORM
        self.winds = np.union1d(np.arange(0, max(STORM, furling) + WIND_STEP / 2, WIND_STEP), furling)
        speed = in_wind(self.circuit, self.blades, np.array(furling), self.ambient, self.ambient).speed
        first = Scaling(steady_anchor(self._idle, furling, float(speed), self._solve))
        self.hottest, self.scaling = self.settled(
            self.running, first, lambda s: s.wind[s.temperatures.hot_spot.argmax()]
        )

    @property
    def is_stalled(self) -> bool:
        """Whether the load holds the blades in stall in the strongest wind that they feel."""
        state = self.running(np.array([self.blades.furling or self.hottest.wind[0]]), self.scaling)
        return bool(self.blades.is_stalled(state.wind, state.point.speed)[0])

    def _solve(self, generator: Generator) -> Temperatures:
        return steady_temperatures(self.spec, self._options, generator)

    def steady(self, winds: Array, scaling: Scaling, electrics: Callable[..., OperatingPoint]) -> Steady:
        hot = estimate(self._idle, Course(winds), driven(electrics, winds), scaling.anchor).ends
        low, high = (self.ambient + share * (hot.hot_spot - self.ambient) for share in (scaling.low, scaling.high))
        magnets = self.ambient + scaling.high * (hot.magnets - self.ambient)
        point = electrics(winds, hot.winding, hot.magnets)
        return Steady(wind=winds, temperatures=hot, point=point, low=low, high=high, magnets_high=magnets)

    def running(self, winds: Array, scaling: Scaling, blades: Blades | None = None) -> Steady:
        return self.steady(winds, scaling, lambda *state: in_wind(self.circuit, blades or self.blades, *state))

    def excess(self, state: Steady, *, safely: bool) -> Array:
        """Over the nearest of the limits, in K."""
        winding, magnets = (state.high, state.magnets_high) if safely else state.temperatures[:0:-1]
        return np.maximum(winding - self.limit, magnets - self.spec.magnets.grade)

    def continuous(self, *, safely: bool) -> Steady | None:
        """In the wind that takes it to its limit without furling. None if a storm does not."""
        running = functools.partial(self.running, blades=replace(self.blades, furling=None))
        state, _ = self.settled(
            running, self.scaling, lambda s: first_crossing(s.wind, self.excess(s, safely=safely)) or 0.0
        )
        return state if state.wind[0] or self.excess(state, safely=safely)[0] > 0 else None

    def settled(
        self, running: Callable[[Array, Scaling], Steady], scaling: Scaling, choose: Callable[[Steady], float]
    ) -> tuple[Steady, Scaling]:
        """In the wind that is chosen from the curves, once the finite elements agree with them there."""
        for _ in range(MOST_ROUNDS):
            wind = np.array([choose(running(self.winds, scaling))])
            state = running(wind, scaling)
            assumed, point = state.temperatures, state.point
            loads = {
                "speed": float(point.speed[0]),
                "current": float(point.current[0]),
                "magnets": float(assumed.magnets[0]),
            }
            generator = replace(self._idle, cooling=replace(self._idle.cooling, wind=float(wind[0])))
            generator = loaded(generator, self.circuit.alternator, **loads)
            if is_burnt := assumed.hot_spot[0] > HOTTEST_SOLVED:
                generator = replace(generator, winding_loss=float(point.winding_loss[0]))
            with collected_warnings():  # the page itself says what is too hot
                found = Temperatures(*np.ravel(assumed)) if is_burnt else self._solve(generator)
            bounds = hot_spot_interval(generator, build_belief(self.spec), Course(np.zeros(1)), found.hot_spot)
            low, high = ((bound - self.ambient + 1e-9) / (found.hot_spot - self.ambient + 1e-9) for bound in bounds)
            scaling = Scaling(anchored(scaling.anchor, assumed, found, self.ambient), low, high)
            if max(abs(found.hot_spot - assumed.hot_spot[0]), abs(bounds[1] - state.high[0])) <= AGREEMENT:
                break
        return running(np.array([choose(running(self.winds, scaling))]), scaling), scaling


def first_crossing(winds: Array, excess: Array) -> float | None:
    """The wind at which the excess first comes to zero. Where it leaps there, the last wind before the leap."""
    if not (excess > 0).any():
        return None
    after = int(np.argmax(excess > 0))
    if after < 2 or excess[after] - excess[after - 1] > 3 * (excess[after - 1] - excess[after - 2]):
        return float(winds[max(after - 1, 0)])
    return float(np.interp(0.0, excess[after - 1 : after + 1], winds[after - 1 : after + 1]))
