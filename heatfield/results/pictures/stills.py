"""Choose and draw the pictures of a field."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.errors import InputError, suggest
from heatfield.results.fields import FLOW, Patch, Scene, rebuilt
from heatfield.results.files.formats import read_fields
from heatfield.results.pictures.cutaway import cutaway_of, eye_towards, hottest_point
from heatfield.results.pictures.groups import boundaries_figure
from heatfield.results.pictures.joints import OpenJoints
from heatfield.results.pictures.rendering import (
    FROM_ABOVE,
    Colouring,
    colouring_of,
    edges_of,
    is_line,
    magnitudes,
    section_figure,
    solid_figure,
    surface_of,
)
from heatfield.results.pictures.streamlines import flow_drawings
from heatfield.results.pictures.view_drawing import view_figure
from heatfield.results.pictures.views import View

Drawings = dict[str, Callable[[], Any]]  # the function that makes each figure, by the figure's name


def draw_pictures(source: Path, target: Path, views: Sequence[View], patches: Sequence[Patch]) -> list[str]:
    """Draw the last frame of the result in `source` into `target`, and return the files' names."""
    fields = read_fields(source)
    chosen = drawings(fields.mesh(), fields.scene, fields.moment(-1), views, patches)
    for name, draw in chosen.items():
        draw().savefig(target / f"{name}.png", pil_kwargs={"compress_level": 2})
    return [f"{name}.png" for name in chosen]


def one_figure(name: str | None, others: Sequence[str], *arguments: Any) -> Any:
    """Draw one of `drawings(*arguments)`, by default the first. `others` are further names to suggest in an error."""
    available = drawings(*arguments)
    name = name or next(iter(available), "")
    if name not in available:
        raise InputError(f"There is no picture '{name}'. {suggest(name, [*available, *others])}")
    return available[name]()


def drawings(frame: Any, scene: Scene, moment: str, views: Sequence[View], patches: Sequence[Patch]) -> Drawings:
    """Choose the pictures of a frame, without drawing them yet. `moment` describes its time."""
    if is_line(frame):
        return {}
    if scene.style == FLOW:
        return flow_drawings(frame, scene, moment)
    chosen: Drawings
    if views:
        chosen = {view.name: functools.partial(view_figure, view, frame, scene, moment) for view in views}
    else:
        chosen = _part_drawings(rebuilt(frame, scene) if scene.symmetry else frame, scene, moment)
        if patches:
            chosen["boundaries"] = lambda: boundaries_figure(frame, patches)
    if scene.shows_mesh:
        chosen["mesh"] = lambda: _mesh_figure(frame, scene)
    return chosen


def _mesh_figure(grid: Any, scene: Scene) -> Any:
    colouring = Colouring.spanning(grid[scene.quantity], scene.quantity, scene.label)
    eye = eye_towards(grid, hottest_point(grid, scene.quantity))
    direction = (eye, (0, 0, 1)) if np.ptp(grid.points[:, 2]) else FROM_ABOVE
    title = f"The final mesh, of {grid.n_cells} elements"
    return solid_figure(surface_of(grid.linear_copy()), colouring, title, direction, shows_edges=True)


def _part_drawings(grid: Any, scene: Scene, moment: str) -> Drawings:
    """Choose the pictures of a body whose kind of case has no views of its own."""
    quantity = scene.quantity
    extent = np.ptp(np.reshape(grid.bounds, (3, 2)), axis=1)
    colouring = Colouring.spanning(grid[quantity], quantity, scene.label)
    title = f"{scene.label.partition(' (')[0]}, {moment}"
    axis_names = "rzy" if scene.axisymmetric else "xyz"
    is_solid = extent.min() > 1e-9 * extent.max()

    @functools.cache
    def cut() -> tuple[int, Any, str]:
        split_grid = OpenJoints(grid)(grid)
        if not is_solid:
            return int(extent.argmin()), surface_of(split_grid), ""
        return _best_section(split_grid, quantity, hottest_point(grid, quantity), np.array(grid.center), extent)

    def solid() -> Any:
        cutaway = cutaway_of(grid, quantity)
        heading = f"{title}, cut open" if cutaway.is_cut else title
        direction = (cutaway.eye, (0, 0, 1))
        marks = [(f"Highest: {cutaway.highest:.4g}", cutaway.hot_spot)]
        return solid_figure(cutaway.surface, colouring, heading, direction, marks=marks, outline=cutaway.outline)

    def section() -> Any:
        normal, data, position = cut()
        if is_solid:
            return section_figure(data, colouring, f"Section at {position}, {moment}", normal=normal)
        hot_spot = hottest_point(grid, quantity)
        inward = np.delete(np.where(hot_spot > grid.center, -1, 1), normal) * [55, 25]
        labels = {f"Highest: {grid[quantity].max():.4g}": (hot_spot, (inward[0], inward[1]))}
        return section_figure(data, colouring, title, normal=normal, names=axis_names, labels=labels)

    def flux() -> Any:
        normal, data, _ = cut()
        data = data.copy()
        data["heat_flux"] = magnitudes(data["heat_flux"])
        flux_colouring = colouring_of("heat_flux", data["heat_flux"], "")
        return section_figure(data, flux_colouring, f"Heat flux, {moment}", normal=normal, names=axis_names)

    chosen: Drawings = {quantity: solid, "section": section} if is_solid else {quantity: section}
    if "heat_flux" in grid.point_data:
        chosen["heat-flux"] = flux
    return chosen


def _best_section(grid: Any, quantity: str, hottest: Any, centre: Any, extent: Any) -> tuple[int, Any, str]:
    """Choose the cut, through the centre or the hot spot, that shows most of the field and the shape.

    Return the axis that is normal to it, the cut itself, and its position in words.
    """
    best: tuple[int, Any, str] | None = None
    best_score = 0.0
    for origin in (centre + 1e-6 * extent, hottest + 1e-4 * (centre - hottest) + 1e-7 * extent):
        for axis, axis_name in enumerate("xyz"):
            cut = grid.slice(axis_name, origin=origin)
            if not cut.n_cells:
                continue
            sides = np.delete(extent, axis)
            value_range = np.ptp(cut[quantity]) + 1e-300
            squareness = sides.min() / sides.max()
            # A cut across fins has a longer outline than one along them.
            outline_length = edges_of(cut, 179).compute_cell_sizes()["Length"].sum() / sides.sum()
            score = value_range * squareness**0.05 * outline_length**0.3
            if best is None or score > 1.02 * best_score:
                level = np.round(origin[axis] / grid.length, 3) * grid.length + 0  # + 0 removes -0.0
                best = (axis, cut, f"{axis_name} = {level:.3g} m")
                best_score = score
    assert best is not None  # a cut through the hot spot always meets the body
    return best
