"""Say where something applies: by group name or number, by a plane, by a box, or by a list of those."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, suggest
from heatfield.geometry.mesh import Block, Mesh
from heatfield.physics.functions import SPACE

Where = str | int | Mapping[str, Any] | Sequence["Where"]
REST = "*"


def select_cells(mesh: Mesh, where: Where) -> Array:
    """A box takes the cells whose centres lie in it."""

    def in_box(box: Array) -> Array:
        centres = joined([mesh.points[block.corners].mean(axis=1) for block in mesh.blocks])
        return np.flatnonzero(inside(centres, box))

    return _select(mesh, where, "region", in_box)


def select_faces(mesh: Mesh, where: Where) -> Array:
    """A plane or a box takes the outer faces that lie wholly in it."""

    def in_box(box: Array) -> Array:
        slack = np.array([[-1e-6], [1e-6]]) * np.maximum(np.ptp(mesh.points, axis=0), 1e-3 * mesh.size)
        return faces_where(mesh, mesh.exterior, lambda points: inside(points, box + slack))

    return mesh.one_sided(_select(mesh, where, "face", in_box))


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
    for key, value in where.items():
        if key not in (*SPACE, "box"):
            raise InputError(f"A selector has no key '{key}'. {suggest(key, [*SPACE, 'box'])}")
        if key == "box":
            if len(value) != 2 or len(value[0]) != len(value[1]) or not 1 <= len(value[0]) <= 3:
                raise InputError("A box is two opposite corners: { box = [[x0, y0, z0], [x1, y1, z1]] }.")
            box[:, : len(value[0])] = np.sort(np.asarray(value, float), axis=0)
    for axis, key in enumerate(SPACE):
        if key in where:
            box[:, axis] = where[key]
    return box


def _select(mesh: Mesh, where: Where, kind: str, in_box: Callable[[Array], Array]) -> Array:
    groups, numbers = (mesh.regions, mesh.region_numbers) if kind == "region" else (mesh.faces, mesh.face_numbers)
    if isinstance(where, Mapping):
        if not len(found := in_box(as_box(where))):
            low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
            extent = ", ".join(f"{SPACE[i]} from {low[i]:.6g} to {high[i]:.6g}" for i in range(mesh.dimension))
            raise InputError(
                f"The selector {dict(where)} matches nothing. The mesh spans {extent} m; "
                f"its {kind} groups are: {', '.join(groups) or 'none'}."
            )
        return found
    if not isinstance(where, str | int):
        if not where:
            raise InputError("An empty list selects nothing.")
        return np.unique(joined([_select(mesh, part, kind, in_box) for part in where]))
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
        )
    return groups[name]
