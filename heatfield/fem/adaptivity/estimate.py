"""Estimate the error of each quantity, from the same problem on linear, quadratic and cubic elements.

The cubic solution stands for the truth. What it still lacks follows from how fast the three converge: an error that
falls as p^−α, as it does at a corner, leaves (2/3)^α of the quadratic one.
"""

import contextlib
import logging
from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array, joined, largest
from heatfield.errors import HeatfieldError, collected_warnings
from heatfield.fem.adaptivity.quantities import FAR_APART, SAFETY, QuantityOfInterest, Reading, readings
from heatfield.fem.adaptivity.surplus import highest, surplus
from heatfield.fem.problem import HeatProblem
from heatfield.fem.readings import probe_points
from heatfield.fem.solve import HeatSolution, solve_once
from heatfield.geometry.locate import locate_in_whole
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import with_order
from heatfield.solvers.linear.inverse import Method
from heatfield.solvers.time.stepping import Transient

logger = logging.getLogger(__name__)

SLOWEST = 0.85  # the largest share of the quadratic error that the cubic solution is taken to keep
LOCAL = 0.25  # of the cubic surplus round a point: two solutions may cross there by chance
SMALL = 0.1  # no quantity's scale is less than this share of the run's range of temperature, or of its largest flow
ROUND_OFF = 1e-6  # of the temperatures' magnitude; what the solvers leave in a uniform field
REFERENCE_TOLERANCE = 1e-6  # the tolerance of a steady solve that only serves the estimate
MOST_PEAKS = 5  # between the outputs, at which the cubic field is kept
_EXPONENTS = np.geomspace(0.05, 12, 100)


@dataclass(frozen=True)
class Estimate:
    """`remaining` is the share of the quadratic error that the cubic one keeps. `singular` names infinite flows."""

    quantities: list[QuantityOfInterest]
    solution: HeatSolution
    reference_solution: HeatSolution
    remaining: float
    span: float
    singular: dict[str, Array]


def estimate(
    solution: HeatSolution, problem: HeatProblem, cubic_mesh: Mesh, time: Transient | None, method: Method
) -> Estimate:
    """Estimate the solution's errors. `problem` has the quadratic mesh, even if the solution is linear."""
    order = solution.mesh.order
    runs = {solution.mesh.order: solution}

    def solved(mesh: Mesh, stepping: Transient | None) -> HeatSolution:
        logger.info("Error estimate: solving on elements of order %d", mesh.order)
        return solve_once(
            replace(problem, mesh=mesh), stepping, method, steady_tolerance=REFERENCE_TOLERANCE, is_reference=True
        )

    with collected_warnings():  # they would repeat those of the solution itself
        with_peaks = replace(time, output=np.union1d(time.output_times(), _peak_times(solution))) if time else None
        runs[3] = solved(cubic_mesh, with_peaks)
        if order == 2:
            with contextlib.suppress(HeatfieldError):  # so crude a mesh may well fail
                runs[1] = solved(with_order(problem.mesh, 1), time)
        else:
            runs[2] = solved(with_order(problem.mesh, 2), time)
        # The steps' error hardly depends on the elements, so the cheapest measure it.
        halved = solved(with_order(problem.mesh, min(runs)), replace(time, halved=True)) if time else None
    return _Comparison(runs, order, halved).estimate()


def _peak_times(solution: HeatSolution) -> Array:
    """Return the times of the peaks that rise furthest above the outputs."""
    steps = solution.steps
    history = solution.history
    excess = {
        steps["time"][steps[name].argmax()]: steps[name].max() - history[name].max()
        for name in steps
        if name in history
    }
    return np.array([time for time in sorted(excess, key=lambda time: -excess[time])[:MOST_PEAKS] if excess[time] > 0])


