"""Refine triangles and tetrahedra locally by longest-edge bisection (Rivara, 1984), or cut them along a plane."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import compacted
from heatfield.geometry.refinement.subdivision import Children, subdivided, unchanged
from heatfield.geometry.shapes import Shape

KEY_BASE = 2**31  # an edge's key is its lower node number times this, plus its higher node number


def is_simplicial(mesh: Mesh) -> bool:
    return all(len(block.shape.corners) == block.shape.dimension + 1 for block in mesh.blocks)


@dataclass
class _Cells:
    """The cells of one block while they are being split.

    Attributes:
        shape: The shape of the block.
        parents: The cell of the original mesh that each cell lies in, (cells,).
        corners: The node numbers of the corners, (cells, corners).
        reference_corners: The corners' reference coordinates in the parent, (cells, corners, dimension).
        generations: How many splits separate each cell from its parent, (cells,).
    """

    shape: Shape
    parents: Array
    corners: Array
    reference_corners: Array
    generations: Array

    @property
    def local_edges(self) -> Array:
        """The two local corners of each edge, (edges, 2)."""
        return np.array(list(itertools.combinations(range(self.corners.shape[1]), 2)))

    def edge_keys(self, rows: Array) -> Array:
        """Return the keys of the edges of these cells, (rows, edges)."""
        start, end = self.local_edges.T
        first = self.corners[rows][:, start]
        second = self.corners[rows][:, end]
        return np.minimum(first, second) * KEY_BASE + np.maximum(first, second)

    def split(self, rows: Array, edges: Array, new_nodes: Array, fractions: Array) -> None:
        """Split each of these cells on one local edge. One child keeps the row, and the other is appended.

        Each new node lies at its fraction of the way from the edge's lower-numbered node.
        """
        start, end = self.local_edges[edges].T
        fractions = np.where(self.corners[rows, start] < self.corners[rows, end], fractions, 1 - fractions)[:, None]
        cuts = (1 - fractions) * self.reference_corners[rows, start] + fractions * self.reference_corners[rows, end]

        appended = np.arange(len(rows))
        appended_corners = self.corners[rows]
        appended_corners[appended, start] = new_nodes
        appended_reference = self.reference_corners[rows]
        appended_reference[appended, start] = cuts

        self.corners[rows, end] = new_nodes
        self.reference_corners[rows, end] = cuts
        self.generations[rows] += 1

        self.corners = np.vstack([self.corners, appended_corners])
        self.reference_corners = np.vstack([self.reference_corners, appended_reference])
        self.parents = np.append(self.parents, self.parents[rows])
        self.generations = np.append(self.generations, self.generations[rows])


class _Splitter:
    """Split the cells of a mesh on their edges, and give all the cells round an edge the same new node."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.points = mesh.points
        self.blocks = [
            _Cells(
                shape=block.shape,
                parents=cells,
                corners=block.corners.astype(np.int64),
                reference_corners=np.tile(block.shape.corners, (len(block), 1, 1)),
                generations=np.zeros(len(block), int),
            )
            for block, cells in mesh.cell_blocks()
        ]
        # These are the sorted keys of the split edges, and their new nodes. A sentinel keeps every search in range.
        self._split_keys = np.array([KEY_BASE * KEY_BASE])
        self._split_nodes = np.array([-1])

    def nodes_on(self, keys: Array) -> Array:
        """Return the new node on each of these edges, or −1 if the edge has not been split."""
        indices = np.searchsorted(self._split_keys, keys)
        return np.where(self._split_keys[indices] == keys, self._split_nodes[indices], -1)

    def split(self, cells: _Cells, rows: Array, priorities: Array, fraction_of: Callable[[Array], Array]) -> Array:
        """Split each of these cells on its edge of the highest priority. Return the ends of the newly split edges.

        `priorities` is (rows, edges). `fraction_of` takes edge keys, and returns how far along each is cut.
        """
        edges = priorities.argmax(axis=1)
        keys = cells.edge_keys(rows)[np.arange(len(rows)), edges]
        new_keys = np.unique(keys[self.nodes_on(keys) < 0])
        low, high = np.divmod(new_keys, KEY_BASE)
        fractions = fraction_of(new_keys)[:, None]
        indices = np.searchsorted(self._split_keys, new_keys)
        self._split_keys = np.insert(self._split_keys, indices, new_keys)
        self._split_nodes = np.insert(self._split_nodes, indices, len(self.points) + np.arange(len(new_keys)))
        self.points = np.vstack([self.points, (1 - fractions) * self.points[low] + fractions * self.points[high]])
        cells.split(rows, edges, self.nodes_on(keys), fraction_of(keys))
        return np.append(low, high)

    def finished(self) -> Mesh:
        """Return the refined mesh, which is quadratic."""
        batches = []
        for cells in self.blocks:
            is_new = cells.generations > 0
            batches.append(unchanged(cells.shape, cells.parents[~is_new]))
            batches.append(Children(cells.shape.of_order(2), cells.parents[is_new], cells.reference_corners[is_new]))
        return compacted(subdivided(self.mesh, batches))


