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
    """Return the unit square or cube, with each point moved to what `bend` gives for its coordinates."""
    mesh = box_mesh([1.0] * len(cells), cells, order=order)
    moved = np.column_stack(np.broadcast_arrays(*bend(*mesh.points[:, : len(cells)].T)))
    return replace(mesh, points=np.pad(moved, ((0, 0), (0, 3 - moved.shape[1]))))


def block(low: Sequence[float], high: Sequence[float], cells: Sequence[int]) -> Mesh:
    """Return the rectangle or box between two corners."""
    return bent(cells, lambda *shares: [a + share * (b - a) for a, b, share in zip(low, high, shares, strict=True)])


def sheet(cells: Sequence[int], bend: Bend, order: int = 2) -> Mesh:
    """Return a bent square as a shell. Its two flat sides are the group "body"."""
    return as_shells(bent(cells, bend, order))


def gathered(meshes: Mapping[str, Mesh], axisymmetric: bool = False) -> Mesh:
    """Return one mesh in which each of these is a region of its name, with its groups of faces as NAME.GROUP.

    They share no nodes. Unlike `side_by_side`, this keeps the order of the cells, on which a view factor's rays depend.
    """
    blocks: list[Block] = []
    regions = {}
    faces = {}
    first_node = 0
    first_cell = 0
    for name, mesh in meshes.items():
        blocks += [Block(part.shape, part.nodes + first_node) for part in mesh.blocks]
        regions[name] = first_cell + np.arange(mesh.cell_count)
        for group, members in mesh.faces.items():
            faces[f"{name}.{group}"] = members + first_cell * MOST_FACES
        first_node += len(mesh.points)
        first_cell += mesh.cell_count
    points = np.vstack([mesh.points for mesh in meshes.values()])
    return Mesh(points, tuple(blocks), regions, faces, axisymmetric=axisymmetric)


def cube_shell(cells: int, bend: Bend = lambda *point: point, order: int = 2) -> Mesh:
    """Return the surface of the cube from −1 to 1, moved by `bend`. Its regions are "x-", "x+" and so on."""

    def side(axis: int, position: int) -> Mesh:
        def place(u: Array, v: Array) -> Sequence[Any]:
            on_x_side = [np.full_like(u, position), 2 * u - 1, 2 * v - 1]
            return bend(*np.roll(on_x_side, axis, axis=0))

        return sheet([cells, cells], place, order)

    sides = {}
    for axis, letter in enumerate("xyz"):
        sides[f"{letter}-"] = side(axis, -1)
        sides[f"{letter}+"] = side(axis, 1)
    return welded(replace(gathered(sides), faces={}))


def sphere_shell(cells: int, radius: float = 1.0, order: int = 2) -> Mesh:
    return cube_shell(cells, lambda *point: list(radius * np.array(point) / np.linalg.norm(point, axis=0)), order)
