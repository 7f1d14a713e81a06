"""Flows whose answers are known, steady and in time."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erfc

from heatfield.errors import HeatfieldWarning
from heatfield.verification.laminar.topics import slow_laminar_flows
from tests.fvm.flow.posed import box, flow

SIDES = ("west", "east"), ("south", "north"), ("bottom", "top")


@pytest.mark.parametrize("seed", range(6))
def test_a_sheared_and_pushed_layer_along_any_axis(seed):
    rng = np.random.default_rng(seed)
    dimension = 2 + seed % 2
    along, across, *mirrored = rng.permutation(dimension).tolist()
    gap, viscosity, slide, fall, share = rng.uniform([0.5, 5, -1, -30, 0.1], [2, 20, 1, 30, 0.9]).tolist()
    size, cells, velocity, point = [1.0] * dimension, [3] * dimension, [0.0] * dimension, [0.5] * dimension
    size[across], cells[across], velocity[along], point[across] = gap, 40, slide, share * gap
    boundaries = {
        SIDES[along][0]: {"pressure": fall},
        SIDES[along][1]: {"pressure": 0},
        SIDES[across][1]: {"velocity": velocity},
    }
    boundaries |= {side: {"symmetry": True} for axis in mirrored for side in SIDES[axis]}
    fluid = {"viscosity": viscosity, "density": 1e-6}
    outputs = flow(fluid, grid={"size": size, "cells": cells}, boundaries=boundaries, probes={"p": point}).run().outputs
    pushed = fall * gap**2 / (2 * viscosity)
    assert outputs["velocities"]["p"][along] == pytest.approx(
        slide * share + pushed * share * (1 - share), abs=1e-3 * abs(pushed)
    )
    assert outputs["pressures"]["p"] == pytest.approx(fall / 2, rel=1e-4)


@pytest.mark.filterwarnings("ignore:Friction would warm")
def test_a_heated_pipe():
    boundaries = {
        "south": {"velocity": [0, "2 * (1 - x^2)"], "temperature": 0},
        "north": {"pressure": 0},
        "east": {"heat_flux": 0.05},
    }
    grid, probes = {"size": [1, 60], "axisymmetric": True}, {"wall": [1, 40], "axis": [0, 40]}
    result = flow({"viscosity": 0.05, "conductivity": 0.05}, grid=grid, boundaries=boundaries, probes=probes).run()
    assert result.probes["wall"] - result.probes["axis"] == pytest.approx(0.75, rel=5e-3)
    assert result.outputs["pressure_drop"] == pytest.approx(8 * 0.05 * 60, rel=5e-3)
    assert result.outputs["reynolds"] == pytest.approx(40)
    assert result.energy_error < 1e-6


def test_a_solid_that_turns_in_a_sleeve():
    shaft = {"where": box([0, 0], [1, 1]), "material": "steel", "speed": "1 rad/s"}
    mirrors = {"ends": {"where": ["south", "north"], "symmetry": True}}
    grid = {"size": [2, 1], "cells": [80, 2], "axisymmetric": True}
    outputs = flow(grid=grid, regions={"shaft": shaft}, boundaries=mirrors, probes={"p": [1.5, 0.5]}).run().outputs
    assert outputs["walls"]["shaft"]["torque"] == pytest.approx(4 * np.pi * 4 / 3, rel=1e-3)
    assert outputs["velocities"]["p"] == pytest.approx([0, 0, (4 / 1.5 - 1.5) / 3], abs=1e-3)


@pytest.mark.parametrize("exhaust", [False, True])
def test_a_fan_finds_its_working_point(exhaust):
    boundaries = {"west": {"fan": {"curve": [[0, 300], [1, 250], [3, 0]], "exhaust": exhaust}}, "east": {"pressure": 0}}
    result = flow({"density": 1e-3}, grid={"size": [10, 1], "cells": [10, 40]}, boundaries=boundaries).run()
    working = brentq(lambda each: np.interp(each, [0, 1, 3], [300, 250, 0]) - 120 * each, 0, 3)
    assert result.outputs["streams"]["west"]["flow"] == pytest.approx(-working if exhaust else working, rel=2e-3)


@pytest.mark.long
def test_a_wall_that_starts_to_slide_and_is_warm():
    boundaries = {
        "south": {"velocity": [1e-3, 0], "temperature": 30},
        "ends": {"where": ["west", "east"], "pressure": 0, "temperature": 20},
    }
    grid = {"size": [1e3, 8], "cells": [2, 60], "grading": [1, 8]}
    time = {"end": 1, "initial": 20, "output": 0.5}
    result = flow({"conductivity": 0.5}, grid=grid, boundaries=boundaries, probes={"p": [750, 0.6]}, time=time).run()
    assert result.history["p.velocity_x"][1:] == pytest.approx(1e-3 * erfc(0.3 / np.sqrt([0.5, 1])), rel=3e-3)
    assert result.probes["p"] == pytest.approx(20 + 10 * erfc(0.3 / 0.5**0.5), abs=0.02)
    assert result.energy_error < 1e-4


@pytest.mark.long
def test_a_pulse_of_heat_stays_in_a_sealed_box():
    block = {"where": box([0.01, 0], [0.02, 0.005]), "material": "copper", "power": "2000 * (t > 3) * (t < 3.05)"}
    tables = {"grid": {"size": [0.03, 0.02], "fineness": 0.6}, "regions": {"block": block}, "gravity": [0, -1]}
    result = flow({"name": "air"}, **tables, time={"end": 10, "output": 5}).run()
    assert (result.energy.generated, result.energy.stored) == pytest.approx((100, 100), rel=1e-3)
    assert result.outputs["largest_speed"] > 1e-4


@pytest.mark.long
def test_a_warm_layer_on_top_stays_at_rest():
    boundaries = {"south": {"temperature": 20}, "north": {"temperature": 30}}
    result = flow({"name": "air"}, grid={"size": [0.1, 0.1]}, boundaries=boundaries, gravity=[0, -1]).run()
    assert result.outputs["largest_speed"] < 1e-7
    assert result.boundaries["north"]["heat_flow"] == pytest.approx(
        10 * result.outputs["fluid"]["conductivity"], rel=1e-5
    )


def heated_from_below(rayleigh, **more):
    """Half a wave of the first rolls that appear."""
    boundaries = {
        "south": {"temperature": 1},
        "north": {"temperature": 0},
        "ends": {"where": ["west", "east"], "symmetry": True},
    }
    fluid = {"viscosity": 0.71e-3, "conductivity": 1e-3, "expansion": rayleigh * 0.71e-6 / 9.80665}
    return flow(
        fluid, grid={"size": [1.008, 1], "cells": [32, 32]}, boundaries=boundaries, gravity=[0, -1], **more
    ).run()


@pytest.mark.long
def test_a_layer_that_is_heated_from_below_turns_over_when_it_should():
    """Clever and Busse's Nusselt number."""
    assert heated_from_below(1600).boundaries["south"]["heat_flow"] == pytest.approx(1.008e-3, rel=1e-5)
    with pytest.warns(HeatfieldWarning, match="most symmetric steady flow is unstable"):
        result = heated_from_below(1e4)
    assert result.boundaries["south"]["heat_flow"] / 1.008e-3 == pytest.approx(2.661, rel=0.01)


def test_a_transient_that_rests_on_an_unstable_state_says_so():
    with pytest.warns(HeatfieldWarning, match="would not last"):
        heated_from_below(1e4, time={"end": 1000, "initial": "1 - y", "output": 500})


@pytest.mark.slow
def test_the_cube_the_step_the_ducts_and_the_microchannel():
    checks = slow_laminar_flows()
    assert len(checks) == 16
    assert [check.row for check in checks if not check.passed] == []
    resistances = [check.result for check in checks if check.case.startswith("microchannel")]
    assert resistances == pytest.approx([0.092, 0.236], abs=0.0005)  # as docs/flow.md quotes them
