"""A field over time, as pyvista data sets."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.fvm.grid import Grid
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.shapes import MIRRORED_TETRAHEDRON, VTK_TYPES
from heatfield.geometry.welding import coincident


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
class Fields:
    """Frame i belongs to `times[i]`; negative numbers count from the end. A steady result has one frame."""

    times: Array
    scene: Scene
    frame: Callable[[int], Any]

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


def mesh_fields(
    mesh: Mesh,
    regions: Mapping[str, Array],
    times: Array,
    temperatures: Sequence[Array],
    heat_flux: Callable[[Array], Array],
    style: str = "part",
) -> Fields:
    def frame(index: int) -> Any:
        grid, temperature = mesh_grid(mesh, regions), temperatures[index]
        grid.point_data["temperature"] = temperature
        grid.point_data["heat_flux"] = heat_flux(temperature).astype(np.float32)
        return grid

    symmetry = {name: transforms.tolist() for name, transforms in mesh.symmetry.items()}
    scene = Scene(style=style, regions=list(regions), symmetry=symmetry, axisymmetric=mesh.axisymmetric)
    return Fields(times, scene, frame)


def grid_fields(grid: Grid, times: Array, values: Sequence[Array]) -> Fields:
    def frame(index: int) -> Any:
        import pyvista

        cells = pyvista.RectilinearGrid(*grid.faces[: grid.dimension])
        cells.cell_data["phi"] = values[index].reshape(grid.shape).ravel(order="F")
        return cells

    return Fields(times, Scene("phi", "φ"), frame)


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
