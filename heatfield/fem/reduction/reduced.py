"""Run a projected model: microseconds a step, with the full field on demand."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import ConvergenceError
from heatfield.fem.initial import initial_state
from heatfield.fem.model import Model
from heatfield.fem.problem import HeatProblem
from heatfield.fem.readings import Readings
from heatfield.fem.reduction.projection import OFFSETS, Projection, modes, project, require_reducible
from heatfield.fem.reduction.stepping import GAMMA, advance
from heatfield.fem.solve import HeatSolution, heat_solution
from heatfield.fem.system import HeatSystem
from heatfield.inputs.functions import Function, as_function
from heatfield.physics.energy import EnergyBalance
from heatfield.runtime.size_guards import require_within
from heatfield.solvers.driver import Progress, part_of
from heatfield.solvers.parallel.threads import serial_blas
from heatfield.solvers.system import State, along_time
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline

logger = logging.getLogger(__name__)

LONGEST_STEP = 40.0
GROWTH = 8  # of a step over the last, at most, since each is linearised about the trend of the last
CHUNK = 2000  # steps tabulated at a time
# The accuracy of the modes and the width of a cluster. The difference between the two models is the error estimate.
FINE = (5e-6, 0.04)
CRUDE = (1e-4, 0.1)


@dataclass(frozen=True)
class ModalFields(Sequence[Array]):
    """Fields that are rebuilt when asked for."""

    basis: Array
    weights: Array

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, index: Any) -> Any:
        return self.weights[index] @ self.basis.T


@serial_blas()
def solve_reduced(
    problem: HeatProblem, time: Transient, snapshots: Array, reference: Function, progress: Progress | None = None
) -> tuple[HeatSolution, float]:
    """Return the solution, and its largest estimated error in kelvin, over all nodes at the outputs and at the peaks.

    `snapshots` are fields from a training run. `reference` is the temperature that films are tabulated about.
    """
    began = perf_counter()
    system = HeatSystem(Model(problem, transient=True))
    require_reducible(system)
    readings = Readings(system)
    start = initial_state(system, time)
    fine = _projected(system, snapshots, *FINE)
    crude = _projected(system, snapshots, *CRUDE)
    assembled = perf_counter()

    longest = time.step or time.max_step or min(LONGEST_STEP, time.end / 50)
    require_within("steps", time.end / longest, "Make time.max_step longer")
    timeline = Timeline(system.signals, replace(time, step=None, max_step=2 * longest), start)
    run = _Run(system, fine, start, reference)
    coarse_model = _Run(system, crude, start, reference)
    chunks = run.integrate(timeline, 2, part_of(progress, 0.0, 0.8))
    parts = [_columns(readings, fine, np.zeros(1), run.state[None]), *(_columns(readings, fine, *c) for c in chunks)]
    steps = {name: joined([part[name] for part in parts]) for name in parts[0]}
    chunks = coarse_model.integrate(timeline, 1, part_of(progress, 0.8, 0.2))
    at_peaks = _difference_at_peaks(readings, steps, crude, chunks)
    history = _history(readings, run)
    error = max(_largest_difference(run, coarse_model), at_peaks)

    fields = ModalFields(fine.basis, run.outputs[:, : fine.basis.shape[1]])
    last = np.concatenate([fields[-1], [history[f"{name}.temperature"][-1] for name in system.model.network.names]])
    state = State(time.end, last, system.rhs(time.end * (1 - timeline.aside), last), np.zeros_like(last))
    balance = run.balance.storing(system.enthalpy(last) - system.enthalpy(start))
    solver = f"reduced: {fine.basis.shape[1]} modes, {len(fine.operators.weights)} clusters; {run.steps} time steps"
    seconds = {"assemble": assembled - began, "solve": perf_counter() - assembled}
    logger.info("Work: %s, with an estimated error of %.2g K", solver, error)
    logger.info("Time: assemble %.3f s, solve %.3f s", *seconds.values())
    solution = heat_solution(
        readings=readings,
        last=state,
        temperatures=fields,
        history=history,
        steps=steps,
        balance=balance,
        solver=solver,
        seconds=seconds,
    )
    return replace(solution, unknowns=len(run.outputs[0])), error


def _projected(system: HeatSystem, snapshots: Array, accuracy: float, cluster_width: float) -> Projection:
    return project(system, modes(system, snapshots, accuracy), snapshots, cluster_width)


class _Run:
    """After `integrate`, `times`, `outputs` and `flows` hold a row for the start and for each output."""

    def __init__(self, system: HeatSystem, projection: Projection, start: Array, reference: Function) -> None:
        self.system = system
        self.projection = projection
        self._reference = reference
        field, nodes = system.split(start)
        self._start = start
        self.balance = EnergyBalance()
        self.state = np.concatenate([projection.basis.T @ field, nodes[projection.free]])

    def integrate(self, timeline: Timeline, parts: int, progress: Progress | None) -> Iterator[tuple[Array, Array]]:
        """Yield the times and states of all steps, a chunk at a time. It takes `parts` steps to each stop."""
        marks = _graded(timeline.stops)
        is_output = np.isin(marks, timeline.stops[timeline.is_output])
        ends = np.interp(np.arange(1, parts * len(marks) + 1) / parts, np.arange(len(marks) + 1), np.append(0, marks))
        lengths = np.diff(ends, prepend=0)
        ends[parts - 1 :: parts] = marks
        wanted = np.zeros(len(ends), bool)
        wanted[parts - 1 :: parts] = is_output
        terms = self.projection.terms
        trend = np.zeros_like(self.state)
        outputs = [self.state.copy()[None]]
        flows = []
        for first in range(0, len(ends), CHUNK):
            chunk = slice(first, first + CHUNK)
            stages = np.column_stack([ends[chunk] - (1 - GAMMA) * lengths[chunk], ends[chunk] * (1 - timeline.aside)])
            states, flow = advance(self.projection.operators, lengths[chunk], *self._tables(stages), self.state, trend)
            if not np.all(np.abs(states) < 1e8):
                raise ConvergenceError(f"The temperature runs away before t = {ends[chunk][-1]:g} s.")
            energy = np.einsum("s,k,skt->t", lengths[chunk], [1 - GAMMA, GAMMA], flow)
            sums = [float(energy[[term.kind == kind for term in terms]].sum()) for kind in ("generated", "entered")]
            edges = np.append(ends[first - 1] if first else 0.0, ends[chunk])
            unseen = timeline.unseen(edges, stages.ravel(), np.outer(lengths[chunk], [1 - GAMMA, GAMMA]).ravel())
            self.balance = self.balance.plus(EnergyBalance(sums[0], sums[1])).plus(unseen)
            outputs.append(states[wanted[chunk]])
            flows.append(flow[wanted[chunk], 1] * [term.sign for term in terms])
            if progress:
                progress(ends[chunk][-1] / ends[-1])
            yield ends[chunk], states
        self.times = np.append(0, ends[wanted])
        self.outputs = joined(outputs)
        self.steps = len(ends)
        self.flows = {
            name: np.append(flow, np.zeros(wanted.sum()))
            for name, flow in self.system.rhs(0.0, self._start).flows.items()
        }
        for term, series in zip(terms, joined(flows).T, strict=True):
            if term.name in self.flows:
                self.flows[term.name][1:] += series

    def _tables(self, stages: Array) -> tuple[Array, Array, Array]:
        terms = self.projection.terms
        times = stages[:, :, None]
        references = self._reference(t=stages) + np.zeros_like(stages)
        tables = np.empty((*stages.shape, len(terms), len(OFFSETS)))
        fars = np.empty((*stages.shape, len(terms)))
        for index, term in enumerate(terms):
            tables[:, :, index] = term.coefficient(t=times, T=references[:, :, None] + OFFSETS)
            fars[:, :, index] = term.far(t=stages)
        return tables, fars, references


def _graded(stops: Array) -> Array:
    """Return the stops with more after each short step, so that the steps grow gradually."""
    lengths = np.diff(stops, prepend=0)
    more = [stops]
    leaps = np.flatnonzero(lengths[1:] > GROWTH * lengths[:-1])
    reach = lengths[leaps]
    while len(leaps):
        reach = reach * GROWTH / 2
        leaps, reach = (each[2 * reach < lengths[leaps + 1]] for each in (leaps, reach))
        more.append(stops[leaps] + reach)
    return np.unique(joined(more))


def _columns(readings: Readings, projection: Projection, times: Array, states: Array) -> dict[str, Array]:
    """Return the probes, the regions' maxima and the nodes. Single precision halves the cost of the maxima."""
    basis = projection.basis
    network = readings.model.network
    weights, nodes = np.split(states, [basis.shape[1]], axis=1)
    columns = {"time": times}
    columns |= zip(readings.probe_columns, readings.probe_weights @ basis @ weights.T, strict=True)
    for name, gauge in readings.gauges.items():
        shapes = basis[gauge.nodes].T.astype(np.float32)
        maxima = [(piece.astype(np.float32) @ shapes).max(axis=1) for piece in _pieces(weights)]
        columns[f"{name}.max"] = joined(maxima).astype(float)
    free = dict(zip(projection.free.tolist(), nodes.T, strict=True))
    for index, (name, node) in enumerate(network.network.nodes.items()):
        given = node.temperature
        columns[f"{name}.temperature"] = free[index] if given is None else along_time(as_function(given), times)
    return columns


