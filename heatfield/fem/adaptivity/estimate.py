"""Estimate the error of each figure, from the same problem on linear, quadratic and cubic elements.

The cubic solution stands for the truth. What it still lacks follows from how fast the three converge: an error that
falls as p^−α, as it does at a corner, leaves (2/3)^α of the quadratic one.
"""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array, joined, largest
from heatfield.errors import HeatfieldError, collected_warnings
from heatfield.fem.adaptivity.quantities import FAR_APART, SAFETY, Figure, Reading, readings
from heatfield.fem.adaptivity.surplus import highest, surplus
from heatfield.fem.problem import HeatProblem
from heatfield.fem.readings import probe_points
from heatfield.fem.solve import HeatSolution, solve_once
from heatfield.geometry.locate import locate_in_whole
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import with_order
from heatfield.solvers.linear.inverse import Method
from heatfield.solvers.time.stepping import Transient

SLOWEST = 0.85  # the largest share of the quadratic error that the cubic solution is taken to keep
LOCAL = 0.25  # of the cubic surplus round a point: two solutions may cross there by chance
SMALL = 0.1  # no figure's scale is less than this share of the run's range of temperature, or of its largest flow
ROUND_OFF = 1e-6  # of the temperatures' magnitude; what the solvers leave in a uniform field
WITNESS = 1e-6  # the tolerance of a steady solve that only serves the estimate
MOST_PEAKS = 5  # between the outputs, at which the cubic field is kept
_EXPONENTS = np.geomspace(0.05, 12, 100)


@dataclass(frozen=True)
class Estimate:
    """`remaining` is the share of the quadratic error that the cubic one keeps. `singular` names infinite flows."""

    figures: list[Figure]
    solution: HeatSolution
    witness: HeatSolution
    remaining: float
    span: float
    singular: dict[str, Array]


def estimate(
    solution: HeatSolution, problem: HeatProblem, richest: Mesh, time: Transient | None, method: Method
) -> Estimate:
    """`problem` has the quadratic mesh, which the `solution` is on, or on the corners of. `richest` is cubic."""
    order, runs = solution.mesh.order, {solution.mesh.order: solution}

    def solved(mesh: Mesh, stepping: Transient | None) -> HeatSolution:
        return solve_once(replace(problem, mesh=mesh), stepping, method, as_witness=WITNESS)

    with collected_warnings():  # they would repeat those of the solution itself
        runs[3] = solved(richest, time and replace(time, output=np.union1d(time.output_times(), _peak_times(solution))))
        with contextlib.suppress(*[HeatfieldError] * (order == 2)):  # so crude a mesh may well fail
            runs[3 - order] = solved(with_order(problem.mesh, 3 - order), time)
        # The steps' error hardly depends on the elements, so the cheapest measure it.
        halved = solved(with_order(problem.mesh, min(runs)), replace(time, halved=True)) if time else None
    return _Comparison(runs, order, halved).estimate()


def _peak_times(solution: HeatSolution) -> Array:
    steps, history = solution.steps, solution.history
    over = {
        steps["time"][steps[name].argmax()]: steps[name].max() - history[name].max()
        for name in steps
        if name in history
    }
    return np.array([time for time in sorted(over, key=lambda time: -over[time])[:MOST_PEAKS] if over[time] > 0])


