"""What a spell of operation costs a machine: time above its limit, and insulation life."""

import numpy as np

from heatfield.arrays import Array

RATED_LIFE = 20_000 * 3600.0  # s at the limit: the basis of the temperature index in IEC 60216
HALVING = 10.0  # K that halve the life, by Montsinger's rule
BURNT = 100.0  # K above the limit. Ageing tests go no further, and the life left would be under a day


def seconds_above(times: Array, temperatures: Array, limit: float) -> float:
    """Return the time spent above the limit, with the temperature taken as linear between the samples."""
    excess = temperatures - limit
    above = np.maximum(excess[1:], 0) + np.maximum(excess[:-1], 0)
    span = np.abs(excess[1:]) + np.abs(excess[:-1])
    shares = np.divide(above, span, out=np.zeros_like(above), where=span > 0)
    return float(np.diff(times) @ shares)


def life_used(times: Array, temperatures: Array, limit: float) -> Array:
    """Return the share (n − 1,) of the rated life that each interval takes, from ∫ 2^((T − limit)/10) dt."""
    exponents = np.minimum(np.log(2) * (temperatures - limit) / HALVING, 200.0)
    halves = np.diff(exponents) / 2
    # An exponential's mean over an interval is its middle value times sinh(x)/x.
    curvature = np.divide(np.sinh(halves), halves, out=np.ones_like(halves), where=halves != 0)
    means = np.exp(exponents[:-1] + halves) * curvature
    return np.diff(times) * means / RATED_LIFE


def by_wind_speed(
    times: Array, wind: Array, current: Array, temperatures: Array, limit: float
) -> list[dict[str, float]]:
    """Return the figures for bins of 1 m/s. `wind` and `current` (n − 1,) are given at the middles of the intervals."""
    lengths = np.diff(times)
    life = life_used(times, temperatures, limit)
    middles = (temperatures[1:] + temperatures[:-1]) / 2
    highest = np.maximum(temperatures[1:], temperatures[:-1])
    rows = []
    for low in np.unique(np.floor(wind)).tolist():
        in_bin = np.floor(wind) == low
        rows.append(
            {
                "from": low,
                "hours": float(lengths[in_bin].sum() / 3600),
                "mean_current": float(np.average(current[in_bin], weights=lengths[in_bin])),
                "mean_hot_spot": float(np.average(middles[in_bin], weights=lengths[in_bin])),
                "max_hot_spot": float(highest[in_bin].max()),
                "life_used": float(life[in_bin].sum()),
            }
        )
    return rows
