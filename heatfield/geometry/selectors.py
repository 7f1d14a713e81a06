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
SLACK = 1e-6  # a node lies on a plane if it is within this share of the mesh's extent


class NoMatchError(InputError):
    """A selector is well formed, but matches nothing."""


def cell_cover(mesh: Mesh, where: Where) -> Cover:
    """Return the cover of the selected cells. A box covers its true share of each cell."""

    def by_keys(keys: Mapping[str, Any]) -> Cover:
        if keys.keys() & set(picking.KEYS):
            return Cover(_part_at(mesh, keys))
        return _box_cover(mesh, np.arange(mesh.cell_count), mesh.dimension, as_box(keys))

    return _select(mesh, where, "region", by_keys)


def face_cover(
    mesh: Mesh, where: Where, exterior: Exterior | None = None, cells_of: Callable[[str | int], Array] | None = None
) -> Cover:
    """Return the cover of the selected faces. A plane or a box covers its true share of each exterior face.

    `cells_of` returns the cells of a region. By default, a region is a group of the mesh.
    """

    def by_keys(keys: Mapping[str, Any]) -> Cover:
        picking_keys, box_keys = split_keys(keys)
        in_box = _box_cover(mesh, mesh.exterior, mesh.dimension - 1, as_box(box_keys))
        if not picking_keys:
            return in_box
        names = picking_keys.get("region", ())
        regions = [cells_of(name) if cells_of else select_cells(mesh, name) for name in names]
        cells = joined(regions) if regions else None
        portion = picking.picked(exterior or Exterior(mesh), picking_keys, cells)
        return Cover.of_faces(in_box.within(mesh, portion))

    cover = _select(mesh, where, "face", by_keys)
    return replace(cover, whole=mesh.one_sided(cover.whole))


