"""Change a mesh's element order and numbering."""

from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, joined, row_labels
from heatfield.errors import InputError
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.shapes import MOST_FACES, shape

MISSING = -1  # stands in place of a node that does not exist yet


def with_order(mesh: Mesh, order: int) -> Mesh:
    """Return the same cells as linear (1) or quadratic (2) elements. Nodes that are added lie on straight edges."""
    if order not in (1, 2):
        raise InputError(f"The element order must be 1 or 2, not {order}.")
    if all(block.shape.order == order for block in mesh.blocks):
        return mesh
    if order == 1:
        blocks = tuple(Block(block.shape.of_order(1), block.corners) for block in mesh.blocks)
        return compacted(replace(mesh, blocks=blocks))
    blocks = tuple(padded(block.shape.family, block.nodes, block.shape.thin) for block in mesh.blocks)
    return compacted(completed(replace(mesh, blocks=blocks)))


def padded(family: str, nodes: Array, thin: bool = False) -> Block:
    """Return a quadratic block whose absent nodes are MISSING, for `completed` to fill in."""
    quadratic = shape(family, 2, thin)
    absent = len(quadratic.parents) - nodes.shape[1]
    return Block(quadratic, np.pad(nodes, ((0, 0), (0, absent)), constant_values=MISSING))


def completed(mesh: Mesh) -> Mesh:
    """Create every MISSING node: on edges first, then on faces, then inside cells."""
    points = mesh.points
    tables = [block.nodes.copy() for block in mesh.blocks]
    for parent_count in (2, 4, 8):
        columns = [
            (block.shape, table, node, parents)
            for block, table in zip(mesh.blocks, tables, strict=True)
            for node, parents in enumerate(block.shape.parents)
            if len(parents) == parent_count
        ]
        given = joined([table[:, node] for _, table, node, _ in columns])
        if not np.any(given == MISSING):
            continue

        # Cells share a node if it lies between the same corners.
        labels = row_labels(np.concatenate([np.sort(table[:, parents]) for _, table, _, parents in columns]))
        node_of_label = np.full(labels.max() + 1, MISSING)
        node_of_label[labels[given != MISSING]] = given[given != MISSING]
        first_new_node = len(points)
        new_labels = np.flatnonzero(node_of_label == MISSING)
        node_of_label[new_labels] = first_new_node + np.arange(len(new_labels))
        points = np.vstack([points, np.zeros((len(new_labels), 3))])

        first = 0
        for cell_shape, table, node, parents in columns:
            table[:, node] = node_of_label[labels[first : first + len(table)]]
            first += len(table)
            rows = table[table[:, node] >= first_new_node]
            centres = points[rows[:, parents]].mean(axis=1)
            # By the serendipity map, a centre moves with the bulge of the edges around it.
            for midside, ends in enumerate(cell_shape.parents):
                if parent_count > 2 and len(ends) == 2 and set(ends) <= set(parents):
                    bulge = points[rows[:, midside]] - points[rows[:, ends]].mean(axis=1)
                    centres += bulge * 2 / parent_count
            points[rows[:, node]] = centres
    blocks = tuple(Block(block.shape, table) for block, table in zip(mesh.blocks, tables, strict=True))
    return replace(mesh, points=points, blocks=blocks)


def compacted(mesh: Mesh) -> Mesh:
    """Drop unused nodes, merge blocks of one shape, and number nodes and cells along a space-filling curve.

    Neighbours then lie close in memory, which threaded assembly and matrix products depend on.
    """
    used = mesh.cell_nodes(np.arange(mesh.cell_count))
    used = used[np.argsort(morton_codes(mesh.points[used]), kind="stable")]
    new_node = np.empty(len(mesh.points), np.int32)
    new_node[used] = np.arange(len(used))
    blocks = []
    old_cells = []
    for cell_shape in dict.fromkeys(block.shape for block in mesh.blocks if len(block)):
        same_shape = [(block, cells) for block, cells in mesh.cell_blocks() if block.shape is cell_shape]
        nodes = new_node[np.concatenate([block.nodes for block, _ in same_shape])]
        cell_order = np.argsort(nodes.min(axis=1), kind="stable")
        blocks.append(Block(cell_shape, nodes[cell_order]))
        old_cells.append(joined([cells for _, cells in same_shape])[cell_order])
    new_cell = np.empty(mesh.cell_count, np.int64)
    new_cell[joined(old_cells)] = np.arange(mesh.cell_count)
    return replace(
        mesh,
        points=mesh.points[used],
        blocks=tuple(blocks),
        regions={name: np.sort(new_cell[cells]) for name, cells in mesh.regions.items()},
        faces={
            name: np.sort(new_cell[faces // MOST_FACES] * MOST_FACES + faces % MOST_FACES)
            for name, faces in mesh.faces.items()
        },
    )


def morton_codes(points: Array) -> Array:
    """Return each point's position along the Z-order curve (Morton, 1966), which interleaves its coordinates' bits."""
    bits = 20
    grid = ((points - points.min(axis=0)) / np.ptp(points, axis=0).max() * (2**bits - 1)).astype(np.int64)
    # The table moves bit k of a ten-bit number to bit 3k.
    ten_bits = np.arange(1024)
    table = sum(((ten_bits >> bit) & 1) << (3 * bit) for bit in range(10))
    low_half = np.take(table, grid & 1023)
    high_half = np.take(table, grid >> 10)
    x, y, z = (low_half | (high_half << 30)).T
    return (x << 2) | (y << 1) | z
