"""Pictures of a mesh's groups or a case's boundaries: a panel highlights each on a translucent view of the body."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from heatfield.geometry.mesh import Mesh
from heatfield.results.datasets import mesh_grid
from heatfield.results.fields import Patch
from heatfield.results.pictures.copies import concatenated
from heatfield.results.pictures.plots import escape_math, new_figure
from heatfield.results.pictures.rendering import FROM_ABOVE, OBLIQUE, Camera, add_triad, edges_of, surface_of

MAX_PANELS = 30
FACE_COLOUR = "#e8590c"
REGION_COLOUR = "#1c7ed6"

Panel = tuple[str, str, Callable[[], Any]]  # a title, a colour, and a function that makes the surface to highlight


def mesh_figure(mesh: Mesh) -> Any:
    grid = mesh_grid(mesh, mesh.regions)
    surface = grid.extract_surface(nonlinear_subdivision=0, algorithm="dataset_surface")
    camera = Camera(surface.points, *_direction(surface), pixels=900)
    colours = {"scalars": "region", "cmap": "Pastel1", "show_scalar_bar": False}
    camera.plotter.add_mesh(surface, **colours, show_edges=True, edge_color="#57606a", ambient=0.55, diffuse=0.5)
    figure, axes = camera.figure(f"{mesh.cell_count} elements; regions {textwrap.shorten(', '.join(mesh.regions), 70)}")
    camera.show_on(axes)
    add_triad(axes, camera)
    return figure


def _direction(surface: Any) -> tuple[Any, Any]:
    return OBLIQUE if np.ptp(surface.points[:, 2]) else FROM_ABOVE


def groups_figure(mesh: Mesh) -> Any:
    grid = mesh_grid(mesh, {})

    def region(name: str, cells: Any) -> Panel:
        return name, REGION_COLOUR, lambda: surface_of(grid.extract_cells(cells))

    def face(name: str) -> Panel:
        blocks = tuple(block for block, _ in mesh.face_blocks(mesh.faces[name]))
        return f"face {name}", FACE_COLOUR, lambda: surface_of(mesh_grid(Mesh(mesh.points, blocks), {}))

    panels = [region(f"region {name}", cells) for name, cells in mesh.regions.items()]
    panels += [face(name) for name in sorted(mesh.faces, key=lambda name: -len(mesh.faces[name]))]
    return _panels(grid, panels or [region("no groups", np.arange(mesh.cell_count))])


def boundaries_figure(grid: Any, patches: Sequence[Patch]) -> Any:
    def boundary(label: str) -> Panel:
        return label, FACE_COLOUR, lambda: _patch_surface([patch for patch in patches if patch.label == label])

    labels = dict.fromkeys(patch.label for patch in patches)
    return _panels(grid, [boundary(label) for label in labels], has_pale_backs=True)


def _patch_surface(patches: Sequence[Patch]) -> Any:
    import pyvista

    pieces = []
    for patch in patches:
        count, width, _ = patch.corners.shape
        nodes = np.arange(count * width).reshape(count, width)
        cells = np.pad(nodes, ((0, 0), (1, 0)), constant_values=width)  # VTK wants each cell's count of nodes first
        cell_kind = "faces" if width == 3 else "lines"
        pieces.append(pyvista.PolyData(patch.corners.reshape(-1, 3), **{cell_kind: cells.ravel()}))
    return concatenated(pieces)


def _panels(grid: Any, panels: Sequence[Panel], has_pale_backs: bool = False) -> Any:
    """Draw the panels in rows. With `has_pale_backs`, a face that is seen from behind is pale."""
    body = surface_of(grid)
    edges = edges_of(body)
    shown = panels[:MAX_PANELS]
    columns = min(len(shown), 3 if len(shown) <= 9 else 5)
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(2.8 * max(columns, 2), 2.6 * rows + 0.3)
    for index, (title, colour, make_surface) in enumerate(shown):
        camera = Camera(body.points, *_direction(body), pixels=450)
        highlight = make_surface().translate(camera.basis[2] * 4e-3 * grid.length)  # just in front of the body
        style = {"color": colour, "line_width": 5, "ambient": 0.55, "diffuse": 0.62}
        camera.plotter.add_mesh(highlight, **style, culling="back" if has_pale_backs else None)
        if has_pale_backs:
            camera.plotter.add_mesh(highlight.copy(), **style, culling="front", opacity=0.3)
        camera.plotter.add_mesh(body, color="#adb5bd", opacity=0.12, lighting=False)
        camera.outline(edges, width=1)
        axes = figure.add_subplot(rows, columns, index + 1)
        camera.show_on(axes)
        axes.set_title(escape_math(textwrap.fill(title, 32)), size=10, color=colour)
        axes.set_axis_off()
        if index == len(shown) - 1:
            add_triad(axes, camera, makes_room=False)
    if len(panels) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(panels)}", size=10)
    return figure
