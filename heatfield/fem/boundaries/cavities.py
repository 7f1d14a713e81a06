"""Sealed voids: the air that each holds, and a warning where one is cooled as if it were open."""

import itertools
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
    """A cavity whose film coefficient is zero has no air."""
    film = boundary.convection.h if boundary.convection else None
    return film is not None and not isinstance(film, Correlation) and _identity(film) == 0


def with_cavity_air(problem: HeatProblem, layout: Layout) -> tuple[HeatProblem, dict[int, str]]:
    """With a network node for each void that a cavity touches, and that node's name by void.

    It has the name of the first such boundary, numbered if that touches several. A node of the problem's own that has
    this name is used as it is, so a fan's loss or a vent can be put on it.
    """
    names: dict[int, str] = {}
    for name in (name for name, boundary in problem.boundaries.items() if boundary.cavity):
        voids = layout.exterior.spaces_touched(layout.boundaries[name]).tolist()
        if OUTSIDE in voids or not voids:
            raise InputError(
                f"boundaries.{name}: a cavity must be sealed, but some of its faces are outside. Add "
                'side = "inside" to where.'
            )
        if is_vacuum(problem.boundaries[name]):
            continue
        names = {void: f"{name}_{index}" if len(voids) > 1 else name for index, void in enumerate(voids, 1)} | names
    if not names:
        return problem, names
    air = {names[void]: Node(AIR_CAPACITY * layout.exterior.volumes[void - 1]) for void in sorted(names)}
    return replace(problem, network=replace(problem.network, nodes=air | dict(problem.network.nodes))), names


def warn_of_cooled_voids(problem: HeatProblem, layout: Layout) -> None:
    """A void may hold a coolant, so only the outside's own temperature is suspect. A hole in a plane mesh is a bore."""
    mesh, exterior = layout.mesh, layout.exterior
    ambients = {name: own for name, boundary in problem.boundaries.items() if (own := _ambients(boundary))}
    if not ambients or mesh.symmetry or (mesh.dimension == 2 and not mesh.axisymmetric) or not len(exterior.volumes):
        return
    spaces = {name: exterior.spaces_touched(layout.boundaries[name]) for name in ambients}
    outside = {*itertools.chain.from_iterable(own for name, own in ambients.items() if OUTSIDE in spaces[name])}
    for name, own in ambients.items():
        if len(voids := spaces[name][spaces[name] != OUTSIDE]) and own & outside:
            warn(
                f"boundaries.{name} cools a sealed void of {exterior.volumes[voids - 1].sum():.3g} m³ to the ambient, "
                "which "
                'cannot reach it, so the temperatures there are far too low. Use where = { side = "outside" }, and add '
                "a boundary with cavity = true."
            )


def _ambients(boundary: Boundary) -> set[object]:
    glow = boundary.radiation if boundary.radiation and not boundary.radiation.enclosure else None
    return {_identity(each.ambient) for each in (boundary.convection, glow) if each and each.ambient is not None}


def _identity(value: Value) -> object:
    function = as_function(value)
    return function.label if function.variables else float(np.round(function(), 6))
