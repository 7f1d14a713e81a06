"""Measure faces as correlations need them: as plates, cylinders and spheres, with their lengths and gaps."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.mirrors import ON_PLANE, heights, images, with_images
from heatfield.geometry.portions import uncut
from heatfield.geometry.quality import describe_point
from heatfield.geometry.surfaces.exterior import Exterior
from heatfield.geometry.surfaces.facets import Facets
from heatfield.physics.films import ACROSS, CYLINDER, PLATE, SPHERE, Site

STRAIGHT = 0.1  # of the normals' second moment along an axis: with less, the surface does not curve that way
ENDLESS = 1e4  # times its size: the depth of a plane mesh
TURNS = 48  # copies that stand for a revolution
NARROW = 0.1  # a strip lies in its neighbour's boundary layer, so its lengths count as at least this share of theirs
PARALLEL = 0.9  # the cosine between the walls of a channel
SMOOTH_ACROSS = 0.3  # of a normal, along that of a mirror: with more, the sheet and its image meet at an edge
TUBE = 0.572  # (24/128)^⅓: the gap between plates that draws as well as a tube of unit diameter


@dataclass(frozen=True)
class _Form:
    """Of one sheet. `tangents` are two directions in it, the first being that of the flow."""

    kind: int
    cosine: float
    run: float
    breadth: float
    narrowest: float
    tangents: Array
    is_hollow: bool = False


def survey(exterior: Exterior, faces: Array, direction: Array | None) -> tuple[Array, Site]:
    """The faces that have an area, sorted, and the site of each.

    Without a direction, the flow runs the length of each plate and crosses each cylinder.
    """
    mesh = exterior.mesh
    facets = Facets.of(mesh, uncut(faces, mesh.dimension - 1))
    faces, places = np.unique(facets.faces, return_inverse=True)
    sheets = exterior.seams.planes_and_curves(faces, np.bincount(places, _meridian_areas(mesh, facets)))
    order = np.argsort(sheets[places], kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(sheets[places][order])) + 1)
    forms = [_form(mesh, facets[own], direction) for own in members]

    def each(name: str) -> Array:
        return np.array([getattr(form, name) for form in forms])[sheets]

    least = NARROW * _largest_beside(exterior, faces, sheets, each("narrowest")) * (each("kind") == PLATE)
    starts, is_plate = facets[facets.largest_of(faces)], each("kind") == PLATE
    gaps, is_wall_gap = _gaps(exterior, starts, each("tangents"), each("narrowest"), is_plate)
    is_across = is_plate & (np.abs(each("cosine")) > ACROSS)
    ways = np.where(is_across[:, None], np.zeros(3) if direction is None else direction, each("tangents")[:, 0])
    middles = starts.centres + starts.normals * np.where(np.isfinite(gaps), gaps, 0.0)[:, None] / 2

    def is_blocked(way: Array) -> Array:
        """By anything that lies within one gap of the sheet's end."""
        ends = np.full(len(forms), -np.inf)
        np.maximum.at(ends, sheets[places], np.einsum("fci,fi->fc", facets.corners, way[places]).max(axis=1))
        reach = gaps + np.where(is_across, 0.0, ends[sheets] - np.sum(starts.centres * way, axis=1))
        blocked, own = np.zeros(len(faces), bool), np.isfinite(reach) & way.any(axis=1)
        blocked[own] = exterior.scene.cast(middles[own], way[own], faces[own])[1] < reach[own]
        return blocked

    return faces, Site(
        kind=each("kind"),
        cosine=each("cosine"),
        run=np.maximum(each("run"), least),
        breadth=np.maximum(each("breadth"), least * np.where(is_plate, 0.25, 1.0)),
        narrowest=np.maximum(each("narrowest"), least),
        gap=gaps * np.where(each("is_hollow") & ~is_wall_gap, TUBE, 1.0),
        is_hollow=each("is_hollow"),
        is_wall_gap=is_wall_gap,
        blocked_ahead=is_blocked(ways),
        blocked_behind=is_blocked(-ways),
    )


