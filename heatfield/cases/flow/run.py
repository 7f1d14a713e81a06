"""Run a flow case."""

from dataclasses import replace
from time import perf_counter

from heatfield.cases.flow.fluids import warn_if_properties_vary
from heatfield.cases.flow.problem import flow_problem
from heatfield.cases.flow.result import flow_result
from heatfield.cases.flow.spec import Spec
from heatfield.cases.options import RunOptions
from heatfield.errors import warn
from heatfield.fvm.flow.readings import FLUID
from heatfield.fvm.flow.solve import solve_flow, with_grid
from heatfield.results.result import Result


def run(spec: Spec, options: RunOptions) -> Result:
    began, (problem, taken_at) = perf_counter(), flow_problem(spec)
    time = options.stepping(spec.time.transient() if spec.time else None)
    problem = with_grid(problem, time, None if spec.grid.cells or spec.grid.edges else spec.grid.fineness or 1.0)
    if options.refine:
        problem = replace(problem, grid=problem.grid.halved())
    gridded = perf_counter()
    solution = solve_flow(problem, time, options.progress, options.recording(time))
    warn_if_properties_vary(
        spec.fluid, taken_at, solution.history[f"{FLUID}.min"].min(), solution.steps[f"{FLUID}.max"].max()
    )
    for name, region in problem.regions.items():
        if region.highest is not None and (peak := solution.steps[f"{name}.max"].max()) > region.highest:
            warn(
                f"regions.{name} reaches {peak:.4g} °C, but its material melts or decomposes "
                f"at about {region.highest:g} °C."
            )
    return flow_result(solution, taken_at if spec.fluid.name else None, gridded - began)
