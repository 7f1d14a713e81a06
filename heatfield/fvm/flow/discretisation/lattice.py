"""A grid's cells with ghost cells around them, as flat arrays. A node is a cell or a ghost.

A ghost has no width, and holds a boundary's value. The face normal to an axis has the number of the cell after it, and
the velocity across the face is stored under that number: the staggered grid of Harlow and Welch (1965).
"""

import functools

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.grid import Grid, along
from heatfield.fvm.schemes import quick

# The layers of ghosts at the two ends of an axis. The last face needs a neighbour too.
BEFORE = 1
AFTER = 2


class Lattice:
    """`widths`, `faces` and `centres` hold one array for each axis, with the ghosts. A node's face is its lower one."""

    def __init__(self, grid: Grid, axisymmetric: bool) -> None:
        self.grid = grid
        self.axisymmetric = axisymmetric
        self.axes = range(grid.dimension)
        self._margins = [(BEFORE, AFTER) if axis in self.axes else (0, 0) for axis in range(3)]
        self.widths = [np.pad(np.diff(faces), margin) for faces, margin in zip(grid.faces, self._margins, strict=True)]
        self.faces = [
            faces[0] + np.cumsum(widths) - widths for faces, widths in zip(grid.faces, self.widths, strict=True)
        ]
        self.centres = [faces + widths / 2 for faces, widths in zip(self.faces, self.widths, strict=True)]
        self.shape = len(self.widths[0]), len(self.widths[1]), len(self.widths[2])
        self.size = int(np.prod(self.shape))
        self.strides = (self.shape[1] * self.shape[2], self.shape[2], 1)
        self.inner = tuple(slice(low, low + count) for (low, _), count in zip(self._margins, grid.shape, strict=True))

    @property
    def length(self) -> float:
        """The length of the longest side."""
        return max(float(np.ptp(self.faces[axis])) for axis in self.axes)

    def flat(self, values: Array) -> Array:
        """Return values that broadcast to the lattice as a flat array, with shape (nodes,)."""
        return np.broadcast_to(values, self.shape).ravel()

    def along(self, axis: int, values: Array) -> Array:
        """Return a value for each node, from values along one axis."""
        return self.flat(along(axis, values))

    def padded(self, cells: Array, fill: float = 0) -> Array:
        """Return a value for each node, from values on the grid's cells. The ghosts get `fill`."""
        return np.pad(np.broadcast_to(cells, self.grid.shape), self._margins, constant_values=fill).ravel()

    def cells(self, values: Array) -> Array:
        """Return a view of nodal values without the ghosts, in the grid's shape."""
        return values.reshape(self.shape)[self.inner]

    def on_faces(self, values: Array, axis: int) -> Array:
        """Return a view of nodal values on the grid's faces that are normal to an axis."""
        index = list(self.inner)
        index[axis] = slice(index[axis].start, index[axis].stop + 1)
        return values.reshape(self.shape)[tuple(index)]

    def before(self, values: Array, axis: int) -> Array:
        """Return, for each node, the value of the node before it along an axis."""
        return np.roll(values, self.strides[axis])

    def after(self, values: Array, axis: int) -> Array:
        return np.roll(values, -self.strides[axis])

    def areas(self, axis: int) -> Array:
        """Return the area of each node's face normal to an axis. It is zero outside the grid."""
        areas = along((axis + 1) % 3, self.widths[(axis + 1) % 3]) * along((axis + 2) % 3, self.widths[(axis + 2) % 3])
        radii = along(0, (self.centres if axis else self.faces)[0])
        is_real = np.arange(self.shape[axis]) >= BEFORE
        is_real[-1] = False
        return self.flat(areas * along(axis, is_real) * (2 * np.pi * radii if self.axisymmetric else 1.0))

    @functools.cached_property
    def volumes(self) -> Array:
        return self.padded(self.grid.volumes * (2 * np.pi * self.grid.places()["x"] if self.axisymmetric else 1.0))

    def places(self, nodes: Array, staggered: int | None = None) -> dict[str, Array]:
        """Return x, y and z of the centres of these cells, or of their faces normal to the axis `staggered`."""
        indices = np.unravel_index(nodes, self.shape)
        return {key: (self.faces if i == staggered else self.centres)[i][indices[i]] for i, key in enumerate("xyz")}

    def width_at(self, nodes: Array, axis: int) -> Array:
        return self.widths[axis][np.unravel_index(nodes, self.shape)[axis]]

    def table(self, rows: list[Array]) -> Array:
        """Stack one array for each axis, padded to the same length, so that a kernel can take them."""
        longest = max(self.shape)
        return np.array([np.pad(row, [(0, longest - len(row))] + [(0, 0)] * (row.ndim - 1)) for row in rows])

    def interpolation(self, staggered: int | None) -> Array:
        """Return the table that interpolates to a face from the node upstream of it.

        Its shape is (axes, links along the axis, two directions of flow, 5). The five numbers are the distance to the
        face; the reciprocal spacings downstream and upstream of that node; and QUICK's weights of those two gradients.
        """
        rows = []
        for axis in self.axes:
            nodes = self.centres[axis]
            faces = self.faces[axis]
            if axis == staggered:
                nodes = self.faces[axis]
                faces = np.roll(self.centres[axis], 1)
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
    """Return top/bottom, or zero where `bottom` is zero."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom != 0)
