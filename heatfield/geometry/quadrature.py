"""Quadrature rules on the reference shapes, exact for their mass matrices."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
from scipy.special import roots_jacobi

from heatfield.arrays import Array
from heatfield.geometry.shapes import Shape

WeightedPoints = tuple[Array, Array]  # the reference coordinates, (points, dimension), and the weights, (points,)


@dataclass(frozen=True)
class Rule:
    """A quadrature rule, with the shape functions at its points.

    Attributes:
        points: The reference coordinates, (points, dimension).
        weights: The weights, (points,).
        values: The shape functions, (points, nodes).
        gradients: Their gradients in reference coordinates, (points, nodes, 3).
    """

    points: Array
    weights: Array
    values: Array
    gradients: Array


@functools.cache
def rule(shape: Shape) -> Rule:
    line = _gauss(shape.order + 1)
    match shape.family:
        case "point":
            points = np.empty((1, 0))
            weights = np.ones(1)
        case "line":
            points, weights = _gauss(shape.order + 2)  # one more, for the radius of a body of revolution
        case "triangle":
            points, weights = _triangle(shape.order)
        case "quadrilateral":
            points, weights = _tensor_product(line, line)
        case "tetrahedron":
            points, weights = _tetrahedron(shape.order)
        case "hexahedron":
            points, weights = _tensor_product(_tensor_product(line, line), line)
        case "wedge":
            points, weights = _tensor_product(_triangle(shape.order), line)
        case _:  # a pyramid is a cube whose top has shrunk to a point
            points, weights = _tensor_product(_tensor_product(line, line), _gauss(shape.order + 1, taper=2))
            points[:, :2] *= 1 - points[:, 2:]
    return Rule(points, weights, shape.values(points), shape.gradients(points))


@functools.cache
def gradient_rule(shape: Shape) -> Rule:
    """Return a smaller rule for a straight tetrahedron.

    It is exact for a product of two gradients, and so of full order for any conductivity.
    """
    points, weights = _tetrahedron(max(shape.order - 1, 1))
    return Rule(points, weights, shape.values(points), shape.gradients(points))


@functools.lru_cache(maxsize=32)
def sobol_rule(shape: Shape, count: int) -> Rule:
    """Return a rule of about `count` equally weighted points (Sobol, 1967), for a discontinuous integrand."""
    from scipy.stats import qmc  # slow to import, and seldom needed

    volume = rule(shape).weights.sum()
    power = round(np.log2(count / volume))  # the points fill the unit cube, so some fall outside the shape
    points = qmc.Sobol(shape.dimension, scramble=False).random_base2(power) + 0.5 / 2**power
    points = points[np.all(shape.clamp(points) == points, axis=1)]
    return Rule(points, np.full(len(points), volume / len(points)), shape.values(points), shape.gradients(points))


def _gauss(count: int, taper: int = 0) -> WeightedPoints:
    """Return the Gauss–Jacobi rule on [0, 1] for the weight function (1 − x)^taper."""
    roots, weights = roots_jacobi(count, taper, 0)
    return (roots[:, None] + 1) / 2, weights / 2 ** (taper + 1)


def _tensor_product(first: WeightedPoints, second: WeightedPoints) -> WeightedPoints:
    first_points, first_weights = first
    second_points, second_weights = second
    points = [[*a, *b] for a in first_points for b in second_points]
    return np.array(points), np.outer(first_weights, second_weights).ravel()


def _orbits(*orbits: tuple[tuple[float, ...], float]) -> WeightedPoints:
    """Return a symmetric rule: every permutation of each set of barycentric coordinates, with that set's weight."""
    points = []
    weights = []
    for barycentric, weight in orbits:
        for permutation in sorted(set(itertools.permutations(barycentric))):
            points.append(permutation[1:])
            weights.append(weight)
    return np.array(points), np.array(weights)


def _triangle(order: int) -> WeightedPoints:
    """Return the seven-point rule of degree 5 (Radon, 1948) or, for a cubic element, a collapsed Gauss product rule."""
    if order == 3:
        points, weights = _tensor_product(_gauss(4), _gauss(4, taper=1))
        return points * np.column_stack([1 - points[:, 1], np.ones(len(points))]), weights
    pairs = [((6 + root) / 21, (155 + root) / 2400) for root in (15**0.5, -(15**0.5))]
    return _orbits(((1 / 3,) * 3, 9 / 80), *(((a, a, 1 - 2 * a), weight) for a, weight in pairs))


def _tetrahedron(order: int) -> WeightedPoints:
    """Return a rule for elements of this order.

    Order 1 has 4 points of degree 2, order 2 has Walkington's 14 of degree 5, and order 3 has 24 of degree 6 (Keast,
    1986).
    """
    if order == 3:
        a = 0.214602871259151684
        b = 0.0406739585346113397
        c = 0.322337890142275646
        d = 0.0636610018750175299
        e = 0.269672331458315867
        return _orbits(
            ((a, a, a, 1 - 3 * a), 0.00665379170969464506),
            ((b, b, b, 1 - 3 * b), 0.00167953517588677620),
            ((c, c, c, 1 - 3 * c), 0.00922619692394239843),
            ((d, d, e, 1 - 2 * d - e), 9 / 1120),
        )
    if order == 1:
        a = (5 - 5**0.5) / 20
        return _orbits(((a, a, a, 1 - 3 * a), 1 / 24))
    a = 0.3108859192633006
    b = 0.09273525031089123
    c = 0.04550370412564965
    return _orbits(
        ((a, a, a, 1 - 3 * a), 0.018781320953002642),
        ((b, b, b, 1 - 3 * b), 0.012248840519393658),
        ((c, c, 0.5 - c, 0.5 - c), 0.007091003462846911),
    )
