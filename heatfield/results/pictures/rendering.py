"""pyvista draws the body off screen; matplotlib frames it with scales, a colour bar and labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.results.pictures.plots import escape_math, new_figure

PIXELS = 1200
FLUX_PERCENTILE = 99  # flux is infinite in a sharp inner corner, so its scale ends short of the peak
OTHER_ARRAYS = ("heat_flux", "melted", "velocity", "pressure")  # what can be shown besides the solved quantity
SHADING = {"ambient": 0.88, "diffuse": 0.14, "specular": 0.0}  # so little shade that colours match their bar

# A viewing direction is a vector from the body to the camera, and one that points up in the picture.
OBLIQUE = ((1.0, -1.4, 0.9), (0, 0, 1))
FROM_ABOVE = ((0, 0, 1), (0, 1, 0))


@dataclass(frozen=True)
class Colouring:
    """The colour scale of one array."""

    array: str
    label: str
    limits: tuple[float, float]
    colour_map: str = "plasma"
    open_ended: bool = False  # some values lie above the limits

    @classmethod
    def spanning(cls, values: Array, array: str, label: str, colour_map: str = "plasma") -> "Colouring":
        low = float(np.min(values))
        high = float(np.max(values))
        if high - low <= 1e-10 * max(abs(low), abs(high)):  # a uniform field: do not paint its round-off
            low -= 0.5
            high += 0.5
        return cls(array, label, (low, high), colour_map)

    def paint(self, plotter: Any, data: Any, **style: Any) -> Any:
        colours = {"scalars": self.array, "clim": self.limits, "cmap": self.colour_map, "show_scalar_bar": False}
        return plotter.add_mesh(data, **colours | style)

    @property
    def ticks(self) -> list[float]:
        from matplotlib.ticker import MaxNLocator

        low, high = self.limits
        return [float(tick) for tick in MaxNLocator(7, steps=[1, 2, 5]).tick_values(low, high) if low <= tick <= high]

    def add_bar(self, figure: Any, axes: Any, **placing: Any) -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import Normalize

        mappable = ScalarMappable(Normalize(*self.limits), self.colour_map)
        options = {"shrink": 0.8, "pad": 0.02, "extend": "max" if self.open_ended else "neither"} | placing
        bar = figure.colorbar(mappable, ax=axes, ticks=self.ticks, **options)
        bar.set_label(escape_math(self.label), size=11)
        bar.formatter.set_useOffset(False)


def colouring_of(array: str, values: Array, quantity_label: str) -> Colouring:
    """Choose the colour scale of a frame's array; for a vector, `values` are its magnitudes.

    `quantity_label` is used if the array is the solved quantity.
    """
    if array == "heat_flux":
        top = float(np.percentile(values, FLUX_PERCENTILE)) or 1.0
        return Colouring(array, "Heat flux (W/m²)", (0.0, top), "viridis", open_ended=True)
    if array in ("velocity", "pressure"):
        return Colouring.spanning(values, array, "Speed (m/s)" if array == "velocity" else "Pressure (Pa)", "viridis")
    if array == "melted":
        return Colouring(array, "Melted share", (0.0, 1.0), "viridis")
    return Colouring.spanning(values, array, quantity_label)


def magnitudes(values: Any) -> Array:
    array = np.array(values, float)
    return np.linalg.norm(array, axis=1) if array.ndim > 1 else array


def is_line(grid: Any) -> bool:
    """Tell whether the body extends along only one axis. Such a body has a plot in place of pictures."""
    extent = np.ptp(np.reshape(grid.bounds, (3, 2)), axis=1)
    return bool(np.count_nonzero(extent) < 2)


def surface_of(grid: Any) -> Any:
    """Return the exterior, with curved faces subdivided where the mesh is coarse enough for that to show."""
    return grid.extract_surface(nonlinear_subdivision=2 if grid.n_cells < 30_000 else 1, algorithm="dataset_surface")


def edges_of(surface: Any, angle: float = 35) -> Any:
    """Return the border of a surface, and the edges at which it bends by more than `angle` degrees."""
    # VTK's own welding within a tolerance takes seconds on a section that is flat but for round-off.
    snapped = surface.copy(deep=True)
    snapped.clear_data()
    if surface.n_points:
        step = 1e-7 * surface.length
        snapped.points = np.round(np.asarray(surface.points, float) / step) * step + 0.0
    welded = snapped.clean()
    return welded.extract_feature_edges(angle, non_manifold_edges=False, manifold_edges=False, clear_data=True)


def length_unit(size: float) -> tuple[str, float]:
    """Return the name and the length in metres of a unit that suits a size."""
    for name, metres in (("µm", 1e-6), ("mm", 1e-3)):
        if size < 900 * metres:
            return name, metres
    return "m", 1.0


class Camera:
    """A parallel projection that just contains the given points, (n, 3). Picture coordinates are in metres.

    The rows of `basis` point to the right, up, and towards the camera. `extent` is left, right, bottom and top.
    """

    def __init__(
        self, points: Array, towards_eye: Sequence[float] | Array, up: Sequence[float] | Array, pixels: int = PIXELS
    ) -> None:
        import pyvista

        eye = np.array(towards_eye) / np.linalg.norm(towards_eye)
        right = np.cross(up, eye) / np.linalg.norm(np.cross(up, eye))
        self.basis = np.array([right, np.cross(eye, right), eye])
        projected = np.asarray(points) @ self.basis.T
        centre = (projected.min(axis=0) + projected.max(axis=0)) / 2
        span = np.ptp(projected, axis=0)
        pixel_size = 1.03 * span[:2].max() / pixels
        window_size = np.ceil(span[:2] / pixel_size + 0.029 * pixels).astype(int)
        self.extent = (centre[:2, None] + pixel_size * window_size[:, None] * [-0.5, 0.5]).ravel()
        self.plotter = pyvista.Plotter(off_screen=True, window_size=window_size.tolist())
        self.plotter.set_background("white")
        focus = centre @ self.basis
        self._position = [focus + 3 * span.max() * eye, focus, self.basis[1]]
        self._half_height = pixel_size * window_size[1] / 2

    def project(self, point: Sequence[float] | Array) -> Array:
        return (self.basis @ point)[:2]

    def outline(self, edges: Any, colour: str = "#8a8f98", width: float = 1.6) -> None:
        if edges.n_points:
            lifted = edges.translate(self.basis[2] * 2e-3 * np.ptp(self.extent[:2]))
            self.plotter.add_mesh(lifted, color=colour, line_width=width, lighting=False)

    def show_on(self, axes: Any, units: Sequence[float] | Array = (1.0, 1.0)) -> None:
        """Render the scene onto matplotlib's axes, and close the plotter. `units` are those of the two axes, in m."""
        self.plotter.enable_parallel_projection()
        self.plotter.camera_position = self._position
        self.plotter.camera.parallel_scale = self._half_height
        self.plotter.reset_camera_clipping_range()
        axes.imshow(
            self.plotter.screenshot(return_img=True),
            extent=self.extent / np.repeat(units, 2),
            aspect=units[1] / units[0],
        )
        self.plotter.close()

    def figure(self, title: str) -> tuple[Any, Any]:
        """Return a figure that suits the shape of the picture, and its axes."""
        left, right, bottom, top = self.extent
        aspect = (top - bottom) / (right - left)
        width = float(np.clip(7.0 / aspect + 1.8, 6.0, 9.0))
        height = float(np.clip(7.4 * aspect, 2.0, 7.0)) + 0.9
        figure = new_figure(width, height)
        figure.suptitle(escape_math(title), x=0.02, ha="left", size=12)
        return figure, figure.subplots()


