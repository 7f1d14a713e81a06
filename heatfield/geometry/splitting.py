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

PATTERNS = "heatfield_split"  # the name of the cell array that holds them
WHOLE = 0
_FIRST_PATTERN = {"wedge": 1, "pyramid": 101}


def split(mesh: Mesh) -> tuple[Mesh, Array, Array]:
    """The cut mesh, without groups; and for each of its cells, the one that it came from and the pattern of the cut."""
    blocks, parents, patterns = [], [], []
    for block, cells in mesh.cell_blocks():
        chosen = _patterns(block)
        for pattern in np.unique(chosen).tolist():
            rows = chosen == pattern
            if pattern == WHOLE:
                blocks.append(block)
            else:
                pieces = block.nodes[rows][:, _tetrahedra(block.shape, pattern)]
                blocks.append(Block(shape("tetrahedron", block.shape.order), pieces.reshape(-1, pieces.shape[-1])))
            parents.append(np.repeat(cells[rows], len(blocks[-1]) // rows.sum()))
            patterns.append(np.full(len(blocks[-1]), pattern))
    return replace(mesh, blocks=tuple(blocks), regions={}, faces={}), joined(parents), joined(patterns).astype(np.uint8)


def rejoined(tetrahedra: Array, pattern: int) -> Block:
    """The inverse, for all the pieces of one pattern in the order that `split` gave them."""
    whole = shape("pyramid" if pattern >= _FIRST_PATTERN["pyramid"] else "wedge", 1 if tetrahedra.shape[1] == 4 else 2)
    slots = _tetrahedra(whole, pattern).ravel()
    if tetrahedra.size % len(slots) or not _is_cut(tetrahedra.reshape(-1, len(slots)), slots):
        raise InputError(f"Its cells no longer match its array {PATTERNS}. Remove that array.")
    return Block(whole, tetrahedra.reshape(-1, len(slots))[:, np.unique(slots, return_index=True)[1]])


def _is_cut(rows: Array, slots: Array) -> bool:
    """Whether the pieces still share the nodes that they did; a filter may have dropped or reordered some."""
    _, first, inverse = np.unique(slots, return_index=True, return_inverse=True)
    return np.array_equal(rows, rows[:, first[inverse]])


def _patterns(block: Block) -> Array:
    """Each quadrilateral is cut through its lowest-numbered corner, so that neighbours agree."""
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
    """Join one corner to each face that does not hold it."""
    apex, far = divmod(pattern - _FIRST_PATTERN[whole.family], 6)
    piece, tables = shape("tetrahedron", whole.order), []
    for face in (face for face in whole.face_corners if apex not in face):
        ring = np.roll(face, -face.index(far)) if len(face) == 4 else np.array(face)
        for second in range(1, len(ring) - 1):
            corners = whole.corners[[ring[0], ring[second + 1], ring[second], apex]]
            places = [corners[list(parents)].mean(axis=0) for parents in piece.parents]
            tables.append([np.abs(whole.nodes - place).sum(axis=1).argmin() for place in places])
    return np.array(tables)
