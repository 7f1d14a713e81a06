"""Smoothed-aggregation multigrid, the preconditioner for diffusion."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.solvers.linear.cycle import VCycle
from heatfield.solvers.linear.direct import factorise
from heatfield.solvers.linear.kernels import as_csr, multiply, triple_product
from heatfield.solvers.linear.smoothing import Smoother

COARSEST = 1000  # unknowns; the factors of more are so full that solving with them slows each cycle
STALLED = 0.9  # a level that keeps this share of the unknowns is not worth having
STRONG = 0.25  # of a row's strongest coupling, as Ruge and Stüben chose


class _Level:
    def __init__(self, matrix: csr_array, prolongation: csr_array) -> None:
        self.smoother = Smoother(matrix)
        self.prolongation = prolongation
        self.restriction = as_csr(prolongation.T)

    def presmooth(self, rhs: Array) -> tuple[Array, Array]:
        return self.smoother.down(rhs)

    def restrict(self, residual: Array) -> Array:
        return multiply(self.restriction, residual)

    def add_prolonged(self, correction: Array, coarse: Array) -> None:
        correction += multiply(self.prolongation, coarse)

    def postsmooth(self, rhs: Array, correction: Array) -> Array:
        return self.smoother.up(rhs, correction)


class Multigrid(VCycle):
    """Galerkin coarse levels, Gauss–Seidel forward on the way down and backward on the way up.

    `prolongations` are used first (quadratic to linear elements, or all those of an earlier, similar matrix);
    smoothed aggregation makes the rest.
    """

    def __init__(self, matrix: csr_array, prolongations: Sequence[csr_array] = ()) -> None:
        levels: list[_Level] = []
        pending = list(prolongations)
        while pending or matrix.shape[0] > COARSEST:
            prolongation = pending.pop(0) if pending else _aggregate(matrix)
            if not 0 < prolongation.shape[1] < STALLED * matrix.shape[0]:
                break
            level = _Level(matrix, prolongation)
            levels.append(level)
            matrix = triple_product(level.restriction, matrix, prolongation)
        super().__init__(levels, factorise(matrix).solve)
        self.prolongations = [level.prolongation for level in levels]


def _aggregate(matrix: csr_array) -> csr_array:
    """Return a prolongation by smoothed aggregation (Vaněk, Mandel and Brezina, 1996).

    Only strong negative couplings join, so that the aggregates follow thin parts.
    """
    from pyamg.aggregation import standard_aggregation
    from pyamg.strength import classical_strength_of_connection

    symmetric = as_csr((matrix + matrix.T) / 2)
    strong = classical_strength_of_connection(symmetric, theta=STRONG, norm="min")
    aggregates = as_csr(standard_aggregation(as_csr(strong.minimum(strong.T)))[0])
    aggregates = aggregates[:, np.flatnonzero(aggregates.sum(axis=0))]
    # Gershgorin's bound, row by row, stands in for a spectral radius, so nothing here is random.
    damping = (4 / 3) / abs(symmetric).sum(axis=1)
    return as_csr(aggregates - (symmetric @ aggregates).multiply(damping[:, None]))
