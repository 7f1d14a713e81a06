"""Pictures of a flow: a plane of its cells in colour, with the streamlines of the velocity in that plane."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.results.fields import Scene, cell_array
from heatfield.results.pictures.plots import new_figure, plain
from heatfield.results.pictures.rendering import Colouring, colouring_of, length_unit

SAMPLES = 700  # each way, of the even grid that streamlines are traced on
SLENDEREST = 5  # a plane that is longer than this, for its width, is stretched
SLOWEST = 2e-3  # of the largest speed: slower fluid gets no lines


@dataclass(frozen=True)
class _Plane:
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
    found: dict[str, Callable[[], Any]] = {"temperature": lambda: draw(first, "temperature")}
    if others:
        found["section"] = lambda: draw(others[0], "temperature")
    return found | {name: functools.partial(draw, first, name) for name in ("velocity", "pressure")}


def _planes(frame: Any) -> list[_Plane]:
    """Square to each axis, the one that shows most of the motion and of the heat. The best comes first."""
    if frame.dimensions[2] == 1:
        return [_Plane(2, 0)]
    velocity, temperature, scored = cell_array(frame, "velocity"), cell_array(frame, "temperature"), []
    widths = [np.diff(faces) for faces in (frame.x, frame.y, frame.z)]
    for normal in range(3):
        axes = _Plane(normal, 0).axes
        shares = np.outer(*(widths[axis] / widths[axis].sum() for axis in axes))
        speeds, degrees = (
            np.moveaxis(each, normal, 0) for each in (np.linalg.norm(velocity[..., axes], axis=3), temperature)
        )
        variety = np.sum(np.abs(degrees - np.sum(degrees * shares, axis=(1, 2), keepdims=True)) * shares, axis=(1, 2))
        scores = (np.sum(speeds * shares, axis=(1, 2)) + 1e-30) * (variety + 1e-6 * np.ptp(temperature) + 1e-30)
        scored.append((scores.max(), _Plane(normal, int(scores.argmax()))))
    return [plane for _, plane in sorted(scored, key=lambda pair: -pair[0])]


def _figure(frame: Any, scene: Scene, moment: str, plane: _Plane, name: str) -> Any:
    every, names = (frame.x, frame.y, frame.z), "rzy" if scene.axisymmetric else "xyz"
    unit, metres = length_unit(frame.length)
    edges, regions = [every[axis] / metres for axis in plane.axes], plane.of(cell_array(frame, "region"))
    values = plane.of(cell_array(frame, name))
    values = np.linalg.norm(values, axis=2) if name == "velocity" else values
    values = np.ma.masked_where((regions > 0) & (name != "temperature"), values)
    shown = values.compressed() if values.count() else np.zeros(1)
    colouring: Colouring = colouring_of(name, shown, scene.label)
    slope = float(np.clip(np.ptp(edges[1]) / np.ptp(edges[0]), 1 / SLENDEREST, SLENDEREST * 0.6))
    figure = new_figure(float(np.clip(6.0 / slope + 2.2, 5.5, 9.5)), float(np.clip(7.2 * slope, 1.5, 6.5)) + 1.2)
    axes = figure.subplots()
    axes.set(facecolor="#ced4da", xlabel=f"{names[plane.axes[0]]} ({unit})", ylabel=f"{names[plane.axes[1]]} ({unit})")
    axes.pcolormesh(*edges, values.T, cmap=colouring.colour_map, vmin=colouring.limits[0], vmax=colouring.limits[1])
    _add_streamlines(axes, edges, plane.of(cell_array(frame, "velocity"))[..., plane.axes], regions, slope)
    _add_outlines(axes, edges, regions)
    axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]], box_aspect=slope)
    title = f"{colouring.label.partition(' (')[0]} and streamlines"
    if frame.dimensions[2] > 1:
        level = every[plane.normal][plane.index : plane.index + 2].mean()
        title += f" at {names[plane.normal]} = {level / metres:.3g} {unit}"
    is_stretched = not np.isclose(slope, np.ptp(edges[1]) / np.ptp(edges[0]))
    figure.suptitle(
        plain(f"{title}, {moment}{' (not to scale)' * is_stretched}"), x=0.02, ha="left", size=11, wrap=True
    )
    colouring.add_bar(figure, axes)
    return figure


def _add_streamlines(axes: Any, edges: list[Array], velocity: Array, regions: Array, slope: float) -> None:
    from scipy.ndimage import map_coordinates

    even = [np.linspace(own[0], own[-1], SAMPLES) for own in edges]
    at = np.meshgrid(
        *(np.interp(x, (own[1:] + own[:-1]) / 2, range(len(own) - 1)) for x, own in zip(even, edges, strict=True))
    )
    u, v = (map_coordinates(velocity[..., axis], at, order=1) for axis in range(2))
    cells = np.meshgrid(*(np.searchsorted(own[1:-1], x) for x, own in zip(even, edges, strict=True)))
    speeds = np.hypot(u, v)
    if speeds.max() > 1e-9:
        hidden = (regions[tuple(cells)] > 0) | (speeds < SLOWEST * speeds.max())
        style = {"color": "white", "linewidth": 0.3 + np.sqrt(speeds / speeds.max()), "arrowsize": 0.7}
        axes.streamplot(
            *even,
            np.ma.masked_where(hidden, u),
            v,
            density=(1.2 / max(slope, 1) ** 0.7, 1.2 * min(slope, 1) ** 0.6),
            **style,
        )


def _add_outlines(axes: Any, edges: list[Array], regions: Array) -> None:
    x, y = edges
    i, j = np.nonzero(np.diff(regions, axis=0))
    axes.vlines(x[i + 1], y[j], y[j + 1], color="#212529", linewidth=0.8)
    i, j = np.nonzero(np.diff(regions, axis=1))
    axes.hlines(y[j + 1], x[i], x[i + 1], color="#212529", linewidth=0.8)
