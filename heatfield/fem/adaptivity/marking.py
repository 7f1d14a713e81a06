"""Decide how far to refine each cell, so that the errors are spread evenly and their sum falls as wanted."""

from collections.abc import Callable

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.fem.adaptivity.indicators import Indicators
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.refinement.bisection import bisected, is_simplicial
from heatfield.geometry.refinement.slicing import edges_by_axis, layers, sliced
from heatfield.geometry.refinement.uniform import refined

SMALLEST = 4e-6  # of the mesh's size. Selectors cannot tell smaller elements apart
MOST_GROWTH = {
    2: 6.0,
    3: 3.5,
}  # in cells, in one round, before conformity adds its least_depths; foresight goes no further
DEEPEST = 4  # halvings of a whole cell in one round
MOST_SLICES = 6
# Round a singular corner the error falls far more slowly than is foreseen. Cells that touch it cost next to nothing,
# so they are halved this many times as often.
AT_A_CORNER = 3
MISSED_SHARE = 0.2  # of the accuracy, that may lie between the nodes at a maximum


def cell_sizes(mesh: Mesh) -> Array:
    return joined([np.linalg.norm(np.ptp(mesh.points[block.corners], axis=1), axis=1) for block in mesh.blocks])


def stuck(mesh: Mesh, local: Indicators) -> Array:
    """Return the errors in cells that are as small as they may be."""
    if local.along is None:
        return local.errors * (cell_sizes(mesh) < 2 * SMALLEST * mesh.size)
    return local.errors * np.sum(local.along * (_widths(mesh) < 2 * SMALLEST * mesh.size), axis=1)


def finer_mesh(mesh: Mesh, local: Indicators, order: int, aim: float, reduction: float, room: float) -> Mesh:
    """Refine for errors smaller by `reduction`, in at most about `room` times the cells. `aim` is the accuracy."""
    # What is missed at a maximum falls as the square of the size.
    at_maxima = np.sqrt(np.maximum(local.missed / (MISSED_SHARE * aim), 1.0))
    if local.along is not None:
        least_slices = np.where(local.along > 0.1, at_maxima[:, None], 1.0)
        return _sliced(mesh, local.errors[:, None] * local.along, least_slices, order, reduction, room)
    if not is_simplicial(mesh):
        return refined(mesh)
    dimension = max(block.shape.dimension for block in mesh.blocks)
    rate = (order + 1) / dimension
    errors = local.errors - stuck(mesh, local)

    def depths(level: float) -> Array:
        return np.log2(np.maximum(errors / level, 1.0)) / (1 + rate)

    def is_enough(level: float) -> bool:
        counts = 2 ** np.rint(depths(level)).clip(max=DEEPEST)
        is_too_many = counts.mean() > min(MOST_GROWTH[dimension], room)
        return bool(is_too_many or reduction * errors @ counts**-rate < errors.sum())

    wanted = depths(_level(errors, is_enough))
    for_maxima = _at_nodes(mesh, np.ceil(dimension * np.log2(at_maxima)), np.maximum, 0.0)
    at_nodes = np.maximum(_at_corners(mesh, wanted), for_maxima)
    return bisected(mesh, np.rint(wanted).clip(max=DEEPEST), at_nodes, SMALLEST * mesh.size)


def _level(errors: Array, is_enough: Callable[[float], bool]) -> float:
    """Return the highest error per new cell that is enough."""
    if not errors.any():
        return 1.0
    low, high = 1e-12 * errors.max(), errors.max()
    for _ in range(14):
        middle = float(np.sqrt(low * high))
        if is_enough(middle):
            low = middle
        else:
            high = middle
    return float(low)


def _at_nodes(mesh: Mesh, by_cell: Array, choose: np.ufunc, start: float) -> Array:
    by_node = np.full(len(mesh.points), start)
    for block, cells in mesh.cell_blocks():
        choose.at(by_node, block.corners.ravel(), np.repeat(by_cell[cells], block.corners.shape[1]))
    return by_node


def _at_corners(mesh: Mesh, depths: Array) -> Array:
    """Return the depths at nodes whose cells all want more than those of the nodes around."""
    least_depths = np.nan_to_num(_at_nodes(mesh, depths, np.minimum, np.inf), posinf=0.0)
    by_corner = [least_depths[block.corners] for block in mesh.blocks]
    others = joined([(each.sum(axis=1) - each.max(axis=1)) / (each.shape[1] - 1) for each in by_corner])
    around = _at_nodes(mesh, others, np.add, 0.0) / np.maximum(_at_nodes(mesh, np.ones(len(depths)), np.add, 0.0), 1)
    return np.where(least_depths > around + 1, np.rint(AT_A_CORNER * least_depths), 0.0)


def _widths(mesh: Mesh) -> Array:
    return np.linalg.norm(np.diff(mesh.points[edges_by_axis(mesh)], axis=3)[:, :, :, 0], axis=3).max(axis=2)


def _sliced(mesh: Mesh, by_axis: Array, at_maxima: Array, order: int, reduction: float, room: float) -> Mesh:
    of_cells = layers(mesh)
    rate = order + 1
    most = np.full(of_cells.max() + 1, float(MOST_SLICES))
    least = np.ones(of_cells.max() + 1)
    np.minimum.at(most, of_cells, np.maximum(_widths(mesh) // (SMALLEST * mesh.size), 1))
    np.maximum.at(least, of_cells, np.ceil(at_maxima))
    errors = np.bincount(of_cells.ravel(), by_axis.ravel()) * (most > 1)

    def counts(level: float) -> Array:
        return np.minimum(np.maximum(np.rint((errors / level) ** (1 / (1 + rate))), least), most)

    def is_enough(level: float) -> bool:
        growth = counts(level)[of_cells].prod(axis=1).mean()
        return bool(growth > min(MOST_GROWTH[2], room) or reduction * errors @ counts(level) ** -rate < errors.sum())

    return sliced(mesh, counts(_level(errors, is_enough))[of_cells].astype(int))
