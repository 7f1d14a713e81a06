"""Building blocks of the case schema: strict tables, quantities with units, and values that vary."""

import math
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, ValidationError, model_validator

from heatfield.errors import InputError, prefixed, suggest, warn
from heatfield.inputs.arguments import in_unit
from heatfield.inputs.functions import ALL_VARIABLES, POSITIVE, SPACE, Function, as_function, tabulated
from heatfield.inputs.tables.series import ColumnSource
from heatfield.inputs.tables.timestamps import zone_of
from heatfield.inputs.units import has_unit, parse_quantity
from heatfield.physics.constants import ZERO_CELSIUS

FORMAT = 1
INFINITY = float("inf")
TIME = ("t",)
MOST_FAULTS = 5  # in one message

# Plainer words for some of pydantic's types of error.
_WORDING = {
    "missing": "this key is required",
    "model_type": "this must be a table",
    "dict_type": "this must be a table",
}

Built = TypeVar("Built")
Validated = TypeVar("Validated", bound="Section")


class Section(BaseModel):
    """A table of a case file."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        keys = data if isinstance(data, Mapping) else ()
        for key in keys:
            if key not in known:
                raise InputError(f"unknown key '{key}'. {suggest(key, known)}")
        return data


def validate(section: type[Validated], data: Any) -> Validated:
    """Check a table, and raise an InputError that names each faulty key."""
    try:
        return section.model_validate(data)
    except ValidationError as error:
        raise InputError("\n".join(_describe_fault(fault) for fault in error.errors()[:MOST_FAULTS])) from None


def _describe_fault(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "value_error":  # one of our validators raised it
        text = str(fault["ctx"]["error"])
    elif fault["type"] in _WORDING:
        text = _WORDING[fault["type"]]
    else:
        text = f"{fault['msg'].replace('Input should', 'must')}, not {fault['input']!r:.60}"
    key = ".".join(str(part) for part in fault["loc"])
    return f"{key}: {text}" if key else text


def given_keys(section: Section) -> dict[str, Any]:
    """Return the keys of a section that have a value, be it given or a default."""
    return {key: value for key, value in section if value is not None}


def build(target: Callable[..., Built], section: Section, /, *, omit: Collection[str] = (), **converted: Any) -> Built:
    """Call a Python class or function with a section's keys as its arguments of the same names.

    `omit` names the keys that `target` does not take, and `converted` replaces or adds arguments. An argument that is
    None is left to the target's default. Any other key is passed on, so one that the target lacks is a TypeError.
    """
    arguments = {key: value for key, value in section if key not in omit} | converted
    return target(**{name: value for name, value in arguments.items() if value is not None})


def describe(text: str, default: Any = ..., **more: Any) -> Any:
    """Declare a key, with its entry in the case-file reference."""
    return Field(default, description=text, **more)


class Unit:
    """A mark on a type: the unit of a bare number, and the variables that the value may depend on."""

    def __init__(self, symbol: str, variables: tuple[str, ...] = ()) -> None:
        self.symbol = symbol
        self.variables = variables


class Variants:
    """A mark on a type: the tables that its validator may turn it into, for the reference."""

    def __init__(self, *sections: type[Section]) -> None:
        self.sections = sections


def _checked(value: object, unit: str, low: float, high: float) -> float:
    """Return a value as a number of `unit`, which must lie between the bounds."""
    number = parse_quantity(value, unit)
    if not low <= number <= high:
        if number > high:
            rule = f"at most {high:g}"
        elif low == POSITIVE:
            rule = "positive"
        else:
            rule = f"at least {low:g}"
        raise InputError(f"must be {rule}, not {value!r}.")
    states_unit = isinstance(value, str) and has_unit(value)
    if unit == "degC" and not states_unit and _looks_like_kelvin(number):
        warn(f'{number:g} is taken as °C, but looks like kelvin. Write "{number:g} K" or "{number:g} degC".')
    return number


def _looks_like_kelvin(number: float) -> bool:
    return 260 <= number <= 330 or (number > 200 and math.isclose(number % 1, 0.15))


def quantity(unit: str, low: float = -INFINITY, high: float = INFINITY) -> Any:
    """Return the annotations of a number with a unit, for use in Annotated[float, *quantity(...)]."""
    return Unit(unit), BeforeValidator(lambda value: _checked(value, unit, low, high))


def varying(
    unit: str, variables: tuple[str, ...] = ALL_VARIABLES, low: float = -INFINITY, high: float = INFINITY
) -> Any:
    """Return the annotations of a number, an expression or a table, for use in Annotated[Function, *varying(...)]."""
    return Unit(unit, variables), PlainValidator(lambda value: parse_varying(value, unit, variables, low, high))


def parse_varying(
    value: Any, unit: str, variables: tuple[str, ...], low: float = -INFINITY, high: float = INFINITY
) -> Function:
    if isinstance(value, Function):
        return as_function(in_unit("", value, unit, varies=True), variables).within("", low, high)
    if isinstance(value, Mapping):
        return as_function(validate(Series, value).function(unit, variables, low, high), variables)
    if isinstance(value, str) and not has_unit(value):
        function = as_function(value, variables)
        if function.variables:
            return function.within("", low, high)
        value = float(function())
    return as_function(_checked(value, unit, low, high))


def one_or_many(parse: Callable[[Any], Any]) -> Any:
    return PlainValidator(lambda value: [parse(item) for item in value] if isinstance(value, list) else parse(value))


def _whole(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"must be a whole number, not {value!r}.")
    return value


Whole = Annotated[int, BeforeValidator(_whole)]
Switch = Annotated[bool, Field(strict=True)]
Number = Annotated[float, *quantity("")]
Positive = Annotated[float, *quantity("", POSITIVE)]
NonNegative = Annotated[float, *quantity("", 0)]
Fraction = Annotated[float, *quantity("", 0, 1)]
Coordinate = Annotated[float, *quantity("m")]
Length = Annotated[float, *quantity("m", POSITIVE)]
LengthOrZero = Annotated[float, *quantity("m", 0)]
Duration = Annotated[float, *quantity("s", POSITIVE)]
Temperature = Annotated[float, *quantity("degC", -ZERO_CELSIUS)]
Kelvins = Annotated[float, *quantity("delta_degC", POSITIVE)]
Point = Annotated[list[Coordinate], Field(min_length=1, max_length=3)]

TemperatureInTime = Annotated[Function, *varying("degC", TIME, -ZERO_CELSIUS)]
TemperatureField = Annotated[Function, *varying("degC", (*SPACE, "t"), -ZERO_CELSIUS)]


def _name(value: Any) -> str | int:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"must be a header or a column's number, not {value!r}.")
    return value


def _codes(value: Any) -> list[float | str]:
    codes = value if isinstance(value, list) else [value]
    if any(isinstance(code, bool) or not isinstance(code, str | int | float) for code in codes):
        raise InputError(f"must be a number, a word, or a list of those; not {value!r}.")
    return codes


Name = Annotated[str | int, PlainValidator(_name)]


class ColumnSection(Section):
    """A column of a table: .csv, .txt or .xlsx, as saved by a spreadsheet or a logger."""

    file: Path | None = describe("The table.", None)
    column: Name | None = describe("The header of the values, with or without its unit; or their number, from 1.", None)
    time: Name | list[Name] | None = describe(
        "The column of times; or several, as for a date and a time of day. By default it is found by its content.", None
    )
    interval: Duration | None = describe("The time from row to row, in place of a column of times.", None)
    unit: str | None = describe(
        "The unit of the values. By default what the file states, else that of a bare number.", None
    )
    time_unit: str | None = describe(
        'The unit of times that are numbers, or "hhmm" or "hhmmss". By default what the file states, else s.', None
    )
    start: Any = describe("The time in the table at which t = 0. For timestamps, by default the earliest row.", None)
    dates: Literal["day-first", "month-first", "year-first"] | None = describe(
        "The order of dates that read two ways.", None
    )
    timezone: str | None = describe('The zone of timestamps that name none, as "Europe/Athens" or "UTC+2".', None)
    decimal: Literal[".", ","] | None = describe("The decimal mark, for numbers that read both ways.", None)
    sheet: str | None = describe("The sheet of a workbook. By default the first.", None)
    skip_invalid: Switch = describe("Pass over values that are not numbers, such as a logger's NAN.", False)
    missing: Annotated[Any, PlainValidator(_codes)] = describe("The numbers or words that stand for no reading.", None)
    rows: dict[str, str | int] = describe("Read only the rows that have these values under these headers.", {})

    def source(self, takes_percent: bool = False) -> ColumnSource:
        """Return the column to read. With `takes_percent`, its values may be in % whatever their key's unit."""
        if self.file is None or self.column is None:
            raise InputError("a table needs file and column.")
        if self.timezone is not None:
            zone_of(self.timezone)
        keys = {name: getattr(self, name) for name in ColumnSection.model_fields}
        keys["rows"] = {header: str(value) for header, value in self.rows.items()}
        return ColumnSource(**keys, takes_percent=takes_percent)


