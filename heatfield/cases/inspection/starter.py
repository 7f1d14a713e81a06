"""Write a case to start from, with selectors that outlast a change to the model."""

import json
import re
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
    """The smallest groups that do not overlap, in the file's order."""
    taken, parts = np.zeros(mesh.cell_count, bool), set()
    for name in sorted(mesh.regions, key=lambda name: len(mesh.regions[name])):
        if not taken[mesh.regions[name]].any() and not np.ptp(1 * mesh.is_shell[mesh.regions[name]]):
            taken[mesh.regions[name]] = True
            parts.add(name)
    return [name for name in mesh.regions if name in parts]


def point_on(mesh: Mesh, faces: Array) -> Array | None:
    """As near to the middle of some outer faces as lies on them, rounded."""
    if not len(faces := faces[(mesh.opposite[faces] == EXTERIOR) & ~mesh.is_edge(faces)]):
        return None
    if not len(facets := Facets.of(mesh, uncut(faces, mesh.dimension - 1))):
        return None
    middle = np.average(facets.centres, axis=0, weights=facets.areas)
    distances = facets.distances(middle)
    if distances.min() > 1e-6 * mesh.size:
        middle = facets.centres[facets.areas.argmax()]
    return np.round(middle[: mesh.dimension], 5 - int(np.ceil(np.log10(mesh.size)))) + 0.0


def starter_case(path: Path, unit: str | None, mesh: Mesh, has_voids: bool) -> str:
    lines = [
        'format = 1\nkind = "conduction"\n',
        "[mesh]",
        f"file = {_quoted(path)}",
        *[f"unit = {_quoted(unit)}"] * bool(unit),
    ]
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
    """As TOML. A number moves when the model changes, so a point stands in for it."""
    point = point_on(mesh, mesh.faces[name]) if name.isdecimal() else None
    return _quoted(name) if point is None else f"{{ near = {point.tolist()} }}"


def covering_parts(mesh: Mesh) -> dict[str, Array]:
    """The cells of each separate part, and under "*" the rest."""
    cells = {name: mesh.regions[name] for name in separate_parts(mesh)[:MOST_PARTS]}
    if len(rest := np.setdiff1d(np.arange(mesh.cell_count), np.concatenate([[], *cells.values()]))):
        cells["*"] = rest
    return cells


def _regions(path: Path, unit: str | None, mesh: Mesh, has_power: bool) -> list[str]:
    cells, stated, measures = covering_parts(mesh), stated_thicknesses(path), cell_measures(mesh)
    smallest, lines = min(cells, key=lambda name: measures[cells[name]].sum()), []
    for name, own in cells.items():
        key = ("rest" if len(cells) > 1 else "body") if name == "*" else f"part_{name}" if name.isdecimal() else name
        entries, remark = [f"where = {_quoted(name)}"] * (key != name) + ['material = "aluminium"'], ""
        if mesh.is_shell[own].all():
            known = next(
                (
                    t
                    for group, t in stated.items()
                    for each in mesh.regions
                    if each.lower() == group and own[0] in mesh.regions[each]
                ),
                None,
            )
            entries.append(f'thickness = "{known:g} {unit or "m"}"' if known else 'thickness = "1 mm"')
            remark = "" if known else "   # put in the true thickness"
        entries += ["power = 1"] * (has_power and name == smallest)
        lines.append(
            f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _quoted(key)} = {{ {', '.join(entries)} }}{remark}"
        )
    return lines
