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

PREFIX = "(surface "  # of the groups that carry the surfaces through a refinement
FLAT = 1e-7  # of a face's size
SMOOTH = np.cos(np.radians(50))  # between the centres of two curved faces
EXACT, DISTINCT = 1e-7, 1e3  # the misfit of a quadric, and how much worse the next best must be
TANGENT = 1e-2  # surfaces that meet at a smaller angle count as one where they do


@dataclass(frozen=True, eq=False)
class _Quadric:
    """xᵀQx = 0, where x is (1, (point − centre)/scale)."""

    matrix: Array
    centre: Array
    scale: float
    is_plane: bool

    def offsets(self, points: Array) -> tuple[Array, Array]:
        """The distance of each point from it, and the direction in which that grows."""
        lifted = np.column_stack([np.ones(len(points)), (points - self.centre) / self.scale])
        halves = lifted @ self.matrix
        slopes = np.fmax(np.linalg.norm(halves[:, 1:], axis=1), 1e-300)
        return self.scale * np.sum(halves * lifted, axis=1) / (2 * slopes), halves[:, 1:] / slopes[:, None]


class TrueSurfaces:
    """`mesh` is the given one with a group for each surface that matters. `unknown` are curved faces of no quadric."""

    def __init__(self, mesh: Mesh) -> None:
        faces = _bounding_faces(mesh)
        is_curved = _are_curved(mesh, faces)
        self._quadrics: dict[str, _Quadric] = {}
        groups, unknown = {}, []
        if is_curved.any():
            near = np.isin(faces, _touching(mesh, faces, mesh.face_nodes(faces[is_curved])))
            faces, is_curved = faces[near], is_curved[near]
            sheets = _sheets(mesh, faces, is_curved)
            for sheet in range(sheets.max() + 1):
                own, is_plane = faces[sheets == sheet], not is_curved[sheets == sheet][0]
                if quadric := _fitted(mesh.points[mesh.face_nodes(own)], mesh.dimension, is_plane):
                    self._quadrics[f"{PREFIX}{sheet})"], groups[f"{PREFIX}{sheet})"] = quadric, own
                elif not is_plane:
                    unknown.append(own)
        self.mesh, self.unknown = replace(mesh, faces={**mesh.faces, **groups}), joined(unknown)

    def snapped(self, mesh: Mesh) -> Mesh:
        """A refinement of `self.mesh`, with its nodes on the surfaces; unless that would fold an element."""
        nodes = {name: mesh.face_nodes(mesh.faces[name]) for name in self._quadrics}
        if not len(moving := np.unique(joined([nodes[name] for name, q in self._quadrics.items() if not q.is_plane]))):
            return mesh
        points = mesh.points.copy()
        for _ in range(2):  # Gauss–Newton, for the least move that meets all of a node's surfaces
            matrices, pulls = np.zeros((len(moving), 3, 3)), np.zeros((len(moving), 3))
            for name, quadric in self._quadrics.items():
                own = np.intersect1d(nodes[name], moving, assume_unique=True)
                (distances, normals), rows = quadric.offsets(points[own]), np.searchsorted(moving, own)
                matrices[rows] += normals[:, :, None] * normals[:, None]
                pulls[rows] -= distances[:, None] * normals
            points[moving] += (np.linalg.pinv(matrices, rcond=TANGENT**2, hermitian=True) @ pulls[:, :, None])[:, :, 0]
        if mesh.axisymmetric:
            points[np.abs(mesh.points[:, 0]) < 1e-12 * mesh.size, 0] = 0.0
        moved = replace(mesh, points=points)
        return mesh if len(inverted_cells(moved)) else moved


def without_surfaces(mesh: Mesh) -> Mesh:
    return replace(mesh, faces={name: own for name, own in mesh.faces.items() if not name.startswith(PREFIX)})


def _memberships(groups: list[Array], count: int) -> Array:
    """Labels that are equal for those which are in the same groups."""
    tags, sums = np.random.default_rng(0).integers(0, 2**40, len(groups)), np.zeros(count, np.int64)
    for tag, members in zip(tags, groups, strict=True):
        sums[members] += tag
    return sums


def _bounding_faces(mesh: Mesh) -> Array:
    """The outer faces, and those between regions; of a shell, only its front."""
    inner, kinds = np.flatnonzero(mesh.opposite >= 0), _memberships(list(mesh.regions.values()), mesh.cell_count)
    between = inner[kinds[inner // MOST_FACES] != kinds[mesh.opposite[inner] // MOST_FACES]]
    faces = np.union1d(mesh.exterior, mesh.one_sided(between))
    return faces[~mesh.is_shell[faces // MOST_FACES] | (faces % MOST_FACES == 0)]


def _are_curved(mesh: Mesh, faces: Array) -> Array:
    found = np.zeros(len(faces), bool)
    for block, numbers in mesh.face_blocks(faces):
        arms = mesh.points[block.nodes] - mesh.points[block.nodes[:, :1]]
        heights = np.einsum("fai,fi->fa", arms, face_normals(mesh, numbers))
        found[np.searchsorted(faces, numbers)] = np.abs(heights).max(axis=1) > FLAT * np.abs(arms).max(axis=(1, 2))
    return found & (mesh.order > 1)


def _touching(mesh: Mesh, faces: Array, nodes: Array) -> Array:
    return joined([numbers[np.isin(block.nodes, nodes).any(axis=1)] for block, numbers in mesh.face_blocks(faces)])


def _sheets(mesh: Mesh, faces: Array, is_curved: Array) -> Array:
    """Faces are of one sheet if they join smoothly, and are in the same groups."""
    owners, ends = face_edges(mesh, faces)
    edges, normals = row_labels(np.sort(ends, axis=1)), face_normals(mesh, faces)
    first, second = (np.searchsorted(faces, owners[each]) for each in matches(edges, edges))
    groups = [np.append(own, mesh.opposite[own][mesh.opposite[own] >= 0]) for own in mesh.faces.values()]
    kinds = _memberships(groups, mesh.cell_count * MOST_FACES)[faces] * is_curved
    is_smooth = np.abs(np.sum(normals[first] * normals[second], axis=1)) > np.where(
        is_curved[first], SMOOTH, 1 - FLAT**2 * 100
    )
    alike = is_smooth & (is_curved[first] == is_curved[second]) & (kinds[first] == kinds[second])
    return components(len(faces), first[alike], second[alike])


def _fitted(points: Array, dimension: int, is_plane: bool) -> _Quadric | None:
    centre, scale = points.mean(axis=0), float(np.ptp(points, axis=0).max())
    lifted = np.column_stack([np.ones(len(points)), (points - centre) / scale])
    terms = [
        pair for pair in itertools.combinations_with_replacement(range(dimension + 1), 2) if not (is_plane and pair[0])
    ]
    if len(points) < len(terms):
        return None
    _, misfits, vectors = np.linalg.svd(
        np.column_stack([lifted[:, i] * lifted[:, j] for i, j in terms]), full_matrices=False
    )
    if misfits[-1] > EXACT * misfits[0] or misfits[-2] < DISTINCT * max(misfits[-1], 1e-13 * misfits[0]):
        return None
    matrix = np.zeros((4, 4))
    matrix[tuple(np.transpose(terms))] = vectors[-1]
    return _Quadric((matrix + matrix.T) / 2, centre, scale, is_plane)
