"""Least squares within bounds, and what it can and cannot say about each parameter."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.optimize import lsq_linear

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError, HeatfieldError

STEP = 3e-3  # of a parameter's scale: long enough to rise above the noise of adaptive time stepping
MOST_STEPS = 60
UNSEEN = 1e-3  # a combination whose effect is this far below the strongest one's is lost in that noise


@dataclass(frozen=True)
class Fit:
    """`deviations` are standard errors, infinite for a parameter that the data say nothing of; `reaches` are the
    half-widths of the 95 % intervals.
    """

    values: Array
    residuals: Array
    deviations: Array
    reaches: Array
    correlations: Array


def fit(
    residuals: Callable[[list[Array]], list[Array]],
    start: Array,
    bounds: Array,
    scales: Array,
    groups: list[slice],
    known_noise: bool,
) -> Fit:
    """`residuals` takes several parameter vectors at once, so that they can run side by side.

    `groups` are the runs of residuals that are curves in time. With `known_noise` the residuals are in units of
    their standard deviation; otherwise that is estimated from their scatter.
    """
    found, jacobian, misfit = _descend(
        lambda xs: residuals([x * scales for x in xs]), start / scales, bounds / scales, known_noise
    )
    freedom = len(misfit) - len(start)
    scatter = float(misfit @ misfit) / freedom if freedom > 0 else 1.0 if known_noise else np.inf
    inflation = max(scatter, 1.0) if known_noise else scatter
    for group in groups:
        jacobian[group] /= np.sqrt(_memory(misfit[group]))
    _, strengths, directions = np.linalg.svd(np.pad(jacobian, ((0, max(-freedom, 0)), (0, 0))), full_matrices=False)
    sizes = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-300)
    _, shares, mixes = np.linalg.svd(np.pad(jacobian / sizes, ((0, max(-freedom, 0)), (0, 0))), full_matrices=False)
    blind = np.linalg.norm(mixes[shares < UNSEEN * shares.max(initial=0) + 1e-300], axis=0) > 0.05
    covariance = directions.T / np.maximum(strengths, 1e-9 * strengths.max() + 1e-150) ** 2 @ directions
    spreads = np.sqrt(np.diag(covariance))
    deviations = np.where(blind, np.inf, spreads * scales * np.sqrt(inflation))
    quantile = stats.norm.ppf(0.975) if freedom <= 0 or (known_noise and scatter <= 1) else stats.t.ppf(0.975, freedom)
    return Fit(found * scales, misfit, deviations, quantile * deviations, covariance / np.outer(spreads, spreads))


def _descend(
    residuals: Callable[[list[Array]], list[Array]], x: Array, bounds: Array, known_noise: bool
) -> tuple[Array, Array, Array]:
    """Gauss–Newton in a trust region: the best point, and the Jacobian and the residuals there.

    Each run of the model is dear, so every step solves its bounded subproblem exactly. SciPy's own methods take
    several times as many steps once a bound is active.
    """
    (misfit,), reach = residuals([x]), 0.7
    for _ in range(MOST_STEPS):
        lengths = STEP * np.clip(np.abs(x), 0.05, None)
        steps = np.where(x + lengths > bounds[1], -lengths, lengths)
        jacobian = ((np.array(residuals(list(x + np.diag(steps)))) - misfit) / steps[:, None]).T
        cost, units = float(misfit @ misfit), np.clip(np.abs(x), 0.3, None)
        # A gain far below one variance is no gain. The faint pull to stay put settles what the data leave open.
        negligible = 0.003 * (1.0 if known_noise else cost / len(misfit))
        anchored = np.vstack([jacobian, UNSEEN * np.diag(np.linalg.norm(jacobian, axis=0) + 1e-150)])
        while True:
            box = np.maximum(bounds[0] - x, -reach * units), np.minimum(bounds[1] - x, reach * units)
            move = lsq_linear(anchored, np.append(-misfit, 0 * x), box, "bvls").x
            promised = cost - float(np.sum((misfit + jacobian @ move) ** 2))
            if promised <= negligible or np.abs(move / units).max() < 1e-5:
                return x, jacobian, misfit
            moved = np.clip(x + move, *bounds)
            try:
                (trial,) = residuals([moved])
            except HeatfieldError:  # no such case, or no such steady state
                trial = np.full_like(misfit, np.inf)
            quality = (cost - float(trial @ trial)) / promised
            reach = float(np.abs(move / units).max()) / 3 if quality < 0.25 else min(2 * reach, 2.0)
            if quality > 0:
                x, misfit = moved, trial
                break
    raise ConvergenceError(f"The fit did not settle in {MOST_STEPS} steps. Narrow the bounds, or fit fewer keys.")


def _memory(misfit: Array) -> float:
    """How many neighbouring residuals count as one, (1 + r)/(1 − r), from their lag-one correlation r."""
    if len(misfit) < 10 or not misfit.any():
        return 1.0
    lagged = max(float(misfit[1:] @ misfit[:-1] / (misfit @ misfit)), 0.0)
    return min((1 + lagged) / (1 - lagged), len(misfit))
