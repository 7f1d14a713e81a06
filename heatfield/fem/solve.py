"""Solve a HeatProblem."""

import functools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

import numpy as np

from heatfield.arrays import Array, as_columns
from heatfield.errors import ConvergenceError, InputError, collected_warnings, warn
from heatfield.fem.assembly.prolongation import linear_prolongation
from heatfield.fem.boundaries.film_figures import film_figures
from heatfield.fem.diagnostics.bounds import LOWEST
from heatfield.fem.diagnostics.checks import run_diagnostics
from heatfield.fem.diagnostics.well_posedness import require_well_posed
from heatfield.fem.initial import initial_state
from heatfield.fem.model import Model
from heatfield.fem.partition import distributed_terms
from heatfield.fem.problem import Boundary, Correlation, HeatProblem
from heatfield.fem.readings import Figures, Readings
from heatfield.fem.switching import with_relays
from heatfield.fem.system import HeatSystem
from heatfield.geometry.mesh import Mesh
from heatfield.lumped.thermal import starting_temperatures, warn_if_unreal
from heatfield.lumped.thermostats import Relays, require_time
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.driver import Progress, newton_for, part_of, run_for
from heatfield.solvers.linear.inverse import LinearSolver, Method
from heatfield.solvers.nonlinear.newton import STEADY_TOLERANCE
from heatfield.solvers.parallel.communicator import Communicator, active_communicator
from heatfield.solvers.parallel.distributed import DistributedSolver
from heatfield.solvers.parallel.threads import serial_blas
from heatfield.solvers.recording import Recording
from heatfield.solvers.system import State
from heatfield.solvers.time.stepping import Transient

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class HeatSolution:
    """One nodal field per row of `history`; the other figures are those at the last time.

    `steps` holds "time", the probes, the nodes and each region's maximum at every step and peak, between the
    outputs too. `relays` are the thermostats' states.
    """

    model: Model
    temperatures: Sequence[Array]
    history: dict[str, Array]
    steps: dict[str, Array]
    probes: dict[str, float]
    regions: Figures
    boundaries: Figures
    contacts: Figures
    nodes: dict[str, float]
    balance: EnergyBalance
    unknowns: int
    solver: str
    seconds: dict[str, float]
    relays: Relays | None = None
    films: dict[str, dict[str, Any]] = field(default_factory=dict)
    with_weaker_films: dict[str, float] | None = None  # each region's highest temperature
    ceiling: float = np.inf  # what the true temperature cannot pass
    misses_features: bool = False  # of a formula, which are too narrow for the elements
    system: HeatSystem | None = None

    @property
    def mesh(self) -> Mesh:
        return self.model.mesh

    def storing(self, regions: Sequence[str]) -> float:
        """Return the watts that are going into storage at the last time, in a body that these regions make up."""
        model = self.model
        time = float(self.history["time"][-1])
        field = self.temperatures[-1]
        nodes = np.unique(np.concatenate([model.volumes[name].nodes for name in regions]))
        return float(sum(load.heat(time, field, np.array([*self.nodes.values()]))[nodes].sum() for load in model.loads))


def solve_heat(
    problem: HeatProblem,
    time: Transient | None = None,
    method: Method = "auto",
    progress: Progress | None = None,
    recording: Recording | None = None,
) -> HeatSolution:
    """Solve for the steady state, or through `time`; and again with weaker films, if any come from correlations."""
    if not any(_has_correlation(boundary) for boundary in problem.boundaries.values()):
        return solve_once(problem, time, method, progress, recording)
    solution = solve_once(problem, time, method, part_of(progress, 0.0, 0.5), recording)
    return with_weaker_films(solution, problem, time, method, part_of(progress, 0.5, 0.5))


def _has_correlation(boundary: Boundary) -> bool:
    if boundary.convection:
        return isinstance(boundary.convection.h, Correlation)
    return bool(boundary.cavity)


def with_weaker_films(
    solution: HeatSolution,
    problem: HeatProblem,
    time: Transient | None,
    method: Method,
    progress: Progress | None = None,
) -> HeatSolution:
    """Return the solution with the peaks of a second solve, in which each correlation is weaker by its uncertainty."""
    if not solution.films:
        return solution
    logger.info("Solving again, with each film from a correlation weaker by its uncertainty")
    began = perf_counter()
    try:
        with collected_warnings():
            weaker = solve_once(problem, time, method, progress, to_weaken=solution)
    except (ConvergenceError, InputError) as error:
        warn(f"With films that are weaker by their uncertainty, this case has no answer: {error}")
        return solution
    highest = {name: float(weaker.steps[f"{name}.max"].max()) for name in weaker.regions}
    seconds = solution.seconds | {"weaker_films": perf_counter() - began}
    return replace(solution, with_weaker_films=highest, seconds=seconds)


