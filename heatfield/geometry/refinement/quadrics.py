"""Recognise the planes, cylinders, cones and spheres of a quadratic mesh, so that new nodes can be put on them.

A quadratic face only passes through its nodes. Where all the nodes of a smooth surface lie on one quadric, to
round-off, that quadric is the true surface, whichever program made the mesh.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array, joined, row_labels
from heatfield.geometry.clipping import matches
from heatfield.geometry.connectivity import components
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.normals import face_normals
from heatfield.geometry.quality import inverted_cells
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.surfaces.seams import face_edges

PREFIX = "(surface "  # starts the names of the face groups that carry the surfaces through a refinement
FLAT = 1e-7  # a face is flat if it bulges by less than this share of its size
SMOOTH = np.cos(np.radians(50))  # the least cosine between the normals of two curved faces that join smoothly
EXACT = 1e-7  # the largest relative residual of a quadric that fits
DISTINCT = 1e3  # the next best quadric must have a residual that is this many times as large
TANGENT = 1e-2  # surfaces that meet at a smaller angle, in radians, count as one where they meet


@dataclass(frozen=True, eq=False)
class _Quadric:
    """The surface xᵀQx = 0, where Q is the (4, 4) `matrix` and x is (1, (point − centre)/scale)."""

    matrix: Array
    centre: Array
    scale: float
    is_plane: bool

    def offsets(self, points: Array) -> tuple[Array, Array]:
        """Return each point's signed distance to first order, (points,), and the unit normal there, (points, 3)."""
        homogeneous = np.column_stack([np.ones(len(points)), (points - self.centre) / self.scale])
        half_gradients = homogeneous @ self.matrix
        norms = np.fmax(np.linalg.norm(half_gradients[:, 1:], axis=1), 1e-300)
        distances = self.scale * np.sum(half_gradients * homogeneous, axis=1) / (2 * norms)
        return distances, half_gradients[:, 1:] / norms[:, None]


class TrueSurfaces:
    """The quadrics on which a mesh's curved faces lie, and the planes that adjoin them.

    Attributes:
        mesh: The given mesh, with a face group for each of these surfaces.
        unknown: The curved faces that lie on no quadric.
    """

    def __init__(self, mesh: Mesh) -> None:
        faces = _bounding_faces(mesh)
        is_curved = _are_curved(mesh, faces)
        self._quadrics: dict[str, _Quadric] = {}
        groups = {}
        unknown = []
        if is_curved.any():
            is_near_curve = np.isin(faces, _touching(mesh, faces, mesh.face_nodes(faces[is_curved])))
            faces = faces[is_near_curve]
            is_curved = is_curved[is_near_curve]
            sheets = _sheets(mesh, faces, is_curved)
            for sheet in range(sheets.max() + 1):
                members = faces[sheets == sheet]
                is_plane = not is_curved[sheets == sheet][0]
                quadric = _fitted(mesh.points[mesh.face_nodes(members)], mesh.dimension, is_plane)
                if quadric is not None:
                    name = f"{PREFIX}{sheet})"
                    self._quadrics[name] = quadric
                    groups[name] = members
                elif not is_plane:
                    unknown.append(members)
        self.mesh = replace(mesh, faces={**mesh.faces, **groups})
        self.unknown = joined(unknown)

    def snapped(self, mesh: Mesh) -> Mesh:
        """Move the nodes of a refinement of `self.mesh` onto the surfaces, unless that would invert an element."""
        nodes = {name: mesh.face_nodes(mesh.faces[name]) for name in self._quadrics}
        moving = np.unique(joined([nodes[name] for name, quadric in self._quadrics.items() if not quadric.is_plane]))
        if not len(moving):
            return mesh
        points = mesh.points.copy()
        for _ in range(2):  # Gauss–Newton steps find the least move that meets all of a node's surfaces
            matrices = np.zeros((len(moving), 3, 3))
            rhs = np.zeros((len(moving), 3))
            for name, quadric in self._quadrics.items():
                on_quadric = np.intersect1d(nodes[name], moving, assume_unique=True)
                distances, normals = quadric.offsets(points[on_quadric])
                rows = np.searchsorted(moving, on_quadric)
                matrices[rows] += normals[:, :, None] * normals[:, None]
                rhs[rows] -= distances[:, None] * normals
            inverses = np.linalg.pinv(matrices, rcond=TANGENT**2, hermitian=True)
            points[moving] += (inverses @ rhs[:, :, None])[:, :, 0]
        if mesh.axisymmetric:
            is_on_axis = np.abs(mesh.points[:, 0]) < 1e-12 * mesh.size
            points[is_on_axis, 0] = 0.0
        moved = replace(mesh, points=points)
        return mesh if len(inverted_cells(moved)) else moved


