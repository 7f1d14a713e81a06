"""Refine triangles and tetrahedra locally, by halving their longest edges (Rivara), or cut them along a plane."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import compacted
from heatfield.geometry.refinement.subdivision import Children, subdivided, unchanged
from heatfield.geometry.shapes import Shape

KEY = 2**31  # an edge is known as its lower end times this, plus its higher


def is_simplicial(mesh: Mesh) -> bool:
    return all(len(block.shape.corners) == block.shape.dimension + 1 for block in mesh.blocks)


@dataclass
class _Cells:
    """Of one block, as they are being split. `places` are the corners' reference points in the `parents`."""

    shape: Shape
    parents: Array
    corners: Array
    places: Array
    generations: Array

    @property
    def pairs(self) -> Array:
        return np.array(list(itertools.combinations(range(self.corners.shape[1]), 2)))

    def edges(self, rows: Array) -> Array:
        first, second = (self.corners[rows][:, each] for each in self.pairs.T)
        return np.minimum(first, second) * KEY + np.maximum(first, second)

    def split(self, rows: Array, edges: Array, middles: Array, shares: Array) -> None:
        """The first halves keep their rows. `shares` are from each edge's lower end."""
        start, end = self.pairs[edges].T
        shares = np.where(self.corners[rows, start] < self.corners[rows, end], shares, 1 - shares)[:, None]
        between, own = (1 - shares) * self.places[rows, start] + shares * self.places[rows, end], np.arange(len(rows))
        corners, places = self.corners[rows], self.places[rows]
        corners[own, start], places[own, start] = middles, between
        self.corners[rows, end], self.places[rows, end] = middles, between
        self.generations[rows] += 1
        self.corners, self.places = np.vstack([self.corners, corners]), np.vstack([self.places, places])
        self.parents, self.generations = (np.append(each, each[rows]) for each in (self.parents, self.generations))


class _Splitter:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.points = mesh, mesh.points
        self.blocks = [
            _Cells(
                b.shape,
                cells,
                b.corners.astype(np.int64),
                np.tile(b.shape.corners, (len(b), 1, 1)),
                np.zeros(len(b), int),
            )
            for b, cells in mesh.cell_blocks()
        ]
        self._keys, self._middles = np.array([KEY * KEY]), np.array([-1])  # of the edges that have been split, sorted

    def middles(self, keys: Array) -> Array:
        slots = np.searchsorted(self._keys, keys)
        return np.where(self._keys[slots] == keys, self._middles[slots], -1)

    def split(self, cells: _Cells, rows: Array, ranks: Array, share_of: Callable[[Array], Array]) -> Array:
        """Each on its edge of the highest rank. Returns the ends of the edges that were not split before."""
        edges = ranks.argmax(axis=1)
        keys = cells.edges(rows)[np.arange(len(rows)), edges]
        new = np.unique(keys[self.middles(keys) < 0])
        (low, high), shares = np.divmod(new, KEY), share_of(new)[:, None]
        slots = np.searchsorted(self._keys, new)
        self._keys = np.insert(self._keys, slots, new)
        self._middles = np.insert(self._middles, slots, len(self.points) + np.arange(len(new)))
        self.points = np.vstack([self.points, (1 - shares) * self.points[low] + shares * self.points[high]])
        cells.split(rows, edges, self.middles(keys), share_of(keys))
        return np.append(low, high)

    def finished(self) -> Mesh:
        families = []
        for cells in self.blocks:
            is_new = cells.generations > 0
            families.append(unchanged(cells.shape, cells.parents[~is_new]))
            families.append(Children(cells.shape.of_order(2), cells.parents[is_new], cells.places[is_new]))
        return compacted(subdivided(self.mesh, families))


def bisected(mesh: Mesh, depths: Array, node_depths: Array, smallest: float) -> Mesh:
    """Halve each cell `depths` times, and as far as `node_depths` at its corners; and others as conformity needs.

    An edge that is shorter than `smallest` is halved only for conformity.
    """
    splitter, stirred = _Splitter(mesh), np.arange(len(mesh.points))
    while len(stirred):
        is_stirred = np.bincount(stirred, minlength=len(splitter.points)) > 0
        stirred = np.empty(0, np.int64)
        at_nodes = np.pad(node_depths, (0, len(is_stirred) - len(node_depths)))
        for cells in splitter.blocks:
            rows = np.flatnonzero(is_stirred[cells.corners].any(axis=1))
            keys = cells.edges(rows)
            is_hanging = splitter.middles(keys).max(axis=1) >= 0
            is_due = cells.generations[rows] < np.maximum(
                depths[cells.parents[rows]], at_nodes[cells.corners[rows]].max(axis=1)
            )
            rows, keys, is_hanging = (each[is_hanging | is_due] for each in (rows, keys, is_hanging))
            # All cells must rank two edges alike, so ties are broken by the edges' own numbers.
            lengths = np.linalg.norm(splitter.points[keys // KEY] - splitter.points[keys % KEY], axis=2)
            lengths *= 1 + 1e-15 * (keys % 1_000_003)
            chosen = is_hanging | (lengths.max(axis=1, initial=0) > smallest)
            ends = splitter.split(cells, rows[chosen], lengths[chosen], lambda edges: np.full(len(edges), 0.5))
            stirred = np.concatenate([stirred, ends, cells.corners[rows[chosen]].ravel()])
    return splitter.finished()


def cut_along(mesh: Mesh, axis: int, level: float, cells: Array, slack: float) -> Mesh:
    """Split the edges of the given cells where they cross a coordinate plane."""
    splitter = _Splitter(mesh)

    def heights(keys: Array) -> Array:
        return splitter.points[np.array(np.divmod(keys, KEY)), axis] - level

    keys = np.concatenate([b.edges(np.flatnonzero(np.isin(b.parents, cells))).ravel() for b in splitter.blocks])
    crossing = np.unique(keys[(heights(keys).min(axis=0) < -slack) & (heights(keys).max(axis=0) > slack)])
    for block in splitter.blocks:
        while (ranks := (edges := block.edges(np.arange(len(block.parents)))) * np.isin(edges, crossing)).any():
            rows = np.flatnonzero(ranks.any(axis=1))
            splitter.split(block, rows, ranks[rows], lambda own: heights(own)[0] / -np.diff(heights(own), axis=0)[0])
    return splitter.finished() if len(crossing) else mesh
