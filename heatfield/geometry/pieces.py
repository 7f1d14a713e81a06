"""Pieces of cells or faces, as straight simplices, and quadrature on them."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from heatfield.arrays import Array, joined
from heatfield.geometry.clipping import matches, measures
from heatfield.geometry.locate import reference_position
from heatfield.geometry.mapping import stretches
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.quadrature import rule
from heatfield.geometry.shapes import MOST_FACES, Shape, shape

_SIMPLICES = {1: "line", 2: "triangle", 3: "tetrahedron"}
# By dimension, the parts into which the edges of a curved element are divided. Their square divides its bulge.
_DIVISIONS = {1: 16, 2: 6, 3: 3}
# Of the mesh's size: the depth of the pieces of a shell, so that they are clipped as solids are. No selector sees it.
HAIR = 5e-10
# Each of these shapes is a part of the unit square or cube, sheared.
_SHEARS = {
    "triangle": [[1, 0], [-1, 1]],
    "tetrahedron": [[1, 0, 0], [-1, 1, 0], [0, -1, 1]],
    "wedge": [[1, 0, 0], [-1, 1, 0], [0, 0, 1]],
    "pyramid": [[1, 0, 0], [0, 1, 0], [-1, -1, 1]],
}


@dataclass(frozen=True)
class Pieces:
    """Simplices with these `corners`, each in the cell or face that `owners` names.

    `scales` is the owner's true measure over that of its facets, so that the pieces of a curved one add up to it.
    """

    owners: Array
    corners: Array
    scales: Array

    def __len__(self) -> int:
        return len(self.owners)

    def __getitem__(self, chosen: Array) -> "Pieces":
        return Pieces(self.owners[chosen], self.corners[chosen], self.scales[chosen])

    @property
    def dimension(self) -> int:
        return self.corners.shape[1] - 1

    @property
    def measures(self) -> Array:
        return self.scales * measures(self.corners)

    def divided(self, corners: Array, sources: Array) -> "Pieces":
        return Pieces(self.owners[sources], corners, self.scales[sources])


def together(parts: Sequence[Pieces], dimension: int) -> Pieces:
    corners = np.concatenate([np.empty((0, dimension + 1, 3)), *(part.corners for part in parts)])
    return Pieces(joined([part.owners for part in parts]), corners, joined([part.scales for part in parts], float))


def element_blocks(mesh: Mesh, numbers: Array, dimension: int) -> Iterator[tuple[Block, Array]]:
    """Cells or faces, as the dimension says."""
    return mesh.cell_blocks(numbers) if dimension == mesh.dimension else mesh.face_blocks(numbers)


def facets(mesh: Mesh, numbers: Array, dimension: int, divisions: Callable[[Block], Array] | None = None) -> Pieces:
    """Fill cells or faces with simplices. `divisions` says how finely, for each that a few would not fill exactly."""
    parts = []
    for block, own in element_blocks(mesh, numbers, dimension):
        table, coordinates = rule(block.shape), mesh.points[block.nodes]
        span = block.shape.dimension
        true = np.abs(stretches(mesh.points, block.nodes, table.gradients, span, span < mesh.dimension)) @ table.weights
        is_curved = np.abs(_filled(block.shape, coordinates, 1)[1] - true) > 1e-9 * true
        counts = np.where(is_curved, divisions(block) if divisions else _DIVISIONS[span], 1)
        true *= mesh.breadths(block.shape, own if dimension == mesh.dimension else own // MOST_FACES)
        for count in np.unique(counts[true > 0]).tolist():
            rows = (counts == count) & (true > 0)
            corners, total = _filled(block.shape, coordinates[rows], count)
            if span < dimension:
                corners = _thickened(corners, HAIR * mesh.size)
                total = measures(corners).reshape(len(total), -1).sum(axis=1)
            each = len(corners) // len(total)
            parts.append(Pieces(np.repeat(own[rows], each), corners, np.repeat(true[rows] / total, each)))
    filling = together(parts, dimension)
    return filling[filling.measures > 0]


def _filled(element: Shape, coordinates: Array, divisions: int) -> tuple[Array, Array]:
    """The simplices' corners, and for each element their total measure."""
    corners = (_filling(element, divisions) @ coordinates).reshape(-1, element.dimension + 1, 3)
    return corners, measures(corners).reshape(len(coordinates), -1).sum(axis=1)


def _thickened(corners: Array, depth: float) -> Array:
    """Simplices of one more dimension, which fill a thin prism round each of those given."""
    edges = corners[:, 1:] - corners[:, :1]
    normals = np.cross(
        edges[:, 0], edges[:, 1] if edges.shape[1] == 2 else np.eye(3)[np.abs(edges[:, 0]).argmin(axis=1)]
    )
    half = depth / 2 * (normals / np.fmax(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300))[:, None]
    simplices = [np.hstack([corners[:, : i + 1] - half, corners[:, i:] + half]) for i in range(corners.shape[1])]
    return np.stack(simplices, axis=1).reshape(-1, corners.shape[1] + 1, 3)


@functools.cache
def _filling(element: Shape, divisions: int) -> Array:
    """The shape functions at the corners of the simplices of Kuhn's triangulation."""
    count = element.dimension
    steps = np.eye(count)[list(itertools.permutations(range(count)))]
    paths = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0), (0, 0)))
    origins = np.indices((divisions,) * count).reshape(count, -1).T
    corners = (origins[:, None, None] + paths).reshape(-1, count + 1, count) @ _SHEARS.get(
        element.family, np.eye(count)
    )
    return element.values(corners[(corners >= 0).all(axis=(1, 2))].reshape(-1, count) / divisions)


def interpolation(mesh: Mesh, dimension: int, owners: Array, positions: Array) -> csr_array:
    """Rows that interpolate in the given cells or faces, at their points nearest to the (owners, points, 3) given."""
    owners, positions = np.repeat(owners, positions.shape[1]), positions.reshape(-1, 3)
    rows, columns, entries = [], [], []
    for block, numbers in element_blocks(mesh, np.unique(owners), dimension):
        points, elements = matches(owners, numbers)
        for batch in np.array_split(np.arange(len(points)), len(points) // 50_000 + 1):  # which bounds the memory
            nodes = block.nodes[elements[batch]]
            local = (mesh.points[nodes] - positions[points[batch], None])[:, :, : mesh.dimension]
            rows.append(np.repeat(points[batch], nodes.shape[1]))
            columns.append(nodes.ravel())
            entries.append(block.shape.values(reference_position(block.shape, local)).ravel())
    places = joined(rows).astype(np.int32), joined(columns).astype(np.int32)
    return csr_array(coo_array((joined(entries, float), places), (len(owners), len(mesh.points))))


def quadrature(mesh: Mesh, pieces: Pieces) -> tuple[Array, Array]:
    """Positions and weights, by piece and point. The weights include symmetry, but not the 2πr of a revolution."""
    family = _SIMPLICES[pieces.dimension]
    table = rule(shape(family, 2))
    cells = pieces.owners if pieces.dimension == mesh.dimension else pieces.owners // MOST_FACES
    weights = np.outer(pieces.measures * mesh.copies[cells], table.weights / table.weights.sum())
    return shape(family, 1).values(table.points) @ pieces.corners, weights
