"""Run a projected model: microseconds a step, with the full field on demand."""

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
from heatfield.fem.reduction.projection import OFFSETS, Projection, modes, project
from heatfield.fem.solve import HeatSolution, heat_solution
from heatfield.fem.system import HeatSystem
from heatfield.inputs.functions import Function, as_function
from heatfield.physics.energy import EnergyBalance
from heatfield.runtime.size_guards import require_within
from heatfield.solvers.driver import Progress
from heatfield.solvers.parallel.threads import serial_blas
from heatfield.solvers.system import State, along_time
from heatfield.solvers.time.small_systems import GAMMA, advance
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline

LONGEST_STEP = 40.0
GROWTH = 8  # of a step over the last, at most, since each is linearised about the trend of the last
CHUNK = 2000  # steps tabulated at a time
# The model, and a cruder witness whose difference from it is the error estimate: mode accuracy, cluster width.
FINE, CRUDE = (5e-6, 0.04), (1e-4, 0.1)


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
    """The solution, and an estimate of its largest error in kelvin, over all nodes at the outputs, and of the peaks.

    `snapshots` are fields from a training run. `reference` is the temperature that films are tabulated about.
    """
    began = perf_counter()
    system = HeatSystem(Model(problem, transient=True))
    readings, start = Readings(system), initial_state(system, time)
    fine, crude = (
        project(system, modes(system, snapshots, accuracy), snapshots, width) for accuracy, width in (FINE, CRUDE)
    )
    assembled = perf_counter()

    longest = time.step or time.max_step or min(LONGEST_STEP, time.end / 50)
    require_within("steps", time.end / longest, "Make time.max_step longer")
    timeline = Timeline(system.signals, replace(time, step=None, max_step=2 * longest), start)
    run, witness = _Run(system, fine, start, reference), _Run(system, crude, start, reference)
    chunks = run.march(timeline, 2, progress and (lambda share: progress(0.8 * share)))
    parts = [_columns(readings, fine, np.zeros(1), run.state[None]), *(_columns(readings, fine, *c) for c in chunks)]
    steps = {name: joined([part[name] for part in parts]) for name in parts[0]}
    chunks = witness.march(timeline, 1, progress and (lambda share: progress(0.8 + 0.2 * share)))
    at_peaks = _difference_at_peaks(readings, steps, crude, chunks)
    history, error = _history(readings, run), max(_largest_difference(run, witness), at_peaks)

    fields = ModalFields(fine.basis, run.outputs[:, : fine.basis.shape[1]])
    last = np.concatenate([fields[-1], [history[f"{name}.temperature"][-1] for name in system.model.network.names]])
    state = State(time.end, last, system.rate(time.end * (1 - timeline.aside), last), np.zeros_like(last))
    balance = run.balance.storing(system.content(last) - system.content(start))
    solver = f"reduced: {fine.basis.shape[1]} modes, {len(fine.operators.weights)} clusters; {run.steps} time steps"
    seconds = {"assemble": assembled - began, "solve": perf_counter() - assembled}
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


class _Run:
    """After `march`, `times`, `outputs` and `flows` hold a row for the start and for each output."""

    def __init__(self, system: HeatSystem, projection: Projection, start: Array, reference: Function) -> None:
        self.system, self.projection, self._reference = system, projection, reference
        field, nodes = system.split(start)
        self._start, self.balance = start, EnergyBalance()
        self.state = np.concatenate([projection.basis.T @ field, nodes[projection.free]])

    def march(self, timeline: Timeline, parts: int, progress: Progress | None) -> Iterator[tuple[Array, Array]]:
        """Yield the times and states of all steps, a chunk at a time. It takes `parts` steps to each stop."""
        marks = _graded(timeline.stops)
        is_output = np.isin(marks, timeline.stops[timeline.is_output])
        ends = np.interp(np.arange(1, parts * len(marks) + 1) / parts, np.arange(len(marks) + 1), np.append(0, marks))
        ends[parts - 1 :: parts], lengths = marks, np.diff(ends, prepend=0)
        wanted = np.zeros(len(ends), bool)
        wanted[parts - 1 :: parts] = is_output
        terms, trend = self.projection.terms, np.zeros_like(self.state)
        outputs, flows = [self.state.copy()[None]], []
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
        self.times, self.outputs, self.steps = np.append(0, ends[wanted]), joined(outputs), len(ends)
        self.flows = {
            name: np.append(flow, np.zeros(wanted.sum()))
            for name, flow in self.system.rate(0.0, self._start).flows.items()
        }
        for term, series in zip(terms, joined(flows).T, strict=True):
            if term.name in self.flows:
                self.flows[term.name][1:] += series

    def _tables(self, stages: Array) -> tuple[Array, Array, Array]:
        terms, times = self.projection.terms, stages[:, :, None]
        references = self._reference(t=stages) + np.zeros_like(stages)
        tables, fars = np.empty((*stages.shape, len(terms), len(OFFSETS))), np.empty((*stages.shape, len(terms)))
        for index, term in enumerate(terms):
            tables[:, :, index] = term.coefficient(t=times, T=references[:, :, None] + OFFSETS)
            fars[:, :, index] = term.far(t=stages)
        return tables, fars, references


