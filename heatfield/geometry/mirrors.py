"""Planes of symmetry, beyond which a model goes on as its own mirror image.

Mirrors are rows of (nx, ny, nz, d), for the plane n·x = d. The unit normal n points into the model.
"""

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.normals import face_normals

ON_PLANE = 1e-6  # of the mesh's size
SQUARE = 1e-6  # a cosine below this is a right angle
MOST_IMAGES = 48  # between parallel mirrors there is no end to them, and so many stand for that


def heights(mirrors: Array, points: Array) -> Array:
    """Of each point above each mirror: (points, mirrors)."""
    return np.asarray(points @ mirrors[:, :3].T - mirrors[:, 3])


def planes_of(mesh: Mesh, faces: Array) -> Array:
    """The distinct planes in which these faces lie."""
    planes = []
    while len(faces):
        normal = face_normals(mesh, faces[:1])[0]
        plane = np.append(normal, mesh.points[mesh.face_nodes(faces[:1])[0]] @ normal)
        within = _faces_in(mesh, faces, plane)
        if not np.isin(faces[0], within):
            raise InputError("A plane of symmetry is flat, but some of these faces are curved.")
        planes.append(plane)
        faces = np.setdiff1d(faces, within)
    return np.array(planes)


def as_mirrors(mesh: Mesh, planes: Array) -> Array:
    """The planes, each once, and facing the mesh."""
    slack = ON_PLANE * mesh.size
    mirrors: list[Array] = []
    for plane in planes:
        above = heights(plane[None], mesh.points)
        if above.min() < -slack and above.max() > slack:
            raise InputError("The model must lie on one side of a plane of symmetry. Cut the other side away.")
        if mesh.axisymmetric and abs(plane[0]) > SQUARE:
            raise InputError("A body of revolution can have a plane of symmetry only across its axis, at some y.")
        mirror = plane.copy() if above.max() > slack else -plane
        if not any(mirror[:3] @ known[:3] > 1 - SQUARE and abs(mirror[3] - known[3]) < slack for known in mirrors):
            mirrors.append(mirror)
    for mirror in mirrors:  # a flat model that lies in one plane looks towards the parallel one
        is_in_plane = np.abs(heights(mirror[None], mesh.points)).max() <= slack
        if is_in_plane and sum(mirror[:3] @ other[:3] > 1 - SQUARE for other in mirrors) > 1:
            mirror *= -1
    _require_a_whole(np.array(mirrors))
    return np.array(mirrors)


def _require_a_whole(mirrors: Array) -> None:
    """Images fill the space without overlapping only if each wedge goes a whole number of times into a half turn."""
    for first, second in zip(*np.triu_indices(len(mirrors), 1), strict=True):
        wedge = np.degrees(np.arccos(np.clip(-mirrors[first, :3] @ mirrors[second, :3], -1, 1)))
        if wedge > 0.1 and abs(wedge - 180 / max(round(180 / wedge), 2)) > 0.1:
            raise InputError(
                f"Two planes of symmetry meet at {wedge:.4g}°, so their images make no whole. The angle must be 90°, "
                "60°, 45° or another whole share of 180°."
            )


def faces_on_mirrors(mesh: Mesh) -> Array:
    """The outer faces that lie against their own images. A shell in such a plane keeps its inward side."""
    found = []
    for mirror in mesh.mirrors:
        if len(faces := _faces_in(mesh, mesh.exterior, mirror)):
            is_inward = ~mesh.is_edge(faces) & (face_normals(mesh, faces) @ mirror[:3] > 0.5)
            found.append(faces[~is_inward])
    return np.unique(joined(found)).astype(np.int64)


def _faces_in(mesh: Mesh, faces: Array, plane: Array) -> Array:
    is_in = np.abs(heights(plane[None], mesh.points)[:, 0]) <= ON_PLANE * mesh.size
    return joined([numbers[is_in[block.nodes].all(axis=1)] for block, numbers in mesh.face_blocks(faces)])


def images(mirrors: Array, size: float) -> Array:
    """The 4 × 4 motions that rebuild the whole from the model, the identity first. `size` is the model's."""
    reflections = []
    for mirror in mirrors:
        reflection = np.eye(4)
        reflection[:3] -= 2 * np.outer(mirror[:3], np.append(mirror[:3], -mirror[3]))
        reflections.append(reflection)
    found = [np.eye(4)]
    scale = np.array([1, 1, 1, size])
    for motion in found:  # the list grows on the way
        for reflection in reflections:
            image = motion @ reflection
            is_new = np.abs((np.array(found) - image) / scale).max(axis=(1, 2)).min() > 0.01
            if is_new and len(found) < MOST_IMAGES:
                found.append(image)
    return np.array(found)


def with_images(motions: Array, points: Array) -> Array:
    """The points of each image in turn, along the first axis."""
    return np.concatenate([points @ motion[:3, :3].T + motion[:3, 3] for motion in motions])


def outward_field(mesh: Mesh, points: Array) -> Array:
    """At the points, a field of unit divergence that crosses no mirror.

    Its flux through the faces of a void is the void's volume, even where mirrors close it.
    """
    normals = mesh.mirrors[:, :3]
    is_paired = (normals @ normals.T < SQUARE - 1).any(axis=1)
    # It runs along parallel mirrors, and away from a point that the others share.
    along = np.diag([1.0, 1.0, mesh.dimension == 3 or mesh.axisymmetric])
    if is_paired.any():
        along -= np.linalg.pinv(normals[is_paired]) @ normals[is_paired]
    origin = mesh.points.mean(axis=0) * ([0, 1, 0] if mesh.axisymmetric else 1)
    single = mesh.mirrors[~is_paired]
    if len(single):
        origin -= np.linalg.pinv(single[:, :3]) @ heights(single, origin[None])[0]
    if np.trace(along) < 0.5:
        raise InputError("Planes of symmetry shut the model in on all sides, so its voids cannot be measured.")
    return np.asarray((points - origin) @ along / np.trace(along))
