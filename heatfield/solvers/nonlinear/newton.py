"""Damped Newton iteration that keeps its Jacobian for as long as that still works.

A step is accepted if the next correction is smaller, which is the natural monotonicity test (Deuflhard, 2004).
"""

import logging
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, RangeError
from heatfield.solvers.linear.inverse import Inverse, LinearSolver
from heatfield.solvers.system import Linearity, MatrixSystem, State, System

logger = logging.getLogger(__name__)

ROUND_OFF = 1e-14  # what is left in a double after some tens of operations
STEADY_TOLERANCE = 1e-10  # of the spread: Newton's last iteration is cheap, and studies take differences of results
STEADY_ITERATIONS = 100  # a steady state may start far from its answer
STAGE_ITERATIONS = 12  # a stage that needs more is better retried with a shorter step
IMBALANCE = 3e-5  # of a stage's turnover, so that a whole run's energy error stays below 1e-4
WHILE_IMBALANCED = 1e-3  # the share of the tolerance that a correction must then meet
LINEAR_ACCURACY = 1e-4  # of a nonlinear system's correction (inexact Newton): the next one mends the rest
LINEAR_SHARE = 0.1  # of the tolerance, that the linear solver may leave
SHORTEST_FRACTION = 1e-6  # of a correction; if even that leaves a table's range, the solution does too
NOISE_FLOOR = 1e-7  # of the spread: below this, corrections that stop shrinking are round-off
LEAST_SHARE = 0.01  # of the tolerance, asked of a correction from an old Jacobian that barely contracts
SMALL = 50_000  # DOFs, up to which the set-ups for a few other step lengths are kept
SLOW = 0.05  # a contraction worse than this earns a new Jacobian
PERTURBATION = 1e-4  # increments, to test stability: far above round-off, and small enough for loads to be linear
STABILITY_ACCURACY = 1e-3  # only the shape of that solve's answer is used


@dataclass(frozen=True)
class Stage:
    """The equations shift·(H(u) − base) = F(time, u). A shift of zero gives the steady state.

    They count as solved when the next correction is below both `absolute` and `relative`·spread(u, origin).
    """

    system: System
    time: float
    shift: float
    base: Array
    origin: Array
    relative: float
    absolute: float = np.inf

    def evaluate(self, values: Array) -> State:
        storing = self.shift * (self.system.enthalpy(values) - self.base) if self.shift else np.zeros_like(values)
        return State(self.time, values, self.system.rhs(self.time, values), storing)

    def residual(self, state: State) -> Array:
        imbalance = state.rhs.net - state.storing
        imbalance[self.system.dirichlet] = 0.0
        return imbalance

    def tolerance(self, values: Array) -> float:
        wanted = min(self.absolute, self.relative * self.system.spread(values, self.origin))
        return max(wanted, ROUND_OFF * self.system.norm(values))

    def conserves(self, state: State) -> bool:
        """Return whether the stage is in balance. Where dH/du peaks, a small error in u can be a large one in H."""
        if not self.shift:
            return True
        return abs(self.residual(state).sum()) <= IMBALANCE * self.turnover(state) + self.noise

    @property
    def noise(self) -> float:
        """The imbalance that round-off in H makes."""
        return float(10 * ROUND_OFF * self.shift * np.abs(self.base).sum())

    def turnover(self, state: State) -> float:
        """Return the rate at which energy is stored, made or passed through: the yardstick for an imbalance."""
        balance = state.rhs.balance
        stored_or_supplied = np.abs(state.storing).sum() + np.abs(state.rhs.net[self.system.dirichlet]).sum()
        return float(stored_or_supplied) + max(balance.exchanged, abs(balance.generated))


class StageSolver(ABC):
    """What an implicit time step needs of a nonlinear solver."""

    system: System

    @abstractmethod
    def __str__(self) -> str:
        """Return the counts of its linear work."""

    @abstractmethod
    def solve(self, stage: Stage, guess: Array, limit: int = STAGE_ITERATIONS) -> State:
        """Solve the stage within `limit` iterations, or raise ConvergenceError."""

    @property
    @abstractmethod
    def inverse(self) -> Inverse:
        """The inverse of the Jacobian last used."""

    @abstractmethod
    def release(self) -> None:
        """Free the factors and the multigrid levels of a run that is over."""

    def step_is_stable(self, stage: Stage, state: State) -> bool:
        """Return False if the time step just solved is found to have landed on an unstable equilibrium."""
        return True


