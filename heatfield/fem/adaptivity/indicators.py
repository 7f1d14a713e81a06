"""Which cells the figures' errors come from: the dual-weighted residual of Becker and Rannacher.

A cell's share is the energy of the temperature's surplus there, times that of an adjoint's: the figure's response to
heat that is put in at each place.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.fem.adaptivity.estimate import Estimate
from heatfield.fem.adaptivity.quantities import SAFETY, Figure
from heatfield.fem.adaptivity.surplus import surplus
from heatfield.fem.assembly.prolongation import linear_prolongation
from heatfield.fem.readings import probe_weights
from heatfield.fem.solve import HeatSolution
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.refinement.slicing import edges_by_axis, is_sliceable
from heatfield.geometry.shapes import MOST_FACES
from heatfield.solvers.linear.inverse import Inverse, LinearSolver

WORTH_IT = 0.4  # of the accuracy: a figure that errs by less asks for nothing
OVERSHOOT = 0.2  # of the accuracy
ADJOINT_ACCURACY = 3e-3  # it only steers
NUDGE = 1e-3  # K
EARLIER = 4  # frames before a figure's own, whose errors it has inherited


@dataclass(frozen=True)
class Indicators:
    """By cell, in kelvin: the `errors` that arise there, and what a maximum has `missed` between its nodes.

    Where the mesh can be sliced, `along` shares a cell's error among its axes.
    """

    errors: Array
    missed: Array
    along: Array | None


def indicators(estimate: Estimate, figures: Sequence[Figure], accuracy: float, order: int, count: int) -> Indicators:
    """For the first `count` cells. Any further ones are skins, which count towards the cells that they lie on."""
    witness = estimate.witness
    mesh, errors, missed = witness.mesh, np.zeros(witness.mesh.cell_count), np.zeros(witness.mesh.cell_count)
    solid = Mesh(mesh.points, mesh.blocks[:1]) if len(mesh.blocks[0]) == count else mesh
    along = np.zeros((count, solid.blocks[0].shape.dimension)) if is_sliceable(solid) else None
    for figure in figures:
        np.maximum.at(missed, figure.cells, figure.missed)
    adjoints = _Adjoints(witness)
    errors += _overshoots(estimate.solution, figures, accuracy)
    for row, goals, error in _goals(figures, accuracy):
        frames = np.unique(np.linspace(int(witness.model.transient), row, EARLIER + 1).round().astype(int)).tolist()
        shares = [1.0 if frame == row else 1 / EARLIER for frame in frames]
        fields, adjoint = [witness.temperatures[frame] for frame in frames], adjoints.of(row, goals)
        energies = sum(
            share * _energies(witness, field, field, order) for share, field in zip(shares, fields, strict=True)
        )
        products = np.sqrt(energies * _energies(witness, fields[-1], adjoint, order))
        products = products if products.sum() > 0 else np.ones(mesh.cell_count)
        products *= error / products.sum()
        errors += products
        if along is not None:
            own = sum(share * _by_axis(solid, field, order) for share, field in zip(shares, fields, strict=True))
            other = _by_axis(solid, adjoint, order)
            both = np.sqrt(own * (other + 0.01 * other.sum(axis=1, keepdims=True))) + 1e-300
            along += products[:count, None] * both / both.sum(axis=1, keepdims=True)
    if along is not None:
        bends = _by_axis(solid, witness.temperatures[-1], 1)
        along = np.where(missed[:count, None] > errors[:count, None], bends, along) + 1e-300
        along /= along.sum(axis=1, keepdims=True)
    for side in range(2):
        under = witness.model.layout.exterior.mesh.opposite[np.arange(count, mesh.cell_count) * MOST_FACES + side]
        np.add.at(errors, under[under >= 0] // MOST_FACES, errors[count:][under >= 0])
        np.maximum.at(missed, under[under >= 0] // MOST_FACES, missed[count:][under >= 0])
    return Indicators(errors[:count], missed[:count], along)


def _overshoots(solution: HeatSolution, figures: Sequence[Figure], accuracy: float) -> Array:
    """By cell, how far its nodes rise above the better maximum of their region, shared out over all such cells.

    A maximum may be spread over a whole surface. The adjoint looks at one point of it, and the next would then be
    worst.
    """
    mesh, found = solution.mesh, np.zeros(solution.mesh.cell_count)
    for figure in (each for each in figures if each.kind == "regions" and not each.is_peak):
        index, own = int(figure.kelvins.argmax()), np.zeros(mesh.cell_count)
        if figure.kelvins[index] > accuracy:
            field = solution.temperatures[index + solution.model.transient]
            for block, cells in mesh.cell_blocks(solution.model.layout.regions[figure.name].whole):
                own[cells] = field[block.nodes].max(axis=1) - figure.finer[index]
            own *= own > OVERSHOOT * accuracy
            found += figure.kelvins[index] * own / max(own.sum(), 1e-300)
    return found


def _goals(figures: Sequence[Figure], accuracy: float) -> list[tuple[int, list[tuple[Figure, int, float]], float]]:
    """Sets of figures that one adjoint serves: its frame, each figure with an entry and a weight, and the worst error.

    Temperatures go together, as more heat warms them all. Flows could cancel, so only the worst is taken. Each kind
    is looked at when it is worst, and when it first fails.
    """
    goals = []
    for is_flow in (False, True):
        entries = [
            (figure, index, float(error))
            for figure in figures
            if figure.is_flow == is_flow
            for index, error in enumerate(
                figure.kelvins - SAFETY * (figure.missed + figure.in_time / figure.per_kelvin)
            )
            if error > WORTH_IT * accuracy
        ]
        if not entries:
            continue
        worst = max(entries, key=lambda entry: entry[2])
        failing = [int(figure.rows[index]) for figure, index, error in entries if error > accuracy]
        for row in {int(worst[0].rows[worst[1]]), *sorted(failing)[:1], *sorted(failing)[-1:]}:
            own = sorted((entry for entry in entries if entry[0].rows[entry[1]] == row), key=lambda entry: -entry[2])
            goals.append((row, own[: 1 if is_flow else None], own[0][2]))
    return goals


class _Adjoints:
    """The Jacobian is nearly symmetric, so it stands for its transpose. In a transient, one implicit step spans the
    past.
    """

    def __init__(self, witness: HeatSolution) -> None:
        assert witness.system is not None
        self._witness, self._system, model = witness, witness.system, witness.model
        self._linear = LinearSolver(
            "auto", model.mesh.dimension, functools.partial(linear_prolongation, model.mesh, model.held)
        )
        self._inverse = functools.lru_cache(maxsize=1)(self._prepared)

    def _state(self, row: int) -> tuple[float, Array]:
        witness = self._witness
        nodes = [witness.history[f"{name}.temperature"][row] for name in witness.nodes]
        return float(witness.history["time"][row]), np.append(witness.temperatures[row], nodes)

    def _prepared(self, row: int) -> Inverse:
        time, values = self._state(row)
        return self._linear.prepare(self._system.jacobian(time, values, 1 / time if time else 0.0))

    def of(self, row: int, goals: Sequence[tuple[Figure, int, float]]) -> Array:
        system, model, (time, values) = self._system, self._witness.model, self._state(row)
        heat, held = np.zeros((2, len(values)))
        for figure, index, weight in goals:
            if figure.kind == "probes":
                heat[: system.size] += (
                    weight * probe_weights(model.mesh, {"": model.problem.probes[figure.name]}).toarray()[0]
                )
            elif figure.kind == "regions":
                own = model.mesh.cell_nodes(figure.cells[[index]])
                heat[own[values[own].argmax()]] += weight
            elif figure.kind == "nodes":
                heat[system.size + model.network.names.index(figure.name)] += weight
            elif figure.kind == "contacts":
                interface = model.interface
                is_own = np.array([joint.contact == figure.name for joint in model.joints])[interface.joints]
                conductances = interface.conductances(values[: system.size])
                heat[: system.size] += (is_own * interface.signs * conductances) @ interface.jump
            elif figure.name in model.fixed.functions:
                held[model.mesh.face_nodes(model.faces[figure.name])] = 1.0
                heat += (system.rate(time, values + NUDGE * held).net - system.rate(time, values).net) / NUDGE
            else:
                heat[: system.size] += model.surfaces[figure.name].load(1.0)
        heat[system.fixed] = 0.0
        return (held + self._inverse(row).solve(heat, ADJOINT_ACCURACY))[: system.size]


def _energies(witness: HeatSolution, temperatures: Array, field: Array, order: int) -> Array:
    """By cell, of the field's surplus."""
    own, found = surplus(witness.mesh, field, order), np.zeros(witness.mesh.cell_count)
    for term in witness.model.conduction:
        densities = term.conductances(temperatures, term.domain.gradient(own))
        found += np.bincount(term.domain.point_cells, term.domain.weights * densities, len(found))
    return found


def _by_axis(mesh: Mesh, field: Array, order: int) -> Array:
    """By cell and axis, the energy of the differences that the order cannot follow, up to a factor."""
    (block,) = mesh.blocks
    grid = field[block.nodes[:, np.lexsort(np.rint(3 * block.shape.nodes).T[::-1])]].reshape(
        -1, *[4] * block.shape.dimension
    )
    lengths = np.linalg.norm(np.diff(mesh.points[edges_by_axis(mesh)], axis=3)[:, :, :, 0], axis=3).mean(axis=2)
    squares = [
        (np.diff(grid, order + 1, axis) ** 2).reshape(len(block), -1).sum(axis=1) for axis in range(1, grid.ndim)
    ]
    return np.column_stack(squares) / lengths**2
