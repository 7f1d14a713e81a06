"""Build a mesh from child cells, each of which is given by its corners' reference coordinates in a parent cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.clipping import matches
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.order import morton_codes
from heatfield.geometry.shapes import FLAT_SIDES, MOST_FACES, Shape

WEIGHT_SCALE = 2**32  # a node's weights on the corners of its parent are multiplied by this, and rounded to integers


@dataclass(frozen=True, eq=False)
class Children:
    """New cells of one shape, whose `parents`, (children,), are all of one block.

    `corners` are reference coordinates in the parents, (children, corners, dimension). If they are the same for all
    the children, the first axis may have length 1.
    """

    shape: Shape
    parents: Array
    corners: Array


def unchanged(element: Shape, cells: Array, order: int = 2) -> Children:
    """Return one child for each of these cells, which fills it."""
    return Children(element.of_order(order), cells, element.corners[None])


def cubic(mesh: Mesh) -> Mesh:
    """Return the same cells as cubic elements, with the same cell numbers."""
    return subdivided(mesh, [unchanged(block.shape, cells, 3) for block, cells in mesh.cell_blocks()])


def subdivided(mesh: Mesh, batches: Sequence[Children]) -> Mesh:
    """Return the mesh of these children, with the groups that they inherit.

    A node is identified by its weights on the old corners, which all the cells round it agree on. The weights are
    hashed, as their sum with a random 64-bit factor for each corner, so nothing need be sorted or oriented.
    """
    factors = np.random.default_rng(0).integers(0, 2**64, len(mesh.points), np.uint64)
    batches = [children for children in batches if len(children.parents)]
    parent_blocks = [next(mesh.cell_blocks(children.parents))[0] for children in batches]
    reference_nodes = []
    hashes = []
    parent_faces = []
    for children, parents in zip(batches, parent_blocks, strict=True):
        reference = children.shape.of_order(1).values(children.shape.nodes) @ children.corners
        weights = parents.shape.of_order(1).values(reference.reshape(-1, parents.shape.dimension))
        weights = np.rint(WEIGHT_SCALE * weights).astype(np.uint64).reshape(*reference.shape[:2], -1)
        supports = weights[:, : len(children.shape.corners)] > 0
        reference_nodes.append(reference)
        hashes.append((_scrambled(weights) @ factors[parents.corners][:, :, None]).ravel())
        parent_faces.append(_parent_faces(children, parents.shape, supports).ravel())
    _, first_uses, node_numbers = np.unique(joined(hashes), return_index=True, return_inverse=True)

    # Each node is placed by the isoparametric map of the first parent that has it.
    points = np.empty((len(first_uses), 3))
    starts = np.cumsum([0, *map(len, hashes)])
    for reference, parents, start, end in zip(reference_nodes, parent_blocks, starts, starts[1:], strict=False):
        nodes = np.flatnonzero((first_uses >= start) & (first_uses < end))
        rows, local_nodes = np.divmod(first_uses[nodes] - start, reference.shape[1])
        if len(reference) == 1:
            values = parents.shape.values(reference[0])[local_nodes]
        else:
            values = parents.shape.values(reference[rows, local_nodes])
        origins = mesh.points[parents.nodes[rows, 0]]
        points[nodes] = origins + np.einsum("pa,pai->pi", values, mesh.points[parents.nodes[rows]] - origins[:, None])

    order = np.argsort(morton_codes(points), kind="stable")
    tables = np.split(np.argsort(order)[node_numbers], starts[1:-1])
    blocks = tuple(
        Block(children.shape, table.reshape(len(children.parents), -1))
        for children, table in zip(batches, tables, strict=True)
    )
    regions = _inherited(mesh.regions, joined([children.parents for children in batches]))
    faces = _inherited(mesh.faces, joined(parent_faces))
    return replace(mesh, points=points[order], blocks=blocks, regions=regions, faces=faces)


def _scrambled(weights: Array) -> Array:
    """Mix the bits of each weight, keeping zero at zero. Halves and quarters would leave a hash's low bits unused."""
    mixed = weights * np.uint64(0x9E3779B97F4A7C15)
    return mixed ^ (mixed >> np.uint64(31))


def _parent_faces(children: Children, parent: Shape, supports: Array) -> Array:
    """Return the parent's face that each side of each child lies in, or −1: (children, MOST_FACES).

    `supports`, (children, child's corners, parent's corners), tells on which of the parent's corners each has weight.
    """
    support_bits = supports @ (1 << np.arange(supports.shape[2]))
    faces = np.full((len(children.parents), MOST_FACES), -1)
    for side, corners in enumerate(children.shape.face_corners):
        side_bits = np.bitwise_or.reduce(support_bits[:, corners], axis=1)
        for parent_side, parent_corners in enumerate(parent.face_corners):
            # On a shell, a front lies only in the front, a back in the back, and an edge in an edge.
            if parent.thin and min(side, FLAT_SIDES) != min(parent_side, FLAT_SIDES):
                continue
            parent_side_bits = sum(1 << corner for corner in parent_corners)
            is_within = (side_bits & ~parent_side_bits) == 0
            faces[:, side] = np.where(is_within, children.parents * MOST_FACES + parent_side, faces[:, side])
    return faces


def _inherited(groups: Mapping[str, Array], parents: Array) -> dict[str, Array]:
    """Return the groups with each member replaced by its children. `parents` has the parent of each child."""
    if not groups:
        return {}
    entries, children = matches(joined(list(groups.values())), parents)
    ends = np.searchsorted(entries, np.cumsum([len(members) for members in groups.values()]))
    return {name: np.sort(members) for name, members in zip(groups, np.split(children, ends[:-1]), strict=True)}
