"""Notice a narrow peak in a nonlinear coefficient, which a step may pass without ever evaluating it there."""

import contextlib

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import RangeError
from heatfield.inputs.ramps import UNKNOWN
from heatfield.solvers.system import System

SAMPLES = 1000  # along the way; a peak that is narrower than their spacing may still be missed
OVERSTATED = 10  # the estimate takes the function to be all that moves the solution, and it seldom is
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_SHARES = np.append((_POINTS + 1) / 2, (np.arange(SAMPLES) + 0.5) / SAMPLES)


def unresolved_peak_error(system: System, time: float, before: Array, after: Array, tolerance: float) -> float:
    """Return the error, over the tolerance, of a move that samples the user's formulas and tables only a few times.

    Each is followed along the way of the lowest and of the highest DOF that it acts on.
    """
    if system.has_ramps:
        return 0.0
    worst = 0.0
    for function, dofs in system.nonlinear_coefficients:
        sources = [each for each in function.sources if not each.variables.isdisjoint(UNKNOWN)]
        if not sources or not len(dofs):
            continue
        for dof in {dofs[after[dofs].argmin()], dofs[after[dofs].argmax()]}:
            if dof in system.dirichlet or dof in system.algebraic:  # it may jump, however short the step
                continue
            move = after[dof] - before[dof]
            if not abs(move) > OVERSTATED * tolerance:
                continue
            given = {"t": time, **system.place(dof), **dict.fromkeys(UNKNOWN, before[dof] + move * _SHARES)}
            for source in sources:
                with contextlib.suppress(RangeError, KeyError):
                    few, many = np.split(source.clamped()(**given) + 0 * _SHARES, [len(_POINTS)])
                    miss = abs(many.mean() - few @ _WEIGHTS / 2) / (np.abs(many).mean() or 1.0)
                    worst = max(worst, min(miss, 1.0) * abs(move))
    return worst / (OVERSTATED * tolerance)
