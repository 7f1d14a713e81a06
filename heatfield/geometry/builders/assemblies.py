"""Mesh an assembly of parts, each drawn or from a file."""

import functools
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, prefixed, warn
from heatfield.geometry.builders.faceted_parts import with_faceted_parts
from heatfield.geometry.builders.part_shapes import Stock, add_copies, stock_of
from heatfield.geometry.builders.placements import moved
from heatfield.geometry.builders.solids import Part, copy_names, depths
from heatfield.geometry.mesh import Frame, Mesh
from heatfield.geometry.meshing import Meshing, flattened, size_pairs
from heatfield.geometry.normals import face_normals
from heatfield.geometry.order import with_order
from heatfield.geometry.readers.cad.gluing import Body, measure
from heatfield.geometry.readers.cad.strategy import mesh_model
from heatfield.geometry.selectors import Where, faces_where
from heatfield.inputs.arguments import in_unit
from heatfield.runtime.isolation import CrashError
from heatfield.runtime.size_guards import limit

ACROSS = 100.0  # the model's size in its own unit, which suits OpenCASCADE's tolerances
MILLIMETRE = 1e-3  # the model's unit if any part comes from a file, because gmsh reads files in millimetres
SLIGHT = 1e-6  # in the model's unit; OpenCASCADE pads a bounding box by a tenth of this
ON_SURFACE = 1e-6  # of the mesh's size: a node this near to a part's surface lies on it


def parts_mesh(
    parts: Mapping[str, Part],
    *,
    size: float | str | None = None,
    sizes: Mapping[str | int, float | str] | Sequence[tuple[Where, float]] = (),
    order: int = 2,
    axisymmetric: bool = False,
) -> Mesh:
    """Mesh an assembly of parts. Those that touch are joined, and a later one displaces those before it.

    Args:
        parts: Each `Part` by name, in order.
        size: The largest element, in m. By default a fifteenth of the diagonal, or less.
        sizes: The largest element in some parts, in m, by name; or pairs of a selector and a size.
        order: 1 or 2 for linear or quadratic elements.
        axisymmetric: Turn 2D parts about the y axis.

    Returns:
        A `Mesh` with a region for each part, and a group of faces for each cut. Copies are also the regions
        "PART[1]", "PART[2]" and so on, and the bodies of a file "PART.BODY".

    Raises:
        InputError: 2D and 3D parts are mixed, nothing is left of a part, or they cannot be meshed.

    Example:
        >>> import heatfield as hf
        >>> plate = hf.Part(box=[[0, 0], ["60 mm", "40 mm"]])
        >>> hole = hf.Part(sphere=["30 mm", "20 mm"], radius="8 mm", cut=True)
        >>> mesh = hf.parts_mesh({"plate": plate, "hole": hole})
        >>> list(mesh.regions), "hole" in mesh.faces
        (['plate'], True)
    """
    if not all(isinstance(part, Part) for part in parts.values()) or all(part.cut for part in parts.values()):
        raise InputError("There must be at least one Part that is not a cut.")
    if len({part.dimension for part in parts.values()}) > 1:
        raise InputError("Some parts have two coordinates, and some three. Give all of them the same number.")
    largest = in_unit("size", size, "m")
    pairs = flattened(size_pairs(sizes))
    faceted = {name: largest for name, part in parts.items() if part.is_faceted}
    faceted |= {where: local_size for where, local_size in pairs if isinstance(where, str) and where in faceted}
    cad_parts = {name: part for name, part in parts.items() if name not in faceted}
    pairs = [(where, local_size) for where, local_size in pairs if not (isinstance(where, str) and where in faceted)]
    mesh = None
    if any(not part.cut for part in cad_parts.values()):
        mesh = _meshed(cad_parts, largest, pairs, axisymmetric)
    if faceted or mesh is None:
        mesh = with_faceted_parts(mesh, parts, faceted)
    faces = dict(mesh.faces)
    for name, part in parts.items():
        if part.cut and part.file is None:
            exposed = _exposed_faces(mesh, part)
            if len(exposed):
                faces[name] = exposed
    mesh = replace(mesh, faces=faces, frames=_frames(parts, mesh), axisymmetric=axisymmetric)
    return with_order(mesh, order)


