"""The isoparametric map from a reference element to space, as numba kernels."""

import numpy as np
from numba import njit

from heatfield.arrays import Array
from heatfield.geometry.mesh import Block
from heatfield.runtime.compiling import inlined, shared_out


@inlined
def gather(points: Array, nodes: Array, local: Array) -> None:
    """Fill `local`, (nodes, 3), with an element's coordinates relative to its first node.

    Relative coordinates keep their digits when the part is far from the origin.
    """
    for a in range(len(nodes)):
        for i in range(3):
            local[a, i] = points[nodes[a], i] - points[nodes[0], i]


@inlined
def tangents(local: Array, gradients: Array, result: Array) -> None:
    """Fill `result`, (3, 3), with the transposed Jacobian matrix: result[j, i] = ∂x_i/∂ξ_j."""
    for j in range(3):
        x = y = z = 0.0
        for a in range(len(local)):
            x += gradients[a, j] * local[a, 0]
            y += gradients[a, j] * local[a, 1]
            z += gradients[a, j] * local[a, 2]
        result[j, 0], result[j, 1], result[j, 2] = x, y, z


@inlined
def cofactors(matrix: Array, result: Array) -> float:
    """Fill in the cofactor matrix, and return the determinant."""
    for j in range(3):
        a = (j + 1) % 3
        b = (j + 2) % 3
        result[j, 0] = matrix[a, 1] * matrix[b, 2] - matrix[a, 2] * matrix[b, 1]
        result[j, 1] = matrix[a, 2] * matrix[b, 0] - matrix[a, 0] * matrix[b, 2]
        result[j, 2] = matrix[a, 0] * matrix[b, 1] - matrix[a, 1] * matrix[b, 0]
    return matrix[0, 0] * result[0, 0] + matrix[0, 1] * result[0, 1] + matrix[0, 2] * result[0, 2]


def jacobian_determinants(points: Array, cells: Array, gradients: Array, dimension: int, is_face: bool) -> Array:
    """Return the Jacobian determinants, (cells, points): the volume, area or length per unit of reference measure.

    `cells` are node numbers, (cells, nodes), and `gradients` those of the shape functions, (points, nodes, 3). The
    result is signed for cells, and positive for faces.
    """
    result = np.empty((len(cells), len(gradients)))
    _stretches(len(cells), points, cells, gradients, dimension, is_face, result)
    return result


@shared_out
def _stretches(
    first: int, last: int, points: Array, cells: Array, gradients: Array, dimension: int, is_face: bool, result: Array
) -> None:
    local = np.empty((cells.shape[1], 3))
    tangent = np.empty((3, 3))
    cofactor = np.empty((3, 3))  # its last row is the cross product of the first two tangents
    for cell in range(first, last):
        gather(points, cells[cell], local)
        for q in range(len(gradients)):
            tangents(local, gradients[q], tangent)
            determinant = cofactors(tangent, cofactor)
            if not is_face:
                result[cell, q] = determinant if dimension == 3 else cofactor[2, 2]
            elif dimension == 2:
                result[cell, q] = np.sqrt(cofactor[2, 0] ** 2 + cofactor[2, 1] ** 2 + cofactor[2, 2] ** 2)
            elif dimension == 0:
                result[cell, q] = 1.0
            else:
                result[cell, q] = np.sqrt(tangent[0, 0] ** 2 + tangent[0, 1] ** 2 + tangent[0, 2] ** 2)


def straight_tetrahedra(points: Array, block: Block) -> Array:
    """Return a mask of the block's cells that are tetrahedra with straight edges, and so have a constant Jacobian."""
    if block.shape.family != "tetrahedron":
        return np.zeros(len(block), bool)
    return _are_straight(points, block.nodes, block.shape.of_order(1).values(block.shape.nodes))


@njit(cache=True, fastmath=True)
def _are_straight(points: Array, cells: Array, weights: Array) -> Array:
    """Test whether each node lies where the linear shape functions `weights`, (nodes, 4), put it."""
    straight = np.ones(len(cells), np.bool_)
    for cell in range(len(cells)):
        for node in range(4, len(weights)):
            bulge = length = 0.0
            for i in range(3):
                deviation = 0.0
                for corner in range(4):
                    to_corner = points[cells[cell, corner], i] - points[cells[cell, node], i]
                    deviation += weights[node, corner] * to_corner
                    length += abs(to_corner)
                bulge += abs(deviation)
            straight[cell] &= bulge <= 1e-11 * length
    return straight
