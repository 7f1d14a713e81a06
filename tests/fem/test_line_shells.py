"""Shells in plane and axisymmetric cases, against closed forms."""

import subprocess
import sys

import numpy as np
import pytest

import heatfield as hf
from heatfield.analytic import fins

SIGMA, KELVIN = 5.670374419e-8, 273.15


def solved(parts, regions, boundaries, **more):
    case = {"format": 1, "kind": "conduction", "parts": parts, "boundaries": boundaries, **more}
    case["materials"] = {name: region.pop("of") for name, region in regions.items()}
    case["regions"] = {name: {"material": name, **region} for name, region in regions.items()}
    return hf.Case(case).run()


def of(conductivity, **more):
    return {"of": {"conductivity": conductivity, "density": 1000, "specific_heat": 1000, "emissivity": 0.6}, **more}


def film(where, h=10):
    return {"where": where, "convection": {"h": h, "ambient": 0}}


@pytest.mark.long
@pytest.mark.parametrize("order", [1, 2])
def test_a_film_between_two_solids_and_a_coat_outside_them_resist(order):
    parts = {"a": {"box": [[0, 0], [0.01, 0.02]]}, "b": {"box": [[0.01, 0], [0.03, 0.02]]}}
    regions = {"a": of(5), "b": of(10), "foil": of(0.1, where={"x": 0.01}, thickness=5e-5)}
    regions["coat"] = of(0.2, where={"x": 0.03}, thickness=2e-4)
    boundaries = {"hot": {"where": {"x": 0}, "temperature": 100}, "air": film({"x": 0.03}, 500)}
    result = solved(parts, regions, boundaries, mesh={"order": order})
    resistance = 0.01 / 5 + 5e-5 / 0.1 + 0.02 / 10 + 2e-4 / 0.2 + 1 / 500
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(100 * 0.02 / resistance, rel=1e-6)


@pytest.mark.long
def test_a_sleeve_between_two_tubes():
    parts = {"a": {"box": [[0.01, 0], [0.02, 0.01]]}, "b": {"box": [[0.02, 0], [0.03, 0.01]]}}
    regions = {"a": of(50), "b": of(20), "sleeve": of(0.1, where={"x": 0.02}, thickness=5e-5)}
    boundaries = {"hot": {"where": {"x": 0.01}, "temperature": 100}, "cold": {"where": {"x": 0.03}, "temperature": 0}}
    result = solved(parts, regions, boundaries, mesh={"axisymmetric": True})
    resistance = (np.log(2) / 50 + 5e-5 / 0.1 / 0.02 + np.log(1.5) / 20) / (2 * np.pi * 0.01)
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(100 / resistance, rel=1e-5)


@pytest.mark.long
def test_a_line_is_a_straight_fin():
    boundaries = {"root": {"where": {"x": 0}, "temperature": 100}, "air": film("fin", 25)}
    result = solved({"fin": {"box": [[0, 0], [0.05, 0]]}}, {"fin": of(200, thickness=5e-4)}, boundaries)
    reach = 0.05 * np.sqrt(2 * 25 / 200 / 5e-4)
    assert result.boundaries["root"]["heat_flow"] == pytest.approx(
        2 * 0.05 * 25 * 100 * np.tanh(reach) / reach, rel=1e-6
    )


@pytest.mark.long
def test_an_annular_fin_that_ends_on_a_tube():
    parts = {"tube": {"box": [[0.008, -0.005], [0.01, 0.005]]}, "fin": {"box": [[0.01, 0], [0.04, 0]]}}
    boundaries = {"bore": {"where": {"x": 0.008}, "temperature": 100}, "air": film("fin", 25)}
    regions = {"tube": of(1e7), "fin": of(200, thickness=5e-4)}
    result = solved(parts, regions, boundaries, mesh={"axisymmetric": True})
    ideal = 25 * 100 * 2 * np.pi * (0.04**2 - 0.01**2)
    efficiency = fins.annular_fin_efficiency(0.03 * np.sqrt(2 * 25 / 200 / 5e-4), 4)
    assert result.boundaries["bore"]["heat_flow"] == pytest.approx(ideal * efficiency, rel=1e-4)


@pytest.mark.long
@pytest.mark.usefixtures("few_rays")
def test_a_thin_sphere_round_a_heater_is_a_radiation_shield():
    parts = {"shield": {"sphere": {"centre": [0, 0], "radius": 0.1}}}
    parts["core"] = {"sphere": {"centre": [0, 0], "radius": 0.05}}
    parts["left"] = {"box": [[-1, -1], [0, 1]], "cut": True}
    regions = {"shield": of(200, thickness=1e-3), "core": of(1e4, power=50)}
    boundaries = {"inside": {"cavity": True, "convection": {"h": 0}}, "outside": film({"side": "outside"})}
    result = solved(parts, regions, boundaries, mesh={"axisymmetric": True})
    shield = 50 / (10 * 4 * np.pi * 0.1**2)
    emitted = 50 / (4 * np.pi * 0.05**2) * (1 / 0.6 + 0.25 * (1 / 0.6 - 1))
    assert result.regions["shield"]["mean"] == pytest.approx(shield, rel=1e-3)
    assert result.regions["core"]["mean"] == pytest.approx(
        (emitted / SIGMA + (shield + KELVIN) ** 4) ** 0.25 - KELVIN, rel=2e-3
    )


CAN = """format = 1
kind = "conduction"
mesh = { axisymmetric = true, %s }
parts.can.box = [[0, 0], ["30 mm", "50 mm"]]
parts.slug.box = [[0, 0], ["10 mm", "10 mm"]]
materials.metal = { conductivity = 1e5, density = 1000, specific_heat = 1000 }
regions.can = { material = "metal", thickness = "1 mm" }
regions.slug = { material = "metal", power = 10 }
boundaries.air = { where = { side = "outside" }, convection = { h = 10, ambient = 0 } }
probes.lid = ["15 mm", "50 mm"]
time = { end = 100, initial = 0 }
"""


@pytest.mark.long
@pytest.mark.parametrize("mesh", ['size = "5 mm"', "accuracy = 0.05"])
def test_a_can_warms_as_one_lump_through_the_command(tmp_path, mesh):
    (tmp_path / "can.toml").write_text(CAN % mesh)
    subprocess.run([sys.executable, "-m", "heatfield", "run", "can.toml", "-o", "out"], cwd=tmp_path, check=True)
    area = 2 * np.pi * 0.03 * (0.03 + 0.05)
    capacity = 1e6 * (area * 1e-3 + np.pi * 0.01**3)
    exact = 10 / (10 * area) * -np.expm1(-100 * 10 * area / capacity)
    assert hf.open_result(tmp_path / "out").probes["lid"] == pytest.approx(exact, rel=2e-3)


@pytest.mark.long
def test_a_coat_on_a_plane_mesh_from_a_file(tmp_path):
    (tmp_path / "wall.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 0.01, 0.02};'
        'Physical Surface("wall") = {1}; Physical Curve("out") = {2};'
    )
    regions = {"wall": of(5), "coat": of(0.2, where="out", thickness=2e-4)}
    boundaries = {"hot": {"where": {"x": 0}, "temperature": 100}, "air": film("out", 500)}
    result = solved({}, regions, boundaries, mesh={"file": str(tmp_path / "wall.geo")})
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(100 * 0.02 / (0.002 + 0.001 + 0.002), rel=1e-6)
