"""Writers of VTK's cell types disagree on which way round a wedge is numbered."""

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.parts import MeshParts

_MIRRORED = [0, 2, 1, 3, 5, 4, 8, 7, 6, 11, 10, 9, 12, 14, 13, 17, 16, 15]
_AXES = {"tetrahedron": [1, 2, 3], "wedge": [1, 2, 3], "pyramid": [1, 3, 4], "hexahedron": [1, 3, 4]}


def turn_wedges(parts: MeshParts) -> None:
    """Mirror the wedges if all of them run against the other cells. A few that do are a fault, and stay one."""
    signs: dict[bool, list[Array]] = {True: [], False: []}
    for family, nodes in parts.elements:
        if family in _AXES:
            if nodes.min(initial=0) < 0 or nodes.max(initial=0) >= len(parts.points) or parts.points.shape[1] < 3:
                return  # building the mesh reports it
            with np.errstate(all="ignore"):
                edges = parts.points[nodes[:, _AXES[family]]] - parts.points[nodes[:, :1]]
                signs[family == "wedge"].append(np.sign(np.linalg.det(edges)))
    usual = -1 if joined(signs[False]).sum() < 0 else 1
    if np.all(joined(signs[True]) == -usual):
        parts.elements[:] = [
            (family, nodes[:, _MIRRORED[: nodes.shape[1]]] if family == "wedge" else nodes)
            for family, nodes in parts.elements
        ]
