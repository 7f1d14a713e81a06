import math

import pytest

import heatfield

pytestmark = pytest.mark.filterwarnings("ignore:No machine with")
COARSE = {"mesh.size": 0.02, "time": None, "probes": {}}


def run(values):
    return heatfield.load("generator-600w", COARSE | values).run()


@pytest.mark.long
@pytest.mark.parametrize(
    ("topology", "discs", "layers"), [("double", 2, 2), ("single", 1, 1), ("single-with-disc", 2, 1)]
)
@pytest.mark.parametrize("cast", [False, True])
def test_each_rotor_has_its_parts_and_its_faces(topology, discs, layers, cast):
    values = {"rotor.topology": topology, "operation.sun": 1000, "rotor.cast": cast}
    result = run(values | {"rotor.resin_margin": 0.005 * cast})
    covered = 0.15 + 0.005 * cast
    magnets = 12 * 0.046 * 0.03 * 0.01
    volumes = {name: region["volume"] for name, region in result.regions.items()}
    assert volumes["discs"] == pytest.approx(discs * math.pi * 0.15**2 * 0.008, rel=1e-3)
    assert volumes["magnets"] == pytest.approx(layers * magnets, rel=1e-3)
    resin = math.pi * (covered**2 - 0.0971**2) * 0.01 - magnets + math.pi * (covered**2 - 0.15**2) * 0.008
    assert volumes.get("rotor_resin", 0) == pytest.approx(cast * layers * resin, rel=2e-3)
    faces = sum(result.boundaries.get(name, {"area": 0})["area"] for name in ("stator_faces", "stator_back"))
    assert faces == pytest.approx(2 * math.pi * (0.192**2 - 0.082**2) + 2 * math.pi * 0.082 * 0.014, rel=1e-3)
    paths = result.outputs["heat_paths"]
    unlit = 0.082**2 / 2 if topology == "single" else 0  # the bore, from behind
    assert paths["stator_sun"] + paths["rotor_sun"] == pytest.approx(700 * math.pi * (0.192**2 - unlit), rel=0.02)
    leaving = paths["stator_convection"] + paths["stator_to_rotor"] + paths["stator_radiation"]
    assert leaving == pytest.approx(paths["winding_loss"] + paths["stator_sun"])


@pytest.mark.long
def test_a_single_rotor_is_hotter_on_the_side_that_it_does_not_fan():
    probes = {"fanned": [0.127, 0.025, 0.007], "still": [0.127, 0.025, -0.007]}
    single = run({"rotor.topology": "single", "probes": probes})
    double = run({})
    assert single.probes["still"] > single.probes["fanned"]
    assert single.outputs["hot_spot"] > double.outputs["hot_spot"]
    assert single.outputs["emf"] < 0.5 * double.outputs["emf"]


@pytest.mark.long
def test_the_reduced_model_knows_sunshine_and_a_single_rotor():
    values = {"rotor.topology": "single", "operation.sun": "1000*min(t/600, 1)", "time": {"end": 1200, "output": 400}}
    full = run(values)
    reduced = run(values | {"model": "reduced"})
    assert reduced.history["winding.max"] == pytest.approx(full.history["winding.max"], abs=0.1)
