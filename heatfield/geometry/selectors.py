"""Say where something applies: by a group, by a plane or a box, by what a face is, or by a list of those."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, suggest
from heatfield.geometry.clipping import NO_PLANE
from heatfield.geometry.locate import locate
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.pieces import element_blocks
from heatfield.geometry.portions import Cover, union
from heatfield.geometry.quality import describe_point
from heatfield.geometry.surfaces import picking
from heatfield.geometry.surfaces.exterior import Exterior
from heatfield.inputs.arguments import in_unit
from heatfield.inputs.functions import SPACE

Where = str | int | Mapping[str, Any] | Sequence["Where"]
REST = "*"
SLACK = 1e-6  # a node this near to a plane, as a share of the mesh's extent, lies on it


class NoMatchError(InputError):
    """A selector that is well formed takes nothing."""


def cell_cover(mesh: Mesh, where: Where) -> Cover:
    """A box covers its true share of each cell."""

    def by_keys(keys: Mapping[str, Any]) -> Cover:
        if keys.keys() & set(picking.KEYS):
            return Cover(_part_at(mesh, keys))
        return _box_cover(mesh, np.arange(mesh.cell_count), mesh.dimension, as_box(keys))

    return _select(mesh, where, "region", by_keys)


def face_cover(
    mesh: Mesh, where: Where, exterior: Exterior | None = None, cells_of: Callable[[str | int], Array] | None = None
) -> Cover:
    """A plane or a box covers its true share of each outer face. `cells_of` finds a region, by default as a group."""

    def by_keys(keys: Mapping[str, Any]) -> Cover:
        own, spatial = split_keys(keys)
        in_box = _box_cover(mesh, mesh.exterior, mesh.dimension - 1, as_box(spatial))
        if not own:
            return in_box
        parts = [cells_of(name) if cells_of else select_cells(mesh, name) for name in own.get("region", ())]
        portion = picking.picked(exterior or Exterior(mesh), own, joined(parts) if parts else None)
        return Cover.of_faces(in_box.within(mesh, portion))

    cover = _select(mesh, where, "face", by_keys)
    return replace(cover, whole=mesh.one_sided(cover.whole))


def split_keys(where: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that say what a face is, checked; and those of a plane or a box."""
    for key in where:
        if key not in (known := (*SPACE, "box", *picking.KEYS)):
            raise InputError(f"A selector has no key '{key}'. {suggest(key, known)}")
    return picking.checked(where), {key: value for key, value in where.items() if key not in picking.KEYS}


def _part_at(mesh: Mesh, where: Mapping[str, Any]) -> Array:
    if set(where) != {"near"}:
        raise InputError("region, side and facing select faces. For a region, give near alone: a point in its part.")
    point = np.array(picking.checked(where)["near"])
    if (cell := int(locate(mesh, point[None]).cells[0])) < 0:
        raise InputError(f"No part holds the point {describe_point(point)}.")
    return picking.part_of(mesh, cell)


def select_cells(mesh: Mesh, where: Where) -> Array:
    """For what needs whole cells: a box takes those whose centres lie in it, which may be none."""
    if isinstance(where, Mapping) and where.keys() & set(picking.KEYS):
        return _part_at(mesh, where)
    if isinstance(where, Mapping):
        return np.flatnonzero(inside(mesh.cell_centres, as_box(where)))
    if isinstance(where, str | int):
        return _group(mesh, where, "region")
    return np.unique(joined([select_cells(mesh, part) for part in where]))


def select_faces(mesh: Mesh, where: Where) -> Array:
    """The faces that are covered whole."""
    return face_cover(mesh, where).covered(mesh, mesh.dimension - 1).whole


