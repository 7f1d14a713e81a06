"""How formats number the sides and the edges of an element."""

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.geometry.parts import MeshParts
from heatfield.geometry.shapes import FACE_FAMILIES, shape

# The corners of each side, one digit a corner and one word a side.
EDGES = {"triangle": "01 12 20", "quadrilateral": "01 12 23 30"}
# The permutation to VTK's order, for a format that lists the midside nodes of the vertical edges before the top's.
VERTICAL_EDGES_FIRST = {
    "hexahedron": [*range(12), 16, 17, 18, 19, 12, 13, 14, 15],
    "wedge": [*range(9), 12, 13, 14, 9, 10, 11],
}


def side_chunks(parts: MeshParts, index: int, rows: Array | None, side: int, sides: dict[str, str]) -> tuple[int, None]:
    """Add one side of some elements to `parts` as a new chunk, and return its entry for `Group.chunks`.

    The elements are `rows` of chunk `index`, or all of it for None. `side` counts from 1. `sides` gives the corners of
    each side by family, in the form of `EDGES`.
    """
    family, nodes = parts.elements[index]
    table = sides.get(family, "").split()
    if not 1 <= side <= len(table):
        raise InputError(f"A {family} has no side {side}.")
    corners = [int(digit) for digit in table[side - 1]]
    if rows is not None:
        nodes = nodes[rows]
    return parts.add(FACE_FAMILIES[len(corners)], nodes[:, corners]), None


def has_solids(parts: MeshParts) -> bool:
    return any(shape(family, 1).dimension == 3 and len(nodes) for family, nodes in parts.elements)
