"""Find the cell that holds a point, and interpolate there."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.sparse import coo_array, csr_array, vstack
from scipy.spatial import KDTree

from heatfield.arrays import Array, joined
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.shapes import Shape

REACH = 0.06  # how far outside a cell, in units of its size, a point is still looked at
TIE_BREAK = 1e-9  # the weight of the distance to a shell's mid-surface, among cells that are equally near
FACE_CONTINUATION = 0.5  # in reference coordinates
MOST_ITERATIONS = 20
SETTLED = 1e-11  # a change of the reference coordinates, after which Newton's method has only round-off left


@dataclass(frozen=True)
class Located:
    """The nearest cell to each of some points.

    Attributes:
        cells: (points,) The nearest cell, or −1 if none is near.
        distances: (points,) The distance to that cell.
        sizes: (points,) The size of that cell.
        weights: (points, nodes) The matrix that interpolates nodal values at the cell's nearest point.
    """

    cells: Array
    distances: Array
    sizes: Array
    weights: csr_array


@dataclass(frozen=True)
class _Candidates:
    """Pairs of a point and a cell near it, with one row for each pair. A point takes the cell of the lowest rank.

    `nodes` and `shape_values` have the shape (pairs, nodes of a cell), and the other arrays (pairs,).
    """

    points: Array
    cells: Array
    ranks: Array
    distances: Array
    sizes: Array
    nodes: Array
    shape_values: Array


def locate(mesh: Mesh, points: Array, cells: Array | None = None) -> Located:
    """Find the nearest cell to each of the `points` (points, 3), among `cells` or else in the whole mesh."""
    tree = KDTree(points)
    by_block = [_candidates(mesh, block, numbers, tree) for block, numbers in mesh.cell_blocks(cells)]
    lowest_ranks = np.full(len(points), np.inf)
    for candidates in by_block:
        np.minimum.at(lowest_ranks, candidates.points, candidates.ranks)
    nearest_cells = np.full(len(points), -1)
    distances = np.full(len(points), np.inf)
    sizes = np.ones(len(points))
    rows = []
    columns = []
    entries = []
    for candidates in by_block:
        is_lowest = candidates.ranks == lowest_ranks[candidates.points]
        best = np.flatnonzero(is_lowest & (nearest_cells[candidates.points] < 0))
        best = best[np.unique(candidates.points[best], return_index=True)[1]]
        located = candidates.points[best]
        nearest_cells[located] = candidates.cells[best]
        sizes[located] = candidates.sizes[best]
        distances[located] = candidates.distances[best]
        rows.append(np.repeat(located, candidates.nodes.shape[1]))
        columns.append(candidates.nodes[best].ravel())
        entries.append(candidates.shape_values[best].ravel())
    weights = coo_array((joined(entries, float), (joined(rows), joined(columns))), (len(points), len(mesh.points)))
    return Located(nearest_cells, distances, sizes, csr_array(weights))


def _candidates(mesh: Mesh, block: Block, numbers: Array, tree: KDTree) -> _Candidates:
    """Pair each cell of a block with the points of the tree that lie in its padded bounding box."""
    low = mesh.points[block.nodes[:, 0]]
    high = low
    for column in block.nodes.T[1:]:
        low = np.minimum(low, mesh.points[column])
        high = np.maximum(high, mesh.points[column])
    size = np.linalg.norm(high - low, axis=1)
    half_thickness = mesh.thickness[numbers] / 2 if mesh.thickness is not None else np.zeros(len(block))
    margin = (REACH * size + half_thickness)[:, None]
    low = low - margin
    high = high + margin
    near = np.flatnonzero(np.all((high >= tree.mins) & (low <= tree.maxes), axis=1))
    points_by_cell = tree.query_ball_point((low + high)[near] / 2, (high - low)[near].max(axis=1) / 2, p=np.inf)
    cell = np.repeat(near, [len(inside) for inside in points_by_cell]).astype(np.int64)
    point_indices = np.array([point for inside in points_by_cell for point in inside], np.int64)
    boxed = np.all((tree.data[point_indices] >= low[cell]) & (tree.data[point_indices] <= high[cell]), axis=1)
    cell = cell[boxed]
    point_indices = point_indices[boxed]
    local = (mesh.points[block.nodes[cell]] - tree.data[point_indices][:, None])[:, :, : mesh.dimension]
    values = block.shape.values(reference_position(block.shape, local))
    to_middle = np.linalg.norm(np.einsum("pa,pai->pi", values, local), axis=1)
    distance = np.maximum(to_middle - half_thickness[cell], 0.0)
    # A point may be within half the thickness of several cells of a shell. The one whose middle is nearest holds it.
    rank = distance + TIE_BREAK * to_middle
    return _Candidates(point_indices, numbers[cell], rank, distance, size[cell], block.nodes[cell], values)


def reference_position(shape: Shape, local: Array) -> Array:
    """Return the reference coordinates (elements, dimension) of each element's point that is nearest to the origin.

    `local` (elements, nodes, axes) holds the coordinates of the nodes. The point stays inside a cell, but for a face
    it may lie on the face's continuation.
    """
    if not shape.dimension:
        return np.empty((len(local), 0))
    padding = (0, 3 - shape.dimension)
    powers = np.pad(shape.powers, ((0, 0), padding))
    poles = powers[:, :2].min(axis=1) if shape.family == "pyramid" else np.zeros(len(powers), np.int64)
    centre = np.pad(shape.corners.mean(axis=0), padding)
    is_face = shape.dimension < local.shape[2] and not shape.thin
    polynomials = np.ascontiguousarray(shape.coefficients @ local)
    margin = FACE_CONTINUATION if is_face else 0.0
    summed = 0 if is_face else shape.simplex_axes
    return _gauss_newton(powers, poles, polynomials, centre, margin, summed)[:, : shape.dimension]


@njit(cache=True, error_model="numpy")
def _gauss_newton(powers: Array, poles: Array, polynomials: Array, centre: Array, margin: float, summed: int) -> Array:
    """Minimise |x(u, v, w)| for each element by a projected Gauss–Newton iteration, and return (elements, 3).

    The map is x = Σ polynomials[m] u^i v^j w^k / (1 − w)^poles[m], with (i, j, k) = powers[m].

    The point stays within `margin` of the unit cube, with its first `summed` coordinates adding up to 1 at most.
    """
    count, monomials, axes = polynomials.shape
    is_pyramid = poles.max() > 0
    positions = np.empty((count, 3))
    for point in range(count):
        u, v, w = centre[0], centre[1], centre[2]
        for _ in range(MOST_ITERATIONS):
            depth = max(1 - w, 1e-12)  # a pyramid has no derivatives at its apex
            # The normal equations hold the products of the three tangents with each other and with the residual x.
            uu = uv = uw = vv = vw = ww = gradient_u = gradient_v = gradient_w = 0.0
            for axis in range(axes):
                residual = along_u = along_v = along_w = 0.0
                for monomial in range(monomials):
                    coefficient = polynomials[point, monomial, axis] / _power(depth, poles[monomial])
                    i, j, k = powers[monomial, 0], powers[monomial, 1], powers[monomial, 2]
                    of_u, of_v, of_w = _power(u, i), _power(v, j), _power(w, k)
                    residual += coefficient * of_u * of_v * of_w
                    along_u += coefficient * i * _power(u, i - 1) * of_v * of_w
                    along_v += coefficient * j * _power(v, j - 1) * of_u * of_w
                    along_w += coefficient * of_u * of_v * (k * _power(w, k - 1) + poles[monomial] * of_w / depth)
                uu += along_u * along_u
                uv += along_u * along_v
                uw += along_u * along_w
                vv += along_v * along_v
                vw += along_v * along_w
                ww += along_w * along_w
                gradient_u += residual * along_u
                gradient_v += residual * along_v
                gradient_w += residual * along_w
            # Lines and faces lack tangents. The rest is Cramer's rule.
            vv = vv if vv else 1.0
            ww = ww if ww else 1.0
            minor_uu = vv * ww - vw * vw
            minor_uv = uw * vw - uv * ww
            minor_uw = uv * vw - uw * vv
            minor_vv = uu * ww - uw * uw
            minor_vw = uv * uw - uu * vw
            minor_ww = uu * vv - uv * uv
            determinant = uu * minor_uu + uv * minor_uv + uw * minor_uw
            if determinant == 0:
                break
            step_u = (minor_uu * gradient_u + minor_uv * gradient_v + minor_uw * gradient_w) / determinant
            step_v = (minor_uv * gradient_u + minor_vv * gradient_v + minor_vw * gradient_w) / determinant
            step_w = (minor_uw * gradient_u + minor_vw * gradient_v + minor_ww * gradient_w) / determinant
            next_u = _clamp(u - step_u, margin)
            next_v = _clamp(v - step_v, margin)
            next_w = _clamp(w - step_w, margin)
            if is_pyramid and not margin:
                next_u = min(next_u, 1 - next_w)
                next_v = min(next_v, 1 - next_w)
            elif summed:
                total = max(next_u + next_v + (next_w if summed == 3 else 0.0), 1.0)
                next_u /= total
                next_v /= total
                if summed == 3:
                    next_w /= total
            change = max(abs(next_u - u), abs(next_v - v), abs(next_w - w))
            u, v, w = next_u, next_v, next_w
            if change <= SETTLED:
                break
        positions[point, 0], positions[point, 1], positions[point, 2] = u, v, w
    return positions


@njit(cache=True)
def _power(base: float, exponent: int) -> float:
    result = 1.0
    for _ in range(exponent):
        result *= base
    return result


@njit(cache=True)
def _clamp(coordinate: float, margin: float) -> float:
    return min(max(coordinate, -margin), 1 + margin)


def locate_in_whole(mesh: Mesh, points: Array) -> Located:
    """Like `locate`, for points anywhere in the whole body of which the mesh may be a symmetric piece."""
    if not mesh.symmetry:
        return locate(mesh, points)
    by_region = []
    for name, transforms in mesh.symmetry.items():
        images = np.einsum("kji,pj->kpi", transforms, points).reshape(-1, 3)
        by_region.append(locate(mesh, images, mesh.regions[name]))
    distances = joined([located.distances for located in by_region])
    best = distances.reshape(-1, len(points)).argmin(axis=0) * len(points) + np.arange(len(points))
    weights = csr_array(vstack([located.weights for located in by_region]))
    cells = joined([located.cells for located in by_region])
    sizes = joined([located.sizes for located in by_region])
    return Located(cells[best], distances[best], sizes[best], weights[best])
