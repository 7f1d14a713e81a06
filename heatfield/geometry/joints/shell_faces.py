"""Which faces of shells are not free: a flat side that lies on a solid, and an edge that joins another element."""

from collections.abc import Iterator, Sequence

import numpy as np

from heatfield.arrays import Array, joined, row_labels
from heatfield.geometry.clipping import matches
from heatfield.geometry.shapes import FLAT_SIDES, MOST_FACES, Shape

Cells = tuple[Shape, Array, Array]  # a shape, the cells' nodes (cells, nodes of a cell) and their numbers (cells,)


def join_shells(points: Array, blocks: Sequence[Cells], opposite: Array) -> None:
    """Enter the shells' joined faces in `opposite`, in place.

    The face opposite an edge belongs to a cell that shares the edge. That relation need not be mutual.
    """
    shells = [block for block in blocks if block[0].thin]
    solids = [block for block in blocks if not block[0].thin]
    for shell in shells:
        for faces, corners, centres in _solid_faces(points, solids, len(shell[0].corners)):
            _lay_on(points, shell, faces, corners, centres, opposite)
    shell_edges = list(edges_of(shells))
    faces, ends = (np.concatenate(column) for column in zip(*shell_edges, *edges_of(solids), strict=True))
    on_shell = np.zeros(len(points), bool)
    on_shell[joined([nodes.ravel() for _, nodes in shell_edges])] = True
    near = on_shell[ends].all(axis=1)
    faces = faces[near]
    labels = row_labels(np.sort(ends[near], axis=1))
    count = sum(len(numbers) for numbers, _ in shell_edges)
    first, second = matches(labels[:count], labels)
    # Each edge points to the next that shares its ends, round a ring, so that all of them stay joined.
    steps = (second - first - 1) % len(labels)
    order = np.argsort(-steps, kind="stable")
    order = order[first[order] != second[order]]
    opposite[faces[first[order]]] = faces[second[order]]


def _solid_faces(points: Array, solids: Sequence[Cells], width: int) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the solids' faces that have `width` corners: their numbers, their corner nodes and their cells' centres."""
    for shape, nodes, cells in solids:
        centres = points[nodes[:, : len(shape.corners)]].mean(axis=1)
        for side, corners in enumerate(shape.face_corners):
            if len(corners) == width:
                yield cells * MOST_FACES + side, nodes[:, corners], centres


def _lay_on(points: Array, shell: Cells, faces: Array, corners: Array, centres: Array, opposite: Array) -> None:
    """Pair each shell cell with the solid `faces` that have the same `corners`, on the side where the solid lies."""
    _, nodes, cells = shell
    shell_corners = nodes[:, : corners.shape[1]]
    labels = row_labels(np.sort(np.vstack([shell_corners, corners]), axis=1))
    shell_rows, solid_rows = matches(labels[: len(shell_corners)], labels[len(shell_corners) :])
    positions = points[shell_corners[shell_rows]]
    if corners.shape[1] == 2:
        normals = np.cross(positions[:, 1] - positions[:, 0], [0.0, 0.0, 1.0])
    else:
        normals = np.cross(positions[:, 2] - positions[:, 0], positions[:, -1] - positions[:, 1])
    is_behind = np.sum(normals * (centres[solid_rows] - positions.mean(axis=1)), axis=1) < 0
    sides = cells[shell_rows] * MOST_FACES + np.where(is_behind, 1, 0)
    opposite[sides] = faces[solid_rows]
    opposite[faces[solid_rows]] = sides


def edges_of(blocks: Sequence[Cells]) -> Iterator[tuple[Array, Array]]:
    """Yield edges in batches: a face (edges,) that each belongs to, and its end nodes (edges, 2).

    In a plane mesh an edge is a node, so its two ends are the same.
    """
    for shape, nodes, cells in blocks:
        space_dimension = shape.dimension + 1 if shape.thin else shape.dimension
        step = 1 if space_dimension == 3 else 0
        first_side = FLAT_SIDES if shape.thin else 0
        for side, corners in enumerate(shape.face_corners[first_side:], start=first_side):
            for start in range(1 if shape.thin else len(corners)):
                end = (start + step) % len(corners)
                yield cells * MOST_FACES + side, nodes[:, [corners[start], corners[end]]]
