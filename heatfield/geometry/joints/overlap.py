"""Where one set of faces lies against another, whether or not their meshes match.

Each face is clipped against the other side's facets, projected along its normal, as in mortar methods.
"""

from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array, joined, row_labels
from heatfield.geometry.clipping import clip, matches
from heatfield.geometry.connectivity import components
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.normals import face_normals, outward_normals
from heatfield.geometry.pieces import Pieces, facets, interpolation
from heatfield.geometry.portions import ALIGNED, Cover, padded, prisms_over
from heatfield.geometry.quadrature import Rule
from heatfield.geometry.shapes import MOST_FACES, Shape
from heatfield.geometry.surfaces.hierarchy import intersecting

CLOSED = 1e-6  # a gap below this share of the mesh's size is the rounding of a file's coordinates
REACH = 0.25  # of a face's size; no faceting opens a wider gap
SMOOTH = 0.55  # the cosine of the sharpest kink that is faceting: gmsh's coarsest circle has seven sides
# A chord stands off its arc by a quarter of (kink × half its length), and by half once the mesh is refined.
SAGITTA = 0.75
# A quadratic edge misses its curve by 0.008 × length × turn, if the curvature changes along it by its own size.
PARABOLA = 0.02
# Over a whole fit, those misses all but cancel. A mean gap above this share of their bound is a real clearance.
CLEARANCE = 0.05
WEDGE = 2e-3  # radians: faces that open more steeply than this were not meant to lie flat on each other


class Surface:
    """Outer faces, in the order of `Mesh.face_blocks`, with the measures that tell a real gap from one of faceting.

    Attributes:
        faces: (faces,) The numbers of the faces.
        nodes: (corners,) The node at each corner of each face.
        corner_faces: (corners,) The index in `faces` of each corner's face.
        normals: (faces, 3) The outward unit normals.
        sizes: (faces,) The diameters.
        convex: (faces,) A bound on the distance to a smooth convex surface that the faces approximate.
        concave: (faces,) The same bound for a concave surface.
        is_polygonal: (faces,) Whether a face is one of the flat facets of a curved surface.
        is_smooth: Whether curved elements outnumber such facets.
        is_hollow: (faces,) Whether a face is concave on the whole, as in a bore.
        depths: (faces,) The distance to the centre of the face's cell.
        offsets: (faces,) Half the thickness of a shell, which is drawn at its mid-surface.
        deviations: (faces,) How far a body that was meshed approximately may lie to either side of the drawing.
        facets: The flat simplices into which the faces are divided.
        facet_faces: (facets,) The index in `faces` of each facet's face.
    """

    def __init__(self, mesh: Mesh, faces: Array) -> None:
        self.mesh = mesh
        blocks = list(mesh.face_blocks(faces))
        self.faces = joined([numbers for _, numbers in blocks])
        self.nodes = joined([block.corners.ravel() for block, _ in blocks])
        counts = joined([np.full(len(block), len(block.shape.corners)) for block, _ in blocks])
        self.corner_faces = np.repeat(np.arange(len(counts)), counts)
        starts = np.cumsum(counts) - counts
        normals = outward_normals(mesh, faces, _at_corners)
        self.normals = np.add.reduceat(normals, starts)
        self.normals /= np.linalg.norm(self.normals, axis=1, keepdims=True)
        centres = np.add.reduceat(mesh.points[self.nodes], starts) / counts[:, None]
        arms = mesh.points[self.nodes] - centres[self.corner_faces]
        self.sizes = 2 * np.maximum.reduceat(np.linalg.norm(arms, axis=1), starts)
        turns = 2 * np.maximum.reduceat(np.linalg.norm(normals - self.normals[self.corner_faces], axis=1), starts)

        sagittas = self._sagittas(normals, arms)
        self.convex, self.concave = np.maximum(sagittas, PARABOLA * self.sizes * turns)
        self.is_polygonal = sagittas.max(axis=0) > PARABOLA * self.sizes * turns
        spreading = np.add.reduceat(np.sum((normals - self.normals[self.corner_faces]) * arms, axis=1), starts)
        self.is_hollow = (spreading < -ALIGNED * self.sizes) | (sagittas[1] > sagittas[0])

        cells = self.faces // MOST_FACES
        depths = np.abs(np.sum((centres - mesh.cell_centres[cells]) * self.normals, axis=1))
        self.depths = np.maximum(depths, np.where(mesh.is_shell[cells], CLOSED * mesh.size, 0.0))
        self.offsets = np.zeros(len(cells)) if mesh.thickness is None else mesh.thickness[cells] / 2
        self.deviations = mesh.cell_deviations[cells]
        curved_count = np.count_nonzero((turns > ALIGNED) & ~self.is_polygonal)
        self.is_smooth = curved_count > np.count_nonzero(self.is_polygonal) and not self.deviations.any()
        self.facets = facets(mesh, faces, mesh.dimension - 1, self._divisions)
        self.facet_faces = matches(self.facets.owners, self.faces)[1]

    def swept_boxes(self, reach: float, slack: float) -> Array:
        """Return the bounding boxes (facets, 6) of the facets as they sweep along their normals.

        A facet sweeps outwards to what it may meet, and inwards to what may penetrate it.
        """
        faces = self.facet_faces
        corners = self.facets.corners
        ahead = reach + slack * self.sizes + 2 * self.offsets
        behind = np.minimum(self.depths, REACH * self.sizes) + 2 * self.offsets
        ends = [corners + (distance[:, None] * self.normals)[faces, None] for distance in (ahead, -behind)]
        hulls = np.hstack(ends)
        pads = np.max([self.convex, self.concave, self.deviations], axis=0)[faces, None] + CLOSED * self.mesh.size
        return np.hstack([hulls.min(axis=1) - pads, hulls.max(axis=1) + pads])

    def _sagittas(self, normals: Array, arms: Array) -> Array:
        """Return the convex and concave sagittas (2, faces), estimated from the kinks between faces at each node."""
        corner, neighbour = matches(self.nodes, self.nodes)
        smooth = np.sum(normals[neighbour] * normals[corner], axis=1) > SMOOTH
        corner = corner[smooth]
        neighbour = neighbour[smooth]
        faces = self.corner_faces[corner]
        count = len(self.faces)
        bends = normals[neighbour] - normals[corner]
        is_kinked = np.bincount(faces, np.linalg.norm(bends, axis=1) > ALIGNED, count) > 0
        # A face with a flat neighbour is the end of a plane, as at a chamfer, and no facet of a curve.
        is_facet = np.bincount(faces, ~is_kinked[self.corner_faces[neighbour]], count) == 0
        sagittas = np.zeros((2, count))
        heights = SAGITTA * np.sum(bends * arms[corner], axis=1)
        for row, sign in zip(sagittas, (1, -1), strict=True):
            np.maximum.at(row, faces, sign * heights)
        return np.where(is_facet, sagittas, 0.0)

    def _divisions(self, block: Block) -> Array:
        """Return how finely (faces,) to divide each face into facets.

        A flat face is divided finely, since its curved outline bounds the area. Elsewhere facets only pair points.
        """
        local = self.mesh.points[block.nodes] - self.mesh.points[block.nodes[:, :1]]
        extents = np.linalg.svd(local, compute_uv=False)
        return np.where(extents[:, -1] <= CLOSED * extents[:, 0], 8, 2)


