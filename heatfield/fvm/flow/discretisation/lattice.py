"""A grid's cells with ghosts around them, as flat arrays.

A ghost has no width, and holds a boundary's value. The face square to an axis has the number of the cell after it, and
the velocity across it lives there (Harlow and Welch).
"""

import functools

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.grid import Grid, along
from heatfield.fvm.schemes import quick

BEFORE, AFTER = 1, 2  # layers of ghosts; the last face needs a neighbour too


class Lattice:
    def __init__(self, grid: Grid, axisymmetric: bool) -> None:
        self.grid, self.axisymmetric, self.axes = grid, axisymmetric, range(grid.dimension)
        self._margins = [(BEFORE, AFTER) if axis in self.axes else (0, 0) for axis in range(3)]
        self.widths = [np.pad(np.diff(faces), margin) for faces, margin in zip(grid.faces, self._margins, strict=True)]
        self.faces = [faces[0] + np.cumsum(w) - w for faces, w in zip(grid.faces, self.widths, strict=True)]
        self.centres = [faces + widths / 2 for faces, widths in zip(self.faces, self.widths, strict=True)]
        self.shape = len(self.widths[0]), len(self.widths[1]), len(self.widths[2])
        self.size, self.strides = int(np.prod(self.shape)), (self.shape[1] * self.shape[2], self.shape[2], 1)
        self.inner = tuple(slice(low, low + count) for (low, _), count in zip(self._margins, grid.shape, strict=True))

    @property
    def length(self) -> float:
        """Of the longest side."""
        return max(float(np.ptp(self.faces[axis])) for axis in self.axes)

    def flat(self, values: Array) -> Array:
        """Of values that broadcast to the lattice."""
        return np.broadcast_to(values, self.shape).ravel()

    def along(self, axis: int, values: Array) -> Array:
        return self.flat(along(axis, values))

    def padded(self, cells: Array, fill: float = 0) -> Array:
        return np.pad(np.broadcast_to(cells, self.grid.shape), self._margins, constant_values=fill).ravel()

    def cells(self, values: Array) -> Array:
        """A view without the ghosts, in the grid's shape."""
        return values.reshape(self.shape)[self.inner]

    def on_faces(self, values: Array, axis: int) -> Array:
        """Likewise for the faces square to an axis."""
        index = [slice(own.start, own.stop + (i == axis)) for i, own in enumerate(self.inner)]
        return values.reshape(self.shape)[tuple(index)]

    def before(self, values: Array, axis: int) -> Array:
        """For each node, the value of the one before it."""
        return np.roll(values, self.strides[axis])

    def after(self, values: Array, axis: int) -> Array:
        return np.roll(values, -self.strides[axis])

    def areas(self, axis: int) -> Array:
        areas = along((axis + 1) % 3, self.widths[(axis + 1) % 3]) * along((axis + 2) % 3, self.widths[(axis + 2) % 3])
        radii = along(0, (self.centres if axis else self.faces)[0])
        is_real = np.arange(self.shape[axis]) >= BEFORE
        is_real[-1] = False
        return self.flat(areas * along(axis, is_real) * (2 * np.pi * radii if self.axisymmetric else 1.0))

    @functools.cached_property
    def volumes(self) -> Array:
        return self.padded(self.grid.volumes * (2 * np.pi * self.grid.places()["x"] if self.axisymmetric else 1.0))

    def places(self, nodes: Array, staggered: int | None = None) -> dict[str, Array]:
        """x, y and z of the centres of these cells, or of their faces square to the axis `staggered`."""
        indices = np.unravel_index(nodes, self.shape)
        return {key: (self.faces if i == staggered else self.centres)[i][indices[i]] for i, key in enumerate("xyz")}

    def width_at(self, nodes: Array, axis: int) -> Array:
        return self.widths[axis][np.unravel_index(nodes, self.shape)[axis]]

    def table(self, rows: list[Array]) -> Array:
        """Arrays along each axis as one, for a kernel."""
        longest = max(self.shape)
        return np.array([np.pad(row, [(0, longest - len(row))] + [(0, 0)] * (row.ndim - 1)) for row in rows])

    def interpolation(self, staggered: int | None) -> Array:
        """By axis, link and direction of flow: how to reach the face from the node upstream of it.

        The five numbers are the distance to the face; one over the spacing downstream and upstream of that node; and
        QUICK's shares of those two gradients.
        """
        rows = []
        for axis in self.axes:
            nodes, faces = self.centres[axis], self.faces[axis]
            if axis == staggered:
                nodes, faces = faces, np.roll(nodes, 1)
            directions = []
            for far, near, beyond in ((2, 1, 0), (-1, 0, 1)):
                far_up, up, down = (np.roll(nodes, shift) for shift in (far, near, beyond))
                share = np.abs(down - faces) * _reciprocal(down - far_up)
                spacings = _reciprocal(down - up), _reciprocal(up - far_up)
                shares = quick(0 * share, 1 + 0 * share, share), quick(1 + 0 * share, 0 * share, share)
                directions.append(np.column_stack([np.abs(faces - up), *spacings, *shares]))
            rows.append(np.stack(directions, axis=1))
        return self.table(rows)


def _reciprocal(lengths: Array) -> Array:
    return ratio(np.ones_like(lengths), np.abs(lengths))


def ratio(top: Array, bottom: Array) -> Array:
    """Zero where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom != 0)
