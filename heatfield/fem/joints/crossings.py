"""The points at which heat crosses from one body into another, whether or not their meshes match."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.sparse import csr_array, vstack

from heatfield.arrays import Array, joined
from heatfield.fem.assembly.domain import Domain
from heatfield.geometry.joints.links import Links
from heatfield.geometry.joints.nearness import Meeting
from heatfield.geometry.joints.parting import Parting
from heatfield.geometry.locate import locate
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.normals import face_normals
from heatfield.geometry.pieces import interpolation, quadrature
from heatfield.geometry.portions import uncut
from heatfield.geometry.shapes import MOST_FACES


@dataclass(frozen=True)
class Crossings:
    """Quadrature points on a joint, with one row for each point.

    Attributes:
        first: (points, nodes) Interpolation on the first side.
        second: (points, nodes) Interpolation on the second side.
        faces: (points,) The face of the first side on which the point lies.
        neighbours: (points,) The cell on the second side.
        areas: (points,) The quadrature weights.
        normals: (points, 3) The normal of the face, which points at the neighbour.
        gaps: (points,) The distance between the sides, less half the thickness of each shell.
    """

    first: csr_array
    second: csr_array
    faces: Array
    neighbours: Array
    areas: Array
    normals: Array
    gaps: Array

    def __len__(self) -> int:
        return len(self.areas)

    def __getitem__(self, rows: Array) -> "Crossings":
        return Crossings(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def cells(self) -> Array:
        """The cells (points, 2) on the two sides."""
        return np.column_stack([self.faces // MOST_FACES, self.neighbours])


@dataclass(frozen=True)
class Ties:
    """Crossings that have been assigned to joints.

    `joints` (points,) numbers each point's joint, and `signs` (points,) gives the sign of its heat in that joint's
    flow. `depths` (points, 2) is the depth of material that resists on each side.
    """

    crossings: Crossings
    joints: Array
    signs: Array
    depths: Array


def measured(mesh: Mesh, links: Links) -> tuple[Array, Array, Array]:
    """Return the area (links,), the centre (links, 3) and the shortest side (links,) of each link."""
    areas = np.zeros(len(links))
    centres = np.zeros((len(links), 3))
    sizes = np.zeros(len(links))
    for block, places in links.blocks(mesh):
        corners = mesh.points[block.corners]
        sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
        areas[places] = Domain(mesh, [(block, links.cells[places])]).weights.reshape(len(block), -1).sum(axis=1)
        centres[places] = corners.mean(axis=1)
        sizes[places] = sides.min(axis=1, initial=np.inf, where=sides > 0)
        if not block.shape.dimension:  # the end of a line shell
            sizes[places] = mesh.breadths(block.shape, links.cells[places])
    return areas, centres, sizes


def together(parts: Sequence[Crossings], size: int) -> Crossings:
    """Concatenate crossings, of which there may be none. `size` is the number of nodes."""
    no_indices = np.empty(0, np.int64)
    no_rows = csr_array((0, size))
    empty = Crossings(no_rows, no_rows, no_indices, no_indices, np.empty(0), np.empty((0, 3)), np.empty(0))
    parts = [empty, *parts]
    first, second, *rest = ([getattr(part, field.name) for part in parts] for field in fields(Crossings))
    return Crossings(csr_array(vstack(first)), csr_array(vstack(second)), *map(np.concatenate, rest))


def on_links(parting: Parting, links: Links) -> tuple[Crossings, Array]:
    """Return the crossings on faces where the meshes match, and the link (points,) of each point."""
    mesh = parting.mesh
    blocks = list(parting.both_sides(links))
    if not blocks:
        return together([], len(mesh.points)), np.empty(0, np.int64)
    first_side = Domain(mesh, [(block, links.cells[places]) for block, _, places in blocks])
    second_side = Domain(mesh, [(block, links.cells[places]) for _, block, places in blocks])
    rows = np.repeat(joined([places for _, _, places in blocks]), first_side.point_counts)
    crossings = Crossings(
        first=first_side.interpolation,
        second=second_side.interpolation,
        faces=links.faces[rows],
        neighbours=links.neighbours[rows],
        areas=first_side.weights,
        normals=face_normals(mesh, links.faces)[rows],
        gaps=np.zeros(len(rows)),
    )
    return crossings, rows


def on_meeting(mesh: Mesh, meeting: Meeting) -> Crossings:
    """Return the crossings where the meshes do not match: along a shell's edges, or over overlapping faces."""
    if meeting.edges is not None:
        domain = Domain.of_portion(mesh, uncut(meeting.edges, mesh.dimension - 1))
        located = locate(mesh, domain.positions, meeting.cells)
        faces = domain.point_faces
        normals = face_normals(mesh, faces)
        return Crossings(
            domain.interpolation, located.weights, faces, located.cells, domain.weights, normals, located.distances
        )
    assert meeting.pieces is not None
    pieces = meeting.pieces.pieces
    opposite = meeting.pieces.opposite
    positions, weights = quadrature(mesh, pieces)
    first = interpolation(mesh, pieces.dimension, pieces.owners, positions)
    positions = (first @ mesh.points).reshape(positions.shape)
    second = interpolation(mesh, pieces.dimension, opposite, positions)
    if mesh.axisymmetric:
        weights = weights * 2 * np.pi * positions[:, :, 0]
    areas = weights.ravel()
    points_per_piece = weights.shape[1]
    faces = np.repeat(pieces.owners, points_per_piece)
    neighbours = np.repeat(opposite // MOST_FACES, points_per_piece)
    normals = face_normals(mesh, faces)
    gaps = np.sum(((second - first) @ mesh.points) * normals, axis=1)
    if mesh.thickness is not None:
        gaps -= (mesh.thickness[faces // MOST_FACES] + mesh.thickness[neighbours]) / 2
    return Crossings(first, second, faces, neighbours, areas, normals, np.maximum(gaps, 0.0))
