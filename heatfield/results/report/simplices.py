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
    """Tables of simplices, whose entries are the numbers of a frame's nodes."""

    tetrahedra: Array  # (n, 4)
    triangles: Array  # (n, 3), the exterior
    lines: Array  # (n, 2), the sharp edges of the exterior

    @property
    def nodes(self) -> Array:
        return np.unique(joined([self.tetrahedra.ravel(), self.triangles.ravel(), self.lines.ravel()]))

    def renumbered(self, numbers: Array) -> "Simplices":
        """Give node i the number `numbers[i]`, and drop the simplices that collapse."""

        def kept(table: Array) -> Array:
            table = np.sort(numbers[table], axis=1)
            return table[np.diff(table, axis=1).all(axis=1)]

        return Simplices(**{name: kept(table) for name, table in vars(self).items()})


def simplices(grid: Any, cells: Array, copies: Array) -> Simplices:
    """Divide some cells of a grid into simplices. The matrices `copies`, (n, 3, 3), repeat them round the body."""
    import pyvista

    numbered = pyvista.UnstructuredGrid(grid.cells, grid.celltypes, grid.points)
    numbered.point_data[_NODE] = np.arange(grid.n_points)
    part = numbered.extract_cells(cells)
    divided = part.triangulate()
    # The tetrahedra of two neighbours need not match, so the exterior is not taken from them.
    exterior = part.extract_surface(algorithm="dataset_surface").triangulate()
    if not len(exterior.faces):  # the shells of a 2D case
        lines = divided[_NODE][divided.cell_connectivity.reshape(-1, 2)]
        return Simplices(tetrahedra=np.empty((0, 4), int), triangles=np.empty((0, 3), int), lines=lines)
    triangles = exterior[_NODE][exterior.faces.reshape(-1, 4)[:, 1:]]
    triangles = triangles[~is_seam(grid.points[triangles].mean(axis=1), copies, 1e-7 * grid.length)]
    surface = pyvista.PolyData.from_regular_faces(grid.points, triangles)
    surface.point_data[_NODE] = numbered[_NODE]
    # The triangles may face either way, so they are oriented consistently before their angles are measured.
    edges = surface.compute_normals(point_normals=False).extract_feature_edges(
        FEATURE_ANGLE, boundary_edges=len(copies) == 1, manifold_edges=False
    )
    lines = edges[_NODE][edges.lines.reshape(-1, 3)[:, 1:]] if edges.n_cells else np.empty((0, 2), int)
    solid = divided.extract_cells_by_type(pyvista.CellType.TETRA)
    tetrahedra = solid[_NODE][solid.cell_connectivity.reshape(-1, 4)] if solid.n_cells else np.empty((0, 4), int)
    return Simplices(tetrahedra=tetrahedra, triangles=triangles, lines=lines)


def welded(corners: Array, tolerance: float) -> tuple[Array, Simplices]:
    """Merge the coincident corners of triangles, (n, 3, 3), or segments, (n, 2, 3). Return the points and the table."""
    points = corners.reshape(-1, 3)
    kept, numbers = coincident(points, tolerance)
    tables: dict[int, Array] = {width: np.empty((0, width), int) for width in (2, 3, 4)}
    tables[corners.shape[1]] = numbers.reshape(corners.shape[:2])
    return points[kept], Simplices(lines=tables[2], triangles=tables[3], tetrahedra=tables[4])


def decimated(whole: Simplices, points: Array, max_nodes: int, extremes: Array) -> Simplices:
    """Reduce the simplices to about `max_nodes` nodes at most, by vertex clustering (Rossignac and Borrel, 1993).

    The nodes in each cell of a grid collapse onto one of them. The nodes `extremes` all stay. Otherwise a node of the
    outline is preferred, then one of the surface.
    """
    nodes = whole.nodes
    if len(nodes) <= max_nodes:
        return whole
    importance = np.zeros(len(points))
    importance[whole.triangles] = 1
    importance[whole.lines] = 2
    importance[extremes] = 3
    nodes = nodes[np.argsort(-importance[nodes], kind="stable")]
    extent = np.maximum(np.ptp(points[nodes], axis=0), 1e-300)
    relative_positions = (points[nodes] - points[nodes].min(axis=0)) / extent
    mean_side = np.prod(np.maximum(extent, extent.max() / 100)) ** (1 / 3)
    resolution = 4.0 * max_nodes ** (1 / 3)  # cells along the mean side
    while True:
        # A plate keeps a few layers through its thickness.
        counts = np.maximum(resolution * extent / mean_side, 4)
        keys = np.ravel_multi_index(tuple((relative_positions * counts).astype(int).T), counts.astype(int) + 1)
        _, first, cluster = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) <= max_nodes:
            break
        resolution *= 0.8
    numbers = np.arange(len(points))
    numbers[nodes] = nodes[first][cluster]
    # An extreme that shares its cell with another is drawn by the elements round it.
    numbers[extremes] = extremes
    return whole.renumbered(numbers)
