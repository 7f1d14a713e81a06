"""Make shells from a plane mesh, or on the faces of solids. A shell on a solid's face is called a skin."""

from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.mesh import EXTERIOR, Block, Mesh
from heatfield.geometry.shapes import FLAT_SIDES, MOST_FACES, shape


def as_shells(mesh: Mesh) -> Mesh:
    """Turn a plane mesh into a flat shell in space. Its faces become edges; each region also names its flat sides."""
    blocks = tuple(Block(shape(block.shape.family, block.shape.order, True), block.nodes) for block in mesh.blocks)
    sheet = replace(mesh, blocks=blocks)
    sides = {name: sheet.free_sides(cells) for name, cells in mesh.regions.items()}
    return replace(sheet, faces=sides | {name: faces + FLAT_SIDES for name, faces in mesh.faces.items()})


def as_plane(sheet: Mesh) -> Mesh:
    """Undo `as_shells`, for a plane mesh that was read as shells."""
    blocks = tuple(Block(shape(block.shape.family, block.shape.order), block.nodes) for block in sheet.blocks)
    edges = {name: faces[sheet.is_edge(faces)] - FLAT_SIDES for name, faces in sheet.faces.items()}
    return replace(sheet, blocks=blocks, faces={name: faces for name, faces in edges.items() if len(faces)})


def with_frames_for_skins(mesh: Mesh) -> Mesh:
    """Give each skin the frame of the shell part that was drawn on its faces, or else that of the solid beneath it."""
    frame_indices = mesh.cell_frames.copy()
    skins = np.flatnonzero(mesh.is_shell & (frame_indices < 0))
    beneath = mesh.opposite.reshape(-1, MOST_FACES)[skins, :FLAT_SIDES].max(axis=1)
    frame_indices[skins] = np.where(beneath >= 0, frame_indices[beneath // MOST_FACES], -1)
    for index, name in enumerate(mesh.frames):
        faces = mesh.faces.get(name, np.empty(0, np.int64))
        adjacent_cells = np.append(faces, mesh.opposite[faces]) // MOST_FACES
        frame_indices[np.intersect1d(adjacent_cells, skins)] = index
    frames = {name: frame for name, frame in mesh.frames.items() if name in mesh.regions}
    regions = dict(mesh.regions)
    for index, (name, frame) in enumerate(mesh.frames.items()):
        cells = skins[frame_indices[skins] == index]
        if len(cells):
            skin_name = f"{name} (skin)"
            frames[skin_name] = replace(frame, part=skin_name)
            regions[skin_name] = cells
    return replace(mesh, frames=frames, regions=regions)


def with_skin(mesh: Mesh, faces: Array) -> tuple[Mesh, Array]:
    """Return the mesh with a shell on each of these faces of solids, and the numbers of the new cells.

    Groups of exterior faces move to the outer side of the skin.
    """
    blocks = list(mesh.face_blocks(faces))
    skins = tuple(Block(shape(block.shape.family, block.shape.order, True), block.nodes) for block, _ in blocks)
    skinned = replace(mesh, blocks=mesh.blocks + skins)
    covered = joined([numbers for _, numbers in blocks])
    covered = covered[mesh.opposite[covered] == EXTERIOR]
    moved = np.arange(mesh.cell_count * MOST_FACES)
    moved[covered] = skinned.opposite[covered] ^ 1  # the other flat side
    groups = {name: np.sort(moved[members]) for name, members in mesh.faces.items()}
    return replace(skinned, faces=groups), np.arange(mesh.cell_count, skinned.cell_count)
