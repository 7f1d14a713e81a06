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
from heatfield.solvers.time.stepping import Transient

COARSE_SOLVES = 2  # that look for a sealed fluid's mean temperature
COARSE_FINENESS = 0.35


def run(spec: Spec, options: RunOptions) -> Result:
    return run_flow(spec, spec.time.transient() if spec.time else None, options)


def run_flow(spec: Spec, time: Transient | None, options: RunOptions) -> Result:
    """Solve a flow through `time`, which stands for the case's [time] table."""
    began = perf_counter()
    problem, property_temperature = flow_problem(spec, time)
    time = options.stepping(time)
    if time is None and _has_unknown_temperature(spec, problem):
        problem, property_temperature = _at_mean_temperature(spec, problem, property_temperature)
    states_cells = spec.grid.cells or spec.grid.edges
    problem = with_grid(problem, time, None if states_cells else spec.grid.fineness or 1.0)
    if options.refine:
        problem = replace(problem, grid=problem.grid.halved())
    grid_seconds = perf_counter() - began
    solution = solve_flow(problem, time, options.progress, options.recording(time))
    warn_if_properties_vary(
        spec.fluid,
        property_temperature,
        lowest=solution.history[f"{FLUID}.min"].min(),
        highest=solution.steps[f"{FLUID}.max"].max(),
        buoyant=bool(np.any(problem.gravity)),
    )
    for name, region in problem.regions.items():
        if region.highest is None:
            continue
        peak = solution.steps[f"{name}.max"].max()
        if peak > region.highest:
            warn(
                f"regions.{name} reaches {peak:.4g} °C, but its material melts or decomposes "
                f"at about {region.highest:g} °C."
            )
    return flow_result(solution, property_temperature if spec.fluid.name else None, grid_seconds)


def _has_unknown_temperature(spec: Spec, problem: FlowProblem) -> bool:
    """Tell whether a named fluid is sealed in and heated, so that only a solve finds the temperature it is at."""
    if not spec.fluid.name or spec.fluid.temperature is not None:
        return False
    boundaries = problem.boundaries.values()
    axes = range(problem.grid.dimension)
    is_sealed = not any(boundary.passes(axis) for boundary in boundaries for axis in axes if not boundary.velocity)
    has_wall_load = any(boundary.heat_flux or boundary.power or boundary.convection for boundary in boundaries)
    has_source = any(region.power or region.power_density for region in problem.regions.values())
    return is_sealed and (has_wall_load or has_source)


def _at_mean_temperature(spec: Spec, problem: FlowProblem, property_temperature: float) -> tuple[FlowProblem, float]:
    """Restate a steady problem with the properties at the fluid's mean temperature, as coarse solves find it."""
    with ignored_warnings(), contextlib.suppress(ConvergenceError):  # the real solve says what matters
        for _ in range(COARSE_SOLVES):
            mean = solve_flow(with_grid(problem, None, COARSE_FINENESS)).regions[FLUID]["mean"]
            in_range = float(np.clip(mean, *RANGES[str(spec.fluid.name)]))
            problem, property_temperature = flow_problem(spec, None, in_range)
    return problem, property_temperature
