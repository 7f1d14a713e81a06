"""Units on the arguments of the Python interface: wherever a number goes, so does a text such as "20 mm"."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar, dataclass_transform

from heatfield.errors import InputError, prefixed, warn
from heatfield.inputs.units import bare_unit, has_unit, is_of_kind, parse_quantity, unit_of

Class = TypeVar("Class")

FIGURE_UNITS = ("degC", "W", "A", "V", "rpm", "m/s", "s", "W/m^2")  # those that every figure of a result keeps to
COLDEST_LIKELY = -200.0  # °C; a figure in kelvin that comes to less is more likely a difference

if TYPE_CHECKING:

    class Quantity:
        """A field that is given as a number or a text, and read as a number."""

        def __get__(self, instance: object, owner: object) -> float: ...
        def __set__(self, instance: object, value: float | str) -> None: ...

    class OptionalQuantity:
        def __get__(self, instance: object, owner: object) -> float | None: ...
        def __set__(self, instance: object, value: float | str | None) -> None: ...

else:
    Quantity, OptionalQuantity = float | str, float | str | None


def in_unit(name: str, value: Any, unit: str, *, varies: bool = False) -> Any:
    """The argument, with every text in it turned into a number of `unit`; if it `varies`, expressions stay."""
    if isinstance(value, Mapping):
        return {key: in_unit(f"{name}.{key}", part, unit, varies=varies) for key, part in value.items()}
    if isinstance(value, list | tuple):
        parts = [in_unit(name, part, unit, varies=varies) for part in value]
        return parts if isinstance(value, list) else tuple(parts)
    if isinstance(value, str) and (has_unit(value) or not varies):
        with prefixed(name):
            return parse_quantity(value, unit)
    if (stated := getattr(value, "stated_unit", None)) is not None and not is_of_kind(stated, unit):
        raise InputError(f"{name}: a table in {stated} is of the wrong kind here; give one that converts to {unit}.")
    return value


def common_unit(values: Any) -> str | None:
    """That of a bare number, going by the first of the values that is a text with a unit."""
    texts = values if isinstance(values, list | tuple) else [values]
    return next((bare_unit(unit_of(text)) for text in texts if isinstance(text, str) and has_unit(text)), None)


def as_figure(name: str, value: Any, *, is_difference: bool = False) -> Any:
    """For a value that is compared with a figure of a result, whose unit is not known beforehand."""
    with prefixed(name):
        unit = common_unit(value)
        if unit not in (None, *FIGURE_UNITS):
            raise InputError("give a bare number, in the unit that the result has for this figure.")
    found = in_unit(name, value, difference_of(unit or "") if is_difference else unit or "")
    if unit == "degC" and isinstance(found, float) and found < COLDEST_LIKELY:
        warn(f"{name}: {value} is taken as {found:g} °C. Give a difference of temperature as a bare number.")
    return found


def difference_of(unit: str) -> str:
    return "delta_degC" if unit == "degC" else unit


def quantity(unit: str, *, default: Any = dataclasses.MISSING, default_factory: Any = dataclasses.MISSING) -> Any:
    """A field of a class `with_units` that holds numbers."""
    return dataclasses.field(default=default, default_factory=default_factory, metadata={"unit": unit, "varies": False})


def varying(unit: str, *, default: Any = dataclasses.MISSING) -> Any:
    """One that may also hold an expression, a table or a function."""
    return dataclasses.field(default=default, metadata={"unit": unit, "varies": True})


@dataclass_transform(frozen_default=True, field_specifiers=(quantity, varying, dataclasses.field))
def with_units(*, eq: bool = True) -> Callable[[type[Class]], type[Class]]:
    """A frozen dataclass whose `quantity` and `varying` fields are converted before its own checks see them."""

    def decorate(cls: Any) -> Any:
        check = getattr(cls, "__post_init__", None)

        def convert(self: Any) -> None:
            for field in dataclasses.fields(self):
                if field.metadata:
                    object.__setattr__(
                        self, field.name, in_unit(field.name, getattr(self, field.name), **field.metadata)
                    )
            if check:
                check(self)

        cls.__post_init__ = convert
        return dataclasses.dataclass(frozen=True, eq=eq)(cls)

    return decorate
