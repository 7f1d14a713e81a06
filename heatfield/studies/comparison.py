"""Set results side by side: the inputs that differ, the figures, and pictures on one scale."""

import json
import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.cases.reporting.transients import VISIBLE
from heatfield.errors import InputError, warn
from heatfield.results.display import Cell, Curve, Plot, Table, flattened, time_unit
from heatfield.results.files.folder import staged, write_text
from heatfield.results.files.formats import columns_text
from heatfield.results.opening import read_result
from heatfield.results.pictures.plots import draw_plot
from heatfield.results.pictures.rendering import is_line
from heatfield.results.pictures.side_by_side import draw_side_by_side
from heatfield.results.report.html import Report, report_page
from heatfield.results.result import Result, records_warnings
from heatfield.runtime.isolation import CrashError, isolated

# Outputs that describe how a run went, and not the design.
_BOOKKEEPING = ("outputs.mesh_check.", "outputs.mesh_accuracy.", "outputs.series.", "outputs.enclosures.")
MOST_CHARACTERS = 60  # of an input in the table

Source = Result | str | Path


@records_warnings
def compare(
    results: Mapping[str, Source] | Sequence[Source], folder: str | Path | None = None, pictures: bool = True
) -> Result:
    """Set results side by side: the inputs that differ, and the figures at the last time.

    Args:
        results: Two or more, each a `Result` or the path of a result folder. A dictionary names them. In a list, a
            folder is named by as much of its path as tells it from the others, and a `Result` by its place, from 1.
        folder: Write report.html and figures.csv there, as `heatfield compare` does. By default nothing is written.
        pictures: Whether that report shows the fields, on one scale, and the histories.

    Returns:
        A `Result` whose `samples` have a row for each result: its name under "result", and each of its figures by
        dotted key, or NaN where it has none.

    Raises:
        InputError: There are fewer than two results, a folder holds none, or `folder` holds one.

    Example:
        >>> import heatfield as hf
        >>> chips = {f"{watts} W": hf.Network({"chip": hf.Node(capacity=10, power=watts)}) for watts in (1, 3)}
        >>> both = hf.compare({name: hf.solve(chip, hf.Transient(10)) for name, chip in chips.items()})
        >>> both.samples["result"], both.samples["nodes.chip"].round(3).tolist()
        (['1 W', '3 W'], [21.0, 23.0])
    """
    sources = _named(results)
    target = None if folder is None else Path(folder)
    if target and ((target / "summary.json").exists() or target.resolve() in sources.values()):
        raise InputError(f"{target} holds a result. Give the comparison another folder with -o.")
    opened = {name: source if isinstance(source, Result) else read_result(source) for name, source in sources.items()}
    figures = _aligned([result.figures for result in opened.values()])
    figures = {key: row for key, row in figures.items() if not key.startswith(_BOOKKEEPING)}
    tables = [_inputs_table(opened), _figures_table(list(opened), figures)]
    plots = _history_plot(opened)
    if target:
        report = Report(
            title="Comparison",
            notes=list(opened),
            warnings=[f"{name}: {text}" for name, result in opened.items() for text in result.warnings],
            tables=tables,
        )
        with staged(target) as staging:
            images = [*_draw_fields(sources, opened, staging), *_draw_plots(plots, staging)] if pictures else []
            columns = {name: [row[index] for row in figures.values()] for index, name in enumerate(opened)}
            write_text(staging / "figures.csv", columns_text({"": list(figures), **columns}))
            write_text(staging / "report.html", report_page(report, images))
    samples = {"result": list(opened), **{key: np.array(row, float) for key, row in figures.items()}}
    return Result("comparison", tables=tables, plots=plots, samples=samples)


def _named(results: Mapping[str, Source] | Sequence[Source]) -> dict[str, Result | Path]:
    """Return each Result, or the absolute path of each folder, by name. A folder that is listed twice counts once."""
    if isinstance(results, Mapping):
        named = {str(name): _resolved(source) for name, source in results.items()}
    else:
        sources = [_resolved(source) for source in ([results] if isinstance(results, Source) else results)]
        parents = [source.parent for source in sources if isinstance(source, Path)]
        named = {}
        for place, source in enumerate(sources, start=1):
            if isinstance(source, Path):
                named[source.relative_to(os.path.commonpath(parents)).as_posix()] = source
            else:
                named[f"result {place}"] = source
    if len(named) < 2:
        raise InputError("Name at least two different result folders.")
    return named


