"""Ray casting kernels, in double precision, for a scene of unit size.

A facet is a row of a corner, two edges and its outward normal. In the PLANE it is a segment of endless depth, and when
REVOLVED it is the cone that such a segment sweeps about y. Neither has a second edge.
"""

from typing import NamedTuple

import numpy as np
from numba import njit, prange

from heatfield.arrays import Array
from heatfield.geometry.surfaces.hierarchy import DEEPEST

SOLID, PLANE, REVOLVED = 0, 1, 2
ESCAPED, BEHIND = -1, -2  # in place of a facet: the ray met nothing, or met a facet from inside the solid
TOUCH = 1e-8  # distances below this are round-off
FAR = 1e30
CHUNK = 256

Vector = tuple[float, float, float]
kernel = njit(cache=True, fastmath=True, error_model="numpy")
inlined = njit(cache=True, fastmath=True, error_model="numpy", inline="always")


class Tree(NamedTuple):
    """`leaves` names the facet of each primitive, and `cells` the cell of each facet."""

    space: int
    boxes: Array
    links: Array
    leaves: Array
    facets: Array
    cells: Array


@inlined
def _row(table: Array, row: int, first: int) -> Vector:
    return table[row, first], table[row, first + 1], table[row, first + 2]


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _plus(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def _meet_flat(
    corner: Vector, first: Vector, second: Vector, origin: Vector, way: Vector, is_strip: bool, least: float
) -> float:
    """The distance to a triangle, after Möller and Trumbore, or to an endless strip."""
    across, offset = _cross(way, second), _plus(origin, -1.0, corner)
    determinant = _dot(first, across)
    if abs(determinant) < 1e-30:
        return FAR
    scale = 1 / determinant
    u = _dot(offset, across) * scale
    if u < -TOUCH or u > 1 + TOUCH:
        return FAR
    turned = _cross(offset, first)
    v, distance = _dot(way, turned) * scale, _dot(second, turned) * scale
    return distance if distance > least and (is_strip or (v >= -TOUCH and u + v <= 1 + TOUCH)) else FAR


@kernel
def _meet_cone(
    corner: Vector, edge: Vector, normal: Vector, origin: Vector, way: Vector, least: float
) -> tuple[float, float]:
    """The distance, and the way's component along the normal there. The cone is n_r·r = k − m·t along the ray."""
    k, m, slope = _dot(normal, corner) - normal[1] * origin[1], normal[1] * way[1], normal[0] ** 2
    oo, ow, ww = origin[0] ** 2 + origin[2] ** 2, origin[0] * way[0] + origin[2] * way[2], way[0] ** 2 + way[2] ** 2
    # Expanded, so that nothing cancels where the cone is nearly a flat ring.
    discriminant = slope * (slope * (ow * ow - ww * oo) + 2 * ow * k * m + ww * k * k + m * m * oo)
    if discriminant < -1e-28:
        return FAR, 0.0
    a, b, root = slope * ww - m * m, slope * ow + k * m, np.sqrt(max(discriminant, 0.0))
    q = -(b + root) if b > 0 else root - b
    nearest, along = FAR, 0.0
    for distance in (q / a if a else FAR, (slope * oo - k * k) / q if q else FAR):
        if least < distance < nearest:
            point = _plus(origin, distance, way)
            radius = np.sqrt(point[0] ** 2 + point[2] ** 2)
            offset = _plus((radius, point[1], 0.0), -1.0, corner)
            if abs(_dot(offset, normal)) < 10 * TOUCH and -TOUCH <= _dot(offset, edge) / _dot(edge, edge) <= 1 + TOUCH:
                nearest, along = distance, normal[0] * (ow + ww * distance) / max(radius, TOUCH) + m
    return nearest, along


@inlined
def _enter(boxes: Array, node: int, origin: Vector, inverse: Vector, limit: float) -> float:
    near, far = -TOUCH, limit
    for axis in range(3):
        low, high = (
            (boxes[node, axis] - origin[axis]) * inverse[axis],
            (boxes[node, axis + 3] - origin[axis]) * inverse[axis],
        )
        near, far = max(near, min(low, high)), min(far, max(low, high))
    return near if near <= far else FAR


@inlined
def _reciprocal(value: float) -> float:
    return 1 / value if abs(value) > 1e-20 else 1e20


@inlined
def _trace(
    space: int,
    boxes: Array,
    links: Array,
    leaves: Array,
    facets: Array,
    cells: Array,
    origin: Vector,
    way: Vector,
    cell: int,
    stack: Array,
) -> tuple[int, float]:
    """The first facet on a ray that starts on `cell`, and the distance to it."""
    inverse = _reciprocal(way[0]), _reciprocal(way[1]), _reciprocal(way[2])
    found, nearest, node, waiting = ESCAPED, FAR / 2, 0, 0
    while True:
        first, count = links[node, 0], links[node, 1]
        if count == 0:
            one, other = (
                _enter(boxes, first, origin, inverse, nearest),
                _enter(boxes, first + 1, origin, inverse, nearest),
            )
            if min(one, other) < FAR:
                node = first + (other < one)
                if max(one, other) < FAR:
                    stack[waiting] = first + (other >= one)
                    waiting += 1
                continue
        for leaf in range(first, first + count):
            facet = leaves[leaf]
            corner, edge, normal = _row(facets, facet, 0), _row(facets, facet, 3), _row(facets, facet, 9)
            least = TOUCH if cells[facet] == cell else -TOUCH  # another body may lie flush against this one
            if space == REVOLVED:
                distance, along = _meet_cone(corner, edge, normal, origin, way, least)
            else:
                distance = _meet_flat(corner, edge, _row(facets, facet, 6), origin, way, space == PLANE, least)
                along = _dot(way, normal)
            if along > 0:  # of the two sides of a shell, the front wins
                distance = distance + TOUCH if distance > TOUCH else FAR
            if distance < nearest:
                found, nearest = facet if along <= 0 else BEHIND, distance
        if waiting == 0:
            return found, nearest
        waiting -= 1
        node = stack[waiting]


@njit(cache=True, parallel=True, fastmath=True, error_model="numpy")
def cast(
    space: int,
    boxes: Array,
    links: Array,
    leaves: Array,
    facets: Array,
    cells: Array,
    origins: Array,
    ways: Array,
    starts: Array,
) -> tuple[Array, Array]:
    """For each ray from the cell `starts` names: the facet that it meets, and how many of its `ways` away."""
    met, distances = np.empty(len(origins), np.int64), np.empty(len(origins))
    for chunk in prange((len(origins) + CHUNK - 1) // CHUNK):
        stack = np.empty(DEEPEST + 1, np.int64)
        for ray in range(chunk * CHUNK, min((chunk + 1) * CHUNK, len(origins))):
            origin, way = _row(origins, ray, 0), _row(ways, ray, 0)
            met[ray], distances[ray] = _trace(
                space, boxes, links, leaves, facets, cells, origin, way, starts[ray], stack
            )
    return met, distances


@njit(cache=True, parallel=True, fastmath=True, error_model="numpy")
def diffuse(
    space: int,
    facets: Array,
    totals: Array,
    firsts: Array,
    sources: Array,
    indices: Array,
    points: Array,
    shifts: Array,
) -> tuple[Array, Array, Array]:
    """Rays that leave evenly, by Lambert's law: the facet, origin and way of each.

    Source s has the facets from firsts[s], whose areas add up as `totals`. A ray is the point `indices` of a
    low-discrepancy sequence of 32-bit integers, scrambled by its source's `shifts`.
    """
    count = len(sources)
    chosen, origins, ways = np.empty(count, np.int64), np.empty((count, 3)), np.empty((count, 3))
    for ray in prange(count):
        source, index = sources[ray], indices[ray]
        a, b = (
            ((points[index, 0] ^ shifts[source, 0]) + 0.5) / 2**32,
            ((points[index, 1] ^ shifts[source, 1]) + 0.5) / 2**32,
        )
        u, v = (
            ((points[index, 2] ^ shifts[source, 2]) + 0.5) / 2**32,
            ((points[index, 3] ^ shifts[source, 3]) + 0.5) / 2**32,
        )
        if space == PLANE:
            u = b
        low, high = firsts[source], firsts[source + 1]
        u = totals[low] + u * (totals[high] - totals[low])
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if totals[middle] <= u else (low, middle)
        u = min(max((u - totals[low]) / max(totals[low + 1] - totals[low], 1e-300), 1e-6), 1 - 1e-6)
        corner, edge, normal = _row(facets, low, 0), _row(facets, low, 3), _row(facets, low, 9)
        if space == SOLID:
            origin = _plus(_plus(corner, np.sqrt(u) * (1 - v), edge), np.sqrt(u) * v, _row(facets, low, 6))
        elif space == PLANE:
            origin = _plus(corner, u, edge)
        else:  # the area grows with the radius
            near, far = corner[0], corner[0] + edge[0]
            origin = _plus(corner, u * (near + far) / (near + np.sqrt(near**2 + u * (far**2 - near**2))), edge)
        if space == PLANE:
            way = _plus(
                _plus((0.0, 0.0, 0.0), 2 * np.sqrt(a * (1 - a)), normal), 2 * a - 1, (-normal[1], normal[0], 0.0)
            )
        else:
            # No face is likely to lie at this threshold, so coplanar facets share their frame.
            side = _cross(normal, (0.0, 0.0, 1.0) if abs(normal[2]) < 0.8642 else (1.0, 0.0, 0.0))
            reach = np.sqrt(a / _dot(side, side))
            way = _plus((0.0, 0.0, 0.0), np.sqrt(1 - a), normal)
            way = _plus(
                _plus(way, reach * np.cos(2 * np.pi * b), side), reach * np.sin(2 * np.pi * b), _cross(normal, side)
            )
        chosen[ray] = low
        for axis in range(3):
            origins[ray, axis], ways[ray, axis] = origin[axis], way[axis]
    return chosen, origins, ways
