"""Run any system to its steady state or through time, keeping the energy balance."""

import contextlib
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import RangeError, collected_warnings, warn
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.linear.inverse import LinearSolver
from heatfield.solvers.nonlinear.deferred import DeferredCorrection
from heatfield.solvers.nonlinear.newton import ROUND_OFF, STEADY_TOLERANCE, Newton, StageSolver
from heatfield.solvers.nonlinear.semismooth import Semismooth
from heatfield.solvers.steady import steady_state
from heatfield.solvers.system import Linearity, MatrixSystem, State, System, balance_of
from heatfield.solvers.time.integration import Integration
from heatfield.solvers.time.integrator import Snapshot
from heatfield.solvers.time.monitors import Monitors
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline

logger = logging.getLogger(__name__)

DOUBTFUL_BALANCE = 2e-3  # twenty times what a sound run leaves
MOVED = 100 * ROUND_OFF  # of the values: a smaller change is no flow
SLACK = 2e-3  # of the range of the values: how far past a table's end is no fault

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Checkpoint:
    """An output of an earlier run, with the energy that had passed by then."""

    time: float
    values: Array
    passed: EnergyBalance


class Run(ABC):
    """One solve of a system. `start` is the initial state of a transient, or the first guess of a steady state."""

    timeline: Timeline | None = None

    def __init__(self, system: System, start: Array, monitors: Monitors) -> None:
        self.system = system
        self.start = start
        self.monitors = monitors
        self._bounds: tuple[float, float] | None = None

    @abstractmethod
    def __str__(self) -> str:
        """Return the methods and the counts of their work."""

    @abstractmethod
    def snapshots(self, resume: Checkpoint | None) -> Iterator[Snapshot]:
        """Solve, and yield every step, peak and output. With `resume`, only those after it come."""

    @property
    @abstractmethod
    def balance(self) -> EnergyBalance:
        """The energy balance up to the latest snapshot."""

    @property
    def output_count(self) -> int:
        return 1

    def bounds(self) -> tuple[float, float]:
        """Return the range that the true solution cannot leave."""
        if self._bounds is None or self.system.events:  # what events switch is known only as the run goes
            if self.timeline:
                self._bounds = self.system.bounds(self.start, self.timeline.samples)
            else:
                self._bounds = self.system.bounds(np.empty(0), np.zeros(1))
        return self._bounds

    def _require_within_tables(self, values: Array, slack: float) -> None:
        """Refuse a solution that leaves a table by more than `slack`, unless the true one cannot.

        The solvers see each table as level beyond its ends, since trial values and undershoot go there.
        """
        for function, dofs in self.system.nonlinear_coefficients:
            for table in function.sources:
                low, high = table.covers
                if not low > -np.inf:
                    continue
                least = float(values[dofs].min())
                most = float(values[dofs].max())
                if least < low - slack and self.bounds()[0] < low - slack:
                    needed = least
                elif most > high + slack and self.bounds()[1] > high + slack:
                    needed = most
                else:
                    continue
                message = self.system.messages.beyond_table
                raise RangeError(message.format(label=table.label, low=low, high=high, needed=needed))

    def _tolerance(self, time: Transient, values: Array, origin: Array) -> float:
        return time.allowed_error(self.system.spread(values, origin), self.system.weighted(values))


class SteadyRun(Run):
    """`cold_starts` are where a transient might start; they decide among several steady states."""

    def __init__(self, newton: Newton, guess: Array, monitors: Monitors, cold_starts: Sequence[Array] = ()) -> None:
        super().__init__(newton.system, guess, monitors)
        self._newton = newton
        self._cold_starts = cold_starts or [guess]
        self._balance = EnergyBalance()

    def __str__(self) -> str:
        return str(self._newton.linear)

    @property
    def balance(self) -> EnergyBalance:
        return self._balance

    def snapshots(self, resume: Checkpoint | None) -> Iterator[Snapshot]:
        system = self.system
        warn_unless_autonomous(system)
        state = steady_state(self._newton, self.start, *self._cold_starts)
        self._newton.release()
        passed = balance_of(system, state)
        if system.nonlinear_coefficients:
            default_tolerance = self._tolerance(Transient(1.0), state.values, state.values)
            self._require_within_tables(state.values, max(SLACK * np.ptp(state.values), default_tolerance))
        # Where nothing differs by more than round-off, every term of the balance is noise.
        if passed.generated or passed.exchanged > self._noise(state, passed):
            self._balance = passed
        yield Snapshot(state, True, passed)

    def _noise(self, state: State, passed: EnergyBalance) -> float:
        """Return the flow that an error in the last digits of a steady state would drive."""
        system = self.system
        values = state.values
        nudged = values + 10 * ROUND_OFF * (system.norm(values) + 100 * system.spread(values, self.start))
        nudged[system.dirichlet] = values[system.dirichlet]
        return abs(balance_of(system, replace(state, rhs=system.rhs(0.0, nudged))).entered - passed.entered)


