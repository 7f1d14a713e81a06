"""The interface that the time integrators share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.system import State


class Snapshot(NamedTuple):
    """A state on the way through a run, with the energy that has `passed` since the start."""

    state: State
    is_output: bool
    passed: EnergyBalance


class Integrator(ABC):
    """Carries a system from a given state to the end of its run."""

    def prepare(self) -> bool:
        """Do any work that comes before the first snapshot. Return False if the method fails on this run."""
        return True

    @abstractmethod
    def snapshots(self) -> Iterator[Snapshot]:
        """Yield, in order of time, at least every output and every peak of a monitor."""

    @property
    @abstractmethod
    def work(self) -> str:
        """A few words on the work done so far, for the result."""
