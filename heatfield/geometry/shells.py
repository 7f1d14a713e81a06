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


def with_frames_for_skins(mesh: Mesh) -> Mesh:
    """A skin stands as the shell part does that was drawn on those faces, or else as the solid beneath it."""
    places = mesh.cell_frames.copy()
    skins = np.flatnonzero(mesh.is_shell & (places < 0))
    beneath = mesh.opposite.reshape(-1, MOST_FACES)[skins, :FLAT_SIDES].max(axis=1)
    places[skins] = np.where(beneath >= 0, places[beneath // MOST_FACES], -1)
    for place, name in enumerate(mesh.frames):
        faces = mesh.faces.get(name, np.empty(0, np.int64))
        places[np.intersect1d(np.append(faces, mesh.opposite[faces]) // MOST_FACES, skins)] = place
    frames = {name: frame for name, frame in mesh.frames.items() if name in mesh.regions}
    regions = dict(mesh.regions)
    for place, (name, frame) in enumerate(mesh.frames.items()):
        if len(cells := skins[places[skins] == place]):
            own = f"{name} (skin)"
            frames[own], regions[own] = replace(frame, part=own), cells
    return replace(mesh, frames=frames, regions=regions)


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
