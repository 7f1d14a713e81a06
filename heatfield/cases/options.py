"""How a case is run, as opposed to what it says."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from heatfield.results.streaming import History, Stream, StreamedRecording
from heatfield.solvers.driver import Progress
from heatfield.solvers.recording import Recording
from heatfield.solvers.stepping import Transient


@dataclass(frozen=True)
class RunOptions:
    """`refine` halves the elements, and the time steps with them."""

    progress: Progress | None = None
    refine: bool = False
    stream: Stream | None = None

    def recording(
        self, time: Transient | None, style: str = "part", adjust: Callable[[History], History] = dict
    ) -> Recording:
        return StreamedRecording(self.stream, style, adjust) if self.stream and time else Recording()

    def stepping(self, time: Transient | None) -> Transient | None:
        return replace(time, halved=True) if time and self.refine else time