def _meridian_areas(mesh: Mesh, facets: Facets) -> Array:
    return np.linalg.norm(facets.corners[:, 1] - facets.corners[:, 0], axis=1) if mesh.dimension == 2 else facets.areas


def _largest_beside(exterior: Exterior, faces: Array, sheets: Array, sizes: Array) -> Array:
    seams = exterior.seams
    kept = np.isin(seams.faces, faces) & np.isin(seams.beyond, faces)
    here, there = np.searchsorted(faces, [seams.faces[kept], seams.beyond[kept]])
    largest = np.zeros(sheets.max() + 1)
    np.maximum.at(largest, sheets[here], sizes[there] * (sheets[here] != sheets[there]))
    return largest[sheets]


def _continued(mesh: Mesh, sheet: Facets) -> Facets:
    """With its images in those mirrors that it runs squarely into, since it goes on beyond them."""
    touches = (heights(mesh.mirrors, sheet.corners) <= ON_PLANE * mesh.size).sum(axis=1) >= mesh.dimension - 1
    is_square = np.abs(sheet.normals @ mesh.mirrors[:, :3].T) < SMOOTH_ACROSS
    motions = images(mesh.mirrors[(touches & is_square).any(axis=0)], mesh.size)
    whole = Facets.together([sheet] * len(motions))
    normals = np.concatenate([sheet.normals @ motion[:3, :3].T for motion in motions])
    return replace(whole, corners=with_images(motions, sheet.corners), normals=normals)


def _in_space(mesh: Mesh, facets: Facets, direction: Array | None) -> tuple[Array, Array, Array]:
    """The corners, normals and areas of the 3D surface that the facets stand for."""
    if mesh.dimension == 3:
        return facets.corners, facets.normals, facets.areas
    if not mesh.axisymmetric:
        depth = 1.0 if direction is not None and direction[2] else ENDLESS * mesh.size
        return (
            np.hstack([facets.corners, facets.corners + np.array([0, 0, depth])]),
            facets.normals,
            facets.areas * depth,
        )
    angles = np.arange(TURNS) * 2 * np.pi / TURNS
    cos, sin, zero = np.cos(angles), np.sin(angles), np.zeros(TURNS)
    turns = np.array([[cos, zero, sin], [zero, zero + 1, zero], [-sin, zero, cos]]).transpose(2, 0, 1)
    corners = (facets.corners[None] @ turns[:, None]).reshape(-1, 2, 3)
    return corners, (facets.normals @ turns).reshape(-1, 3), np.tile(facets.areas / TURNS, TURNS)


def _form(mesh: Mesh, facets: Facets, direction: Array | None) -> _Form:
    """The spread of the normals tells the kind: they point one way, lie in one plane, or point all ways."""
    corners, normals, areas = _in_space(mesh, _continued(mesh, facets), direction)
    points, shares = corners.reshape(-1, 3), areas / areas.sum()
    spreads, axes = np.linalg.eigh((normals.T * shares) @ normals)
    if spreads[1] < STRAIGHT:
        normal = axes[:, 2] * (1 if shares @ normals @ axes[:, 2] >= 0 else -1)
        sides, tangents, perimeter = _outline(points, axes[:, :2].T)
        if direction is None:
            along = tangents[int(mesh.dimension == 2 and abs(tangents[0, 2]) > 0.5)]
        else:
            slope = direction - (direction @ normal) * normal
            along = slope / np.linalg.norm(slope) if np.linalg.norm(slope) > 0.01 else tangents[0]
        run = float(np.ptp(points @ along))
        if mesh.axisymmetric and abs(normal[1]) > ACROSS:  # rays start at z = 0, where a disc's hoop runs along z
            along = np.array([0.0, 0.0, 1.0])
        cosine = 0.0 if direction is None else float(normal @ direction)
        frame = np.array([along, np.cross(normal, along)])
        return _Form(
            PLATE,
            cosine,
            min(run, np.inf if abs(cosine) < 0.9999 else sides[1]),
            areas.sum() / perimeter,
            sides[1],
            frame,
        )
    centres = corners.mean(axis=1)
    radius = float(shares @ np.sum((centres - shares @ centres) * normals, axis=1))  # Minkowski's mean distance
    if spreads[0] < STRAIGHT:
        axis, diameter = axes[:, 0], _widest(points, axes[:, 1:].T)
        length, cosine = float(np.ptp(points @ axis)), 0.0 if direction is None else abs(float(axis @ direction))
        axis = -axis if direction is not None and axis @ direction < 0 else axis
        return _Form(CYLINDER, cosine, length, diameter, min(length, diameter), np.array([axis, axis]), radius < 0)
    extent = float(np.ptp(points @ axes, axis=0).max())
    frame = np.tile(axes[:, 0] if direction is None else direction, (2, 1))
    if extent > 6 * abs(radius) and np.linalg.norm(shares @ normals) < STRAIGHT:  # a bent tube, in which that is 1.5 r
        return _Form(CYLINDER, 0.0, extent, 4 * abs(radius) / 3, 4 * abs(radius) / 3, frame, radius < 0)
    return _Form(SPHERE, 0.0, extent, extent, extent, frame, radius < 0)


