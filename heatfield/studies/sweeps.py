"""Vary keys one at a time or over a full grid, and rank their influence."""

import itertools
import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.case import Case, require_case
from heatfield.cases.schema.addressing import value_at
from heatfield.cases.schema.fields import Section, Switch, describe, validate
from heatfield.cases.schema.keys import parse_value
from heatfield.errors import InputError, prefixed
from heatfield.inputs.arguments import warn_if_partly_bare
from heatfield.inputs.units import parse_quantity
from heatfield.results.display import Curve, Plot, Table, file_stem, flattened
from heatfield.results.result import Result, records_warnings
from heatfield.runtime.size_guards import require_within
from heatfield.solvers.driver import Progress
from heatfield.studies.samples import Execution, listed, run_samples

MOST_PRINTED = 60  # runs
MOST_PLOTTED = 3  # outputs
MOST_CURVES = 10  # in one plot


class SweepSection(Section):
    """What `heatfield sweep` does when it is given no --vary."""

    vary: dict[str, Any] = describe('By dotted key, in quotes: a list of values, or "LOW:HIGH:COUNT".', {})
    grid: Switch = describe("Run every combination, not one key at a time.", False)
    watch: list[str] = describe("The figures to record. By default the kind's main one, or its temperatures.", [])


@records_warnings
def sweep(
    case: Case,
    vary: Mapping[str, Sequence[Any] | Array | str] | None = None,
    watch: Sequence[str] | str = (),
    *,
    grid: bool | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    folder: str | Path | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a case over lists of values, and rank the keys by their influence.

    What is not given comes from the case's [sweep] table. A sample that fails is left out, with a warning.

    Args:
        case: The `Case`.
        vary: For each dotted key, a list of values in that key's unit, or "LOW:HIGH:COUNT".
        watch: The figures to record, named as for `Result.figure`. By default the kind's main one, or its temperatures.
        grid: Run every combination. Otherwise one key varies at a time and, if there are several, the first row is the
            case itself.
        executor: Any `concurrent.futures` executor to run on. By default a process pool starts once that pays.
        workers: The number of processes in that default pool. By default there is one for each core.
        folder: Note each finished sample there, so that an interrupted study goes on from them.
        progress: Called from time to time with the share of the work that is done, from 0 to 1.

    Returns:
        A `Result` whose `samples` have a row for each run, with the ranking under `outputs["regression"]`.

    Raises:
        InputError: A key, a value or a figure is not valid.
        HeatfieldError: Every sample failed.

    Example:
        >>> import heatfield as hf
        >>> nodes = {"chip": {"power": 2}, "room": {"temperature": 25}}
        >>> links = {"sink": {"between": ["chip", "room"], "resistance": 10}}
        >>> case = hf.Case({"format": 1, "kind": "network", "nodes": nodes, "links": links})
        >>> hf.sweep(case, {"nodes.chip.power": [1, "3 W"]}, ["chip"]).samples["chip"].round(3).tolist()
        [35.0, 55.0]
    """
    require_case(case, "sweep")
    with prefixed(f"{case.source}: sweep"):
        section = validate(SweepSection, case.spec.sweep or {})
        varied = vary or dict(flattened(section.vary))
        levels = {key: _levels(case, key, given) for key, given in varied.items()}
        if not levels:
            raise InputError("name a key to vary, as in --vary KEY=1,2,3 or --vary KEY=LOW:HIGH:COUNT.")
    if grid is None:
        grid = section.grid and not vary
    rows = _full_factorial(levels) if grid or len(levels) == 1 else _one_at_a_time(case, levels)
    inputs = {key: [row[index] for row in rows] for index, key in enumerate(levels)}
    samples = run_samples(case, inputs, listed(watch) or section.watch, Execution(executor, workers, folder, progress))

    fits = {}
    for name, values in samples.outputs.items():
        if fit := _regression(inputs, values):
            fits[name] = fit
    columns = samples.columns(inputs)
    shown = {name: column for name, column in columns.items() if name != "error" or samples.errors}
    title = "Runs" if len(rows) <= MOST_PRINTED else f"The first {MOST_PRINTED} of {len(rows)} runs"
    tables = [Table(title, list(shown), list(itertools.islice(zip(*shown.values(), strict=True), MOST_PRINTED)))]
    plots = []
    for name, values in list(samples.outputs.items())[:MOST_PLOTTED]:
        plots += [
            _plot(case=case, key=key, name=name, levels=levels, inputs=inputs, values=values, grid=grid)
            for key in levels
        ]
        if name in fits:
            ranked = fits[name]["coefficients"]
            title = f"Standardised regression of {name}, R² = {fits[name]['r_squared']:.4f}"
            tables.append(Table(title, ["", "Coefficient"], list(ranked.items())))
            bars = [Curve("", np.arange(len(ranked)), list(ranked.values()), "bars")]
            plots.append(Plot(f"ranking-{file_stem(name)}", title, "", "Coefficient", bars, categories=list(ranked)))
    outputs = {"runs": len(rows), "failed": len(samples.errors), "regression": fits}
    return Result(
        "sweep", outputs=outputs, ranks=samples.ranks, case=case.data, tables=tables, plots=plots, samples=columns
    )


def _full_factorial(levels: Mapping[str, list[Any]]) -> list[tuple[Any, ...]]:
    require_within("samples", math.prod(map(len, levels.values())), "Give each key fewer values")
    return list(itertools.product(*levels.values()))


def _one_at_a_time(case: Case, levels: Mapping[str, list[Any]]) -> list[tuple[Any, ...]]:
    """Return a row for the case itself, and then one for each level of each key."""
    base = {key: value_at(case.spec, key) for key in levels}
    for key, value in base.items():
        if not isinstance(value, str | int | float):
            raise InputError(f"{case.source}: to vary {key} beside others, give it one value in the case.")
    changes = [base, *({key: value} for key, values in levels.items() for value in values)]
    return [tuple((base | change).values()) for change in changes]


def _levels(case: Case, key: str, given: Any) -> list[Any]:
    """Return the values that a key takes. Numbers come out in its bare unit; words and switches stay as they are."""
    unit = case.unit(key)
    with prefixed(key):
        if isinstance(given, str) and given.count(":") == 2:
            low, high, count = given.split(":")
            if not count.strip().isdecimal() or int(count) < 2:
                raise InputError("a range is LOW:HIGH:COUNT, with a count of at least 2.")
            require_within("samples", int(count), "Give it fewer values")
            warn_if_partly_bare(key, [low.strip(), high.strip()], unit or "")
            return np.linspace(parse_quantity(low, unit or ""), parse_quantity(high, unit or ""), int(count)).tolist()
        values = [parse_value(part) for part in given.split(",")] if isinstance(given, str) else given
        if not isinstance(values, Sequence | np.ndarray) or not len(values):
            raise InputError("give a list of values, or LOW:HIGH:COUNT.")
        if unit is None:
            return list(values)
        return [parse_quantity(value, unit) if _is_quantity_text(value) else value for value in values]


def _is_quantity_text(value: Any) -> bool:
    return isinstance(value, str) and not value[:1].isalpha()


def _regression(inputs: Mapping[str, list[Any]], values: Array) -> dict[str, Any] | None:
    """Fit a plane to the standardised samples by least squares; return its coefficients, largest first, and its R²."""
    valid = np.isfinite(values)
    numeric = {key: np.asarray(column)[valid] for key, column in inputs.items()}
    numeric = {key: column for key, column in numeric.items() if column.dtype.kind in "iuf" and len(set(column)) > 1}
    if not numeric or valid.sum() <= len(numeric) + 1 or not np.ptp(values[valid]):
        return None
    *columns, target = ((column - column.mean()) / column.std() for column in (*numeric.values(), values[valid]))
    weights = np.linalg.lstsq(np.transpose(columns), target)[0]
    ranked = dict(sorted(zip(numeric, weights.tolist(), strict=True), key=lambda item: -abs(item[1])))
    return {"coefficients": ranked, "r_squared": float(1 - np.mean((target - weights @ columns) ** 2))}


def _plot(
    case: Case,
    key: str,
    name: str,
    levels: Mapping[str, list[Any]],
    inputs: Mapping[str, list[Any]],
    values: Array,
    grid: bool,
) -> Plot:
    """Plot the output `name` against one key. Over a grid, each curve is one setting of the other keys."""
    key_levels = levels[key]
    other_keys = [other for other in levels if other != key]
    position = list(levels).index(key)
    # `curve_rows` holds the samples of each curve, with shape (curves, levels).
    if grid or not other_keys:
        rows = np.arange(len(values)).reshape([len(each) for each in levels.values()])
        curve_rows = np.moveaxis(rows, position, -1).reshape(-1, len(key_levels))
        curve_rows = curve_rows[np.unique(np.linspace(0, len(curve_rows) - 1, MOST_CURVES).round().astype(int))]
    else:
        first = 1 + sum(len(levels[other]) for other in list(levels)[:position])
        curve_rows = first + np.arange(len(key_levels))[None]
    if np.asarray(key_levels).dtype.kind in "iuf":
        order = np.argsort(key_levels)
        x = np.asarray(key_levels)[order]
        categories = []
    else:
        x = order = np.arange(len(key_levels))
        categories = list(map(str, key_levels))

    def label(row: int) -> str:
        settings = ((other, inputs[other][row]) for other in other_keys if grid)
        return ", ".join(
            f"{other} = {value:.4g}" if isinstance(value, float) else f"{other} = {value}" for other, value in settings
        )

    curves = [Curve(label(samples[0]), x, values[samples[order]], "marked") for samples in curve_rows]
    unit = case.unit(key)
    x_label = f"{key} ({unit.replace('degC', '°C')})" if unit else key
    stem = f"{file_stem(name)}-by-{file_stem(key)}"
    return Plot(stem, f"{name} against {key}", x_label, name, curves, categories=categories)
