"""What a sample says about an output, in figures, tables and plots.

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
    """Intervals are at 95 %: Student's for the mean, Wilson's for a probability.

    An infinite value counts in the chances and the quantiles, but not in the mean. A sample that failed may lie on
    either side of a threshold, so it widens the interval of a chance.
    """
    known = values[~np.isnan(values)]
    failed = len(values) - len(known)

    def chance(threshold: float, passing: Array) -> dict[str, Any]:
        low = stats.binomtest(int(passing.sum()), len(values)).proportion_ci(method="wilson").low
        high = stats.binomtest(int(passing.sum()) + failed, len(values)).proportion_ci(method="wilson").high
        return {"threshold": threshold, "probability": float(passing.mean()), "interval": [float(low), float(high)]}

    with np.errstate(invalid="ignore"):  # between two infinite values
        quantiles = [float(each) if np.isfinite(each) else None for each in np.quantile(known, QUANTILES)]
    return {
        **_moments(np.where(np.isfinite(values), values, np.nan), replicated),
        "quantiles": dict(zip(map(str, QUANTILES), quantiles, strict=True)),
        "above": [chance(threshold, known > threshold) for threshold in above],
        "below": [chance(threshold, known < threshold) for threshold in below],
    }


def _moments(values: Array, replicated: bool) -> dict[str, Any]:
    valid = values[~np.isnan(values)]
    parts = [values[first::REPLICATES] for first in range(REPLICATES)]
    independent = np.array([np.nanmean(part) for part in parts if not np.isnan(part).all()]) if replicated else valid
    mean = float(valid.mean())
    if len(independent) < 2:
        return {"mean": mean, "mean_interval": [None, None], "deviation": None}
    reach = float(stats.t.ppf(0.975, len(independent) - 1) * independent.std(ddof=1) / np.sqrt(len(independent)))
    return {"mean": mean, "mean_interval": [mean - reach, mean + reach], "deviation": float(valid.std(ddof=1))}


def sobol_indices(blocks: Array, keys: Sequence[str]) -> dict[str, dict[str, float]]:
    """From the outputs of A, B and each mixed block: first order after Saltelli, total after Jansen."""
    blocks = blocks[:, np.isfinite(blocks).all(axis=0)]
    if blocks.shape[1] < 2 or not (variance := blocks[:2].var()):
        return {}
    first, second, *mixed = blocks - blocks[:2].mean()
    indices = {}
    for key, own in zip(keys, mixed, strict=True):
        terms = {"first": second * (own - first) / variance, "total": (first - own) ** 2 / (2 * variance)}
        indices[key] = {name: float(term.mean()) for name, term in terms.items()}
        indices[key] |= {f"{name}_error": float(term.std() / np.sqrt(len(term))) for name, term in terms.items()}
    return indices


def tables(name: str, figures: Mapping[str, Any], has_runaways: bool) -> list[Table]:
    mean = "Mean of those that do not run away" if has_runaways else "Mean"
    rows: list[tuple[Cell, ...]] = [(mean, figures["mean"], *figures["mean_interval"])]
    rows.append(("Standard deviation", figures["deviation"], None, None))
    for share, value in figures["quantiles"].items():
        rows.append((f"{float(share):.0%} quantile", "runs away" if value is None else value, None, None))
    for side in ("below", "above"):
        for each in figures[side]:
            percent = (100 * share for share in (each["probability"], *each["interval"]))
            rows.append((f"Chance {side} {each['threshold']:g}, %", *percent))
    found = [Table(name, ["", "", "95 % interval: from", "to"], rows)]
    if indices := figures.get("sobol_indices"):
        shares = [
            (key, *(f"{i[n]:.3f} ± {i[f'{n}_error']:.3f}" for n in ("first", "total"))) for key, i in indices.items()
        ]
        found.append(Table(f"Sobol indices of {name}, ± one standard error", ["", "Alone", "In total"], shares))
    return found


def plots(name: str, values: Array, figures: Mapping[str, Any]) -> list[Plot]:
    valid, stem = values[np.isfinite(values)], file_stem(name)
    if len(valid) < 5:
        return []
    low, high = np.quantile(valid, [0.001, 0.999])  # a stray tail would squeeze the rest into one bar
    counts, edges = np.histogram(
        valid,
        int(np.clip(np.sqrt(len(valid)), 5, 60)),
        (low, high) if high - low > 1e-9 * abs(high) else (low - 1, high + 1),
    )
    shares = 100 * counts / len(valid)
    bars = [Curve("", (edges[1:] + edges[:-1]) / 2, shares, "bars")]
    for each in (*figures["below"], *figures["above"]):
        bars.append(
            Curve(
                f"{each['threshold']:g}", [each["threshold"]] * 2, [0, 1.1 * shares.max()], "dashed", 2 * len(bars) - 1
            )
        )
    sizes = np.unique(np.geomspace(5, len(valid), 200).round().astype(int))
    centred = valid - valid.mean()
    means = np.cumsum(centred)[sizes - 1] / sizes
    reach = 1.96 * np.sqrt(np.maximum(np.cumsum(centred**2)[sizes - 1] / sizes - means**2, 0) / (sizes - 1))
    means += valid.mean()
    lines = [Curve("Mean so far", sizes, means), Curve("95 %, if random", sizes, means + reach, "dashed", 7)]
    lines.append(Curve("", sizes, means - reach, "dashed", 7))
    return [
        Plot(f"histogram-{stem}", f"Distribution of {name}", name, "Share of samples (%)", bars),
        Plot(f"convergence-{stem}", f"Convergence of the mean of {name}", "Samples", name, lines, log_x=True),
    ]
