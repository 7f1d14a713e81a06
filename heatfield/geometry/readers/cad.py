"""Mesh a CAD model, and try again in other ways until the mesh is sound and holds each part's volume.

Bodies are glued and meshed together. Where that fails, each is meshed alone, and joints bond them afterwards.
"""

import contextlib
import functools
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.geometry.gmsh_model import MESH_ADAPT
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.meshing import Meshing
from heatfield.geometry.quality import describe_point
from heatfield.geometry.readers.cad_attempts import (
    Attempt,
    LoneBody,
    MeshingError,
    Model,
    Opening,
    Recipe,
    attempt,
    take_apart,
)
from heatfield.geometry.readers.cad_files import cad_scale, require_whole
from heatfield.geometry.readers.cad_solids import open_parts
from heatfield.geometry.readers.overlaps import without_overlaps
from heatfield.geometry.welding import side_by_side
from heatfield.isolation import CrashError, RestartingChild, TimeLimitError
from heatfield.size_guards import variable

VOLUME_ERROR = 0.01
MOST_CELLS_TO_REFINE = 150_000
GLUING_SHARE = 1 / 6  # of the time that meshing may take: after it the bodies are meshed alone, as gluing can hang
RETRY_SHARE = 0.05  # of that time: what the retries of one body get, at least
FIRST_LONE_FACE = 10_001  # the number of the first face that the glued model lacks
RECIPES = (
    Recipe(),
    Recipe(1.5, algorithm=MESH_ADAPT),
    Recipe(healing=1e-5),
    Recipe(3, algorithm=MESH_ADAPT),
    Recipe(healing=1e-3),
    Recipe(7),  # for a wall that is thinner than the sag of its facets
)


def read_cad(path: Path, meshing: Meshing, seconds: float) -> Mesh:
    require_whole(path)
    opening = functools.partial(open_parts, path=path, shells=meshing.shells)
    return mesh_model(opening, path.name, replace(meshing, scale=cad_scale(path, meshing.scale)), seconds)


def mesh_model(opening: Opening, name: str, meshing: Meshing, seconds: float) -> Mesh:
    model = Model(opening, name, meshing)
    began = time.monotonic()
    with contextlib.closing(RestartingChild(began + seconds)) as child:
        try:
            first = child.call(attempt, model, RECIPES[0], timeout=GLUING_SHARE * seconds)
        except (MeshingError, CrashError) as fault:
            if child.is_out_of_time:
                raise CrashError(f"it did not finish in {seconds:g} s") from None
            patience = max(RETRY_SHARE * seconds, 3 * (time.monotonic() - began))
            return _after_a_failure(child, model, fault, patience)
        return _reported([_refined(child, model, first)], name)[0]


def _after_a_failure(child: RestartingChild, model: Model, fault: Exception, patience: float) -> Mesh:
    with tempfile.TemporaryDirectory() as folder:
        try:
            bodies = child.call(take_apart, model, Path(folder))
        except (MeshingError, CrashError):
            bodies = []
        if bodies:
            return _meshed_apart(child, model, bodies, fault, patience)
    try:
        if isinstance(fault, TimeLimitError):  # a single large body may just need longer
            found = child.call(attempt, model, RECIPES[0])
        else:
            found = _first_sound(child, model, RECIPES[1:], patience)
    except MeshingError:
        raise InputError(
            "It could not be meshed in several ways, healed or not. Remove slivers and overlaps in the CAD program, "
            f"or try a smaller mesh.size. The first fault was: {fault}"
        ) from None
    return _reported([_refined(child, model, found)], model.name)[0]


def _first_sound(child: RestartingChild, model: Model, recipes: Sequence[Recipe], patience: float) -> Attempt:
    """Raises the first fault if no recipe works within so many seconds."""
    faults = []
    deadline = time.monotonic() + patience
    for recipe in recipes:
        try:
            return child.call(attempt, model, recipe, timeout=deadline - time.monotonic())
        except (InputError, CrashError) as fault:
            faults.append(str(fault).rstrip("."))
        if time.monotonic() >= deadline or child.is_out_of_time:
            faults[0] += f". Other ways ran out of time; {variable('meshing_seconds')} in the environment gives more"
            break
    raise MeshingError(f"{faults[0]}.")


