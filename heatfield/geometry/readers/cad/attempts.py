"""One attempt at meshing a CAD model. It runs in a child process, which gmsh may crash."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, collected_warnings
from heatfield.geometry.gmsh_model import FRONTAL, generate, gmsh_model
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.meshing import Meshing, limit_region_sizes
from heatfield.geometry.quality import cell_measures, describe_point, inverted_cells, require_valid
from heatfield.geometry.readers.cad.gluing import Body, glue
from heatfield.geometry.readers.cad.sizes import Sizes, chosen_sizes, set_sizes
from heatfield.geometry.readers.cad.solids import drop_loose_faces, marks_of, name_parts
from heatfield.geometry.shapes import MOST_FACES
from heatfield.runtime.isolation import processor_time_limit
from heatfield.runtime.size_guards import DEFAULTS, limit

# Processor time, after which gmsh is taken to be stuck. Screw threads can keep it busy for hours.
GLUING_SECONDS = 30.0
GLUING_SECONDS_PER_BODY = 0.1
MESHING_SECONDS = 15.0
MESHING_SECONDS_PER_FACE = 0.05

# It fills an empty gmsh model, healed to a tolerance, and returns the bodies.
Opening = Callable[[Any, float], list[Body]]


@dataclass(frozen=True)
class Model:
    """A body that is meshed alone has the `sizes` of the model that it came from."""

    opening: Opening
    name: str
    meshing: Meshing
    sizes: Sizes | None = None

    @property
    def is_lone_body(self) -> bool:
        return self.sizes is not None


@dataclass(frozen=True)
class Recipe:
    fineness: float = 1.0
    healing: float = 0.0  # the share of the model's size below which slivers and gaps go
    algorithm: int = FRONTAL


@dataclass(frozen=True)
class Attempt:
    mesh: Mesh
    recipe: Recipe
    part: str  # the one whose volume is furthest from the solid's
    error: float
    warnings: list[str]
    faces: dict[int, Array] = field(default_factory=dict)  # of a body that is meshed alone: the marks of each


class MeshingError(InputError):
    """One that another recipe may avoid. It may know the `bodies` at fault, and the marks of the model's `faces`."""

    def __init__(self, message: str, bodies: Sequence[str] = (), faces: Mapping[int, Array] | None = None) -> None:
        super().__init__(message)
        self.bodies = bodies
        self.faces = faces or {}


def allowance(seconds: float) -> float:
    """The time for one step, which grows with the user's limit on all meshing."""
    return seconds * limit("meshing_seconds") / DEFAULTS["meshing_seconds"]


def attempt(model: Model, recipe: Recipe) -> Attempt:
    meshing = model.meshing
    scale = meshing.scale or 1.0
    with gmsh_model() as gmsh, collected_warnings() as warnings:
        bodies = model.opening(gmsh, recipe.healing)
        try:
            seconds = allowance(GLUING_SECONDS + GLUING_SECONDS_PER_BODY * len(bodies))
            with processor_time_limit(math.inf if meshing.is_patient else seconds):
                groups = glue(gmsh.model.occ, bodies)
        except Exception as error:  # gmsh raises nothing more specific
            raise MeshingError(str(error)) from None
        if not meshing.shells:
            drop_loose_faces(gmsh, silently=True)
        contents = name_parts(gmsh, groups)
        if model.sizes:
            sizes = Sizes(model.sizes.largest, model.sizes.least / recipe.fineness)
        else:
            sizes = chosen_sizes(gmsh, meshing.size and meshing.size / scale, recipe.fineness)
        set_sizes(gmsh, sizes, recipe.fineness)
        limit_region_sizes(gmsh, meshing.region_sizes, scale)
        gmsh.option.setNumber("Mesh.Algorithm", recipe.algorithm)
        try:
            with processor_time_limit(_meshing_allowance(gmsh, meshing, recipe)):
                mesh = _generated(gmsh, meshing)
        except Exception as error:
            raise _located(gmsh, str(error), scale) from None
        faces = face_marks(gmsh) if model.is_lone_body else {}
    if recipe.healing:
        subject = f"The body '{model.name}'" if model.is_lone_body else model.name
        warnings.append(f"{subject} was healed: slivers and gaps below {recipe.healing * mesh.size:.1g} m are gone.")
    volumes = cell_measures(mesh) / scale ** (mesh.dimension - mesh.is_shell)
    # What a shell part has within a solid is faces of that solid, and no cells yet.
    buried = {name for name, own in mesh.faces.items() if not mesh.is_shell[own // MOST_FACES].all()}
    contents = {name: each for name, each in contents.items() if name not in buried or not meshing.shells}
    errors = {part: volumes[mesh.regions.get(part, [])].sum() / content - 1 for part, content in contents.items()}
    part = max(errors, key=lambda each: abs(errors[each]), default="")
    return Attempt(mesh, recipe, part, float(errors.get(part, 0.0)), warnings, faces)


def _meshing_allowance(gmsh: Any, meshing: Meshing, recipe: Recipe) -> float:
    """Only the default sizes bound the number of elements, so that a long wait means that gmsh is stuck."""
    if meshing.is_patient or meshing.size or meshing.region_sizes:
        return math.inf
    faces = len(gmsh.model.getEntities(2))
    return allowance(MESHING_SECONDS + MESHING_SECONDS_PER_FACE * faces) * recipe.fineness


def _generated(gmsh: Any, meshing: Meshing) -> Mesh:
    dimension = gmsh.model.getDimension()
    mesh = generate(gmsh, dimension, meshing.scale or 1.0, meshing.shells, meshing.is_section)
    if not len(inverted_cells(mesh)):
        return mesh
    if dimension == 3:
        # Shallow lettering leaves a few flat tetrahedra, which Netgen's optimiser removes and gmsh's own does not.
        gmsh.model.mesh.setOrder(1)
        gmsh.model.mesh.optimize("Netgen", force=True)
        mesh = generate(gmsh, dimension, meshing.scale or 1.0, meshing.shells)
    require_valid(mesh)
    return mesh


def face_marks(gmsh: Any) -> dict[int, Array]:
    faces = gmsh.model.getEntities(2)
    return {tag: mark for (_, tag), mark in zip(faces, marks_of(gmsh.model.occ, faces), strict=True)}


def _located(gmsh: Any, message: str, scale: float) -> MeshingError:
    """gmsh names an entity by a number that means nothing to the user, so add its bodies and its place."""
    model = gmsh.model
    names = []
    found = re.search(r"(?i)\b(curve|surface|volume) (\d+)", message)
    entity = found and (1 + ["curve", "surface", "volume"].index(found[1].lower()), int(found[2]))
    if entity and entity in model.getEntities(entity[0]):
        place = np.reshape(model.getBoundingBox(*entity), (2, 3)).mean(axis=0) * scale
        tags = {entity[1]}
        top = model.getDimension()
        for dimension in range(entity[0], top):
            tags = {int(above) for tag in tags for above in model.getAdjacencies(dimension, tag)[0]}
        groups = {group for tag in tags for group in model.getPhysicalGroupsForEntity(top, tag)}
        names = sorted(model.getPhysicalName(top, group) for group in groups)
        message = f"{message.rstrip('.')}. That is near {describe_point(place)}, in: {', '.join(names)}."
    return MeshingError(message, names, face_marks(gmsh))
