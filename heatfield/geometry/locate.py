"""Find the cell that holds a point, and interpolate there."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack
from scipy.spatial import KDTree

from heatfield.arrays import Array, joined
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.shapes import Shape

REACH = 0.06  # how far outside a cell, in units of its size, a point is still looked at
TIE_BREAK = 1e-9


@dataclass(frozen=True)
class Located:
    """For each point: the nearest cell (−1 if none is near), the distance to it, and that cell's size.

    `weights @ nodal values` interpolates, at the cell's nearest point.
    """

    cells: Array
    distances: Array
    sizes: Array
    weights: csr_array


def locate(mesh: Mesh, points: Array, cells: Array | None = None) -> Located:
    tree = KDTree(points)
    pairs = [_candidates(mesh, block, numbers, tree) for block, numbers in mesh.cell_blocks(cells)]
    least, nearest = np.full((2, len(points)), np.inf)
    for which, _, rank, *_ in pairs:
        np.minimum.at(least, which, rank)
    found, sizes = np.full(len(points), -1), np.ones(len(points))
    rows, columns, entries = [], [], []
    for which, cell, rank, distance, size, nodes, values in pairs:
        best = np.flatnonzero((rank == least[which]) & (found[which] < 0))
        best = best[np.unique(which[best], return_index=True)[1]]
        found[which[best]], sizes[which[best]], nearest[which[best]] = cell[best], size[best], distance[best]
        rows.append(np.repeat(which[best], nodes.shape[1]))
        columns.append(nodes[best].ravel())
        entries.append(values[best].ravel())
    weights = coo_array((joined(entries, float), (joined(rows), joined(columns))), (len(points), len(mesh.points)))
    return Located(found, nearest, sizes, csr_array(weights))


def _candidates(mesh: Mesh, block: Block, numbers: Array, tree: KDTree) -> tuple[Array, ...]:
    """Pairs of a point and a cell near it: point, cell, rank, distance, cell size, cell nodes, shape functions."""
    low = high = mesh.points[block.nodes[:, 0]]
    for column in block.nodes.T[1:]:
        low, high = np.minimum(low, mesh.points[column]), np.maximum(high, mesh.points[column])
    size = np.linalg.norm(high - low, axis=1)
    half = mesh.thickness[numbers] / 2 if mesh.thickness is not None else np.zeros(len(block))
    margin = (REACH * size + half)[:, None]
    low, high = low - margin, high + margin
    near = np.flatnonzero(np.all((high >= tree.mins) & (low <= tree.maxes), axis=1))
    lists = tree.query_ball_point((low + high)[near] / 2, (high - low)[near].max(axis=1) / 2, p=np.inf)
    cell = np.repeat(near, [len(found) for found in lists]).astype(np.int64)
    which = np.array([point for found in lists for point in found], np.int64)
    boxed = np.all((tree.data[which] >= low[cell]) & (tree.data[which] <= high[cell]), axis=1)
    cell, which = cell[boxed], which[boxed]
    local = (mesh.points[block.nodes[cell]] - tree.data[which][:, None])[:, :, : mesh.dimension]
    values = block.shape.values(reference_position(block.shape, local))
    to_middle = np.linalg.norm(np.einsum("pa,pai->pi", values, local), axis=1)
    distance = np.maximum(to_middle - half[cell], 0.0)
    # A point may be within half the thickness of several cells of a shell. The one whose middle is nearest holds it.
    rank = distance + TIE_BREAK * to_middle
    return which, numbers[cell], rank, distance, size[cell], block.nodes[cell], values


def reference_position(shape: Shape, local: Array) -> Array:
    """Newton's method for the reference point that maps to the origin of `local`, kept inside a cell.

    On a face it is Gauss and Newton's, for the nearest point of the face or of its continuation.
    """
    centre, is_face = shape.corners.mean(axis=0), shape.dimension < local.shape[2]
    at = np.tile(centre, (len(local), 1))
    active, sizes = np.arange(len(local)), np.abs(local).max(axis=(1, 2))
    for step in range(20):
        where = at[active] if step else centre[None]
        miss = (shape.values(where)[:, None] @ local[active])[:, 0]
        astray = np.abs(miss).max(axis=1) > 1e-14 * sizes[active]
        if not len(active := active[astray]):
            break
        where, miss = where[astray] if step else where, miss[astray, :, None]
        # Derivatives are taken just inside, because a pyramid has none at its apex.
        gradients = shape.gradients(where + 1e-9 * (centre - where))[:, :, : shape.dimension]
        tangents = local[active].swapaxes(1, 2) @ gradients
        if is_face:
            tangents, miss = tangents.swapaxes(1, 2) @ tangents, tangents.swapaxes(1, 2) @ miss
        tangents[np.linalg.det(tangents) == 0] = np.eye(shape.dimension)
        moved = at[active] - np.linalg.solve(tangents, miss)[:, :, 0]
        moved = np.clip(moved, -0.5, 1.5) if is_face and not shape.thin else shape.clamp(moved)
        restless = np.abs(moved - at[active]).max(axis=1) > (1e-10 if is_face else 1e-13)
        at[active] = moved
        if not len(active := active[restless]):
            break
    return at


def locate_in_whole(mesh: Mesh, points: Array) -> Located:
    """Like `locate`, for points anywhere in the whole body of which the mesh may be a symmetric piece."""
    if not mesh.symmetry:
        return locate(mesh, points)
    tries = []
    for name, transforms in mesh.symmetry.items():
        images = np.einsum("kji,pj->kpi", transforms, points).reshape(-1, 3)
        tries.append(locate(mesh, images, mesh.regions[name]))
    distances = joined([found.distances for found in tries])
    best = distances.reshape(-1, len(points)).argmin(axis=0) * len(points) + np.arange(len(points))
    weights = csr_array(vstack([found.weights for found in tries]))
    cells, sizes = joined([found.cells for found in tries]), joined([found.sizes for found in tries])
    return Located(cells[best], distances[best], sizes[best], weights[best])
