"""Run any system to its steady state or through time, keeping the energy balance."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, RangeError, RunawayError, collected_warnings, warn
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.deferred import DeferredCorrection
from heatfield.solvers.linear import Inverse, LinearSolver
from heatfield.solvers.newton import ROUND_OFF, Newton, State, spread
from heatfield.solvers.stepping import Transient, march
from heatfield.solvers.system import System

Progress = Callable[[float], None]


def reactions(system: System, state: State) -> Array:
    """What must be supplied to each fixed unknown to hold it at its value."""
    return state.storing[system.fixed] - state.rate.net[system.fixed]


def _balance(system: System, state: State) -> EnergyBalance:
    supplied = reactions(system, state)
    held = EnergyBalance(entered=float(supplied.sum()), exchanged=float(np.abs(supplied).sum() / 2))
    return state.rate.balance.plus(held)


class Run:
    """Iterate over it for the state at each output time; `balance` then covers the run up to that state.

    `start` is the initial state of a transient run, or the first guess of a steady one.
    """

    def __init__(
        self,
        system: System,
        linear: LinearSolver,
        start: Array,
        time: Transient | None,
        progress: Progress | None = None,
    ) -> None:
        self._newton = (DeferredCorrection if system.defers else Newton)(system, linear)
        self._start, self._time, self._progress = start, time, progress
        self.balance = EnergyBalance()
        self.steps = 0
        self.watch: Callable[[State], None] = lambda _: None  # sees every step, not only the outputs

    def __iter__(self) -> Iterator[State]:
        with threadpool_limits(1, user_api="blas"):  # idle BLAS threads spin, and starve numba's
            yield from self._transient(self._time) if self._time else self._steady()

    def _steady(self) -> Iterator[State]:
        system = self._newton.system
        if len(system.breakpoints):
            warn("A steady run takes tables at t = 0. Add a [time] table to follow them.")
        try:
            state = self._newton.steady(self._start)
        except (ConvergenceError, RangeError):
            if not system.linear and not system.defers:  # name the cause, if it is this one
                first = self._first_state().values
                require_stable(system, self._newton.linear.prepare(system.jacobian(0.0, first, 0.0)), len(first))
            raise
        if not system.linear and not system.defers:
            require_stable(system, self._newton.inverse, len(state.values))
        if self._has_moved(state):
            self.balance = _balance(system, state)
        yield state

    def _transient(self, time: Transient) -> Iterator[State]:
        system = self._newton.system
        with contextlib.suppress(RangeError), collected_warnings():  # meet a table's end now, not hours in
            system.rate(time.end, self._start)
            system.fixed_values(time.end)
        yield self._first_state()
        first_content, passed, moved = system.content(self._start).sum(), EnergyBalance(), False
        for step in march(self._newton, self._start, time):
            for stage, duration in zip(step.stages, step.durations, strict=True):
                passed = passed.plus(_balance(system, stage), duration)
            state = step.stages[-1]
            self.steps += 1
            moved = moved or self._has_moved(state)
            self.watch(state)
            if self._progress:
                self._progress(state.time / time.end)
            if step.is_output:
                if moved:
                    self.balance = replace(passed, stored=float(system.content(state.values).sum() - first_content))
                yield state

    def _first_state(self) -> State:
        system, values = self._newton.system, self._start.copy()
        values[system.fixed] = system.fixed_values(0.0)
        return State(0.0, values, system.rate(0.0, values), np.zeros_like(values))

    def _has_moved(self, state: State) -> bool:
        """Where nothing differs by more than round-off, every term of the balance is noise."""
        return spread(state.values, self._start) > 100 * ROUND_OFF * largest(state.values)


def require_stable(system: System, inverse: Inverse, size: int) -> None:
    """Newton also finds equilibria that nature never reaches: those where more supply gives less."""
    push = np.ones(size)
    push[system.fixed] = 0.0
    try:
        stable = inverse.solve(push, 1e-3).sum() >= 0
    except ConvergenceError:
        stable = False
    if not stable:
        raise RunawayError()
