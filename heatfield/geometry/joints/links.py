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
    """Faces, each with a neighbouring cell that has all of its nodes. Between a shell and a solid it is the shell's."""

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
        """The faces by shape, each block with its places among the links. A shell's edge may stand in several."""
        for block, numbers in mesh.face_blocks(np.unique(self.faces)):
            places, rows = matches(self.faces, numbers)
            yield Block(block.shape, block.nodes[rows]), places


def solids_beside(mesh: Mesh) -> Array:
    """For each cell, the faces of solids that its two flat sides lie on, or −1. Only a shell has such sides."""
    beside = mesh.opposite.reshape(-1, MOST_FACES)[:, :FLAT_SIDES]
    return np.where(mesh.is_shell[:, None], beside, -1)


def find_bodies(mesh: Mesh, kinds: Array) -> tuple[Array, Links]:
    """For each cell the number of its body, and all links. A body is cells of one kind that are linked.

    A skin makes a body for each kind of solid that it lies on, so that it can be parted where they are.
    """
    faces = np.flatnonzero(mesh.opposite >= 0)
    others = mesh.opposite[faces]
    of_shell, on_shell = mesh.is_shell[faces // MOST_FACES], mesh.is_shell[others // MOST_FACES]
    chosen = np.where(of_shell, faces % MOST_FACES < FLAT_SIDES, ~on_shell & (faces < others))
    links = Links(faces[chosen], others[chosen] // MOST_FACES)
    if mesh.has_shells:
        links += _edge_links(mesh, kinds)
        beside = solids_beside(mesh)
        beneath = np.sort(np.where(beside >= 0, kinds[beside // MOST_FACES], -1), axis=1)
        kinds = row_labels(np.column_stack([kinds, beneath + 1]))
    within = links[kinds[links.cells] == kinds[links.neighbours]]
    return components(mesh.cell_count, within.cells, within.neighbours), links


def _edge_links(mesh: Mesh, kinds: Array) -> Links:
    """A shell's edge joins the shells that share it. It joins a solid only where the shell ends on it."""
    blocks = [(block.shape, block.nodes, cells) for block, cells in mesh.cell_blocks()]
    faces, ends = (np.concatenate(column) for column in zip(*edges_of(blocks), strict=True))
    on_shell = np.zeros(len(mesh.points), bool)
    on_shell[ends[mesh.is_shell[faces // MOST_FACES]]] = True
    near = on_shell[ends].all(axis=1)
    faces, lines = faces[near], row_labels(np.sort(ends[near], axis=1))
    cells = faces // MOST_FACES
    sheets = row_labels(np.column_stack([lines, kinds[cells]]))
    is_free = np.bincount(sheets)[sheets] == 1
    is_skin = solids_beside(mesh).max(axis=1) >= 0

    # Of two shells, the edge that carries the heat is a free one, and the thinner.
    thickness = np.zeros(len(cells)) if mesh.thickness is None else mesh.thickness[cells]
    ranks = np.argsort(np.lexsort((faces, kinds[cells], thickness, ~is_free)))
    of_shells = np.flatnonzero(mesh.is_shell[cells])
    own, other = matches(lines[of_shells], lines)
    own = of_shells[own]
    ends_here = is_free[own] & ~is_skin[cells[own]]
    kept = np.where(mesh.is_shell[cells[other]], ranks[own] < ranks[other], ends_here)
    own, other = own[kept], other[kept]
    distinct = np.unique(row_labels(np.column_stack([own, kinds[cells[other]]])), return_index=True)[1]
    return Links(faces[own[distinct]], cells[other[distinct]])
