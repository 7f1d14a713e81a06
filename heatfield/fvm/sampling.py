"""Interpolate φ at any point of the grid."""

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
    """Return φ at `points`, of shape (points, dimensions).

    Between the cells' centres and the outer faces, φ changes in proportion to the diffusive resistance passed.
    """
    grid = system.grid
    terms = system.boundary_terms(time)
    margins = [(1, 1) if axis in system.axes else (0, 0) for axis in range(3)]
    total = np.zeros(np.add(grid.shape, np.sum(margins, axis=1)))
    count = np.zeros_like(total)
    for axis in system.axes:
        # An edge or a corner takes the mean of the faces that meet there.
        others = [(0, 0) if i == axis else margin for i, margin in enumerate(margins)]
        along_axis = [margin if i == axis else (0, 0) for i, margin in enumerate(margins)]
        on_rim = np.pad(np.zeros(grid.shape), along_axis, constant_values=1)
        weight = np.pad(on_rim, others, mode="edge")
        total += weight * np.pad(system.with_rim(values, terms, axis), others, mode="edge")
        count += weight
    total[count == 0] = values
    indices = [_node_indices(system.medium, points, i) for i in system.axes]
    field = (total / np.maximum(count, 1)).reshape(total.shape[: grid.dimension])
    return map_coordinates(field, indices, order=1, mode="nearest")


def _node_indices(medium: Medium, points: Array, axis: int) -> Array:
    """Return each point's fractional index among the nodes along an axis.

    That is the index of the node before it, plus the share of the resistance to the next node that lies before it.
    """
    parts = medium.subgrid.parts
    nodes = medium.grid.nodes[axis]
    faces = parts.faces[axis]
    at = np.clip(points[:, axis], nodes[0], nodes[-1])
    before = _interval(nodes, at)
    start = nodes[before]
    stop = nodes[before + 1]
    line: list[Array | int] = [_interval(parts.faces[i], points[:, i])[:, None] for i in range(parts.dimension)]
    first = _interval(faces, start)
    last = _interval(faces, stop)
    layers = first[:, None] + np.arange((last - first).max(initial=0) + 1)
    clamped = np.minimum(layers, last[:, None])  # rows with fewer layers repeat their last, which must count once
    line[axis] = clamped
    diffusivity = medium.diffusivity[(*line, *[0] * (3 - parts.dimension))]
    # A layer that does not diffuse takes the whole change of φ. If no layer diffuses, the change is linear.
    resistivity = np.where(layers == clamped, 1 / np.maximum(diffusivity, 1e-200), 0.0)

    def resistance(to: Array) -> Array:
        lower = np.clip(faces[clamped], start[:, None], to[:, None])
        upper = np.clip(faces[clamped + 1], start[:, None], to[:, None])
        return np.sum(resistivity * (upper - lower), axis=1)

    return before + resistance(at) / resistance(stop)


def _interval(edges: Array, at: Array) -> Array:
    """Return the index of the interval between `edges` that holds each position, or of the nearest one."""
    return np.clip(np.searchsorted(edges, at, "right") - 1, 0, len(edges) - 2)
