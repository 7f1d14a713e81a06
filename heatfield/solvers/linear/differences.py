"""Multiply by a matrix whose rows sum to zero, as Σ a_ij (u_j − u_i).

A uniform field then gives exactly nothing. In the plain product, the round-off of a very good conductor would act as a
source.
"""

import numpy as np
from numba import njit, prange
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.solvers.linear.kernels import BLOCK_ROWS, SCALAR


def multiply_differences(matrix: csr_array, vector: Array) -> Array:
    product = _serial if matrix.shape[0] <= BLOCK_ROWS else _threaded
    return product(matrix.indptr, matrix.indices, matrix.data, np.ascontiguousarray(vector))


@njit(cache=True, fastmath=SCALAR, inline="always")
def _row(starts: Array, columns: Array, entries: Array, vector: Array, row: int) -> float:
    total = 0.0
    centre = vector[row]
    for k in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):
        total += entries[k] * (vector[np.uint32(columns[k])] - centre)
    return total


@njit(cache=True, fastmath=SCALAR)
def _serial(starts: Array, columns: Array, entries: Array, vector: Array) -> Array:
    result = np.empty(len(starts) - 1)
    for row in range(len(result)):
        result[row] = _row(starts, columns, entries, vector, row)
    return result


@njit(cache=True, parallel=True, fastmath=SCALAR)
def _threaded(starts: Array, columns: Array, entries: Array, vector: Array) -> Array:
    result = np.empty(len(starts) - 1)
    for row in prange(len(result)):
        result[row] = _row(starts, columns, entries, vector, row)
    return result
