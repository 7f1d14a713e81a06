"""The measurements of the NTUA thesis, as cases to run."""

import functools
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.cases.case import Case, load
from heatfield.generator.uncertainty.constants import COUPLING, PRIORS
from heatfield.studies.runner import quietly

AMBIENT = 23.0  # °C, in the laboratory
STEP_MINUTES = 10  # assumed: the source does not say how long each step of a staircase lasted
UNSTATED_START = 25  # °C, as in the other 5 kW run
SMALL = "generator-600w"
LARGE = "generator-5kw"
FITTED = {**PRIORS, "coupling": COUPLING}


@functools.cache
def measurements() -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parents[1] / "data" / "measurements.toml").read_text(encoding="utf-8"))


def machines() -> dict[str, Case]:
    return {name: load(name) for name in (SMALL, LARGE)}


def machine_name(run: Mapping[str, Any]) -> str:
    """Return the short name of the machine on which a run was measured, such as "600w"."""
    return run["case"].removeprefix("generator-")


def with_constants(case: Case, correlation: str, values: Mapping[str, float]) -> Case:
    keys = {prior.key: values[name] for name, prior in FITTED.items() if name != "coupling" or case.source == SMALL}
    return case.with_values({"cooling.gap_law": correlation, **keys})


def heat_run(run: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that turn its machine's case into this run."""
    time = {"end": run["seconds"], "initial": run.get("start", UNSTATED_START), "output": run["seconds"]}
    return {"operation.current": run["current"], "operation.speed": run["speed"], "time": time}


def staircase(series: Mapping[str, Any]) -> dict[str, Any]:
    starts = (60.0 * STEP_MINUTES * np.arange(len(series["current"]))).tolist()
    values = {
        f"operation.{key}": {"points": list(zip(starts, series[key], strict=True)), "interpolation": "step"}
        for key in ("current", "speed")
    }
    return {**values, "time": {"end": starts[-1] + 60 * STEP_MINUTES, "output": 60 * STEP_MINUTES}}


@quietly
def history_of(case: Case) -> Mapping[str, Any]:
    return case.run().history


def miss(predicted: Any, measured: Any) -> Any:
    """Return the prediction's error, as a share of the measured rise."""
    return (np.asarray(predicted) - measured) / (np.asarray(measured) - AMBIENT)
