"""The generator model against the measurements of the NTUA thesis."""

import json
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.case import Case, load
from heatfield.results.display import Curve, Plot, Table
from heatfield.results.report.markdown import save_page
from heatfield.solvers.driver import Progress
from heatfield.studies.calibration import Calibration, Measurement, Parameter
from heatfield.studies.runner import Runner, quietly

DATA = Path(__file__).parent / "data"
STEP_MINUTES = 10  # assumed: the source does not say how long each step of a staircase lasted
UNSTATED_START = 25  # °C, as in the other 5 kW run
# Each starts from a handbook value: epoxy, and a sensor that reads the truth.
PARAMETERS = {
    "cooling.flow_coefficient": Parameter((0.01, 0.06), start=0.03),
    "materials.cast-resin.conductivity": Parameter((0.17, 0.7), start=0.5),
    "materials.cast-resin.specific_heat": Parameter((857, 1714), start=1700),  # 1.2 to 2.4 MJ/(m³ K)
    "probes.sensor.coupling": Parameter((0.5, 1.0), start=1.0, cases=["generator-600w"]),
}
_COLUMNS = ["Measured", "Uncalibrated", "Fitted", "Left out", "Thesis, ANSYS"]


@dataclass(frozen=True)
class Validation:
    """`fit` is what the package ships as fit.json. `blocks` make up the page."""

    fit: dict[str, Any]
    blocks: list[object]

    @property
    def tables(self) -> list[Table]:
        return [block for block in self.blocks if isinstance(block, Table)]

    def save(self, folder: Path, pictures: bool = True) -> Path:
        return save_page(
            folder, "validation.md", self.blocks, pictures, {"fit.json": json.dumps(self.fit, indent=2) + "\n"}
        )


def measurements() -> dict[str, Any]:
    return tomllib.loads((DATA / "measurements.toml").read_text(encoding="utf-8"))


def shipped_fit() -> dict[str, Any]:
    return json.loads((DATA / "fit.json").read_text(encoding="utf-8"))


def heat_run(run: dict[str, Any]) -> Measurement:
    """Each counts by its miss as a share of its measured rise above ambient."""
    time = {"end": run["seconds"], "initial": run.get("start", UNSTATED_START), "output": run["seconds"]}
    values = {"operation.current": run["current"], "operation.speed": run["speed"], "time": time}
    return Measurement(
        case=load(run["case"]),
        output="probes.sensor",
        measured=run["measured"],
        times=None,
        deviation=0.03 * (run["measured"] - 23),
        values=values,
    )


def validate(refit: bool = False, progress: Progress | None = None) -> Validation:
    """Run every measured condition with the shipped constants or, with `refit`, with constants fitted anew."""
    data = measurements()
    with Runner() as runner:
        calibration = Calibration(PARAMETERS, [heat_run(run) for run in data["heat_runs"]], runner)
        fit = _refit(calibration, progress) if refit else shipped_fit()
        sets = [calibration.start, np.array(fit["values"])]
        blocks = ["# Validation", _INTRODUCTION, *_constants(fit), *_heat_runs(calibration, data, sets, fit, runner)]
        for index, series in enumerate([*data["staircases"], data["field"]]):
            blocks += _series(calibration, series, sets, runner, f"series-{index + 1}")
            if progress:
                progress((index + 2) / 5)
    return Validation(fit, blocks)


def _refit(calibration: Calibration, progress: Progress | None) -> dict[str, Any]:
    found, left_out = calibration.fit(), []
    for index in range(len(calibration.measurements)):
        if progress:
            progress((index + 1) / (len(calibration.measurements) + 2))
        left_out.append(_rounded(calibration.fit([index], found.values).values))
    reaches = [f"{reach:.2g}" for reach in found.reaches]
    return {
        "values": _rounded(found.values),
        "reaches": reaches,
        "verdicts": calibration.verdicts(found),
        "left_out": left_out,
    }


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.3g}") for value in values]


@quietly
def _sensor(case: Case) -> Array:
    return case.run().series("sensor")


def _constants(fit: dict[str, Any]) -> list[object]:
    rows = [
        (
            key,
            f"{parameter.bounds[0]:.4g} to {parameter.bounds[1]:.4g}",
            f"{parameter.start:g}",
            f"{value:g}",
            reach,
            verdict,
        )
        for (key, parameter), value, reach, verdict in zip(
            PARAMETERS.items(), fit["values"], fit["reaches"], fit["verdicts"], strict=True
        )
    ]
    return [
        "## Constants",
        Table("Fitted constants", ["Key", "Allowed", "Uncalibrated", "Fitted", "± at 95 %", ""], rows),
    ]


