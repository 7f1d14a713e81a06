"""Choose and draw the 3D pictures of a saved result."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.results.display import describe_time
from heatfield.results.fields import Scene
from heatfield.results.files.formats import read_fields
from heatfield.results.pictures.rendering import Colouring, draw_section, draw_solid, surface_of
from heatfield.results.pictures.view_drawing import draw_views
from heatfield.results.pictures.views import View


def draw_pictures(source: Path, target: Path, views: Sequence[View]) -> list[str]:
    """Draw the last frame of the result in `source` into `target`, and return the files' names."""
    fields = read_fields(source)
    moment = f"after {describe_time(fields.times[-1])}" if len(fields.times) > 1 else "steady state"
    grid, scene = fields.mesh(whole=True), fields.scene
    names = draw_views(views, grid, scene, moment, target) if views else _draw_part(grid, scene, moment, target)
    return [*names, _draw_mesh(fields.mesh(), scene, target)] if scene.shows_mesh else names


def _eye(grid: Any, quantity: str) -> Any:
    """On the side that the hot spot is on."""
    places = grid.points if quantity in grid.point_data else grid.cell_centers().points
    offset = places[np.argmax(grid[quantity])] - grid.center
    return np.where(offset < -0.25 * np.ptp(grid.points, axis=0), -1, 1) * [1.0, 1.4, 0.9]


def _draw_mesh(grid: Any, scene: Scene, folder: Path) -> str:
    colouring, surface = (
        Colouring.spanning(grid[scene.quantity], scene.quantity, scene.label),
        surface_of(grid.linear_copy()),
    )
    direction = (_eye(grid, scene.quantity), (0, 0, 1)) if np.ptp(grid.points[:, 2]) else ((0, 0, 1), (0, 1, 0))
    draw_solid(
        folder / "mesh.png",
        surface,
        colouring,
        f"The final mesh, of {grid.n_cells} elements",
        direction,
        shows_edges=True,
    )
    return "mesh.png"


def _draw_part(grid: Any, scene: Scene, moment: str, folder: Path) -> list[str]:
    quantity, extent = scene.quantity, np.ptp(np.reshape(grid.bounds, (3, 2)), axis=1)
    if np.count_nonzero(extent) < 2:  # a line, which has its plot instead
        return []
    colouring = Colouring.spanning(grid[quantity], quantity, scene.label)
    title, names = f"{scene.label.partition(' (')[0]}, {moment}", [f"{quantity}.png"]
    axes = "rzy" if scene.axisymmetric else "xyz"
    if extent.min() > 1e-9 * extent.max():
        surface = surface_of(grid)
        places = grid.points if quantity in grid.point_data else grid.cell_centers().points
        hottest, centre = places[np.argmax(grid[quantity])], np.array(grid.center)
        draw_solid(folder / names[0], surface, colouring, title, (_eye(grid, quantity), (0, 0, 1)))
        normal, section, where = _best_section(grid, quantity, hottest, centre, extent)
        names.append("section.png")
        draw_section(folder / names[1], section, colouring, f"Section at {where}, {moment}", normal=normal)
    else:
        normal, section = int(extent.argmin()), surface_of(grid)
        draw_section(folder / names[0], section, colouring, title, normal=normal, names=axes)
    if "heat_flux" in section.point_data:
        section["flux"] = np.linalg.norm(section["heat_flux"].astype(float), axis=1)
        # Flux is infinite in a sharp inner corner, so the scale ends short of the peak.
        top = float(np.percentile(section["flux"], 99)) or 1.0
        flux = Colouring("flux", "Heat flux (W/m²)", (0.0, top), "viridis", open_ended=True)
        names.append("heat-flux.png")
        draw_section(folder / names[-1], section, flux, f"Heat flux, {moment}", normal=normal, names=axes)
    return names


def _best_section(grid: Any, quantity: str, hottest: Any, centre: Any, extent: Any) -> tuple[int, Any, str]:
    """Of the cuts through the middle and through the hot spot, the one that shows most of the field."""
    best: tuple[float, int, Any, str] | None = None
    for origin in (centre + 1e-6 * extent, hottest + 1e-4 * (centre - hottest) + 1e-7 * extent):
        for axis in range(3):
            cut = grid.slice("xyz"[axis], origin=origin)
            if cut.n_cells:
                sides = np.delete(extent, axis)
                score = (np.ptp(cut[quantity]) + 1e-300) * (sides.min() / sides.max()) ** 0.05
                if best is None or score > 1.02 * best[0]:
                    best = (
                        score,
                        axis,
                        cut,
                        f"{'xyz'[axis]} = {np.round(origin[axis] / grid.length, 3) * grid.length + 0:.3g} m",
                    )
    assert best is not None  # a cut through the hot spot always meets the body
    return best[1:]
