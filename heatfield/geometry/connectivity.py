"""Find connected components, and the faces that two cells share."""

import numpy as np
from numba import njit

from heatfield.arrays import Array


def components(count: int, first: Array, second: Array) -> Array:
    """Label `count` items so that those linked by the pairs (first, second) share a label. Labels rise from 0."""
    return _components(count, np.ascontiguousarray(first, np.int32), np.ascontiguousarray(second, np.int32))


@njit(cache=True)
def _components(count: int, first: Array, second: Array) -> Array:
    """Run Rem's union-find algorithm with splicing (Patwary, Blair and Manne, 2010)."""
    parents = np.arange(count).astype(np.int32)
    for pair in range(len(first)):
        a = first[pair]
        b = second[pair]
        while parents[a] != parents[b]:
            if parents[a] < parents[b]:
                a, b = b, a
            former_parent = parents[a]
            parents[a] = parents[b]
            a = former_parent
    # A parent has a lower number than its child, so one pass in order turns the parents into labels.
    label_count = 0
    for item in range(count):
        if parents[item] == item:
            parents[item] = label_count
            label_count += 1
        else:
            parents[item] = parents[parents[item]]
    return parents


@njit(cache=True)
def uses_by_node(nodes: Array, size: int) -> tuple[Array, Array]:
    """Return where each node number below `size` occurs in `nodes`, as `starts` (size + 2,) and `indices`.

    Node n occurs at `indices[starts[n] : starts[n + 1]]`.
    """
    starts = np.zeros(size + 2, np.int64)
    for node in nodes:
        starts[node + 2] += 1
    for node in range(size):
        starts[node + 2] += starts[node + 1]
    indices = np.empty(len(nodes), np.int32)
    for index, node in enumerate(nodes):
        indices[starts[node + 1]] = index
        starts[node + 1] += 1
    return starts, indices


@njit(cache=True)
def equal_rows(keys: Array, starts: Array, indices: Array) -> Array:
    """Return, for each row of the (rows, 4) `keys`, the index of another row that equals it, or −1.

    `starts` and `indices` are the result of `uses_by_node` for the first column.
    """
    partners = np.full(len(keys), -1, np.int32)
    for node in range(len(starts) - 2):
        for use in range(starts[node], starts[node + 1]):
            a = indices[use]
            if partners[a] >= 0:
                continue
            for other in range(use + 1, starts[node + 1]):
                b = indices[other]
                if keys[a, 1] == keys[b, 1] and keys[a, 2] == keys[b, 2] and keys[a, 3] == keys[b, 3]:
                    partners[a] = b
                    partners[b] = a
    return partners
