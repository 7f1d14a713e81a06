"""Give bodies nodes of their own, wherever a shared node would let heat pass that should not."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from heatfield.arrays import Array, joined
from heatfield.geometry.connectivity import components
from heatfield.geometry.joints.links import Links
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.shapes import MOST_FACES

RIM = 3.0  # widths of a layer, beyond which its own width no longer shows in the field round its rim


class _Uses:
    """Every use by a cell of a node that several bodies share, in the order of the nodes."""

    def __init__(self, mesh: Mesh, bodies: Array) -> None:
        self._mesh = mesh
        some_body = np.empty(len(mesh.points), bodies.dtype)
        for block, cells in mesh.cell_blocks():
            some_body[block.nodes] = bodies[cells, None]
        self.is_shared = np.zeros(len(mesh.points), bool)
        for block, cells in mesh.cell_blocks():
            self.is_shared[block.nodes[some_body[block.nodes] != bodies[cells, None]]] = True
        keys, self._has_any = [], np.zeros(mesh.cell_count, bool)
        for block, cells in mesh.cell_blocks():
            rows, columns = np.nonzero(self.is_shared[block.nodes])
            keys.append(self._key(block.nodes[rows, columns], cells[rows]))
            self._has_any[cells[rows]] = True
        self._keys = np.unique(joined(keys))
        self.nodes, self.cells = np.divmod(self._keys, mesh.cell_count)

    def _key(self, nodes: Array, cells: Array) -> Array:
        return nodes.astype(np.int64) * self._mesh.cell_count + cells

    def find(self, nodes: Array, cells: Array) -> Array:
        return np.searchsorted(self._keys, self._key(nodes, cells))

    def across(self, links: Links) -> tuple[Array, Array, Array]:
        """For each shared node of each link: the link's place, and the node's uses on its two sides."""
        near = np.flatnonzero(self._has_any[links.cells] & self._has_any[links.neighbours])
        places, nodes = [], []
        for block, own in links[near].blocks(self._mesh):
            rows, columns = np.nonzero(self.is_shared[block.nodes])
            places.append(near[own[rows]])
            nodes.append(block.nodes[rows, columns])
        place, node = joined(places), joined(nodes)
        return place, self.find(node, links.cells[place]), self.find(node, links.neighbours[place])

    def groups(self, here: Array, there: Array) -> Array:
        return components(len(self._keys), here, there)


@dataclass(frozen=True)
class Parting:
    """The parted `mesh`, whose cells and faces keep their numbers, and for each of its nodes the one it came from.

    `rims` has for each link the layer on whose rim it had to be opened, or −1. `pinches` are rows of two cells and a
    node, which is all that they shared there. `welds` are the same where they still do, as their faces do not match.
    """

    mesh: Mesh
    origins: Array
    rims: Array
    pinches: Array
    welds: Array
    _uses: _Uses
    _copies: Array

    def both_sides(self, links: Links) -> Iterator[tuple[Block, Block, Array]]:
        """Of links between bodies: the faces, the same with their neighbours' nodes, and their places."""
        for block, places in links.blocks(self.mesh):
            uses = self._uses.find(self.origins[block.nodes], links.neighbours[places, None])
            yield block, Block(block.shape, self._copies[uses]), places


def part(
    mesh: Mesh,
    bodies: Array,
    links: Links,
    *,
    is_cut: Array,
    is_lifted: Array,
    layers: Links,
    widths: Array,
    may_weld: Array,
) -> Parting:
    """Open the links that are cut, and those of skins that are lifted off their solids.

    `layers` have a resistance between their two sides. Where a third body meets both sides, it would weld them along
    the rim, so within a few of the layer's `widths` of it
    every body gets nodes of its own. Cells that `may_weld` stay joined across faces that share all their
    corners but do not match, as a hexahedron's does against two tetrahedra.
    """
    uses = _Uses(mesh, bodies)
    place, here, there = uses.across(links)

    steps = np.flatnonzero(uses.nodes[1:] == uses.nodes[:-1])  # from each use to the next of the same node
    groups = uses.groups(here, there)
    steps = steps[groups[steps] != groups[steps + 1]]
    is_weld = _on_unmatched_faces(mesh, uses.nodes[steps], may_weld)[uses.nodes[steps]]
    welds, pinches = steps[is_weld], steps[~is_weld]

    def groups_by(chosen: Array) -> Array:
        return uses.groups(np.append(here[chosen], welds), np.append(there[chosen], welds + 1))

    groups = groups_by(~is_cut[place])
    layer, one, other = uses.across(layers)
    is_shorted = groups[one] == groups[other]
    layer_at = np.full(len(mesh.points), -1)
    layer_at[uses.nodes[one[is_shorted]]] = layer[is_shorted]
    if len(rim := np.flatnonzero(layer_at >= 0)):
        shared = np.flatnonzero(uses.is_shared)
        distances, nearest = KDTree(mesh.points[rim]).query(mesh.points[shared])
        nearest = layer_at[rim[nearest]]
        layer_at[shared] = np.where(distances <= RIM * widths[nearest], nearest, -1)
    is_open = (is_cut | is_lifted)[place]
    on_rim = ~is_open & (layer_at[uses.nodes[here]] >= 0) & (bodies[uses.cells[here]] != bodies[uses.cells[there]])
    rims = np.full(len(links), -1)
    rims[place[on_rim]] = layer_at[uses.nodes[here[on_rim]]]

    parted, origins, copies = _with_copies(mesh, uses, groups_by(~is_open & ~on_rim))
    pinched, welded = (np.column_stack([uses.cells[s], uses.cells[s + 1], uses.nodes[s]]) for s in (pinches, welds))
    return Parting(parted, origins, rims, pinched, welded, uses, copies)


def _on_unmatched_faces(mesh: Mesh, pinched: Array, may_weld: Array) -> Array:
    """For each node, whether it is on an outer face all of whose corners are pinched."""
    is_pinched, found = np.zeros((2, len(mesh.points)), bool)
    is_pinched[pinched] = True
    if len(pinched):
        for block, _ in mesh.face_blocks(mesh.exterior[may_weld[mesh.exterior // MOST_FACES]]):
            found[block.nodes[is_pinched[block.corners].all(axis=1)]] = True
    return found


def _with_copies(mesh: Mesh, uses: _Uses, groups: Array) -> tuple[Mesh, Array, Array]:
    """A node for each group of uses. Returns the mesh, each node's origin and each use's node."""
    sources = np.empty(groups.max(initial=-1) + 1, np.int64)
    sources[groups] = uses.nodes
    if len(sources) == uses.is_shared.sum():
        return mesh, np.arange(len(mesh.points)), uses.nodes
    # The copies take their source's place in the numbering, so that neighbours stay near in memory.
    unshared = np.flatnonzero(~uses.is_shared)
    origins = np.append(unshared, sources)
    order = np.argsort(origins, kind="stable")
    numbers = np.argsort(order)
    renumbered, copies = np.full(len(mesh.points), -1), numbers[len(unshared) + groups]
    renumbered[unshared] = numbers[: len(unshared)]
    blocks = []
    for block, cells in mesh.cell_blocks():
        nodes = renumbered[block.nodes]
        rows, columns = np.nonzero(nodes < 0)
        nodes[rows, columns] = copies[uses.find(block.nodes[rows, columns], cells[rows])]
        blocks.append(Block(block.shape, nodes))
    return replace(mesh, points=mesh.points[origins[order]], blocks=tuple(blocks)), origins[order], copies
