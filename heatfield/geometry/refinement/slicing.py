"""Refine quadrilaterals and hexahedra by slicing whole layers of them, which keeps the mesh conforming."""

import itertools
from collections.abc import Sequence

import numpy as np

from heatfield.arrays import Array, row_labels
from heatfield.geometry.connectivity import components
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import compacted
from heatfield.geometry.refinement.subdivision import Children, subdivided


def is_sliceable(mesh: Mesh) -> bool:
    return len(mesh.blocks) == 1 and mesh.blocks[0].shape.family in ("quadrilateral", "hexahedron")


def edges_by_axis(mesh: Mesh) -> Array:
    """Nodes, by cell, reference axis, edge along that axis, and end."""
    (block,) = mesh.blocks
    corners = block.shape.corners
    pairs = [
        [
            (i, j)
            for i, j in itertools.permutations(range(len(corners)), 2)
            if np.array_equal(corners[j] - corners[i], step)
        ]
        for step in np.eye(block.shape.dimension)
    ]
    return block.nodes[:, np.array(pairs)]


def layers(mesh: Mesh) -> Array:
    """For each cell and each of its axes, the layer that would be sliced with it."""
    edges = edges_by_axis(mesh)
    labels = row_labels(np.sort(edges.reshape(-1, 2), axis=1)).reshape(edges.shape[:3])
    return components(labels.max() + 1, np.broadcast_to(labels[:, :, :1], labels.shape).ravel(), labels.ravel())[
        labels[:, :, 0]
    ]


def sliced(mesh: Mesh, counts: Array) -> Mesh:
    """Into `counts` equal slices, by cell and axis."""
    families = []
    for own in np.unique(counts, axis=0):
        families.append(_slices(mesh, np.flatnonzero((counts == own).all(axis=1)), [np.arange(n + 1) / n for n in own]))
    return compacted(subdivided(mesh, families))


def sliced_along(mesh: Mesh, axis: int, level: float, slack: float) -> Mesh:
    """Along a coordinate plane, if the cells that it crosses are square to it. Otherwise the mesh stays as it is."""
    heights = mesh.points[edges_by_axis(mesh), axis] - level
    crosses = ((heights.min(axis=3) < -slack) & (heights.max(axis=3) > slack)).any(axis=2)
    if not crosses.any() or np.ptp(heights[crosses], axis=1).max() > slack:
        return mesh
    shares = np.zeros(crosses.shape)
    shares[crosses] = np.round(heights[crosses][:, 0, 0] / -np.diff(heights[crosses][:, 0])[:, 0] * 2**28) / 2**28
    families = []
    for own in np.unique(shares, axis=0):
        families.append(
            _slices(mesh, np.flatnonzero((shares == own).all(axis=1)), [np.unique([0, each, 1]) for each in own])
        )
    return compacted(subdivided(mesh, families))


def _slices(mesh: Mesh, cells: Array, cuts: Sequence[Array]) -> Children:
    element = mesh.blocks[0].shape.of_order(2)
    spans = np.array(list(itertools.product(*(list(itertools.pairwise(each)) for each in cuts))))
    corners = spans[:, None, :, 0] + element.corners * np.diff(spans)[:, None, :, 0]
    return Children(
        element, np.repeat(cells, len(spans)), corners if len(spans) == 1 else np.tile(corners, (len(cells), 1, 1))
    )
