"""The grid, cut further along the sides of boxes, so that each of its parts is wholly in or out of every box."""

from collections.abc import Iterable

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.grid import Grid, along

SLACK = 1e-6  # a box's side this near to a face, as a share of the narrowest cell, lies on it


class Subgrid:
    """`parts` is the finer grid. `cells` holds, for each direction, the cell that each layer of parts lies in."""

    def __init__(self, grid: Grid, boxes: Iterable[Array]) -> None:
        self.grid, self._slack = grid, SLACK * min(np.diff(faces).min() for faces in grid.faces)
        edges = grid.faces[: grid.dimension]
        for box in boxes:
            edges = [self._with_cuts(own, box[:, axis]) for axis, own in enumerate(edges)]
        self.parts = Grid(edges, grid.area)
        self.cells = [np.searchsorted(f, c) - 1 for f, c in zip(grid.faces, self.parts.centres, strict=True)]

    def _with_cuts(self, edges: Array, cuts: Array) -> Array:
        for cut in cuts:
            if edges[0] < cut < edges[-1] and np.abs(edges - cut).min() > self._slack:
                edges = np.union1d(edges, cut)
        return edges

    def inside(self, box: Array, side: tuple[int, bool] | None = None) -> Array:
        """Which parts lie in the box; or which of their faces on one `side`, an axis and whether it is the upper."""
        found = np.ones((1, 1, 1), bool)
        for axis, faces in enumerate(self.parts.faces):
            lower, upper = faces[:-1], faces[1:]
            if side and axis == side[0]:
                lower = upper = faces[-1:] if side[1] else faces[:1]
            elif axis >= self.grid.dimension:
                lower = upper = np.zeros(1)
            found = found & along(axis, (lower >= box[0, axis] - self._slack) & (upper <= box[1, axis] + self._slack))
        return found

    def summed(self, values: Array, axes: Iterable[int] = range(3), add: np.ufunc = np.add) -> Array:
        """From parts to cells, along the given axes."""
        for axis in axes:
            if self.parts.shape[axis] > self.grid.shape[axis]:
                values = add.reduceat(values, np.searchsorted(self.cells[axis], range(self.grid.shape[axis])), axis)
        return values

    def spread(self, values: Array) -> Array:
        """From cells to parts."""
        return values if self.parts.shape == self.grid.shape else values[np.ix_(*self.cells)]
