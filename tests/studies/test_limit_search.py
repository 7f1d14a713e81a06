import json
import re
from pathlib import Path

import pytest

import heatfield
from heatfield import Case, InputError, RunawayError, find_limit

COIL = {
    "format": 1,
    "kind": "network",
    "nodes": {"coil": {"power": "1 + T/250", "power_scale": 10}, "room": {"temperature": 0}},
    "links": {"film": {"between": ["coil", "room"], "conductance": 1}},
}


@pytest.mark.parametrize("start", [0.01, 10, 1000])
def test_a_limit_close_to_runaway(start):
    found = find_limit(
        Case(COIL).with_values({"nodes.coil.power_scale": start}), "nodes.coil.power_scale", "coil", 1000
    )
    assert found.outputs["limit"]["value"] == pytest.approx(200, rel=1e-4)


def test_an_output_that_falls_with_the_key():
    assert find_limit(Case(COIL), "links.film.conductance", "coil", 5).outputs["limit"]["value"] == pytest.approx(
        2.04, rel=1e-4
    )


@pytest.mark.long
def test_runaway_is_reported_as_such():
    with pytest.raises(RunawayError, match=r"lost at nodes.coil.power_scale = 250"):
        find_limit(Case(COIL), "nodes.coil.power_scale", "coil", 1e12)
    with pytest.raises(RunawayError):
        heatfield.load("generator-600w", {"time": None, "operation.current": 40, "cooling.radiation": False}).run()


@pytest.mark.long
def test_the_network_model_of_a_generator_has_a_rating_too():
    rated = find_limit(heatfield.load("generator-600w", {"model": "network", "coils.insulation": "A"}))
    assert rated.outputs["hot_spot"] == pytest.approx(105, abs=0.01)


def test_a_limit_that_is_never_reached():
    with pytest.raises(InputError, match="does not reach"):
        find_limit(Case(COIL), "links.film.conductance", "coil", -5)


@pytest.mark.filterwarnings("ignore:The winding reaches", "ignore:.*the mesh is too coarse", "ignore:.*overrides the")
@pytest.mark.slow
def test_from_an_openafpm_design_to_a_rating_in_two_commands(command):
    assert command("new", Path(__file__).parents[2] / "examples" / "openafpm-2.4m.json", "mine.toml")[0] == 0
    code, printed = command("limit", "mine.toml", "--class", "B", "--set", "mesh.size=0.012", "--no-pictures")
    outputs = json.loads(Path("results/mine-limit/summary.json").read_text())["outputs"]
    assert code == 0
    assert "Continuous current" in printed
    assert re.findall("Warning: .*", printed) == [
        "Warning: operation.current overrides the table [turbine], so changing the blades has no effect on this run."
    ]
    assert (outputs["limit"]["limited_by"], outputs["limit"]["target"]) == ("resin", 107)
    safe = {"mesh.size": 0.012, "operation.current": outputs["limit"]["safe_value"]}
    with pytest.warns(heatfield.HeatfieldWarning):  # the same one
        assert heatfield.load("mine.toml", safe).run().outputs["hot_spot_interval"][1] == pytest.approx(107, abs=0.1)
    assert outputs["hot_spot"] == pytest.approx(107, abs=0.02)
    chart = outputs["overload"]
    values = {"mesh.size": 0.012, "operation.current": chart["current"][4], "operation.speed": outputs["speed"]}
    for times, figure in (("seconds_from_cold", "hot_spot"), ("safe_seconds_from_cold", "hot_spot_high")):
        run = heatfield.load("mine.toml", values | {"time.end": chart[times][4]}).run().outputs
        assert run[figure] == pytest.approx(107, abs=0.2 if figure == "hot_spot" else 1.5)
    assert all(warm < cold for warm, cold in zip(chart["seconds_from_warm"], chart["seconds_from_cold"], strict=True))
