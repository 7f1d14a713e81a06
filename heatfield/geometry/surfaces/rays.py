"""Ray casting kernels, in double precision, for a scene of unit size.

A facet is a row of twelve numbers: a corner, two edges and its outward normal. In a PLANE scene it is a segment that is
extruded without end along z. In a REVOLVED scene it is the cone that a segment sweeps about y. In both, the second edge
is the unit vector along z.
"""

from typing import NamedTuple

import numpy as np
from numba import njit, prange

from heatfield.arrays import Array
from heatfield.geometry.surfaces.hierarchy import DEEPEST

# These are the kinds of scene.
SOLID = 0
PLANE = 1
REVOLVED = 2

# These stand in place of the facet that a ray hits.
ESCAPED = -1  # it hit nothing
BEHIND = -2  # it hit a facet from inside the solid

# A facet's vectors start in these columns.
_CORNER = 0
_FIRST_EDGE = 3
_SECOND_EDGE = 6
_NORMAL = 9

ROUND_OFF = 1e-8  # smaller distances count as zero
NO_HIT = 1e30  # the distance to something that a ray misses
RAYS_PER_CHUNK = 256  # the rays of a chunk share a thread and a stack

Vector = tuple[float, float, float]
kernel = njit(cache=True, fastmath=True, error_model="numpy")
# Unlike `compiling.inlined`, which leaves the inlining to LLVM, this has numba inline a helper before it is typed.
always_inlined = njit(cache=True, fastmath=True, error_model="numpy", inline="always")


class Tree(NamedTuple):
    """A scene as arrays, in the order in which `cast` takes them.

    Attributes:
        kind: SOLID, PLANE or REVOLVED.
        boxes: The boxes of the bounding volume hierarchy, (nodes, 6).
        links: Its links, (nodes, 2).
        leaves: The facet of each primitive, in the hierarchy's order, (primitives,).
        facets: The facets, (facets, 12).
        cells: The cell that each facet lies on, (facets,).
    """

    kind: int
    boxes: Array
    links: Array
    leaves: Array
    facets: Array
    cells: Array


@always_inlined
def _vector(table: Array, row: int, first: int) -> Vector:
    return table[row, first], table[row, first + 1], table[row, first + 2]


