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

GHOST, FLUID = -1, 0  # marks; solids count from 1


@dataclass(frozen=True, kw_only=True)
class Rim:
    """The faces of one side that one boundary holds: the `cells` within, and the `ghosts` beyond. One that no boundary
    claims has no name.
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
    """`marks` tell the material of each node, and `members` the cells of each region."""

    def __init__(self, problem: FlowProblem, grid: Grid) -> None:
        self.problem, self.lattice = problem, Lattice(grid, problem.axisymmetric)
        self.solids = {name: region for name, region in problem.regions.items() if region.conductivity is not None}
        marks = np.full(grid.shape, FLUID, np.int16)
        for mark, region in enumerate(self.solids.values(), start=1):
            marks[cells_in(grid, region)] = mark
        self.marks = self.lattice.padded(marks, GHOST)
        self.is_fluid = self.marks == FLUID
        self.members = {name: np.flatnonzero(self.marks == mark) for mark, name in enumerate(self.solids, start=1)}
        for name, region in problem.regions.items():
            own = self.is_fluid if name == "fluid" else self.lattice.padded(cells_in(grid, region))
            self.members.setdefault(name, np.flatnonzero(own))
        self.rims = self._rims()

    def _rims(self) -> list[Rim]:
        lattice, boundaries, found = self.lattice, self.problem.boundaries, []
        numbers = lattice.cells(np.arange(lattice.size))
        for patch in patches(lattice.grid, {name: Side(each.where, outflow=True) for name, each in boundaries.items()}):
            boundary, cells = boundaries.get(patch.name, Boundary()), patch.pick(numbers[patch.layer])
            inward = -1 if patch.upper else 1
            # Where an inlet or an opening takes in the end of a solid, that end is a plain wall.
            is_own = self.is_fluid[cells] | (not boundary.passes(patch.axis))
            for name, condition, own in ((patch.name, boundary, cells[is_own]), ("", Boundary(), cells[~is_own])):
                ghosts = own - inward * lattice.strides[patch.axis]
                areas = lattice.areas(patch.axis)[own if inward > 0 else ghosts]
                if areas.any():
                    found.append(
                        Rim(
                            name=name,
                            boundary=condition,
                            axis=patch.axis,
                            inward=inward,
                            cells=own,
                            ghosts=ghosts,
                            areas=areas,
                            is_wet=self.is_fluid[own],
                        )
                    )
        return found

    def rims_of(self, name: str) -> list[Rim]:
        return [rim for rim in self.rims if rim.name == name]

    def area_of(self, name: str) -> float:
        return float(sum(rim.areas.sum() for rim in self.rims_of(name)))

    @functools.cached_property
    def joints(self) -> list[Array]:
        """For each axis, the faces between two materials."""
        earlier = (self.lattice.before(self.marks, axis) for axis in self.lattice.axes)
        return [np.flatnonzero((own != self.marks) & (own != GHOST) & (self.marks != GHOST)) for own in earlier]

    @functools.cached_property
    def wetted(self) -> list[Array]:
        """Those between the fluid and a solid."""
        pairs = zip(self.joints, self.lattice.strides, strict=False)
        return [faces[self.is_fluid[faces] | self.is_fluid[faces - stride]] for faces, stride in pairs]

    @property
    def narrowest(self) -> float:
        """The shortest straight way across the fluid."""
        widths, is_fluid = [], self.is_fluid.reshape(self.lattice.shape)
        for axis in self.lattice.axes:
            ends = np.nonzero(np.diff(np.moveaxis(is_fluid, axis, -1), prepend=False))[-1].reshape(-1, 2)
            widths.append(np.diff(self.lattice.faces[axis][ends]).min())
        return float(min(widths))

    @functools.cached_property
    def bodies(self) -> Array:
        """For each node, which connected body of fluid it is in, from 1; or 0."""
        return label(self.is_fluid.reshape(self.lattice.shape))[0].ravel()

    @functools.cached_property
    def sealed(self) -> list[Array]:
        """The cells of each body that has no opening, and so no level of pressure."""
        opened = {body for rim in self.rims if rim.boundary.is_open for body in np.unique(self.bodies[rim.cells])}
        return [np.flatnonzero(self.bodies == body) for body in range(1, self.bodies.max() + 1) if body not in opened]


def cells_in(grid: Grid, region: Region) -> Array:
    def inside(box: Array) -> Array:
        tests = [along(i, (box[0, i] < at) & (at < box[1, i])) for i, at in enumerate(grid.centres[: grid.dimension])]
        return functools.reduce(np.logical_and, tests)

    def union(boxes: Sequence[Array]) -> Array:
        return functools.reduce(np.logical_or, map(inside, boxes), np.zeros(grid.shape, bool))

    return np.any([union(boxes) & ~union(holes) for boxes, holes in region.shapes], axis=0)
