"""Vary keys one at a time or over a full grid, and rank their influence."""

import itertools
import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.case import Case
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

MOST_PRINTED = 60
MOST_PLOTTED = 3  # outputs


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
    with prefixed(f"{case.source}: sweep"):
        own = validate(SweepSection, case.spec.sweep or {})
        levels = {key: _levels(case, key, given) for key, given in (vary or dict(flattened(own.vary))).items()}
        if not levels:
            raise InputError("name a key to vary, as in --vary KEY=1,2,3 or --vary KEY=LOW:HIGH:COUNT.")
    grid = (own.grid and not vary) if grid is None else grid
    if grid or len(levels) == 1:
        require_within("samples", math.prod(map(len, levels.values())), "Give each key fewer values")
        rows = list(itertools.product(*levels.values()))
    else:
        base = {key: value_at(case.spec, key) for key in levels}
        if odd := [key for key, value in base.items() if not isinstance(value, str | int | float)]:
            raise InputError(f"{case.source}: to vary {odd[0]} beside others, give it one value in the case.")
        changes = [base, *({key: value} for key, values in levels.items() for value in values)]
        rows = [tuple((base | change).values()) for change in changes]
    inputs = dict(zip(levels, map(list, zip(*rows, strict=True)), strict=True))
    samples = run_samples(case, inputs, listed(watch) or own.watch, Execution(executor, workers, folder, progress))

    fits = {name: fit for name, values in samples.outputs.items() if (fit := _regression(inputs, values))}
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
            ranked, title = (
                fits[name]["coefficients"],
                f"Standardised regression of {name}, R² = {fits[name]['r_squared']:.4f}",
            )
            tables.append(Table(title, ["", "Coefficient"], list(ranked.items())))
            bars = [Curve("", np.arange(len(ranked)), list(ranked.values()), "bars")]
            plots.append(Plot(f"ranking-{file_stem(name)}", title, "", "Coefficient", bars, categories=list(ranked)))
    outputs = {"runs": len(rows), "failed": len(samples.errors), "regression": fits}
    return Result(
        "sweep", outputs=outputs, ranks=samples.ranks, case=case.data, tables=tables, plots=plots, samples=columns
    )


def _levels(case: Case, key: str, given: Any) -> list[Any]:
    """Numbers come out in the key's bare unit; words and switches stay as they are."""
    unit = case.unit(key)
    with prefixed(key):
        if isinstance(given, str) and given.count(":") == 2:
            *ends, count = given.split(":")
            if not count.strip().isdecimal() or int(count) < 2:
                raise InputError("a range is LOW:HIGH:COUNT, with a count of at least 2.")
            require_within("samples", int(count), "Give it fewer values")
            warn_if_partly_bare(key, [end.strip() for end in ends], unit or "")
            return np.linspace(
                parse_quantity(ends[0], unit or ""), parse_quantity(ends[1], unit or ""), int(count)
            ).tolist()
        values = [parse_value(part) for part in given.split(",")] if isinstance(given, str) else given
        if not isinstance(values, Sequence | np.ndarray) or not len(values):
            raise InputError("give a list of values, or LOW:HIGH:COUNT.")
        return [
            parse_quantity(v, unit) if unit is not None and isinstance(v, str) and not v[:1].isalpha() else v
            for v in values
        ]


def _regression(inputs: Mapping[str, list[Any]], values: Array) -> dict[str, Any] | None:
    """The least-squares plane through the standardised samples; its coefficients by falling magnitude."""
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
    """The output against one key; over a grid, a line for each of up to ten settings of the others."""
    own, others = levels[key], [other for other in levels if other != key]
    if grid or not others:
        order = np.arange(len(values)).reshape([len(each) for each in levels.values()])
        lines = np.moveaxis(order, list(levels).index(key), -1).reshape(-1, len(own))
        lines = lines[np.unique(np.linspace(0, len(lines) - 1, 10).round().astype(int))]
    else:
        first = 1 + sum(len(levels[other]) for other in list(levels)[: list(levels).index(key)])
        lines = first + np.arange(len(own))[None]
    numeric = np.asarray(own).dtype.kind in "iuf"
    rising = np.argsort(own) if numeric else np.arange(len(own))

    def label(row: int) -> str:
        settings = ((other, inputs[other][row]) for other in others if grid)
        return ", ".join(
            f"{other} = {value:.4g}" if isinstance(value, float) else f"{other} = {value}" for other, value in settings
        )

    places = np.asarray(own)[rising] if numeric else rising
    curves = [Curve(label(line[0]), places, values[line[rising]], "marked") for line in lines]
    unit, categories = case.unit(key), [] if numeric else list(map(str, own))
    x_label = f"{key} ({unit.replace('degC', '°C')})" if unit else key
    return Plot(
        f"{file_stem(name)}-by-{file_stem(key)}", f"{name} against {key}", x_label, name, curves, categories=categories
    )
