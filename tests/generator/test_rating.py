import json
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import gamma

import heatfield
from heatfield import InputError
from heatfield.generator.rating import rule_of_thumb
from heatfield.generator.wind import correlated_noise, hidden_turbulence, ten_minute_means
from tests.machines import LARGE

COARSE = {"mesh.size": 0.02, "mesh.order": 1}
pytestmark = pytest.mark.filterwarnings("ignore:The winding reaches")


@pytest.fixture(scope="module")
def rated(tmp_path_factory):
    """As a builder reaches it: two commands, in a fresh process and an empty folder."""
    folder = tmp_path_factory.mktemp("rating")
    changes = [f"--set={key}={value}" for key, value in (COARSE | {"turbine.furling": 12, "site.mean_wind": 7}).items()]
    for arguments in (["new", "openafpm-2.4m", "mine.toml"], ["rate", "mine.toml", *changes]):
        done = subprocess.run(
            [sys.executable, "-m", "heatfield", *arguments], cwd=folder, capture_output=True, text=True
        )
        assert (done.returncode, "Warning" in done.stderr) == (0, False), done.stderr
    assert "NOT SAFE" in done.stdout and "NOT SAFE" in (folder / "results/mine-rating/report.html").read_text()
    assert (folder / "results/mine-rating/hot-spot.png").is_file()
    outputs = json.loads((folder / "results/mine-rating/summary.json").read_text())["outputs"]
    return heatfield.load(folder / "results/mine-rating/case.toml"), outputs, folder / "results/mine-rating"


@pytest.mark.long
def test_the_verdict_is_that_of_a_run_in_the_worst_wind(rated):
    case, found, _ = rated
    run = case.with_values({"operation.wind": 12}).run().outputs
    assert (found["verdict"], found["limited_by"], found["wind"]) == ("unsafe", "resin", 12)
    assert found["hot_spot"] == pytest.approx(run["hot_spot"], abs=0.2)
    assert found["hot_spot_interval"] == pytest.approx(run["hot_spot_interval"], abs=0.5)


@pytest.mark.long
@pytest.mark.parametrize(("which", "figure"), [("likely", "hot_spot"), ("safe", "hot_spot_high")])
def test_furling_at_the_rated_wind_just_meets_the_limit(rated, which, figure):
    case, found, _ = rated
    rating = found["continuous"][which]
    run = case.with_values({"operation.wind": rating["wind"]}).run().outputs
    assert run[figure] == pytest.approx(107, abs=0.3)
    assert run["battery_current"] == pytest.approx(rating["battery_current"], rel=2e-3)


def test_the_year_against_the_weibull_law_and_the_steady_curves(rated):
    """With the stator's lag left out, the year is an integral over the mean winds and their gusts."""
    _, found, folder = rated
    curves = heatfield.open_result(folder).samples
    means = np.arange(0.005, 30, 0.01)
    scale = 7 / gamma(1.5)
    hours = 8766 * 2 * means / scale**2 * np.exp(-((means / scale) ** 2)) * 0.01
    gusts, weights = np.polynomial.hermite_e.hermegauss(40)

    def gusty(column):
        return np.interp(np.outer(means, 1 + 0.18 * gusts), curves["wind"], curves[column]) @ weights / weights.sum()

    assert found["year"]["energy_kwh"] == pytest.approx(hours @ gusty("battery_power") / 1e3, rel=0.02)
    assert found["year"]["hours_above"]["resin"]["likely"] == pytest.approx(hours @ (gusty("hot_spot") > 107), rel=0.1)
    assert found["year"]["hours_above"]["resin"]["safe"] > found["year"]["hours_above"]["resin"]["likely"]


@pytest.mark.long
def test_each_change_has_the_verdict_of_a_run_and_the_advice_reaches_safety(rated):
    case, found, _ = rated
    changes = found["changes"]
    assert changes.keys() == {"thicker_wire", "cooler_resin", "earlier_furling", "combined"}
    for name, change in changes.items():
        changed = case.with_values(change["set"])
        run = changed.with_values({"operation.wind": changed.number("turbine.furling")}).run().outputs
        assert change["hot_spot"] == pytest.approx(run["hot_spot"], abs=0.2) and run["hot_spot"] < found["hot_spot"]
        assert change["verdict"] == run["verdict"] == ("safe" if name in ("earlier_furling", "combined") else "unsafe")
    assert 0 <= found["continuous"]["safe"]["wind"] - changes["earlier_furling"]["set"]["turbine.furling"] < 0.2
    assert found["best_change"] == "combined"
    assert changes["combined"]["energy_kwh"] > changes["earlier_furling"]["energy_kwh"]


