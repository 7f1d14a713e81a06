"""Deferred correction: iterate with a simpler Jacobian than the true one, sped up by Anderson's method."""

import logging

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError, RunawayError
from heatfield.solvers.nonlinear.newton import LINEAR_SHARE, Newton, Stage
from heatfield.solvers.system import State

logger = logging.getLogger(__name__)

TIGHTEST = 1e-8  # a limiter's kinks keep the last digits restless
MOST_ITERATIONS = 3000  # for a steady state: a limited scheme on a fine grid takes hundreds
PATIENCE = 10  # in a time step, times the iterations that Newton's method gets, since these converge only linearly
DAMPING = 0.8  # a full correction can cycle between the branches of a limiter
LINEAR_ACCURACY = 0.03  # the matrix is only an approximation, so solving it better gains nothing
DIVERGED = 1e12  # growth of the correction that only a runaway brings
DRIFT = 0.05  # of the spread of the values: how far they may move before the matrix is rebuilt
HISTORY_VALUES = 4e6  # so that Anderson's history fits in about 64 MB
SHORTEST_HISTORY = 5
LONGEST_HISTORY = 60
RIDGE = 1e-12  # keeps the normal equations solvable when two differences are nearly parallel


class DeferredCorrection(Newton):
    def _iterate(self, stage: Stage, state: State, limit: int) -> State:
        system = self.system
        mixer = _Anderson(len(state.values))
        linearised_at = state.values
        first_size = 0.0
        if system.jacobian_varies:
            self._prepare(state, stage)
        most = PATIENCE * limit if stage.shift else MOST_ITERATIONS
        for iteration in range(1, most + 1):
            tolerance = max(stage.tolerance(state.values), TIGHTEST * system.spread(state.values, stage.origin))
            change = self.inverse.solve(stage.residual(state), LINEAR_ACCURACY, LINEAR_SHARE * tolerance)
            size = system.norm(change)
            logger.debug("Deferred correction %d: correction %.2e, tolerance %.2e", iteration, size, tolerance)
            if size <= tolerance and stage.conserves(state):
                return state
            first_size = first_size or size
            if size > DIVERGED * first_size:
                raise RunawayError()
            state = stage.evaluate(mixer.next(state.values, change))
            allowed_drift = DRIFT * max(system.spread(state.values, stage.origin), tolerance)
            if system.jacobian_varies and system.norm(state.values - linearised_at) > allowed_drift:
                self._prepare(state, stage)
                mixer = _Anderson(len(state.values))
                linearised_at = state.values
        raise ConvergenceError(
            f"Deferred correction did not converge: the last change was {size:.1e}. "
            'A scheme without it, such as "hybrid", or a transient run may succeed.'
        )


class _Anderson:
    """Anderson (1965): combine the last iterates so that their corrections cancel as far as possible."""

    def __init__(self, size: int) -> None:
        depth = int(np.clip(HISTORY_VALUES / size, SHORTEST_HISTORY, LONGEST_HISTORY))
        self._steps = np.empty((depth, size))
        self._differences = np.empty((depth, size))
        self._gram = np.zeros((depth, depth))
        self._count = 0
        self._last: tuple[Array, Array] | None = None

    def next(self, values: Array, change: Array) -> Array:
        target = values + DAMPING * change
        last = self._last
        self._last = target, change
        if last is None:
            return values + change
        last_target, last_change = last
        slot = self._count % len(self._gram)
        self._count += 1
        used = min(self._count, len(self._gram))
        length = np.linalg.norm(change - last_change) or 1.0
        self._steps[slot] = (target - last_target) / length
        self._differences[slot] = (change - last_change) / length
        self._gram[slot, :used] = self._gram[:used, slot] = self._differences[:used] @ self._differences[slot]
        weights = np.linalg.solve(self._gram[:used, :used] + RIDGE * np.eye(used), self._differences[:used] @ change)
        return target - weights @ self._steps[:used]
