"""Wind from a mean: seeded ten-minute means with a Weibull distribution, and the gusts within them."""

import math

import numpy as np
from scipy.signal import lfilter

from heatfield.arrays import Array

TEN_MINUTES = 600
PERSISTENCE = 6 * 3600.0  # s, the ten-minute means' correlation time; it hardly matters, far above a stator's lag
INTEGRAL_TIME = 15.0  # s, the gusts' correlation time near the ground


def correlated_noise(random: np.random.Generator, count: int, memory: float) -> Array:
    """Return first-order autoregressive noise (count,) of unit variance, correlated over `memory` samples."""
    correlation = math.exp(-1 / memory)
    innovations = random.normal(size=count)
    state = correlation * random.normal(size=1)
    return lfilter([math.sqrt(1 - correlation**2)], [1, -correlation], innovations, zi=state)[0]


def ten_minute_means(mean: float, shape: float, count: int) -> Array:
    """Return the Weibull distribution's quantiles (count,), in the order of a correlated noise's ranks."""
    ranks = correlated_noise(np.random.default_rng(0), count, PERSISTENCE / TEN_MINUTES).argsort().argsort()
    return mean / math.gamma(1 + 1 / shape) * (-np.log1p(-(ranks + 0.5) / count)) ** (1 / shape)


def hidden_turbulence(turbulence: float, interval: float) -> float:
    """Return the part of the turbulence intensity that means over `interval` seconds do not show."""

    def hidden(seconds: float) -> float:
        ratio = seconds / INTEGRAL_TIME
        return 1 - 2 * (ratio + math.expm1(-ratio)) / ratio**2

    return turbulence * math.sqrt(max(hidden(interval), 0.0) / hidden(TEN_MINUTES))
