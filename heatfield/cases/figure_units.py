"""Convert a value that is to be compared with a figure of a result: a limit, a threshold or a measurement."""

import math
from fnmatch import fnmatchcase
from typing import Any

from heatfield.cases.case import Case, require_case
from heatfield.cases.kinds import find_kind
from heatfield.errors import InputError
from heatfield.inputs.arguments import difference_of, has_units, in_unit

# The units of the figures that every kind names alike, by pattern. The first match applies.
COMMON_UNITS = {
    "*heat_flow": "W",
    "*heat_flows.*": "W",
    "*.power": "W",
    "*.volume": "m^3",
    "*.area": "m^2",
    "*.melted": "",
    **dict.fromkeys(("probes.*", "nodes.*", "peaks.*", "*.min", "*.mean", "*.max", "*.temperature"), "degC"),
}


def figure_unit(case: Case, figure: str) -> str | None:
    """Return the unit of a figure of the case's result, or None if it is not known."""
    name = figure.removeprefix("outputs.")
    for table in ("probes", "nodes"):
        if name in getattr(case.spec, table, ()):
            name = f"{table}.{name}"
            break
    patterns = [*find_kind(case.kind).units.items(), *COMMON_UNITS.items()]
    return next((unit for pattern, unit in patterns if fnmatchcase(name, pattern)), None)


def runaway_value(case: Case, figure: str) -> float:
    """Return a figure's limit in a thermal runaway: +∞ for a temperature, −∞ for a margin, and otherwise NaN."""
    unit = figure_unit(case, figure)
    if unit == "degC":
        return math.inf
    return -math.inf if unit == "delta_degC" and "margin" in figure else math.nan


def as_figure(name: str, value: Any, case: Case, figure: str, *, is_difference: bool = False) -> Any:
    """Convert the value of the argument `name` to the unit of a figure, or of a difference in that figure."""
    require_case(case, "A study")
    unit = figure_unit(case, figure)
    if unit is None and has_units(value):
        raise InputError(f"{name}: the unit of '{figure}' is not known. Give a bare number, as the result has it.")
    return in_unit(name, value, difference_of(unit or "") if is_difference else unit or "")
