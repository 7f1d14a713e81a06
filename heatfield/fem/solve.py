"""Solve a HeatProblem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.fem.anchoring import require_anchored
from heatfield.fem.coarsening import linear_prolongation
from heatfield.fem.model import Model
from heatfield.fem.problem import HeatProblem
from heatfield.fem.readings import Figures, Readings
from heatfield.fem.system import HeatSystem
from heatfield.geometry.mesh import Mesh
from heatfield.physics.constants import ZERO_CELSIUS
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.driver import Progress, Run
from heatfield.solvers.linear import LinearSolver, Method
from heatfield.solvers.stepping import Transient


@dataclass(frozen=True)
class HeatSolution:
    """One nodal field per row of `history`; the other figures are those at the last time."""

    mesh: Mesh
    cells: dict[str, Array]
    faces: dict[str, Array]
    temperatures: Sequence[Array]
    heat_flux: Callable[[Array], Array]
    history: dict[str, Array]
    probes: dict[str, float]
    regions: Figures
    boundaries: Figures
    contacts: Figures
    nodes: dict[str, float]
    balance: EnergyBalance
    unknowns: int
    solver: str
    seconds: dict[str, float]


def solve_heat(
    problem: HeatProblem, time: Transient | None = None, method: Method = "auto", progress: Progress | None = None
) -> HeatSolution:
    """The steady state, or with `time` the run from an initial temperature."""
    began = perf_counter()
    model = Model(problem, transient=time is not None)
    system = HeatSystem(model)
    readings = Readings(system)
    start = system.initial_state(time.initial) if time else system.steady_guess()
    require_anchored(model, start)
    assembled = perf_counter()

    mesh = model.mesh
    linear = LinearSolver(method, mesh.dimension, lambda: linear_prolongation(mesh, model.fixed.nodes))
    run = Run(system, linear, system.settled(start) if time else start, time, progress)
    temperatures, rows = [], []
    for state in run:
        temperatures.append(system.split(state.values)[0])
        rows.append(readings.history_row(state))
    if state.values.min() < -ZERO_CELSIUS - 1:
        warn("Some temperatures are below absolute zero: more heat is drawn out than can come in.")
    return HeatSolution(
        mesh,
        model.cells,
        model.faces,
        temperatures,
        model.heat_flux,
        {column: np.array([row[column] for row in rows]) for column in rows[0]},
        readings.probes(state),
        readings.regions(state),
        readings.boundaries(state),
        readings.contacts(state),
        readings.nodes(state),
        run.balance,
        len(start),
        f"{linear}; {run.steps} time steps" if time else str(linear),
        {"assemble": assembled - began, "solve": perf_counter() - assembled},
    )
