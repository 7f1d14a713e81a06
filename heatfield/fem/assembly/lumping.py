"""Share each cell's volume among its nodes."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.assembly.sparsity import Pattern


def nodal_volumes(domain: Domain, share: Any = 1.0) -> csr_array:
    """A row for each cell, in the domain's order, and a column for each node of the mesh.

    The shares follow the mass matrix's diagonal (Hinton, Rock and Zienkiewicz). Unlike its row sums, that is positive
    on quadratic triangles and tetrahedra.
    """
    starts = np.append(0, np.cumsum(domain.point_counts))
    by_cell = csr_array((domain.weights * share, np.arange(len(domain.weights)), starts))
    diagonals = csr_array(by_cell @ domain.interpolation.power(2))
    diagonals.data *= np.repeat(by_cell.sum(axis=1) / np.fmax(diagonals.sum(axis=1), 1e-300), np.diff(diagonals.indptr))
    return diagonals


class NodalDomain(Domain):
    """A domain whose points are its nodes, each weighing what it stands for of the domain times `share`."""

    def __init__(self, domain: Domain, share: Any = 1.0) -> None:
        self.mesh, self.nodes, self._maps, self._patches = domain.mesh, domain.nodes, {}, domain._patches
        self._cells = nodal_volumes(domain, share)
        self.weights = self._cells.sum(axis=0)[self.nodes]

    def extremes(self, field: Array) -> tuple[Array, Array]:
        """The lowest and the highest value in each cell."""
        local, firsts = field[self._cells.indices], self._cells.indptr[:-1][np.diff(self._cells.indptr) > 0]
        return np.minimum.reduceat(local, firsts), np.maximum.reduceat(local, firsts)

    @property
    def cells(self) -> Array:
        found = np.zeros(len(self.mesh.points), np.int64)
        for patch in self._patches:
            found[patch.block.nodes] = patch.owners[:, None]
        return found[self.nodes]

    @property
    def point_nodes(self) -> Array:
        return self.nodes

    def sample(self, field: Array) -> Array:
        return field[self.nodes]

    def load(self, density: Any, by_cell: bool = False) -> Array:
        return np.bincount(self.nodes, self.weights * density, len(self.mesh.points))

    def add_mass(self, coefficient: Any, pattern: Pattern, entries: Array) -> None:
        entries[pattern.diagonal[self.nodes]] += self.weights * coefficient
