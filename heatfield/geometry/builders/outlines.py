"""A polygon in the xy plane: whether it is a sound outline, and how far points lie within it."""

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError


def require_simple(corners: Array) -> None:
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3 or not np.isfinite(corners).all():
        raise InputError("A polygon is three or more corners, each of x and y.")
    sides = np.roll(corners, -1, axis=0) - corners
    if not np.linalg.norm(sides, axis=1).all():
        raise InputError("Two corners of the polygon are in the same place. Do not repeat the first at the end.")
    # Two sides cross if each has the other's ends on its left and on its right.
    starts = _cross(sides[:, None], corners[None] - corners[:, None])
    straddles = starts * np.roll(starts, -1, axis=1) < 0
    if np.any(straddles & straddles.T) or not _cross(corners, sides).sum():
        raise InputError("The polygon crosses itself, or has no area. List its corners in order round it.")


def depths_within(corners: Array, points: Array) -> Array:
    """The distance of (n, 2) points from the outline; negative outside it."""
    distances, is_inside = np.full(len(points), np.inf), np.zeros(len(points), bool)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        side, arms = end - start, points - start
        along = np.clip(arms @ side / (side @ side), 0, 1)
        distances = np.minimum(distances, np.linalg.norm(arms - along[:, None] * side, axis=1))
        # A ray along +x crosses an odd number of sides from within.
        is_level = (points[:, 1] >= start[1]) != (points[:, 1] >= end[1])
        is_inside ^= is_level & (_cross(side, arms) * side[1] > 0)
    return np.where(is_inside, distances, -distances)


def _cross(first: Array, second: Array) -> Array:
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])
