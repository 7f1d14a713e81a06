"""Read a checked case by dotted keys: values with their defaults filled in, and the units of bare numbers."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic.fields import FieldInfo

from heatfield.cases.schema.fields import Section, Unit
from heatfield.errors import InputError, suggest
from heatfield.inputs.functions import Function


def value_at(spec: Section, key: str) -> Any:
    """Return the value at a key. A constant quantity is a number, in the unit of a bare one."""
    table, part = _path(spec, key)[-1]
    value = _parts(table)[part]
    return float(value()) if isinstance(value, Function) and not value.variables else value


def number_at(spec: Section, key: str) -> float:
    value = value_at(spec, key)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{key} must be one number here.")
    return value


def unit_at(spec: Section, key: str) -> str | None:
    """Return the unit of a bare number at a key, or None if the key holds no quantity."""
    section, name = next(step for step in reversed(_path(spec, key)) if isinstance(step[0], Section))
    return next((mark.symbol for mark in marks(type(section).model_fields[name]) if isinstance(mark, Unit)), None)


def with_arrays(spec: Any, arrays: Mapping[str, Any]) -> Any:
    """Return an unchecked copy in which some keys hold arrays, for a vectorised model."""
    for key, value in arrays.items():
        # Sections are frozen, so each table on the way to the key is copied, from the innermost out.
        for table, part in reversed(_path(spec, key)):
            if isinstance(table, list):
                value = list((_parts(table) | {part: value}).values())
            else:
                value = table.model_copy(update={part: value})
        spec = value
    return spec


def marks(declared: Any) -> Iterator[Any]:
    """Yield all that a field's type is made of or annotated with, short of the insides of other tables."""
    yield declared
    parts = [declared.annotation, *declared.metadata] if isinstance(declared, FieldInfo) else get_args(declared)
    for part in parts:
        yield from marks(part)


def _path(table: Any, key: str) -> list[tuple[Any, str]]:
    """Return each table or list on the way to the key, with the part that is taken from it."""
    path = []
    for part in key.split("."):
        known = _parts(table)
        if part not in known:
            raise InputError(f"{key}: there is no '{part}'. {suggest(part, known)}")
        path.append((table, part))
        table = known[part]
    return path


def _parts(value: Any) -> dict[str, Any]:
    if isinstance(value, list | tuple):
        return {str(index): item for index, item in enumerate(value)}
    return dict(value) if isinstance(value, Mapping | Section) else {}
