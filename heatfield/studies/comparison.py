"""Set saved results side by side: the inputs that differ, the figures, and pictures on one scale."""

import json
import os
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
from heatfield.results.result import Result
from heatfield.runtime.isolation import CrashError, isolated

# Outputs that describe how a run went, and not the design.
_BOOKKEEPING = ("outputs.mesh_check.", "outputs.mesh_accuracy.", "outputs.series.", "outputs.enclosures.")


def compare(folders: Sequence[Path], target: Path, pictures: bool = True) -> list[Table]:
    """Write report.html and figures.csv into `target`, and return the page's tables."""
    named = _named(folders)
    if (target / "summary.json").exists() or target.resolve() in named.values():
        raise InputError(f"{target} holds a result. Give the comparison another folder with -o.")
    results = {name: read_result(folder) for name, folder in named.items()}
    figures = _aligned([result.figures for result in results.values()])
    figures = {key: row for key, row in figures.items() if not key.startswith(_BOOKKEEPING)}
    tables = [_inputs_table(results), _figures_table(list(results), figures)]
    report = Report(
        title="Comparison",
        notes=list(results),
        warnings=[f"{name}: {text}" for name, result in results.items() for text in result.warnings],
        tables=tables,
    )
    with staged(target) as staging:
        images = _draw(named, results, staging) if pictures else []
        columns = {name: [row[index] for row in figures.values()] for index, name in enumerate(results)}
        write_text(staging / "figures.csv", columns_text({"": list(figures), **columns}))
        write_text(staging / "report.html", report_page(report, images))
    return tables


def _named(folders: Sequence[Path]) -> dict[str, Path]:
    """By as much of its path as tells each from the others."""
    whole = list(dict.fromkeys(folder.resolve() for folder in folders))
    if len(whole) < 2:
        raise InputError("Name at least two different result folders.")
    common = os.path.commonpath([folder.parent for folder in whole])
    return {folder.relative_to(common).as_posix(): folder for folder in whole}


def _aligned(tables: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """By key, each table's value or None."""
    return {key: [table.get(key) for table in tables] for each in tables for key in each}


def _inputs_table(results: Mapping[str, Result]) -> Table:
    def shown(value: Any) -> str:
        text = value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)
        return "not given" if value is None else text if len(text) < 60 else text[:60] + " …"

    inputs = _aligned([dict(flattened(result.case or {})) for result in results.values()])
    rows = [[key, *map(shown, row)] for key, row in inputs.items() if any(value != row[0] for value in row)]
    return Table("Inputs that differ" if rows else "No inputs differ", ["", *results] if rows else [], rows)


def _figures_table(names: Sequence[str], figures: Mapping[str, Sequence[Any]]) -> Table:
    rows: list[list[Cell]] = [[key, *row] for key, row in figures.items()]
    table = Table("Figures at the last time, in SI units and °C", ["", *names], rows)
    if len(names) > 2:
        return table
    changes = [None if None in row else row[1] - row[0] for row in figures.values()]
    return replace(
        table, headers=[*table.headers, "Change"], rows=[[*row, each] for row, each in zip(rows, changes, strict=True)]
    )


def _draw(folders: Mapping[str, Path], results: Mapping[str, Result], staging: Path) -> list[Path]:
    images = []
    fields = {name: each.fields for name, each in results.items() if each.fields}
    drawn = [name for name, each in fields.items() if not is_line(each.mesh())]
    if len({fields[name].scene.quantity for name in drawn}) > 1:
        warn("The fields are of different quantities, so they are not drawn.")
    elif len(drawn) > 1:
        try:
            isolated(draw_side_by_side, {name: folders[name] for name in drawn}, staging / "fields.png")
            images.append(staging / "fields.png")
        except CrashError as error:
            warn(f"The fields could not be drawn ({error}).")
    for plot in _history_plot(results):
        images.append(staging / f"{plot.name}.png")
        draw_plot(plot, images[-1])
    return images


def _history_plot(results: Mapping[str, Result]) -> list[Plot]:
    courses, peaks = {}, {}
    for name, result in results.items():
        keys = [f"{region}.max" for region in result.regions] + [f"{node}.temperature" for node in result.nodes]
        columns = [result.history[key] for key in keys if key in result.history]
        if columns and len(columns[0]) > 1:
            courses[name] = result.history["time"], np.max(columns, axis=0)
            peaks[name] = max(result.peaks.get(each, -np.inf) for each in (*result.regions, *result.nodes))
    if not courses:
        return []
    unit, length = time_unit(max(times[-1] for times, _ in courses.values()))
    curves = []
    for index, (name, (times, values)) in enumerate(courses.items()):
        curves.append(Curve(name, times / length, values, colour=index))
        if peaks[name] - values.max() > VISIBLE * (peaks[name] - values.min()) > 0:
            level = [peaks[name]] * 2
            curves.append(Curve(f"{name}: peak between outputs", times[[0, -1]] / length, level, "dashed", index))
    return [Plot("history", "The highest temperature", f"Time ({unit})", "Temperature (°C)", curves)]
