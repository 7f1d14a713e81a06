"""How a case is run, as opposed to what it says."""

from dataclasses import dataclass

from heatfield.solvers.driver import Progress


@dataclass(frozen=True)
class RunOptions:
    progress: Progress | None = None
