"""Open the viewer in a real window, send it mouse events, and print what it shows after each."""

import json
import sys
from pathlib import Path

import numpy as np

from heatfield.results.files.formats import read_fields
from heatfield.results.view_options import ViewOptions
from heatfield.results.viewer import BUTTON_PITCH, BUTTON_SIZE, Viewer

viewer = Viewer(read_fields(Path(sys.argv[1])), -1, ViewOptions())
viewer.plotter.show(interactive_update=True, auto_close=False)
mouse, (width, height), seen = viewer.plotter.iren.interactor, viewer.plotter.window_size, {}


def drag(*points):
    events = [mouse.MouseMoveEvent, mouse.LeftButtonPressEvent, mouse.MouseMoveEvent, mouse.LeftButtonReleaseEvent]
    for (x, y), event in zip([points[0]] * 2 + [points[-1]] * 2, events, strict=True):
        mouse.SetEventInformation(round(x), round(y))
        event()
    viewer.plotter.render()


def note(step):
    shown = viewer.shown
    regions, hottest = np.unique(shown["region"]).tolist(), float(shown["temperature"].max())
    seen[step] = {"hottest": hottest, "regions": regions, "width": float(np.ptp(shown.points[:, 0]))}


def switch(row):
    drag((10 + BUTTON_SIZE / 2, 10 + BUTTON_SIZE / 2 + BUTTON_PITCH * row))


note("opened")
mouse.SetEventInformation(width // 2, height // 2)
mouse.RightButtonPressEvent()
mouse.RightButtonReleaseEvent()
seen["probed"] = viewer.reading
viewer.plotter.screenshot(Path(sys.argv[1]) / "window.png")
drag((0.785 * width, 0.06 * height), (0.25 * width, 0.06 * height))
note("slid to the start")
switch(4)
note("hid the discs")
switch(0)
note("clipped")
switch(0)
note("unclipped")
switch(7)
mouse.InvokeEvent("TimerEvent")
switch(7)
note("played")
switch(6)
seen["field"] = viewer.plotter.scalar_bar.GetTitle().strip()
print(json.dumps(seen))  # noqa: T201
