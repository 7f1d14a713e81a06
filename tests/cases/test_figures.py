"""Peaks, and figures that mean what they say."""

import json
import subprocess
import sys

import numpy as np
import pytest

import heatfield as hf

PULSED_CHIP = """
format = 1
kind = "network"
nodes.chip = { capacity = 100, power = "where(t < 60, 1, 0)", power_scale = 50 }
nodes.air.temperature = 20
links.sink = { between = ["chip", "air"], conductance = 1 }
time.end = 300
"""
WAX_STORE = """
format = 1
kind = "conduction"
geometry = { shape = "box", size = ["10 mm", "10 mm"], cells = [2, 2] }
materials.wax = { conductivity = 1e5, density = 900, specific_heat = 2000, latent_heat = 2e5, melting = [56, 60] }
regions.body = { material = "wax", power = 90, initial = 40 }
probes.middle = ["5 mm", "5 mm"]
thermostats.cut_out = { sensor = "middle", on = 30, off = 58, switches = ["body"] }
time = { end = "1 h", output = "1 h" }
"""


@pytest.mark.long
def test_melting_a_thermostat_and_peaks_from_the_command_line(tmp_path):
    (tmp_path / "store.toml").write_text(WAX_STORE)
    command = [sys.executable, "-m", "heatfield", "run", "store.toml", "-o", "out", "--no-pictures"]
    printed = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["regions"]["body"]["melted"] == pytest.approx(0.5, abs=1e-4)
    assert summary["outputs"]["thermostats"]["cut_out"] == pytest.approx({"switchings": 1, "time_on": 136}, abs=0.01)
    assert (
        summary["peaks"]
        == pytest.approx({"middle": 58, "body": 58}, abs=1e-3)
        == hf.open_result(tmp_path / "out").peaks
    )
    assert "Melted" in printed.stdout and "Warning" not in printed.stderr


@pytest.mark.long
@pytest.mark.parametrize("conductivity", [1, "1 + 1e-9*T"])
def test_a_peak_between_outputs_is_found(conductivity):
    """A sheet of heat Q released at a wall peaks at Q·√(2/πe)/(ρc·x) a distance x away."""
    flash = {"west": hf.Boundary(heat_flux="where(5 < t < 5.00001, 1e6, 0)")}
    body = {"body": hf.Region(hf.Material(conductivity, 1, 1))}
    result = hf.solve(
        hf.HeatProblem(hf.box_mesh([1, 1], [100, 1]), body, flash, {"p": [0.2, 0]}), hf.Transient(50, 0, 50)
    )
    assert result.figure("peaks.p") == pytest.approx(10 * np.sqrt(2 / np.pi / np.e) / 0.2, abs=0.02)


def test_a_name_that_two_things_share_has_both_peaks():
    faces = {"west": hf.Boundary(temperature=100)}
    problem = hf.HeatProblem(
        hf.box_mesh([1, 1], [8, 1]), {"body": hf.Region(hf.Material(1, 1, 1))}, faces, {"body": [1, 0]}
    )
    result = hf.solve(problem, hf.Transient(0.5, output=0.5))
    assert result.peaks == {"body": 100, "regions.body": 100, "probes.body": result.probes["body"]}


@pytest.mark.long
def test_limit_watches_a_peak_and_warns_of_one_that_it_does_not_watch(command, tmp_path):
    (tmp_path / "chip.toml").write_text(PULSED_CHIP)
    search = "limit", "chip.toml", "--key", "nodes.chip.power_scale", "--at", 85, "--no-pictures", "--watch"
    code, printed = command(*search, "chip")
    assert code == 0 and "peaks at 736" in printed and "watch peaks.chip" in printed
    code, printed = command(*search, "peaks.chip")
    assert code == 0 and "Warning" not in printed
    assert hf.open_result("results/chip-limit").outputs["limit"]["value"] == pytest.approx(
        65 / -np.expm1(-0.6), rel=2e-4
    )


@pytest.mark.parametrize(("start", "target"), [(20, 40), (0, 40), (-30, 85), (20, 50), (20, -210)])
def test_limit_searches_across_zero(start, target):
    nodes = {"chip": {"power": 50}, "air": {"temperature": start}}
    case = hf.Case(
        {
            "format": 1,
            "kind": "network",
            "nodes": nodes,
            "links": {"sink": {"between": ["chip", "air"], "conductance": 1}},
        }
    )
    found = hf.find_limit(case, "nodes.air.temperature", "chip", target).outputs["limit"]["value"]
    assert found == pytest.approx(target - 50, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("faces", [{}, {"west": hf.Boundary(temperature=90)}])
def test_no_table_shows_round_off(faces):
    faces = faces | {
        "east": hf.Boundary(convection=hf.Convection(7, 30)),
        "north": hf.Boundary(convection=hf.Convection(3, "90 - 210*x/3.7" if faces else 30)),
    }
    result = hf.solve(
        hf.HeatProblem(hf.box_mesh([0.3, 0.7], [3, 3]), {"body": hf.Region(hf.Material(1.6 * 7 / 4.2 * 0.6))}, faces)
    )
    assert not [cell for table in result.tables for row in table.text_rows() for cell in row if "e-1" in cell]
    assert result.energy_error < 1e-9


@pytest.mark.long
def test_the_generator_s_heat_paths_add_up(heat_run):
    paths = heat_run.outputs["heat_paths"]
    history = heat_run.history
    lost = paths["stator_convection"] + paths["stator_to_rotor"] + paths["stator_radiation"]
    assert paths["winding_loss"] == pytest.approx(lost + paths["stator_storage"])
    shorter = hf.load("generator-600w", {"time.end": history["time"][-1] - 20}).run()
    mean = (
        sum(
            run.outputs["heat_paths"][key] for run in (heat_run, shorter) for key in ("stator_storage", "rotor_storage")
        )
        / 2
    )
    assert mean == pytest.approx((heat_run.energy.stored - shorter.energy.stored) / 20, rel=0.01)


def test_temperatures_far_past_a_material_warn():
    with pytest.warns(hf.HeatfieldWarning, match="melts or decomposes at about 660"):
        hf.solve(
            hf.HeatProblem(
                hf.box_mesh([1, 1], [1, 1]), {"body": hf.Region("aluminium")}, {"west": hf.Boundary(temperature=900)}
            )
        )
    with pytest.warns(hf.HeatfieldWarning) as caught:
        result = hf.load("generator-600w", {"model": "network", "operation.current": 25}).run()
    assert any("the figure means only that" in str(each.message) for each in caught)
    assert ["Life used", "", "all: the insulation burns"] in result.tables[0].text_rows()
