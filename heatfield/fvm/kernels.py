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
    """The CSR entries, columns and row starts of the matrix."""
    nx, ny, nz = shape
    starts = np.empty(nx * ny * nz + 1, np.int32)
    starts[0] = row = 0
    for i in range(nx):
        for j in range(ny):
            for k in range(nz):
                starts[row + 1] = (
                    starts[row] + 1 + (i > 0) + (i < nx - 1) + (j > 0) + (j < ny - 1) + (k > 0) + (k < nz - 1)
                )
                row += 1
    entries, columns = np.empty(starts[-1]), np.empty(starts[-1], np.int32)
    strides, counts = (ny * nz, nz, 1), (nx, ny, nz)
    for line in prange(nx * ny):
        i, j = divmod(int(np.int64(line)), ny)
        for k in range(nz):
            cell, index = (i * ny + j) * nz + k, (i, j, np.int64(k))
            slot, diagonal = starts[cell], 0.0
            for axis in range(3):
                if index[axis] > 0:
                    entries[slot], columns[slot] = -forward[axis][i, j, k], cell - strides[axis]
                    diagonal += backward[axis][i, j, k]
                    slot += 1
            middle = slot
            for axis in range(2, -1, -1):
                if index[axis] < counts[axis] - 1:
                    slot += 1
                    face = (i + (axis == 0), j + (axis == 1), k + (axis == 2))
                    entries[slot], columns[slot] = -backward[axis][face], cell + strides[axis]
                    diagonal += forward[axis][face]
            entries[middle], columns[middle] = diagonal, cell
    return entries, columns, starts


@njit(cache=True, parallel=True)
def upwind_gradients(values: Array, nodes: Array, flows: Array) -> tuple[Array, Array]:
    """The gradients upstream and downstream of the cell that feeds each inner face.

    Arrays are (before, along the axis, after). `values` and `nodes` include the two boundary faces.
    """
    before, count, after = flows.shape
    upstream, downstream = np.empty(flows.shape), np.empty(flows.shape)
    for line in prange(before * count):
        a, face = np.int64(line) // count, np.int64(line) % count
        for b in range(after):
            far = face if flows[a, face, b] >= 0 else face + 2
            upstream[a, face, b] = (values[a, far + 1, b] - values[a, far, b]) / (nodes[far + 1] - nodes[far])
            downstream[a, face, b] = (values[a, face + 2, b] - values[a, face + 1, b]) / (
                nodes[face + 2] - nodes[face + 1]
            )
    return upstream, downstream
