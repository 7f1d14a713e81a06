"""Damped Newton iteration that keeps its Jacobian for as long as that still works.

A step is accepted if the next correction is smaller, which is Deuflhard's natural monotonicity test.
"""

from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, RangeError
from heatfield.solvers.linear.inverse import Inverse, LinearSolver
from heatfield.solvers.system import State, System

ROUND_OFF = 1e-14  # what is left in a double after some tens of operations
STEADY_TOLERANCE = 1e-10  # of the spread: Newton's last iteration is cheap, and studies take differences of results
STEADY_ITERATIONS = 100  # a steady state may start far from its answer
STAGE_ITERATIONS = 12  # a stage that needs more is better retried with a shorter step
IMBALANCE = 3e-5  # of the heat turned over in a stage, so that a whole run's energy error stays below 1e-4
WHILE_IMBALANCED = 1e-3  # the share of the tolerance that a correction must then meet
LINEAR_ACCURACY = 1e-4  # of a nonlinear system's correction (inexact Newton): the next one mends the rest
LINEAR_SHARE = 0.1  # of the tolerance, that the linear solver may leave
SHORTEST_FRACTION = 1e-6  # of a correction; if even that leaves a table's range, the solution does too
NOISE_FLOOR = 1e-7  # of the spread: below this, corrections that stop shrinking are round-off
LEAST_SHARE = 0.01  # of the tolerance, asked of a correction from an old Jacobian that barely contracts
SMALL = 50_000  # unknowns up to which the set-ups for a few other step lengths are kept
SLOW = 0.05  # a contraction worse than this earns a new Jacobian


def spread(values: Array, origin: Array) -> float:
    """The scale for relative tolerances: how much the values differ among themselves or have moved."""
    return max(float(np.ptp(values)), largest(values - origin))


@dataclass(frozen=True)
class Stage:
    """The equations weight·(H(u) − base) = F(time, u). A weight of zero gives the steady state.

    They count as solved when the next correction is below both `absolute` and `relative`·spread(u, origin).
    """

    system: System
    time: float
    weight: float
    base: Array
    origin: Array
    relative: float
    absolute: float = np.inf

    def evaluate(self, values: Array) -> State:
        storing = self.weight * (self.system.content(values) - self.base) if self.weight else np.zeros_like(values)
        return State(self.time, values, self.system.rate(self.time, values), storing)

    def residual(self, state: State) -> Array:
        imbalance = state.rate.net - state.storing
        imbalance[self.system.fixed] = 0.0
        return imbalance

    def tolerance(self, state: State) -> float:
        return self.tolerance_at(state.values)

    def tolerance_at(self, values: Array) -> float:
        wanted = min(self.absolute, self.relative * spread(values, self.origin))
        return max(wanted, ROUND_OFF * largest(values))

    def conserves(self, state: State) -> bool:
        """Where the capacity peaks, an error that is small in kelvin can be large in joules."""
        if not self.weight:
            return True
        return abs(self.residual(state).sum()) <= IMBALANCE * self.turnover(state) + self.noise

    @property
    def noise(self) -> float:
        """The imbalance that round-off in the content makes."""
        return float(10 * ROUND_OFF * self.weight * np.abs(self.base).sum())

    def turnover(self, state: State) -> float:
        """The heat that is stored, made or passed through, in watts: the yardstick for an imbalance."""
        balance, held = state.rate.balance, state.rate.net[self.system.fixed]
        return float(np.abs(state.storing).sum() + np.abs(held).sum()) + max(balance.exchanged, abs(balance.generated))


class Newton:
    steady_tolerance = STEADY_TOLERANCE

    def __init__(self, system: System, linear: LinearSolver) -> None:
        self.system, self.linear = system, linear
        self._inverses: dict[str, Inverse] = {}  # by weight, the latest last
        self._fresh = False

    @property
    def inverse(self) -> Inverse:
        """Of the Jacobian last used."""
        return next(reversed(self._inverses.values()))

    def whole_inverse(self, stage: Stage, state: State) -> Inverse:
        """The same, unless that Jacobian leaves out a source's growth."""
        whole = self.system.whole_jacobian(stage.time, state.values, stage.weight)
        return self.linear.prepare(whole) if whole else self.inverse

    def steady(self, guess: Array, limit: int = STEADY_ITERATIONS) -> State:
        return self.solve(
            Stage(system=self.system, time=0.0, weight=0.0, base=guess, origin=guess, relative=self.steady_tolerance),
            guess,
            limit,
        )

    def solve(self, stage: Stage, guess: Array, limit: int = STAGE_ITERATIONS) -> State:
        values = guess.copy()
        values[self.system.fixed] = self.system.fixed_values(stage.time)
        state, key = stage.evaluate(values), _key(stage)
        self._fresh = not self.system.jacobian_drifts
        if key in self._inverses:
            self._inverses[key] = self._inverses.pop(key)
        else:
            self._prepare(state, stage)
        try:
            return self._iterate(stage, state, limit)
        except ConvergenceError:
            self._inverses.pop(key, None)
            raise

    def _iterate(self, stage: Stage, state: State, limit: int) -> State:
        def correction(state: State) -> Array:
            relative = stage.relative if self.system.linear else LINEAR_ACCURACY
            return self.inverse.solve(stage.residual(state), relative, LINEAR_SHARE * stage.tolerance(state))

        change, fraction, fault = correction(state), 1.0, ""
        for _ in range(limit):
            fraction = min(fraction, self.system.safe_fraction(state.values, change))
            try:
                trial = stage.evaluate(self.system.advanced(stage.time, state.values, fraction * change))
            except RangeError as error:
                if fraction < SHORTEST_FRACTION:
                    raise
                fraction, fault = fraction / 4, f" On the way: {error}"
                continue
            tolerance = stage.tolerance(trial) * (1 if stage.conserves(trial) else WHILE_IMBALANCED)
            # In a time step, a residual that has fallen this far vouches for the next correction.
            foreseen = largest(stage.residual(trial)) * largest(change)
            if stage.weight and fraction == 1 and foreseen <= 0.5 * tolerance * largest(stage.residual(state)):
                return trial
            following = correction(trial)
            contraction = largest(following) / max(largest(change), np.finfo(float).tiny)
            # An old Jacobian that is too steep gives small corrections, of which many more would follow.
            if largest(following) <= tolerance * (1 if self._fresh else max(1 - contraction, LEAST_SHARE)):
                return trial
            if (
                self._fresh
                and contraction > 0.5
                and largest(following) <= NOISE_FLOOR * spread(trial.values, stage.origin)
            ):
                return trial  # ill-conditioning has put the floor of round-off above the tolerance
            if contraction < 1:
                state, change, fraction, self._fresh = trial, following, 1.0, not self.system.jacobian_drifts
            elif self._fresh:
                fraction *= 0.5 if contraction < 10 else 0.1
            if not self._fresh and not contraction < SLOW:
                self._prepare(state, stage)
                change, fraction = correction(state), 1.0
        raise ConvergenceError(f"Newton's method did not converge in {limit} iterations.{fault}")

    def _prepare(self, state: State, stage: Stage) -> None:
        self._inverses.pop(_key(stage), None)
        spare = 3 if len(state.values) <= SMALL and self.linear.keeps_set_ups else 0
        for old in list(self._inverses)[: max(len(self._inverses) - spare, 0)]:
            del self._inverses[old]
        self._inverses[_key(stage)] = self.linear.prepare(self.system.jacobian(state.time, state.values, stage.weight))
        self._fresh = True


def _key(stage: Stage) -> str:
    return f"{stage.weight:.6e}"