def _resolved(source: Source) -> Result | Path:
    if not isinstance(source, Source):
        raise InputError(
            f"compare takes Results or the paths of result folders, but was given a {type(source).__name__}."
        )
    return source if isinstance(source, Result) else Path(source).resolve()


def _aligned(tables: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """Return, for each key of any table, a list with each table's value or None."""
    return {key: [table.get(key) for table in tables] for each in tables for key in each}


def _inputs_table(results: Mapping[str, Result]) -> Table:
    def shown(value: Any) -> str:
        if value is None:
            return "not given"
        text = value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)
        return text if len(text) < MOST_CHARACTERS else text[:MOST_CHARACTERS] + " …"

    inputs = _aligned([dict(flattened(result.case or {})) for result in results.values()])
    rows = [[key, *map(shown, row)] for key, row in inputs.items() if any(value != row[0] for value in row)]
    return Table("Inputs that differ", ["", *results], rows) if rows else Table("No inputs differ", [], [])


def _figures_table(names: Sequence[str], figures: Mapping[str, Sequence[Any]]) -> Table:
    rows: list[list[Cell]] = [[key, *row] for key, row in figures.items()]
    table = Table("Figures at the last time, in SI units and °C", ["", *names], rows)
    if len(names) > 2:
        return table
    changes = [None if None in row else row[1] - row[0] for row in figures.values()]
    rows = [[*row, change] for row, change in zip(rows, changes, strict=True)]
    return replace(table, headers=[*table.headers, "Change"], rows=rows)


def _draw_fields(sources: Mapping[str, Result | Path], results: Mapping[str, Result], staging: Path) -> list[Path]:
    """Draw the 2D and 3D fields side by side, and return the picture's path if there is one."""
    fields = {name: result.fields for name, result in results.items() if result.fields}
    drawn = [name for name, field in fields.items() if not is_line(field.mesh())]
    if len({fields[name].scene.quantity for name in drawn}) > 1:
        warn("The fields are of different quantities, so they are not drawn.")
        return []
    if len(drawn) < 2:
        return []
    with tempfile.TemporaryDirectory() as scratch:
        # The process that draws reads the fields from folders.
        folders = {}
        for index, name in enumerate(drawn):
            source = sources[name]
            if isinstance(source, Result):
                source = Result(source.kind, fields=source.fields).save(Path(scratch, str(index)), pictures=False)
            folders[name] = source
        try:
            isolated(draw_side_by_side, folders, staging / "fields.png")
        except CrashError as error:
            warn(f"The fields could not be drawn ({error}).")
            return []
    return [staging / "fields.png"]


def _draw_plots(plots: Sequence[Plot], staging: Path) -> list[Path]:
    images = [staging / f"{plot.name}.png" for plot in plots]
    for plot, image in zip(plots, images, strict=True):
        draw_plot(plot, image)
    return images


def _history_plot(results: Mapping[str, Result]) -> list[Plot]:
    """Return a plot of each transient result's highest temperature, or nothing if all are steady."""
    histories = {}
    peaks = {}
    for name, result in results.items():
        keys = [f"{region}.max" for region in result.regions] + [f"{node}.temperature" for node in result.nodes]
        columns = [result.history[key] for key in keys if key in result.history]
        if columns and len(columns[0]) > 1:
            histories[name] = result.history["time"], np.max(columns, axis=0)
            peaks[name] = max(result.peaks.get(place, -np.inf) for place in (*result.regions, *result.nodes))
    if not histories:
        return []
    unit, seconds = time_unit(max(times[-1] for times, _ in histories.values()))
    curves = []
    for index, (name, (times, values)) in enumerate(histories.items()):
        curves.append(Curve(name, times / seconds, values, colour=index))
        if peaks[name] - values.max() > VISIBLE * (peaks[name] - values.min()) > 0:
            level = [peaks[name]] * 2
            curves.append(Curve(f"{name}: peak between outputs", times[[0, -1]] / seconds, level, "dashed", index))
    return [Plot("history", "The highest temperature", f"Time ({unit})", "Temperature (°C)", curves)]