def _pieces(rows: Array) -> list[Array]:
    return np.array_split(rows, len(rows) // CHUNK + 1)


def _history(readings: Readings, run: _Run) -> dict[str, Array]:
    basis = run.projection.basis
    columns = _columns(readings, run.projection, run.times, run.outputs)
    weights = run.outputs[:, : basis.shape[1]]
    history = {name: columns[name] for name in ("time", *readings.probe_columns)}
    for name, gauge in readings.gauges.items():
        fields = (piece @ basis[gauge.nodes].T for piece in _pieces(weights))
        highest, lowest = np.hstack([[field.max(axis=1), field.min(axis=1)] for field in fields])
        mean = weights @ (gauge.weights @ basis[gauge.nodes]) / gauge.weights.sum()
        history |= {f"{name}.max": highest, f"{name}.mean": mean, f"{name}.min": lowest}
    return history | {name: column for name, column in columns.items() if name not in history} | run.flows


def _difference_at_peaks(
    readings: Readings, steps: dict[str, Array], crude: Projection, chunks: Iterator[tuple[Array, Array]]
) -> float:
    """Return how far the two models' maxima differ, at the coarse step that comes with or after each region's peak."""
    columns = [f"{name}.max" for name in readings.gauges]
    differences = [0.0]
    peak_times = np.array([steps["time"][steps[column].argmax()] for column in columns])
    before = 0.0
    for times, states in chunks:
        rows = np.searchsorted(times, peak_times[(peak_times > before) & (peak_times <= times[-1])])
        if len(rows):
            coarse = _columns(readings, crude, times[rows], states[rows])
            fine_rows = np.searchsorted(steps["time"], times[rows])
            differences += [np.abs(coarse[column] - steps[column][fine_rows]).max() for column in columns]
        before = times[-1]
    return float(max(differences))


def _largest_difference(run: _Run, coarse_model: _Run) -> float:
    basis = run.projection.basis
    lifted = coarse_model.outputs[:, : coarse_model.projection.basis.shape[1]] @ (
        coarse_model.projection.basis.T @ basis
    )
    return max(float(np.abs(piece @ basis.T).max()) for piece in _pieces(run.outputs[:, : basis.shape[1]] - lifted))
