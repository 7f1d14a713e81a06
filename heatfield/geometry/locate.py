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
TIE_BREAK = 1e-9
FACE_CONTINUATION = 0.5  # in reference coordinates
MOST_ITERATIONS = 20
SETTLED = 1e-11  # a change of the reference coordinates, after which Newton's method has only round-off left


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
    """For each element with the (n, nodes, axes) coordinates `local`, the reference point nearest to the origin.

    It stays inside a cell. On a face it may be on the face's continuation.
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
    """For each map x(u, v, w) = Σ polynomials[m] u^i v^j w^k / (1 − w)^poles[m], with (i, j, k) = powers[m].

    The point stays within `margin` of the unit cube, with its first `summed` coordinates adding up to 1 at most.
    """
    count, monomials, axes = polynomials.shape
    is_pyramid = poles.max() > 0
    found = np.empty((count, 3))
    for point in range(count):
        u, v, w = centre[0], centre[1], centre[2]
        for _ in range(MOST_ITERATIONS):
            depth = max(1 - w, 1e-12)  # a pyramid has no derivatives at its apex
            # The normal equations: the products of the three tangents with each other, and with the miss.
            uu = uv = uw = vv = vw = ww = miss_u = miss_v = miss_w = 0.0
            for axis in range(axes):
                miss = along_u = along_v = along_w = 0.0
                for monomial in range(monomials):
                    coefficient = polynomials[point, monomial, axis] / _power(depth, poles[monomial])
                    i, j, k = powers[monomial, 0], powers[monomial, 1], powers[monomial, 2]
                    of_u, of_v, of_w = _power(u, i), _power(v, j), _power(w, k)
                    miss += coefficient * of_u * of_v * of_w
                    along_u += coefficient * i * _power(u, i - 1) * of_v * of_w
                    along_v += coefficient * j * _power(v, j - 1) * of_u * of_w
                    along_w += coefficient * of_u * of_v * (k * _power(w, k - 1) + poles[monomial] * of_w / depth)
                uu += along_u * along_u
                uv += along_u * along_v
                uw += along_u * along_w
                vv += along_v * along_v
                vw += along_v * along_w
                ww += along_w * along_w
                miss_u += miss * along_u
                miss_v += miss * along_v
                miss_w += miss * along_w
            # Lines and faces lack tangents. The rest is Cramer's rule.
            vv = vv if vv else 1.0
            ww = ww if ww else 1.0
            minor_uu, minor_uv, minor_uw = vv * ww - vw * vw, uw * vw - uv * ww, uv * vw - uw * vv
            minor_vv, minor_vw, minor_ww = uu * ww - uw * uw, uv * uw - uu * vw, uu * vv - uv * uv
            determinant = uu * minor_uu + uv * minor_uv + uw * minor_uw
            if determinant == 0:
                break
            next_u = _clamp(u - (minor_uu * miss_u + minor_uv * miss_v + minor_uw * miss_w) / determinant, margin)
            next_v = _clamp(v - (minor_uv * miss_u + minor_vv * miss_v + minor_vw * miss_w) / determinant, margin)
            next_w = _clamp(w - (minor_uw * miss_u + minor_vw * miss_v + minor_ww * miss_w) / determinant, margin)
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
        found[point, 0], found[point, 1], found[point, 2] = u, v, w
    return found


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
    tries = []
    for name, transforms in mesh.symmetry.items():
        images = np.einsum("kji,pj->kpi", transforms, points).reshape(-1, 3)
        tries.append(locate(mesh, images, mesh.regions[name]))
    distances = joined([found.distances for found in tries])
    best = distances.reshape(-1, len(points)).argmin(axis=0) * len(points) + np.arange(len(points))
    weights = csr_array(vstack([found.weights for found in tries]))
    cells, sizes = joined([found.cells for found in tries]), joined([found.sizes for found in tries])
    return Located(cells[best], distances[best], sizes[best], weights[best])
