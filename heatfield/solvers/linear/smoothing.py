"""Gauss–Seidel smoothing for multigrid, laid out so that a cycle reads the matrix only twice.

Sweeps run inside fixed blocks of rows, so that results do not depend on the number of threads. The matrix is
split into the blocks' lower and upper triangles and the rest. Each row is divided by its diagonal, after which
single precision serves at any scale, and columns within a block need only 16 bits.
"""

import numpy as np
from numba import njit, prange
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.solvers.linear.kernels import BLOCK_ROWS, SCALAR, Part

GROUP = 4  # rows are padded to a multiple of this, so that `_dot` needs no second loop


class Smoother:
    def __init__(self, matrix: csr_array) -> None:
        arrays = matrix.indptr, matrix.indices, matrix.data
        self._divisors, counts = _survey(*arrays)
        starts = np.zeros((3, len(self._divisors) + 1), np.uint32)
        np.cumsum((counts + GROUP - 1) // GROUP * GROUP, axis=1, out=starts[:, 1:])
        self._parts = [
            (own, np.zeros(own[-1], kind), np.zeros(own[-1], np.float32))
            for own, kind in zip(starts, (np.uint16, np.uint16, np.uint32), strict=True)
        ]
        _split(*arrays, self._divisors, *self._parts)

    def down(self, residual: Array) -> tuple[Array, Array]:
        """The correction that a forward sweep from zero makes, and the residual that it leaves."""
        return _down(*self._parts, self._divisors, residual)

    def up(self, residual: Array, correction: Array) -> Array:
        """The correction after a backward sweep."""
        return _up(*self._parts, self._divisors, residual, correction)


@njit(cache=True, inline="always")
def _kind(row: int, column: int) -> int:
    return 2 if column // BLOCK_ROWS != row // BLOCK_ROWS or column == row else int(column > row)


@njit(cache=True, parallel=True)
def _survey(starts: Array, columns: Array, entries: Array) -> tuple[Array, Array]:
    """The diagonals, raised where a row leans so hard on other blocks that a sweep could diverge; the parts' sizes."""
    divisors, counts = np.empty(len(starts) - 1), np.empty((3, len(starts) - 1), np.uint32)
    for index in prange(len(divisors)):
        row, diagonal, outside, lower, upper, rest = np.int64(index), 0.0, 0.0, 0, 0, 0
        for k in range(starts[row], starts[row + 1]):
            kind = _kind(row, columns[k])
            lower, upper = lower + (kind == 0), upper + (kind == 1)
            if columns[k] == row:
                diagonal = entries[k]
            elif kind == 2:
                outside, rest = outside + abs(entries[k]), rest + 1
        divisors[row] = max(abs(diagonal), 0.75 * outside, 1e-300)
        counts[0, row], counts[1, row], counts[2, row] = lower, upper, rest + (diagonal / divisors[row] != 1)
    return divisors, counts


@njit(cache=True, parallel=True)
def _split(
    starts: Array, columns: Array, entries: Array, divisors: Array, lower: Part, upper: Part, rest: Part
) -> None:
    for index in prange(len(divisors)):
        row = np.int64(index)
        below, above, other = np.int64(lower[0][row]), np.int64(upper[0][row]), np.int64(rest[0][row])
        diagonal = 0.0
        for k in range(starts[row], starts[row + 1]):
            kind, entry = _kind(row, columns[k]), entries[k] / divisors[row]
            if kind == 0:
                lower[1][below], lower[2][below], below = columns[k] % BLOCK_ROWS, entry, below + 1
            elif kind == 1:
                upper[1][above], upper[2][above], above = columns[k] % BLOCK_ROWS, entry, above + 1
            elif columns[k] == row:
                diagonal = entry
            else:
                rest[1][other], rest[2][other], other = columns[k], entry, other + 1
        if diagonal != 1:
            rest[1][other], rest[2][other] = row, diagonal - 1


@njit(cache=True, fastmath=SCALAR, inline="always")
def _dot(starts: Array, columns: Array, entries: Array, row: int, vector: Array) -> float:
    total, k, end = 0.0, np.uint64(starts[row]), np.uint64(starts[row + 1])
    while k < end:
        a, b, c = k + np.uint64(1), k + np.uint64(2), k + np.uint64(3)
        first = entries[k] * vector[columns[k]] + entries[a] * vector[columns[a]]
        total += first + (entries[b] * vector[columns[b]] + entries[c] * vector[columns[c]])
        k += np.uint64(GROUP)
    return total


@njit(cache=True, parallel=True, fastmath=SCALAR, error_model="numpy")
def _down(lower: Part, upper: Part, rest: Part, divisors: Array, residual: Array) -> tuple[Array, Array]:
    (l0, l1, l2), (u0, u1, u2), (r0, r1, r2), size = lower, upper, rest, len(residual)
    correction, left = np.empty(size), np.empty(size)
    for block in prange((size + BLOCK_ROWS - 1) // BLOCK_ROWS):
        first = int(np.int64(block)) * BLOCK_ROWS
        own = correction[first:]
        for row in range(first, min(first + BLOCK_ROWS, size)):
            own[row - first] = residual[row] / divisors[row] - _dot(l0, l1, l2, row, own)
    for block in prange((size + BLOCK_ROWS - 1) // BLOCK_ROWS):
        first = int(np.int64(block)) * BLOCK_ROWS
        own = correction[first:]
        for row in range(first, min(first + BLOCK_ROWS, size)):
            left[row] = -divisors[row] * (_dot(u0, u1, u2, row, own) + _dot(r0, r1, r2, row, correction))
    return correction, left


@njit(cache=True, parallel=True, fastmath=SCALAR, error_model="numpy")
def _up(lower: Part, upper: Part, rest: Part, divisors: Array, residual: Array, old: Array) -> Array:
    (l0, l1, l2), (u0, u1, u2), (r0, r1, r2), size = lower, upper, rest, len(residual)
    new = np.empty(size)
    for block in prange((size + BLOCK_ROWS - 1) // BLOCK_ROWS):
        first = int(np.int64(block)) * BLOCK_ROWS
        last, before, own = min(first + BLOCK_ROWS, size), old[first:], new[first:]
        for row in range(first, last):
            own[row - first] = (
                residual[row] / divisors[row] - _dot(l0, l1, l2, row, before) - _dot(r0, r1, r2, row, old)
            )
        for row in range(last - 1, first - 1, -1):
            own[row - first] -= _dot(u0, u1, u2, row, own)
    return new
