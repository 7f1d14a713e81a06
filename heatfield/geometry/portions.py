"""The part of a mesh's cells or faces that something covers, and the part that it leaves."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.clipping import NO_PLANE, clip, matches
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.pieces import Pieces, facets, together

PLANES = 6  # of a box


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


def uncut(numbers: Array, dimension: int) -> Portion:
    return Portion(numbers, together([], dimension))


@dataclass(frozen=True)
class Cover:
    """It covers some cells or faces `whole`, and of each of the `targets` what lies within that row of `planes`."""

    whole: Array
    targets: Array = field(default_factory=lambda: np.empty(0, np.int64))
    planes: Array = field(default_factory=lambda: np.empty((0, PLANES, 4)))

    def covered(self, mesh: Mesh, dimension: int) -> Portion:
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

    def _divided(self, mesh: Mesh, numbers: Array, dimension: int) -> tuple[Portion, Portion]:
        filling = facets(mesh, numbers, dimension)
        simplices, sets = matches(filling.owners, self.targets)
        corners, sources, inside = clip(filling.corners, simplices, self.planes[sets])
        pieces = filling.divided(corners, sources)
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
