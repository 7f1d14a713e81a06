"""Clip simplices of any dimension against convex sets, by binary space partitioning.

A simplex is a row of corners. A convex set is a row of planes (a, b, c, d): a point is inside where every level
ax + by + cz + d is negative. Planes are scaled so that a level within ±1 counts as on the plane.
"""

import math

import numpy as np
from numba import njit

from heatfield.arrays import Array

NO_PLANE = (0.0, 0.0, 0.0, -2.0)  # everything is inside it
_WITHIN = -1
_OUTSIDE = -2
_ROUND_OFF = 64 * np.finfo(float).eps


def measures(corners: Array) -> Array:
    """Return the lengths, areas or volumes of the simplices with these `corners` (simplices, corners, 3)."""
    edges = corners[:, 1:] - corners[:, :1]
    count = edges.shape[1]
    spanned = edges[:, 0] if count == 1 else np.cross(edges[:, 0], edges[:, 1])
    if count == 3:
        return np.abs(np.sum(spanned * edges[:, 2], axis=1)) / math.factorial(count)
    return np.linalg.norm(spanned, axis=1) / math.factorial(count)


def matches(keys: Array, others: Array) -> tuple[Array, Array]:
    """Return all pairs of an index into `keys` and one into `others` with equal values, in the order of `keys`."""
    order = np.argsort(others, kind="stable")
    first = np.searchsorted(others, keys, "left", order)
    last = np.searchsorted(others, keys, "right", order)
    counts = last - first
    key_indices = np.repeat(np.arange(len(keys)), counts)
    return key_indices, order[np.arange(len(key_indices)) + np.repeat(last - np.cumsum(counts), counts)]


def clip(corners: Array, targets: Array, planes: Array) -> tuple[Array, Array, Array]:
    """Divide the simplices into ones that lie in any of their convex sets and ones that lie in none.

    `corners` has the shape (simplices, corners, 3), and `planes` (sets, planes, 4). The set `planes[i]` applies to the
    simplex `targets[i]`. Return the corners of the new simplices, the simplex that each came from, and whether each is
    inside.
    """
    # In a random order, k sets on one simplex take about log k levels; in a row they could take k.
    shuffled = np.random.default_rng(0).permutation(len(targets))
    sets = shuffled[np.argsort(targets[shuffled], kind="stable")]
    firsts = np.searchsorted(targets[sets], np.arange(len(corners) + 1))
    if not len(targets):
        return corners, np.arange(len(corners)), np.zeros(len(corners), bool)
    return _partition(np.array(corners, float, order="C"), firsts, sets, np.array(planes, float, order="C"))


@njit(cache=True)
def _partition(corners: Array, firsts: Array, sets: Array, planes: Array) -> tuple[Array, Array, Array]:
    """Bisect each simplex depth first. The convex sets of simplex s are `sets[firsts[s] : firsts[s + 1]]`."""
    count = corners.shape[1]
    pieces = [corners[0]]
    sources = [0]
    is_inside = [False]
    levels = np.empty(count)
    for source in range(len(corners)):
        waiting = [(corners[source], sets[firsts[source] : firsts[source + 1]])]
        while waiting:
            simplex, candidates = waiting.pop()
            crossing = np.empty(len(candidates), np.int64)
            crossing_count = 0
            cutting_plane = -1
            is_within = False
            for candidate in candidates:
                plane = _first_crossing_plane(simplex, planes[candidate], levels)
                if plane == _WITHIN:
                    is_within = True
                    break
                if plane != _OUTSIDE:
                    if not crossing_count:
                        cutting_plane = plane
                    crossing[crossing_count] = candidate
                    crossing_count += 1
            if is_within or not crossing_count:
                pieces.append(simplex)
                sources.append(source)
                is_inside.append(is_within)
                continue
            _set_levels(simplex, planes[crossing[0], cutting_plane], levels)
            first, second = _bisected(simplex, levels)
            waiting.append((first, crossing[:crossing_count]))
            waiting.append((second, crossing[:crossing_count]))
    # The first entry of each list only gave it its type.
    result = np.empty((len(pieces) - 1, count, 3))
    for index in range(len(result)):
        for corner in range(count):
            for axis in range(3):
                result[index, corner, axis] = pieces[index + 1][corner, axis]
    return result, np.array(sources)[1:], np.array(is_inside)[1:]


@njit(cache=True)
def _first_crossing_plane(simplex: Array, planes: Array, levels: Array) -> int:
    """Return the first plane that crosses the simplex, or _OUTSIDE or _WITHIN if the convex set misses or holds it.

    `levels` is a work array.
    """
    first = _WITHIN
    for plane in range(len(planes)):
        is_above, is_below = _set_levels(simplex, planes[plane], levels)
        if is_above and not is_below:
            return _OUTSIDE
        if is_above and first == _WITHIN:
            first = plane
    return first


@njit(cache=True)
def _set_levels(simplex: Array, plane: Array, levels: Array) -> tuple[bool, bool]:
    """Set each corner's level, with 0 on the plane. Return whether any corner is above it, and whether any is below."""
    noise = _ROUND_OFF * (abs(plane[0] * simplex[0, 0]) + abs(plane[1] * simplex[0, 1]) + abs(plane[2] * simplex[0, 2]))
    is_above = False
    is_below = False
    for corner in range(len(levels)):
        level = plane[0] * simplex[corner, 0] + plane[1] * simplex[corner, 1] + plane[2] * simplex[corner, 2] + plane[3]
        levels[corner] = level if abs(level) > max(noise, 1.0) else 0.0
        is_above |= levels[corner] > 0
        is_below |= levels[corner] < 0
    return is_above, is_below


@njit(cache=True)
def _bisected(simplex: Array, levels: Array) -> tuple[Array, Array]:
    """Split the simplex in two at a point where the plane crosses one of its edges."""
    first = simplex.copy()
    second = simplex.copy()
    for start in range(len(levels)):
        for end in range(start + 1, len(levels)):
            if levels[start] * levels[end] < 0:
                share = levels[start] / (levels[start] - levels[end])
                for axis in range(3):
                    crossing = simplex[start, axis] + share * (simplex[end, axis] - simplex[start, axis])
                    first[end, axis] = crossing
                    second[start, axis] = crossing
                return first, second
    return first, second
