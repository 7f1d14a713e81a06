"""A field over time, as pyvista data sets."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os import stat_result
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError
from heatfield.fem.model import Model
from heatfield.fem.reduced import ModalFields
from heatfield.fvm.grid import Grid
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.shapes import MIRRORED_TETRAHEDRON, VTK_TYPES
from heatfield.geometry.welding import coincident
from heatfield.solvers.recording import Frames

MOST_MODAL_FRAMES = 61


@dataclass(frozen=True)
class Scene:
    """What pictures need beyond the data set; saved as JSON beside it.

    The cell array "region" counts into `regions`. `symmetry` gives, by region, the matrices that rebuild the
    whole from a meshed piece.
    """

    quantity: str = "temperature"
    label: str = "Temperature (°C)"
    style: str = "part"
    regions: Sequence[str] = ()
    symmetry: Mapping[str, list[Any]] = field(default_factory=dict)
    axisymmetric: bool = False


@dataclass(frozen=True)
class Modes:
    """Every frame of a long reduced run: row i of `weights` sums the modes' `temperature` and `heat_flux`."""

    weights: Array
    temperature: Array
    heat_flux: Array

    @classmethod
    def of(cls, fields: ModalFields, painter: "Painter") -> "Modes":
        fluxes = [painter.grid(shape)["heat_flux"] for shape in fields.basis.T]
        return cls(fields.weights, fields.basis.T, np.array(fluxes))


@dataclass(frozen=True)
class Fields:
    """Frame i belongs to `times[i]`; negative numbers count from the end. A steady result has one frame."""

    times: Array
    scene: Scene
    frame: Callable[[int], Any] = field(repr=False)
    written: Sequence[tuple[Path, stat_result]] = field(default=(), repr=False)  # frames on disk, as they were then
    modes: Modes | None = field(default=None, repr=False)

    def index_at(self, time: float) -> int:
        """Of the frame nearest to a time in seconds."""
        if not self.times[0] <= time <= self.times[-1] * (1 + 1e-9):
            raise InputError(f"The result covers t = {self.times[0]:g} to {self.times[-1]:g} s, not {time:g}.")
        return int(np.abs(self.times - time).argmin())

    def spread(self, most: int) -> list[int]:
        """Evenly spread frames, the first and the last among them."""
        return np.unique(np.linspace(0, len(self.times) - 1, most).round().astype(int)).tolist()

    def extremes(self, most: int = 30) -> Array:
        """The lowest and the highest value of each of so many frames."""
        return np.array([(values.min(), values.max()) for values in map(self.values, self.spread(most))])

    def sample(self, points: Any, index: int = -1) -> Array:
        """The field at points anywhere in the whole body; NaN outside it. Finite volumes give their cell's value."""
        import pyvista

        grid, places = self.mesh(index, whole=True), np.atleast_2d(np.asarray(points, float))
        cloud = pyvista.PolyData(np.pad(places, ((0, 0), (0, 3 - places.shape[1]))))
        found = cloud.sample(grid, tolerance=1e-7 * grid.length)
        return np.where(found["vtkValidPointMask"], found[self.scene.quantity], np.nan)

    def line(
        self, start: Sequence[float], end: Sequence[float], count: int = 101, index: int = -1
    ) -> tuple[Array, Array]:
        """Distances from `start`, and the field there."""
        points = np.linspace(start, end, count)
        return np.linalg.norm(points - points[0], axis=1), self.sample(points, index)

    def mesh(self, index: int = -1, whole: bool = False) -> Any:
        """A pyvista data set: the pieces that were solved or, with `whole`, the body rebuilt from them."""
        grid = self.frame(range(len(self.times))[index])
        return rebuilt(grid, self.scene) if whole and self.scene.symmetry else grid

    def values(self, index: int = -1) -> Array:
        """The field at `points`."""
        return np.array(self.mesh(index)[self.scene.quantity])

    @property
    def points(self) -> Array:
        """Nodes of a finite-element mesh, or centres of finite volumes."""
        grid = self.mesh(0)
        return np.array((grid if self.scene.quantity in grid.point_data else grid.cell_centers()).points)


