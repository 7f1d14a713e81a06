"""Sealed voids: the air that each holds, and a warning where one is cooled as if it were open."""

from dataclasses import replace

import numpy as np

from heatfield.errors import InputError, warn
from heatfield.fem.layout import Layout
from heatfield.fem.problem import Boundary, Correlation, HeatProblem
from heatfield.geometry.surfaces.exterior import OUTSIDE
from heatfield.inputs.functions import Value, as_function
from heatfield.lumped.network import Node

AIR_CAPACITY = 865.0  # J/(m³ K) at constant volume, sealed at 20 °C and one atmosphere


def is_vacuum(boundary: Boundary) -> bool:
    """Return whether a cavity's film coefficient is zero, which means that it has no air."""
    film = boundary.convection.h if boundary.convection else None
    return film is not None and not isinstance(film, Correlation) and _comparable(film) == 0


def with_cavity_air(problem: HeatProblem, layout: Layout) -> tuple[HeatProblem, dict[int, str]]:
    """Return the problem with a network node for the air in each cavity's void, and those nodes' names by void.

    A node takes the name of the first boundary that touches its void, with a number if that boundary touches several.
    If the problem already has a node of that name, it is used as it is, so a fan's loss or a vent can be put on it.
    """
    names: dict[int, str] = {}
    for name, boundary in problem.boundaries.items():
        if not boundary.cavity:
            continue
        voids = layout.exterior.spaces_touched(layout.boundaries[name]).tolist()
        if OUTSIDE in voids or not voids:
            raise InputError(
                f"boundaries.{name}: a cavity must be sealed, but some of its faces are outside. "
                'Add side = "inside" to where.'
            )
        if is_vacuum(boundary):
            continue
        names = {void: f"{name}_{index}" if len(voids) > 1 else name for index, void in enumerate(voids, 1)} | names
    if not names:
        return problem, names
    air = {names[void]: Node(AIR_CAPACITY * layout.exterior.volumes[void - 1]) for void in sorted(names)}
    return replace(problem, network=replace(problem.network, nodes=air | dict(problem.network.nodes))), names


def warn_of_cooled_voids(problem: HeatProblem, layout: Layout) -> None:
    """Warn where a sealed void is cooled to the same ambient temperature as the outside.

    Any other temperature may be that of a coolant. A hole in a plane mesh is a bore, and so is not sealed.
    """
    mesh = layout.mesh
    exterior = layout.exterior
    ambients = {name: _ambients(boundary) for name, boundary in problem.boundaries.items()}
    ambients = {name: temperatures for name, temperatures in ambients.items() if temperatures}
    is_plane = mesh.dimension == 2 and not mesh.axisymmetric
    if not ambients or mesh.symmetry or is_plane or not len(exterior.volumes):
        return
    spaces = {name: exterior.spaces_touched(layout.boundaries[name]) for name in ambients}
    outside = {ambient for name in ambients if OUTSIDE in spaces[name] for ambient in ambients[name]}
    for name, temperatures in ambients.items():
        voids = spaces[name][spaces[name] != OUTSIDE]
        if len(voids) and temperatures & outside:
            warn(
                f"boundaries.{name} cools a sealed void of {exterior.volumes[voids - 1].sum():.3g} m³ to the ambient, "
                "which cannot reach it, so the temperatures there are far too low. "
                'Use where = { side = "outside" }, and add a boundary with cavity = true.'
            )


def _ambients(boundary: Boundary) -> set[object]:
    radiation = boundary.radiation if boundary.radiation and not boundary.radiation.enclosure else None
    return {
        _comparable(exchange.ambient)
        for exchange in (boundary.convection, radiation)
        if exchange and exchange.ambient is not None
    }


def _comparable(value: Value) -> object:
    """Return a constant as a rounded number and a formula as its label, so that equal values compare equal."""
    function = as_function(value)
    return function.label if function.variables else float(np.round(function(), 6))
