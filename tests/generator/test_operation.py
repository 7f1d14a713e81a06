import numpy as np
import pytest
from scipy.signal import lfilter

import heatfield
from heatfield import HeatfieldWarning
from heatfield.generator.ageing import life_used, seconds_above
from heatfield.generator.keys.operation import CurveSection
from heatfield.inputs.functions import as_function

CURVE = {"wind": [3, 7, 11], "current": [0, 5, 11], "speed": [230, 310, 400], "furling": 11, "furled_current": 7}


@pytest.fixture(scope="module")
def gusty(tmp_path_factory):
    """Four hours of gusts with a dead calm in them, from a logger's file."""
    wind = np.clip(8 + lfilter([2.5], [1, -0.7], np.random.default_rng(3).normal(size=25)), 0, None)
    wind[12:16] = 0
    path = tmp_path_factory.mktemp("log") / "mast.csv"
    path.write_text("Time,Wind\n" + "".join(f"2026-06-01 {i // 6:02}:{i % 6}0,{v:.2f}\n" for i, v in enumerate(wind)))
    operation = {"wind": {"file": path, "column": "Wind"}, "ambient": "20 + t/2000", "curve": CURVE}
    return heatfield.load(
        "generator-600w", {"operation": operation, "time": {"end": "4 h", "output": 600}, "mesh.size": 0.012}
    )


@pytest.mark.long
def test_the_reduced_model_follows_the_full_one_and_knows_its_error(gusty):
    full = gusty.run()
    reduced = gusty.with_values({"model": "reduced"}).run()
    error = max(np.abs(reduced.fields.values(i) - full.fields.values(i)).max() for i in range(25))
    assert error < 0.1
    assert error / 2 < reduced.outputs["reduced_error"] < 0.5
    assert reduced.energy_error < 1e-3  # the steps' own error in the loss, which is integrated apart from them
    assert reduced.history.keys() == {name for name in full.history if not name.startswith("network.")}
    for column in ("sensor", "winding.power", "air_flow.heat_flow", "stator_radiation_to_rotor.heat_flow"):
        assert reduced.history[column] == pytest.approx(full.history[column], abs=0.005 * np.ptp(full.history[column]))
    assert sum(row["hours"] for row in reduced.outputs["wind_bins"]) == pytest.approx(4)
    assert reduced.outputs["insulation_life_used"] == pytest.approx(full.outputs["insulation_life_used"], rel=0.02)


@pytest.mark.long
def test_a_long_reduced_run_saves_few_frames_and_opens_with_all(gusty, tmp_path):
    result = gusty.with_values({"model": "reduced", "time.output": 60, "mesh.order": 1}).run()
    opened = heatfield.open_result(result.save(tmp_path, pictures=False))
    assert (len(list(tmp_path.glob("fields/*.vtu"))), len(opened.fields.times)) == (61, 241)
    for index in (1, 77, 239):  # none of these is among the saved ones
        grid = opened.fields.mesh(index)
        original = result.fields.mesh(index)
        assert grid["temperature"] == pytest.approx(original["temperature"], abs=1e-9)
        assert np.abs(grid["heat_flux"] - original["heat_flux"]).max() < 1e-4 * np.abs(original["heat_flux"]).max()
        assert grid["temperature"].max() == pytest.approx(result.history["winding.max"][index], abs=0.01)


def test_the_network_alone_runs_from_the_same_case(heat_run):
    result = heatfield.load("generator-600w", {"model": "network"}).run()
    assert result.outputs["network"] == pytest.approx(heat_run.outputs["network"])
    assert result.fields is None


@pytest.mark.long
@pytest.mark.parametrize("model", ["full", "network"])
def test_wind_cools(model):
    calm = heatfield.load("generator-600w", {"model": model, "time": None, "mesh.order": 1})
    assert calm.with_values({"operation.wind": 8}).run().outputs["hot_spot"] < calm.run().outputs["hot_spot"] - 0.5


@pytest.mark.long
def test_time_above_the_limit_and_hot_magnets():
    values = {
        "model": "network",
        "operation.current": 20,
        "coils.insulation": "A",
        "magnets.grade": 25,
        "time.output": 10,
    }
    with pytest.warns(HeatfieldWarning) as caught:
        result = heatfield.load("generator-600w", values).run()
    assert [("insulation" in str(w.message), "magnets" in str(w.message)) for w in caught] == [
        (True, False),
        (False, True),
    ]
    assert result.outputs["time_above_limit"] == pytest.approx(10 * (result.series("stator") > 105).sum(), abs=10)


def test_the_curve_cuts_in_and_furls():
    curve = CurveSection(**CURVE, cut_in=4)
    assert curve.current_in(as_function("t"))(t=np.array([3.9, 5, 11, 12.1, 20])) == pytest.approx([0, 2.5, 11, 9, 7])
    assert curve.speed_at(np.array([0, 1.5, 20])) == pytest.approx([0, 115, 400])


def test_life_halves_every_ten_kelvin():
    hour = np.array([0, 3600.0])
    assert life_used(hour, np.array([165.0, 165]), 155).sum() == pytest.approx(2 / 20_000)
    assert life_used(hour, np.array([155.0, 165]), 155).sum() == pytest.approx(1 / np.log(2) / 20_000)
    assert seconds_above(hour, np.array([150.0, 170]), 155) == pytest.approx(2700)
