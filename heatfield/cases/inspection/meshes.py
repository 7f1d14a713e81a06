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
from heatfield.fem.joints.unmatched import usual_join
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
    if inverted := len(inverted_cells(mesh)):
        warn(f"{inverted} element(s) are inverted or flat, so this mesh cannot be solved.")
    joints = [] if inverted else _joints(mesh, usual_join(mesh) if path.suffix.lower() in MESHED_HERE else None)
    (name, scale), exterior, parts = length_unit(mesh.size), Exterior(mesh), separate_parts(mesh)
    whole, aspects = Domain.of_cells(mesh, np.arange(mesh.cell_count)), aspect_ratios(mesh)
    voids = exterior.volumes if mesh.dimension == 3 and not inverted else np.empty(0)
    volume, area = ("Volume, m³", "Area, m²") if mesh.dimension == 3 else ("Area, m²", "Length, m")
    overview: list[tuple[Cell, Cell]] = [
        (
            "Size",
            " × ".join(f"{side / scale:.5g}" for side in np.ptp(mesh.points, axis=0)[: mesh.dimension]) + f" {name}",
        ),
        ("Extent", f"{_extent(mesh, np.arange(len(mesh.points)), scale)} {name}"),
        (volume, f"{cell_measures(mesh)[~mesh.is_shell].sum() if mesh.has_shells else whole.measure:.5g}"),
        ("Nodes", str(len(mesh.points))),
        ("Elements", ", ".join(f"{len(block)} × {block.shape.name}" for block in mesh.blocks)),
        ("Separate bodies", str(mesh.bodies.max() + 1)),
        ("Sealed voids", ", ".join(f"{each:.4g} m³" for each in voids[:8]) or "none"),
        ("Quality", f"aspect ratio {np.median(aspects):.3g} typical, {aspects.max():.3g} worst; {inverted} inverted"),
    ]

    def groups(title: str, domains: dict[str, tuple[int, Domain]], numbers: dict[int, str], measure: str) -> Table:
        number_of = {group: str(number) for number, group in numbers.items()}
        rows = [
            (group, number_of.get(group), count, f"{domain.measure:.4g}", _extent(mesh, domain.nodes, scale))
            for group, (count, domain) in domains.items()
        ]
        empty = [('none: select by plane, box or "*"', None, None, None, None)]
        return Table(title, ["Name", "Number", "Elements", measure, f"Extent, {name}"], rows or empty)

    regions = {group: (len(cells), Domain.of_cells(mesh, cells)) for group, cells in mesh.regions.items()}
    faces = {group: (len(own), Domain.of_faces(mesh, mesh.one_sided(own))) for group, own in mesh.faces.items()}
    of_faces = groups("Faces", faces, dict(mesh.face_numbers), area)
    if faces:
        more = [(_bodies(mesh, parts, own), _near(mesh, own, scale)) for own in mesh.faces.values()]
        rows = [(*row, *added) for row, added in zip(of_faces.rows, more, strict=True)]
        of_faces = Table("Faces", [*of_faces.headers, "Body", f"Near, {name}"], rows)
    tables = [
        Table(path.name, ["", ""], overview),
        groups(
            "Regions", regions, dict(mesh.region_numbers), f"{volume} (of shells, m²)" if mesh.has_shells else volume
        ),
        of_faces,
        *joints,
    ]
    return Inspection(mesh, tables, starter_case(path, unit, mesh, bool(len(voids))))


def _joints(mesh: Mesh, join: float | None) -> list[Table]:
    """As a case without contacts would have them. Shells have no thickness yet, so their edges have no area."""
    parts, owners = covering_parts(mesh), np.zeros(mesh.cell_count, np.int64)
    for number, cells in enumerate(parts.values()):
        owners[cells] = number
    problem = HeatProblem(replace(mesh, thickness=np.zeros(mesh.cell_count)), {}, join=join)
    found = assembled(problem, {}, {name: (Material(1.0), cells) for name, cells in parts.items()}, owners).joints
    figures = [joint.figures(mesh.dimension) for joint in found if joint.is_listed]
    rows = [(f"{each['first']} to {each['second']}", describe_joint(each), f"{each['area']:.4g}") for each in figures]
    return [Table(joints_title(join), ["", "Kind", "Area, m²"], rows)] if rows else []


def _has_shells(path: Path) -> bool:
    """Whether a mesh file has surface elements that are neither the faces of solids nor a plain 2D mesh."""
    if path.suffix.lower() in MESHED_HERE:
        return False
    with contextlib.suppress(InputError), collected_warnings():
        mesh = read_mesh(path, order=None, shells=True)
        is_flat = np.ptp(mesh.points, axis=0).min() <= 1e-7 * mesh.size
        return mesh.has_shells and not mesh.axisymmetric and (not is_flat or bool(stated_thicknesses(path)))
    return False


def _bodies(mesh: Mesh, parts: list[str], faces: Array) -> str:
    cells = np.append(faces, mesh.opposite[faces][mesh.opposite[faces] >= 0]) // MOST_FACES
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
