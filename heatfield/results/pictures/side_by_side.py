"""The last fields of several saved results, in one picture and on one colour scale."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from heatfield.results.files.formats import read_fields
from heatfield.results.pictures.cutaway import cutaway_of
from heatfield.results.pictures.plots import escape_math, new_figure
from heatfield.results.pictures.rendering import FROM_ABOVE, SHADING, Camera, Colouring, edges_of, point_at, surface_of


def draw_side_by_side(folders: Mapping[str, Path], path: Path) -> None:
    """Draw the last frame of each result. All must be of the same quantity, and none of a line."""
    fields_by_name = {name: read_fields(folder) for name, folder in folders.items()}
    scene = next(iter(fields_by_name.values())).scene
    values = np.concatenate([fields.values() for fields in fields_by_name.values()])
    colouring = Colouring.spanning(values, scene.quantity, scene.label)
    columns = 2 if len(folders) in (2, 4) else 3
    rows = math.ceil(len(folders) / columns)
    figure = new_figure(4.5 * columns + 1, 3.8 * rows)
    for number, (name, fields) in enumerate(fields_by_name.items(), start=1):
        grid = fields.mesh(whole=True)
        axes = figure.add_subplot(rows, columns, number)
        cutaway = cutaway_of(grid, scene.quantity) if np.ptp(grid.points[:, 2]) else None
        surface = cutaway.surface if cutaway else surface_of(grid)
        eye, up = (tuple(cutaway.eye), (0, 0, 1)) if cutaway else FROM_ABOVE
        camera = Camera(surface.points, eye, up, pixels=800)
        colouring.paint(camera.plotter, surface, **SHADING)
        camera.outline(cutaway.outline if cutaway else edges_of(surface), width=1)
        camera.show_on(axes)
        if cutaway:
            point_at(axes, f"Highest: {cutaway.highest:.4g}", camera.project(cutaway.hot_spot), (35, 35))
        axes.set_title(escape_math(name))
        axes.set_axis_off()
    colouring.add_bar(figure, figure.axes)
    figure.savefig(path)
