"""The JSON Schema of a whole file: a case of any kind with its studies' tables, or a calibration."""

from heatfield.cases.kinds import KINDS, find_kind
from heatfield.cases.schema.fields import Section
from heatfield.cases.schema.json_schema import Schema, section_schema
from heatfield.studies import calibration_file
from heatfield.studies.propagation import UncertaintySection
from heatfield.studies.sweeps import SweepSection


def case_schema() -> Schema:
    definitions: Schema = {}
    specs = {kind: find_kind(kind).spec for kind in KINDS} | {"calibration": calibration_file.Spec}
    studies: dict[str, type[Section]] = {"sweep": SweepSection, "uncertainty": UncertaintySection}
    properties: Schema = {"format": {"enum": [1]}, "kind": {"enum": list(specs)}}
    properties |= {key: section_schema(section, definitions) for key, section in studies.items()}
    keys_by_kind = [
        {
            "if": {"properties": {"kind": {"const": kind}}, "required": ["kind"]},
            "then": section_schema(spec, definitions),
        }
        for kind, spec in specs.items()
    ]
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A heatfield case file",
        "type": "object",
        "required": ["format", "kind"],
        "properties": properties,
        "allOf": keys_by_kind,
        "definitions": definitions,
    }
