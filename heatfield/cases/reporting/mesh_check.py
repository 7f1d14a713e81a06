"""Estimate the errors of finite volumes or of a reduced model, from a second run with cells of half the size."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined, largest
from heatfield.errors import warn
from heatfield.fem.adaptivity.estimate import ROUND_OFF, SMALL
from heatfield.fem.adaptivity.quantities import FAR_APART
from heatfield.results.display import Table
from heatfield.results.result import Result

# If halving the elements at least halves the error, the error is at most twice the change.
SAFETY = 2.0
NOT_CONVERGED = "not converged"


def with_mesh_errors(result: Result, finer: Result) -> Result:
    pairs = {f"probes.{name}": (value, finer.probes[name]) for name, value in result.probes.items()}
    for name, figures in result.regions.items():
        pairs[f"regions.{name}.max"] = figures["max"], finer.regions[name]["max"]
    pairs |= {f"peaks.{name}": (peak, finer.peaks[name]) for name, peak in result.peaks.items()}
    for name, figures in result.boundaries.items():
        pairs[f"boundaries.{name}.heat_flow"] = figures["heat_flow"], finer.boundaries[name]["heat_flow"]
    for name, figures in result.outputs.get("contacts", {}).items():
        pairs[f"contacts.{name}.heat_flow"] = figures["heat_flow"], finer.outputs["contacts"][name]["heat_flow"]
    check: dict[str, dict[str, float | str]] = {
        key: {"value": coarse, "finer": fine, "error": SAFETY * abs(fine - coarse)}
        for key, (coarse, fine) in pairs.items()
    }
    for key in _far_apart(pairs, result, finer):
        check[key]["verdict"] = NOT_CONVERGED
    warn_if_unsettled(check)
    rows = [(key, entry["value"], entry["finer"], entry.get("verdict", entry["error"])) for key, entry in check.items()]
    table = Table(
        f"Mesh check, against {finer.unknowns} unknowns", ["", "This mesh", "Finer mesh", "Estimated error"], rows
    )
    return replace(
        result,
        outputs={**result.outputs, "mesh_check": check},
        tables=[*result.tables, table],
        seconds={**result.seconds, "mesh_check": sum(finer.seconds.values())},
    )


def warn_if_unsettled(check: Mapping[str, Mapping[str, Any]]) -> None:
    changes = "; ".join(
        f"{key} goes from {entry['value']:.4g} to {entry['finer']:.4g}"
        for key, entry in check.items()
        if entry.get("verdict") == NOT_CONVERGED
    )
    if changes:
        warn(
            f"The mesh check has {NOT_CONVERGED}: {changes}. The error may be far larger than such a change. "
            "Use smaller elements where the temperature changes fastest, and check again."
        )


def _far_apart(pairs: dict[str, tuple[float, float]], result: Result, finer: Result) -> list[str]:
    """Return the keys of the figures that change by too much of their scale for the estimate to be trusted.

    A heat flow's scale is itself. A temperature's is its rise since the start or, if steady, the range of all.
    """

    def columns(*endings: str) -> Array:
        runs = result.history, finer.history
        return joined([column for run in runs for name, column in run.items() if name.endswith(endings)], float)

    boundary_means = [boundary["mean"] for boundary in finer.boundaries.values()]
    temperatures = np.concatenate([columns(".min", ".max", ".temperature"), boundary_means, [*finer.peaks.values()]])
    spread = float(np.ptp(temperatures))
    flow = largest(columns(".heat_flow"))
    if spread <= ROUND_OFF * largest(temperatures):
        return []

    def scale(key: str, value: float) -> float:
        table, _, name = key.partition(".")
        if table in ("boundaries", "contacts"):
            return max(abs(value), SMALL * flow)
        if table == "peaks":
            return max(abs(value - temperatures.min()), SMALL * spread)
        series = finer.history[f"{name}.probe" if name == "time" else name]
        return max(abs(value - series[0]), SMALL * spread) if len(series) > 1 else spread

    return [key for key, (coarse, fine) in pairs.items() if abs(fine - coarse) > FAR_APART * scale(key, fine)]
