"""The part of a mesh's cells or faces that something covers, and the part that it leaves."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.clipping import NO_PLANE, clip, matches, measures
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.pieces import Pieces, concatenated, facets

PLANES = 6  # every convex set has as many planes as a box
ALIGNED = 1e-9  # two edges coincide if they are nearer than this share of a facet's size


@dataclass(frozen=True)
class Portion:
    """A part of a mesh: the cells or faces that are in it `whole`, by number, and `pieces` of those that are cut."""

    whole: Array
    pieces: Pieces

    def __bool__(self) -> bool:
        return bool(len(self.whole) or len(self.pieces))

    @property
    def cut(self) -> Array:
        """The cells or faces of which only pieces are in the portion."""
        return np.unique(self.pieces.owners)

    @property
    def touched(self) -> Array:
        """The cells or faces of which any part is in the portion."""
        return np.union1d(self.whole, self.pieces.owners)

    def among(self, numbers: Array) -> "Portion":
        """Return the part of the portion that lies in the given cells or faces."""
        return Portion(self.whole[np.isin(self.whole, numbers)], self.pieces[np.isin(self.pieces.owners, numbers)])


def uncut(numbers: Array, dimension: int) -> Portion:
    return Portion(numbers, concatenated([], dimension))


@dataclass(frozen=True)
class Cover:
    """What a selector or a contact covers, before any element is clipped.

    Attributes:
        whole: The cells or faces that are covered whole.
        targets: The cells or faces that may be covered in part, (sets,). One may occur several times.
        planes: The convex set that covers each target, (sets, PLANES, 4), in the form that `clip` takes.
        known: The covered portion, if the cover was made from one.
    """

    whole: Array
    targets: Array = field(default_factory=lambda: np.empty(0, np.int64))
    planes: Array = field(default_factory=lambda: np.empty((0, PLANES, 4)))
    known: Portion | None = None

    @classmethod
    def of_faces(cls, portion: Portion) -> "Cover":
        """Return the cover of exactly this portion of the faces."""
        corners = portion.pieces.corners
        edges = corners[:, 1:] - corners[:, :1]
        dimension = edges.shape[1]
        normals = np.cross(edges[:, 0], edges[:, 1] if dimension == 2 else [0.0, 0.0, 1.0])
        # Slivers are dropped, since their normals are round-off and they have no area.
        sizes = np.abs(edges).max(axis=(1, 2), initial=0)
        kept = measures(corners) > ALIGNED * sizes**dimension
        planes = padded(prisms_over(corners[kept], normals[kept]))
        return cls(portion.whole, portion.pieces.owners[kept], planes, portion)

    @property
    def touched(self) -> Array:
        """The cells or faces of which any part may be covered."""
        return np.union1d(self.whole, self.targets)

    def within(self, mesh: Mesh, portion: Portion) -> Portion:
        """Return the part of the portion that is covered."""
        pieces = portion.pieces
        of_whole = self.covered(mesh, pieces.dimension).among(portion.whole)
        is_covered_whole = np.isin(pieces.owners, self.whole)
        clipped, is_inside = self._clipped(pieces[~is_covered_whole & np.isin(pieces.owners, self.targets)])
        covered_pieces = [of_whole.pieces, pieces[is_covered_whole], clipped[is_inside]]
        return Portion(of_whole.whole, concatenated(covered_pieces, pieces.dimension))

    def covered(self, mesh: Mesh, dimension: int) -> Portion:
        """Return the portion of the mesh that is covered."""
        if self.known is not None:
            return self.known
        if not len(self.targets):
            return uncut(self.whole, dimension)
        inside, _ = self._divided(mesh, np.setdiff1d(self.targets, self.whole), dimension)
        return Portion(np.union1d(self.whole, inside.whole), inside.pieces)

    def left(self, mesh: Mesh, numbers: Array, dimension: int) -> Portion:
        """Return the portion of the given cells or faces that is not covered."""
        numbers = numbers[~np.isin(numbers, self.whole)]
        is_target = np.isin(numbers, self.targets)
        if not is_target.any():
            return uncut(numbers, dimension)
        _, outside = self._divided(mesh, numbers[is_target], dimension)
        return Portion(np.union1d(numbers[~is_target], outside.whole), outside.pieces)

    def _clipped(self, pieces: Pieces) -> tuple[Pieces, Array]:
        """Cut the pieces along the planes. Return the smaller pieces, and a mask of those that are covered."""
        simplices, sets = matches(pieces.owners, self.targets)
        corners, sources, is_inside = clip(pieces.corners, simplices, self.planes[sets])
        return pieces.divided(corners, sources), is_inside

    def _divided(self, mesh: Mesh, numbers: Array, dimension: int) -> tuple[Portion, Portion]:
        """Return the covered and the uncovered portion of the given cells or faces."""
        pieces, is_inside = self._clipped(facets(mesh, numbers, dimension))
        is_cut = np.isin(pieces.owners, np.intersect1d(pieces.owners[is_inside], pieces.owners[~is_inside]))
        inside = Portion(np.unique(pieces.owners[is_inside & ~is_cut]), pieces[is_inside & is_cut])
        outside = Portion(np.unique(pieces.owners[~is_inside & ~is_cut]), pieces[~is_inside & is_cut])
        return inside, outside


def union(covers: Sequence[Cover]) -> Cover:
    whole = np.flatnonzero(np.bincount(joined([cover.whole for cover in covers])))
    targets = joined([cover.targets for cover in covers])
    planes = np.concatenate([np.empty((0, PLANES, 4)), *(cover.planes for cover in covers)])
    return Cover(whole, targets, planes)


def padded(planes: Array) -> Array:
    """Pad convex sets of fewer planes to the shape (sets, PLANES, 4) that a `Cover` takes."""
    return np.concatenate([planes, np.tile(NO_PLANE, (len(planes), PLANES - planes.shape[1], 1))], axis=1)


def prisms_over(corners: Array, directions: Array) -> Array:
    """Return the planes, (facets, corners, 4), round all that projects onto each facet along its direction.

    On each plane, one barycentric coordinate of the facet is zero.
    """
    edges = corners[:, 1:] - corners[:, :1]
    dimension = edges.shape[1]
    out_of_plane = np.broadcast_to([0.0, 0.0, 1.0], (len(edges), 2 - dimension, 3))
    bases = np.concatenate([edges, out_of_plane, directions[:, None]], axis=1)
    gradients = np.linalg.inv(bases).swapaxes(1, 2)[:, :dimension]
    gradients = np.concatenate([-gradients.sum(axis=1, keepdims=True), gradients], axis=1)
    offsets = np.eye(dimension + 1, 1) - gradients @ corners[:, 0, :, None]
    return -np.concatenate([gradients, offsets], axis=2) / ALIGNED
