"""The two loops over cells, the same for every dimension.

The flux along an axis through an inner face is forward·φ_before − backward·φ_after. `forward` and `backward`
hold those coefficients for the faces of each of the three axes.
"""

import numpy as np
from numba import njit, prange

from heatfield.arrays import Array

Faces = tuple[Array, Array, Array]


@njit(cache=True, parallel=True)
def stencil(forward: Faces, backward: Faces, shape: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """Return the CSR entries, columns and row starts of the seven-point matrix, with each row's columns in order."""
    nx, ny, nz = shape
    starts = np.empty(nx * ny * nz + 1, np.int32)
    starts[0] = row = 0
    for i in range(nx):
        for j in range(ny):
            for k in range(nz):
                # A cell has two neighbours along each axis, or fewer at the grid's ends.
                neighbours = min(i, 1) + min(j, 1) + min(k, 1)
                neighbours += min(nx - 1 - i, 1) + min(ny - 1 - j, 1) + min(nz - 1 - k, 1)
                starts[row + 1] = starts[row] + 1 + neighbours
                row += 1
    entries = np.empty(starts[-1])
    columns = np.empty(starts[-1], np.int32)
    strides = (ny * nz, nz, 1)
    counts = (nx, ny, nz)
    for line in prange(nx * ny):
        i, j = divmod(int(np.int64(line)), ny)
        for k in range(nz):
            cell = (i * ny + j) * nz + k
            index = (i, j, np.int64(k))
            slot = starts[cell]
            diagonal = 0.0
            for axis in range(3):
                if index[axis] > 0:
                    entries[slot] = -forward[axis][i, j, k]
                    columns[slot] = cell - strides[axis]
                    diagonal += backward[axis][i, j, k]
                    slot += 1
            diagonal_slot = slot
            for axis in range(2, -1, -1):
                if index[axis] < counts[axis] - 1:
                    slot += 1
                    face = (i + (axis == 0), j + (axis == 1), k + (axis == 2))  # one further along the axis
                    entries[slot] = -backward[axis][face]
                    columns[slot] = cell + strides[axis]
                    diagonal += forward[axis][face]
            entries[diagonal_slot] = diagonal
            columns[diagonal_slot] = cell
    return entries, columns, starts


@njit(cache=True, parallel=True)
def upwind_gradients(values: Array, nodes: Array, flows: Array) -> tuple[Array, Array]:
    """Return the gradients upstream and downstream of the cell that feeds each inner face.

    `values` and `flows` have the shape (axes before, this axis, axes after). `values` and the positions `nodes` include
    the two boundary faces.
    """
    before, count, after = flows.shape
    upstream = np.empty(flows.shape)
    downstream = np.empty(flows.shape)
    for line in prange(before * count):
        a = np.int64(line) // count
        face = np.int64(line) % count
        for b in range(after):
            far = face if flows[a, face, b] >= 0 else face + 2
            upstream[a, face, b] = (values[a, far + 1, b] - values[a, far, b]) / (nodes[far + 1] - nodes[far])
            spacing = nodes[face + 2] - nodes[face + 1]
            downstream[a, face, b] = (values[a, face + 2, b] - values[a, face + 1, b]) / spacing
    return upstream, downstream
