"""Describe a logger's file or a spreadsheet: each column as a run would understand it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.reporting.input_series import series_table
from heatfield.cases.schema.fields import ColumnSection, validate
from heatfield.errors import InputError, UnitError, collected_warnings, warn
from heatfield.inputs.tables.layout import DataTable, read_table
from heatfield.inputs.tables.series import ColumnSource, Understood, noted_series
from heatfield.inputs.tables.times import column_kind, find_clock
from heatfield.inputs.units import unit_symbol
from heatfield.results.display import Curve, Plot, Table, time_unit

TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".lvm", ".log", ".prn", ".asc", ".out")
MOST_COLUMNS = 24
MOST_POINTS = 4000  # in a plot


@dataclass(frozen=True)
class TableInspection:
    tables: list[Table]
    plots: list[Plot]
    starter: str


def is_table(path: Path) -> bool:
    """Tell a table from a mesh: by the suffix, or by the content of a .dat file, which Nastran writes too."""
    if path.suffix.lower() != ".dat" or not path.is_file():
        return path.suffix.lower() in TABLES
    with path.open("rb") as file:
        lines = file.read(1_000_000).upper().splitlines()
    return not any(
        line.lstrip().startswith((b"BEGIN BULK", b"GRID ", b"GRID,", b"GRID*", b"CEND", b"NBLOCK")) for line in lines
    )


def inspect_table(path: Path, keys: Mapping[str, Any]) -> TableInspection:
    """Describe a table. `keys` are those of a column in a case; without `column`, all columns of numbers are read."""
    source = validate(ColumnSection, {"file": path, "column": 1, **keys}).source()
    table = read_table(path, keys.get("column"), source.sheet)
    names = [source.column] if "column" in keys else _names(table, source)
    notes: list[Understood] = []
    plots: list[Plot] = []
    refusals: dict[str, str] = {}
    for name in names[:MOST_COLUMNS]:
        try:
            note, times, values = _read(replace(source, column=name), quiet=len(notes) > 0)
        except InputError as error:
            refusals[str(name)] = str(error).replace(str(path), path.name)
            continue
        notes.append(note)
        plots.append(_plot(note, times, values))
    if not notes:
        raise InputError(next(iter(refusals.values()), f"{path} has no column of numbers beside its times."))
    if len(names) > MOST_COLUMNS:
        warn(f"Only the first {MOST_COLUMNS} of {len(names)} columns are shown. Choose another with --set column=NAME.")
    first = next(name for name in names if str(name) not in refusals)
    pairs = {"file": path.as_posix(), "column": first, **keys}
    starter = "{ " + ", ".join(f"{key} = {_toml(value)}" for key, value in pairs.items()) + " }"
    refused = [Table("Not read", ["Column", "Why"], list(refusals.items()))] if refusals else []
    return TableInspection([series_table(notes), *refused], plots, starter)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(each)}" for key, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False, default=str)


def _names(table: DataTable, source: ColumnSource) -> list[str | int]:
    """Name the columns of numbers that are not times: by header, or by number where that is empty or shared."""
    has_clock = not source.interval
    if has_clock and table.headers[0] == "X_Value":  # LabVIEW may leave its column of times empty
        has_clock = column_kind(table.previews[0]) is not None
    clock = find_clock(table, source.time, None).roles.values() if has_clock else ()
    return [
        header if header and table.headers.count(header) == 1 else index + 1
        for index, header in enumerate(table.headers)
        if index not in clock and column_kind(table.previews[index]) == "number"
    ]


def _read(source: ColumnSource, quiet: bool) -> tuple[Understood, Array, Array]:
    """Read one column. `quiet` drops the warnings about the times, which an earlier column has given."""
    with noted_series() as notes, collected_warnings() as messages:
        try:
            times, values = source.series(None)
        except UnitError:
            times, values = source.series("")
            notes[0] = replace(notes[0], stated_unit="not understood")
    for message in messages:
        if not quiet or not any(words in message for words in ("long gap", "repeats a time", "the time goes back")):
            warn(message)
    return notes[0], times, values


def _plot(note: Understood, times: Array, values: Array) -> Plot:
    """Plot a series. A long one keeps the highest and the lowest value of each stretch, so that no spike is lost."""
    name, length = time_unit(times[-1])
    if len(times) > MOST_POINTS:
        firsts = np.linspace(0, len(times), MOST_POINTS // 2, endpoint=False).astype(int)
        extremes = np.column_stack([np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)])
        times = np.repeat(times[firsts], 2)
        values = extremes.ravel()
    curve = Curve("", times / length, values, "marked" if len(times) < 60 else "line")
    return Plot("series", note.column, f"Time ({name})", unit_symbol(note.unit), [curve])
