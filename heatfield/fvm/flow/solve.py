"""Solve a FlowProblem."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from heatfield.arrays import Array, as_columns, largest
from heatfield.errors import ignored_warnings, warn
from heatfield.fvm.flow.diagnostics.checks import diagnostics_of
from heatfield.fvm.flow.diagnostics.numbers import Numbers
from heatfield.fvm.flow.diagnostics.readings import Figures
from heatfield.fvm.flow.diagnostics.well_posedness import require_laid_out, require_well_posed
from heatfield.fvm.flow.discretisation.equations import Equations
from heatfield.fvm.flow.discretisation.grids import fitted, graded, lines_of, sketch_grid
from heatfield.fvm.flow.discretisation.layout import Layout
from heatfield.fvm.flow.discretisation.loads import TEMPERATURE
from heatfield.fvm.flow.problem import FlowProblem
from heatfield.fvm.flow.solver.multigrid import Hierarchy
from heatfield.fvm.flow.solver.scales import Estimate, estimate
from heatfield.fvm.flow.solver.steady import SteadySearch
from heatfield.fvm.flow.solver.system import FlowNewton, FlowSystem, signals_of
from heatfield.inputs.functions import SPACE, as_function
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.driver import Checkpoint, Progress, Run, TransientRun, warn_unless_autonomous
from heatfield.solvers.parallel.threads import serial_blas
from heatfield.solvers.recording import Recording
from heatfield.solvers.system import State
from heatfield.solvers.time.integrator import Snapshot
from heatfield.solvers.time.monitors import Monitors
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline

MOST_TIMES = 40  # at which the loads are looked at beforehand
AT_REST = 0.01  # of the largest speed: a flow that changes less from one output to the next has settled


@dataclass(frozen=True, kw_only=True)
class FlowSolution:
    """One of `values` per row of `history`; the other figures are those at the last time.

    `steps` holds "time", the probes and each region's maximum at every step. `errors` are those of a steady search.
    """

    system: FlowSystem
    values: Sequence[Array]
    history: dict[str, Array]
    steps: dict[str, Array]
    probes: dict[str, float]
    velocities: dict[str, list[float]]
    pressures: dict[str, float]
    regions: Figures
    boundaries: Figures
    streams: Figures
    films: Figures
    numbers: Numbers
    balance: EnergyBalance
    errors: Array
    solver: str
    seconds: dict[str, float]


def with_grid(problem: FlowProblem, time: Transient | None, fineness: float | None) -> FlowProblem:
    """Return the problem with grid lines on its boxes' faces.

    Given a `fineness`, only the span of its grid counts, and the cells are chosen here.
    """
    if fineness is None:
        lines = lines_of(problem.boundaries, problem.regions, problem.grid.dimension)
        return replace(problem, grid=fitted(problem.grid, lines))
    shortest_interval = float(np.diff(time.output_times(), prepend=0)[:-1].min(initial=time.end)) if time else np.inf
    return replace(problem, grid=graded(problem, _sketch(problem, time)[0].layer, shortest_interval, fineness))


def _sketch(problem: FlowProblem, time: Transient | None) -> tuple[Estimate, Array]:
    """Return the flow's rough sizes, from a very coarse grid, and some times that show the loads' range."""
    grid = sketch_grid(problem.grid, lines_of(problem.boundaries, problem.regions, problem.grid.dimension))
    require_laid_out(Layout(problem, grid))
    equations = Equations(problem, grid, time is not None)
    times = np.zeros(1)
    signals = signals_of(equations)
    if time and signals:
        with ignored_warnings():  # the run gives them
            times = Timeline(signals, time).samples
        times = times[np.unique(np.linspace(0, len(times) - 1, MOST_TIMES).astype(int))]
    start = largest(_initial(equations, time)[TEMPERATURE]) if time else 0.0
    return estimate(equations, times, start), times


def _initial(equations: Equations, time: Transient) -> Array:
    """Return the initial state, in which the fluid is at rest."""
    state = equations.zeros()
    lattice = equations.lattice
    problem = equations.problem
    given = [(np.flatnonzero(equations.free[TEMPERATURE]), as_function(time.initial, SPACE))]
    given += [(equations.layout.members[name], each.initial) for name, each in problem.regions.items() if each.initial]
    for cells, initial in given:
        state[TEMPERATURE, cells] = initial(**lattice.places(cells)) - problem.reference
    return equations.apply_dirichlet(state, 0.0)


@serial_blas()
def solve_flow(
    problem: FlowProblem,
    time: Transient | None = None,
    progress: Progress | None = None,
    recording: Recording | None = None,
) -> FlowSolution:
    began = perf_counter()
    rough, times = _sketch(problem, time)
    equations = Equations(problem, problem.grid, time is not None)
    require_well_posed(equations, times)
    system = FlowSystem(equations, rough)
    hierarchy = Hierarchy.under(equations)
    search = SteadySearch(hierarchy, rough, progress)
    readings = system.readings
    assembled = perf_counter()

    worst: dict[str, tuple[float, str]] = {}  # by topic: the size and the message of its worst warning
    latest: list[Numbers] = []

    def history_row(output: State) -> dict[str, float]:
        """Return the output's row, and check the flow while its state is at hand."""
        state = system.state(output.values)
        row = _history_row(system, state, output)
        latest[:] = [Numbers(equations, readings, state, output.time)]
        if output.time or not time:
            for topic, size, message in diagnostics_of(latest[0]):
                worst[topic] = max((size, message), worst.get(topic, (0.0, "")))
        return row

    run: Run
    if time:
        start = _initial(equations, time).ravel()
        run = TransientRun(FlowNewton(system, hierarchy), start, time, _monitors(system), progress)
    else:
        run = _SteadyRun(system, search)
    recording = recording or Recording()
    last = recording.record(run, subject=system, size=len(run.start), history_row=history_row)
    for _, message in worst.values():
        warn(message)
    state = system.state(last.values)
    if time and system.norm(recording.frames[-1] - recording.frames[-2]) < AT_REST * system.norm(recording.frames[-1]):
        search.warn_if_unstable(state, time.end)
    probes, regions = readings.temperatures(state, last.time)
    state = readings.levelled(state)
    return FlowSolution(
        system=system,
        values=recording.frames,
        history=as_columns(recording.rows),
        steps=as_columns(recording.steps if time else recording.rows),
        probes=probes,
        velocities={name: probe.velocity(state) for name, probe in readings.probes.items()},
        pressures={name: probe.pressure(state) for name, probe in readings.probes.items()},
        regions=regions,
        boundaries=readings.boundaries(state, last.time),
        streams=readings.streams(state, last.time),
        films=readings.films(state, last.time),
        numbers=latest[0],
        balance=run.balance,
        errors=np.reshape(search.errors, (-1, 2)),
        solver=str(run),
        seconds=recording.seconds(began, assembled),
    )


