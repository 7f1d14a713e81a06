"""Fill one body of facets with tetrahedra. gmsh runs in a child process, which it is free to crash."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from heatfield.arrays import Array, row_labels
from heatfield.errors import InputError, warn
from heatfield.geometry.builders.placements import moved
from heatfield.geometry.gmsh_model import MESH_ADAPT, gmsh_model, mesh_parts
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.quality import cell_measures, describe_point, inverted_cells
from heatfield.geometry.readers.stl.envelope import envelope_warning, envelope_width, fill_envelope
from heatfield.geometry.readers.stl.facets import ROUNDING, SHARP_DEGREES, Surface, rigid_motion, signed_volume
from heatfield.geometry.shapes import MOST_FACES
from heatfield.runtime.isolation import CrashError, RestartingChild

CELLS_IN_A_CIRCLE = 40  # a polygon of so many sides lacks 0.4 % of the area
MOST_REFINEMENT = 4  # of the elements on curved faces
FLAT_DEGREES = 0.5
MOST_KEPT_FACETS = 5000  # gmsh makes several elements of each facet that it keeps, so an envelope is cheaper for more
VOLUME_TOLERANCE = 0.01
COARSENING = 0.25  # of the envelope's width. It also removes the films that a cut leaves between flush faces
MOST_PATCHES = 1000  # between sharp edges. A body with more is rough, as a scan is, and keeps its facets
PATIENCE = 10.0  # s, and a second for each 2000 facets: gmsh can hang while it makes a new surface
_GMSH_TRIANGLE = 2


@dataclass(frozen=True)
class FacetedBody:
    """Its triangles face out of the material. `labels` has for each the number of its patch, and its named solid."""

    surface: Surface
    labels: Array

    @classmethod
    def of(cls, whole: Surface, shells: Sequence[int], labels: Array) -> "FacetedBody":
        """Make the body of the first of the `shells`, with the others as its cavities."""
        rows = []
        triangles = []
        for shell in shells:
            rows.append(np.flatnonzero(whole.shells == shell))
            own = whole.triangles[rows[-1]]
            is_right = (signed_volume(whole.points[own]) > 0) == (shell == shells[0])
            triangles.append(own if is_right else own[:, ::-1])
        used, numbers = np.unique(np.vstack(triangles), return_inverse=True)
        return cls(Surface(whole.points[used], numbers.reshape(-1, 3)), labels[np.concatenate(rows)])

    @classmethod
    def outside_of(cls, mesh: Mesh) -> "FacetedBody":
        """Return the outside of a mesh of linear tetrahedra, with its numbered faces as the patches."""
        ((block, faces),) = mesh.face_blocks(mesh.exterior)
        triangles = block.corners.astype(np.int64)
        a, b, c = mesh.points[triangles.T]
        is_inward = np.sum(np.cross(b - a, c - a) * (a - mesh.cell_centres[faces // MOST_FACES]), axis=1) < 0
        triangles[is_inward] = triangles[is_inward, ::-1]
        labels = np.zeros((len(faces), 2), np.int64)
        for number, name in mesh.face_numbers.items():
            labels[np.isin(faces, mesh.faces[name]), 0] = number
        used, numbers = np.unique(triangles, return_inverse=True)
        return cls(Surface(mesh.points[used], numbers.reshape(-1, 3)), labels)

    @property
    def volume(self) -> float:
        return signed_volume(self.surface.corners)

    def enveloped(self, size: float, names: Sequence[str] = ("",), tools: Sequence["FacetedBody"] = ()) -> Mesh:
        """Fill it approximately, less the `tools`, as the region "body".

        Each patch, and each solid that has one of the `names`, is a group of faces.
        """
        # fTetWild's time goes with the number of facets, and there is a far quicker way to lose some of them.
        coarsening = COARSENING * envelope_width(self.surface)
        try:
            rest = self.less(tools, coarsening)
        except InputError:
            if tools:
                raise
            rest = self
        envelope = fill_envelope(rest.surface, size)
        mesh = envelope.mesh
        patches, solids = rest.labels[envelope.triangles].T
        numbers = {patch: str(patch) for patch in np.unique(patches).tolist()}
        faces = {name: mesh.exterior[patches == patch] for patch, name in numbers.items()}
        solid_names = np.array(names)[solids]
        faces |= {name: mesh.exterior[solid_names == name] for name in np.unique(solid_names).tolist() if name}
        regions = {"body": np.arange(mesh.cell_count)}
        deviations = {"body": envelope.deviation + coarsening}
        return replace(mesh, regions=regions, faces=faces, face_numbers=numbers, deviations=deviations)

    def less(self, others: Sequence["FacetedBody"], tolerance: float = 0.0) -> "FacetedBody":
        """Cut the others out. The faces that this lays bare have their labels, and may move by the `tolerance`."""
        import manifold3d

        bodies = [self, *others]
        labels, kinds = np.unique(np.vstack([body.labels for body in bodies]), axis=0, return_inverse=True)
        solids = []
        for body, own in zip(bodies, np.split(kinds, np.cumsum([len(body.labels) for body in bodies])), strict=False):
            triangles = body.surface.triangles.astype(np.uint64)
            facets = manifold3d.Mesh64(body.surface.points, triangles, face_id=own.astype(np.uint64))
            try:
                solids.append(manifold3d.Manifold(facets))
            except manifold3d.ManifoldError:
                raise InputError("Its facets, or those of the other body, do not close.") from None
        rest = manifold3d.Manifold.batch_boolean(solids, manifold3d.OpType.Subtract)
        # Faces that were flush but for the file's rounding leave films of no thickness.
        rest = rest.simplify(max(tolerance, 10 * ROUNDING * np.abs(self.surface.points).max()))
        if rest.is_empty():
            raise InputError("Nothing is left of it.")
        facets = rest.to_mesh64()
        surface = Surface(np.array(facets.vert_properties), np.array(facets.tri_verts, np.int64))
        return FacetedBody(surface, labels[np.array(facets.face_id, np.int64)])

    def with_one_label_a_patch(self) -> "FacetedBody":
        """Give each patch the label of its largest triangle, since gmsh divides a surface only at its sharp edges."""
        patches = self.surface.patches()
        by_area = np.argsort(-np.linalg.norm(self.surface.normals, axis=1))
        largest = by_area[np.unique(patches[by_area], return_index=True)[1]]
        return FacetedBody(self.surface, self.labels[largest[patches]])


@dataclass(frozen=True)
class _Method:
    """One way to fill a body, with the time that it may take."""

    fill: Callable[[], Mesh]
    seconds: float = np.inf
    keeps_facets: bool = False


@dataclass
class Filler:
    """Fills the bodies of one `file`, whose solids have these `names`. Patches become groups if it `has_faces`."""

    child: RestartingChild
    file: str
    size: float
    names: list[str]
    has_faces: bool
    _changes: dict[int, float | None] = field(default_factory=dict)  # of each body's volume, if its surface is new
    _deviations: dict[str, float] = field(default_factory=dict)
    _known: list[tuple[FacetedBody, Mesh]] = field(default_factory=list)

    def filled(self, body: FacetedBody, number: int) -> Mesh:
        mesh = self._copied(body)
        if mesh is None:
            mesh = self._meshed(body, number)
            self._known.append((body, mesh))
        return self._named(mesh, number)

    def _copied(self, body: FacetedBody) -> Mesh | None:
        """Return the mesh of an earlier body with the same facets, moved into place."""
        corners = body.surface.corners.reshape(-1, 3)
        for original, mesh in self._known:
            own = original.surface.corners.reshape(-1, 3)
            motion = rigid_motion(own, corners, 10 * ROUNDING * np.abs([*own.max(0), *corners.max(0)]).max())
            if motion is None:
                continue
            pairs = np.unique(np.hstack([original.labels, body.labels]), axis=0).tolist()
            groups = {(str(patch), str(new)) for patch, _, new, _ in pairs}
            groups |= {(self.names[solid], self.names[new]) for _, solid, _, new in pairs if self.names[solid]}
            is_one_to_one = len(groups) == len(dict(groups)) == len({new for _, new in groups})
            if is_one_to_one:
                faces = {new: mesh.faces[old] for old, new in sorted(groups) if new and old in mesh.faces}
                numbers = {patch: str(patch) for _, _, patch, _ in pairs if str(patch) in faces}
                return replace(mesh, points=moved(motion, mesh.points), faces=faces, face_numbers=numbers)
        return None

    def _meshed(self, body: FacetedBody, number: int) -> Mesh:
        """Try the methods in turn, from the one that gives the best elements."""
        count = len(body.labels)
        patience = PATIENCE + count / 2000
        smooth = _Method(partial(_fill, body, self.names, self.size, SHARP_DEGREES), patience)
        flat = _Method(partial(_fill, body, self.names, self.size, FLAT_DEGREES), patience)
        exact = _Method(partial(_fill, body, self.names, self.size, 0.0), keeps_facets=True)
        envelope = _Method(partial(body.enveloped, self.size, self.names))
        if len(np.unique(body.labels[:, 0])) > MOST_PATCHES:
            methods = [exact, envelope]
        elif count <= MOST_KEPT_FACETS:
            methods = [smooth, flat, exact, envelope]
        else:
            methods = [smooth, envelope, exact]
        for method in methods:
            try:
                mesh = self.child.call(method.fill, timeout=method.seconds)
            except (InputError, CrashError):
                if self.child.is_out_of_time:
                    raise
                continue
            if mesh.dimension < 3:  # gmsh has left the volume empty
                continue
            change = cell_measures(mesh).sum() / body.volume - 1
            if abs(change) < VOLUME_TOLERANCE and not len(inverted_cells(mesh)):
                self._changes[number] = None if method.keeps_facets else change
                return mesh
        raise InputError(
            f"Body {number}, around {describe_point(body.surface.points.mean(axis=0))}, cannot be filled with sound "
            "elements. Try a smaller mesh.size, repair facets that cross each other, or export the solids as STEP. "
            f'To leave it out, give the file under [parts], with without = ["{number}"].'
        )

    def _named(self, mesh: Mesh, number: int) -> Mesh:
        mesh = replace(mesh, regions={str(number): np.arange(mesh.cell_count)}, region_numbers={number: str(number)})
        if mesh.deviations:
            self._deviations[str(number)] = max(mesh.deviations.values())
            mesh = replace(mesh, deviations={str(number): self._deviations[str(number)]})
        if self.has_faces:
            return mesh
        named = {name: faces for name, faces in mesh.faces.items() if name in self.names}
        return replace(mesh, faces={"1": mesh.exterior, **named}, face_numbers={1: "1"})

    def report(self) -> None:
        if self._deviations:
            warn(envelope_warning(self._deviations))
        if None in self._changes.values():
            warn(f"The facets of {self.file} are kept as the faces of the elements, so thin facets give poor ones.")
        change = max((each for each in self._changes.values() if each is not None), key=abs, default=0.0)
        if abs(change) > VOLUME_TOLERANCE / 10:
            warn(f"The mesh's volume differs by {100 * change:+.2f} % from that inside the facets of {self.file}.")


def _fill(body: FacetedBody, names: list[str], size: float, bend: float) -> Mesh:
    """`bend` is the least angle between facets that the new surface keeps as an edge. With 0 the facets stay."""
    if bend:
        surface = body.surface
        parents = np.arange(len(body.labels))
    else:
        surface, parents = body.surface.split(size)
    labels = np.column_stack([surface.shells, body.labels[parents]])
    extent = float(np.ptp(surface.points, axis=0).max())
    origin = surface.points.min(axis=0)
    with gmsh_model() as gmsh:  # its tolerances suit a model of unit size
        _add_facets(gmsh, (surface.points - origin) / extent, surface.triangles, labels)
        if bend:
            gmsh.model.mesh.classifySurfaces(np.radians(bend), True, True, np.radians(bend))
            gmsh.model.mesh.createGeometry()
        if bend == FLAT_DEGREES:
            gmsh.option.setNumber("Mesh.Algorithm", MESH_ADAPT)  # which copes with narrow strips
        elif bend:
            gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", CELLS_IN_A_CIRCLE)
            gmsh.option.setNumber("Mesh.MeshSizeMin", size / extent / MOST_REFINEMENT)
        _add_groups(gmsh, _labels_of_surfaces(gmsh, surface.triangles, labels), surface.bodies()[0], names)
        gmsh.option.setNumber("Mesh.MeshSizeMax", size / extent)
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        gmsh.model.mesh.generate(3)
        mesh = mesh_parts(gmsh).build()
        if mesh.dimension == 3 and len(inverted_cells(mesh)):
            gmsh.model.mesh.optimize("Netgen", force=True)
            mesh = mesh_parts(gmsh).build()
    return replace(mesh, points=mesh.points * extent + origin)


def _add_facets(gmsh: Any, points: Array, triangles: Array, labels: Array) -> None:
    pieces = row_labels(labels) + 1
    for tag in range(1, pieces.max() + 1):
        gmsh.model.addDiscreteEntity(2, tag)
    gmsh.model.mesh.addNodes(2, 1, np.arange(1, len(points) + 1), points.ravel())
    for tag in range(1, pieces.max() + 1):
        gmsh.model.mesh.addElementsByType(tag, _GMSH_TRIANGLE, [], triangles[pieces == tag].ravel() + 1)


def _labels_of_surfaces(gmsh: Any, triangles: Array, labels: Array) -> dict[int, tuple[int, ...]]:
    """gmsh may have divided the surface in its own way, so its triangles are recognised by their corners."""
    known = dict(zip(map(frozenset, (triangles + 1).tolist()), map(tuple, labels.tolist()), strict=True))
    found = {}
    for _, tag in gmsh.model.getEntities(2):
        corners = gmsh.model.mesh.getElementsByType(_GMSH_TRIANGLE, tag)[1].reshape(-1, 3).tolist()
        own = {known.get(frozenset(triangle), ()) for triangle in corners}
        if len(own) > 1 or () in own:
            raise InputError("gmsh has joined faces that must stay apart.")
        if own:
            found[tag] = own.pop()
    return found


def _add_groups(gmsh: Any, labels: dict[int, tuple[int, ...]], bodies: list[list[int]], names: list[str]) -> None:
    shells = defaultdict(list)
    patches = defaultdict(list)
    solids = defaultdict(list)
    for tag, (shell, patch, solid) in labels.items():
        shells[shell].append(tag)
        patches[patch].append(tag)
        solids[names[solid]].append(tag)
    for body in bodies:
        gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop(shells[shell]) for shell in body])
    gmsh.model.geo.synchronize()
    for number, tags in sorted(patches.items()):
        gmsh.model.addPhysicalGroup(2, tags, number)
    for name, tags in solids.items():
        if name:
            gmsh.model.addPhysicalGroup(2, tags, name=name)
