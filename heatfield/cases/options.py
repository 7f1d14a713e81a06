"""How a case is run, as opposed to what it says."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import perf_counter

from heatfield.cases.workspace import Workspace
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import with_order
from heatfield.geometry.refinement import refined
from heatfield.results.streaming import History, Stream, StreamedRecording
from heatfield.solvers.driver import Progress
from heatfield.solvers.recording import Recording
from heatfield.solvers.time.stepping import Transient


@dataclass(frozen=True)
class RunOptions:
    """`refine` halves the elements, and the time steps with them."""

    workspace: Workspace
    progress: Progress | None = None
    refine: bool = False
    stream: Stream | None = None

    def recording(
        self, time: Transient | None, style: str = "part", adjust: Callable[[History], History] = dict
    ) -> Recording:
        return StreamedRecording(self.stream, style, adjust) if self.stream and time else Recording()

    def mesh(self, recipe: object, build: Callable[[], Mesh], order: int) -> tuple[Mesh, float]:
        """The mesh, and the seconds that it took. The text of `recipe` must tell apart all that `build` depends on."""
        began = perf_counter()
        mesh = self.workspace.made(
            (recipe, order, self.refine), lambda: with_order(refined(build()) if self.refine else build(), order)
        )
        return mesh, perf_counter() - began

    def stepping(self, time: Transient | None) -> Transient | None:
        return replace(time, halved=True) if time and self.refine else time
