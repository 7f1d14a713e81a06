"""The JSON Schema of a table of a case file. It knows the keys and their types; a run checks the rest."""

import inspect
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from heatfield.cases.schema.addressing import marks
from heatfield.cases.schema.fields import Section, Series, Unit, Variants
from heatfield.inputs.functions import Function
from heatfield.inputs.units import unit_symbol

Schema = dict[str, Any]
_PLAIN = {bool: "boolean", int: "integer", float: "number", str: "string", Path: "string"}


def section_schema(section: type[Section], definitions: Schema) -> Schema:
    """Return a reference to a section's entry in `definitions`, and add that entry if it is not there."""
    name = f"{section.__module__.removeprefix('heatfield.')}.{section.__name__}"
    if name not in definitions:
        fields = {field.alias or key: field for key, field in section.model_fields.items()}
        definitions[name] = {
            "type": "object",
            "description": " ".join((section.__doc__ or "").split()),
            "properties": {key: _field_schema(field, definitions) for key, field in fields.items()},
            "required": [key for key, field in fields.items() if field.is_required()],
            "additionalProperties": False,
        }
    return {"$ref": f"#/definitions/{name}"}


def _field_schema(field: FieldInfo, definitions: Schema) -> Schema:
    schema = _type_schema(field.annotation, field.metadata, definitions)
    if "$ref" in schema:  # draft 7 ignores every keyword beside a reference
        schema = {"allOf": [schema]}
    sentences = [field.description] if field.description else []
    unit = next((mark.symbol for mark in marks(field) if isinstance(mark, Unit)), "")
    if unit:
        sentences.append(f"A bare number is in {unit_symbol(unit)}.")
    if sentences:
        schema["description"] = " ".join(sentences)
    if isinstance(field.default, str | int | float):
        schema["default"] = field.default
    return schema


def _type_schema(declared: Any, metadata: Any, definitions: Schema) -> Schema:
    origin = get_origin(declared)
    arguments = get_args(declared)
    if origin is Annotated:
        return _type_schema(arguments[0], [*metadata, *arguments[1:]], definitions)
    variants = [section for mark in metadata if isinstance(mark, Variants) for section in mark.sections]
    has_unit = any(isinstance(mark, Unit) for mark in metadata)
    # A key's validator may make its value from one of another type.
    is_converted = any(hasattr(mark, "func") for mark in metadata) and declared is not int
    if declared is Function or variants:
        series = section_schema(Series, definitions)
        options = [{"type": ["number", "string"]}, series] if has_unit else []
        return {"anyOf": [*options, *(section_schema(section, definitions) for section in variants)]}
    if origin in (Union, UnionType):
        options = [_type_schema(member, metadata, definitions) for member in arguments if member is not NoneType]
        return options[0] if len(options) == 1 else {"anyOf": options}
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin is dict:
        return {"type": "object", "additionalProperties": _type_schema(arguments[1], (), definitions)}
    if origin is list:
        return {"type": "array", "items": _type_schema(arguments[0], (), definitions)}
    if origin is tuple:
        return {"type": "array"}
    if inspect.isclass(declared) and issubclass(declared, Section):
        table = section_schema(declared, definitions)
        return {"anyOf": [table, {"not": {"type": "object"}}]} if is_converted else table
    if declared is float and has_unit:
        return {"type": ["number", "string"]}
    return {"type": _PLAIN[declared]} if declared in _PLAIN and not is_converted else {}
