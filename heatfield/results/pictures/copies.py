"""Surfaces and cuts of a whole body, made from the symmetric pieces that were solved.

That is far quicker than rebuilding the body first.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from heatfield.arrays import Array
from heatfield.results.fields import Scene


def pieces_of(frame: Any, scene: Scene, regions: Sequence[str]) -> Iterator[tuple[Any, Array]]:
    """Group the named regions by their symmetry. Yield each group's cells and its matrices, (copies, 3, 3)."""
    groups: dict[bytes, list[int]] = {}
    for mark, name in enumerate(scene.regions):
        if name in regions:
            matrices = np.array(scene.symmetry.get(name, [np.eye(3)]), float)
            groups.setdefault(matrices.tobytes(), []).append(mark)
    for key, marks in groups.items():
        yield frame.extract_cells(np.isin(frame["region"], marks)), np.frombuffer(key).reshape(-1, 3, 3)


def transformed_copies(data: Any, matrices: Array) -> Any:
    """Copy triangles or segments by each of the matrices, (copies, 3, 3). Vectors such as the heat flux turn too."""
    import pyvista

    cell_kind = "faces" if data.GetNumberOfPolys() else "lines"
    # Each row of VTK's tables is a count of nodes, followed by the nodes.
    table = data.faces.reshape(-1, 4) if cell_kind == "faces" else data.lines.reshape(-1, 3)
    cells = np.tile(table, (len(matrices), 1, 1))
    cells[:, :, 1:] += data.n_points * np.arange(len(matrices))[:, None, None]
    is_mirrored = np.linalg.det(matrices) < 0
    cells[is_mirrored, :, 1:] = cells[is_mirrored, :, :0:-1]

    def transformed(vectors: Any) -> Array:
        return (np.asarray(vectors) @ matrices.swapaxes(1, 2)).reshape(-1, 3)

    whole = pyvista.PolyData(transformed(data.points), **{cell_kind: cells.ravel()})
    for name, values in data.point_data.items():
        whole.point_data[name] = transformed(values) if values.ndim > 1 else np.tile(values, len(matrices))
    if "region" in data.cell_data:
        whole.cell_data["region"] = np.tile(data["region"], len(matrices))
    return whole


def concatenated(parts: Sequence[Any]) -> Any:
    """Join pyvista surfaces into one, without merging their points."""
    first, *others = parts
    return first.append_polydata(*others) if others else first


def whole_cut(frame: Any, scene: Scene, regions: Sequence[str], axis: int, level: float) -> Any:
    """Cut the regions of the whole body by the plane on which the coordinate `axis` equals `level`."""
    parts = []
    for piece, matrices in pieces_of(frame, scene, regions):
        # Copies that meet the plane in the same way share one cut.
        normals, groups = np.unique(matrices[:, axis].round(12) + 0.0, axis=0, return_inverse=True)
        for group, normal in enumerate(normals):
            heights = piece.points @ normal
            if heights.min() < level < heights.max():
                cut = piece.slice(normal, origin=level * normal, generate_triangles=True)
                if cut.n_cells:
                    parts.append(transformed_copies(cut, matrices[groups.ravel() == group]))
    return concatenated(parts)


def is_seam(centres: Array, matrices: Array, tolerance: float) -> Array:
    """Tell for each face, given by its centre, (faces, 3), whether another copy of the piece lies against it."""
    tree = KDTree(centres)
    is_covered = np.zeros(len(centres), bool)
    for matrix in matrices:
        relative = matrix @ matrices[0].T
        if not np.allclose(relative, np.eye(3)):
            distances, _ = tree.query(centres @ relative.T, distance_upper_bound=tolerance)
            is_covered |= np.isfinite(distances)
    return is_covered
