"""Solve a FlowProblem."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from heatfield.arrays import Array, as_columns, largest
from heatfield.errors import ignored_warnings, warn
from heatfield.fvm.flow.diagnostics.checks import doubts_about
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
from heatfield.solvers.driver import Progress, Run
from heatfield.solvers.parallel.threads import serial_blas
from heatfield.solvers.recording import Recording
from heatfield.solvers.system import State
from heatfield.solvers.time.monitors import Gauges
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
    """With lines on its boxes' faces. Given a `fineness`, only its grid's span counts, and the cells are chosen."""
    if fineness is None:
        return replace(
            problem, grid=fitted(problem.grid, lines_of(problem.boundaries, problem.regions, problem.grid.dimension))
        )
    spell = float(np.diff(time.output_times(), prepend=0)[:-1].min(initial=time.end)) if time else np.inf
    return replace(problem, grid=graded(problem, _sketch(problem, time)[0].layer, spell, fineness))


def _sketch(problem: FlowProblem, time: Transient | None) -> tuple[Estimate, Array]:
    """And some times that show the loads' range."""
    grid = sketch_grid(problem.grid, lines_of(problem.boundaries, problem.regions, problem.grid.dimension))
    require_laid_out(Layout(problem, grid))
    equations, times = Equations(problem, grid, time is not None), np.zeros(1)
    if time and (signals := signals_of(equations)):
        with ignored_warnings():  # the run gives them
            times = Timeline(signals, time).samples
        times = times[np.unique(np.linspace(0, len(times) - 1, MOST_TIMES).astype(int))]
    start = largest(_initial(equations, time)[TEMPERATURE]) if time else 0.0
    return estimate(equations, times, start), times


def _initial(equations: Equations, time: Transient) -> Array:
    """The fluid is at rest."""
    state, lattice, problem = equations.zeros(), equations.lattice, equations.problem
    given = [(np.flatnonzero(equations.free[TEMPERATURE]), as_function(time.initial, SPACE))]
    given += [(equations.layout.members[name], each.initial) for name, each in problem.regions.items() if each.initial]
    for cells, initial in given:
        state[TEMPERATURE, cells] = initial(**lattice.places(cells)) - problem.reference
    return equations.hold(state, 0.0)


@serial_blas()
def solve_flow(
    problem: FlowProblem,
    time: Transient | None = None,
    progress: Progress | None = None,
    recording: Recording | None = None,
) -> FlowSolution:
    began, (rough, times) = perf_counter(), _sketch(problem, time)
    equations = Equations(problem, problem.grid, time is not None)
    require_well_posed(equations, times)
    system, hierarchy = FlowSystem(equations, rough), Hierarchy.under(equations)
    search, readings, assembled = SteadySearch(hierarchy, rough, progress), system.readings, perf_counter()
    worst: dict[str, tuple[float, str]] = {}
    with recording or Recording() as kept:
        course = _Transient(system, hierarchy, time, kept, progress) if time else _Steady(system, search, kept)
        for moment in course:
            state = system.state(moment.values)
            kept.add(moment, _history_row(system, state, moment), course.passed)
            numbers = Numbers(equations, readings, state, moment.time)
            for topic, size, message in doubts_about(numbers) if moment.time or not time else ():
                worst[topic] = max((size, message), worst.get(topic, (0.0, "")))
    for _, message in worst.values():
        warn(message)
    if time and largest(kept.frames[-1] - kept.frames[-2]) < AT_REST * largest(kept.frames[-1]):
        search.warn_if_unstable(state, time.end)
    (probes, regions), state = readings.temperatures(state, moment.time), readings.levelled(state)
    return FlowSolution(
        system=system,
        values=kept.frames,
        history=as_columns(kept.rows),
        steps=as_columns(kept.peaks or kept.rows),
        probes=probes,
        velocities={name: probe.velocity(state) for name, probe in readings.probes.items()},
        pressures={name: probe.pressure(state) for name, probe in readings.probes.items()},
        regions=regions,
        boundaries=readings.boundaries(state, moment.time),
        streams=readings.streams(state, moment.time),
        films=readings.films(state, moment.time),
        numbers=numbers,
        balance=course.balance,
        errors=np.reshape(search.errors, (-1, 2)),
        solver=course.solver(),
        seconds=kept.seconds(began, assembled),
    )


class _Steady:
    def __init__(self, system: FlowSystem, search: SteadySearch, kept: Recording) -> None:
        self._system, self._search = system, search
        self.solver: Callable[[], str] = search.__str__
        kept.begin(system, system.equations.free.size, 1)

    def __iter__(self) -> Iterator[State]:
        system = self._system
        if not system.autonomous:
            warn("A steady run takes tables and expressions at t = 0. Add a [time] table to follow them.")
        values = system.values(self._search.found())
        rate = system.rate(0.0, values)
        self.passed = self.balance = rate.balance
        yield State(0.0, values, rate, np.empty(0))


class _Transient:
    def __init__(
        self, system: FlowSystem, hierarchy: Hierarchy, time: Transient, kept: Recording, progress: Progress | None
    ) -> None:
        readings, start = system.readings, system.values(_initial(system.equations, time))

        def read(moment: float, values: Array) -> Array:
            probes, regions = readings.temperatures(system.state(values), moment)
            return np.array([*probes.values(), *(figures["max"] for figures in regions.values())])

        gauges = Gauges([*map(_column, readings.probes), *(f"{name}.max" for name in readings.members)], read)
        resume = kept.begin(system, len(start), 1 + len(time.output_times()))
        self._run = Run(system, FlowNewton(system, hierarchy), start, time, gauges, progress=progress, resume=resume)
        self._run.watch = lambda at, seen: kept.peaks.append(
            {"time": at.time} | dict(zip(gauges.names, seen.tolist(), strict=True))
        )
        self.solver: Callable[[], str] = self._run.__str__

    def __iter__(self) -> Iterator[State]:
        return iter(self._run)

    @property
    def passed(self) -> EnergyBalance:
        return self._run.passed

    @property
    def balance(self) -> EnergyBalance:
        return self._run.balance


def _column(probe: str) -> str:
    return f"{probe}.probe" if probe == "time" else probe


def _history_row(system: FlowSystem, state: Array, moment: State) -> dict[str, float]:
    readings = system.readings
    probes, regions = readings.temperatures(state, moment.time)
    row = {"time": moment.time} | {_column(name): value for name, value in probes.items()}
    row |= {f"{name}.{key}": figures[key] for name, figures in regions.items() for key in ("max", "mean", "min")}
    row |= {f"{name}.heat_flow": moment.rate.flows[name] for name in system.equations.problem.boundaries}
    for name, stream in readings.streams(state, moment.time).items():
        row |= {f"{name}.{key}": stream[key] for key in ("mass_flow", "bulk")}
    for name, probe in readings.probes.items():
        row |= {f"{name}.velocity_{axis}": value for axis, value in zip(SPACE, probe.velocity(state), strict=False)}
    return row
