"""Nonlinear least squares within bounds, with the standard error and the identifiability of each parameter."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.optimize import lsq_linear

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError, HeatfieldError

# The finite-difference step, relative to a parameter. It must rise above the noise of adaptive time stepping.
DIFFERENCE_STEP = 3e-3
# A combination of parameters whose singular value is below this share of the largest is lost in that noise.
RANK_TOLERANCE = 1e-3
MAX_ITERATIONS = 60


@dataclass(frozen=True)
class Fit:
    """The estimates of n parameters from m residuals."""

    values: Array  # (n,)
    residuals: Array  # (m,)
    standard_errors: Array  # (n,); infinite for a parameter that the data do not identify
    half_widths: Array  # (n,), of the 95 % confidence intervals
    correlations: Array  # (n, n)


def fit(
    residuals: Callable[[list[Array]], list[Array]],
    start: Array,
    bounds: Array,
    scales: Array,
    groups: list[slice],
    known_noise: bool,
) -> Fit:
    """Minimise the sum of the squared residuals, and estimate the covariance of the parameters.

    `residuals` takes several parameter vectors at once, so that they can run in parallel. `start` and `scales` have
    the shape (n,), and `bounds` (2, n). Each of `groups` selects the residuals of one measurement, which may be
    correlated in time. With `known_noise` the residuals are in units of their standard deviation; otherwise that is
    estimated from their scatter.
    """

    def scaled_residuals(points: list[Array]) -> list[Array]:
        return residuals([x * scales for x in points])

    optimum, jacobian, residual = _gauss_newton(scaled_residuals, start / scales, bounds / scales, known_noise)
    degrees_of_freedom = len(residual) - len(start)
    if degrees_of_freedom > 0:
        mean_square = float(residual @ residual) / degrees_of_freedom
    elif known_noise:
        mean_square = 1.0
    else:
        mean_square = np.inf
    # A fit that is worse than the stated noise widens the intervals, but a better one does not narrow them.
    variance = max(mean_square, 1.0) if known_noise else mean_square
    for group in groups:
        jacobian[group] /= np.sqrt(_autocorrelation_time(residual[group]))

    singular_values, right_vectors = _svd(jacobian)
    floored = np.maximum(singular_values, 1e-9 * singular_values.max() + 1e-150)
    covariance = (right_vectors.T / floored**2) @ right_vectors
    deviations = np.sqrt(np.diag(covariance))
    standard_errors = np.where(_is_unidentifiable(jacobian), np.inf, deviations * scales * np.sqrt(variance))
    if degrees_of_freedom <= 0 or (known_noise and mean_square <= 1):
        quantile = stats.norm.ppf(0.975)
    else:
        quantile = stats.t.ppf(0.975, degrees_of_freedom)
    return Fit(
        values=optimum * scales,
        residuals=residual,
        standard_errors=standard_errors,
        half_widths=quantile * standard_errors,
        correlations=covariance / np.outer(deviations, deviations),
    )


def _svd(matrix: Array) -> tuple[Array, Array]:
    """Return all n singular values of an (m, n) matrix, even if m < n, and the right singular vectors as rows."""
    rows, columns = matrix.shape
    padded = np.pad(matrix, ((0, max(columns - rows, 0)), (0, 0)))
    _, singular_values, right_vectors = np.linalg.svd(padded, full_matrices=False)
    return singular_values, right_vectors


def _is_unidentifiable(jacobian: Array) -> Array:
    """Tell which parameters have a share in the numerical null space of the Jacobian, with its columns normalised."""
    column_norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-300)
    singular_values, right_vectors = _svd(jacobian / column_norms)
    null_space = right_vectors[singular_values < RANK_TOLERANCE * singular_values.max(initial=0) + 1e-300]
    return np.linalg.norm(null_space, axis=0) > 0.05


def _gauss_newton(
    residuals: Callable[[list[Array]], list[Array]], x: Array, bounds: Array, known_noise: bool
) -> tuple[Array, Array, Array]:
    """Minimise by Gauss–Newton steps in a box-shaped trust region. Return the optimum, its Jacobian and its residuals.

    Each run of the model is expensive, so every step solves its subproblem exactly, by bounded-variable least squares
    (Stark and Parker, 1995). SciPy's own methods take several times as many steps once a bound is active.
    """
    (residual,) = residuals([x])
    radius = 0.7
    for _ in range(MAX_ITERATIONS):
        lengths = DIFFERENCE_STEP * np.clip(np.abs(x), 0.05, None)
        increments = np.where(x + lengths > bounds[1], -lengths, lengths)
        perturbed = np.array(residuals(list(x + np.diag(increments))))
        jacobian = ((perturbed - residual) / increments[:, None]).T
        cost = float(residual @ residual)
        step_scales = np.clip(np.abs(x), 0.3, None)
        # A reduction of the cost that is far below one variance is not significant.
        negligible = 0.003 * (1.0 if known_noise else cost / len(residual))
        # Slight damping keeps the combinations that the data do not identify where they are.
        damping = RANK_TOLERANCE * np.diag(np.linalg.norm(jacobian, axis=0) + 1e-150)
        damped_jacobian = np.vstack([jacobian, damping])
        while True:
            lower = np.maximum(bounds[0] - x, -radius * step_scales)
            upper = np.minimum(bounds[1] - x, radius * step_scales)
            step = lsq_linear(damped_jacobian, np.append(-residual, 0 * x), (lower, upper), "bvls").x
            step_size = float(np.abs(step / step_scales).max())
            predicted_reduction = cost - float(np.sum((residual + jacobian @ step) ** 2))
            if predicted_reduction <= negligible or step_size < 1e-5:
                return x, jacobian, residual
            trial = np.clip(x + step, *bounds)
            try:
                (trial_residual,) = residuals([trial])
            except HeatfieldError:  # these values give no valid case, or no steady state
                trial_residual = np.full_like(residual, np.inf)
            gain_ratio = (cost - float(trial_residual @ trial_residual)) / predicted_reduction
            radius = step_size / 3 if gain_ratio < 0.25 else min(2 * radius, 2.0)
            if gain_ratio > 0:
                x = trial
                residual = trial_residual
                break
    raise ConvergenceError(f"The fit did not settle in {MAX_ITERATIONS} steps. Narrow the bounds, or fit fewer keys.")


def _autocorrelation_time(residual: Array) -> float:
    """Return how many neighbouring residuals count as one: (1 + r)/(1 − r), for their lag-one autocorrelation r."""
    if len(residual) < 10 or not residual.any():
        return 1.0
    correlation = max(float(residual[1:] @ residual[:-1] / (residual @ residual)), 0.0)
    return min((1 + correlation) / (1 - correlation), len(residual))
