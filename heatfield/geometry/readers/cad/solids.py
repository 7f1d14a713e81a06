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
    """Read a whole file, and return its bodies. Each is in a group for each of its names.

    `tolerance` is the share of the model's size below which slivers and gaps are healed away. With `shells`, loose
    faces are bodies too.
    """
    entities, labels = open_bodies(gmsh, tolerance, path, shells)
    return [
        Body.of(gmsh.model.occ, entity, part="", name=names[0], groups=names)
        for entity, names in zip(entities, body_names(labels), strict=True)
    ]


def open_bodies(gmsh: Any, tolerance: float, path: Path, shells: bool = False) -> tuple[list[Entity], list[str]]:
    """Read the file into an empty model. Return its bodies, sewn and healed, and their labels."""
    # IGES comes in millimetres anyway, and its reader does not know this option.
    gmsh.option.setString("Geometry.OCCTargetUnit", "MM" if path.suffix.lower() in STEP else "")
    occ = gmsh.model.occ
    is_open = False
    if not shells and path.suffix.lower() in IGES:
        is_open = open_sewn_assembly(gmsh, path, tolerance)
    if not is_open:
        open_copy(gmsh, path)
    if not occ.getEntities(2):
        raise InputError("It holds no solid or surface.")
    if not shells and not occ.getEntities(3) and extent(gmsh).min() > 1e-5 * extent(gmsh).max():
        sew(gmsh, path, tolerance)
    dimension = gmsh.model.getDimension()
    if not shells:
        drop_loose_faces(gmsh)
    bodies = gmsh.model.getEntities(dimension)
    if shells and dimension == 3:
        bodies = bodies + loose_surfaces(gmsh)
    labels = [gmsh.model.getEntityName(*body) for body in bodies]
    if tolerance:
        gmsh.option.setNumber("Geometry.ToleranceBoolean", tolerance * extent(gmsh).max())
        bodies = _healed(occ, bodies, tolerance * extent(gmsh).max())
    return bodies, labels


def name_parts(gmsh: Any, groups: Mapping[str, Collection[Entity]]) -> dict[str, float]:
    """Make these the physical groups. Return the measure of each that is solid, or that is all loose faces."""
    model = gmsh.model
    measures = {}
    model.removePhysicalGroups()
    whole = {*model.getEntities(model.getDimension()), *loose_surfaces(gmsh)}
    for name, members in groups.items():
        for dimension in {dimension for dimension, _ in members}:
            group_name = name if dimension == max(members)[0] else f"{name}_shell"
            tags = sorted(tag for kind, tag in members if kind == dimension)
            model.addPhysicalGroup(dimension, tags, name=group_name)
        if whole.issuperset(members):
            measures[name] = sum(abs(model.occ.getMass(*entity)) for entity in members if entity[0] == max(members)[0])
    return measures


def marks_of(occ: Any, entities: list[Entity]) -> Array:
    """Return the centre of mass and the linear size (entities, 4), which identify an entity after renumbering."""
    return np.array(
        [[*occ.getCenterOfMass(*entity), abs(occ.getMass(*entity)) ** (1 / entity[0])] for entity in entities]
    )


def _healed(occ: Any, parts: list[Entity], tolerance: float) -> list[Entity]:
    """Heal the parts, and return them in the same order. Healing renumbers them, so they are matched by their marks."""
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
    """Remove the faces of a 3D model that bound no solid."""
    if gmsh.model.getDimension() != 3:
        return
    loose = loose_surfaces(gmsh)
    if not loose:
        return
    gmsh.model.occ.remove(loose, recursive=True)
    gmsh.model.occ.synchronize()
    if not silently:
        warn(
            f"{len(loose)} surface(s) of the CAD file bound no solid, and are ignored. "
            "A region with a thickness keeps them."
        )


def body_names(labels: list[str]) -> list[list[str]]:
    """Return the names of each body, given its label.

    A body without a name goes by its number, and also by the name above it in a label such as PLATE/1/SOLID.
    """
    names = []
    for number, label in enumerate(labels, start=1):
        *above, name = [name.strip() for name in label.rstrip("/").split("/")]
        above = [parent for parent in above if _is_name(parent) and not re.fullmatch(r"\d+|=>.*", parent)]
        names.append([name] if _is_name(name) else [str(number), *above[-1:]])
    return names


def kept_bodies(names: Sequence[Sequence[str]], without: Sequence[str], path: Path) -> list[int]:
    """Return the indices of the bodies that have no name matching a pattern in `without`."""
    left_out: set[int] = set()
    for pattern in without:
        matching = {
            index
            for index, aliases in enumerate(names)
            if any(name == pattern or fnmatch.fnmatchcase(name.casefold(), pattern.casefold()) for name in aliases)
        }
        if not matching:
            known = list(dict.fromkeys(name for aliases in names for name in aliases))
            raise InputError(f"without: no body of {path.name} is named '{pattern}'. {suggest(pattern, known)}")
        left_out |= matching
    if len(left_out) == len(names):
        raise InputError(f"without leaves nothing of {path.name}.")
    return [index for index in range(len(names)) if index not in left_out]


def _is_name(word: str) -> bool:
    """Return whether the word is a real name, and not one of OpenCASCADE's placeholders."""
    return word not in ("", "Shapes") and not word.startswith(("Open CASCADE", "SOLID", "COMPOUND"))
