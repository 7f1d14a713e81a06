"""Faces that a file names by element and side number."""

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.geometry.parts import MeshParts
from heatfield.geometry.shapes import FACE_FAMILIES

EDGES = {"triangle": "01 12 20", "quadrilateral": "01 12 23 30"}


def side_chunks(parts: MeshParts, index: int, rows: Array, side: int, sides: dict[str, str]) -> tuple[int, None]:
    """Add side number `side`, from 1, of some rows of a chunk. `sides` lists each family's corners by side."""
    family, nodes = parts.elements[index]
    table = sides.get(family, "").split()
    if not 1 <= side <= len(table):
        raise InputError(f"A {family} has no side {side}.")
    corners = [int(digit) for digit in table[side - 1]]
    return parts.add(FACE_FAMILIES[len(corners)], nodes[rows][:, corners]), None
