"""Check that a polygon in the xy plane is simple, and find the signed distance of points from its outline."""

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError


def require_simple(corners: Array) -> None:
    """Raise an error unless the (n, 2) corners make a polygon that has an area and does not cross itself."""
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3 or not np.isfinite(corners).all():
        raise InputError("A polygon is three or more corners, each of x and y.")
    sides = np.roll(corners, -1, axis=0) - corners
    if not np.linalg.norm(sides, axis=1).all():
        raise InputError("Two corners of the polygon are in the same place. Do not repeat the first at the end.")
    # Two sides cross if each has the other's ends on its left and on its right.
    offsets = _cross(sides[:, None], corners[None] - corners[:, None])  # positive if corner j is left of side i
    straddles = offsets * np.roll(offsets, -1, axis=1) < 0
    twice_area = _cross(corners, sides).sum()
    if np.any(straddles & straddles.T) or twice_area == 0:
        raise InputError("The polygon crosses itself, or has no area. List its corners in order round it.")


def depths_within(corners: Array, points: Array) -> Array:
    """Return the distance of (n, 2) points from the outline. It is negative outside the polygon."""
    distances = np.full(len(points), np.inf)
    is_inside = np.zeros(len(points), bool)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        side = end - start
        from_start = points - start
        along = np.clip(from_start @ side / (side @ side), 0, 1)
        distances = np.minimum(distances, np.linalg.norm(from_start - along[:, None] * side, axis=1))
        # From a point inside, a ray along +x crosses an odd number of sides.
        is_level = (points[:, 1] >= start[1]) != (points[:, 1] >= end[1])
        is_inside ^= is_level & (_cross(side, from_start) * side[1] > 0)
    return np.where(is_inside, distances, -distances)


def _cross(first: Array, second: Array) -> Array:
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])
