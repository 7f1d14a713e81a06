"""Quantities that are known to have no limit on a finer mesh, so that refining does not chase them."""

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.fem.adaptivity.estimate import ROUND_OFF, Estimate
from heatfield.fem.adaptivity.quantities import QuantityOfInterest
from heatfield.fem.readings import probe_weights
from heatfield.fem.solve import HeatSolution
from heatfield.geometry.quality import describe_point
from heatfield.inputs.functions import SPACE, as_function

JUMP = 0.01  # of the range of temperature: by this much a node's start must differ from its region's
AT_A_POINT = "Spread a load over its true size, or round off a corner where materials meet in a point."
AT_A_DIRICHLET_CORNER = "Keep different fixed temperatures apart, or give one as convection with a large h."
AT_THE_START = "The initial temperature jumps there. Read the outputs instead, or give the contact a resistance."

Singularities = dict[str, tuple[str, str]]  # by quantity, the place and the remedy


def at(place: Array, remedy: str) -> tuple[str, str]:
    return describe_point(place), remedy


def known_singularities(estimated: Estimate, solution: HeatSolution) -> Singularities:
    corners = {name: estimated.reference_solution.mesh.points[nodes] for name, nodes in estimated.singular.items()}
    singular = {
        f"boundaries.{name}.heat_flow": at(places[0], AT_A_DIRICHLET_CORNER) for name, places in corners.items()
    }
    for quantity in estimated.quantities:
        if corners and quantity.kind == "regions":
            place = _overshoot(quantity, solution, joined(list(corners.values())))
            if place is not None:
                singular[quantity.key] = at(place, AT_A_DIRICHLET_CORNER)
    if not solution.model.transient:
        return singular
    jumps = _jumps(solution, JUMP * estimated.span)
    for quantity in estimated.quantities:
        if quantity.is_peak and quantity.kind != "nodes" and jumps.any():
            place = _early_peak(quantity, solution, jumps)
            if place is not None:
                singular[quantity.key] = at(place, AT_THE_START)
    return singular


def _overshoot(quantity: QuantityOfInterest, solution: HeatSolution, corners: Array) -> Array | None:
    """Return the Dirichlet corner that a maximum lies at, if any. Elements overshoot there, however small."""
    if not quantity.values[-1] > solution.ceiling + ROUND_OFF * abs(solution.ceiling):
        return None
    mesh = solution.mesh
    nodes = solution.model.volumes[quantity.name].nodes
    hottest = nodes[solution.temperatures[-1][nodes].argmax()]
    around = mesh.points[joined([block.nodes[(block.nodes == hottest).any(axis=1)].ravel() for block in mesh.blocks])]
    is_near = np.all((corners >= around.min(axis=0)) & (corners <= around.max(axis=0)), axis=1)
    return corners[is_near.argmax()] if is_near.any() else None


def _jumps(solution: HeatSolution, least: float) -> Array:
    """Return, by node, whether it starts between the temperatures of two regions."""
    model = solution.model
    is_between = np.zeros(len(solution.mesh.points), bool)
    for name, region in model.problem.regions.items():
        if region.initial is not None:
            nodes = model.volumes[name].nodes
            initial = as_function(region.initial, SPACE)(**dict(zip(SPACE, model.mesh.points[nodes].T, strict=True)))
            is_between[nodes] |= np.abs(solution.temperatures[0][nodes] - initial) > least
    is_between[model.dirichlet.nodes] = False
    return is_between


def _early_peak(quantity: QuantityOfInterest, solution: HeatSolution, jumps: Array) -> Array | None:
    """Return the initial jump that a peak comes from, if any. The first steps swing there on any mesh."""
    model = solution.model
    steps = solution.steps
    is_early = steps["time"][steps[quantity.column].argmax()] < solution.history["time"][1]
    if not is_early or quantity.values[0] >= solution.ceiling - ROUND_OFF * abs(solution.ceiling):
        return None
    if quantity.kind == "regions":
        nodes = model.volumes[quantity.name].nodes
    else:
        weights = probe_weights(model.mesh, {"": model.problem.probes[quantity.name]}).toarray()[0]
        nodes = np.flatnonzero(np.abs(weights) > ROUND_OFF)
        if not jumps[nodes].all():
            return None
    return model.mesh.points[nodes[jumps[nodes].argmax()]] if jumps[nodes].any() else None
