"""Loads that switch on temperature, and thermostats."""

import numpy as np
import pytest

import heatfield as hf


def cooled(power, thermostats=None, capacity=243.0):
    nodes = {"block": hf.Node(capacity, power), "air": hf.Node(temperature=20)}
    return hf.Network(nodes, {"loss": hf.Link.conduction("block", "air", 0.25)}, thermostats or {})


def block(power, conductivity=1e5, **more):
    regions = {"body": hf.Region(hf.Material(conductivity, 2700, 900), power=power)}
    air = {"east": hf.Boundary(convection=hf.Convection(25, 20))}
    return hf.HeatProblem(hf.box_mesh([0.01, 0.01], [4, 2]), regions, air, {"block": [0, 0]}, **more)


def heating(times):
    return 20 - 100 * np.expm1(-times / 972)


@pytest.mark.parametrize("build", [cooled, block])
@pytest.mark.parametrize("power", ["where(T > 60, 0, 25)", "25 * (T <= 60)", lambda T: np.where(T > 60, 0, 25)])
def test_a_heater_that_cuts_out_holds_its_temperature(build, power):
    result = hf.solve(build(power), hf.Transient(3600, output=[300, 496, 497, 1000]))
    assert result.series("block") == pytest.approx(np.minimum(heating(result.history["time"]), 60), abs=0.01)
    is_held = result.history["time"] >= 497
    assert result.series("block")[is_held] == pytest.approx(60, abs=1e-3)
    assert result.energy_error < 1e-4
    assert hf.solve(build(power)).figure("block") == pytest.approx(60, abs=1e-3)


def test_a_set_point_may_move():
    result = hf.solve(cooled("where(T > 40 + 0.01*t, 0, 25)"), hf.Transient(3000))
    times = result.history["time"]
    assert result.series("block") == pytest.approx(np.minimum(heating(times), 40 + 0.01 * times), abs=0.01)


def test_a_switch_that_is_passed_early_in_a_step_is_located():
    found = hf.solve(hf.Network({"block": hf.Node(100, "where(T < 23, 1, 5)")}), hf.Transient(8000, output=8000))
    assert found.nodes["block"] == pytest.approx(23 + 0.05 * 7700, abs=0.02)


def test_a_bar_that_heats_itself_up_to_a_limit_has_a_plateau():
    """Next to the cold end, T = 60 − q (a − x)²/2k, where the heated length a is √(2k·40/q)."""
    bar = {"body": hf.Region(hf.Material(1), power_density="where(T > 60, 0, 500)")}
    problem = hf.HeatProblem(hf.box_mesh([1, 1], [50, 1]), bar, {"west": hf.Boundary(temperature=20)}, {"p": [0.2, 0]})
    result = hf.solve(problem)
    assert (result.probes["p"], result.regions["body"]["max"]) == pytest.approx((50, 60), abs=0.02)


def test_a_plateau_that_quadratic_elements_overshoot_warns():
    bar = {"body": hf.Region(hf.Material(1), power_density="where(T > 60, 0, 1e7)")}
    with pytest.warns(hf.HeatfieldWarning, match="mesh.order = 1"):
        hf.solve(hf.HeatProblem(hf.box_mesh([1, 1], [200, 1]), bar, {"west": hf.Boundary(temperature=20)}))


def cycling(times, low, high):
    """The exact course under a thermostat, and the times of its switchings."""
    switchings = [972 * np.log(100 / (120 - high))]
    while switchings[-1] < times[-1]:
        cools = len(switchings) % 2
        switchings.append(
            switchings[-1] + 972 * np.log((high - 20) / (low - 20) if cools else (120 - low) / (120 - high))
        )
    count = np.searchsorted(switchings, times)
    decay = np.exp(-(times - np.append(0, switchings)[count]) / 972)
    course = np.where(count % 2, 20 + (high - 20) * decay, 120 - (120 - np.where(count, low, 20)) * decay)
    return course, np.array(switchings[:-1])


