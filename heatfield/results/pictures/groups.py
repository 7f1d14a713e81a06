"""A picture of a mesh's groups: one small view of each, lit up on the ghost of the whole."""

import math
from pathlib import Path

import numpy as np

from heatfield.errors import warn
from heatfield.geometry.mesh import Mesh
from heatfield.isolation import CrashError, isolated
from heatfield.results.datasets import mesh_grid
from heatfield.results.files.folder import staged
from heatfield.results.pictures.plots import new_figure, plain
from heatfield.results.pictures.rendering import OBLIQUE, SHADING, Camera, add_triad, edges_of, surface_of

MOST_PANELS = 30
NAME = "groups.png"


def save_group_picture(mesh: Mesh, folder: Path) -> Path | None:
    with staged(folder, replace_all=False) as staging:
        try:
            isolated(_draw, mesh, staging / NAME)
        except CrashError as error:
            warn(f"The picture of the groups could not be drawn ({error}).")
            return None
    return folder / NAME


def _draw(mesh: Mesh, path: Path) -> None:
    grid = mesh_grid(mesh, {})
    ghost = surface_of(grid)
    edges = edges_of(ghost)
    faces = sorted(mesh.faces, key=lambda name: -len(mesh.faces[name]))
    groups = [("region", name) for name in mesh.regions] + [("face", name) for name in faces]
    shown = groups[:MOST_PANELS] or [("", "no groups")]
    columns = min(len(shown), 3 if len(shown) <= 9 else 5)
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(2.8 * max(columns, 2), 2.6 * rows + 0.3)
    for index, (kind, name) in enumerate(shown):
        eye, up = OBLIQUE if mesh.dimension == 3 else ((0, 0, 1), (0, 1, 0))
        view = Camera(ghost.points, eye, up, pixels=450)
        if kind == "face":
            part = mesh_grid(Mesh(mesh.points, tuple(block for block, _ in mesh.face_blocks(mesh.faces[name]))), {})
        else:
            part = grid.extract_cells(mesh.regions.get(name, np.arange(mesh.cell_count)))
        colour = "#e8590c" if kind == "face" else "#1c7ed6"
        lifted = surface_of(part).translate(view.basis[2] * 4e-3 * mesh.size)
        view.plotter.add_mesh(lifted, color=colour, line_width=5, **SHADING)
        view.plotter.add_mesh(ghost, color="#adb5bd", opacity=0.12, lighting=False)
        view.outline(edges, width=1)
        axes = figure.add_subplot(rows, columns, index + 1)
        view.show_on(axes)
        axes.set_title(plain(f"{kind} {name}"), size=10, color=colour)
        axes.set_axis_off()
        if index == 0:
            add_triad(axes, view)
    if len(groups) > len(shown):
        figure.suptitle(f"{len(shown)} of {len(groups)} groups: the regions, then the largest faces", size=10)
    figure.savefig(path)
