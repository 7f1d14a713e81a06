"""The prolongation from linear to quadratic elements, which gives multigrid its first coarse level."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from heatfield.arrays import Array, joined
from heatfield.geometry.mesh import Mesh
from heatfield.solvers.linear.kernels import as_csr


def linear_prolongation(mesh: Mesh, fixed: Array) -> list[csr_array]:
    """Return the interpolation from the free corner nodes to all nodes, in a list that is empty for a linear mesh.

    `fixed` lists the Dirichlet nodes, whose rows are zero.
    """
    if mesh.order == 1:
        return []
    size = len(mesh.points)
    pending = np.ones(size, bool)
    pending[fixed] = False
    is_coarse = np.zeros(size, bool)
    for block in mesh.blocks:
        is_coarse[block.corners] = pending[block.corners]
    rows = []
    columns = []
    weights = []
    for block in mesh.blocks:
        for node, parents in enumerate(block.shape.parents):
            cells = np.flatnonzero(pending[block.nodes[:, node]])
            nodes, first = np.unique(block.nodes[cells, node], return_index=True)
            pending[nodes] = False
            rows.append(np.repeat(nodes, len(parents)))
            columns.append(block.nodes[cells[first]][:, parents].ravel())
            weights.append(np.full(len(rows[-1]), 1 / len(parents)))
    matrix = csr_array(coo_array((joined(weights), (joined(rows), joined(columns))), shape=(size, size)))
    return [as_csr(matrix[:, np.flatnonzero(is_coarse)])]
