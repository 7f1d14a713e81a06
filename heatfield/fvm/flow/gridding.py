"""Grids whose lines fall on the faces of boxes."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.fvm.flow.problem import Boundary, Region
from heatfield.fvm.grid import Grid
from heatfield.fvm.sides import boxes_in

SKETCH_CELLS = 8
SAME = 1e-7  # of the grid's length: lines that are closer are one


def lines_of(boundaries: Mapping[str, Boundary], regions: Mapping[str, Region], dimension: int) -> list[Array]:
    """For each axis, where a region or a boundary begins or ends."""
    boxes = [box for each in boundaries.values() if each.where is not None for box in boxes_in(each.where)]
    boxes += [box for region in regions.values() for shape in region.shapes for own in shape for box in own]
    found = [joined([box[:, axis] for box in boxes], float) for axis in range(dimension)]
    return [np.unique(each[np.isfinite(each)]) for each in found]


def stretches(faces: Array, lines: Array) -> Array:
    """The ends of the grid, and the lines between them."""
    slack = SAME * np.ptp(faces)
    inner = lines[(lines > faces[0] + slack) & (lines < faces[-1] - slack)]
    return np.concatenate([faces[:1], inner[np.diff(inner, prepend=-np.inf) > slack], faces[-1:]])


def fitted(grid: Grid, lines: Sequence[Array]) -> Grid:
    """Much the same cells, moved a little to meet the lines. Between two lines there is at least one."""
    edges = []
    for faces, own in zip(grid.faces, lines, strict=False):
        ends, numbers = stretches(faces, own), np.arange(len(faces))
        at = np.interp(ends, faces, numbers)
        pieces = [faces[:1]]
        for (low, high), end in zip(itertools.pairwise(at), ends[1:], strict=True):
            inner = np.linspace(low, high, max(round(high - low), 1) + 1)[1:-1]
            pieces += [np.interp(inner, numbers, faces), np.array([end])]
        edges.append(np.concatenate(pieces))
    return Grid(edges)


def sketch_grid(grid: Grid, lines: Sequence[Array]) -> Grid:
    """A few cells over the same box, to look at a problem with."""
    return fitted(Grid([np.linspace(own[0], own[-1], SKETCH_CELLS + 1) for own in grid.faces[: grid.dimension]]), lines)
