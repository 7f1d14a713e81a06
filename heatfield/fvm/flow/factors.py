"""Factorise the linearised flow equations of the coarsest grid."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError
from heatfield.fvm.flow.equations import Equations, Point
from heatfield.fvm.flow.loads import PRESSURE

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
