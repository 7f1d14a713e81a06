"""Split a mesh by duplicating nodes, wherever a shared node would let heat pass that should not."""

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
    """The uses of the nodes that several bodies share. A use is a pair of such a node and a cell that contains it.

    `nodes` and `cells` have the shape (uses,), and are sorted by node. `is_shared` has the shape (nodes,).
    """

    def __init__(self, mesh: Mesh, bodies: Array) -> None:
        self._mesh = mesh
        some_body = np.empty(len(mesh.points), bodies.dtype)
        for block, cells in mesh.cell_blocks():
            some_body[block.nodes] = bodies[cells, None]
        self.is_shared = np.zeros(len(mesh.points), bool)
        for block, cells in mesh.cell_blocks():
            self.is_shared[block.nodes[some_body[block.nodes] != bodies[cells, None]]] = True
        keys = []
        self._has_any = np.zeros(mesh.cell_count, bool)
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
        """Return, for each shared node of each link, the link's index and the node's uses on its two sides."""
        near = np.flatnonzero(self._has_any[links.cells] & self._has_any[links.neighbours])
        places = []
        nodes = []
        for block, indices in links[near].blocks(self._mesh):
            rows, columns = np.nonzero(self.is_shared[block.nodes])
            places.append(near[indices[rows]])
            nodes.append(block.nodes[rows, columns])
        place = joined(places)
        node = joined(nodes)
        return place, self.find(node, links.cells[place]), self.find(node, links.neighbours[place])

    def groups(self, here: Array, there: Array) -> Array:
        """Label the connected components (uses,) that form when each use in `here` is joined to that in `there`."""
        return components(len(self._keys), here, there)


@dataclass(frozen=True)
class Parting:
    """A mesh whose bodies have been split apart.

    Attributes:
        mesh: The split mesh, whose cells and faces keep their numbers.
        origins: (nodes,) Each node's number in the original mesh.
        rims: (links,) The layer on whose rim the link had to be opened, or −1.
        pinches: (pinches, 3) Two cells and a node, where the cells shared that node but no face.
        welds: (welds, 3) The same, where the node stays shared because the cells meet on faces that do not match.
    """

    mesh: Mesh
    origins: Array
    rims: Array
    pinches: Array
    welds: Array
    _uses: _Uses
    _copies: Array

    def both_sides(self, links: Links) -> Iterator[tuple[Block, Block, Array]]:
        """Yield links between bodies in blocks: the faces, those faces on the neighbours' nodes, and the indices."""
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

    `layers` have a resistance between their two sides. A third body that meets both sides would short-circuit them
    along the rim, so within a few of the layer's `widths` of that rim every body gets separate nodes.

    Cells that `may_weld` stay joined across faces that share all their corners but do not match, as a hexahedron's
    face does against two tetrahedra.

    `bodies` and `may_weld` have the shape (cells,), `is_cut` and `is_lifted` (links,), and `widths` (layers,).
    """
    uses = _Uses(mesh, bodies)
    place, here, there = uses.across(links)

    steps = np.flatnonzero(uses.nodes[1:] == uses.nodes[:-1])  # from each use to the next of the same node
    groups = uses.groups(here, there)
    steps = steps[groups[steps] != groups[steps + 1]]
    is_weld = _on_unmatched_faces(mesh, uses.nodes[steps], may_weld)[uses.nodes[steps]]
    welds = steps[is_weld]
    pinches = steps[~is_weld]

    def groups_by(chosen: Array) -> Array:
        return uses.groups(np.append(here[chosen], welds), np.append(there[chosen], welds + 1))

    groups = groups_by(~is_cut[place])
    layer, one, other = uses.across(layers)
    is_shorted = groups[one] == groups[other]
    layer_at = np.full(len(mesh.points), -1)
    layer_at[uses.nodes[one[is_shorted]]] = layer[is_shorted]
    rim = np.flatnonzero(layer_at >= 0)
    if len(rim):
        shared = np.flatnonzero(uses.is_shared)
        distances, nearest = KDTree(mesh.points[rim]).query(mesh.points[shared])
        nearest = layer_at[rim[nearest]]
        layer_at[shared] = np.where(distances <= RIM * widths[nearest], nearest, -1)
    is_open = (is_cut | is_lifted)[place]
    on_rim = ~is_open & (layer_at[uses.nodes[here]] >= 0) & (bodies[uses.cells[here]] != bodies[uses.cells[there]])
    rims = np.full(len(links), -1)
    rims[place[on_rim]] = layer_at[uses.nodes[here[on_rim]]]

    parted, origins, copies = _with_copies(mesh, uses, groups_by(~is_open & ~on_rim))

    def cells_and_node(chosen: Array) -> Array:
        return np.column_stack([uses.cells[chosen], uses.cells[chosen + 1], uses.nodes[chosen]])

    return Parting(parted, origins, rims, cells_and_node(pinches), cells_and_node(welds), uses, copies)


def _on_unmatched_faces(mesh: Mesh, pinched: Array, may_weld: Array) -> Array:
    """Mark the nodes (nodes,) of the outer faces whose corners are all pinched."""
    is_pinched = np.zeros(len(mesh.points), bool)
    is_on_face = np.zeros(len(mesh.points), bool)
    is_pinched[pinched] = True
    if len(pinched):
        for block, _ in mesh.face_blocks(mesh.exterior[may_weld[mesh.exterior // MOST_FACES]]):
            is_on_face[block.nodes[is_pinched[block.corners].all(axis=1)]] = True
    return is_on_face


def _with_copies(mesh: Mesh, uses: _Uses, groups: Array) -> tuple[Mesh, Array, Array]:
    """Give each group of uses a node. Return the new mesh, each node's origin (nodes,) and each use's node (uses,)."""
    sources = np.empty(groups.max(initial=-1) + 1, np.int64)
    sources[groups] = uses.nodes
    if len(sources) == uses.is_shared.sum():
        return mesh, np.arange(len(mesh.points)), uses.nodes
    # The copies take their source's place in the numbering, so that neighbours stay near in memory.
    unshared = np.flatnonzero(~uses.is_shared)
    origins = np.append(unshared, sources)
    order = np.argsort(origins, kind="stable")
    numbers = np.argsort(order)
    copies = numbers[len(unshared) + groups]
    renumbered = np.full(len(mesh.points), -1)
    renumbered[unshared] = numbers[: len(unshared)]
    blocks = []
    for block, cells in mesh.cell_blocks():
        nodes = renumbered[block.nodes]
        rows, columns = np.nonzero(nodes < 0)
        nodes[rows, columns] = copies[uses.find(block.nodes[rows, columns], cells[rows])]
        blocks.append(Block(block.shape, nodes))
    return replace(mesh, points=mesh.points[origins[order]], blocks=tuple(blocks)), origins[order], copies
