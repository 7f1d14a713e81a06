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
from heatfield.results.display import Curve, Plot, Table, time_unit
from heatfield.results.result import Result, records_warnings
from heatfield.solvers.driver import Progress
from heatfield.studies.fitting import Fit, fit
from heatfield.studies.runner import Runner, quietly

MOST_TIMES = 300  # a longer curve is compared with a run that has this many outputs, by interpolation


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
        times: Of a measured curve, in s.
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
        object.__setattr__(self, "measured", as_figure("measured", self.measured, self.case, self.output))
        object.__setattr__(
            self, "deviation", as_figure("deviation", self.deviation, self.case, self.output, is_difference=True)
        )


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
        cases, result = {m.case.source: m.case for m in measurements}, Result("calibration")
        if parameters or not cases or not all(find_kind(case.kind).learn for case in cases.values()):
            problem = Calibration(parameters, measurements, runner, progress)
            found = problem.fit()
            cases = {name: case.with_values(problem.settings(case, found.values)) for name, case in cases.items()}
            result = problem.report(found)
        for name, case in cases.items():
            own, learn = (
                [replace(m, case=case) for m in measurements if m.case.source == name],
                find_kind(case.kind).learn,
            )
            if learn and (lesson := learn(case, own, runner)):
                cases[name] = case.with_values(lesson.values)
                result = replace(result, tables=[*result.tables, *lesson.tables])
            elif not parameters:
                raise InputError(f"{name}: name a key to fit, or measure a temperature that is well above the ambient.")
    return replace(result, files=_case_files(list(cases.values()), list(parameters) or ["its own constants"]))


def _case_files(cases: Sequence[Case], fitted: Sequence[str]) -> dict[str, str]:
    names = ["fitted"] if len(cases) == 1 else [f"fitted-{i + 1}-{case_name(c.source)}" for i, c in enumerate(cases)]
    heading = f"# Fitted by heatfield calibrate: {', '.join(fitted)}\n"
    return {f"{name}.toml": heading + tomli_w.dumps(case.data) for name, case in zip(names, cases, strict=True)}


@quietly
def _predict(job: tuple[Case, list[tuple[str, Array | None]]]) -> list[Array]:
    case, wanted = job
    result = case.run()
    return [
        np.array([result.figure(output)])
        if times is None
        else np.interp(times, result.history["time"], result.series(output))
        for output, times in wanted
    ]


