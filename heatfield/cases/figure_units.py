"""Convert a value that is to be compared with a figure of a result: a limit, a threshold or a measurement."""

import math
from fnmatch import fnmatchcase
from typing import Any

from heatfield.cases.case import Case
from heatfield.cases.kinds import find_kind
from heatfield.errors import InputError
from heatfield.inputs.arguments import difference_of, has_units, in_unit

# What every kind names alike, by pattern; the first that matches holds.
COMMON = {
    "*heat_flow": "W",
    "*heat_flows.*": "W",
    "*.power": "W",
    "*.volume": "m^3",
    "*.area": "m^2",
    "*.melted": "",
    **dict.fromkeys(("probes.*", "nodes.*", "peaks.*", "*.min", "*.mean", "*.max", "*.temperature"), "degC"),
}


def figure_unit(case: Case, figure: str) -> str | None:
    """None if it is not known."""
    name = figure.removeprefix("outputs.")
    table = next((table for table in ("probes", "nodes") if name in getattr(case.spec, table, ())), None)
    name, own = f"{table}.{name}" if table else name, find_kind(case.kind).units
    return next((unit for pattern, unit in (*own.items(), *COMMON.items()) if fnmatchcase(name, pattern)), None)


def runaway_value(case: Case, figure: str) -> float:
    """What a figure tends to in a thermal runaway: a temperature rises without bound, and a margin falls. Else NaN."""
    unit = figure_unit(case, figure)
    if unit == "degC":
        return math.inf
    return -math.inf if unit == "delta_degC" and "margin" in figure else math.nan


def as_figure(name: str, value: Any, case: Case, figure: str, *, is_difference: bool = False) -> Any:
    """`name` is that of the argument."""
    unit = figure_unit(case, figure)
    if unit is None and has_units(value):
        raise InputError(f"{name}: the unit of '{figure}' is not known. Give a bare number, as the result has it.")
    return in_unit(name, value, difference_of(unit or "") if is_difference else unit or "")
