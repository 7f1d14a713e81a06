"""Draw the views that a kind of case asks for."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heatfield.results.fields import Scene
from heatfield.results.pictures.copies import copied, is_seam, pieces_of, together, whole_cut
from heatfield.results.pictures.rendering import Colouring, section_figure, solid_figure
from heatfield.results.pictures.views import Exploded, Piece, PlaneCut, RadialCut, View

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


def exploded_figure(view: Exploded, frame: Any, scene: Scene, *, colouring: Colouring, title: str) -> Any:
    radius, surfaces, outlines, labels = np.hypot(*frame.points[:, :2].T).max(), [], [], []
    for piece in view.pieces:
        if sides := list(_sides(frame, scene, piece)):
            shift = (0, 0, SEPARATION * radius * piece.side)
            surfaces.append(together([surface for surface, _ in sides]).translate(shift))
            outlines += [outline.translate(shift) for _, outline in sides]
            labels.append((piece.label, np.array([0, surfaces[-1].bounds[2], surfaces[-1].center[2]])))
    return solid_figure(together(surfaces), colouring, title, ALONG_THE_AXIS, labels=labels, outline=together(outlines))


def _sides(frame: Any, scene: Scene, piece: Piece) -> Iterator[tuple[Any, Any]]:
    """The surfaces that make up a piece, each with its sharp edges."""
    for cells, matrices in pieces_of(frame, scene, piece.regions):
        heights = cells.cell_centers().points[:, 2]
        for sign in np.unique(matrices[:, 2, 2].round()):
            if (chosen := piece.side * sign * heights >= 0).any():
                own = matrices[matrices[:, 2, 2].round() == sign]
                surface = cells.extract_cells(chosen).extract_surface(algorithm="dataset_surface").triangulate()
                surface = surface.remove_cells(
                    is_seam(surface.cell_centers().points, matrices, 0.1 * HAIR * frame.length)
                )
                edges = surface.extract_feature_edges(
                    35, boundary_edges=False, non_manifold_edges=False, manifold_edges=False, clear_data=True
                )
                yield copied(surface, own), copied(edges, own)


def _plane_cut_figure(view: PlaneCut, frame: Any, scene: Scene, title: str) -> Any:
    body, hair = frame.extract_cells(_within(frame, scene, view.regions)), HAIR * frame.length
    if view.at == "top":
        face = whole_cut(frame, scene, view.regions, 2, body.bounds[5] - hair)
        face["leaving"] = face["heat_flux"][:, 2]
        flux = Colouring.spanning(face["leaving"], "leaving", "Heat flux (W/m²)", "viridis")
        return section_figure(face, flux, title, normal=2)
    plane = whole_cut(frame, scene, view.regions, 2, hair)
    hottest = plane["temperature"] >= plane["temperature"].max() - 1e-6
    spot = plane.points[hottest][plane.points[hottest, 0].argmax()]
    label = {f"Hot spot\n{body['temperature'].max():.1f} °C": (spot, tuple(-110 * spot[:2] / np.hypot(*spot[:2])))}
    colouring = Colouring.spanning(body["temperature"], "temperature", scene.label)
    return section_figure(plane, colouring, title, normal=2, labels=label)


def _radial_cut(view: RadialCut, frame: Any, scene: Scene) -> Any:
    radii = np.hypot(*frame.extract_cells(_within(frame, scene, view.around)).points[:, :2].T)
    section = whole_cut(frame, scene, scene.regions, 1, HAIR * frame.length)
    return section.clip("x", origin=(max(radii.min() - 0.3 * np.ptp(radii), 0.0), 0, 0), invert=False)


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
