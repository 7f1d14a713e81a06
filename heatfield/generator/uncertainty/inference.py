"""Bayes's rule for log-normal constants, with the rises' logarithms taken as linear in theirs (Laplace's method)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.studies.calibration import Calibration

STEP = 0.05  # in a constant's logarithm; far above the noise of adaptive time steps
LEAST_RISE = 0.01  # K, so that a trial always has a logarithm


@dataclass(frozen=True)
class Linearised:
    """A linear model of the rises' logarithms (n,), with the `slopes` (n, p), about the constants' logarithms `at`."""

    at: Array
    rises: Array
    slopes: Array

    @classmethod
    def about(cls, calibration: Calibration, at: Array, ambients: Array, varied: Sequence[int]) -> "Linearised":
        """Linearise by forward differences. Only the constants that are `varied` get a slope."""
        trials = [at, *(at + STEP * np.eye(len(at))[list(varied)])]
        predictions = calibration.predict([np.exp(trial) for trial in trials])
        readings = np.array([joined(prediction, float) for prediction in predictions])
        rises = np.log(np.maximum(readings - ambients, LEAST_RISE))
        slopes = np.zeros((len(ambients), len(at)))
        slopes[:, list(varied)] = (rises[1:] - rises[0]).T / STEP
        return cls(at, rises[0], slopes)

    def only(self, rows: Sequence[int]) -> "Linearised":
        return Linearised(self.at, self.rises[list(rows)], self.slopes[list(rows)])

    def predicted(self, constants: Array) -> Array:
        return self.rises + self.slopes @ (constants - self.at)


@dataclass(frozen=True)
class Gaussian:
    """A normal distribution of the constants' logarithms, with a `mean` (p,) and a `covariance` (p, p)."""

    mean: Array
    covariance: Array

    def updated(self, model: Linearised, measured: Array, variances: Array) -> "Gaussian":
        """Return the posterior, given the `measured` logarithms (n,) with independent errors of these variances."""
        gain = np.linalg.solve(self._predictive_covariance(model, variances), model.slopes @ self.covariance).T
        covariance = self.covariance - gain @ model.slopes @ self.covariance
        return Gaussian(self.mean + gain @ (measured - model.predicted(self.mean)), (covariance + covariance.T) / 2)

    def misfit(self, model: Linearised, measured: Array, variances: Array) -> float:
        """Return the χ² of the measurements against what was expected of them."""
        residuals = measured - model.predicted(self.mean)
        return float(residuals @ np.linalg.solve(self._predictive_covariance(model, variances), residuals))

    def log_likelihood(self, model: Linearised, measured: Array, variances: Array) -> float:
        log_determinant = np.linalg.slogdet(self._predictive_covariance(model, variances))[1]
        return -(self.misfit(model, measured, variances) + log_determinant) / 2

    def _predictive_covariance(self, model: Linearised, variances: Array) -> Array:
        return model.slopes @ self.covariance @ model.slopes.T + np.diag(variances)
