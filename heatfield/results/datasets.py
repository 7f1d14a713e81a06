"""Turn a solver's values into pyvista data sets."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.fem.melting import MeltedShares
from heatfield.fem.model import Model
from heatfield.fem.reduced import ModalFields
from heatfield.fvm.grid import Grid
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.portions import Portion
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.splitting import PATTERNS, split
from heatfield.geometry.surfaces.facets import Facets
from heatfield.results.fields import MOST_MODAL_FRAMES, Fields, Modes, Patch, Scene
from heatfield.solvers.recording import Frames

STAND_OFF = 1e-3  # of the body's size: patches lie this far out, so that the two sides of a shell can be told apart


def mesh_grid(mesh: Mesh, regions: Mapping[str, Array]) -> Any:
    """The mesh as a pyvista grid."""
    import pyvista

    cells, kinds = [], []
    for block in mesh.blocks:
        width, kind = block.shape.vtk_type
        cells.append(np.pad(block.nodes[:, :width], ((0, 0), (1, 0)), constant_values=width).ravel())
        kinds.append(np.full(len(block), kind, np.uint8))
    grid = pyvista.UnstructuredGrid(joined(cells).astype(np.int64), joined(kinds), mesh.points)
    grid.cell_data["region"] = region_marks(mesh, regions)
    return grid


def region_marks(mesh: Mesh, regions: Mapping[str, Array]) -> Array:
    """A cell in several regions is marked with the smallest."""
    marks = np.full(mesh.cell_count, -1, np.int32)
    for index, members in sorted(enumerate(regions.values()), key=lambda item: -len(item[1])):
        marks[members] = index
    return marks


def _portable_grid(mesh: Mesh, regions: Mapping[str, Array]) -> Any:
    grid = mesh_grid(mesh, regions)
    pieces, parents, patterns = split(mesh)
    if not patterns.any():
        return grid
    portable = mesh_grid(pieces, {})
    portable.cell_data["region"], portable.cell_data[PATTERNS] = grid.cell_data["region"][parents], patterns
    return portable


@dataclass(frozen=True)
class Converter:
    """`grid` turns a solver's values into a data set, and `values` gets them back from one."""

    scene: Scene
    grid: Callable[[Array], Any]
    values: Callable[[Any], Array]
    patches: Callable[[], Sequence[Patch]] = tuple


def converter_for(subject: Model | Grid, style: str = "part") -> Converter:
    return _grid_converter(subject) if isinstance(subject, Grid) else _mesh_converter(subject, style)


def solved_fields(converter: Converter, times: Array, values: Sequence[Array]) -> Fields:
    files = values.files if isinstance(values, Frames) else ()
    modes = _modes(values, converter) if isinstance(values, ModalFields) and len(times) > MOST_MODAL_FRAMES else None
    written = [(file, file.stat()) for file in files]
    return Fields(
        times, converter.scene, lambda index: converter.grid(values[index]), written, modes, converter.patches
    )


def _mesh_converter(model: Model, style: str) -> Converter:
    mesh, cells, heat_flux, melted = model.mesh, model.cells, model.heat_flux, MeltedShares(model)
    bare = functools.cache(lambda: _portable_grid(mesh, cells))

    def grid(temperature: Array) -> Any:
        frame = bare().copy()
        frame.point_data["temperature"] = temperature
        frame.point_data["heat_flux"] = heat_flux(temperature).astype(np.float32)
        if melted:
            frame.point_data["melted"] = melted.by_node(temperature).astype(np.float32)
        return frame

    symmetry = {name: transforms.tolist() for name, transforms in mesh.symmetry.items()}
    scene = Scene(style=style, regions=list(cells), symmetry=symmetry, axisymmetric=mesh.axisymmetric)
    return Converter(scene, grid, lambda frame: np.array(frame["temperature"]), lambda: _boundary_patches(model))


def _boundary_patches(model: Model) -> list[Patch]:
    marks, found = region_marks(model.mesh, model.cells), []
    for name, domain in model.surfaces.items():
        area = f"{domain.measure * 1e4:.4g} cm²" if domain.measure < 0.1 else f"{domain.measure:.4g} m²"
        found += patches_of(model.mesh, model.layout.boundaries[name], marks, label=f"{name}, {area}", text=name)
    return found


def patches_of(mesh: Mesh, portion: Portion, marks: Array, *, label: str, text: str) -> list[Patch]:
    if mesh.dimension < 2 or not len(facets := Facets.of(mesh, portion)):
        return []
    corners = facets.corners
    if mesh.dimension == 3:  # each runs anticlockwise, seen from outside
        turns = np.sum(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)) * facets.normals, axis=1)
        corners = np.where(turns[:, None, None] < 0, corners[:, ::-1], corners)
    corners, regions = (corners + STAND_OFF * mesh.size * facets.normals[:, None], marks[facets.faces // MOST_FACES])
    return [
        Patch(label=label, text=text, region=int(each), corners=corners[regions == each]) for each in np.unique(regions)
    ]


def _grid_converter(volumes: Grid) -> Converter:
    def grid(values: Array) -> Any:
        import pyvista

        cells = pyvista.RectilinearGrid(*volumes.faces[: volumes.dimension])
        cells.cell_data["phi"] = values.reshape(volumes.shape).ravel(order="F")
        return cells

    return Converter(Scene("phi", "φ"), grid, lambda frame: np.reshape(frame["phi"], volumes.shape, order="F").ravel())


def _modes(fields: ModalFields, converter: Converter) -> Modes:
    return Modes(
        fields.weights, fields.basis.T, np.array([converter.grid(shape)["heat_flux"] for shape in fields.basis.T])
    )
