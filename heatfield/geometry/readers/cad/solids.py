"""Turn the shapes of a CAD file into named bodies."""

import fnmatch
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from heatfield.arrays import Array
from heatfield.errors import InputError, suggest, warn
from heatfield.geometry.gmsh_model import extent, loose_surfaces, open_copy
from heatfield.geometry.readers.cad.files import IGES, STEP
from heatfield.geometry.readers.cad.gluing import Body
from heatfield.geometry.readers.cad.sewing import open_sewn_assembly, sew

Entity = tuple[int, int]


def open_parts(gmsh: Any, tolerance: float, path: Path, shells: bool = False) -> list[Body]:
    """The bodies of a whole file, each in the groups of its names.

    `tolerance` is the share of the model's size below which slivers and gaps are healed away. With `shells`, loose
    faces are bodies too.
    """
    entities, labels = open_bodies(gmsh, tolerance, path, shells)
    return [
        Body.of(gmsh.model.occ, entity, part="", name=names[0], groups=names)
        for entity, names in zip(entities, body_names(labels), strict=True)
    ]


def open_bodies(gmsh: Any, tolerance: float, path: Path, shells: bool = False) -> tuple[list[Entity], list[str]]:
    """Read the file into an empty model. Returns its bodies, sewn and healed, and their labels."""
    # IGES comes in millimetres anyway, and its reader does not know this option.
    gmsh.option.setString("Geometry.OCCTargetUnit", "MM" if path.suffix.lower() in STEP else "")
    occ = gmsh.model.occ
    if shells or path.suffix.lower() not in IGES or not open_sewn_assembly(gmsh, path, tolerance):
        open_copy(gmsh, path)
    if not occ.getEntities(2):
        raise InputError("It holds no solid or surface.")
    if not shells and not occ.getEntities(3) and extent(gmsh).min() > 1e-5 * extent(gmsh).max():
        sew(gmsh, path, tolerance)
    dimension = gmsh.model.getDimension()
    if not shells:
        drop_loose_faces(gmsh)
    bodies = gmsh.model.getEntities(dimension) + loose_surfaces(gmsh) * (shells and dimension == 3)
    labels = [gmsh.model.getEntityName(*body) for body in bodies]
    if tolerance:
        gmsh.option.setNumber("Geometry.ToleranceBoolean", tolerance * extent(gmsh).max())
        bodies = _healed(occ, bodies, tolerance * extent(gmsh).max())
    return bodies, labels


def name_parts(gmsh: Any, groups: Mapping[str, Collection[Entity]]) -> dict[str, float]:
    """Make them the physical groups. Returns the measure of each that is solid, or that is all loose faces."""
    model, contents = gmsh.model, {}
    model.removePhysicalGroups()
    whole = {*model.getEntities(model.getDimension()), *loose_surfaces(gmsh)}
    for name, members in groups.items():
        for dimension in {dimension for dimension, _ in members}:
            own = name if dimension == max(members)[0] else f"{name}_shell"
            model.addPhysicalGroup(dimension, sorted(tag for kind, tag in members if kind == dimension), name=own)
        if whole.issuperset(members):
            contents[name] = sum(abs(model.occ.getMass(*each)) for each in members if each[0] == max(members)[0])
    return contents


def marks_of(occ: Any, entities: list[Entity]) -> Array:
    """The centre and the size of each."""
    return np.array([[*occ.getCenterOfMass(*each), abs(occ.getMass(*each)) ** (1 / each[0])] for each in entities])


def _healed(occ: Any, parts: list[Entity], tolerance: float) -> list[Entity]:
    """In the same order. Healing numbers the parts anew, so they are known again by their place and size."""
    before = marks_of(occ, parts)
    occ.healShapes(tolerance=tolerance, sewFaces=False, makeSolids=False)
    healed = occ.getEntities(parts[0][0])
    if len(healed) == len(parts):
        distances = cdist(before, marks_of(occ, healed))
        rows, order = linear_sum_assignment(distances)
        if np.all(distances[rows, order] < 0.003 * before[:, -1]):
            return [healed[index] for index in order]
    raise InputError("Healing changes a part.")


def drop_loose_faces(gmsh: Any, silently: bool = False) -> None:
    if gmsh.model.getDimension() == 3 and (loose := loose_surfaces(gmsh)):
        gmsh.model.occ.remove(loose, recursive=True)
        gmsh.model.occ.synchronize()
        if not silently:
            warn(
                f"{len(loose)} surface(s) of the CAD file bound no solid, and are ignored. A region with a thickness "
                "keeps them."
            )


def body_names(labels: list[str]) -> list[list[str]]:
    """A body without a name goes by its number, and also by the name above it in a label such as PLATE/1/SOLID."""
    found = []
    for number, label in enumerate(labels, start=1):
        *above, name = [name.strip() for name in label.rstrip("/").split("/")]
        above = [each for each in above if _is_name(each) and not re.fullmatch(r"\d+|=>.*", each)]
        found.append([name] if _is_name(name) else [str(number), *above[-1:]])
    return found


def kept_bodies(names: Sequence[Sequence[str]], without: Sequence[str], path: Path) -> list[int]:
    """The places of the bodies none of whose names matches a pattern."""
    left_out: set[int] = set()
    for pattern in without:
        matching = {
            index
            for index, own in enumerate(names)
            if any(name == pattern or fnmatch.fnmatchcase(name.casefold(), pattern.casefold()) for name in own)
        }
        if not matching:
            known = list(dict.fromkeys(name for own in names for name in own))
            raise InputError(f"without: no body of {path.name} is named '{pattern}'. {suggest(pattern, known)}")
        left_out |= matching
    if len(left_out) == len(names):
        raise InputError(f"without leaves nothing of {path.name}.")
    return [index for index in range(len(names)) if index not in left_out]


def _is_name(word: str) -> bool:
    """Or what OpenCASCADE calls the nameless."""
    return word not in ("", "Shapes") and not word.startswith(("Open CASCADE", "SOLID", "COMPOUND"))
