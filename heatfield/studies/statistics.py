"""What a sample says about an output, in figures, tables and plots. NaN marks a sample that failed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from heatfield.arrays import Array
from heatfield.results.display import Cell, Curve, Plot, Table, file_stem

REPLICATES = 8  # independently scrambled Sobol sequences, interleaved; their scatter gives the mean's interval
QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


def describe(values: Array, replicated: bool, above: Sequence[float], below: Sequence[float]) -> dict[str, Any]:
    """Intervals are at 95 %: Student's for the mean, Wilson's for a probability."""
    valid = values[np.isfinite(values)]
    parts = [values[first::REPLICATES] for first in range(REPLICATES)]
    independent = np.array([np.nanmean(part) for part in parts if np.isfinite(part).any()]) if replicated else valid
    reach = float(stats.t.ppf(0.975, len(independent) - 1) * independent.std(ddof=1) / np.sqrt(len(independent)))
    mean = float(valid.mean())

    def chance(threshold: float, passing: Array) -> dict[str, Any]:
        interval = stats.binomtest(int(passing.sum()), len(passing)).proportion_ci(method="wilson")
        return {"threshold": threshold, "probability": float(passing.mean()), "interval": [*map(float, interval)]}

    return {
        "mean": mean,
        "mean_interval": [mean - reach, mean + reach],
        "deviation": float(valid.std(ddof=1)),
        "quantiles": dict(zip(map(str, QUANTILES), np.quantile(valid, QUANTILES).tolist(), strict=True)),
        "above": [chance(threshold, valid > threshold) for threshold in above],
        "below": [chance(threshold, valid < threshold) for threshold in below],
    }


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


def tables(name: str, figures: Mapping[str, Any]) -> list[Table]:
    rows: list[tuple[Cell, ...]] = [("Mean", figures["mean"], *figures["mean_interval"])]
    rows.append(("Standard deviation", figures["deviation"], None, None))
    rows += [(f"{float(share):.0%} quantile", value, None, None) for share, value in figures["quantiles"].items()]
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
