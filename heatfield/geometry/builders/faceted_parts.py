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
    """Mesh the STL parts, and add them to `others`, which is the mesh of the remaining parts if there are any.

    `sizes` gives the largest element of each STL part.
    """
    copies: dict[str, Mesh] = {}
    for name, size in sizes.items():
        later = list(parts)[list(parts).index(name) + 1 :]
        with prefixed(f"parts.{name}"):
            part_copies = _copies(name, parts[name], size)
            for later_name in later:
                if parts[later_name].cut:
                    _require_uncut(list(part_copies.values()), later_name, parts[later_name])
        copies |= part_copies
    checked = dict(copies)
    if others and not others.is_shell.all():
        solid_blocks = tuple(block for block in others.blocks if not block.shape.thin)
        checked["the other parts"] = Mesh(others.points, solid_blocks)
    remaining = without_overlaps(list(checked.values()), list(checked), _cannot_cut, is_announced=False)
    if len(remaining) < len(checked):
        raise InputError("A part lies wholly within another, and a part from an STL file displaces nothing.")
    meshes = [with_order(mesh, 2) for mesh in copies.values()]
    return side_by_side([others, *meshes] if others else meshes)


def _copies(name: str, part: Part, size: float | None) -> dict[str, Mesh]:
    """Mesh an STL part once, and return that mesh at the position of each copy, by the copy's name."""
    meshing = Meshing(float(convert(1.0, str(part.unit), "m")), size)
    original = read_stl(Path(str(part.file)), meshing, limit("meshing_seconds"), part.without)
    cells = np.arange(original.cell_count)
    bodies = {f"{name}.{body}": members for body, members in original.regions.items()}
    faces = {f"{name}.{group}": members for group, members in original.faces.items()}
    deviations = {f"{name}.{body}": deviation for body, deviation in original.deviations.items()}
    original = replace(original, faces=faces, face_numbers={}, region_numbers={}, deviations=deviations)
    return {
        copy: replace(original, points=moved(placement, original.points), regions={name: cells, copy: cells, **bodies})
        for copy, placement in zip(copy_names(name, part), part.placements, strict=True)
    }


def _require_uncut(copies: list[Mesh], name: str, cut: Part) -> None:
    for mesh in copies:
        if cut.file or depths(cut, np.vstack([mesh.points, mesh.cell_centres])).max() > GRAZE * mesh.size:
            raise InputError(f"A part from an STL file cannot be cut. Put it after parts.{name}, or export it as STEP.")


def _cannot_cut(*_: object) -> Mesh:
    raise InputError("A part from an STL file neither displaces others nor is displaced.")
