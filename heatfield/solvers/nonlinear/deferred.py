"""Deferred correction: iterate with a simpler Jacobian than the true one, sped up by Anderson's method."""

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, RunawayError
from heatfield.solvers.nonlinear.newton import LINEAR_SHARE, Newton, Stage, spread
from heatfield.solvers.system import State

TIGHTEST = 1e-8  # a limiter's kinks keep the last digits restless
MOST_ITERATIONS = 3000  # for a steady state: a limited scheme on a fine grid takes hundreds
PATIENCE = 10  # in a time step, times the iterations that Newton's method gets, since these converge only linearly
DAMPING = 0.8  # a full correction can cycle between the branches of a limiter
LINEAR_ACCURACY = 0.03  # the matrix is only an approximation, so solving it better gains nothing
DIVERGED = 1e12  # growth of the correction that only a runaway brings
DRIFT = 0.05  # of the spread of the values: how far they may move before the matrix is rebuilt
HISTORY_VALUES, SHORTEST_HISTORY, LONGEST_HISTORY = 4e6, 5, 60  # Anderson's history fits in about 64 MB
RIDGE = 1e-12  # keeps the normal equations solvable when two differences are nearly parallel


class DeferredCorrection(Newton):
    def _iterate(self, stage: Stage, state: State, limit: int) -> State:
        mixer = _Anderson(len(state.values))
        linearised_at, first = state.values, 0.0
        if self.system.jacobian_drifts:
            self._prepare(state, stage)
        for _ in range(MOST_ITERATIONS if stage.weight == 0 else PATIENCE * limit):
            tolerance = max(stage.tolerance(state), TIGHTEST * spread(state.values, stage.origin))
            change = self.inverse.solve(stage.residual(state), LINEAR_ACCURACY, LINEAR_SHARE * tolerance)
            if largest(change) <= tolerance and stage.conserves(state):
                return state
            first = first or largest(change)
            if largest(change) > DIVERGED * first:
                raise RunawayError()
            state = stage.evaluate(mixer.next(state.values, change))
            moved = largest(state.values - linearised_at) > DRIFT * max(spread(state.values, stage.origin), tolerance)
            if self.system.jacobian_drifts and moved:
                self._prepare(state, stage)
                mixer, linearised_at = _Anderson(len(state.values)), state.values
        raise ConvergenceError(
            f"Deferred correction did not converge: the last change was {largest(change):.1e}. "
            'A scheme without it, such as "hybrid", or a transient run may succeed.'
        )


class _Anderson:
    """Anderson (1965): combine the last iterates so that their corrections cancel as far as possible."""

    def __init__(self, size: int) -> None:
        depth = int(np.clip(HISTORY_VALUES / size, SHORTEST_HISTORY, LONGEST_HISTORY))
        self._steps, self._differences = np.empty((depth, size)), np.empty((depth, size))
        self._gram = np.zeros((depth, depth))
        self._count = 0
        self._last: tuple[Array, Array] | None = None

    def next(self, values: Array, change: Array) -> Array:
        target = values + DAMPING * change
        last, self._last = self._last, (target, change)
        if last is None:
            return values + change
        slot, self._count = self._count % len(self._gram), self._count + 1
        used = min(self._count, len(self._gram))
        length = np.linalg.norm(change - last[1]) or 1.0
        self._steps[slot], self._differences[slot] = (target - last[0]) / length, (change - last[1]) / length
        self._gram[slot, :used] = self._gram[:used, slot] = self._differences[:used] @ self._differences[slot]
        weights = np.linalg.solve(self._gram[:used, :used] + RIDGE * np.eye(used), self._differences[:used] @ change)
        return target - weights @ self._steps[:used]