class Newton(StageSolver):
    system: MatrixSystem

    def __init__(self, system: MatrixSystem, linear: LinearSolver, steady_tolerance: float = STEADY_TOLERANCE) -> None:
        self.system = system
        self.linear = linear
        self._steady_tolerance = steady_tolerance
        self._inverses: dict[str, Inverse] = {}  # by shift, the latest last
        self._is_fresh = False  # whether the Jacobian is that of the current iterate
        self._found_stable: Inverse | None = None

    def __str__(self) -> str:
        return str(self.linear)

    @property
    def inverse(self) -> Inverse:
        return next(reversed(self._inverses.values()))

    def release(self) -> None:
        self._inverses.clear()
        self._found_stable = None

    def steady(self, guess: Array, limit: int = STEADY_ITERATIONS) -> State:
        stage = Stage(self.system, time=0.0, shift=0.0, base=guess, origin=guess, relative=self._steady_tolerance)
        return self.solve(stage, guess, limit)

    def solve(self, stage: Stage, guess: Array, limit: int = STAGE_ITERATIONS) -> State:
        state = stage.evaluate(self.system.with_dirichlet(stage.time, guess))
        key = _key(stage)
        self._is_fresh = not self.system.jacobian_varies
        if key in self._inverses:
            self._inverses[key] = self._inverses.pop(key)
        else:
            self._prepare(state, stage)
        try:
            return self._iterate(stage, state, limit)
        except ConvergenceError:
            self._inverses.pop(key, None)
            raise

    def is_stable(self, stage: Stage, state: State) -> bool:
        """Return whether the stage just solved is stable, in which case more supply everywhere lowers no value.

        Quadratic elements can show a small dip all the same. So the shape of the dip is put to the test: the solution
        is unstable if that shape draws more of itself.
        """
        system = self.system
        supply = np.ones(len(state.values))
        supply[system.dirichlet] = 0.0
        try:
            full = system.full_jacobian(stage.time, state.values, stage.shift)
            inverse = self.linear.prepare(full) if full else self.inverse
            dip = np.minimum(inverse.solve(supply, STABILITY_ACCURACY), 0.0)
        except ConvergenceError:  # conjugate gradients fail on what is not positive definite
            return False
        if not dip.any():
            return True
        nudge = dip * PERTURBATION * system.limits.increment / system.norm(dip)
        response = stage.residual(stage.evaluate(state.values + nudge)) - stage.residual(state)
        return bool(nudge @ response < 0)

    def step_is_stable(self, stage: Stage, state: State) -> bool:
        """Test stability once for each Jacobian, and only where feedback could upset it."""
        if not self.system.has_feedback or self.system.linearity is Linearity.DEFERRED:
            return True
        if self._found_stable is not self.inverse:
            if not self.is_stable(stage, state):
                return False
            self._found_stable = self.inverse
        return True

    def _iterate(self, stage: Stage, state: State, limit: int) -> State:
        system = self.system
        linear_accuracy = stage.relative if system.linearity is Linearity.LINEAR else LINEAR_ACCURACY

        def correction(state: State) -> Array:
            allowed = LINEAR_SHARE * stage.tolerance(state.values)
            return self.inverse.solve(stage.residual(state), linear_accuracy, allowed)

        change = correction(state)
        fraction = 1.0
        fault = ""
        for iteration in range(1, limit + 1):
            fraction = min(fraction, system.safe_fraction(state.values, change))
            try:
                trial = stage.evaluate(system.advanced(stage.time, state.values, fraction * change))
            except RangeError as error:
                if fraction < SHORTEST_FRACTION:
                    raise
                fraction /= 4
                fault = f" On the way: {error}"
                continue
            tolerance = stage.tolerance(trial.values)
            if not stage.conserves(trial):
                tolerance *= WHILE_IMBALANCED
            size = system.norm(change)
            residual = largest(stage.residual(trial))
            logger.debug("Newton %d: correction %.2e × %.2g, residual %.2e", iteration, size, fraction, residual)
            # In a time step, a residual that has fallen this far vouches for the next correction.
            if stage.shift and fraction == 1 and residual * size <= 0.5 * tolerance * largest(stage.residual(state)):
                return trial
            following = correction(trial)
            next_size = system.norm(following)
            contraction = next_size / max(size, np.finfo(float).tiny)
            if not self._is_fresh:
                # An old Jacobian that is too steep gives small corrections, of which many more would follow.
                tolerance *= max(1 - contraction, LEAST_SHARE)
            if next_size <= tolerance:
                return trial
            has_stalled = self._is_fresh and contraction > 0.5
            if has_stalled and next_size <= NOISE_FLOOR * system.spread(trial.values, stage.origin):
                return trial  # ill-conditioning has put the floor of round-off above the tolerance
            if contraction < 1:
                state = trial
                change = following
                fraction = 1.0
                self._is_fresh = not system.jacobian_varies
            elif self._is_fresh:
                fraction *= 0.5 if contraction < 10 else 0.1
            if not self._is_fresh and not contraction < SLOW:
                self._prepare(state, stage)
                change = correction(state)
                fraction = 1.0
        raise ConvergenceError(f"Newton's method did not converge in {limit} iterations.{fault}")

    def _prepare(self, state: State, stage: Stage) -> None:
        """Set up the Jacobian at this state, after freeing the oldest set-ups."""
        self._inverses.pop(_key(stage), None)
        spare = 3 if len(state.values) <= SMALL and self.linear.keeps_set_ups else 0
        for old in list(self._inverses)[: max(len(self._inverses) - spare, 0)]:
            del self._inverses[old]
        self._inverses[_key(stage)] = self.linear.prepare(self.system.jacobian(state.time, state.values, stage.shift))
        self._is_fresh = True


def _key(stage: Stage) -> str:
    return f"{stage.shift:.6e}"
