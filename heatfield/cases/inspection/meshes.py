"""Describe a mesh or CAD file: all that one needs to write a case for it."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.fem.domain import Domain
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.quality import aspect_ratios, inverted_cells
from heatfield.geometry.readers.files import read_mesh
from heatfield.geometry.touching import warn_if_touching
from heatfield.results.display import Cell, Table
from heatfield.results.pictures.rendering import length_unit


@dataclass(frozen=True)
class Inspection:
    mesh: Mesh
    tables: list[Table]
    starter: str


def inspect_file(path: Path, unit: str | None = None, size: float | None = None) -> Inspection:
    mesh = read_mesh(path, unit=unit, size=size, order=None)
    warn_if_touching(mesh, np.empty(0, np.int64))
    if inverted := len(inverted_cells(mesh)):
        warn(f"{inverted} element(s) are inverted or flat, so this mesh cannot be solved.")
    name, scale = length_unit(mesh.size)
    whole, aspects = Domain.of_cells(mesh, np.arange(mesh.cell_count)), aspect_ratios(mesh)
    volume, area = ("Volume, m³", "Area, m²") if mesh.dimension == 3 else ("Area, m²", "Length, m")
    overview: list[tuple[Cell, Cell]] = [
        (
            "Size",
            " × ".join(f"{side / scale:.5g}" for side in np.ptp(mesh.points, axis=0)[: mesh.dimension]) + f" {name}",
        ),
        ("Extent", f"{_extent(mesh, np.arange(len(mesh.points)), scale)} {name}"),
        (volume, f"{whole.measure:.5g}"),
        ("Nodes", str(len(mesh.points))),
        ("Elements", ", ".join(f"{len(block)} × {block.shape.name}" for block in mesh.blocks)),
        ("Separate bodies", str(mesh.bodies.max() + 1)),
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
    tables = [
        Table(path.name, ["", ""], overview),
        groups("Regions", regions, dict(mesh.region_numbers), volume),
        groups("Faces", faces, dict(mesh.face_numbers), area),
    ]
    return Inspection(mesh, tables, _starter(path, unit, mesh))


def _extent(mesh: Mesh, nodes: Array, scale: float) -> str:
    points = np.round(mesh.points[nodes, : mesh.dimension] / mesh.size, 9) * mesh.size / scale + 0.0
    spans = zip("xyz", points.min(axis=0), points.max(axis=0), strict=False)
    return ", ".join(
        f"{axis} = {low:.5g}" if low == high else f"{axis} {low:.5g} to {high:.5g}" for axis, low, high in spans
    )


def _starter(path: Path, unit: str | None, mesh: Mesh) -> str:
    def quoted(text: object) -> str:
        return json.dumps(str(text), ensure_ascii=False)

    partial = [
        name
        for name, faces in mesh.faces.items()
        if len(faces) < len(mesh.exterior) and np.isin(faces, mesh.exterior).all()
    ]
    heated = f"[boundaries.heated]\nwhere = {quoted(partial[0])}\ntemperature = 80\n\n" if partial else ""
    return (
        f'format = 1\nkind = "conduction"\n\n[mesh]\nfile = {quoted(path)}\n'
        + (f"unit = {quoted(unit)}\n" if unit else "")
        + '\n[regions.body]\nwhere = "*"\nmaterial = "aluminium"\n'
        + ("\n" if partial else "power = 1\n\n")
        + heated
        + '[boundaries.air]\nwhere = "*"\nconvection = { h = 10, ambient = 25 }'
    )
