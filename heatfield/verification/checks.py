"""A check, which is one line of the verification table, and a topic, which is one section of the page."""

import math
from dataclasses import dataclass, field

from heatfield.results.display import Cell, Plot

ROUND_OFF = 1e-9
ORDER_TOLERANCE = 0.1


@dataclass(frozen=True)
class Check:
    """A computed result beside its reference.

    The error is |result − reference|/scale, where the scale is by default the reference itself.
    """

    case: str
    reference: float
    result: float
    tolerance: float
    scale: float | None = None
    order: float | None = None

    @classmethod
    def of_order(
        cls, case: str, expected: float, coarse_error: float, fine_error: float, ratio: float = 2.0
    ) -> "Check":
        """Return a check of the order of convergence, from the errors at two sizes that differ by `ratio`."""
        observed = math.log(abs(coarse_error / fine_error), ratio)
        return cls(case, expected, observed, ORDER_TOLERANCE, scale=1.0, order=observed)

    @property
    def error(self) -> float:
        return abs(self.result - self.reference) / abs(self.scale or self.reference)

    @property
    def passed(self) -> bool:
        return self.error <= self.tolerance

    @property
    def row(self) -> tuple[Cell, ...]:
        figures = f"{self.reference:.6g}", f"{self.result:.6g}", f"{self.error:.1e}", f"{self.tolerance:.0e}"
        return self.case, *figures, self.order, "ok" if self.passed else "MISS"


@dataclass(frozen=True)
class Topic:
    """`method` tells the reader of the page what was solved and what the error is measured against."""

    title: str
    method: str
    checks: list[Check]
    plots: list[Plot] = field(default_factory=list)
