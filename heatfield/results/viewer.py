"""An interactive window on a result: time, field, clipping plane, mesh edges, regions, and a probe."""

import functools
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.errors import HeatfieldError, InputError
from heatfield.results.fields import Fields
from heatfield.results.files.formats import read_fields
from heatfield.results.opening import read_result
from heatfield.results.pictures.figure import font_for
from heatfield.results.pictures.joints import OpenJoints
from heatfield.results.pictures.rendering import (
    SHADING,
    Colouring,
    colouring_of,
    edges_of,
    length_unit,
    magnitudes,
    surface_of,
)
from heatfield.results.view_options import ViewOptions, arrays_of
from heatfield.runtime.isolation import CrashError, isolated

BUTTON_SIZE = 22  # pixels
BUTTON_PITCH = 30  # pixels
MAX_REGION_SWITCHES = 18
BODY_SHARES = (0.62, 0.74)  # the shares of the window's width and height that the controls leave to the body
READING_POSITION = (8, 735)  # pixels from the lower left corner
FRAME_MS = 200


def view_result(folder: Path, time: float | None = None, picture: Path | None = None, **given: Any) -> None:
    """Open the window at `time`, by default the end; or, with `picture`, save what it would show."""
    fields = read_result(folder).fields
    if fields is None:
        raise InputError(f"The result in {folder} has no field to show. Open its report.html.")
    index = -1 if time is None else fields.index_at(time)
    options = ViewOptions.parsed(fields, **given)
    if picture is None and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise HeatfieldError("There is no display. Add --picture FILE.png, or open report.html in a browser.")
    if picture and (picture.exists() or picture.suffix.lower() != ".png" or not picture.parent.is_dir()):
        raise InputError(f"{picture} must be a new .png file in a folder that exists.")
    try:
        isolated(_show, folder, index, picture, options)
    except CrashError as error:
        raise HeatfieldError(f"The window could not be drawn ({error}). Is OpenGL installed?") from None


def _show(folder: Path, index: int, picture: Path | None, options: ViewOptions) -> None:
    plotter = Viewer(read_fields(folder), index, options, has_controls=picture is None).plotter
    plotter.show(screenshot=picture or False)


@dataclass(frozen=True)
class _Switch:
    name: str
    is_on: bool
    callback: Callable[[bool], None]


