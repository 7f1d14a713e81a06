"""Element shapes as data: nodes, faces and shape functions. Nodes are in VTK's order.

A quadratic shape is complete Lagrange: one node per edge, per quadrilateral face, and inside a hexahedron. Cubic
shapes serve only to estimate errors.
"""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array

MOST_FACES = 6
FLAT_SIDES = 2  # of a shell

Corners = tuple[int, ...]


def _lists(digits: str) -> tuple[Corners, ...]:
    return tuple(tuple(map(int, word)) for word in digits.split())


@dataclass(frozen=True)
class _Family:
    corners: str  # reference coordinates, a digit each
    between: str  # the corners that each further node of the quadratic shape lies between
    faces: str  # anticlockwise seen from outside


_FAMILIES = {
    "line": _Family("0 1", "01", "0 1"),
    "triangle": _Family("00 10 01", "01 12 20", "01 12 20"),
    "quadrilateral": _Family("00 10 11 01", "01 12 23 30 0123", "01 12 23 30"),
    "tetrahedron": _Family("000 100 010 001", "01 12 20 03 13 23", "021 013 123 203"),
    "hexahedron": _Family(
        "000 100 110 010 001 101 111 011",
        "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 3267 0123 4567 01234567",
        "0321 4567 0154 1265 2376 3047",
    ),
    "wedge": _Family("000 100 010 001 101 011", "01 12 20 34 45 53 03 14 25 0143 1254 2035", "021 345 0143 1254 2035"),
    "pyramid": _Family("000 100 110 010 001", "01 12 23 30 04 14 24 34 0123", "0321 014 124 234 304"),
}
FACE_FAMILIES = {1: "point", 2: "line", 3: "triangle", 4: "quadrilateral"}
# VTK's cell types by number of nodes. It has no pyramid with a node in the middle of the base.
VTK_TYPES = {
    "line": {2: 3, 3: 21},
    "triangle": {3: 5, 6: 22},
    "quadrilateral": {4: 9, 8: 23, 9: 28},
    "tetrahedron": {4: 10, 10: 24},
    "hexahedron": {8: 12, 20: 25, 27: 29},
    "wedge": {6: 13, 15: 26, 18: 32},
    "pyramid": {5: 14, 13: 27},
}


