"""Probability distributions for the keys of a case. In a case file, the key `law` names the family."""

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
    """A probability distribution, in the key's unit. As text: "normal(20, 5)", with parameters in the order below."""

    law: Literal["normal", "truncated", "uniform", "weibull"] = describe(
        'The family. "truncated" is a normal distribution within limits.'
    )
    mean: Any = describe("The mean of a normal distribution, before any truncation.", None)
    deviation: Any = describe("The standard deviation of a normal distribution, before any truncation.", None)
    low: Any = describe("The lower end of a uniform or truncated distribution.", None)
    high: Any = describe("The upper end. A truncated distribution may leave out one end.", None)
    scale: Any = describe("The scale parameter of a Weibull distribution.", None)
    shape: Any = describe("The shape parameter of a Weibull distribution.", None)
    data: ColumnSection | None = describe("A column of data. The parameters that are not given are fitted to it.", None)


def parse_distribution(given: Any, unit: str) -> tuple[Any, str]:
    """Return a SciPy distribution and its description. `given` is a table, a text, or a distribution already."""
    if hasattr(given, "ppf"):
        return given, "given by the caller"
    section = validate(LawSection, given if isinstance(given, Mapping) else _table_from_text(str(given)))
    family = section.law
    names = PARAMETERS[family]
    units = {"shape": "", "deviation": difference_of(unit)}
    stated = {name: value for name, value in section if value is not None and name not in ("law", "data")}
    if unexpected := stated.keys() - names:
        raise InputError(f"a {family} law takes {', '.join(names)}; not {', '.join(unexpected)}.")

    values = {"low": -np.inf, "high": np.inf} if family == "truncated" else {}
    if section.data:
        values |= _fitted_parameters(family, section.data.source().values(unit))
    values |= {name: parse_quantity(value, units.get(name, unit)) for name, value in stated.items()}
    if missing := [name for name in names if name not in values]:
        raise InputError(f"a {family} law needs {' and '.join(missing)}.")
    smallest = min(values.get(name, 1) for name in ("deviation", "scale", "shape"))
    if smallest <= 0 or values.get("low", -np.inf) >= values.get("high", np.inf):
        raise InputError("deviation, scale and shape must be positive, and low must lie below high.")

    arguments = ", ".join(f"{values[name]:.6g}" for name in names)
    description = f"{family}({arguments})"
    if section.data:
        description += ", fitted"
    return _scipy_distribution(family, values), description


def _table_from_text(text: str) -> dict[str, str]:
    """Turn a text such as "normal(20, 5)" into the table that says the same."""
    match = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text)
    if not match or match[1] not in PARAMETERS:
        raise InputError(f"write a law as in normal(20, 5). {suggest(text.partition('(')[0], PARAMETERS)}")
    family = match[1]
    names = PARAMETERS[family]
    arguments = [argument.strip() for argument in match[2].split(",")]
    if len(arguments) > len(names):
        raise InputError(f"a {family} law takes {', '.join(names)}.")
    return {"law": family} | {name: argument for name, argument in zip(names, arguments, strict=False) if argument}


def _scipy_distribution(family: str, values: Mapping[str, float]) -> Any:
    if family == "weibull":
        return stats.weibull_min(values["shape"], scale=values["scale"])
    if family == "uniform":
        return stats.uniform(values["low"], values["high"] - values["low"])
    mean = values["mean"]
    deviation = values["deviation"]
    if family == "normal":
        return stats.norm(mean, deviation)
    return stats.truncnorm((values["low"] - mean) / deviation, (values["high"] - mean) / deviation, mean, deviation)


def _fitted_parameters(family: str, data: Array) -> dict[str, float]:
    """Estimate the parameters of a distribution from data.

    A Weibull distribution is fitted by least squares of ln(−ln(1 − F)) on ln V, with the plotting positions
    F = (rank − ½)/n. Values of V = 0, which are the calms of a wind record, are left out.
    """
    data = np.sort(data[data > 0] if family == "weibull" else data)
    if len(np.unique(data)) < 2:
        raise InputError("a law needs at least two different values to be fitted to.")
    if family == "weibull":
        probabilities = (np.arange(len(data)) + 0.5) / len(data)
        shape, intercept = np.polyfit(np.log(data), np.log(-np.log1p(-probabilities)), 1)
        return {"scale": float(np.exp(-intercept / shape)), "shape": float(shape)}
    if family == "uniform":
        return {"low": float(data[0]), "high": float(data[-1])}
    return {"mean": float(data.mean()), "deviation": float(data.std(ddof=1))}
