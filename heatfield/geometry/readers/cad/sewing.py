"""Make solids of loose faces, which is how IGES files often hold them."""

import re
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from heatfield.errors import InputError, warn
from heatfield.geometry.gmsh_model import extent, open_copy, write_entities
from heatfield.geometry.readers.cad import sewing as iges

# The structure of an IGES assembly, which gmsh reads as one heap of loose faces.
#
# A part is a subfigure definition (entity 308) that lists its faces, and each use of it is an instance (entity 408).

SUBFIGURE, INSTANCE = "308", "408"
FACES = ("143", "144")  # bounded and trimmed surfaces
_ENCODING = "latin-1"  # which keeps every byte, and so every column


def instances(path: Path) -> list[tuple[str, int]]:
    """The name of each placed part and its number of faces, in the file's order."""
    records: dict[int, str] = defaultdict(str)  # the parameters of each entity, by its line in the directory
    for line in path.read_text(_ENCODING).splitlines():
        if line[72:73] == "P" and line[64:72].strip().isdecimal():
            records[int(line[64:72])] += line[:64]
    subfigures = {number: found for number, record in records.items() if (found := _subfigure(record))}

    def expanded(instance: int, depth: int) -> list[tuple[str, int]]:
        pointer = re.match(rf"\s*{INSTANCE},\s*(\d+)", records[instance])
        if not pointer or int(pointer[1]) not in subfigures or depth > len(subfigures):
            return []
        name, members = subfigures[int(pointer[1])]
        faces = sum(records[member].lstrip()[:3] in FACES for member in members)
        inner = [part for member in members for part in expanded(member, depth + 1)]
        return [(name, faces), *inner] if faces else inner

    nested = {member for _, members in subfigures.values() for member in members}
    return [part for number in sorted(records.keys() - nested) for part in expanded(number, 0)]


def _subfigure(record: str) -> tuple[str, list[int]] | None:
    """Its name, which is a string that begins with its own length, and its members."""
    start = re.match(rf"\s*{SUBFIGURE},\s*\d+,\s*(\d+)H", record)
    if not start:
        return None
    end = start.end() + int(start[1])
    numbers = [int(each) for each in re.findall(r"\d+", record[end:].partition(";")[0])]
    return record[start.end() : end], numbers[1 : 1 + sum(numbers[:1])]


def copy_with_true_edges(path: Path, copy: Path) -> None:
    """Make each trimming curve (entity 142) prefer its form in space to that in the surface's parameters.

    The latter is often a chain of short splines, each of which would become an edge, and so an element.
    """
    text = path.read_bytes().decode(_ENCODING)
    copy.write_bytes(re.sub(r"(?m)^(142,\d+,\d+,\d+,[1-9]\d*,)1;", r"\g<1>2;", text).encode(_ENCODING))


# Make solids of loose faces, which is how IGES files often hold them.

STITCHES = (1e-6, 1e-4, 3e-4, 1e-3, 3e-3)  # of the model's size


def sew(gmsh: Any, path: Path, least: float) -> None:
    """The model, which holds the faces of this file. `least` is the narrowest stitch, as a share of its size."""
    _warn_of_gaps(path.name, _stitch(gmsh, path, least, "It"))


def open_sewn_assembly(gmsh: Any, path: Path, least: float) -> bool:
    """Read an IGES file that places several parts, and sew each part alone. Otherwise the model stays empty.

    Sewn all at once, parts that touch would be stitched to each other.
    """
    parts = iges.instances(path)
    if len(parts) < 2:
        return False
    with tempfile.TemporaryDirectory() as folder:
        iges.copy_with_true_edges(path, copy := Path(folder, "model.igs"))
        gmsh.merge(str(copy))
        faces = gmsh.model.getEntities(2)
        ends = np.cumsum([0, *(count for _, count in parts)])
        if gmsh.model.getEntities(3) or len(faces) != ends[-1]:
            gmsh.clear()
            return False
        files = [Path(folder, f"{number}.brep") for number in range(len(parts))]
        for file, first, last in zip(files, ends, ends[1:], strict=False):
            write_entities(gmsh, faces[first:last], file)
        for file, (name, _) in zip(files, parts, strict=True):
            gmsh.clear()
            open_copy(gmsh, file)
            _warn_of_gaps(f"{name} in {path.name}", _stitch(gmsh, file, least, f"Its part {name}"))
            gmsh.write(str(file))
        gmsh.clear()
        solids = [gmsh.model.occ.importShapes(str(file)) for file in files]
    gmsh.model.occ.synchronize()
    for own, (name, _) in zip(solids, parts, strict=True):
        for solid in own:
            gmsh.model.setEntityName(*solid, f"{name}/SOLID")
    return True


