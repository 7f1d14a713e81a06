"""A manufactured buoyant flow, with the forces and the source that make it an exact solution."""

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
VISCOSITY = 0.05
CONDUCTIVITY = 0.08
STEP = 1e-4  # for the finite differences of the exact fields


def _u(x: Any, y: Any) -> Any:
    return np.sin(np.pi * x) ** 2 * np.sin(2 * np.pi * y)


def _v(x: Any, y: Any) -> Any:
    return -_u(y, x)


def _pressure(x: Any, y: Any) -> Any:
    return np.cos(np.pi * x) * np.cos(np.pi * y)


def _temperature(x: Any, y: Any) -> Any:
    return np.exp(x) * np.sin(y + 0.3)


def _gradient(field: Formula, x: Any, y: Any) -> tuple[Any, Any]:
    along_x = (field(x + STEP, y) - field(x - STEP, y)) / (2 * STEP)
    along_y = (field(x, y + STEP) - field(x, y - STEP)) / (2 * STEP)
    return along_x, along_y


def _advection_diffusion(field: Formula, diffusivity: float, x: Any, y: Any) -> Any:
    """Return u·∇φ − Γ∇²φ for the field φ."""
    along_x, along_y = _gradient(field, x, y)
    advection = _u(x, y) * along_x + _v(x, y) * along_y
    neighbours = field(x + STEP, y) + field(x - STEP, y) + field(x, y + STEP) + field(x, y - STEP)
    diffusion = diffusivity * (neighbours - 4 * field(x, y)) / STEP**2
    return advection - diffusion


def _solved(cells: int) -> FlowSolution:
    force = [
        as_function(lambda x, y: _advection_diffusion(_u, VISCOSITY, x, y) + _gradient(_pressure, x, y)[0]),
        as_function(
            lambda x, y: _advection_diffusion(_v, VISCOSITY, x, y) + _gradient(_pressure, x, y)[1] - _temperature(x, y)
        ),
    ]
    source = as_function(lambda x, y: _advection_diffusion(_temperature, CONDUCTIVITY, x, y))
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
    """Return the root mean square error of the field in this row of the solver's state."""
    equations = solution.system.equations
    nodes = np.flatnonzero(equations.free[row])
    places = equations.lattice.places(nodes, row if row >= 0 else None)
    errors = solution.system.state(solution.values[0])[row, nodes] - exact(places["x"], places["y"])
    return float(np.sqrt(np.average(errors**2, weights=equations.lattice.volumes[nodes])))


def manufactured() -> list[Check]:
    coarse = _solved(128)
    fine = _solved(256)
    orders = [
        Check.of_order(f"manufactured, {name}", 2, _error(coarse, row, exact), _error(fine, row, exact))
        for name, row, exact in (("velocity", 0, _u), ("temperature", TEMPERATURE, _temperature))
    ]
    return [
        *orders,
        Check("manufactured, balance of mass", 0.0, fine.numbers.figures["mass_balance"], 10 * TOLERANCE, scale=1.0),
        Check("manufactured, balance of energy", 0.0, fine.balance.error, 10 * TOLERANCE, scale=1.0),
    ]
