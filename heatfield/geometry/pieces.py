"""Divide cells or faces into straight simplices, called pieces, and integrate over those."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from heatfield.arrays import Array, joined
from heatfield.geometry.clipping import matches, measures
from heatfield.geometry.locate import reference_position
from heatfield.geometry.mapping import jacobian_determinants
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.quadrature import rule
from heatfield.geometry.shapes import MOST_FACES, Shape, shape

_SIMPLICES = {1: "line", 2: "triangle", 3: "tetrahedron"}
# The edges of a curved element are divided into so many parts, by dimension. The error falls with their square.
_DIVISIONS = {1: 16, 2: 6, 3: 3}
# The pieces of a shell get this depth, as a share of the mesh's size, so that they are clipped as solids are. It is far
# below the tolerance of any selector.
_SHELL_DEPTH = 5e-10
# Each of these shapes is a part of the unit square or cube, sheared.
_SHEARS = {
    "triangle": [[1, 0], [-1, 1]],
    "tetrahedron": [[1, 0, 0], [-1, 1, 0], [0, -1, 1]],
    "wedge": [[1, 0, 0], [-1, 1, 0], [0, 0, 1]],
    "pyramid": [[1, 0, 0], [0, 1, 0], [-1, -1, 1]],
}


@dataclass(frozen=True)
class Pieces:
    """Simplices, each of which is a part of one cell or face.

    Attributes:
        owners: The cell or face that each piece belongs to, (pieces,).
        corners: The coordinates of the corners, (pieces, dimension + 1, 3).
        scales: The owner's true measure over that of its simplices, (pieces,), so that the pieces of a curved element
            add up to it.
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
        """Return smaller pieces with these corners. `sources` has the index of the piece that each was cut from."""
        return Pieces(self.owners[sources], corners, self.scales[sources])


def concatenated(parts: Sequence[Pieces], dimension: int) -> Pieces:
    owners = joined([part.owners for part in parts])
    corners = np.concatenate([np.empty((0, dimension + 1, 3)), *(part.corners for part in parts)])
    scales = joined([part.scales for part in parts], float)
    return Pieces(owners, corners, scales)


def element_blocks(mesh: Mesh, numbers: Array, dimension: int) -> Iterator[tuple[Block, Array]]:
    """Return the blocks of the given cells if `dimension` is that of the mesh, and otherwise of the given faces."""
    return mesh.cell_blocks(numbers) if dimension == mesh.dimension else mesh.face_blocks(numbers)


def facets(mesh: Mesh, numbers: Array, dimension: int, divisions: Callable[[Block], Array] | None = None) -> Pieces:
    """Fill the given cells or faces with simplices.

    `divisions` returns, for each element of a block, into how many parts its edges are divided if it is curved.
    """
    parts = []
    for block, elements in element_blocks(mesh, numbers, dimension):
        gauss = rule(block.shape)
        coordinates = mesh.points[block.nodes]
        shape_dimension = block.shape.dimension
        is_face = shape_dimension < mesh.dimension
        determinants = jacobian_determinants(mesh.points, block.nodes, gauss.gradients, shape_dimension, is_face)
        true_measures = np.abs(determinants) @ gauss.weights
        _, straight_measures = _triangulated(block.shape, coordinates, 1)
        is_curved = np.abs(straight_measures - true_measures) > 1e-9 * true_measures
        curved_counts = divisions(block) if divisions else _DIVISIONS[shape_dimension]
        counts = np.where(is_curved, curved_counts, 1)
        cells = elements if dimension == mesh.dimension else elements // MOST_FACES
        true_measures *= mesh.breadths(block.shape, cells)
        for count in np.unique(counts[true_measures > 0]).tolist():
            rows = (counts == count) & (true_measures > 0)
            corners, totals = _triangulated(block.shape, coordinates[rows], count)
            if shape_dimension < dimension:
                corners = _thickened(corners, _SHELL_DEPTH * mesh.size)
                totals = measures(corners).reshape(len(totals), -1).sum(axis=1)
            per_element = len(corners) // len(totals)
            owners = np.repeat(elements[rows], per_element)
            scales = np.repeat(true_measures[rows] / totals, per_element)
            parts.append(Pieces(owners, corners, scales))
    pieces = concatenated(parts, dimension)
    return pieces[pieces.measures > 0]