@pytest.mark.long
@pytest.mark.parametrize("output", [None, 7200])
@pytest.mark.parametrize("kind", ["network", "part"])
def test_a_thermostat_cycles_between_its_two_temperatures(kind, output):
    heater = {"relay": hf.Thermostat("block", 58, 62, ["nodes.block" if kind == "network" else "body"])}
    problem = cooled(25, heater) if kind == "network" else block(25, 1e7, thermostats=heater)
    result = hf.solve(problem, hf.Transient(7200, output=output))
    course, switchings = cycling(result.history["time"], 58, 62)
    assert result.series("block") == pytest.approx(course, abs=0.02)
    assert result.peaks["block"] == pytest.approx(62, abs=1e-3)
    assert result.outputs["thermostats"]["relay"]["switchings"] == len(switchings)
    assert result.outputs["thermostats"]["relay"]["time_on"] * 25 == pytest.approx(result.energy.generated)
    assert result.history["relay.on"].tolist() == (1 - np.searchsorted(switchings, result.history["time"]) % 2).tolist()


def test_a_fan_comes_on_above_and_goes_off_below():
    nodes = {"chip": hf.Node(100, 10), "air": hf.Node(temperature=20)}
    fan = hf.Network(
        nodes, {"fan": hf.Link.conduction("chip", "air", 1)}, {"relay": hf.Thermostat("chip", 70, 50, "fan")}
    )
    result = hf.solve(fan, hf.Transient(700, output=[500, 500 + 100 * np.log(2)]))
    assert result.series("chip") == pytest.approx([20, 70, 50, 70 - 10 * np.log(2)], abs=0.005)


def test_a_thermostat_that_starts_too_hot_starts_off():
    result = hf.solve(cooled(25, {"relay": hf.Thermostat("block", 30, 35, "block")}), hf.Transient(972, 100))
    assert result.nodes["block"] == pytest.approx(20 + 80 / np.e, abs=0.005)
    assert not result.history["relay.on"].any()


@pytest.mark.long
def test_a_thermostat_that_chatters_is_stopped_and_named():
    chatters = cooled(25, {"relay": hf.Thermostat("block", 58, 62, "block")}, capacity=0)
    with pytest.raises(hf.ConvergenceError, match=r"no headway.*thermostats\.relay"):
        hf.solve(chatters, hf.Transient(100))


@pytest.mark.parametrize(
    ("thermostat", "time", "message"),
    [
        (("block", 58, 62, "block"), None, "no steady state"),
        (("blok", 58, 62, "block"), hf.Transient(1), "Did you mean 'block'"),
        (("block", 58, 62, "air"), hf.Transient(1), "no 'air' to switch"),
        (("block", 60, 60, "block"), hf.Transient(1), "two different temperatures"),
    ],
)
def test_bad_thermostats(thermostat, time, message):
    with pytest.raises(hf.InputError, match=message):
        hf.solve(cooled(25, {"relay": hf.Thermostat(*thermostat)}), time)


def test_a_resumed_run_remembers_its_thermostat(tmp_path):
    case = hf.Case(
        {
            "format": 1,
            "kind": "conduction",
            "geometry": {"shape": "box", "size": [0.01, 0.01], "cells": [2, 1]},
            "materials": {"ideal": {"conductivity": 1e7, "density": 2700, "specific_heat": 900}},
            "regions": {"body": {"material": "ideal", "power": 25}},
            "boundaries": {"east": {"convection": {"h": 25, "ambient": 20}}},
            "probes": {"block": [0, 0]},
            "thermostats": {"relay": {"sensor": "block", "on": 50, "off": 70, "switches": ["body"]}},
            "time": {"end": 2000, "output": 100},
        }
    )

    def interrupt(share):
        if share > 0.42:  # while it is off, between its two temperatures
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        case.run(folder=tmp_path, progress=interrupt)
    result = case.run(folder=tmp_path, resume=True)
    course, switchings = cycling(result.history["time"], 50, 70)
    assert result.series("block") == pytest.approx(course, abs=0.01)
    assert result.outputs["thermostats"]["relay"]["switchings"] == len(switchings)
