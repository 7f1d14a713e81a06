"""Where to look from, and what to cut away, so that the hot spot shows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.results.pictures.rendering import edges_of, surface_of

# Material that is nearer to the hot spot than this share of the body's size does not count as hiding it.
OCCLUSION_DISTANCE = 0.02
# The body is cut open if its surface stays below the maximum by more than this share of the field's range.
SURFACE_TOLERANCE = 0.03


@dataclass(frozen=True, kw_only=True)
class Cutaway:
    """A surface on which the hot spot can be seen, and the direction to see it from."""

    surface: Any
    outline: Any
    eye: Array  # the direction from the body to the camera
    hot_spot: Array  # a point at which the field has its `highest` value
    highest: float
    is_cut: bool


def hottest_point(grid: Any, quantity: str) -> Array:
    points = grid.points if quantity in grid.point_data else grid.cell_centers().points
    return np.array(points[np.argmax(grid[quantity])], float)


def eye_towards(grid: Any, point: Array) -> Array:
    """Return a direction to look from: above the body, and on the side where the point lies."""
    sides = np.where(point - grid.center < -0.25 * np.ptp(grid.points, axis=0), -1, 1)
    return np.append(sides[:2], 1) * [1.0, 1.4, 0.9]


def cutaway_of(grid: Any, quantity: str) -> Cutaway:
    """Show the whole body if its hot spot can be seen. Otherwise remove the quarter in front of the hot spot."""
    hot_spot = hottest_point(grid, quantity)
    highest = float(grid[quantity].max())
    exterior = surface_of(grid)
    eye = eye_towards(grid, hot_spot)
    towards = eye / np.linalg.norm(eye) * grid.length
    obstacles, _ = exterior.ray_trace(hot_spot + OCCLUSION_DISTANCE * towards, hot_spot + 2 * towards)
    is_buried = highest - exterior[quantity].max() > SURFACE_TOLERANCE * np.ptp(grid[quantity])
    is_cut = bool(len(obstacles) > 0 or is_buried)
    surface = exterior
    if is_cut:
        origin = hot_spot + 1e-5 * towards  # the offset keeps the cuts off the faces of elements
        x_plane, y_plane = ({"normal": np.sign(eye) * axis, "origin": origin} for axis in np.eye(3)[:2])
        volume = grid.triangulate() if quantity in grid.point_data else grid
        remains = [exterior.clip(**x_plane), exterior.clip(**x_plane, invert=False).clip(**y_plane)]
        cut_faces = []
        for plane, other_plane in ((x_plane, y_plane), (y_plane, x_plane)):
            section = volume.slice(**plane)
            if section.n_cells:
                cut_faces.append(section.clip(**other_plane, invert=False))
        first, *others = [piece for piece in remains if piece.n_cells] or [exterior]
        exterior = first.append_polydata(*others)
        surface = exterior.append_polydata(*(face for face in cut_faces if face.n_cells))
    # The triangles of a cut need not match their neighbours', so the outline is not taken from them.
    outline = edges_of(exterior)
    return Cutaway(surface=surface, outline=outline, eye=eye, hot_spot=hot_spot, highest=highest, is_cut=is_cut)
