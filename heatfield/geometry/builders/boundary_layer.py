"""Line a region of a plane triangle mesh with a row of thin elements.

Where heat starts to soak into a poor conductor, its front is at first much thinner than an element, and the
temperature just ahead would dip below its start. Thin elements there prevent that at little cost.
"""

from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, row_labels
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.order import compacted

# The three triangles into which one is cut. Points 0 to 2 are its corners, rotated so that 0 is alone on its side of
# the cut. Point 3 is on edge 01, and point 4 is on edge 02.
_CHILDREN = np.array([[0, 3, 4], [3, 1, 2], [3, 2, 4]])


def with_boundary_layer(plan: Mesh, region: str, depth: float) -> Mesh:
    """Cut every edge that leaves `region` at `depth` from it, or at its middle if that is nearer.

    `plan` is one block of quadratic triangles. The new nodes follow their curved edges.
    """
    (block,) = plan.blocks
    shape = block.shape
    on_region = np.zeros(len(plan.points), bool)
    on_region[plan.cell_nodes(plan.regions[region])] = True

    # Find the triangles with one or two corners on the region, and rotate each so that its lone corner comes first.
    is_touching = on_region[block.corners]
    cut = np.flatnonzero(is_touching.any(axis=1) & ~is_touching.all(axis=1))
    has_two_touching = is_touching[cut].sum(axis=1) == 2
    lone_corner = np.argmax(is_touching[cut] != has_two_touching[:, None], axis=1)
    rotation = (lone_corner[:, None] + np.arange(3)) % 3
    corners = np.take_along_axis(block.corners[cut], rotation, axis=1)

    # Give the five points of each cut triangle their reference coordinates (cut, 5, 2) and their numbers (cut, 5).
    lengths = np.linalg.norm(plan.points[corners[:, 1:]] - plan.points[corners[:, :1]], axis=2)
    from_region = np.minimum(depth / lengths, 0.5)
    from_lone_corner = np.where(on_region[corners[:, :1]], from_region, 1 - from_region)[:, :, None]
    reference_corners = shape.corners[rotation]
    reference_cuts = reference_corners[:, :1] * (1 - from_lone_corner) + reference_corners[:, 1:] * from_lone_corner
    reference_points = np.hstack([reference_corners, reference_cuts])
    cut_edges = np.sort(np.stack([corners[:, [0, 1]], corners[:, [0, 2]]], axis=1)).reshape(-1, 2)
    numbers = np.hstack([corners, len(plan.points) + row_labels(cut_edges).reshape(-1, 2)])

    # Every node, old or new, is identified by the two corners that it lies between. A corner names itself twice.
    node_ends = np.array([(parents[0], parents[-1]) for parents in shape.parents])
    child_ends = _CHILDREN[:, node_ends]
    reference_nodes = reference_points[:, child_ends].mean(axis=3).reshape(-1, 2)
    weights = shape.values(reference_nodes).reshape(len(cut), -1, 6)
    kept = np.setdiff1d(np.arange(len(block)), cut)
    keys = np.concatenate([block.nodes[kept][:, node_ends].reshape(-1, 2), numbers[:, child_ends].reshape(-1, 2)])
    nodes = row_labels(np.sort(keys, axis=1))
    kept_points = plan.points[block.nodes[kept]]
    child_points = weights @ plan.points[block.nodes[cut]]
    points = np.empty((nodes.max() + 1, 3))
    points[nodes] = np.concatenate([kept_points.reshape(-1, 3), child_points.reshape(-1, 3)])

    parent_cells: Array = np.concatenate([kept, np.repeat(cut, len(_CHILDREN))])
    regions = {name: np.flatnonzero(np.isin(parent_cells, cells)) for name, cells in plan.regions.items()}
    return compacted(replace(plan, points=points, blocks=(Block(shape, nodes.reshape(-1, 6)),), regions=regions))
