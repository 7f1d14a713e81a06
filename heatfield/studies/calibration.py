"""Fit keys of one or several cases to measurements."""

import itertools
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np
import tomli_w

from heatfield.arrays import Array, joined
from heatfield.cases.case import Case
from heatfield.cases.catalogue import case_name
from heatfield.cases.figure_units import as_figure
from heatfield.cases.kinds import find_kind
from heatfield.errors import InputError, warn
from heatfield.inputs.arguments import difference_of, in_unit, quantity, with_units
from heatfield.results.display import Cell, Curve, Plot, Table, time_unit
from heatfield.results.result import Result, records_warnings
from heatfield.solvers.driver import Progress
from heatfield.studies.fitting import Fit, fit
from heatfield.studies.runner import Runner, quietly

# A measured curve with more points is compared, by interpolation, with a run that has this many outputs.
MAX_OUTPUT_TIMES = 300


@dataclass(frozen=True)
class Parameter:
    """One number for `calibrate` to fit. Its values are in the unit of its key, and are checked there.

    Args:
        bounds: The lowest and the highest value allowed.
        prior: A mean and a standard deviation that are known beforehand.
        start: The first guess. By default the prior's mean, else the case's own value.
        keys: The dotted keys that it sets. By default the key that is its own name.
        cases: The cases that it applies to, by their `source`. By default all.

    Example:
        >>> import heatfield as hf
        >>> hf.Parameter(bounds=("1 mm", "5 mm"), keys=["geometry.thickness"]).bounds
        ('1 mm', '5 mm')
    """

    bounds: tuple[float | str, float | str] = (-np.inf, np.inf)
    prior: tuple[float | str, float | str] | None = None
    start: float | str | None = None
    keys: Sequence[str] = ()
    cases: Sequence[str] = ()


