"""pyvista draws the body off screen; matplotlib frames it with scales, a colour bar and labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.results.pictures.plots import new_figure, plain

PIXELS = 1500
OBLIQUE = ((1.0, -1.4, 0.9), (0, 0, 1))  # towards the eye, and up


@dataclass(frozen=True)
class Colouring:
    array: str
    label: str
    limits: tuple[float, float]
    colour_map: str = "plasma"
    open_ended: bool = False  # some values lie above the limits

    @classmethod
    def spanning(cls, values: Array, array: str, label: str, colour_map: str = "plasma") -> "Colouring":
        low, high = float(np.min(values)), float(np.max(values))
        if high - low <= 1e-10 * max(abs(low), abs(high)):  # a uniform field: do not paint its round-off
            low, high = low - 0.5, high + 0.5
        return cls(array, label, (low, high), colour_map)

    def paint(self, plotter: Any, data: Any, **style: Any) -> Any:
        colours = {"scalars": self.array, "clim": self.limits, "cmap": self.colour_map, "show_scalar_bar": False}
        return plotter.add_mesh(data, **colours | style)

    def add_bar(self, figure: Any, axes: Any, **placing: Any) -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import Normalize

        mappable = ScalarMappable(Normalize(*self.limits), self.colour_map)
        bar = figure.colorbar(
            mappable,
            ax=axes,
            **{"shrink": 0.8, "pad": 0.02, "extend": "max" if self.open_ended else "neither"} | placing,
        )
        bar.set_label(plain(self.label), size=11)
        bar.formatter.set_useOffset(False)


def surface_of(grid: Any) -> Any:
    """The outside, with curved faces subdivided where the mesh is coarse enough for that to show."""
    return grid.extract_surface(nonlinear_subdivision=2 if grid.n_cells < 30_000 else 1, algorithm="dataset_surface")


def edges_of(surface: Any, angle: float = 35) -> Any:
    welded = surface.clean(tolerance=1e-7, absolute=False)
    return welded.extract_feature_edges(angle, non_manifold_edges=False, manifold_edges=False, clear_data=True)


def length_unit(size: float) -> tuple[str, float]:
    return next((unit for unit in (("µm", 1e-6), ("mm", 1e-3)) if size < 900 * unit[1]), ("m", 1.0))


class Camera:
    """A parallel projection that just holds the given points. Picture coordinates are in metres."""

    def __init__(
        self, points: Array, towards_eye: Sequence[float] | Array, up: Sequence[float] | Array, pixels: int = PIXELS
    ) -> None:
        import pyvista

        eye = np.array(towards_eye) / np.linalg.norm(towards_eye)
        right = np.cross(up, eye) / np.linalg.norm(np.cross(up, eye))
        self.basis = np.array([right, np.cross(eye, right), eye])
        seen = np.asarray(points) @ self.basis.T
        centre, span = (seen.min(axis=0) + seen.max(axis=0)) / 2, np.ptp(seen, axis=0)
        pixel = 1.03 * span[:2].max() / pixels
        size = np.ceil(span[:2] / pixel + 0.029 * pixels).astype(int)
        self.extent = (centre[:2, None] + pixel * size[:, None] * [-0.5, 0.5]).ravel()
        self.plotter = pyvista.Plotter(off_screen=True, window_size=size.tolist())
        self.plotter.set_background("white")
        focus = centre @ self.basis
        self._camera = [focus + 3 * span.max() * eye, focus, self.basis[1]], pixel * size[1] / 2

    def place(self, point: Sequence[float] | Array) -> Array:
        return (self.basis @ point)[:2]

    def outline(self, edges: Any, colour: str = "#8a8f98", width: float = 1.6) -> None:
        if edges.n_points:
            lifted = edges.translate(self.basis[2] * 2e-3 * np.ptp(self.extent[:2]))
            self.plotter.add_mesh(lifted, color=colour, line_width=width, lighting=False)

    def show_on(self, axes: Any, units: Sequence[float] | Array = (1.0, 1.0)) -> None:
        self.plotter.enable_parallel_projection()
        self.plotter.camera_position, self.plotter.camera.parallel_scale = self._camera
        self.plotter.reset_camera_clipping_range()
        axes.imshow(
            self.plotter.screenshot(return_img=True),
            extent=self.extent / np.repeat(units, 2),
            aspect=units[1] / units[0],
        )
        self.plotter.close()

    def figure(self, title: str, extra_height: float = 0.0) -> tuple[Any, Any]:
        left, right, bottom, top = self.extent
        figure = new_figure(9, float(np.clip(7.4 * (top - bottom) / (right - left), 2.0, 7.0)) + 0.9 + extra_height)
        axes = figure.subplots()
        axes.set_title(plain(title), loc="left", size=12)
        return figure, axes


SHADING = {"ambient": 0.55, "diffuse": 0.62, "specular": 0.0}


def draw_solid(
    path: Path,
    surface: Any,
    colouring: Colouring,
    title: str,
    direction: tuple[Any, Any],
    *,
    labels: Sequence[tuple[str, Array]] = (),
    shows_edges: bool = False,
) -> None:
    """A shaded surface seen from `direction`: towards the eye, and up. Labels stand below their points."""
    camera = Camera(surface.points, *direction)
    colouring.paint(camera.plotter, surface, **SHADING, show_edges=shows_edges, edge_color="#d0d4da")
    camera.outline(edges_of(surface))
    figure, axes = camera.figure(title)
    camera.show_on(axes)
    for text, point in labels:
        axes.annotate(
            plain(text), camera.place(point), (0, -12), textcoords="offset points", ha="center", va="top", size=11
        )
    add_triad(axes, camera)
    colouring.add_bar(figure, axes)
    figure.savefig(path)


def add_triad(axes: Any, camera: Camera) -> None:
    axes.set_axis_off()
    corner = {"xy": (0.02, 0.02), "xycoords": "axes fraction", "textcoords": "offset points", "annotation_clip": False}
    for name, direction in zip("xyz", camera.basis[:2].T, strict=True):
        arrow = {"arrowstyle": "<-", "color": "#555", "shrinkA": 0, "shrinkB": 0}
        axes.annotate(name, xytext=32 * direction, arrowprops=arrow, ha="center", va="center", color="#555", **corner)


def draw_section(
    path: Path,
    section: Any,
    colouring: Colouring,
    title: str,
    *,
    normal: int,
    names: Sequence[str] = "xyz",
    labels: Mapping[str, tuple[Array, tuple[float, float]]] | None = None,
) -> None:
    """A flat cut square to the axis `normal`. A label has a point and an offset in printer's points."""
    across, upward = (axis for axis in range(3) if axis != normal)
    unit_vectors = np.eye(3)
    spans = np.ptp(section.points, axis=0)[[across, upward]]
    stretch = np.ones(3)
    if spans.min() < spans.max() / 12:  # too slender to read when drawn to scale
        stretch[(across, upward)[int(spans.argmin())]] = spans.max() / spans.min() / 6
        section, title = section.scale(stretch), f"{title} (not to scale)"
    camera = Camera(section.points, np.cross(unit_vectors[across], unit_vectors[upward]), unit_vectors[upward])
    colouring.paint(camera.plotter, section, lighting=False, line_width=8)  # a shell is cut as a line
    for mark in np.unique(section["region"]) if "region" in section.cell_data else ():
        camera.outline(edges_of(surface_of(section.extract_cells(section["region"] == mark)), 179))
    unit, scale = length_unit(spans.max())
    figure, axes = camera.figure(title)
    camera.show_on(axes, scale * stretch[[across, upward]])
    axes.set(xlabel=f"{names[across]} ({unit})", ylabel=f"{names[upward]} ({unit})")
    for text, (point, offset) in (labels or {}).items():
        box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "#555"}
        arrow = {"arrowstyle": "-", "color": "#00b8a9", "linewidth": 1.5, "shrinkB": 0}
        axes.annotate(
            plain(text),
            camera.place(point) / scale,
            offset,
            textcoords="offset points",
            ha="center",
            bbox=box,
            arrowprops=arrow,
        )
    colouring.add_bar(figure, axes)
    figure.savefig(path)