def split_keys(where: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split a selector into its checked `picking.KEYS`, and the keys of a plane or a box."""
    allowed = (*SPACE, "box", *picking.KEYS)
    for key in where:
        if key not in allowed:
            raise InputError(f"A selector has no key '{key}'. {suggest(key, allowed)}")
    box_keys = {key: value for key, value in where.items() if key not in picking.KEYS}
    return picking.checked(where), box_keys


def _part_at(mesh: Mesh, where: Mapping[str, Any]) -> Array:
    """Return the cells of the part that contains the selector's point `near`."""
    if set(where) != {"near"}:
        raise InputError("region, side and facing select faces. For a region, give near alone: a point in its part.")
    point = np.array(picking.checked(where)["near"])
    cell = int(locate(mesh, point[None]).cells[0])
    if cell < 0:
        raise InputError(f"No part holds the point {describe_point(point)}.")
    return picking.part_of(mesh, cell)


def select_cells(mesh: Mesh, where: Where) -> Array:
    """Return the numbers of whole cells. A box takes those whose centres lie in it, which may be none."""
    if isinstance(where, Mapping) and where.keys() & set(picking.KEYS):
        return _part_at(mesh, where)
    if isinstance(where, Mapping):
        return np.flatnonzero(inside(mesh.cell_centres, as_box(where)))
    if isinstance(where, str | int):
        return _group(mesh, where, "region")
    return np.unique(joined([select_cells(mesh, part) for part in where]))


def select_faces(mesh: Mesh, where: Where) -> Array:
    """Return the numbers of the faces that the selector covers whole."""
    return face_cover(mesh, where).covered(mesh, mesh.dimension - 1).whole


def _box_cover(mesh: Mesh, numbers: Array, dimension: int, box: Array) -> Cover:
    """Return what the box, (2, 3), covers of the given cells or faces."""
    tolerances = np.tile(SLACK * np.maximum(np.ptp(mesh.points, axis=0), 1e-3 * mesh.size), 2)
    # Each node gets a bit for each of the box's six planes, as in the clipping algorithm of Cohen and Sutherland.
    distances_outside = np.hstack([box[0] - mesh.points, mesh.points - box[1]])
    outside_bits = np.packbits(distances_outside > tolerances, axis=1)[:, 0]
    inside_bits = np.packbits(distances_outside < -tolerances, axis=1)[:, 0]
    whole = []
    crossed = []
    for block, elements in element_blocks(mesh, numbers, dimension):
        any_outside = np.bitwise_or.reduce(outside_bits[block.nodes], axis=1)
        any_inside = np.bitwise_or.reduce(inside_bits[block.nodes], axis=1)
        is_beyond_a_plane = (any_outside & ~any_inside) != 0
        whole.append(elements[any_outside == 0])
        crossed.append(elements[(any_outside != 0) & ~is_beyond_a_plane])
    planes = np.vstack([np.column_stack([-np.eye(3), box[0]]), np.column_stack([np.eye(3), -box[1]])])
    planes = np.where(np.isfinite(box).reshape(6, 1), planes / tolerances[:, None], NO_PLANE)
    targets = joined(crossed)
    return Cover(np.sort(joined(whole)), targets, np.broadcast_to(planes, (len(targets), 6, 4)))


def faces_where(mesh: Mesh, faces: Array, test: Callable[[Array], Array]) -> Array:
    """Return the given faces whose corners all pass the test, which takes (n, 3) points and returns a mask."""
    passed = test(mesh.points)
    blocks: Iterator[tuple[Block, Array]] = mesh.face_blocks(faces)
    return np.sort(joined([numbers[passed[block.corners].all(axis=1)] for block, numbers in blocks]))


def inside(points: Array, box: Array) -> Array:
    return np.all((points >= box[0]) & (points <= box[1]), axis=1)


def as_box(where: Mapping[str, Any]) -> Array:
    """Return the selector's lowest and highest corner, (2, 3).

    A plane is a box of no thickness. Given with a box, it replaces the box's extent along its axis.
    """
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
    low = mesh.points.min(axis=0)
    high = mesh.points.max(axis=0)
    extent = ", ".join(f"{SPACE[i]} from {low[i]:.6g} to {high[i]:.6g}" for i in range(mesh.dimension))
    groups = mesh.regions if kind == "region" else mesh.faces
    names = ", ".join(groups) or "none"
    return NoMatchError(
        f"The selector {where} matches nothing. The mesh spans {extent} m; its {kind} groups are: {names}."
    )


def _select(mesh: Mesh, where: Where, kind: str, by_keys: Callable[[Mapping[str, Any]], Cover]) -> Cover:
    """Return the cover of a selector of any form. `kind` is "region" or "face", and `by_keys` resolves a mapping."""
    if isinstance(where, Mapping):
        cover = by_keys(where)
        dimension = mesh.dimension - 1 if kind == "face" else mesh.dimension
        if not len(cover.whole) and not cover.covered(mesh, dimension):
            raise _matches_nothing(mesh, dict(where), kind)
        return cover
    if isinstance(where, str | int):
        return Cover(_group(mesh, where, kind))
    if not where:
        raise InputError("An empty list selects nothing.")
    return union([_select(mesh, part, kind, by_keys) for part in where])


def _group(mesh: Mesh, where: str | int, kind: str) -> Array:
    """Return the members of a group, found by its exact name, else by its number, else by its name in any case."""
    groups = mesh.regions if kind == "region" else mesh.faces
    numbers = mesh.region_numbers if kind == "region" else mesh.face_numbers
    name = str(where)
    caseless_matches = [other for other in groups if other.casefold() == name.casefold()]
    if name not in groups and name.isdecimal() and int(name) in numbers:
        name = numbers[int(name)]
    elif name not in groups and len(caseless_matches) == 1:
        name = caseless_matches[0]
    if name not in groups:
        message = (
            f"The mesh has no {kind} group '{name}'. {suggest(name, groups)} "
            'A plane such as { z = 0 }, a box or "*" also selects.'
        )
        if name in mesh.regions:
            message += f' For the free faces of a part, write {{ region = "{name}" }}.'
        raise InputError(message)
    return groups[name]
