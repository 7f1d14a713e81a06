import json
from pathlib import Path

import numpy as np
import pytest

import heatfield
from heatfield import Case, InputError, load
from heatfield.cases.catalogue import shipped_cases
from heatfield.results.datasets import mesh_grid

COVERED_ELSEWHERE = ("generator", "fin-", "smith-hutton", "rotating-pulse")
PLATE = {
    "format": 1,
    "kind": "conduction",
    "geometry": {"shape": "box", "size": [0.6, 1.0], "cells": [6, 10]},
    "materials": {"iron": {"conductivity": 52}},
    "regions": {"body": {"material": "iron"}},
    "boundaries": {
        "south": {"temperature": 100},
        "film": {"where": ["east", "north"], "convection": {"h": 750, "ambient": 0}},
    },
    "probes": {"p": [0.6, "200 mm"]},
}


@pytest.mark.long
@pytest.mark.parametrize("name", [name for name in shipped_cases() if not name.startswith(COVERED_ELSEWHERE)])
@pytest.mark.filterwarnings("ignore:The cell Péclet number reaches 5", "ignore:The flow in the annulus is within")
def test_shipped_cases_run_clean(name):
    result = load(name).run()
    assert result.energy_error < 1e-4
    assert result.tables
    assert json.dumps(result.summary, allow_nan=False)


def test_a_fin_reports_its_three_figures():
    outputs = load("fin-rectangular").run().outputs
    expected = {"efficiency": np.tanh(1), "heat_flow": np.tanh(1) * 40 * 0.004 * 80, "effectiveness": 100 * np.tanh(1)}
    assert outputs["closed_form"] == pytest.approx(expected)
    assert {key: outputs[key] for key in expected} == pytest.approx(expected, rel=1e-3)


def test_the_turning_disc_has_the_published_film():
    result = load("disc").run()
    sides = result.boundaries["sides"]
    assert -sides["heat_flow"] / sides["area"] / (sides["mean"] - 23) == pytest.approx(19.17, rel=0.01)


@pytest.mark.filterwarnings("ignore:The mesh check has not converged. boundaries")  # linear flows are 6 % off
@pytest.mark.parametrize("order", [1, 2])
def test_the_mesh_check_estimates_the_true_error(order):
    check = Case(PLATE).with_values({"mesh.order": order}).run(check_mesh=True).outputs["mesh_check"]
    true_error = abs(check["probes.p"]["value"] - 18.254)
    assert true_error / 3 < check["probes.p"]["error"] < 3 * true_error
    assert set(check) == {"probes.p", "regions.body.max", "boundaries.south.heat_flow", "boundaries.film.heat_flow"}


def test_a_solid_cooled_through_a_network_node():
    values = {
        "regions.body.power": 500,
        "boundaries": {"all": {"where": "*", "convection": {"h": 10, "node": "air"}}},
        "nodes": {"air": {}, "room": {"temperature": "293.15 K"}},
        "links.vent": {"between": ["room", "air"], "capacity_rate": 50},
    }
    result = Case(PLATE).with_values(values).run()
    assert result.nodes["air"] == pytest.approx(30)
    assert result.boundaries["all"]["mean"] == pytest.approx(30 + 500 / 32)


def test_a_load_from_a_table_beside_the_case(tmp_path):
    (tmp_path / "log.csv").write_text("Minutes,Power\n0,0\n1,2\n2,0\n")
    values = {
        "regions.body": {
            "material": "steel",
            "power": {"file": "log.csv", "column": "Power", "time_unit": "min", "unit": "kW"},
        },
        "boundaries": {},
        "time": {"end": "2 min", "initial": 0},
    }
    case = Case(PLATE, folder=tmp_path).with_values(values)
    assert case.run().regions["body"]["mean"] == pytest.approx(120e3 / (0.6 * 7850 * 450))
    with pytest.raises(InputError, match=r"Power.* covers t = 0 to 120"):
        case.with_values({"time.end": 121}).run()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"geometry.shape": "bx"}, "Did you mean 'box'"),
        ({"mesh.file": "a.msh"}, "either mesh.file or"),
        ({"boundaries.south.where": {"w": 0}}, "no key 'w'"),
        ({"boundaries.south.where": {"box": 3}}, "a box"),
        ({"materials.iron.conductivity": [1, -2]}, "materials.iron.conductivity: must be positive"),
        ({"time.end": 1}, "density and specific_heat"),
        ({"geometry.cells": [100_000, 100_000]}, "HEATFIELD_MAX_ELEMENTS"),
    ],
)
def test_bad_cases(values, message):
    with pytest.raises(InputError, match=message):
        Case(PLATE).with_values(values).run()


@pytest.mark.long
def test_inspect_is_all_that_one_needs_to_run_a_part(command):
    mesh = heatfield.box_mesh([10, 20, 30], [2, 2, 2], order=1)
    mesh_grid(mesh, mesh.regions).save("part.vtu")
    code, printed = command("inspect", "part.vtu", "--unit", "mm")
    assert code == 0
    assert "10 × 20 × 30 mm" in printed
    assert Path("results/part-mesh/groups.png").stat().st_size > 5000
    Path("part.toml").write_text(printed[printed.index("format = 1") : printed.index("The mesh in 3D")])
    code, printed = command("run", "part.toml", "--check-mesh")
    assert code == 0
    assert "Estimated error" in printed
    assert {"temperature.png", "section.png", "heat-flux.png"} <= {path.name for path in Path("results/part").iterdir()}
