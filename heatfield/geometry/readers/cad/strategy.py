"""Mesh a CAD model, and try again in other ways until the mesh is sound and holds each part's volume.

Bodies are glued and meshed together. Where that fails, each is meshed alone, and joints bond them afterwards. A body
that gmsh cannot mesh in any way is filled approximately.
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
from heatfield.geometry.order import with_order
from heatfield.geometry.quality import describe_point
from heatfield.geometry.readers.cad.attempts import Attempt, MeshingError, Model, Opening, Recipe, allowance, attempt
from heatfield.geometry.readers.cad.bodies import LoneBody, SavedOpening, approximate, take_apart
from heatfield.geometry.readers.cad.files import cad_scale, require_whole
from heatfield.geometry.readers.cad.solids import open_parts
from heatfield.geometry.readers.overlaps import without_overlaps
from heatfield.geometry.readers.stl.envelope import envelope_warning
from heatfield.geometry.welding import side_by_side
from heatfield.runtime.isolation import CrashError, RestartingChild, TimeLimitError
from heatfield.runtime.size_guards import variable

VOLUME_ERROR = 0.01
MOST_CELLS_TO_REFINE = 150_000
FIRST_SHARE = 1 / 3  # of the time that meshing may take: the most that a first attempt gets
RETRY_SECONDS = 15.0  # what the retries of one body get, or three times as long as its first attempt took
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
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(RestartingChild(began + seconds)) as child:
        saved = SavedOpening(opening, Path(folder))
        model = Model(saved, name, meshing)
        try:
            first = child.call(attempt, model, RECIPES[0], timeout=FIRST_SHARE * seconds)
            return _reported([_refined(child, model, first)], name)[0]
        except (MeshingError, CrashError) as error:
            if child.is_out_of_time:
                raise CrashError(f"it did not finish in {seconds:g} s") from None
            fault = error
        patience = max(allowance(RETRY_SECONDS), 3 * (time.monotonic() - began))
        try:
            bodies = child.call(take_apart, replace(model, opening=saved.reopen), Path(folder))
        except (MeshingError, CrashError):
            bodies = []
        if len(bodies) > 1:
            return _meshed_apart(child, model, bodies, fault)
        return _reported([_meshed_whole(child, model, bodies, fault, patience)], name)[0]


def _meshed_whole(
    child: RestartingChild, model: Model, bodies: Sequence[LoneBody], fault: Exception, patience: float
) -> Attempt:
    """Try again after a first `fault`. `bodies` has the model's one solid, or none if it is plane or has shells."""
    is_stuck = isinstance(fault, TimeLimitError)
    has_sizes = model.meshing.size or model.meshing.region_sizes
    with contextlib.suppress(MeshingError):
        if not is_stuck:
            return _refined(child, model, _retried(child, model, fault, patience))
        if has_sizes or not bodies:  # it may just need longer, and there is no better way
            patient = replace(model, meshing=replace(model.meshing, is_patient=True))
            return _refined(child, patient, child.call(attempt, patient, RECIPES[0]))
    for body in bodies:
        with contextlib.suppress(InputError, CrashError):
            found = child.call(approximate, [body])
            return replace(found, mesh=replace(found.mesh, region_numbers=dict(enumerate(found.mesh.regions, 1))))
    raise InputError(
        "It could not be meshed in several ways, healed or not. Remove slivers and overlaps in the CAD program, "
        f"or try a smaller mesh.size. The first fault was: {fault}"
    )


def _retried(child: RestartingChild, model: Model, fault: Exception, patience: float) -> Attempt:
    """Try the later recipes. It raises the first `fault` again if none works within so many seconds."""
    deadline = time.monotonic() + patience
    for recipe in RECIPES[1:]:
        with contextlib.suppress(InputError, CrashError):
            return child.call(attempt, model, recipe, timeout=deadline - time.monotonic())
        if time.monotonic() >= deadline or child.is_out_of_time:
            break
    raise MeshingError(f"{str(fault).rstrip('.')}.")


def _refined(child: RestartingChild, model: Model, best: Attempt) -> Attempt:
    """Follow curved faces more closely, for as long as that brings a wrong volume nearer."""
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
    deviations = {each.part: max(each.mesh.deviations.values()) for each in attempts if each.mesh.deviations}
    if deviations:
        warn(envelope_warning(deviations))
    return [with_order(each.mesh, 2) for each in attempts]


