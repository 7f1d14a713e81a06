"""Mesh a CAD file, and try again in other ways until the mesh is sound and holds each part's volume."""

import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, collected_warnings, warn
from heatfield.geometry.gmsh_model import generate, gmsh_model
from heatfield.geometry.mapping import stretches
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.quadrature import rule
from heatfield.geometry.quality import require_valid
from heatfield.geometry.readers.cad_files import cad_scale, require_whole
from heatfield.geometry.readers.cad_sizes import set_sizes
from heatfield.geometry.readers.cad_solids import open_parts
from heatfield.isolation import CrashError, isolated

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


def read_cad(path: Path, scale: float | None, size: float | None, seconds: float) -> Mesh:
    require_whole(path)
    scale, deadline, faults = cad_scale(path, scale), time.monotonic() + seconds, list[Exception]()

    def attempt(recipe: Recipe) -> Attempt | None:
        try:
            return isolated(_mesh, path, scale, size, recipe, timeout=max(deadline - time.monotonic(), 0))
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
            f"in {path.name}, and so is its heat capacity. Try a smaller mesh.size, or repair the part."
        )
    return best.mesh


def _mesh(path: Path, scale: float, size: float | None, recipe: Recipe) -> Attempt:
    """This runs in a child process, which gmsh is free to crash."""
    with gmsh_model() as gmsh, collected_warnings() as warnings:
        contents = open_parts(gmsh, path, recipe.healing)
        set_sizes(gmsh, sum(contents.values()), size and size / scale, recipe.fineness)
        gmsh.option.setNumber("Mesh.Algorithm", recipe.algorithm)
        try:
            mesh = generate(gmsh, gmsh.model.getDimension(), scale)
            require_valid(mesh)
        except Exception as error:  # gmsh raises nothing more specific
            raise MeshingError(str(error)) from None
    if recipe.healing:
        warnings.append(f"{path.name} was healed: slivers and gaps below {recipe.healing * mesh.size:.1g} m are gone.")
    volumes = _cell_measures(mesh) / scale**mesh.dimension
    errors = {name: volumes[mesh.regions.get(name, [])].sum() / content - 1 for name, content in contents.items()}
    part = max(errors, key=lambda name: abs(errors[name]))
    return Attempt(mesh, part, float(errors[part]), warnings)


def _cell_measures(mesh: Mesh) -> Array:
    is_surface, rules = mesh.dimension == 2, [rule(block.shape) for block in mesh.blocks]
    return joined(
        [
            np.abs(stretches(mesh.points, block.nodes, each.gradients, mesh.dimension, is_surface)) @ each.weights
            for block, each in zip(mesh.blocks, rules, strict=True)
        ]
    )
