"""A field's mesh as flat triangles and tetrahedra, few enough for a browser to draw."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.welding import coincident
from heatfield.results.pictures.copies import is_seam

FEATURE_ANGLE = 40  # degrees between two faces, from which their edge is outlined
_NODE = "node"


@dataclass(frozen=True, kw_only=True)
class Simplices:
    """Each table numbers the nodes of the frame. `triangles` are the outside, and `lines` its sharp edges."""

    tetrahedra: Array
    triangles: Array
    lines: Array

    @property
    def nodes(self) -> Array:
        return np.unique(joined([self.tetrahedra.ravel(), self.triangles.ravel(), self.lines.ravel()]))

    def renumbered(self, numbers: Array) -> "Simplices":
        """Without the simplices that collapse."""

        def kept(table: Array) -> Array:
            table = np.sort(numbers[table], axis=1)
            return table[np.diff(table, axis=1).all(axis=1)]

        return Simplices(**{name: kept(table) for name, table in vars(self).items()})


def simplices(grid: Any, cells: Array, copies: Array) -> Simplices:
    """Of some cells, which the matrices `copies` repeat round the body."""
    import pyvista

    bare = pyvista.UnstructuredGrid(grid.cells, grid.celltypes, grid.points)
    bare.point_data[_NODE] = np.arange(grid.n_points)
    own = bare.extract_cells(cells)
    # The tetrahedra of two neighbours need not match, so the outside is not taken from them.
    flat, outside = own.triangulate(), own.extract_surface(algorithm="dataset_surface").triangulate()
    if not len(outside.faces):  # the shells of a 2D case
        lines = flat[_NODE][flat.cell_connectivity.reshape(-1, 2)]
        return Simplices(tetrahedra=np.empty((0, 4), int), triangles=np.empty((0, 3), int), lines=lines)
    triangles = outside[_NODE][outside.faces.reshape(-1, 4)[:, 1:]]
    triangles = triangles[~is_seam(grid.points[triangles].mean(axis=1), copies, 1e-7 * grid.length)]
    skin = pyvista.PolyData.from_regular_faces(grid.points, triangles)
    skin.point_data[_NODE] = bare[_NODE]
    # The triangles may face either way, so they are turned alike before their angles are measured.
    edges = skin.compute_normals(point_normals=False).extract_feature_edges(
        FEATURE_ANGLE, boundary_edges=len(copies) == 1, manifold_edges=False
    )
    lines = edges[_NODE][edges.lines.reshape(-1, 3)[:, 1:]] if edges.n_cells else np.empty((0, 2), int)
    solid = flat.extract_cells_by_type(pyvista.CellType.TETRA)
    tetrahedra = solid[_NODE][solid.cell_connectivity.reshape(-1, 4)] if solid.n_cells else np.empty((0, 4), int)
    return Simplices(tetrahedra=tetrahedra, triangles=triangles, lines=lines)


def welded(corners: Array, tolerance: float) -> tuple[Array, Simplices]:
    """The points and the table of loose triangles or segments."""
    points = corners.reshape(-1, 3)
    kept, numbers = coincident(points, tolerance)
    tables: dict[int, Array] = {width: np.empty((0, width), int) for width in (2, 3, 4)}
    tables[corners.shape[1]] = numbers.reshape(corners.shape[:2])
    return points[kept], Simplices(lines=tables[2], triangles=tables[3], tetrahedra=tables[4])


def thinned(whole: Simplices, points: Array, most: int, extremes: Array) -> Simplices:
    """With at most about `most` nodes, by vertex clustering: those in one cell of a grid become one of them.

    The nodes `extremes` all stay. Otherwise a node of the outline is preferred, then one of the surface.
    """
    nodes = whole.nodes
    if len(nodes) <= most:
        return whole
    importance = np.zeros(len(points))
    importance[whole.triangles], importance[whole.lines], importance[extremes] = 1, 2, 3
    nodes = nodes[np.argsort(-importance[nodes], kind="stable")]
    extent = np.maximum(np.ptp(points[nodes], axis=0), 1e-300)
    shares, cells = (points[nodes] - points[nodes].min(axis=0)) / extent, 4.0 * most ** (1 / 3)
    while True:
        # A plate keeps a few layers through its thickness.
        counts = np.maximum(cells * extent / np.prod(np.maximum(extent, extent.max() / 100)) ** (1 / 3), 4)
        keys = np.ravel_multi_index(tuple((shares * counts).astype(int).T), counts.astype(int) + 1)
        _, first, cluster = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) <= most:
            break
        cells *= 0.8
    numbers = np.arange(len(points))
    numbers[nodes] = nodes[first][cluster]
    # An extreme that shares its cell with another is drawn by the elements round it.
    numbers[extremes] = extremes
    return whole.renumbered(numbers)
