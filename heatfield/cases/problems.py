"""Solve a problem that was built in Python, without a case file."""

from time import perf_counter

from heatfield.cases.conduction.result import heat_result
from heatfield.cases.network.result import network_result
from heatfield.cases.transport.result import transport_result
from heatfield.fem.problem import HeatProblem
from heatfield.fem.solve import solve_heat
from heatfield.fvm.problem import TransportProblem
from heatfield.fvm.solve import solve_transport
from heatfield.lumped.network import Network
from heatfield.lumped.solve import solve_network
from heatfield.results.result import Result, records_warnings
from heatfield.solvers.driver import Progress
from heatfield.solvers.linear.inverse import Method
from heatfield.solvers.time.stepping import Transient


@records_warnings
def solve(
    problem: HeatProblem | Network | TransportProblem,
    time: Transient | None = None,
    *,
    method: Method = "auto",
    progress: Progress | None = None,
) -> Result:
    """The steady state, or with `time` a transient run. `method` may force "direct" or "multigrid"."""
    if isinstance(problem, Network):
        began = perf_counter()
        return network_result(solve_network(problem, time, progress), perf_counter() - began)
    if isinstance(problem, TransportProblem):
        return transport_result(solve_transport(problem, time, method, progress))
    return heat_result(solve_heat(problem, time, method, progress), "conduction")
