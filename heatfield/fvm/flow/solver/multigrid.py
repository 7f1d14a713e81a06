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
from heatfield.solvers.linear.cycle import VCycle
from heatfield.solvers.linear.krylov import gmres

RELAXATION = 0.8  # of the velocities. It sets only how well a sweep smooths, never the answer
# A sweep works in slabs. They are fixed, so that results do not depend on the number of threads.
SLAB_NODES = 8_000
MOST_SLABS = 8

COLOURS = 3  # along each axis: nodes that far apart share no equation of the hybrid scheme
LEAF = 12  # nodes, below which a block is not dissected further
PIVOT_THRESHOLD = 1e-6  # leaving the diagonal spoils the order, so only a pressure's zero does

# The work to factorise a grid is its cells, times those in a cut across it.
CHEAP = 2e4
AFFORDABLE = 6e4
LONGEST = 2  # times the narrowest passage: along longer cells, nothing smooths the pressure
SMALLEST_GAIN = 0.8  # a level that keeps more of the cells is not worth having

# The size of GMRES's basis.
BASIS_BYTES = 300e6
FEWEST_VECTORS = 12
MOST_VECTORS = 80


class Smoother:
    """A sweep of SIMPLEC (Van Doormaal and Raithby, 1984), with incomplete factors for each of its solves.

    It serves the derivative at `point`, in a step whose `shift` is one over its length.
    """

    def __init__(self, equations: Equations, point: Point, shift: float) -> None:
        self._equations = equations
        lattice = equations.lattice
        density = equations.problem.fluid.density
        count = 2 ** int(np.log2(np.clip(lattice.size / SLAB_NODES, 1, MOST_SLABS)))
        self._slabs = np.linspace(0, lattice.shape[0], count + 1).astype(np.int64) * lattice.strides[0]
        self._links = np.zeros(equations.areas.shape, np.float32)
        self._factors = list[tuple[object, ...]]()
        pace = shift + _coupling_rate(equations, point.values) * equations.layout.is_fluid
        for row, field in enumerate(equations.fields):
            flows = equations.carrying(field, point.flows)
            free = equations.free[row]
            stencil = lattice.shape, equations.shift(field), field.carried
            sums, to_dirichlet = kernels.upwind_sums(flows, field.links, free, *stencil)
            excess = pace * field.capacities * free
            if field.staggered is not None:
                excess += sums * (1 / RELAXATION - 1)
                if lattice.axisymmetric and row == 0:
                    excess += equations.hoop_links
                self._links[row] = ratio(density * equations.areas[row] ** 2 * free, excess + to_dirichlet)
            self._add_factors(sums + excess, flows, field.links, *stencil)
        stencil = lattice.shape, 0, 0.0
        sums, _ = kernels.upwind_sums(point.flows, self._links, equations.free[PRESSURE], *stencil)
        self._add_factors(sums, point.flows, self._links, *stencil)

    def _add_factors(self, diagonal: Array, *matrix: object) -> None:
        self._factors.append((kernels.incomplete_pivots(diagonal, *matrix, self._slabs), *matrix, self._slabs))

    def __call__(self, residual: Array) -> Array:
        equations = self._equations
        change = np.empty_like(residual)
        geometry = equations.areas, equations.problem.fluid.density
        for row, factors in enumerate(self._factors[:-1]):
            kernels.incomplete_solve(change[row], residual[row], *factors)
        surplus = residual[PRESSURE].copy()
        kernels.add_inflow(surplus, change, *geometry, equations.free[PRESSURE], equations.lattice.shape)
        kernels.incomplete_solve(change[PRESSURE], surplus, *self._factors[-1])
        kernels.add_push(change, change[PRESSURE], self._links, *geometry, equations.lattice.shape)
        return change


