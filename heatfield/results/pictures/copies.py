"""Surfaces and cuts of a whole body, made from the symmetric pieces that were solved. That is far quicker than
rebuilding the body first.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from heatfield.arrays import Array
from heatfield.results.fields import Scene


def pieces_of(frame: Any, scene: Scene, regions: Sequence[str]) -> Iterator[tuple[Any, Array]]:
    """The cells of those regions that share their matrices, with these."""
    groups: dict[bytes, list[int]] = {}
    for mark, name in enumerate(scene.regions):
        if name in regions:
            groups.setdefault(np.array(scene.symmetry.get(name, [np.eye(3)]), float).tobytes(), []).append(mark)
    for matrices, marks in groups.items():
        yield frame.extract_cells(np.isin(frame["region"], marks)), np.frombuffer(matrices).reshape(-1, 3, 3)


def copied(data: Any, matrices: Array) -> Any:
    """Of triangles or of segments. The heat flux turns with them."""
    import pyvista

    width, table = (3, data.faces) if data.GetNumberOfPolys() else (2, data.lines)
    cells = np.tile(table.reshape(-1, width + 1), (len(matrices), 1, 1))
    cells[:, :, 1:] += data.n_points * np.arange(len(matrices))[:, None, None]
    is_mirrored = np.linalg.det(matrices) < 0
    cells[is_mirrored, :, 1:] = cells[is_mirrored, :, :0:-1]

    def turned(vectors: Any) -> Array:
        return (np.asarray(vectors) @ matrices.swapaxes(1, 2)).reshape(-1, 3)

    whole = pyvista.PolyData(turned(data.points), **{"faces" if width == 3 else "lines": cells.ravel()})
    for name, values in data.point_data.items():
        whole.point_data[name] = turned(values) if values.ndim > 1 else np.tile(values, len(matrices))
    if "region" in data.cell_data:
        whole.cell_data["region"] = np.tile(data["region"], len(matrices))
    return whole


def together(parts: Sequence[Any]) -> Any:
    first, *others = parts
    return first.append_polydata(*others) if others else first


def whole_cut(frame: Any, scene: Scene, regions: Sequence[str], axis: int, level: float) -> Any:
    parts = []
    for piece, matrices in pieces_of(frame, scene, regions):
        # Copies that meet the plane alike share one cut.
        normals, kinds = np.unique(matrices[:, axis].round(12) + 0.0, axis=0, return_inverse=True)
        for kind, normal in enumerate(normals):
            heights = piece.points @ normal
            if heights.min() < level < heights.max():
                cut = piece.slice(normal, origin=level * normal, generate_triangles=True)
                parts += [copied(cut, matrices[kinds.ravel() == kind])] if cut.n_cells else []
    return together(parts)


def is_seam(centres: Array, matrices: Array, tolerance: float) -> Array:
    """Of faces: whether another copy lies against it."""
    tree, found = KDTree(centres), np.zeros(len(centres), bool)
    for matrix in matrices:
        if not np.allclose(relative := matrix @ matrices[0].T, np.eye(3)):
            found |= np.isfinite(tree.query(centres @ relative.T, distance_upper_bound=tolerance)[0])
    return found
