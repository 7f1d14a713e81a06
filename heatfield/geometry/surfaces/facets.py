"""Approximate faces by flat, oriented facets."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.normals import face_normals
from heatfield.geometry.pieces import Pieces, concatenated, facets
from heatfield.geometry.portions import Portion

MANY_FACES = 30_000  # with more exterior faces, each is so small that it need not be divided
DIVISIONS = {2: 8, 3: 3}  # the edges of a curved face are divided into so many parts, by the dimension of the mesh


@dataclass(frozen=True, eq=False)
class Facets:
    """Flat triangles, or segments in 2D.

    Attributes:
        faces: The face that each facet belongs to, (facets,).
        corners: The coordinates of the corners, (facets, corners, 3).
        normals: The outward unit normals, (facets, 3).
        areas: The true area that each facet stands for, (facets,).
        is_cut: A mask of the facets that are pieces of cut faces.
    """

    faces: Array
    corners: Array
    normals: Array
    areas: Array
    is_cut: Array

    @classmethod
    def of(cls, mesh: Mesh, portion: Portion) -> "Facets":
        """Return the facets of a portion, without the edges of shells and what lies on an axis of revolution."""

        def divisions(block: Block) -> Array:
            return np.full(len(block), DIVISIONS[mesh.dimension] if len(mesh.exterior) <= MANY_FACES else 1)

        whole = facets(mesh, portion.whole[~mesh.is_edge(portion.whole)], mesh.dimension - 1, divisions)
        pieces = concatenated([whole, portion.pieces], mesh.dimension - 1)
        areas = _areas(mesh, pieces)
        kept = ~mesh.is_edge(pieces.owners) & (areas > 1e-14 * areas.max(initial=0))
        if mesh.axisymmetric:
            kept &= pieces.corners[:, :, 0].max(axis=1) > 1e-9 * mesh.size
        is_cut = np.flatnonzero(kept) >= len(whole)
        pieces = pieces[kept]
        edges = pieces.corners[:, 1:] - pieces.corners[:, :1]
        normals = np.cross(edges[:, 0], edges[:, 1] if mesh.dimension == 3 else [0.0, 0.0, 1.0])
        signs = np.where(np.sum(normals * face_normals(mesh, pieces.owners), axis=1) < 0, -1, 1)
        normals *= (signs / np.linalg.norm(normals, axis=1))[:, None]
        return cls(pieces.owners, pieces.corners, normals, areas[kept], is_cut)

    @classmethod
    def together(cls, parts: Sequence["Facets"]) -> "Facets":
        names = "faces", "corners", "normals", "areas", "is_cut"
        return cls(*(joined([getattr(part, name) for part in parts]) for name in names))

    def __len__(self) -> int:
        return len(self.faces)

    def __getitem__(self, chosen: Array) -> "Facets":
        return Facets(
            self.faces[chosen], self.corners[chosen], self.normals[chosen], self.areas[chosen], self.is_cut[chosen]
        )

    @functools.cached_property
    def centres(self) -> Array:
        return self.corners.mean(axis=1)

    def largest_of(self, faces: Array) -> Array:
        """Return the largest facet of each face, or −1 if it has none."""
        order = np.lexsort((-self.areas, self.faces))
        if not len(order):
            return np.full(len(faces), -1)
        largest = order[np.searchsorted(self.faces[order], faces).clip(max=len(order) - 1)]
        return np.where(self.faces[largest] == faces, largest, -1)

    def distances(self, points: Array) -> Array:
        """Return each facet's distance from one point, (3,), or from a point of its own, (facets, 3)."""
        offsets = points[..., None, :] - self.corners
        edges = np.roll(self.corners, -1, axis=1) - self.corners
        fractions = np.clip(np.sum(offsets * edges, axis=2) / np.fmax(np.sum(edges**2, axis=2), 1e-300), 0, 1)
        to_edges = np.linalg.norm(offsets - fractions[:, :, None] * edges, axis=2).min(axis=1)
        if self.corners.shape[1] == 2:
            return to_edges
        # A point projects into a triangle if it lies on the same side of all three edges.
        sides = np.einsum("fci,fi->fc", np.cross(edges, offsets), self.normals)
        projects_inside = (sides > 0).all(axis=1) | (sides < 0).all(axis=1)
        to_plane = np.abs(np.sum(offsets[:, 0] * self.normals, axis=1))
        return np.where(projects_inside, to_plane, to_edges)


def _areas(mesh: Mesh, pieces: Pieces) -> Array:
    if not mesh.axisymmetric:
        return pieces.measures
    circumferences = 2 * np.pi * pieces.corners[:, :, 0].mean(axis=1)
    return pieces.measures * circumferences