def _triangulated(element: Shape, coordinates: Array, divisions: int) -> tuple[Array, Array]:
    """Return the corners of the elements' simplices, (simplices, corners, 3), and each element's total measure."""
    corners = (_kuhn_shape_values(element, divisions) @ coordinates).reshape(-1, element.dimension + 1, 3)
    return corners, measures(corners).reshape(len(coordinates), -1).sum(axis=1)


def _thickened(corners: Array, depth: float) -> Array:
    """Return simplices of one more dimension, which fill a thin prism round each of those given."""
    corner_count = corners.shape[1]
    edges = corners[:, 1:] - corners[:, :1]
    if corner_count == 3:
        normals = np.cross(edges[:, 0], edges[:, 1])
    else:
        least_aligned_axes = np.eye(3)[np.abs(edges[:, 0]).argmin(axis=1)]
        normals = np.cross(edges[:, 0], least_aligned_axes)
    unit_normals = normals / np.fmax(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    offsets = depth / 2 * unit_normals[:, None]
    simplices = [np.hstack([corners[:, : i + 1] - offsets, corners[:, i:] + offsets]) for i in range(corner_count)]
    return np.stack(simplices, axis=1).reshape(-1, corner_count + 1, 3)


@functools.cache
def _kuhn_shape_values(element: Shape, divisions: int) -> Array:
    """Return the shape functions, (corners, nodes), at the corners of the simplices of Kuhn's triangulation (1960).

    Each simplex is a path along the axes, from one corner of a small cube to the opposite corner.
    """
    dimension = element.dimension
    steps = np.eye(dimension)[list(itertools.permutations(range(dimension)))]
    paths = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0), (0, 0)))
    origins = np.indices((divisions,) * dimension).reshape(dimension, -1).T
    shear = _SHEARS.get(element.family, np.eye(dimension))
    corners = (origins[:, None, None] + paths).reshape(-1, dimension + 1, dimension) @ shear
    is_inside = (corners >= 0).all(axis=(1, 2))
    return element.values(corners[is_inside].reshape(-1, dimension) / divisions)


def interpolation(mesh: Mesh, dimension: int, owners: Array, positions: Array) -> csr_array:
    """Return the matrix, (owners × points, nodes), that interpolates nodal values in the given cells or faces.

    `positions` is (owners, points, 3). Each is replaced by the nearest point of its owner.
    """
    owners = np.repeat(owners, positions.shape[1])
    positions = positions.reshape(-1, 3)
    rows = []
    columns = []
    entries = []
    for block, numbers in element_blocks(mesh, np.unique(owners), dimension):
        points, elements = matches(owners, numbers)
        for batch in np.array_split(np.arange(len(points)), len(points) // 50_000 + 1):  # batches bound the memory
            nodes = block.nodes[elements[batch]]
            local = (mesh.points[nodes] - positions[points[batch], None])[:, :, : mesh.dimension]
            rows.append(np.repeat(points[batch], nodes.shape[1]))
            columns.append(nodes.ravel())
            entries.append(block.shape.values(reference_position(block.shape, local)).ravel())
    indices = joined(rows).astype(np.int32), joined(columns).astype(np.int32)
    return csr_array(coo_array((joined(entries, float), indices), (len(owners), len(mesh.points))))


def quadrature(mesh: Mesh, pieces: Pieces) -> tuple[Array, Array]:
    """Return the quadrature points, (pieces, points, 3), and their weights, (pieces, points).

    The weights count the symmetric copies of a cell, but leave out the 2πr of a body of revolution.
    """
    family = _SIMPLICES[pieces.dimension]
    gauss = rule(shape(family, 2))
    cells = pieces.owners if pieces.dimension == mesh.dimension else pieces.owners // MOST_FACES
    weights = np.outer(pieces.measures * mesh.copies[cells], gauss.weights / gauss.weights.sum())
    return shape(family, 1).values(gauss.points) @ pieces.corners, weights
