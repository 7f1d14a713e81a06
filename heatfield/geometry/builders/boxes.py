"""Structured meshes of a rectangle or a box, in any one family of elements."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, suggest
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.order import compacted, with_order
from heatfield.geometry.selectors import select_faces
from heatfield.geometry.shapes import shape
from heatfield.inputs.arguments import in_unit
from heatfield.inputs.functions import SPACE
from heatfield.runtime.size_guards import require_within

# The names of the lower and the upper side along each axis.
SIDES = (("west", "east"), ("south", "north"), ("bottom", "top"))

# How each family fills a brick, in the brick's corner numbers; 8 is its centre.
_FILLINGS = {
    "quadrilateral": "0123",
    "triangle": "012 023",
    "hexahedron": "01234567",
    "wedge": "012456 023467",
    "tetrahedron": "0126 0236 0376 0746 0456 0516",
    "pyramid": "01238 47658 04518 15628 26738 37408",
}


def box_mesh(
    size: Sequence[float | str] | Array, cells: Sequence[int] | Array, family: str | None = None, order: int = 2
) -> Mesh:
    """Mesh a rectangle or a box, with one corner at the origin, as a regular grid.

    Args:
        size: Its two or three lengths, in m.
        cells: The number of grid cells along each axis.
        family: "quadrilateral" or "triangle" in 2D; "hexahedron", "wedge", "tetrahedron" or "pyramid" in 3D. By default
            it is the first of each.
        order: 1 for linear elements, 2 for quadratic ones.

    Returns:
        A `Mesh` with the region "body", and the faces "west" and "east" (x), "south" and "north" (y), and in 3D
        "bottom" and "top" (z).

    Raises:
        InputError: The sizes, counts and family do not agree, or the mesh would be too large.

    Example:
        >>> import heatfield as hf
        >>> hf.box_mesh(["30 mm", "20 mm", "10 mm"], [3, 2, 1]).cell_count
        6
    """
    lengths = in_unit("size", size, "m")
    brick = shape("quadrilateral" if len(size) == 2 else "hexahedron", 1)
    family = family or brick.family
    choices = [name for name in _FILLINGS if shape(name, 1).dimension == len(size)]
    if family not in choices or len(cells) != len(size) or min(cells) < 1 or min(lengths) <= 0:
        raise InputError(
            f"A box needs two or three positive sizes, as many cell counts, and a family. {suggest(family, choices)}"
        )
    require_within("elements", math.prod(cells), "Use fewer cells")

    # The points are those of the lattice, followed by the centre of each brick.
    lattice_shape = np.add(cells, 1)
    lattice = np.indices(lattice_shape.tolist()).reshape(len(cells), -1).T
    origins = lattice[np.all(lattice < cells, axis=1)]
    points = np.vstack([lattice, origins + 0.5]) * np.divide(lengths, cells)
    points = np.pad(points, ((0, 0), (0, 3 - len(size))))
    corner_positions = origins[:, None] + brick.corners.astype(int)
    corners = np.ravel_multi_index(tuple(corner_positions.T), lattice_shape).T
    centres = len(lattice) + np.arange(len(origins))
    brick_nodes = np.column_stack([corners, centres])

    filling = np.array([list(map(int, word)) for word in _FILLINGS[family].split()])
    block = Block(shape(family, 1), brick_nodes[:, filling].reshape(-1, filling.shape[1]))
    mesh = compacted(Mesh(points, (block,), {"body": np.arange(len(block))}))
    faces = {
        name: select_faces(mesh, {SPACE[axis]: position})
        for axis, length in enumerate(lengths)
        for name, position in zip(SIDES[axis], (0.0, length), strict=True)
    }
    return with_order(replace(mesh, faces=faces), order)