def _at_corners(face: Shape) -> Rule:
    at = face.corners + 1e-9 * (face.corners.mean(axis=0) - face.corners)  # a collapsed corner has no normal
    return Rule(at, np.ones(len(at)), face.values(at), face.gradients(at))


@dataclass(frozen=True)
class Overlap:
    """The part of one surface that touches another.

    Attributes:
        pieces: The simplices that touch.
        opposite: (pieces,) The face of the other surface that is opposite each piece.
        spans: (pieces,) The distance to that face, as it is drawn.
        cover: The part of the faces that the pieces cover.
        least_gap: The least gap among all pieces that face each other closely, whether or not they touch.
        nearest: (3,) The point at which that gap occurs.
        mean_gap: How far the pieces stand off the other side on average, or penetrate it as facets may.
        is_tangent: Whether most pieces lie in a wedge, as beside the line along which a rod rests on a plate.
        unevenness: How much the gap varies within a piece, on average, where one curved surface lies in another.
    """

    pieces: Pieces
    opposite: Array
    spans: Array
    cover: Cover
    least_gap: float
    nearest: Array
    mean_gap: float
    is_tangent: bool
    unevenness: float


def overlap(own: Surface, other: Surface, reach: float, sought: float, slack: float, *, flush: bool = False) -> Overlap:
    """Return the part of the surface `own` that touches `other`, across a gap of up to `reach`.

    A gap is sure to be measured if it is within `sought`, or within the fraction `slack` of a face's size. With
    `flush`, only faces that lie flat on each other count, and none that need an allowance for their facets.
    """
    own_facets, other_facets = _facing(own, other, max(reach, sought), slack)
    prisms = prisms_over(other.facets.corners[other_facets], own.normals[own.facet_faces[own_facets]])
    corners, pairs, inside = clip(own.facets.corners[own_facets], np.arange(len(own_facets)), prisms)
    pieces = own.facets.divided(corners, own_facets[pairs])
    inside &= pieces.measures > ALIGNED * own.facets.measures[own_facets[pairs]]
    pieces = pieces[inside]
    pairs = pairs[inside]
    near = own.facet_faces[own_facets[pairs]]
    far = other.facet_faces[other_facets[pairs]]

    mesh = own.mesh
    shape = pieces.corners.shape
    here = (interpolation(mesh, pieces.dimension, pieces.owners, pieces.corners) @ mesh.points).reshape(shape)
    there = (interpolation(mesh, pieces.dimension, other.faces[far], here) @ mesh.points).reshape(shape)
    offsets = (own.offsets[near] + other.offsets[far])[:, None]
    gaps = np.einsum("pci,pi->pc", there - here, own.normals[near])  # (pieces, corners)
    gaps -= offsets
    faceting = _faceting(own, other, near, far)
    touching = _touching(own, other, (near, far), gaps, reach + CLOSED * mesh.size, faceting, pieces.measures)
    is_within_reach = np.abs(gaps).max(axis=1) <= reach + CLOSED * mesh.size
    variations = np.ptp(gaps, axis=1)
    may_nest = own.is_hollow[near] | other.is_hollow[far]
    roughness = np.where(may_nest, faceting, own.deviations[near] + other.deviations[far])
    is_wedge = variations > WEDGE * np.linalg.norm(np.ptp(pieces.corners, axis=1), axis=1) + roughness
    is_wedge &= is_within_reach
    if flush:
        touching &= is_within_reach & ~is_wedge & (faceting == 0)

    covered = np.bincount(near[touching], pieces.measures[touching], len(own.faces))
    is_whole = covered >= (1 - CLOSED) * np.bincount(own.facet_faces, own.facets.measures, len(own.faces))
    partial = np.unique(pairs[touching & ~is_whole[near]])
    # Every facet of a face has the same prism over one of the other side's.
    face_and_facet = [own.facet_faces[own_facets[partial]], other_facets[partial]]
    partial = partial[np.unique(face_and_facet, axis=1, return_index=True)[1]]
    cover = Cover(own.faces[is_whole], own.facets.owners[own_facets[partial]], padded(prisms[partial]))

    # A corner that lies deep behind the face belongs to the far side of the body, and does not count as a gap.
    behind = own.depths[near] + own.offsets[near] + other.offsets[far]
    ahead = np.append(np.where(gaps > -behind[:, None], gaps, np.inf), np.inf)
    nearest = np.vstack([here.reshape(-1, 3), np.zeros(3)])[ahead.argmin()]

    areas = pieces.measures[touching]
    # A shell that is drawn within half its thickness of a face rests on it.
    penetrations = (-gaps - offsets).clip(0)
    # Faces that reach further into each other than faceting explains do touch.
    penetrations[penetrations > faceting[:, None]] = 0.0
    misfits = np.maximum(gaps, penetrations).mean(axis=1)[touching]
    shares = areas / max(areas.sum(), 1e-300)
    return Overlap(
        pieces=pieces[touching],
        opposite=other.faces[far[touching]],
        spans=(gaps + offsets).mean(axis=1)[touching],
        cover=cover,
        least_gap=float(ahead.min()),
        nearest=nearest,
        mean_gap=float(shares @ misfits),
        is_tangent=bool(shares @ is_wedge[touching] > 0.5),
        unevenness=float(shares @ np.where(faceting > 0, variations, 0.0)[touching]),
    )


