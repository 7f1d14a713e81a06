"""Run any system to its steady state or through time, keeping the energy balance."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import RangeError, collected_warnings, warn
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.coverage import require_covered
from heatfield.solvers.linear.inverse import LinearSolver
from heatfield.solvers.nonlinear.deferred import DeferredCorrection
from heatfield.solvers.nonlinear.newton import ROUND_OFF, STEADY_TOLERANCE, Newton, spread
from heatfield.solvers.nonlinear.semismooth import Semismooth
from heatfield.solvers.steady import steady_state
from heatfield.solvers.system import State, System, balance_of
from heatfield.solvers.time.monitors import Gauges, LinearGauges
from heatfield.solvers.time.projection import ProjectedRun
from heatfield.solvers.time.relaxation import RelaxedRun
from heatfield.solvers.time.step_control import March
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.subspace import Moment
from heatfield.solvers.time.timeline import Timeline

DOUBTFUL_BALANCE = 2e-3  # twenty times what a sound run leaves
MOVED = 100 * ROUND_OFF  # of the values: a smaller change is no flow of heat
SLACK = 2e-3  # of the differences of temperature: how far past a table's end is no fault

Progress = Callable[[float], None]


class Remarked(float):
    """A share of the work that is done, with a `remark` that a progress bar may show."""

    remark: str

    def __new__(cls, share: float, remark: str) -> "Remarked":
        made = super().__new__(cls, share)
        made.remark = remark
        return made


@dataclass(frozen=True)
class Checkpoint:
    """An output of an earlier run, with the heat that had passed by then."""

    time: float
    values: Array
    passed: EnergyBalance


class Run:
    """Iterate over it for the state at each output time; `balance` then covers the run up to that state.

    `start` is the initial state of a transient run, or the first guess of a steady one, for which `colds` are where a
    transient might start. With `resume`, only the outputs after that come. `watch` sees every step and every peak of
    the `gauges`, with their readings. A system with a Newton's method of its own gives that as `linear`.
    """

    def __init__(
        self,
        system: System,
        linear: LinearSolver | Newton,
        start: Array,
        time: Transient | None,
        gauges: Gauges,
        *,
        progress: Progress | None = None,
        resume: Checkpoint | None = None,
        colds: Sequence[Array] = (),
        steady_tolerance: float = STEADY_TOLERANCE,
    ) -> None:
        self._system, self._gauges = system, gauges
        self._newton = linear if isinstance(linear, Newton) else newton_for(system, linear)
        self._newton.steady_tolerance = steady_tolerance
        self._start, self._time, self._progress = start, time, progress
        self._from, self._colds = resume or Checkpoint(0.0, start, EnergyBalance()), colds or [start]
        self.passed, self._latest, self._moved = self._from.passed, start, False
        self._steps, self._vectors = 0, 0
        self.timeline = Timeline(system.signals, time, start) if time else None
        self._bounds: tuple[float, float] | None = None
        self.watch: Callable[[State, Array], None] = lambda state, readings: None

    def __str__(self) -> str:
        work = [f"{self._steps} time steps"] * bool(self._steps) + [f"a subspace of {self._vectors}"] * bool(
            self._vectors
        )
        return "; ".join([str(self._newton.linear), *work])

    def __iter__(self) -> Iterator[State]:
        yield from self._transient(self._time, self.timeline) if self._time and self.timeline else self._steady()

    @property
    def balance(self) -> EnergyBalance:
        if not self._moved:  # where nothing differs by more than round-off, every term is noise
            return EnergyBalance()
        if self._time is None:
            return self.passed
        return self.passed.storing(self._system.heat(self._latest) - self._system.heat(self._start))

    def release(self) -> None:
        """Free the factors and the multigrid levels of a run that is over."""
        self._newton = newton_for(self._system, self._newton.linear)

    def bounds(self) -> tuple[float, float]:
        """The range that the true solution cannot leave."""
        if self._bounds is None or self._system.events:  # what those switch is known only as the run goes
            start, times = (self._start, self.timeline.samples) if self.timeline else (np.empty(0), np.zeros(1))
            self._bounds = self._system.bounds(start, times)
        return self._bounds

    @property
    def tolerance(self) -> float:
        """Of the answer: that of a time step, or for a steady state the default one."""
        scale = spread(self._latest, self._start if self._time else self._latest)
        return (self._time or Transient(1.0)).allowed_error(scale, self._latest)

    def _note(self, state: State, passed: EnergyBalance) -> None:
        self._latest, self.passed = state.values, passed
        if self._system.laws:
            slack = max(SLACK * np.ptp(state.values), self.tolerance)
            require_covered(self._system, state.values, slack, self.bounds)
        self.watch(state, self._gauges.note(state.time, state.values))

    def _steady(self) -> Iterator[State]:
        system = self._system
        if not system.autonomous:
            warn("A steady run takes tables and expressions at t = 0. Add a [time] table to follow them.")
        state = steady_state(self._newton, self._start, *self._colds)
        self._note(state, balance_of(system, state))
        self._moved = bool(self.passed.generated) or self.passed.exchanged > self._noise(state)
        yield state

    def _noise(self, state: State) -> float:
        """The heat that an error in the last digits of a steady state would drive."""
        system, values = self._system, state.values
        nudged = values + 10 * ROUND_OFF * (largest(values) + 100 * spread(values, self._start))
        nudged[system.fixed] = values[system.fixed]
        return abs(balance_of(system, replace(state, rate=system.rate(0.0, nudged))).entered - self.passed.entered)

    def _transient(self, time: Transient, timeline: Timeline) -> Iterator[State]:
        with contextlib.suppress(RangeError), collected_warnings():  # meet a table's end now, not hours in
            self._system.rate(time.end, self._start)
            self._system.fixed_values(time.end)
        first = self._first_state()
        require_covered(self._system, first.values, self.tolerance, self.bounds)
        if self._from.values is self._start:
            self.watch(first, self._gauges.note(first.time, first.values))
            yield first
        for state, is_output, passed in self._moments(first, time, timeline):
            self._note(state, self._from.passed.plus(passed))
            self._moved = self._moved or spread(state.values, self._start) > MOVED * largest(state.values)
            if self._progress:
                self._progress(state.time / time.end)
            if is_output:
                yield state
        if time.step:
            timeline.warn_if_missed(time.step)
        elif (error := self.balance.error) > DOUBTFUL_BALANCE:
            warn(f"The energy balance is off by {100 * error:.2g} %, so the temperatures may be off by as much.")

    def _moments(self, first: State, time: Transient, timeline: Timeline) -> Iterator[Moment]:
        """By the subspace where the system allows, else step by step."""
        stepped, state, passed = self._stepped(first, time, timeline), first, EnergyBalance()
        system, gauges = self._system, self._gauges
        is_free = time.step is None and time.scheme == "third-order"
        form, relaxes = (
            system.linear_form() if is_free else None,
            is_free and system.relaxes and not (time.max_step or system.events),
        )
        if (form or relaxes) and not np.allclose(first.values, self._from.values, rtol=ROUND_OFF, atol=0):
            # A jump at a fixed boundary is too rough for a small basis, so steps take the edge off it.
            for state, is_output, passed in stepped:
                yield state, is_output, passed
                if is_output:
                    break
        if (form or relaxes) and state.time < time.end and isinstance(gauges, LinearGauges):
            linear = self._newton.linear
            recycles, linear.recycles, linear.recycler = linear.recycles, False, None
            run = (
                ProjectedRun(system, form, state, time, timeline) if form else RelaxedRun(system, state, time, timeline)
            )
            if run.converge(linear):
                self._vectors = run.count
                for later, is_output, more in run.moments(gauges):
                    yield later, is_output, passed.plus(more)
                return
            linear.recycles = recycles
            del run  # its basis is large
        yield from stepped

    def _stepped(self, first: State, time: Transient, timeline: Timeline) -> Iterator[Moment]:
        passed, self._newton.linear.recycles = EnergyBalance(), True
        ends, samples = [first.time], []
        for step in March(self._newton, time, timeline, self._gauges, (first.time, self._from.values)):
            for stage, duration in zip(step.stages, step.durations, strict=True):
                passed = passed.plus(balance_of(self._system, stage), duration)
                samples.append((stage.time, duration))
            last, self._steps = step.stages[-1], self._steps + 1
            ends.append(last.time)
            samples[-1] = last.time * (1 - timeline.aside), samples[-1][1]
            if step.is_output:
                times, durations = np.transpose(samples)
                passed = passed.plus(timeline.unseen(np.array(ends), times, durations))
                ends, samples = [last.time], []
            yield from ((state, is_output, passed) for state, is_output in step.within)
            yield last, step.is_output, passed

    def _first_state(self) -> State:
        system, time, values = self._system, self._from.time, self._from.values.copy()
        values[system.fixed] = system.fixed_values(time)
        return State(time, values, system.rate(time, values), np.zeros_like(values))


def newton_for(system: System, linear: LinearSolver) -> Newton:
    return (Semismooth if system.has_ramps else DeferredCorrection if system.defers else Newton)(system, linear)
