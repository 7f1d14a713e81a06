"""A field over time, as pyvista data sets."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os import stat_result
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError
from heatfield.geometry.shapes import shape
from heatfield.geometry.welding import coincident
from heatfield.inputs.arguments import in_unit
from heatfield.results.display import describe_time

MOST_MODAL_FRAMES = 61  # a reduced run with more frames saves only this many, and its modes
FLOW = "flow"  # the style of a flow's frames
CELL_FLUX = "cell_heat_flux"  # the name of the array with each cell's mean heat flux, in a part of several regions


@dataclass(frozen=True)
class Scene:
    """What pictures need beyond the data set. It is saved as JSON beside the frames.

    The cell array "region" indexes `regions`. `symmetry` gives, by region, the 3 × 3 matrices that rebuild the whole
    body from a meshed piece. `style` is the kind of case whose views draw the field, or "part".
    """

    quantity: str = "temperature"
    label: str = "Temperature (°C)"
    style: str = "part"
    regions: Sequence[str] = ()
    symmetry: Mapping[str, list[Any]] = field(default_factory=dict)
    axisymmetric: bool = False
    shows_mesh: bool = False  # whether the mesh was refined adaptively, and so gets a picture

    @property
    def is_of_volumes(self) -> bool:
        """Whether the frames hold finite volumes on a rectilinear grid, rather than finite elements."""
        return self.quantity == "phi" or self.style == FLOW


@dataclass(frozen=True)
class Modes:
    """The modal form of a long reduced run. Frame i is the sum of the modes, weighted by row i of `weights`."""

    weights: Array  # (frames, modes)
    temperature: Array  # (modes, nodes)
    heat_flux: Callable[[], Array]  # returns (modes, nodes, 3)


@dataclass(frozen=True, kw_only=True)
class Patch:
    """The part of a boundary, or of a group of faces, that lies on one region. It is drawn just outside the body.

    Patches with the same `label` are shown together. `text` appears when the user points at them.
    """

    label: str
    text: str
    region: int
    corners: Array  # (triangles, 3, 3) or (segments, 2, 3)


@dataclass(frozen=True)
class Fields:
    """The field of a `Result` over time; it is not made directly. Negative frame numbers count from the end.

    Its property `points` has the nodes of a finite-element mesh or the centres of finite volumes, (n, 3), in m.

    Args:
        times: The time of each frame, in s. A steady result has one frame.
        scene: What pictures need beyond the data, such as the names of the `regions`.
        frame: The function that makes a frame's data set from its number.
        written: The frames that are on disk, as they were when written.
        modes: The basis from which the frames of a long reduced run are rebuilt.
        patches: The function that gives the faces of each boundary, for the report.
        encoded: The function that gives a frame's file, if that is quicker than by way of its data set.

    Example:
        >>> import heatfield as hf
        >>> fields = hf.load("rod").run().fields
        >>> fields.times.tolist(), fields.points.shape[1]
        ([0.0], 3)
    """

    times: Array
    scene: Scene
    frame: Callable[[int], Any] = field(repr=False)
    written: Sequence[tuple[Path, stat_result]] = field(default=(), repr=False)
    modes: Modes | None = field(default=None, repr=False)
    patches: Callable[[], Sequence[Patch]] = field(default=tuple, repr=False)
    encoded: Callable[[int], bytes] | None = field(default=None, repr=False)

    def index_at(self, time: float | str) -> int:
        """Find the frame nearest to a time.

        Args:
            time: The time, in s.

        Returns:
            The frame's number.

        Raises:
            InputError: The time lies outside the run.

        Example:
            >>> import heatfield as hf
            >>> fields = hf.load("rod").run().fields
            >>> fields.index_at("0 min")
            0
        """
        seconds = in_unit("time", time, "s")
        if not self.times[0] <= seconds <= self.times[-1] * (1 + 1e-9):
            raise InputError(f"The result covers t = {self.times[0]:g} to {self.times[-1]:g} s, not {seconds:g}.")
        return int(np.abs(self.times - seconds).argmin())

    def moment(self, index: int) -> str:
        """Describe the time of a frame in words, for a title."""
        return f"after {describe_time(self.times[index])}" if len(self.times) > 1 else "steady state"

    def spread(self, most: int) -> list[int]:
        """Return the numbers of up to `most` evenly spread frames, from the first to the last."""
        return np.unique(np.linspace(0, len(self.times) - 1, most).round().astype(int)).tolist()

    def extremes(self, most: int = 30) -> Array:
        """Return the lowest and the highest value of each of up to `most` frames, (frames, 2)."""
        return np.array([(values.min(), values.max()) for values in map(self.values, self.spread(most))])

    def sample(self, points: Any, index: int = -1) -> Array:
        """Read the field anywhere in the whole body. Finite volumes give their cell's value.

        Args:
            points: One point or a list of points, in m.
            index: The frame. By default the last.

        Returns:
            An array with a value for each point, in °C; NaN outside the body.

        Raises:
            IndexError: There is no such frame.

        Example:
            >>> import heatfield as hf
            >>> fields = hf.load("rod").run().fields
            >>> fields.sample([[0, 0, "250 mm"], [0, 0, 9]]).round(1).tolist()
            [300.0, nan]
        """
        import pyvista

        grid = self.mesh(index, whole=True)
        coordinates = _as_points("points", points)
        if not len(coordinates):
            return np.empty(0)
        sampled = pyvista.PolyData(coordinates).sample(grid, tolerance=1e-7 * grid.length)
        return np.where(sampled["vtkValidPointMask"], sampled[self.scene.quantity], np.nan)

    def line(
        self, start: Sequence[float | str], end: Sequence[float | str], count: int = 101, index: int = -1
    ) -> tuple[Array, Array]:
        """Read the field along a straight line.

        Args:
            start: One end, in m.
            end: The other end, in m.
            count: The number of evenly spaced points.
            index: The frame. By default the last.

        Returns:
            Two arrays, with the distances from `start` in m and the values in °C.

        Raises:
            IndexError: There is no such frame.

        Example:
            >>> import heatfield as hf
            >>> fields = hf.load("rod").run().fields
            >>> distances, temperatures = fields.line([0, 0, 0], [0, 0, "0.5 m"], count=3)
            >>> temperatures.round(1).tolist()
            [100.0, 300.0, 500.0]
        """
        if count < 1:
            raise InputError("A line needs at least one point.")
        points = np.linspace(_as_points("start", start)[0], _as_points("end", end)[0], count)
        return np.linalg.norm(points - points[0], axis=1), self.sample(points, index)

    def mesh(self, index: int = -1, whole: bool = False) -> Any:
        """Get a frame for pyvista.

        Args:
            index: The frame. By default the last.
            whole: Rebuild the whole body, where only symmetric pieces were solved.

        Returns:
            A pyvista data set with the arrays "temperature" in °C, "heat_flux" in W/m² and "region"; for finite
            volumes, "phi"; for a flow, "temperature", "velocity" in m/s, "pressure" in Pa and "region".

        Raises:
            IndexError: There is no such frame.

        Example:
            >>> import heatfield as hf
            >>> fields = hf.load("rod").run().fields
            >>> "heat_flux" in fields.mesh().point_data
            True
        """
        if not isinstance(index, int | np.integer):
            raise InputError(f"index is the number of a frame. For a time, give fields.index_at({index!r}).")
        grid = self.frame(range(len(self.times))[index])
        return rebuilt(grid, self.scene) if whole and self.scene.symmetry else grid

    def values(self, index: int = -1) -> Array:
        """Get a frame's values as an array.

        Args:
            index: The frame. By default the last.

        Returns:
            The value at each of `points`, in °C.

        Raises:
            IndexError: There is no such frame.

        Example:
            >>> import heatfield as hf
            >>> fields = hf.load("rod").run().fields
            >>> round(float(fields.values().max()), 3)
            500.0
        """
        return np.array(self.mesh(index)[self.scene.quantity])

    @property
    def points(self) -> Array:
        """The nodes of a finite-element mesh or the centres of finite volumes, (n, 3), in m."""
        grid = self.mesh(0)
        if self.scene.quantity in grid.point_data:
            return np.array(grid.points)
        return np.array(grid.cell_centers().points)


def cell_array(frame: Any, name: str) -> Array:
    """Return an array of a finite-volume frame, with the shape (nx, ny, nz) or, for a vector, (nx, ny, nz, 3)."""
    values = np.asarray(frame.cell_data[name])
    cell_counts = np.maximum(np.array(frame.dimensions) - 1, 1)
    return values.reshape((*cell_counts, *values.shape[1:]), order="F")


def _as_points(name: str, given: Any) -> Array:
    """Return one point or several as an array, (n, 3). Coordinates that are left out are zero."""
    points = in_unit(name, given, "m")
    try:
        points = np.atleast_2d(np.asarray(points, float))
        return np.pad(points, ((0, 0), (0, 3 - points.shape[1]))) if points.size else np.empty((0, 3))
    except ValueError:
        raise InputError(f"{name}: every point needs the same one to three coordinates.") from None


def rebuilt(grid: Any, scene: Scene) -> Any:
    """Rebuild the whole body: rotate and mirror the meshed tetrahedra, and merge the coincident nodes of the copies."""
    import pyvista

    connectivity = grid.cell_connectivity.reshape(grid.n_cells, -1)
    mirrored_order = shape("tetrahedron", 2).mirrored[: connectivity.shape[1]]
    # Each list has one array for every copy of every region.
    points = []
    cells = []
    source_nodes = []
    fluxes = []
    marks = []
    point_count = 0
    for name, transforms in scene.symmetry.items():
        mark = list(scene.regions).index(name)
        region_cells = connectivity[grid["region"] == mark]
        nodes, local_numbers = np.unique(region_cells, return_inverse=True)
        local_cells = local_numbers.reshape(region_cells.shape)
        for transform in np.array(transforms):
            # A reflection would turn the elements inside out.
            order = mirrored_order if np.linalg.det(transform) < 0 else slice(None)
            cells.append(local_cells[:, order] + point_count)
            points.append(grid.points[nodes] @ transform.T)
            fluxes.append(grid["heat_flux"][nodes] @ transform.T)
            source_nodes.append(nodes)
            marks.append(np.full(len(region_cells), mark, np.int32))
            point_count += len(nodes)
    kept, new_numbers = coincident(joined(points), 1e-8 * grid.length)
    whole = pyvista.UnstructuredGrid({grid.celltypes[0]: new_numbers[joined(cells)]}, joined(points)[kept])
    whole.point_data["temperature"] = grid["temperature"][joined(source_nodes)[kept]]
    flux_sums = np.column_stack([np.bincount(new_numbers, component) for component in joined(fluxes).T])
    whole.point_data["heat_flux"] = (flux_sums / np.bincount(new_numbers)[:, None]).astype(np.float32)
    whole.cell_data["region"] = joined(marks)
    return whole
