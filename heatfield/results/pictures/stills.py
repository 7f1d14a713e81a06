"""Choose and draw the pictures of a field."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.errors import InputError, suggest
from heatfield.results.fields import FLOW, Patch, Scene, rebuilt
from heatfield.results.files.formats import read_fields
from heatfield.results.pictures.cutaway import eye_towards, hottest_place, sight_of
from heatfield.results.pictures.groups import boundaries_figure
from heatfield.results.pictures.joints import OpenJoints
from heatfield.results.pictures.rendering import (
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

Drawings = dict[str, Callable[[], Any]]  # by name, what makes each figure


def draw_pictures(source: Path, target: Path, views: Sequence[View], patches: Sequence[Patch]) -> list[str]:
    """Draw the last frame of the result in `source` into `target`, and return the files' names."""
    fields = read_fields(source)
    chosen = drawings(fields.mesh(), fields.scene, fields.moment(-1), views, patches)
    for name, draw in chosen.items():
        draw().savefig(target / f"{name}.png", pil_kwargs={"compress_level": 2})
    return [f"{name}.png" for name in chosen]


def one_figure(name: str | None, others: Sequence[str], *what: Any) -> Any:
    """Of `drawings(*what)`; by default the first. `others` are the names of plots, for the message."""
    chosen = drawings(*what)
    if (name := name or next(iter(chosen), "")) not in chosen:
        raise InputError(f"There is no picture '{name}'. {suggest(name, [*chosen, *others])}")
    return chosen[name]()


def drawings(frame: Any, scene: Scene, moment: str, views: Sequence[View], patches: Sequence[Patch]) -> Drawings:
    if is_line(frame):
        return {}
    if scene.style == FLOW:
        return flow_drawings(frame, scene, moment)
    found: Drawings = {view.name: functools.partial(view_figure, view, frame, scene, moment) for view in views}
    if not views:
        found = _of_part(rebuilt(frame, scene) if scene.symmetry else frame, scene, moment)
        if patches:
            found["boundaries"] = lambda: boundaries_figure(frame, patches)
    if scene.shows_mesh:
        found["mesh"] = lambda: _mesh_figure(frame, scene)
    return found


def _mesh_figure(grid: Any, scene: Scene) -> Any:
    colouring = Colouring.spanning(grid[scene.quantity], scene.quantity, scene.label)
    eye = eye_towards(grid, hottest_place(grid, scene.quantity))
    direction = (eye, (0, 0, 1)) if np.ptp(grid.points[:, 2]) else ((0, 0, 1), (0, 1, 0))
    title = f"The final mesh, of {grid.n_cells} elements"
    return solid_figure(surface_of(grid.linear_copy()), colouring, title, direction, shows_edges=True)


def _of_part(grid: Any, scene: Scene, moment: str) -> Drawings:
    quantity, extent = scene.quantity, np.ptp(np.reshape(grid.bounds, (3, 2)), axis=1)
    colouring = Colouring.spanning(grid[quantity], quantity, scene.label)
    title, axes = f"{scene.label.partition(' (')[0]}, {moment}", "rzy" if scene.axisymmetric else "xyz"
    is_solid = extent.min() > 1e-9 * extent.max()

    @functools.cache
    def cut() -> tuple[int, Any, str]:
        parted = OpenJoints(grid)(grid)
        if not is_solid:
            return int(extent.argmin()), surface_of(parted), ""
        return _best_section(parted, quantity, hottest_place(grid, quantity), np.array(grid.center), extent)

    def solid() -> Any:
        sight = sight_of(grid, quantity)
        marks, direction = [(f"Highest: {sight.highest:.4g}", sight.hot_spot)], (sight.eye, (0, 0, 1))
        return solid_figure(
            sight.surface, colouring, title + ", cut open" * sight.is_cut, direction, marks=marks, outline=sight.outline
        )

    def section() -> Any:
        normal, data, where = cut()
        if is_solid:
            return section_figure(data, colouring, f"Section at {where}, {moment}", normal=normal)
        spot = hottest_place(grid, quantity)
        inward = np.delete(np.where(spot > grid.center, -1, 1), normal) * [55, 25]
        labels = {f"Highest: {grid[quantity].max():.4g}": (spot, (inward[0], inward[1]))}
        return section_figure(data, colouring, title, normal=normal, names=axes, labels=labels)

    def flux() -> Any:
        normal, data, _ = cut()
        data = data.copy()
        data["heat_flux"] = magnitudes(data["heat_flux"])
        scale = colouring_of("heat_flux", data["heat_flux"], "")
        return section_figure(data, scale, f"Heat flux, {moment}", normal=normal, names=axes)

    found: Drawings = {quantity: solid, "section": section} if is_solid else {quantity: section}
    return found | ({"heat-flux": flux} if "heat_flux" in grid.point_data else {})


def _best_section(grid: Any, quantity: str, hottest: Any, centre: Any, extent: Any) -> tuple[int, Any, str]:
    """Of the cuts through the middle and through the hot spot, the one that shows most of the field and the shape."""
    best: tuple[float, int, Any, str] | None = None
    for origin in (centre + 1e-6 * extent, hottest + 1e-4 * (centre - hottest) + 1e-7 * extent):
        for axis in range(3):
            cut = grid.slice("xyz"[axis], origin=origin)
            if cut.n_cells:
                sides = np.delete(extent, axis)
                # A cut across fins has a longer outline than one along them.
                outline = edges_of(cut, 179).compute_cell_sizes()["Length"].sum() / sides.sum()
                score = (np.ptp(cut[quantity]) + 1e-300) * (sides.min() / sides.max()) ** 0.05 * outline**0.3
                if best is None or score > 1.02 * best[0]:
                    best = (
                        score,
                        axis,
                        cut,
                        f"{'xyz'[axis]} = {np.round(origin[axis] / grid.length, 3) * grid.length + 0:.3g} m",
                    )
    assert best is not None  # a cut through the hot spot always meets the body
    return best[1:]
