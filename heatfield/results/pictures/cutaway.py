"""Where to look from, and what to cut away, so that the hot spot shows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.results.pictures.rendering import edges_of, surface_of

NEAR = 0.02  # of the body's size: what lies this close before the hot spot does not hide it
SHOWN = 0.03  # of the range: a visible place this nearly as hot needs no cutting


@dataclass(frozen=True, kw_only=True)
class Sight:
    """`eye` points towards the eye. `hot_spot` is a place where the field has its `highest` value."""

    surface: Any
    outline: Any
    eye: Array
    hot_spot: Array
    highest: float
    is_cut: bool


def hottest_place(grid: Any, quantity: str) -> Array:
    places = grid.points if quantity in grid.point_data else grid.cell_centers().points
    return np.array(places[np.argmax(grid[quantity])], float)


def eye_towards(grid: Any, place: Array) -> Array:
    """From above, and from the side that the place is on."""
    sides = np.where(place - grid.center < -0.25 * np.ptp(grid.points, axis=0), -1, 1)
    return np.append(sides[:2], 1) * [1.0, 1.4, 0.9]


def sight_of(grid: Any, quantity: str) -> Sight:
    """The whole body if its hot spot can be seen; otherwise without the quarter that lies before that."""
    spot, surface = hottest_place(grid, quantity), surface_of(grid)
    skin = surface
    eye, highest = eye_towards(grid, spot), float(grid[quantity].max())
    towards = eye / np.linalg.norm(eye) * grid.length
    is_hidden = len(surface.ray_trace(spot + NEAR * towards, spot + 2 * towards)[0]) > 0
    if is_cut := bool(is_hidden or highest - surface[quantity].max() > SHOWN * np.ptp(grid[quantity])):
        # Hair's breadths keep the cuts off the faces of elements.
        along_x, along_y = ({"normal": np.sign(eye) * axis, "origin": spot + 1e-5 * towards} for axis in np.eye(3)[:2])
        simple = grid.triangulate() if quantity in grid.point_data else grid
        behind = [surface.clip(**along_x), surface.clip(**along_x, invert=False).clip(**along_y)]
        cuts = [simple.slice(**one) for one in (along_x, along_y)]
        faces = [
            cut.clip(**other, invert=False) for cut, other in zip(cuts, (along_y, along_x), strict=True) if cut.n_cells
        ]
        first, *others = [piece for piece in behind if piece.n_cells] or [surface]
        skin = first.append_polydata(*others)
        surface = skin.append_polydata(*(face for face in faces if face.n_cells))
    # The triangles of a cut need not match their neighbours', so the outline is not taken from them.
    return Sight(surface=surface, outline=edges_of(skin), eye=eye, hot_spot=spot, highest=highest, is_cut=is_cut)
