"""Multigrid for convection: pairwise aggregation with a K-cycle (Notay, 2010).

Summing equations keeps an upwind matrix an upwind matrix on every level, where smoothed transfers would not.
With PyAMG's pairwise solver in its place, the finite-volume benchmark takes at least twice as long.
"""

import numpy as np
from numba import njit
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.solvers.linear.cycle import VCycle
from heatfield.solvers.linear.direct import factorise
from heatfield.solvers.linear.kernels import multiply

COARSEST = 1500  # unknowns; the K-cycle solves the coarsest level many times over
SINGULAR = 1e-12  # two search directions that are this nearly parallel count as one
CLEARLY = 1.001  # stronger by this, so that round-off does not break the ties of a regular grid
ACCEPTABLE = 0.2  # of the strongest coupling: a free partner that strong beats one that is taken
LEAST_PIVOT = 0.01  # of the diagonal, so that the incomplete factors stay positive
PAIRINGS = 3  # so that an aggregate has about eight members


class _Level:
    def __init__(self, matrix: csr_array) -> None:
        self.matrix = matrix
        self._arrays = (matrix.indptr, matrix.indices, matrix.data)
        self._middles, self._pivots = _incomplete_pivots(*self._arrays)
        self.groups = np.arange(matrix.shape[0], dtype=np.int32)
        self.coarse = matrix
        for _ in range(PAIRINGS):
            arrays = (self.coarse.indptr, self.coarse.indices, self.coarse.data)
            labels, firsts, successors = _pair(*arrays)
            self.groups = labels[self.groups]
            self.coarse = csr_array(_merge(*arrays, labels, firsts, successors), shape=(len(firsts),) * 2)
        self.coarse.sort_indices()

    def smooth(self, residual: Array) -> Array:
        return _incomplete_solve(*self._arrays, self._middles, self._pivots, residual)

    def presmooth(self, rhs: Array) -> tuple[Array, Array]:
        correction = self.smooth(rhs)
        return correction, rhs - multiply(self.matrix, correction)

    def restrict(self, residual: Array) -> Array:
        return np.bincount(self.groups, residual)

    def add_prolonged(self, correction: Array, coarse: Array) -> None:
        correction += coarse[self.groups]

    def postsmooth(self, rhs: Array, correction: Array) -> Array:
        return correction + self.smooth(rhs - multiply(self.matrix, correction))


class AggregationMultigrid(VCycle):
    def __init__(self, matrix: csr_array) -> None:
        levels: list[_Level] = []
        self._matrices = [matrix]
        while self._matrices[-1].shape[0] > COARSEST:
            levels.append(_Level(self._matrices[-1]))
            self._matrices.append(levels[-1].coarse)
        super().__init__(levels, factorise(self._matrices[-1]).solve)

    def _coarse_correction(self, rhs: Array, depth: int) -> Array:
        """Combine two cycles for the least residual. This K-cycle makes up for the crude transfers."""
        matrix = self._matrices[depth]
        first = self(rhs, depth)
        image = multiply(matrix, first)
        if depth == len(self._levels) or not image.any():
            return first
        second = self(rhs - (image @ rhs) / (image @ image) * image, depth)
        images = np.array([image, multiply(matrix, second)])
        weights = np.linalg.lstsq(images @ images.T, images @ rhs, rcond=SINGULAR)[0]
        return weights[0] * first + weights[1] * second


@njit(cache=True, inline="always")
def _transposed(starts: Array, columns: Array, entries: Array, row: int, column: int) -> float:
    for k in range(starts[column], starts[column + 1]):
        if columns[k] == row:
            return entries[k]
    return 0.0


