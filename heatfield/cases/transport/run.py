"""Run a transport case."""

from dataclasses import replace
from typing import Any

from heatfield.cases.options import RunOptions
from heatfield.cases.schema.fields import build
from heatfield.cases.transport.comparisons import ProfileSection, with_nusselt, with_profile
from heatfield.cases.transport.result import transport_result
from heatfield.cases.transport.spec import SideSection, Spec
from heatfield.errors import prefixed
from heatfield.fvm.problem import Side, TransportProblem, Zone
from heatfield.fvm.solve import TransportSolution, solve_transport
from heatfield.results.result import Result
from heatfield.solvers.recording import Recording


def run(spec: Spec, options: RunOptions) -> Result:
    problem = _problem(spec, options.refine)
    time = options.stepping(spec.time.transient(initial=0.0) if spec.time else None)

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
    """Return the problem of a case; if `halved`, on a grid with cells of half the size."""
    equation = spec.equation
    grid: Any = spec.grid.grid() if spec.grid else None
    velocity: Any = equation.velocity
    if equation.flow:
        with prefixed("equation.flow"):
            grid, velocity = equation.flow.on(grid)
            if halved:
                grid, velocity = equation.flow.on(grid.halved())
    elif halved:
        grid = grid.halved()
    return build(
        TransportProblem,
        equation,
        omit=["flow", "show_coefficients"],
        grid=grid,
        velocity=velocity,
        boundaries={name: _side(section) for name, section in spec.boundaries.items()},
        zones={name: build(Zone, section) for name, section in spec.zones.items()},
        probes=spec.probes,
    )


def _side(section: SideSection) -> Side:
    film = section.convection
    return build(Side, section, convection=(film.h, film.ambient) if film else None)
