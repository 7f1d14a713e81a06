"""What only a transient run reports: its peaks, and the work of its thermostats."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from heatfield.arrays import Array
from heatfield.lumped.thermostats import Relays
from heatfield.results.display import Curve, Plot, Table, describe_time, time_unit
from heatfield.results.result import Result

VISIBLE = 0.01  # of a curve's range


def with_peaks(result: Result, steps: Mapping[str, Array], unit: str = "°C") -> Result:
    """Add the highest value that each probe, node and region reaches. `steps` has their columns at every time step.

    A name that two of them share gives the higher peak, and each is also listed as, say, "probes.NAME".
    """
    if len(steps["time"]) < 2:
        return result
    columns = {("probes", name): f"{name}.probe" if name == "time" else name for name in result.probes}
    columns |= {("nodes", name): f"{name}.temperature" for name in result.nodes}
    columns |= {("regions", name): f"{name}.max" for name in result.regions}
    names = [name for _, name in columns]
    peaks: dict[str, float] = {}
    rows = []
    for (kind, name), column in columns.items():
        peak = float(steps[column].max())
        label = f"{kind}.{name}" if names.count(name) > 1 else name
        peaks |= {name: max(peak, peaks.get(name, peak)), label: peak}
        if _stands_out(peak, steps[column]):
            rows.append((label, peak, describe_time(float(steps["time"][steps[column].argmax()]))))
    tables = [Table("Peaks, where above the start and the end", ["", unit, "After"], rows)] if rows else []
    plots = [_with_missed_peaks(plot, result.history, steps) for plot in result.plots]
    return replace(result, peaks=peaks, tables=[*result.tables, *tables], plots=plots)


def _with_missed_peaks(plot: Plot, history: Mapping[str, Array], steps: Mapping[str, Array]) -> Plot:
    """Mark each peak that lies between two outputs, in its curve's colour, since the curve joins only the outputs."""
    _, seconds = time_unit(history["time"][-1])
    marks: list[Curve] = []
    for index, curve in enumerate(plot.curves):
        series = next((steps[key] for key in steps if history.get(key) is curve.y), None)
        if series is not None and series.max() - np.max(curve.y) > VISIBLE * np.ptp(series) > 0:
            time = steps["time"][series.argmax()] / seconds
            marks.append(Curve("" if marks else "peak between outputs", [time], [series.max()], "points", index))
    return replace(plot, curves=[*plot.curves, *marks])


def _stands_out(peak: float, series: Array) -> bool:
    """Tell whether a peak lies noticeably above both the first and the last value."""
    noticeable = 1e-3 * (peak - series.min()) + 1e-9 * abs(peak)
    return bool(peak - max(series[0], series[-1]) > noticeable)


def with_thermostats(result: Result, relays: Relays | None) -> Result:
    if relays is None:
        return result
    end = float(result.history["time"][-1])
    figures = {relay.name: relay.figures(end) for relay in relays.all}
    rows = [(name, duty["switchings"], 100 * duty["time_on"] / end) for name, duty in figures.items()]
    states = {f"{relay.name}.on": relay.at(result.history["time"]) for relay in relays.all}
    return replace(
        result,
        outputs={**result.outputs, "thermostats": figures},
        history={**result.history, **states},
        tables=[*result.tables, Table("Thermostats", ["", "Switchings", "On, % of the time"], rows)],
    )
