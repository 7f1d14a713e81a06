"""Tell the user what a file holds and the mesh does not."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from heatfield.arrays import Array, joined, row_labels
from heatfield.errors import warn
from heatfield.geometry.mesh import Mesh, face_key
from heatfield.geometry.parts import MeshParts
from heatfield.geometry.shapes import shape

_MOST_NAMES = 12
FIELDS = "These fields are ignored"
NOT_MESH = "Only the mesh is read; materials, loads and joints come from the case. These are ignored"
LEFT_OUT = "Elements of these types are left out"


def report(sentence: str, names: Iterable[str]) -> None:
    """Warn with a sentence and the names that it is about, if there are any."""
    counted = [name if count == 1 else f"{name} ({count})" for name, count in Counter(names).items()]
    if counted:
        more = f" and {len(counted) - _MOST_NAMES} more" if len(counted) > _MOST_NAMES else ""
        warn(f"{sentence}: {', '.join(counted[:_MOST_NAMES])}{more}.")


def report_losses(parts: MeshParts, mesh: Mesh) -> None:
    """Compare the elements and groups of a file with the mesh that was built from them."""
    for dimension in range(1, mesh.dimension):
        if loose := _loose_count(parts, dimension, mesh.dimension):
            kind, place = ("line", "an edge") if dimension == 1 else ("shell", "a face")
            warn(f"{loose} {kind} element(s) are left out, because they do not lie on {place} of a cell.")
    asked = [group.name for group in parts.groups if not group.implied] + [name for name, _, _ in parts.node_sets]
    report(
        "These groups hold no cell and no whole face, and are ignored",
        (name for name in dict.fromkeys(asked) if name not in mesh.regions and name not in mesh.faces),
    )


def report_repeats(parts: MeshParts, mesh: Mesh) -> None:
    given = sum(len(nodes) for family, nodes in parts.elements if shape(family, 1).dimension == mesh.dimension)
    if given > mesh.cell_count:
        warn(f"{given - mesh.cell_count} element(s) have the same corners as another, and are counted once.")


def _loose_count(parts: MeshParts, dimension: int, cell_dimension: int) -> int:
    """How many elements of a lower dimension are not an edge or a face of a cell."""

    def corners_of(wanted: int) -> list[tuple[str, Array]]:
        chunks = [(shape(family, 1), nodes) for family, nodes in parts.indexed]
        return [(s.family, nodes[:, : len(s.corners)]) for s, nodes in chunks if s.dimension == wanted]

    lower = [corners for _, corners in corners_of(dimension)]
    if not (count := sum(map(len, lower))):
        return 0
    touched = np.zeros(len(parts.points), bool)
    touched[joined([corners.ravel() for corners in lower])] = True
    keys = [face_key(corners) for corners in lower]
    for family, cells in corners_of(cell_dimension):
        quadratic = shape(family, 2)
        for side in quadratic.face_corners if dimension == 2 else [p for p in quadratic.parents if len(p) == 2]:
            corners = cells[:, side]
            keys.append(face_key(corners[touched[corners].all(axis=1)]))
    labels = row_labels(np.concatenate(keys))
    return len(np.setdiff1d(labels[:count], labels[count:]))
