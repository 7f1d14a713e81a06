"""The last fields of several saved results, in one picture and on one colour scale."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from heatfield.results.files.formats import read_fields
from heatfield.results.pictures.cutaway import sight_of
from heatfield.results.pictures.plots import new_figure, plain
from heatfield.results.pictures.rendering import SHADING, Camera, Colouring, edges_of, point_at, surface_of


def draw_side_by_side(folders: Mapping[str, Path], path: Path) -> None:
    """The results must be of one quantity, and not of a line."""
    fields = {name: read_fields(folder) for name, folder in folders.items()}
    scene = next(iter(fields.values())).scene
    values = np.concatenate([each.values() for each in fields.values()])
    colouring, columns = Colouring.spanning(values, scene.quantity, scene.label), 2 + (len(fields) not in (2, 4))
    rows = math.ceil(len(fields) / columns)
    figure = new_figure(4.5 * columns + 1, 3.8 * rows)
    for number, (name, each) in enumerate(fields.items(), start=1):
        grid, axes = each.mesh(whole=True), figure.add_subplot(rows, columns, number)
        sight = sight_of(grid, scene.quantity) if np.ptp(grid.points[:, 2]) else None
        surface = sight.surface if sight else surface_of(grid)
        eye, up = (tuple(sight.eye), (0, 0, 1)) if sight else ((0, 0, 1), (0, 1, 0))
        camera = Camera(surface.points, eye, up, pixels=800)
        colouring.paint(camera.plotter, surface, **SHADING)
        camera.outline(sight.outline if sight else edges_of(surface), width=1)
        camera.show_on(axes)
        if sight:
            point_at(axes, f"Highest: {sight.highest:.4g}", camera.place(sight.hot_spot), (35, 35))
        axes.set_title(plain(name))
        axes.set_axis_off()
    colouring.add_bar(figure, figure.axes)
    figure.savefig(path)
