"""Mass lumping: share each cell's volume among its nodes."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.assembly.sparsity import Pattern


def nodal_volumes(domain: Domain, share: Any = 1.0) -> csr_array:
    """Return each node's share of each cell's volume, with shape (cells of the domain, nodes of the mesh).

    The shares follow the mass matrix's diagonal (Hinton, Rock and Zienkiewicz, 1976). Unlike its row sums, the diagonal
    is positive on quadratic triangles and tetrahedra.
    """
    starts = np.append(0, np.cumsum(domain.point_counts))
    by_cell = csr_array((domain.weights * share, np.arange(len(domain.weights)), starts))
    diagonals = csr_array(by_cell @ domain.interpolation.power(2))
    scales = by_cell.sum(axis=1) / np.fmax(diagonals.sum(axis=1), 1e-300)
    diagonals.data *= np.repeat(scales, np.diff(diagonals.indptr))
    return diagonals


class NodalDomain(Domain):
    """A domain whose quadrature points are its nodes. Each weight is the node's lumped volume times `share`."""

    def __init__(self, domain: Domain, share: Any = 1.0) -> None:
        self.mesh = domain.mesh
        self.nodes = domain.nodes
        self._spatial_values = {}
        self._patches = domain._patches
        self._cell_volumes = nodal_volumes(domain, share)
        self.weights = self._cell_volumes.sum(axis=0)[self.nodes]

    def extremes(self, field: Array) -> tuple[Array, Array]:
        """Return the lowest and the highest nodal value in each cell."""
        local = field[self._cell_volumes.indices]
        firsts = self._cell_volumes.indptr[:-1][np.diff(self._cell_volumes.indptr) > 0]
        return np.minimum.reduceat(local, firsts), np.maximum.reduceat(local, firsts)

    @property
    def cells(self) -> Array:
        owners = np.zeros(len(self.mesh.points), np.int64)
        for patch in self._patches:
            owners[patch.block.nodes] = patch.owners[:, None]
        return owners[self.nodes]

    @property
    def point_nodes(self) -> Array:
        return self.nodes

    def sample(self, field: Array) -> Array:
        return field[self.nodes]

    def load(self, density: Any, by_cell: bool = False) -> Array:
        return np.bincount(self.nodes, self.weights * density, len(self.mesh.points))

    def add_mass(self, coefficient: Any, pattern: Pattern, entries: Array) -> None:
        entries[pattern.diagonal[self.nodes]] += self.weights * coefficient
