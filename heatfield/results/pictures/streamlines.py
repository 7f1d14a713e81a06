"""Pictures of a flow: a plane of its cells in colour, with the streamlines of the velocity in that plane."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.results.fields import Scene, cell_array
from heatfield.results.pictures.plots import escape_math, new_figure
from heatfield.results.pictures.rendering import colouring_of, length_unit

SAMPLES = 700  # points along each side of the uniform grid on which streamlines are traced
MAX_SLENDERNESS = 5  # a plane whose length is more than this many widths is stretched
MIN_SPEED = 2e-3  # relative to the largest speed; slower fluid gets no streamlines


@dataclass(frozen=True)
class _Plane:
    """The layer of cells that has the number `index` along the axis `normal`."""

    normal: int
    index: int

    def of(self, values: Array) -> Array:
        return np.take(values, self.index, self.normal)

    @property
    def axes(self) -> list[int]:
        return [axis for axis in range(3) if axis != self.normal]


def flow_drawings(frame: Any, scene: Scene, moment: str) -> dict[str, Callable[[], Any]]:
    first, *others = _planes(frame)
    draw = functools.partial(_figure, frame, scene, moment)
    chosen: dict[str, Callable[[], Any]] = {"temperature": lambda: draw(first, "temperature")}
    if others:
        chosen["section"] = lambda: draw(others[0], "temperature")
    return chosen | {name: functools.partial(draw, first, name) for name in ("velocity", "pressure")}


def _planes(frame: Any) -> list[_Plane]:
    """Return, for each axis, the plane normal to it that shows most of the motion and the heat. The best is first."""
    if frame.dimensions[2] == 1:
        return [_Plane(2, 0)]
    velocity = cell_array(frame, "velocity")
    temperature = cell_array(frame, "temperature")
    widths = [np.diff(faces) for faces in (frame.x, frame.y, frame.z)]
    scored = []
    for normal in range(3):
        axes = _Plane(normal, 0).axes
        area_shares = np.outer(*(widths[axis] / widths[axis].sum() for axis in axes))
        # The first index of these two arrays counts the planes.
        speeds = np.moveaxis(np.linalg.norm(velocity[..., axes], axis=3), normal, 0)
        temperatures = np.moveaxis(temperature, normal, 0)
        mean_speeds = np.sum(speeds * area_shares, axis=(1, 2))
        mean_temperatures = np.sum(temperatures * area_shares, axis=(1, 2), keepdims=True)
        mean_deviations = np.sum(np.abs(temperatures - mean_temperatures) * area_shares, axis=(1, 2))
        scores = (mean_speeds + 1e-30) * (mean_deviations + 1e-6 * np.ptp(temperature) + 1e-30)
        scored.append((scores.max(), _Plane(normal, int(scores.argmax()))))
    return [plane for _, plane in sorted(scored, key=lambda pair: -pair[0])]


def _figure(frame: Any, scene: Scene, moment: str, plane: _Plane, name: str) -> Any:
    face_positions = (frame.x, frame.y, frame.z)
    axis_names = "rzy" if scene.axisymmetric else "xyz"
    unit, metres = length_unit(frame.length)
    edges = [face_positions[axis] / metres for axis in plane.axes]
    regions = plane.of(cell_array(frame, "region"))
    values = plane.of(cell_array(frame, name))
    if name == "velocity":
        values = np.linalg.norm(values, axis=2)
    # Region 0 is the fluid. The solids have only a temperature.
    values = np.ma.masked_where((regions > 0) & (name != "temperature"), values)
    shown = values.compressed() if values.count() else np.zeros(1)
    colouring = colouring_of(name, shown, scene.label)

    true_aspect = np.ptp(edges[1]) / np.ptp(edges[0])
    aspect = float(np.clip(true_aspect, 1 / MAX_SLENDERNESS, MAX_SLENDERNESS * 0.6))
    width = float(np.clip(6.0 / aspect + 2.2, 5.5, 9.5))
    height = float(np.clip(7.2 * aspect, 1.5, 6.5)) + 1.2
    figure = new_figure(width, height)
    axes = figure.subplots()
    x_label, y_label = (f"{axis_names[axis]} ({unit})" for axis in plane.axes)
    axes.set(facecolor="#ced4da", xlabel=x_label, ylabel=y_label)
    axes.pcolormesh(*edges, values.T, cmap=colouring.colour_map, vmin=colouring.limits[0], vmax=colouring.limits[1])
    _add_streamlines(axes, edges, plane.of(cell_array(frame, "velocity"))[..., plane.axes], regions, aspect)
    _add_outlines(axes, edges, regions)
    axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]], box_aspect=aspect)

    title = f"{colouring.label.partition(' (')[0]} and streamlines"
    if frame.dimensions[2] > 1:
        level = face_positions[plane.normal][plane.index : plane.index + 2].mean()
        title += f" at {axis_names[plane.normal]} = {level / metres:.3g} {unit}"
    title += f", {moment}"
    if not np.isclose(aspect, true_aspect):
        title += " (not to scale)"
    figure.suptitle(escape_math(title), x=0.02, ha="left", size=11, wrap=True)
    colouring.add_bar(figure, axes)
    return figure


def _add_streamlines(axes: Any, edges: list[Array], velocity: Array, regions: Array, aspect: float) -> None:
    """Draw the streamlines of `velocity`, (nx, ny, 2). It is resampled, because matplotlib needs a uniform grid."""
    from scipy.ndimage import map_coordinates

    samples = []
    fractional_indices = []
    containing_cells = []
    for faces in edges:
        positions = np.linspace(faces[0], faces[-1], SAMPLES)
        centres = (faces[1:] + faces[:-1]) / 2
        samples.append(positions)
        fractional_indices.append(np.interp(positions, centres, range(len(centres))))
        containing_cells.append(np.searchsorted(faces[1:-1], positions))
    coordinates = np.meshgrid(*fractional_indices)
    u, v = (map_coordinates(velocity[..., axis], coordinates, order=1) for axis in range(2))
    speeds = np.hypot(u, v)
    if speeds.max() > 1e-9:
        is_solid = regions[tuple(np.meshgrid(*containing_cells))] > 0
        is_hidden = is_solid | (speeds < MIN_SPEED * speeds.max())
        density = (1.2 / max(aspect, 1) ** 0.7, 1.2 * min(aspect, 1) ** 0.6)
        style = {"color": "white", "linewidth": 0.3 + np.sqrt(speeds / speeds.max()), "arrowsize": 0.7}
        axes.streamplot(*samples, np.ma.masked_where(is_hidden, u), v, density=density, **style)


def _add_outlines(axes: Any, edges: list[Array], regions: Array) -> None:
    x, y = edges
    i, j = np.nonzero(np.diff(regions, axis=0))
    axes.vlines(x[i + 1], y[j], y[j + 1], color="#212529", linewidth=0.8)
    i, j = np.nonzero(np.diff(regions, axis=1))
    axes.hlines(y[j + 1], x[i], x[i + 1], color="#212529", linewidth=0.8)
