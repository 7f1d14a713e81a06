"""Refuse a flow problem that has no answer, or none that its author can have meant."""

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, prefixed
from heatfield.fvm.flow.discretisation.equations import Equations
from heatfield.fvm.flow.discretisation.layout import Layout
from heatfield.fvm.flow.discretisation.loads import TEMPERATURE
from heatfield.fvm.sampling import require_inside

UNBALANCED = 1e-7  # of the flow through a body of fluid that has no opening


def require_laid_out(layout: Layout) -> None:
    problem, grid = layout.problem, layout.lattice.grid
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
    layout = equations.layout
    for time in times.tolist():
        values, loads = equations.hold(equations.zeros(), time), equations.loads(time)
        _require_a_way_out(layout, values, time)
        if not equations.free[TEMPERATURE].any() and any(
            row == TEMPERATURE and np.any(heat) for row, _, heat in loads.supplied
        ):
            raise InputError(
                "Heat goes in, but nothing sets the level of temperature, so there is no steady state. "
                "Give a boundary a temperature or convection, or add a [time] table."
            )


def _require_a_way_out(layout: Layout, values: Array, time: float) -> None:
    driven = [rim for rim in layout.rims if rim.passes and not rim.boundary.is_open]
    for cells in layout.sealed if driven else ():
        body = layout.bodies[cells[0]]
        flows = [
            rim.inward * rim.areas * values[rim.axis, rim.faces] * (layout.bodies[rim.cells] == body) for rim in driven
        ]
        surplus, through = sum(each.sum() for each in flows), sum(np.abs(each).sum() for each in flows)
        if abs(surplus) > UNBALANCED * through:
            names = dict.fromkeys(f"boundaries.{rim.name}" for rim, own in zip(driven, flows, strict=True) if own.any())
            raise InputError(
                f"{abs(surplus):.4g} m³/s more {'enters' if surplus > 0 else 'leaves'} by {' and '.join(names)} "
                f"than can {'leave' if surplus > 0 else 'enter'}{f', at t = {time:g} s' * bool(time)}. "
                "Give an outlet a pressure, and see that no solid blocks the way to it."
            )