def unobstructed(side: Overlap, others: Surface) -> Overlap:
    """Return the overlap less the area where one of `others` lies between its sides, as heat must cross that body."""
    mesh = others.mesh
    pieces = side.pieces
    closed = CLOSED * mesh.size
    normals = face_normals(mesh, pieces.owners)
    centres = pieces.corners.mean(axis=1)
    spans = side.spans[:, None, None] * normals[:, None]
    hulls = np.hstack([pieces.corners, pieces.corners + spans])
    boxes = np.hstack([hulls.min(axis=1) - closed, hulls.max(axis=1) + closed])
    rows, obstacles = intersecting(boxes, others.swept_boxes(0.0, 0.0)).T
    faces = others.facet_faces[obstacles]
    cosines = np.sum(normals[rows] * others.normals[faces], axis=1)
    heights = np.sum((others.facets.corners[obstacles, 0] - centres[rows]) * others.normals[faces], axis=1)
    distances = heights / np.minimum(cosines, -SMOOTH)
    # A shell may be drawn on the far face itself, while a solid there is no obstacle.
    furthest = side.spans[rows] + np.where(others.offsets[faces] > 0, closed, -closed)
    faceting = np.maximum(others.convex, others.concave)[faces]
    is_between = (cosines < -SMOOTH) & (distances >= -closed - faceting) & (distances <= furthest)
    if not is_between.any():
        return side
    rows = rows[is_between]
    obstacles = obstacles[is_between]
    prisms = prisms_over(others.facets.corners[obstacles], normals[rows])
    corners, sources, is_blocked = clip(pieces.corners, rows, prisms)
    rest = pieces.divided(corners, sources)
    is_kept = ~is_blocked & (rest.measures > ALIGNED * pieces.measures[sources])
    kept = sources[is_kept]
    return replace(side, pieces=rest[is_kept], opposite=side.opposite[kept], spans=side.spans[kept])


