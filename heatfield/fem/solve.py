"""Solve a HeatProblem."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter

from heatfield.arrays import Array, as_columns
from heatfield.errors import warn
from heatfield.fem.anchoring import require_anchored
from heatfield.fem.coarsening import linear_prolongation
from heatfield.fem.model import Model
from heatfield.fem.partition import distributed_terms
from heatfield.fem.problem import HeatProblem
from heatfield.fem.readings import Figures, Readings
from heatfield.fem.system import HeatSystem
from heatfield.geometry.mesh import Mesh
from heatfield.physics.constants import ZERO_CELSIUS
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.distributed import DistributedSolver
from heatfield.solvers.driver import Progress, Run
from heatfield.solvers.kernels import serial_blas
from heatfield.solvers.linear import LinearSolver, Method
from heatfield.solvers.newton import State
from heatfield.solvers.recording import Recording
from heatfield.solvers.stepping import Transient
from heatfield.solvers.team import active_team


@dataclass(frozen=True)
class HeatSolution:
    """One nodal field per row of `history`; the other figures are those at the last time.

    `peaks` holds "time" and each region's maximum at every step, between the outputs too.
    """

    model: Model
    temperatures: Sequence[Array]
    history: dict[str, Array]
    peaks: dict[str, Array]
    probes: dict[str, float]
    regions: Figures
    boundaries: Figures
    contacts: Figures
    nodes: dict[str, float]
    balance: EnergyBalance
    unknowns: int
    solver: str
    seconds: dict[str, float]

    @property
    def mesh(self) -> Mesh:
        return self.model.mesh


@serial_blas()
def solve_heat(
    problem: HeatProblem,
    time: Transient | None = None,
    method: Method = "auto",
    progress: Progress | None = None,
    recording: Recording | None = None,
) -> HeatSolution:
    """The steady state, or with `time` the run from an initial temperature."""
    began = perf_counter()
    model = Model(problem, transient=time is not None)
    team = active_team()
    system = HeatSystem(model, distributed_terms(model, team) if team else None)
    readings = Readings(system)
    start = system.initial_state(time.initial) if time else system.steady_guess()
    require_anchored(model, start)
    assembled = perf_counter()

    mesh = model.mesh
    coarse_space = functools.partial(linear_prolongation, mesh, model.held)
    linear = DistributedSolver(method) if team else LinearSolver(method, mesh.dimension, coarse_space)
    with recording or Recording() as kept:
        resume = kept.begin(model, system.size, 1 + len(time.output_times()) if time else 1)
        run = Run(system, linear, system.settled(start) if time else start, time, progress, resume)
        run.watch = lambda state: kept.peaks.append(readings.peaks(state))
        for state in run:
            kept.add(state, readings.history_row(state), run.passed)
    if state.values.min() < -ZERO_CELSIUS - 1:
        warn("Some temperatures are below absolute zero: more heat is drawn out than can come in.")
    return heat_solution(
        readings,
        state,
        kept.frames,
        as_columns(kept.rows),
        as_columns(kept.peaks or [readings.peaks(state)]),
        run.balance,
        str(run),
        kept.seconds(began, assembled),
    )


def heat_solution(
    readings: Readings,
    last: State,
    temperatures: Sequence[Array],
    history: dict[str, Array],
    peaks: dict[str, Array],
    balance: EnergyBalance,
    solver: str,
    seconds: dict[str, float],
) -> HeatSolution:
    model = readings.model
    figures = (readings.probes(last), readings.regions(last), readings.boundaries(last), readings.contacts(last))
    return HeatSolution(
        model, temperatures, history, peaks, *figures, readings.nodes(last), balance, len(last.values), solver, seconds
    )