def _box_cover(mesh: Mesh, numbers: Array, dimension: int, box: Array) -> Cover:
    slack = SLACK * np.maximum(np.ptp(mesh.points, axis=0), 1e-3 * mesh.size)
    # For each node, a bit for each of the box's six planes.
    beyond, within = (
        np.packbits(np.hstack([sign * (box[0] - mesh.points) > slack, sign * (mesh.points - box[1]) > slack]), axis=1)[
            :, 0
        ]
        for sign in (1, -1)
    )
    whole, crossed = [], []
    for block, own in element_blocks(mesh, numbers, dimension):
        out, into = (np.bitwise_or.reduce(bits[block.nodes], axis=1) for bits in (beyond, within))
        whole.append(own[out == 0])
        crossed.append(own[(out != 0) & (out & ~into == 0)])
    planes = np.vstack([np.column_stack([-np.eye(3), box[0]]), np.column_stack([np.eye(3), -box[1]])])
    planes = np.where(np.isfinite(box).reshape(6, 1), planes / np.tile(slack, 2)[:, None], NO_PLANE)
    targets = joined(crossed)
    return Cover(np.sort(joined(whole)), targets, np.broadcast_to(planes, (len(targets), 6, 4)))


def faces_where(mesh: Mesh, faces: Array, test: Callable[[Array], Array]) -> Array:
    """Those of the faces all of whose corners pass the test, which takes (n, 3) points."""
    passed = test(mesh.points)
    blocks: Iterator[tuple[Block, Array]] = mesh.face_blocks(faces)
    return np.sort(joined([numbers[passed[block.corners].all(axis=1)] for block, numbers in blocks]))


def inside(points: Array, box: Array) -> Array:
    return np.all((points >= box[0]) & (points <= box[1]), axis=1)


def as_box(where: Mapping[str, Any]) -> Array:
    """The lowest and highest corner, (2, 3). A plane is a box of no thickness; both together intersect."""
    box = np.array([[-np.inf] * 3, [np.inf] * 3])
    for key in where:
        if key not in (*SPACE, "box"):
            raise InputError(f"Here a selector has no key '{key}'. {suggest(key, [*SPACE, 'box'])}")
    where = in_unit("where", where, "m")
    for key, value in where.items():
        if key == "box":
            if len(value) != 2 or len(value[0]) != len(value[1]) or not 1 <= len(value[0]) <= 3:
                raise InputError("A box is two opposite corners: { box = [[x0, y0, z0], [x1, y1, z1]] }.")
            box[:, : len(value[0])] = np.sort(np.asarray(value, float), axis=0)
    for axis, key in enumerate(SPACE):
        if key in where:
            box[:, axis] = where[key]
    return box


def _matches_nothing(mesh: Mesh, where: Where, kind: str) -> InputError:
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    extent = ", ".join(f"{SPACE[i]} from {low[i]:.6g} to {high[i]:.6g}" for i in range(mesh.dimension))
    return NoMatchError(
        f"The selector {where} matches nothing. The mesh spans {extent} m; "
        f"its {kind} groups are: {', '.join(mesh.regions if kind == 'region' else mesh.faces) or 'none'}."
    )


def _select(mesh: Mesh, where: Where, kind: str, by_keys: Callable[[Mapping[str, Any]], Cover]) -> Cover:
    if isinstance(where, Mapping):
        found = by_keys(where)
        if not len(found.whole) and not found.covered(mesh, mesh.dimension - (kind == "face")):
            raise _matches_nothing(mesh, dict(where), kind)
        return found
    if isinstance(where, str | int):
        return Cover(_group(mesh, where, kind))
    if not where:
        raise InputError("An empty list selects nothing.")
    return union([_select(mesh, part, kind, by_keys) for part in where])


def _group(mesh: Mesh, where: str | int, kind: str) -> Array:
    groups, numbers = (mesh.regions, mesh.region_numbers) if kind == "region" else (mesh.faces, mesh.face_numbers)
    name = str(where)
    alike = [other for other in groups if other.casefold() == name.casefold()]
    if name not in groups and name.isdecimal() and int(name) in numbers:
        name = numbers[int(name)]
    elif name not in groups and len(alike) == 1:
        name = alike[0]
    if name not in groups:
        raise InputError(
            f"The mesh has no {kind} group '{name}'. {suggest(name, groups)} "
            'A plane such as { z = 0 }, a box or "*" also selects.'
            + (f' For the free faces of a part, write {{ region = "{name}" }}.' if name in mesh.regions else "")
        )
    return groups[name]
