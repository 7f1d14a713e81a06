"""Read an STL file, as shells or as bodies that are filled with tetrahedra."""

import contextlib
import re
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.geometry.gmsh_model import require_affordable
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.meshing import Meshing
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.cad.solids import kept_bodies
from heatfield.geometry.readers.meshes.marks import MOST_GROUPS
from heatfield.geometry.readers.overlaps import without_overlaps
from heatfield.geometry.readers.records import Lines, malformed, real
from heatfield.geometry.readers.stl.facets import ROUNDING, Surface, closed_surface
from heatfield.geometry.readers.stl.filling import FacetedBody, Filler
from heatfield.geometry.welding import coincident, side_by_side
from heatfield.runtime.isolation import RestartingChild

_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_CELLS_ACROSS = 15  # the default size is the diagonal over this


def read_stl(path: Path, meshing: Meshing, seconds: float, without: Sequence[str] = ()) -> Mesh:
    """Bodies are named by their numbers, which `without` may match."""
    if meshing.region_sizes:
        warn(f"A region's size has no effect on {path.name}. Use mesh.size, or export the solids as STEP.")
    if meshing.shells:
        return _as_shells(path, meshing)
    corners, solids, names = read_facets(path)
    surface, kept = closed_surface(corners * (meshing.scale or 1.0))
    shells_of_bodies, volume = surface.bodies()
    size = meshing.size or float(np.linalg.norm(np.ptp(surface.points, axis=0))) / _CELLS_ACROSS
    require_affordable(volume, size, 3)
    require_affordable(surface.area, size, 2)
    patches = surface.patches()
    has_faces = patches.max() < MOST_GROUPS  # unlike a scan or a sculpture
    labels = np.column_stack([patches + 1, solids[kept]])
    chosen = kept_bodies([[str(index + 1)] for index in range(len(shells_of_bodies))], without, path)
    bodies = [FacetedBody.of(surface, shells_of_bodies[index], labels) for index in chosen]
    numbers = [index + 1 for index in chosen]
    with contextlib.closing(RestartingChild(time.monotonic() + seconds)) as child:
        filler = Filler(child, path.name, size, names, has_faces)
        meshes = [filler.filled(body, number) for number, body in zip(numbers, bodies, strict=True)]

        def cut(index: int, others: list[int]) -> Mesh:
            rest = bodies[index].less([bodies[other] for other in others])
            return filler.filled(rest.with_one_label_a_patch(), numbers[index])

        found = without_overlaps(meshes, list(map(str, numbers)), cut)
    filler.report()
    return side_by_side(list(found.values()))


def _as_shells(path: Path, meshing: Meshing) -> Mesh:
    """The facets themselves, halved until they are about the size. The surface may be open, or branch."""
    corners, solids, names = read_facets(path)
    if not len(corners) or not np.all(np.abs(corners) < 1e50):
        raise InputError("It holds no facets, or some coordinates are not finite numbers.")
    points = corners.reshape(-1, 3) * (meshing.scale or 1.0)
    firsts, clusters = coincident(points, ROUNDING * np.abs(points).max())
    triangles = clusters.reshape(-1, 3)
    parts = MeshParts(points[firsts], shells=True)
    is_sound = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    size = meshing.size or float(np.linalg.norm(np.ptp(points, axis=0))) / _CELLS_ACROSS
    surface = Surface(parts.points, triangles[is_sound])
    require_affordable(surface.area, size, 2)
    fine, parents = surface.split(size)
    parts.points = fine.points
    index = parts.add("triangle", fine.triangles)
    for number, name in enumerate(names):
        parts.groups.append(
            Group(name or str(number + 1), number + 1, [(index, np.flatnonzero(solids[is_sound][parents] == number))])
        )
    return parts.build()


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
