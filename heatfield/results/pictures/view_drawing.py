"""Draw the views that a kind of case asks for."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heatfield.results.fields import Scene
from heatfield.results.pictures.copies import concatenated, is_seam, pieces_of, transformed_copies, whole_cut
from heatfield.results.pictures.rendering import Colouring, section_figure, solid_figure
from heatfield.results.pictures.views import Exploded, Piece, PlaneCut, RadialCut, View

CUT_OFFSET = 1e-6  # relative to the body's size; a cut exactly along element faces would be ragged
ALONG_THE_AXIS = ((1.0, 0.28, 0.95), (0, 1, 0))  # the viewing direction of an exploded view
SEPARATION = 1.75  # how far the pieces of an exploded view move, in radii of the body


def view_figure(view: View, grid: Any, scene: Scene, moment: str) -> Any:
    title = f"{view.title}, {moment}"
    if isinstance(view, PlaneCut):
        return _plane_cut_figure(view, grid, scene, title)
    colouring = Colouring.spanning(grid["temperature"], "temperature", scene.label)
    if isinstance(view, Exploded):
        return exploded_figure(view, grid, scene, colouring=colouring, title=title)
    section = _radial_cut(view, grid, scene)
    return section_figure(section, colouring, title, normal=1, names="ryz", labels=_labels(view, section, scene))


def _within(grid: Any, scene: Scene, regions: Sequence[str]) -> Any:
    return np.isin(grid["region"], [index for index, name in enumerate(scene.regions) if name in regions])


def exploded_figure(view: Exploded, frame: Any, scene: Scene, *, colouring: Colouring, title: str) -> Any:
    radius = np.hypot(*frame.points[:, :2].T).max()
    surfaces = []
    outlines = []
    labels = []
    for piece in view.pieces:
        parts = list(_piece_surfaces(frame, scene, piece))
        if not parts:
            continue
        shift = (0, 0, SEPARATION * radius * piece.side)
        shifted = concatenated([surface for surface, _ in parts]).translate(shift)
        surfaces.append(shifted)
        outlines += [edges.translate(shift) for _, edges in parts]
        labels.append((piece.label, np.array([0, shifted.bounds[2], shifted.center[2]])))
    body = concatenated(surfaces)
    return solid_figure(body, colouring, title, ALONG_THE_AXIS, labels=labels, outline=concatenated(outlines))


def _piece_surfaces(frame: Any, scene: Scene, piece: Piece) -> Iterator[tuple[Any, Any]]:
    """Yield the surfaces that make up a piece, each with its sharp edges."""
    for cells, matrices in pieces_of(frame, scene, piece.regions):
        heights = cells.cell_centers().points[:, 2]
        z_signs = matrices[:, 2, 2].round()  # -1 for the copies that are mirrored in z = 0
        for sign in np.unique(z_signs):
            is_on_side = piece.side * sign * heights >= 0
            if not is_on_side.any():
                continue
            surface = cells.extract_cells(is_on_side).extract_surface(algorithm="dataset_surface").triangulate()
            seams = is_seam(surface.cell_centers().points, matrices, 0.1 * CUT_OFFSET * frame.length)
            surface = surface.remove_cells(seams)
            edges = surface.extract_feature_edges(
                35, boundary_edges=False, non_manifold_edges=False, manifold_edges=False, clear_data=True
            )
            copies = matrices[z_signs == sign]
            yield transformed_copies(surface, copies), transformed_copies(edges, copies)


def _plane_cut_figure(view: PlaneCut, frame: Any, scene: Scene, title: str) -> Any:
    body = frame.extract_cells(_within(frame, scene, view.regions))
    offset = CUT_OFFSET * frame.length
    if view.at == "top":
        face = whole_cut(frame, scene, view.regions, 2, body.bounds[5] - offset)
        face["leaving"] = face["heat_flux"][:, 2]
        flux = Colouring.spanning(face["leaving"], "leaving", "Heat flux (W/m²)", "viridis")
        return section_figure(face, flux, title, normal=2)
    plane = whole_cut(frame, scene, view.regions, 2, offset)
    # Every symmetric copy has a hot spot. Mark the one that lies furthest to the right.
    is_hottest = plane["temperature"] >= plane["temperature"].max() - 1e-6
    hot_spot = plane.points[is_hottest][plane.points[is_hottest, 0].argmax()]
    inward = tuple(-110 * hot_spot[:2] / np.hypot(*hot_spot[:2]))
    label = {f"Hot spot\n{body['temperature'].max():.1f} °C": (hot_spot, inward)}
    colouring = Colouring.spanning(body["temperature"], "temperature", scene.label)
    return section_figure(plane, colouring, title, normal=2, labels=label)


def _radial_cut(view: RadialCut, frame: Any, scene: Scene) -> Any:
    radii = np.hypot(*frame.extract_cells(_within(frame, scene, view.around)).points[:, :2].T)
    section = whole_cut(frame, scene, scene.regions, 1, CUT_OFFSET * frame.length)
    return section.clip("x", origin=(max(radii.min() - 0.3 * np.ptp(radii), 0.0), 0, 0), invert=False)


def _labels(view: RadialCut, section: Any, scene: Scene) -> dict[str, Any]:
    """Place each label in the part of its region above z = 0, or at z = 0 for the regions `view.around`."""
    inset = 0.03 * np.ptp(section.extract_cells(_within(section, scene, view.around)).points[:, 0])
    labels = {}
    for name, label in view.labels.items():
        points = section.extract_cells(_within(section, scene, [name])).points
        upper = points[points[:, 2] >= 0]
        if len(upper):
            x = upper[:, 0].max() - inset if label.edge == "outer" else upper[:, 0].min() + inset
            z = 0.0 if name in view.around else (upper[:, 2].min() + upper[:, 2].max()) / 2
            labels[name] = np.array([x, 0, z]), label.offset
    return labels