class _Comparison:
    """`runs` are by order. `halved` is the lowest of them again, with shorter time steps."""

    def __init__(self, runs: dict[int, HeatSolution], order: int, halved: HeatSolution | None) -> None:
        self._runs = runs
        self._order = order
        self._halved = halved
        cubic = self._cubic = runs[3]
        model = cubic.model
        history = cubic.history
        times = runs[order].history["time"]
        if model.transient:
            times = times[1:]
        self._rows = np.abs(history["time"] - times[:, None]).argmin(axis=1)
        self._singular = model.dirichlet.clashes(float(times[-1])) | model.dirichlet.clashes(float(times[0]))
        is_singular = np.zeros(len(model.mesh.points), bool)
        is_singular[joined(list(self._singular.values()))] = True
        self._is_sound = ~np.concatenate([is_singular[block.nodes].any(axis=1) for block in model.mesh.blocks])
        points = probe_points(model.mesh, model.problem.probes)
        self._probe_cells = {}
        if len(points):
            self._probe_cells = dict(zip(cubic.probes, locate_in_whole(model.mesh, points).cells, strict=True))

        def columns(*endings: str) -> list[Array]:
            return [
                column
                for name, column in history.items()
                if name.endswith(endings) and name.rpartition(".")[0] not in self._singular
            ]

        assert cubic.system is not None
        peaks = [cubic.steps[f"{name}.max"].max(keepdims=True) for name in cubic.regions]
        of_regions = joined([*columns(".min", ".max"), *peaks])
        every = joined([of_regions, cubic.system.surroundings(), *columns(".temperature")])
        self._noise = max(ROUND_OFF * largest(every), 1e-300)
        self._range = float(np.ptp(of_regions))
        self._span = max(float(np.ptp(every)), self._noise)
        flows = np.abs([np.zeros(len(history["time"])), *columns(".heat_flow", ".power")]).max(axis=0)[self._rows]
        # Heat may pass in and out through one boundary, whose net flow is then nil.
        gross = cubic.balance.exchanged * (SMALL / times[-1] if model.transient else 1)
        if self._span > self._noise:
            self._flows = np.maximum(flows, max(SMALL * flows.max(), gross, 1e-300))
        else:
            self._flows = 1 + flows

    def estimate(self) -> Estimate:
        partial = [self._quantity(reading) for reading in readings(self._cubic)]
        remaining = self._remaining(partial)
        quantities = []
        for quantity in partial:
            last_step = np.maximum(np.abs(quantity.finer - quantity.of(self._runs[2])) - quantity.missed, 0)
            still_lacking = SAFETY * last_step * remaining / (1 - remaining)
            quantities.append(replace(quantity, reference_errors=quantity.reference_errors + still_lacking))
        return Estimate(quantities, self._runs[self._order], self._cubic, remaining, self._span, self._singular)

    def _quantity(self, reading: Reading) -> QuantityOfInterest:
        """Return the quantity, with only the reference error that the cubic surplus shows where it is read."""
        cubic = self._cubic
        series = cubic.history[reading.column]
        rows = np.array([series.argmax()]) if reading.is_peak else self._rows
        finer = series[rows]
        cells = np.zeros(len(rows), int)
        missed, amplitudes = np.zeros((2, len(rows)))
        for index, row in enumerate(rows.tolist()):
            is_given = row == 0 and cubic.model.transient
            if reading.kind in ("probes", "regions") and not is_given:
                field = cubic.temperatures[row]
                if reading.kind == "regions":
                    cells[index], finer[index], missed[index] = self._maximum(reading.name, field, finer[index])
                else:
                    cells[index] = self._probe_cells[reading.name]
                if finer[index] < cubic.ceiling - self._noise:
                    amplitudes[index] = largest(surplus(cubic.mesh, field, 2, cells[[index]]))
        per_kelvin = self._flows / self._span if reading.is_flow else np.ones(len(rows))
        if reading.is_flow:
            scales = np.maximum(np.abs(finer), SMALL * self._flows)
        else:
            scales = np.maximum(np.abs(finer - series[0]), self._range * (SMALL if cubic.model.transient else 1))
        if reading.is_peak:  # the first steps after a sudden change overshoot on any mesh
            finer = np.minimum(np.maximum(finer, reading.of(cubic)), cubic.ceiling)
        lowest = reading.of(self._runs[min(self._runs)])
        return QuantityOfInterest(
            **vars(reading),
            values=reading.of(self._runs[self._order]),
            finer=finer,
            reference_errors=LOCAL * amplitudes,
            rows=rows,
            cells=cells,
            missed=missed,
            in_time=np.abs(lowest - reading.of(self._halved)) if self._halved else 0 * lowest,
            per_kelvin=per_kelvin,
            scales=np.maximum(scales, per_kelvin * self._noise / FAR_APART),
        )

    def _maximum(self, region: str, field: Array, at_nodes: float) -> tuple[int, float, float]:
        """Return the cell of a region's maximum, its value, and how much of that lies between the reported nodes."""
        mesh = self._cubic.mesh
        portion = self._cubic.model.layout.regions[region]
        top, cell = highest(mesh, field, portion.whole[self._is_sound[portion.whole]])
        if top < at_nodes - self._noise:  # it is in a piece of a cell, or beside a singular corner
            return highest(mesh, field, portion.touched)[1], min(at_nodes, self._cubic.ceiling), 0.0
        block, _ = next(mesh.cell_blocks(np.array([cell])))
        seen = (block.shape.values(block.shape.of_order(self._order).nodes) @ field[block.nodes[0]]).max()
        top = min(top, self._cubic.ceiling)
        return cell, top, max(top - seen, 0.0)

    def _remaining(self, quantities: list[QuantityOfInterest]) -> float:
        """Return the share of the quadratic error that the cubic solution keeps.

        It comes from all the quantities together, since any one of them may be right by chance.
        """
        if 1 not in self._runs:
            return SLOWEST
        linear = self._runs[1]
        quadratic = self._runs[2]
        quantities = [quantity for quantity in quantities if not (quantity.is_flow and quantity.name in self._singular)]
        first = [
            largest((quantity.of(quadratic) - quantity.of(linear)) / quantity.per_kelvin) for quantity in quantities
        ]
        first += [
            largest(quadratic.history[f"{name}.mean"] - linear.history[f"{name}.mean"]) for name in linear.regions
        ]
        second = [largest((f.finer - f.missed - f.of(quadratic)) / f.per_kelvin) for f in quantities]
        ratios = (2.0**-_EXPONENTS - 3.0**-_EXPONENTS) / (1 - 2.0**-_EXPONENTS)
        observed = max(second) / max(*first, self._noise)
        return min(float(np.interp(observed, ratios[::-1], (2 / 3) ** _EXPONENTS[::-1])), SLOWEST)
