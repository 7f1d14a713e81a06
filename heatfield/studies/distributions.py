"""Probability laws for the keys of a case."""

import re
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from scipy import stats

from heatfield.arrays import Array
from heatfield.cases.schema.fields import ColumnSection, Section, describe, validate
from heatfield.errors import InputError, suggest
from heatfield.inputs.arguments import difference_of
from heatfield.inputs.units import parse_quantity

PARAMETERS = {
    "normal": ("mean", "deviation"),
    "truncated": ("mean", "deviation", "low", "high"),
    "uniform": ("low", "high"),
    "weibull": ("scale", "shape"),
}


class LawSection(Section):
    """A law, in the key's unit. As text: "normal(20, 5)", with the parameters in the order below."""

    law: Literal["normal", "truncated", "uniform", "weibull"] = describe('"truncated" is a normal law within limits.')
    mean: Any = describe("Of a normal law, before any truncation.", None)
    deviation: Any = describe("Likewise, the standard deviation.", None)
    low: Any = describe("The lower end of a uniform or truncated law.", None)
    high: Any = describe("The upper end. A truncated law may leave out one end.", None)
    scale: Any = describe("Of a Weibull law.", None)
    shape: Any = describe("Of a Weibull law.", None)
    data: ColumnSection | None = describe("A column to fit the parameters to that are not given.", None)


def parse_law(given: Any, unit: str) -> tuple[Any, str]:
    """A SciPy distribution, and words for it. `given` is a table, a text, or a distribution already."""
    if hasattr(given, "ppf"):
        return given, "given by the caller"
    section = validate(LawSection, given if isinstance(given, Mapping) else _from_text(str(given)))
    names, units = PARAMETERS[section.law], {"shape": "", "deviation": difference_of(unit)}
    stated = {name: value for name, value in section if value is not None and name not in ("law", "data")}
    if stray := stated.keys() - names:
        raise InputError(f"a {section.law} law takes {', '.join(names)}; not {', '.join(stray)}.")
    values = {"low": -np.inf, "high": np.inf} if section.law == "truncated" else {}
    if section.data:
        values |= _fitted(section.law, section.data.source().values(unit))
    values |= {name: parse_quantity(value, units.get(name, unit)) for name, value in stated.items()}
    if missing := [name for name in names if name not in values]:
        raise InputError(f"a {section.law} law needs {' and '.join(missing)}.")
    if min(values.get(name, 1) for name in ("deviation", "scale", "shape")) <= 0 or values.get(
        "low", -np.inf
    ) >= values.get("high", np.inf):
        raise InputError("deviation, scale and shape must be positive, and low must lie below high.")
    words = f"{section.law}({', '.join(f'{values[name]:.6g}' for name in names)}){', fitted' * bool(section.data)}"
    return _distribution(section.law, *(values[name] for name in names)), words


def _from_text(text: str) -> dict[str, str]:
    match = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text)
    if not match or match[1] not in PARAMETERS:
        raise InputError(f"write a law as in normal(20, 5). {suggest(text.partition('(')[0], PARAMETERS)}")
    names, parts = PARAMETERS[match[1]], [part.strip() for part in match[2].split(",")]
    if len(parts) > len(names):
        raise InputError(f"a {match[1]} law takes {', '.join(names)}.")
    return {"law": match[1]} | {name: part for name, part in zip(names, parts, strict=False) if part}


def _distribution(law: str, first: float, second: float, low: float = 0.0, high: float = 0.0) -> Any:
    if law == "truncated":
        return stats.truncnorm((low - first) / second, (high - first) / second, first, second)
    if law == "weibull":
        return stats.weibull_min(second, scale=first)
    return stats.norm(first, second) if law == "normal" else stats.uniform(first, second - first)


def _fitted(law: str, data: Array) -> dict[str, float]:
    """Weibull: least squares of ln(−ln(1 − F)) on ln V, with F = (rank − ½)/n. Calms, V = 0, are left out."""
    data = np.sort(data[data > 0] if law == "weibull" else data)
    if len(np.unique(data)) < 2:
        raise InputError("a law needs at least two different values to be fitted to.")
    if law == "weibull":
        shape, intercept = np.polyfit(np.log(data), np.log(-np.log1p(-(np.arange(len(data)) + 0.5) / len(data))), 1)
        return {"scale": float(np.exp(-intercept / shape)), "shape": float(shape)}
    if law == "uniform":
        return {"low": float(data[0]), "high": float(data[-1])}
    return {"mean": float(data.mean()), "deviation": float(data.std(ddof=1))}