class Viewer:
    """The window and its controls. `shown` is the surface that is drawn, and `reading` the probe's last text."""

    def __init__(self, fields: Fields, index: int, options: ViewOptions, has_controls: bool = True) -> None:
        import pyvista

        self._fields = fields
        self.index = range(len(fields.times))[index]
        self._grid = fields.mesh(index, whole=True)
        self._arrays = arrays_of(fields)
        self._array = options.array or self._arrays[0]
        self._shows_edges = options.shows_edges
        self._hidden = set(options.hidden)
        self._plane = options.plane
        # A window keeps one colour scale for all frames, whereas a picture spans only its own frame.
        self._extremes = fields.extremes() if has_controls else self._grid[fields.scene.quantity]
        self._is_playing = False
        self._timer = 0
        self._slider: Any = None
        self.shown: Any = None
        self.reading = ""
        self.plotter = pyvista.Plotter(off_screen=not has_controls, window_size=[1100, 800], title="heatfield")
        self.plotter.set_background("white")
        self._draw()
        self._aim(options.eye)
        self.plotter.add_axes(color="black", viewport=(0.85, 0, 1, 0.2))
        if has_controls:
            self._add_controls()

    def _aim(self, eye: Sequence[float]) -> None:
        """Place the camera so that the whole body fits between the controls."""
        towards = np.array(eye) / np.linalg.norm(eye)
        vertical = [0, 0, 1] if abs(towards[2]) < 0.999 else [0, 1, 0]
        right = np.cross(vertical, towards)
        right /= np.linalg.norm(right)
        up = np.cross(towards, right)
        basis = np.array([right, up, towards])
        body = self.shown if self.shown.n_points else self._grid
        projected = body.points @ basis.T
        centre = (projected.min(axis=0) + projected.max(axis=0)) / 2 @ basis
        width, height = self.plotter.window_size
        self.plotter.enable_parallel_projection()
        self.plotter.camera_position = [centre + 3 * self._grid.length * towards, centre, up]
        spans = np.ptp(projected, axis=0)[:2] * [height / width, 1] / BODY_SHARES
        self.plotter.camera.parallel_scale = max(spans.max() / 2, 1e-3 * self._grid.length)
        self.plotter.reset_camera_clipping_range()

    def _add_controls(self) -> None:
        fields = self._fields
        plotter = self.plotter
        switches = []
        if np.ptp(self._grid.bounds[4:]):  # a flat body is not clipped
            switches.append(_Switch("clip", bool(self._plane), self.switch_clipping))
        for number, name in enumerate(fields.scene.regions[:MAX_REGION_SWITCHES]):
            switches.append(_Switch(name, number not in self._hidden, functools.partial(self.switch_region, number)))
        switches.append(_Switch("mesh edges", self._shows_edges, self.switch_edges))
        if len(self._arrays) > 1:
            switches.append(_Switch("next field", False, lambda _: self.next_field()))
        if len(fields.times) > 1:
            switches.append(_Switch("play", False, self.switch_playing))
            place = {"pointa": (0.3, 0.06), "pointb": (0.8, 0.06), "title_height": 0.02}
            self._slider = plotter.add_slider_widget(
                self.go_to,
                [fields.times[0], fields.times[-1]],
                fields.times[self.index],
                "Time (s)",
                color="black",
                fmt="%.6g",
                style="modern",
                **place,
            )
            plotter.iren.add_observer("TimerEvent", lambda *_: self.tick())
        for row, switch in enumerate(switches):
            y = 10 + BUTTON_PITCH * row
            plotter.add_checkbox_button_widget(switch.callback, switch.is_on, (10, y), size=BUTTON_SIZE, border_size=2)
            self._write(f"{switch.name} ", (18 + BUTTON_SIZE, y), 10, name=f"switch {row}")
        plotter.track_click_position(self.probe, side="right", viewport=True)
        self._write("Click the right button to probe.", READING_POSITION, 10, name="reading")
        if self._plane:
            self.switch_clipping(True)

    def _write(self, text: str, place: Any, size: int, name: str) -> None:
        self.plotter.add_text(text, place, font_size=size, color="black", name=name, font_file=font_for(text))

    def go_to(self, time: float) -> None:
        index = self._fields.index_at(time)
        if index != self.index:
            self.index = index
            self._grid = self._fields.mesh(index, whole=True)
            self._draw()

    def switch_playing(self, on: bool) -> None:
        if on:
            self._timer = self.plotter.iren.create_timer(FRAME_MS, repeating=True)
        else:
            self.plotter.iren.destroy_timer(self._timer)
        self._is_playing = on

    def tick(self) -> None:
        if self._is_playing and self._slider is not None:
            times = self._fields.times
            later = [index for index in self._fields.spread(100) if index > self.index]
            time = times[later[0] if later else 0]
            self.go_to(time)
            self._slider.GetRepresentation().SetValue(time)
            self.plotter.render()

    def switch_region(self, number: int, on: bool) -> None:
        self._hidden = self._hidden - {number} if on else self._hidden | {number}
        self._draw()

    def switch_edges(self, on: bool) -> None:
        self._shows_edges = on
        self._draw()

    def next_field(self) -> None:
        self._array = self._arrays[(self._arrays.index(self._array) + 1) % len(self._arrays)]
        self._draw()

    def switch_clipping(self, on: bool) -> None:
        if on:
            normal, origin = self._plane or ((-1, 0, 0), None)
            self.plotter.add_plane_widget(self.clip, normal, origin, bounds=self._grid.bounds, factor=1.1, color="grey")
        else:
            self.plotter.clear_plane_widgets()
            self._plane = None
            self._draw()

    def clip(self, normal: Any, origin: Any) -> None:
        """Keep the side that the normal points to."""
        self._plane = normal, origin
        self._draw()

    def probe(self, pixel: Sequence[int]) -> None:
        """Show the value and the coordinates of the point of the body that lies under a pixel."""
        from vtkmodules.vtkRenderingCore import vtkCellPicker

        self.reading = ""
        picker = vtkCellPicker()
        picker.PickFromListOn()
        picker.SetTolerance(1e-3 if self.shown.n_lines else 1e-6)
        if self.shown.n_cells:
            picker.AddPickList(self.plotter.actors["body"])
        if picker.Pick(pixel[0], pixel[1], 0, self.plotter.renderer):
            value = self._picked_value(picker)
            size = self._grid.length
            unit, metres = length_unit(size)
            point = np.round(np.array(picker.GetPickPosition()) / size, 6) * size / metres + 0  # + 0 removes -0.0
            coordinates = ", ".join(f"{coordinate:.5g}" for coordinate in point)
            self.reading = f"{self._colouring().label}: {value:.5g} at ({coordinates}) {unit}"
        self._write(self.reading or "Nothing is there.", READING_POSITION, 10, name="reading")

    def _picked_value(self, picker: Any) -> Any:
        values = self.shown[self._array]
        if self._array in self.shown.cell_data:
            return values[picker.GetCellId()]
        cell = self.shown.GetCell(picker.GetCellId())
        nodes = [cell.GetPointId(corner) for corner in range(cell.GetNumberOfPoints())]
        weights = [0.0] * len(nodes)
        cell.InterpolateFunctions(picker.GetPCoords(), weights)
        return values[nodes] @ weights

    def _colouring(self) -> Colouring:
        scene = self._fields.scene
        values = self._extremes if self._array == scene.quantity else magnitudes(self._grid[self._array])
        return colouring_of(self._array, values, scene.label)

    def _draw(self) -> None:
        grid = self._grid
        plotter = self.plotter
        if self._array == "heat_flux":
            grid = OpenJoints(grid)(grid)
        if self._hidden:
            grid = grid.extract_cells(~np.isin(grid["region"], list(self._hidden)))
        if self._plane and grid.n_cells:
            grid = grid.clip(self._plane[0], self._plane[1], invert=False)
        self.shown = surface_of(grid) if grid.n_cells else grid
        for name in ("body", "edges"):
            plotter.remove_actor(name, render=False)
        if grid.n_cells:
            colouring = self._colouring()
            self.shown[self._array] = magnitudes(self.shown[self._array])
            colouring.paint(plotter, self.shown, name="body", reset_camera=False, line_width=12, **SHADING)
            outline = _element_edges(grid) if self._shows_edges else edges_of(self.shown)
            if outline.n_points:
                plotter.add_mesh(outline, color="#8a8f98", name="edges", reset_camera=False, lighting=False)
            self._add_bar(colouring)
        self._write(self._fields.moment(self.index).capitalize(), "upper_left", 12, name="moment")

    def _add_bar(self, colouring: Colouring) -> None:
        import pyvista
        from vtkmodules.vtkCommonCore import VTK_FONT_FILE

        for title in list(self.plotter.scalar_bars.keys()):
            self.plotter.remove_scalar_bar(title, render=False)
        bar = self.plotter.add_scalar_bar(
            f"{colouring.label}\n",
            mapper=self.plotter.actors["body"].mapper,
            color="black",
            vertical=True,
            position_x=0.88,
            position_y=0.3,
            width=0.07,
            fmt="%.8g",
            title_font_size=14,
            label_font_size=14,
        )
        if font := font_for(colouring.label):
            bar.GetTitleTextProperty().SetFontFamily(VTK_FONT_FILE)
            bar.GetTitleTextProperty().SetFontFile(font)
        bar.SetCustomLabels(pyvista.convert_array(np.round(colouring.ticks, 12)))
        bar.SetUseCustomLabels(True)


def _element_edges(grid: Any) -> Any:
    """Return the edges of the elements themselves, and not of the triangles that draw their curved faces."""
    return grid.extract_surface(nonlinear_subdivision=0, algorithm="dataset_surface").extract_all_edges()