def _stitch(gmsh: Any, path: Path, least: float, subject: str) -> float:
    """With ever wider stitches, until the faces close. Returns the share that it took, or 0 if the least did."""
    size = extent(gmsh).max()
    shares = [max(least, STITCHES[0]), *(share for share in STITCHES[1:] if share > least)]
    for share in shares:
        if _sewn(gmsh, path, share * size):
            return share if share > shares[0] else 0.0
        gmsh.clear()
        open_copy(gmsh, path)
    raise InputError(
        f"{subject} holds only loose faces, and they do not close a volume, or not all of them do. Export solids: as "
        "STEP, or as IGES with the option for solids (type 186)."
    )


def _warn_of_gaps(name: str, share: float) -> None:
    if share:
        warn(f"The faces of {name} did not close. Gaps of up to {share:.2%} of its size were sewn shut.")


def _sewn(gmsh: Any, path: Path, tolerance: float) -> bool:
    """All at once, which mends the most; failing that, body by body, which copes with balls and parts that touch."""
    occ = gmsh.model.occ
    shells = _shells(gmsh, tolerance)
    if _is_sewn(gmsh, tolerance, heal=True):
        return True
    with tempfile.TemporaryDirectory() as folder:
        bodies = [Path(folder, f"{number}.brep") for number in range(len(shells))]
        for faces, body in zip(shells, bodies, strict=True):
            gmsh.clear()
            open_copy(gmsh, path)
            occ.remove([face for face in occ.getEntities(2) if face[1] not in faces], recursive=True)
            if not _is_sewn(gmsh, tolerance, heal=len(faces) == 1):  # only healing closes the seam of a ball
                return False
            gmsh.write(str(body))
        gmsh.clear()
        for body in bodies:
            occ.importShapes(str(body))
    _hollow(occ)
    occ.synchronize()
    return True


def _area(occ: Any, faces: list[tuple[int, int]]) -> float:
    return float(sum(abs(occ.getMass(*face)) for face in faces))


def _is_sewn(gmsh: Any, tolerance: float, heal: bool) -> bool:
    """Sew the model, and tell whether every face now bounds a closed solid."""
    occ = gmsh.model.occ
    area = _area(occ, occ.getEntities(2))
    try:
        if heal:
            occ.healShapes(tolerance=tolerance)
        faces = [tag for _, tag in occ.getEntities(2)]
        if not occ.getEntities(3) and (len(faces) == 1 or not heal):
            occ.addVolume([occ.addSurfaceLoop(faces, sewing=not heal)])
    except Exception:  # gmsh raises nothing more specific
        return False
    occ.synchronize()
    walls = gmsh.model.getBoundary(occ.getEntities(3), combined=False, oriented=False)
    occ.remove([face for face in occ.getEntities(2) if face not in walls], recursive=True)
    occ.synchronize()
    rim = gmsh.model.getBoundary(walls, combined=True, oriented=False)
    is_closed = all(occ.getMass(1, abs(tag)) <= 10 * tolerance for _, tag in rim)
    return is_closed and bool(np.isclose(_area(occ, walls), area, rtol=1e-4, atol=0))


def _shells(gmsh: Any, tolerance: float) -> list[list[int]]:
    """Faces belong together where each has an edge of the same length at the same place."""
    occ, faces = gmsh.model.occ, np.array([tag for _, tag in gmsh.model.getEntities(2)])
    edges = [
        (index, *occ.getCenterOfMass(1, tag), length)
        for index, face in enumerate(faces)
        for _, tag in gmsh.model.getBoundary([(2, face)], combined=False, oriented=False)
        if (length := occ.getMass(1, tag)) > 10 * tolerance
    ]
    owners, marks = np.hsplit(np.reshape(edges, (-1, 5)), [1])
    pairs = owners[KDTree(marks).query_pairs(100 * tolerance, output_type="ndarray"), 0].astype(int)
    count, labels = connected_components(coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(faces), len(faces))))
    return [faces[labels == label].tolist() for label in range(count)]


def _hollow(occ: Any) -> None:
    """A shell wholly within a solid, and touching it nowhere, is a cavity."""
    kept: list[tuple[int, int]] = []
    for solid in sorted(occ.getEntities(3), key=lambda solid: -abs(occ.getMass(*solid))):
        host = next((other for other in kept if _encloses(occ, other, solid)), None)
        if host is None:
            kept.append(solid)
        else:
            kept[kept.index(host)] = occ.cut([host], [solid])[0][0]


def _encloses(occ: Any, outer: tuple[int, int], inner: tuple[int, int]) -> bool:
    trial = occ.cut(occ.copy([outer]), occ.copy([inner]))[0]
    has_gained_a_shell = len(trial) == 1 and len(occ.getSurfaceLoops(trial[0][1])[0]) > len(
        occ.getSurfaceLoops(outer[1])[0]
    )
    occ.remove(trial, recursive=True)
    return has_gained_a_shell
