"""Threaded operations on CSR matrices."""

import numpy as np
from numba import njit, prange
from scipy.sparse import csr_array

from heatfield.arrays import Array

SCALAR = {"contract"}  # with leave to reorder sums, the compiler uses vector gathers, which lose on short rows
BLOCK_ROWS = 8192  # a thread's least share of work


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


@njit(cache=True, parallel=True, fastmath=SCALAR)
def _multiply(starts: Array, columns: Array, entries: Array, vector: Array) -> Array:
    result = np.empty(len(starts) - 1)
    for row in prange(len(result)):
        total = 0.0
        for k in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):  # unsigned: no wrap-around test
            total += entries[k] * vector[np.uint32(columns[k])]
        result[row] = total
    return result


@njit(cache=True)
def decouple(starts: Array, columns: Array, entries: Array, fixed: Array) -> None:
    """Zero the rows and columns of fixed unknowns, all but their diagonals."""
    for row in range(len(starts) - 1):
        for k in range(starts[row], starts[row + 1]):
            if columns[k] != row and (fixed[row] or fixed[columns[k]]):
                entries[k] = 0.0