def mesh_grid(mesh: Mesh, regions: Mapping[str, Array]) -> Any:
    """The mesh as a pyvista grid. A cell in several regions is marked with the smallest."""
    import pyvista

    cells, kinds = [], []
    for block in mesh.blocks:
        width, kind = max(pair for pair in VTK_TYPES[block.shape.family].items() if pair[0] <= block.nodes.shape[1])
        cells.append(np.pad(block.nodes[:, :width], ((0, 0), (1, 0)), constant_values=width).ravel())
        kinds.append(np.full(len(block), kind, np.uint8))
    grid = pyvista.UnstructuredGrid(joined(cells).astype(np.int64), joined(kinds), mesh.points)
    marks = np.full(mesh.cell_count, -1, np.int32)
    for index, members in sorted(enumerate(regions.values()), key=lambda item: -len(item[1])):
        marks[members] = index
    grid.cell_data["region"] = marks
    return grid


@dataclass(frozen=True)
class Painter:
    """`grid` turns a solver's values into a data set, and `values` gets them back from one."""

    scene: Scene
    grid: Callable[[Array], Any]
    values: Callable[[Any], Array]


def painter_for(subject: Model | Grid, style: str = "part") -> Painter:
    return _grid_painter(subject) if isinstance(subject, Grid) else _mesh_painter(subject, style)


def painted(painter: Painter, times: Array, values: Sequence[Array]) -> Fields:
    files = values.files if isinstance(values, Frames) else ()
    modes = Modes.of(values, painter) if isinstance(values, ModalFields) and len(times) > MOST_MODAL_FRAMES else None
    return Fields(
        times, painter.scene, lambda index: painter.grid(values[index]), [(f, f.stat()) for f in files], modes
    )


def _mesh_painter(model: Model, style: str) -> Painter:
    mesh, cells, heat_flux = model.mesh, model.cells, model.heat_flux
    bare = functools.cache(lambda: mesh_grid(mesh, cells))

    def grid(temperature: Array) -> Any:
        frame = bare().copy()
        frame.point_data["temperature"] = temperature
        frame.point_data["heat_flux"] = heat_flux(temperature).astype(np.float32)
        return frame

    symmetry = {name: transforms.tolist() for name, transforms in mesh.symmetry.items()}
    scene = Scene(style=style, regions=list(cells), symmetry=symmetry, axisymmetric=mesh.axisymmetric)
    return Painter(scene, grid, lambda frame: np.array(frame["temperature"]))


def _grid_painter(volumes: Grid) -> Painter:
    def grid(values: Array) -> Any:
        import pyvista

        cells = pyvista.RectilinearGrid(*volumes.faces[: volumes.dimension])
        cells.cell_data["phi"] = values.reshape(volumes.shape).ravel(order="F")
        return cells

    return Painter(Scene("phi", "φ"), grid, lambda frame: np.reshape(frame["phi"], volumes.shape, order="F").ravel())


def rebuilt(grid: Any, scene: Scene) -> Any:
    """Copy tetrahedral pieces round and across, and weld the copies together."""
    import pyvista

    table = grid.cell_connectivity.reshape(grid.n_cells, -1)
    points: list[Array] = []
    cells, sources, fluxes, marks = [], [], [], []
    for name, transforms in scene.symmetry.items():
        mark = list(scene.regions).index(name)
        own = table[grid["region"] == mark]
        nodes, local = np.unique(own, return_inverse=True)
        for transform in np.array(transforms):
            order = MIRRORED_TETRAHEDRON[: own.shape[1]] if np.linalg.det(transform) < 0 else slice(None)
            cells.append(local.reshape(own.shape)[:, order] + sum(map(len, points)))
            points.append(grid.points[nodes] @ transform.T)
            fluxes.append(grid["heat_flux"][nodes] @ transform.T)
            sources.append(nodes)
            marks.append(np.full(len(own), mark, np.int32))
    kept, welded = coincident(joined(points), 1e-8 * grid.length)
    whole = pyvista.UnstructuredGrid({grid.celltypes[0]: welded[joined(cells)]}, joined(points)[kept])
    whole.point_data["temperature"] = grid["temperature"][joined(sources)[kept]]
    sums = np.column_stack([np.bincount(welded, component) for component in joined(fluxes).T])
    whole.point_data["heat_flux"] = (sums / np.bincount(welded)[:, None]).astype(np.float32)
    whole.cell_data["region"] = joined(marks)
    return whole
