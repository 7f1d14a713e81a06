"""Mesh an assembly of boxes, cylinders and spheres."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.arrays import joined
from heatfield.errors import InputError, warn
from heatfield.geometry.builders.solids import Entity, Part, add_shapes, depths
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.meshing import Meshing, size_pairs
from heatfield.geometry.normals import face_normals
from heatfield.geometry.order import with_order
from heatfield.geometry.readers.cad import mesh_model
from heatfield.geometry.readers.cad_solids import name_parts
from heatfield.geometry.selectors import Where, faces_where
from heatfield.inputs.arguments import in_unit
from heatfield.isolation import CrashError
from heatfield.size_guards import limit

ACROSS = 100.0  # the model's size in its own unit, which suits OpenCASCADE's tolerances
ON = 1e-6  # of the size: a node this near to a part's surface lies on it


def parts_mesh(
    parts: Mapping[str, Part],
    *,
    size: float | str | None = None,
    sizes: Mapping[str | int, float | str] | Sequence[tuple[Where, float]] = (),
    order: int = 2,
    axisymmetric: bool = False,
) -> Mesh:
    """Mesh boxes, cylinders and spheres. Those that touch are joined, and a later one displaces those before it.

    Args:
        parts: Each `Part` by name, in order.
        size: The largest element, in m. By default a fifteenth of the diagonal, or less.
        sizes: The largest element in some parts, in m, by name; or pairs of a selector and a size.
        order: 1 or 2 for linear or quadratic elements.
        axisymmetric: Turn 2D parts about the y axis.

    Returns:
        A `Mesh` with a region for each part, and a group of faces for each cut.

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
    kept = [part for part in parts.values() if not part.cut]
    extent = np.ptp(np.vstack([part.copies.reshape(-1, 3) for part in kept]), axis=0).max()
    scale = float(max(extent, *(2 * (part.radius or 0.0) for part in kept))) / ACROSS
    meshing = Meshing(scale, in_unit("size", size, "m"), size_pairs(sizes), any(part.shell for part in kept))
    try:
        mesh = mesh_model(
            functools.partial(_assemble, parts=parts, scale=scale), "the parts", meshing, limit("meshing_seconds")
        )
    except CrashError as error:
        raise InputError(f"gmsh failed on these parts: {error}.") from None
    bared = {name: faces for name, part in parts.items() if part.cut and len(faces := _bared(mesh, part))}
    return with_order(replace(mesh, faces={**mesh.faces, **bared}, axisymmetric=axisymmetric), order)


def _assemble(gmsh: Any, healing: float, parts: Mapping[str, Part], scale: float) -> dict[str, float]:
    """A solid displaces only solids, so a shell stays whole under what stands on it. A cut removes from both."""
    occ, made = gmsh.model.occ, dict[str, list[Entity]]()
    if healing:
        gmsh.option.setNumber("Geometry.ToleranceBoolean", healing * ACROSS)
    for name, part in parts.items():
        shapes = add_shapes(occ, part, scale)
        if len(shapes) > 1:
            shapes = occ.fuse(shapes[:1], shapes[1:])[0]
        if part.shell and not part.cut and shapes[0][0] == 3:
            faces = [(2, tag) for _, solid in shapes for loop in occ.getSurfaceLoops(solid)[1] for tag in loop]
            occ.remove(shapes)
            shapes = faces
        has_cut = False
        for other, own in made.items():
            if (
                (part.cut or part.shell == parts[other].shell)
                and shapes[0][0] >= own[0][0]
                and _may_meet(occ, own, shapes)
            ):
                before = _measure(occ, own)
                made[other] = occ.cut(own, occ.copy(shapes))[0]
                if not made[other]:
                    raise InputError(
                        f"parts.{name} leaves nothing of parts.{other}. Put the smaller part after the larger."
                    )
                has_cut |= _measure(occ, made[other]) < (1 - 1e-9) * before
        if not part.cut:
            made[name] = shapes
            continue
        occ.remove(shapes, recursive=True)
        if not has_cut:
            warn(f"parts.{name} cuts nothing. A cut acts on the parts before it.")
    every = [entity for own in made.values() for entity in own]
    pieces = dict(zip(every, occ.fragment(every, [])[1] if len(every) > 1 else [every], strict=True))
    occ.synchronize()
    return name_parts(
        gmsh, {name: {p for each in own for p in pieces[each] if p[0] == each[0]} for name, own in made.items()}
    )


def _measure(occ: Any, entities: list[Entity]) -> float:
    return sum(abs(occ.getMass(*each)) for each in entities)


def _may_meet(occ: Any, first: list[Entity], second: list[Entity]) -> bool:
    one, other = (np.array([occ.getBoundingBox(*each) for each in own]) for own in (first, second))
    return bool(np.all((one[:, None, :3] <= other[:, 3:]) & (other[:, :3] <= one[:, None, 3:]), axis=2).any())


def _bared(mesh: Mesh, cut: Part) -> Any:
    """The outer faces that lie on a cut's surface, and look into it."""
    faces = faces_where(mesh, mesh.exterior, lambda points: np.abs(depths(cut, points)) < ON * mesh.size)
    if not len(faces):
        return faces
    blocks = list(mesh.face_blocks(faces))
    faces = joined([numbers for _, numbers in blocks])
    centres = joined([b.shape.values(b.shape.corners.mean(axis=0)[None])[0] @ mesh.points[b.nodes] for b, _ in blocks])
    step = 100 * ON * mesh.size * face_normals(mesh, faces)
    return np.sort(faces[depths(cut, centres + step) - depths(cut, centres - step) > 100 * ON * mesh.size])
