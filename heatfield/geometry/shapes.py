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

MOST_FACES = 6  # side s of cell c is face number MOST_FACES·c + s
FLAT_SIDES = 2  # a shell's first faces are its front and its back

Corners = tuple[int, ...]


@dataclass(frozen=True)
class _Family:
    """The topology of an element, with one word of digits for each corner, node or face."""

    corners: str  # the reference coordinates of each corner
    between: str  # the corners that each further node of the quadratic shape lies between
    faces: str  # the corners of each face, anticlockwise as seen from outside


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
    """A reference element. Get one with `shape(family, order)`.

    A `thin` one is a shell: a triangle or quadrilateral in space, or a line in a plane. Its faces are its two flat
    sides, the first along its normal, and then its edges. The edges of a line are points.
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
        order = ("linear", "quadratic", "cubic")[self.order - 1]
        return f"{order} shell {self.family}" if self.thin else f"{order} {self.family}"

    def of_order(self, order: int) -> "Shape":
        return shape(self.family, order, self.thin)

    @functools.cached_property
    def nodes(self) -> Array:
        """The reference coordinates of the nodes, (nodes, dimension)."""
        return np.array([self.corners[list(parents)].mean(axis=0) for parents in self.parents])

    @functools.cached_property
    def mirrored(self) -> list[int]:
        """The order of the nodes that turns a 2D or 3D element into its mirror image. A line has none."""
        if self.dimension < 2:
            return list(range(len(self.parents)))
        swapped = self.nodes[:, [1, 0, 2][: self.dimension]]
        return [int(np.abs(self.nodes - position).sum(axis=1).argmin()) for position in swapped]

    @property
    def vtk_type(self) -> tuple[int, int]:
        """The number of nodes and the cell type of VTK's fullest cell of this shape."""
        return max(pair for pair in VTK_TYPES[self.family].items() if pair[0] <= len(self.parents))

    def node_between(self, corners: Corners | list[int]) -> int:
        """Return the node that lies at the mean of these corners."""
        return [sorted(parents) for parents in self.parents].index(sorted(corners))

    @functools.cached_property
    def faces(self) -> list[tuple["Shape", list[int]]]:
        """The shape of each face, and the face's nodes as indices into this element's nodes."""
        shapes = [shape(FACE_FAMILIES[len(corners)], self.order) for corners in self.face_corners]
        return [
            (face, [self.node_between([corners[i] for i in parents]) for parents in face.parents])
            for face, corners in zip(shapes, self.face_corners, strict=True)
        ]

    def values(self, at: Array) -> Array:
        """Return the shape functions, (points, nodes), at the reference points `at`, (points, dimension)."""
        if not self.dimension:
            return np.ones((len(at), 1))
        return self._monomials(at) @ self.coefficients

    def gradients(self, at: Array) -> Array:
        """Return the gradients of the shape functions, (points, nodes, 3), padded with zeros.

        The complex step (Squire and Trapp, 1998) gives them to round-off.
        """
        result = np.zeros((len(at), len(self.parents), 3))
        for axis, step in enumerate(1e-40j * np.eye(self.dimension)):
            result[:, :, axis] = self._monomials(at + step).imag / 1e-40 @ self.coefficients
        return result

    @property
    def simplex_axes(self) -> int:
        """The number of leading reference coordinates whose sum is at most 1."""
        return {"triangle": 2, "wedge": 2, "tetrahedron": 3}.get(self.family, 0)

    def clamp(self, at: Array) -> Array:
        """Move reference points that lie outside the shape onto its boundary."""
        inside = np.clip(at, 0.0, 1.0)
        if self.family == "pyramid":
            inside[:, :2] = np.minimum(inside[:, :2], 1 - inside[:, 2:])
        elif self.simplex_axes:
            summed = self.simplex_axes
            inside[:, :summed] /= np.maximum(inside[:, :summed].sum(axis=1, keepdims=True), 1.0)
        return inside

    @functools.cached_property
    def coefficients(self) -> Array:
        """The coefficient of each monomial in each shape function, (monomials, nodes)."""
        return np.linalg.inv(self._monomials(self.nodes))

    @functools.cached_property
    def powers(self) -> Array:
        """The exponent of each reference coordinate in each monomial, (monomials, dimension)."""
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
        if self.family == "pyramid":
            # The rational space of Bergot, Cohen and Duruflé (2010) conforms with both triangles and quadrilaterals.
            depth = 1 - at[:, 2:]
            result = result / np.where(np.abs(depth) < 1e-12, 1.0, depth) ** powers[:, :2].min(axis=1)
        return result


def shape(family: str, order: int, thin: bool = False) -> Shape:
    """Return the reference element. Equal arguments give the same object, however they are passed."""
    return _shape(family, order, thin)


@functools.cache
def _shape(family: str, order: int, thin: bool) -> Shape:
    if family == "point":
        return Shape(family, order, np.empty((1, 0)), ((0,),), ())
    topology = _FAMILIES[family]
    corners = np.array(_digit_tuples(topology.corners), float)
    parents: tuple[Corners, ...] = tuple((corner,) for corner in range(len(corners)))
    if order == 2:
        parents += _digit_tuples(topology.between)
    elif order == 3:
        parents += _cubic_parents(shape(family, 1))
    faces = _digit_tuples(topology.faces)
    if thin:
        front = tuple(range(len(corners)))
        back = (1, 0) if family == "line" else (0, *front[:0:-1])
        faces = (front, back, *faces)
    return Shape(family, order, corners, parents, faces, thin)


def _digit_tuples(words: str) -> tuple[Corners, ...]:
    return tuple(tuple(map(int, word)) for word in words.split())


def _cubic_parents(linear: Shape) -> tuple[Corners, ...]:
    """Return the `parents` of the cubic shape's nodes, other than its corners."""
    lattice = np.array(list(itertools.product(range(4), repeat=linear.dimension))) / 3
    inside = lattice[np.abs(linear.clamp(lattice) - lattice).max(axis=1) < 1e-9]
    denominator = 54  # of the linear shape functions at the lattice points, in every family
    parents = []
    for weights in np.rint(denominator * linear.values(inside)).astype(int).tolist():
        if max(weights) < denominator:
            repeats = np.array(weights) // math.gcd(*weights)
            parents.append(tuple(np.repeat(range(len(weights)), repeats).tolist()))
    return tuple(parents)