class _SteadyRun(Run):
    """A flow has a steady search of its own, from coarse grids to fine."""

    def __init__(self, system: FlowSystem, search: SteadySearch) -> None:
        super().__init__(system, system.equations.zeros().ravel(), Monitors([], lambda time, values: np.empty(0)))
        self._search = search
        self._balance = EnergyBalance()

    def __str__(self) -> str:
        return str(self._search)

    @property
    def balance(self) -> EnergyBalance:
        return self._balance

    def snapshots(self, resume: Checkpoint | None) -> Iterator[Snapshot]:
        warn_unless_autonomous(self.system)
        values = self._search.solve().ravel()
        rhs = self.system.rhs(0.0, values)
        self._balance = rhs.balance
        yield Snapshot(State(0.0, values, rhs, np.empty(0)), True, rhs.balance)


def _monitors(system: FlowSystem) -> Monitors:
    readings = system.readings

    def read(time: float, values: Array) -> Array:
        probes, regions = readings.temperatures(system.state(values), time)
        return np.array([*probes.values(), *(figures["max"] for figures in regions.values())])

    return Monitors([*map(_column, readings.probes), *(f"{name}.max" for name in readings.members)], read)


def _column(probe: str) -> str:
    return f"{probe}.probe" if probe == "time" else probe


def _history_row(system: FlowSystem, state: Array, output: State) -> dict[str, float]:
    readings = system.readings
    probes, regions = readings.temperatures(state, output.time)
    row = {"time": output.time} | {_column(name): value for name, value in probes.items()}
    row |= {f"{name}.{key}": figures[key] for name, figures in regions.items() for key in ("max", "mean", "min")}
    row |= {f"{name}.heat_flow": output.rhs.flows[name] for name in system.equations.problem.boundaries}
    for name, stream in readings.streams(state, output.time).items():
        row |= {f"{name}.{key}": stream[key] for key in ("mass_flow", "bulk")}
    for name, probe in readings.probes.items():
        row |= {f"{name}.velocity_{axis}": value for axis, value in zip(SPACE, probe.velocity(state), strict=False)}
    return row
