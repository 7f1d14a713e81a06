"""An interactive window on a result: a time slider, a clipping plane and a switch for each region."""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.errors import HeatfieldError, InputError
from heatfield.isolation import CrashError, isolated
from heatfield.results.display import describe_time
from heatfield.results.fields import Fields
from heatfield.results.files.formats import read_fields
from heatfield.results.opening import read_result
from heatfield.results.pictures.rendering import SHADING, Colouring, surface_of

BUTTON, PITCH = 22, 30  # pixels
MOST_SWITCHES = 18


def view_result(folder: Path, time: float | None = None, picture: Path | None = None) -> None:
    """Open the window at `time`, by default the end; or, with `picture`, save what it would show."""
    fields = read_result(folder).fields
    if fields is None:
        raise InputError(f"The result in {folder} has no field to show. Open its report.html.")
    index = -1 if time is None else fields.index_at(time)
    if picture is None and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise HeatfieldError("There is no display. Add --picture FILE.png, or open fields.pvd in ParaView elsewhere.")
    if picture and (picture.exists() or picture.suffix.lower() != ".png" or not picture.parent.is_dir()):
        raise InputError(f"{picture} must be a new .png file in a folder that exists.")
    try:
        isolated(_show, folder, index, picture)
    except CrashError as error:
        raise HeatfieldError(f"The window could not be drawn ({error}). Is OpenGL installed?") from None


def _show(folder: Path, index: int, picture: Path | None) -> None:
    plotter = Viewer(read_fields(folder), index, off_screen=picture is not None).plotter
    plotter.show(screenshot=picture or False)


class Viewer:
    def __init__(self, fields: Fields, index: int = -1, off_screen: bool = False) -> None:
        import pyvista

        self._fields, self.index = fields, range(len(fields.times))[index]
        self._grid = fields.mesh(index, whole=True)
        self._colouring = Colouring.spanning(fields.extremes(), fields.scene.quantity, fields.scene.label)
        self._hidden: set[int] = set()
        self._plane: Any = None
        self.shown: Any = None
        self.plotter = pyvista.Plotter(off_screen=off_screen, window_size=[1100, 800], title="heatfield")
        self.plotter.set_background("white")
        self._draw()
        is_solid = np.ptp(self._grid.bounds[4:]) > 0
        self.plotter.view_isometric() if is_solid else self.plotter.view_xy()
        self.plotter.camera.zoom(1.25 if is_solid else 1.0)
        self.plotter.add_axes(color="black", viewport=(0.85, 0, 1, 0.2))
        switches = {} if not is_solid else {"clip": (False, self.switch_clipping)}
        for number, name in enumerate(fields.scene.regions[:MOST_SWITCHES]):
            switches[f"{name} "] = True, lambda on, number=number: self.switch_region(number, on)  # type: ignore[misc]
        for row, (name, (on, switch)) in enumerate(switches.items()):
            self.plotter.add_checkbox_button_widget(
                switch, value=on, position=(10, 10 + PITCH * row), size=BUTTON, border_size=2
            )
            self.plotter.add_text(name, (18 + BUTTON, 10 + PITCH * row), font_size=10, color="black")
        if len(fields.times) > 1:
            span, now = [fields.times[0], fields.times[-1]], fields.times[self.index]
            self.plotter.add_slider_widget(
                self.go_to,
                span,
                now,
                "Time (s)",
                pointa=(0.3, 0.08),
                pointb=(0.8, 0.08),
                color="black",
                fmt="%.6g",
                style="modern",
                title_height=0.02,
            )

    def go_to(self, time: float) -> None:
        if (index := self._fields.index_at(time)) != self.index:
            self.index, self._grid = index, self._fields.mesh(index, whole=True)
            self._draw()

    def switch_region(self, number: int, on: bool) -> None:
        self._hidden = self._hidden - {number} if on else self._hidden | {number}
        self._draw()

    def switch_clipping(self, on: bool) -> None:
        if on:
            self.plotter.add_plane_widget(self.clip, "-x", bounds=self._grid.bounds, factor=1.1, color="grey")
        else:
            self.plotter.clear_plane_widgets()
            self._plane = None
            self._draw()

    def clip(self, normal: Any, origin: Any) -> None:
        self._plane = {"normal": normal, "origin": origin, "invert": False}
        self._draw()

    def _draw(self) -> None:
        grid, fields = self._grid, self._fields
        if self._hidden:
            grid = grid.extract_cells(~np.isin(grid["region"], list(self._hidden)))
        if self._plane and grid.n_cells:
            grid = grid.clip(**self._plane)
        self.shown = surface_of(grid) if grid.n_cells else grid
        self.plotter.remove_actor("body", render=False)
        if grid.n_cells:
            bar = {
                "title": f"{fields.scene.label}\n",
                "color": "black",
                "vertical": True,
                "position_x": 0.88,
                "position_y": 0.3,
                "fmt": "%.4g",
            }
            bar |= {"title_font_size": 14, "label_font_size": 14, "width": 0.07}
            style = SHADING | {"show_scalar_bar": True, "scalar_bar_args": bar, "reset_camera": False, "line_width": 12}
            self._colouring.paint(self.plotter, self.shown, name="body", **style)
        moment = f"After {describe_time(fields.times[self.index])}" if len(fields.times) > 1 else "Steady state"
        self.plotter.add_text(moment, "upper_left", font_size=12, color="black", name="moment")
