"""Which outer faces adjoin, as the air sees it, and the smooth sheets that they make."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from heatfield.arrays import Array, joined, row_labels
from heatfield.geometry.clipping import matches
from heatfield.geometry.connectivity import components
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.mirrors import ON_PLANE, heights
from heatfield.geometry.normals import face_normals, outward_normals
from heatfield.geometry.quadrature import Rule
from heatfield.geometry.shapes import MOST_FACES, Shape

SHARP = np.radians(35)  # a kink below this is faceting, as on a circle of eleven sides
FLAT = np.radians(0.2)
FLUSH = 0.4  # of the way from an edge to its face's centre: two edges of one curve may lie so far apart
CANDIDATES = 16  # edges near to one, among which its neighbour across a joint is sought
WIDER = 2.5  # a flat stretch that is this much wider than its neighbours is a plane, and no facet of a curve


@dataclass(frozen=True, eq=False)
class Seams:
    """An entry for each edge of each face: the face, the one beyond it, the edge's length, and the kink there.

    `bends` are the angles by which the face itself turns between its centre and the edge. In 2D an edge is a node.
    `ends` has an edge's two nodes. Where it lies across a joint from the face beyond, `across` has a node of that face,
    and otherwise −1.
    """

    faces: Array
    beyond: Array
    lengths: Array
    kinks: Array
    bends: Array
    ends: Array
    across: Array

    def joined_sets(self, faces: Array, through: Array | bool = True) -> Array:
        """A label for each of the sorted faces, alike where they are joined among themselves."""
        kept = through & np.isin(self.faces, faces) & np.isin(self.beyond, faces)
        return components(len(faces), *np.searchsorted(faces, [self.faces[kept], self.beyond[kept]]))

    def sheets(self, faces: Array) -> Array:
        return self.joined_sets(faces, self.kinks < SHARP)

    def planes_and_curves(self, faces: Array, areas: Array) -> Array:
        """Like `sheets`, but with a plane apart from the fillets that run into it."""
        is_curved = np.isin(faces, self.faces[self.bends > FLAT])
        flats = self.joined_sets(
            faces, (self.kinks < FLAT) & ~np.isin([self.faces, self.beyond], faces[is_curved]).any(axis=0)
        )
        own = np.isin(self.faces, faces)
        here, there = (np.searchsorted(faces, each[own]).clip(max=len(faces) - 1) for each in (self.faces, self.beyond))
        is_among = faces[there] == self.beyond[own]
        is_rim, count = ~is_among | (flats[here] != flats[there]), flats.max() + 1
        widths = np.bincount(flats, areas) / np.fmax(
            np.bincount(flats[here], self.lengths[own] * is_rim, count), 1e-300
        )
        weights = self.lengths[own] * (is_rim & is_among & (self.kinks[own] < SHARP))
        around = np.bincount(flats[here], weights * widths[flats[there]] * ~is_curved[there], count)
        is_plane = (widths * np.bincount(flats[here], weights, count) >= WIDER * around)[flats] & ~is_curved
        curves = self.joined_sets(
            faces, (self.kinks < SHARP) & ~np.isin([self.faces, self.beyond], faces[is_plane]).any(axis=0)
        )
        return np.unique(np.where(is_plane, flats, count + curves), return_inverse=True)[1]


def face_edges(mesh: Mesh, faces: Array) -> tuple[Array, Array]:
    """For each edge of each of the faces, the face and the two nodes; which in 2D are the same."""
    owners, ends = [], []
    for block, numbers in mesh.face_blocks(faces):
        following = np.roll(block.corners, -1 if mesh.dimension == 3 else 0, axis=1)
        owners.append(np.repeat(numbers, block.corners.shape[1]))
        ends.append(np.stack([block.corners, following], axis=2).reshape(-1, 2))
    return joined(owners), np.concatenate(ends)


def find_seams(mesh: Mesh, jointed: Array | tuple[()] = (), gap: float = 0.0) -> Seams:
    """Where more than two faces share an edge, each adjoins the first that it meets on turning through the air.

    The `jointed` faces lie in joints that share no nodes, and are up to `gap` wide. A surface goes on across those.
    """
    outer = mesh.exterior[~mesh.is_edge(mesh.exterior)]
    faces, ends = face_edges(mesh, outer)
    normals, (start, end) = outward_normals(mesh, outer, _at_edges), mesh.points[ends.T]
    centres = joined(
        [np.repeat(mesh.points[b.corners].mean(axis=1), b.corners.shape[1], 0) for b, _ in mesh.face_blocks(outer)]
    )
    along = end - start if mesh.dimension == 3 else np.tile([0.0, 0.0, 1.0], (len(faces), 1))
    inward = np.cross(normals, along)
    inward *= (np.sign(np.sum(inward * (centres - start), axis=1)) / np.fmax(np.linalg.norm(inward, axis=1), 1e-300))[
        :, None
    ]

    labels = row_labels(np.sort(ends, axis=1))
    own, other = matches(labels, labels)
    cosines, sines = (np.sum(inward[other] * axis[own], axis=1) for axis in (inward, normals))
    turning = cosines[:, None] * normals[own] - sines[:, None] * inward[own]
    is_same_cell = faces[own] // MOST_FACES == faces[other] // MOST_FACES
    angles = np.arctan2(sines, cosines) % (2 * np.pi)
    angles[is_same_cell & mesh.is_shell[faces[own] // MOST_FACES]] = 2 * np.pi  # round a free edge, to the other side
    angles[np.sum(normals[other] * turning, axis=1) >= 0] = np.inf  # it does not face us
    angles[is_same_cell & _is_continued(mesh, start, end)[own]] = np.inf
    order = np.lexsort((angles, own))
    first = order[np.unique(own[order], return_index=True)[1]]
    other = np.where(np.isfinite(angles[first]), other[first], own[first])
    across = np.full(len(faces), -1)
    at_joints = np.flatnonzero(np.isin(faces[other], jointed) & (_angles(normals, normals[other]) >= SHARP))
    widths = np.linalg.norm(centres - (start + end) / 2, axis=1)
    here, there = _flush(mesh.points[ends[at_joints]], normals[at_joints], inward[at_joints], widths[at_joints], gap)
    other[at_joints[here]] = at_joints[there]
    across[at_joints[here]] = ends[at_joints[there], 0]
    return Seams(
        faces=faces,
        beyond=np.where(other == own[first], -1, faces[other]),
        lengths=np.linalg.norm(along, axis=1),
        kinks=_angles(normals, normals[other]),
        bends=_angles(normals, face_normals(mesh, faces)),
        ends=ends,
        across=across,
    )


def _flush(edges: Array, normals: Array, inward: Array, widths: Array, gap: float) -> tuple[Array, Array]:
    """Pairs of edges whose faces lie side by side in one smooth surface. `inward` points from an edge into its face."""
    if len(edges) < 2:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    middles = edges.mean(axis=1)
    nearest = KDTree(middles).query(middles, k=min(CANDIDATES, len(edges)))[1]
    starts, along = edges[nearest, 0], edges[nearest, 1] - edges[nearest, 0]
    shares = np.sum((middles[:, None] - starts) * along, axis=2) / np.fmax(np.sum(along**2, axis=2), 1e-300)
    distances = np.linalg.norm(starts + shares.clip(0, 1)[:, :, None] * along - middles[:, None], axis=2)
    is_smooth = np.sum(normals[nearest] * normals[:, None], axis=2) > np.cos(SHARP)
    is_opposed = np.sum(inward[nearest] * inward[:, None], axis=2) < -np.cos(SHARP)
    is_near = distances <= 1.5 * gap + FLUSH * np.maximum(widths[nearest], widths[:, None])
    distances[~(is_smooth & is_opposed & is_near)] = np.inf
    here = np.flatnonzero(np.isfinite(distances.min(axis=1)))
    return here, nearest[here, distances[here].argmin(axis=1)]


def _is_continued(mesh: Mesh, start: Array, end: Array) -> Array:
    """Which edges lie on the axis or on a mirror. A shell goes on beyond those, so no air passes round it there."""
    slack = ON_PLANE * mesh.size
    on_mirror = np.maximum(heights(mesh.mirrors, start), heights(mesh.mirrors, end)) <= slack
    return np.asarray(on_mirror.any(axis=1) | (mesh.axisymmetric & (start[:, 0] <= slack)))


def _angles(first: Array, second: Array) -> Array:
    return 2 * np.arcsin(np.minimum(np.linalg.norm(first - second, axis=1) / 2, 1.0))


def _at_edges(face: Shape) -> Rule:
    at = (face.corners + np.roll(face.corners, 1 - face.dimension, axis=0)) / 2
    at = at + 1e-9 * (face.corners.mean(axis=0) - at)
    return Rule(at, np.ones(len(at)), face.values(at), face.gradients(at))
