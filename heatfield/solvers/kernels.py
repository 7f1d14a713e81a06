"""Threaded operations on CSR matrices."""

import numpy as np
from numba import njit, prange
from scipy.sparse import csr_array

from heatfield.arrays import Array

# Gauss–Seidel runs inside fixed blocks of rows, so that results do not depend on the number of threads.
BLOCK_ROWS = 8192


def as_csr(matrix: object) -> csr_array:
    """CSR with sorted 32-bit indices: the one signature that the kernels are compiled for."""
    result = csr_array(matrix, dtype=np.float64)
    result.sum_duplicates()
    result.indices = result.indices.astype(np.int32, copy=False)
    result.indptr = result.indptr.astype(np.int32, copy=False)
    return result


def multiply(matrix: csr_array, vector: Array) -> Array:
    if matrix.shape[0] <= BLOCK_ROWS:  # waking the threads would cost more than the product
        return matrix @ vector
    return _multiply(matrix.indptr, matrix.indices, matrix.data, vector)


@njit(cache=True, parallel=True, fastmath=True)
def _multiply(starts: Array, columns: Array, entries: Array, vector: Array) -> Array:
    result = np.empty(len(starts) - 1)
    for row in prange(len(result)):
        total = 0.0
        for k in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):  # unsigned: no wrap-around test
            total += entries[k] * vector[np.uint32(columns[k])]
        result[row] = total
    return result


@njit(cache=True)
def sweep_weights(starts: Array, columns: Array, entries: Array) -> Array:
    """Reciprocal diagonals, damped where a row leans so hard on other blocks that a sweep could diverge."""
    weights = np.empty(len(starts) - 1)
    for row in range(len(weights)):
        diagonal = outside = 0.0
        for k in range(starts[row], starts[row + 1]):
            if columns[k] == row:
                diagonal = entries[k]
            elif columns[k] // BLOCK_ROWS != row // BLOCK_ROWS:
                outside += abs(entries[k])
        divisor = max(abs(diagonal), 0.75 * outside)
        weights[row] = 1 / divisor if divisor > 0 else 0.0
    return weights


@njit(cache=True, parallel=True, fastmath=True)
def sweep(starts: Array, columns: Array, entries: Array, weights: Array, residual: Array, forward: bool) -> Array:
    """The correction that one Gauss–Seidel sweep from zero makes, block by block."""
    size = len(residual)
    correction = np.empty(size)
    for block in prange((size + BLOCK_ROWS - 1) // BLOCK_ROWS):
        first = int(np.int64(block)) * BLOCK_ROWS
        last = min(first + BLOCK_ROWS, size)
        if forward:
            for row in range(first, last):
                total = residual[row]
                for k in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):
                    if columns[k] >= row:
                        break
                    if columns[k] >= first:
                        total -= entries[k] * correction[np.uint32(columns[k])]
                correction[row] = total * weights[row]
        else:
            for row in range(last - 1, first - 1, -1):
                total = residual[row]
                for k in range(starts[row + 1] - 1, starts[row] - 1, -1):
                    column = columns[np.uint32(k)]
                    if column <= row:
                        break
                    if column < last:
                        total -= entries[np.uint32(k)] * correction[np.uint32(column)]
                correction[row] = total * weights[row]
    return correction


@njit(cache=True)
def decouple(starts: Array, columns: Array, entries: Array, fixed: Array) -> None:
    """Zero the rows and columns of fixed unknowns, all but their diagonals."""
    for row in range(len(starts) - 1):
        for k in range(starts[row], starts[row + 1]):
            if columns[k] != row and (fixed[row] or fixed[columns[k]]):
                entries[k] = 0.0
