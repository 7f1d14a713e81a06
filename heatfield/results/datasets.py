"""Turn a solver's values into pyvista data sets."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.fem.model import Model
from heatfield.fem.readings import MeltedShares
from heatfield.fem.reduction.reduced import ModalFields
from heatfield.fvm.grid import Grid
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.portions import Portion
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.splitting import PATTERNS, split
from heatfield.geometry.surfaces.facets import Facets
from heatfield.results.fields import CELL_FLUX, FLOW, MOST_MODAL_FRAMES, Fields, Modes, Patch, Scene, cell_array
from heatfield.results.files.formats import frame_bytes
from heatfield.results.files.vtu import Cells, Encoder
from heatfield.solvers.recording import Frames

if TYPE_CHECKING:
    from heatfield.fvm.flow.solver.system import FlowSystem

# Patches lie this share of the body's size outside it, so that the two sides of a shell can be told apart.
PATCH_OFFSET = 1e-3


def mesh_grid(mesh: Mesh, regions: Mapping[str, Array]) -> Any:
    """Return the mesh as a pyvista grid."""
    return _cells(mesh, {"region": region_marks(mesh, regions)}).grid()


def _cells(mesh: Mesh, data: Mapping[str, Array]) -> Cells:
    vtk_types = [block.shape.vtk_type for block in mesh.blocks]
    node_counts, types = np.repeat(vtk_types, [len(block) for block in mesh.blocks], axis=0).T
    connectivity = joined([block.nodes[:, : block.shape.vtk_type[0]].ravel() for block in mesh.blocks])
    ends = np.cumsum(node_counts)
    return Cells(points=mesh.points, connectivity=connectivity, ends=ends, types=types.astype(np.uint8), data=data)


def region_marks(mesh: Mesh, regions: Mapping[str, Array]) -> Array:
    """Return the index of each cell's region, (cells,), or -1. A cell in several regions gets the smallest region."""
    marks = np.full(mesh.cell_count, -1, np.int32)
    for index, members in sorted(enumerate(regions.values()), key=lambda item: -len(item[1])):
        marks[members] = index
    return marks


def _portable_cells(mesh: Mesh, regions: Mapping[str, Array]) -> tuple[Cells, Array]:
    """Return cells that every VTK reader understands, and the cell of the mesh that each comes from."""
    marks = region_marks(mesh, regions)
    pieces, parents, patterns = split(mesh)
    if not patterns.any():
        return _cells(mesh, {"region": marks}), np.arange(mesh.cell_count)
    return _cells(pieces, {"region": marks[parents], PATTERNS: patterns}), parents


@dataclass(frozen=True)
class Converter:
    """The conversions between a solver's vector of values and a frame."""

    scene: Scene
    grid: Callable[[Array], Any]  # from the values to a pyvista data set
    values: Callable[[Any], Array]  # from a data set back to the values
    encoded: Callable[[Array], bytes]  # from the values to the content of a VTK file
    patches: Callable[[], Sequence[Patch]] = tuple


def converter_for(subject: "Model | Grid | FlowSystem", style: str = "part") -> Converter:
    if isinstance(subject, Model):
        return _mesh_converter(subject, style)
    if isinstance(subject, Grid):
        return _grid_converter(subject)
    return _flow_converter(subject)


def solved_fields(converter: Converter, times: Array, values: Sequence[Array]) -> Fields:
    """Return the fields of a solution. Each frame is converted only when it is asked for."""
    files = values.files if isinstance(values, Frames) else ()
    modes = None
    if isinstance(values, ModalFields) and len(times) > MOST_MODAL_FRAMES:
        modes = _modes(values, converter)
    written = [(file, file.stat()) for file in files]
    return Fields(
        times=times,
        scene=converter.scene,
        frame=lambda index: converter.grid(values[index]),
        written=written,
        modes=modes,
        patches=converter.patches,
        encoded=lambda index: converter.encoded(values[index]),
    )