def _hull(points: Array, plane: Array) -> Array:
    flat = (points - points[0]) @ plane.T
    try:
        return flat[ConvexHull(flat).vertices]
    except QhullError:
        return flat[ConvexHull(flat, qhull_options="QJ").vertices]


def _outline(points: Array, plane: Array) -> tuple[Array, Array, float]:
    """The sides of the least rectangle round the points, longer first; their directions; the hull's perimeter."""
    hull = _hull(points, plane)
    edges = np.roll(hull, -1, axis=0) - hull
    lengths = np.linalg.norm(edges, axis=1)
    ways = edges[lengths > 0] / lengths[lengths > 0, None]
    frames = np.stack([ways, ways[:, ::-1] * [-1, 1]], axis=1)
    sides = np.ptp(frames @ hull.T, axis=2)
    best = sides.prod(axis=1).argmin()
    order = np.argsort(-sides[best], kind="stable")
    return sides[best][order], frames[best][order] @ plane, float(lengths.sum())


def _widest(points: Array, plane: Array) -> float:
    hull = _hull(points, plane)
    return float(np.linalg.norm(hull - hull[:, None], axis=2).max())


def _gaps(
    exterior: Exterior, starts: Facets, tangents: Array, narrowest: Array, is_plate: Array
) -> tuple[Array, Array]:
    """To a parallel wall opposite, or between the walls of the groove that a face is the floor of; else infinite.

    Also whether one side of the gap is the outer wall of a void.
    """
    scene, normals, own = exterior.scene, starts.normals, exterior.facets.largest_of(starts.faces)
    met, gaps, seen = scene.cast(starts.centres, normals, starts.faces)
    is_parallel = np.abs(np.sum(seen * normals, axis=1)) > PARALLEL
    gaps = np.where(is_parallel & (gaps < 2 * narrowest), gaps - exterior.offsets[own] - exterior.offsets[met], np.inf)
    is_wall_gap = exterior.on_envelope[own] | (exterior.on_envelope[met] & np.isfinite(gaps))
    for tangent in tangents.swapaxes(0, 1):
        width, is_between_parts = np.zeros(len(starts)), is_plate & ~exterior.on_envelope[own]
        for sign in (1, -1):
            met, distances, seen = scene.cast(starts.centres, (normals + sign * tangent) / np.sqrt(2), starts.faces)
            is_wall = sign * np.sum(seen * tangent, axis=1) < -PARALLEL
            is_wall &= is_between_parts & ~exterior.on_envelope[met]
            width += np.where(is_wall, distances / np.sqrt(2) - exterior.offsets[met], np.inf)
        gaps, is_wall_gap = np.minimum(gaps, width), is_wall_gap & (gaps <= width)
    if gaps.min() < -1e-7 * exterior.mesh.size:
        warn(
            f"Two shells overlap near {describe_point(starts.centres[gaps.argmin()])}: they are thicker than their gap."
        )
    return np.maximum(gaps, 1e-7 * exterior.mesh.size), is_wall_gap