@always_inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@always_inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@always_inlined
def _plus(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def _intersect_flat(
    corner: Vector,
    first_edge: Vector,
    second_edge: Vector,
    origin: Vector,
    direction: Vector,
    is_strip: bool,
    least_distance: float,
) -> float:
    """Return the distance to a triangle (Möller and Trumbore, 1997) or to an endless strip, or NO_HIT."""
    p = _cross(direction, second_edge)
    offset = _plus(origin, -1.0, corner)
    determinant = _dot(first_edge, p)
    if abs(determinant) < 1e-30:
        return NO_HIT
    scale = 1 / determinant
    u = _dot(offset, p) * scale
    if u < -ROUND_OFF or u > 1 + ROUND_OFF:
        return NO_HIT
    q = _cross(offset, first_edge)
    v = _dot(direction, q) * scale
    distance = _dot(second_edge, q) * scale
    if distance > least_distance and (is_strip or (v >= -ROUND_OFF and u + v <= 1 + ROUND_OFF)):
        return distance
    return NO_HIT


@kernel
def _intersect_cone(
    corner: Vector, edge: Vector, normal: Vector, origin: Vector, direction: Vector, least_distance: float
) -> tuple[float, float]:
    """Return the distance to a cone, or NO_HIT, and the cosine between the ray and the normal there.

    At the distance t along the ray, the cone is n_r·r = k − m·t. Squared, that is a·t² + 2b·t + c = 0.
    """
    k = _dot(normal, corner) - normal[1] * origin[1]
    m = normal[1] * direction[1]
    nr2 = normal[0] ** 2
    # These are the dot products of the origin and the direction in the xz plane, so r² = oo + 2·od·t + dd·t².
    oo = origin[0] ** 2 + origin[2] ** 2
    od = origin[0] * direction[0] + origin[2] * direction[2]
    dd = direction[0] ** 2 + direction[2] ** 2
    # b² − ac is expanded, so that nothing cancels where the cone is nearly a flat ring.
    discriminant = nr2 * (nr2 * (od * od - dd * oo) + 2 * od * k * m + dd * k * k + m * m * oo)
    if discriminant < -1e-28:
        return NO_HIT, 0.0
    a = nr2 * dd - m * m
    b = nr2 * od + k * m
    root = np.sqrt(max(discriminant, 0.0))
    # The roots are q/a and c/q, in which nothing cancels either.
    q = -(b + root) if b > 0 else root - b
    first_root = q / a if a else NO_HIT
    second_root = (nr2 * oo - k * k) / q if q else NO_HIT
    nearest = NO_HIT
    cosine = 0.0
    for distance in (first_root, second_root):
        if least_distance < distance < nearest:
            point = _plus(origin, distance, direction)
            radius = np.sqrt(point[0] ** 2 + point[2] ** 2)
            offset = _plus((radius, point[1], 0.0), -1.0, corner)
            is_on_cone = abs(_dot(offset, normal)) < 10 * ROUND_OFF  # squaring added the cone's mirror image
            if is_on_cone and -ROUND_OFF <= _dot(offset, edge) / _dot(edge, edge) <= 1 + ROUND_OFF:
                nearest = distance
                cosine = normal[0] * (od + dd * distance) / max(radius, ROUND_OFF) + m
    return nearest, cosine


@always_inlined
def _intersect_box(boxes: Array, node: int, origin: Vector, inverse: Vector, limit: float) -> float:
    """Return the distance at which a ray enters a node's box, by the slab test, or NO_HIT if not within `limit`."""
    near = -ROUND_OFF
    far = limit
    for axis in range(3):
        low = (boxes[node, axis] - origin[axis]) * inverse[axis]
        high = (boxes[node, axis + 3] - origin[axis]) * inverse[axis]
        near = max(near, min(low, high))
        far = min(far, max(low, high))
    return near if near <= far else NO_HIT


@always_inlined
def _reciprocal(value: float) -> float:
    return 1 / value if abs(value) > 1e-20 else 1e20


@always_inlined
def _trace(
    kind: int,
    boxes: Array,
    links: Array,
    leaves: Array,
    facets: Array,
    cells: Array,
    origin: Vector,
    direction: Vector,
    cell: int,
    stack: Array,
) -> tuple[int, float]:
    """Return the first facet on a ray that starts on `cell`, or ESCAPED or BEHIND, and the distance to it."""
    inverse = _reciprocal(direction[0]), _reciprocal(direction[1]), _reciprocal(direction[2])
    hit = ESCAPED
    nearest = NO_HIT / 2
    node = 0
    stack_size = 0
    while True:
        first = links[node, 0]
        count = links[node, 1]
        if count == 0:  # an inner node, whose nearer child is visited first
            to_left = _intersect_box(boxes, first, origin, inverse, nearest)
            to_right = _intersect_box(boxes, first + 1, origin, inverse, nearest)
            if min(to_left, to_right) < NO_HIT:
                node = first + 1 if to_right < to_left else first
                if max(to_left, to_right) < NO_HIT:
                    stack[stack_size] = first if to_right < to_left else first + 1
                    stack_size += 1
                continue
        for leaf in range(first, first + count):
            facet = leaves[leaf]
            corner = _vector(facets, facet, _CORNER)
            edge = _vector(facets, facet, _FIRST_EDGE)
            normal = _vector(facets, facet, _NORMAL)
            least = ROUND_OFF if cells[facet] == cell else -ROUND_OFF  # another body may lie flush against this one
            if kind == REVOLVED:
                distance, cosine = _intersect_cone(corner, edge, normal, origin, direction, least)
            else:
                second_edge = _vector(facets, facet, _SECOND_EDGE)
                distance = _intersect_flat(corner, edge, second_edge, origin, direction, kind == PLANE, least)
                cosine = _dot(direction, normal)
            if cosine > 0:  # of the two sides of a shell, the one that faces the ray wins
                distance = distance + ROUND_OFF if distance > ROUND_OFF else NO_HIT
            if distance < nearest:
                hit = facet if cosine <= 0 else BEHIND
                nearest = distance
        if stack_size == 0:
            return hit, nearest
        stack_size -= 1
        node = stack[stack_size]


@njit(cache=True, parallel=True, fastmath=True, error_model="numpy")
def cast(
    kind: int,
    boxes: Array,
    links: Array,
    leaves: Array,
    facets: Array,
    cells: Array,
    origins: Array,
    directions: Array,
    start_cells: Array,
) -> tuple[Array, Array]:
    """Return the facet that each ray hits, or ESCAPED or BEHIND, and the distance in lengths of its direction.

    The first arguments are those of a `Tree`. `origins` and `directions` are (rays, 3), and `start_cells` is (rays,).
    """
    count = len(origins)
    hits = np.empty(count, np.int64)
    distances = np.empty(count)
    for chunk in prange((count + RAYS_PER_CHUNK - 1) // RAYS_PER_CHUNK):
        stack = np.empty(DEEPEST + 1, np.int64)
        for ray in range(chunk * RAYS_PER_CHUNK, min((chunk + 1) * RAYS_PER_CHUNK, count)):
            origin = _vector(origins, ray, 0)
            direction = _vector(directions, ray, 0)
            hits[ray], distances[ray] = _trace(
                kind, boxes, links, leaves, facets, cells, origin, direction, start_cells[ray], stack
            )
    return hits, distances


@njit(cache=True, parallel=True, fastmath=True, error_model="numpy")
def diffuse(
    kind: int,
    facets: Array,
    cumulative_areas: Array,
    firsts: Array,
    sources: Array,
    indices: Array,
    points: Array,
    shifts: Array,
) -> tuple[Array, Array, Array]:
    """Sample rays that leave their sources evenly by area, in directions that follow Lambert's cosine law.

    Args:
        kind: SOLID, PLANE or REVOLVED.
        facets: The emitting facets, sorted by source, (facets, 12).
        cumulative_areas: The area of all the facets before each one, (facets + 1,).
        firsts: The first facet of each source, (sources + 1,).
        sources: The source of each ray, (rays,).
        indices: The row of `points` that each ray takes, (rays,).
        points: A low-discrepancy sequence of 32-bit integers, (points, 4).
        shifts: Each source's random digital shift of that sequence, (sources, 4).

    Returns:
        The facet that each ray leaves, (rays,), and its origin and direction, both (rays, 3).
    """
    count = len(sources)
    emitters = np.empty(count, np.int64)
    origins = np.empty((count, 3))
    directions = np.empty((count, 3))
    for ray in prange(count):
        source = sources[ray]
        index = indices[ray]
        # Of these four uniform numbers, a and b choose the direction, and u and v the origin.
        a = ((points[index, 0] ^ shifts[source, 0]) + 0.5) / 2**32
        b = ((points[index, 1] ^ shifts[source, 1]) + 0.5) / 2**32
        u = ((points[index, 2] ^ shifts[source, 2]) + 0.5) / 2**32
        v = ((points[index, 3] ^ shifts[source, 3]) + 0.5) / 2**32
        if kind == PLANE:  # two numbers are enough there
            u = b

        # A binary search finds the facet in which the share u of the source's area is reached.
        low = firsts[source]
        high = firsts[source + 1]
        area = cumulative_areas[low] + u * (cumulative_areas[high] - cumulative_areas[low])
        while high - low > 1:
            middle = (low + high) // 2
            if cumulative_areas[middle] <= area:
                low = middle
            else:
                high = middle
        facet = low
        facet_area = max(cumulative_areas[facet + 1] - cumulative_areas[facet], 1e-300)
        u = min(max((area - cumulative_areas[facet]) / facet_area, 1e-6), 1 - 1e-6)

        corner = _vector(facets, facet, _CORNER)
        edge = _vector(facets, facet, _FIRST_EDGE)
        normal = _vector(facets, facet, _NORMAL)
        if kind == SOLID:
            origin = _plus(corner, np.sqrt(u) * (1 - v), edge)
            origin = _plus(origin, np.sqrt(u) * v, _vector(facets, facet, _SECOND_EDGE))
        elif kind == PLANE:
            origin = _plus(corner, u, edge)
        else:  # the area grows with the radius
            start_radius = corner[0]
            end_radius = corner[0] + edge[0]
            radius = np.sqrt(start_radius**2 + u * (end_radius**2 - start_radius**2))
            origin = _plus(corner, u * (start_radius + end_radius) / (start_radius + radius), edge)

        if kind == PLANE:
            direction = _plus((0.0, 0.0, 0.0), 2 * np.sqrt(a * (1 - a)), normal)
            direction = _plus(direction, 2 * a - 1, (-normal[1], normal[0], 0.0))
        else:
            # No face is likely to lie at this threshold, so coplanar facets share their frame.
            tangent = _cross(normal, (0.0, 0.0, 1.0) if abs(normal[2]) < 0.8642 else (1.0, 0.0, 0.0))
            tangent_scale = np.sqrt(a / _dot(tangent, tangent))
            direction = _plus((0.0, 0.0, 0.0), np.sqrt(1 - a), normal)
            direction = _plus(direction, tangent_scale * np.cos(2 * np.pi * b), tangent)
            direction = _plus(direction, tangent_scale * np.sin(2 * np.pi * b), _cross(normal, tangent))

        emitters[ray] = facet
        for axis in range(3):
            origins[ray, axis] = origin[axis]
            directions[ray, axis] = direction[axis]
    return emitters, origins, directions