class TransientRun(Run):
    timeline: Timeline

    def __init__(
        self, solver: StageSolver, start: Array, time: Transient, monitors: Monitors, progress: Progress | None = None
    ) -> None:
        super().__init__(solver.system, start, monitors)
        self.timeline = Timeline(solver.system.signals, time, start)
        self._solver = solver
        self._time = time
        self._progress = progress
        self._latest = start
        self._passed = EnergyBalance()
        self._has_moved = False
        self._work: list[str] = []

    def __str__(self) -> str:
        return "; ".join([str(self._solver), *self._work])

    @property
    def output_count(self) -> int:
        return 1 + len(self._time.output_times())

    @property
    def balance(self) -> EnergyBalance:
        if not self._has_moved:  # where nothing differs by more than round-off, every term is noise
            return EnergyBalance()
        return self._passed.storing(self.system.stored_energy(self._latest) - self.system.stored_energy(self.start))

    def snapshots(self, resume: Checkpoint | None) -> Iterator[Snapshot]:
        system = self.system
        time = self._time
        origin = resume or Checkpoint(0.0, self.start, EnergyBalance())
        with contextlib.suppress(RangeError), collected_warnings():  # meet a table's end now, not hours in
            system.rhs(time.end, self.start)
            system.dirichlet_values(time.end)
        values = system.with_dirichlet(origin.time, origin.values)
        first = State(origin.time, values, system.rhs(origin.time, values), np.zeros_like(values))
        self._require_within_tables(values, self._tolerance(time, self.start, self.start))
        if resume is None:
            yield Snapshot(first, True, origin.passed)
        integration = Integration(self._solver, time, self.timeline, self.monitors)
        for state, is_output, passed in integration.snapshots(first, origin.values):
            self._note(state, origin.passed.plus(passed))
            yield Snapshot(state, is_output, self._passed)
        self._work = integration.work()
        self._solver.release()
        if time.step:
            self.timeline.warn_if_missed(time.step)
        elif (error := self.balance.error) > DOUBTFUL_BALANCE:
            warn(system.messages.imbalance.format(percent=100 * error))

    def _note(self, state: State, passed: EnergyBalance) -> None:
        system = self.system
        self._latest = state.values
        self._passed = passed
        if system.nonlinear_coefficients:
            tolerance = self._tolerance(self._time, state.values, self.start)
            self._require_within_tables(state.values, max(SLACK * np.ptp(state.values), tolerance))
        if not self._has_moved:
            self._has_moved = system.spread(state.values, self.start) > MOVED * system.norm(state.values)
        if self._progress:
            self._progress(state.time / self._time.end)


def part_of(progress: Progress | None, start: float, length: float) -> Progress | None:
    """Return the callback for a part of the work, which takes `length` of the whole from `start` on."""
    if progress is None:
        return None
    return lambda share: progress(start + length * share)


def warn_unless_autonomous(system: System) -> None:
    if not system.autonomous:
        warn("A steady run takes tables and expressions at t = 0. Add a [time] table to follow them.")


def newton_for(system: MatrixSystem, linear: LinearSolver, steady_tolerance: float = STEADY_TOLERANCE) -> Newton:
    """Choose the nonlinear solver."""
    if system.has_ramps:
        logger.info("Nonlinear solver: semismooth Newton, since a coefficient is nearly a step")
        return Semismooth(system, linear, steady_tolerance)
    if system.linearity is Linearity.DEFERRED:
        logger.info("Nonlinear solver: deferred correction with Anderson mixing, since the matrix leaves terms out")
        return DeferredCorrection(system, linear, steady_tolerance)
    if system.linearity is Linearity.NONLINEAR:
        logger.info("Nonlinear solver: damped Newton, since the equations are nonlinear and have no jumps")
    return Newton(system, linear, steady_tolerance)


def run_for(
    newton: Newton,
    start: Array,
    time: Transient | None,
    monitors: Monitors,
    progress: Progress | None = None,
    cold_starts: Sequence[Array] = (),
) -> Run:
    """Return a transient run if there is a `time`, and else a steady one."""
    if time:
        return TransientRun(newton, start, time, monitors, progress)
    return SteadyRun(newton, start, monitors, cold_starts)
