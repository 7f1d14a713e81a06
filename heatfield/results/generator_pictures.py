"""The generator's four pictures."""

from pathlib import Path
from typing import Any

import numpy as np

from heatfield.results.fields import Scene
from heatfield.results.rendering import Colouring, draw_section, draw_solid, surface_of


def draw_generator(grid: Any, scene: Scene, moment: str, folder: Path) -> list[str]:
    stator = grid.extract_cells(_in_stator(grid, scene))
    everything = Colouring.spanning(grid["temperature"], "temperature", scene.label)
    draw_exploded(folder / "exploded.png", grid, scene, everything, moment)

    hair = 1e-6 * grid.length  # a cut exactly along element faces would be ragged
    plane = stator.slice("z", origin=(0, 0, hair))
    hottest = plane["temperature"] >= plane["temperature"].max() - 1e-6
    spot = plane.points[hottest][plane.points[hottest, 0].argmax()]
    label = {f"Hot spot\n{stator['temperature'].max():.1f} °C": (spot, tuple(-110 * spot[:2] / np.hypot(*spot[:2])))}
    in_plane = Colouring.spanning(stator["temperature"], "temperature", scene.label)
    draw_section(folder / "coil-plane.png", plane, in_plane, f"Stator mid-plane, {moment}", 2, labels=label)

    section = grid.slice("y", origin=(0, hair, 0))
    inner = np.hypot(*stator.points[:, :2].T).min()
    section = section.clip("x", origin=(max(inner - 0.3 * (stator.bounds[1] - inner), 0.0), 0, 0), invert=False)
    title = f"Axial section through a coil and a magnet, {moment}"
    draw_section(
        folder / "axial-section.png", section, everything, title, 1, names="ryz", labels=_parts(section, scene)
    )

    face = stator.slice("z", origin=(0, 0, stator.bounds[5] - hair))
    face["leaving"] = face["heat_flux"][:, 2]
    flux = Colouring.spanning(face["leaving"], "leaving", "Heat flux (W/m²)", "viridis")
    draw_section(folder / "heat-flux.png", face, flux, f"Heat flux leaving the stator's face, {moment}", 2)
    return ["exploded.png", "coil-plane.png", "axial-section.png", "heat-flux.png"]


def _in_stator(grid: Any, scene: Scene) -> Any:
    return np.isin(grid["region"], [scene.regions.index(name) for name in ("winding", "resin")])


def draw_exploded(path: Path, grid: Any, scene: Scene, colouring: Colouring, moment: str) -> None:
    radius, height, in_stator = grid.bounds[1], grid.cell_centers().points[:, 2], _in_stator(grid, scene)
    pieces = {
        "Rotor": (~in_stator & (height < 0), -1),
        "Stator": (in_stator, 0),
        "Rotor ": (~in_stator & (height > 0), 1),
    }
    surfaces, labels = [], {}
    for name, (cells, side) in pieces.items():
        surfaces.append(surface_of(grid.extract_cells(cells)).translate((0, 0, 1.75 * radius * side)))
        labels[name] = np.array([0, surfaces[-1].bounds[2], surfaces[-1].center[2]])
    whole = surfaces[0].append_polydata(*surfaces[1:])
    draw_solid(path, whole, colouring, f"Generator, exploded, {moment}", ((1.0, 0.28, 0.95), (0, 1, 0)), labels)


def _parts(section: Any, scene: Scene) -> dict[str, Any]:
    """A label for each region, pointing into its outermost piece above the mid-plane."""
    spans = {}
    for index, name in enumerate(scene.regions):
        points = section.extract_cells(section["region"] == index).points
        spans[name] = points[points[:, 2] >= 0][:, [0, 2]]
    edge = {name: points[:, 0].max() for name, points in spans.items()}
    middle = {name: (points[:, 1].min() + points[:, 1].max()) / 2 for name, points in spans.items()}
    inset = 0.03 * np.ptp(spans["resin"][:, 0])
    return {
        "winding": (np.array([edge["winding"] - inset, 0, 0]), (0, 48)),
        "resin": (np.array([edge["resin"] - inset, 0, 0]), (-15, -48)),
        "magnets": (np.array([spans["magnets"][:, 0].min() + inset, 0, middle["magnets"]]), (-60, -3)),
        "discs": (np.array([edge["discs"] - inset, 0, middle["discs"]]), (50, 0)),
    }
