"""Wind from a mean: seeded ten-minute means with a Weibull law, and the gusts within them."""

import math

import numpy as np
from scipy.signal import lfilter

from heatfield.arrays import Array

TEN_MINUTES = 600
PERSISTENCE = 6 * 3600.0  # s over which the ten-minute means forget; it hardly matters, once far above a stator's lag
INTEGRAL_TIME = 15.0  # s over which gusts do, near the ground


def correlated_noise(random: np.random.Generator, count: int, memory: float) -> Array:
    """Of unit variance. Its correlation falls to 1/e over `memory` samples."""
    kept = math.exp(-1 / memory)
    return lfilter([math.sqrt(1 - kept**2)], [1, -kept], random.normal(size=count), zi=kept * random.normal(size=1))[0]


def ten_minute_means(mean: float, shape: float, count: int) -> Array:
    """They are the law's own quantiles, in the order of a noise; so the seed changes only that order."""
    ranks = correlated_noise(np.random.default_rng(0), count, PERSISTENCE / TEN_MINUTES).argsort().argsort()
    return mean / math.gamma(1 + 1 / shape) * (-np.log1p(-(ranks + 0.5) / count)) ** (1 / shape)


def hidden_turbulence(turbulence: float, interval: float) -> float:
    """The part of the gusts that means over `interval` seconds do not show."""

    def hidden(seconds: float) -> float:
        ratio = seconds / INTEGRAL_TIME
        return 1 - 2 * (ratio + math.expm1(-ratio)) / ratio**2

    return turbulence * math.sqrt(max(hidden(interval), 0.0) / hidden(TEN_MINUTES))
