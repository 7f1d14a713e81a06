"""One attempt at meshing a CAD model, or at taking it apart. These run in a child process, which gmsh may crash."""

import functools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, collected_warnings
from heatfield.geometry.gmsh_model import FRONTAL, generate, gmsh_model, write_entities
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.meshing import Meshing, flattened, limit_region_sizes
from heatfield.geometry.quality import cell_measures, describe_point, inverted_cells, require_valid
from heatfield.geometry.readers.cad_gluing import Body, glue, group_names
from heatfield.geometry.readers.cad_sizes import Sizes, chosen_sizes, set_sizes
from heatfield.geometry.readers.cad_solids import drop_loose_faces, marks_of, name_parts, open_bodies
from heatfield.geometry.shapes import MOST_FACES

# It fills an empty gmsh model, healed to a tolerance, and returns the bodies.
Opening = Callable[[Any, float], list[Body]]


@dataclass(frozen=True)
class Model:
    """A body that is meshed alone has the `sizes` of the model that it came from."""

    opening: Opening
    name: str
    meshing: Meshing
    sizes: Sizes | None = None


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

    bodies: Sequence[str] = ()
    faces: Mapping[int, Array] = {}


@dataclass(frozen=True)
class LoneBody:
    """`centre` is in metres, and `all_groups` are those of the whole model, in order."""

    model: Model
    file: Path
    part: str
    centre: Array
    all_groups: list[str]

    def less(self, others: Sequence["LoneBody"]) -> Model:
        tools = [other.file for other in others]
        return replace(self.model, opening=functools.partial(_cut, opening=self.model.opening, tools=tools))


def attempt(model: Model, recipe: Recipe) -> Attempt:
    meshing = model.meshing
    scale = meshing.scale or 1.0
    with gmsh_model() as gmsh, collected_warnings() as warnings:
        bodies = model.opening(gmsh, recipe.healing)
        try:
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
            mesh = _generated(gmsh, meshing)
        except Exception as error:
            raise _located(gmsh, str(error), scale) from None
        faces = _face_marks(gmsh) if model.sizes else {}
    if recipe.healing:
        subject = f"The body '{model.name}'" if model.sizes else model.name
        warnings.append(f"{subject} was healed: slivers and gaps below {recipe.healing * mesh.size:.1g} m are gone.")
    volumes = cell_measures(mesh) / scale ** (mesh.dimension - mesh.is_shell)
    # What a shell part has within a solid is faces of that solid, and no cells yet.
    buried = {name for name, own in mesh.faces.items() if not mesh.is_shell[own // MOST_FACES].all()}
    contents = {name: each for name, each in contents.items() if name not in buried or not meshing.shells}
    errors = {part: volumes[mesh.regions.get(part, [])].sum() / content - 1 for part, content in contents.items()}
    part = max(errors, key=lambda each: abs(errors[each]), default="")
    return Attempt(mesh, recipe, part, float(errors.get(part, 0.0)), warnings, faces)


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


def _face_marks(gmsh: Any) -> dict[int, Array]:
    faces = gmsh.model.getEntities(2)
    return {tag: mark for (_, tag), mark in zip(faces, marks_of(gmsh.model.occ, faces), strict=True)}


def _located(gmsh: Any, message: str, scale: float) -> MeshingError:
    """gmsh names an entity by a number that means nothing to the user, so add its bodies and its place."""
    model, names = gmsh.model, []
    found = re.search(r"(?i)\b(curve|surface|volume) (\d+)", message)
    entity = found and (1 + ["curve", "surface", "volume"].index(found[1].lower()), int(found[2]))
    if entity and entity in model.getEntities(entity[0]):
        place = np.reshape(model.getBoundingBox(*entity), (2, 3)).mean(axis=0) * scale
        tags, top = {entity[1]}, model.getDimension()
        for dimension in range(entity[0], top):
            tags = {int(above) for tag in tags for above in model.getAdjacencies(dimension, tag)[0]}
        groups = {group for tag in tags for group in model.getPhysicalGroupsForEntity(top, tag)}
        names = sorted(model.getPhysicalName(top, group) for group in groups)
        message = f"{message.rstrip('.')}. That is near {describe_point(place)}, in: {', '.join(names)}."
    error = MeshingError(message)
    error.bodies = names
    error.faces = _face_marks(gmsh)
    return error


def take_apart(model: Model, folder: Path) -> list[LoneBody]:
    """Write each body to a file of its own. A model that is not several solids gives none."""
    meshing = model.meshing
    scale = meshing.scale or 1.0
    with gmsh_model() as gmsh:
        bodies = [body for body in model.opening(gmsh, 0.0) if body.entities]
        if len(bodies) < 2 or any(dimension != 3 for body in bodies for dimension, _ in body.entities):
            return []
        gmsh.model.occ.synchronize()
        sizes = chosen_sizes(gmsh, meshing.size and meshing.size / scale, 1.0)
        all_groups, lone = group_names(bodies), []
        for number, body in enumerate(bodies):
            path = folder / f"{number}.brep"
            write_entities(gmsh, body.entities, path)
            opening = functools.partial(_reopened, path=path, body=body)
            alone = Model(opening, body.name, _for_one_body(meshing, body), sizes)
            lone.append(LoneBody(alone, path, body.part, body.box.mean(axis=0) * scale, all_groups))
    return lone


def _reopened(gmsh: Any, healing: float, path: Path, body: Body) -> list[Body]:
    return [replace(body, entities=open_bodies(gmsh, healing, path)[0])]


def _cut(gmsh: Any, healing: float, opening: Opening, tools: list[Path]) -> list[Body]:
    occ = gmsh.model.occ
    (body,) = opening(gmsh, healing)
    solids = [solid for tool in tools for solid in occ.importShapes(str(tool))]
    return [replace(body, entities=occ.cut(body.entities, solids)[0])]


def _for_one_body(meshing: Meshing, body: Body) -> Meshing:
    """With the sizes of boxes, and of the groups that the body is in."""
    own = {name.casefold() for name in body.groups}
    sizes = flattened(meshing.region_sizes)
    sizes = [(where, size) for where, size in sizes if isinstance(where, Mapping) or str(where).casefold() in own]
    return replace(meshing, region_sizes=sizes)