class Calibration:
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
        self.parameters, self.measurements, self._runner, self._progress = parameters, measurements, runner, progress
        self._known: dict[str, list[Array]] = {}
        # Measurements made under the same conditions share one run.
        self._runs: dict[str, list[Measurement]] = {}
        for measurement in measurements:
            self._runs.setdefault(repr((measurement.case.data, measurement.values)), []).append(measurement)
        bounds, self._priors, starts = zip(*map(self._numbers, parameters), strict=True)
        self.bounds, self.start = np.array(bounds, float).T, np.array(starts, float)
        if np.any(self.bounds[0] >= self.bounds[1]):
            raise InputError("Each lower bound must lie below its upper bound.")
        self.start = np.clip(self.start, *self.bounds)
        widths = np.diff(self.bounds, axis=0)[0]
        self._scales = np.where(
            self.start != 0, np.minimum(np.abs(self.start), widths), np.where(np.isinf(widths), 1, widths)
        )

    def _keys(self, name: str, case: Case) -> Sequence[str]:
        parameter = self.parameters[name]
        return (parameter.keys or [name]) if not parameter.cases or case.source in parameter.cases else []

    def _numbers(self, name: str) -> tuple[list[float], list[float] | None, float]:
        """A parameter's bounds, prior and start, in the unit of a bare number at its key."""
        parameter = self.parameters[name]
        places = [(m, key) for m in self.measurements for key in self._keys(name, m.case)]
        if not places:
            raise InputError(f"{name} applies to none of the measured cases.")
        measurement, key = places[0]
        case = measurement.case.with_values(measurement.values)

        def bare(value: float | str, is_difference: bool = False) -> float:
            if not isinstance(value, str):
                return value
            unit = case.unit(key) or ""
            return in_unit(name, value, difference_of(unit) if is_difference else unit)

        prior = [bare(parameter.prior[0]), bare(parameter.prior[1], is_difference=True)] if parameter.prior else None
        start = bare(parameter.start) if parameter.start is not None else prior[0] if prior else case.number(key)
        return [bare(end) for end in parameter.bounds], prior, start

    def settings(self, case: Case, values: Array) -> dict[str, float]:
        return {
            key: float(value)
            for name, value in zip(self.parameters, values, strict=True)
            for key in self._keys(name, case)
        }

    def predict(self, trials: list[Array]) -> list[list[Array]]:
        """For each vector of parameters, what each measurement would read."""
        jobs, labels = {}, []
        for values, (run, own) in itertools.product(trials, self._runs.items()):
            settings = self.settings(own[0].case, values)
            labels.append(label := repr((run, settings)))
            if label not in self._known:
                wanted = [(m.output, None if m.times is None else np.asarray(m.times, float)) for m in own]
                jobs[label] = own[0].case.with_values({**own[0].values, **_outputs(own), **settings}), wanted
        self._known |= zip(jobs, self._runner.map(_predict, list(jobs.values())), strict=True)
        if self._progress:
            self._progress(1 - 0.9 ** (len(self._known) / len(self._runs) / len(self.start)))
        ordered = [m for own in self._runs.values() for m in own]
        flat = [reading for label in labels for reading in self._known[label]]
        return [[flat[i * len(ordered) + ordered.index(m)] for m in self.measurements] for i in range(len(trials))]

    def fit(self, left_out: Sequence[int] = (), start: Array | None = None) -> Fit:
        used = [index for index in range(len(self.measurements)) if index not in left_out]
        priors = [(i, *prior) for i, prior in enumerate(self._priors) if prior]
        known_noise = self.measurements[0].deviation is not None
        if priors and not known_noise:
            raise InputError("To be weighed against a prior, the measurements need a deviation.")

        def residuals(trials: list[Array]) -> list[Array]:
            rows = []
            for values, readings in zip(trials, self.predict(trials), strict=True):
                misses = [
                    (readings[i] - self.measurements[i].measured) / float(self.measurements[i].deviation or 1)
                    for i in used
                ]
                rows.append(
                    np.append(joined(misses), [(values[i] - mean) / deviation for i, mean, deviation in priors])
                )
            return rows

        ends = np.cumsum([0] + [np.size(self.measurements[i].measured) for i in used])
        groups = [slice(*pair) for pair in itertools.pairwise(ends)]
        return fit(
            residuals=residuals,
            start=self.start if start is None else start,
            bounds=self.bounds,
            scales=self._scales,
            groups=groups,
            known_noise=known_noise,
        )

    def verdicts(self, found: Fit) -> list[str]:
        verdicts = []
        for value, reach, low, high, prior in zip(found.values, found.reaches, *self.bounds, self._priors, strict=True):
            room = (high - low) / 2 if np.isfinite(high - low) else abs(value)
            if not reach < room:
                verdicts.append("not fixed by the data")
            elif prior and reach > 0.9 * 1.96 * prior[1]:
                verdicts.append("set by its prior, not by the data")
            elif min(value - low, high - value) < 1e-3 * room:
                verdicts.append("at its bound")
            else:
                verdicts.append("fixed" if reach < 0.2 * abs(value) else "loosely fixed")
        return verdicts

    def report(self, found: Fit) -> Result:
        names, verdicts, readings = list(self.parameters), self.verdicts(found), self.predict([found.values])[0]
        for name, verdict in zip(names, verdicts, strict=True):
            if "fixed" not in verdict or "not" in verdict:
                warn(f"{name} is {verdict}, so its fitted value means little. Add other measurements, or leave it out.")
        fitted = {
            name: {
                "value": float(value),
                "standard_error": float(deviation) if np.isfinite(deviation) else None,
                "interval": [float(value - reach), float(value + reach)] if np.isfinite(reach) else None,
                "verdict": verdict,
            }
            for name, value, deviation, reach, verdict in zip(
                names, found.values, found.deviations, found.reaches, verdicts, strict=True
            )
        }
        misses = [
            float(np.sqrt(np.mean((r - m.measured) ** 2))) for m, r in zip(self.measurements, readings, strict=True)
        ]
        rows = [
            (
                f"{case_name(m.case.source)}: {m.output}",
                *((float(np.ravel(m.measured)[0]), float(r[0])) if m.times is None else (None, None)),
                miss,
            )
            for m, r, miss in zip(self.measurements, readings, misses, strict=True)
        ]
        estimates = zip(names, found.values, found.reaches, verdicts, strict=True)
        tables = [
            Table(
                "Fitted values",
                ["", "Value", "± at 95 %", ""],
                [(n, f"{v:.5g}", f"{r:.2g}", w) for n, v, r, w in estimates],
            ),
            Table(
                "Correlations",
                ["", *map(str, range(1, len(names) + 1))],
                [(f"{i + 1} {n}", *(f"{c:+.2f}" for c in found.correlations[i])) for i, n in enumerate(names)],
            ),
            Table("Measurements", ["", "Measured", "Fitted", "Rms miss"], rows),
        ]
        outputs = {"parameters": fitted, "correlations": found.correlations.tolist(), "rms_miss": misses}
        return Result("calibration", outputs=outputs, tables=tables, plots=self._plots(readings))

    def _plots(self, readings: list[Array]) -> list[Plot]:
        pairs = list(zip(self.measurements, readings, strict=True))
        logged = [(m, np.asarray(m.times), reading) for m, reading in pairs if m.times is not None]
        if not logged:
            measured, fitted = joined([np.ravel(m.measured) for m, _ in pairs]), joined(readings)
            curves = [
                Curve("", measured, fitted, "points"),
                Curve("equal", np.sort(measured), np.sort(measured), "dashed", 7),
            ]
            return [Plot("fit", "Fitted against measured", "Measured", "Fitted", curves)]
        unit, length = time_unit(max(times[-1] for _, times, _ in logged))
        curves = []
        for colour, (m, times, reading) in enumerate(logged):
            shown = slice(None, None, len(times) // 60 + 1)
            curves.append(
                Curve(f"{m.output}, measured", times[shown] / length, np.asarray(m.measured)[shown], "points", colour)
            )
            curves.append(Curve(f"{m.output}, fitted", times / length, reading, "line", colour))
        return [Plot("fit", "Measured and fitted", f"Time ({unit})", "Value", curves)]


def _outputs(measurements: list[Measurement]) -> dict[str, object]:
    """Make the run end with its curves, and report at their times."""
    times = np.unique(joined([np.asarray(m.times, float) for m in measurements if m.times is not None], float))
    if not len(times):
        return {}
    if times[0] < 0 or not times[-1] > 0:
        raise InputError("A measured curve must lie at t ≥ 0.")
    wanted = times if len(times) <= MOST_TIMES else np.linspace(0, times[-1], MOST_TIMES + 1)
    ending = {"time.end": float(times[-1])} if all(m.times is not None for m in measurements) else {}
    return {"time.output": wanted.tolist(), **ending}
