"""Stack a plane mesh of curved triangles into layers of quadratic tetrahedra.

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
    """The number of layers, rounded up, unless that makes too many elements."""
    require_within("elements", len(_SPLIT) * plan.cell_count * layers, "Make mesh.size larger")
    return math.ceil(layers * (1 - 1e-9))


def extrude(plan: Mesh, heights: Sequence[float] | Array, layers: Sequence[Mapping[str, Array]]) -> Mesh:
    """Layer i lies between heights i and i + 1; it maps the name of each region to that region's plan cells."""
    triangle, tetrahedron = shape("triangle", 2), shape("tetrahedron", 2)
    (block,) = plan.blocks
    rank = np.argsort(block.corners, axis=1)
    between = np.array([[triangle.node_between(list({i, j})) for j in range(3)] for i in range(3)])
    ends = _SPLIT[:, [(parents[0], parents[-1]) for parents in tetrahedron.parents]]
    local = between[rank[:, ends[..., 0, 0]], rank[:, ends[..., 1, 0]]]
    plan_nodes = block.nodes[np.arange(len(block))[:, None, None], local]
    half_levels = ends[..., 1].sum(axis=-1)

    levels = np.interp(np.arange(2 * len(heights) - 1) / 2, np.arange(len(heights)), heights)
    points = np.tile(plan.points, (len(levels), 1))
    points[:, 2] = np.repeat(levels, len(plan.points))
    tables: list[Array] = []
    regions: dict[str, list[Array]] = {}
    for index, layer in enumerate(layers):
        for name, cells in layer.items():
            regions.setdefault(name, []).append(sum(map(len, tables)) + np.arange(3 * len(cells)))
            tables.append((plan_nodes[cells] + (2 * index + half_levels) * len(plan.points)).reshape(-1, 10))
    nodes = np.concatenate(tables)
    mirrored = np.linalg.det(points[nodes[:, 1:4]] - points[nodes[:, :1]]) < 0
    nodes[mirrored] = nodes[mirrored][:, shape("tetrahedron", 2).mirrored]
    return compacted(Mesh(points, (Block(tetrahedron, nodes),), {n: joined(c) for n, c in regions.items()}))


def side_by_side(meshes: Sequence[Mesh]) -> Mesh:
    """One mesh that holds the given ones as separate bodies, their regions merged by name."""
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
