"""Figures that are known from the problem to have no limit on a finer mesh, so that refining does not chase them."""

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.fem.adaptivity.estimate import ROUND_OFF, Estimate
from heatfield.fem.adaptivity.quantities import Figure
from heatfield.fem.readings import probe_weights
from heatfield.fem.solve import HeatSolution
from heatfield.geometry.quality import describe_point
from heatfield.inputs.functions import SPACE, as_function

JUMP = 0.01  # of the range of temperature: by this much a node's start must differ from its region's
AT_A_POINT = "Spread a load over its true size, or round off a corner where materials meet in a point."
AT_A_HELD_CORNER = "Keep different fixed temperatures apart, or give one as convection with a large h."
AT_THE_START = "The initial temperature jumps there. Read the outputs instead, or give the contact a resistance."

Singularities = dict[str, tuple[str, str]]  # by figure, the place and the remedy


def at(place: Array, remedy: str) -> tuple[str, str]:
    return describe_point(place), remedy


def known_singularities(found: Estimate, solution: HeatSolution) -> Singularities:
    corners = {name: found.witness.mesh.points[nodes] for name, nodes in found.singular.items()}
    singular = {f"boundaries.{name}.heat_flow": at(places[0], AT_A_HELD_CORNER) for name, places in corners.items()}
    for figure in (each for each in found.figures if each.kind == "regions"):
        if corners and (place := _overshoot(figure, solution, joined(list(corners.values())))) is not None:
            singular[figure.key] = at(place, AT_A_HELD_CORNER)
    if solution.model.transient and (jumps := _jumps(solution, JUMP * found.span)).any():
        for figure in (each for each in found.figures if each.is_peak and each.kind != "nodes"):
            if (place := _early_peak(figure, solution, jumps)) is not None:
                singular[figure.key] = at(place, AT_THE_START)
    return singular


def _overshoot(figure: Figure, solution: HeatSolution, corners: Array) -> Array | None:
    """The elements at a held corner swing beyond both temperatures, however small they are."""
    if not figure.values[-1] > solution.ceiling + ROUND_OFF * abs(solution.ceiling):
        return None
    mesh, nodes = solution.mesh, solution.model.volumes[figure.name].nodes
    hottest = nodes[solution.temperatures[-1][nodes].argmax()]
    around = mesh.points[joined([block.nodes[(block.nodes == hottest).any(axis=1)].ravel() for block in mesh.blocks])]
    is_near = np.all((corners >= around.min(axis=0)) & (corners <= around.max(axis=0)), axis=1)
    return corners[is_near.argmax()] if is_near.any() else None


def _jumps(solution: HeatSolution, least: float) -> Array:
    """By node, whether it starts between the temperatures of two regions."""
    model, found = solution.model, np.zeros(len(solution.mesh.points), bool)
    for name, region in model.problem.regions.items():
        if region.initial is not None:
            nodes = model.volumes[name].nodes
            own = as_function(region.initial, SPACE)(**dict(zip(SPACE, model.mesh.points[nodes].T, strict=True)))
            found[nodes] |= np.abs(solution.temperatures[0][nodes] - own) > least
    found[model.fixed.nodes] = False
    return found


def _early_peak(figure: Figure, solution: HeatSolution, jumps: Array) -> Array | None:
    """The first steps swing at such a jump, however small the elements are."""
    model, steps = solution.model, solution.steps
    is_early = steps["time"][steps[figure.column].argmax()] < solution.history["time"][1]
    if not is_early or figure.values[0] >= solution.ceiling - ROUND_OFF * abs(solution.ceiling):
        return None
    if figure.kind == "regions":
        nodes = model.volumes[figure.name].nodes
    else:
        weights = probe_weights(model.mesh, {"": model.problem.probes[figure.name]}).toarray()[0]
        nodes = np.flatnonzero(np.abs(weights) > ROUND_OFF)
        nodes = nodes if jumps[nodes].all() else nodes[:0]
    return model.mesh.points[nodes[jumps[nodes].argmax()]] if jumps[nodes].any() else None
