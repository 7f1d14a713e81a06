"""Get the elements back from a saved frame."""

from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.order import completed, padded
from heatfield.geometry.quality import orientations
from heatfield.geometry.shapes import VTK_TYPES, shape
from heatfield.geometry.splitting import PATTERNS, WHOLE, rejoined

# For each of VTK's cell types, the family of element and its number of nodes.
_CELL_TYPES = {number: (family, width) for family, types in VTK_TYPES.items() for width, number in types.items()}


def frame_mesh(grid: Any, rejoin: bool = True) -> tuple[Mesh, Array]:
    """Return a mesh whose first points are the frame's, and for each of its cells one of the frame's that lies in it.

    With `rejoin`, quadratic elements that the frame stores as linear pieces are put together again.
    """
    is_split = rejoin and PATTERNS in grid.cell_data
    patterns = np.asarray(grid.cell_data[PATTERNS]) if is_split else np.full(grid.n_cells, WHOLE)
    width_by_type = np.array([_CELL_TYPES.get(number, ("", 0))[1] for number in range(max(_CELL_TYPES) + 1)])
    widths = width_by_type[grid.celltypes]
    starts = np.cumsum(widths) - widths
    blocks = []
    sources = []
    for cell_type, pattern in np.unique(np.column_stack([grid.celltypes, patterns]), axis=0).tolist():
        cells = np.flatnonzero((grid.celltypes == cell_type) & (patterns == pattern))
        family, width = _CELL_TYPES[cell_type]
        is_shell = family == "line" or (shape(family, 1).dimension == 2 and bool(np.any(grid.points[:, 2])))
        nodes = grid.cell_connectivity[starts[cells, None] + np.arange(width)]
        linear = shape(family, 1, is_shell)
        if pattern != WHOLE:
            block = rejoined(nodes, pattern)
        elif width == len(linear.corners):
            block = Block(linear, nodes)
        else:
            block = padded(family, nodes, is_shell)
        blocks.append(block)
        sources.append(cells[:: len(cells) // len(block)])
    return completed(Mesh(np.asarray(grid.points), tuple(blocks))), joined(sources)


def oriented_blocks(mesh: Mesh, sign: int = 1) -> list[tuple[Block, Array]]:
    """Return one block of each shape, with its cells' numbers. Every solid element's Jacobian has the given sign."""
    is_flipped = (orientations(mesh) != sign) & ~mesh.is_shell
    blocks = []
    for element in dict.fromkeys(block.shape for block in mesh.blocks):
        alike = [(block.nodes, cells) for block, cells in mesh.cell_blocks() if block.shape is element]
        nodes, cells = (np.concatenate(column) for column in zip(*alike, strict=True))
        oriented = np.where(is_flipped[cells, None], nodes[:, element.mirrored], nodes)
        blocks.append((Block(element, oriented), cells))
    return blocks