@with_units(eq=False)
class Measurement:
    """What was measured in one run of a case, for `calibrate`.

    Args:
        case: The `Case`.
        output: A figure of the summary or, with `times`, a column of the history.
        measured: The value at the end, or one for each time, in the figure's unit.
        times: The times of a measured curve, in s.
        deviation: The measurement's standard deviation, in the figure's unit. By default it is estimated from the
            scatter.
        values: The conditions of this measurement, by dotted key. They are left out of the fitted case.

    Raises:
        InputError: A value has a unit of the wrong kind.

    Example:
        >>> import heatfield as hf
        >>> hf.Measurement(hf.load("rod"), "regions.body.mean", [20, 35], times=[0, "2 min"], deviation="0.5 K").times
        [0, 120.0]
    """

    case: Case
    output: str
    measured: float | str | Sequence[float | str] | Array
    times: Sequence[float | str] | Array | None = quantity("s", default=None)
    deviation: float | str | None = None
    values: Mapping[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        measured = as_figure("measured", self.measured, self.case, self.output)
        deviation = as_figure("deviation", self.deviation, self.case, self.output, is_difference=True)
        object.__setattr__(self, "measured", measured)
        object.__setattr__(self, "deviation", deviation)


@records_warnings
def calibrate(
    parameters: Mapping[str, Parameter],
    measurements: Sequence[Measurement],
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Fit keys of one or several cases to measurements, by least squares within bounds.

    Measured temperatures of a generator also update its calibrated constants, which narrows the intervals of the fitted
    case. For that, `parameters` may be empty.

    Args:
        parameters: Each `Parameter`, by its dotted key or any other name.
        measurements: Each `Measurement`.
        executor: Any `concurrent.futures` executor to run on. By default a process pool starts once that pays.
        workers: The number of processes in that default pool. By default there is one for each core.
        progress: Called from time to time with the share of the work that is done, from 0 to 1.

    Returns:
        A `Result` with each parameter's value, 95 % interval and verdict under `outputs["parameters"]`, and the fitted
        cases in `files`.

    Raises:
        InputError: A key or a figure is not valid, or only some measurements have a deviation.
        ConvergenceError: The fit did not settle.

    Example:
        >>> import heatfield as hf
        >>> nodes = {"chip": {"power": 2}, "room": {"temperature": 25}}
        >>> links = {"sink": {"between": ["chip", "room"], "resistance": 10}}
        >>> case = hf.Case({"format": 1, "kind": "network", "nodes": nodes, "links": links})
        >>> reading = hf.Measurement(case, "chip", 55, deviation=0.1)
        >>> fit = hf.calibrate({"links.sink.resistance": hf.Parameter((1, 50))}, [reading])
        >>> round(fit.outputs["parameters"]["links.sink.resistance"]["value"], 1)
        15.0
    """
    with Runner(executor, workers) as runner:
        cases = {measurement.case.source: measurement.case for measurement in measurements}
        result = Result("calibration")
        all_have_constants = bool(cases) and all(find_kind(case.kind).learn for case in cases.values())
        if parameters or not all_have_constants:
            calibration = Calibration(parameters, measurements, runner, progress)
            best_fit = calibration.fit()
            cases = {
                name: case.with_values(calibration.settings(case, best_fit.values)) for name, case in cases.items()
            }
            result = calibration.report(best_fit)
        for name, case in cases.items():
            case_measurements = [replace(m, case=case) for m in measurements if m.case.source == name]
            learn = find_kind(case.kind).learn
            update = learn(case, case_measurements, runner) if learn else None
            if update:
                cases[name] = case.with_values(update.values)
                result = replace(result, tables=[*result.tables, *update.tables])
            elif not parameters:
                raise InputError(f"{name}: name a key to fit, or measure a temperature that is well above the ambient.")
    return replace(result, files=_case_files(list(cases.values()), list(parameters) or ["its own constants"]))


def _case_files(cases: Sequence[Case], fitted: Sequence[str]) -> dict[str, str]:
    """Return the text of each fitted case, by the name of its file."""
    if len(cases) == 1:
        names = ["fitted"]
    else:
        names = [f"fitted-{number}-{case_name(case.source)}" for number, case in enumerate(cases, start=1)]
    heading = f"# Fitted by heatfield calibrate: {', '.join(fitted)}\n"
    return {f"{name}.toml": heading + tomli_w.dumps(case.data) for name, case in zip(names, cases, strict=True)}


@quietly
def _predict(job: tuple[Case, list[tuple[str, Array | None]]]) -> list[Array]:
    """Run a case, and return each requested output: at the given times or, without any, as its one final value."""
    case, requests = job
    result = case.run()
    predictions = []
    for output, times in requests:
        if times is None:
            predictions.append(np.array([result.figure(output)]))
        else:
            predictions.append(np.interp(times, result.history["time"], result.series(output)))
    return predictions


class Calibration:
    """The least-squares problem of some parameters and measurements. No variant of a case is run twice.

    `bounds` has the shape (2, parameters), with the lower bounds first. `start` has the shape (parameters,).
    """

    def __init__(
        self,
        parameters: Mapping[str, Parameter],
        measurements: Sequence[Measurement],
        runner: Runner,
        progress: Progress | None = None,
    ) -> None:
        if not parameters or not measurements:
            raise InputError("A calibration needs at least one key to fit and one measurement.")
        if len({m.deviation is None for m in measurements}) > 1:
            raise InputError("Give a deviation for every measurement, or for none.")
        self.parameters = parameters
        self.measurements = measurements
        self._runner = runner
        self._progress = progress
        self._predictions: dict[str, list[Array]] = {}  # by the conditions and the parameter values of a run
        # Measurements made under the same conditions share one run.
        self._runs: dict[str, list[Measurement]] = {}
        for measurement in measurements:
            conditions = repr((measurement.case.data, measurement.values))
            self._runs.setdefault(conditions, []).append(measurement)

        bounds, self._priors, starts = zip(*map(self._in_key_units, parameters), strict=True)
        self.bounds = np.array(bounds, float).T
        if np.any(self.bounds[0] >= self.bounds[1]):
            raise InputError("Each lower bound must lie below its upper bound.")
        self.start = np.clip(np.array(starts, float), *self.bounds)
        widths = np.diff(self.bounds, axis=0)[0]
        scales_from_zero = np.where(np.isinf(widths), 1, widths)
        self._scales = np.where(self.start != 0, np.minimum(np.abs(self.start), widths), scales_from_zero)

    def _keys(self, name: str, case: Case) -> Sequence[str]:
        """Return the dotted keys that a parameter sets in a case."""
        parameter = self.parameters[name]
        if parameter.cases and case.source not in parameter.cases:
            return []
        return parameter.keys or [name]

    def _in_key_units(self, name: str) -> tuple[list[float], list[float] | None, float]:
        """Return a parameter's bounds, prior and start, in the unit of a bare number at its key."""
        parameter = self.parameters[name]
        uses = [(m, key) for m in self.measurements for key in self._keys(name, m.case)]
        if not uses:
            raise InputError(f"{name} applies to none of the measured cases.")
        measurement, key = uses[0]
        case = measurement.case.with_values(measurement.values)

        def bare(value: float | str, is_difference: bool = False) -> float:
            if not isinstance(value, str):
                return value
            unit = case.unit(key) or ""
            return in_unit(name, value, difference_of(unit) if is_difference else unit)

        prior = None
        if parameter.prior:
            prior = [bare(parameter.prior[0]), bare(parameter.prior[1], is_difference=True)]
        if parameter.start is not None:
            start = bare(parameter.start)
        elif prior:
            start = prior[0]
        else:
            start = case.number(key)
        return [bare(end) for end in parameter.bounds], prior, start

    def settings(self, case: Case, values: Array) -> dict[str, float]:
        """Return what a vector of parameter values sets in a case, by dotted key."""
        return {
            key: float(value)
            for name, value in zip(self.parameters, values, strict=True)
            for key in self._keys(name, case)
        }

    def predict(self, trials: list[Array]) -> list[list[Array]]:
        """Return what each measurement would read, for each trial vector of parameter values."""
        jobs = {}
        labels = []
        for values, (conditions, measurements) in itertools.product(trials, self._runs.items()):
            first = measurements[0]
            settings = self.settings(first.case, values)
            label = repr((conditions, settings))
            labels.append(label)
            if label not in self._predictions:
                requests = [(m.output, None if m.times is None else np.asarray(m.times, float)) for m in measurements]
                case = first.case.with_values({**first.values, **_time_settings(measurements), **settings})
                jobs[label] = (case, requests)
        self._predictions |= zip(jobs, self._runner.map(_predict, list(jobs.values())), strict=True)
        if self._progress:
            # The number of iterations is not known beforehand, so the bar only approaches its end.
            jacobians = len(self._predictions) / len(self._runs) / len(self.start)
            self._progress(1 - 0.9**jacobians)

        # The predictions are grouped by run. Put them back into the order of the measurements.
        by_run = [m for measurements in self._runs.values() for m in measurements]
        positions = [by_run.index(m) for m in self.measurements]
        flat = [prediction for label in labels for prediction in self._predictions[label]]
        return [[flat[trial * len(by_run) + position] for position in positions] for trial in range(len(trials))]

    def fit(self, left_out: Sequence[int] = (), start: Array | None = None) -> Fit:
        """Fit the parameters to all measurements but those whose indices are `left_out`.

        Each prior counts as one more measurement.
        """
        used = [(index, m) for index, m in enumerate(self.measurements) if index not in left_out]
        priors = [(index, *prior) for index, prior in enumerate(self._priors) if prior]
        known_noise = self.measurements[0].deviation is not None
        if priors and not known_noise:
            raise InputError("To be weighed against a prior, the measurements need a deviation.")

        def residuals(trials: list[Array]) -> list[Array]:
            rows = []
            for values, predictions in zip(trials, self.predict(trials), strict=True):
                data_residuals = [(predictions[index] - m.measured) / float(m.deviation or 1) for index, m in used]
                prior_residuals = [(values[index] - mean) / deviation for index, mean, deviation in priors]
                rows.append(np.append(joined(data_residuals), prior_residuals))
            return rows

        ends = np.cumsum([0] + [np.size(m.measured) for _, m in used])
        groups = [slice(*pair) for pair in itertools.pairwise(ends)]
        return fit(
            residuals=residuals,
            start=self.start if start is None else start,
            bounds=self.bounds,
            scales=self._scales,
            groups=groups,
            known_noise=known_noise,
        )

    def verdicts(self, best_fit: Fit) -> list[str]:
        """Say in words how well the measurements identify each parameter."""
        verdicts = []
        estimates = zip(best_fit.values, best_fit.half_widths, *self.bounds, self._priors, strict=True)
        for value, half_width, low, high, prior in estimates:
            half_range = (high - low) / 2 if np.isfinite(high - low) else abs(value)
            if not half_width < half_range:
                verdicts.append("not fixed by the data")
            elif prior and half_width > 0.9 * 1.96 * prior[1]:
                verdicts.append("set by its prior, not by the data")
            elif min(value - low, high - value) < 1e-3 * half_range:
                verdicts.append("at its bound")
            elif half_width < 0.2 * abs(value):
                verdicts.append("fixed")
            else:
                verdicts.append("loosely fixed")
        return verdicts

    def report(self, best_fit: Fit) -> Result:
        """Return the result of a fit, and warn of each parameter that the measurements do not identify."""
        names = list(self.parameters)
        verdicts = self.verdicts(best_fit)
        predictions = self.predict([best_fit.values])[0]

        fitted = {}
        value_rows = []
        estimates = zip(names, best_fit.values, best_fit.standard_errors, best_fit.half_widths, verdicts, strict=True)
        for name, value, standard_error, half_width, verdict in estimates:
            if verdict not in ("fixed", "loosely fixed"):
                warn(f"{name} is {verdict}, so its fitted value means little. Add other measurements, or leave it out.")
            fitted[name] = {
                "value": float(value),
                "standard_error": float(standard_error) if np.isfinite(standard_error) else None,
                "interval": [float(value - half_width), float(value + half_width)] if np.isfinite(half_width) else None,
                "verdict": verdict,
            }
            value_rows.append((name, f"{value:.5g}", f"{half_width:.2g}", verdict))

        rms_residuals = []
        measurement_rows: list[tuple[Cell, ...]] = []
        for measurement, prediction in zip(self.measurements, predictions, strict=True):
            rms = float(np.sqrt(np.mean((prediction - measurement.measured) ** 2)))
            rms_residuals.append(rms)
            label = f"{case_name(measurement.case.source)}: {measurement.output}"
            if measurement.times is None:
                measurement_rows.append((label, float(np.ravel(measurement.measured)[0]), float(prediction[0]), rms))
            else:
                measurement_rows.append((label, None, None, rms))

        correlation_rows = [
            (f"{index + 1} {name}", *(f"{correlation:+.2f}" for correlation in best_fit.correlations[index]))
            for index, name in enumerate(names)
        ]
        tables = [
            Table("Fitted values", ["", "Value", "± at 95 %", ""], value_rows),
            Table("Correlations", ["", *map(str, range(1, len(names) + 1))], correlation_rows),
            Table("Measurements", ["", "Measured", "Fitted", "Rms miss"], measurement_rows),
        ]
        outputs = {"parameters": fitted, "correlations": best_fit.correlations.tolist(), "rms_miss": rms_residuals}
        return Result("calibration", outputs=outputs, tables=tables, plots=self._plots(predictions))

    def _plots(self, predictions: list[Array]) -> list[Plot]:
        """Plot the measured curves over time or, if there are none, the fitted values against the measured ones."""
        pairs = zip(self.measurements, predictions, strict=True)
        histories = [(m, np.asarray(m.times), prediction) for m, prediction in pairs if m.times is not None]
        if not histories:
            measured = joined([np.ravel(m.measured) for m in self.measurements])
            points = Curve("", measured, joined(predictions), "points")
            diagonal = Curve("equal", np.sort(measured), np.sort(measured), "dashed", 7)
            return [Plot("fit", "Fitted against measured", "Measured", "Fitted", [points, diagonal])]
        unit, seconds = time_unit(max(times[-1] for _, times, _ in histories))
        curves = []
        for colour, (measurement, times, prediction) in enumerate(histories):
            shown = slice(None, None, len(times) // 60 + 1)
            measured = np.asarray(measurement.measured)[shown]
            curves.append(Curve(f"{measurement.output}, measured", times[shown] / seconds, measured, "points", colour))
            curves.append(Curve(f"{measurement.output}, fitted", times / seconds, prediction, "line", colour))
        return [Plot("fit", "Measured and fitted", f"Time ({unit})", "Value", curves)]


def _time_settings(measurements: list[Measurement]) -> dict[str, object]:
    """Return the keys that make a run report at the times of its measured curves.

    The run also ends with those curves, unless a final value was measured too.
    """
    times = np.unique(joined([np.asarray(m.times, float) for m in measurements if m.times is not None], float))
    if not len(times):
        return {}
    if times[0] < 0 or not times[-1] > 0:
        raise InputError("A measured curve must lie at t ≥ 0.")
    output_times = times if len(times) <= MAX_OUTPUT_TIMES else np.linspace(0, times[-1], MAX_OUTPUT_TIMES + 1)
    settings: dict[str, object] = {"time.output": output_times.tolist()}
    if all(m.times is not None for m in measurements):
        settings["time.end"] = float(times[-1])
    return settings
