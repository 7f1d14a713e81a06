"""Describe a mesh or CAD file: all that one needs to write a case for it."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.inspection.starter import covering_parts, face_selector, point_on, separate_parts, starter_case
from heatfield.cases.reporting.joints import describe_joint, joints_title
from heatfield.errors import InputError, collected_warnings, warn
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.joints.assembly import assembled
from heatfield.fem.joints.unmatched import default_join
from heatfield.fem.problem import HeatProblem
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.quality import aspect_ratios, cell_measures, inverted_cells
from heatfield.geometry.readers.decks.thicknesses import stated_thicknesses
from heatfield.geometry.readers.files import MESHED_HERE, read_mesh
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.surfaces.exterior import Exterior
from heatfield.physics.materials import Material
from heatfield.results.display import Cell, Table
from heatfield.results.mesh_page import save_mesh_page
from heatfield.results.pictures.rendering import length_unit
from heatfield.results.report.html import Report


@dataclass(frozen=True)
class Inspection:
    mesh: Mesh
    tables: list[Table]
    starter: str

    def save(self, title: str, folder: Path) -> list[Path]:
        selectors = {name: face_selector(self.mesh, name) for name in self.mesh.faces}
        report = Report(title=title, heading="Its size and groups", tables=self.tables, text=self.starter)
        return save_mesh_page(self.mesh, covering_parts(self.mesh), selectors, report, folder)


def inspect_file(path: Path, unit: str | None = None, size: float | None = None, shells: bool = False) -> Inspection:
    mesh = read_mesh(path, unit=unit, size=size, order=None, shells=shells or _has_shells(path))
    inverted = len(inverted_cells(mesh))
    if inverted:
        warn(f"{inverted} element(s) are inverted or flat, so this mesh cannot be solved.")
    join = default_join(mesh) if path.suffix.lower() in MESHED_HERE else None
    joints = [] if inverted else _joints(mesh, join)
    voids = Exterior(mesh).volumes if mesh.dimension == 3 and not inverted else np.empty(0)
    tables = [Table(path.name, ["", ""], _overview(mesh, voids, inverted)), _regions_table(mesh), _faces_table(mesh)]
    return Inspection(mesh, [*tables, *joints], starter_case(path, unit, mesh, has_voids=len(voids) > 0))


def _volume_header(mesh: Mesh) -> str:
    return "Volume, m³" if mesh.dimension == 3 else "Area, m²"


def _overview(mesh: Mesh, voids: Array, inverted: int) -> list[tuple[Cell, Cell]]:
    unit, scale = length_unit(mesh.size)
    sides = np.ptp(mesh.points, axis=0)[: mesh.dimension]
    if mesh.has_shells:
        volume = cell_measures(mesh)[~mesh.is_shell].sum()
    else:
        volume = Domain.of_cells(mesh, np.arange(mesh.cell_count)).measure
    aspects = aspect_ratios(mesh)
    return [
        ("Size", " × ".join(f"{side / scale:.5g}" for side in sides) + f" {unit}"),
        ("Extent", f"{_extent(mesh, np.arange(len(mesh.points)), scale)} {unit}"),
        (_volume_header(mesh), f"{volume:.5g}"),
        ("Nodes", str(len(mesh.points))),
        ("Elements", ", ".join(f"{len(block)} × {block.shape.name}" for block in mesh.blocks)),
        ("Separate bodies", str(mesh.bodies.max() + 1)),
        ("Sealed voids", ", ".join(f"{void:.4g} m³" for void in voids[:8]) or "none"),
        ("Quality", f"aspect ratio {np.median(aspects):.3g} typical, {aspects.max():.3g} worst; {inverted} inverted"),
    ]


def _regions_table(mesh: Mesh) -> Table:
    groups = {name: (len(cells), Domain.of_cells(mesh, cells)) for name, cells in mesh.regions.items()}
    measure = _volume_header(mesh) + (" (of shells, m²)" if mesh.has_shells else "")
    return _groups_table("Regions", mesh, groups, dict(mesh.region_numbers), measure)


def _faces_table(mesh: Mesh) -> Table:
    groups = {name: (len(faces), Domain.of_faces(mesh, mesh.one_sided(faces))) for name, faces in mesh.faces.items()}
    measure = "Area, m²" if mesh.dimension == 3 else "Length, m"
    table = _groups_table("Faces", mesh, groups, dict(mesh.face_numbers), measure)
    if not groups:
        return table
    unit, scale = length_unit(mesh.size)
    parts = separate_parts(mesh)
    rows = [
        (*row, _bodies(mesh, parts, faces), _near(mesh, faces, scale))
        for row, faces in zip(table.rows, mesh.faces.values(), strict=True)
    ]
    return Table("Faces", [*table.headers, "Body", f"Near, {unit}"], rows)


def _groups_table(
    title: str, mesh: Mesh, groups: dict[str, tuple[int, Domain]], numbers: dict[int, str], measure: str
) -> Table:
    """Tabulate groups, each given as its number of elements and its domain. `measure` heads the column of sizes."""
    unit, scale = length_unit(mesh.size)
    number_of = {name: str(number) for number, name in numbers.items()}
    rows = [
        (name, number_of.get(name), count, f"{domain.measure:.4g}", _extent(mesh, domain.nodes, scale))
        for name, (count, domain) in groups.items()
    ]
    empty = [('none: select by plane, box or "*"', None, None, None, None)]
    return Table(title, ["Name", "Number", "Elements", measure, f"Extent, {unit}"], rows or empty)


def _joints(mesh: Mesh, join: float | None) -> list[Table]:
    """Tabulate the joints of a case without contacts. Shells have no thickness yet, so their edges have no area."""
    parts = covering_parts(mesh)
    owners = np.zeros(mesh.cell_count, np.int64)
    for number, cells in enumerate(parts.values()):
        owners[cells] = number
    problem = HeatProblem(replace(mesh, thickness=np.zeros(mesh.cell_count)), {}, join=join)
    materials = {name: (Material(1.0), cells) for name, cells in parts.items()}
    joints = assembled(problem, {}, materials, owners).joints
    listed = [joint.figures(mesh.dimension) for joint in joints if joint.is_listed]
    rows = [
        (f"{joint['first']} to {joint['second']}", describe_joint(joint), f"{joint['area']:.4g}") for joint in listed
    ]
    return [Table(joints_title(join), ["", "Kind", "Area, m²"], rows)] if rows else []


def _has_shells(path: Path) -> bool:
    """Tell whether a mesh file has surface elements that are neither the faces of solids nor a plain 2D mesh."""
    if path.suffix.lower() in MESHED_HERE:
        return False
    with contextlib.suppress(InputError), collected_warnings():
        mesh = read_mesh(path, order=None, shells=True)
        is_flat = np.ptp(mesh.points, axis=0).min() <= 1e-7 * mesh.size
        return mesh.has_shells and not mesh.axisymmetric and (not is_flat or bool(stated_thicknesses(path)))
    return False


def _bodies(mesh: Mesh, parts: list[str], faces: Array) -> str:
    """Name the parts on either side of some faces."""
    opposite = mesh.opposite[faces]
    cells = np.append(faces, opposite[opposite >= 0]) // MOST_FACES
    return ", ".join(name for name in parts if np.isin(cells, mesh.regions[name]).any())


def _near(mesh: Mesh, faces: Array, scale: float) -> str:
    point = point_on(mesh, faces)
    return "" if point is None else ", ".join(f"{value / scale:.6g}" for value in point)


def _extent(mesh: Mesh, nodes: Array, scale: float) -> str:
    points = np.round(mesh.points[nodes, : mesh.dimension] / mesh.size, 9) * mesh.size / scale + 0.0
    spans = zip("xyz", points.min(axis=0), points.max(axis=0), strict=False)
    return ", ".join(
        f"{axis} = {low:.5g}" if low == high else f"{axis} {low:.5g} to {high:.5g}" for axis, low, high in spans
    )
