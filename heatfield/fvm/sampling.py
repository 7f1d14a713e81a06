"""Read φ anywhere in the grid."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import map_coordinates

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.fvm.grid import Grid
from heatfield.fvm.medium import Medium
from heatfield.fvm.system import TransportSystem


def require_inside(grid: Grid, points: Sequence[Sequence[float]] | Array) -> None:
    for point in points:
        if len(point) < grid.dimension:
            raise InputError(f"A point needs {grid.dimension} coordinates.")
        for position, faces in zip(point, grid.faces[: grid.dimension], strict=False):
            if abs(position - (faces[0] + faces[-1]) / 2) > np.ptp(faces) * (0.5 + 1e-9):
                raise InputError(f"{position:g} lies outside the grid, which runs from {faces[0]:g} to {faces[-1]:g}.")


def sample(system: TransportSystem, time: float, values: Array, points: Array) -> Array:
    """Between the cells' centres and the outer faces, φ falls in proportion to the resistance passed."""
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
    indices = [_node_indices(system.medium, points, i) for i in system.axes]
    field = (total / np.maximum(count, 1)).reshape(total.shape[: grid.dimension])
    return map_coordinates(field, indices, order=1, mode="nearest")


def _node_indices(medium: Medium, points: Array, axis: int) -> Array:
    """For each point, the node before it, plus the share of the resistance to the next that lies before it."""
    parts, nodes = medium.subgrid.parts, medium.grid.nodes[axis]
    faces, at = parts.faces[axis], np.clip(points[:, axis], nodes[0], nodes[-1])
    before = _interval(nodes, at)
    start, stop = nodes[before], nodes[before + 1]
    line: list[Array | int] = [_interval(parts.faces[i], points[:, i])[:, None] for i in range(parts.dimension)]
    first, last = _interval(faces, start), _interval(faces, stop)
    layers = first[:, None] + np.arange((last - first).max(initial=0) + 1)
    line[axis] = own = np.minimum(layers, last[:, None])
    diffusivity = medium.diffusivity[(*line, *[0] * (3 - parts.dimension))]
    # What does not diffuse at all takes the whole fall; where nothing does, the fall is linear.
    resistivity = (layers == own) / np.maximum(diffusivity, 1e-200)

    def resistance(to: Array) -> Array:
        lower, upper = (np.clip(faces[side], start[:, None], to[:, None]) for side in (own, own + 1))
        return np.sum(resistivity * (upper - lower), axis=1)

    return before + resistance(at) / resistance(stop)


def _interval(edges: Array, at: Array) -> Array:
    return np.clip(np.searchsorted(edges, at, "right") - 1, 0, len(edges) - 2)