def _coupling_rate(equations: Equations, values: Array) -> Array:
    """Return how fast buoyancy and spin couple the fields, in 1/s. A sweep must not reach further in time."""
    lattice = equations.lattice
    squares = np.zeros(equations.lattice.size)
    if lift := np.linalg.norm(equations.problem.buoyancy):
        for axis in lattice.axes:
            spans = lattice.along(axis, lattice.centres[axis] - np.roll(lattice.centres[axis], 1))
            slopes = np.abs(ratio(values[TEMPERATURE] - lattice.before(values[TEMPERATURE], axis), spans))
            slopes *= equations.free[axis]
            squares = np.maximum(squares, lift * np.maximum(slopes, lattice.after(slopes, axis)))
    return np.sqrt(squares + (4 * values[SWIRL] ** 2 if equations.problem.swirls else 0.0))


class Factoriser:
    """Factorises the coarsest grid. Call it with a point and a shift, to solve with the hybrid scheme's matrix."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        lattice = equations.lattice
        self._free = equations.free.copy()
        for cells in equations.layout.sealed:
            self._free[PRESSURE, cells[-1]] = False
        nodes = np.concatenate(list(_dissected(np.arange(lattice.size).reshape(lattice.shape))))
        order = (nodes[:, None] + lattice.size * np.arange(len(self._free))).ravel()
        self._unknowns = order[self._free.ravel()[order]]
        self._numbers = np.zeros(self._free.shape, np.int32)
        self._numbers.ravel()[self._unknowns] = np.arange(len(self._unknowns))
        indices = np.unravel_index(np.arange(lattice.size), lattice.shape)
        self._offsets = [
            np.sum([((colour[i] - indices[i] + 1) % COLOURS - 1) * lattice.strides[i] for i in lattice.axes], axis=0)
            for colour in itertools.product(range(COLOURS), repeat=equations.dimension)
        ]

    def _matrix(self, point: Point, shift: float) -> csr_array:
        """Return the matrix by probing: one product finds the columns of all the nodes of one colour."""
        equations = self._equations
        numbers = self._numbers
        diagonal = np.arange(len(self._unknowns))
        entries: list[tuple[Array, Array, Array]] = [
            (diagonal, diagonal, shift * equations.conserved(1.0 * self._free).ravel()[self._unknowns])
        ]
        for offsets, (row, free) in itertools.product(self._offsets, enumerate(self._free)):
            change = equations.zeros()
            net = equations.zeros()
            change[row] = free & (offsets == 0)
            equations.add_change_of_rhs(net, point, change, is_local=True)
            rows, nodes = np.nonzero((net != 0) & self._free)
            entries.append((numbers[rows, nodes], numbers[row, nodes + offsets[nodes]], -net[rows, nodes]))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return csr_array(coo_array((values, (rows, columns)), shape=(len(diagonal),) * 2))

    def __call__(self, point: Point, shift: float) -> Callable[[Array], Array]:
        matrix = self._matrix(self._equations.point(point.values, is_rough=True), shift)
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
    """Yield the nodes by nested dissection (George, 1973): each half, and then the plane between them."""
    axis = int(np.argmax(nodes.shape))
    if nodes.size <= LEAF or nodes.shape[axis] < 3:
        yield nodes.ravel()
        return
    first, plane, second = np.split(nodes, [nodes.shape[axis] // 2, nodes.shape[axis] // 2 + 1], axis)
    yield from _dissected(first)
    yield from _dissected(second)
    yield plane.ravel()


@dataclass(frozen=True)
class Hierarchy:
    """The equations from the finest grid to the coarsest, and the transfer from each to the next."""

    levels: list[Equations]
    transfers: list[Transfer]
    factorise: Factoriser

    @classmethod
    def under(cls, finest: Equations) -> "Hierarchy":
        problem = finest.problem
        levels = [finest]
        transfers = []
        lines = lines_of(problem.boundaries, problem.regions, finest.dimension)
        longest = LONGEST * finest.layout.narrowest
        while coarse := _next_grid(levels[-1].lattice.grid, lines, longest):
            levels.append(Equations(problem, coarse, finest.transient))
            transfers.append(Transfer(levels[-2], levels[-1], lines))
        return cls(levels, transfers, Factoriser(levels[-1]))

    def __getitem__(self, depth: int) -> "Hierarchy":
        """Return the hierarchy from this level down."""
        return Hierarchy(self.levels[depth:], self.transfers[depth:], self.factorise)


def _next_grid(grid: Grid, lines: Sequence[Array], widest: float) -> Grid | None:
    """Return the next coarser grid, or None to factorise this one. Only a large one is coarsened in poorer ways."""
    cells = math.prod(grid.shape)
    work = cells**2 / max(grid.shape)
    tries = []
    if work > CHEAP:
        tries.append((widest, 2))
    if work > AFFORDABLE:
        tries += [(np.inf, 2), (np.inf, 1)]
    grids = (coarsened(grid, lines, widest=span, fewest=fewest) for span, fewest in tries)
    return next((each for each in grids if math.prod(each.shape) <= SMALLEST_GAIN * cells), None)


class _Operator:
    """shift · dH/du − dF/du on one grid, at a point. It is applied, and never stored."""

    def __init__(self, equations: Equations, point: Point, shift: float) -> None:
        self._equations = equations
        self.move_to(point, shift)

    def move_to(self, point: Point, shift: float) -> None:
        self._point = point
        self._shift = shift

    def residual(self, change: Array, rhs: Array | None = None) -> Array:
        """Return the right-hand side, less the operator times a change."""
        residual = self._equations.zeros() if rhs is None else rhs.copy()
        if self._shift:
            for row, field in enumerate(self._equations.fields):
                residual[row] -= self._shift * field.capacities * change[row]
        self._equations.add_change_of_rhs(residual, self._point, change)
        return residual


@dataclass(frozen=True)
class _Level:
    operator: _Operator
    smoother: Smoother
    transfer: Transfer

    def presmooth(self, rhs: Array) -> tuple[Array, Array]:
        correction = self.smoother(rhs)
        return correction, self.operator.residual(correction, rhs)

    def restrict(self, residual: Array) -> Array:
        return self.transfer.summed(residual)

    def add_prolonged(self, correction: Array, coarse: Array) -> None:
        self.transfer.add_refined(correction, coarse)

    def postsmooth(self, rhs: Array, correction: Array) -> Array:
        correction += self.smoother(self.operator.residual(correction, rhs))
        return correction


class Linearised:
    """shift · dH/du − dF/du at a point, with what it takes to invert that. `cycles` counts the work."""

    def __init__(self, hierarchy: Hierarchy, point: Point, time: float, shift: float) -> None:
        self.cycles = 0
        self._finest = operator = _Operator(hierarchy.levels[0], point, shift)
        levels = []
        for (fine, coarse), transfer in zip(itertools.pairwise(hierarchy.levels), hierarchy.transfers, strict=True):
            levels.append(_Level(operator, Smoother(fine, point, shift), transfer))
            point = coarse.point(coarse.apply_dirichlet(transfer.averaged(point.values), time), is_rough=True)
            operator = _Operator(coarse, point, shift)
        self._cycle = VCycle(levels, hierarchy.factorise(point, shift))

    def move_to(self, point: Point, shift: float) -> None:
        """Move the finest operator. The smoothers and the coarse grids stay as they were, and serve nearby."""
        self._finest.move_to(point, shift)

    def roughly(self, rhs: Array) -> Array:
        """Return the solution that one V-cycle gives."""
        self.cycles += 1
        return self._cycle(rhs)

    def solve(self, rough: Array, scales: Array, relative: float, limit: int) -> tuple[Array, float]:
        """Return the solution, and the share of its error that is left.

        `rough` is `roughly` of the right-hand side. Each row is measured against its scale.
        """

        def preconditioned(vector: Array) -> Array:
            return (self.roughly(self._finest.residual(vector.reshape(rough.shape) * scales)) / -scales).ravel()

        restart = int(np.clip(BASIS_BYTES / (4 * rough.size), FEWEST_VECTORS, MOST_VECTORS))
        solution, left = gmres(preconditioned, (rough / scales).ravel(), relative, limit, restart)
        return solution.reshape(rough.shape) * scales, left
