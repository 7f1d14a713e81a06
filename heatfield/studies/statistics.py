"""The statistics of a sampled output, with their tables and plots.

NaN marks a sample that failed, and an infinite value one that ran away.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from heatfield.arrays import Array
from heatfield.results.display import Cell, Curve, Plot, Table, file_stem

REPLICATES = 8  # independently scrambled Sobol sequences, interleaved; their scatter gives the mean's interval
QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


def describe(values: Array, replicated: bool, above: Sequence[float], below: Sequence[float]) -> dict[str, Any]:
    """Return the moments and the quantiles of a sample, (n,), and its probability of passing each threshold.

    Confidence intervals are at 95 %: Student's for the mean, and the score interval (Wilson, 1927) for a probability.
    With `replicated`, the sample interleaves `REPLICATES` quasi-random sequences.

    An infinite value counts in the probabilities and the quantiles, but not in the mean. A sample that failed may lie
    on either side of a threshold, so it widens the interval of a probability.
    """
    known = values[~np.isnan(values)]
    failed = len(values) - len(known)

    def probability(threshold: float, passing: Array) -> dict[str, Any]:
        low = stats.binomtest(int(passing.sum()), len(values)).proportion_ci(method="wilson").low
        high = stats.binomtest(int(passing.sum()) + failed, len(values)).proportion_ci(method="wilson").high
        return {"threshold": threshold, "probability": float(passing.mean()), "interval": [float(low), float(high)]}

    with np.errstate(invalid="ignore"):  # a quantile may lie between two infinite values
        quantiles = [float(value) if np.isfinite(value) else None for value in np.quantile(known, QUANTILES)]
    return {
        **_moments(np.where(np.isfinite(values), values, np.nan), replicated),
        "quantiles": dict(zip(map(str, QUANTILES), quantiles, strict=True)),
        "above": [probability(threshold, known > threshold) for threshold in above],
        "below": [probability(threshold, known < threshold) for threshold in below],
    }


def _moments(values: Array, replicated: bool) -> dict[str, Any]:
    valid = values[~np.isnan(values)]
    independent = valid
    if replicated:
        # The points of a quasi-random sequence are not independent, but the means of its replicates are.
        replicates = [values[first::REPLICATES] for first in range(REPLICATES)]
        independent = np.array([np.nanmean(replicate) for replicate in replicates if not np.isnan(replicate).all()])
    mean = float(valid.mean())
    count = len(independent)
    if count < 2:
        return {"mean": mean, "mean_interval": [None, None], "deviation": None}
    half_width = float(stats.t.ppf(0.975, count - 1) * independent.std(ddof=1) / np.sqrt(count))
    interval = [mean - half_width, mean + half_width]
    return {"mean": mean, "mean_interval": interval, "deviation": float(valid.std(ddof=1))}


def sobol_indices(blocks: Array, keys: Sequence[str]) -> dict[str, dict[str, float]]:
    """Estimate each key's first-order index (Saltelli et al., 2010) and total index (Jansen, 1999), with their errors.

    `blocks` has the shape (keys + 2, samples). Its rows are the outputs for the sample matrices A and B, and then for
    A with the column of each key taken from B.
    """
    blocks = blocks[:, np.isfinite(blocks).all(axis=0)]
    if blocks.shape[1] < 2:
        return {}
    variance = blocks[:2].var()
    if not variance:
        return {}
    f_a, f_b, *mixed = blocks - blocks[:2].mean()
    indices = {}
    for key, f_ab in zip(keys, mixed, strict=True):
        terms = {"first": f_b * (f_ab - f_a) / variance, "total": (f_a - f_ab) ** 2 / (2 * variance)}
        indices[key] = {name: float(term.mean()) for name, term in terms.items()}
        indices[key] |= {f"{name}_error": float(term.std() / np.sqrt(len(term))) for name, term in terms.items()}
    return indices


def tables(name: str, figures: Mapping[str, Any], has_runaways: bool) -> list[Table]:
    """Tabulate what `describe` returned for an output, and its Sobol indices if it has any."""
    mean_label = "Mean of those that do not run away" if has_runaways else "Mean"
    rows: list[tuple[Cell, ...]] = [(mean_label, figures["mean"], *figures["mean_interval"])]
    rows.append(("Standard deviation", figures["deviation"], None, None))
    for level, value in figures["quantiles"].items():
        rows.append((f"{float(level):.0%} quantile", "runs away" if value is None else value, None, None))
    for side in ("below", "above"):
        for event in figures[side]:
            percentages = [100 * probability for probability in (event["probability"], *event["interval"])]
            rows.append((f"Chance {side} {event['threshold']:g}, %", *percentages))
    summary = Table(name, ["", "", "95 % interval: from", "to"], rows)
    if not figures.get("sobol_indices"):
        return [summary]
    index_rows = []
    for key, indices in figures["sobol_indices"].items():
        first_order = f"{indices['first']:.3f} ± {indices['first_error']:.3f}"
        total = f"{indices['total']:.3f} ± {indices['total_error']:.3f}"
        index_rows.append((key, first_order, total))
    return [summary, Table(f"Sobol indices of {name}, ± one standard error", ["", "Alone", "In total"], index_rows)]


def plots(name: str, values: Array, figures: Mapping[str, Any]) -> list[Plot]:
    """Plot the histogram of an output, and the convergence of its mean."""
    valid = values[np.isfinite(values)]
    if len(valid) < 5:
        return []
    thresholds = [event["threshold"] for event in (*figures["below"], *figures["above"])]
    return [_histogram(name, valid, thresholds), _convergence_plot(name, valid)]


def _histogram(name: str, values: Array, thresholds: Sequence[float]) -> Plot:
    low, high = np.quantile(values, [0.001, 0.999])  # a stray tail would squeeze the rest into one bar
    limits = (low, high) if high - low > 1e-9 * abs(high) else (low - 1, high + 1)
    bins = int(np.clip(np.sqrt(len(values)), 5, 60))
    counts, edges = np.histogram(values, bins, limits)
    percentages = 100 * counts / len(values)
    curves = [Curve("", (edges[1:] + edges[:-1]) / 2, percentages, "bars")]
    for index, threshold in enumerate(thresholds):
        colour = 2 * index + 1
        curves.append(Curve(f"{threshold:g}", [threshold, threshold], [0, 1.1 * percentages.max()], "dashed", colour))
    return Plot(f"histogram-{file_stem(name)}", f"Distribution of {name}", name, "Share of samples (%)", curves)


def _convergence_plot(name: str, values: Array) -> Plot:
    sizes = np.unique(np.geomspace(5, len(values), 200).round().astype(int))
    centred = values - values.mean()  # to avoid cancellation in the variance
    means = np.cumsum(centred)[sizes - 1] / sizes
    variances = np.maximum(np.cumsum(centred**2)[sizes - 1] / sizes - means**2, 0)
    half_widths = 1.96 * np.sqrt(variances / (sizes - 1))
    means += values.mean()
    curves = [
        Curve("Mean so far", sizes, means),
        Curve("95 %, if random", sizes, means + half_widths, "dashed", 7),
        Curve("", sizes, means - half_widths, "dashed", 7),
    ]
    title = f"Convergence of the mean of {name}"
    return Plot(f"convergence-{file_stem(name)}", title, "Samples", name, curves, log_x=True)
