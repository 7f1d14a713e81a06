"""A made-up buoyant flow, with the forces and sources that make it exact."""

from collections.abc import Callable
from typing import Any

import numpy as np

from heatfield.errors import collected_warnings
from heatfield.fvm.flow.discretisation.loads import TEMPERATURE
from heatfield.fvm.flow.problem import Boundary, FlowProblem, Fluid, Region
from heatfield.fvm.flow.solve import FlowSolution, solve_flow
from heatfield.fvm.flow.solver.steady import TOLERANCE
from heatfield.fvm.grid import Grid
from heatfield.geometry.selectors import as_box
from heatfield.inputs.functions import as_function
from heatfield.verification.checks import Check
from heatfield.verification.laminar.posing import clustered

Formula = Callable[[Any, Any], Any]
VISCOSITY, CONDUCTIVITY, STEP = 0.05, 0.08, 1e-4


def _across(x: Any, y: Any) -> Any:
    return np.sin(np.pi * x) ** 2 * np.sin(2 * np.pi * y)


def _upward(x: Any, y: Any) -> Any:
    return -_across(y, x)


def _pressure(x: Any, y: Any) -> Any:
    return np.cos(np.pi * x) * np.cos(np.pi * y)


def _temperature(x: Any, y: Any) -> Any:
    return np.exp(x) * np.sin(y + 0.3)


def _slopes(field: Formula, x: Any, y: Any) -> tuple[Any, Any]:
    return (field(x + STEP, y) - field(x - STEP, y)) / (2 * STEP), (field(x, y + STEP) - field(x, y - STEP)) / (
        2 * STEP
    )


def _transported(field: Formula, diffusivity: float, x: Any, y: Any) -> Any:
    around = field(x + STEP, y) + field(x - STEP, y) + field(x, y + STEP) + field(x, y - STEP)
    along_x, along_y = _slopes(field, x, y)
    return _across(x, y) * along_x + _upward(x, y) * along_y - diffusivity * (around - 4 * field(x, y)) / STEP**2


def _solved(cells: int) -> FlowSolution:
    force = [
        as_function(lambda x, y: _transported(_across, VISCOSITY, x, y) + _slopes(_pressure, x, y)[0]),
        as_function(
            lambda x, y: _transported(_upward, VISCOSITY, x, y) + _slopes(_pressure, x, y)[1] - _temperature(x, y)
        ),
    ]
    source = as_function(lambda x, y: _transported(_temperature, CONDUCTIVITY, x, y))
    problem = FlowProblem(
        grid=Grid([clustered(cells, strength=1.0)] * 2),
        fluid=Fluid(density=1, viscosity=VISCOSITY, conductivity=CONDUCTIVITY, specific_heat=1, expansion=1),
        boundaries={"walls": Boundary(where="*", temperature=as_function(_temperature))},
        regions={"all": Region(shapes=[([as_box({})], [])], power_density=source)},
        gravity=(0, -1, 0),
        force=force,
    )
    with collected_warnings():
        return solve_flow(problem)


def _error(solution: FlowSolution, row: int, exact: Formula) -> float:
    equations = solution.system.equations
    nodes = np.flatnonzero(equations.free[row])
    places = equations.lattice.places(nodes, row if row >= 0 else None)
    misses = solution.system.state(solution.values[0])[row, nodes] - exact(places["x"], places["y"])
    return float(np.sqrt(np.average(misses**2, weights=equations.lattice.volumes[nodes])))


def manufactured() -> list[Check]:
    coarse, fine = _solved(128), _solved(256)
    fields = {"velocity": (0, _across), "temperature": (TEMPERATURE, _temperature)}
    return [
        *(
            Check.of_order(f"manufactured, {name}", 2, _error(coarse, *own), _error(fine, *own))
            for name, own in fields.items()
        ),
        Check("manufactured, balance of mass", 0.0, fine.numbers.figures["mass_balance"], 10 * TOLERANCE, 1.0),
        Check("manufactured, balance of energy", 0.0, fine.balance.error, 10 * TOLERANCE, 1.0),
    ]
