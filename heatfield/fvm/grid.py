"""A Cartesian grid in one to three directions. Arrays on it always have three axes; unused ones have one cell."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.inputs.arguments import Quantity, in_unit, quantity, with_units
from heatfield.inputs.functions import SPACE
from heatfield.runtime.size_guards import require_within


@with_units(eq=False)
class Grid:
    """A Cartesian grid in one to three directions. A 2D grid is 1 m deep.

    Args:
        edges: For each direction, the rising positions of the faces, in m.
        area: The cross-section of a 1D grid, in m².

    Raises:
        InputError: The edges do not rise, there are too many cells, or a 2D or 3D grid has an area.

    Example:
        >>> import heatfield as hf
        >>> hf.fvm.Grid([[0, "10 mm", "30 mm"]]).centres[0].tolist()
        [0.005, 0.02]
    """

    edges: Sequence[Sequence[float | str] | Array] = quantity("m")
    area: Quantity = quantity("m^2", default=1.0)

    def __post_init__(self) -> None:
        is_rising = (len(edges) >= 2 and np.all(np.diff(edges) > 0) for edges in self.edges)
        if not 1 <= len(self.edges) <= 3 or not all(is_rising):
            raise InputError("A grid needs one to three directions, each with at least two rising edges.")
        if self.area != 1 and len(self.edges) > 1:
            raise InputError("Only a grid in one direction takes an area.")
        require_within("cells", math.prod(self.shape), "Use fewer cells")

    @classmethod
    def regular(
        cls,
        size: Sequence[float | str],
        cells: Sequence[int],
        origin: Sequence[float | str] | None = None,
        grading: Sequence[float] | None = None,
        area: float | str = 1.0,
    ) -> "Grid":
        """Make a grid of even cells, or of cells whose widths change geometrically.

        Args:
            size: The length in each direction, in m.
            cells: The number of cells in each direction.
            origin: The lowest corner, in m. By default zero.
            grading: For each direction, the last cell's width over the first's. By default 1.
            area: The cross-section of a 1D grid, in m².

        Returns:
            The `Grid`.

        Raises:
            InputError: The lists differ in length, or there are no cells or too many.

        Example:
            >>> import heatfield as hf
            >>> hf.fvm.Grid.regular(["3 m"], [2], grading=[2]).faces[0].tolist()
            [0.0, 1.0, 3.0]
        """
        lengths = in_unit("size", size, "m")
        starts = in_unit("origin", origin or [0.0] * len(size), "m")
        grading = grading or [1.0] * len(size)
        if not len(size) == len(cells) == len(starts) == len(grading) or min(cells, default=0) < 1:
            raise InputError("size, cells, origin and grading need one entry per direction, and at least one cell.")
        require_within("cells", math.prod(cells), "Use fewer cells")
        edges = []
        for start, length, count, ratio in zip(starts, lengths, cells, grading, strict=True):
            steps = np.append(0, np.cumsum(ratio ** np.linspace(0, 1, count)))
            edges.append(start + length * steps / steps[-1])
        return cls(edges, area)

    @property
    def dimension(self) -> int:
        return len(self.edges)

    @functools.cached_property
    def faces(self) -> list[Array]:
        """The positions of the faces along each of three axes. An unused axis has one cell, 1 m wide."""
        return [np.asarray(edges, float) for edges in self.edges] + [np.array([-0.5, 0.5])] * (3 - self.dimension)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(faces) - 1 for faces in self.faces)

    @property
    def extent(self) -> str:
        return " × ".join(f"[{faces[0]:g}, {faces[-1]:g}]" for faces in self.faces[: self.dimension])

    @functools.cached_property
    def centres(self) -> list[Array]:
        return [(faces[1:] + faces[:-1]) / 2 for faces in self.faces]

    @functools.cached_property
    def nodes(self) -> list[Array]:
        """The positions at which values are stored along each axis: the first face, the centres, the last face."""
        pairs = zip(self.faces, self.centres, strict=True)
        return [np.concatenate([faces[:1], centres, faces[-1:]]) for faces, centres in pairs]

    def widths(self, axis: int) -> Array:
        return along(axis, np.diff(self.faces[axis]))

    def areas(self, axis: int) -> Array:
        """Return the areas of the faces normal to the axis, in an array that has length 1 along it."""
        return self.area * self.widths((axis + 1) % 3) * self.widths((axis + 2) % 3)

    @functools.cached_property
    def volumes(self) -> Array:
        return self.areas(0) * self.widths(0)

    def places(self, axis: int | None = None) -> dict[str, Array]:
        """Return x, y and z of the cells' centres, or of the faces normal to `axis`, as arrays that broadcast."""
        return {name: along(i, (self.faces if i == axis else self.centres)[i]) for i, name in enumerate(SPACE)}

    def face_shape(self, axis: int) -> tuple[int, ...]:
        return tuple(count + 1 if i == axis else count for i, count in enumerate(self.shape))

    def halved(self) -> "Grid":
        """Return the grid with every cell halved in each direction."""
        return Grid([np.union1d(self.faces[axis], self.centres[axis]) for axis in range(self.dimension)], self.area)


def along(axis: int, values: Array) -> Array:
    """Reshape a vector to three axes, so that it runs along one and broadcasts over the others."""
    return values.reshape([-1 if i == axis else 1 for i in range(3)])


def part(axis: int, start: int | None, stop: int | None) -> tuple[slice, ...]:
    """Return an index that slices one axis."""
    return tuple(slice(start, stop) if i == axis else slice(None) for i in range(3))


def end(axis: int, upper: bool) -> tuple[slice, ...]:
    """Return the index of the first or the last layer of cells or of faces."""
    return part(axis, -1, None) if upper else part(axis, 0, 1)
