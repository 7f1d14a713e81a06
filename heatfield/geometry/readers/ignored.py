"""Warn about the contents of a file that are not kept in the mesh."""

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
    """Warn about the elements and groups of a file that are missing from the mesh that was built from it."""
    lines = loose_elements(parts.indexed, 1, mesh.dimension)
    if mesh.has_shells:
        off_shells = loose_elements(parts.indexed, 1, 2)
        lines = {index: is_loose & lines[index] for index, is_loose in off_shells.items()}
    if count := _count_distinct(parts, lines):
        warn(f"{count} line element(s) are left out, because they do not lie on an edge of a cell.")
    if mesh.dimension == 3 and not parts.shells:
        count = _count_distinct(parts, loose_elements(parts.indexed, 2, 3))
        if count:
            warn(
                f"{count} shell element(s) are left out, because they do not lie on a face of a cell. "
                "To keep them, give their region a thickness, or in Python read the mesh with shells=True."
            )
    if mesh.dimension == 2:
        for name in dict.fromkeys(group.name for group in parts.groups if group.flat_side is not None):
            warn(
                f"{name} names the flat side of 2D elements. That is no boundary of a 2D mesh, so it becomes a region."
            )
    names = [group.name for group in parts.groups if not group.implied]
    names += [name for name, _, _ in parts.node_sets]
    report(
        "These groups hold no cell and no whole face, and are ignored",
        (name for name in dict.fromkeys(names) if name not in mesh.regions and name not in mesh.faces),
    )


def report_repeats(parts: MeshParts, mesh: Mesh) -> None:
    """Warn if the file lists a cell more than once."""
    listed = sum(len(nodes) for family, nodes in parts.elements if shape(family, 1).dimension == mesh.dimension)
    kept = np.count_nonzero(~mesh.is_shell)
    if listed > kept:
        warn(f"{listed - kept} element(s) have the same corners as another, and are counted once.")


def _count_distinct(parts: MeshParts, masks: dict[int, Array]) -> int:
    """Count the elements that the masks select in each chunk. Elements with the same corners count once."""
    keys = []
    for index, mask in masks.items():
        family, nodes = parts.indexed[index]
        corner_count = len(shape(family, 1).corners)
        keys.append(face_key(nodes[mask, :corner_count]))
    if not keys:
        return 0
    return len(np.unique(row_labels(np.concatenate(keys))))
