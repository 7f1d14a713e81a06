"""Solve a problem that was built in Python, without a case file."""

from dataclasses import replace
from time import perf_counter

from heatfield.cases.conduction.result import heat_result
from heatfield.cases.flow.laminar_flow import LaminarFlow, flow_spec
from heatfield.cases.flow.run import run_flow
from heatfield.cases.network.result import network_result
from heatfield.cases.options import RunOptions
from heatfield.cases.reporting.assessment import with_assessment
from heatfield.cases.transport.result import transport_result
from heatfield.cases.workspace import Workspace
from heatfield.errors import InputError
from heatfield.fem.adaptivity.adaptation import solve_accurately
from heatfield.fem.problem import HeatProblem
from heatfield.fem.solve import solve_heat
from heatfield.fvm.grid import Grid
from heatfield.fvm.problem import TransportProblem
from heatfield.fvm.solve import solve_transport
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import with_order
from heatfield.inputs.arguments import in_unit
from heatfield.lumped.network import Network
from heatfield.lumped.solve import solve_network
from heatfield.results.result import Result, records_warnings
from heatfield.solvers.driver import Progress
from heatfield.solvers.linear.inverse import Method
from heatfield.solvers.time.stepping import Transient


@records_warnings
def solve(
    problem: HeatProblem | Network | TransportProblem | LaminarFlow,
    time: Transient | None = None,
    *,
    method: Method = "auto",
    progress: Progress | None = None,
    accuracy: float | str | None = None,
) -> Result:
    """Solve a problem that was built in Python, for its steady state or through time.

    Args:
        problem: A `HeatProblem`, a `Network`, an `fvm.TransportProblem` or a `LaminarFlow`.
        time: A `Transient`. Without one, the steady state is found.
        method: "auto", or "direct" or "multigrid" to force the linear solver. A network and a flow ignore it.
        progress: Called from time to time with the share of the work that is done, from 0 to 1.
        accuracy: In K. The mesh of a `HeatProblem` is refined until its probes, maxima and heat flows are this sure.

    Returns:
        A `Result`.

    Raises:
        InputError: The problem is incomplete or contradicts itself, or a value leaves its range.
        ConvergenceError: A solver failed.
        RunawayError: There is no stable steady state, or the temperature grows without bound.

    Example:
        >>> import heatfield as hf
        >>> mesh = hf.box_mesh(["100 mm", "1 m"], [4, 1])
        >>> faces = {"west": hf.Boundary(heat_flux=500), "east": hf.Boundary(convection=hf.Convection(25, ambient=20))}
        >>> result = hf.solve(hf.HeatProblem(mesh, {"body": hf.Region(hf.Material(2.0))}, faces))
        >>> round(result.regions["body"]["max"], 3)  # 20 + 500 (1/25 + 0.1/2)
        65.0
    """
    if not isinstance(problem, HeatProblem | Network | TransportProblem | LaminarFlow):
        raise InputError(
            "solve takes a HeatProblem, a Network, a TransportProblem or a LaminarFlow. A Case has its own run()."
        )
    require_discretisation(problem)
    if not isinstance(time, Transient | None):
        raise InputError(f"time must be a Transient, as in Transient(end={time!r}).")
    if accuracy is not None:
        if not isinstance(problem, HeatProblem):
            raise InputError("Only a HeatProblem takes an accuracy.")
        quadratic = replace(problem, mesh=with_order(problem.mesh, 2))
        kelvin = in_unit("accuracy", accuracy, "delta_degC")
        solution, assessment = solve_accurately(quadratic, time, kelvin, problem.mesh.order, method, progress)
        return with_assessment(heat_result(solution, "conduction"), assessment)
    if isinstance(problem, Network):
        began = perf_counter()
        return network_result(solve_network(problem, time, progress), perf_counter() - began)
    if isinstance(problem, TransportProblem):
        return transport_result(solve_transport(problem, time, method, progress))
    if isinstance(problem, LaminarFlow):
        return run_flow(flow_spec(problem), time, RunOptions(Workspace(), progress))
    return heat_result(solve_heat(problem, time, method, progress), "conduction")


def require_discretisation(problem: object) -> None:
    """Refuse finite volumes on anything but a Grid, and finite elements on anything but a Mesh."""
    if isinstance(problem, TransportProblem) and not isinstance(problem.grid, Grid):
        raise InputError(
            f"A TransportProblem needs an fvm.Grid, as from fvm.Grid.regular(size, cells), but was given a "
            f"{type(problem.grid).__name__}. For conduction on a Mesh, use a HeatProblem."
        )
    if isinstance(problem, HeatProblem) and not isinstance(problem.mesh, Mesh):
        raise InputError(
            f"A HeatProblem needs a Mesh, as from box_mesh or read_mesh, but was given a "
            f"{type(problem.mesh).__name__}. For finite volumes on a Grid, use an fvm.TransportProblem."
        )
