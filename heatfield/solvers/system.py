"""What a discretised problem offers to Newton's method and to the time integrators."""

import enum
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array, largest
from heatfield.inputs.functions import Function
from heatfield.inputs.intervals import JUMP, KINK
from heatfield.inputs.ramps import UNKNOWN
from heatfield.inputs.subdivision import FunctionSlice, roughness
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.linear.differences import multiply_differences
from heatfield.solvers.linear.inverse import Jacobian


@dataclass(frozen=True)
class Field:
    """A run of degrees of freedom (DOFs) of one kind.

    Norms divide the field by `scale`, so that one tolerance serves every field. An infinite scale leaves it out of
    them, as suits a constraint's multiplier, which has no error of its own in time.
    """

    name: str
    dofs: slice
    scale: float = 1.0


@dataclass(frozen=True)
class Limits:
    """Two sizes, in the system's norm.

    `increment` is a small change that still matters; the solvers' strides and perturbations are multiples of it.
    Only a solution that runs away passes `ceiling`.
    """

    increment: float
    ceiling: float


@dataclass(frozen=True, kw_only=True)
class Messages:
    """What the solvers tell the user, in the system's own terms. Each comment names the keys for `str.format`."""

    stalled: str
    jump: str  # label
    beyond_table: str  # label, low, high, needed
    imbalance: str  # percent
    unstable_step: str  # time
    unstable_fixed_step: str  # time
    past_ceiling: str  # ceiling, time
    second_steady_state: str  # highest
    second_start_runs_away: str


class Linearity(enum.Enum):
    LINEAR = enum.auto()
    NONLINEAR = enum.auto()
    DEFERRED = enum.auto()  # the Jacobian leaves terms out on purpose, and iteration makes up for them


@dataclass(frozen=True)
class RightHandSide:
    """F(t, u) as `net`, shape (DOFs,), with the balance and the named flows that came out of computing it."""

    net: Array
    balance: EnergyBalance
    flows: dict[str, float]


@dataclass(frozen=True)
class State:
    """A solution at one instant. `storing` is dH/dt."""

    time: float
    values: Array
    rhs: RightHandSide
    storing: Array
    supplied: Array | None = None  # the reactions, where `rhs` and `storing` do not hold them
    modal: tuple[Array, Array, Array] | None = None  # the values as origin + weights @ basis


@dataclass(frozen=True, eq=False)
class Signal:
    """A given function in the equations, which acts at `places` that have these `weights`.

    If it is a supply, `term` names its part of the balance, "generated" or "entered", and the weights integrate it.
    `typical_value` picks, from all the DOFs, a typical value of the solution where the function acts.
    """

    function: Function
    places: Mapping[str, Array] = field(default_factory=dict)
    weights: Any = 1.0
    term: str = ""
    typical_value: Callable[[Array], Any] = np.mean

    def in_time(self, part: Function, value: float) -> FunctionSlice:
        """Return `part` of the function as one of time alone, with the solution frozen at `value`."""
        frozen = {**self.places, **dict.fromkeys(UNKNOWN, float(value))}
        return FunctionSlice(part.clamped(), "t", frozen, self.weights)


class Events(Protocol):
    """Switches that the solution itself throws."""

    def excess(self, values: Array) -> Array:
        """Return how far each event is overdue; it is negative until the event is due."""

    def fire(self, time: float, due: Array) -> None: ...

    def restore(self, rows: Sequence[Mapping[str, float]]) -> None:
        """Take up the state of an interrupted run, from the rows that it recorded at every step."""

    @property
    def failure_hint(self) -> str:
        """What to tell the user if the events stall the run."""


