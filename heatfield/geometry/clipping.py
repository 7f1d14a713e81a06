"""Clip simplices of any dimension against convex sets, by binary space partitioning.

A simplex is a row of corners. A convex set is a row of planes (a, b, c, d): a point is inside where every level
ax + by + cz + d is negative. Planes are scaled so that a level within ±1 counts as on the plane.
"""

import itertools
import math

import numpy as np

from heatfield.arrays import Array

NO_PLANE = (0.0, 0.0, 0.0, -2.0)  # everything is inside it
_ROUND_OFF = 64 * np.finfo(float).eps


def measures(corners: Array) -> Array:
    """Lengths, areas or volumes."""
    edges = corners[:, 1:] - corners[:, :1]
    count = edges.shape[1]
    spanned = edges[:, 0] if count == 1 else np.cross(edges[:, 0], edges[:, 1])
    size = np.abs(np.sum(spanned * edges[:, 2], axis=1)) if count == 3 else np.linalg.norm(spanned, axis=1)
    return size / math.factorial(count)


def matches(keys: Array, others: Array) -> tuple[Array, Array]:
    """Every pair of an index into `keys` and one into `others` at which the two are equal, in the keys' order."""
    order = np.argsort(others, kind="stable")
    first, last = (np.searchsorted(others, keys, side, order) for side in ("left", "right"))
    counts = last - first
    own = np.repeat(np.arange(len(keys)), counts)
    return own, order[np.arange(len(own)) + np.repeat(last - np.cumsum(counts), counts)]


def clip(corners: Array, targets: Array, planes: Array) -> tuple[Array, Array, Array]:
    """Divide the simplices into ones that lie in any of their convex sets and ones that lie in none.

    The set `planes[i]` applies to the simplex `targets[i]`. Returns the corners of the new simplices, the
    simplex that each came from, and whether it is inside.
    """
    edges = np.array(list(itertools.combinations(range(corners.shape[1]), 2)))
    # In a random order, k sets on one simplex take about log k rounds; in a row they could take k.
    sets = np.random.default_rng(0).permutation(len(targets))
    targets, sources = targets[sets], np.arange(len(corners))
    done = []
    while True:
        levels = _levels(corners[targets], planes[sets])
        above, below = levels.max(axis=2) > 0, levels.min(axis=2) < 0
        inside = np.zeros(len(corners), bool)
        inside[targets[~above.any(axis=1)]] = True
        crossing = np.flatnonzero(~(above & ~below).any(axis=1) & ~inside[targets])
        split, first, halves = np.unique(targets[crossing], return_index=True, return_inverse=True)
        settled = np.ones(len(corners), bool)
        settled[split] = False
        done.append((corners[settled], sources[settled], inside[settled]))
        if not len(split):
            corners, sources, inside = map(np.concatenate, zip(*done, strict=True))
            return corners, sources, inside
        chosen = crossing[first]
        corners = _bisected(corners[split], levels[chosen, above[chosen].argmax(axis=1)], edges)
        sources = np.tile(sources[split], 2)
        targets, sets = np.concatenate([halves, halves + len(split)]), np.tile(sets[crossing], 2)


def _levels(corners: Array, planes: Array) -> Array:
    """By simplex, plane and corner; zero on the plane."""
    levels = planes[:, :, :3] @ corners.swapaxes(1, 2) + planes[:, :, 3:]
    noise = _ROUND_OFF * (np.abs(planes[:, :, :3]) @ np.abs(corners[:, 0, :, None]))
    return np.where(np.abs(levels) > np.maximum(noise, 1.0), levels, 0.0)


def _bisected(corners: Array, levels: Array, edges: Array) -> Array:
    """Split each simplex where the plane crosses one of its edges: all first parts, then all second parts."""
    rows = np.arange(len(corners))
    start, end = edges[(levels[:, edges].prod(axis=2) < 0).argmax(axis=1)].T
    share = levels[rows, start] / (levels[rows, start] - levels[rows, end])
    crossing = corners[rows, start] + share[:, None] * (corners[rows, end] - corners[rows, start])
    first, second = corners.copy(), corners.copy()
    first[rows, end] = second[rows, start] = crossing
    return np.concatenate([first, second])
