"""Line a region of a plane triangle mesh with a row of thin elements.

Where heat starts to soak into a poor conductor, its front is at first much thinner than an element, and the
temperature just ahead would dip below its start. Thin elements there prevent that at little cost.
"""

from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, row_labels
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.order import compacted

# Points 0 to 2 are a triangle's corners, turned so that 0 is the odd one out; 3 cuts edge 01 and 4 cuts edge 02.
_CHILDREN = np.array([[0, 3, 4], [3, 1, 2], [3, 2, 4]])


def with_boundary_layer(plan: Mesh, region: str, depth: float) -> Mesh:
    """Cut every edge that leaves `region` at `depth` from it, or at its middle if that is nearer."""
    (block,) = plan.blocks
    shape, on_region = block.shape, np.zeros(len(plan.points), bool)
    on_region[plan.cell_nodes(plan.regions[region])] = True
    touching = on_region[block.corners]
    cut = np.flatnonzero(touching.any(axis=1) & ~touching.all(axis=1))
    odd = np.argmax(touching[cut] != (touching[cut].sum(axis=1) == 2)[:, None], axis=1)
    turned = (odd[:, None] + np.arange(3)) % 3
    corners = np.take_along_axis(block.corners[cut], turned, axis=1)

    lengths = np.linalg.norm(plan.points[corners[:, 1:]] - plan.points[corners[:, :1]], axis=2)
    share = np.minimum(depth / lengths, 0.5)
    share = np.where(on_region[corners[:, :1]], share, 1 - share)[:, :, None]
    reference = shape.corners[turned]
    reference = np.hstack([reference, reference[:, :1] * (1 - share) + reference[:, 1:] * share])
    edges = np.sort(np.stack([corners[:, [0, 1]], corners[:, [0, 2]]], axis=1)).reshape(-1, 2)
    numbers = np.hstack([corners, len(plan.points) + row_labels(edges).reshape(-1, 2)])

    # Every node, old or new, is known by the two corners that it lies between.
    ends = np.array([(parents[0], parents[-1]) for parents in shape.parents])
    pairs = _CHILDREN[:, ends]
    weights = shape.values(reference[:, pairs].mean(axis=3).reshape(-1, 2)).reshape(len(cut), -1, 6)
    kept = np.setdiff1d(np.arange(len(block)), cut)
    keys = np.concatenate([block.nodes[kept][:, ends].reshape(-1, 2), numbers[:, pairs].reshape(-1, 2)])
    places = [plan.points[block.nodes[kept]], weights @ plan.points[block.nodes[cut]]]
    nodes = row_labels(np.sort(keys, axis=1))
    points = np.empty((nodes.max() + 1, 3))
    points[nodes] = np.concatenate([place.reshape(-1, 3) for place in places])
    parent: Array = np.concatenate([kept, np.repeat(cut, len(_CHILDREN))])
    regions = {name: np.flatnonzero(np.isin(parent, cells)) for name, cells in plan.regions.items()}
    return compacted(replace(plan, points=points, blocks=(Block(shape, nodes.reshape(-1, 6)),), regions=regions))
