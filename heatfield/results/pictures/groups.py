"""A picture of a mesh's groups, or of a case's boundaries: one small view of each, lit up on the ghost of the whole."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from heatfield.geometry.mesh import Mesh
from heatfield.results.datasets import mesh_grid
from heatfield.results.fields import Patch
from heatfield.results.pictures.copies import together
from heatfield.results.pictures.plots import new_figure, plain
from heatfield.results.pictures.rendering import OBLIQUE, Camera, add_triad, edges_of, surface_of

MOST_PANELS = 30
FACES, REGIONS = "#e8590c", "#1c7ed6"

Panel = tuple[str, str, Callable[[], Any]]  # its title, its colour, and what makes the surface that is lit up


def mesh_figure(mesh: Mesh) -> Any:
    grid = mesh_grid(mesh, mesh.regions)
    surface = grid.extract_surface(nonlinear_subdivision=0, algorithm="dataset_surface")
    view = Camera(surface.points, *_direction(surface), pixels=900)
    colours = {"scalars": "region", "cmap": "Pastel1", "show_scalar_bar": False}
    view.plotter.add_mesh(surface, **colours, show_edges=True, edge_color="#57606a", ambient=0.55, diffuse=0.5)
    figure, axes = view.figure(f"{mesh.cell_count} elements; regions {textwrap.shorten(', '.join(mesh.regions), 70)}")
    view.show_on(axes)
    add_triad(axes, view)
    return figure


def _direction(surface: Any) -> tuple[Any, Any]:
    return OBLIQUE if np.ptp(surface.points[:, 2]) else ((0, 0, 1), (0, 1, 0))


def groups_figure(mesh: Mesh) -> Any:
    grid = mesh_grid(mesh, {})

    def region(name: str, cells: Any) -> Panel:
        return name, REGIONS, lambda: surface_of(grid.extract_cells(cells))

    def face(name: str) -> Panel:
        blocks = tuple(block for block, _ in mesh.face_blocks(mesh.faces[name]))
        return f"face {name}", FACES, lambda: surface_of(mesh_grid(Mesh(mesh.points, blocks), {}))

    panels = [region(f"region {name}", cells) for name, cells in mesh.regions.items()]
    panels += [face(name) for name in sorted(mesh.faces, key=lambda name: -len(mesh.faces[name]))]
    return _panels(grid, panels or [region("no groups", np.arange(mesh.cell_count))])


def boundaries_figure(grid: Any, patches: Sequence[Patch]) -> Any:
    def boundary(label: str) -> Panel:
        return label, FACES, lambda: _drawn([patch for patch in patches if patch.label == label])

    return _panels(grid, [boundary(label) for label in dict.fromkeys(patch.label for patch in patches)], is_sided=True)


def _drawn(patches: Sequence[Patch]) -> Any:
    import pyvista

    pieces = []
    for patch in patches:
        count, width, _ = patch.corners.shape
        cells = np.pad(np.arange(count * width).reshape(count, width), ((0, 0), (1, 0)), constant_values=width).ravel()
        pieces.append(pyvista.PolyData(patch.corners.reshape(-1, 3), **{"faces" if width == 3 else "lines": cells}))
    return together(pieces)


def _panels(grid: Any, panels: Sequence[Panel], is_sided: bool = False) -> Any:
    """With `is_sided`, a face that is seen from behind is pale."""
    ghost, shown = surface_of(grid), panels[:MOST_PANELS]
    edges, columns = edges_of(ghost), min(len(shown), 3 if len(shown) <= 9 else 5)
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(2.8 * max(columns, 2), 2.6 * rows + 0.3)
    for index, (title, colour, make) in enumerate(shown):
        view = Camera(ghost.points, *_direction(ghost), pixels=450)
        lifted = make().translate(view.basis[2] * 4e-3 * grid.length)
        style = {"color": colour, "line_width": 5, "ambient": 0.55, "diffuse": 0.62}
        view.plotter.add_mesh(lifted, **style, culling="back" if is_sided else None)
        if is_sided:
            view.plotter.add_mesh(lifted.copy(), **style, culling="front", opacity=0.3)
        view.plotter.add_mesh(ghost, color="#adb5bd", opacity=0.12, lighting=False)
        view.outline(edges, width=1)
        axes = figure.add_subplot(rows, columns, index + 1)
        view.show_on(axes)
        axes.set_title(plain(textwrap.fill(title, 32)), size=10, color=colour)
        axes.set_axis_off()
        if index == len(shown) - 1:
            add_triad(axes, view, makes_room=False)
    if len(panels) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(panels)}", size=10)
    return figure