@pytest.mark.long
def test_the_brake_overheats_where_the_rating_says(rated):
    case, found, _ = rated
    brake = found["brake"]
    values = {"load.brake": True, "operation.wind": brake["overheats_above"]["likely"]}
    assert case.with_values(values).run().outputs["hot_spot"] == pytest.approx(107, abs=2)
    assert brake["overheats_above"]["safe"] < brake["overheats_above"]["likely"] < brake["holds_up_to"]["likely"]
    safely = case.with_values(values | {"operation.wind": brake["overheats_above"]["safe"]}).run().outputs
    assert safely["hot_spot_interval"][1] == pytest.approx(107, abs=1)
    assert brake["stops_up_to"] <= brake["holds_up_to"]["likely"]


@pytest.mark.slow
def test_a_record_gives_its_own_year(rated, tmp_path):
    """Half of the time at a steady 12 m/s, and half in a calm."""
    case, found, _ = rated
    rows = "".join(f"{hour},{12 * (hour // 120 % 2)}\n" for hour in range(2401))
    (tmp_path / "mast.csv").write_text("Time (h),Wind\n" + rows)
    record = {"file": tmp_path / "mast.csv", "column": "Wind", "interpolation": "step"}
    year = heatfield.rate(case.with_values({"site": {"mean_wind": record, "turbulence": 0}})).outputs["year"]
    assert year["energy_kwh"] == pytest.approx(found["battery_power"] * 8.766 / 2, rel=0.01)
    assert year["hours_above"]["resin"]["likely"] == pytest.approx(8766 / 2, rel=0.01)


def test_what_a_rating_lacks_is_named():
    with pytest.raises(InputError, match=r"Add a table \[turbine\] .* and a table \[load\]"):
        heatfield.rate(heatfield.load("generator-600w"))


def test_the_rule_of_thumb_gives_108_degrees_for_the_large_machine():
    loss = 3 * 40.84**2 * 0.156 * (234.5 + 125) / 254.5  # at the 125 °C that were measured
    assert rule_of_thumb.temperature(rule_of_thumb.heat_flux(LARGE.coils, loss)) == pytest.approx(108, abs=1)


def test_the_wind_has_its_mean_and_its_gusts():
    winds = ten_minute_means(5.5, 2.0, 52_596)
    assert (winds.mean(), np.mean(winds**3)) == pytest.approx((5.5, 6 / math.pi * 5.5**3), rel=1e-3)
    gusts = correlated_noise(np.random.default_rng(0), 600_000, 15.0)
    within = [np.sqrt(gusts.reshape(-1, seconds).var(axis=1).mean()) for seconds in (60, 600)]
    assert hidden_turbulence(1.0, 60) == pytest.approx(within[0] / within[1], rel=0.02)


@pytest.mark.slow
def test_a_verdict_that_rests_on_stall_is_not_safe():
    case = heatfield.load("openafpm-2.4m", {"site": None, "load.battery": 12, "mesh.order": 1, "mesh.size": 0.012})
    found = heatfield.rate(case).outputs
    assert found["verdict"] == "marginal" and found["margin"]["safe"] > 0 and found["hot_spot_without_stall"] > 155
    with pytest.warns(heatfield.HeatfieldWarning, match="holds the blades in stall"):
        case.run()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"coils.material": "aluminium-6061"}, "resistivity of aluminium-6061 is not known"),
        ({"magnets.material": "ferrite"}, "their grade gives 1.3 T"),
        ({"rotor.material": "aluminium"}, "for steel discs"),
        ({"rotor.thickness": "2 mm"}, "saturate"),
        ({"operation.speed": 300}, r"overrides the table \[turbine\]"),
    ],
)
def test_what_the_electrics_leave_out_warns(values, words):
    with pytest.warns(heatfield.HeatfieldWarning, match=words):
        heatfield.load("openafpm-2.4m", values | {"model": "network"}).run()
