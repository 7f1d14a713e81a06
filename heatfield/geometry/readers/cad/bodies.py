"""One body of a CAD model on its own: written to a file, cut by others, or faceted. All of it runs in a child."""

import functools
import pickle
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import collected_warnings, warn
from heatfield.geometry.builders.placements import moved
from heatfield.geometry.gmsh_model import extent, gmsh_model, write_entities
from heatfield.geometry.meshing import Entity, Meshing, flattened
from heatfield.geometry.quality import cell_measures
from heatfield.geometry.readers.cad.attempts import Attempt, MeshingError, Model, Opening, Recipe, allowance, face_marks
from heatfield.geometry.readers.cad.gluing import Body, group_names, measure
from heatfield.geometry.readers.cad.sizes import chosen_sizes
from heatfield.geometry.readers.cad.solids import open_bodies
from heatfield.geometry.readers.stl.facets import Surface, rigid_motion
from heatfield.geometry.readers.stl.filling import FacetedBody
from heatfield.geometry.welding import coincident
from heatfield.runtime.isolation import processor_time_limit

SLOW_OPENING = 5.0  # seconds
CUTTING_SECONDS = 10.0  # of processor time, after which bodies are cut as facets
SAG = 3e-4  # of a body's size: how far its facets may lie from its faces
WELD = 1e-5  # of a body's size: corners of facets that are nearer are one
FACET_TURN = 0.3  # radians, from one facet to the next
FACETING_ERROR = 0.02  # of a body's volume: facets that miss it by more do not stand for it
SAME = 1e-7  # of a body's size, between the landmarks of two copies
_GMSH_TRIANGLE = 2


@dataclass(frozen=True)
class LoneBody:
    """`centre` is in metres, and `all_groups` are those of the whole model, in order.

    A body that is a moved copy of an earlier one has that one's place as `original`, and the 4 × 4 `motion` from it.
    """

    model: Model
    file: Path
    body: Body
    centre: Array
    all_groups: list[str]
    original: int | None = None
    motion: Array | None = None

    def less(self, others: Sequence["LoneBody"]) -> Model:
        tools = [other.file for other in others]
        return replace(self.model, opening=functools.partial(_cut, opening=self.model.opening, tools=tools))

    def copy_of(self, original: Attempt) -> Attempt:
        assert self.motion is not None
        scale = self.model.meshing.scale or 1.0
        mesh = replace(original.mesh, points=scale * moved(self.motion, original.mesh.points / scale))
        marks = {tag: np.append(moved(self.motion, mark[:3]), mark[3]) for tag, mark in original.faces.items()}
        return self.named(replace(original, mesh=mesh, faces=marks))

    def named(self, found: Attempt) -> Attempt:
        """Return the attempt with all its cells in each of this body's groups."""
        regions = dict.fromkeys(self.body.groups, np.arange(found.mesh.cell_count))
        # The most specific name, so that the body's neighbours in a larger group still count as exact.
        own = self.body.groups[-1] if self.body.part else self.body.name
        deviations = {own: max(found.mesh.deviations.values())} if found.mesh.deviations else {}
        return replace(found, mesh=replace(found.mesh, regions=regions, deviations=deviations), part=self.body.name)


@dataclass(frozen=True)
class SavedOpening:
    """An `Opening` that leaves its bodies in a `folder` if it was slow, as sewing is. `reopen` then reads those."""

    opening: Opening
    folder: Path

    def __call__(self, gmsh: Any, healing: float) -> list[Body]:
        began = time.process_time()
        with collected_warnings() as warnings:
            bodies = self.opening(gmsh, healing)
        for message in warnings:
            warn(message)
        if not healing and time.process_time() - began > SLOW_OPENING:
            gmsh.model.occ.synchronize()
            present = [body for body in bodies if body.entities]
            for number, body in enumerate(present):
                write_entities(gmsh, body.entities, self.folder / f"opened-{number}.brep")
            (self.folder / "opened.pickle").write_bytes(pickle.dumps((present, warnings)))
        return bodies

    def reopen(self, gmsh: Any, healing: float) -> list[Body]:
        """Read the same bodies, but their faces may be numbered differently."""
        index = self.folder / "opened.pickle"
        if healing or not index.exists():
            return self.opening(gmsh, healing)
        bodies, warnings = pickle.loads(index.read_bytes())
        for message in warnings:
            warn(message)
        return [
            replace(body, entities=gmsh.model.occ.importShapes(str(self.folder / f"opened-{number}.brep")))
            for number, body in enumerate(bodies)
        ]


def take_apart(model: Model, folder: Path) -> list[LoneBody]:
    """Write each body to a file of its own. A model that is not all solids gives none."""
    meshing = model.meshing
    scale = meshing.scale or 1.0
    with gmsh_model() as gmsh:
        bodies = [body for body in model.opening(gmsh, 0.0) if body.entities]
        if any(dimension != 3 for body in bodies for dimension, _ in body.entities):
            return []
        gmsh.model.occ.synchronize()
        sizes = chosen_sizes(gmsh, meshing.size and meshing.size / scale, 1.0)
        all_groups = group_names(bodies)
        lone: list[LoneBody] = []
        originals: dict[int, Array] = {}
        for number, body in enumerate(bodies):
            path = folder / f"{number}.brep"
            write_entities(gmsh, body.entities, path)
            opening = functools.partial(_reopened, path=path, body=body)
            alone = Model(opening, body.name, _for_one_body(meshing, body), sizes)
            lone.append(LoneBody(alone, path, body, body.box.mean(axis=0) * scale, all_groups))
            if alone.meshing.region_sizes:
                continue
            landmarks = _landmarks(gmsh, body.entities)
            for earlier, known in originals.items():
                motion = rigid_motion(known, landmarks, SAME * np.ptp(body.box, axis=0).max())
                if motion is not None:
                    lone[-1] = replace(lone[-1], original=earlier, motion=motion)
                    break
            else:
                originals[number] = landmarks
    return lone


