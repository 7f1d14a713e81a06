"""Assembly kernels, driven by tables of shape functions, for cells and faces of every shape.

Each thread owns the rows or the cells from `first` to `last`, and writes those alone. That needs no locks, and
sums every entry in the same order whatever the number of threads. `weights[cell, point]` holds the quadrature
weight, the Jacobian and any scalar coefficient.

The mesh is given by `points` (nodes, 3) and `cells` (cells, nodes of a cell). The shape functions N_a are tabulated at
the quadrature points of the reference cell, as `values` (points, nodes of a cell) and `gradients` (points, nodes of a
cell, 3). `flat` says that the cells have fewer than three dimensions. `starts`, `columns` and `entries` hold a matrix
in CSR form.
"""

import numpy as np
from numba import njit

from heatfield.arrays import Array
from heatfield.geometry.mapping import cofactors, gather, tangents
from heatfield.runtime.compiling import inlined, shared_out


@inlined
def _touches(nodes: Array, first: int, last: int) -> bool:
    touches = False
    for node in nodes:
        touches |= first <= node < last
    return touches


@inlined
def _scatter(nodes: Array, local: Array, first: int, last: int, starts: Array, columns: Array, entries: Array) -> None:
    """Add the rows of a local matrix that this thread owns. Each slot is located by a branchless binary search."""
    for a in range(len(nodes)):
        if first <= nodes[a] < last:
            for b in range(len(nodes)):
                slot = starts[nodes[a]]
                span = starts[nodes[a] + 1] - starts[nodes[a]]
                while span > 1:
                    half = span >> 1
                    slot += half if columns[np.uint32(slot + half)] <= nodes[b] else 0
                    span -= half
                entries[np.uint32(slot)] += local[a, b]


@inlined
def _inverse_jacobian(local: Array, reference: Array, flat: bool, tangent: Array, result: Array) -> None:
    """Set result[j, i] = ∂ξ_j/∂x_i, for a cell whose nodes lie at `local`. `tangent` is work space."""
    tangents(local, reference, tangent)
    if flat:  # the third direction is the normal, along which nothing changes
        if tangent[1, 0] == 0 and tangent[1, 1] == 0 and tangent[1, 2] == 0:  # a line, whose second direction is z
            tangent[1, 2] = 1.0
        cofactors(tangent, result)
        length = np.sqrt(result[2, 0] ** 2 + result[2, 1] ** 2 + result[2, 2] ** 2)
        for i in range(3):
            tangent[2, i] = result[2, i] / length
    scale = 1 / cofactors(tangent, result)
    for j in range(3):
        for i in range(3):
            result[j, i] *= scale


@inlined
def _spatial_gradients(reference: Array, inverse: Array, result: Array) -> None:
    """Set result[i, a] = ∂N_a/∂x_i."""
    for i in range(3):
        for a in range(len(reference)):
            result[i, a] = (
                reference[a, 0] * inverse[0, i] + reference[a, 1] * inverse[1, i] + reference[a, 2] * inverse[2, i]
            )