def _meshed(
    parts: Mapping[str, Part], size: float | None, sizes: Sequence[tuple[Where, float]], axisymmetric: bool
) -> Mesh:
    kept = [part for part in parts.values() if not part.cut]
    scale = MILLIMETRE if any(part.file for part in parts.values()) else _extent(kept) / ACROSS
    shells = any(part.shell for part in kept)
    meshing = Meshing(scale, size, sizes, shells, is_section=shells and kept[0].dimension == 2)
    opening = functools.partial(_assemble, parts=parts, scale=scale, axisymmetric=axisymmetric)
    try:
        return mesh_model(opening, "the parts", meshing, limit("meshing_seconds"))
    except CrashError as error:
        raise InputError(f"gmsh failed on these parts: {error}.") from None


def _extent(parts: list[Part]) -> float:
    span = np.ptp(np.vstack([part.copies.reshape(-1, 3) for part in parts]), axis=0).max()
    return float(max(span, *(max(2 * (part.radius or 0.0), abs(part.extrude or 0.0)) for part in parts)))


def _assemble(gmsh: Any, healing: float, parts: Mapping[str, Part], scale: float, axisymmetric: bool) -> list[Body]:
    """Build the parts in gmsh's model, in order, and return their bodies.

    A solid displaces only solids, so a shell stays whole under what stands on it. A cut removes from both.
    """
    occ = gmsh.model.occ
    assembled: list[Body] = []
    with tempfile.TemporaryDirectory() as folder:
        stocks = {}
        for number, (name, part) in enumerate(parts.items()):
            if part.file is not None:
                with prefixed(f"parts.{name}"):
                    stocks[name] = stock_of(gmsh, part, healing, Path(folder, f"{number}.brep"))
        if healing and not stocks:
            gmsh.option.setNumber("Geometry.ToleranceBoolean", healing * ACROSS)
        for name, part in parts.items():
            bodies = _bodies(occ, name, part, scale, stocks.get(name))
            if axisymmetric and part.shell:
                _leave_out_the_axis(occ, bodies)
            earlier = [body for body in assembled if part.cut or part.shell == parts[body.part].shell]
            has_cut = _displace(occ, earlier, bodies, is_cut=part.cut)
            if not part.cut:
                assembled += bodies
                continue
            occ.remove([entity for body in bodies for entity in body.entities], recursive=True)
            if not has_cut:
                warn(f"parts.{name} cuts nothing. A cut acts on the parts before it.")
    return assembled


def _bodies(occ: Any, name: str, part: Part, scale: float, stock: Stock | None) -> list[Body]:
    """Add all copies of a part, and return their bodies. For a shell, a solid is replaced by its surface."""
    bodies = []
    for copy, entities in zip(copy_names(name, part), add_copies(occ, part, scale, stock), strict=True):
        body_labels = stock.names if stock else [[]]
        for entity, labels in zip(entities, body_labels, strict=True):
            full_names = [f"{name}.{label}" for label in labels]
            groups = list(dict.fromkeys([name, copy, *full_names]))
            bodies.append(Body.of(occ, entity, part=name, name=full_names[0] if full_names else name, groups=groups))
    if not part.shell or part.cut or bodies[0].entities[0][0] != part.dimension:
        return bodies
    # Copies that meet have one surface between them.
    boxes = np.array([body.box for body in bodies])
    if sum(_overlapping(body.box, boxes, -SLIGHT).sum() for body in bodies) > len(bodies):
        solids = [body.entities[0] for body in bodies]
        whole = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])
        bodies = [Body(name, name, [name], occ.fuse(solids[:1], solids[1:])[0], whole)]
    for body in bodies:
        solids = body.entities
        loops_of = occ.getSurfaceLoops if part.dimension == 3 else occ.getCurveLoops
        tags = [abs(tag) for _, solid in solids for loop in loops_of(solid)[1] for tag in loop]
        body.entities = [(part.dimension - 1, tag) for tag in tags]
        occ.remove(solids)
    return bodies