def _refined(child: RestartingChild, model: Model, best: Attempt) -> Attempt:
    """With curved faces followed more closely, for as long as that brings a wrong volume nearer."""
    while abs(best.error) > VOLUME_ERROR and best.recipe.fineness < 8 and best.mesh.cell_count < MOST_CELLS_TO_REFINE:
        for factor in (2, 3):
            with contextlib.suppress(InputError, CrashError):
                finer = child.call(attempt, model, replace(best.recipe, fineness=best.recipe.fineness * factor))
                if abs(finer.error) <= 0.8 * abs(best.error):
                    best = finer
                    break
        else:
            break
    return best


def _reported(attempts: Sequence[Attempt], name: str) -> list[Mesh]:
    for message in dict.fromkeys(message for each in attempts for message in each.warnings):
        warn(message)
    worst = max(attempts, key=lambda each: abs(each.error))
    if abs(worst.error) > VOLUME_ERROR:
        warn(
            f"The mesh of part '{worst.part}' is {abs(worst.error):.1%} {'larger' if worst.error > 0 else 'smaller'} "
            f"than in {name}, and so is its heat capacity. Try a smaller mesh.size, or repair the part."
        )
    return [each.mesh for each in attempts]


def _meshed_apart(
    child: RestartingChild, whole: Model, bodies: Sequence[LoneBody], fault: Exception, patience: float
) -> Mesh:
    attempts: dict[int, Attempt] = {}
    # The bodies that gmsh complained of go first, so that a refusal comes soon.
    suspects = getattr(fault, "bodies", ())
    for index in sorted(range(len(bodies)), key=lambda index: bodies[index].model.name not in suspects):
        body = bodies[index]
        try:
            attempts[index] = _refined(child, body.model, _first_sound(child, body.model, RECIPES, patience))
        except MeshingError as error:
            raise InputError(_unmeshable(body, error)) from None

    def cut(index: int, others: list[int], is_slight: bool) -> Mesh:
        model = bodies[index].less([bodies[other] for other in others])
        recipes = RECIPES[:1] if is_slight else RECIPES
        remeshed[index] = _refined(child, model, _first_sound(child, model, recipes, patience))
        return remeshed[index].mesh

    remeshed: dict[int, Attempt] = {}
    drawn = [attempts[index].mesh for index in range(len(bodies))]
    kept = without_overlaps(drawn, [body.model.name for body in bodies], cut)
    in_order = [attempts[index] if mesh is drawn[index] else remeshed[index] for index, mesh in kept.items()]
    meshes = _reported(in_order, whole.name)
    numbers = _face_numbers([each.faces for each in in_order], getattr(fault, "faces", {}))
    warn(
        f"The bodies of {whole.name} could not be meshed together, so each is meshed alone. They are bonded wherever "
        "they are within mesh.join of each other; check the table of joints."
    )
    mesh = side_by_side([_renumbered(mesh, own) for mesh, own in zip(meshes, numbers, strict=True)])
    names = [name for name in bodies[0].all_groups if name in mesh.regions]
    regions = {name: mesh.regions[name] for name in names}
    return replace(mesh, regions=regions, region_numbers=dict(enumerate(names, start=1)))


def _unmeshable(body: LoneBody, error: Exception) -> str:
    if body.part:
        own = body.model.name.removeprefix(f"{body.part}.")
        remedy = f'add without = ["{own}"] to parts.{body.part}' if own != body.model.name else "remove that part"
    else:
        remedy = f'give the file under [parts], with without = ["{body.model.name}"]'
    return (
        f"The body '{body.model.name}', around {describe_point(body.centre)}, cannot be meshed, even alone and healed: "
        f"{error} To leave it out, {remedy}."
    )


def _face_numbers(faces: Sequence[Mapping[int, Array]], glued: Mapping[int, Array]) -> list[dict[int, int]]:
    """For each body, the new number of each face. One that gluing left whole keeps the number that it had there."""
    known = list(glued)
    tree = KDTree(np.reshape(list(glued.values()), (-1, 4)))
    spare = max([FIRST_LONE_FACE - 1, *known])
    numbers: list[dict[int, int]] = []
    for marks in faces:
        numbers.append({})
        for tag, mark in marks.items():
            distance, nearest = tree.query(mark)
            is_known = distance < 1e-5 * mark[-1]
            if not is_known:
                spare += 1
            numbers[-1][tag] = known[nearest] if is_known else spare
    return numbers


def _renumbered(mesh: Mesh, numbers: Mapping[int, int]) -> Mesh:
    faces = {str(numbers[tag]): mesh.faces[name] for tag, name in mesh.face_numbers.items()}
    return replace(mesh, faces=faces, face_numbers={int(name): name for name in faces})
