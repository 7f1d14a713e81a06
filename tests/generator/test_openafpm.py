import json
import math
import tomllib

import pytest

from heatfield import Case, InputError
from heatfield.cases.catalogue import shipped_path
from heatfield.generator.openafpm import case_from_openafpm
from tests.generator.designs import DESIGN, converted, random_design


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:No machine with")
@pytest.mark.parametrize("seed", range(30))
def test_random_designs_mesh_and_solve(tmp_path, seed):
    case = Case(tomllib.loads(converted(tmp_path, **random_design(seed)))).with_values(
        {"operation.current": 6, "operation.speed": 300}
    )
    result = case.run()
    coils = case.spec.machine().coils
    assert result.regions["winding"]["volume"] == pytest.approx(coils.count * coils.volume, rel=0.01)
    assert result.energy_error < 1e-6
    assert 30 < result.regions["discs"]["mean"] < result.outputs["hot_spot"]


def test_the_shipped_design_is_the_imported_one():
    shipped = shipped_path("openafpm-2.4m").read_text(encoding="utf-8")
    assert tomllib.loads(shipped) == tomllib.loads(case_from_openafpm(DESIGN))
    assert (tomllib.loads(shipped)["load"]["battery"], tomllib.loads(shipped)["rotor"]["cast"]) == (24, True)


def test_a_design_without_its_turbine_runs_on_a_bench(tmp_path):
    design = json.loads(DESIGN.read_text())
    del design["magnafpm"]["RotorDiameter"]
    (tmp_path / "design.json").write_text(json.dumps(design))
    assert Case(tomllib.loads(case_from_openafpm(tmp_path / "design.json"))).spec.driver == "given"


def test_the_copper_of_the_design_is_kept(tmp_path):
    text = converted(tmp_path)
    coils = Case(tomllib.loads(text)).spec.coils
    assert coils.fill * coils.leg_width * coils.thickness == pytest.approx(43 * 2 * math.pi * 0.7e-3**2, rel=1e-3)
    assert "narrowed from 21.5 mm" in text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"RotorTopology": "Triple"}, "RotorTopology 'Triple' is unknown"),
        ({"CoilType": 4}, "CoilType"),
        ({"MagnetWidth": None}, "MagnetWidth"),
        ({"TurnsPerCoil": 430}, "would fill"),
    ],
)
def test_refusals(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        converted(tmp_path, **change)