def _leave_out_the_axis(occ: Any, bodies: list[Body]) -> None:
    """Remove the lines that lie on the axis of revolution, because they sweep no surface."""
    for body in bodies:
        on_axis = [line for line in body.entities if np.abs(occ.getBoundingBox(*line)[::3]).max() <= SLIGHT]
        if on_axis == body.entities:
            raise InputError(f"parts.{body.part} lies on the axis, so it has no area.")
        body.entities = [line for line in body.entities if line not in on_axis]
        occ.remove(on_axis, recursive=True)


def _overlapping(box: Array, others: Array, depth: float) -> Array:
    """Mark the boxes `others` (boxes, 2, 3) that reach further than `depth` into `box` (2, 3).

    Along an axis on which either box is flat, it is enough that they touch.
    """
    reach = np.minimum(box[1], others[:, 1]) - np.maximum(box[0], others[:, 0])
    is_flat = np.minimum(box[1] - box[0], others[:, 1] - others[:, 0]) <= SLIGHT
    return np.asarray(np.all(reach > np.where(is_flat, -SLIGHT, depth), axis=1))


def _lies_in_a_side(box: Array, others: Array) -> bool:
    """Return whether `box` (2, 3) is flat and lies in a side of one of the `others` (boxes, 2, 3)."""
    is_flat = (box[1] - box[0] <= SLIGHT) & (others[:, 1] - others[:, 0] > SLIGHT)
    return bool(np.any(is_flat[:, None] & (np.abs(others - box[0]) <= SLIGHT)))


def _displace(occ: Any, earlier: list[Body], later: list[Body], *, is_cut: bool) -> bool:
    """Cut the `later` bodies out of the `earlier` ones, and return whether anything was removed."""
    boxes = np.array([body.box for body in later])
    has_cut = False
    for body in earlier:
        if not body.entities or later[0].entities[0][0] < body.entities[0][0]:
            continue
        near = np.flatnonzero(_overlapping(body.box, boxes, SLIGHT)).tolist()
        if near:
            before = measure(occ, body.entities)
            tools = [entity for index in near for entity in later[index].entities]
            body.entities = occ.cut(body.entities, occ.copy(tools))[0]
            has_cut |= measure(occ, body.entities) < (1 - 1e-9) * before
            if is_cut and not body.entities and _lies_in_a_side(body.box, boxes[near]):
                warn(f"parts.{later[0].part} also removes a sheet of parts.{body.part} that lies in its face.")
    # A cut may take whole bodies of a file, as it does when it halves an assembly.
    names = [body.part if is_cut else body.name for body in earlier]
    gone = set(names) - {name for name, body in zip(names, earlier, strict=True) if body.entities}
    if gone:
        raise InputError(
            f"parts.{later[0].part} leaves nothing of parts.{min(gone)}. Put the smaller part after the larger."
        )
    return has_cut


def _frames(parts: Mapping[str, Part], mesh: Mesh) -> dict[str, Frame]:
    """Return the local coordinate frame of each copy that is in the mesh."""
    frames = {}
    for name, part in parts.items():
        point, direction = part.axis
        for copy, placement in zip(copy_names(name, part), part.placements, strict=True):
            if copy in mesh.regions or (part.shell and copy in mesh.faces):
                turn = placement[:3, :3]
                frames[copy] = Frame(name, turn.T, moved(placement, point), turn @ direction, part.file is not None)
    return frames


def _exposed_faces(mesh: Mesh, cut: Part) -> Array:
    """Return the outer faces that lie on a cut's surface and face into the cut."""
    faces = faces_where(mesh, mesh.exterior, lambda points: np.abs(depths(cut, points)) < ON_SURFACE * mesh.size)
    if not len(faces):
        return faces
    blocks = list(mesh.face_blocks(faces))
    faces = joined([numbers for _, numbers in blocks])
    centres_by_block = []
    for block, _ in blocks:
        reference_centre = block.shape.corners.mean(axis=0)
        centres_by_block.append(block.shape.values(reference_centre[None])[0] @ mesh.points[block.nodes])
    centres = joined(centres_by_block)
    distance = 100 * ON_SURFACE * mesh.size
    step = distance * face_normals(mesh, faces)
    depth_gains = depths(cut, centres + step) - depths(cut, centres - step)
    return np.sort(faces[depth_gains > distance])
