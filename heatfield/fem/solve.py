"""Solve a HeatProblem."""

import functools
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
from heatfield.fem.diagnostics.checks import warn_of_doubts
from heatfield.fem.diagnostics.well_posedness import require_well_posed
from heatfield.fem.initial import initial_state
from heatfield.fem.model import Model
from heatfield.fem.partition import distributed_terms
from heatfield.fem.problem import Correlation, HeatProblem
from heatfield.fem.readings import Figures, Readings
from heatfield.fem.switching import with_relays
from heatfield.fem.system import HeatSystem
from heatfield.geometry.mesh import Mesh
from heatfield.lumped.equations import warn_if_unreal
from heatfield.lumped.thermostats import Relays, require_time
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.driver import Progress, Run
from heatfield.solvers.linear.inverse import LinearSolver, Method
from heatfield.solvers.nonlinear.newton import STEADY_TOLERANCE
from heatfield.solvers.parallel.communicator import Communicator, active_communicator
from heatfield.solvers.parallel.distributed import DistributedSolver
from heatfield.solvers.parallel.threads import serial_blas
from heatfield.solvers.recording import Recording
from heatfield.solvers.steady import starting_temperatures
from heatfield.solvers.system import State
from heatfield.solvers.time.stepping import Transient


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
        """The watts that are going into storage at the last time, in a body that these regions make up."""
        model, time, field = self.model, float(self.history["time"][-1]), self.temperatures[-1]
        nodes = np.unique(np.concatenate([model.volumes[name].nodes for name in regions]))
        return float(sum(load.heat(time, field, np.array([*self.nodes.values()]))[nodes].sum() for load in model.loads))


def solve_heat(
    problem: HeatProblem,
    time: Transient | None = None,
    method: Method = "auto",
    progress: Progress | None = None,
    recording: Recording | None = None,
) -> HeatSolution:
    """The steady state, or with `time` the run from an initial temperature; `with_weaker_films` too."""
    films = [
        b.convection.h if b.convection else Correlation("natural") if b.cavity else None
        for b in problem.boundaries.values()
    ]
    if not any(isinstance(film, Correlation) for film in films):
        return solve_once(problem, time, method, progress, recording)
    solution = solve_once(problem, time, method, progress and (lambda share: progress(share / 2)), recording)
    return with_weaker_films(solution, problem, time, method, progress and (lambda share: progress(0.5 + share / 2)))


def with_weaker_films(
    solution: HeatSolution,
    problem: HeatProblem,
    time: Transient | None,
    method: Method,
    progress: Progress | None = None,
) -> HeatSolution:
    """If it has correlations, it is solved again with each of them weaker by its uncertainty."""
    if not solution.films:
        return solution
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
    if not (communicator := active_communicator()):
        return None
    present = {
        "thermostats": relays,
        "correlations from the shape": any(load.drivers for load in model.all_loads),
        "enclosures": model.enclosures,
        "joints that vary with temperature": model.interface.layers,
        "shells": model.mesh.has_shells,
    }
    if reasons := [name for name, is_there in present.items() if is_there]:
        warn(f"A run with {' and '.join(reasons)} is solved on the first rank alone.")
    return None if reasons else communicator


@serial_blas()
def solve_once(
    problem: HeatProblem,
    time: Transient | None = None,
    method: Method = "auto",
    progress: Progress | None = None,
    recording: Recording | None = None,
    *,
    to_weaken: HeatSolution | None = None,
    as_witness: float | None = None,
    is_estimated: bool = False,
) -> HeatSolution:
    """A solve `as_witness` serves an error estimate. It has that tolerance if steady, and keeps its system."""
    began = perf_counter()
    problem, relays = with_relays(problem)
    require_time(relays, time)
    factors = {name: 1 - film["uncertainty"] for name, film in to_weaken.films.items()} if to_weaken else {}
    layout = to_weaken.model.layout if to_weaken else None
    model = Model(problem, time is not None, layout, relays=relays, film_factors=factors)
    communicator = None if as_witness else _ranks_for(model, relays)
    system = HeatSystem(model, distributed_terms(model, communicator) if communicator else None)
    readings = Readings(system)
    start = initial_state(system, time) if time else system.steady_guess()
    require_well_posed(model, start)
    if to_weaken and not time:
        start = np.append(to_weaken.temperatures[-1], list(to_weaken.nodes.values()))
    assembled = perf_counter()

    mesh = model.mesh
    coarse_space = functools.partial(linear_prolongation, mesh, model.held)
    linear = DistributedSolver(method) if communicator else LinearSolver(method, mesh.dimension, coarse_space)
    if relays:
        relays.connect({"probes": list(problem.probes), "nodes": model.network.names}, readings.sensors)
        start, system.events = system.settled(start) if relays.begin(start) else start, relays

    def states(moment: float) -> dict[str, float]:
        return relays.row(moment) if relays else {}

    def watch(state: State, watched: Array) -> None:
        row = dict(zip(readings.watched.names, watched.tolist(), strict=True))
        kept.peaks.append(
            {"time": state.time, LOWEST: float(state.values[: system.size].min())} | row | states(state.time)
        )

    with recording or Recording() as kept:
        resume = kept.begin(model, system.size, 1 + len(time.output_times()) if time else 1)
        if resume and relays:
            relays.restore(kept.peaks)
        colds = [] if time else [system.uniform(each) for each in starting_temperatures(system.surroundings())]
        run = Run(
            system,
            linear,
            start,
            time,
            readings.watched,
            progress=progress,
            resume=resume,
            colds=colds,
            steady_tolerance=as_witness or STEADY_TOLERANCE,
        )
        run.watch = watch
        for state in run:
            kept.add(state, readings.history_row(state) | states(state.time), run.passed)
    run.release()
    history, steps = as_columns(kept.rows), as_columns(kept.peaks)
    for name in readings.watched.names:  # the first steps may overshoot, though no output does
        steps[name] = np.minimum(steps[name], max(run.bounds()[1], history[name].max()))
    misses_features = not as_witness and warn_of_doubts(
        system=system,
        run=run,
        time=time,
        start=start,
        last=state,
        history=history,
        steps=steps,
        is_estimated=is_estimated,
    )
    seconds = kept.seconds(began, assembled)
    solution = heat_solution(
        readings=readings,
        last=state,
        temperatures=kept.frames,
        history=history,
        steps=steps,
        balance=run.balance,
        solver=str(run),
        seconds=seconds,
    )
    films = {} if as_witness else film_figures(model, history, kept.frames)
    return replace(
        solution,
        relays=relays,
        films=films,
        ceiling=run.bounds()[1],
        misses_features=misses_features,
        system=system if as_witness else None,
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
        if material.highest is not None and (peak := steps[f"{name}.max"].max()) > material.highest:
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
