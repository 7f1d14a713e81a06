"""Rebuild cells from a list of faces that each name the cells on their two sides."""

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.geometry.parts import MeshParts

# By a cell's numbers of faces with 2, 3 and 4 corners: its family, and the corners of the face that is its base.
_FAMILIES = {
    (3, 0, 0): ("triangle", 2),
    (4, 0, 0): ("quadrilateral", 2),
    (0, 4, 0): ("tetrahedron", 3),
    (0, 4, 1): ("pyramid", 4),
    (0, 2, 3): ("wedge", 3),
    (0, 0, 6): ("hexahedron", 4),
}


def cells_from_faces(parts: MeshParts, corners: Array, sides: Array) -> dict[int, Array]:
    """Add the cells, and return each chunk's cell numbers. Zero pads `corners`, and in `sides` means no cell."""
    assert parts.node_numbers is not None
    counts = np.count_nonzero(corners, axis=1)
    given = np.arange(4) < counts[:, None]
    if counts.min(initial=2) < 2 or not np.isin(corners[given], parts.node_numbers).all():
        raise InputError("A face uses a node that the file does not define. Is it cut short?")
    if not np.all(np.abs(parts.points) < 1e100):
        raise InputError("Some of its coordinates are not finite numbers.")
    rings = np.where(given, corners, corners[:, :1])  # a repeated first corner closes a shorter ring
    faces, side = np.nonzero(sides)
    numbers, owners = np.unique(sides[faces, side], return_inverse=True)
    tallies = np.column_stack([np.bincount(owners[counts[faces] == n], minlength=len(numbers)) for n in (2, 3, 4)])
    faces = faces[np.argsort(owners, kind="stable")]
    starts = np.cumsum(tallies.sum(axis=1)) - tallies.sum(axis=1)
    chunks = {}
    for tally in np.unique(tallies, axis=0).tolist():
        chosen = np.flatnonzero((tallies == tally).all(axis=1))
        if tuple(tally) not in _FAMILIES:
            raise InputError(
                f"Cell {numbers[chosen[0]]} has {sum(tally)} faces that make no known shape. "
                "Export a whole mesh without polyhedra."
            )
        family, width = _FAMILIES[tuple(tally)]
        own = faces[starts[chosen, None] + np.arange(sum(tally))]
        base = corners[own[np.arange(len(own)), (counts[own] == width).argmax(axis=1)], :width]
        chunks[parts.add(family, _cells(parts, family, base, rings[own]))] = numbers[chosen]
    return chunks


def _cells(parts: MeshParts, family: str, base: Array, rings: Array) -> Array:
    """Follow the edge that leaves each corner of the base, and turn the base to face the far ends."""
    here, there = rings.reshape(len(base), -1), np.roll(rings, 1, axis=2).reshape(len(base), -1)
    here, there = np.hstack([here, there]), np.hstack([there, here])
    leaves = (there[:, :, None] != base[:, None, :]).all(axis=2)
    rows = np.arange(len(base))
    top = np.column_stack([there[rows, (leaves & (here == corner[:, None])).argmax(axis=1)] for corner in base.T])

    assert parts.node_numbers is not None
    sequence = np.argsort(parts.node_numbers)
    low, high = (parts.points[sequence[np.searchsorted(parts.node_numbers, n, sorter=sequence)]] for n in (base, top))
    if base.shape[1] == 2:
        normal = np.cross([0, 0, 1], low[:, 1] - low[:, 0])
    else:
        normal = np.cross(low[:, 2] - low[:, 0], low[:, -1] - low[:, 1])
    turned = np.einsum("ij,ij->i", normal, (high - low).mean(axis=1)) < 0
    base, top = (np.where(turned[:, None], nodes[:, ::-1], nodes) for nodes in (base, top))
    if family in ("triangle", "tetrahedron", "pyramid"):
        return np.hstack([base, top[:, :1]])
    return np.hstack([base, top[:, ::-1] if family == "quadrilateral" else top])
