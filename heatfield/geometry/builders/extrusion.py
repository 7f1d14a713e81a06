"""Extrude a plan, which is a plane mesh of curved triangles, into layers of quadratic tetrahedra.

Layers follow a thin skin exactly, where a free 3D mesher would fill it with slivers.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.order import compacted
from heatfield.geometry.shapes import shape
from heatfield.runtime.size_guards import require_within

# Each corner of each tetrahedron of a prism: (triangle corner, 0 below or 1 above). With the triangle's corners
# in rising order, neighbouring prisms choose the same diagonal on the side that they share.
_SPLIT = np.array(
    [[(0, 0), (1, 0), (2, 0), (2, 1)], [(0, 0), (1, 0), (2, 1), (1, 1)], [(0, 0), (0, 1), (1, 1), (2, 1)]]
)


def require_layers(plan: Mesh, layers: float) -> int:
    """Return the number of layers, rounded up. Raise an error if they would make too many elements."""
    require_within("elements", len(_SPLIT) * plan.cell_count * layers, "Make mesh.size larger")
    return math.ceil(layers * (1 - 1e-9))


def extrude(plan: Mesh, heights: Sequence[float] | Array, layers: Sequence[Mapping[str, Array]]) -> Mesh:
    """Extrude a plan along z, with three tetrahedra for each triangle in each layer.

    Layer i lies between heights i and i + 1. `layers[i]` gives the plan's cells that each region fills in it.
    """
    triangle = shape("triangle", 2)
    tetrahedron = shape("tetrahedron", 2)
    (block,) = plan.blocks

    # Each node of a tetrahedron lies midway between two corners of its prism. So it stands over a node of the plan,
    # and 0, 1 or 2 half layers above the prism's bottom.
    corner_order = np.argsort(block.corners, axis=1)
    node_between = np.array([[triangle.node_between(list({i, j})) for j in range(3)] for i in range(3)])
    ends = _SPLIT[:, [(parents[0], parents[-1]) for parents in tetrahedron.parents]]  # (3, 10, 2 ends, 2)
    local_nodes = node_between[corner_order[:, ends[..., 0, 0]], corner_order[:, ends[..., 1, 0]]]
    plan_nodes = block.nodes[np.arange(len(block))[:, None, None], local_nodes]  # (cells, 3, 10)
    half_levels = ends[..., 1].sum(axis=-1)  # (3, 10)

    levels = np.interp(np.arange(2 * len(heights) - 1) / 2, np.arange(len(heights)), heights)
    points = np.tile(plan.points, (len(levels), 1))
    points[:, 2] = np.repeat(levels, len(plan.points))
    tables: list[Array] = []
    regions: dict[str, list[Array]] = {}
    first_cell = 0
    for index, layer in enumerate(layers):
        node_offsets = (2 * index + half_levels) * len(plan.points)
        for name, cells in layer.items():
            table = (plan_nodes[cells] + node_offsets).reshape(-1, 10)
            tables.append(table)
            regions.setdefault(name, []).append(first_cell + np.arange(len(table)))
            first_cell += len(table)
    nodes = np.concatenate(tables)
    is_mirrored = np.linalg.det(points[nodes[:, 1:4]] - points[nodes[:, :1]]) < 0
    nodes[is_mirrored] = nodes[is_mirrored][:, tetrahedron.mirrored]
    mesh = Mesh(points, (Block(tetrahedron, nodes),), {name: joined(cells) for name, cells in regions.items()})
    return compacted(mesh)


def side_by_side(meshes: Sequence[Mesh]) -> Mesh:
    """Return one mesh that holds the given ones as separate bodies, with their regions merged by name."""
    blocks: list[Block] = []
    regions: dict[str, list[Array]] = {}
    first_node = 0
    for mesh in meshes:
        for name, cells in mesh.regions.items():
            regions.setdefault(name, []).append(cells + sum(map(len, blocks)))
        blocks += [replace(block, nodes=block.nodes + first_node) for block in mesh.blocks]
        first_node += len(mesh.points)
    points = np.vstack([mesh.points for mesh in meshes])
    return compacted(Mesh(points, tuple(blocks), {name: joined(cells) for name, cells in regions.items()}))