@dataclass(frozen=True, eq=False)
class LinearForm:
    """M u′ + A u = Σ_j signal_j(t) load_j, with symmetric M and A, for the DOFs that come first.

    `loads` and `drains` have shape (signals, DOFs). Load j brings the flow signal_j·Σ load_j − drain_j·u, which is
    reported under its name.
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
        """Return A u, with no round-off from diffusion in a uniform field."""
        return multiply_differences(self.matrix, vector) + self._row_sums * vector

    def at(self, times: Array) -> Array:
        """Return the signals, shape (times, signals)."""
        return np.reshape([along_time(signal, times) for signal in self.signals], (-1, len(times))).T


def along_time(function: Function, times: Array) -> Array:
    """Evaluate a function of time alone at many times, even one that takes them only singly."""
    values = FunctionSlice(function, "t", {}).means(times)
    is_valid = (values >= function.bounds[0]) & (values <= function.bounds[1])
    if not is_valid.all():
        function(t=times[~is_valid].tolist()[0])  # this raises the function's own error
    return values


class Assembly(Protocol):
    """The part of a system that is a sum over elements, and so can be spread over ranks."""

    def enthalpy(self, values: Array) -> Array: ...

    def rhs(self, time: float, values: Array, conducting: bool = True) -> RightHandSide: ...

    def jacobian(self, time: float, values: Array, shift: float) -> Jacobian: ...


class System(ABC):
    """d/dt H(u) = F(t, u). The `algebraic` DOFs have no H, and the `dirichlet` DOFs have prescribed values."""

    fields: Sequence[Field]
    limits: Limits
    messages: Messages
    dirichlet: Array = np.empty(0, np.int64)
    algebraic: Array = np.empty(0, np.int64)
    signals: Sequence[Signal] = ()  # the given functions that depend on time
    nonlinear_coefficients: Sequence[tuple[Function, Array]] = ()  # those that depend on u, each with its DOFs
    events: Events | None = None
    has_feedback: bool = False  # a load grows with u, so solutions may be unstable, and may run away

    @abstractmethod
    def enthalpy(self, values: Array) -> Array:
        """Return H(u). A steady problem gives any that grows with u, for steps of pseudo-time."""

    @abstractmethod
    def rhs(self, time: float, values: Array) -> RightHandSide:
        """Return F(t, u)."""

    def dirichlet_values(self, time: float) -> Array:
        return np.empty(0)

    def with_dirichlet(self, time: float, values: Array) -> Array:
        """Return a copy of the values with the prescribed ones put in."""
        result = values.copy()
        result[self.dirichlet] = self.dirichlet_values(time)
        return result

    def weighted(self, values: Array) -> Array:
        """Return the values with each field divided by its scale."""
        return values if self._scales is None else values / self._scales

    def norm(self, values: Array) -> float:
        """Return the weighted maximum norm."""
        return largest(self.weighted(values))

    def spread(self, values: Array, origin: Array) -> float:
        """Return the size for relative tolerances: how much the values differ among themselves, or have moved."""
        return max(float(np.ptp(self.weighted(values))), self.norm(values - origin))

    @functools.cached_property
    def _scales(self) -> Array | None:
        """The scale of each DOF, or None if all are 1."""
        if all(each.scale == 1 for each in self.fields):
            return None
        scales = np.ones(max(each.dofs.stop for each in self.fields))
        for each in self.fields:
            scales[each.dofs] = each.scale
        return scales

    @property
    def autonomous(self) -> bool:
        """Whether nothing depends on time."""
        return not self.signals

    @functools.cached_property
    def _roughnesses(self) -> list[int]:
        return [roughness(function, UNKNOWN) for function, _ in self.nonlinear_coefficients]

    @property
    def has_ramps(self) -> bool:
        """Whether H or F is nearly a step in u."""
        return JUMP in self._roughnesses

    @property
    def is_smooth(self) -> bool:
        return not self.has_ramps and not (self.has_feedback and KINK in self._roughnesses)

    @property
    def failure_hint(self) -> str:
        """The likely cause, if a run stalls."""
        if self.events:
            return self.events.failure_hint
        if JUMP in self._roughnesses:
            function, _ = self.nonlinear_coefficients[self._roughnesses.index(JUMP)]
            return self.messages.jump.format(label=function.label)
        return self.messages.stalled

    def bounds(self, start: Array, times: Array) -> tuple[float, float]:
        """Return the range that the true solution cannot leave. `times` resolve the signals."""
        return -np.inf, np.inf

    def place(self, dof: int) -> dict[str, float]:
        """Return the x, y and z of a DOF, if it has any."""
        return {}

    def stored_energy(self, values: Array) -> Array:
        """Return the part of H that counts in the energy balance."""
        return self.enthalpy(values)

    def output_rhs(self, time: float, values: Array) -> RightHandSide:
        """Return `rhs` for an output, of which only the flows and the Dirichlet rows will be read."""
        return self.rhs(time, values)

    def safe_fraction(self, values: Array, change: Array) -> float:
        """Return how much of a Newton step may be taken without leaving the range in which F makes sense."""
        return 1.0

    def advanced(self, time: float, values: Array, change: Array) -> Array:
        """Return values + change, where each DOF may stop short on a steep part of a coefficient."""
        return values + change

    def absolute_tolerance(self, time: float, before: Array, after: Array) -> Any:
        """Return, for each DOF or for all, an error not worth avoiding in a step, since the mesh makes a larger one."""
        return 0.0


class MatrixSystem(System):
    """A system that assembles its Jacobian as a sparse matrix."""

    linearity: Linearity = Linearity.NONLINEAR
    jacobian_varies: bool = True  # with time or with u

    @abstractmethod
    def jacobian(self, time: float, values: Array, shift: float) -> Jacobian:
        """Return shift·dH/du − dF/du, with the Dirichlet DOFs decoupled."""

    def full_jacobian(self, time: float, values: Array, shift: float) -> Jacobian | None:
        """Return the Jacobian with the growth of the sources, or None if `jacobian` has that already."""
        return None

    def linear_form(self) -> LinearForm | None:
        """Return the system with constant matrices, if it can be written so."""
        return None

    def suits_relaxation(self) -> bool:
        """Return whether nothing depends on time, H is linear, F is smooth, and a subspace would pay."""
        return False


def reactions(system: System, state: State) -> Array:
    """Return what must be supplied to each Dirichlet DOF to keep it at its value."""
    if state.supplied is not None:
        return state.supplied
    return state.storing[system.dirichlet] - state.rhs.net[system.dirichlet]


def balance_of(system: System, state: State) -> EnergyBalance:
    supplied = reactions(system, state)
    at_dirichlet = EnergyBalance(entered=float(supplied.sum()), exchanged=float(np.abs(supplied).sum() / 2))
    return state.rhs.balance.plus(at_dirichlet)
