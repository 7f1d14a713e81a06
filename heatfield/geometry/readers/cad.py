"""Mesh a CAD file. This runs in a child process, which gmsh is free to crash."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.errors import InputError, warn
from heatfield.geometry.gmsh_model import extent, generate, gmsh_model, open_copy, require_affordable
from heatfield.geometry.mesh import Mesh
from heatfield.physics.rows import read_text

CAD = (".step", ".stp", ".iges", ".igs", ".brep")

_STEP_UNIT = re.compile(
    r"CONVERSION_BASED_UNIT\s*\(\s*'(INCH|FOOT)|SI_UNIT\s*\(\s*(?:\.(\w+)\.|\$)\s*,\s*\.METRE", re.I
)
_IGES_UNIT = re.compile(r",\d\d?H(INCH|IN|FT|MM|CM|UM|M),")
_METRES = {"": 1.0, "M": 1.0, "MILLI": 1e-3, "MM": 1e-3, "CENTI": 1e-2, "CM": 1e-2, "MICRO": 1e-6, "UM": 1e-6}
_METRES |= {"INCH": 0.0254, "IN": 0.0254, "FOOT": 0.3048, "FT": 0.3048}


def mesh_cad(path: Path, scale: float | None, size: float | None) -> Mesh:
    with gmsh_model() as gmsh:
        gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
        open_copy(gmsh, path)
        scale = _cad_scale(path, scale)
        occ = gmsh.model.occ
        if not occ.getEntities(3) and occ.getEntities(2) and extent(gmsh).min() > 1e-5 * extent(gmsh).max():
            occ.healShapes(tolerance=1e-6 * extent(gmsh).max())  # IGES often holds a solid as loose faces
            occ.synchronize()
        dimension = gmsh.model.getDimension()
        if dimension < 2:
            raise InputError("It holds no solid or surface.")
        _glue(gmsh, dimension)
        content = sum(abs(occ.getMass(*entity)) for entity in gmsh.model.getEntities(dimension))
        if size is None:
            size = scale * min(float(np.linalg.norm(extent(gmsh))) / 15, (content / 300) ** (1 / dimension) * 2)
        require_affordable(content, size / scale, dimension)
        gmsh.option.setNumber("Mesh.MeshSizeMax", size / scale)
        gmsh.option.setNumber("Mesh.MeshSizeMin", size / scale / 50)
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 12)
        # A small part is often the one that makes the heat, so each has several elements across it.
        for part in sorted(gmsh.model.getEntities(dimension), key=lambda part: -extent(gmsh, part).max()):
            corners = gmsh.model.getBoundary([part], recursive=True)
            gmsh.model.mesh.setSize(corners, min(extent(gmsh, part).max() / 5, size / scale))
        return generate(gmsh, dimension, scale)


def _cad_scale(path: Path, given: float | None) -> float:
    """Metres per unit of the model, which for STEP and IGES gmsh has turned into millimetres."""
    if path.suffix.lower() == ".brep":
        return given or 1.0
    if given is None:
        return 1e-3
    text = read_text(path)
    if path.suffix.lower() in (".iges", ".igs"):
        names = _IGES_UNIT.findall("".join(line[:72].strip() for line in text.splitlines() if line[72:73] == "G"))[-1:]
    else:
        found = _STEP_UNIT.findall(text)
        names = [imperial for imperial, _ in found if imperial] or [prefix for _, prefix in found]
    stated = _METRES.get(names[0].upper(), 1e-3) if names else 1e-3
    if not np.isclose(given, stated, atol=0):
        warn(f"{path.name} states a unit of {stated:g} m, but mesh.unit overrides it with {given:g} m.")
    return 1e-3 * given / stated


def _glue(gmsh: Any, dimension: int) -> None:
    """Make touching parts share their faces, and give each part's name to a group."""
    parts = gmsh.model.getEntities(dimension)
    names = [gmsh.model.getEntityName(*part).rstrip("/").rpartition("/")[2].strip() for part in parts]
    pieces = gmsh.model.occ.fragment(parts, [])[1] if len(parts) > 1 else [parts]
    gmsh.model.occ.synchronize()
    groups: dict[str, list[int]] = defaultdict(list)
    for number, (name, own) in enumerate(zip(names, pieces, strict=True), start=1):
        unnamed = not name or name.startswith(("Open CASCADE", "SOLID", "COMPOUND")) or name == "Shapes"
        groups[str(number) if unnamed else name] += [tag for _, tag in own]
    gmsh.model.removePhysicalGroups()
    for name, tags in groups.items():
        gmsh.model.addPhysicalGroup(dimension, sorted(set(tags)), name=name)
    tags = [tag for own in pieces for _, tag in own]
    if len(tags) > len(set(tags)):
        warn("Some parts overlap. The shared volume is in the group of each.")
