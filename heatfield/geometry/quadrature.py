"""Quadrature rules on the reference shapes, exact for their mass matrices."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
from scipy.special import roots_jacobi

from heatfield.arrays import Array
from heatfield.geometry.shapes import Shape

Points = tuple[Array, Array]


@dataclass(frozen=True)
class Rule:
    """Points and weights, with the shape functions and their reference gradients there."""

    points: Array
    weights: Array
    values: Array
    gradients: Array


@functools.cache
def rule(shape: Shape) -> Rule:
    line = _gauss(shape.order + 1)
    match shape.family:
        case "point":
            points, weights = np.empty((1, 0)), np.ones(1)
        case "line":
            points, weights = _gauss(shape.order + 2)  # one more, for the radius of a body of revolution
        case "triangle":
            points, weights = _triangle(shape.order)
        case "quadrilateral":
            points, weights = _product(line, line)
        case "tetrahedron":
            points, weights = _tetrahedron(shape.order)
        case "hexahedron":
            points, weights = _product(_product(line, line), line)
        case "wedge":
            points, weights = _product(_triangle(shape.order), line)
        case _:  # a pyramid is a cube whose top has shrunk to a point
            points, weights = _product(_product(line, line), _gauss(shape.order + 1, taper=2))
            points[:, :2] *= 1 - points[:, 2:]
    return Rule(points, weights, shape.values(points), shape.gradients(points))


@functools.cache
def gradient_rule(shape: Shape) -> Rule:
    """For a straight tetrahedron: exact for a product of two gradients, and so of full order for any conductivity."""
    points, weights = _tetrahedron(max(shape.order - 1, 1))
    return Rule(points, weights, shape.values(points), shape.gradients(points))


@functools.lru_cache(maxsize=32)
def even_rule(shape: Shape, count: int) -> Rule:
    """About so many of Sobol's points, of equal weight, for an integrand that jumps."""
    from scipy.stats import qmc  # slow to import, and seldom needed

    volume = rule(shape).weights.sum()
    power = round(np.log2(count / volume))  # with those that fall outside
    points = qmc.Sobol(shape.dimension, scramble=False).random_base2(power) + 0.5 / 2**power
    points = points[np.all(shape.clamp(points) == points, axis=1)]
    return Rule(points, np.full(len(points), volume / len(points)), shape.values(points), shape.gradients(points))


def _gauss(count: int, taper: int = 0) -> Points:
    """On [0, 1], with the weight function (1 − x)^taper."""
    roots, weights = roots_jacobi(count, taper, 0)
    return (roots[:, None] + 1) / 2, weights / 2 ** (taper + 1)


def _product(first: Points, second: Points) -> Points:
    points = [[*a, *b] for a in first[0] for b in second[0]]
    return np.array(points), np.outer(first[1], second[1]).ravel()


def _orbits(*orbits: tuple[tuple[float, ...], float]) -> Points:
    """Every permutation of each set of barycentric coordinates, with that set's weight."""
    rows = [(p[1:], weight) for start, weight in orbits for p in sorted(set(itertools.permutations(start)))]
    return np.array([point for point, _ in rows]), np.array([weight for _, weight in rows])


def _triangle(order: int) -> Points:
    """Radon's seven points, of degree 5; for a cubic, a square of Gauss's points with one side shrunk away."""
    if order == 3:
        points, weights = _product(_gauss(4), _gauss(4, taper=1))
        return points * np.column_stack([1 - points[:, 1], np.ones(len(points))]), weights
    pairs = [((6 + root) / 21, (155 + root) / 2400) for root in (15**0.5, -(15**0.5))]
    return _orbits(((1 / 3,) * 3, 9 / 80), *(((a, a, 1 - 2 * a), weight) for a, weight in pairs))


def _tetrahedron(order: int) -> Points:
    """Four points of degree 2, Walkington's fourteen of degree 5, or Keast's twenty-four of degree 6."""
    if order == 3:
        a, b, c = 0.214602871259151684, 0.0406739585346113397, 0.322337890142275646
        d, e = 0.0636610018750175299, 0.269672331458315867
        return _orbits(
            ((a, a, a, 1 - 3 * a), 0.00665379170969464506),
            ((b, b, b, 1 - 3 * b), 0.00167953517588677620),
            ((c, c, c, 1 - 3 * c), 0.00922619692394239843),
            ((d, d, e, 1 - 2 * d - e), 9 / 1120),
        )
    if order == 1:
        a = (5 - 5**0.5) / 20
        return _orbits(((a, a, a, 1 - 3 * a), 1 / 24))
    a, b, c = 0.3108859192633006, 0.09273525031089123, 0.04550370412564965
    return _orbits(
        ((a, a, a, 1 - 3 * a), 0.018781320953002642),
        ((b, b, b, 1 - 3 * b), 0.012248840519393658),
        ((c, c, 0.5 - c, 0.5 - c), 0.007091003462846911),
    )
