"""Sew loose faces into solids. IGES files often hold nothing but faces.

gmsh reads an IGES assembly as one set of faces, so its structure is read here. A part is a subfigure definition
(entity 308) that lists its faces, and each use of it is an instance (entity 408).
"""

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

STITCHES = (1e-6, 1e-4, 3e-4, 1e-3, 3e-3)  # the sewing tolerances to try, as fractions of the model's size

# Types of IGES entities
SUBFIGURE = "308"
INSTANCE = "408"
FACES = ("143", "144")  # bounded and trimmed surfaces

_ENCODING = "latin-1"  # which keeps every byte, and so every column


def instances(path: Path) -> list[tuple[str, int]]:
    """Return the name and the number of faces of each part that an IGES file places, in the file's order."""
    records: dict[int, str] = defaultdict(str)  # the parameters of each entity, by its line in the directory
    for line in path.read_text(_ENCODING).splitlines():
        if line[72:73] == "P" and line[64:72].strip().isdecimal():
            records[int(line[64:72])] += line[:64]
    subfigures = {}
    for number, record in records.items():
        if subfigure := _subfigure(record):
            subfigures[number] = subfigure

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
    """Return the name and the members of a subfigure definition, or None for another entity.

    The name is a Hollerith string, which begins with its length.
    """
    start = re.match(rf"\s*{SUBFIGURE},\s*\d+,\s*(\d+)H", record)
    if not start:
        return None
    end = start.end() + int(start[1])
    numbers = [int(digits) for digits in re.findall(r"\d+", record[end:].partition(";")[0])]
    count = numbers[0] if numbers else 0
    return record[start.end() : end], numbers[1 : 1 + count]


def copy_with_true_edges(path: Path, copy: Path) -> None:
    """Make each trimming curve (entity 142) prefer its form in space to that in the surface's parameters.

    The latter is often a chain of short splines, each of which would become an edge, and so an element.
    """
    text = path.read_bytes().decode(_ENCODING)
    copy.write_bytes(re.sub(r"(?m)^(142,\d+,\d+,\d+,[1-9]\d*,)1;", r"\g<1>2;", text).encode(_ENCODING))


def sew(gmsh: Any, path: Path, least: float) -> None:
    """Sew the model, which holds this file's faces. `least` is the least tolerance, as a fraction of its size."""
    _warn_of_gaps(path.name, _stitch(gmsh, path, least, "It"))


def open_sewn_assembly(gmsh: Any, path: Path, least: float) -> bool:
    """Read an IGES file that places several parts, and sew each part alone. Otherwise the model stays empty.

    Sewn all at once, parts that touch would be stitched to each other.
    """
    parts = instances(path)
    if len(parts) < 2:
        return False
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "model.igs")
        copy_with_true_edges(path, copy)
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
    for part_solids, (name, _) in zip(solids, parts, strict=True):
        for solid in part_solids:
            gmsh.model.setEntityName(*solid, f"{name}/SOLID")
    return True


def _stitch(gmsh: Any, path: Path, least: float, subject: str) -> float:
    """Sew with ever wider tolerances until the faces close.

    Return the tolerance that was needed, as a fraction of the model's size, or 0 if the least was enough.
    """
    size = extent(gmsh).max()
    fractions = [max(least, STITCHES[0]), *(fraction for fraction in STITCHES[1:] if fraction > least)]
    for fraction in fractions:
        if _sewn(gmsh, path, fraction * size):
            return fraction if fraction > fractions[0] else 0.0
        gmsh.clear()
        open_copy(gmsh, path)
    raise InputError(
        f"{subject} holds only loose faces, and they do not close a volume, or not all of them do. Export solids: as "
        "STEP, or as IGES with the option for solids (type 186)."
    )


def _warn_of_gaps(name: str, fraction: float) -> None:
    if fraction:
        warn(f"The faces of {name} did not close. Gaps of up to {fraction:.2%} of its size were sewn shut.")


def _sewn(gmsh: Any, path: Path, tolerance: float) -> bool:
    """Sew the faces, and return whether they closed.

    First sew all at once, which mends the most. Then try body by body, which copes with balls and parts that touch.
    """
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
    """Group the faces into shells. Two faces adjoin if each has an edge of the same length at the same place."""
    occ = gmsh.model.occ
    faces = np.array([tag for _, tag in gmsh.model.getEntities(2)])
    edges = []  # the face's index, the edge's centre and its length
    for index, face in enumerate(faces):
        for _, tag in gmsh.model.getBoundary([(2, face)], combined=False, oriented=False):
            length = occ.getMass(1, tag)
            if length > 10 * tolerance:
                edges.append((index, *occ.getCenterOfMass(1, tag), length))
    owners, marks = np.hsplit(np.reshape(edges, (-1, 5)), [1])
    pairs = owners[KDTree(marks).query_pairs(100 * tolerance, output_type="ndarray"), 0].astype(int)
    count, labels = connected_components(coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(faces), len(faces))))
    return [faces[labels == label].tolist() for label in range(count)]


def _hollow(occ: Any) -> None:
    """Turn each solid that lies wholly within another, and touches it nowhere, into a cavity of that one."""
    kept: list[tuple[int, int]] = []
    for solid in sorted(occ.getEntities(3), key=lambda solid: -abs(occ.getMass(*solid))):
        host = next((other for other in kept if _encloses(occ, other, solid)), None)
        if host is None:
            kept.append(solid)
        else:
            kept[kept.index(host)] = occ.cut([host], [solid])[0][0]


def _encloses(occ: Any, outer: tuple[int, int], inner: tuple[int, int]) -> bool:
    """Return whether cutting `inner` out of `outer` leaves one solid with an additional shell."""
    trial = occ.cut(occ.copy([outer]), occ.copy([inner]))[0]
    has_gained_a_shell = False
    if len(trial) == 1:
        shells_after = occ.getSurfaceLoops(trial[0][1])[0]
        shells_before = occ.getSurfaceLoops(outer[1])[0]
        has_gained_a_shell = len(shells_after) > len(shells_before)
    occ.remove(trial, recursive=True)
    return has_gained_a_shell
