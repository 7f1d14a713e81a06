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
    """Where two bodies meet: over the `pieces` of an overlap, or along the `edges` of a shell.

    Edges meet the `cells` of the other body. A meeting with neither pieces nor edges is false: the bodies are apart.
    `gap` is the least distance between the bodies, which occurs at `place` (3,).
    """

    gap: float
    place: Array
    cover: Cover
    pieces: Overlap | None = None
    edges: Array | None = None
    cells: Array | None = None

    def __bool__(self) -> bool:
        return self.pieces is not None or self.edges is not None


_APART = Meeting(np.inf, np.zeros(3), union([]))


class Neighbourhood:
    """The outer faces, sorted by body, with their bounding boxes. `bodies` (cells,) gives each cell's body."""

    def __init__(self, mesh: Mesh, bodies: Array) -> None:
        self._mesh = mesh
        self._bodies = bodies
        blocks = list(mesh.face_blocks(mesh.exterior))
        faces = joined([numbers for _, numbers in blocks])
        order = np.argsort(bodies[faces // MOST_FACES], kind="stable")
        self._faces = faces[order]
        self._lows = joined([mesh.points[block.nodes].min(axis=1) for block, _ in blocks], float)[order]
        self._highs = joined([mesh.points[block.nodes].max(axis=1) for block, _ in blocks], float)[order]
        self._sizes = np.linalg.norm(self._highs - self._lows, axis=1, keepdims=True)
        if mesh.thickness is not None:
            half = mesh.thickness[self._faces // MOST_FACES, None] / 2
            self._lows = self._lows - half
            self._highs = self._highs + half
        deviations = mesh.cell_deviations[self._faces // MOST_FACES, None]
        self._lows -= deviations
        self._highs += deviations
        self._owners, self._starts = np.unique(bodies[self._faces // MOST_FACES], return_index=True)

    def pairs(self, reach: float) -> Iterator[tuple[int, int]]:
        """Yield the pairs of bodies whose bounding boxes come within `reach`, with the lower number first."""
        if len(self._owners) < 2:
            return
        lows = np.minimum.reduceat(self._lows - REACH * self._sizes, self._starts) - reach
        highs = np.maximum.reduceat(self._highs + REACH * self._sizes, self._starts)
        for index, body in enumerate(self._owners.tolist()):
            later = slice(index + 1, None)
            near = np.all((lows[later] <= highs[index]) & (lows[index] <= highs[later]), axis=1)
            yield from ((body, other) for other in self._owners[later][near].tolist())

    def meeting(
        self, pair: tuple[int, int], reach: float, *, sought: float, is_expected: bool, flush: bool = False
    ) -> Meeting:
        """Return where the gap between two bodies is within `reach`.

        Gaps of up to `sought` are measured, and wider ones too if a joint `is_expected`. `flush` is as for `overlap`.
        """
        # Coarse facets of a shaft and of its bore may lie far apart.
        slack = REACH if is_expected else PARABOLA
        rows = self._near_each_other(pair, sought, slack)
        faces = [self._faces[selection] for selection in rows]
        flat = [selection[~self._mesh.is_edge(selection)] for selection in faces]
        by_faces = self._by_faces(flat[0], flat[1], reach, sought, slack, flush)
        if by_faces:
            return by_faces
        by_edges = [
            self._by_edges(selection[self._mesh.is_edge(selection)], other, reach)
            for selection, other in zip(faces, pair[::-1], strict=True)
        ]
        edge_meetings = [meeting for meeting in by_edges if meeting]
        if edge_meetings:
            return max(edge_meetings, key=lambda meeting: len(meeting.cover.whole))
        return min([by_faces, *by_edges], key=lambda meeting: meeting.gap)

    def _near_each_other(self, pair: tuple[int, int], reach: float, slack: float) -> list[Array]:
        """Return, for each body of the pair, the indices in `_faces` of its faces that are near the other body."""
        ends = np.append(self._starts, len(self._faces))
        rows = [np.arange(ends[index], ends[index + 1]) for index in np.searchsorted(self._owners, pair)]
        rows.sort(key=len)
        for side, other in ((1, 0), (0, 1)):
            if not len(rows[other]):
                return [rows[other], rows[other]]
            margins = [slack * self._sizes[indices] + reach / 2 for indices in rows]
            low = (self._lows[rows[other]] - margins[other]).min(axis=0)
            high = (self._highs[rows[other]] + margins[other]).max(axis=0)
            near = (self._lows[rows[side]] - margins[side] <= high) & (self._highs[rows[side]] + margins[side] >= low)
            rows[side] = rows[side][near.all(axis=1)]
        is_swapped = len(rows[0]) > 0 and self._bodies[self._faces[rows[0][0]] // MOST_FACES] != pair[0]
        return rows[::-1] if is_swapped else rows

    def _by_faces(self, first: Array, second: Array, reach: float, sought: float, slack: float, flush: bool) -> Meeting:
        mesh = self._mesh
        if not len(first) or not len(second):
            return _APART
        first_normals = np.unique(face_normals(mesh, first).round(1), axis=0)
        second_normals = np.unique(face_normals(mesh, second).round(1), axis=0)
        if (first_normals @ second_normals.T).min() > 0.2 - SMOOTH:  # none face each other, even allowing for rounding
            return _APART
        first_surface = Surface(mesh, first)
        second_surface = Surface(mesh, second)
        forward = overlap(first_surface, second_surface, reach, sought, slack, flush=flush)
        if not forward.pieces and forward.least_gap > reach + CLOSED * mesh.size:
            return Meeting(forward.least_gap, forward.nearest, union([]))
        backward = overlap(second_surface, first_surface, reach, sought, slack, flush=flush)
        # The side with more faces follows a curved interface better.
        side = max(forward, backward, key=lambda candidate: len(np.unique(candidate.pieces.owners)))
        if not side.pieces:
            return Meeting(side.least_gap, side.nearest, union([]))
        _require_sided(mesh, side)
        between = self._faces_that_may_obstruct(side)
        if len(between):
            side = unobstructed(side, Surface(mesh, between))
            if not side.pieces:
                return _APART
        return Meeting(side.least_gap, side.nearest, union([forward.cover, backward.cover]), pieces=side)

    def _faces_that_may_obstruct(self, side: Overlap) -> Array:
        """Return the nearby faces of third bodies. Only a shell has room between faces that touch."""
        mesh = self._mesh
        corners = side.pieces.corners
        widest = max(side.spans.max(), 0.0)
        if widest <= CLOSED * mesh.size and not mesh.has_shells:
            return np.empty(0, np.int64)
        margin = widest + CLOSED * mesh.size
        low = corners.min(axis=(0, 1)) - margin
        high = corners.max(axis=(0, 1)) + margin
        faces = self._faces[np.all((self._lows <= high) & (self._highs >= low), axis=1)]
        pair = self._bodies[np.array([side.pieces.owners[0], side.opposite[0]]) // MOST_FACES]
        return faces[~np.isin(self._bodies[faces // MOST_FACES], pair) & ~mesh.is_edge(faces)]

    def _by_edges(self, edges: Array, body: int, reach: float) -> Meeting:
        """Return the shell edges that are within `reach` of a body all along. One that only crosses it is left out."""
        if not len(edges):
            return _APART
        mesh = self._mesh
        cells = np.flatnonzero(self._bodies == body)
        numbers = []
        gaps = []
        places = []
        for block, block_edges in mesh.face_blocks(edges):
            points = rule(block.shape).values @ mesh.points[block.nodes]
            numbers.append(block_edges)
            gaps.append(locate(mesh, points.reshape(-1, 3), cells).distances.reshape(len(block_edges), -1).max(axis=1))
            places.append(points.mean(axis=1))
        gap = joined(gaps, float)
        touching = joined(numbers)[gap <= reach + CLOSED * mesh.size]
        place = joined(places, float)[gap.argmin()]
        if not len(touching):
            return Meeting(float(gap.min()), place, union([]))
        return Meeting(float(gap.min()), place, Cover(np.sort(touching)), edges=touching, cells=cells)


def _require_sided(mesh: Mesh, side: Overlap) -> None:
    """Refuse two shells that meet on both of their sides at once, which means that they coincide."""
    cells = np.column_stack([side.pieces.owners, side.opposite]) // MOST_FACES
    if not mesh.is_shell[cells].all():
        return
    if len(np.unique(cells, axis=0)) < len(np.unique([side.pieces.owners, side.opposite], axis=1).T):
        raise InputError("Two shells lie in the same place. Draw each at its middle, half their thicknesses apart.")
