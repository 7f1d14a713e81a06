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
    """The logarithms of the rises, and their `slopes`, about the logarithms of the constants `at`."""

    at: Array
    rises: Array
    slopes: Array

    @classmethod
    def about(cls, calibration: Calibration, at: Array, ambients: Array, varied: Sequence[int]) -> "Linearised":
        """Only the constants that are `varied` have a slope."""
        trials = [at, *(at + STEP * np.eye(len(at))[list(varied)])]
        readings = np.array([joined(found, float) for found in calibration.predict([np.exp(each) for each in trials])])
        rises, slopes = np.log(np.maximum(readings - ambients, LEAST_RISE)), np.zeros((len(ambients), len(at)))
        slopes[:, list(varied)] = (rises[1:] - rises[0]).T / STEP
        return cls(at, rises[0], slopes)

    def only(self, rows: Sequence[int]) -> "Linearised":
        return Linearised(self.at, self.rises[list(rows)], self.slopes[list(rows)])

    def predicted(self, constants: Array) -> Array:
        return self.rises + self.slopes @ (constants - self.at)


@dataclass(frozen=True)
class Gaussian:
    mean: Array
    covariance: Array

    def updated(self, model: Linearised, measured: Array, variances: Array) -> "Gaussian":
        gain = np.linalg.solve(self._spread(model, variances), model.slopes @ self.covariance).T
        covariance = self.covariance - gain @ model.slopes @ self.covariance
        return Gaussian(self.mean + gain @ (measured - model.predicted(self.mean)), (covariance + covariance.T) / 2)

    def misfit(self, model: Linearised, measured: Array, variances: Array) -> float:
        """The χ² of the measurements against what was expected of them."""
        misses = measured - model.predicted(self.mean)
        return float(misses @ np.linalg.solve(self._spread(model, variances), misses))

    def log_likelihood(self, model: Linearised, measured: Array, variances: Array) -> float:
        return -(self.misfit(model, measured, variances) + np.linalg.slogdet(self._spread(model, variances))[1]) / 2

    def _spread(self, model: Linearised, variances: Array) -> Array:
        return model.slopes @ self.covariance @ model.slopes.T + np.diag(variances)
