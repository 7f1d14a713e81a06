"""Fit the constants to the five heat runs, for each correlation of the gap's film, and keep the best predictor."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy.special import softmax

from heatfield.arrays import Array
from heatfield.cases.case import Case
from heatfield.generator.cooling.gap_correlations import GAP_CORRELATIONS
from heatfield.generator.uncertainty.constants import PRIORS, SCATTER
from heatfield.generator.uncertainty.inference import Gaussian, Linearised
from heatfield.generator.uncertainty.posterior import Posterior, Setting
from heatfield.generator.validation import measured
from heatfield.generator.validation.measured import AMBIENT, FITTED, SMALL, measurements
from heatfield.solvers.driver import Progress
from heatfield.studies.calibration import Calibration, Measurement, Parameter
from heatfield.studies.runner import Runner

ROUNDS = 2  # of linearising: about the priors, and then about the answer
LEAST_RISE = 10.0  # K, of a staircase's step that counts in a correlation's score: they are read to a kelvin
PRIOR = Gaussian(
    np.log([prior.median for prior in FITTED.values()]), np.diag([prior.width**2 for prior in FITTED.values()])
)


def refit(runner: Runner, progress: Progress | None) -> dict[str, Any]:
    """Return the fit that the package ships as fit.json."""
    cases = measured.machines()
    fits = {}
    for number, correlation in enumerate(GAP_CORRELATIONS):
        if progress:
            progress(number / (len(GAP_CORRELATIONS) + 1))
        fits[correlation] = _Fit(cases, correlation, runner).summary()
    best = min(fits, key=lambda name: fits[name]["scores"]["all"])
    scores = {name: {"gap_factor": fit["values"]["gap_factor"], **fit.pop("scores")} for name, fit in fits.items()}
    return {"law": best, **fits[best], "laws": scores}


class _Fit:
    """The constants' fit under one correlation for the gap's film, and its cross-validation."""

    def __init__(self, cases: dict[str, Case], correlation: str, runner: Runner) -> None:
        self._cases = cases
        self._correlation = correlation
        self._runner = runner
        self._runs = measurements()["heat_runs"]
        self._rises = np.log([run["measured"] - AMBIENT for run in self._runs])
        self._settings = []
        readings = []
        for run in self._runs:
            case = cases[run["case"]]
            self._settings.append(Setting.of(case.spec.machine(), run["speed"], run["seconds"]))
            values = measured.heat_run(run) | {"cooling.gap_law": correlation}
            readings.append(Measurement(case, "sensor", run["measured"], values=values))
        parameters = {
            prior.key: Parameter(start=prior.median, cases=[SMALL] if name == "coupling" else [])
            for name, prior in FITTED.items()
        }
        calibration = Calibration(parameters, readings, runner)
        varied = [index for index, name in enumerate(FITTED) if name != "wind_factor"]
        at = PRIOR.mean
        for _ in range(ROUNDS):
            self._model = Linearised.about(calibration, at, np.full(len(readings), AMBIENT), varied)
            at = self._posterior(range(len(readings)))[0].mean

    def _posterior(self, rows: Sequence[int]) -> tuple[Gaussian, float]:
        """Return the constants' posterior from these runs, and the runs' scatter: the rms over its own posterior."""
        model = self._model.only(rows)
        rises = self._rises[list(rows)]
        ones = np.ones(len(rows))
        deviations = np.linspace(-4, 4, 81)  # of the scatter's logarithm from its prior's mean, in widths
        scatters = SCATTER.median * np.exp(SCATTER.width * deviations)
        likelihoods = np.array([PRIOR.log_likelihood(model, rises, scatter**2 * ones) for scatter in scatters])
        variance = float(softmax(likelihoods - deviations**2 / 2) @ scatters**2)
        return PRIOR.updated(model, rises, variance * ones), variance**0.5

    def _left_out(self, row: int, others: Sequence[int]) -> dict[str, Any]:
        """Return the constants from the other runs, and the standard deviation of the logarithm of this run's rise."""
        posterior, scatter = self._posterior(others)
        exact = Posterior(np.zeros((len(PRIORS),) * 2), scatter, [self._settings[other] for other in others])
        widening = exact.in_setting(self._settings[row])
        covariance = posterior.covariance + np.pad(widening.covariance, (0, 1))  # the coupling does not widen
        slopes = self._model.slopes[row]
        variance = slopes @ covariance @ slopes + widening.scatter**2
        return {"values": _values(posterior.mean), "deviation": round(float(variance) ** 0.5, 4)}

    def summary(self) -> dict[str, Any]:
        rows = range(len(self._runs))
        machines = [run["case"] for run in self._runs]
        posterior, scatter = self._posterior(rows)
        fit = {
            "values": _values(posterior.mean),
            "widths": dict(zip(FITTED, np.sqrt(np.diag(posterior.covariance)).round(3).tolist(), strict=True)),
            "covariance": posterior.covariance[: len(PRIORS), : len(PRIORS)].round(6).tolist(),
            "scatter": round(scatter, 4),
            "settings": [asdict(setting) for setting in self._settings],
            "run_left_out": [self._left_out(row, [other for other in rows if other != row]) for row in rows],
            "machine_left_out": [
                self._left_out(row, [other for other in rows if machines[other] != machines[row]]) for row in rows
            ],
        }
        return fit | {"scores": self._scores(fit)}

    def _scores(self, fit: dict[str, Any]) -> dict[str, float]:
        """Return the rms miss, as a share of the rise, on each kind of data that the constants were not fitted to."""
        data = measurements()
        # A job is a measured run, the values that set its conditions, and the constants to predict it with.
        groups = {}
        for name in ("run_left_out", "machine_left_out"):
            pairs = zip(self._runs, fit[name], strict=True)
            groups[name] = [(run, measured.heat_run(run), left_out["values"]) for run, left_out in pairs]
        groups["hour"] = [(data["long_run"], measured.heat_run(data["long_run"]), fit["values"])]
        groups["staircases"] = [(series, measured.staircase(series), fit["values"]) for series in data["staircases"]]
        misses = {}
        for name, jobs in groups.items():
            cases = [
                measured.with_constants(self._cases[run["case"]], self._correlation, constants).with_values(values)
                for run, values, constants in jobs
            ]
            predicted = np.hstack([history["sensor"][1:] for history in self._runner.map(measured.history_of, cases)])
            readings = np.hstack([run["measured"] for run, _, _ in jobs])
            misses[name] = measured.miss(predicted, readings)[readings - AMBIENT >= LEAST_RISE]
        misses["all"] = np.hstack(list(misses.values()))
        return {name: round(float(np.sqrt(np.mean(values**2))), 4) for name, values in misses.items()}


def _values(logarithms: Array) -> dict[str, float]:
    return {name: float(f"{value:.3g}") for name, value in zip(FITTED, np.exp(logarithms), strict=True)}
