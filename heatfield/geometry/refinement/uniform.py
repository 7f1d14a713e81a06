"""Halve every element, keeping curved faces curved and groups in place."""

import functools

import numpy as np

from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import compacted
from heatfield.geometry.refinement.subdivision import Children, subdivided
from heatfield.geometry.shapes import Shape, shape
from heatfield.runtime.size_guards import require_within

# Besides a half-sized copy of itself at each corner, a cell has these children, in its quadratic nodes.
_INNER_CHILDREN = {
    "triangle": [("triangle", [3, 4, 5])],
    "tetrahedron": [("tetrahedron", [6, 8, *pair]) for pair in ((4, 5), (5, 9), (9, 7), (7, 4))],
    "wedge": [("wedge", [6, 7, 8, 15, 16, 17]), ("wedge", [15, 16, 17, 9, 10, 11])],
    "pyramid": [
        ("pyramid", [9, 12, 11, 10, 13]),
        *(("tetrahedron", [5 + i, 13, 9 + i, 9 + (i + 1) % 4]) for i in range(4)),
    ],
}


@functools.cache
def _children(parent: Shape) -> list[tuple[str, list[int]]]:
    """Return the family of each child of a quadratic shape, and the child's corners among the parent's nodes."""
    children = []
    for corner in parent.corners:
        halfway = (corner + parent.corners) / 2
        nodes = [int(np.abs(parent.nodes - point).sum(axis=1).argmin()) for point in halfway]
        children.append((parent.family, nodes))
    for family, nodes in _INNER_CHILDREN.get(parent.family, []):
        is_mirrored = family == "tetrahedron" and np.linalg.det(parent.nodes[nodes[1:]] - parent.nodes[nodes[0]]) < 0
        children.append((family, [nodes[1], nodes[0], *nodes[2:]] if is_mirrored else nodes))
    return children


def refined(mesh: Mesh) -> Mesh:
    """Return a quadratic mesh with half the element size."""
    require_within("elements", mesh.cell_count * 2**mesh.dimension, "Check a coarser mesh")
    children = [
        Children(shape(family, 2, block.shape.thin), cells, block.shape.of_order(2).nodes[None, corners])
        for block, cells in mesh.cell_blocks()
        for family, corners in _children(block.shape.of_order(2))
    ]
    return compacted(subdivided(mesh, children))
