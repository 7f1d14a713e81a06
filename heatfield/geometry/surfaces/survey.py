"""Measure faces as correlations need them: as plates, cylinders and spheres, with their lengths and gaps."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.mirrors import ON_PLANE, images, signed_distances, with_images
from heatfield.geometry.portions import uncut
from heatfield.geometry.quality import describe_point
from heatfield.geometry.surfaces.exterior import Exterior
from heatfield.geometry.surfaces.facets import Facets
from heatfield.physics.films import ACROSS, CYLINDER, PLATE, SPHERE, Site

STRAIGHT = 0.1  # a surface does not curve along an axis in which its normals have a smaller second moment
PLANE_DEPTH = 1e4  # a plane mesh counts as this many times as deep as it is large
REVOLVED_COPIES = 48  # so many turned copies of a section stand for its revolution
NARROW = 0.1  # a strip lies in its neighbour's boundary layer, so its lengths count as at least this share of theirs
PARALLEL = 0.9  # the least cosine between the walls of a channel
SMOOTH_ACROSS = 0.3  # with a larger cosine between its normal and a mirror's, a sheet meets its image at an edge
TUBE = 0.572  # (24/128)^⅓: the gap between plates that draws as well as a tube of unit diameter


@dataclass(frozen=True)
class _Form:
    """The plate, cylinder or sphere that stands for one sheet. The fields are those of a `Site`.

    `tangents`, (2, 3), are two directions in the sheet, of which the first is that of the flow.
    """

    kind: int
    cosine: float
    run: float
    breadth: float
    narrowest: float
    tangents: Array
    is_hollow: bool = False


def survey(exterior: Exterior, faces: Array, direction: Array | None) -> tuple[Array, Site]:
    """Return the faces that have an area, sorted, and the site of each.

    `direction` is that of the stream, or upward. Without one, the flow runs the length of each plate and crosses each
    cylinder.
    """
    mesh = exterior.mesh
    facets = Facets.of(mesh, uncut(faces, mesh.dimension - 1))
    faces, face_of_facet = np.unique(facets.faces, return_inverse=True)
    sheets = exterior.seams.planes_and_curves(faces, np.bincount(face_of_facet, _unrevolved_areas(mesh, facets)))
    sheet_of_facet = sheets[face_of_facet]
    order = np.argsort(sheet_of_facet, kind="stable")
    facets_by_sheet = np.split(order, np.flatnonzero(np.diff(sheet_of_facet[order])) + 1)
    forms = [_form(mesh, facets[members], direction) for members in facets_by_sheet]

    def by_face(name: str) -> Array:
        return np.array([getattr(form, name) for form in forms])[sheets]

    kinds = by_face("kind")
    cosines = by_face("cosine")
    narrowest = by_face("narrowest")
    tangents = by_face("tangents")
    is_hollow = by_face("is_hollow")
    is_plate = kinds == PLATE
    least_lengths = np.where(is_plate, NARROW * _largest_neighbour(exterior, faces, sheets, narrowest), 0.0)

    # The rays of each face start from its largest facet.
    starts = facets[facets.largest_of(faces)]
    gaps, is_wall_gap = _gaps(exterior, starts, tangents, narrowest, is_plate)
    gap_centres = starts.centres + starts.normals * np.where(np.isfinite(gaps), gaps, 0.0)[:, None] / 2
    is_across = is_plate & (np.abs(cosines) > ACROSS)
    stream = np.zeros(3) if direction is None else direction
    flow_directions = np.where(is_across[:, None], stream, tangents[:, 0])

    def is_blocked(directions: Array) -> Array:
        """Return a mask of the faces whose gap is blocked in this direction, within one gap of the sheet's end."""
        facet_ends = np.einsum("fci,fi->fc", facets.corners, directions[face_of_facet]).max(axis=1)
        sheet_ends = np.full(len(forms), -np.inf)
        np.maximum.at(sheet_ends, sheet_of_facet, facet_ends)
        to_end = sheet_ends[sheets] - np.sum(starts.centres * directions, axis=1)
        reach = gaps + np.where(is_across, 0.0, to_end)
        tested = np.isfinite(reach) & directions.any(axis=1)
        _, distances, _ = exterior.scene.cast(gap_centres[tested], directions[tested], faces[tested])
        blocked = np.zeros(len(faces), bool)
        blocked[tested] = distances < reach[tested]
        return blocked

    return faces, Site(
        kind=kinds,
        cosine=cosines,
        run=np.maximum(by_face("run"), least_lengths),
        breadth=np.maximum(by_face("breadth"), least_lengths * 0.25),  # a square's area over its perimeter
        narrowest=np.maximum(narrowest, least_lengths),
        gap=gaps * np.where(is_hollow & ~is_wall_gap, TUBE, 1.0),
        is_hollow=is_hollow,
        is_wall_gap=is_wall_gap,
        blocked_ahead=is_blocked(flow_directions),
        blocked_behind=is_blocked(-flow_directions),
    )


