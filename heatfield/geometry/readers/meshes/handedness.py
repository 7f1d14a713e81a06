"""Give all the solid cells of a mesh one orientation.

Some formats let a cell be numbered either way round, and writers of VTK files disagree about wedges.
"""

from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, joined, row_labels
from heatfield.geometry.parts import MeshParts
from heatfield.geometry.shapes import shape


def right_handed(parts: MeshParts) -> MeshParts:
    """Renumber the cells that are mirror images of the rest. A mesh that is folded stays so, and is refused later."""
    if parts.points.shape[1] < 3 or not len(parts.points):
        return parts
    solids = []
    mirrored = {}
    for index, (family, nodes) in enumerate(parts.indexed):
        if shape(family, 1).dimension == 3:
            solids.append(index)
            mirrored[index] = _is_mirrored(parts.points, family, nodes)
    if len(np.unique(joined(list(mirrored.values())))) < 2:
        return parts
    elements = list(parts.elements)
    for index in solids:
        family, nodes = elements[index]
        order = shape(family, 2).mirrored[: nodes.shape[1]]
        elements[index] = (family, np.where(mirrored[index][:, None], nodes[:, order], nodes))
    renumbered = replace(parts, elements=elements)
    if _is_folded([renumbered.indexed[index] for index in solids]):
        return parts
    return renumbered


def _is_mirrored(points: Array, family: str, nodes: Array) -> Array:
    """Return for each cell whether the determinant of its Jacobian is negative at its centre."""
    linear = shape(family, 1)
    gradients = linear.gradients(linear.corners.mean(axis=0, keepdims=True))[0]
    with np.errstate(all="ignore"):
        return np.linalg.det(gradients.T @ points[nodes[:, : len(gradients)]]) < 0


def _is_folded(chunks: list[tuple[str, Array]]) -> bool:
    """Return whether two cells go round a face in the same sense, and so lie on the same side of it."""
    oriented_keys = []
    for family, nodes in chunks:
        for face in shape(family, 1).face_corners:
            # The lowest node, between its two neighbours, identifies a face and its sense.
            corners = nodes[:, face]
            lowest = corners.argmin(axis=1)
            columns = (lowest[:, None] + [-1, 0, 1]) % len(face)
            oriented_keys.append(np.take_along_axis(corners, columns, axis=1))
    labels = row_labels(np.concatenate(oriented_keys))
    return bool(labels.max() + 1 < len(labels))
