"""Choose a time integrator, and fall back on SDIRK steps if it fails."""

import functools
import logging
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from heatfield.arrays import Array
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.nonlinear.newton import ROUND_OFF, Newton, StageSolver
from heatfield.solvers.system import State
from heatfield.solvers.time.integrator import Integrator, Snapshot
from heatfield.solvers.time.monitors import LinearMonitors, Monitors
from heatfield.solvers.time.projection import ProjectionIntegrator
from heatfield.solvers.time.relaxation import RelaxationIntegrator
from heatfield.solvers.time.step_control import SDIRKIntegrator
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline

logger = logging.getLogger(__name__)

SDIRK = "SDIRK steps"


class Choice(NamedTuple):
    """A method, and the reason for it. For a method other than SDIRK, `start_from` makes its integrator."""

    method: str
    reason: str
    start_from: Callable[[State], Integrator] | None = None


def choose_integrator(solver: StageSolver, time: Transient, timeline: Timeline, monitors: Monitors) -> Choice:
    if time.step is not None:
        return Choice(SDIRK, "time.step is given")
    if time.scheme != "third-order":
        return Choice(SDIRK, "time.scheme is not third-order")
    if solver.system.events:
        return Choice(SDIRK, "the solution throws switches")
    if not isinstance(solver, Newton) or not isinstance(monitors, LinearMonitors):
        return Choice(SDIRK, "this kind of problem has no subspace method")
    system = solver.system
    if form := system.linear_form():
        projection = functools.partial(ProjectionIntegrator, system, form, solver.linear, time, timeline, monitors)
        return Choice("rational Krylov projection", "the system is linear, with constant matrices", projection)
    if time.max_step:
        return Choice(SDIRK, "time.max_step is given, and the system has no constant linear form")
    if system.suits_relaxation():
        relaxation = functools.partial(RelaxationIntegrator, system, solver.linear, time, timeline, monitors)
        return Choice("waveform relaxation", "the system is large and smooth, and no load varies in time", relaxation)
    return Choice(SDIRK, "the system has no constant linear form, and is too small, rough or varying to relax")


class Integration:
    """One run through time, by the chosen integrator."""

    def __init__(self, solver: StageSolver, time: Transient, timeline: Timeline, monitors: Monitors) -> None:
        self._solver = solver
        self._time = time
        self._timeline = timeline
        self._monitors = monitors
        self._used: list[Integrator] = []

    def work(self) -> list[str]:
        return [integrator.work for integrator in self._used if integrator.work]

    def snapshots(self, first: State, initial: Array) -> Iterator[Snapshot]:
        """Yield the snapshots after `first`, whose values are `initial` with the Dirichlet values put in."""
        choice = choose_integrator(self._solver, self._time, self._timeline, self._monitors)
        logger.info("Time integrator: %s, since %s", choice.method, choice.reason)
        sdirk = SDIRKIntegrator(self._solver, self._time, self._timeline, self._monitors, first.time, initial)
        self._used.append(sdirk)
        steps = sdirk.snapshots()
        if choice.start_from is None:
            yield from steps
            return

        reached = Snapshot(first, False, EnergyBalance())
        if not np.allclose(first.values, initial, rtol=ROUND_OFF, atol=0):
            logger.info("SDIRK steps go to the first output, since a jump in a Dirichlet value needs a large subspace")
            for reached in steps:
                yield reached
                if reached.is_output:
                    break
        if reached.state.time < self._time.end:
            integrator = choice.start_from(reached.state)
            if integrator.prepare():
                self._used.append(integrator)
                for state, is_output, passed in integrator.snapshots():
                    yield Snapshot(state, is_output, reached.passed.plus(passed))
                return
            logger.info("Time integrator: %s, since %s did not converge", SDIRK, choice.method)
            del integrator  # its basis is large
        yield from steps
