"""Solve a TransportProblem."""

from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from heatfield.arrays import Array, as_columns, joined
from heatfield.errors import prefixed
from heatfield.fvm.diagnosis import Diagnosis, check_boundaries, diagnose, warn_of_open_sides
from heatfield.fvm.problem import TransportProblem
from heatfield.fvm.sampling import require_inside, sample
from heatfield.fvm.system import TransportSystem
from heatfield.inputs.functions import SPACE, as_function
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.driver import Progress, newton_for, run_for
from heatfield.solvers.linear.inverse import LinearSolver, Method
from heatfield.solvers.parallel.threads import serial_blas
from heatfield.solvers.recording import Recording
from heatfield.solvers.system import State
from heatfield.solvers.time.monitors import Monitors
from heatfield.solvers.time.stepping import Transient

Figures = dict[str, dict[str, float]]


@dataclass(frozen=True)
class TransportSolution:
    """One flat array of cell values per row of `history`; the other figures are those at the last time.

    `steps` holds "time", the probes and each region's maximum at every step and peak.
    """

    system: TransportSystem
    values: Sequence[Array]
    history: dict[str, Array]
    steps: dict[str, Array]
    probes: dict[str, float]
    regions: Figures
    boundaries: Figures
    diagnosis: Diagnosis
    balance: EnergyBalance
    solver: str
    seconds: dict[str, float]

    def at(self, points: Sequence[Sequence[float]] | Array) -> Array:
        require_inside(self.system.grid, points)
        return sample(self.system, float(self.history["time"][-1]), self.values[-1], np.asarray(points, float))


@serial_blas()
def solve_transport(
    problem: TransportProblem,
    time: Transient | None = None,
    method: Method = "auto",
    progress: Progress | None = None,
    recording: Recording | None = None,
) -> TransportSolution:
    began = perf_counter()
    grid = problem.grid
    system = TransportSystem(problem)
    for name, point in problem.probes.items():
        with prefixed(f"probes.{name}"):
            require_inside(grid, [point])
    given = _given_values(system, 0.0)
    level = (given.min() + given.max()) / 2 if len(given) else 1.0
    initial = as_function(time.initial, SPACE)(**grid.places()) if time else level
    start = (np.zeros(grid.shape) + initial).ravel()
    system.scale_to(joined([given, start]))
    check_boundaries(system, start, steady=time is None)
    assembled = perf_counter()

    dimension = sum(count > 3 for count in grid.shape) or 1
    linear = LinearSolver(method, dimension, recycles=time is not None)
    run = run_for(newton_for(system, linear), start, time, _monitors(problem, system), progress)
    recording = recording or Recording()
    state = recording.record(
        run, subject=grid, size=len(start), history_row=lambda state: _history_row(problem, system, state)
    )
    spans = run.timeline.spans if run.timeline else np.zeros(2)
    system.medium.warn_of_narrow_sources((spans[1:] + spans[:-1]) / 2, float(start.mean()))
    if system.medium.flow_varies:
        warn_of_open_sides(system)
    history = as_columns(recording.rows)
    return TransportSolution(
        system=system,
        values=recording.frames,
        history=history,
        steps=as_columns(recording.steps),
        probes=_probes(problem, system, state.time, state.values),
        regions=_regions(system, state),
        boundaries={name: _boundary(system, state, name) for name in problem.boundaries},
        diagnosis=diagnose(system, state.time, state.values, _overshoot(system, history, start if time else given)),
        balance=run.balance,
        solver=str(run),
        seconds=recording.seconds(began, assembled),
    )


def _monitors(problem: TransportProblem, system: TransportSystem) -> Monitors:
    def read(time: float, values: Array) -> Array:
        zones = [_zone(system, time, values, parts)["max"] for parts in system.medium.zones.values()]
        return np.array([*_probes(problem, system, time, values).values(), *zones, values.max()])

    probes = [f"{name}.probe" if name == "time" else name for name in problem.probes]
    return Monitors([*probes, *(f"{name}.max" for name in (*system.medium.zones, "domain"))], read)


def _probes(problem: TransportProblem, system: TransportSystem, time: float, values: Array) -> dict[str, float]:
    points = np.array([point[: problem.grid.dimension] for point in problem.probes.values()], float)
    values_there = sample(system, time, values, points).tolist() if len(points) else []
    return dict(zip(problem.probes, values_there, strict=True))


def _history_row(problem: TransportProblem, system: TransportSystem, state: State) -> dict[str, float]:
    probes = _probes(problem, system, state.time, state.values)
    regions = _regions(system, state)
    row = {"time": state.time} | {f"{name}.probe" if name == "time" else name: p for name, p in probes.items()}
    row |= {f"{name}.{key}": figures[key] for name, figures in regions.items() for key in ("max", "mean", "min")}
    return row | {f"{name}.heat_flow": state.rhs.flows[name] for name in problem.boundaries}


def _given_values(system: TransportSystem, time: float) -> Array:
    """Return the boundary values and ambients."""
    patches = [patch for patch in system.patches if patch.side.value is not None or patch.side.convection]
    return joined([np.ravel(patch.functions[-1](t=time, **patch.places)) for patch in patches], float)


def _overshoot(system: TransportSystem, history: dict[str, Array], start: Array) -> float | None:
    fluxes = [patch.functions[0] for patch in system.patches if patch.side.flux is not None]
    sources = [source for _, source in system.medium.sources]
    if any(function.variables or function() for function in fluxes + sources):
        return None
    given = joined([start, *(_given_values(system, time) for time in history["time"])])
    beyond = max(history["domain.max"].max() - given.max(), given.min() - history["domain.min"].min(), 0.0)
    return float(beyond / (np.ptp(given) or abs(given[0]) or 1.0))


def _figures(values: Array, weights: Array) -> dict[str, float]:
    return {"min": float(values.min()), "mean": float(values @ weights / weights.sum()), "max": float(values.max())}


def _regions(system: TransportSystem, state: State) -> Figures:
    volumes = system.grid.volumes.ravel()
    zones = {name: _zone(system, state.time, state.values, parts) for name, parts in system.medium.zones.items()}
    return zones | {"domain": _figures(state.values, volumes) | {"volume": float(volumes.sum())}}


def _zone(system: TransportSystem, time: float, field: Array, parts: Array) -> dict[str, float]:
    """Return a zone's figures. Its part of a cut cell is read at that part's centre, as the cell's may lie outside."""
    subgrid = system.medium.subgrid
    values = subgrid.spread(field.reshape(system.grid.shape))[parts]
    volumes = subgrid.parts.volumes[parts]
    is_cut = parts & subgrid.spread(subgrid.summed(~parts, add=np.logical_or))
    if is_cut.any():
        centres = np.column_stack([axis[i] for axis, i in zip(subgrid.parts.centres, np.nonzero(is_cut), strict=True)])
        values[is_cut[parts]] = sample(system, time, field, centres)
    return _figures(values, volumes) | {"volume": float(volumes.sum())}


def _boundary(system: TransportSystem, state: State, name: str) -> dict[str, float]:
    pairs = [
        pair for pair in zip(system.patches, system.boundary_terms(state.time), strict=True) if pair[0].name == name
    ]
    values = joined([term.base + term.share * state.values[patch.cells] for patch, term in pairs])
    areas = joined([patch.areas for patch, _ in pairs])
    return {"heat_flow": state.rhs.flows[name], "area": float(areas.sum())} | _figures(values, areas)
