"""How a case is run, as opposed to what it says."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

from heatfield.cases.workspace import Workspace
from heatfield.errors import warn
from heatfield.fem.adaptivity.adaptation import Assessment, check_mesh, solve_accurately
from heatfield.fem.problem import HeatProblem
from heatfield.fem.solve import HeatSolution, solve_heat
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import with_order
from heatfield.geometry.refinement.uniform import refined
from heatfield.results.streaming import History, Stream, StreamedRecording
from heatfield.solvers.driver import Progress
from heatfield.solvers.recording import Recording
from heatfield.solvers.time.stepping import Transient


@dataclass(frozen=True)
class RunOptions:
    """`check_mesh` asks finite elements for an error estimate. `refine` halves the cells and the time steps."""

    workspace: Workspace
    progress: Progress | None = None
    refine: bool = False
    stream: Stream | None = None
    check_mesh: bool = False

    def recording(
        self, time: Transient | None, style: str = "part", adjust: Callable[[History], History] = dict
    ) -> Recording:
        return StreamedRecording(self.stream, style, adjust) if self.stream and time else Recording()

    def mesh(self, recipe: object, build: Callable[[], Mesh], order: int) -> tuple[Mesh, float]:
        """Return the mesh, and the seconds it took. The text of `recipe` must tell apart all that `build` uses."""
        began = perf_counter()
        mesh = self.workspace.made(
            (recipe, order, self.refine), lambda: with_order(refined(build()) if self.refine else build(), order)
        )
        return mesh, perf_counter() - began

    def order_for(self, settings: Any) -> int:
        """Return the order of the mesh to give to `solve`, for a [mesh] table. An estimate needs curved faces."""
        return 2 if self.check_mesh or settings.accuracy else settings.order

    def solve(
        self, problem: HeatProblem, time: Transient | None, spec: Any, recording: Recording
    ) -> tuple[HeatSolution, Assessment | None]:
        """`spec` is a case with the tables [mesh] and [solver]."""
        order = spec.mesh.order
        accuracy = spec.mesh.accuracy
        method = spec.solver.method
        if accuracy and self.stream and self.stream.resume:
            warn("A run with mesh.accuracy keeps nothing to resume from, so it starts again.")
        if accuracy:
            return solve_accurately(problem, time, accuracy, order, method, self.progress)
        if not self.check_mesh:
            return solve_heat(problem, time, method, self.progress, recording), None
        reported = replace(problem, mesh=with_order(problem.mesh, order))
        solution = solve_heat(reported, time, method, self.progress, recording)
        return solution, check_mesh(solution, problem, time, method)

    def stepping(self, time: Transient | None) -> Transient | None:
        return replace(time, halved=True) if time and self.refine else time
