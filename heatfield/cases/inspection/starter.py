"""Write a case to start from, with selectors that outlast a change to the model."""

import json
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from heatfield.arrays import Array
from heatfield.geometry.mesh import EXTERIOR, Mesh
from heatfield.geometry.portions import uncut
from heatfield.geometry.quality import cell_measures
from heatfield.geometry.readers.decks.thicknesses import stated_thicknesses
from heatfield.geometry.surfaces.facets import Facets

MOST_PARTS = 60


def separate_parts(mesh: Mesh) -> list[str]:
    """Return the smallest groups that do not overlap, in the file's order. None mixes shells and solids."""
    is_taken = np.zeros(mesh.cell_count, bool)
    parts = set()
    for name in sorted(mesh.regions, key=lambda name: len(mesh.regions[name])):
        cells = mesh.regions[name]
        is_mixed = mesh.is_shell[cells].any() and not mesh.is_shell[cells].all()
        if not is_taken[cells].any() and not is_mixed:
            is_taken[cells] = True
            parts.add(name)
    return [name for name in mesh.regions if name in parts]


def point_on(mesh: Mesh, faces: Array) -> Array | None:
    """Return a rounded point on the exterior ones of `faces`: their centroid, or else the largest facet's centre."""
    faces = faces[(mesh.opposite[faces] == EXTERIOR) & ~mesh.is_edge(faces)]
    if not len(faces):
        return None
    facets = Facets.of(mesh, uncut(faces, mesh.dimension - 1))
    if not len(facets):
        return None
    middle = np.average(facets.centres, axis=0, weights=facets.areas)
    distances = facets.distances(middle)
    if distances.min() > 1e-6 * mesh.size:
        middle = facets.centres[facets.areas.argmax()]
    decimals = 5 - int(np.ceil(np.log10(mesh.size)))
    return np.round(middle[: mesh.dimension], decimals) + 0.0  # adding 0.0 turns −0 into 0


def starter_case(path: Path, unit: str | None, mesh: Mesh, has_voids: bool) -> str:
    lines = ['format = 1\nkind = "conduction"\n', "[mesh]", f"file = {_quoted(path)}"]
    if unit:
        lines.append(f"unit = {_quoted(unit)}")
    heated = None if has_voids else _a_face(mesh)
    lines += ["", "[regions]", *_regions(path, unit, mesh, has_power=not heated), ""]
    if heated:
        lines += ["[boundaries.heated]", f"where = {heated}", "temperature = 80", ""]
    if has_voids:
        lines += ["[boundaries.inside]", "cavity = true", ""]
    lines += ["[boundaries.air]", 'where = { side = "outside" }' if has_voids else 'where = "*"']
    lines += [
        'convection = { h = { correlation = "natural" }, ambient = 25 }',
        'radiation = { enclosure = "room", ambient = 25 }',
    ]
    return "\n".join(lines)


def _quoted(text: object) -> str:
    return json.dumps(str(text), ensure_ascii=False)


def _a_face(mesh: Mesh) -> str | None:
    for name, faces in mesh.faces.items():
        if len(faces) < len(mesh.exterior) and np.isin(faces, mesh.exterior).all() and not mesh.has_shells:
            return face_selector(mesh, name)
    return None


def face_selector(mesh: Mesh, name: str) -> str:
    """Return a selector of a group of faces, as TOML. A number moves when the model changes, so a point replaces it."""
    point = point_on(mesh, mesh.faces[name]) if name.isdecimal() else None
    return _quoted(name) if point is None else f"{{ near = {point.tolist()} }}"


def covering_parts(mesh: Mesh) -> dict[str, Array]:
    """Return the cells of each separate part, and under "*" the rest."""
    cells = {name: mesh.regions[name] for name in separate_parts(mesh)[:MOST_PARTS]}
    rest = np.setdiff1d(np.arange(mesh.cell_count), np.concatenate([[], *cells.values()]))
    if len(rest):
        cells["*"] = rest
    return cells


def _regions(path: Path, unit: str | None, mesh: Mesh, has_power: bool) -> list[str]:
    """Return a line of the [regions] table for each part. With `has_power`, the smallest part makes heat."""
    parts = covering_parts(mesh)
    thicknesses = stated_thicknesses(path)
    measures = cell_measures(mesh)
    smallest = min(parts, key=lambda name: measures[parts[name]].sum())
    lines = []
    for name, cells in parts.items():
        key = _region_name(name, is_only_part=len(parts) == 1)
        entries = [] if key == name else [f"where = {_quoted(name)}"]
        entries.append('material = "aluminium"')
        remark = ""
        if mesh.is_shell[cells].all():
            if thickness := _stated_thickness(mesh, cells[0], thicknesses):
                entries.append(f'thickness = "{thickness:g} {unit or "m"}"')
            else:
                entries.append('thickness = "1 mm"')
                remark = "   # put in the true thickness"
        if has_power and name == smallest:
            entries.append("power = 1")
        toml_key = key if re.fullmatch("[A-Za-z0-9_-]+", key) else _quoted(key)
        lines.append(f"{toml_key} = {{ {', '.join(entries)} }}{remark}")
    return lines


def _region_name(group: str, is_only_part: bool) -> str:
    if group == "*":
        return "body" if is_only_part else "rest"
    return f"part_{group}" if group.isdecimal() else group


def _stated_thickness(mesh: Mesh, cell: int, thicknesses: Mapping[str, float]) -> float | None:
    """Return the thickness of the first group that holds a cell. `thicknesses` has the groups' names in lower case."""
    for group, thickness in thicknesses.items():
        if any(name.lower() == group and cell in cells for name, cells in mesh.regions.items()):
            return thickness
    return None
