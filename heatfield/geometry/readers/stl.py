"""Fill a closed STL surface with tetrahedra. This runs in a child process, which gmsh is free to crash."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.geometry.gmsh_model import gmsh_model, mesh_parts, require_affordable
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.readers.facets import Surface, closed_surface
from heatfield.geometry.readers.marks import MOST_GROUPS
from heatfield.geometry.readers.records import Lines, malformed, real

_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_CELLS_ACROSS = 15  # the default size is the diagonal over this
_GMSH_TRIANGLE = 2


def mesh_stl(path: Path, scale: float | None, size: float | None) -> Mesh:
    """The facets are kept as the surface, and only split, so the volume is exactly theirs."""
    corners, solids, names = read_facets(path)
    surface, kept = closed_surface(corners * (scale or 1.0))
    bodies, volume = surface.bodies()
    size = size or float(np.linalg.norm(np.ptp(surface.points, axis=0))) / _CELLS_ACROSS
    require_affordable(volume, size, 3)
    require_affordable(surface.area, size, 2)
    patches = surface.patches()
    if patches.max() >= MOST_GROUPS:  # a scan or a sculpture, which has no faces to speak of
        patches[:] = -1
    pieces, piece_of = np.unique(np.column_stack([surface.shells, patches, solids[kept]]), axis=0, return_inverse=True)
    fine, parents = surface.split(size)
    with gmsh_model() as gmsh:
        _add_model(gmsh, fine, piece_of.ravel()[parents], pieces, bodies, names)
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        try:
            gmsh.model.mesh.generate(3)
        except Exception as error:  # gmsh raises nothing more specific
            raise InputError(
                f"gmsh cannot fill the surface ({error}). Repair facets that cross each other, or export STEP."
            ) from None
        mesh = mesh_parts(gmsh).build()
    tetrahedra = mesh.points[mesh.blocks[0].corners]
    if mesh.dimension != 3 or not np.isclose(_volume(tetrahedra), volume, rtol=1e-6, atol=0):
        raise InputError("gmsh cannot fill the surface. Repair facets that cross each other, or export STEP.")
    return mesh


def _volume(tetrahedra: Array) -> float:
    return float(np.abs(np.linalg.det(tetrahedra[:, 1:] - tetrahedra[:, :1])).sum() / 6)


def _add_model(
    gmsh: Any, surface: Surface, piece_of: Array, pieces: Array, bodies: list[list[int]], names: list[str]
) -> None:
    """A gmsh surface for each row of `pieces`, which gives its shell, its patch and its solid."""
    for tag in range(1, len(pieces) + 1):
        gmsh.model.addDiscreteEntity(2, tag)
    gmsh.model.mesh.addNodes(2, 1, np.arange(1, len(surface.points) + 1), surface.points.ravel())
    shells, patches, solids = defaultdict(list), defaultdict(list), defaultdict(list)
    for tag, (shell, patch, solid) in enumerate(pieces.tolist(), start=1):
        gmsh.model.mesh.addElementsByType(tag, _GMSH_TRIANGLE, [], surface.triangles[piece_of == tag - 1].ravel() + 1)
        shells[shell].append(tag)
        patches[max(patch, 0) + 1].append(tag)
        solids[names[solid]].append(tag)
    for body in bodies:
        gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop(shells[shell]) for shell in body])
    gmsh.model.geo.synchronize()
    for number, tags in sorted(patches.items()):
        gmsh.model.addPhysicalGroup(2, tags, number)
    for name, tags in solids.items():
        if name:
            gmsh.model.addPhysicalGroup(2, tags, name=name)


def read_facets(path: Path) -> tuple[Array, Array, list[str]]:
    """Each facet's corners, the solid that it is in, and the solids' names."""
    data = path.read_bytes()
    count = int.from_bytes(data[_HEADER_BYTES - 4 : _HEADER_BYTES], "little")
    surplus = len(data) - _HEADER_BYTES - count * _FACET.itemsize
    # The header of a binary file may begin with "solid" too.
    if surplus != 0 and re.match(rb"(\xef\xbb\xbf)?\s*solid", data, re.I) and b"\0" not in data[:1000]:
        return _text_facets(path)
    if surplus < 0:
        raise InputError("It is neither a text STL file nor a whole binary one. Export it again.")
    if surplus >= _FACET.itemsize:
        warn(f"{path.name} has {surplus} bytes after its last facet; they are ignored.")
    with np.errstate(invalid="ignore"):
        corners = np.frombuffer(data, _FACET, count, _HEADER_BYTES)["corners"].astype(float)
    return corners, np.zeros(count, int), [""]


def _text_facets(path: Path) -> tuple[Array, Array, list[str]]:
    lines = Lines(path)
    corners: list[list[float]] = []
    solids: list[int] = []
    names: list[str] = []
    word = ""
    with malformed(lines.place):
        while lines:
            if not (words := lines.take().split()):
                continue
            word = words[0].lower()
            if word == "solid":
                names.append(" ".join(words[1:]))
            elif word == "vertex":
                x, y, z = map(real, words[1:])
                corners.append([x, y, z])
            elif word == "endloop":
                solids.append(len(names) - 1)
            if word in ("endloop", "endsolid") and (len(corners) != 3 * len(solids) or not names):
                raise ValueError("a facet must have three vertices")
        if not word.startswith("end") or len(corners) != 3 * len(solids):
            raise ValueError("endsolid is missing")
    return np.array(corners).reshape(-1, 3, 3), np.array(solids, int), names
