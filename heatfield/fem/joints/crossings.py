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
    """A row for each point. It lies on one of the `faces`, whose `normals` point at the `neighbours` cell.

    `first` and `second` interpolate in those two, which are `gaps` apart, less half the thickness of shells.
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
        return np.column_stack([self.faces // MOST_FACES, self.neighbours])


@dataclass(frozen=True)
class Ties:
    """Crossings, with the number and the sign of each one's joint, and the depth of material on its two sides."""

    crossings: Crossings
    joints: Array
    signs: Array
    depths: Array


def measured(mesh: Mesh, links: Links) -> tuple[Array, Array, Array]:
    """For each link its area, its centre and the length of its shortest side."""
    areas, centres, sizes = np.zeros(len(links)), np.zeros((len(links), 3)), np.zeros(len(links))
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
    """`size` is the number of nodes."""
    none, nowhere = np.empty(0, np.int64), csr_array((0, size))
    parts = [Crossings(nowhere, nowhere, none, none, np.empty(0), np.empty((0, 3)), np.empty(0)), *parts]
    first, second, *rest = ([getattr(part, field.name) for part in parts] for field in fields(Crossings))
    return Crossings(csr_array(vstack(first)), csr_array(vstack(second)), *map(np.concatenate, rest))


def on_links(parting: Parting, links: Links) -> tuple[Crossings, Array]:
    """Where the meshes match. Also returns the link of each point."""
    mesh, blocks = parting.mesh, list(parting.both_sides(links))
    if not blocks:
        return together([], len(mesh.points)), np.empty(0, np.int64)
    own = Domain(mesh, [(block, links.cells[places]) for block, _, places in blocks])
    other = Domain(mesh, [(block, links.cells[places]) for _, block, places in blocks])
    rows = np.repeat(joined([places for _, _, places in blocks]), own.point_counts)
    found = Crossings(
        first=own.interpolation,
        second=other.interpolation,
        faces=links.faces[rows],
        neighbours=links.neighbours[rows],
        areas=own.weights,
        normals=face_normals(mesh, links.faces)[rows],
        gaps=np.zeros(len(rows)),
    )
    return found, rows


def on_meeting(mesh: Mesh, meeting: Meeting) -> Crossings:
    """Where they do not."""
    if meeting.edges is not None:
        domain = Domain.of_portion(mesh, uncut(meeting.edges, mesh.dimension - 1))
        found, faces = locate(mesh, domain.positions, meeting.cells), domain.point_faces
        normals = face_normals(mesh, faces)
        return Crossings(
            domain.interpolation, found.weights, faces, found.cells, domain.weights, normals, found.distances
        )
    assert meeting.pieces is not None
    pieces, opposite = meeting.pieces.pieces, meeting.pieces.opposite
    positions, weights = quadrature(mesh, pieces)
    first = interpolation(mesh, pieces.dimension, pieces.owners, positions)
    positions = (first @ mesh.points).reshape(positions.shape)
    second = interpolation(mesh, pieces.dimension, opposite, positions)
    areas = (weights * 2 * np.pi * positions[:, :, 0] if mesh.axisymmetric else weights).ravel()
    faces, neighbours = (np.repeat(each, weights.shape[1]) for each in (pieces.owners, opposite // MOST_FACES))
    normals = face_normals(mesh, faces)
    gaps = np.sum(((second - first) @ mesh.points) * normals, axis=1)
    if mesh.thickness is not None:
        gaps -= (mesh.thickness[faces // MOST_FACES] + mesh.thickness[neighbours]) / 2
    return Crossings(first, second, faces, neighbours, areas, normals, np.maximum(gaps, 0.0))
