"""Bodies that lie against or near each other without sharing faces, and the areas over which they do."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError
from heatfield.geometry.joints.overlap import CLOSED, PARABOLA, REACH, SMOOTH, Overlap, Surface, overlap, unobstructed
from heatfield.geometry.locate import locate
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.normals import face_normals
from heatfield.geometry.portions import Cover, union
from heatfield.geometry.quadrature import rule
from heatfield.geometry.shapes import MOST_FACES


@dataclass(frozen=True)
class Meeting:
    """Two bodies meet over the `pieces` of an overlap, along the `edges` of a shell, or with neither not at all.

    Edges meet the `cells` of the other body. `gap` is the least between the two, at `place`.
    """

    gap: float
    place: Array
    cover: Cover
    pieces: Overlap | None = None
    edges: Array | None = None
    cells: Array | None = None

    def __bool__(self) -> bool:
        return self.pieces is not None or self.edges is not None


class Neighbourhood:
    """The outer faces of each body, with a box round each."""

    def __init__(self, mesh: Mesh, bodies: Array) -> None:
        self._mesh, self._bodies = mesh, bodies
        blocks = list(mesh.face_blocks(mesh.exterior))
        faces = joined([numbers for _, numbers in blocks])
        order = np.argsort(bodies[faces // MOST_FACES], kind="stable")
        self._faces = faces[order]
        self._lows = joined([mesh.points[block.nodes].min(axis=1) for block, _ in blocks], float)[order]
        self._highs = joined([mesh.points[block.nodes].max(axis=1) for block, _ in blocks], float)[order]
        self._sizes = np.linalg.norm(self._highs - self._lows, axis=1, keepdims=True)
        if mesh.thickness is not None:
            half = mesh.thickness[self._faces // MOST_FACES, None] / 2
            self._lows, self._highs = self._lows - half, self._highs + half
        deviations = mesh.cell_deviations[self._faces // MOST_FACES, None]
        self._lows -= deviations
        self._highs += deviations
        self._owners, self._starts = np.unique(bodies[self._faces // MOST_FACES], return_index=True)

    def pairs(self, reach: float) -> Iterator[tuple[int, int]]:
        """Those whose boxes come within reach, the lower number first."""
        if len(self._owners) < 2:
            return
        lows = np.minimum.reduceat(self._lows - REACH * self._sizes, self._starts) - reach
        highs = np.maximum.reduceat(self._highs + REACH * self._sizes, self._starts)
        for index, body in enumerate(self._owners.tolist()):
            later = slice(index + 1, None)
            near = np.all((lows[later] <= highs[index]) & (lows[index] <= highs[later]), axis=1)
            yield from ((body, other) for other in self._owners[later][near].tolist())

    def meeting(self, pair: tuple[int, int], reach: float, *, sought: float, is_expected: bool) -> Meeting:
        """Where the gap is within `reach`. Gaps up to `sought` are found, and wider ones if a joint `is_expected`."""
        # Coarse facets of a shaft and of its bore may lie far apart.
        slack = REACH if is_expected else PARABOLA
        rows = self._near_each_other(pair, sought, slack)
        faces = [self._faces[own] for own in rows]
        flat = [own[~self._mesh.is_edge(own)] for own in faces]
        best = self._by_faces(flat[0], flat[1], reach, sought, slack)
        if best:
            return best
        by_edges = [
            self._by_edges(own[self._mesh.is_edge(own)], other, reach)
            for own, other in zip(faces, pair[::-1], strict=True)
        ]
        if found := [each for each in by_edges if each]:
            return max(found, key=lambda each: len(each.cover.whole))
        return min([best, *by_edges], key=lambda each: each.gap)

    def _near_each_other(self, pair: tuple[int, int], reach: float, slack: float) -> list[Array]:
        ends = np.append(self._starts, len(self._faces))
        rows = [np.arange(ends[index], ends[index + 1]) for index in np.searchsorted(self._owners, pair)]
        rows.sort(key=len)
        for own, other in ((1, 0), (0, 1)):
            if not len(rows[other]):
                return [rows[other], rows[other]]
            margins = [slack * self._sizes[each] + reach / 2 for each in rows]
            low = (self._lows[rows[other]] - margins[other]).min(axis=0)
            high = (self._highs[rows[other]] + margins[other]).max(axis=0)
            near = (self._lows[rows[own]] - margins[own] <= high) & (self._highs[rows[own]] + margins[own] >= low)
            rows[own] = rows[own][near.all(axis=1)]
        is_swapped = len(rows[0]) and self._bodies[self._faces[rows[0][0]] // MOST_FACES] != pair[0]
        return rows[::-1] if is_swapped else rows

    def _by_faces(self, first: Array, second: Array, reach: float, sought: float, slack: float) -> Meeting:
        mesh = self._mesh
        if not len(first) or not len(second):
            return _APART
        one, other = (np.unique(face_normals(mesh, faces).round(1), axis=0) for faces in (first, second))
        if (one @ other.T).min() > 0.2 - SMOOTH:  # none face each other, even allowing for the rounding
            return _APART
        sides = Surface(mesh, first), Surface(mesh, second)
        forward = overlap(sides[0], sides[1], reach, sought, slack)
        if not forward.pieces and forward.least_gap > reach + CLOSED * mesh.size:
            return Meeting(forward.least_gap, forward.nearest, union([]))
        backward = overlap(sides[1], sides[0], reach, sought, slack)
        # The side with more faces follows a curved interface better.
        side = max(forward, backward, key=lambda each: len(np.unique(each.pieces.owners)))
        if not side.pieces:
            return Meeting(side.least_gap, side.nearest, union([]))
        _require_sided(mesh, side)
        if len(between := self._faces_that_may_obstruct(side)):
            side = unobstructed(side, Surface(mesh, between))
            if not side.pieces:
                return _APART
        return Meeting(side.least_gap, side.nearest, union([forward.cover, backward.cover]), pieces=side)

    def _faces_that_may_obstruct(self, found: Overlap) -> Array:
        """Those of third bodies. Only a shell has room between faces that touch."""
        mesh, corners = self._mesh, found.pieces.corners
        widest = max(found.spans.max(), 0.0)
        if widest <= CLOSED * mesh.size and not mesh.has_shells:
            return np.empty(0, np.int64)
        margin = widest + CLOSED * mesh.size
        low, high = corners.min(axis=(0, 1)) - margin, corners.max(axis=(0, 1)) + margin
        faces = self._faces[np.all((self._lows <= high) & (self._highs >= low), axis=1)]
        pair = self._bodies[np.array([found.pieces.owners[0], found.opposite[0]]) // MOST_FACES]
        return faces[~np.isin(self._bodies[faces // MOST_FACES], pair) & ~mesh.is_edge(faces)]

    def _by_edges(self, edges: Array, body: int, reach: float) -> Meeting:
        """An edge counts if it is within reach all along, so that one that only crosses the body does not."""
        if not len(edges):
            return _APART
        mesh, cells = self._mesh, np.flatnonzero(self._bodies == body)
        numbers, gaps, places = [], [], []
        for block, own in mesh.face_blocks(edges):
            points = rule(block.shape).values @ mesh.points[block.nodes]
            numbers.append(own)
            gaps.append(locate(mesh, points.reshape(-1, 3), cells).distances.reshape(len(own), -1).max(axis=1))
            places.append(points.mean(axis=1))
        gap = joined(gaps, float)
        touching, place = joined(numbers)[gap <= reach + CLOSED * mesh.size], joined(places, float)[gap.argmin()]
        if not len(touching):
            return Meeting(float(gap.min()), place, union([]))
        return Meeting(float(gap.min()), place, Cover(np.sort(touching)), edges=touching, cells=cells)


_APART = Meeting(np.inf, np.zeros(3), union([]))


def _require_sided(mesh: Mesh, side: Overlap) -> None:
    cells = np.column_stack([side.pieces.owners, side.opposite]) // MOST_FACES
    if not mesh.is_shell[cells].all():
        return
    if len(np.unique(cells, axis=0)) < len(np.unique([side.pieces.owners, side.opposite], axis=1).T):
        raise InputError("Two shells lie in the same place. Draw each at its middle, half their thicknesses apart.")
