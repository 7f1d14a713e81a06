"""Tell the user what a file holds and the mesh does not."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from heatfield.arrays import Array, row_labels
from heatfield.errors import warn
from heatfield.geometry.mesh import Mesh, face_key
from heatfield.geometry.parts import MeshParts, loose_elements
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
    lines = loose_elements(parts.indexed, 1, mesh.dimension)
    if mesh.has_shells:
        lines = {index: loose & lines[index] for index, loose in loose_elements(parts.indexed, 1, 2).items()}
    if count := _distinct(parts, lines):
        warn(f"{count} line element(s) are left out, because they do not lie on an edge of a cell.")
    if mesh.dimension == 3 and not parts.shells and (count := _distinct(parts, loose_elements(parts.indexed, 2, 3))):
        warn(
            f"{count} shell element(s) are left out, because they do not lie on a face of a cell. To keep them, give "
            "their region a thickness, or in Python read the mesh with shells=True."
        )
    if mesh.dimension == 2:
        for name in dict.fromkeys(group.name for group in parts.groups if group.flat_side is not None):
            warn(
                f"{name} names the flat side of 2D elements. That is no boundary of a 2D mesh, so it becomes a region."
            )
    asked = [group.name for group in parts.groups if not group.implied] + [name for name, _, _ in parts.node_sets]
    report(
        "These groups hold no cell and no whole face, and are ignored",
        (name for name in dict.fromkeys(asked) if name not in mesh.regions and name not in mesh.faces),
    )


def report_repeats(parts: MeshParts, mesh: Mesh) -> None:
    given = sum(len(nodes) for family, nodes in parts.elements if shape(family, 1).dimension == mesh.dimension)
    if given > (kept := np.count_nonzero(~mesh.is_shell)):
        warn(f"{given - kept} element(s) have the same corners as another, and are counted once.")


def _distinct(parts: MeshParts, chosen: dict[int, Array]) -> int:
    chunks = [(*parts.indexed[index], rows) for index, rows in chosen.items()]
    keys = [face_key(nodes[rows, : len(shape(family, 1).corners)]) for family, nodes, rows in chunks]
    return len(np.unique(row_labels(np.concatenate(keys)))) if keys else 0
