"""Normals of faces."""

from collections.abc import Callable

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.quadrature import Rule, rule
from heatfield.geometry.quality import orientations
from heatfield.geometry.shapes import FLAT_SIDES, MOST_FACES, Shape


def outward_normals(mesh: Mesh, faces: Array, rule_for: Callable[[Shape], Rule] = rule) -> Array:
    """Unit normals at the faces' quadrature points, in the order of `Mesh.face_blocks`."""
    sign, parts = orientations(mesh), []
    for block, numbers in mesh.face_blocks(faces):
        if not block.shape.dimension:  # the start or the end of a line shell
            along = np.cross([0.0, 0.0, 1.0], face_normals(mesh, numbers - numbers % MOST_FACES))
            parts.append(np.where(numbers[:, None] % MOST_FACES == FLAT_SIDES, -along, along))
            continue
        tangents = np.einsum("qaj,fai->jfqi", rule_for(block.shape).gradients, mesh.points[block.nodes])
        if mesh.dimension == 2:
            across = np.array([0.0, 0.0, 1.0])
        elif block.shape.dimension == 1:  # the edges of shells
            across = face_normals(mesh, numbers - numbers % MOST_FACES)[:, None]
        else:
            across = tangents[1]
        normals = np.cross(tangents[0], across)
        parts.append((normals * sign[numbers // MOST_FACES, None, None]).reshape(-1, 3))
    result = np.concatenate(parts)
    return result / np.linalg.norm(result, axis=1, keepdims=True)


def face_normals(mesh: Mesh, faces: Array) -> Array:
    """The outward normal at the centre of each face, in the order given."""
    if not len(faces):
        return np.empty((0, 3))
    distinct, places = np.unique(faces, return_inverse=True)
    numbers = joined([own for _, own in mesh.face_blocks(distinct)])
    return outward_normals(mesh, distinct, _at_centre)[np.argsort(numbers)][places]


def _at_centre(face: Shape) -> Rule:
    at = face.corners.mean(axis=0)[None]
    return Rule(at, np.ones(1), face.values(at), face.gradients(at))