def _landmarks(gmsh: Any, solids: Sequence[Entity]) -> Array:
    """Points on each face and each edge, in the order of their numbers, which copies of one shape share."""
    faces = {(2, abs(tag)) for _, tag in gmsh.model.getBoundary(solids, combined=False)}
    edges = {(1, abs(tag)) for _, tag in gmsh.model.getBoundary(sorted(faces), combined=False)}
    shares = np.array([[0.0, 0.7], [0.3, 0.2], [0.6, 0.9], [1.0, 0.4]])
    points = []
    for dimension, tag in sorted(faces | edges):
        low, high = gmsh.model.getParametrizationBounds(dimension, tag)
        parameters = low + shares[:, :dimension] * (high - low)
        points.append(gmsh.model.getValue(dimension, tag, parameters.ravel()))
    return np.reshape(points, (-1, 3))


def _reopened(gmsh: Any, healing: float, path: Path, body: Body) -> list[Body]:
    return [replace(body, entities=open_bodies(gmsh, healing, path)[0])]


def _cut(gmsh: Any, healing: float, opening: Opening, tools: list[Path]) -> list[Body]:
    occ = gmsh.model.occ
    (body,) = opening(gmsh, healing)
    solids = [solid for tool in tools for solid in occ.importShapes(str(tool))]
    with processor_time_limit(allowance(CUTTING_SECONDS)):
        return [replace(body, entities=occ.cut(body.entities, solids)[0])]


def _for_one_body(meshing: Meshing, body: Body) -> Meshing:
    """Keep only the sizes of boxes, and of the groups that the body is in."""
    own = {name.casefold() for name in body.groups}
    sizes = flattened(meshing.region_sizes)
    sizes = [(where, size) for where, size in sizes if isinstance(where, Mapping) or str(where).casefold() in own]
    return replace(meshing, region_sizes=sizes, is_patient=False)


def approximate(bodies: Sequence[LoneBody], earlier: Sequence[Attempt | None] = (None,)) -> Attempt:
    """Fill the envelope of the first body's facets, less those of the others.

    One that has an `earlier` approximation is taken as that, whose facets are fewer and never cross.
    """
    surfaces = []
    marks: dict[int, Array] = {}
    errors = []
    deviation = 0.0
    for body, known in zip(bodies, earlier, strict=True):
        if known and known.mesh.deviations:
            facets = FacetedBody.outside_of(known.mesh)
            own_marks = known.faces
            error = known.error
            deviation = max(deviation, *known.mesh.deviations.values())
        else:
            facets, own_marks, error = _faceted(body)
        first_number = max(marks, default=0)
        surfaces.append(replace(facets, labels=facets.labels + np.array([first_number, 0])))
        marks |= {first_number + number: mark for number, mark in own_marks.items()}
        errors.append(error)
    model = bodies[0].model
    assert model.sizes
    largest = model.sizes.largest * (model.meshing.scale or 1.0)
    size = min([largest, *(size for _, size in model.meshing.region_sizes)])
    mesh = surfaces[0].enveloped(size, tools=surfaces[1:])
    # What a cut leaves is checked by the caller.
    error = cell_measures(mesh).sum() / surfaces[0].volume - 1 if len(surfaces) == 1 else 0.0
    mesh = replace(mesh, deviations={name: own + deviation for name, own in mesh.deviations.items()})
    marks = {number: marks[number] for number in mesh.face_numbers}
    return bodies[0].named(Attempt(mesh, Recipe(), "", float(errors[0] + error), [], marks))


def _faceted(body: LoneBody) -> tuple[FacetedBody, dict[int, Array], float]:
    """OpenCASCADE's own triangles of a body, in metres; the marks of its faces; and the error of their volume."""
    scale = body.model.meshing.scale or 1.0
    with gmsh_model() as gmsh:
        (opened,) = body.model.opening(gmsh, 0.0)
        volume = measure(gmsh.model.occ, opened.entities) * scale**3
        gmsh.option.setNumber("Mesh.StlLinearDeflectionRelative", 0)
        gmsh.option.setNumber("Mesh.StlLinearDeflection", SAG * np.linalg.norm(extent(gmsh)))
        gmsh.option.setNumber("Mesh.StlAngularDeflection", FACET_TURN)
        gmsh.model.mesh.importStl()
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        points = np.zeros((int(tags.max()) + 1, 3))
        points[tags] = coordinates.reshape(-1, 3) * scale
        marks = face_marks(gmsh)
        by_face = [gmsh.model.mesh.getElementsByType(_GMSH_TRIANGLE, face)[1].reshape(-1, 3) for face in marks]
    corners = points[np.vstack(by_face)].reshape(-1, 3)
    numbers = np.repeat(list(marks), [len(each) for each in by_face])
    firsts, clusters = coincident(corners, WELD * np.ptp(corners, axis=0).max())
    triangles = clusters.reshape(-1, 3)
    has_area = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    labels = np.column_stack([numbers, np.zeros_like(numbers)])
    surface, originals = Surface(corners[firsts], triangles[has_area]).closed()
    facets = FacetedBody(surface, labels[has_area][originals])
    if facets.volume < 0:
        facets = FacetedBody(Surface(facets.surface.points, facets.surface.triangles[:, ::-1]), facets.labels)
    if not abs(facets.volume - volume) < FACETING_ERROR * volume:
        raise MeshingError("Its faces do not enclose the volume that it should have.")
    return facets, marks, facets.volume / volume - 1
