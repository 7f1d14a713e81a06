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
    """A reference to its entry in `definitions`, which is added if it is not there."""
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
    unit = next((mark.symbol for mark in marks(field) if isinstance(mark, Unit)), "")
    words = [field.description, unit and f"A bare number is in {unit_symbol(unit)}."]
    own = _type_schema(field.annotation, field.metadata, definitions)
    # Beside a reference, draft 7 reads no other word.
    found = {"allOf": [own]} if "$ref" in own else own
    found |= {"description": " ".join(filter(None, words))} if any(words) else {}
    return found | ({"default": field.default} if isinstance(field.default, str | int | float) else {})


def _type_schema(declared: Any, notes: Any, definitions: Schema) -> Schema:
    origin, arguments = get_origin(declared), get_args(declared)
    if origin is Annotated:
        return _type_schema(arguments[0], [*notes, *arguments[1:]], definitions)
    tables = [each for note in notes if isinstance(note, Variants) for each in note.sections]
    has_unit = any(isinstance(note, Unit) for note in notes)
    # A validator of the key's own may make its value from one of another type.
    is_converted = any(hasattr(note, "func") for note in notes) and declared is not int
    if declared is Function or tables:
        varies = [{"type": ["number", "string"]}, section_schema(Series, definitions)] * has_unit
        return {"anyOf": [*varies, *(section_schema(table, definitions) for table in tables)]}
    if origin in (Union, UnionType):
        options = [_type_schema(each, notes, definitions) for each in arguments if each is not NoneType]
        return options[0] if len(options) == 1 else {"anyOf": options}
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin is dict:
        return {"type": "object", "additionalProperties": _type_schema(arguments[1], (), definitions)}
    if origin in (list, tuple):
        return {"type": "array"} | ({"items": _type_schema(arguments[0], (), definitions)} if origin is list else {})
    if inspect.isclass(declared) and issubclass(declared, Section):
        own = section_schema(declared, definitions)
        return {"anyOf": [own, {"not": {"type": "object"}}]} if is_converted else own
    if declared is float and has_unit:
        return {"type": ["number", "string"]}
    return {"type": _PLAIN[declared]} if declared in _PLAIN and not is_converted else {}
