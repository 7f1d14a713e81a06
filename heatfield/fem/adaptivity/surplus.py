"""What a field on higher elements holds that lower ones cannot, and where its true maximum lies."""

import functools
import itertools

import numpy as np

from heatfield.arrays import Array
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.shapes import Shape

CANDIDATES = 30  # cells, with the hottest nodes, that are searched for a maximum
DIVISIONS = 12  # of their edges, which leaves a thirty-sixth of what quadratic nodes miss


@functools.cache
def _surplus_table(element: Shape, order: int) -> Array:
    lower = element.of_order(order)
    return np.eye(len(element.nodes)) - lower.values(element.nodes) @ element.values(lower.nodes)


def surplus(mesh: Mesh, field: Array, order: int, cells: Array | None = None) -> Array:
    """Return the field less its interpolant of a lower order, at the nodes of some cells or all; elsewhere zero."""
    result = np.zeros(len(mesh.points))
    for block, _ in mesh.cell_blocks(cells):
        local = field[block.nodes]
        result[block.nodes] = (local - local[:, :1]) @ _surplus_table(block.shape, order).T
    return result


@functools.cache
def _lattice(element: Shape) -> Array:
    points = np.array(list(itertools.product(np.linspace(0, 1, DIVISIONS + 1), repeat=element.dimension)))
    return element.values(points[np.abs(element.clamp(points) - points).max(axis=1) < 1e-9])


def highest(mesh: Mesh, field: Array, cells: Array) -> tuple[float, int]:
    """Return the greatest value within the cells, between their nodes too; and the cell that has it."""
    best = -np.inf, 0
    for block, numbers in mesh.cell_blocks(cells):
        local = field[block.nodes]
        rows = np.argsort(-local.max(axis=1), kind="stable")[:CANDIDATES]
        tops = (local[rows] @ _lattice(block.shape).T).max(axis=1)
        best = max(best, (float(tops.max()), int(numbers[rows[tops.argmax()]])))
    return best