def _graded(stops: Array) -> Array:
    """With more stops after each short step, so that the steps grow gradually."""
    lengths = np.diff(stops, prepend=0)
    more, leaps = [stops], np.flatnonzero(lengths[1:] > GROWTH * lengths[:-1])
    reach = lengths[leaps]
    while len(leaps):
        reach = reach * GROWTH / 2
        leaps, reach = (each[2 * reach < lengths[leaps + 1]] for each in (leaps, reach))
        more.append(stops[leaps] + reach)
    return np.unique(joined(more))


def _columns(readings: Readings, projection: Projection, times: Array, states: Array) -> dict[str, Array]:
    """The probes, the regions' maxima and the nodes. Single precision halves the cost of the maxima."""
    basis, network = projection.basis, readings.model.network
    weights, nodes = np.split(states, [basis.shape[1]], axis=1)
    columns = {"time": times}
    columns |= zip(readings.probe_columns, readings.probe_weights @ basis @ weights.T, strict=True)
    for name, gauge in readings.gauges.items():
        shapes = basis[gauge.nodes].T.astype(np.float32)
        columns[f"{name}.max"] = joined([(p.astype(np.float32) @ shapes).max(axis=1) for p in _pieces(weights)]).astype(
            float
        )
    free = dict(zip(projection.free.tolist(), nodes.T, strict=True))
    for index, (name, node) in enumerate(network.network.nodes.items()):
        given = node.temperature
        columns[f"{name}.temperature"] = free[index] if given is None else along_time(as_function(given), times)
    return columns


def _pieces(rows: Array) -> list[Array]:
    return np.array_split(rows, len(rows) // CHUNK + 1)


def _history(readings: Readings, run: _Run) -> dict[str, Array]:
    basis, columns = run.projection.basis, _columns(readings, run.projection, run.times, run.outputs)
    weights, history = (
        run.outputs[:, : basis.shape[1]],
        {name: columns[name] for name in ("time", *readings.probe_columns)},
    )
    for name, gauge in readings.gauges.items():
        fields = (piece @ basis[gauge.nodes].T for piece in _pieces(weights))
        highest, lowest = np.hstack([[field.max(axis=1), field.min(axis=1)] for field in fields])
        mean = weights @ (gauge.weights @ basis[gauge.nodes]) / gauge.weights.sum()
        history |= {f"{name}.max": highest, f"{name}.mean": mean, f"{name}.min": lowest}
    return history | {name: column for name, column in columns.items() if name not in history} | run.flows


def _difference_at_peaks(
    readings: Readings, steps: dict[str, Array], crude: Projection, chunks: Iterator[tuple[Array, Array]]
) -> float:
    """Between each region's maximum and the witness's, at the witness's step that comes with or after its peak."""
    columns, differences = [f"{name}.max" for name in readings.gauges], [0.0]
    peak_times, before = np.array([steps["time"][steps[column].argmax()] for column in columns]), 0.0
    for times, states in chunks:
        if len(rows := np.searchsorted(times, peak_times[(peak_times > before) & (peak_times <= times[-1])])):
            theirs, own = (
                _columns(readings, crude, times[rows], states[rows]),
                np.searchsorted(steps["time"], times[rows]),
            )
            differences += [np.abs(theirs[column] - steps[column][own]).max() for column in columns]
        before = times[-1]
    return float(max(differences))


def _largest_difference(run: _Run, witness: _Run) -> float:
    basis = run.projection.basis
    lifted = witness.outputs[:, : witness.projection.basis.shape[1]] @ (witness.projection.basis.T @ basis)
    return max(float(np.abs(piece @ basis.T).max()) for piece in _pieces(run.outputs[:, : basis.shape[1]] - lifted))
