"""Newton's method for equations with sharp bends, as from a change of phase or a load that switches."""

import logging

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError, RangeError
from heatfield.solvers.nonlinear.newton import ROUND_OFF, SLOW, Newton, Stage
from heatfield.solvers.system import State

logger = logging.getLogger(__name__)

PATIENCE = 3  # times the iterations that a smooth problem gets
MOST_TRIALS = 40  # bisections, which narrow a step of 1e5 increments to FINEST
LINEAR_ACCURACY = 1e-5  # tighter than Newton's, since a ramp turns small errors in u into large residuals
TIGHTEST = 1e-6  # the relative imbalance that the ramps' finite width allows
FINEST = 1e-7  # increments: nearer than this to the end of a ramp, its slope is not known
IMBALANCE = 0.3  # of the stage's relative tolerance, as a share of its turnover


class Semismooth(Newton):
    """A semismooth Newton method with a line search.

    On a steep ramp a correction is tiny whatever the imbalance, so convergence is judged by the residual too. A step
    that overshoots is cut back to where the residual along it vanishes, which puts it on any ramp that it crossed.
    """

    def _iterate(self, stage: Stage, state: State, limit: int) -> State:
        system = self.system
        increment = system.limits.increment
        imbalance = float(np.abs(stage.residual(state)).sum())
        for iteration in range(1, PATIENCE * limit + 1):
            change = self.inverse.solve(stage.residual(state), LINEAR_ACCURACY)
            size = system.norm(change)
            logger.debug("Semismooth Newton %d: correction %.2e, imbalance %.2e", iteration, size, imbalance)
            allowed_imbalance = IMBALANCE * max(stage.relative, TIGHTEST) * stage.turnover(state) + stage.noise
            if size <= max(stage.tolerance(state.values), FINEST * increment) and imbalance <= allowed_imbalance:
                return state
            trial = self._line_search(stage, state, system.safe_fraction(state.values, change) * change)
            before = imbalance
            imbalance = float(np.abs(stage.residual(trial)).sum())
            if self._is_fresh and size <= 10 * ROUND_OFF * max(system.norm(state.values), increment):
                return trial  # the values have no more digits
            state = trial
            self._is_fresh = False
            if not imbalance < SLOW * before:
                self._prepare(state, stage)
        raise ConvergenceError(f"Newton's method did not converge in {PATIENCE * limit} iterations.")

    def _line_search(self, stage: Stage, state: State, change: Array) -> State:
        """Bisect for the share of the change at which the residual no longer pulls along it."""
        low, high = 0.0, 1.0
        share = 1.0
        for trials in range(MOST_TRIALS):
            try:
                trial = stage.evaluate(self.system.advanced(stage.time, state.values, share * change))
            except RangeError:
                if trials == MOST_TRIALS - 1:
                    raise
                high = share
                share = (low + high) / 2
                continue
            moved = trial.values - state.values
            first_pull = float(moved @ stage.residual(state))
            pull = float(moved @ stage.residual(trial))
            if first_pull <= 0 or abs(pull) <= first_pull / 4 or (pull > 0 and share == 1):
                break
            if pull > 0:
                low = share
            else:
                high = share
            share = (low + high) / 2
        return trial
