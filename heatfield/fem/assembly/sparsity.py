"""The pattern of non-zeros that all matrices on one mesh share."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array, joined
from heatfield.geometry.connectivity import uses_by_node
from heatfield.geometry.mesh import Mesh
from heatfield.runtime.compiling import shared_out


@dataclass(frozen=True)
class Pattern:
    """The row starts and columns of a CSR matrix. A matrix with this pattern is then just its array of entries."""

    starts: Array
    columns: Array

    @classmethod
    def of(cls, mesh: Mesh, couplings: Sequence[csr_array] = ()) -> "Pattern":
        """Return the pattern that couples the nodes of each cell, and those of each row of the `couplings`."""
        cell_widths = [np.full(len(block), block.nodes.shape[1]) for block in mesh.blocks]
        widths = joined(cell_widths + [np.diff(coupling.indptr) for coupling in couplings])
        cell_nodes = [block.nodes.ravel() for block in mesh.blocks]
        nodes = joined(cell_nodes + [coupling.indices.astype(np.int32) for coupling in couplings])
        offsets = np.concatenate([[0], np.cumsum(widths)])
        return cls(*_pattern(offsets, nodes, len(mesh.points)))

    @functools.cached_property
    def diagonal(self) -> Array:
        """The position of each row's diagonal among the entries."""
        return np.flatnonzero(self.columns == np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts)))

    def zeros(self) -> Array:
        return np.zeros(len(self.columns))

    def add(self, other: csr_array, entries: Array) -> None:
        """Add a matrix whose non-zeros lie within the pattern."""
        sparse = other.tocoo()
        slots = self.matrix(np.arange(len(self.columns)))[sparse.row, sparse.col]
        np.add.at(entries, slots, sparse.data)

    def matrix(self, entries: Array) -> csr_array:
        matrix = csr_array((entries, self.columns, self.starts), shape=(len(self.starts) - 1,) * 2)
        matrix.has_canonical_format = True
        return matrix


@shared_out
def _visit(
    first: int, last: int, offsets: Array, nodes: Array, firsts: Array, cells: Array, starts: Array, columns: Array
) -> None:
    """Count each row's neighbours into `starts` or, once `columns` has room, list them in order."""
    size = len(starts) - 1
    counting = len(columns) == 0
    seen = np.empty(size, np.int32)
    seen.fill(-1)
    for row in range(first, last):
        count = 0
        for cell in cells[firsts[row] : firsts[row + 1]]:
            for column in nodes[offsets[cell] : offsets[cell + 1]]:
                if seen[column] != row:
                    seen[column] = row
                    if not counting:
                        slot = starts[row] + count
                        while slot > starts[row] and columns[slot - 1] > column:
                            columns[slot] = columns[slot - 1]
                            slot -= 1
                        columns[slot] = column
                    count += 1
        if counting:
            starts[row + 1] = count


def _pattern(offsets: Array, nodes: Array, size: int) -> tuple[Array, Array]:
    """Return the row starts and columns for cells whose nodes are `nodes[offsets[cell] : offsets[cell + 1]]`."""
    firsts, places = uses_by_node(nodes, size)
    cells = np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))[places]
    starts = np.zeros(size + 1, np.int32)
    _visit(size, offsets, nodes, firsts, cells, starts, np.empty(0, np.int32))
    np.cumsum(starts, out=starts)
    columns = np.empty(starts[-1], np.int32)
    _visit(size, offsets, nodes, firsts, cells, starts, columns)
    return starts, columns
