"""Which things are joined: connected sets, and faces that two cells share."""

import numpy as np
from numba import njit

from heatfield.arrays import Array


def components(count: int, first: Array, second: Array) -> Array:
    """Label `count` items so that those linked by the pairs (first, second) share a label. Labels rise from 0."""
    return _components(count, np.ascontiguousarray(first, np.int32), np.ascontiguousarray(second, np.int32))


@njit(cache=True)
def _components(count: int, first: Array, second: Array) -> Array:
    parents = np.arange(count).astype(np.int32)
    for pair in range(len(first)):
        a, b = first[pair], second[pair]
        while parents[a] != parents[b]:  # Rem's splicing: every parent is a lower number than its child
            if parents[a] < parents[b]:
                a, b = b, a
            above, parents[a] = parents[a], parents[b]
            a = above
    found = 0
    for item in range(count):
        if parents[item] == item:
            parents[item], found = found, found + 1
        else:
            parents[item] = parents[parents[item]]
    return parents


@njit(cache=True)
def uses_by_node(nodes: Array, size: int) -> tuple[Array, Array]:
    """For each node, from `starts`, the places in `nodes` where it stands."""
    starts = np.zeros(size + 2, np.int64)
    for node in nodes:
        starts[node + 2] += 1
    for node in range(size):
        starts[node + 2] += starts[node + 1]
    places = np.empty(len(nodes), np.int32)
    for place, node in enumerate(nodes):
        places[starts[node + 1]] = place
        starts[node + 1] += 1
    return starts, places


@njit(cache=True)
def twins(keys: Array, starts: Array, places: Array) -> Array:
    """For each row of four columns, an equal row, or −1. The others are `uses_by_node` of the first column."""
    found = np.full(len(keys), -1, np.int32)
    for node in range(len(starts) - 2):
        for use in range(starts[node], starts[node + 1]):
            a = places[use]
            for other in range(use + 1, starts[node + 1] if found[a] < 0 else 0):
                b = places[other]
                if keys[a, 1] == keys[b, 1] and keys[a, 2] == keys[b, 2] and keys[a, 3] == keys[b, 3]:
                    found[a], found[b] = b, a
    return found
