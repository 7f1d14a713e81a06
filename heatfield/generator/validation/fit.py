"""Fit the constants to the five heat runs, for each law of the gap's film, and keep the law that predicts best."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy.special import softmax

from heatfield.arrays import Array
from heatfield.cases.case import Case
from heatfield.generator.cooling.gap_correlations import GAP_LAWS
from heatfield.generator.uncertainty.constants import PRIORS, SCATTER
from heatfield.generator.uncertainty.inference import Gaussian, Linearised
from heatfield.generator.uncertainty.posterior import Posterior, Setting
from heatfield.generator.validation import measured
from heatfield.generator.validation.measured import AMBIENT, FITTED, SMALL, measurements
from heatfield.solvers.driver import Progress
from heatfield.studies.calibration import Calibration, Measurement, Parameter
from heatfield.studies.runner import Runner

ROUNDS = 2  # of linearising: about the priors, and then about the answer
LEAST_RISE = 10.0  # K, of a staircase's step that counts in a law's score: they are read to a kelvin
PRIOR = Gaussian(
    np.log([prior.median for prior in FITTED.values()]), np.diag([prior.width**2 for prior in FITTED.values()])
)


def refit(runner: Runner, progress: Progress | None) -> dict[str, Any]:
    """What the package ships as fit.json."""
    cases, fits = measured.machines(), {}
    for number, law in enumerate(GAP_LAWS):
        if progress:
            progress(number / (len(GAP_LAWS) + 1))
        fits[law] = _Fit(cases, law, runner).summary()
    best = min(fits, key=lambda law: fits[law]["scores"]["all"])
    laws = {law: {"gap_factor": fit["values"]["gap_factor"], **fit.pop("scores")} for law, fit in fits.items()}
    return {"law": best, **fits[best], "laws": laws}


class _Fit:
    def __init__(self, cases: dict[str, Case], law: str, runner: Runner) -> None:
        self._cases, self._law, self._runner, self._runs = cases, law, runner, measurements()["heat_runs"]
        self._rises = np.log([run["measured"] - AMBIENT for run in self._runs])
        self._settings = [Setting.of(cases[r["case"]].spec.machine(), r["speed"], r["seconds"]) for r in self._runs]
        parameters = {p.key: Parameter(start=p.median, cases=[SMALL] * (n == "coupling")) for n, p in FITTED.items()}
        runs = [
            Measurement(
                cases[run["case"]], "sensor", run["measured"], values=measured.heat_run(run) | {"cooling.gap_law": law}
            )
            for run in self._runs
        ]
        calibration, at = Calibration(parameters, runs, runner), PRIOR.mean
        varied = [index for index, name in enumerate(FITTED) if name != "wind_factor"]
        for _ in range(ROUNDS):
            self._model = Linearised.about(calibration, at, np.full(len(runs), AMBIENT), varied)
            at = self._posterior(range(len(runs)))[0].mean

    def _posterior(self, rows: Sequence[int]) -> tuple[Gaussian, float]:
        """From these runs, and their scatter. That is weighed against its own prior, and taken at its rms."""
        model, rises, deviations = self._model.only(rows), self._rises[list(rows)], np.linspace(-4, 4, 81)
        scatters, ones = SCATTER.median * np.exp(SCATTER.width * deviations), np.ones(len(rows))
        likelihoods = np.array([PRIOR.log_likelihood(model, rises, each**2 * ones) for each in scatters])
        variance = float(softmax(likelihoods - deviations**2 / 2) @ scatters**2)
        return PRIOR.updated(model, rises, variance * ones), variance**0.5

    def _left_out(self, row: int, others: Sequence[int]) -> dict[str, Any]:
        """The constants from the other runs, and the standard deviation of the logarithm of this run's rise."""
        found, scatter = self._posterior(others)
        known = Posterior(np.zeros((len(PRIORS),) * 2), scatter, [self._settings[other] for other in others])
        further, slopes = known.in_setting(self._settings[row]), self._model.slopes[row]
        variance = slopes @ (found.covariance + np.pad(further.covariance, (0, 1))) @ slopes + further.scatter**2
        return {"values": _values(found.mean), "deviation": round(float(variance) ** 0.5, 4)}

    def summary(self) -> dict[str, Any]:
        rows, names = range(len(self._runs)), [run["case"] for run in self._runs]
        found, scatter = self._posterior(rows)
        fit = {
            "values": _values(found.mean),
            "widths": dict(zip(FITTED, np.sqrt(np.diag(found.covariance)).round(3).tolist(), strict=True)),
            "covariance": found.covariance[: len(PRIORS), : len(PRIORS)].round(6).tolist(),
            "scatter": round(scatter, 4),
            "settings": [asdict(setting) for setting in self._settings],
            "run_left_out": [self._left_out(row, [other for other in rows if other != row]) for row in rows],
            "machine_left_out": [self._left_out(row, [o for o in rows if names[o] != names[row]]) for row in rows],
        }
        return fit | {"scores": self._scores(fit)}

    def _scores(self, fit: dict[str, Any]) -> dict[str, float]:
        """The rms miss, as a share of the rise, on each kind of data that the constants were not fitted to."""
        data = measurements()
        groups = {
            name: [
                (run, measured.heat_run(run), each["values"]) for run, each in zip(self._runs, fit[name], strict=True)
            ]
            for name in ("run_left_out", "machine_left_out")
        }
        groups["hour"] = [(data["long_run"], measured.heat_run(data["long_run"]), fit["values"])]
        groups["staircases"] = [(series, measured.staircase(series), fit["values"]) for series in data["staircases"]]
        misses = {}
        for name, jobs in groups.items():
            cases = [
                measured.with_constants(self._cases[run["case"]], self._law, constants).with_values(values)
                for run, values, constants in jobs
            ]
            found = np.hstack([history["sensor"][1:] for history in self._runner.map(measured.history_of, cases)])
            readings = np.hstack([run["measured"] for run, _, _ in jobs])
            misses[name] = measured.miss(found, readings)[readings - AMBIENT >= LEAST_RISE]
        misses["all"] = np.hstack(list(misses.values()))
        return {name: round(float(np.sqrt(np.mean(each**2))), 4) for name, each in misses.items()}


def _values(logarithms: Array) -> dict[str, float]:
    return {name: float(f"{value:.3g}") for name, value in zip(FITTED, np.exp(logarithms), strict=True)}
