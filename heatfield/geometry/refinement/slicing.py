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
    """Return the end nodes of the cells' edges, (cells, reference axes, edges along that axis, 2)."""
    (block,) = mesh.blocks
    corners = block.shape.corners
    pairs = list(itertools.permutations(range(len(corners)), 2))
    edges = []
    for step in np.eye(block.shape.dimension):
        edges.append([(i, j) for i, j in pairs if np.array_equal(corners[j] - corners[i], step)])
    return block.nodes[:, np.array(edges)]


def layers(mesh: Mesh) -> Array:
    """Return labels, (cells, reference axes), that are equal for cells and axes that must be sliced together."""
    edges = edges_by_axis(mesh)
    labels = row_labels(np.sort(edges.reshape(-1, 2), axis=1)).reshape(edges.shape[:3])
    # The parallel edges of a cell are in one layer, so each is linked to the first of them.
    first_parallel = np.broadcast_to(labels[:, :, :1], labels.shape)
    layer_of_edge = components(labels.max() + 1, first_parallel.ravel(), labels.ravel())
    return layer_of_edge[labels[:, :, 0]]


def sliced(mesh: Mesh, counts: Array) -> Mesh:
    """Cut each cell into equal slices. `counts` has their number, (cells, reference axes)."""
    batches = []
    for pattern in np.unique(counts, axis=0):
        cells = np.flatnonzero((counts == pattern).all(axis=1))
        cuts = [np.arange(count + 1) / count for count in pattern]
        batches.append(_slices(mesh, cells, cuts))
    return compacted(subdivided(mesh, batches))


def sliced_along(mesh: Mesh, axis: int, level: float, slack: float) -> Mesh:
    """Cut the mesh along a coordinate plane, if the cells that it crosses are aligned with it. Otherwise keep it."""
    distances = mesh.points[edges_by_axis(mesh), axis] - level
    crosses = ((distances.min(axis=3) < -slack) & (distances.max(axis=3) > slack)).any(axis=2)
    if not crosses.any() or np.ptp(distances[crosses], axis=1).max() > slack:
        return mesh
    # The fractions are rounded, so that round-off does not give neighbours different cuts.
    start, end = distances[crosses][:, 0].T
    fractions = np.zeros(crosses.shape)
    fractions[crosses] = np.round(start / (start - end) * 2**28) / 2**28
    batches = []
    for pattern in np.unique(fractions, axis=0):
        cells = np.flatnonzero((fractions == pattern).all(axis=1))
        cuts = [np.unique([0, fraction, 1]) for fraction in pattern]
        batches.append(_slices(mesh, cells, cuts))
    return compacted(subdivided(mesh, batches))


def _slices(mesh: Mesh, cells: Array, cuts: Sequence[Array]) -> Children:
    """Return the children of these cells. `cuts` has, for each axis, reference coordinates that rise from 0 to 1."""
    element = mesh.blocks[0].shape.of_order(2)
    intervals = [list(itertools.pairwise(axis_cuts)) for axis_cuts in cuts]
    boxes = np.array(list(itertools.product(*intervals)))  # (children, axes, 2)
    corners = boxes[:, None, :, 0] + element.corners * np.diff(boxes)[:, None, :, 0]
    if len(boxes) > 1:
        corners = np.tile(corners, (len(cells), 1, 1))
    return Children(element, np.repeat(cells, len(boxes)), corners)
