"""Join nodes that lie on top of each other."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from heatfield.arrays import Array
from heatfield.geometry.connectivity import components
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import compacted


def coincident(points: Array, tolerance: float) -> tuple[Array, Array]:
    """The first of each cluster of coincident points, and for every point the number of its cluster."""
    pairs = KDTree(points, balanced_tree=False).query_pairs(tolerance, output_type="ndarray")
    _, firsts, clusters = np.unique(components(len(points), *pairs.T), return_index=True, return_inverse=True)
    return firsts, clusters


def welded(mesh: Mesh) -> Mesh:
    """The mesh with its coincident nodes joined, which bonds bodies whose meshes match."""
    firsts, clusters = coincident(mesh.points, 1e-7 * mesh.size)
    blocks = tuple(replace(block, nodes=clusters[block.nodes]) for block in mesh.blocks)
    return compacted(replace(mesh, points=mesh.points[firsts], blocks=blocks))
