"""Notice a narrow peak in a function of temperature, which a run may stride over without ever evaluating it there."""

import contextlib

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import RangeError
from heatfield.inputs.ramps import UNKNOWN
from heatfield.solvers.system import System

SAMPLES = 1000  # along the way; a peak that is narrower than their spacing may still be missed
OVERSTATED = 10  # the estimate takes the function to be all that moves the temperature, and it seldom is
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_SHARES = np.append((_POINTS + 1) / 2, (np.arange(SAMPLES) + 0.5) / SAMPLES)


def overlooked(system: System, time: float, before: Array, after: Array, tolerance: float) -> float:
    """Over the tolerance: how far off a move may be that samples the user's formulas and tables only a few times.

    Each is followed along the way of the coldest and of the hottest place where it acts.
    """
    worst = 0.0
    for function, nodes in () if system.has_ramps else system.laws:
        sources = [each for each in function.sources if not each.variables.isdisjoint(UNKNOWN)]
        for node in {nodes[after[nodes].argmin()], nodes[after[nodes].argmax()]} if sources and len(nodes) else ():
            if node in system.fixed or node in system.algebraic:  # it may jump, however short the step
                continue
            move = after[node] - before[node]
            given = {"t": time, **system.place(node), **dict.fromkeys(UNKNOWN, before[node] + move * _SHARES)}
            for source in sources if abs(move) > OVERSTATED * tolerance else ():
                with contextlib.suppress(RangeError, KeyError):
                    few, many = np.split(source.held()(**given) + 0 * _SHARES, [len(_POINTS)])
                    miss = abs(many.mean() - few @ _WEIGHTS / 2) / (np.abs(many).mean() or 1.0)
                    worst = max(worst, min(miss, 1.0) * abs(move))
    return worst / (OVERSTATED * tolerance)
