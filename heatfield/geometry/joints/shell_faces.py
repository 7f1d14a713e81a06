"""Which faces of shells are not free: a flat side that lies on a solid, and an edge that joins another element."""

from collections.abc import Iterator, Sequence

import numpy as np

from heatfield.arrays import Array, joined, row_labels
from heatfield.geometry.clipping import matches
from heatfield.geometry.shapes import FLAT_SIDES, MOST_FACES, Shape

Cells = tuple[Shape, Array, Array]  # with the nodes and the number of each


def join_shells(points: Array, blocks: Sequence[Cells], opposite: Array) -> None:
    """Enter those faces in `opposite`. The face opposite an edge is one of a cell that shares it, and not mutual."""
    shells, solids = ([block for block in blocks if block[0].thin == thin] for thin in (True, False))
    for shell in shells:
        for faces, corners, centres in _solid_faces(points, solids, len(shell[0].corners)):
            _lay_on(points, shell, faces, corners, centres, opposite)
    own = list(edges_of(shells))
    faces, ends = (np.concatenate(column) for column in zip(*own, *edges_of(solids), strict=True))
    on_shell = np.zeros(len(points), bool)
    on_shell[joined([nodes.ravel() for _, nodes in own])] = True
    near = on_shell[ends].all(axis=1)
    faces, labels = faces[near], row_labels(np.sort(ends[near], axis=1))
    count = sum(len(numbers) for numbers, _ in own)
    first, second = matches(labels[:count], labels)
    # Each edge points to the next that shares its ends, round a ring, so that all of them stay joined.
    steps = (second - first - 1) % len(labels)
    order = np.argsort(-steps, kind="stable")
    order = order[first[order] != second[order]]
    opposite[faces[first[order]]] = faces[second[order]]


def _solid_faces(points: Array, solids: Sequence[Cells], width: int) -> Iterator[tuple[Array, Array, Array]]:
    for shape, nodes, cells in solids:
        centres = points[nodes[:, : len(shape.corners)]].mean(axis=1)
        for side, corners in enumerate(shape.face_corners):
            if len(corners) == width:
                yield cells * MOST_FACES + side, nodes[:, corners], centres


def _lay_on(points: Array, shell: Cells, faces: Array, corners: Array, centres: Array, opposite: Array) -> None:
    _, nodes, cells = shell
    own = nodes[:, : corners.shape[1]]
    labels = row_labels(np.sort(np.vstack([own, corners]), axis=1))
    mine, theirs = matches(labels[: len(own)], labels[len(own) :])
    at = points[own[mine]]
    if corners.shape[1] == 2:
        normals = np.cross(at[:, 1] - at[:, 0], [0.0, 0.0, 1.0])
    else:
        normals = np.cross(at[:, 2] - at[:, 0], at[:, -1] - at[:, 1])
    sides = cells[mine] * MOST_FACES + (np.sum(normals * (centres[theirs] - at.mean(axis=1)), axis=1) < 0)
    opposite[sides], opposite[faces[theirs]] = faces[theirs], sides


def edges_of(blocks: Sequence[Cells]) -> Iterator[tuple[Array, Array]]:
    """A face that each edge belongs to, and its ends. In a plane an edge is a node, so its ends are the same."""
    for shape, nodes, cells in blocks:
        step = 1 if shape.dimension + shape.thin == 3 else 0
        for side, corners in list(enumerate(shape.face_corners))[FLAT_SIDES * shape.thin :]:
            for start in range(1 if shape.thin else len(corners)):
                yield cells * MOST_FACES + side, nodes[:, [corners[start], corners[(start + step) % len(corners)]]]
