"""Where bodies touch without sharing nodes, and how to part two regions that do share them."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, joined, row_labels
from heatfield.errors import warn
from heatfield.geometry.connectivity import components
from heatfield.geometry.locate import locate
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.quality import describe_point
from heatfield.geometry.shapes import FLAT_SIDES, MOST_FACES

SAMPLES = 400
MOST_BODIES = 60


def outer_faces_of(mesh: Mesh, cells: Array) -> Array:
    """Without the edges of shells."""
    return mesh.exterior[np.isin(mesh.exterior // MOST_FACES, cells) & ~mesh.is_edge(mesh.exterior)]


def warn_if_touching(mesh: Mesh, joined_faces: Array, pairs: Sequence[tuple[Array, Array]] = ()) -> None:
    """`joined_faces` are those that contacts cover. Between the `pairs` of cell sets, a contact has found all."""
    if not mesh.bodies.any():
        return
    faces = list(mesh.face_blocks(np.setdiff1d(mesh.exterior, joined_faces)))
    centres = joined([mesh.points[block.corners].mean(axis=1) for block, _ in faces]).reshape(-1, 3)
    face_cells = joined([numbers // MOST_FACES for _, numbers in faces])
    face_body = joined([mesh.bodies[block.nodes[:, 0]] for block, _ in faces])
    cell_body = joined([mesh.bodies[block.nodes[:, 0]] for block in mesh.blocks])
    for body in range(min(mesh.bodies.max() + 1, MOST_BODIES)):
        own = mesh.points[mesh.bodies == body]
        slack = 1e-6 * np.ptp(own, axis=0).max() + (0.0 if mesh.thickness is None else mesh.thickness.max())
        boxed = np.all((centres >= own.min(axis=0) - slack) & (centres <= own.max(axis=0) + slack), axis=1)
        others = np.flatnonzero(boxed & (face_body != body))
        others = others[:: len(others) // SAMPLES + 1]
        if not len(others):
            continue
        found = locate(mesh, centres[others], np.flatnonzero(cell_body == body))
        touching = found.distances <= 1e-3 * found.sizes
        for first, second in itertools.chain.from_iterable(map(itertools.permutations, pairs)):
            touching &= ~(np.isin(face_cells[others], first) & np.isin(found.cells, second))
        if len(hits := others[touching]):
            sides = [np.flatnonzero(cell_body == each) for each in (body, face_body[hits[0]])]
            names = [next((n for n, c in mesh.regions.items() if np.isin(c, side).all()), "a body") for side in sides]
            warn(
                f"Bodies ({' and '.join(names)}) touch near {describe_point(centres[hits[0]])} but share no nodes, so "
                "no heat passes between them. If their meshes match, set mesh.merge = true. If not, add a "
                "[contacts] table with a small resistance, or mesh them together."
            )
            return


def parted(mesh: Mesh, pairs: list[tuple[Array, Array]]) -> Mesh:
    """Give each pair of cell sets its own nodes where the two meet, except where a third body bonds them."""
    inner = np.flatnonzero(mesh.opposite >= 0)
    # A skin goes with the solid that it lies on, and not with one that its edge runs along.
    is_skin = mesh.is_shell & (mesh.opposite.reshape(-1, MOST_FACES)[:, :FLAT_SIDES] >= 0).any(axis=1)
    inner = inner[
        ~(mesh.is_edge(inner) & is_skin[inner // MOST_FACES] & ~mesh.is_shell[mesh.opposite[inner] // MOST_FACES])
    ]
    cell, neighbour = inner // MOST_FACES, mesh.opposite[inner] // MOST_FACES
    is_cut = np.zeros(len(inner), bool)
    for first, second in itertools.chain.from_iterable(map(itertools.permutations, pairs)):
        is_cut |= np.isin(cell, first) & np.isin(neighbour, second)
    if not is_cut.any():
        return mesh
    on_cut = np.zeros(len(mesh.points), bool)
    on_cut[mesh.face_nodes(inner[is_cut])] = True

    def uses(block: Block, cells: Array) -> Array:
        rows, columns = np.nonzero(on_cut[block.nodes])
        return np.column_stack([block.nodes[rows, columns], cells[rows]])

    # Each use of a node by a cell stays joined to the uses by the neighbours across faces that are not cut.
    own = [uses(block, cells) for block, cells in mesh.cell_blocks()]
    bonded = list(mesh.face_blocks(inner[~is_cut]))
    here = [uses(block, faces // MOST_FACES) for block, faces in bonded]
    there = [uses(block, mesh.opposite[faces] // MOST_FACES) for block, faces in bonded]
    count = sum(map(len, own))
    labels = row_labels(np.concatenate([*own, *here, *there]))
    copies = components(count, *labels[count:].reshape(2, -1))[labels[:count]]
    sources = np.empty(copies.max() + 1, np.int64)
    sources[copies] = np.concatenate(own)[:, 0]
    blocks = []
    for block, numbers in zip(mesh.blocks, np.split(copies, np.cumsum(list(map(len, own)))[:-1]), strict=True):
        nodes = block.nodes.copy()
        nodes[on_cut[block.nodes]] = len(mesh.points) + numbers
        blocks.append(nodes)
    # The copies take their source's place in the numbering; cells keep theirs.
    origin = np.concatenate([np.arange(len(mesh.points)), sources])
    kept = np.flatnonzero(np.concatenate([~on_cut, np.ones(len(sources), bool)]))
    kept = kept[np.argsort(origin[kept], kind="stable")]
    renumbered = np.empty(len(origin), np.int64)
    renumbered[kept] = np.arange(len(kept))
    new_blocks = tuple(Block(old.shape, renumbered[nodes]) for old, nodes in zip(mesh.blocks, blocks, strict=True))
    return replace(mesh, points=mesh.points[origin[kept]], blocks=new_blocks)