def solid_figure(
    surface: Any,
    colouring: Colouring,
    title: str,
    direction: tuple[Any, Any],
    *,
    labels: Sequence[tuple[str, Array]] = (),
    marks: Sequence[tuple[str, Array]] = (),
    shows_edges: bool = False,
    outline: Any = None,
    pixels: int = PIXELS,
) -> Any:
    """Draw a shaded surface from a viewing direction.

    Each of `labels` is written below its point. Each of `marks` is boxed, with a line to its point.
    """
    camera = Camera(surface.points, *direction, pixels)
    colouring.paint(camera.plotter, surface, **SHADING, show_edges=shows_edges, edge_color="#d0d4da")
    camera.outline(edges_of(surface) if outline is None else outline)
    figure, axes = camera.figure(title)
    camera.show_on(axes)
    for text, point in labels:
        position = camera.project(point)
        axes.annotate(escape_math(text), position, (0, -12), textcoords="offset points", ha="center", va="top", size=11)
    for text, point in marks:
        point_at(axes, text, camera.project(point), (50, 45))
    add_triad(axes, camera)
    colouring.add_bar(figure, axes)
    return figure


def point_at(axes: Any, text: str, place: Array, offset: tuple[float, float]) -> None:
    box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "#555"}
    arrow = {"arrowstyle": "-", "color": "#00b8a9", "linewidth": 1.5, "shrinkB": 0}
    axes.annotate(escape_math(text), place, offset, textcoords="offset points", ha="center", bbox=box, arrowprops=arrow)


