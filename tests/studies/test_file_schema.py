import json
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from heatfield.cases.case import read_toml
from heatfield.cases.catalogue import shipped_cases, shipped_path
from heatfield.cases.schema.keys import with_values


@pytest.fixture
def validator(command):
    assert command("schema")[0] == 0
    Draft7Validator.check_schema(schema := json.loads(Path("heatfield.schema.json").read_text(encoding="utf-8")))
    return Draft7Validator(schema)


def test_every_shipped_case_fits_the_schema(validator):
    examples = (Path(__file__).parents[2] / "examples").glob("*.toml")
    for path in [*map(shipped_path, shipped_cases()), *examples]:
        validator.validate(read_toml(path))


def test_the_schema_marks_what_a_run_would_refuse(validator):
    faults = {"regions.body.powr": 1, "geometry.shape": "cube", "boundaries.air.convection.h": True, "kind": "oven"}
    for key, value in (faults | {"geometry.length": None}).items():
        assert not validator.is_valid(with_values(read_toml(shipped_path("pin-fin")), {key: value})), key
