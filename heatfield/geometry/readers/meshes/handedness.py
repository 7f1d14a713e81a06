"""Some formats let a cell be numbered either way round, and writers of VTK files disagree about wedges."""

from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, joined, row_labels
from heatfield.geometry.parts import MeshParts
from heatfield.geometry.shapes import shape


def right_handed(parts: MeshParts) -> MeshParts:
    """Renumber the cells that are mirror images of the rest. A mesh that is folded stays so, and is refused later."""
    if parts.points.shape[1] < 3 or not len(parts.points):
        return parts
    solids = {i: chunk for i, chunk in enumerate(parts.indexed) if shape(chunk[0], 1).dimension == 3}
    mirrored = {i: _is_mirrored(parts.points, family, nodes) for i, (family, nodes) in solids.items()}
    if len(np.unique(joined(list(mirrored.values())))) < 2:
        return parts
    elements = list(parts.elements)
    for index, (family, _) in solids.items():
        nodes = elements[index][1]
        order = shape(family, 2).mirrored[: nodes.shape[1]]
        elements[index] = family, np.where(mirrored[index][:, None], nodes[:, order], nodes)
    turned = replace(parts, elements=elements)
    return parts if _is_folded([turned.indexed[index] for index in solids]) else turned


def _is_mirrored(points: Array, family: str, nodes: Array) -> Array:
    linear = shape(family, 1)
    gradients = linear.gradients(linear.corners.mean(axis=0, keepdims=True))[0]
    with np.errstate(all="ignore"):
        return np.linalg.det(gradients.T @ points[nodes[:, : len(gradients)]]) < 0


def _is_folded(chunks: list[tuple[str, Array]]) -> bool:
    """Two cells on opposite sides of a face go round it in opposite senses."""
    turns = []
    for family, nodes in chunks:
        for face in shape(family, 1).face_corners:
            lowest = nodes[:, face].argmin(axis=1)
            turns.append(np.take_along_axis(nodes[:, face], (lowest[:, None] + [-1, 0, 1]) % len(face), axis=1))
    labels = row_labels(np.concatenate(turns))
    return bool(labels.max() + 1 < len(labels))
