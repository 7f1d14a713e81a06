"""Damped Newton iteration that keeps its Jacobian for as long as that still works."""

from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, RangeError
from heatfield.solvers.linear import Inverse, LinearSolver
from heatfield.solvers.system import Rate, System

ROUND_OFF = 1e-14
STEADY_TOLERANCE = 1e-10
SMALL = 50_000  # unknowns up to which the set-ups for a few other step lengths are kept
SLOW = 0.05  # a contraction worse than this earns a new Jacobian


@dataclass(frozen=True)
class State:
    """A solution at one instant. `storing` is dH/dt."""

    time: float
    values: Array
    rate: Rate
    storing: Array


def spread(values: Array, origin: Array) -> float:
    """The scale for relative tolerances: how much the values differ among themselves or have moved."""
    return max(float(np.ptp(values)), largest(values - origin))


class Newton:
    """Solves weight·(H(u) − base) = F(t, u). A weight of zero gives the steady state."""

    def __init__(self, system: System, linear: LinearSolver) -> None:
        self.system, self.linear = system, linear
        self._inverses: dict[str, Inverse] = {}  # by weight, the latest last

    @property
    def inverse(self) -> Inverse:
        """Of the Jacobian last used."""
        return next(reversed(self._inverses.values()))

    def steady(self, guess: Array) -> State:
        return self.solve(0.0, guess, 0.0, np.zeros_like(guess), guess, STEADY_TOLERANCE, limit=100)

    def solve(
        self,
        time: float,
        guess: Array,
        weight: float,
        base: Array,
        origin: Array,
        relative: float,
        absolute: float = np.inf,
        limit: int = 12,
    ) -> State:
        """Iterate until the next correction is below both `absolute` and `relative`·spread(u, origin)."""
        system = self.system

        def evaluate(values: Array) -> State:
            storing = weight * (system.content(values) - base) if weight else np.zeros_like(values)
            return State(time, values, system.rate(time, values), storing)

        def tolerance(state: State) -> float:
            wanted = min(absolute, relative * spread(state.values, origin))
            return max(wanted, ROUND_OFF * largest(state.values))

        def residual(state: State) -> Array:
            imbalance = state.rate.net - state.storing
            imbalance[system.fixed] = 0.0
            return imbalance

        def conserves(state: State) -> bool:
            """Where the capacity peaks, an error that is small in kelvin can be large in joules."""
            turnover = np.abs(state.storing).sum() + state.rate.balance.exchanged
            return (
                not weight
                or abs(residual(state).sum()) <= 3e-5 * turnover + 10 * ROUND_OFF * weight * np.abs(base).sum()
            )

        def correction(state: State) -> Array:
            return self.inverse.solve(residual(state), relative if system.linear else 1e-4, 0.1 * tolerance(state))

        values = guess.copy()
        values[system.fixed] = system.fixed_values(time)
        state = evaluate(values)
        key = f"{weight:.6e}"
        if fresh := key not in self._inverses:
            self._prepare(state, weight, key)
        self._inverses[key] = self._inverses.pop(key)
        change, fraction, fault = correction(state), 1.0, ""
        for _ in range(limit):
            fraction = min(fraction, system.safe_fraction(state.values, change))
            try:
                trial = evaluate(state.values + fraction * change)
                # In a time step, a residual that has fallen this far vouches for the next correction.
                fallen = largest(residual(trial)) * largest(change) <= 0.5 * tolerance(trial) * largest(residual(state))
                if weight and fraction == 1 and fallen and conserves(trial):
                    return trial
                following = correction(trial)
            except RangeError as error:
                if fraction < 1e-6:
                    raise
                fraction, fault = fraction / 4, f" On the way: {error}"
                continue
            if largest(following) <= tolerance(trial) * (1 if conserves(trial) else 1e-3):
                return trial
            contraction = largest(following) / max(largest(change), np.finfo(float).tiny)
            if fresh and contraction > 0.5 and largest(following) <= 1e-7 * spread(trial.values, origin):
                return trial  # ill-conditioning has put the floor of round-off above the tolerance
            if contraction < 1:
                state, change, fraction, fresh = trial, following, 1.0, False
            elif fresh:
                fraction *= 0.5 if contraction < 10 else 0.1
            if not fresh and not contraction < SLOW:
                self._prepare(state, weight, key)
                change, fraction, fresh = correction(state), 1.0, True
        del self._inverses[key]
        raise ConvergenceError(f"Newton's method did not converge in {limit} iterations.{fault}")

    def _prepare(self, state: State, weight: float, key: str) -> None:
        self._inverses.pop(key, None)
        spare = 3 if len(state.values) <= SMALL else 0
        for old in list(self._inverses)[: max(len(self._inverses) - spare, 0)]:
            del self._inverses[old]
        self._inverses[key] = self.linear.prepare(self.system.jacobian(state.time, state.values, weight))
