import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import heatfield as hf
from heatfield import Boundary, HeatfieldWarning, HeatProblem, InputError, Material, Region
from heatfield.fem.solve import solve_once
from heatfield.geometry.order import with_order
from heatfield.geometry.refinement.subdivision import cubic
from tests.fem.adaptivity import problems
from tests.fem.adaptivity.problems import UNIT

SLOW = (
    problems.flashed_wall,
    problems.gaussian_in_a_cube,
    problems.notched_prism,
    problems.sine_brick,
    problems.daily_wave,
    problems.sudden_cold,
)


@pytest.mark.long
@pytest.mark.parametrize(
    ("family", "seed"),
    [
        pytest.param(family, seed, marks=[pytest.mark.slow] if family in SLOW or seed != 2 else [])
        for family in problems.FIRST + problems.LATER
        for seed in range(3)
    ],
)
def test_the_true_error_is_within_the_request(family, seed):
    true, estimated, _ = problems.errors(family, seed)
    assert true <= 0.8
    assert estimated <= 1


@pytest.mark.parametrize("family", ["triangle", "quadrilateral", "tetrahedron", "hexahedron", "wedge", "pyramid"])
def test_cubic_elements_hold_a_cubic(family):
    size = [1.0, 0.7, 0.5][: 2 if family in ("triangle", "quadrilateral") else 3]
    mesh = cubic(hf.box_mesh(size, [2] * len(size), family))
    formula = "x**3 - 2*x*y**2 + y*z + z**3"
    regions = {"body": Region(Material(1.0), power_density="-2*x - 6*z")}
    field = solve_once(
        HeatProblem(mesh, regions, {"all": Boundary("*", temperature=formula)}),
        steady_tolerance=1e-12,
        is_reference=True,
    ).temperatures[0]
    x, y, z = mesh.points.T
    assert field == pytest.approx(x**3 - 2 * x * y**2 + y * z + z**3, abs=1e-9)


@pytest.mark.long
@pytest.mark.parametrize(("family", "order"), [("wedge", 2), ("triangle", 1)])
def test_other_elements_reach_an_accuracy_too(family, order):
    mesh = hf.box_mesh([1, 1, 1][: 2 + (family == "wedge")], [1, 1, 1][: 2 + (family == "wedge")], family, order)
    regions = {"body": Region(Material(1.0), power_density="100*exp(x)")}
    faces = {"ends": Boundary(["west", "east"], 0)}
    result = hf.solve(HeatProblem(mesh, regions, faces, {"p": [0.3, 0.2, 0.1]}), accuracy="0.05 K")
    assert result.probes["p"] == pytest.approx(100 * (1 + 0.3 * (np.e - 1) - np.exp(0.3)), abs=0.05)
    assert len(result.outputs["mesh_accuracy"]["unknowns"]) > 1


def test_a_held_corner_is_named_and_not_chased():
    faces = {"north": Boundary(temperature=100), "rest": Boundary("*", temperature=0)}
    with pytest.warns(HeatfieldWarning, match="singular at .* boundaries.north.heat_flow"):
        result = hf.solve(
            HeatProblem(hf.box_mesh([1, 1], [3, 3], "triangle"), UNIT, faces, {"middle": [0.5, 0.5]}), accuracy=0.01
        )
    assert result.probes["middle"] == pytest.approx(25, abs=0.01) and result.unknowns < 3000
    assert result.outputs["mesh_check"]["boundaries.north.heat_flow"]["verdict"] == "singular"


@pytest.mark.long
def test_a_point_load_is_named_and_the_rest_is_settled():
    regions = {"body": Region(Material(1.0), power_density="0.25*hypot(x, y)**-2.5")}
    faces = {"far": Boundary(["east", "north"], temperature="hypot(x, y)**-0.5")}
    with pytest.warns(HeatfieldWarning) as caught:
        result = hf.solve(
            HeatProblem(replace(hf.box_mesh([1, 1], [2, 2], "triangle"), axisymmetric=True), regions, faces),
            accuracy=0.05,
        )
    assert any("singular at" in str(each.message) for each in caught)
    assert result.outputs["mesh_check"]["regions.body.max"]["verdict"] == "singular" and result.unknowns < 60_000


def test_at_the_size_limit_it_says_what_was_reached(monkeypatch):
    monkeypatch.setenv("HEATFIELD_MAX_ADAPTED_UNKNOWNS", "500")
    problem, _, _, known = problems.l_shape(np.random.default_rng(0))
    with pytest.warns(HeatfieldWarning, match="was not reached: at the limit of 500 unknowns"):
        result = hf.solve(problem, accuracy=1e-4)
    assert abs(result.probes["p0"] - known["probes.p0"]) < 2 * result.outputs["mesh_accuracy"]["reached"]
    assert result.unknowns <= 500


def test_a_faceted_file_says_what_it_cannot_know():
    faceted = with_order(hf.rod_mesh(0.02, 0.02, 0.01), 1)
    regions = {"body": Region(Material(1.0), power_density=4e6)}
    with pytest.warns(HeatfieldWarning, match="faceted surfaces"):
        result = hf.solve(
            HeatProblem(with_order(faceted, 2), regions, {"sides": Boundary(temperature=0)}), accuracy=0.3
        )
    assert 0.3 < result.outputs["mesh_accuracy"]["shape_error"] / (100 - result.regions["body"]["max"]) < 3


