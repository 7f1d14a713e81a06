"""Draw the views that a kind of case asks for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from heatfield.results.fields import Scene
from heatfield.results.pictures.rendering import Colouring, section_figure, solid_figure, surface_of
from heatfield.results.pictures.views import Exploded, PlaneCut, RadialCut, View

HAIR = 1e-6  # of the body's size: a cut exactly along element faces would be ragged
ALONG_THE_AXIS = ((1.0, 0.28, 0.95), (0, 1, 0))  # towards the eye, and up
SEPARATION = 1.75  # of exploded pieces, in radii


def view_figure(view: View, grid: Any, scene: Scene, moment: str) -> Any:
    title = f"{view.title}, {moment}"
    if isinstance(view, PlaneCut):
        return _plane_cut_figure(view, grid, scene, title)
    everything = Colouring.spanning(grid["temperature"], "temperature", scene.label)
    if isinstance(view, Exploded):
        return exploded_figure(view, grid, scene, colouring=everything, title=title)
    section = _radial_cut(view, grid, scene)
    return section_figure(section, everything, title, normal=1, names="ryz", labels=_labels(view, section, scene))


def _within(grid: Any, scene: Scene, regions: Sequence[str]) -> Any:
    return np.isin(grid["region"], [index for index, name in enumerate(scene.regions) if name in regions])


def exploded_figure(view: Exploded, grid: Any, scene: Scene, *, colouring: Colouring, title: str) -> Any:
    radius, height = grid.bounds[1], grid.cell_centers().points[:, 2]
    surfaces, labels = [], []
    for piece in view.pieces:
        if (cells := _within(grid, scene, piece.regions) & (piece.side * height >= 0)).any():
            surfaces.append(surface_of(grid.extract_cells(cells)).translate((0, 0, SEPARATION * radius * piece.side)))
            labels.append((piece.label, np.array([0, surfaces[-1].bounds[2], surfaces[-1].center[2]])))
    whole = surfaces[0].append_polydata(*surfaces[1:])
    return solid_figure(whole, colouring, title, ALONG_THE_AXIS, labels=labels)


def _plane_cut_figure(view: PlaneCut, grid: Any, scene: Scene, title: str) -> Any:
    body, hair = grid.extract_cells(_within(grid, scene, view.regions)), HAIR * grid.length
    if view.at == "top":
        face = body.slice("z", origin=(0, 0, body.bounds[5] - hair))
        face["leaving"] = face["heat_flux"][:, 2]
        flux = Colouring.spanning(face["leaving"], "leaving", "Heat flux (W/m²)", "viridis")
        return section_figure(face, flux, title, normal=2)
    plane = body.slice("z", origin=(0, 0, hair))
    hottest = plane["temperature"] >= plane["temperature"].max() - 1e-6
    spot = plane.points[hottest][plane.points[hottest, 0].argmax()]
    label = {f"Hot spot\n{body['temperature'].max():.1f} °C": (spot, tuple(-110 * spot[:2] / np.hypot(*spot[:2])))}
    colouring = Colouring.spanning(body["temperature"], "temperature", scene.label)
    return section_figure(plane, colouring, title, normal=2, labels=label)


def _radial_cut(view: RadialCut, grid: Any, scene: Scene) -> Any:
    body = grid.extract_cells(_within(grid, scene, view.around))
    inner = np.hypot(*body.points[:, :2].T).min()
    section = grid.slice("y", origin=(0, HAIR * grid.length, 0))
    return section.clip("x", origin=(max(inner - 0.3 * (body.bounds[1] - inner), 0.0), 0, 0), invert=False)


def _labels(view: RadialCut, section: Any, scene: Scene) -> dict[str, Any]:
    """Each points into its region's part above z = 0; or at z = 0, for the regions that the cut is around."""
    inset = 0.03 * np.ptp(section.extract_cells(_within(section, scene, view.around)).points[:, 0])
    labels = {}
    for name, label in view.labels.items():
        points = section.extract_cells(_within(section, scene, [name])).points
        if len(upper := points[points[:, 2] >= 0]):
            x = upper[:, 0].max() - inset if label.edge == "outer" else upper[:, 0].min() + inset
            z = 0.0 if name in view.around else (upper[:, 2].min() + upper[:, 2].max()) / 2
            labels[name] = np.array([x, 0, z]), label.offset
    return labels
