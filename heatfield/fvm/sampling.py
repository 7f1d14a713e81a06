"""Read φ anywhere in the grid."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import map_coordinates

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.fvm.grid import Grid
from heatfield.fvm.system import TransportSystem


def require_inside(grid: Grid, points: Sequence[Sequence[float]] | Array) -> None:
    for point in points:
        if len(point) < grid.dimension:
            raise InputError(f"A point needs {grid.dimension} coordinates.")
        for position, faces in zip(point, grid.faces[: grid.dimension], strict=False):
            if abs(position - (faces[0] + faces[-1]) / 2) > np.ptp(faces) * (0.5 + 1e-9):
                raise InputError(f"{position:g} lies outside the grid, which runs from {faces[0]:g} to {faces[-1]:g}.")


def sample(system: TransportSystem, time: float, values: Array, points: Array) -> Array:
    """Linear between the cells' centres and the outer faces."""
    grid, terms = system.grid, system.boundary_terms(time)
    margins = [(int(axis in system.axes),) * 2 for axis in range(3)]
    total = np.zeros(np.add(grid.shape, np.sum(margins, axis=1)))
    count = np.zeros_like(total)
    for axis in system.axes:
        # An edge or a corner takes the mean of the faces that meet there.
        others = [(0, 0) if i == axis else margin for i, margin in enumerate(margins)]
        on_rim = np.pad(
            np.zeros(grid.shape), [m if i == axis else (0, 0) for i, m in enumerate(margins)], constant_values=1
        )
        weight = np.pad(on_rim, others, mode="edge")
        total += weight * np.pad(system.with_rim(values, terms, axis), others, mode="edge")
        count += weight
    total[count == 0] = values
    indices = [np.interp(points[:, i], grid.nodes[i], np.arange(len(grid.nodes[i]))) for i in system.axes]
    field = (total / np.maximum(count, 1)).reshape(total.shape[: grid.dimension])
    return map_coordinates(field, indices, order=1, mode="nearest")