LAYERS = {
    "format": 1,
    "kind": "conduction",
    "geometry": {"shape": "box", "size": [0.1, 0.01], "cells": [12, 1]},
    "materials": {"foam": {"conductivity": 0.5}, "metal": {"conductivity": 50}},
    "regions": {
        "foam": {"where": {"box": [[0, 0], [0.03, 1]]}, "material": "foam"},
        "metal": {"where": "*", "material": "metal"},
    },
    "boundaries": {"west": {"temperature": 0}, "east": {"heat_flux": 100}},
}


def test_a_box_that_cuts_elements_is_allowed_for():
    exact = 100 * (0.03 / 0.5 + 0.07 / 50)
    with pytest.warns(HeatfieldWarning):
        check = hf.Case(LAYERS).run(check_mesh=True).outputs["mesh_check"]["regions.metal.max"]
    assert check["finer"] == pytest.approx(exact) and check["error"] > abs(check["value"] - exact) > 0.5
    assert hf.Case(LAYERS).with_values({"mesh.accuracy": 0.01}).run().regions["metal"]["max"] == pytest.approx(exact)


def test_an_ordinary_run_warns_of_a_far_too_coarse_mesh():
    faces = {"spot": Boundary({"y": 0, "box": [[0], [0.01]]}, heat_flux=1e4), "north": Boundary(temperature=0)}
    with pytest.warns(HeatfieldWarning, match="far too coarse near"):
        hf.solve(HeatProblem(replace(hf.box_mesh([1, 1], [2, 2]), axisymmetric=True), UNIT, faces))
    heated = {"body": Region(Material(1.0), power_density=800)}
    assert not hf.solve(
        HeatProblem(hf.box_mesh([1, 1], [1, 1]), heated, {"ends": Boundary(["west", "east"], 0)})
    ).warnings


def test_what_cannot_take_an_accuracy_is_refused():
    with pytest.raises(InputError, match=r"Leave time\.step out"):
        hf.load("rod", {"mesh.accuracy": 0.1, "time": {"end": 10, "step": 1}}).run()
    with pytest.raises(InputError, match='model = "full"'):
        hf.load("generator-600w", {"mesh.accuracy": 0.1, "model": "reduced"})


@pytest.mark.long
def test_the_command_reports_the_error_and_draws_the_mesh(tmp_path):
    arguments = [sys.executable, "-m", "heatfield", "run", "pin-fin", "--set", "mesh.accuracy=0.01", "-o", "out"]
    printed = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    reached = json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))["outputs"]["mesh_accuracy"][
        "reached"
    ]
    assert "where 0.01 K was asked for" in printed and reached <= 0.01
    assert (tmp_path / "out/mesh.png").is_file()


@pytest.mark.long
def test_a_jump_at_the_start_is_named_and_the_outputs_are_settled():
    parts = {"cold": hf.Part(box=[[0, 0], [0.05, 0.01]]), "hot": hf.Part(box=[[0.05, 0], [0.1, 0.01]])}
    regions = {
        "cold": Region(Material(1, 2000, 1000), initial=20),
        "hot": Region(Material(16, 2000, 2000), initial=200),
    }
    problem = HeatProblem(hf.parts_mesh(parts), regions, {}, {"joint": [0.05, 0.005]})
    with pytest.warns(HeatfieldWarning, match="initial temperature jumps"):
        result = hf.solve(problem, hf.Transient(20, output=10), accuracy=0.2)
    assert result.probes["joint"] == pytest.approx((20 + 200 * 32**0.5) / (1 + 32**0.5), abs=0.2)
    assert set(result.outputs["mesh_accuracy"]["singular"]) == {"peaks.cold", "peaks.joint"}


@pytest.mark.long
def test_the_overshoot_at_a_held_corner_is_not_chased():
    faces = {"north": Boundary(temperature=100), "rest": Boundary("*", temperature=0)}
    with pytest.warns(HeatfieldWarning):
        result = hf.solve(HeatProblem(hf.box_mesh([1, 1], [12, 12]), UNIT, faces, {"p": [0.01, 0.99]}), accuracy=0.02)
    n = np.arange(1, 4000, 2) * np.pi
    series = np.sum(400 / n * np.sin(0.01 * n) * np.exp(-0.01 * n) * np.expm1(-1.98 * n) / np.expm1(-2 * n))
    assert result.probes["p"] == pytest.approx(series, abs=0.02) and result.unknowns < 50_000


def test_no_accuracy_is_claimed_for_a_source_that_every_order_misses():
    regions = {"body": Region(Material(20.0), power_density="1e8*exp(-((x - 0.0437)/0.0001)**2)")}
    problem = HeatProblem(hf.box_mesh([0.1, 0.01], [12, 2]), regions, {"west": Boundary(temperature=20)})
    with pytest.warns(HeatfieldWarning):
        outputs = hf.solve(problem, accuracy=0.05).outputs
    assert outputs["mesh_accuracy"]["reached"] is None
    assert outputs["mesh_check"]["regions.body.max"]["verdict"] == "not converged"


def test_an_ordinary_run_warns_of_a_wave_that_dies_within_an_element():
    def run(period):
        faces = {"west": Boundary(temperature=f"20 + 10*sin(2*pi*t/{period})")}
        problem = HeatProblem(hf.box_mesh([0.3, 0.1], [12, 1]), {"body": Region(Material(1, 2000, 1000))}, faces)
        return hf.solve(problem, hf.Transient(5 * period, output=5 * period))

    with pytest.warns(HeatfieldWarning, match="far too coarse under boundaries.west"):
        run(10)
    assert not run(10_000).warnings