def _facing(own: Surface, other: Surface, reach: float, slack: float) -> tuple[Array, Array]:
    """Return the facets of each surface, as two arrays (pairs,), that are near and face each other."""
    if not len(own.facets) or not len(other.facets):
        return np.empty(0, np.int64), np.empty(0, np.int64)
    own_facets, other_facets = intersecting(own.swept_boxes(reach, slack), other.swept_boxes(0.0, slack)).T
    cosines = np.sum(own.normals[own.facet_faces[own_facets]] * other.normals[other.facet_faces[other_facets]], axis=1)
    are_facing = cosines < -SMOOTH
    return own_facets[are_facing], other_facets[are_facing]


def _faceting(own: Surface, other: Surface, near: Array, far: Array) -> Array:
    """Return the gap (pieces,) that faceting explains between the faces `near` and `far`.

    It is zero unless a convex surface lies in a concave one, or a body was meshed approximately.
    """
    nested = np.maximum(
        np.minimum(own.convex[near], other.concave[far]), np.minimum(own.concave[near], other.convex[far])
    )
    bulge = np.max([own.convex[near], own.concave[near], other.convex[far], other.concave[far]], axis=0)
    of_curves = np.where(nested > ALIGNED * own.sizes[near], bulge, 0.0)
    return np.maximum(of_curves, own.deviations[near] + other.deviations[far])


def _touching(
    own: Surface, other: Surface, faces: tuple[Array, Array], gaps: Array, closed: float, faceting: Array, areas: Array
) -> Array:
    """Mark the pieces that touch, given their `gaps` (pieces, corners). A slight penetration counts as touching.

    Faceting explains a gap only if it is `closed` somewhere on that stretch: the nodes of both sides lie on the true
    surface, so the two sets of facets must meet. Curved elements must also have no gap on average.
    """
    near, far = faces
    offsets = own.offsets[near] + other.offsets[far]
    depths = np.maximum(own.depths[near], other.depths[far]) + offsets
    possible = (gaps.max(axis=1) <= closed + faceting) & (gaps.min(axis=1) >= -np.maximum(depths, faceting))
    closes = np.any((gaps <= closed) & (gaps >= -depths[:, None]), axis=1)
    stretches = _stretches(own, other, near[possible], far[possible])
    is_rough = own.is_polygonal[near] | other.is_polygonal[far] | (own.deviations[near] + other.deviations[far] > 0)
    excess = gaps.mean(axis=1) - closed - np.where(is_rough, 1.0, CLEARANCE) * faceting
    is_curved = (faceting > 0)[possible]
    is_clear = np.bincount(stretches, np.where(is_curved, (areas * excess)[possible], 0.0)) > 0
    if own.is_smooth and other.is_smooth:
        # A few elements that had to be straightened may cross a clearance that all the others show.
        rough_majority = np.where(is_rough, areas, -areas)[possible]
        is_clear |= np.bincount(stretches, np.where(is_curved, rough_majority, 0.0)) > 0
    possible[possible] = np.isin(stretches, stretches[closes[possible]]) & ~(is_clear[stretches] & is_curved)
    return possible


def _stretches(own: Surface, other: Surface, near: Array, far: Array) -> Array:
    """Label each pair of faces with its stretch: the pairs that adjoin on both sides. A step in either ends one."""
    pairs, pair_of = np.unique(near * len(other.faces) + far, return_inverse=True)
    first, own_corners = matches(pairs // len(other.faces), own.corner_faces)
    second, other_corners = matches(pairs[first] % len(other.faces), other.corner_faces)
    node_pairs = row_labels(np.column_stack([own.nodes[own_corners[second]], other.nodes[other_corners]]))
    return components(len(pairs) + len(node_pairs), first[second], len(pairs) + node_pairs)[pair_of]
