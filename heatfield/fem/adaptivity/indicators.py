"""Which cells the errors come from: the dual-weighted residual (Becker and Rannacher, 2001).

A cell's share is the energy of the temperature's surplus there, times that of an adjoint's: the quantity's response to
heat that is put in at each place.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.fem.adaptivity.estimate import Estimate
from heatfield.fem.adaptivity.quantities import SAFETY, QuantityOfInterest
from heatfield.fem.adaptivity.surplus import surplus
from heatfield.fem.assembly.prolongation import linear_prolongation
from heatfield.fem.readings import probe_weights
from heatfield.fem.solve import HeatSolution
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.refinement.slicing import edges_by_axis, is_sliceable
from heatfield.geometry.shapes import MOST_FACES
from heatfield.solvers.linear.inverse import Inverse, LinearSolver

WORTH_IT = 0.4  # of the accuracy: a quantity that errs by less asks for nothing
OVERSHOOT = 0.2  # of the accuracy
ADJOINT_ACCURACY = 3e-3  # it only steers
NUDGE = 1e-3  # K
EARLIER = 4  # frames before a quantity's own, whose errors it has inherited

Goal = tuple[QuantityOfInterest, int, float]  # a quantity, the index of one of its entries, and that entry's error


@dataclass(frozen=True)
class Indicators:
    """For each cell, in kelvin: the `errors` that arise there, and what a maximum has `missed` between its nodes.

    Where the mesh can be sliced, `along` shares a cell's error among its axes.
    """

    errors: Array
    missed: Array
    along: Array | None


def indicators(
    estimate: Estimate, quantities: Sequence[QuantityOfInterest], accuracy: float, order: int, count: int
) -> Indicators:
    """Return those of the first `count` cells. Any others are skins, which count towards the cells under them."""
    reference_solution = estimate.reference_solution
    mesh = reference_solution.mesh
    errors = np.zeros(reference_solution.mesh.cell_count)
    missed = np.zeros(reference_solution.mesh.cell_count)
    solid = Mesh(mesh.points, mesh.blocks[:1]) if len(mesh.blocks[0]) == count else mesh
    along = np.zeros((count, solid.blocks[0].shape.dimension)) if is_sliceable(solid) else None
    for quantity in quantities:
        np.maximum.at(missed, quantity.cells, quantity.missed)
    adjoints = _Adjoints(reference_solution)
    errors += _overshoots(estimate.solution, quantities, accuracy)
    for row, goals, error in _goals(quantities, accuracy):
        first_solved = 1 if reference_solution.model.transient else 0
        frames = np.unique(np.linspace(first_solved, row, EARLIER + 1).round().astype(int)).tolist()
        shares = [1.0 if frame == row else 1 / EARLIER for frame in frames]
        fields = [reference_solution.temperatures[frame] for frame in frames]
        adjoint = adjoints.of(row, goals)
        energies = sum(
            share * _energies(reference_solution, field, field, order)
            for share, field in zip(shares, fields, strict=True)
        )
        products = np.sqrt(energies * _energies(reference_solution, fields[-1], adjoint, order))
        if not products.sum() > 0:
            products = np.ones(mesh.cell_count)
        products *= error / products.sum()
        errors += products
        if along is not None:
            primal = sum(share * _by_axis(solid, field, order) for share, field in zip(shares, fields, strict=True))
            dual = _by_axis(solid, adjoint, order)
            both = np.sqrt(primal * (dual + 0.01 * dual.sum(axis=1, keepdims=True))) + 1e-300
            along += products[:count, None] * both / both.sum(axis=1, keepdims=True)
    if along is not None:
        bends = _by_axis(solid, reference_solution.temperatures[-1], 1)
        along = np.where(missed[:count, None] > errors[:count, None], bends, along) + 1e-300
        along /= along.sum(axis=1, keepdims=True)
    for side in range(2):
        under = reference_solution.model.layout.exterior.mesh.opposite[
            np.arange(count, mesh.cell_count) * MOST_FACES + side
        ]
        np.add.at(errors, under[under >= 0] // MOST_FACES, errors[count:][under >= 0])
        np.maximum.at(missed, under[under >= 0] // MOST_FACES, missed[count:][under >= 0])
    return Indicators(errors[:count], missed[:count], along)


def _overshoots(solution: HeatSolution, quantities: Sequence[QuantityOfInterest], accuracy: float) -> Array:
    """Share the error of each region's maximum out over the cells whose nodes rise above the reference maximum.

    A maximum may be spread over a whole surface. The adjoint looks at one point of it, and the next would then be
    worst.
    """
    mesh = solution.mesh
    errors = np.zeros(mesh.cell_count)
    for quantity in quantities:
        index = int(quantity.kelvins.argmax())
        if quantity.kind != "regions" or quantity.is_peak or not quantity.kelvins[index] > accuracy:
            continue
        field = solution.temperatures[index + 1 if solution.model.transient else index]
        overshoots = np.zeros(mesh.cell_count)
        for block, cells in mesh.cell_blocks(solution.model.layout.regions[quantity.name].whole):
            overshoots[cells] = field[block.nodes].max(axis=1) - quantity.finer[index]
        overshoots[overshoots <= OVERSHOOT * accuracy] = 0.0
        errors += quantity.kelvins[index] * overshoots / max(overshoots.sum(), 1e-300)
    return errors


def _goals(quantities: Sequence[QuantityOfInterest], accuracy: float) -> list[tuple[int, list[Goal], float]]:
    """Return the sets of goals that one adjoint serves, each with its frame and its worst error.

    Temperatures go together, as more heat warms them all. Flows could cancel, so only the worst is taken. Each kind
    is looked at when it is worst, and when it first fails.
    """
    goals = []
    for is_flow in (False, True):
        entries: list[Goal] = []
        for quantity in quantities:
            if quantity.is_flow == is_flow:
                of_mesh = quantity.kelvins - SAFETY * (quantity.missed + quantity.in_time / quantity.per_kelvin)
                entries += [
                    (quantity, i, float(error)) for i, error in enumerate(of_mesh) if error > WORTH_IT * accuracy
                ]
        if not entries:
            continue
        worst = max(entries, key=lambda entry: entry[2])
        failing = [int(quantity.rows[index]) for quantity, index, error in entries if error > accuracy]
        for row in {int(worst[0].rows[worst[1]]), *sorted(failing)[:1], *sorted(failing)[-1:]}:
            in_frame = [entry for entry in entries if entry[0].rows[entry[1]] == row]
            in_frame.sort(key=lambda entry: -entry[2])
            goals.append((row, in_frame[:1] if is_flow else in_frame, in_frame[0][2]))
    return goals


class _Adjoints:
    """Solves the adjoint problems.

    The Jacobian is nearly symmetric, so it stands for its transpose. In a transient, one implicit step spans the past.
    """

    def __init__(self, reference_solution: HeatSolution) -> None:
        assert reference_solution.system is not None
        self._reference_solution = reference_solution
        self._system = reference_solution.system
        model = reference_solution.model
        self._linear = LinearSolver(
            "auto", model.mesh.dimension, functools.partial(linear_prolongation, model.mesh, model.dirichlet_dofs)
        )
        self._inverse = functools.lru_cache(maxsize=1)(self._prepared)

    def _state(self, row: int) -> tuple[float, Array]:
        reference_solution = self._reference_solution
        nodes = [reference_solution.history[f"{name}.temperature"][row] for name in reference_solution.nodes]
        return float(reference_solution.history["time"][row]), np.append(reference_solution.temperatures[row], nodes)

    def _prepared(self, row: int) -> Inverse:
        time, values = self._state(row)
        return self._linear.prepare(self._system.jacobian(time, values, 1 / time if time else 0.0))

    def of(self, row: int, goals: Sequence[Goal]) -> Array:
        system = self._system
        model = self._reference_solution.model
        time, values = self._state(row)
        heat, dirichlet_values = np.zeros((2, len(values)))
        for quantity, index, weight in goals:
            if quantity.kind == "probes":
                probe = {"": model.problem.probes[quantity.name]}
                heat[: system.size] += weight * probe_weights(model.mesh, probe).toarray()[0]
            elif quantity.kind == "regions":
                nodes = model.mesh.cell_nodes(quantity.cells[[index]])
                heat[nodes[values[nodes].argmax()]] += weight
            elif quantity.kind == "nodes":
                heat[system.size + model.network.names.index(quantity.name)] += weight
            elif quantity.kind == "contacts":
                interface = model.interface
                in_contact = np.array([joint.contact == quantity.name for joint in model.joints])[interface.joints]
                conductances = interface.conductances(values[: system.size])
                heat[: system.size] += (in_contact * interface.signs * conductances) @ interface.jump
            elif quantity.name in model.dirichlet.functions:
                dirichlet_values[model.mesh.face_nodes(model.faces[quantity.name])] = 1.0
                heat += (system.rhs(time, values + NUDGE * dirichlet_values).net - system.rhs(time, values).net) / NUDGE
            else:
                heat[: system.size] += model.surfaces[quantity.name].load(1.0)
        heat[system.dirichlet] = 0.0
        return (dirichlet_values + self._inverse(row).solve(heat, ADJOINT_ACCURACY))[: system.size]


def _energies(reference_solution: HeatSolution, temperatures: Array, field: Array, order: int) -> Array:
    """Return, by cell, the energy of the field's surplus."""
    excess = surplus(reference_solution.mesh, field, order)
    energies = np.zeros(reference_solution.mesh.cell_count)
    for term in reference_solution.model.conduction:
        densities = term.conductances(temperatures, term.domain.gradient(excess))
        energies += np.bincount(term.domain.point_cells, term.domain.weights * densities, len(energies))
    return energies


def _by_axis(mesh: Mesh, field: Array, order: int) -> Array:
    """Return, by cell and axis, the energy of the differences that the order cannot follow, up to a factor."""
    (block,) = mesh.blocks
    in_order = np.lexsort(np.rint(3 * block.shape.nodes).T[::-1])
    grid = field[block.nodes[:, in_order]].reshape(-1, *[4] * block.shape.dimension)
    lengths = np.linalg.norm(np.diff(mesh.points[edges_by_axis(mesh)], axis=3)[:, :, :, 0], axis=3).mean(axis=2)
    squares = [
        (np.diff(grid, order + 1, axis) ** 2).reshape(len(block), -1).sum(axis=1) for axis in range(1, grid.ndim)
    ]
    return np.column_stack(squares) / lengths**2
