"""Show what was understood of each column that a run read."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from heatfield.inputs.tables.series import Understood
from heatfield.inputs.units import unit_symbol
from heatfield.results.display import Table, describe_time
from heatfield.results.result import Result


def with_input_series(result: Result, notes: Sequence[Understood]) -> Result:
    notes = list(dict.fromkeys(notes))
    if not notes:
        return result
    listed = [
        {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(note).items()}
        for note in notes
    ]
    return replace(result, outputs={**result.outputs, "series": listed}, tables=[*result.tables, series_table(notes)])


def series_table(notes: Sequence[Understood]) -> Table:
    rows = [
        (note.file, note.column, _unit(note), note.rows, _range(note), _span(note), note.time, "; ".join(note.ignored))
        for note in notes
    ]
    headers = ["File", "Column", "Unit", "Rows", "Range", "Span", "Against", "Left out"]
    if any(note.ignored for note in notes):
        return Table("Input series", headers, rows)
    return Table("Input series", headers[:-1], [row[:-1] for row in rows])


def _unit(note: Understood) -> str:
    if note.stated_unit:
        return unit_symbol(note.stated_unit)
    return f"none stated, so {unit_symbol(note.unit)}" if note.unit else "none stated"


def _range(note: Understood) -> str:
    return f"{note.range[0]:.5g} to {note.range[1]:.5g} {unit_symbol(note.unit)}".strip()


def _span(note: Understood) -> str:
    if note.span is None:
        return ""
    if note.against == "s":
        return " to ".join(map(describe_time, note.span))
    return f"{note.span[0]:.5g} to {note.span[1]:.5g} {unit_symbol(note.against)}"
