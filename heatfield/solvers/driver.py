"""Run any system to its steady state or through time, keeping the energy balance."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, RangeError, RunawayError, collected_warnings, warn
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.deferred import DeferredCorrection
from heatfield.solvers.linear import Inverse, LinearSolver
from heatfield.solvers.newton import ROUND_OFF, Newton, State, spread
from heatfield.solvers.stepping import Transient, march
from heatfield.solvers.subspace import SubspaceRun
from heatfield.solvers.system import System

Progress = Callable[[float], None]
Moment = tuple[State, bool, EnergyBalance]  # with whether it is an output, and the heat that has passed so far


@dataclass(frozen=True)
class Checkpoint:
    """An output of an earlier run, with the heat that had passed by then."""

    time: float
    values: Array
    passed: EnergyBalance


def reactions(system: System, state: State) -> Array:
    """What must be supplied to each fixed unknown to hold it at its value."""
    return state.storing[system.fixed] - state.rate.net[system.fixed] if state.supplied is None else state.supplied


def _balance(system: System, state: State) -> EnergyBalance:
    supplied = reactions(system, state)
    held = EnergyBalance(entered=float(supplied.sum()), exchanged=float(np.abs(supplied).sum() / 2))
    return state.rate.balance.plus(held)


class Run:
    """Iterate over it for the state at each output time; `balance` then covers the run up to that state.

    `start` is the initial state of a transient run, or the first guess of a steady one. With `resume`, only the
    outputs after that come.
    """

    def __init__(
        self,
        system: System,
        linear: LinearSolver,
        start: Array,
        time: Transient | None,
        progress: Progress | None = None,
        resume: Checkpoint | None = None,
    ) -> None:
        self._system, self._newton = system, (DeferredCorrection if system.defers else Newton)(system, linear)
        self._start, self._time, self._progress = start, time, progress
        self._from = resume or Checkpoint(0.0, start, EnergyBalance())
        self.passed, self._latest, self._moved = self._from.passed, start, False
        self._steps, self._vectors = 0, 0
        self.watch: Callable[[State], None] = lambda _: None  # sees every step, not only the outputs

    def __str__(self) -> str:
        work = [f"{self._steps} time steps"] * bool(self._steps) + [f"a subspace of {self._vectors}"] * bool(
            self._vectors
        )
        return "; ".join([str(self._newton.linear), *work])

    def __iter__(self) -> Iterator[State]:
        return self._transient(self._time) if self._time else self._steady()

    @property
    def balance(self) -> EnergyBalance:
        if not self._moved:  # where nothing differs by more than round-off, every term is noise
            return EnergyBalance()
        if self._time is None:
            return self.passed
        return replace(
            self.passed, stored=float((self._system.content(self._latest) - self._system.content(self._start)).sum())
        )

    def _note(self, state: State, passed: EnergyBalance) -> None:
        self._latest, self.passed = state.values, passed
        self._moved = self._moved or spread(state.values, self._start) > 100 * ROUND_OFF * largest(state.values)

    def _steady(self) -> Iterator[State]:
        system = self._system
        may_run_away = not system.linear and not system.defers
        if len(system.breakpoints):
            warn("A steady run takes tables at t = 0. Add a [time] table to follow them.")
        try:
            state = self._newton.steady(self._start)
        except (ConvergenceError, RangeError):
            if may_run_away:  # name the cause, if it is this one
                first = self._first_state().values
                require_stable(system, self._newton.linear.prepare(system.jacobian(0.0, first, 0.0)), len(first))
            raise
        if may_run_away:
            require_stable(system, self._newton.inverse, len(state.values))
        self._note(state, _balance(system, state))
        yield state

    def _transient(self, time: Transient) -> Iterator[State]:
        with contextlib.suppress(RangeError), collected_warnings():  # meet a table's end now, not hours in
            self._system.rate(time.end, self._start)
            self._system.fixed_values(time.end)
        first = self._first_state()
        if self._from.values is self._start:
            self.watch(first)
            yield first
        for state, is_output, passed in self._moments(first, time):
            self._note(state, self._from.passed.plus(passed))
            self.watch(state)
            if self._progress:
                self._progress(state.time / time.end)
            if is_output:
                yield state

    def _moments(self, first: State, time: Transient) -> Iterator[Moment]:
        """By the subspace where the system allows, else step by step."""
        stepped, state, passed = self._stepped(first, time), first, EnergyBalance()
        form = self._system.linear_form() if time.step is None and time.scheme == "third-order" else None
        if form and not np.allclose(first.values, self._from.values, rtol=ROUND_OFF, atol=0):
            # A jump at a fixed boundary is too rough for a small basis, so steps take the edge off it.
            for state, is_output, passed in stepped:
                yield state, is_output, passed
                if is_output:
                    break
        if form and state.time < time.end:
            self._newton.linear.recycles, self._newton.linear.recycler = False, None
            subspace = SubspaceRun(self._system, form, state, time)
            if subspace.converge(self._newton.linear.prepare(self._system.jacobian(0.0, state.values, subspace.shift))):
                self._vectors = subspace.count
                yield from ((later, is_output, passed.plus(more)) for later, is_output, more in subspace)
                return
        yield from stepped

    def _stepped(self, first: State, time: Transient) -> Iterator[Moment]:
        passed, self._newton.linear.recycles = EnergyBalance(), True
        for step in march(self._newton, self._from.values, time, first.time):
            for stage, duration in zip(step.stages, step.durations, strict=True):
                passed = passed.plus(_balance(self._system, stage), duration)
            self._steps += 1
            yield from ((state, True, passed) for state in step.within)
            yield step.stages[-1], step.is_output, passed

    def _first_state(self) -> State:
        system, time, values = self._system, self._from.time, self._from.values.copy()
        values[system.fixed] = system.fixed_values(time)
        return State(time, values, system.rate(time, values), np.zeros_like(values))


def require_stable(system: System, inverse: Inverse, size: int) -> None:
    """Newton also finds equilibria that nature never reaches: those where more supply gives less."""
    push = np.ones(size)
    push[system.fixed] = 0.0
    try:
        stable = inverse.solve(push, 1e-2).sum() >= 0
    except ConvergenceError:
        stable = False
    if not stable:
        raise RunawayError()
