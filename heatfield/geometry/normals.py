"""Compute the outward normals of faces."""

from collections.abc import Callable

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.quadrature import Rule, rule
from heatfield.geometry.quality import orientations
from heatfield.geometry.shapes import FLAT_SIDES, MOST_FACES, Shape


def outward_normals(mesh: Mesh, faces: Array, rule_for: Callable[[Shape], Rule] = rule) -> Array:
    """Return the unit normals, (points, 3), at the faces' quadrature points, in the order of `Mesh.face_blocks`."""
    signs = orientations(mesh)
    parts = []
    for block, numbers in mesh.face_blocks(faces):
        sides = numbers % MOST_FACES
        front_sides = numbers - sides
        if not block.shape.dimension:  # the start or the end of a line shell
            along = np.cross([0.0, 0.0, 1.0], face_normals(mesh, front_sides))
            parts.append(np.where(sides[:, None] == FLAT_SIDES, -along, along))
            continue
        tangents = np.einsum("qaj,fai->jfqi", rule_for(block.shape).gradients, mesh.points[block.nodes])
        if mesh.dimension == 2:
            second_tangent = np.array([0.0, 0.0, 1.0])
        elif block.shape.dimension == 1:  # the edges of shells
            second_tangent = face_normals(mesh, front_sides)[:, None]
        else:
            second_tangent = tangents[1]
        normals = np.cross(tangents[0], second_tangent)
        parts.append((normals * signs[numbers // MOST_FACES, None, None]).reshape(-1, 3))
    result = np.concatenate(parts)
    return result / np.linalg.norm(result, axis=1, keepdims=True)


def face_normals(mesh: Mesh, faces: Array) -> Array:
    """Return the outward unit normal at the centre of each face, (faces, 3), in the order given."""
    if not len(faces):
        return np.empty((0, 3))
    distinct, inverse = np.unique(faces, return_inverse=True)
    in_block_order = joined([numbers for _, numbers in mesh.face_blocks(distinct)])
    return outward_normals(mesh, distinct, _centre_rule)[np.argsort(in_block_order)][inverse]


def _centre_rule(face: Shape) -> Rule:
    centre = face.corners.mean(axis=0)[None]
    return Rule(centre, np.ones(1), face.values(centre), face.gradients(centre))
