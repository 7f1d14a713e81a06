"""How a case is run, as opposed to what it says."""

from dataclasses import dataclass, replace

from heatfield.solvers.driver import Progress
from heatfield.solvers.stepping import Transient


@dataclass(frozen=True)
class RunOptions:
    """`refine` halves the elements, and the time steps with them."""

    progress: Progress | None = None
    refine: bool = False

    def stepping(self, time: Transient | None) -> Transient | None:
        return replace(time, halved=True) if time and self.refine else time
