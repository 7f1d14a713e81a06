"""Halve every element, keeping curved faces curved and groups in place."""

import functools
from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import compacted, completed, padded, with_order
from heatfield.geometry.shapes import FLAT_SIDES, MOST_FACES, Shape, shape
from heatfield.size_guards import require_within

# Besides a half-sized copy of itself at each corner, a cell has these children, in its quadratic nodes.
_INNER = {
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
    corners = range(len(parent.corners))
    halfway = [[(parent.corners[own] + parent.corners[other]) / 2 for other in corners] for own in corners]
    children = [
        (parent.family, [int(np.abs(parent.nodes - point).sum(axis=1).argmin()) for point in points])
        for points in halfway
    ]
    for family, nodes in _INNER.get(parent.family, []):
        mirrored = family == "tetrahedron" and np.linalg.det(parent.nodes[nodes[1:]] - parent.nodes[nodes[0]]) < 0
        children.append((family, [nodes[1], nodes[0], *nodes[2:]] if mirrored else nodes))
    return children


def refined(mesh: Mesh) -> Mesh:
    """A quadratic mesh with half the element size."""
    require_within("elements", mesh.cell_count * 2**mesh.dimension, "Check a coarser mesh")
    mesh = with_order(mesh, 2)
    blocks, parents, positions = [], [], []
    parent_faces: list[Array] = []
    for block, cells in mesh.cell_blocks():
        for family, corners in _children(block.shape):
            child = shape(family, 2, block.shape.thin)
            blocks.append(padded(family, block.nodes[:, corners], child.thin))
            parents.append(cells)
            reference = shape(family, 1).values(child.nodes) @ block.shape.nodes[corners]
            positions.append((block, block.shape.values(reference)))
            faces = np.full((len(cells), MOST_FACES), -1)
            for side, own in enumerate(child.face_corners):
                for parent_side, (_, nodes) in enumerate(block.shape.faces):
                    is_alike = not child.thin or min(side, FLAT_SIDES) == min(parent_side, FLAT_SIDES)
                    if is_alike and {corners[i] for i in own} <= set(nodes):
                        faces[:, side] = cells * MOST_FACES + parent_side
            parent_faces.append(faces.ravel())
    fine = completed(Mesh(mesh.points, tuple(blocks)))
    points = fine.points.copy()
    for block, (parent, weights) in zip(fine.blocks, positions, strict=True):
        points[block.nodes] = weights @ mesh.points[parent.nodes]
    parent_cell, parent_face = joined(parents), joined(parent_faces)
    regions = {name: np.flatnonzero(np.isin(parent_cell, cells)) for name, cells in mesh.regions.items()}
    groups = {name: np.flatnonzero(np.isin(parent_face, faces)) for name, faces in mesh.faces.items()}
    return compacted(replace(mesh, points=points, blocks=fine.blocks, regions=regions, faces=groups))
