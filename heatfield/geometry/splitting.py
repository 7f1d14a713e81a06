"""Cut wedges and pyramids into tetrahedra on the same nodes, and put them together again.

VTK's releases number a wedge in opposite ways, older ones measure a quadratic wedge wrongly, and meshio reads no
quadratic pyramid. Tetrahedra mean the same to all.
"""

import functools
from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.shapes import Shape, shape

PATTERNS = "heatfield_split"  # the name of the cell array that records how each cell was cut
WHOLE = 0  # the pattern of a cell that is not cut
# Any other pattern is its family's first, plus 6 × the apex, plus the corner through which the far face is cut.
_FIRST_PATTERN = {"wedge": 1, "pyramid": 101}


def split(mesh: Mesh) -> tuple[Mesh, Array, Array]:
    """Return the cut mesh, without groups, and for each of its cells the original cell and the pattern of the cut."""
    blocks = []
    parents = []
    patterns = []
    for block, cells in mesh.cell_blocks():
        block_patterns = _patterns(block)
        for pattern in np.unique(block_patterns).tolist():
            rows = block_patterns == pattern
            if pattern == WHOLE:
                blocks.append(block)
            else:
                pieces = block.nodes[rows][:, _tetrahedra(block.shape, pattern)]
                blocks.append(Block(shape("tetrahedron", block.shape.order), pieces.reshape(-1, pieces.shape[-1])))
            parents.append(np.repeat(cells[rows], len(blocks[-1]) // rows.sum()))
            patterns.append(np.full(len(blocks[-1]), pattern))
    return replace(mesh, blocks=tuple(blocks), regions={}, faces={}), joined(parents), joined(patterns).astype(np.uint8)


def rejoined(tetrahedra: Array, pattern: int) -> Block:
    """Undo `split` for all the tetrahedra of one pattern, (tetrahedra, nodes), in the order that it gave them."""
    family = "pyramid" if pattern >= _FIRST_PATTERN["pyramid"] else "wedge"
    order = 1 if tetrahedra.shape[1] == 4 else 2
    whole = shape(family, order)
    local_nodes = _tetrahedra(whole, pattern).ravel()
    width = len(local_nodes)
    if tetrahedra.size % width or not _follows_pattern(tetrahedra.reshape(-1, width), local_nodes):
        raise InputError(f"Its cells no longer match its array {PATTERNS}. Remove that array.")
    _, columns = np.unique(local_nodes, return_index=True)
    return Block(whole, tetrahedra.reshape(-1, width)[:, columns])


def _follows_pattern(rows: Array, local_nodes: Array) -> bool:
    """Return whether the tetrahedra still share the nodes that they did. A filter may drop or reorder some."""
    _, first, inverse = np.unique(local_nodes, return_index=True, return_inverse=True)
    return np.array_equal(rows, rows[:, first[inverse]])


def _patterns(block: Block) -> Array:
    """Return each cell's pattern. A quadrilateral is cut through its lowest-numbered corner, so neighbours agree."""
    if block.shape.family != "wedge" and block.shape is not shape("pyramid", 2):
        return np.full(len(block), WHOLE)
    apex = block.corners.argmin(axis=1)
    far = np.zeros_like(apex)
    for face in (np.array(face) for face in block.shape.face_corners if len(face) == 4):
        rows = ~np.isin(apex, face)
        far[rows] = face[block.corners[rows][:, face].argmin(axis=1)]
    return _FIRST_PATTERN[block.shape.family] + 6 * apex + far


@functools.cache
def _tetrahedra(whole: Shape, pattern: int) -> Array:
    """Return the local nodes, (tetrahedra, nodes), of the tetrahedra that join the apex to each face without it."""
    apex, far = divmod(pattern - _FIRST_PATTERN[whole.family], 6)
    tetrahedron = shape("tetrahedron", whole.order)
    rows = []
    for face in whole.face_corners:
        if apex in face:
            continue
        ring = np.roll(face, -face.index(far)) if len(face) == 4 else np.array(face)
        for second in range(1, len(ring) - 1):
            corners = whole.corners[[ring[0], ring[second + 1], ring[second], apex]]
            positions = [corners[list(parents)].mean(axis=0) for parents in tetrahedron.parents]
            rows.append([np.abs(whole.nodes - position).sum(axis=1).argmin() for position in positions])
    return np.array(rows)
