"""Refuse a flow problem that has no answer, or none that its author can have meant."""

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, prefixed
from heatfield.fvm.flow.discretisation.equations import Equations
from heatfield.fvm.flow.discretisation.layout import Layout
from heatfield.fvm.flow.discretisation.loads import TEMPERATURE
from heatfield.fvm.sampling import require_inside

UNBALANCED = 1e-7  # the share by which inflow and outflow may differ in a body of fluid that has no opening


def require_laid_out(layout: Layout) -> None:
    """Refuse a problem that has no fluid, or a region, boundary or probe that misses the grid."""
    problem = layout.problem
    grid = layout.lattice.grid
    for name, cells in layout.members.items():
        if not len(cells):
            raise InputError(
                f"regions.{name} has no volume within the grid, which spans {grid.extent}, or later ones displace it."
            )
    if not layout.is_fluid.any():
        raise InputError(
            "The solids fill the whole grid, so nothing flows. Make the grid larger, or use a conduction case."
        )
    for name, boundary in problem.boundaries.items():
        rims = layout.rims_of(name)
        if not rims and not boundary.symmetry:
            raise InputError(f"boundaries.{name} touches no fluid, or lies on the axis, where it has no area.")
        if (boundary.velocity or boundary.speed) and not any(rim.is_wet.any() for rim in rims):
            raise InputError(f"boundaries.{name} moves, but touches no fluid.")
    for name, point in problem.probes.items():
        with prefixed(f"probes.{name}"):
            require_inside(grid, [point])


def require_well_posed(equations: Equations, times: Array) -> None:
    """Refuse a problem whose mass or heat has no way out at any of these times."""
    layout = equations.layout
    for time in times.tolist():
        values = equations.apply_dirichlet(equations.zeros(), time)
        loads = equations.loads(time)
        _require_a_way_out(layout, values, time)
        is_heated = any(row == TEMPERATURE and np.any(heat) for row, _, heat in loads.supplied)
        if is_heated and not equations.free[TEMPERATURE].any():
            raise InputError(
                "Heat goes in, but nothing sets the level of temperature, so there is no steady state. "
                "Give a boundary a temperature or convection, or add a [time] table."
            )


def _require_a_way_out(layout: Layout, values: Array, time: float) -> None:
    driven = [rim for rim in layout.rims if rim.passes and not rim.boundary.is_open]
    if not driven:
        return
    for cells in layout.sealed:
        body = layout.bodies[cells[0]]
        flows = [
            np.where(layout.bodies[rim.cells] == body, rim.inward * rim.areas * values[rim.axis, rim.faces], 0.0)
            for rim in driven
        ]
        surplus = sum(flow.sum() for flow in flows)
        throughput = sum(np.abs(flow).sum() for flow in flows)
        if abs(surplus) > UNBALANCED * throughput:
            pairs = zip(driven, flows, strict=True)
            names = " and ".join(dict.fromkeys(f"boundaries.{rim.name}" for rim, flow in pairs if flow.any()))
            does, cannot = ("enters", "leave") if surplus > 0 else ("leaves", "enter")
            when = f", at t = {time:g} s" if time else ""
            raise InputError(
                f"{abs(surplus):.4g} m³/s more {does} by {names} than can {cannot}{when}. "
                "Give an outlet a pressure, and see that no solid blocks the way to it."
            )
