"""Get the elements back from a saved frame."""

from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.order import completed, padded
from heatfield.geometry.quality import orientations
from heatfield.geometry.shapes import VTK_TYPES, shape
from heatfield.geometry.splitting import PATTERNS, WHOLE, rejoined

_KINDS = {kind: (family, width) for family, kinds in VTK_TYPES.items() for width, kind in kinds.items()}


def frame_mesh(grid: Any, rejoin: bool = True) -> tuple[Mesh, Array]:
    """A mesh whose first points are the frame's; and for each of its cells, one of the frame's that lies in it."""
    is_split = rejoin and PATTERNS in grid.cell_data
    patterns = np.asarray(grid.cell_data[PATTERNS]) if is_split else np.full(grid.n_cells, WHOLE)
    widths = np.array([_KINDS.get(kind, ("", 0))[1] for kind in range(max(_KINDS) + 1)])[grid.celltypes]
    starts, blocks, sources = np.cumsum(widths) - widths, [], []
    for kind, pattern in np.unique(np.column_stack([grid.celltypes, patterns]), axis=0).tolist():
        cells, (family, width) = np.flatnonzero((grid.celltypes == kind) & (patterns == pattern)), _KINDS[kind]
        thin = family == "line" or (shape(family, 1).dimension == 2 and bool(np.any(grid.points[:, 2])))
        nodes, linear = grid.cell_connectivity[starts[cells, None] + np.arange(width)], shape(family, 1, thin)
        if pattern != WHOLE:
            blocks.append(rejoined(nodes, pattern))
        else:
            blocks.append(Block(linear, nodes) if width == len(linear.corners) else padded(family, nodes, thin))
        sources.append(cells[:: len(cells) // len(blocks[-1])])
    return completed(Mesh(np.asarray(grid.points), tuple(blocks))), joined(sources)


def upright_blocks(mesh: Mesh, sign: int = 1) -> list[tuple[Block, Array]]:
    """One block of each shape with its cells' numbers, all turned the standard way; or with -1, all the other way."""
    is_turned = (orientations(mesh) != sign) & ~mesh.is_shell
    found = []
    for each in dict.fromkeys(block.shape for block in mesh.blocks):
        alike = [(block.nodes, cells) for block, cells in mesh.cell_blocks() if block.shape is each]
        nodes, cells = (np.concatenate(column) for column in zip(*alike, strict=True))
        found.append((Block(each, np.where(is_turned[cells, None], nodes[:, each.mirrored], nodes)), cells))
    return found
