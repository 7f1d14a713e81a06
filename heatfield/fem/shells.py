"""Turn the regions that have a thickness into shell elements."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, prefixed, warn
from heatfield.fem.problem import HeatProblem, Region
from heatfield.geometry.joints.links import solids_beside
from heatfield.geometry.joints.overlap import CLOSED, Surface, overlap
from heatfield.geometry.mesh import EXTERIOR, Mesh
from heatfield.geometry.mirrors import faces_on_mirrors
from heatfield.geometry.portions import uncut
from heatfield.geometry.selectors import (
    REST,
    SLACK,
    NoMatchError,
    Where,
    as_box,
    face_cover,
    faces_where,
    inside,
    select_cells,
    split_keys,
)
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.shells import as_plane, as_shells, with_frames_for_skins, with_skin


def with_shells(problem: HeatProblem) -> HeatProblem:
    """Return the problem with a mesh that has each shell's thickness, and groups of its cells and its free sides."""
    mesh = problem.mesh
    regions = dict(problem.regions)
    given = {name: region.thickness for name, region in regions.items() if region.thickness is not None}
    if not given and not mesh.has_shells:
        return problem
    if mesh.symmetry:
        raise InputError("A mesh of symmetric pieces can have no shells. Draw the wall with its thickness.")
    mesh = _as_sheet_or_section(mesh, regions)
    cells: dict[str, Array] = {}
    for name in sorted(given, key=lambda name: regions[name].where == REST):
        with prefixed(f"regions.{name}"):
            if not given[name] > 0:
                raise InputError(f"The thickness must be positive, not {given[name]}.")
            where = regions[name].where
            if where == REST:
                cells[name] = np.setdiff1d(np.flatnonzero(mesh.is_shell), joined(list(cells.values())))
            else:
                mesh, cells[name] = _shell_cells(mesh, name if where is None else where)
            if not len(cells[name]):
                raise InputError("It has a thickness, but selects no shell elements and no faces.")
    for first, second in itertools.combinations(cells, 2):
        _warn_if_stacked(mesh, regions, {name: cells[name] for name in (first, second)})
    thickness = np.zeros(mesh.cell_count)
    for name in sorted(cells, key=lambda name: -len(cells[name])):  # a region within another overrides it
        thickness[cells[name]] = given[name]
        regions[name] = replace(regions[name], where=f"{name} (shell)")
    bare = mesh.is_shell & (thickness == 0)
    if bare.any():
        groups = ", ".join(name for name, members in mesh.regions.items() if bare[members].any())
        location = f" (in: {groups})" if groups else ""
        if problem.mesh.dimension < mesh.dimension:
            remedy = "If some cells of a plane mesh have one, all must"
        else:
            remedy = "Give one to their region"
        raise InputError(f"{bare.sum()} shell element(s) have no thickness{location}. {remedy}.")
    # A shell that lies in a plane of symmetry has its other half in the image.
    on_mirrors = faces_on_mirrors(mesh)
    thickness[on_mirrors[~mesh.is_edge(on_mirrors)] // MOST_FACES] /= 2
    if mesh.frames:
        mesh = with_frames_for_skins(mesh)
    cell_groups = {f"{name} (shell)": members for name, members in cells.items()}
    face_groups = {name: mesh.free_sides(members) for name, members in cells.items()}
    mesh = replace(
        mesh, thickness=thickness, regions={**mesh.regions, **cell_groups}, faces=face_groups | _unburied(mesh)
    )
    return replace(problem, mesh=mesh, regions=regions)


def _warn_if_stacked(mesh: Mesh, regions: Mapping[str, Region], cells: Mapping[str, Array]) -> None:
    """A face has room for one shell, so of two regions that share `cells`, the smaller replaces the larger there."""
    larger, smaller = sorted(cells, key=lambda name: -len(cells[name]))
    shared = np.intersect1d(cells[larger], cells[smaller])
    # Among free sheets, or with one material, this is the usual way to give a patch its own thickness.
    is_layer = regions[larger].material != regions[smaller].material and np.any(solids_beside(mesh)[shared] >= 0)
    if is_layer or len(shared) == len(cells[larger]):
        warn(
            f"regions.{smaller} replaces regions.{larger}, as both are shells on the same faces. For two layers, make "
            "the lower one a contact between the upper one and the solid, or draw one of them as a solid."
        )


def _unburied(mesh: Mesh) -> dict[str, Array]:
    """Return the groups of faces without the faces between a shell and a solid, unless a group has no others."""
    groups = {}
    for name, faces in mesh.faces.items():
        beyond = mesh.opposite[faces]
        is_buried = (beyond >= 0) & (mesh.is_shell[faces // MOST_FACES] != mesh.is_shell[beyond // MOST_FACES])
        is_buried &= ~mesh.is_edge(faces)
        groups[name] = faces if is_buried.all() else faces[~is_buried]
    return groups


def _as_sheet_or_section(mesh: Mesh, regions: Mapping[str, Region]) -> Mesh:
    """Return a plane mesh as a flat sheet if its cells have a thickness, or as a section if only its lines have."""
    is_read_as_shells = mesh.dimension == 3 and mesh.is_shell.all() and not mesh.points[:, 2].any()
    if mesh.dimension == 3 and not is_read_as_shells:
        return mesh
    section = as_plane(mesh) if is_read_as_shells else mesh
    shell_selectors = [
        name if region.where is None else region.where
        for name, region in regions.items()
        if region.thickness is not None
    ]
    has_solids = any(region.material is not None and region.thickness is None for region in regions.values())
    if not shell_selectors:
        return mesh
    if (has_solids or section.has_shells) and not any(_selects_cells(section, where) for where in shell_selectors):
        return section
    if mesh.axisymmetric:
        raise InputError("In a body of revolution a shell is a line. Give the thickness to faces, and not to cells.")
    if section.has_shells:
        raise InputError("A plane mesh is either a flat sheet, or a section with lines as its shells; not both.")
    return mesh if is_read_as_shells else as_shells(mesh)


def _selects_cells(section: Mesh, where: Where) -> bool:
    """Return whether a selector picks the cells of a plane mesh, and not its lines."""
    if isinstance(where, list | tuple):
        return any(_selects_cells(section, part) for part in where)
    if isinstance(where, Mapping):
        filters, spatial = split_keys(where)
        box = as_box(spatial)[:, :2]
        if "facing" in filters:
            return bool(filters["facing"][2])
        return not section.has_shells and not filters and bool(np.all(box[0] < box[1]))
    if where == REST:
        return not section.has_shells
    try:
        return not section.is_shell[select_cells(section, where)].any()
    except InputError:  # it names faces
        return False


def _shell_cells(mesh: Mesh, where: Where) -> tuple[Mesh, Array]:
    """Return the mesh and the selected shell cells. The selected faces of solids get a skin of new shell cells."""
    dimension = mesh.dimension - 1
    if mesh.is_shell.all() and isinstance(where, Mapping) and "box" in where:
        return mesh, select_cells(mesh, where)
    if isinstance(where, list | tuple):
        selected = []
        for part in where:
            mesh, cells = _shell_cells(mesh, part)
            selected.append(cells)
        return mesh, np.unique(joined(selected))
    grouped = mesh.regions.get(str(where), np.empty(0, np.int64))
    if len(grouped) and str(where) not in mesh.faces:
        if not mesh.is_shell[grouped].any():
            raise InputError(f"'{where}' is a solid. A thickness is for shell elements, or for faces that get a skin.")
        return mesh, grouped[mesh.is_shell[grouped]]
    try:
        portion = face_cover(mesh, where).covered(mesh, dimension)
    except NoMatchError:
        portion = uncut(np.empty(0, np.int64), dimension)
    if portion.pieces:
        warn("A shell takes whole faces only, so those that its selector cuts are left out.")
    faces = portion.whole[~mesh.is_edge(portion.whole)]
    faces = _one_side_of_each_joint(mesh, faces)
    if isinstance(where, Mapping) and not split_keys(where)[0]:
        faces = _with_inner_faces(mesh, faces, as_box(where))
    is_shell = mesh.is_shell[faces // MOST_FACES]
    skin = np.empty(0, np.int64)
    if not is_shell.all():
        mesh, skin = with_skin(mesh, faces[~is_shell])
    return mesh, np.unique(joined([faces[is_shell] // MOST_FACES, skin, grouped[mesh.is_shell[grouped]]]))


def _with_inner_faces(mesh: Mesh, faces: Array, box: Array) -> Array:
    """If the box is a plane, add the faces on it that lie between two solid cells."""
    if not np.any(box[0] == box[1]):
        return faces
    inner = mesh.one_sided(np.flatnonzero(mesh.opposite >= 0))
    inner = inner[~mesh.is_shell[inner // MOST_FACES] & ~mesh.is_shell[mesh.opposite[inner] // MOST_FACES]]
    wider = box + np.array([[-SLACK], [SLACK]]) * np.ptp(mesh.points, axis=0)
    return np.union1d(faces, faces_where(mesh, inner, lambda points: inside(points, wider)))


def _one_side_of_each_joint(mesh: Mesh, faces: Array) -> Array:
    """Drop the faces on one side of each joint.

    Bodies that were meshed separately each have faces where they touch, but only one layer lies between them.
    """
    is_outer = (mesh.opposite[faces] == EXTERIOR) & ~mesh.is_shell[faces // MOST_FACES]
    blocks = list(mesh.face_blocks(faces[is_outer]))
    outer = joined([numbers for _, numbers in blocks])
    owners = joined([mesh.bodies[block.nodes[:, 0]] for block, _ in blocks])
    if len(np.unique(owners)) < 2:
        return faces
    surfaces = [Surface(mesh, outer[owners == body]) for body in np.unique(owners)]
    for first, second in itertools.combinations(surfaces, 2):
        covers = [overlap(one, other, 0.0, 0.0, CLOSED).cover for one, other in ((first, second), (second, first))]
        if not len(covers[0].touched):
            continue
        spare = next((cover for cover in covers if not len(cover.targets)), None)
        if spare is None:
            raise InputError(
                "Its faces lie on both sides of a joint between bodies that were meshed alone. Add a region to where, "
                "to say which body carries the layer."
            )
        faces = np.setdiff1d(faces, spare.whole)
    return faces
