"""Where the fluid, the solids and the boundaries of a flow problem lie on a lattice."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import label

from heatfield.arrays import Array
from heatfield.fvm.flow.discretisation.lattice import Lattice
from heatfield.fvm.flow.problem import Boundary, FlowProblem, Region
from heatfield.fvm.grid import Grid, along
from heatfield.fvm.problem import Side
from heatfield.fvm.sides import patches

# The marks of nodes. Those of the solids count from 1.
GHOST = -1
FLUID = 0


@dataclass(frozen=True, kw_only=True)
class Rim:
    """The faces on one side of the grid that have one boundary condition. Each array has shape (faces,).

    `cells` are the nodes within, and `ghosts` those beyond. `is_wet` tells which of the cells hold fluid. A rim that no
    boundary claims has an empty name.
    """

    name: str
    boundary: Boundary
    axis: int
    inward: int  # the sign of a velocity that enters
    cells: Array
    ghosts: Array
    areas: Array
    is_wet: Array

    @property
    def faces(self) -> Array:
        return self.cells if self.inward > 0 else self.ghosts

    @property
    def passes(self) -> bool:
        return self.boundary.passes(self.axis)

    @property
    def is_wall(self) -> bool:
        return not (self.passes or self.boundary.symmetry)


class Layout:
    """The `marks` give the material of each node, `members` the cells of each region, and `rims` the boundaries."""

    def __init__(self, problem: FlowProblem, grid: Grid) -> None:
        self.problem = problem
        self.lattice = Lattice(grid, problem.axisymmetric)
        self.solids = {name: region for name, region in problem.regions.items() if region.conductivity is not None}
        marks = np.full(grid.shape, FLUID, np.int16)
        for mark, region in enumerate(self.solids.values(), start=1):
            marks[cells_in(grid, region)] = mark
        self.marks = self.lattice.padded(marks, GHOST)
        self.is_fluid = self.marks == FLUID
        self.members = {name: np.flatnonzero(self.marks == mark) for mark, name in enumerate(self.solids, start=1)}
        for name, region in problem.regions.items():
            mask = self.is_fluid if name == "fluid" else self.lattice.padded(cells_in(grid, region))
            self.members.setdefault(name, np.flatnonzero(mask))
        self.rims = self._rims()

    def _rims(self) -> list[Rim]:
        lattice = self.lattice
        boundaries = self.problem.boundaries
        rims = []
        numbers = lattice.cells(np.arange(lattice.size))
        sides = {name: Side(boundary.where, outflow=True) for name, boundary in boundaries.items()}
        for patch in patches(lattice.grid, sides):
            boundary = boundaries.get(patch.name, Boundary())
            cells = patch.pick(numbers[patch.layer])
            inward = -1 if patch.upper else 1
            # Where an inlet or an opening takes in the end of a solid, that end is a plain wall.
            applies = self.is_fluid[cells] | (not boundary.passes(patch.axis))
            for name, condition, rim_cells in (
                (patch.name, boundary, cells[applies]),
                ("", Boundary(), cells[~applies]),
            ):
                ghosts = rim_cells - inward * lattice.strides[patch.axis]
                areas = lattice.areas(patch.axis)[rim_cells if inward > 0 else ghosts]
                if areas.any():
                    rims.append(
                        Rim(
                            name=name,
                            boundary=condition,
                            axis=patch.axis,
                            inward=inward,
                            cells=rim_cells,
                            ghosts=ghosts,
                            areas=areas,
                            is_wet=self.is_fluid[rim_cells],
                        )
                    )
        return rims

    def rims_of(self, name: str) -> list[Rim]:
        return [rim for rim in self.rims if rim.name == name]

    def area_of(self, name: str) -> float:
        return float(sum(rim.areas.sum() for rim in self.rims_of(name)))

    @functools.cached_property
    def joints(self) -> list[Array]:
        """The faces between two materials, for each axis."""
        earlier = (self.lattice.before(self.marks, axis) for axis in self.lattice.axes)
        return [np.flatnonzero((marks != self.marks) & (marks != GHOST) & (self.marks != GHOST)) for marks in earlier]

    @functools.cached_property
    def wetted(self) -> list[Array]:
        """The faces between the fluid and a solid, for each axis."""
        pairs = zip(self.joints, self.lattice.strides, strict=False)
        return [faces[self.is_fluid[faces] | self.is_fluid[faces - stride]] for faces, stride in pairs]

    @property
    def narrowest(self) -> float:
        """The shortest distance across the fluid along any axis."""
        widths = []
        is_fluid = self.is_fluid.reshape(self.lattice.shape)
        for axis in self.lattice.axes:
            ends = np.nonzero(np.diff(np.moveaxis(is_fluid, axis, -1), prepend=False))[-1].reshape(-1, 2)
            widths.append(np.diff(self.lattice.faces[axis][ends]).min())
        return float(min(widths))

    @functools.cached_property
    def bodies(self) -> Array:
        """The number of each node's connected body of fluid, counted from 1; or 0 outside the fluid."""
        return label(self.is_fluid.reshape(self.lattice.shape))[0].ravel()

    @functools.cached_property
    def sealed(self) -> list[Array]:
        """The cells of each body of fluid that has no opening, and so no level of pressure."""
        opened = {body for rim in self.rims if rim.boundary.is_open for body in np.unique(self.bodies[rim.cells])}
        return [np.flatnonzero(self.bodies == body) for body in range(1, self.bodies.max() + 1) if body not in opened]


def cells_in(grid: Grid, region: Region) -> Array:
    """Return the mask of the cells whose centres lie in a region, in the grid's shape."""

    def inside(box: Array) -> Array:
        tests = [along(i, (box[0, i] < at) & (at < box[1, i])) for i, at in enumerate(grid.centres[: grid.dimension])]
        return functools.reduce(np.logical_and, tests)

    def union(boxes: Sequence[Array]) -> Array:
        return functools.reduce(np.logical_or, map(inside, boxes), np.zeros(grid.shape, bool))

    return np.any([union(boxes) & ~union(holes) for boxes, holes in region.shapes], axis=0)