def bisected(mesh: Mesh, depths: Array, node_depths: Array, smallest: float) -> Mesh:
    """Return the mesh with each cell bisected `depths` times, (cells,), and with others as conformity needs.

    The cells that touch a node are bisected at least `node_depths` times, (nodes,). An edge that is shorter than
    `smallest` is bisected only for conformity.
    """
    splitter = _Splitter(mesh)
    # Only the cells round the nodes that the last pass touched need another look.
    active_nodes = np.arange(len(mesh.points))
    while len(active_nodes):
        is_active = np.bincount(active_nodes, minlength=len(splitter.points)) > 0
        active_nodes = np.empty(0, np.int64)
        depths_at_nodes = np.pad(node_depths, (0, len(is_active) - len(node_depths)))
        for cells in splitter.blocks:
            rows = np.flatnonzero(is_active[cells.corners].any(axis=1))
            keys = cells.edge_keys(rows)
            has_hanging_node = splitter.nodes_on(keys).max(axis=1) >= 0
            target_depths = np.maximum(depths[cells.parents[rows]], depths_at_nodes[cells.corners[rows]].max(axis=1))
            is_candidate = has_hanging_node | (cells.generations[rows] < target_depths)
            rows = rows[is_candidate]
            keys = keys[is_candidate]
            # All cells must rank two edges alike, so ties are broken by the edges' keys.
            lengths = np.linalg.norm(splitter.points[keys // KEY_BASE] - splitter.points[keys % KEY_BASE], axis=2)
            lengths *= 1 + 1e-15 * (keys % 1_000_003)
            chosen = has_hanging_node[is_candidate] | (lengths.max(axis=1, initial=0) > smallest)
            ends = splitter.split(cells, rows[chosen], lengths[chosen], lambda edges: np.full(len(edges), 0.5))
            active_nodes = np.concatenate([active_nodes, ends, cells.corners[rows[chosen]].ravel()])
    return splitter.finished()


def cut_along(mesh: Mesh, axis: int, level: float, cells: Array, slack: float) -> Mesh:
    """Split the edges of the given cells where they cross a coordinate plane. Nodes within `slack` lie on the plane."""
    splitter = _Splitter(mesh)

    def end_distances(keys: Array) -> Array:
        """Return the signed distances from the plane to both ends of each edge, (2, edges)."""
        return splitter.points[np.array(np.divmod(keys, KEY_BASE)), axis] - level

    def crossing_fractions(keys: Array) -> Array:
        start, end = end_distances(keys)
        return start / (start - end)

    candidates = np.concatenate(
        [block.edge_keys(np.flatnonzero(np.isin(block.parents, cells))).ravel() for block in splitter.blocks]
    )
    distances = end_distances(candidates)
    crossing = np.unique(candidates[(distances.min(axis=0) < -slack) & (distances.max(axis=0) > slack)])
    if not len(crossing):
        return mesh
    for block in splitter.blocks:
        while True:
            # All cells split their crossing edges in the order of the keys, which keeps the mesh conforming.
            keys = block.edge_keys(np.arange(len(block.parents)))
            priorities = np.where(np.isin(keys, crossing), keys, 0)
            rows = np.flatnonzero(priorities.any(axis=1))
            if not len(rows):
                break
            splitter.split(block, rows, priorities[rows], crossing_fractions)
    return splitter.finished()