def _unrevolved_areas(mesh: Mesh, facets: Facets) -> Array:
    """Return the facets' areas, or in 2D their lengths, without the 2πr of a body of revolution."""
    if mesh.dimension == 2:
        return np.linalg.norm(facets.corners[:, 1] - facets.corners[:, 0], axis=1)
    return facets.areas


def _largest_neighbour(exterior: Exterior, faces: Array, sheets: Array, sizes: Array) -> Array:
    """Return, for each of the sorted faces, the largest of the `sizes` on the sheets that adjoin its sheet, or 0."""
    seams = exterior.seams
    kept = np.isin(seams.faces, faces) & np.isin(seams.beyond, faces)
    here, there = np.searchsorted(faces, [seams.faces[kept], seams.beyond[kept]])
    largest = np.zeros(sheets.max() + 1)
    np.maximum.at(largest, sheets[here], np.where(sheets[here] != sheets[there], sizes[there], 0.0))
    return largest[sheets]


def _with_mirror_images(mesh: Mesh, sheet: Facets) -> Facets:
    """Return the sheet with its images in the mirrors that it meets at right angles, since it goes on beyond them."""
    touches = (signed_distances(mesh.mirrors, sheet.corners) <= ON_PLANE * mesh.size).sum(axis=1) >= mesh.dimension - 1
    is_perpendicular = np.abs(sheet.normals @ mesh.mirrors[:, :3].T) < SMOOTH_ACROSS
    transforms = images(mesh.mirrors[(touches & is_perpendicular).any(axis=0)], mesh.size)
    whole = Facets.together([sheet] * len(transforms))
    normals = np.concatenate([sheet.normals @ transform[:3, :3].T for transform in transforms])
    return replace(whole, corners=with_images(transforms, sheet.corners), normals=normals)


def _in_space(mesh: Mesh, facets: Facets, direction: Array | None) -> tuple[Array, Array, Array]:
    """Return the corners, normals and areas of the 3D surface that the facets stand for."""
    if mesh.dimension == 3:
        return facets.corners, facets.normals, facets.areas
    if not mesh.axisymmetric:
        flows_along_z = direction is not None and direction[2] != 0
        depth = 1.0 if flows_along_z else PLANE_DEPTH * mesh.size
        corners = np.hstack([facets.corners, facets.corners + np.array([0, 0, depth])])
        return corners, facets.normals, facets.areas * depth
    angles = np.arange(REVOLVED_COPIES) * 2 * np.pi / REVOLVED_COPIES
    cos = np.cos(angles)
    sin = np.sin(angles)
    zero = np.zeros(REVOLVED_COPIES)
    one = np.ones(REVOLVED_COPIES)
    rotations = np.array([[cos, zero, sin], [zero, one, zero], [-sin, zero, cos]]).transpose(2, 0, 1)
    corners = (facets.corners[None] @ rotations[:, None]).reshape(-1, 2, 3)
    normals = (facets.normals @ rotations).reshape(-1, 3)
    return corners, normals, np.tile(facets.areas / REVOLVED_COPIES, REVOLVED_COPIES)


def _form(mesh: Mesh, facets: Facets, direction: Array | None) -> _Form:
    """Classify and measure one sheet.

    The normals of a plate point one way, those of a cylinder lie in one plane, and those of a sphere point all ways.
    The eigenvalues of their second moment tell these apart.
    """
    corners, normals, areas = _in_space(mesh, _with_mirror_images(mesh, facets), direction)
    points = corners.reshape(-1, 3)
    weights = areas / areas.sum()
    moments, axes = np.linalg.eigh((normals.T * weights) @ normals)
    mean_normal = weights @ normals
    if moments[1] < STRAIGHT:
        sign = 1 if mean_normal @ axes[:, 2] >= 0 else -1
        return _plate(mesh, points, areas.sum(), sign * axes[:, 2], axes[:, :2].T, direction)

    # The mean distance of the tangent planes from the centroid is a radius, which is negative for a hollow.
    centres = corners.mean(axis=1)
    radius = float(weights @ np.sum((centres - weights @ centres) * normals, axis=1))
    is_hollow = radius < 0
    if moments[0] < STRAIGHT:
        axis = axes[:, 0]
        diameter = _diameter(points, axes[:, 1:].T)
        length = float(np.ptp(points @ axis))
        cosine = 0.0 if direction is None else float(axis @ direction)
        if cosine < 0:
            axis = -axis
        return _Form(CYLINDER, abs(cosine), length, diameter, min(length, diameter), np.array([axis, axis]), is_hollow)

    extent = float(np.ptp(points @ axes, axis=0).max())
    tangents = np.tile(axes[:, 0] if direction is None else direction, (2, 1))
    is_bent_tube = extent > 6 * abs(radius) and np.linalg.norm(mean_normal) < STRAIGHT
    if is_bent_tube:
        diameter = 4 * abs(radius) / 3  # on a torus, that mean distance is 1.5 times the tube's radius
        return _Form(CYLINDER, 0.0, extent, diameter, diameter, tangents, is_hollow)
    return _Form(SPHERE, 0.0, extent, extent, extent, tangents, is_hollow)


