import json
from pathlib import Path

import numpy as np
import pytest

import heatfield
from heatfield import Case, HeatfieldWarning, Measurement, Parameter, calibrate

BLOCK = {
    "format": 1,
    "kind": "network",
    "nodes": {"block": {"capacity": 300, "power": 10}, "room": {"temperature": 20}},
    "links": {"film": {"between": ["block", "room"], "h": 5, "area": 0.1}},
    "time": {"end": 1000},
}
TIMES = np.linspace(100, 2000, 20)
FREE = {"nodes.block.capacity": Parameter((50, 2000)), "links.film.h": Parameter((1, 50))}


def warming(seed, noise=0.1):
    """The closed form for 500 J/K and h = 8, as a noisy thermometer would log it."""
    return 20 + 12.5 * (1 - np.exp(-TIMES * 0.8 / 500)) + np.random.default_rng(seed).normal(0, noise, len(TIMES))


@pytest.mark.long
def test_known_constants_are_recovered_inside_their_intervals():
    inside = []
    for seed in range(8):
        found = calibrate(FREE, [Measurement(Case(BLOCK), "block", warming(seed), TIMES)], workers=1).outputs[
            "parameters"
        ]
        for name, truth in zip(FREE, (500, 8), strict=True):
            low, high = found[name]["interval"]
            inside.append(low < truth < high)
            assert high - low < 0.1 * truth
    assert sum(inside) >= 14  # of 16 intervals at 95 %


def test_a_product_cannot_be_split_and_the_verdict_says_so():
    free = {
        "links.film.h": Parameter((1, 50)),
        "links.film.area": Parameter((0.01, 1)),
        "nodes.block.capacity": Parameter(),
    }
    with pytest.warns(HeatfieldWarning, match="links.film.* not fixed by the data"):
        found = calibrate(free, [Measurement(Case(BLOCK), "block", warming(0), TIMES)], workers=1).outputs["parameters"]
    assert [figures["verdict"] for figures in found.values()] == ["not fixed by the data"] * 2 + ["fixed"]


def test_a_prior_and_a_reading_are_weighed_as_bayes_says():
    steady = Case(BLOCK).with_values({"time": None})
    found = calibrate({"nodes.block.power": Parameter(prior=(10, 1))}, [Measurement(steady, "block", 42, deviation=2)])
    assert found.outputs["parameters"]["nodes.block.power"]["value"] == pytest.approx(10.5)
    assert found.outputs["parameters"]["nodes.block.power"]["standard_error"] == pytest.approx(0.5**0.5)


def test_the_command_fits_end_values_of_any_kind_of_case(command):
    arguments = (
        "--fit",
        "materials.alloy.conductivity=10:1000",
        "--measured",
        f"middle={20 + 80 * np.cosh(1) / np.cosh(2)}",
    )
    assert (
        command("calibrate", "fin-rectangular", *arguments, "--deviation", 0.01, "-o", "out", "--no-pictures")[0] == 0
    )
    assert heatfield.load("out/fitted.toml").number("materials.alloy.conductivity") == pytest.approx(50, rel=2e-3)


@pytest.mark.long
def test_a_measured_heater(command, samples):
    for name in ("heater.toml", "heater-calibration.toml"):
        text = (Path(__file__).parents[2] / "examples" / name).read_text(encoding="utf-8")
        Path(name).write_text(
            text.replace('"tclab_heater_steps.txt"', json.dumps(str(samples / "series" / "tclab_heater_steps.txt")))
        )
    code, printed = command("calibrate", "heater-calibration.toml", "-o", "out", "--no-pictures")
    assert code == 0, printed
    misses = json.loads(Path("out/summary.json").read_text())["outputs"]["rms_miss"]
    assert np.all(np.divide(misses, [35, 22]) < 0.05)  # of each sensor's rise, the yardstick of the heat runs
