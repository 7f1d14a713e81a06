"""One small linear network under many sets of coefficients: each set's steady state, or the sets one after another."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numba import njit

from heatfield.arrays import Array

SUBSTEPS = 16  # of implicit Euler in each interval

Path = tuple[int, int | None, Any]  # two nodes, or one node and the surroundings at zero; and the conductance


def conductance_matrices(paths: Iterable[Path], count: int, nodes: int) -> Array:
    matrices = np.zeros((count, nodes, nodes))
    for first, second, conductance in paths:
        matrices[:, first, first] += conductance
        if second is not None:
            matrices[:, second, second] += conductance
            matrices[:, first, second] -= conductance
            matrices[:, second, first] -= conductance
    return matrices


def steady_states(matrices: Array, sources: Array) -> Array:
    return np.linalg.solve(matrices, sources[:, :, None])[:, :, 0]


def marched(matrices: Array, sources: Array, capacities: Array, lengths: Array, start: Array) -> tuple[Array, Array]:
    """Return the temperatures at the end of each interval, and their means over it, both of shape (intervals, nodes).

    `matrices` has shape (intervals, nodes, nodes), and `sources` (intervals, nodes).
    """
    rates = SUBSTEPS * capacities / lengths[:, None]
    return _marched(np.linalg.inv(matrices + rates[:, :, None] * np.eye(len(start))), sources, rates, start.copy())


@njit(cache=True)
def _marched(inverses: Array, sources: Array, rates: Array, values: Array) -> tuple[Array, Array]:
    ends = np.empty(sources.shape)
    means = np.zeros(sources.shape)
    loads = np.empty(len(values))
    for interval in range(len(sources)):
        for _ in range(SUBSTEPS):
            for node in range(len(values)):
                loads[node] = sources[interval, node] + rates[interval, node] * values[node]
            for node in range(len(values)):
                values[node] = 0.0
                for other in range(len(values)):
                    values[node] += inverses[interval, node, other] * loads[other]
                means[interval, node] += values[node] / SUBSTEPS
                ends[interval, node] = values[node]
    return ends, means
