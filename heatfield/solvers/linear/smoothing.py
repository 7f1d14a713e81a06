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
            (part_starts, np.zeros(part_starts[-1], index_type), np.zeros(part_starts[-1], np.float32))
            for part_starts, index_type in zip(starts, (np.uint16, np.uint16, np.uint32), strict=True)
        ]
        _split(*arrays, self._divisors, *self._parts)

    def down(self, residual: Array) -> tuple[Array, Array]:
        """Return the correction that a forward sweep from zero makes, and the residual that it leaves."""
        return _down(*self._parts, self._divisors, residual)

    def up(self, residual: Array, correction: Array) -> Array:
        """Return the correction after a backward sweep."""
        return _up(*self._parts, self._divisors, residual, correction)


@njit(cache=True, inline="always")
def _kind(row: int, column: int) -> int:
    """Return 0 for an entry in its block's lower triangle, 1 for one in the upper, and 2 for the rest."""
    return 2 if column // BLOCK_ROWS != row // BLOCK_ROWS or column == row else int(column > row)


@njit(cache=True, parallel=True)
def _survey(starts: Array, columns: Array, entries: Array) -> tuple[Array, Array]:
    """Return each row's divisor, and its number of entries in each part, shape (3, rows).

    The divisor is the diagonal, raised where a row leans so hard on other blocks that a sweep could diverge.
    """
    divisors = np.empty(len(starts) - 1)
    counts = np.empty((3, len(starts) - 1), np.uint32)
    for index in prange(len(divisors)):
        row = np.int64(index)
        diagonal = 0.0
        outside = 0.0
        lower = 0
        upper = 0
        rest = 0
        for k in range(starts[row], starts[row + 1]):
            kind = _kind(row, columns[k])
            lower = lower + (kind == 0)
            upper = upper + (kind == 1)
            if columns[k] == row:
                diagonal = entries[k]
            elif kind == 2:
                outside = outside + abs(entries[k])
                rest = rest + 1
        divisors[row] = max(abs(diagonal), 0.75 * outside, 1e-300)
        counts[0, row] = lower
        counts[1, row] = upper
        counts[2, row] = rest + (diagonal / divisors[row] != 1)
    return divisors, counts


@njit(cache=True, parallel=True)
def _split(
    starts: Array, columns: Array, entries: Array, divisors: Array, lower: Part, upper: Part, rest: Part
) -> None:
    for index in prange(len(divisors)):
        row = np.int64(index)
        below = np.int64(lower[0][row])
        above = np.int64(upper[0][row])
        other = np.int64(rest[0][row])
        diagonal = 0.0
        for k in range(starts[row], starts[row + 1]):
            kind = _kind(row, columns[k])
            entry = entries[k] / divisors[row]
            if kind == 0:
                lower[1][below] = columns[k] % BLOCK_ROWS
                lower[2][below] = entry
                below = below + 1
            elif kind == 1:
                upper[1][above] = columns[k] % BLOCK_ROWS
                upper[2][above] = entry
                above = above + 1
            elif columns[k] == row:
                diagonal = entry
            else:
                rest[1][other] = columns[k]
                rest[2][other] = entry
                other = other + 1
        if diagonal != 1:
            rest[1][other] = row
            rest[2][other] = diagonal - 1


@njit(cache=True, fastmath=SCALAR, inline="always")
def _dot(starts: Array, columns: Array, entries: Array, row: int, vector: Array) -> float:
    total = 0.0
    k = np.uint64(starts[row])
    end = np.uint64(starts[row + 1])
    while k < end:
        a, b, c = k + np.uint64(1), k + np.uint64(2), k + np.uint64(3)
        first = entries[k] * vector[columns[k]] + entries[a] * vector[columns[a]]
        total += first + (entries[b] * vector[columns[b]] + entries[c] * vector[columns[c]])
        k += np.uint64(GROUP)
    return total


@njit(cache=True, parallel=True, fastmath=SCALAR, error_model="numpy")
def _down(lower: Part, upper: Part, rest: Part, divisors: Array, residual: Array) -> tuple[Array, Array]:
    lower_starts, lower_columns, lower_entries = lower
    upper_starts, upper_columns, upper_entries = upper
    rest_starts, rest_columns, rest_entries = rest
    size = len(residual)
    correction = np.empty(size)
    remainder = np.empty(size)
    for block in prange((size + BLOCK_ROWS - 1) // BLOCK_ROWS):
        first = int(np.int64(block)) * BLOCK_ROWS
        in_block = correction[first:]
        for row in range(first, min(first + BLOCK_ROWS, size)):
            in_block[row - first] = residual[row] / divisors[row] - _dot(
                lower_starts, lower_columns, lower_entries, row, in_block
            )
    for block in prange((size + BLOCK_ROWS - 1) // BLOCK_ROWS):
        first = int(np.int64(block)) * BLOCK_ROWS
        in_block = correction[first:]
        for row in range(first, min(first + BLOCK_ROWS, size)):
            remainder[row] = -divisors[row] * (
                _dot(upper_starts, upper_columns, upper_entries, row, in_block)
                + _dot(rest_starts, rest_columns, rest_entries, row, correction)
            )
    return correction, remainder


@njit(cache=True, parallel=True, fastmath=SCALAR, error_model="numpy")
def _up(lower: Part, upper: Part, rest: Part, divisors: Array, residual: Array, old: Array) -> Array:
    lower_starts, lower_columns, lower_entries = lower
    upper_starts, upper_columns, upper_entries = upper
    rest_starts, rest_columns, rest_entries = rest
    size = len(residual)
    new = np.empty(size)
    for block in prange((size + BLOCK_ROWS - 1) // BLOCK_ROWS):
        first = int(np.int64(block)) * BLOCK_ROWS
        last = min(first + BLOCK_ROWS, size)
        before = old[first:]
        in_block = new[first:]
        for row in range(first, last):
            in_block[row - first] = (
                residual[row] / divisors[row]
                - _dot(lower_starts, lower_columns, lower_entries, row, before)
                - _dot(rest_starts, rest_columns, rest_entries, row, old)
            )
        for row in range(last - 1, first - 1, -1):
            in_block[row - first] -= _dot(upper_starts, upper_columns, upper_entries, row, in_block)
    return new
