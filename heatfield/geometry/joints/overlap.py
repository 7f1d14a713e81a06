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


class Surface:
    """Outer faces, in the order of `Mesh.face_blocks`, with what tells a real gap from one of faceting.

    `convex` and `concave` bound how far a smooth surface that the faces stand for may lie from each. `depths` are
    from a face to the centre of its cell. A shell is drawn at its middle, so its side may lie `offsets` further out.
    The faces of a body that was meshed approximately may lie `deviations` to either side of the drawing.
    """

    def __init__(self, mesh: Mesh, faces: Array) -> None:
        self.mesh, blocks = mesh, list(mesh.face_blocks(faces))
        self.faces = joined([numbers for _, numbers in blocks])
        # Every corner of every face: its node, its face and the normal there.
        self.nodes = joined([block.corners.ravel() for block, _ in blocks])
        counts = joined([np.full(len(block), len(block.shape.corners)) for block, _ in blocks])
        self.corner_faces, starts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
        normals = outward_normals(mesh, faces, _at_corners)
        self.normals = np.add.reduceat(normals, starts)
        self.normals /= np.linalg.norm(self.normals, axis=1, keepdims=True)
        centres = np.add.reduceat(mesh.points[self.nodes], starts) / counts[:, None]
        arms = mesh.points[self.nodes] - centres[self.corner_faces]
        self.sizes = 2 * np.maximum.reduceat(np.linalg.norm(arms, axis=1), starts)
        turns = 2 * np.maximum.reduceat(np.linalg.norm(normals - self.normals[self.corner_faces], axis=1), starts)

        self.convex, self.concave = np.maximum(self._sagittas(normals, arms), PARABOLA * self.sizes * turns)

        self.depths = np.abs(np.sum((centres - mesh.cell_centres[self.faces // MOST_FACES]) * self.normals, axis=1))
        self.depths = np.maximum(self.depths, CLOSED * mesh.size * mesh.is_shell[self.faces // MOST_FACES])
        self.offsets = (np.zeros(mesh.cell_count) if mesh.thickness is None else mesh.thickness)[
            self.faces // MOST_FACES
        ] / 2
        self.deviations = mesh.cell_deviations[self.faces // MOST_FACES]
        self.facets = facets(mesh, faces, mesh.dimension - 1, self._divisions)
        self.facet_faces = matches(self.facets.owners, self.faces)[1]

    def swept_boxes(self, reach: float, slack: float) -> Array:
        """Round each facet, as it moves along its normal: out to what it may meet, and in to what may reach into it."""
        faces, corners = self.facet_faces, self.facets.corners
        ahead = reach + slack * self.sizes + 2 * self.offsets
        behind = np.minimum(self.depths, REACH * self.sizes) + 2 * self.offsets
        ends = [corners + (distance[:, None] * self.normals)[faces, None] for distance in (ahead, -behind)]
        hulls = np.hstack(ends)
        pads = np.max([self.convex, self.concave, self.deviations], axis=0)[faces, None] + CLOSED * self.mesh.size
        return np.hstack([hulls.min(axis=1) - pads, hulls.max(axis=1) + pads])

    def _sagittas(self, normals: Array, arms: Array) -> Array:
        """Convex and concave, from the kinks between faces that meet at a node."""
        own, other = matches(self.nodes, self.nodes)
        smooth = np.sum(normals[other] * normals[own], axis=1) > SMOOTH
        own, other = own[smooth], other[smooth]
        faces, count, bends = self.corner_faces[own], len(self.faces), normals[other] - normals[own]
        is_kinked = np.bincount(faces, np.linalg.norm(bends, axis=1) > ALIGNED, count) > 0
        # A face with a flat neighbour is the end of a plane, as at a chamfer, and no facet of a curve.
        is_facet = np.bincount(faces, ~is_kinked[self.corner_faces[other]], count) == 0
        sagittas, heights = np.zeros((2, count)), SAGITTA * np.sum(bends * arms[own], axis=1)
        for row, sign in zip(sagittas, (1, -1), strict=True):
            np.maximum.at(row, faces, sign * heights)
        return sagittas * is_facet

    def _divisions(self, block: Block) -> Array:
        """Finely where a flat face has a curved outline, which bounds the area. Elsewhere facets only pair points."""
        local = self.mesh.points[block.nodes] - self.mesh.points[block.nodes[:, :1]]
        extents = np.linalg.svd(local, compute_uv=False)
        return np.where(extents[:, -1] <= CLOSED * extents[:, 0], 8, 2)


def _at_corners(face: Shape) -> Rule:
    at = face.corners + 1e-9 * (face.corners.mean(axis=0) - face.corners)  # a collapsed corner has no normal
    return Rule(at, np.ones(len(at)), face.values(at), face.gradients(at))


@dataclass(frozen=True)
class Overlap:
    """The `pieces` of one surface that touch the other, the face `opposite` to each, and the `cover` they make.

    `spans` are from each piece to the opposite face as it is drawn.
    `least_gap` is among all that face each other closely, touching or not. It is at the point `nearest`.
    `mean_gap` is how far the touching pieces stand off the other side, or reach into it as facets may.
    """

    pieces: Pieces
    opposite: Array
    spans: Array
    cover: Cover
    least_gap: float
    nearest: Array
    mean_gap: float


def overlap(own: Surface, other: Surface, reach: float, sought: float, slack: float) -> Overlap:
    """Faces touch across a gap of up to `reach`. One of up to `sought` is sure to be measured.

    So is a gap of up to the share `slack` of a face's size.
    """
    mine, theirs = _facing(own, other, max(reach, sought), slack)
    prisms = prisms_over(other.facets.corners[theirs], own.normals[own.facet_faces[mine]])
    corners, pairs, inside = clip(own.facets.corners[mine], np.arange(len(mine)), prisms)
    pieces = own.facets.divided(corners, mine[pairs])
    inside &= pieces.measures > ALIGNED * own.facets.measures[mine[pairs]]
    pieces, pairs = pieces[inside], pairs[inside]
    near, far = own.facet_faces[mine[pairs]], other.facet_faces[theirs[pairs]]

    mesh = own.mesh
    here = (interpolation(mesh, pieces.dimension, pieces.owners, pieces.corners) @ mesh.points).reshape(
        pieces.corners.shape
    )
    there = (interpolation(mesh, pieces.dimension, other.faces[far], here) @ mesh.points).reshape(here.shape)
    gaps = np.einsum("pci,pi->pc", there - here, own.normals[near])
    gaps -= (own.offsets[near] + other.offsets[far])[:, None]
    faceting = _faceting(own, other, near, far)
    touching = _touching(own, other, (near, far), gaps, reach + CLOSED * mesh.size, faceting)

    covered = np.bincount(near[touching], pieces.measures[touching], len(own.faces))
    is_whole = covered >= (1 - CLOSED) * np.bincount(own.facet_faces, own.facets.measures, len(own.faces))
    partial = np.unique(pairs[touching & ~is_whole[near]])
    # Every facet of a face has the same prism over one of the other side's.
    partial = partial[np.unique([own.facet_faces[mine[partial]], theirs[partial]], axis=1, return_index=True)[1]]
    cover = Cover(own.faces[is_whole], own.facets.owners[mine[partial]], padded(prisms[partial]))
    behind = own.depths[near] + own.offsets[near] + other.offsets[far]
    ahead = np.append(np.where(gaps > -behind[:, None], gaps, np.inf), np.inf)
    nearest = np.vstack([here.reshape(-1, 3), np.zeros(3)])[ahead.argmin()]
    areas = pieces.measures[touching]
    # A shell that is drawn within half its thickness of a face rests on it.
    offsets = (own.offsets[near] + other.offsets[far])[:, None]
    depths = (-gaps - offsets).clip(0)
    # Faces that reach further into each other than faceting explains do touch.
    depths[depths > faceting[:, None]] = 0.0
    misfits = np.maximum(gaps, depths).mean(axis=1)[touching]
    mean_gap = float(areas @ misfits / max(areas.sum(), 1e-300))
    return Overlap(
        pieces=pieces[touching],
        opposite=other.faces[far[touching]],
        spans=(gaps + offsets).mean(axis=1)[touching],
        cover=cover,
        least_gap=float(ahead.min()),
        nearest=nearest,
        mean_gap=mean_gap,
    )


def unobstructed(found: Overlap, others: Surface) -> Overlap:
    """Less the area over which one of the `others` lies between the two sides. Heat must then cross that body."""
    mesh, pieces = others.mesh, found.pieces
    closed = CLOSED * mesh.size
    normals = face_normals(mesh, pieces.owners)
    centres = pieces.corners.mean(axis=1)
    spans = found.spans[:, None, None] * normals[:, None]
    hulls = np.hstack([pieces.corners, pieces.corners + spans])
    boxes = np.hstack([hulls.min(axis=1) - closed, hulls.max(axis=1) + closed])
    rows, theirs = intersecting(boxes, others.swept_boxes(0.0, 0.0)).T
    faces = others.facet_faces[theirs]
    cosines = np.sum(normals[rows] * others.normals[faces], axis=1)
    heights = np.sum((others.facets.corners[theirs, 0] - centres[rows]) * others.normals[faces], axis=1)
    distances = heights / np.minimum(cosines, -SMOOTH)
    # A shell may be drawn on the far face itself, while a solid there is no obstacle.
    furthest = found.spans[rows] + np.where(others.offsets[faces] > 0, closed, -closed)
    faceting = np.maximum(others.convex, others.concave)[faces]
    is_between = (cosines < -SMOOTH) & (distances >= -closed - faceting) & (distances <= furthest)
    if not is_between.any():
        return found
    rows, theirs = rows[is_between], theirs[is_between]
    corners, sources, is_blocked = clip(pieces.corners, rows, prisms_over(others.facets.corners[theirs], normals[rows]))
    rest = pieces.divided(corners, sources)
    is_kept = ~is_blocked & (rest.measures > ALIGNED * pieces.measures[sources])
    kept = sources[is_kept]
    return replace(found, pieces=rest[is_kept], opposite=found.opposite[kept], spans=found.spans[kept])


def _facing(own: Surface, other: Surface, reach: float, slack: float) -> tuple[Array, Array]:
    """Pairs of facets that are near and face each other."""
    if not len(own.facets) or not len(other.facets):
        return np.empty(0, np.int64), np.empty(0, np.int64)
    mine, theirs = intersecting(own.swept_boxes(reach, slack), other.swept_boxes(0.0, slack)).T
    cosines = np.sum(own.normals[own.facet_faces[mine]] * other.normals[other.facet_faces[theirs]], axis=1)
    return mine[cosines < -SMOOTH], theirs[cosines < -SMOOTH]


def _faceting(own: Surface, other: Surface, near: Array, far: Array) -> Array:
    """The gap that faceting explains between each two faces: none, unless a convex surface lies in a concave one,
    or a body was meshed approximately.
    """
    nested = np.maximum(
        np.minimum(own.convex[near], other.concave[far]), np.minimum(own.concave[near], other.convex[far])
    )
    bulge = np.max([own.convex[near], own.concave[near], other.convex[far], other.concave[far]], axis=0)
    of_curves = np.where(nested > ALIGNED * own.sizes[near], bulge, 0.0)
    return np.maximum(of_curves, own.deviations[near] + other.deviations[far])


def _touching(
    own: Surface, other: Surface, faces: tuple[Array, Array], gaps: Array, closed: float, faceting: Array
) -> Array:
    """Which pieces touch, from the gaps at their corners. Bodies that reach a little into each other do.

    Faceting explains a gap only if it is `closed` somewhere on that stretch: the nodes of both sides lie on the true
    surface, so the two sets of facets must meet.
    """
    near, far = faces
    offsets = own.offsets[near] + other.offsets[far]
    depths = np.maximum(own.depths[near], other.depths[far]) + offsets
    possible = (gaps.max(axis=1) <= closed + faceting) & (gaps.min(axis=1) >= -np.maximum(depths, faceting))
    closes = np.any((gaps <= closed) & (gaps >= -depths[:, None]), axis=1)
    stretches = _stretches(own, other, near[possible], far[possible])
    possible[possible] = np.isin(stretches, stretches[closes[possible]])
    return possible


def _stretches(own: Surface, other: Surface, near: Array, far: Array) -> Array:
    """Label pairs of faces, alike where they adjoin on both sides. So a step in either surface ends a stretch."""
    pairs, pair_of = np.unique(near * len(other.faces) + far, return_inverse=True)
    first, own_corners = matches(pairs // len(other.faces), own.corner_faces)
    second, other_corners = matches(pairs[first] % len(other.faces), other.corner_faces)
    joints = row_labels(np.column_stack([own.nodes[own_corners[second]], other.nodes[other_corners]]))
    return components(len(pairs) + len(joints), first[second], len(pairs) + joints)[pair_of]
