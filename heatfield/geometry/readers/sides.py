"""How formats number the sides and the edges of an element."""

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.geometry.parts import MeshParts
from heatfield.geometry.shapes import FACE_FAMILIES, shape

EDGES = {"triangle": "01 12 20", "quadrilateral": "01 12 23 30"}
# Our columns of a format that lists the midside nodes of the upright edges before those of the top.
UPRIGHT_EDGES_FIRST = {
    "hexahedron": [*range(12), 16, 17, 18, 19, 12, 13, 14, 15],
    "wedge": [*range(9), 12, 13, 14, 9, 10, 11],
}


def side_chunks(parts: MeshParts, index: int, rows: Array | None, side: int, sides: dict[str, str]) -> tuple[int, None]:
    """Add side number `side`, from 1, of some rows of a chunk. `sides` lists each family's corners by side."""
    family, nodes = parts.elements[index]
    table = sides.get(family, "").split()
    if not 1 <= side <= len(table):
        raise InputError(f"A {family} has no side {side}.")
    corners = [int(digit) for digit in table[side - 1]]
    return parts.add(FACE_FAMILIES[len(corners)], (nodes if rows is None else nodes[rows])[:, corners]), None


def has_solids(parts: MeshParts) -> bool:
    return any(shape(family, 1).dimension == 3 and len(nodes) for family, nodes in parts.elements)
