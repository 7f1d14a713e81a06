import json
from pathlib import Path

import numpy as np
import pvlib
import pytest

import heatfield
from heatfield import HeatfieldWarning, InputError

ONE_COVER = {
    "tilt": 0,
    "covers.gaps": [0.025],
    "plate": {"length": 2, "width": 1, "thickness": 0.0005, "conductivity": 400, "emissivity": 0.1},
    "plate.transmittance_absorptance": 0.81,
    "plate.temperature": "326.2 K",
    "tubes": {"count": 10, "outer_diameter": 0.01, "inner_diameter": 0.008},
    "fluid": {"inlet": "313.2 K", "mass_flow": 0.04},
    "weather": {"irradiance": 1000, "ambient": "283.2 K", "wind": 2.5},
}
# The thesis's efficiencies: the base case, then four values each of the shipped sweep's keys.
TABLE = """0.6376  0.7639 0.6554 0.5372 0.4135  0.5664 0.6749 0.7840 0.8783  0.5608 0.6376 0.6760 0.6991
0.5976 0.6344 0.6418 0.6455  0.6474 0.6411 0.6362 0.6342  0.4586 0.5528 0.6470 0.7412  0.5744 0.6288 0.6431 0.6494
0.6833 0.6467 0.6108 0.5757"""
GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


def outputs(**values):
    return heatfield.load("collector", {key.replace("__", "."): value for key, value in values.items()}).run().outputs


def test_the_top_loss_of_one_cover_against_klein():
    """Klein's empirical equation (Duffie and Beckman), which is good to 0.3 W/(m² K)."""
    plate, air, wind = 326.2, 283.2, 8.6 * 2.5**0.6 / 2**0.4
    f = (1 + 0.089 * wind - 0.1166 * wind * 0.1) * 1.07866
    convected = 1 / (1 / (520 / plate * ((plate - air) / (1 + f)) ** (0.43 * (1 - 100 / plate))) + 1 / wind)
    radiated = 5.67e-8 * (plate + air) * (plate**2 + air**2) / (1 / (0.1 + 0.00591 * wind) + (1.0133 + f) / 0.88 - 1)
    found = heatfield.load("collector", ONE_COVER).run().outputs
    assert found["U_top"] == pytest.approx(convected + radiated, abs=0.3)
    # As docs/devices.md quotes them.
    assert convected + radiated == pytest.approx(3.45, abs=0.005)
    assert found["U_top"] == pytest.approx(3.38, abs=0.005)
    assert found["efficiency"] == pytest.approx(0.609, abs=0.0005)


def test_the_one_cover_example_given_its_loss_coefficient():
    """Its published U_top does not follow from its inputs (docs/devices.md), so U_L is imposed through the back."""
    case = heatfield.load("collector", ONE_COVER)
    back = {"conductivity": 4.005 - case.run().outputs["U_top"], "back": 1}
    found = case.with_values({"insulation": back}).run().outputs
    expected = {"F": 0.9867, "F_prime": 0.9465, "F_R": 0.9253, "useful_power": 1277, "efficiency": 0.6383}
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=0.001)


def test_the_mean_plate_temperature_is_the_default():
    result = heatfield.load("collector").run()
    assert result.outputs["efficiency"] == pytest.approx(0.632, abs=0.0005)
    assert result.energy_error < 1e-9


@pytest.mark.filterwarnings("ignore:The flow in the tubes")
def test_the_table_of_32_rows_and_its_regression():
    result = heatfield.sweep(heatfield.load("collector", {"plate.temperature": "inlet"}))
    expected = np.array(TABLE.split(), float)
    differences = np.delete(result.samples["efficiency"] - expected, 8)
    assert np.abs(differences).max() == pytest.approx(0.0026, abs=5e-5)
    assert result.samples["efficiency"][0] == pytest.approx(0.6366, abs=5e-5)
    assert result.samples["efficiency"][8] == pytest.approx(0.8700, abs=5e-5)  # the air layers are heated from above
    fit = result.outputs["regression"]["efficiency"]
    ranked = [key.split(".")[1] for key in fit["coefficients"]]
    assert ranked[:6] == ["ambient", "inlet", "transmittance_absorptance", "irradiance", "conductivity", "count"]
    assert fit["r_squared"] == pytest.approx(0.9861, abs=5e-5)  # the thesis has 0.9866


@pytest.mark.long
def test_the_weather_risk():
    """The thesis has 0.675, 8.6 % and 40.2 %. These are the figures that docs/devices.md sets beside them."""
    found = heatfield.uncertainty(heatfield.load("collector"), indices=False).outputs["statistics"]["efficiency"]
    assert found["mean"] == pytest.approx(0.676, abs=5e-4)
    assert [found[side][0]["probability"] for side in ("below", "above")] == pytest.approx([0.083, 0.395], abs=5e-4)