@njit(cache=True)
def _pair(starts: Array, columns: Array, entries: Array) -> tuple[Array, Array, Array]:
    """Join each unknown to its strongest free neighbour or, if those are weak, to its strongest one's group.

    Return each unknown's group, each group's first member, and each member's successor (−1 at the end).
    """
    size = len(starts) - 1
    labels = np.full(size, -1, np.int32)
    successors = np.full(size, -1, np.int32)
    firsts = np.empty(size, np.int32)
    count = 0
    unpaired = -1
    for row in range(size):
        if labels[row] >= 0:
            continue
        partner = unpaired
        free = -1
        best_free = 0.0
        strongest = 0.0
        for k in range(starts[row], starts[row + 1]):
            if columns[k] != row:
                strength = -entries[k] - _transposed(starts, columns, entries, row, columns[k])
                if strength > CLEARLY * strongest:
                    partner = columns[k]
                    strongest = strength
                if labels[columns[k]] < 0 and strength > CLEARLY * best_free:
                    free = columns[k]
                    best_free = strength
        if best_free > ACCEPTABLE * strongest:
            partner = free
        if strongest == 0:  # uncoupled unknowns pair up among themselves, so that they dwindle too
            unpaired = row if unpaired < 0 else -1
        if partner < 0 or labels[partner] < 0:
            labels[row] = count
            firsts[count] = row
            successors[row] = partner
            labels[partner if partner >= 0 else row] = count
            count += 1
        else:
            labels[row] = labels[partner]
            successors[row] = successors[partner]
            successors[partner] = row
    return labels, firsts[:count].copy(), successors


@njit(cache=True)
def _merge(
    starts: Array, columns: Array, entries: Array, labels: Array, firsts: Array, successors: Array
) -> tuple[Array, Array, Array]:
    """Sum the rows and the columns of each group."""
    new_starts = np.zeros(len(firsts) + 1, np.int32)
    slots = np.full(len(firsts), -1, np.int32)
    new_columns = np.empty(len(columns), np.int32)
    new_entries = np.empty(len(columns))
    filled = 0
    for group in range(len(firsts)):
        row = firsts[group]
        while row >= 0:
            for k in range(starts[row], starts[row + 1]):
                column = labels[columns[k]]
                if slots[column] < new_starts[group]:
                    slots[column] = filled
                    new_columns[filled] = column
                    new_entries[filled] = 0.0
                    filled += 1
                new_entries[slots[column]] += entries[k]
            row = successors[row]
        new_starts[group + 1] = filled
    return new_entries[:filled].copy(), new_columns[:filled].copy(), new_starts


@njit(cache=True)
def _incomplete_pivots(starts: Array, columns: Array, entries: Array) -> tuple[Array, Array]:
    """Return where each diagonal is stored, and the reciprocal pivots of a diagonal incomplete LU."""
    middles = np.empty(len(starts) - 1, np.int32)
    pivots = np.empty(len(starts) - 1)
    for row in range(len(pivots)):
        k = starts[row]
        fill = 0.0
        while k < starts[row + 1] - 1 and columns[k] < row:
            fill += entries[k] * _transposed(starts, columns, entries, row, columns[k]) * pivots[columns[k]]
            k += 1
        middles[row] = k
        pivot = max(entries[k] - fill, LEAST_PIVOT * entries[k])
        pivots[row] = 1 / pivot if pivot > 0 else 0.0
    return middles, pivots


@njit(cache=True, fastmath=True)
def _incomplete_solve(
    starts: Array, columns: Array, entries: Array, middles: Array, pivots: Array, rhs: Array
) -> Array:
    """Solve with the incomplete factors. It is serial, so that one sweep carries a value all along the flow."""
    result = np.empty(len(rhs))
    for row in range(len(rhs)):
        total = rhs[row]
        for k in range(np.uint32(starts[row]), np.uint32(middles[row])):
            total -= entries[k] * result[np.uint32(columns[k])]
        result[row] = total * pivots[row]
    for row in range(len(rhs) - 1, -1, -1):
        total = 0.0
        for k in range(np.uint32(middles[row] + 1), np.uint32(starts[row + 1])):
            total += entries[k] * result[np.uint32(columns[k])]
        result[row] -= total * pivots[row]
    return result
