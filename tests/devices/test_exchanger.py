from pathlib import Path

import ht
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st

import heatfield
from heatfield import HeatfieldWarning, InputError
from heatfield.devices.exchanger.model import (
    DoublePipe,
    Stream,
    effectiveness,
    log_mean_difference,
    profiles,
    rate,
    size,
)
from heatfield.physics import fluids

pytestmark = pytest.mark.filterwarnings("ignore:The flow in the .* is within 5 %")
READINGS = Path(__file__).parents[2] / "examples" / "exchanger-readings.csv"
# U, duty and both outlets, from a calculation independent of this code.
RUNS = {
    "w1": [(543, 326.9, 45.93, 17.34), (543, 327.8, 45.92, 17.35), (495, 281.8, 46.49, 21.07)],
    "w2": [(1197, 697.6, 41.33, 20.01), (1197, 708.1, 41.20, 20.08), (1043, 542.6, 43.25, 26.70)],
}


@pytest.mark.parametrize("tube", RUNS)
def test_the_six_runs(tube):
    for run, (u, duty, hot, cold) in zip(
        heatfield.load(f"exchanger-{tube}").run().outputs["runs"], RUNS[tube], strict=True
    ):
        found = run["U"], run["duty"], 50 - run["hot_outlet"], run["cold_outlet"] - 15
        assert found == pytest.approx((u, duty, 50 - hot, cold - 15), rel=0.01)


@given(st.floats(0.001, 0.2), st.floats(0.001, 0.2), st.floats(0.1, 8), st.booleans())
def test_both_methods_agree_with_each_other_and_with_ht(hot_flow, cold_flow, length, counter):
    pipe, hot, cold = DoublePipe(length, 0.006, 0.008, 0.01, 1, counter), Stream(80, hot_flow), Stream(10, cold_flow)
    found = rate(pipe, hot, cold)
    ends = 80, found.hot.outlet, 10, found.cold.outlet
    assert found.conductance * log_mean_difference(*ends, counter) == pytest.approx(found.duty, rel=1e-8)
    assert log_mean_difference(*ends, counter) == pytest.approx(ht.LMTD(*ends, counter), rel=1e-9)
    ratio = found.least_rate / max(found.hot.capacity_rate, found.cold.capacity_rate)
    theirs = ht.effectiveness_from_NTU(found.transfer_units, ratio, "counterflow" if counter else "parallel")
    assert found.effectiveness == pytest.approx(theirs, rel=1e-10)
    assert size(DoublePipe(1, 0.006, 0.008, 0.01, 1, counter), hot, cold, found.duty).pipe.length == pytest.approx(
        length
    )
    along = profiles(found, hot, np.array([0.0, 1.0]))
    assert np.ravel(along) == pytest.approx([80, ends[1], *((ends[3], 10) if counter else (10, ends[3]))])


def test_equal_capacity_rates():
    assert effectiveness(3.0, 1.0, True) == pytest.approx(0.75)
    assert log_mean_difference(60, 40, 20, 40, True) == 20


def test_flow_on_the_jump_converges_and_says_so():
    pipe, flows = DoublePipe(0.96, 0.006, 0.008, 0.01, 18), np.linspace(0.8, 1.3, 100)
    with pytest.warns(HeatfieldWarning, match="on the jump") as caught:
        found = rate(pipe, Stream(50, 0.0065 * flows), Stream(15, 0.034 * flows[:, None]))
    assert len(caught) == 2
    assert np.any(np.abs(found.hot.reynolds - 2300) < 5)  # where neither regime alone has a solution
    mean = log_mean_difference(50, found.hot.outlet, 15, found.cold.outlet, True)
    assert np.allclose(found.conductance * mean, found.duty, rtol=1e-7)


def test_a_duty_that_no_length_reaches():
    with pytest.raises(InputError, match=r"about 1.78e\+03 W"):  # 35 K over 1/80.3 + 1/139.4 K/W
        heatfield.load("exchanger-w2", {"duty": 2000}).run()


def test_readings_and_a_temperature_cross(tmp_path):
    (tmp_path / "lab.csv").write_text(READINGS.read_text() + "parallel,70,40,50,30,15,45\n")
    with pytest.warns(HeatfieldWarning) as caught:
        result = heatfield.load("exchanger-w2", {"readings.file": tmp_path / "lab.csv"}).run()
    assert any("Reading(s) 4 give no U" in str(each.message) for each in caught)
    first, *_, crossed = result.outputs["readings"]
    taken, mean = 120 / 3600 * 0.9991 * 4186 * 4.9, (35 - 21.3) / np.log(35 / 21.3)
    assert first["measured_U"] == pytest.approx(taken / (np.pi * 0.96 * 0.007 * mean), rel=1e-3)
    assert first["predicted_U"] == pytest.approx(1197, rel=0.01)
    assert crossed["measured_U"] is None
    assert "nan" not in (result.save(tmp_path / "out", pictures=False) / "readings.csv").read_text()


@pytest.mark.parametrize(("fluid", "low", "high"), [("air", -70, 700), ("water", 0.01, 99.9)])
def test_property_tables_against_coolprop(fluid, low, high):
    temperatures = np.linspace(low, high, 301)
    ours = getattr(fluids, fluid)(temperatures)
    columns = {"D": ours.density, "C": ours.specific_heat, "L": ours.conductivity, "Prandtl": ours.prandtl}
    for key, values in (columns | {"V": ours.kinematic_viscosity * ours.density}).items():
        assert values == pytest.approx(PropsSI(key, "T", temperatures + 273.15, "P", 101325, fluid), rel=0.002)


def test_boiling_water_is_refused():
    with pytest.raises(InputError, match="would boil at 120"):
        heatfield.load("exchanger-w1", {"hot.inlet": 120}).run()
