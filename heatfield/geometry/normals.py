"""Normals of faces."""

from collections.abc import Callable

import numpy as np

from heatfield.arrays import Array
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.quadrature import Rule, rule
from heatfield.geometry.quality import orientations
from heatfield.geometry.shapes import MOST_FACES, Shape


def outward_normals(mesh: Mesh, faces: Array, rule_for: Callable[[Shape], Rule] = rule) -> Array:
    """Unit normals at the faces' quadrature points, in the order of `Mesh.face_blocks`."""
    sign, parts = orientations(mesh), []
    for block, numbers in mesh.face_blocks(faces):
        tangents = np.einsum("qaj,fai->jfqi", rule_for(block.shape).gradients, mesh.points[block.nodes])
        normals = np.cross(tangents[0], tangents[1] if mesh.dimension == 3 else [0.0, 0.0, 1.0])
        parts.append((normals * sign[numbers // MOST_FACES, None, None]).reshape(-1, 3))
    result = np.concatenate(parts)
    return result / np.linalg.norm(result, axis=1, keepdims=True)
