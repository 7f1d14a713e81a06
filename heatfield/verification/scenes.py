"""Meshes for the checks of radiation, convection and shells, bent from plain grids."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.geometry.builders.boxes import box_mesh
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.shells import as_shells
from heatfield.geometry.welding import welded

Bend = Callable[..., Sequence[Any]]


def bent(cells: Sequence[int], bend: Bend, order: int = 2) -> Mesh:
    """The unit square or cube, with each point moved to what `bend` gives for its coordinates."""
    mesh = box_mesh([1.0] * len(cells), cells, order=order)
    moved = np.column_stack(np.broadcast_arrays(*bend(*mesh.points[:, : len(cells)].T)))
    return replace(mesh, points=np.pad(moved, ((0, 0), (0, 3 - moved.shape[1]))))


def block(low: Sequence[float], high: Sequence[float], cells: Sequence[int]) -> Mesh:
    return bent(cells, lambda *shares: [a + share * (b - a) for a, b, share in zip(low, high, shares, strict=True)])


def sheet(cells: Sequence[int], bend: Bend, order: int = 2) -> Mesh:
    """A shell. Its flat sides are the group "body"."""
    return as_shells(bent(cells, bend, order))


def gathered(meshes: Mapping[str, Mesh], axisymmetric: bool = False) -> Mesh:
    """Each becomes a region of its name, and its groups of faces NAME.GROUP. They share no nodes."""
    points: list[Array] = []
    blocks: list[Block] = []
    regions, faces = {}, dict[str, Array]()
    for name, mesh in meshes.items():
        first = sum(map(len, blocks))
        blocks += [Block(each.shape, each.nodes + sum(map(len, points))) for each in mesh.blocks]
        points.append(mesh.points)
        regions[name] = first + np.arange(mesh.cell_count)
        faces |= {f"{name}.{group}": own + first * MOST_FACES for group, own in mesh.faces.items()}
    return Mesh(np.vstack(points), tuple(blocks), regions, faces, axisymmetric=axisymmetric)


def cube_shell(cells: int, bend: Bend = lambda *point: point, order: int = 2) -> Mesh:
    """The surface of the cube from −1 to 1, then bent. Its regions are "x-", "x+" and so on."""

    def side(axis: int, level: int) -> Mesh:
        return sheet(
            [cells] * 2, lambda u, v: bend(*np.roll([level + 0 * u, 2 * u - 1, 2 * v - 1], axis, axis=0)), order
        )

    sides = {f"{'xyz'[axis]}{'-+'[level > 0]}": side(axis, level) for axis in range(3) for level in (-1, 1)}
    return welded(replace(gathered(sides), faces={}))


def sphere_shell(cells: int, radius: float = 1.0, order: int = 2) -> Mesh:
    return cube_shell(cells, lambda *point: list(radius * np.array(point) / np.linalg.norm(point, axis=0)), order)