def _plate(mesh: Mesh, points: Array, area: float, normal: Array, plane: Array, direction: Array | None) -> _Form:
    """Measure a flat sheet. The rows of `plane`, (2, 3), are orthonormal directions in it."""
    sides, side_directions, perimeter = _bounding_rectangle(points, plane)
    shorter_side = sides[1]
    along = side_directions[0]
    if direction is not None:
        projected = direction - (direction @ normal) * normal
        if np.linalg.norm(projected) > 0.01:
            along = projected / np.linalg.norm(projected)
    elif mesh.dimension == 2 and abs(along[2]) > 0.5:  # the flow stays in the plane of a 2D mesh
        along = side_directions[1]
    run = float(np.ptp(points @ along))
    cosine = 0.0 if direction is None else float(normal @ direction)
    if abs(cosine) >= 0.9999:  # a flow that meets the plate head-on leaves it by the shortest way
        run = min(run, shorter_side)
    if mesh.axisymmetric and abs(normal[1]) > ACROSS:  # rays start at z = 0, where a disc's hoop runs along z
        along = np.array([0.0, 0.0, 1.0])
    tangents = np.array([along, np.cross(normal, along)])
    return _Form(PLATE, cosine, run, area / perimeter, shorter_side, tangents)


def _hull(points: Array, plane: Array) -> Array:
    """Return the vertices, (vertices, 2), of the convex hull of the points' projection onto the plane, (2, 3)."""
    flat = (points - points[0]) @ plane.T
    try:
        return flat[ConvexHull(flat).vertices]
    except QhullError:  # the points are degenerate, so Qhull must perturb them
        return flat[ConvexHull(flat, qhull_options="QJ").vertices]


def _bounding_rectangle(points: Array, plane: Array) -> tuple[Array, Array, float]:
    """Find the rectangle of least area round the points, which has a side along an edge of their convex hull.

    Returns its two sides, the longer first; their directions, (2, 3); and the perimeter of the hull.
    """
    hull = _hull(points, plane)
    edges = np.roll(hull, -1, axis=0) - hull
    lengths = np.linalg.norm(edges, axis=1)
    directions = edges[lengths > 0] / lengths[lengths > 0, None]
    frames = np.stack([directions, directions[:, ::-1] * [-1, 1]], axis=1)
    sides = np.ptp(frames @ hull.T, axis=2)
    best = sides.prod(axis=1).argmin()
    order = np.argsort(-sides[best], kind="stable")
    return sides[best][order], frames[best][order] @ plane, float(lengths.sum())


def _diameter(points: Array, plane: Array) -> float:
    """Return the largest distance between two of the points, projected onto the plane."""
    hull = _hull(points, plane)
    return float(np.linalg.norm(hull - hull[:, None], axis=2).max())


def _gaps(
    exterior: Exterior, starts: Facets, tangents: Array, narrowest: Array, is_plate: Array
) -> tuple[Array, Array]:
    """Return the gap at each of the facets `starts`, and whether one side of that gap is the outer wall of a void.

    The gap is the distance to a parallel wall opposite, or the width of the groove that the facet is the floor of.
    Where there is neither, it is infinite.
    """
    scene = exterior.scene
    offsets = exterior.offsets
    on_envelope = exterior.on_envelope
    normals = starts.normals
    start_facets = exterior.facets.largest_of(starts.faces)

    hits, distances, hit_normals = scene.cast(starts.centres, normals, starts.faces)
    is_parallel = np.abs(np.sum(hit_normals * normals, axis=1)) > PARALLEL
    is_channel = is_parallel & (distances < 2 * narrowest)
    gaps = np.where(is_channel, distances - offsets[start_facets] - offsets[hits], np.inf)
    is_wall_gap = on_envelope[start_facets] | (on_envelope[hits] & np.isfinite(gaps))

    # Two rays at 45° to the normal find the walls of a groove. The outer wall of a void is no part of one.
    may_be_floor = is_plate & ~on_envelope[start_facets]
    for tangent in tangents.swapaxes(0, 1):
        widths = np.zeros(len(starts))
        for sign in (1, -1):
            directions = (normals + sign * tangent) / np.sqrt(2)
            hits, distances, hit_normals = scene.cast(starts.centres, directions, starts.faces)
            is_wall = sign * np.sum(hit_normals * tangent, axis=1) < -PARALLEL
            is_wall &= may_be_floor & ~on_envelope[hits]
            widths += np.where(is_wall, distances / np.sqrt(2) - offsets[hits], np.inf)
        is_wall_gap &= gaps <= widths
        gaps = np.minimum(gaps, widths)

    tolerance = 1e-7 * exterior.mesh.size
    if gaps.min() < -tolerance:
        position = describe_point(starts.centres[gaps.argmin()])
        warn(f"Two shells overlap near {position}: they are thicker than their gap.")
    return np.maximum(gaps, tolerance), is_wall_gap