class _LoneMesher:
    """Meshes the `bodies` of one model one at a time. Its results are by place: as `drawn`, and after a cut."""

    def __init__(self, child: RestartingChild, bodies: Sequence[LoneBody]) -> None:
        self._child = child
        self._bodies = bodies
        self._hard_shapes: set[int] = set()  # on which gmsh failed, and so would with any copy or any cut
        self.drawn: dict[int, Attempt] = {}
        self.after_cut: dict[int, Attempt] = {}

    def mesh(self, index: int) -> None:
        body = self._bodies[index]
        if index in self.drawn:
            return
        if body.original is not None:
            self.mesh(body.original)
            self.drawn[index] = body.copy_of(self.drawn[body.original])
            return
        try:
            self.drawn[index] = self._first_less_others([index])
        except MeshingError as error:
            raise InputError(_unmeshable(body, error)) from None

    def cut(self, index: int, others: list[int]) -> Mesh:
        self.after_cut[index] = self._first_less_others([index, *others])
        return self.after_cut[index].mesh

    def _first_less_others(self, places: list[int]) -> Attempt:
        """Mesh the first of these bodies less the others: exactly if gmsh can, and otherwise approximately."""
        bodies = [self._bodies[place] for place in places]
        shapes = {place if body.original is None else body.original for place, body in zip(places, bodies, strict=True)}
        fault: Exception | None = None
        if self._hard_shapes.isdisjoint(shapes):
            try:
                return self._exactly(bodies[0].less(bodies[1:]) if len(bodies) > 1 else bodies[0].model)
            except (MeshingError, TimeLimitError) as error:
                fault = error
            if len(bodies) == 1 or isinstance(fault, TimeLimitError):
                # The shape with the longest description, such as a threaded screw, is the likely cause.
                self._hard_shapes.add(max(shapes, key=lambda shape: self._bodies[shape].file.stat().st_size))
        try:
            return self._child.call(approximate, bodies, [self.drawn.get(place) for place in places])
        except (InputError, CrashError) as error:
            if self._child.is_out_of_time:
                fault = MeshingError(f"Time ran out; {variable('meshing_seconds')} in the environment gives more.")
            raise MeshingError(f"{str(fault or error).rstrip('.')}.") from None

    def _exactly(self, model: Model) -> Attempt:
        try:
            first = self._child.call(attempt, model, RECIPES[0])
        except TimeLimitError:
            raise
        except (InputError, CrashError) as fault:
            first = _retried(self._child, model, fault, allowance(RETRY_SECONDS))
        return _refined(self._child, model, first)


def _meshed_apart(child: RestartingChild, whole: Model, bodies: Sequence[LoneBody], fault: Exception) -> Mesh:
    glued = fault if isinstance(fault, MeshingError) else MeshingError("")
    mesher = _LoneMesher(child, bodies)
    # The bodies that gmsh complained of go first, so that a refusal comes soon.
    for index in sorted(range(len(bodies)), key=lambda index: bodies[index].model.name not in glued.bodies):
        mesher.mesh(index)
    drawn = dict(sorted(mesher.drawn.items()))
    names = [body.model.name for body in bodies]
    kept = without_overlaps([each.mesh for each in drawn.values()], names, mesher.cut)
    attempts = [drawn[index] if mesh is drawn[index].mesh else mesher.after_cut[index] for index, mesh in kept.items()]
    meshes = _reported(attempts, whole.name)
    numbers = _face_numbers([each.faces for each in attempts], glued.faces)
    warn(
        f"The bodies of {whole.name} could not be meshed together, so each is meshed alone. They are bonded wherever "
        "they are within mesh.join of each other; check the table of joints."
    )
    mesh = side_by_side([_renumbered(mesh, own) for mesh, own in zip(meshes, numbers, strict=True)])
    groups = [name for name in bodies[0].all_groups if name in mesh.regions]
    regions = {name: mesh.regions[name] for name in groups}
    return replace(mesh, regions=regions, region_numbers=dict(enumerate(groups, start=1)))


def _unmeshable(body: LoneBody, error: Exception) -> str:
    if body.body.part:
        own = body.model.name.removeprefix(f"{body.body.part}.")
        remedy = f'add without = ["{own}"] to parts.{body.body.part}' if own != body.model.name else "remove that part"
    else:
        remedy = f'give the file under [parts], with without = ["{body.model.name}"]'
    return (
        f"The body '{body.model.name}', around {describe_point(body.centre)}, cannot be meshed, even alone and "
        f"approximately: {error} To leave it out, {remedy}."
    )


def _face_numbers(faces: Sequence[Mapping[int, Array]], glued: Mapping[int, Array]) -> list[dict[int, int]]:
    """Return the new number of each face of each body. A face that gluing left whole keeps the number it had."""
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
