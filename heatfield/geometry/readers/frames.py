"""Nastran's coordinate systems: rectangular, cylindrical and spherical, each defined in terms of others."""

from dataclasses import dataclass, field

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError

Located = tuple[int, list[float]]  # a coordinate system, and a point's coordinates in it
_DEEPEST = 100


@dataclass
class Frames:
    """A system has a kind (R, C or S) and three points: its origin, one on its z axis and one in its xz plane.

    Each point is given by coordinates, or by the number of one of the `grids`.
    """

    grids: dict[int, Located] = field(default_factory=dict)
    systems: dict[int, tuple[str, list[Located | int]]] = field(default_factory=dict)
    _axes: dict[int, tuple[Array, Array]] = field(default_factory=dict)

    def basic(self, system: int, points: Array, depth: int = 0) -> Array:
        """Points of a system, in the basic one."""
        if system == 0:
            return points
        if system not in self.systems:
            raise InputError(f"Coordinate system {system} is used, but no CORD1 or CORD2 card defines it.")
        if depth > _DEEPEST:
            raise InputError(f"Coordinate system {system} is defined in terms of itself.")
        if not np.all(np.abs(points) < 1e100):
            raise InputError(f"Some coordinates in system {system} are not finite numbers.")
        if system not in self._axes:
            self._axes[system] = self._origin_and_axes(system, depth)
        origin, axes = self._axes[system]
        return origin + _rectangular(self.systems[system][0], points) @ axes

    def _origin_and_axes(self, system: int, depth: int) -> tuple[Array, Array]:
        corners = []
        for point in self.systems[system][1]:
            if isinstance(point, int) and point not in self.grids:
                raise InputError(f"Coordinate system {system} uses GRID {point}, which is not defined.")
            reference, coordinates = self.grids[point] if isinstance(point, int) else point
            corners.append(self.basic(reference, np.array([coordinates]), depth + 1)[0])
        origin, on_z, in_xz = corners
        with np.errstate(all="ignore"):
            y = np.cross(on_z - origin, in_xz - origin)
            axes = np.array([np.cross(y, on_z - origin), y, on_z - origin])
            axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        if not np.isfinite(axes).all():
            raise InputError(f"The three points of coordinate system {system} lie on one line.")
        return origin, axes


def _rectangular(kind: str, points: Array) -> Array:
    if kind == "R":
        return points
    radius, theta, third = points[:, 0], np.radians(points[:, 1]), points[:, 2]
    if kind == "C":
        return np.column_stack([radius * np.cos(theta), radius * np.sin(theta), third])
    across, phi = radius * np.sin(theta), np.radians(third)
    return np.column_stack([across * np.cos(phi), across * np.sin(phi), radius * np.cos(theta)])
