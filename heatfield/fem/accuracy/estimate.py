"""Estimate the error of each figure, from the same problem on linear, quadratic and cubic elements.

The cubic solution stands for the truth. What it still lacks follows from how fast the three converge: an error that
falls as p^−α, as it does at a corner, leaves (2/3)^α of the quadratic one.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array, joined, largest
from heatfield.errors import HeatfieldError, collected_warnings
from heatfield.fem.accuracy.surplus import highest, surplus
from heatfield.fem.problem import HeatProblem
from heatfield.fem.readings import probe_points
from heatfield.fem.solve import HeatSolution, solve_once
from heatfield.geometry.locate import locate_in_whole
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import with_order
from heatfield.solvers.linear.inverse import Method
from heatfield.solvers.time.stepping import Transient

SAFETY = 1.25  # on the measured change; Roache's factor for a study of three levels
SLOWEST = 0.85  # the largest share of the quadratic error that the cubic solution is taken to keep
LOCAL = 0.25  # of the cubic surplus round a point: two solutions may cross there by chance
FAR_APART = 0.05  # of a figure's scale: such a change is no guide to the error, as the mesh may miss the feature wholly
SMALL = 0.1  # no figure's scale is less than this share of the run's range of temperature, or of its largest flow
ROUND_OFF = 1e-6  # of the temperatures' magnitude; what the solvers leave in a uniform field
WITNESS = 1e-7  # the tolerance of a steady solve that only serves the estimate
MOST_PEAKS = 5  # between the outputs, at which the cubic field is kept
_EXPONENTS = np.geomspace(0.05, 12, 100)


@dataclass(frozen=True, kw_only=True)
class Figure:
    """One column of the history, at each output after the start; or its peak, as one entry.

    `rows` are the cubic solution's frames at those times. `cells` are where a maximum lies in each, and `missed` is how
    far it rises above the nodes of the reported elements. `per_kelvin` turns an accuracy into the figure's own unit.
    """

    kind: str
    name: str
    column: str
    is_peak: bool
    values: Array
    finer: Array
    rows: Array
    cells: Array
    missed: Array
    per_kelvin: Array
    errors: Array
    is_far: Array

    @property
    def key(self) -> str:
        return f"{self.kind}.{self.name}" + {
            "regions": ".max",
            "boundaries": ".heat_flow",
            "contacts": ".heat_flow",
        }.get(self.kind, "")

    @property
    def is_flow(self) -> bool:
        return self.kind in ("boundaries", "contacts")

    @property
    def kelvins(self) -> Array:
        """Its errors, as the accuracy that they would just meet."""
        return self.errors / self.per_kelvin


@dataclass(frozen=True)
class Estimate:
    """`remaining` is the share of the quadratic error that the cubic one keeps. `singular` names infinite flows."""

    figures: list[Figure]
    witness: HeatSolution
    remaining: float
    span: float
    singular: dict[str, Array]


def estimate(
    solution: HeatSolution,
    problem: HeatProblem,
    richest: Mesh,
    time: Transient | None,
    finer_time: Transient | None,
    method: Method,
) -> Estimate:
    """`problem` has the quadratic mesh, which the `solution` is on, or on the corners of. `richest` is the cubic one."""
    order, runs = solution.mesh.order, {solution.mesh.order: solution}
    with collected_warnings():  # they would repeat those of the solution itself
        if time and finer_time:
            finer_time = replace(finer_time, output=np.union1d(time.output_times(), _peak_times(solution)))
        runs[3] = solve_once(replace(problem, mesh=richest), finer_time, method, as_witness=WITNESS)
        with contextlib.suppress(*[HeatfieldError] * (order == 2)):  # so crude a mesh may well fail
            other = replace(problem, mesh=with_order(problem.mesh, 3 - order))
            runs[3 - order] = solve_once(other, time, method, as_witness=WITNESS)
    return _Comparison(runs, order).estimate()


def _peak_times(solution: HeatSolution) -> Array:
    steps, history = solution.steps, solution.history
    over = {
        steps["time"][steps[name].argmax()]: steps[name].max() - history[name].max()
        for name in steps
        if name in history
    }
    return np.array([time for time in sorted(over, key=lambda time: -over[time])[:MOST_PEAKS] if over[time] > 0])


class _Comparison:
    def __init__(self, runs: dict[int, HeatSolution], order: int) -> None:
        self._runs, self._order, self._witness = runs, order, runs[3]
        model, times = self._witness.model, runs[order].history["time"]
        self._outputs = np.arange(int(len(times) > 1), len(times))
        self._rows = np.abs(self._witness.history["time"] - times[self._outputs, None]).argmin(axis=1)
        self.singular = model.fixed.clashes(float(times[-1])) | model.fixed.clashes(float(times[self._outputs[0]]))
        is_singular = np.zeros(len(model.mesh.points), bool)
        is_singular[joined(list(self.singular.values()))] = True
        self._is_sound = ~np.concatenate([is_singular[block.nodes].any(axis=1) for block in model.mesh.blocks])

        history, system = self._witness.history, self._witness.system
        assert system is not None
        own = joined([column for name, column in history.items() if name.endswith((".min", ".max"))])
        own = np.append(own, [self._witness.steps[f"{name}.max"].max() for name in self._witness.regions])
        every = joined(
            [own, system.surroundings(), *(c for name, c in history.items() if name.endswith(".temperature"))]
        )
        self._noise = ROUND_OFF * largest(every)
        self._range, self.span = float(np.ptp(own)), max(float(np.ptp(every)), self._noise, 1e-300)
        names = [
            name
            for name in history
            if name.endswith((".heat_flow", ".power")) and name.rpartition(".")[0] not in self.singular
        ]
        flows = np.abs([np.zeros(len(self._rows)), *(history[name][self._rows] for name in names)]).max(axis=0)
        # Heat may pass in and out through one boundary, whose net flow is then nil.
        gross = self._witness.balance.exchanged * (SMALL / times[-1] if model.transient else 1)
        self._flows = np.maximum(flows, max(SMALL * flows.max(), gross, 1e-300))

    def estimate(self) -> Estimate:
        drafts = list(self._drafts())
        remaining = self._remaining(drafts)
        figures = [self._finished(figure, amplitude, remaining) for figure, amplitude in drafts]
        return Estimate(figures, self._witness, remaining, self.span, self.singular)

    def _course(self, order: int, figure: Figure) -> Array:
        run = self._runs[order]
        return (
            run.steps[figure.column].max(keepdims=True) if figure.is_peak else run.history[figure.column][self._outputs]
        )

    def _drafts(self) -> Iterator[tuple[Figure, Array]]:
        """Each without its errors yet, and with the cubic surplus round the place where it is read."""
        witness, model = self._witness, self._witness.model
        columns = {("probes", name): f"{name}.probe" if name == "time" else name for name in witness.probes}
        columns |= {("regions", name): f"{name}.max" for name in witness.regions}
        columns |= {("nodes", name): f"{name}.temperature" for name in witness.nodes}
        columns |= {
            (kind, name): f"{name}.heat_flow" for kind in ("boundaries", "contacts") for name in getattr(witness, kind)
        }
        probes = (
            locate_in_whole(model.mesh, probe_points(model.mesh, model.problem.probes)).cells if witness.probes else ()
        )
        for (kind, name), column in columns.items():
            is_flow = kind in ("boundaries", "contacts")
            for is_peak in (False, True)[: 1 + (model.transient and not is_flow)]:
                rows = np.array([witness.history[column].argmax()]) if is_peak else self._rows
                finer, (cells, missed, amplitudes) = witness.history[column][rows], np.zeros((3, len(rows)))
                for index, row in enumerate(rows.tolist() if kind in ("probes", "regions") else ()):
                    if row == 0 and model.transient:  # the start is given
                        continue
                    field = witness.temperatures[row]
                    if kind == "regions":
                        cells[index], finer[index], missed[index] = self._maximum(name, field, finer[index])
                    else:
                        cells[index] = probes[list(witness.probes).index(name)]
                    amplitudes[index] = largest(surplus(model.mesh, field, 2, cells[[index]].astype(int)))
                    amplitudes[index] *= finer[index] < witness.ceiling - self._noise
                figure = Figure(
                    kind=kind,
                    name=name,
                    column=column,
                    is_peak=is_peak,
                    values=finer,
                    finer=np.maximum(finer, witness.steps[column].max()) if is_peak else finer,
                    rows=rows,
                    cells=cells.astype(int),
                    missed=missed,
                    per_kelvin=self._flows / self.span if is_flow else np.ones(len(rows)),
                    errors=finer,
                    is_far=finer,
                )
                yield replace(figure, values=self._course(self._order, figure)), amplitudes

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

    def _remaining(self, drafts: list[tuple[Figure, Array]]) -> float:
        """From all the figures together, since any one of them may be right by chance."""
        if 1 not in self._runs:
            return SLOWEST
        first, second = (
            [
                largest((higher(figure) - self._course(order, figure)) / figure.per_kelvin)
                for figure, _ in drafts
                if not (figure.is_flow and figure.name in self.singular)
            ]
            for order, higher in (
                (1, lambda figure: self._course(2, figure)),
                (2, lambda figure: figure.finer - figure.missed),
            )
        )
        means = [self._runs[order].history[f"{name}.mean"] for name in self._witness.regions for order in (1, 2)]
        first += [largest(one - other) for one, other in zip(means[::2], means[1::2], strict=True)]
        ratio = max(second) / max(*first, self._noise, 1e-300)
        ratios = (2.0**-_EXPONENTS - 3.0**-_EXPONENTS) / (1 - 2.0**-_EXPONENTS)
        return min(float(np.interp(ratio, ratios[::-1], (2 / 3) ** _EXPONENTS[::-1])), SLOWEST)

    def _finished(self, figure: Figure, amplitudes: Array, remaining: float) -> Figure:
        change, last = np.abs(figure.finer - figure.values), np.abs(figure.finer - self._course(2, figure))
        errors = (
            SAFETY * (change + np.maximum(last - figure.missed, 0) * remaining / (1 - remaining)) + LOCAL * amplitudes
        )
        if figure.is_flow:
            scales = np.maximum(np.abs(figure.finer), SMALL * self._flows)
        elif self._witness.model.transient:
            scales = np.maximum(np.abs(figure.finer - self._witness.history[figure.column][0]), SMALL * self._range)
        else:
            scales = np.full(len(errors), self._range)
        return replace(
            figure, errors=errors, is_far=(change > FAR_APART * scales) & (change / figure.per_kelvin > self._noise)
        )
