"""Faces as flat, oriented facets."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.normals import face_normals
from heatfield.geometry.pieces import Pieces, facets, together
from heatfield.geometry.portions import Portion

MANY = 30_000  # faces, above which each is so small that one facet follows it well enough
DIVISIONS = {2: 8, 3: 3}  # of the edges of a curved face, by the dimension of the mesh


@dataclass(frozen=True, eq=False)
class Facets:
    """Triangles, or segments in 2D. `areas` are the true ones that they stand for; `is_cut` marks pieces of faces."""

    faces: Array
    corners: Array
    normals: Array
    areas: Array
    is_cut: Array

    @classmethod
    def of(cls, mesh: Mesh, portion: Portion) -> "Facets":
        """Without the edges of shells, and without what lies on an axis of revolution."""

        def divisions(block: Block) -> Array:
            return np.full(len(block), DIVISIONS[mesh.dimension] if len(mesh.exterior) <= MANY else 1)

        whole = facets(mesh, portion.whole[~mesh.is_edge(portion.whole)], mesh.dimension - 1, divisions)
        pieces = together([whole, portion.pieces], mesh.dimension - 1)
        areas = _areas(mesh, pieces)
        kept = ~mesh.is_edge(pieces.owners) & (areas > 1e-14 * areas.max(initial=0))
        if mesh.axisymmetric:
            kept &= pieces.corners[:, :, 0].max(axis=1) > 1e-9 * mesh.size
        is_cut, pieces = np.arange(len(pieces))[kept] >= len(whole), pieces[kept]
        edges = pieces.corners[:, 1:] - pieces.corners[:, :1]
        normals = np.cross(edges[:, 0], edges[:, 1] if mesh.dimension == 3 else [0.0, 0.0, 1.0])
        outward = np.where(np.sum(normals * face_normals(mesh, pieces.owners), axis=1) < 0, -1, 1)
        normals *= (outward / np.linalg.norm(normals, axis=1))[:, None]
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
        """For each face its largest facet, or −1 if it has none."""
        order = np.lexsort((-self.areas, self.faces))
        if not len(order):
            return np.full(len(faces), -1)
        found = order[np.searchsorted(self.faces[order], faces).clip(max=len(order) - 1)]
        return np.where(self.faces[found] == faces, found, -1)

    def distances(self, points: Array) -> Array:
        """From one point, or from one for each facet."""
        offsets, edges = points[..., None, :] - self.corners, np.roll(self.corners, -1, axis=1) - self.corners
        along = np.clip(np.sum(offsets * edges, axis=2) / np.fmax(np.sum(edges**2, axis=2), 1e-300), 0, 1)
        to_edges = np.linalg.norm(offsets - along[:, :, None] * edges, axis=2).min(axis=1)
        if self.corners.shape[1] == 2:
            return to_edges
        turns = np.einsum("fci,fi->fc", np.cross(edges, offsets), self.normals)
        is_over = (turns > 0).all(axis=1) | (turns < 0).all(axis=1)
        return np.where(is_over, np.abs(np.sum(offsets[:, 0] * self.normals, axis=1)), to_edges)


def _areas(mesh: Mesh, pieces: Pieces) -> Array:
    return pieces.measures * (2 * np.pi * pieces.corners[:, :, 0].mean(axis=1) if mesh.axisymmetric else 1.0)