def _ranks_for(model: Model, relays: Relays | None) -> Communicator | None:
    communicator = active_communicator()
    if not communicator:
        return None
    present = {
        "thermostats": relays,
        "correlations from the shape": any(load.drivers for load in model.all_loads),
        "enclosures": model.enclosures,
        "joints that vary with temperature": model.interface.layers,
        "shells": model.mesh.has_shells,
    }
    reasons = [name for name, is_there in present.items() if is_there]
    if reasons:
        warn(f"A run with {' and '.join(reasons)} is solved on the first rank alone.")
        return None
    return communicator


@serial_blas()
def solve_once(
    problem: HeatProblem,
    time: Transient | None = None,
    method: Method = "auto",
    progress: Progress | None = None,
    recording: Recording | None = None,
    *,
    to_weaken: HeatSolution | None = None,
    steady_tolerance: float = STEADY_TOLERANCE,
    is_reference: bool = False,
    is_estimated: bool = False,
) -> HeatSolution:
    """Solve the problem once.

    `to_weaken` is an earlier solution, whose films are weakened by their uncertainty. A solve that `is_reference`
    serves an error estimate: it keeps its system, and gets no diagnostics. One that `is_estimated` will get such an
    estimate.
    """
    began = perf_counter()
    problem, relays = with_relays(problem)
    require_time(relays, time)
    factors = {name: 1 - film["uncertainty"] for name, film in to_weaken.films.items()} if to_weaken else {}
    layout = to_weaken.model.layout if to_weaken else None
    model = Model(problem, time is not None, layout, relays=relays, film_factors=factors)
    communicator = None if is_reference else _ranks_for(model, relays)
    system = HeatSystem(model, distributed_terms(model, communicator) if communicator else None, relays)
    readings = Readings(system)
    start = initial_state(system, time) if time else system.steady_guess()
    require_well_posed(model, start)
    if to_weaken and not time:
        start = np.append(to_weaken.temperatures[-1], list(to_weaken.nodes.values()))
    assembled = perf_counter()

    mesh = model.mesh
    coarse_space = functools.partial(linear_prolongation, mesh, model.dirichlet_dofs)
    linear: LinearSolver
    if communicator:
        linear = DistributedSolver(method)
    else:
        linear = LinearSolver(method, mesh.dimension, coarse_space, recycles=time is not None)
    if relays:
        relays.connect({"probes": list(problem.probes), "nodes": model.network.names}, readings.sensors)
        if relays.begin(start):
            start = system.settled(start)

    def relay_states(state: State) -> dict[str, float]:
        return relays.row(state.time) if relays else {}

    cold_starts = [] if time else [system.uniform(each) for each in starting_temperatures(system.surroundings())]
    run = run_for(newton_for(system, linear, steady_tolerance), start, time, readings.monitors, progress, cold_starts)
    recording = recording or Recording()
    state = recording.record(
        run,
        subject=model,
        size=system.size,
        history_row=lambda state: readings.history_row(state) | relay_states(state),
        step_columns=lambda state: {LOWEST: float(state.values[: system.size].min())} | relay_states(state),
    )
    history = as_columns(recording.rows)
    steps = as_columns(recording.steps)
    for name in readings.monitors.names:  # the first steps may overshoot, though no output does
        steps[name] = np.minimum(steps[name], max(run.bounds()[1], history[name].max()))
    misses_features = False
    if not is_reference:
        misses_features = run_diagnostics(
            system=system, run=run, time=time, last=state, history=history, steps=steps, is_estimated=is_estimated
        )
    seconds = recording.seconds(began, assembled)
    solution = heat_solution(
        readings=readings,
        last=state,
        temperatures=recording.frames,
        history=history,
        steps=steps,
        balance=run.balance,
        solver=str(run),
        seconds=seconds,
    )
    films = {} if is_reference else film_figures(model, history, recording.frames)
    return replace(
        solution,
        relays=relays,
        films=films,
        ceiling=run.bounds()[1],
        misses_features=misses_features,
        system=system if is_reference else None,
    )


def heat_solution(
    readings: Readings,
    last: State,
    temperatures: Sequence[Array],
    history: dict[str, Array],
    steps: dict[str, Array],
    balance: EnergyBalance,
    solver: str,
    seconds: dict[str, float],
) -> HeatSolution:
    model = readings.model
    for name, (material, _) in model.materials.items():
        if material.highest is None:
            continue
        peak = steps[f"{name}.max"].max()
        if peak > material.highest:
            warn(
                f"regions.{name} reaches {peak:.4g} °C, but its material melts or decomposes at about "
                f"{material.highest:g} °C. Above that its properties do not hold, and the figures mean little."
            )
    warn_if_unreal(np.concatenate([last.values, *(steps[f"{name}.max"] for name in model.materials)]))
    return HeatSolution(
        model=model,
        temperatures=temperatures,
        history=history,
        steps=steps,
        probes=readings.probes(last),
        regions=readings.regions(last),
        boundaries=readings.boundaries(last),
        contacts=readings.contacts(last),
        nodes=readings.nodes(last),
        balance=balance,
        unknowns=len(last.values),
        solver=solver,
        seconds=seconds,
    )
