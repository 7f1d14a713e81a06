"""Solve a problem that was built in Python, without a case file."""

from dataclasses import replace

from heatfield.cases.heat_result import heat_result
from heatfield.cases.network import network_result
from heatfield.cases.transport_result import transport_result
from heatfield.errors import collected_warnings, warn
from heatfield.fem.problem import HeatProblem
from heatfield.fem.solve import solve_heat
from heatfield.fvm.problem import TransportProblem
from heatfield.fvm.solve import solve_transport
from heatfield.lumped.network import Network
from heatfield.results.result import Result
from heatfield.solvers.driver import Progress
from heatfield.solvers.linear import Method
from heatfield.solvers.stepping import Transient


def solve(
    problem: HeatProblem | Network | TransportProblem,
    time: Transient | None = None,
    *,
    method: Method = "auto",
    progress: Progress | None = None,
) -> Result:
    """The steady state, or with `time` a transient run. `method` may force "direct" or "multigrid"."""
    with collected_warnings() as messages:
        if isinstance(problem, Network):
            result = network_result(problem, time, progress)
        elif isinstance(problem, TransportProblem):
            result = transport_result(solve_transport(problem, time, method, progress))
        else:
            result = heat_result(solve_heat(problem, time, method, progress), "conduction")
    for message in messages:
        warn(message)
    return replace(result, warnings=messages)
