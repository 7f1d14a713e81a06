"""Run a flow case."""

import contextlib
from dataclasses import replace
from time import perf_counter

import numpy as np

from heatfield.cases.flow.fluids import warn_if_properties_vary
from heatfield.cases.flow.problem import flow_problem
from heatfield.cases.flow.result import flow_result
from heatfield.cases.flow.spec import Spec
from heatfield.cases.options import RunOptions
from heatfield.errors import ConvergenceError, ignored_warnings, warn
from heatfield.fvm.flow.diagnostics.readings import FLUID
from heatfield.fvm.flow.problem import FlowProblem
from heatfield.fvm.flow.solve import solve_flow, with_grid
from heatfield.physics.fluids import RANGES
from heatfield.results.result import Result

RETAKES, ROUGH = 2, 0.35  # solves that look for the fluid's temperature, and their fineness


def run(spec: Spec, options: RunOptions) -> Result:
    began, (problem, taken_at) = perf_counter(), flow_problem(spec)
    time = options.stepping(spec.time.transient() if spec.time else None)
    if _finds_its_own_level(spec, problem):
        problem, taken_at = _retaken(spec, problem, taken_at)
    problem = with_grid(problem, time, None if spec.grid.cells or spec.grid.edges else spec.grid.fineness or 1.0)
    if options.refine:
        problem = replace(problem, grid=problem.grid.halved())
    gridded = perf_counter()
    solution = solve_flow(problem, time, options.progress, options.recording(time))
    warn_if_properties_vary(
        spec.fluid,
        taken_at,
        lowest=solution.history[f"{FLUID}.min"].min(),
        highest=solution.steps[f"{FLUID}.max"].max(),
        buoyant=bool(np.any(problem.gravity)),
    )
    for name, region in problem.regions.items():
        if region.highest is not None and (peak := solution.steps[f"{name}.max"].max()) > region.highest:
            warn(
                f"regions.{name} reaches {peak:.4g} °C, but its material melts or decomposes "
                f"at about {region.highest:g} °C."
            )
    return flow_result(solution, taken_at if spec.fluid.name else None, gridded - began)


def _finds_its_own_level(spec: Spec, problem: FlowProblem) -> bool:
    """A sealed fluid's temperature is known beforehand only if every wall's is."""
    sides, regions = problem.boundaries.values(), problem.regions.values()
    is_sealed = not any(
        each.passes(axis) for each in sides for axis in range(problem.grid.dimension) if not each.velocity
    )
    is_loaded = any(each.heat_flux or each.power or each.convection for each in sides)
    is_loaded = is_loaded or any(each.power or each.power_density for each in regions)
    return bool(spec.fluid.name) and spec.fluid.temperature is None and not spec.time and is_sealed and is_loaded


def _retaken(spec: Spec, problem: FlowProblem, taken_at: float) -> tuple[FlowProblem, float]:
    """With the properties at the fluid's mean temperature, as rough solves find it."""
    with ignored_warnings(), contextlib.suppress(ConvergenceError):  # the real solve says what matters
        for _ in range(RETAKES):
            mean = solve_flow(with_grid(problem, None, ROUGH)).regions[FLUID]["mean"]
            problem, taken_at = flow_problem(spec, float(np.clip(mean, *RANGES[str(spec.fluid.name)])))
    return problem, taken_at
