"""Planes of symmetry, beyond which a model goes on as its own mirror image.

Mirrors are rows of (nx, ny, nz, d), for the plane n·x = d. The unit normal n points into the model.
"""

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.normals import face_normals

ON_PLANE = 1e-6  # a point lies on a plane if it is within this share of the mesh's size
COSINE_TOLERANCE = 1e-6  # directions are perpendicular or parallel if their cosine is this near to 0 or 1
MOST_IMAGES = 48  # parallel mirrors have infinitely many images, of which this many are kept


def signed_distances(mirrors: Array, points: Array) -> Array:
    """Return the distance of each point from each mirror, positive on the model's side: (points, mirrors)."""
    return np.asarray(points @ mirrors[:, :3].T - mirrors[:, 3])


def planes_of(mesh: Mesh, faces: Array) -> Array:
    """Return the distinct planes, (planes, 4), in which these faces lie."""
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
    """Return the distinct planes as mirrors, (mirrors, 4), with their normals pointing into the mesh."""
    tolerance = ON_PLANE * mesh.size
    mirrors: list[Array] = []
    for plane in planes:
        distances = signed_distances(plane[None], mesh.points)
        if distances.min() < -tolerance and distances.max() > tolerance:
            raise InputError("The model must lie on one side of a plane of symmetry. Cut the other side away.")
        if mesh.axisymmetric and abs(plane[0]) > COSINE_TOLERANCE:
            raise InputError("A body of revolution can have a plane of symmetry only across its axis, at some y.")
        mirror = plane.copy() if distances.max() > tolerance else -plane
        if not any(_face_the_same_way(mirror, other) and abs(mirror[3] - other[3]) < tolerance for other in mirrors):
            mirrors.append(mirror)
    # A flat model that lies in one mirror is on neither side of it, so that mirror is turned to face the parallel one.
    for mirror in mirrors:
        contains_model = np.abs(signed_distances(mirror[None], mesh.points)).max() <= tolerance
        if contains_model and sum(_face_the_same_way(mirror, other) for other in mirrors) > 1:
            mirror *= -1
    _require_tiling(np.array(mirrors))
    return np.array(mirrors)


def _face_the_same_way(mirror: Array, other: Array) -> bool:
    return bool(mirror[:3] @ other[:3] > 1 - COSINE_TOLERANCE)


def _require_tiling(mirrors: Array) -> None:
    """Raise unless the images fill space without overlapping, for which each angle between mirrors must divide 180°."""
    for first, second in zip(*np.triu_indices(len(mirrors), 1), strict=True):
        angle = np.degrees(np.arccos(np.clip(-mirrors[first, :3] @ mirrors[second, :3], -1, 1)))
        if angle > 0.1 and abs(angle - 180 / max(round(180 / angle), 2)) > 0.1:
            raise InputError(
                f"Two planes of symmetry meet at {angle:.4g}°, so their images make no whole. The angle must be 90°, "
                "60°, 45° or another whole share of 180°."
            )


def faces_on_mirrors(mesh: Mesh) -> Array:
    """Return the exterior faces that lie against their own images. A shell in a mirror keeps its inward side free."""
    covered = []
    for mirror in mesh.mirrors:
        faces = _faces_in(mesh, mesh.exterior, mirror)
        if len(faces):
            is_inward = ~mesh.is_edge(faces) & (face_normals(mesh, faces) @ mirror[:3] > 0.5)
            covered.append(faces[~is_inward])
    return np.unique(joined(covered)).astype(np.int64)


def _faces_in(mesh: Mesh, faces: Array, plane: Array) -> Array:
    is_in = np.abs(signed_distances(plane[None], mesh.points)[:, 0]) <= ON_PLANE * mesh.size
    return joined([numbers[is_in[block.nodes].all(axis=1)] for block, numbers in mesh.face_blocks(faces)])


def images(mirrors: Array, size: float) -> Array:
    """Return the homogeneous transforms, (images, 4, 4), that rebuild the whole body from the model.

    The identity comes first. `size` is the model's size, to which translations are compared.
    """
    reflections = []
    for mirror in mirrors:
        reflection = np.eye(4)
        reflection[:3] -= 2 * np.outer(mirror[:3], np.append(mirror[:3], -mirror[3]))
        reflections.append(reflection)
    transforms = [np.eye(4)]
    scale = np.array([1, 1, 1, size])
    for transform in transforms:  # a breadth-first search: the list grows while it is read
        for reflection in reflections:
            image = transform @ reflection
            is_new = np.abs((np.array(transforms) - image) / scale).max(axis=(1, 2)).min() > 0.01
            if is_new and len(transforms) < MOST_IMAGES:
                transforms.append(image)
    return np.array(transforms)


def with_images(transforms: Array, points: Array) -> Array:
    """Return the points of all the images, concatenated along the first axis."""
    return np.concatenate([points @ transform[:3, :3].T + transform[:3, 3] for transform in transforms])


def outward_field(mesh: Mesh, points: Array) -> Array:
    """Evaluate at the points a vector field, (points, 3), that has unit divergence and crosses no mirror.

    By the divergence theorem, its flux through the faces of a void is the void's volume, even where mirrors close it.
    """
    normals = mesh.mirrors[:, :3]
    is_paired = (normals @ normals.T < COSINE_TOLERANCE - 1).any(axis=1)
    # The field runs along parallel mirrors, and away from a point that the other mirrors share.
    is_three_dimensional = mesh.dimension == 3 or mesh.axisymmetric
    projector = np.diag([1.0, 1.0, 1.0 if is_three_dimensional else 0.0])
    if is_paired.any():
        projector -= np.linalg.pinv(normals[is_paired]) @ normals[is_paired]
    origin = mesh.points.mean(axis=0)
    if mesh.axisymmetric:
        origin *= [0, 1, 0]
    unpaired = mesh.mirrors[~is_paired]
    if len(unpaired):
        origin -= np.linalg.pinv(unpaired[:, :3]) @ signed_distances(unpaired, origin[None])[0]
    if np.trace(projector) < 0.5:
        raise InputError("Planes of symmetry shut the model in on all sides, so its voids cannot be measured.")
    return np.asarray((points - origin) @ projector / np.trace(projector))
