"""Draw a Plot with matplotlib."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.results.display import Plot

DPI = 160
_MARKERS = "osD^v<>"
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.8},
    "dashed": {"linewidth": 1.4, "linestyle": "--"},
    "marked": {"linewidth": 1.2, "marker": "o", "markersize": 4},
    "points": {"linestyle": "", "markersize": 6.5, "markerfacecolor": "none", "markeredgewidth": 1.4},
}


def new_figure(width: float, height: float) -> Any:
    from heatfield.results.pictures.figure import Picture

    return Picture(figsize=(width, height), dpi=DPI, layout="constrained")


def escape_math(text: str) -> str:
    """Keep matplotlib from reading a user's name as mathematics."""
    return text.replace("$", r"\$")


def plot_figure(plot: Plot) -> Any:
    figure = new_figure(8, 4.6)
    _draw(plot, figure, figure.subplots())
    return figure


def draw_plot(plot: Plot, path: Path) -> None:
    plot_figure(plot).savefig(path, format="png")


def panels_figure(plots: Sequence[Plot]) -> Any:
    """Draw several small plots in one figure, in rows."""
    if len(plots) > 12:
        columns = 3
    elif len(plots) > 4:
        columns = 2
    else:
        columns = 1
    rows = math.ceil(len(plots) / columns)
    figure = new_figure(8 if columns == 1 else 5.5 * columns, 0.6 + 2.1 * rows)
    for number, plot in enumerate(plots, start=1):
        _draw(replace(plot, title=textwrap.shorten(plot.title, 55)), figure, figure.add_subplot(rows, columns, number))
    figure.set_dpi(DPI if columns == 1 else 100)
    return figure


def _draw(plot: Plot, figure: Any, axes: Any) -> None:
    bars = [index for index, curve in enumerate(plot.curves) if curve.style == "bars"]
    handles = []
    for index, curve in enumerate(plot.curves):
        colour = index if curve.colour is None else curve.colour
        if curve.style == "bars":
            pitch = np.diff(curve.x).min() if len(curve.x) > 1 else 1.0
            width = 0.85 * pitch / len(bars)
            shifted = np.asarray(curve.x) + (bars.index(index) - (len(bars) - 1) / 2) * width
            handles.append(axes.bar(shifted, curve.y, width, color=f"C{colour}"))
        else:
            style = dict(_STYLES[curve.style])
            if curve.style == "points":
                style["marker"] = _MARKERS[colour % len(_MARKERS)]
            handles.append(axes.plot(curve.x, curve.y, color=f"C{colour}", **style)[0])
    axes.set(xlabel=escape_math(plot.x_label), ylabel=escape_math(plot.y_label), axisbelow=True)
    axes.set_title(escape_math(plot.title), loc="left")
    if plot.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    if plot.log_y:
        axes.set_yscale("log")
    if plot.categories:
        slanted = {"rotation": 25, "ha": "right"} if sum(map(len, plot.categories)) > 70 else {}
        axes.set_xticks(range(len(plot.categories)), [escape_math(name) for name in plot.categories], **slanted)
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    labelled = [
        (handle, escape_math(curve.label)) for handle, curve in zip(handles, plot.curves, strict=True) if curve.label
    ]
    if labelled:
        figure.legend(*zip(*labelled[:20], strict=True), loc="outside right center", frameon=False)
