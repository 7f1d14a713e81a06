"""Newton's method for equations with sharp bends, as from melting or from a load that switches on temperature."""

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, RangeError
from heatfield.solvers.nonlinear.newton import ROUND_OFF, SLOW, Newton, Stage
from heatfield.solvers.system import State

PATIENCE = 3  # times the iterations that a smooth problem gets
MOST_TRIALS = 40  # bisections, which narrow a step of 1e5 K to FINEST
LINEAR_ACCURACY = 1e-5  # tighter than Newton's, since a ramp turns small errors in kelvin into large ones in watts
TIGHTEST = 1e-6  # the relative imbalance that the ramps' finite width allows
FINEST = 1e-7  # K: nearer than this to the end of a ramp, its slope is not known
IMBALANCE = 0.3  # of the stage's relative tolerance, as a share of the heat that is turned over


class Semismooth(Newton):
    """On a steep ramp a correction is tiny whatever the imbalance, so convergence is judged in watts too. A step that
    overshoots is cut back to where the imbalance along it vanishes, which puts it on any ramp that it crossed.
    """

    def _iterate(self, stage: Stage, state: State, limit: int) -> State:
        imbalance = float(np.abs(stage.residual(state)).sum())
        for _ in range(PATIENCE * limit):
            change = self.inverse.solve(stage.residual(state), LINEAR_ACCURACY)
            is_small, turnover = (
                largest(change) <= max(stage.tolerance(state), FINEST * self.system.unit),
                stage.turnover(state),
            )
            if is_small and imbalance <= IMBALANCE * max(stage.relative, TIGHTEST) * turnover + stage.noise:
                return state
            trial = self._along(stage, state, self.system.safe_fraction(state.values, change) * change)
            before, imbalance = imbalance, float(np.abs(stage.residual(trial)).sum())
            if self._fresh and largest(change) <= 10 * ROUND_OFF * max(largest(state.values), self.system.unit):
                return trial  # the values have no more digits
            state, self._fresh = trial, False
            if not imbalance < SLOW * before:
                self._prepare(state, stage)
        raise ConvergenceError(f"Newton's method did not converge in {PATIENCE * limit} iterations.")

    def _along(self, stage: Stage, state: State, change: Array) -> State:
        low, high, share = 0.0, 1.0, 1.0
        for trials in range(MOST_TRIALS):
            try:
                trial = stage.evaluate(self.system.advanced(stage.time, state.values, share * change))
            except RangeError:
                if trials == MOST_TRIALS - 1:
                    raise
                high, share = share, (low + share) / 2
                continue
            moved = trial.values - state.values
            first, pull = (float(moved @ stage.residual(each)) for each in (state, trial))
            if first <= 0 or abs(pull) <= first / 4 or (pull > 0 and share == 1):
                break
            low, high = (share, high) if pull > 0 else (low, share)
            share = (low + high) / 2
        return trial
