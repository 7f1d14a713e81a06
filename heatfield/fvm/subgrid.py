"""The grid, cut further along the sides of boxes, so that each of its parts is wholly in or out of every box."""

from collections.abc import Iterable

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.grid import Grid, along

SLACK = 1e-6  # a box's side this near to a face, as a share of the narrowest cell, lies on it


class Subgrid:
    """A grid and its subdivision `parts`. For each axis, `cells` gives the cell that each layer of parts lies in."""

    def __init__(self, grid: Grid, boxes: Iterable[Array]) -> None:
        self.grid = grid
        self._slack = SLACK * min(np.diff(faces).min() for faces in grid.faces)
        edges = grid.faces[: grid.dimension]
        for box in boxes:
            edges = [self._with_cuts(positions, box[:, axis]) for axis, positions in enumerate(edges)]
        self.parts = Grid(edges, grid.area)
        pairs = zip(grid.faces, self.parts.centres, strict=True)
        self.cells = [np.searchsorted(faces, centres) - 1 for faces, centres in pairs]

    def _with_cuts(self, edges: Array, cuts: Array) -> Array:
        for cut in cuts:
            if edges[0] < cut < edges[-1] and np.abs(edges - cut).min() > self._slack:
                edges = np.union1d(edges, cut)
        return edges

    def inside(self, box: Array, side: tuple[int, bool] | None = None) -> Array:
        """Return the mask of the parts that lie in the box or, given a `side`, of their faces on that side.

        A side is an axis, and whether it is the upper end.
        """
        mask = np.ones((1, 1, 1), bool)
        for axis, faces in enumerate(self.parts.faces):
            lower = faces[:-1]
            upper = faces[1:]
            if side and axis == side[0]:
                lower = upper = faces[-1:] if side[1] else faces[:1]
            elif axis >= self.grid.dimension:
                lower = upper = np.zeros(1)
            mask = mask & along(axis, (lower >= box[0, axis] - self._slack) & (upper <= box[1, axis] + self._slack))
        return mask

    def summed(self, values: Array, axes: Iterable[int] = range(3), add: np.ufunc = np.add) -> Array:
        """Sum values on the parts into the cells, along the given axes."""
        for axis in axes:
            if self.parts.shape[axis] > self.grid.shape[axis]:
                values = add.reduceat(values, np.searchsorted(self.cells[axis], range(self.grid.shape[axis])), axis)
        return values

    def spread(self, values: Array) -> Array:
        """Copy each cell's value to its parts."""
        return values if self.parts.shape == self.grid.shape else values[np.ix_(*self.cells)]
