"""Run a transport case."""

from dataclasses import replace
from typing import Any

from heatfield.cases.options import RunOptions
from heatfield.cases.transport.comparisons import ProfileSection, with_nusselt, with_profile
from heatfield.cases.transport.result import transport_result
from heatfield.cases.transport.spec import Spec
from heatfield.errors import prefixed
from heatfield.fvm.problem import Side, TransportProblem, Zone
from heatfield.fvm.solve import TransportSolution, solve_transport
from heatfield.results.result import Result
from heatfield.solvers.recording import Recording


def run(spec: Spec, options: RunOptions) -> Result:
    problem, time = _problem(spec, options.refine), options.stepping(spec.time.transient(0.0) if spec.time else None)

    def solve(scheme: Any, recording: Recording | None = None) -> TransportSolution:
        return solve_transport(replace(problem, scheme=scheme), time, spec.solver.method, options.progress, recording)

    solution = solve(problem.scheme, options.recording(time))
    result = transport_result(solution, spec.equation.show_coefficients)
    if spec.nusselt:
        with prefixed("nusselt"):
            result = with_nusselt(result, spec.nusselt, solution)
    if spec.profile or problem.grid.dimension == 1:
        with prefixed("profile"):
            result = with_profile(result, spec.profile or ProfileSection(), {problem.scheme: solution}, solve)
    return result


def _problem(spec: Spec, halved: bool) -> TransportProblem:
    equation = spec.equation
    boundaries = {
        name: Side(
            s.where, s.value, s.flux, (s.convection.h, s.convection.ambient) if s.convection else None, s.outflow
        )
        for name, s in spec.boundaries.items()
    }
    zones = {name: Zone(z.where, z.diffusivity, z.density, z.source) for name, z in spec.zones.items()}
    grid: Any = spec.grid.grid() if spec.grid else None
    velocity: Any = equation.velocity
    if equation.flow:
        with prefixed("equation.flow"):
            grid, velocity = equation.flow.on(grid)
            grid, velocity = equation.flow.on(grid.halved()) if halved else (grid, velocity)
    elif halved:
        grid = grid.halved()
    return TransportProblem(
        grid=grid,
        diffusivity=equation.diffusivity,
        boundaries=boundaries,
        velocity=velocity,
        density=equation.density or 1.0,
        source=equation.source or 0.0,
        scheme=equation.scheme,
        zones=zones,
        probes=spec.probes,
    )
