"""Solve the linearised flow equations: GMRES, with a multigrid cycle over all the fields together."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError
from heatfield.fvm.flow.discretisation import kernels
from heatfield.fvm.flow.discretisation.equations import Equations, Point
from heatfield.fvm.flow.discretisation.grids import lines_of
from heatfield.fvm.flow.discretisation.lattice import ratio
from heatfield.fvm.flow.discretisation.loads import PRESSURE, SWIRL, TEMPERATURE
from heatfield.fvm.flow.solver.coarsening import Transfer, coarsened
from heatfield.fvm.grid import Grid
from heatfield.solvers.linear.krylov import gmres

# A sweep of SIMPLEC (Van Doormaal and Raithby), with incomplete factors for each of its solves.

RELAXATION = 0.8  # of the velocities. It sets only how well a sweep smooths, never the answer
SLAB_NODES, MOST_SLABS = 8_000, 8  # slabs are fixed, so that results do not depend on the number of threads


class Smoother:
    """For the derivative at `point`, in a step whose `weight` is one over its length."""

    def __init__(self, equations: Equations, point: Point, weight: float) -> None:
        self._equations, lattice, density = equations, equations.lattice, equations.problem.fluid.density
        count = 2 ** int(np.log2(np.clip(lattice.size / SLAB_NODES, 1, MOST_SLABS)))
        self._slabs = np.linspace(0, lattice.shape[0], count + 1).astype(np.int64) * lattice.strides[0]
        self._links, self._factors = np.zeros(equations.areas.shape, np.float32), list[tuple[object, ...]]()
        pace = weight + _coupling_rate(equations, point.values) * equations.layout.is_fluid
        for row, field in enumerate(equations.fields):
            flows, free = equations.carrying(field, point.flows), equations.free[row]
            stencil = lattice.shape, equations.shift(field), field.carried
            sums, held = kernels.upwind_sums(flows, field.links, free, *stencil)
            excess = pace * field.capacities * free
            if field.staggered is not None:
                excess += sums * (1 / RELAXATION - 1)
                excess += equations.hoop_links if lattice.axisymmetric and row == 0 else 0.0
                self._links[row] = ratio(density * equations.areas[row] ** 2 * free, excess + held)
            self._add_factors(sums + excess, flows, field.links, *stencil)
        stencil = lattice.shape, 0, 0.0
        sums, _ = kernels.upwind_sums(point.flows, self._links, equations.free[PRESSURE], *stencil)
        self._add_factors(sums, point.flows, self._links, *stencil)

    def _add_factors(self, diagonal: Array, *matrix: object) -> None:
        self._factors.append((kernels.incomplete_pivots(diagonal, *matrix, self._slabs), *matrix, self._slabs))

    def __call__(self, residual: Array) -> Array:
        equations, change = self._equations, np.empty_like(residual)
        geometry = equations.areas, equations.problem.fluid.density
        for row, factors in enumerate(self._factors[:-1]):
            kernels.incomplete_solve(change[row], residual[row], *factors)
        surplus = residual[PRESSURE].copy()
        kernels.add_inflow(surplus, change, *geometry, equations.free[PRESSURE], equations.lattice.shape)
        kernels.incomplete_solve(change[PRESSURE], surplus, *self._factors[-1])
        kernels.add_push(change, change[PRESSURE], self._links, *geometry, equations.lattice.shape)
        return change


def _coupling_rate(equations: Equations, values: Array) -> Array:
    """How fast the fields drive each other, by buoyancy and by spin, in 1/s. A sweep must not reach further in time."""
    lattice, squares = equations.lattice, np.zeros(equations.lattice.size)
    if lift := np.linalg.norm(equations.problem.buoyancy):
        for axis in lattice.axes:
            spans = lattice.along(axis, lattice.centres[axis] - np.roll(lattice.centres[axis], 1))
            slopes = np.abs(ratio(values[TEMPERATURE] - lattice.before(values[TEMPERATURE], axis), spans))
            slopes *= equations.free[axis]
            squares = np.maximum(squares, lift * np.maximum(slopes, lattice.after(slopes, axis)))
    return np.sqrt(squares + (4 * values[SWIRL] ** 2 if equations.problem.swirls else 0.0))


# Factorise the linearised flow equations of the coarsest grid.

COLOURS = 3  # along each axis: nodes that far apart share no equation of the hybrid scheme
LEAF = 12  # nodes, below which a block is not dissected further
PIVOT_THRESHOLD = 1e-6  # leaving the diagonal spoils the order, so only a pressure's zero does


class Factoriser:
    """Call it with a point and a weight, for the factors of the hybrid scheme's matrix there."""

    def __init__(self, equations: Equations) -> None:
        self._equations, lattice, self._free = equations, equations.lattice, equations.free.copy()
        for cells in equations.layout.sealed:
            self._free[PRESSURE, cells[-1]] = False
        nodes = np.concatenate(list(_dissected(np.arange(lattice.size).reshape(lattice.shape))))
        order = (nodes[:, None] + lattice.size * np.arange(len(self._free))).ravel()
        self._unknowns, self._numbers = order[self._free.ravel()[order]], np.zeros(self._free.shape, np.int32)
        self._numbers.ravel()[self._unknowns] = np.arange(len(self._unknowns))
        indices = np.unravel_index(np.arange(lattice.size), lattice.shape)
        self._offsets = [
            np.sum([((colour[i] - indices[i] + 1) % COLOURS - 1) * lattice.strides[i] for i in lattice.axes], axis=0)
            for colour in itertools.product(range(COLOURS), repeat=equations.dimension)
        ]

    def _matrix(self, point: Point, weight: float) -> csr_array:
        """One product finds the columns of all the nodes of one colour."""
        equations, numbers, diagonal = self._equations, self._numbers, np.arange(len(self._unknowns))
        entries: list[tuple[Array, Array, Array]] = [
            (diagonal, diagonal, weight * equations.content(1.0 * self._free).ravel()[self._unknowns])
        ]
        for offsets, (row, free) in itertools.product(self._offsets, enumerate(self._free)):
            change, net = equations.zeros(), equations.zeros()
            change[row] = free & (offsets == 0)
            equations.add_change_of_rate(net, point, change, is_local=True)
            rows, nodes = np.nonzero((net != 0) & self._free)
            entries.append((numbers[rows, nodes], numbers[row, nodes + offsets[nodes]], -net[rows, nodes]))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return csr_array(coo_array((values, (rows, columns)), shape=(len(diagonal),) * 2))

    def __call__(self, point: Point, weight: float) -> Callable[[Array], Array]:
        matrix = self._matrix(self._equations.point(point.values, is_rough=True), weight)
        # The rows are in different units, which would mislead the choice of pivots.
        scales = 1 / np.maximum(abs(matrix).sum(axis=1), np.finfo(float).tiny)
        try:
            factors = splu(
                csc_array(diags_array(scales) @ matrix),
                "NATURAL",
                PIVOT_THRESHOLD,
                relax=1,
                panel_size=8,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise ConvergenceError("The flow's equations are singular: they have no unique solution.") from None

        def solve(rhs: Array) -> Array:
            solution = np.zeros_like(rhs)
            solution.ravel()[self._unknowns] = factors.solve(scales * rhs.ravel()[self._unknowns])
            return solution

        return solve


def _dissected(nodes: Array) -> Iterator[Array]:
    """George's nested dissection: each half, and then the plane between them."""
    axis = int(np.argmax(nodes.shape))
    if nodes.size <= LEAF or nodes.shape[axis] < 3:
        yield nodes.ravel()
        return
    first, plane, second = np.split(nodes, [nodes.shape[axis] // 2, nodes.shape[axis] // 2 + 1], axis)
    yield from _dissected(first)
    yield from _dissected(second)
    yield plane.ravel()


# Solve the linearised flow equations: GMRES, with a multigrid cycle over all the fields together.

CHEAP, AFFORDABLE = 2e4, 6e4  # to factorise: the cells, times those in a cut across them
LONGEST = 2  # times the narrowest passage: along longer cells, nothing smooths the pressure
SMALLEST_GAIN = 0.8  # a level that keeps more of the cells is not worth having
BASIS_BYTES, FEWEST_VECTORS, MOST_VECTORS = 300e6, 12, 80


@dataclass(frozen=True)
class Hierarchy:
    """The equations from the finest grid to the coarsest, and the transfer from each to the next."""

    levels: list[Equations]
    transfers: list[Transfer]
    factorise: Factoriser

    @classmethod
    def under(cls, finest: Equations) -> "Hierarchy":
        problem, levels, transfers = finest.problem, [finest], []
        lines = lines_of(problem.boundaries, problem.regions, finest.dimension)
        longest = LONGEST * finest.layout.narrowest
        while coarse := _next_grid(levels[-1].lattice.grid, lines, longest):
            levels.append(Equations(problem, coarse, finest.transient))
            transfers.append(Transfer(levels[-2], levels[-1], lines))
        return cls(levels, transfers, Factoriser(levels[-1]))

    def __getitem__(self, depth: int) -> "Hierarchy":
        """From this level down."""
        return Hierarchy(self.levels[depth:], self.transfers[depth:], self.factorise)


def _next_grid(grid: Grid, lines: Sequence[Array], widest: float) -> Grid | None:
    """None if this one is to be factorised. Only one that is too large for that is coarsened in poorer ways."""
    cells = math.prod(grid.shape)
    work = cells**2 / max(grid.shape)
    tries = [(widest, 2)] * (work > CHEAP) + [(np.inf, 2), (np.inf, 1)] * (work > AFFORDABLE)
    grids = (coarsened(grid, lines, widest=span, fewest=fewest) for span, fewest in tries)
    return next((each for each in grids if math.prod(each.shape) <= SMALLEST_GAIN * cells), None)


class Linearised:
    """weight · dH/du − dF/du at a point, with what it takes to invert that. `cycles` counts the work."""

    def __init__(self, hierarchy: Hierarchy, point: Point, time: float, weight: float) -> None:
        self._levels, self._transfers, self.cycles = hierarchy.levels, hierarchy.transfers, 0
        self._points, self._weights = [point], [weight] * len(self._levels)
        for level, transfer in zip(self._levels[1:], self._transfers, strict=True):
            self._points.append(
                level.point(level.hold(transfer.averaged(self._points[-1].values), time), is_rough=True)
            )
        self._smoothers = [Smoother(*pair, weight) for pair in zip(self._levels[:-1], self._points, strict=False)]
        self._factors = hierarchy.factorise(self._points[-1], weight)

    def move_to(self, point: Point, weight: float) -> None:
        """The cycle stays that of the first point, and serves nearby."""
        self._points[0], self._weights[0] = point, weight

    def left_by(self, change: Array, rhs: Array | None = None, depth: int = 0) -> Array:
        """The right-hand side, less the matrix times a change."""
        level = self._levels[depth]
        left = level.zeros() if rhs is None else rhs.copy()
        for row, field in enumerate(level.fields if self._weights[depth] else ()):
            left[row] -= self._weights[depth] * field.capacities * change[row]
        level.add_change_of_rate(left, self._points[depth], change)
        return left

    def roughly(self, rhs: Array, depth: int = 0) -> Array:
        """One V-cycle."""
        self.cycles += not depth
        if depth == len(self._smoothers):
            return self._factors(rhs)
        smooth, transfer = self._smoothers[depth], self._transfers[depth]
        change = smooth(rhs)
        transfer.add_refined(change, self.roughly(transfer.summed(self.left_by(change, rhs, depth)), depth + 1))
        change += smooth(self.left_by(change, rhs, depth))
        return change

    def solve(self, rough: Array, scales: Array, relative: float, limit: int) -> tuple[Array, float]:
        """From `roughly` of the right-hand side: the solution, and the share of its error that is left.

        Each row is measured against its scale.
        """

        def preconditioned(vector: Array) -> Array:
            return (self.roughly(self.left_by(vector.reshape(rough.shape) * scales)) / -scales).ravel()

        restart = int(np.clip(BASIS_BYTES / (4 * rough.size), FEWEST_VECTORS, MOST_VECTORS))
        solution, left = gmres(preconditioned, (rough / scales).ravel(), relative, limit, restart)
        return solution.reshape(rough.shape) * scales, left
