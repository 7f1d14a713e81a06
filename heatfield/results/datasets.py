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

STAND_OFF = 1e-3  # of the body's size: patches lie this far out, so that the two sides of a shell can be told apart


def mesh_grid(mesh: Mesh, regions: Mapping[str, Array]) -> Any:
    """The mesh as a pyvista grid."""
    return _cells(mesh, {"region": region_marks(mesh, regions)}).grid()


def _cells(mesh: Mesh, data: Mapping[str, Array]) -> Cells:
    widths, kinds = np.repeat([b.shape.vtk_type for b in mesh.blocks], list(map(len, mesh.blocks)), axis=0).T
    nodes = joined([block.nodes[:, : block.shape.vtk_type[0]].ravel() for block in mesh.blocks])
    return Cells(
        points=mesh.points, connectivity=nodes, ends=np.cumsum(widths), types=kinds.astype(np.uint8), data=data
    )


def region_marks(mesh: Mesh, regions: Mapping[str, Array]) -> Array:
    """A cell in several regions is marked with the smallest."""
    marks = np.full(mesh.cell_count, -1, np.int32)
    for index, members in sorted(enumerate(regions.values()), key=lambda item: -len(item[1])):
        marks[members] = index
    return marks


def _portable_cells(mesh: Mesh, regions: Mapping[str, Array]) -> tuple[Cells, Array]:
    """And the cell of the mesh that each comes from."""
    marks, (pieces, parents, patterns) = region_marks(mesh, regions), split(mesh)
    if not patterns.any():
        return _cells(mesh, {"region": marks}), np.arange(mesh.cell_count)
    return _cells(pieces, {"region": marks[parents], PATTERNS: patterns}), parents


@dataclass(frozen=True)
class Converter:
    """`grid` turns a solver's values into a data set, `values` gets them back, and `encoded` gives their file."""

    scene: Scene
    grid: Callable[[Array], Any]
    values: Callable[[Any], Array]
    encoded: Callable[[Array], bytes]
    patches: Callable[[], Sequence[Patch]] = tuple


def converter_for(subject: "Model | Grid | FlowSystem", style: str = "part") -> Converter:
    if isinstance(subject, Model):
        return _mesh_converter(subject, style)
    return _grid_converter(subject) if isinstance(subject, Grid) else _flow_converter(subject)


def solved_fields(converter: Converter, times: Array, values: Sequence[Array]) -> Fields:
    files = values.files if isinstance(values, Frames) else ()
    modes = _modes(values, converter) if isinstance(values, ModalFields) and len(times) > MOST_MODAL_FRAMES else None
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
    mesh, cells, heat_flux, melted = model.mesh, model.cells, model.heat_flux, MeltedShares(model)
    portable = functools.cache(lambda: _portable_cells(mesh, cells))
    bare, encoder = functools.cache(lambda: portable()[0].grid()), functools.cache(lambda: Encoder(portable()[0]))

    def arrays(temperature: Array) -> dict[str, Array]:
        found = {"temperature": temperature, "heat_flux": heat_flux(temperature).astype(np.float32)}
        return found | ({"melted": melted.by_node(temperature).astype(np.float32)} if melted else {})

    def cell_arrays(temperature: Array) -> dict[str, Array]:
        if style != "part" or len(model.materials) < 2:
            return {}
        return {CELL_FLUX: heat_flux.by_cell(temperature)[portable()[1]].astype(np.float32)}

    def grid(temperature: Array) -> Any:
        frame = bare().copy()
        frame.point_data.update(arrays(temperature))
        frame.cell_data.update(cell_arrays(temperature))
        frame.set_active_scalars("temperature")
        return frame

    symmetry = {name: transforms.tolist() for name, transforms in mesh.symmetry.items()}
    scene = Scene(style=style, regions=list(cells), symmetry=symmetry, axisymmetric=mesh.axisymmetric)
    return Converter(
        scene=scene,
        grid=grid,
        values=lambda frame: np.array(frame["temperature"]),
        encoded=lambda temperature: encoder()(arrays(temperature), cell_arrays(temperature)),
        patches=lambda: _boundary_patches(model),
    )


def _boundary_patches(model: Model) -> list[Patch]:
    marks, found = region_marks(model.mesh, model.cells), []
    for name, domain in model.surfaces.items():
        area = f"{domain.measure * 1e4:.4g} cm²" if domain.measure < 0.1 else f"{domain.measure:.4g} m²"
        found += patches_of(model.mesh, model.layout.boundaries[name], marks, label=f"{name}, {area}", text=name)
    return found


def patches_of(mesh: Mesh, portion: Portion, marks: Array, *, label: str, text: str) -> list[Patch]:
    found = []
    for block, faces in mesh.face_blocks(portion.whole[mesh.is_edge(portion.whole)]):  # the edges of shells
        found += _by_region(mesh.points[block.corners], marks[faces // MOST_FACES], label, text)
    if mesh.dimension < 2 or not len(facets := Facets.of(mesh, portion)):
        return found
    corners = facets.corners
    if mesh.dimension == 3:  # each runs anticlockwise, seen from outside
        turns = np.sum(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)) * facets.normals, axis=1)
        corners = np.where(turns[:, None, None] < 0, corners[:, ::-1], corners)
    corners = corners + STAND_OFF * mesh.size * facets.normals[:, None]
    return found + _by_region(corners, marks[facets.faces // MOST_FACES], label, text)


def _by_region(corners: Array, regions: Array, label: str, text: str) -> list[Patch]:
    return [
        Patch(label=label, text=text, region=int(each), corners=corners[regions == each]) for each in np.unique(regions)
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
    volumes, layout = system.grid, system.equations.layout

    def grid(values: Array) -> Any:
        import pyvista

        frame, (cells, faces) = pyvista.RectilinearGrid(*volumes.faces[: volumes.dimension]), system.arrays(values)
        frame.cell_data.update({name: own.reshape((-1, *own.shape[3:]), order="F") for name, own in cells.items()})
        frame.field_data.update({name: own.ravel() for name, own in faces.items()})
        frame.set_active_scalars("temperature")
        return frame

    def values(frame: Any) -> Array:
        return system.values_of({name: cell_array(frame, name) for name in frame.cell_data}, dict(frame.field_data))

    scene = Scene(style=FLOW, regions=["fluid", *layout.solids], axisymmetric=layout.problem.axisymmetric)
    return Converter(scene=scene, grid=grid, values=values, encoded=lambda given: frame_bytes(grid(given)))


def _modes(fields: ModalFields, converter: Converter) -> Modes:
    shapes = fields.basis.T
    return Modes(fields.weights, shapes, lambda: np.array([converter.grid(shape)["heat_flux"] for shape in shapes]))
