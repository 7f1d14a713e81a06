"""The bodies of a mesh, and the faces by which its cells adjoin. A shared point or line joins nothing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, row_labels
from heatfield.geometry.clipping import matches
from heatfield.geometry.connectivity import components
from heatfield.geometry.joints.shell_faces import edges_of
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.shapes import FLAT_SIDES, MOST_FACES


@dataclass(frozen=True)
class Links:
    """Pairs of a face and a neighbouring cell that has all of its nodes, as two arrays of shape (links,).

    Between a shell and a solid, the face is the shell's.
    """

    faces: Array
    neighbours: Array

    def __len__(self) -> int:
        return len(self.faces)

    def __getitem__(self, chosen: Array) -> "Links":
        return Links(self.faces[chosen], self.neighbours[chosen])

    def __add__(self, other: "Links") -> "Links":
        return Links(np.append(self.faces, other.faces), np.append(self.neighbours, other.neighbours))

    @property
    def cells(self) -> Array:
        return self.faces // MOST_FACES

    def blocks(self, mesh: Mesh) -> Iterator[tuple[Block, Array]]:
        """Yield the faces in blocks of one shape, with their indices among the links. A shell's edge may repeat."""
        for block, numbers in mesh.face_blocks(np.unique(self.faces)):
            places, rows = matches(self.faces, numbers)
            yield Block(block.shape, block.nodes[rows]), places


def solids_beside(mesh: Mesh) -> Array:
    """Return the faces of solids (cells, 2) on which each shell cell's two flat sides lie, or −1 where none does."""
    beside = mesh.opposite.reshape(-1, MOST_FACES)[:, :FLAT_SIDES]
    return np.where(mesh.is_shell[:, None], beside, -1)


def find_bodies(mesh: Mesh, kinds: Array) -> tuple[Array, Links]:
    """Return the body (cells,) of each cell, and all links. A body is a linked set of cells of one kind.

    A skin forms a separate body on each kind of solid that it lies on, so that it can be split where they are.
    """
    faces = np.flatnonzero(mesh.opposite >= 0)
    others = mesh.opposite[faces]
    is_from_shell = mesh.is_shell[faces // MOST_FACES]
    is_to_shell = mesh.is_shell[others // MOST_FACES]
    # A link starts from a shell's flat side, or from the lower-numbered of two solid faces.
    chosen = np.where(is_from_shell, faces % MOST_FACES < FLAT_SIDES, ~is_to_shell & (faces < others))
    links = Links(faces[chosen], others[chosen] // MOST_FACES)
    if mesh.has_shells:
        links += _edge_links(mesh, kinds)
        beside = solids_beside(mesh)
        beneath = np.sort(np.where(beside >= 0, kinds[beside // MOST_FACES], -1), axis=1)
        kinds = row_labels(np.column_stack([kinds, beneath + 1]))
    within = links[kinds[links.cells] == kinds[links.neighbours]]
    return components(mesh.cell_count, within.cells, within.neighbours), links


def _edge_links(mesh: Mesh, kinds: Array) -> Links:
    """Link each shell edge to the shells that share it, and to a solid only where the shell ends on that solid."""
    blocks = [(block.shape, block.nodes, cells) for block, cells in mesh.cell_blocks()]
    faces, ends = (np.concatenate(column) for column in zip(*edges_of(blocks), strict=True))
    on_shell = np.zeros(len(mesh.points), bool)
    on_shell[ends[mesh.is_shell[faces // MOST_FACES]]] = True
    near = on_shell[ends].all(axis=1)
    faces = faces[near]
    lines = row_labels(np.sort(ends[near], axis=1))
    cells = faces // MOST_FACES
    sheets = row_labels(np.column_stack([lines, kinds[cells]]))
    is_free = np.bincount(sheets)[sheets] == 1
    is_skin = solids_beside(mesh).max(axis=1) >= 0

    # Of two shells, the edge that carries the heat is a free one, and the thinner.
    thickness = np.zeros(len(cells)) if mesh.thickness is None else mesh.thickness[cells]
    ranks = np.argsort(np.lexsort((faces, kinds[cells], thickness, ~is_free)))
    shell_edges = np.flatnonzero(mesh.is_shell[cells])
    edge, partner = matches(lines[shell_edges], lines)
    edge = shell_edges[edge]
    ends_here = is_free[edge] & ~is_skin[cells[edge]]
    kept = np.where(mesh.is_shell[cells[partner]], ranks[edge] < ranks[partner], ends_here)
    edge = edge[kept]
    partner = partner[kept]
    distinct = np.unique(row_labels(np.column_stack([edge, kinds[cells[partner]]])), return_index=True)[1]
    return Links(faces[edge[distinct]], cells[partner[distinct]])
