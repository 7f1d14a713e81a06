"""What a discretised problem offers to Newton's method and to the time stepper."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.physics.energy import EnergyBalance
from heatfield.physics.functions import Function
from heatfield.solvers.linear import Jacobian


@dataclass(frozen=True)
class Rate:
    """F(t, u), and the bookkeeping that came out of computing it."""

    net: Array
    balance: EnergyBalance
    flows: dict[str, float]


@dataclass(frozen=True, eq=False)
class LinearForm:
    """M u′ + A u = Σ_j signal_j(t) load_j, with symmetric M and A, for the unknowns that come first.

    Load j brings the flow signal_j·Σ load_j − drain_j·u, which is reported under its name.
    """

    mass: csr_array
    matrix: csr_array
    signals: list[Function]
    loads: Array
    drains: Array
    names: list[str]
    is_source: Array

    @functools.cached_property
    def diagonal(self) -> Array:
        return self.matrix.diagonal()

    def at(self, times: Array) -> Array:
        """The signals, a row for each time."""
        return np.reshape([signal(t=times) + np.zeros_like(times) for signal in self.signals], (-1, len(times))).T


class Assembly(Protocol):
    """The part of a System that is a sum over elements, and so can be spread over ranks."""

    def content(self, values: Array) -> Array: ...

    def rate(self, time: float, values: Array, conducting: bool = True) -> Rate: ...

    def jacobian(self, time: float, values: Array, weight: float) -> Jacobian: ...


class System(ABC):
    """d/dt H(u) = F(t, u). Rows whose H is zero are algebraic; rows in `fixed` have prescribed values."""

    fixed: Array = np.empty(0, np.int64)
    breakpoints: Array = np.empty(0)
    linear: bool = False
    autonomous: bool = False  # nothing depends on time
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

    def linear_form(self) -> LinearForm | None:
        return None

    def observed(self, time: float, values: Array) -> Rate:
        """`rate`, of which only the flows and the rows in `fixed` will be read."""
        return self.rate(time, values)

    def safe_fraction(self, values: Array, change: Array) -> float:
        """How much of a Newton step may be taken without leaving the ground where F makes sense."""
        return 1.0
