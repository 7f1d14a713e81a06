"""What a student checks before trusting a discretisation."""

from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.fvm.grid import part
from heatfield.fvm.medium import net_outflow
from heatfield.fvm.schemes import peclet
from heatfield.fvm.system import TransportSystem
from heatfield.geometry.builders.boxes import SIDES

UNEVEN = 1e-6  # of a cell's flow: a solved velocity conserves mass no better


@dataclass(frozen=True)
class Diagnosis:
    """`scarborough` is the largest Σ|a_nb|/|a_P − S_P|. `overshoot` is how far φ leaves the range of its boundary
    and initial values, as a share of that range; it is None where sources or fluxes set no such range.
    """

    peclet: float
    scarborough: float
    scarborough_holds: bool
    coefficients_positive: bool
    overshoot: float | None


def coefficients(system: TransportSystem, time: float, values: Array) -> dict[str, Array]:
    """Return, by cell, the terms of (a_P − S_P)φ_P = Σ a_nb φ_nb + S_U, where a_P = Σ a_nb + net outflow."""
    terms = system.boundary_terms(time)
    field = values.reshape(system.grid.shape)
    table = {}
    for axis in system.axes:
        forward, backward = system.face_coefficients(axis, system.scheme.weight)
        names = [f"a_{side[0].upper()}" for side in SIDES[axis]]
        table[names[0]] = forward[part(axis, None, -1)].ravel()
        table[names[1]] = backward[part(axis, 1, None)].ravel()
    a_p = sum(table.values()) + net_outflow(system.flows).ravel()
    s_p = np.minimum(system.medium.source_slope(time, field), 0).ravel()
    s_u = (system.medium.source(time, field) + system.deferred(values, terms)).ravel() - s_p * values
    for patch, term in zip(system.patches, terms, strict=True):
        s_p[patch.cells] -= term.link
        s_u[patch.cells] += term.gain
    return table | {"S_P": s_p, "S_U": s_u, "a_P": a_p, "a_P − S_P": a_p - s_p}


def diagnose(system: TransportSystem, time: float, values: Array, overshoot: float | None) -> Diagnosis:
    table = coefficients(system, time, values)
    neighbours = sum(np.abs(column) for column in list(table.values())[:-4])
    diagonal = np.abs(table["a_P − S_P"])
    ratios = neighbours / np.maximum(diagonal, 1e-30 * neighbours + 1e-300)
    holds = bool(ratios.max() <= 1 + UNEVEN and ratios.min() < 1 - 1e-12)
    # A flow that varies is judged when it was fastest, too.
    times = [time]
    if system.medium.flow_varies:
        times = [when for _, when in system.medium.flow_record.fastest.values()] + times
    numbers, negative = zip(*(_convection_at(system, when) for when in times), strict=True)
    diagnosis = Diagnosis(max(numbers), float(ratios.max()), holds, not any(negative), overshoot)
    if not diagnosis.coefficients_positive:
        warn(
            f"The cell Péclet number reaches {diagnosis.peclet:.3g}. Above 2 the central scheme has negative "
            'coefficients, and its answer oscillates. Use more cells, or the scheme "hybrid" or "van-leer".'
        )
    return diagnosis


def _convection_at(system: TransportSystem, time: float) -> tuple[float, bool]:
    """Return the largest cell Péclet number, and whether any coefficient is negative."""
    system.boundary_terms(time)  # which brings the flows to that time
    inner = [part(axis, 1, -1) for axis in system.axes]
    numbers = [
        peclet(d[i], np.abs(f[i])).max(initial=0)
        for d, f, i in zip(system.conductances, system.flows, inner, strict=True)
    ]
    return float(max(numbers)), system.has_negative_coefficients(time)


def warn_of_open_sides(system: TransportSystem) -> None:
    """Warn where flow has crossed a side that was not meant for it, at any time so far."""
    record = system.medium.flow_record
    trickle = 1e-9 * max(flow for flow, _ in record.fastest.values())
    for patch in system.patches:
        inflows = np.array([patch.inflows(extreme) for extreme in record.on_sides[patch.axis, patch.upper]])
        side = SIDES[patch.axis][patch.upper]
        if patch.side.value is None and inflows.max() > trickle:
            warn(f"Flow enters on the {side} side where no value is given; it brings the value of the cell it enters.")
        elif not patch.name and inflows.min() < -trickle:
            warn(f"Flow leaves on the {side} side, which has no boundary; it is treated as outflow = true.")


def check_boundaries(system: TransportSystem, guess: Array, steady: bool) -> None:
    warn_of_open_sides(system)
    is_anchored = any(term.link.any() for term in system.boundary_terms(0.0))
    if steady and not is_anchored and not np.any(system.medium.source_slope(0.0, guess.reshape(system.grid.shape)) < 0):
        raise InputError(
            "Nothing fixes the level of φ, so there is no unique steady state. "
            "Give a boundary a value or convection, or add a [time] table."
        )
