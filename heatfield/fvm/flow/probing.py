"""Read a flow at a point, with the kinks that walls and changes of material put in it."""

from collections.abc import Callable, Sequence

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.flow.equations import Equations
from heatfield.fvm.flow.lattice import BEFORE
from heatfield.fvm.flow.layout import GHOST
from heatfield.fvm.flow.loads import PRESSURE, SWIRL, TEMPERATURE
from heatfield.fvm.flow.surfaces import Surface

OnFace = Callable[[int, int, int], float]  # given a cell, an axis, and the neighbour across the face


class Probe:
    """A value runs straight from a cell's centre to each of its faces. On a wall, the probe reads the fluid's side."""

    def __init__(self, equations: Equations, point: Sequence[float]) -> None:
        self._equations, lattice, self._point = equations, equations.lattice, point
        cells = np.zeros(1, np.int64)
        for axis in lattice.axes:
            faces, slack = lattice.grid.faces[axis], 1e-9 * np.ptp(lattice.grid.faces[axis])
            near = np.clip(np.searchsorted(faces, point[axis] + np.array([slack, -slack])) - 1, 0, len(faces) - 2)
            cells = np.add.outer(cells, (BEFORE + np.unique(near)) * lattice.strides[axis]).ravel()
        is_fluid = equations.layout.is_fluid[cells]
        # On a face between two cells, it takes the mean of what both say.
        self._cells = (cells[is_fluid] if is_fluid.any() else cells).tolist()

    def _read(self, centre: Callable[[int], float], on_face: OnFace) -> float:
        lattice, total = self._equations.lattice, 0.0
        for cell in self._cells:
            total += (own := centre(cell))
            for axis, index in zip(lattice.axes, np.unravel_index(cell, lattice.shape), strict=False):
                share = 2 * (self._point[axis] - lattice.centres[axis][index]) / lattice.widths[axis][index]
                total += abs(share) * (
                    on_face(cell, axis, cell + lattice.strides[axis] * (1 if share > 0 else -1)) - own
                )
        return float(total / len(self._cells))

    def _between(self, cell: int, axis: int, other: int, own: float, theirs: float) -> float:
        mine, yours = self._equations.lattice.width_at(np.array([cell, other]), axis)
        return own + (theirs - own) * mine / (mine + yours)

    def temperature(self, state: Array, surfaces: Sequence[Surface]) -> float:
        excess, marks = state[TEMPERATURE], self._equations.layout.marks

        def on_face(cell: int, axis: int, other: int) -> float:
            if marks[cell] == marks[other]:
                return self._between(cell, axis, other, excess[cell], excess[other])
            found = (
                each.excess[(each.cells == cell) & (each.beyond == other)] for each in surfaces if each.axis == axis
            )
            return next((float(each[0]) for each in found if len(each)), excess[cell])

        return self._read(excess.item, on_face) + self._equations.problem.reference

    def pressure(self, state: Array) -> float:
        """Zero in a solid."""
        pressure, is_fluid = state[PRESSURE], self._equations.layout.is_fluid

        def on_face(cell: int, axis: int, other: int) -> float:
            if is_fluid[other]:
                return self._between(cell, axis, other, pressure[cell], pressure[other])
            behind = 2 * cell - other
            return 2 * pressure[cell] - on_face(cell, axis, behind) if is_fluid[behind] else pressure[cell]

        return self._read(pressure.item, on_face) if is_fluid[self._cells[0]] else 0.0

    def velocity(self, state: Array) -> list[float]:
        """With any swirl last."""
        found = [self._component(state, axis) for axis in self._equations.lattice.axes]
        return found + ([self._component(state, SWIRL) * self._point[0]] if self._equations.problem.swirls else [])

    def _component(self, state: Array, row: int) -> float:
        equations, values = self._equations, state[row]
        layout, field = equations.layout, equations.fields[row if row >= 0 else -2]
        stride = equations.shift(field)

        def centre(cell: int) -> float:
            return float(values[cell] + values[cell + stride]) / 2

        def on_face(cell: int, axis: int, other: int) -> float:
            if axis == row:
                return float(values[max(cell, other)])
            if layout.is_fluid[other]:
                return self._between(cell, axis, other, centre(cell), centre(other))
            slips = layout.marks[other] == GHOST and not field.links[axis, max(cell, other)]
            return centre(cell if slips else other)

        return self._read(centre, on_face) if layout.is_fluid[self._cells[0]] else centre(self._cells[0])