class Series(ColumnSection):
    """Against time for a load, against temperature for a property. It also takes all the keys of a column."""

    points: list[tuple[Any, Any]] | None = describe("In place of a file: pairs of time and value.", None)
    interpolation: Literal["linear", "step"] = describe('"step" holds each value until the next row.', "linear")

    def function(
        self, unit: str, variables: tuple[str, ...], low: float, high: float, takes_percent: bool = False
    ) -> Function:
        """Return the table as a function of time if `variables` allows that, and else of temperature."""
        variable = "t" if "t" in variables else "T"
        variable_unit = "s" if variable == "t" else "degC"
        if variable not in variables:
            raise InputError("cannot be a table; give a number or an expression.")
        if self.points is None:
            source = self.source(takes_percent)
            label = f"Column '{source.column}' of {source.file.name}"
            arguments, values = source.series(unit, variable_unit)
        elif self.file or self.unit or self.time_unit or self.interval or self.missing or self.timezone or self.rows:
            raise InputError('points take none of the keys of a file; write units in place, as ["5 min", 3].')
        else:
            label = "The list of points"
            arguments = np.array([parse_quantity(argument, variable_unit) for argument, _ in self.points])
            values = np.array([parse_quantity(value, unit) for _, value in self.points])
        extremes = [float(values.min()), float(values.max())] if len(values) else []
        if unit == "degC" and not self.unit and all(map(_looks_like_kelvin, extremes)):
            warn(f"{label} is taken as °C, but looks like kelvin. State its unit.")
        for extreme in extremes:
            with prefixed(label):
                _checked(extreme, "", low, high)
        hold = self.interpolation == "step"
        return tabulated(arguments, values, variable, hold=hold, open_ended=hold and not self.file, label=label)


class CaseFile(Section):
    format: Literal[1] = describe("The version of the case format.")
    kind: str = describe("What the case describes.")
    title: str | None = describe("The heading of its report.", None)
    sweep: dict[str, Any] | None = describe("Read only by `heatfield sweep`.", None)
    uncertainty: dict[str, Any] | None = describe("Read only by `heatfield uncertainty`.", None)
