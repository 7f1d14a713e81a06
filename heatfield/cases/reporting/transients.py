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
    """`steps` has the history's columns for the probes, nodes and regions, at every step.

    A name that two of them share gives the higher peak, and each is also listed as, say, "probes.NAME".
    """
    if len(steps["time"]) < 2:
        return result
    columns = {("probes", name): f"{name}.probe" if name == "time" else name for name in result.probes}
    columns |= {("nodes", name): f"{name}.temperature" for name in result.nodes}
    columns |= {("regions", name): f"{name}.max" for name in result.regions}
    names, peaks, rows = [name for _, name in columns], dict[str, float](), []
    for (kind, name), column in columns.items():
        peak, label = float(steps[column].max()), f"{kind}.{name}" if names.count(name) > 1 else name
        peaks |= {name: max(peak, peaks.get(name, peak)), label: peak}
        if _stands_out(peak, steps[column]):
            rows.append((label, peak, describe_time(float(steps["time"][steps[column].argmax()]))))
    tables = [Table("Peaks, where above the start and the end", ["", unit, "After"], rows)] if rows else []
    plots = [_with_missed_peaks(plot, result.history, steps) for plot in result.plots]
    return replace(result, peaks=peaks, tables=[*result.tables, *tables], plots=plots)


def _with_missed_peaks(plot: Plot, history: Mapping[str, Array], steps: Mapping[str, Array]) -> Plot:
    """A history plot joins the outputs, so a peak between two of them gets a mark in its curve's colour."""
    marks, length = list[Curve](), time_unit(history["time"][-1])[1]
    for index, curve in enumerate(plot.curves):
        course = next((steps[key] for key in steps if history.get(key) is curve.y), None)
        if course is not None and course.max() - np.max(curve.y) > VISIBLE * np.ptp(course) > 0:
            time = steps["time"][course.argmax()] / length
            marks.append(Curve("" if marks else "peak between outputs", [time], [course.max()], "points", index))
    return replace(plot, curves=[*plot.curves, *marks])


def _stands_out(peak: float, course: Array) -> bool:
    return bool(peak - max(course[0], course[-1]) > 1e-3 * (peak - course.min()) + 1e-9 * abs(peak))


def with_thermostats(result: Result, relays: Relays | None) -> Result:
    if relays is None:
        return result
    end = float(result.history["time"][-1])
    figures = {relay.name: relay.figures(end) for relay in relays.all}
    rows = [(name, own["switchings"], 100 * own["time_on"] / end) for name, own in figures.items()]
    states = {f"{relay.name}.on": relay.at(result.history["time"]) for relay in relays.all}
    return replace(
        result,
        outputs={**result.outputs, "thermostats": figures},
        history={**result.history, **states},
        tables=[*result.tables, Table("Thermostats", ["", "Switchings", "On, % of the time"], rows)],
    )
