"""Parts from STL files. They have no CAD shape, so each is meshed alone, copied, and set beside the other parts."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from heatfield.errors import InputError, prefixed
from heatfield.geometry.builders.placements import moved
from heatfield.geometry.builders.solids import Part, copy_names, depths
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.meshing import Meshing
from heatfield.geometry.order import with_order
from heatfield.geometry.readers.overlaps import without_overlaps
from heatfield.geometry.readers.stl.reader import read_stl
from heatfield.geometry.welding import side_by_side
from heatfield.inputs.units import convert
from heatfield.runtime.size_guards import limit

GRAZE = 1e-6  # of a part's size: a cut that reaches no deeper leaves it whole


def with_faceted_parts(others: Mesh | None, parts: Mapping[str, Part], sizes: Mapping[str, float | None]) -> Mesh:
    """`others` is the mesh of the rest, if there are any. `sizes` has the largest element of each STL part."""
    copies: dict[str, Mesh] = {}
    for name, size in sizes.items():
        later = list(parts)[list(parts).index(name) + 1 :]
        with prefixed(f"parts.{name}"):
            own = _copies(name, parts[name], size)
            for cut in (each for each in later if parts[each].cut):
                _require_uncut(list(own.values()), cut, parts[cut])
        copies |= own
    checked = dict(copies)
    if others and not others.is_shell.all():
        checked["the other parts"] = Mesh(others.points, tuple(each for each in others.blocks if not each.shape.thin))
    if len(without_overlaps(list(checked.values()), list(checked), _cannot_cut, is_announced=False)) < len(checked):
        raise InputError("A part lies wholly within another, and a part from an STL file displaces nothing.")
    meshes = [with_order(mesh, 2) for mesh in copies.values()]
    return side_by_side([others, *meshes] if others else meshes)


def _copies(name: str, part: Part, size: float | None) -> dict[str, Mesh]:
    meshing = Meshing(float(convert(1.0, str(part.unit), "m")), size)
    stock = read_stl(Path(str(part.file)), meshing, limit("meshing_seconds"), part.without)
    cells = np.arange(stock.cell_count)
    bodies = {f"{name}.{body}": own for body, own in stock.regions.items()}
    faces = {f"{name}.{group}": own for group, own in stock.faces.items()}
    deviations = {f"{name}.{body}": deviation for body, deviation in stock.deviations.items()}
    stock = replace(stock, faces=faces, face_numbers={}, region_numbers={}, deviations=deviations)
    return {
        copy: replace(stock, points=moved(placement, stock.points), regions={name: cells, copy: cells, **bodies})
        for copy, placement in zip(copy_names(name, part), part.placements, strict=True)
    }


def _require_uncut(copies: list[Mesh], name: str, cut: Part) -> None:
    for mesh in copies:
        if cut.file or depths(cut, np.vstack([mesh.points, mesh.cell_centres])).max() > GRAZE * mesh.size:
            raise InputError(f"A part from an STL file cannot be cut. Put it after parts.{name}, or export it as STEP.")


def _cannot_cut(*_: object) -> Mesh:
    raise InputError("A part from an STL file neither displaces others nor is displaced.")
