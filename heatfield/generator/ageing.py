"""What a spell of operation costs a machine: time above its limit, and insulation life."""

import numpy as np

from heatfield.arrays import Array

RATED_LIFE = 20_000 * 3600.0  # s at the limit: the basis of the temperature index in IEC 60216
HALVING = 10.0  # K
BURNT = 100.0  # K above the limit. Ageing tests go no further, and the life left would be under a day


def seconds_above(times: Array, temperatures: Array, limit: float) -> float:
    """With the temperature taken as linear between the samples."""
    excess = temperatures - limit
    above, span = np.maximum(excess[1:], 0) + np.maximum(excess[:-1], 0), np.abs(excess[1:]) + np.abs(excess[:-1])
    return float(np.diff(times) @ np.divide(above, span, out=np.zeros_like(above), where=span > 0))


def life_used(times: Array, temperatures: Array, limit: float) -> Array:
    """The share of the insulation's life that each interval takes: ∫ 2^((T − limit)/10) dt over the rated life."""
    exponents = np.minimum(np.log(2) * (temperatures - limit) / HALVING, 200.0)
    halves = np.diff(exponents) / 2
    means = np.exp(exponents[:-1] + halves) * np.divide(
        np.sinh(halves), halves, out=np.ones_like(halves), where=halves != 0
    )
    return np.diff(times) * means / RATED_LIFE


def by_wind_speed(
    times: Array, wind: Array, current: Array, temperatures: Array, limit: float
) -> list[dict[str, float]]:
    """Figures for bins of 1 m/s. `wind` and `current` are given at the middles of the intervals."""
    lengths, life, rows = np.diff(times), life_used(times, temperatures, limit), []
    middles, highest = (temperatures[1:] + temperatures[:-1]) / 2, np.maximum(temperatures[1:], temperatures[:-1])
    for low in np.unique(np.floor(wind)).tolist():
        own = np.floor(wind) == low
        rows.append(
            {
                "from": low,
                "hours": float(lengths[own].sum() / 3600),
                "mean_current": float(np.average(current[own], weights=lengths[own])),
                "mean_hot_spot": float(np.average(middles[own], weights=lengths[own])),
                "max_hot_spot": float(highest[own].max()),
                "life_used": float(life[own].sum()),
            }
        )
    return rows
