"""Make shells of what a mesh has: of the faces of its solids, or of all of a plane mesh."""

from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.mesh import EXTERIOR, Block, Mesh
from heatfield.geometry.shapes import FLAT_SIDES, MOST_FACES, shape


def as_shells(mesh: Mesh) -> Mesh:
    """A plane mesh as a flat sheet in space. Its faces become edges, and each region also names its flat sides."""
    blocks = tuple(Block(shape(block.shape.family, block.shape.order, True), block.nodes) for block in mesh.blocks)
    sheet = replace(mesh, blocks=blocks)
    sides = {name: sheet.free_sides(cells) for name, cells in mesh.regions.items()}
    return replace(sheet, faces=sides | {name: faces + FLAT_SIDES for name, faces in mesh.faces.items()})


def as_plane(sheet: Mesh) -> Mesh:
    """The reverse, for a plane mesh that was read as shells."""
    blocks = tuple(Block(shape(block.shape.family, block.shape.order), block.nodes) for block in sheet.blocks)
    edges = {name: faces[sheet.is_edge(faces)] - FLAT_SIDES for name, faces in sheet.faces.items()}
    return replace(sheet, blocks=blocks, faces={name: faces for name, faces in edges.items() if len(faces)})


def with_skin(mesh: Mesh, faces: Array) -> tuple[Mesh, Array]:
    """With a shell on each of these faces of solids, and the new cells. Groups of outer faces move to its outside."""
    blocks = list(mesh.face_blocks(faces))
    skins = tuple(Block(shape(block.shape.family, block.shape.order, True), block.nodes) for block, _ in blocks)
    skinned, covered = replace(mesh, blocks=mesh.blocks + skins), joined([numbers for _, numbers in blocks])
    covered = covered[mesh.opposite[covered] == EXTERIOR]
    moved = np.arange(mesh.cell_count * MOST_FACES)
    moved[covered] = skinned.opposite[covered] ^ 1  # the other flat side
    groups = {name: np.sort(moved[own]) for name, own in mesh.faces.items()}
    return replace(skinned, faces=groups), np.arange(mesh.cell_count, skinned.cell_count)
