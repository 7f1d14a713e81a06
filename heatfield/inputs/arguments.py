"""Units on the arguments of the Python interface: wherever a number goes, so does a text such as "20 mm"."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar, dataclass_transform

import numpy as np

from heatfield.errors import prefixed, warn
from heatfield.inputs.units import convert, has_unit, parse_quantity, symbol_of, unit_of

Class = TypeVar("Class")


if TYPE_CHECKING:

    class Quantity:
        """A field that is given as a number or a text, and read as a number."""

        def __get__(self, instance: object, owner: object) -> float: ...
        def __set__(self, instance: object, value: float | str) -> None: ...

    class OptionalQuantity:
        def __get__(self, instance: object, owner: object) -> float | None: ...
        def __set__(self, instance: object, value: float | str | None) -> None: ...

else:
    Quantity = float | str
    OptionalQuantity = float | str | None


def in_unit(name: str, value: Any, unit: str, *, varies: bool = False) -> Any:
    """Return the argument with every text in it converted to a number in `unit`. Errors begin with its `name`.

    If the argument `varies`, a text that is an expression stays as it is.
    """
    if isinstance(value, Mapping):
        return {key: in_unit(f"{name}.{key}", part, unit, varies=varies) for key, part in value.items()}
    if isinstance(value, list | tuple):
        parts = [in_unit(name, part, unit, varies=varies) for part in value]
        return parts if isinstance(value, list) else tuple(parts)
    if isinstance(value, np.ndarray) and value.dtype.kind in "UO":
        return in_unit(name, value.tolist(), unit, varies=varies)
    with prefixed(name):
        if stated := _stated_unit(value):
            return parse_quantity(value, unit) if isinstance(value, str) else convert(value.magnitude, stated, unit)
        if isinstance(value, str) and not varies:
            return parse_quantity(value, unit)
        converted = getattr(value, "converted", None)  # a table whose values state their units has this
        return converted(unit) if converted else value


def _stated_unit(value: Any) -> str | None:
    """Return the unit of a text, or of one of pint's quantities, which NumPy would take for a bare number."""
    if isinstance(value, str):
        return unit_of(value) if has_unit(value) else None
    return symbol_of(value.units) if hasattr(value, "m_as") else None


def stated_units(values: Any) -> list[str | None]:
    """Return the unit of each value, or None where it is bare. A single value gives a list of one."""
    is_many = isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.dtype.kind in "UO")
    return [_stated_unit(value) for value in (values if is_many else [values])]


def has_units(values: Any) -> bool:
    return any(stated_units(values))


def warn_if_partly_bare(name: str, values: Any, unit: str) -> None:
    """Warn if only some of the values have a unit, since people write a unit once and mean it for all."""
    units = stated_units(values)
    if all(units) or not any(units):
        return
    for value, stated in zip(values, units, strict=True):
        # Zero is the same in any unit but a temperature's.
        if not stated and (float(value) != 0 or unit == "degC"):
            warn(f"{name}: {value} has no unit, so it is in {unit or 'ones'}. If it is not, write its unit too.")


def difference_of(unit: str) -> str:
    """Return the unit of a difference between two values in `unit`."""
    return "delta_degC" if unit == "degC" else unit


def quantity(unit: str, *, default: Any = dataclasses.MISSING, default_factory: Any = dataclasses.MISSING) -> Any:
    """Declare a field that holds numbers in `unit`, in a class that is decorated by `with_units`."""
    return dataclasses.field(default=default, default_factory=default_factory, metadata={"unit": unit, "varies": False})


def varying(unit: str, *, default: Any = dataclasses.MISSING) -> Any:
    """Declare a field like a `quantity`, which may also hold an expression, a table or a function."""
    return dataclasses.field(default=default, metadata={"unit": unit, "varies": True})


@dataclass_transform(frozen_default=True, field_specifiers=(quantity, varying, dataclasses.field))
def with_units(*, eq: bool = True) -> Callable[[type[Class]], type[Class]]:
    """Make a frozen dataclass whose `quantity` and `varying` fields are converted before its checks see them."""

    def decorate(cls: Any) -> Any:
        check = getattr(cls, "__post_init__", None)

        def converting(self: Any) -> None:
            for field in dataclasses.fields(self):
                if field.metadata:
                    value = in_unit(field.name, getattr(self, field.name), **field.metadata)
                    object.__setattr__(self, field.name, value)
            if check:
                check(self)

        cls.__post_init__ = converting
        return dataclasses.dataclass(frozen=True, eq=eq)(cls)

    return decorate
