"""Fill a closed STL surface with tetrahedra. This runs in a child process, which gmsh is free to crash."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array, row_labels
from heatfield.errors import InputError, warn
from heatfield.geometry.gmsh_model import gmsh_model, mesh_parts, require_affordable
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.meshing import Meshing
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.quality import cell_measures, inverted_cells
from heatfield.geometry.readers.facets import ROUNDING, SHARP_DEGREES, Surface, closed_surface
from heatfield.geometry.readers.marks import MOST_GROUPS
from heatfield.geometry.readers.records import Lines, malformed, real
from heatfield.geometry.welding import coincident
from heatfield.isolation import isolated

_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_CELLS_ACROSS = 15  # the default size is the diagonal over this
_CELLS_IN_A_CIRCLE = 40  # a polygon of so many sides lacks 0.4 % of the area
_MOST_REFINEMENT = 4
_VOLUME_TOLERANCE = 0.01
_GMSH_TRIANGLE = 2


def read_stl(path: Path, meshing: Meshing, seconds: float) -> Mesh:
    if meshing.region_sizes:
        warn(f"A region's size has no effect on {path.name}. Use mesh.size, or export the solids as STEP.")
    if meshing.shells:
        return _as_shells(path, meshing)
    return isolated(mesh_stl, path, meshing.scale, meshing.size, timeout=seconds)


def _as_shells(path: Path, meshing: Meshing) -> Mesh:
    """The facets themselves, halved until they are about the size. The surface may be open, or branch."""
    corners, solids, names = read_facets(path)
    if not len(corners) or not np.all(np.abs(corners) < 1e50):
        raise InputError("It holds no facets, or some coordinates are not finite numbers.")
    points = corners.reshape(-1, 3) * (meshing.scale or 1.0)
    firsts, clusters = coincident(points, ROUNDING * np.abs(points).max())
    triangles, parts = clusters.reshape(-1, 3), MeshParts(points[firsts], shells=True)
    is_sound = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    size = meshing.size or float(np.linalg.norm(np.ptp(points, axis=0))) / _CELLS_ACROSS
    surface = Surface(parts.points, triangles[is_sound])
    require_affordable(surface.area, size, 2)
    fine, parents = surface.split(size)
    parts.points, index = fine.points, parts.add("triangle", fine.triangles)
    for number, name in enumerate(names):
        parts.groups.append(
            Group(name or str(number + 1), number + 1, [(index, np.flatnonzero(solids[is_sound][parents] == number))])
        )
    return parts.build()


def mesh_stl(path: Path, scale: float | None, size: float | None) -> Mesh:
    """Mesh the surface anew, which gives the best elements; failing that, keep the facets and only split them."""
    corners, solids, names = read_facets(path)
    surface, kept = closed_surface(corners * (scale or 1.0))
    bodies, volume = surface.bodies()
    size = size or float(np.linalg.norm(np.ptp(surface.points, axis=0))) / _CELLS_ACROSS
    require_affordable(volume, size, 3)
    require_affordable(surface.area, size, 2)
    patches = surface.patches()
    has_faces = patches.max() < MOST_GROUPS  # unlike a scan or a sculpture
    labels = np.column_stack([surface.shells, patches * has_faces, solids[kept]])
    for remesh in (True, False) if has_faces else (False,):
        fine, parents = (surface, np.arange(len(labels))) if remesh else surface.split(size)
        try:
            mesh = _filled(surface=fine, labels=labels[parents], bodies=bodies, names=names, size=size, remesh=remesh)
        except InputError:
            continue
        change = cell_measures(mesh).sum() * (mesh.dimension == 3) / volume - 1
        if abs(change) < _VOLUME_TOLERANCE and not len(inverted_cells(mesh)):
            if not remesh:
                warn(f"The facets of {path.name} are kept as the faces of the elements, so thin facets give poor ones.")
            elif abs(change) > _VOLUME_TOLERANCE / 10:
                warn(f"The mesh's volume differs by {100 * change:+.2f} % from that inside the facets of {path.name}.")
            return mesh
    raise InputError(
        "gmsh cannot fill the surface with sound elements. Try a smaller mesh.size, repair facets that cross "
        "each other, or export the solids as STEP."
    )


def _filled(
    surface: Surface, labels: Array, bodies: list[list[int]], names: list[str], size: float, remesh: bool
) -> Mesh:
    """`labels` gives each triangle's shell, patch and solid."""
    extent = float(np.ptp(surface.points, axis=0).max())
    origin = surface.points.min(axis=0)
    with gmsh_model() as gmsh:  # its tolerances suit a model of unit size
        _add_facets(gmsh, (surface.points - origin) / extent, surface.triangles, labels)
        if remesh:
            gmsh.model.mesh.classifySurfaces(np.radians(SHARP_DEGREES), True, True, np.radians(SHARP_DEGREES))
            gmsh.model.mesh.createGeometry()
            gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", _CELLS_IN_A_CIRCLE)
            gmsh.option.setNumber("Mesh.MeshSizeMin", size / extent / _MOST_REFINEMENT)
        _add_groups(gmsh, _labels_of_surfaces(gmsh, surface.triangles, labels), bodies, names)
        gmsh.option.setNumber("Mesh.MeshSizeMax", size / extent)
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        gmsh.model.mesh.generate(3)
        mesh = mesh_parts(gmsh).build()
    return replace(mesh, points=mesh.points * extent + origin)


def _add_facets(gmsh: Any, points: Array, triangles: Array, labels: Array) -> None:
    pieces = row_labels(labels) + 1
    for tag in range(1, pieces.max() + 1):
        gmsh.model.addDiscreteEntity(2, tag)
    gmsh.model.mesh.addNodes(2, 1, np.arange(1, len(points) + 1), points.ravel())
    for tag in range(1, pieces.max() + 1):
        gmsh.model.mesh.addElementsByType(tag, _GMSH_TRIANGLE, [], triangles[pieces == tag].ravel() + 1)


def _labels_of_surfaces(gmsh: Any, triangles: Array, labels: Array) -> dict[int, tuple[int, ...]]:
    """gmsh may have divided the surface in its own way, so its triangles are recognised by their corners."""
    known = dict(zip(map(frozenset, (triangles + 1).tolist()), map(tuple, labels.tolist()), strict=True))
    found = {}
    for _, tag in gmsh.model.getEntities(2):
        corners = gmsh.model.mesh.getElementsByType(_GMSH_TRIANGLE, tag)[1].reshape(-1, 3).tolist()
        own = {known.get(frozenset(triangle), ()) for triangle in corners}
        if len(own) > 1 or () in own:
            raise InputError("gmsh has joined faces that must stay apart.")
        if own:
            found[tag] = own.pop()
    return found


def _add_groups(gmsh: Any, labels: dict[int, tuple[int, ...]], bodies: list[list[int]], names: list[str]) -> None:
    shells, patches, solids = defaultdict(list), defaultdict(list), defaultdict(list)
    for tag, (shell, patch, solid) in labels.items():
        shells[shell].append(tag)
        patches[patch + 1].append(tag)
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
