"""Make a mesh of cells that are each given by their place in a cell of another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.clipping import matches
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.order import morton_codes
from heatfield.geometry.shapes import FLAT_SIDES, MOST_FACES, Shape

GRAIN = 2**32  # a node's weights on the corners of its parent are compared to this resolution


@dataclass(frozen=True, eq=False)
class Children:
    """Cells of one shape, in `parents` of one block. `corners` are reference points: for each, or once for all."""

    shape: Shape
    parents: Array
    corners: Array


def unchanged(element: Shape, cells: Array, order: int = 2) -> Children:
    return Children(element.of_order(order), cells, element.corners[None])


def cubic(mesh: Mesh) -> Mesh:
    """The same cells, in the same order."""
    return subdivided(mesh, [unchanged(block.shape, cells, 3) for block, cells in mesh.cell_blocks()])


def subdivided(mesh: Mesh, families: Sequence[Children]) -> Mesh:
    """A node is known by its weights on the old corners, which all the cells round it agree on.

    Their sum with a random 64-bit number for each corner stands for them, so nothing need be sorted or oriented.
    """
    tags = np.random.default_rng(0).integers(0, 2**64, len(mesh.points), np.uint64)
    families = [each for each in families if len(each.parents)]
    olds = [next(mesh.cell_blocks(each.parents))[0] for each in families]
    places, keys, sides = [], [], []
    for each, old in zip(families, olds, strict=True):
        places.append(each.shape.of_order(1).values(each.shape.nodes) @ each.corners)
        flat = old.shape.of_order(1).values(places[-1].reshape(-1, old.shape.dimension))
        weights = np.rint(GRAIN * flat).astype(np.uint64).reshape(*places[-1].shape[:2], -1)
        keys.append((_scrambled(weights) @ tags[old.corners][:, :, None]).ravel())
        sides.append(_parent_faces(each, old.shape, weights[:, : len(each.shape.corners)] > 0).ravel())
    _, firsts, numbers = np.unique(joined(keys), return_index=True, return_inverse=True)

    points, starts = np.empty((len(firsts), 3)), np.cumsum([0, *map(len, keys)])
    for place, old, start, end in zip(places, olds, starts, starts[1:], strict=False):
        own = np.flatnonzero((firsts >= start) & (firsts < end))
        cells, nodes = np.divmod(firsts[own] - start, place.shape[1])
        table = old.shape.values(place[0])[nodes] if len(place) == 1 else old.shape.values(place[cells, nodes])
        origins = mesh.points[old.nodes[cells, 0]]
        points[own] = origins + np.einsum("pa,pai->pi", table, mesh.points[old.nodes[cells]] - origins[:, None])
    order = np.argsort(morton_codes(points), kind="stable")
    tables = np.split(np.argsort(order)[numbers], starts[1:-1])
    blocks = tuple(
        Block(each.shape, t.reshape(len(each.parents), -1)) for each, t in zip(families, tables, strict=True)
    )
    regions = _inherited(mesh.regions, joined([each.parents for each in families]))
    return replace(
        mesh, points=points[order], blocks=blocks, regions=regions, faces=_inherited(mesh.faces, joined(sides))
    )


def _scrambled(weights: Array) -> Array:
    """Zero stays zero. Halves and quarters would otherwise leave the low bits of a sum unused."""
    mixed = weights * np.uint64(0x9E3779B97F4A7C15)
    return mixed ^ (mixed >> np.uint64(31))


def _parent_faces(children: Children, parent: Shape, supports: Array) -> Array:
    """For each side of each child, the parent's face that it lies in, or −1. Corners have weight on their support."""
    bits, faces = supports @ (1 << np.arange(supports.shape[2])), np.full((len(children.parents), MOST_FACES), -1)
    for side, corners in enumerate(children.shape.face_corners):
        spanned = np.bitwise_or.reduce(bits[:, corners], axis=1)
        for old_side, old_corners in enumerate(parent.face_corners):
            if not parent.thin or min(side, FLAT_SIDES) == min(old_side, FLAT_SIDES):
                within = spanned & ~sum(1 << corner for corner in old_corners) == 0
                faces[:, side] = np.where(within, children.parents * MOST_FACES + old_side, faces[:, side])
    return faces


def _inherited(groups: Mapping[str, Array], parents: Array) -> dict[str, Array]:
    if not groups:
        return {}
    own, found = matches(joined(list(groups.values())), parents)
    ends = np.searchsorted(own, np.cumsum([len(members) for members in groups.values()]))
    return {name: np.sort(members) for name, members in zip(groups, np.split(found, ends[:-1]), strict=True)}
