"""Learn from a builder's own heat runs, for `heatfield calibrate`. What is learnt goes into the table [calibration]."""

import math
import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import chi2

from heatfield.arrays import Array, joined
from heatfield.cases.case import Case
from heatfield.cases.kind import CalibrationUpdate
from heatfield.errors import ConvergenceError, warn
from heatfield.generator.assembly import build_generator, build_posterior
from heatfield.generator.uncertainty.constants import PRIORS
from heatfield.generator.uncertainty.inference import Gaussian, Linearised
from heatfield.generator.uncertainty.posterior import Setting
from heatfield.results.display import Table
from heatfield.studies.calibration import Calibration, Measurement, Parameter
from heatfield.studies.runner import Runner, quietly

USUAL_DEVIATION = 1.0  # K, of a reading whose own is not stated
LEAST_RISE = 2.0  # K: a smaller one says nothing about the cooling
CURVE_POINTS = 3  # of a logged curve; more would not be independent of each other
MOST_ROUNDS = 8  # of Gauss–Newton
SETTLED = 0.1  # Gauss–Newton ends when no logarithm moves more; the model is linear enough over that
IMPLAUSIBLE = 0.005  # the chance of so large a miss, below which a slip is the likelier cause
_TEMPERATURE = re.compile(r"(outputs\.)?(peak_)?hot_spot|(regions\.)?\w+\.(mean|max|min)|(nodes\.)?stator")


class _Run(NamedTuple):
    measurement: Measurement
    setting: Setting
    ambients: Array
    wind: float


def learn(case: Case, measurements: Sequence[Measurement], runner: Runner) -> CalibrationUpdate | None:
    """Fit the constants to the measured temperatures. Return None if nothing that was measured is a temperature."""
    described = [_heat_run(measurement) for measurement in measurements if _is_temperature(measurement)]
    runs = [run for run in described if run]
    if not runs:
        return None
    ambients = joined([run.ambients for run in runs])
    measured = np.hstack([run.measurement.measured for run in runs])
    deviations = joined([np.full(len(run.ambients), run.measurement.deviation or USUAL_DEVIATION) for run in runs])
    known = build_posterior(case.spec)
    rises = np.log(measured - ambients)
    variances = known.scatter**2 + (deviations / (measured - ambients)) ** 2
    prior = Gaussian(case.spec.calibration.logarithms(), known.in_setting(runs[0].setting).covariance)
    factors = {f"calibration.factors.{name}": Parameter(start=1.0) for name in PRIORS}
    calibration = Calibration(factors, [run.measurement for run in runs], runner)
    varied = [index for index, name in enumerate(PRIORS) if name != "wind_factor" or any(run.wind for run in runs)]
    models: list[Linearised] = []
    posterior = prior
    while not models or np.abs(posterior.mean - models[-1].at).max() > SETTLED:
        if len(models) == MOST_ROUNDS:
            raise ConvergenceError(
                "No likely constants explain these temperatures. Check the current and the resistance."
            )
        models.append(Linearised.about(calibration, posterior.mean, ambients, varied))
        posterior = prior.updated(models[-1], rises, variances)
    is_implausible = bool(chi2.sf(prior.misfit(models[-1], rises, variances), len(rises)) < IMPLAUSIBLE)
    if is_implausible:
        warn(
            "The measured temperatures lie far outside what was expected of this machine. Before you trust the fitted "
            "case, check that the current is the rms of one phase, the resistance, and where the sensor sits."
        )
    table: dict[str, Any] = {
        "factors": dict(zip(PRIORS, np.exp(posterior.mean).round(5).tolist(), strict=True)),
        "covariance": posterior.covariance.round(8).tolist(),
        "resin_conductivity": runs[0].measurement.case.with_values(runs[0].measurement.values).spec.resin_conductivity,
        "runs": [{key: value for key, value in asdict(run.setting).items() if value is not None} for run in runs],
    }
    if is_implausible or case.spec.calibration.implausible:
        table["implausible"] = True
    before = ambients + np.exp(models[0].rises)
    after = ambients + np.exp(models[-1].predicted(posterior.mean))
    names = [
        f"{run.measurement.output}, at {run.setting.speed:.0f} rpm in a wind of {run.wind:.3g} m/s"
        for run in runs
        for _ in run.ambients
    ]
    widths = (100 * np.sqrt(np.diag(distribution.covariance)) for distribution in (prior, posterior))
    tables = [
        Table(
            "Your heat runs, °C",
            ["", "Measured", "Expected", "Fitted"],
            list(zip(names, measured, before, after, strict=True)),
        ),
        Table(
            "Factors on the constants",
            ["", "Factor", "± % before", "± % now"],
            list(zip(PRIORS, table["factors"].values(), *widths, strict=True)),
        ),
    ]
    return CalibrationUpdate({"calibration": table}, tables)


def _is_temperature(measurement: Measurement) -> bool:
    name = measurement.output
    return name.removeprefix("probes.") in measurement.case.spec.probes or bool(_TEMPERATURE.fullmatch(name))


@quietly
def _heat_run(measurement: Measurement) -> _Run | None:
    """Return the few readings of a measurement that count, with the conditions of its run; or None if none counts."""
    case = measurement.case.with_values(measurement.values)
    measured = np.atleast_1d(measurement.measured)
    if measurement.times is None:
        times = None
        duration = case.spec.time.end if case.spec.time else math.inf
    else:
        logged = np.asarray(measurement.times, float)
        rows = np.unique(np.searchsorted(logged, np.linspace(0, logged[-1], CURVE_POINTS + 1)[1:]))
        times = logged[rows]
        measured = measured[rows]
        duration = float(logged[-1])
        case = case.with_values({"time.end": duration, "time.output": None})
    history = case.with_values({"model": "network"}).run().history
    reading_times = history["time"][-1:] if times is None else times
    ambients = np.interp(reading_times, history["time"], history["ambient.temperature"])
    is_informative = measured - ambients >= LEAST_RISE
    if not is_informative.any():
        return None
    setting = Setting.of(
        case.spec.machine(), float(history["operation.speed"].mean()), duration, case.spec.air_pressure
    )
    setting = replace(setting, gap_law=case.spec.cooling.gap_law, gap_factor=case.spec.cooling.gap_factor)
    if case.spec.cooling.has_given_flow:
        cooling = replace(build_generator(case.spec).cooling, speed=setting.speed)
        setting = replace(setting, air_flow=float(np.mean(cooling.pumped_flow(t=history["time"]))))
    wind = float(np.mean(case.spec.wind(t=history["time"]))) if case.spec.wind else 0.0
    kept = replace(
        measurement, measured=measured[is_informative], times=None if times is None else times[is_informative]
    )
    return _Run(kept, setting, ambients[is_informative], wind)
