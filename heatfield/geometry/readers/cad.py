"""Mesh a CAD model, and try again in other ways until the mesh is sound and holds each part's volume."""

import functools
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.errors import InputError, collected_warnings, warn
from heatfield.geometry.gmsh_model import generate, gmsh_model
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.meshing import Meshing, limit_region_sizes
from heatfield.geometry.quality import cell_measures, describe_point, require_valid
from heatfield.geometry.readers.cad_files import cad_scale, require_whole
from heatfield.geometry.readers.cad_sizes import set_sizes
from heatfield.geometry.readers.cad_solids import open_parts
from heatfield.isolation import CrashError, isolated

# It fills an empty gmsh model, healed to a tolerance, and returns the volume or area of each part that is to be
# checked.
Opening = Callable[[Any, float], dict[str, float]]

VOLUME_ERROR = 0.01
MOST_CELLS_TO_REFINE = 150_000
_MESH_ADAPT, _FRONTAL = 1, 6  # gmsh's numbers for its surface algorithms


@dataclass(frozen=True)
class Recipe:
    fineness: float = 1.0
    healing: float = 0.0  # the share of the model's size below which slivers and gaps go
    algorithm: int = _FRONTAL


RECIPES = (
    Recipe(),
    Recipe(1.5, algorithm=_MESH_ADAPT),
    Recipe(healing=1e-5),
    Recipe(3, algorithm=_MESH_ADAPT),
    Recipe(healing=1e-3),
    Recipe(7),  # for a wall that is thinner than the sag of its facets
)


@dataclass(frozen=True)
class Attempt:
    mesh: Mesh
    part: str  # the one whose volume is furthest from the solid's
    error: float
    warnings: list[str]


class MeshingError(InputError):
    """One that another recipe may avoid."""


def read_cad(path: Path, meshing: Meshing, seconds: float) -> Mesh:
    require_whole(path)
    opening = functools.partial(open_parts, path=path, shells=meshing.shells)
    return mesh_model(opening, path.name, replace(meshing, scale=cad_scale(path, meshing.scale)), seconds)


def mesh_model(opening: Opening, name: str, meshing: Meshing, seconds: float) -> Mesh:
    deadline, faults = time.monotonic() + seconds, list[Exception]()

    def attempt(recipe: Recipe) -> Attempt | None:
        try:
            return isolated(_mesh, opening, name, meshing, recipe, timeout=max(deadline - time.monotonic(), 0))
        except (InputError, CrashError) as error:
            if recipe == RECIPES[0] and type(error) is InputError:  # the file or the size is at fault
                raise
            faults.append(error)
            return None

    best, recipes = None, list(RECIPES)
    while recipes and time.monotonic() < deadline and not (best and abs(best.error) <= VOLUME_ERROR):
        recipe = recipes.pop(0)
        if (found := attempt(recipe)) and not (best and abs(found.error) > 0.8 * abs(best.error)):
            best, can_refine = found, recipe.fineness < 8 and found.mesh.cell_count < MOST_CELLS_TO_REFINE
            recipes = [replace(recipe, fineness=recipe.fineness * factor) for factor in (2, 3) if can_refine]
    if best is None:
        if time.monotonic() >= deadline:
            raise CrashError(f"it did not finish in {seconds:g} s")
        raise InputError(
            f"It could not be meshed in {len(faults)} ways, healed or not. Remove slivers and overlaps in the CAD "
            f"program, or try a smaller mesh.size. The first fault was: {faults[0]}"
        )
    for message in best.warnings:
        warn(message)
    if abs(best.error) > VOLUME_ERROR:
        warn(
            f"The mesh of part '{best.part}' is {abs(best.error):.1%} {'larger' if best.error > 0 else 'smaller'} than "
            f"in {name}, and so is its heat capacity. Try a smaller mesh.size, or repair the part."
        )
    return best.mesh


def _mesh(opening: Opening, name: str, meshing: Meshing, recipe: Recipe) -> Attempt:
    """This runs in a child process, which gmsh is free to crash."""
    scale = meshing.scale or 1.0
    with gmsh_model() as gmsh, collected_warnings() as warnings:
        contents = opening(gmsh, recipe.healing)
        set_sizes(gmsh, meshing.size and meshing.size / scale, recipe.fineness)
        limit_region_sizes(gmsh, meshing.region_sizes, scale)
        gmsh.option.setNumber("Mesh.Algorithm", recipe.algorithm)
        try:
            mesh = generate(gmsh, gmsh.model.getDimension(), scale, meshing.shells)
            require_valid(mesh)
        except Exception as error:  # gmsh raises nothing more specific
            raise MeshingError(_with_bodies(gmsh, str(error), scale)) from None
    if recipe.healing:
        warnings.append(f"{name} was healed: slivers and gaps below {recipe.healing * mesh.size:.1g} m are gone.")
    volumes = cell_measures(mesh) / scale ** (mesh.dimension - mesh.is_shell)
    errors = {part: volumes[mesh.regions.get(part, [])].sum() / content - 1 for part, content in contents.items()}
    part = max(errors, key=lambda each: abs(errors[each]), default="")
    return Attempt(mesh, part, float(errors.get(part, 0.0)), warnings)


def _with_bodies(gmsh: Any, message: str, scale: float) -> str:
    """gmsh names an entity by a number that means nothing to the user, so add its bodies and its place."""
    found = re.search(r"(?i)\b(curve|surface|volume) (\d+)", message)
    entity = found and (1 + ["curve", "surface", "volume"].index(found[1].lower()), int(found[2]))
    model = gmsh.model
    if not entity or entity not in model.getEntities(entity[0]):
        return message
    place = np.reshape(model.getBoundingBox(*entity), (2, 3)).mean(axis=0) * scale
    tags, top = {entity[1]}, model.getDimension()
    for dimension in range(entity[0], top):
        tags = {int(above) for tag in tags for above in model.getAdjacencies(dimension, tag)[0]}
    groups = {group for tag in tags for group in model.getPhysicalGroupsForEntity(top, tag)}
    names = ", ".join(sorted(model.getPhysicalName(top, group) for group in groups))
    return (
        f"{message.rstrip('.')}. That is near {describe_point(place)}, in: {names}. To leave a body out, give the file "
        'under [parts], with without = ["NAME"].'
    )
