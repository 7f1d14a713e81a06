"""What a discretised problem offers to Newton's method and to the time stepper."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.inputs.functions import Function
from heatfield.inputs.intervals import JUMP, KINK
from heatfield.inputs.ramps import UNKNOWN
from heatfield.inputs.subdivision import FunctionSlice, roughness
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.linear.differences import multiply_differences
from heatfield.solvers.linear.inverse import Jacobian


@dataclass(frozen=True)
class Rate:
    """F(t, u), and the bookkeeping that came out of computing it."""

    net: Array
    balance: EnergyBalance
    flows: dict[str, float]


@dataclass(frozen=True)
class State:
    """A solution at one instant. `storing` is dH/dt."""

    time: float
    values: Array
    rate: Rate
    storing: Array
    supplied: Array | None = None  # the reactions, where `rate` and `storing` do not hold them
    modal: tuple[Array, Array, Array] | None = None  # the values as origin + weights @ basis


@dataclass(frozen=True, eq=False)
class Signal:
    """A given function in the equations, which acts at `places` that have these `weights`.

    If it is heat supplied, `term` is "generated" or "entered", and the weights turn it into watts. `temperature`
    gives a typical one where it acts, from all the unknowns.
    """

    function: Function
    places: Mapping[str, Array] = field(default_factory=dict)
    weights: Any = 1.0
    term: str = ""
    temperature: Callable[[Array], Any] = np.mean

    def course(self, part: Function, temperature: float) -> FunctionSlice:
        """Of the function or a part of it, with the temperature frozen."""
        return FunctionSlice(
            part.held(), "t", {**self.places, **dict.fromkeys(UNKNOWN, float(temperature))}, self.weights
        )


class Events(Protocol):
    """Switches that the solution itself throws."""

    def excess(self, values: Array) -> Array:
        """For each, by how much it is overdue."""

    def fire(self, time: float, due: Array) -> None: ...

    @property
    def hindrance(self) -> str:
        """What to tell the user if they stall the run."""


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

    @functools.cached_property
    def _row_sums(self) -> Array:
        return self.drains.sum(axis=0)

    def apply(self, vector: Array) -> Array:
        """A u, with no round-off from conduction in a uniform field."""
        return multiply_differences(self.matrix, vector) + self._row_sums * vector

    def at(self, times: Array) -> Array:
        """The signals, a row for each time."""
        return np.reshape([along_time(signal, times) for signal in self.signals], (-1, len(times))).T


def along_time(function: Function, times: Array) -> Array:
    """A function of time alone at many times, even one that takes them only singly."""
    values = FunctionSlice(function, "t", {}).means(times)
    for time in times[~((values >= function.bounds[0]) & (values <= function.bounds[1]))][:1].tolist():
        function(t=time)  # for its error
    return values


class Assembly(Protocol):
    """The part of a System that is a sum over elements, and so can be spread over ranks."""

    def content(self, values: Array) -> Array: ...

    def rate(self, time: float, values: Array, conducting: bool = True) -> Rate: ...

    def jacobian(self, time: float, values: Array, weight: float) -> Jacobian: ...


class System(ABC):
    """d/dt H(u) = F(t, u). Rows whose H is zero are algebraic; rows in `fixed` have prescribed values."""

    fixed: Array = np.empty(0, np.int64)
    algebraic: Array = np.empty(0, np.int64)
    signals: Sequence[Signal] = ()  # those that depend on time
    laws: Sequence[tuple[Function, Array]] = ()  # the functions of u, each with the unknowns that it reads
    events: Events | None = None
    linear: bool = False
    has_feedback: bool = False  # a source or a film follows the temperature, so it may run away
    melts: bool = False  # H is nearly a step
    unit: float = 1.0  # what stands for a kelvin
    ceiling: float = 1e6  # a value that only a runaway reaches
    defers: bool = False  # the Jacobian leaves terms out on purpose
    relaxes: bool = False  # nothing depends on time, H is linear, F is smooth, and a subspace would pay
    jacobian_drifts: bool = True  # with time or with u

    @property
    def autonomous(self) -> bool:
        """Nothing depends on time."""
        return not self.signals

    @functools.cached_property
    def _roughnesses(self) -> list[int]:
        return [roughness(function, UNKNOWN) for function, _ in self.laws]

    @property
    def is_smooth(self) -> bool:
        return not self.has_ramps and not (self.has_feedback and KINK in self._roughnesses)

    @property
    def has_ramps(self) -> bool:
        return self.melts or JUMP in self._roughnesses

    @property
    def hindrance(self) -> str:
        """The likely cause, if a run stalls."""
        if self.events:
            return self.events.hindrance
        if JUMP in self._roughnesses:
            label = self.laws[self._roughnesses.index(JUMP)][0].label
            return f"The likely cause is that {label} jumps with temperature. Spread the jump over a kelvin or so."
        if self.melts:
            return "The likely cause is the melting. Spread it over a wider range, or loosen time.tolerance."
        return "The temperature may be running away, or time.tolerance is too tight."

    def bounds(self, start: Array, times: Array) -> tuple[float, float]:
        """What the true solution cannot pass, where the computed one can. `times` resolve the signals."""
        return -np.inf, np.inf

    @abstractmethod
    def content(self, values: Array) -> Array:
        """H(u). For a steady state it is any that grows with u, to take steps of pseudo-time with."""

    @abstractmethod
    def rate(self, time: float, values: Array) -> Rate:
        """F(t, u)."""

    @abstractmethod
    def jacobian(self, time: float, values: Array, weight: float) -> Jacobian:
        """weight·dH/du − dF/du, with the fixed unknowns decoupled."""

    def place(self, unknown: int) -> dict[str, float]:
        """Its x, y and z, if it has any."""
        return {}

    def heat(self, values: Array) -> Array:
        """The part of H that counts in the energy balance."""
        return self.content(values)

    def whole_jacobian(self, time: float, values: Array, weight: float) -> Jacobian | None:
        """With the sources' growth, where `jacobian` leaves that out."""
        return None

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

    def advanced(self, time: float, values: Array, change: Array) -> Array:
        """values + change, where each may stop short on a steep part of a property or a load."""
        return values + change

    def grain(self, time: float, before: Array, after: Array) -> Any:
        """By unknown, an error that is not worth avoiding in a step, since the mesh makes a larger one."""
        return 0.0


def reactions(system: System, state: State) -> Array:
    """What must be supplied to each fixed unknown to hold it at its value."""
    return state.storing[system.fixed] - state.rate.net[system.fixed] if state.supplied is None else state.supplied


def balance_of(system: System, state: State) -> EnergyBalance:
    supplied = reactions(system, state)
    held = EnergyBalance(entered=float(supplied.sum()), exchanged=float(np.abs(supplied).sum() / 2))
    return state.rate.balance.plus(held)
