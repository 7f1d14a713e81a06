"""Tell the solutions that nature keeps from those that it runs away from."""

import numpy as np

from heatfield.arrays import largest
from heatfield.errors import ConvergenceError
from heatfield.solvers.nonlinear.newton import Newton, Stage
from heatfield.solvers.system import State

NUDGE = 1e-4  # K: far above round-off, and small enough for the loads to be linear
LINEAR_ACCURACY = 1e-3  # only the shape of the answer is used


def is_stable(newton: Newton, stage: Stage, state: State) -> bool:
    """Of the stage that Newton's method has just solved. If it is stable, more heat everywhere cools no place.

    Quadratic elements can show a little cooling all the same. So the shape of the cooling is put to the test: it is
    unstable if it draws more of itself.
    """
    push = np.ones(len(state.values))
    push[newton.system.fixed] = 0.0
    try:
        cooling = np.minimum(newton.whole_inverse(stage, state).solve(push, LINEAR_ACCURACY), 0.0)
    except ConvergenceError:  # conjugate gradients fail on what is not positive definite
        return False
    if not cooling.any():
        return True
    nudge = cooling * NUDGE * newton.system.unit / largest(cooling)
    return bool(nudge @ (stage.residual(stage.evaluate(state.values + nudge)) - stage.residual(state)) < 0)
