"""Threaded operations on CSR matrices."""

import numpy as np
from numba import get_num_threads, njit, prange
from scipy.sparse import csr_array

from heatfield.arrays import Array

Part = tuple[Array, Array, Array]  # row starts, columns, entries
SCALAR = {"contract"}  # with leave to reorder sums, the compiler uses vector gathers, which lose on short rows
BLOCK_ROWS = 8192  # a thread's least share of work


def as_csr(matrix: object) -> csr_array:
    """Return CSR with sorted 32-bit indices: the one signature that the kernels are compiled for."""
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
def decouple(starts: Array, columns: Array, entries: Array, is_dirichlet: Array) -> None:
    """Zero the rows and columns of the Dirichlet DOFs, all but their diagonals."""
    for row in range(len(starts) - 1):
        for k in range(starts[row], starts[row + 1]):
            if columns[k] != row and (is_dirichlet[row] or is_dirichlet[columns[k]]):
                entries[k] = 0.0


def triple_product(left: csr_array, middle: csr_array, right: csr_array) -> csr_array:
    """Multiply three matrices without forming a product of two, which would be the largest thing in memory."""
    factors = [(each.indptr, each.indices, each.data) for each in (left, middle, right)]
    shape = (left.shape[0], right.shape[1])
    starts = np.zeros(left.shape[0] + 1, np.int32)
    _triple(*factors, shape[1], starts, np.empty(0, np.int32), np.empty(0), get_num_threads())
    np.cumsum(starts, out=starts)
    columns = np.empty(starts[-1], np.int32)
    entries = np.zeros(starts[-1])
    _triple(*factors, shape[1], starts, columns, entries, get_num_threads())
    return as_csr(csr_array((entries, columns, starts), shape=shape))


@njit(cache=True, parallel=True, fastmath=SCALAR)
def _triple(
    left: Part, middle: Part, right: Part, width: int, starts: Array, columns: Array, entries: Array, threads: int
) -> None:
    """Count each row's entries into `starts` or, once `columns` has room, sum them."""
    left_starts, left_columns, left_entries = left
    middle_starts, middle_columns, middle_entries = middle
    right_starts, right_columns, right_entries = right
    size = len(starts) - 1
    counting = len(columns) == 0
    for part in prange(threads):
        # A row of left·middle, stored dense, with the list of its columns; then likewise of the whole product.
        half = np.zeros(len(right_starts))
        listed = np.empty(len(right_starts), np.uint32)
        in_half = np.full(len(right_starts), -1, np.int32)
        slots = np.empty(width, np.uint32)
        in_row = np.full(width, -1, np.int32)
        for row in range(size * part // threads, size * (part + 1) // threads):
            count = 0
            for a in range(np.uint32(left_starts[row]), np.uint32(left_starts[row + 1])):
                for b in range(
                    np.uint32(middle_starts[left_columns[a]]), np.uint32(middle_starts[left_columns[a] + 1])
                ):
                    j = np.uint32(middle_columns[b])
                    listed[count] = j
                    count += in_half[j] != row  # no branch, which would be mispredicted
                    in_half[j] = row
                    half[j] += left_entries[a] * middle_entries[b]
            filled = 0 if counting else starts[row]
            for j in listed[:count]:
                for c in range(np.uint32(right_starts[j]), np.uint32(right_starts[j + 1])):
                    column = np.uint32(right_columns[c])
                    if in_row[column] != row:
                        in_row[column] = row
                        slots[column] = filled
                        filled = filled + 1
                    if not counting:
                        columns[slots[column]] = column
                        entries[slots[column]] += half[j] * right_entries[c]
                half[j] = 0.0
            if counting:
                starts[row + 1] = filled
