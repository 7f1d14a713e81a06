"""What a discretised problem offers to Newton's method and to the time stepper."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.linear import Jacobian


@dataclass(frozen=True)
class Rate:
    """F(t, u), and the bookkeeping that came out of computing it."""

    net: Array
    balance: EnergyBalance
    flows: dict[str, float]


class System(ABC):
    """d/dt H(u) = F(t, u). Rows whose H is zero are algebraic; rows in `fixed` have prescribed values."""

    fixed: Array = np.empty(0, np.int64)
    breakpoints: Array = np.empty(0)
    linear: bool = False
    defers: bool = False  # the Jacobian leaves terms out on purpose
    jacobian_drifts: bool = True  # with time or with u

    @abstractmethod
    def content(self, values: Array) -> Array:
        """H(u)."""

    @abstractmethod
    def rate(self, time: float, values: Array) -> Rate:
        """F(t, u)."""

    @abstractmethod
    def jacobian(self, time: float, values: Array, weight: float) -> Jacobian:
        """weight·dH/du − dF/du, with the fixed unknowns decoupled."""

    def fixed_values(self, time: float) -> Array:
        return np.empty(0)

    def safe_fraction(self, values: Array, change: Array) -> float:
        """How much of a Newton step may be taken without leaving the ground where F makes sense."""
        return 1.0
