"""The quantities of interest of a solution, each beside a better value of it."""

from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array
from heatfield.fem.solve import HeatSolution

SAFETY = 1.5  # on each measured change
# A share of a quantity's scale: such a change is no guide to the error, as the mesh may miss the feature wholly.
FAR_APART = 0.05
_ENDINGS = {"regions": ".max", "boundaries": ".heat_flow", "contacts": ".heat_flow"}


@dataclass(frozen=True)
class Reading:
    """One column of the history, at each output after the start; or its peak, as one entry."""

    kind: str
    name: str
    column: str
    is_peak: bool

    @property
    def key(self) -> str:
        return f"peaks.{self.name}" if self.is_peak else f"{self.kind}.{self.name}{_ENDINGS.get(self.kind, '')}"

    @property
    def is_flow(self) -> bool:
        return self.kind in ("boundaries", "contacts")

    def of(self, solution: HeatSolution) -> Array:
        if self.is_peak:
            return solution.steps[self.column].max(keepdims=True)
        column = solution.history[self.column]
        return column[1:] if solution.model.transient else column


def readings(solution: HeatSolution) -> list[Reading]:
    columns = {("probes", name): f"{name}.probe" if name == "time" else name for name in solution.probes}
    columns |= {("regions", name): f"{name}.max" for name in solution.regions}
    columns |= {("nodes", name): f"{name}.temperature" for name in solution.nodes}
    peaks = [Reading(*key, column, True) for key, column in columns.items()] if solution.model.transient else []
    columns |= {
        (kind, name): f"{name}.heat_flow" for kind in ("boundaries", "contacts") for name in getattr(solution, kind)
    }
    return [Reading(*key, column, False) for key, column in columns.items()] + peaks


@dataclass(frozen=True, kw_only=True)
class QuantityOfInterest(Reading):
    """A reading's `values`, and the `finer` ones of the cubic reference solution, which are good to `reference_errors`.

    Each array has an entry for each output. `rows` are the reference solution's frames at those times, and `cells` are
    where the quantity is read in each. `missed` is how far a maximum rises above the reported nodes. `in_time` is the
    time steps' error. `per_kelvin` turns an accuracy into the quantity's own unit, and `scales` are what a change is
    large against.
    """

    values: Array
    finer: Array
    reference_errors: Array
    rows: Array
    cells: Array
    missed: Array
    in_time: Array
    per_kelvin: Array
    scales: Array

    @property
    def errors(self) -> Array:
        return SAFETY * (np.abs(self.finer - self.values) + self.in_time) + self.reference_errors

    @property
    def kelvins(self) -> Array:
        """The errors, as the accuracy that they would just meet."""
        return self.errors / self.per_kelvin

    @property
    def is_far(self) -> Array:
        return np.abs(self.finer - self.values) > FAR_APART * self.scales

    def beside(self, solution: HeatSolution) -> "QuantityOfInterest":
        """Return the quantity with the values of another solution of the same problem."""
        return replace(self, values=self.of(solution))