@dataclass(frozen=True, eq=False)
class Shape:
    """Get one with `shape(family, order)`.

    A `thin` one is a shell: a triangle or quadrilateral in space, or a line in a plane. Its faces are its two flat
    sides, the first along its normal, and then its edges. Those of a line are points.
    """

    family: str
    order: int
    corners: Array
    parents: tuple[Corners, ...]  # for every node, the corners whose mean it is; in a cubic shape they repeat
    face_corners: tuple[Corners, ...]
    thin: bool = False

    def __reduce__(self) -> tuple[object, ...]:
        return shape, (self.family, self.order, self.thin)  # shapes are compared by identity

    @property
    def dimension(self) -> int:
        return self.corners.shape[1]

    @property
    def name(self) -> str:
        return f"{('linear', 'quadratic', 'cubic')[self.order - 1]} {'shell ' * self.thin}{self.family}"

    def of_order(self, order: int) -> "Shape":
        return shape(self.family, order, self.thin)

    @functools.cached_property
    def nodes(self) -> Array:
        """Reference coordinates."""
        return np.array([self.corners[list(parents)].mean(axis=0) for parents in self.parents])

    @functools.cached_property
    def mirrored(self) -> list[int]:
        """The order of the nodes that turns a 2D or 3D element into its mirror image. A line has none."""
        if self.dimension < 2:
            return list(range(len(self.parents)))
        swapped = self.nodes[:, [1, 0, 2][: self.dimension]]
        return [int(np.abs(self.nodes - place).sum(axis=1).argmin()) for place in swapped]

    @property
    def vtk_type(self) -> tuple[int, int]:
        """How many of the nodes VTK's fullest cell of this shape takes, and that cell's type."""
        return max(pair for pair in VTK_TYPES[self.family].items() if pair[0] <= len(self.parents))

    def node_between(self, corners: Corners | list[int]) -> int:
        return [sorted(parents) for parents in self.parents].index(sorted(corners))

    @functools.cached_property
    def faces(self) -> list[tuple["Shape", list[int]]]:
        """Each face's own shape, and its nodes among ours."""
        shapes = [shape(FACE_FAMILIES[len(corners)], self.order) for corners in self.face_corners]
        return [
            (face, [self.node_between([corners[i] for i in parents]) for parents in face.parents])
            for face, corners in zip(shapes, self.face_corners, strict=True)
        ]

    def values(self, at: Array) -> Array:
        """Shape functions at reference points: (points, nodes)."""
        if not self.dimension:
            return np.ones((len(at), 1))
        return self._monomials(at) @ self.coefficients

    def gradients(self, at: Array) -> Array:
        """Their derivatives, by the complex step, which is exact: (points, nodes, 3), padded with zeros."""
        result = np.zeros((len(at), len(self.parents), 3))
        for axis, step in enumerate(1e-40j * np.eye(self.dimension)):
            result[:, :, axis] = self._monomials(at + step).imag / 1e-40 @ self.coefficients
        return result

    @property
    def simplex_axes(self) -> int:
        """How many of the first reference coordinates add up to 1 at most."""
        return {"triangle": 2, "wedge": 2, "tetrahedron": 3}.get(self.family, 0)

    def clamp(self, at: Array) -> Array:
        """Move reference points that lie outside the shape onto its boundary."""
        inside = np.clip(at, 0.0, 1.0)
        if self.family == "pyramid":
            inside[:, :2] = np.minimum(inside[:, :2], 1 - inside[:, 2:])
        elif summed := self.simplex_axes:
            inside[:, :summed] /= np.maximum(inside[:, :summed].sum(axis=1, keepdims=True), 1.0)
        return inside

    @functools.cached_property
    def coefficients(self) -> Array:
        """Of each monomial in each shape function: (monomials, nodes)."""
        return np.linalg.inv(self._monomials(self.nodes))

    @functools.cached_property
    def powers(self) -> Array:
        """Of each reference coordinate in each monomial: (monomials, dimension)."""
        powers = np.array(list(itertools.product(range(self.order + 1), repeat=self.dimension)))
        degree = {
            "triangle": powers.sum(axis=1),
            "tetrahedron": powers.sum(axis=1),
            "wedge": powers[:, :2].sum(axis=1),
            "pyramid": powers[:, :2].max(axis=1) + powers[:, -1],
        }.get(self.family, powers[:, 0])
        return np.asarray(powers[degree <= self.order])

    def _monomials(self, at: Array) -> Array:
        powers = self.powers
        table = np.stack([np.ones_like(at), at, at * at, at * at * at][: self.order + 1], axis=-1)
        result = np.prod([table[:, axis, column] for axis, column in enumerate(powers.T)], axis=0)
        if self.family == "pyramid":  # Bergot's rational space, which matches both triangles and squares
            depth = 1 - at[:, 2:]
            result = result / np.where(np.abs(depth) < 1e-12, 1.0, depth) ** powers[:, :2].min(axis=1)
        return result


def shape(family: str, order: int, thin: bool = False) -> Shape:
    return _shape(family, order, thin)


@functools.cache
def _shape(family: str, order: int, thin: bool) -> Shape:
    if family == "point":
        return Shape(family, order, np.empty((1, 0)), ((0,),), ())
    table = _FAMILIES[family]
    corners = np.array(_lists(table.corners), float)
    parents = tuple((i,) for i in range(len(corners))) + (_lists(table.between) if order == 2 else ())
    parents += _thirds(shape(family, 1)) if order == 3 else ()
    front = tuple(range(len(corners)))
    back = (1, 0) if family == "line" else (0, *front[:0:-1])
    flat_sides = (front, back) if thin else ()
    return Shape(family, order, corners, parents, flat_sides + _lists(table.faces), thin)


def _thirds(linear: Shape) -> tuple[Corners, ...]:
    """The nodes of the cubic shape that are no corners."""
    lattice = np.array(list(itertools.product(range(4), repeat=linear.dimension))) / 3
    inside = lattice[np.abs(linear.clamp(lattice) - lattice).max(axis=1) < 1e-9]
    rows = [row for row in np.rint(54 * linear.values(inside)).astype(int).tolist() if max(row) < 54]
    return tuple(tuple(np.repeat(range(len(row)), np.array(row) // math.gcd(*row)).tolist()) for row in rows)