def without_surfaces(mesh: Mesh) -> Mesh:
    """Return the mesh without the face groups that `TrueSurfaces` added."""
    return replace(mesh, faces={name: faces for name, faces in mesh.faces.items() if not name.startswith(PREFIX)})


def _membership_hashes(groups: list[Array], count: int) -> Array:
    """Return a hash for each of `count` items, which is equal for items that are in the same groups."""
    tags = np.random.default_rng(0).integers(0, 2**40, len(groups))
    hashes = np.zeros(count, np.int64)
    for tag, members in zip(tags, groups, strict=True):
        hashes[members] += tag
    return hashes


def _bounding_faces(mesh: Mesh) -> Array:
    """Return the exterior faces and those between regions. Of a shell, only the front counts."""
    inner = np.flatnonzero(mesh.opposite >= 0)
    hashes = _membership_hashes(list(mesh.regions.values()), mesh.cell_count)
    between = inner[hashes[inner // MOST_FACES] != hashes[mesh.opposite[inner] // MOST_FACES]]
    faces = np.union1d(mesh.exterior, mesh.one_sided(between))
    return faces[~mesh.is_shell[faces // MOST_FACES] | (faces % MOST_FACES == 0)]


def _are_curved(mesh: Mesh, faces: Array) -> Array:
    """Return a mask of the sorted faces that are curved. A linear mesh has none."""
    is_curved = np.zeros(len(faces), bool)
    if mesh.order == 1:
        return is_curved
    for block, numbers in mesh.face_blocks(faces):
        offsets = mesh.points[block.nodes] - mesh.points[block.nodes[:, :1]]
        bulges = np.abs(np.einsum("fai,fi->fa", offsets, face_normals(mesh, numbers))).max(axis=1)
        sizes = np.abs(offsets).max(axis=(1, 2))
        is_curved[np.searchsorted(faces, numbers)] = bulges > FLAT * sizes
    return is_curved


def _touching(mesh: Mesh, faces: Array, nodes: Array) -> Array:
    """Return the given faces that have any of these nodes."""
    return joined([numbers[np.isin(block.nodes, nodes).any(axis=1)] for block, numbers in mesh.face_blocks(faces)])


def _sheets(mesh: Mesh, faces: Array, is_curved: Array) -> Array:
    """Label the sorted faces by sheet. Faces share one if they join smoothly and, if curved, are in the same groups."""
    owners, ends = face_edges(mesh, faces)
    edges = row_labels(np.sort(ends, axis=1))
    first_edges, second_edges = matches(edges, edges)
    first = np.searchsorted(faces, owners[first_edges])
    second = np.searchsorted(faces, owners[second_edges])

    two_sided_groups = []
    for members in mesh.faces.values():
        opposite = mesh.opposite[members]
        two_sided_groups.append(np.append(members, opposite[opposite >= 0]))
    hashes = np.where(is_curved, _membership_hashes(two_sided_groups, mesh.cell_count * MOST_FACES)[faces], 0)

    normals = face_normals(mesh, faces)
    cosines = np.abs(np.sum(normals[first] * normals[second], axis=1))
    is_smooth = cosines > np.where(is_curved[first], SMOOTH, 1 - FLAT**2 * 100)
    is_joined = is_smooth & (is_curved[first] == is_curved[second]) & (hashes[first] == hashes[second])
    return components(len(faces), first[is_joined], second[is_joined])


def _fitted(points: Array, dimension: int, is_plane: bool) -> _Quadric | None:
    """Return the quadric or plane through all the points, or None unless there is exactly one."""
    centre = points.mean(axis=0)
    scale = float(np.ptp(points, axis=0).max())
    homogeneous = np.column_stack([np.ones(len(points)), (points - centre) / scale])
    terms = list(itertools.combinations_with_replacement(range(dimension + 1), 2))
    if is_plane:
        terms = [(i, j) for i, j in terms if i == 0]
    if len(points) < len(terms):
        return None
    monomials = np.column_stack([homogeneous[:, i] * homogeneous[:, j] for i, j in terms])
    _, singular_values, vectors = np.linalg.svd(monomials, full_matrices=False)
    largest = singular_values[0]
    residual = singular_values[-1]
    next_residual = singular_values[-2]
    if residual > EXACT * largest or next_residual < DISTINCT * max(residual, 1e-13 * largest):
        return None
    matrix = np.zeros((4, 4))
    matrix[tuple(np.transpose(terms))] = vectors[-1]
    return _Quadric((matrix + matrix.T) / 2, centre, scale, is_plane)