def _mesh_converter(model: Model, style: str) -> Converter:
    mesh = model.mesh
    regions = model.cells
    heat_flux = model.heat_flux
    melted = MeltedShares(model)

    # Many runs never ask for a frame, so these three are made on first use.
    @functools.cache
    def portable_cells() -> tuple[Cells, Array]:
        return _portable_cells(mesh, regions)

    @functools.cache
    def empty_grid() -> Any:
        cells, _ = portable_cells()
        return cells.grid()

    @functools.cache
    def encoder() -> Encoder:
        cells, _ = portable_cells()
        return Encoder(cells)

    def point_arrays(temperature: Array) -> dict[str, Array]:
        arrays = {"temperature": temperature, "heat_flux": heat_flux(temperature).astype(np.float32)}
        if melted:
            arrays["melted"] = melted.by_node(temperature).astype(np.float32)
        return arrays

    def cell_arrays(temperature: Array) -> dict[str, Array]:
        if style != "part" or len(model.materials) < 2:
            return {}
        _, parents = portable_cells()
        return {CELL_FLUX: heat_flux.by_cell(temperature)[parents].astype(np.float32)}

    def grid(temperature: Array) -> Any:
        frame = empty_grid().copy()
        frame.point_data.update(point_arrays(temperature))
        frame.cell_data.update(cell_arrays(temperature))
        frame.set_active_scalars("temperature")
        return frame

    symmetry = {name: transforms.tolist() for name, transforms in mesh.symmetry.items()}
    scene = Scene(style=style, regions=list(regions), symmetry=symmetry, axisymmetric=mesh.axisymmetric)
    return Converter(
        scene=scene,
        grid=grid,
        values=lambda frame: np.array(frame["temperature"]),
        encoded=lambda temperature: encoder()(point_arrays(temperature), cell_arrays(temperature)),
        patches=lambda: _boundary_patches(model),
    )


def _boundary_patches(model: Model) -> list[Patch]:
    marks = region_marks(model.mesh, model.cells)
    patches = []
    for name, domain in model.surfaces.items():
        area = f"{domain.measure * 1e4:.4g} cm²" if domain.measure < 0.1 else f"{domain.measure:.4g} m²"
        patches += patches_of(model.mesh, model.layout.boundaries[name], marks, label=f"{name}, {area}", text=name)
    return patches


def patches_of(mesh: Mesh, portion: Portion, marks: Array, *, label: str, text: str) -> list[Patch]:
    """Return the faces of a portion as patches, divided by region. `marks` is the region of each cell, (cells,)."""
    patches = []
    shell_edges = portion.whole[mesh.is_edge(portion.whole)]
    for block, faces in mesh.face_blocks(shell_edges):
        patches += _by_region(mesh.points[block.corners], marks[faces // MOST_FACES], label, text)
    if mesh.dimension < 2:
        return patches
    facets = Facets.of(mesh, portion)
    if not len(facets):
        return patches
    corners = facets.corners
    if mesh.dimension == 3:  # make each triangle run anticlockwise, seen from outside
        first_side, second_side = (corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)
        is_clockwise = np.sum(np.cross(first_side, second_side) * facets.normals, axis=1) < 0
        corners = np.where(is_clockwise[:, None, None], corners[:, ::-1], corners)
    corners = corners + PATCH_OFFSET * mesh.size * facets.normals[:, None]
    return patches + _by_region(corners, marks[facets.faces // MOST_FACES], label, text)


def _by_region(corners: Array, regions: Array, label: str, text: str) -> list[Patch]:
    return [
        Patch(label=label, text=text, region=int(mark), corners=corners[regions == mark]) for mark in np.unique(regions)
    ]


def _grid_converter(volumes: Grid) -> Converter:
    def grid(values: Array) -> Any:
        import pyvista

        cells = pyvista.RectilinearGrid(*volumes.faces[: volumes.dimension])
        cells.cell_data["phi"] = values.reshape(volumes.shape).ravel(order="F")
        return cells

    return Converter(
        scene=Scene("phi", "φ"),
        grid=grid,
        values=lambda frame: np.reshape(frame["phi"], volumes.shape, order="F").ravel(),
        encoded=lambda values: frame_bytes(grid(values)),
    )


def _flow_converter(system: "FlowSystem") -> Converter:
    volumes = system.grid
    layout = system.equations.layout

    def grid(values: Array) -> Any:
        import pyvista

        frame = pyvista.RectilinearGrid(*volumes.faces[: volumes.dimension])
        cell_arrays, face_arrays = system.arrays(values)
        in_vtk_order = {name: array.reshape((-1, *array.shape[3:]), order="F") for name, array in cell_arrays.items()}
        frame.cell_data.update(in_vtk_order)
        frame.field_data.update({name: array.ravel() for name, array in face_arrays.items()})
        frame.set_active_scalars("temperature")
        return frame

    def values(frame: Any) -> Array:
        return system.values_of({name: cell_array(frame, name) for name in frame.cell_data}, dict(frame.field_data))

    scene = Scene(style=FLOW, regions=["fluid", *layout.solids], axisymmetric=layout.problem.axisymmetric)
    return Converter(scene=scene, grid=grid, values=values, encoded=lambda given: frame_bytes(grid(given)))


def _modes(fields: ModalFields, converter: Converter) -> Modes:
    shapes = fields.basis.T
    return Modes(fields.weights, shapes, lambda: np.array([converter.grid(shape)["heat_flux"] for shape in shapes]))
