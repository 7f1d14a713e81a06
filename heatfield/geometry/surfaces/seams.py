"""Find which exterior faces adjoin on the side of the air, and the smooth sheets that they make."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from heatfield.arrays import Array, joined, row_labels
from heatfield.geometry.clipping import matches
from heatfield.geometry.connectivity import components
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.mirrors import ON_PLANE, signed_distances
from heatfield.geometry.normals import face_normals, outward_normals
from heatfield.geometry.quadrature import Rule
from heatfield.geometry.shapes import MOST_FACES, Shape

SHARP = np.radians(35)  # a kink below this is faceting, as on a circle of eleven sides
FLAT = np.radians(0.2)  # a kink or a bend below this counts as none
FLUSH = 0.4  # two edges of one curve may be apart by this share of the distance from an edge to its face's centre
CANDIDATES = 16  # an edge's neighbour across a joint is sought among so many of the nearest edges
WIDER = 2.5  # a flat stretch that is this much wider than its neighbours is a plane, and no facet of a curve


@dataclass(frozen=True, eq=False)
class Seams:
    """The edges of the exterior faces. Each array has an entry for each edge of each face. In 2D an edge is a node.

    Attributes:
        faces: The face that the edge belongs to.
        beyond: The face that adjoins it there, or −1.
        lengths: The length of the edge.
        kinks: The angle between the two faces' normals at the edge, in radians.
        bends: The angle by which the face's own normal turns between its centre and the edge.
        ends: The two nodes of the edge, (edges, 2).
        across: A node of the face beyond, if that lies across a joint, and otherwise −1.
    """

    faces: Array
    beyond: Array
    lengths: Array
    kinks: Array
    bends: Array
    ends: Array
    across: Array

    def joined_sets(self, faces: Array, through: Array | bool = True) -> Array:
        """Label the sorted faces by connected component, linking them at the edges in the mask `through`."""
        kept = through & np.isin(self.faces, faces) & np.isin(self.beyond, faces)
        return components(len(faces), *np.searchsorted(faces, [self.faces[kept], self.beyond[kept]]))

    def sheets(self, faces: Array) -> Array:
        """Label the sorted faces by sheet. A sheet is a set of faces that join without a sharp kink."""
        return self.joined_sets(faces, self.kinks < SHARP)

    def planes_and_curves(self, faces: Array, areas: Array) -> Array:
        """Label the sorted faces as `sheets` does, but keep a plane apart from the fillets that run into it."""
        is_curved = np.isin(faces, self.faces[self.bends > FLAT])
        flats = self.joined_sets(faces, (self.kinks < FLAT) & ~self._borders_on(faces[is_curved]))
        flat_count = flats.max() + 1

        edges = np.isin(self.faces, faces)
        lengths = self.lengths[edges]
        here = np.searchsorted(faces, self.faces[edges])
        there = np.searchsorted(faces, self.beyond[edges]).clip(max=len(faces) - 1)
        has_neighbour = faces[there] == self.beyond[edges]
        is_rim = ~has_neighbour | (flats[here] != flats[there])
        perimeters = np.bincount(flats[here], np.where(is_rim, lengths, 0.0), flat_count)
        widths = np.bincount(flats, areas) / np.fmax(perimeters, 1e-300)

        # Each flat stretch is compared with the mean width of its smooth neighbours, weighted by the shared length.
        shared_lengths = np.where(is_rim & has_neighbour & (self.kinks[edges] < SHARP), lengths, 0.0)
        neighbour_widths = np.where(is_curved[there], 0.0, widths[flats[there]])
        neighbour_sums = np.bincount(flats[here], shared_lengths * neighbour_widths, flat_count)
        is_wide = widths * np.bincount(flats[here], shared_lengths, flat_count) >= WIDER * neighbour_sums
        is_plane = is_wide[flats] & ~is_curved

        curves = self.joined_sets(faces, (self.kinks < SHARP) & ~self._borders_on(faces[is_plane]))
        return np.unique(np.where(is_plane, flats, flat_count + curves), return_inverse=True)[1]

    def _borders_on(self, faces: Array) -> Array:
        """Return a mask of the edges that have one of these faces on either side."""
        return np.isin(self.faces, faces) | np.isin(self.beyond, faces)


def face_edges(mesh: Mesh, faces: Array) -> tuple[Array, Array]:
    """Return, for each edge of each face, the face, (edges,), and the end nodes, (edges, 2), which in 2D are equal."""
    owners = []
    ends = []
    for block, numbers in mesh.face_blocks(faces):
        following = np.roll(block.corners, -1 if mesh.dimension == 3 else 0, axis=1)
        owners.append(np.repeat(numbers, block.corners.shape[1]))
        ends.append(np.stack([block.corners, following], axis=2).reshape(-1, 2))
    return joined(owners), np.concatenate(ends)


def find_seams(mesh: Mesh, jointed: Array | tuple[()] = (), gap: float = 0.0) -> Seams:
    """Return the seams of the mesh's exterior faces.

    Where more than two faces share an edge, each adjoins the first that it meets on turning through the air. The
    `jointed` faces lie in joints that share no nodes, and are up to `gap` wide. A surface goes on across those.
    """
    outer = mesh.exterior[~mesh.is_edge(mesh.exterior)]
    faces, ends = face_edges(mesh, outer)
    normals = outward_normals(mesh, outer, _edge_rule)
    start, end = mesh.points[ends.T]
    centres = joined(
        [
            np.repeat(mesh.points[block.corners].mean(axis=1), block.corners.shape[1], axis=0)
            for block, _ in mesh.face_blocks(outer)
        ]
    )
    along = end - start if mesh.dimension == 3 else np.tile([0.0, 0.0, 1.0], (len(faces), 1))
    inward = np.cross(normals, along)
    signs = np.sign(np.sum(inward * (centres - start), axis=1))
    inward *= (signs / np.fmax(np.linalg.norm(inward, axis=1), 1e-300))[:, None]
    neighbours = _neighbouring_edges(mesh, faces, ends, normals, inward)

    # An edge at which the surface turns sharply into a joint is paired with a flush edge on the joint's other side.
    at_joints = np.flatnonzero(np.isin(faces[neighbours], jointed) & (_angles(normals, normals[neighbours]) >= SHARP))
    widths = np.linalg.norm(centres - (start + end) / 2, axis=1)
    here, there = _flush_pairs(
        mesh.points[ends[at_joints]], normals[at_joints], inward[at_joints], widths[at_joints], gap
    )
    neighbours[at_joints[here]] = at_joints[there]
    across = np.full(len(faces), -1)
    across[at_joints[here]] = ends[at_joints[there], 0]
    return Seams(
        faces=faces,
        beyond=np.where(neighbours == np.arange(len(faces)), -1, faces[neighbours]),
        lengths=np.linalg.norm(along, axis=1),
        kinks=_angles(normals, normals[neighbours]),
        bends=_angles(normals, face_normals(mesh, faces)),
        ends=ends,
        across=across,
    )


def _neighbouring_edges(mesh: Mesh, faces: Array, ends: Array, normals: Array, inward: Array) -> Array:
    """Return, for each edge, the entry of the first face that is met on turning about it through the air.

    An edge that meets none is its own neighbour. `inward`, (edges, 3), points from each edge into its face.
    """
    labels = row_labels(np.sort(ends, axis=1))
    here, there = matches(labels, labels)
    cosines = np.sum(inward[there] * inward[here], axis=1)
    sines = np.sum(inward[there] * normals[here], axis=1)
    angles = np.arctan2(sines, cosines) % (2 * np.pi)

    cells = faces // MOST_FACES
    is_same_cell = cells[here] == cells[there]
    angles[is_same_cell & mesh.is_shell[cells[here]]] = 2 * np.pi  # round a free edge, to the shell's other side
    turned_normals = cosines[:, None] * normals[here] - sines[:, None] * inward[here]
    is_facing_away = np.sum(normals[there] * turned_normals, axis=1) >= 0
    angles[is_facing_away] = np.inf
    angles[is_same_cell & _is_continued(mesh, *mesh.points[ends.T])[here]] = np.inf

    order = np.lexsort((angles, here))
    smallest = order[np.unique(here[order], return_index=True)[1]]
    return np.where(np.isfinite(angles[smallest]), there[smallest], here[smallest])


def _flush_pairs(edges: Array, normals: Array, inward: Array, widths: Array, gap: float) -> tuple[Array, Array]:
    """Return the indices of pairs of edges whose faces lie side by side in one smooth surface.

    `edges` are the coordinates of their ends, (edges, 2, 3). `inward` points from each edge into its face, whose
    centre is `widths` away.
    """
    if len(edges) < 2:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    midpoints = edges.mean(axis=1)
    _, nearest = KDTree(midpoints).query(midpoints, k=min(CANDIDATES, len(edges)))
    starts = edges[nearest, 0]
    along = edges[nearest, 1] - starts
    fractions = np.sum((midpoints[:, None] - starts) * along, axis=2) / np.fmax(np.sum(along**2, axis=2), 1e-300)
    distances = np.linalg.norm(starts + fractions.clip(0, 1)[:, :, None] * along - midpoints[:, None], axis=2)
    is_smooth = np.sum(normals[nearest] * normals[:, None], axis=2) > np.cos(SHARP)
    is_opposed = np.sum(inward[nearest] * inward[:, None], axis=2) < -np.cos(SHARP)
    is_near = distances <= 1.5 * gap + FLUSH * np.maximum(widths[nearest], widths[:, None])
    distances[~(is_smooth & is_opposed & is_near)] = np.inf
    paired = np.flatnonzero(np.isfinite(distances.min(axis=1)))
    return paired, nearest[paired, distances[paired].argmin(axis=1)]


def _is_continued(mesh: Mesh, start: Array, end: Array) -> Array:
    """Return a mask of the edges on the axis or on a mirror. A shell goes on there, so no air passes round it."""
    tolerance = ON_PLANE * mesh.size
    distances = np.maximum(signed_distances(mesh.mirrors, start), signed_distances(mesh.mirrors, end))
    is_continued = np.asarray((distances <= tolerance).any(axis=1))
    if mesh.axisymmetric:
        is_continued |= start[:, 0] <= tolerance
    return is_continued


def _angles(first: Array, second: Array) -> Array:
    """Return the angles between unit vectors, from their chords, which is accurate for small angles."""
    return 2 * np.arcsin(np.minimum(np.linalg.norm(first - second, axis=1) / 2, 1.0))


def _edge_rule(face: Shape) -> Rule:
    """Return a rule with one point just inside the middle of each edge of the face."""
    midpoints = (face.corners + np.roll(face.corners, 1 - face.dimension, axis=0)) / 2
    points = midpoints + 1e-9 * (face.corners.mean(axis=0) - midpoints)
    return Rule(points, np.ones(len(points)), face.values(points), face.gradients(points))
