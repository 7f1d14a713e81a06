"""A calibration as the command line states it: in a file of kind "calibration", or in options."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from heatfield.cases.case import Case, load, read_toml
from heatfield.cases.catalogue import names_no_file
from heatfield.cases.schema.fields import CaseFile, ColumnSection, Number, Positive, Section, describe, validate
from heatfield.cases.schema.keys import parse_setting, parse_value, with_absolute_paths
from heatfield.errors import InputError, prefixed
from heatfield.inputs.tables.series import ColumnSource
from heatfield.results.display import flattened
from heatfield.studies.calibration import Measurement, Parameter

Study = tuple[dict[str, Parameter], list[Measurement]]


class ParameterSection(Section):
    """The table's name is the dotted key to fit, in quotes; or any name, with keys. Numbers are bare."""

    bounds: tuple[Number, Number] | None = describe("The lowest and highest value allowed.", None)
    prior: tuple[Number, Positive] | None = describe("A mean and a standard deviation known beforehand.", None)
    start: Number | None = describe("By default the prior's mean, else the case's value.", None)
    keys: list[str] = describe("Several keys that share this one value.", [])
    cases: list[str] = describe("The cases that it applies to. By default all.", [])


class MeasurementSection(Section):
    case: str = describe("A case file or a shipped name.")
    set: dict[str, Any] = describe("The conditions of this measurement, as for --set.", {})
    output: str = describe("A figure of the summary or, for a curve, a column of the history.")
    value: Number | None = describe("What was measured at the end of the run.", None)
    curve: ColumnSection | None = describe("Or what was logged over time.", None)
    deviation: Positive | None = describe("The measurement's standard deviation. By default from the scatter.", None)


class Spec(CaseFile):
    kind: Literal["calibration"] = describe("What the file describes.")
    parameters: dict[str, ParameterSection] = Field({})
    measurements: Annotated[list[MeasurementSection], Field(min_length=1)]


def is_calibration_file(name: str) -> bool:
    return Path(name).is_file() and read_toml(Path(name)).get("kind") == "calibration"


def read_calibration(path: Path, values: Mapping[str, Any] | None = None) -> Study:
    """Read a calibration file. `values` are set in every case that it names."""
    with prefixed(path):
        spec = validate(Spec, with_absolute_paths(read_toml(path), path.parent))
        cases = {}
        for name in dict.fromkeys(section.case for section in spec.measurements):
            loaded = load(name if names_no_file(name) else path.parent / name, values)
            cases[name] = Case(loaded.data, name)
        measurements = []
        for section in spec.measurements:
            if (section.value is None) == (section.curve is None):
                raise InputError("each measurement needs either value or curve.")
            times, measured = section.curve.source().series(None) if section.curve else (None, section.value or 0.0)
            conditions = dict(flattened(section.set, leaves=("file", "points")))
            measurements.append(
                Measurement(
                    case=cases[section.case],
                    output=section.output,
                    measured=measured,
                    times=times,
                    deviation=section.deviation,
                    values=conditions,
                )
            )
    parameters = {
        name: Parameter(entry.bounds or (-np.inf, np.inf), entry.prior, entry.start, entry.keys, entry.cases)
        for name, entry in spec.parameters.items()
    }
    return parameters, measurements


def from_options(case: Case, fits: Sequence[str], measured: Sequence[str], deviation: float | None) -> Study:
    """Build a calibration from the command's options.

    Each of `fits` is KEY or KEY=LOW:HIGH. Each of `measured` is OUTPUT=NUMBER or OUTPUT=FILE:COLUMN.
    """
    parameters = {}
    for text in fits:
        key, _, bounds = text.partition("=")
        if not bounds:
            parameters[key] = Parameter()
        elif bounds.count(":") == 1:
            low, high = (case.in_bare_units(key, parse_value(end)) for end in bounds.split(":"))
            parameters[key] = Parameter((low, high))
        else:
            raise InputError(f"--fit takes KEY or KEY=LOW:HIGH, not '{text}'.")
    measurements = []
    for output, given in map(parse_setting, measured):
        if isinstance(given, str) and ":" in given:
            file, _, column = given.rpartition(":")
            times, values = ColumnSource(Path(file), column).series(None)
            measurements.append(Measurement(case, output, values, times, deviation))
        elif isinstance(given, bool) or not isinstance(given, str | int | float):
            raise InputError(f"--measured {output} takes a number, or FILE:COLUMN.")
        else:
            measurements.append(Measurement(case, output, given, None, deviation))
    return parameters, measurements
