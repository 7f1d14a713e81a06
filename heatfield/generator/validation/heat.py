"""The part of the validation page on the constants, the heat runs and the staircases."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from heatfield.cases.case import Case
from heatfield.generator.uncertainty.constants import SCATTER
from heatfield.generator.uncertainty.interval import Z_90
from heatfield.generator.validation import measured
from heatfield.generator.validation.measured import AMBIENT, FITTED, STEP_MINUTES, UNSTATED_START, measurements, miss
from heatfield.results.display import Curve, Plot, Table
from heatfield.studies.runner import Runner


def constants(fit: Mapping[str, Any]) -> list[object]:
    rows = []
    for name, prior in FITTED.items():
        fitted = f"{fit['values'][name]:g}", f"{fit['widths'][name]:.0%}"
        rows.append((f"`{prior.key}`", f"{prior.median:g}", f"{prior.width:.0%}", *fitted, prior.source))
    scatter_prior = f"{SCATTER.median:.0%}", f"{SCATTER.width:.0%}"
    rows.append(("Scatter of a rise", *scatter_prior, f"{fit['scatter']:.1%}", "", SCATTER.source))
    kinds = ("run_left_out", "machine_left_out", "hour", "staircases", "all")
    correlations = [
        (name, f"{scores['gap_factor']:g}", *(f"{scores[kind]:.1%}" for kind in kinds))
        for name, scores in fit["laws"].items()
    ]
    return [
        "## Constants",
        "Each has a log-normal prior, and is fitted to the five heat runs. A width is the standard deviation of the "
        "logarithm. The priors come from the sources given, and were not changed after any run had been left out; but "
        "whoever chose them had seen the measurements.",
        Table("Constants", ["Key", "Prior", "Width", "Fitted", "Width", "Source of the prior"], rows),
        "## The gap's film",
        "Each law has its own fit. The figures are rms misses, as shares of the rise, on data that the fit did not "
        f'see; steps of a staircase count from a rise of 10 K. The lowest over all of them, "{fit["law"]}", is the '
        "default. Choosing it on these data flatters its misses below a little.",
        Table(
            "Laws for the gap's film",
            ["Law", "Fitted factor", "Run left out", "Machine left out", "Hour run", "Staircases", "All"],
            correlations,
        ),
    ]


def heat_runs(cases: Mapping[str, Case], fit: Mapping[str, Any], runner: Runner) -> list[object]:
    data = measurements()
    runs = [*data["heat_runs"], data["long_run"]]
    names = [f"{measured.machine_name(run)}, {run['current']} A, {run['seconds'] / 60:g} min" for run in runs]
    readings = np.array([run["measured"] for run in runs])

    def sensors(constant_sets: Sequence[Mapping[str, float]]) -> Any:
        jobs = [
            measured.with_constants(cases[run["case"]], fit["law"], values).with_values(measured.heat_run(run))
            for run, values in zip(runs, constant_sets, strict=False)
        ]
        return np.array([history["sensor"][-1] for history in runner.map(measured.history_of, jobs)])

    simulated = sensors([fit["values"]] * len(runs))
    rows = [
        (name, run["measured"], value, f"{miss(value, run['measured']):+.1%}", run.get("ansys"))
        for name, run, value in zip(names, runs, simulated.tolist(), strict=True)
    ]
    blocks: list[object] = [
        "## Heat runs",
        f"Misses are shares of the rise above the ambient of {AMBIENT:g} °C. The first five runs are fitted. The "
        "hour-long run is not; its speed and start are assumed to be those of the first run, and the short 5 kW run "
        f"is assumed to start at {UNSTATED_START} °C. The thesis's ANSYS figure is the field's maximum, not a "
        "sensor's reading.",
        Table(
            "Heat runs: the sensor at the end, °C",
            ["Run", "Measured", "With the defaults", "Miss", "Thesis, ANSYS"],
            rows,
        ),
    ]
    columns = {"Measured": readings, "With the defaults": simulated}
    for key, title, words in (
        ("run_left_out", "Run left out", "Each run is predicted from constants that are fitted to the other four."),
        ("machine_left_out", "Machine left out", "Each run is predicted from the other machine's runs alone."),
    ):
        predicted = sensors([left_out["values"] for left_out in fit[key]])
        deviations = [left_out["deviation"] for left_out in fit[key]]
        columns[title] = predicted
        blocks += [f"### {title}", words, _left_out(title, names, readings, predicted, deviations)]
    bars = [Curve(label, np.arange(len(column)), column - AMBIENT, "bars") for label, column in columns.items()]
    return [*blocks, Plot("heat-runs", "Heat runs", "", "Rise above ambient (K)", bars, categories=names)]


def _left_out(title: str, names: Sequence[str], readings: Any, predicted: Any, deviations: Sequence[float]) -> Table:
    rows = []
    for name, reading, value, deviation in zip(names, readings.tolist(), predicted.tolist(), deviations, strict=False):
        low, high = (AMBIENT + (value - AMBIENT) * np.exp(side * Z_90 * deviation) for side in (-1, 1))
        inside = "yes" if low <= reading <= high else "no"
        rows.append((name, reading, value, f"{miss(value, reading):+.1%}", f"{low:.1f} to {high:.1f}", inside))
    return Table(f"{title}, °C", ["Run", "Measured", "Predicted", "Miss", "90 % interval", "Inside"], rows)


def staircases(histories: Sequence[Mapping[str, Any]]) -> list[object]:
    blocks: list[object] = [
        "## Staircases",
        f"These are not fitted. Each step is assumed to last {STEP_MINUTES} minutes, from {AMBIENT:g} °C.",
    ]
    for number, (series, history) in enumerate(zip(measurements()["staircases"], histories, strict=True), start=1):
        simulated = history["sensor"][1:]
        title = series["title"]
        rows = list(zip(series["current"], series["speed"], series["measured"], simulated.tolist(), strict=True))
        curves = [
            Curve("Measured", series["current"], series["measured"], "points"),
            Curve("Predicted", series["current"], simulated, "marked"),
        ]
        blocks += [
            f"### {title}",
            Table(f"{title}: the sensor, °C", ["A", "rpm", "Measured", "Predicted"], rows),
            Plot(f"series-{number}", title, "Current (A)", "Sensor (°C)", curves),
        ]
    return blocks