@shared_out
def add_tabulated(
    first: int,
    last: int,
    cells: Array,
    firsts: Array,
    places: Array,
    factors: Array,
    tables: Array,
    starts: Array,
    columns: Array,
    entries: Array,
) -> None:
    """Add local matrices of the form Σ_m factors[cell, m]·tables[a, b, m].

    It works row by row, so that no slot is searched for. `places[firsts[node] : firsts[node + 1]]` are the positions of
    a node in the flattened `cells`.
    """
    size = len(starts) - 1
    width = np.uint32(cells.shape[1])
    slots = np.empty(size, np.uint32)
    for row in range(first, last):
        if firsts[row] == firsts[row + 1]:
            continue
        for slot in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):
            slots[np.uint32(columns[slot])] = slot
        for use in range(firsts[row], firsts[row + 1]):
            cell = np.uint32(np.uint32(places[use]) // width)
            a = np.uint32(np.uint32(places[use]) % width)
            for b in range(width):
                total = 0.0
                for m in range(np.uint32(factors.shape[1])):
                    total += factors[cell, m] * tables[a, b, m]
                entries[slots[np.uint32(cells[cell, b])]] += total


@shared_out
def add_stiffness(
    first: int,
    last: int,
    points: Array,
    cells: Array,
    values: Array,
    gradients: Array,
    flat: bool,
    weights: Array,
    tensors: Array,
    advection: Array,
    starts: Array,
    columns: Array,
    entries: Array,
) -> None:
    """Add ∫ ∇N_a·(K ∇N_b + d N_b). `tensors` holds K and `advection` holds d, each once for all or at every point."""
    width = cells.shape[1]
    count = len(gradients)
    corners = np.empty((width, 3))
    local = np.empty((width, width))
    tangent = np.empty((3, 3))
    inverse = np.empty((3, 3))
    shape_gradients = np.empty((3, width))
    fluxes = np.empty((3, width))
    for cell in range(len(cells)):
        if not _touches(cells[cell], first, last):
            continue
        gather(points, cells[cell], corners)
        local.fill(0.0)
        for q in range(count):
            _inverse_jacobian(corners, gradients[q], flat, tangent, inverse)
            _spatial_gradients(gradients[q], inverse, shape_gradients)
            k = tensors[cell * count + q if len(tensors) > 1 else 0]
            velocity = advection[cell * count + q if len(advection) > 1 else 0]
            for i in range(3):
                for b in range(width):
                    along = (
                        k[i, 0] * shape_gradients[0, b]
                        + k[i, 1] * shape_gradients[1, b]
                        + k[i, 2] * shape_gradients[2, b]
                    )
                    fluxes[i, b] = weights[cell, q] * (along + velocity[i] * values[q, b])
            for a in range(width):
                for b in range(width):
                    local[a, b] += (
                        shape_gradients[0, a] * fluxes[0, b]
                        + shape_gradients[1, a] * fluxes[1, b]
                        + shape_gradients[2, a] * fluxes[2, b]
                    )
        _scatter(cells[cell], local, first, last, starts, columns, entries)


@shared_out
def metrics(first: int, last: int, points: Array, cells: Array, volumes: Array, tensor: Array, result: Array) -> None:
    """Set each straight tetrahedron's row of `result` to volume × ∇ξ_j·K∇ξ_m, for the six pairs with m ≤ j."""
    tangent = np.empty((3, 3))
    normals = np.empty((3, 3))
    for cell in range(first, last):
        for j in range(3):
            for i in range(3):
                tangent[j, i] = points[cells[cell, j + 1], i] - points[cells[cell, 0], i]
        scale = volumes[cell] / cofactors(tangent, normals) ** 2
        for j in range(3):
            for m in range(j + 1):
                metric = 0.0
                for i in range(3):
                    for n in range(3):
                        metric += normals[j, i] * tensor[i, n] * normals[m, n]
                result[cell, j * (j + 1) // 2 + m] = scale * metric


@shared_out
def field_gradients(
    first: int,
    last: int,
    points: Array,
    cells: Array,
    gradients: Array,
    flat: bool,
    is_straight: bool,
    field: Array,
    result: Array,
) -> None:
    """Set `result`, of shape (cells × points of a cell, 3), to the gradient of the nodal values `field`."""
    width = cells.shape[1]
    count = len(gradients)
    corners = np.empty((width, 3))
    tangent = np.empty((3, 3))
    inverse = np.empty((3, 3))
    local = np.empty(width)
    for cell in range(first, last):
        gather(points, cells[cell], corners)
        for a in range(width):
            local[a] = field[cells[cell, a]] - field[cells[cell, 0]]
        for q in range(count):
            if q == 0 or not is_straight:
                _inverse_jacobian(corners, gradients[q], flat, tangent, inverse)
            u = v = w = 0.0
            for a in range(width):
                u += gradients[q, a, 0] * local[a]
                v += gradients[q, a, 1] * local[a]
                w += gradients[q, a, 2] * local[a]
            for i in range(3):
                result[cell * count + q, i] = u * inverse[0, i] + v * inverse[1, i] + w * inverse[2, i]


@shared_out
def add_divergence(
    first: int,
    last: int,
    points: Array,
    cells: Array,
    gradients: Array,
    flat: bool,
    weights: Array,
    vectors: Array,
    result: Array,
) -> None:
    """Add ∫ ∇N_a·v to each node's entry of `result`."""
    width = cells.shape[1]
    count = len(gradients)
    corners = np.empty((width, 3))
    tangent = np.empty((3, 3))
    inverse = np.empty((3, 3))
    local = np.empty(width)
    for cell in range(len(cells)):
        if not _touches(cells[cell], first, last):
            continue
        gather(points, cells[cell], corners)
        local.fill(0.0)
        for q in range(count):
            _inverse_jacobian(corners, gradients[q], flat, tangent, inverse)
            v = vectors[cell * count + q]
            for j in range(3):
                along = weights[cell, q] * (inverse[j, 0] * v[0] + inverse[j, 1] * v[1] + inverse[j, 2] * v[2])
                for a in range(width):
                    local[a] += gradients[q, a, j] * along
        for a in range(width):
            if first <= cells[cell, a] < last:
                result[cells[cell, a]] += local[a]


@njit(cache=True, fastmath=True)
def add_nodal(cells: Array, local: Array, result: Array) -> None:
    """Add local vectors, of shape (cells, nodes of a cell), to the global vector `result`."""
    for cell in range(len(cells)):
        for a in range(cells.shape[1]):
            result[cells[cell, a]] += local[cell, a]


@njit(cache=True, fastmath=True)
def rotated(axes: Array, principal: Array) -> Array:
    """Return the tensors Σ_j k_j a_j a_jᵀ, with shape (points, 3, 3).

    The `axes` (points, 3, 3) and the `principal` values (3, points) may each have just one point.
    """
    tensors = np.zeros((max(len(axes), principal.shape[1]), 3, 3))
    for point in range(len(tensors)):
        frame = min(point, len(axes) - 1)
        column = min(point, principal.shape[1] - 1)
        for j in range(3):
            for i in range(3):
                for n in range(3):
                    tensors[point, i, n] += principal[j, column] * axes[frame, j, i] * axes[frame, j, n]
    return tensors
