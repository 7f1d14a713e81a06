"""Least squares within bounds, and what it can and cannot say about each parameter."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.optimize import least_squares

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError

STEP = 3e-3  # of a parameter's scale: long enough to rise above the noise of adaptive time stepping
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
    latest: dict[bytes, Array] = {}

    def at(x: Array) -> Array:
        if x.tobytes() not in latest:
            latest[x.tobytes()] = residuals([x * scales])[0]
        return latest[x.tobytes()]

    def slopes(x: Array) -> Array:
        lengths = STEP * np.clip(np.abs(x), 0.05, 1.0)
        steps = np.where((x + lengths) * scales > bounds[1], -lengths, lengths)
        return ((np.array(residuals(list((x + np.diag(steps)) * scales))) - at(x)) / steps[:, None]).T

    found = least_squares(
        at, start / scales, slopes, bounds / scales, method="dogbox", ftol=1e-4, xtol=3e-4, gtol=None, max_nfev=60
    )
    if found.status <= 0:
        raise ConvergenceError("The fit did not settle in 60 steps. Narrow the bounds, or fit fewer keys.")
    jacobian, misfit = found.jac.copy(), found.fun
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
    return Fit(found.x * scales, misfit, deviations, quantile * deviations, covariance / np.outer(spreads, spreads))


def _memory(misfit: Array) -> float:
    """How many neighbouring residuals count as one, (1 + r)/(1 − r), from their lag-one correlation r."""
    if len(misfit) < 10 or not misfit.any():
        return 1.0
    lagged = max(float(misfit[1:] @ misfit[:-1] / (misfit @ misfit)), 0.0)
    return min((1 + lagged) / (1 - lagged), len(misfit))
