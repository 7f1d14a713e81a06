"""Change a mesh's element order and numbering."""

from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, joined, row_labels
from heatfield.errors import InputError
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.shapes import MOST_FACES, shape

MISSING = -1


def with_order(mesh: Mesh, order: int) -> Mesh:
    """The same cells as linear (1) or quadratic (2) elements. Nodes that are added lie on straight edges."""
    if order not in (1, 2):
        raise InputError(f"The element order must be 1 or 2, not {order}.")
    if all(block.shape.order == order for block in mesh.blocks):
        return mesh
    if order == 1:
        return compacted(replace(mesh, blocks=tuple(Block(b.shape.of_order(1), b.corners) for b in mesh.blocks)))
    blocks = tuple(padded(block.shape.family, block.nodes, block.shape.thin) for block in mesh.blocks)
    return compacted(completed(replace(mesh, blocks=blocks)))


def padded(family: str, nodes: Array, thin: bool = False) -> Block:
    """A quadratic block whose absent nodes are MISSING, for `completed` to fill in."""
    quadratic = shape(family, 2, thin)
    absent = len(quadratic.parents) - nodes.shape[1]
    return Block(quadratic, np.pad(nodes, ((0, 0), (0, absent)), constant_values=MISSING))


def completed(mesh: Mesh) -> Mesh:
    """Create every MISSING node: on edges first, then on faces, then inside cells."""
    points, tables = mesh.points, [block.nodes.copy() for block in mesh.blocks]
    for count in (2, 4, 8):
        slots = [
            (block.shape, table, node, parents)
            for block, table in zip(mesh.blocks, tables, strict=True)
            for node, parents in enumerate(block.shape.parents)
            if len(parents) == count
        ]
        present = joined([table[:, node] for _, table, node, _ in slots])
        if not np.any(present == MISSING):
            continue
        labels = row_labels(np.concatenate([np.sort(table[:, parents]) for _, table, _, parents in slots]))
        numbers = np.full(labels.max() + 1, MISSING)
        numbers[labels[present != MISSING]] = present[present != MISSING]
        known = len(points)
        new = np.flatnonzero(numbers == MISSING)
        numbers[new] = known + np.arange(len(new))
        points = np.vstack([points, np.zeros((len(new), 3))])
        first = 0
        for cell_shape, table, node, parents in slots:
            table[:, node] = numbers[labels[first : first + len(table)]]
            first += len(table)
            rows = table[table[:, node] >= known]
            centres = points[rows[:, parents]].mean(axis=1)
            # The serendipity map: a centre moves with the bulge of the edges around it.
            for edge, ends in enumerate(cell_shape.parents):
                if count > 2 and len(ends) == 2 and set(ends) <= set(parents):
                    centres += (points[rows[:, edge]] - points[rows[:, ends]].mean(axis=1)) * 2 / count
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
    blocks, old_cells = [], []
    for cell_shape in dict.fromkeys(block.shape for block in mesh.blocks if len(block)):
        alike = [(block, cells) for block, cells in mesh.cell_blocks() if block.shape is cell_shape]
        nodes = new_node[np.concatenate([block.nodes for block, _ in alike])]
        sequence = np.argsort(nodes.min(axis=1), kind="stable")
        blocks.append(Block(cell_shape, nodes[sequence]))
        old_cells.append(joined([cells for _, cells in alike])[sequence])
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
    bits = 20
    grid = ((points - points.min(axis=0)) / np.ptp(points, axis=0).max() * (2**bits - 1)).astype(np.int64)
    ten_bits = np.arange(1024)
    spread = sum(((ten_bits >> bit) & 1) << (3 * bit) for bit in range(10))
    stretched = np.take(spread, grid & 1023) | np.take(spread, grid >> 10) << 30
    return stretched[:, 0] << 2 | stretched[:, 1] << 1 | stretched[:, 2]