@pytest.mark.long
def test_the_weather_risk_by_the_short_cut():
    case = heatfield.load("collector", {"plate.temperature": "inlet"})
    found = heatfield.uncertainty(case, indices=False).outputs["statistics"]["efficiency"]
    assert found["below"][0]["probability"] == pytest.approx(0.077, abs=5e-4)
    assert found["above"][0]["probability"] == pytest.approx(0.443, abs=5e-4)


def test_no_sun_and_a_cold_inlet():
    night = outputs(weather__irradiance=0, weather__wind=0)
    assert night["efficiency"] is None
    assert night["useful_power"] < 0
    assert night["stagnation"] == pytest.approx(9.85)
    json.dumps(night, allow_nan=False)
    assert outputs(weather__irradiance=0, fluid__inlet=5)["useful_power"] > 0
    assert outputs(fluid__inlet="283 K", weather__irradiance=0)["useful_power"] == pytest.approx(0, abs=1e-9)


def test_at_its_stagnation_temperature_a_collector_gives_nothing():
    hottest = outputs(weather__irradiance=200)["stagnation"]
    assert outputs(weather__irradiance=200, fluid__inlet=hottest)["useful_power"] == pytest.approx(0, abs=1e-6)


def test_covers_cut_the_loss_and_turbulence_helps():
    losses = [outputs(covers__gaps=[0.02] * count)["U_top"] for count in range(5)]
    assert losses == sorted(losses, reverse=True)
    fast = outputs(fluid__mass_flow=0.5)
    assert fast["regime"] == "turbulent"
    assert fast["F_prime"] > outputs()["F_prime"]


def test_boiling_and_steep_tilts():
    with pytest.raises(InputError, match="would boil"):
        outputs(fluid__mass_flow=0.0005)
    with pytest.warns(HeatfieldWarning, match="75°"):
        outputs(tilt=90)


@pytest.mark.long
def test_a_flat_well_wrapped_collector_yields_the_files_own_sunshine():
    values = {"covers__gaps": [0.02] * 8, "covers__incidence_coefficient": 0, "insulation__conductivity": 0.01}
    found = outputs(tilt=0, weather__file=GREENSBORO, fluid__inlet=15, **values)["yield"]
    sunshine = 2 * pvlib.iotools.read_tmy3(GREENSBORO)[0]["ghi"].sum() / 1000
    assert found["incident_kwh"] == pytest.approx(sunshine, rel=0.01)
    assert found["useful_kwh"] == pytest.approx(0.84 * sunshine, rel=0.03)
    assert found["monthly"]["month"] == list(range(1, 13))


@pytest.mark.parametrize("name", ["amsterdam_first_week.epw", "tmy3_723170_first_week.csv"])
def test_a_week_is_not_taken_for_a_year(samples, name):
    with pytest.warns(HeatfieldWarning, match="168 hours, not a year"):
        found = outputs(weather__file=samples / "series" / name)["yield"]
    assert 0 < found["useful_kwh"] < 0.84 * found["incident_kwh"]


@pytest.mark.parametrize("form", ["csv", "json"])
def test_pvgis_files(tmp_path, form):
    """Steady diffuse light of 500 W/m² on a flat collector, so that the year is 8760 equal hours."""
    stamps = [
        str(hour).replace("-", "").replace("T", ":") + "00" for hour in np.datetime64("2019-01-01T00") + np.arange(8760)
    ]
    row = {"T2m": 20, "RH": 50, "G(h)": 500, "Gb(n)": 0, "Gd(h)": 500, "IR(h)": 300, "WS10m": 2, "WD10m": 0, "SP": 1e5}
    if form == "json":
        site = {"location": {"latitude": 45, "longitude": 8, "elevation": 0}}
        hours = {"months_selected": [], "tmy_hourly": [{"time(UTC)": stamp} | row for stamp in stamps]}
        text = json.dumps({"inputs": site, "outputs": hours, "meta": {"inputs": {}, "outputs": {}}})
    else:
        head = ["Latitude (decimal degrees): 45", "Longitude (decimal degrees): 8", "Elevation (m): 0", "month,year"]
        head += [f"{month},2019" for month in range(1, 13)] + [",".join(["time(UTC)", *row])]
        text = "\r\n".join(head + [",".join([stamp, *map(str, row.values())]) for stamp in stamps])
    (tmp_path / f"tmy.{form}").write_text(text)
    found = outputs(tilt=0, weather={"file": tmp_path / f"tmy.{form}", "irradiance": 450, "ambient": 20, "wind": 2})
    assert found["yield"]["useful_kwh"] == pytest.approx(8.76 * found["useful_power"])


def test_a_file_that_is_no_weather_file():
    with pytest.raises(InputError, match="EPW, TMY3 or PVGIS"):
        outputs(weather__file=__file__)
