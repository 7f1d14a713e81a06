"""A multigrid V-cycle, used as a preconditioner."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.solvers.linear.direct import factorise
from heatfield.solvers.linear.kernels import as_csr, multiply, triple_product
from heatfield.solvers.linear.smoothing import Smoother

COARSEST = 1000  # unknowns; the factors of more are so full that solving with them slows each cycle
STALLED = 0.9  # a level that keeps this share of the unknowns is not worth having
STRONG = 0.25  # of a row's strongest coupling, as Ruge and Stüben chose


class _Level:
    def __init__(self, matrix: csr_array, prolongation: csr_array) -> None:
        self.smoother, self.prolongation, self.restriction = Smoother(matrix), prolongation, as_csr(prolongation.T)


class Multigrid:
    """Galerkin coarse levels, Gauss–Seidel forward on the way down and backward on the way up.

    `prolongations` are used first (quadratic to linear elements, or all those of an earlier, similar matrix);
    smoothed aggregation makes the rest.
    """

    def __init__(self, matrix: csr_array, prolongations: Sequence[csr_array] = ()) -> None:
        self._levels: list[_Level] = []
        pending = list(prolongations)
        while pending or matrix.shape[0] > COARSEST:
            prolongation = pending.pop(0) if pending else _aggregate(matrix)
            if not 0 < prolongation.shape[1] < STALLED * matrix.shape[0]:
                break
            level = _Level(matrix, prolongation)
            self._levels.append(level)
            matrix = triple_product(level.restriction, matrix, prolongation)
        self._solve_coarsest = factorise(matrix).solve

    @property
    def prolongations(self) -> list[csr_array]:
        return [level.prolongation for level in self._levels]

    def __call__(self, residual: Array, depth: int = 0) -> Array:
        if depth == len(self._levels):
            return self._solve_coarsest(residual)
        level = self._levels[depth]
        correction, left = level.smoother.down(residual)
        correction += multiply(level.prolongation, self(multiply(level.restriction, left), depth + 1))
        return level.smoother.up(residual, correction)


def _aggregate(matrix: csr_array) -> csr_array:
    """Smoothed aggregation (Vaněk, Mandel and Brezina). Only strong negative couplings join, to follow thin parts."""
    from pyamg.aggregation import standard_aggregation
    from pyamg.strength import classical_strength_of_connection

    symmetric = as_csr((matrix + matrix.T) / 2)
    strong = classical_strength_of_connection(symmetric, theta=STRONG, norm="min")
    aggregates = as_csr(standard_aggregation(as_csr(strong.minimum(strong.T)))[0])
    aggregates = aggregates[:, np.flatnonzero(aggregates.sum(axis=0))]
    # Gershgorin's bound, row by row, stands in for a spectral radius, so nothing here is random.
    damping = (4 / 3) / abs(symmetric).sum(axis=1)
    return as_csr(aggregates - (symmetric @ aggregates).multiply(damping[:, None]))