def add_triad(axes: Any, camera: Camera, makes_room: bool = True) -> None:
    """Draw the directions of x, y and z in the corner of the figure, in place of its axes."""
    axes.set_axis_off()
    corner = {"xy": (48, 42), "xycoords": "figure points", "textcoords": "offset points", "annotation_clip": False}
    corner["in_layout"] = makes_room
    for name, direction in zip("xyz", camera.basis[:2].T, strict=True):
        arrow = {"arrowstyle": "<-", "color": "#555", "shrinkA": 0, "shrinkB": 0}
        axes.annotate(name, xytext=32 * direction, arrowprops=arrow, ha="center", va="center", color="#555", **corner)


def section_figure(
    section: Any,
    colouring: Colouring,
    title: str,
    *,
    normal: int,
    names: Sequence[str] = "xyz",
    labels: Mapping[str, tuple[Array, tuple[float, float]]] | None = None,
) -> Any:
    """Draw a plane cut that is perpendicular to the axis `normal`. A label has a point and an offset in points."""
    horizontal, vertical = (axis for axis in range(3) if axis != normal)
    spans = np.ptp(section.points, axis=0)[[horizontal, vertical]]
    if spans[1] > 3 * spans[0] and names == "xyz":  # a slender cut lies on its side, as the page is wide
        horizontal, vertical = vertical, horizontal
        spans = spans[::-1]
    in_plane = [horizontal, vertical]
    stretch = np.ones(3)
    if spans.min() < spans.max() / 12:  # too slender to read when drawn to scale
        stretch[in_plane[int(spans.argmin())]] = spans.max() / spans.min() / 6
        section = section.scale(stretch)
        title += " (not to scale)"
    right, up = np.eye(3)[in_plane]
    camera = Camera(section.points, np.cross(right, up), up)
    colouring.paint(camera.plotter, section, lighting=False, line_width=8)  # a shell is cut as a line
    if "region" in section.cell_data:
        for mark in np.unique(section["region"]):
            camera.outline(edges_of(section.remove_cells(section["region"] != mark), 179))
    unit, scale = length_unit(spans.max())
    figure, axes = camera.figure(title)
    camera.show_on(axes, scale * stretch[in_plane])
    axes.set(xlabel=f"{names[horizontal]} ({unit})", ylabel=f"{names[vertical]} ({unit})")
    for text, (point, offset) in (labels or {}).items():
        point_at(axes, text, camera.project(point * stretch) / scale / stretch[in_plane], offset)
    colouring.add_bar(figure, axes)
    return figure
