"""Join nodes that lie on top of each other."""

import numpy as np
from scipy.spatial import KDTree

from heatfield.arrays import Array
from heatfield.geometry.mesh import components


def coincident(points: Array, tolerance: float) -> tuple[Array, Array]:
    """The first of each cluster of coincident points, and for every point the number of its cluster."""
    pairs = KDTree(points, balanced_tree=False).query_pairs(tolerance, output_type="ndarray")
    _, firsts, clusters = np.unique(components(len(points), *pairs.T), return_index=True, return_inverse=True)
    return firsts, clusters