class _Comparison:
    """`runs` are by order. `halved` is the lowest of them again, with shorter time steps."""

    def __init__(self, runs: dict[int, HeatSolution], order: int, halved: HeatSolution | None) -> None:
        self._runs, self._order, self._halved, self._witness = runs, order, halved, runs[3]
        witness, model = runs[3], runs[3].model
        times, history = runs[order].history["time"][int(model.transient) :], witness.history
        self._rows = np.abs(history["time"] - times[:, None]).argmin(axis=1)
        self._singular = model.fixed.clashes(float(times[-1])) | model.fixed.clashes(float(times[0]))
        is_singular = np.zeros(len(model.mesh.points), bool)
        is_singular[joined(list(self._singular.values()))] = True
        self._is_sound = ~np.concatenate([is_singular[block.nodes].any(axis=1) for block in model.mesh.blocks])
        points = probe_points(model.mesh, model.problem.probes)
        self._probe_cells = (
            dict(zip(witness.probes, locate_in_whole(model.mesh, points).cells, strict=True)) if len(points) else {}
        )

        def columns(*endings: str) -> list[Array]:
            return [
                column
                for name, column in history.items()
                if name.endswith(endings) and name.rpartition(".")[0] not in self._singular
            ]

        assert witness.system is not None
        own = joined(
            [*columns(".min", ".max"), *(witness.steps[f"{name}.max"].max(keepdims=True) for name in witness.regions)]
        )
        every = joined([own, witness.system.surroundings(), *columns(".temperature")])
        self._noise = max(ROUND_OFF * largest(every), 1e-300)
        self._range, self._span = float(np.ptp(own)), max(float(np.ptp(every)), self._noise)
        flows = np.abs([np.zeros(len(history["time"])), *columns(".heat_flow", ".power")]).max(axis=0)[self._rows]
        # Heat may pass in and out through one boundary, whose net flow is then nil.
        gross = witness.balance.exchanged * (SMALL / times[-1] if model.transient else 1)
        self._flows = (
            np.maximum(flows, max(SMALL * flows.max(), gross, 1e-300)) if self._span > self._noise else 1 + flows
        )

    def estimate(self) -> Estimate:
        drafts = [self._draft(reading) for reading in readings(self._witness)]
        remaining, figures = self._remaining(drafts), []
        for draft in drafts:
            last_step = np.maximum(np.abs(draft.finer - draft.of(self._runs[2])) - draft.missed, 0)
            figures.append(replace(draft, doubts=draft.doubts + SAFETY * last_step * remaining / (1 - remaining)))
        return Estimate(figures, self._runs[self._order], self._witness, remaining, self._span, self._singular)

    def _draft(self, reading: Reading) -> Figure:
        """Its doubts are only those of the cubic surplus round the place where it is read."""
        witness, course = self._witness, self._witness.history[reading.column]
        rows = np.array([course.argmax()]) if reading.is_peak else self._rows
        finer, cells, (missed, amplitudes) = course[rows], np.zeros(len(rows), int), np.zeros((2, len(rows)))
        for index, row in enumerate(rows.tolist() if reading.kind in ("probes", "regions") else ()):
            if row or not witness.model.transient:  # the start is given
                field = witness.temperatures[row]
                if reading.kind == "regions":
                    cells[index], finer[index], missed[index] = self._maximum(reading.name, field, finer[index])
                else:
                    cells[index] = self._probe_cells[reading.name]
                if finer[index] < witness.ceiling - self._noise:
                    amplitudes[index] = largest(surplus(witness.mesh, field, 2, cells[[index]]))
        per_kelvin = self._flows / self._span if reading.is_flow else np.ones(len(rows))
        if reading.is_flow:
            scales = np.maximum(np.abs(finer), SMALL * self._flows)
        else:
            scales = np.maximum(np.abs(finer - course[0]), self._range * (SMALL if witness.model.transient else 1))
        if reading.is_peak:  # the first steps after a sudden change overshoot on any mesh
            finer = np.minimum(np.maximum(finer, reading.of(witness)), witness.ceiling)
        lowest = reading.of(self._runs[min(self._runs)])
        return Figure(
            **vars(reading),
            values=reading.of(self._runs[self._order]),
            finer=finer,
            doubts=LOCAL * amplitudes,
            rows=rows,
            cells=cells,
            missed=missed,
            in_time=np.abs(lowest - reading.of(self._halved)) if self._halved else 0 * lowest,
            per_kelvin=per_kelvin,
            scales=np.maximum(scales, per_kelvin * self._noise / FAR_APART),
        )

    def _maximum(self, region: str, field: Array, at_nodes: float) -> tuple[int, float, float]:
        """Its cell, its value, and how much of that lies between the reported nodes."""
        mesh, portion = self._witness.mesh, self._witness.model.layout.regions[region]
        top, cell = highest(mesh, field, portion.whole[self._is_sound[portion.whole]])
        if top < at_nodes - self._noise:  # it is in a piece of a cell, or beside a singular corner
            return highest(mesh, field, portion.touched)[1], min(at_nodes, self._witness.ceiling), 0.0
        block, _ = next(mesh.cell_blocks(np.array([cell])))
        seen = (block.shape.values(block.shape.of_order(self._order).nodes) @ field[block.nodes[0]]).max()
        top = min(top, self._witness.ceiling)
        return cell, top, max(top - seen, 0.0)

    def _remaining(self, figures: list[Figure]) -> float:
        """From all the figures together, since any one of them may be right by chance."""
        if 1 not in self._runs:
            return SLOWEST
        linear, quadratic = self._runs[1], self._runs[2]
        figures = [figure for figure in figures if not (figure.is_flow and figure.name in self._singular)]
        first = [largest((figure.of(quadratic) - figure.of(linear)) / figure.per_kelvin) for figure in figures]
        first += [
            largest(quadratic.history[f"{name}.mean"] - linear.history[f"{name}.mean"]) for name in linear.regions
        ]
        second = [largest((f.finer - f.missed - f.of(quadratic)) / f.per_kelvin) for f in figures]
        ratios = (2.0**-_EXPONENTS - 3.0**-_EXPONENTS) / (1 - 2.0**-_EXPONENTS)
        return min(
            float(np.interp(max(second) / max(*first, self._noise), ratios[::-1], (2 / 3) ** _EXPONENTS[::-1])), SLOWEST
        )