def _heat_runs(
    calibration: Calibration, data: dict[str, Any], sets: list[Array], fit: dict[str, Any], runner: Runner
) -> list[object]:
    runs = [*data["heat_runs"], data["long_run"]]
    jobs = []
    for run, left_out in zip(runs, [*fit["left_out"], fit["values"]], strict=True):
        measurement = heat_run(run)
        for values in (*sets, np.array(left_out)):
            jobs.append(
                measurement.case.with_values({**measurement.values, **calibration.settings(measurement.case, values)})
            )
    found = np.array([series[-1] for series in runner.map(_sensor, jobs)]).reshape(-1, 3)
    names = [f"{run['case'][10:]}, {run['current']} A, {run['seconds'] / 60:g} min" for run in runs]
    measured = np.array([run["measured"] for run in runs])
    misses = (found.T - measured) / (measured - 23)
    rows = [
        (name, run["measured"], *values, run.get("ansys"), f"{fitted:+.1%}", f"{left_out:+.1%}")
        for name, run, values, fitted, left_out in zip(names, runs, found.tolist(), misses[1], misses[2], strict=True)
    ]
    table = Table("Heat runs: the sensor at the end, °C", ["Run", *_COLUMNS, "Miss, fitted", "Miss, left out"], rows)
    columns = [measured, *found.T, np.array([run.get("ansys", np.nan) for run in runs])]
    bars = [
        Curve(label, np.arange(len(runs)), column - 23, "bars") for label, column in zip(_COLUMNS, columns, strict=True)
    ]
    return [
        "## Heat runs",
        _HEAT_RUNS,
        table,
        Plot("heat-runs", "Heat runs", "", "Rise above ambient (K)", bars, categories=names),
    ]


def _series(
    calibration: Calibration, series: dict[str, Any], sets: list[Array], runner: Runner, name: str
) -> list[object]:
    cases = [load(series["case"]) for _ in sets]
    cases = [case.with_values(calibration.settings(case, values)) for case, values in zip(cases, sets, strict=True)]
    if "ambient" in series:
        points = list(zip(series["current"], series["speed"], series["ambient"], strict=True))
        jobs = [
            case.with_values({"time": None, "operation": {"current": i, "speed": n, "ambient": a}})
            for case in cases
            for i, n, a in points
        ]
        found, method = np.ravel(runner.map(_sensor, jobs)).reshape(2, -1), _FIELD
    else:
        starts = (60.0 * STEP_MINUTES * np.arange(len(series["current"]))).tolist()
        values = {
            f"operation.{key}": {"points": list(zip(starts, series[key], strict=True)), "interpolation": "step"}
            for key in ("current", "speed")
        }
        time = {"end": starts[-1] + 60 * STEP_MINUTES, "output": 60 * STEP_MINUTES}
        found = np.array(runner.map(_sensor, [case.with_values({**values, "time": time}) for case in cases]))[:, 1:]
        method = f"Never fitted. Each step is assumed to last {STEP_MINUTES} minutes, from 23 °C."
    rows = list(zip(series["current"], series["speed"], series["measured"], *found.tolist(), strict=True))
    table = Table(f"{series['title']}: the sensor, °C", ["A", "rpm", "Measured", "Uncalibrated", "Predicted"], rows)
    curves = [Curve("Measured", series["current"], series["measured"], "points")]
    curves += [
        Curve(label, series["current"], row, "marked")
        for label, row in zip(("Uncalibrated", "Predicted"), found, strict=True)
    ]
    return [f"## {series['title']}", method, table, Plot(name, series["title"], "Current (A)", "Sensor (°C)", curves)]


_INTRODUCTION = (
    "`heatfield validate` writes this page, and `heatfield validate --refit` fits the constants anew. The "
    "measurements are from a 2015 diploma thesis of the National Technical University of Athens. "
    "The generator page of the manual says what to make of these figures."
)
_HEAT_RUNS = (
    "The first five are fitted, each weighted by its rise above the ambient of 23 °C, and misses are shares of that "
    'rise. "Left out" predicts a run from constants fitted to the other four. The hour-long run is never fitted; its '
    "speed and start are assumed to be those of the first run, and the short 5 kW run is assumed to start at "
    f"{UNSTATED_START} °C. The thesis's ANSYS figure is the field's maximum, not a sensor's reading."
)
_FIELD = (
    "Never fitted. Each bin is taken as a steady state at its mean current, speed and ambient, without wind or sun, "
    "for which the source gives no figures."
)
