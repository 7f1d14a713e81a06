"""The part of a mesh's cells or faces that something covers, and the part that it leaves."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.clipping import NO_PLANE, clip, matches, measures
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.pieces import Pieces, facets, together

PLANES = 6  # of a box
ALIGNED = 1e-9  # edges nearer than this share of a facet coincide


@dataclass(frozen=True)
class Portion:
    """The cells or faces that are in it `whole`, and the pieces of those that are cut."""

    whole: Array
    pieces: Pieces

    def __bool__(self) -> bool:
        return bool(len(self.whole) or len(self.pieces))

    @property
    def cut(self) -> Array:
        return np.unique(self.pieces.owners)

    @property
    def touched(self) -> Array:
        """All of which it has any part."""
        return np.union1d(self.whole, self.pieces.owners)

    def among(self, numbers: Array) -> "Portion":
        return Portion(self.whole[np.isin(self.whole, numbers)], self.pieces[np.isin(self.pieces.owners, numbers)])


def uncut(numbers: Array, dimension: int) -> Portion:
    return Portion(numbers, together([], dimension))


@dataclass(frozen=True)
class Cover:
    """It covers some cells or faces `whole`, and of each of the `targets` what lies within that row of `planes`.

    `known` is the portion that it covers, where it was made from one.
    """

    whole: Array
    targets: Array = field(default_factory=lambda: np.empty(0, np.int64))
    planes: Array = field(default_factory=lambda: np.empty((0, PLANES, 4)))
    known: Portion | None = None

    @classmethod
    def of_faces(cls, portion: Portion) -> "Cover":
        corners = portion.pieces.corners
        edges = corners[:, 1:] - corners[:, :1]
        normals = np.cross(edges[:, 0], edges[:, 1] if edges.shape[1] == 2 else [0.0, 0.0, 1.0])
        # A sliver has no plane to speak of, and no area.
        kept = measures(corners) > ALIGNED * np.abs(edges).max(axis=(1, 2), initial=0) ** edges.shape[1]
        planes = padded(prisms_over(corners[kept], normals[kept]))
        return cls(portion.whole, portion.pieces.owners[kept], planes, portion)

    @property
    def touched(self) -> Array:
        """All of which it may cover any part."""
        return np.union1d(self.whole, self.targets)

    def within(self, mesh: Mesh, portion: Portion) -> Portion:
        """What it covers of a portion."""
        dimension, pieces = portion.pieces.dimension, portion.pieces
        of_whole = self.covered(mesh, dimension).among(portion.whole)
        is_whole = np.isin(pieces.owners, self.whole)
        crossed, inside = self._clipped(pieces[~is_whole & np.isin(pieces.owners, self.targets)])
        return Portion(of_whole.whole, together([of_whole.pieces, pieces[is_whole], crossed[inside]], dimension))

    def covered(self, mesh: Mesh, dimension: int) -> Portion:
        if self.known is not None:
            return self.known
        if not len(self.targets):
            return uncut(self.whole, dimension)
        inside, _ = self._divided(mesh, np.setdiff1d(self.targets, self.whole), dimension)
        return Portion(np.union1d(self.whole, inside.whole), inside.pieces)

    def left(self, mesh: Mesh, numbers: Array, dimension: int) -> Portion:
        """What it leaves of the given cells or faces."""
        numbers = numbers[~np.isin(numbers, self.whole)]
        if not (reached := np.isin(numbers, self.targets)).any():
            return uncut(numbers, dimension)
        _, outside = self._divided(mesh, numbers[reached], dimension)
        return Portion(np.union1d(numbers[~reached], outside.whole), outside.pieces)

    def _clipped(self, filling: Pieces) -> tuple[Pieces, Array]:
        """Smaller pieces, and which of them it covers."""
        simplices, sets = matches(filling.owners, self.targets)
        corners, sources, inside = clip(filling.corners, simplices, self.planes[sets])
        return filling.divided(corners, sources), inside

    def _divided(self, mesh: Mesh, numbers: Array, dimension: int) -> tuple[Portion, Portion]:
        pieces, inside = self._clipped(facets(mesh, numbers, dimension))
        is_cut = np.isin(pieces.owners, np.intersect1d(pieces.owners[inside], pieces.owners[~inside]))
        first, second = (
            Portion(np.unique(pieces.owners[side & ~is_cut]), pieces[side & is_cut]) for side in (inside, ~inside)
        )
        return first, second


def union(covers: Sequence[Cover]) -> Cover:
    planes = np.concatenate([np.empty((0, PLANES, 4)), *(cover.planes for cover in covers)])
    return Cover(
        np.flatnonzero(np.bincount(joined([c.whole for c in covers]))), joined([c.targets for c in covers]), planes
    )


def padded(planes: Array) -> Array:
    """Convex sets of fewer planes, as a `Cover` holds them."""
    return np.concatenate([planes, np.tile(NO_PLANE, (len(planes), PLANES - planes.shape[1], 1))], axis=1)


def prisms_over(corners: Array, directions: Array) -> Array:
    """The planes round all that projects onto each facet along its direction: its barycentric coordinates."""
    edges = corners[:, 1:] - corners[:, :1]
    count = edges.shape[1]
    out_of_plane = np.broadcast_to([0.0, 0.0, 1.0], (len(edges), 2 - count, 3))
    slopes = np.linalg.inv(np.concatenate([edges, out_of_plane, directions[:, None]], axis=1)).swapaxes(1, 2)[:, :count]
    slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
    offsets = np.eye(count + 1, 1) - slopes @ corners[:, 0, :, None]
    return -np.concatenate([slopes, offsets], axis=2) / ALIGNED
