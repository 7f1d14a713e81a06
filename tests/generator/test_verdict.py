"""Ordinary inputs that must not come out too cool, or be called safe."""

import json
import math
import subprocess
import sys
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.constants import mu_0

import heatfield
from heatfield import HeatfieldWarning
from heatfield.generator.assembly import build_alternator, build_generator, build_limits
from heatfield.generator.keys.system import SiteSection
from heatfield.generator.magnets import FERRITE, NEODYMIUM, MagnetLimits, WorkingPoint
from heatfield.generator.rating.year import Weather
from heatfield.physics import fluids

COARSE = {"mesh.size": 0.02, "mesh.order": 1}
BENCH = {"turbine": None, "load": None, "site": None, "operation": {"current": 12, "speed": 300, "ambient": 30}}
pytestmark = pytest.mark.filterwarnings("ignore:The winding reaches", "ignore:No machine with")


def turbine(values=None):
    return heatfield.load("openafpm-2.4m", COARSE | (values or {}))


def bench(values=None):
    return turbine(BENCH).with_values(values or {})


def test_air_at_an_altitude_against_coolprop():
    pressure = fluids.standard_pressure(3500)
    assert pressure * 101325 == pytest.approx(65764, rel=1e-4)  # the standard atmosphere's table
    density, viscosity = (PropsSI(name, "T", 303.15, "P", 65764, "Air") for name in ("D", "V"))
    air = fluids.air(30.0, pressure)
    assert (air.density, air.kinematic_viscosity) == pytest.approx((density, viscosity / density), rel=2e-3)


@pytest.mark.long
def test_altitude_acts_on_the_blades_the_tail_and_the_cooling():
    density = 1.225 * 65764 / 101325
    case = turbine({"site.altitude": "3500 m", "turbine.furling": 8})
    for wind, felt in ((7, 7), (15, 8 * math.sqrt(1.225 / density))):
        shaft = case.with_values({"operation.wind": wind}).run().outputs["power"]["shaft"]
        assert shaft == pytest.approx(0.3 * density / 2 * math.pi * 1.2**2 * felt**3, rel=1e-3)
    films = [
        build_generator(bench({"site.altitude": altitude}).spec).cooling.disc_film(T=60.0) for altitude in (0, 3500)
    ]
    assert films[1] / films[0] == pytest.approx(math.sqrt(density / 1.225), rel=1e-3)  # h grows as Gr^¼


@pytest.mark.long
def test_the_reduced_model_is_trained_in_the_cases_own_air():
    case = bench({"time": {"end": 1200, "output": 1200}, "model": "reduced"})
    case.run()
    high = case.with_values({"site.altitude": 4000})
    full = high.with_values({"model": "full"}).run()
    assert high.run().outputs["hot_spot"] == pytest.approx(full.outputs["hot_spot"], abs=0.1)


@pytest.mark.long
def test_a_fill_alone_has_the_eddy_loss_of_its_wire():
    fast = bench({"operation.speed": 1500})
    by_fill = fast.with_values({"coils.wire_diameter": None, "coils.fill_factor": fast.spec.coils.fill})
    with pytest.warns(HeatfieldWarning, match=r"eddy loss.* 2 × 1.40 mm wire"):
        assert by_fill.run().outputs["hot_spot"] == pytest.approx(fast.run().outputs["hot_spot"])


@pytest.mark.long
def test_aluminium_wire_has_its_own_resistance():
    """IEC 60889: 28.264 nΩ m at 20 °C, and 0.403 % more for each kelvin."""
    case = bench({"coils.material": "aluminum"})
    result = case.run()
    length = 3 * 43 * case.spec.machine().coils.turn_length
    cold = 28.264e-9 * length / (2 * math.pi * 0.7e-3**2)
    expected = cold * (1 + 0.00403 * (result.regions["winding"]["mean"] - 20))
    assert result.outputs["resistance"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.long
def test_an_unknown_metal_gets_a_little_too_much_resistance():
    with pytest.warns(HeatfieldWarning, match="State coils.resistivity"):
        bench({"coils.material": "aluminium-6061"}).run()
    handbook = 1.7241e-8 / 0.43  # 6061-T6 conducts 43 % as well as annealed copper
    assert 1 < bench({"coils.material": "aluminium-6061"}).spec.conductor.resistivity / handbook < 1.1


@pytest.mark.long
@pytest.mark.parametrize(
    ("values", "name"),
    [
        ({}, "resin"),
        ({"stator.softening": None}, "resin"),
        ({"coils.insulation": 90}, "wire"),
        ({"magnets.grade": 38}, "magnets"),
    ],
)
def test_limit_stops_at_the_first_limit(values, name):
    case = bench(values)
    found = heatfield.find_limit(case, "operation.current").outputs
    assert found["limit"]["limited_by"] == name
    level = {"resin": 107, "wire": 90, "magnets": 38}[name]
    assert found["peak_magnets" if name == "magnets" else "hot_spot"] == pytest.approx(level, abs=0.01)
    safe = found["limit"]["safe_value"]
    verdicts = [case.with_values({"operation.current": share * safe}).run().outputs["verdict"] for share in (1, 1.01)]
    assert verdicts == ["safe", "marginal"]


@pytest.mark.long
def test_a_fill_that_cannot_be_wound_is_questioned():
    case = bench({"coils.wire_diameter": "1.8 mm"})
    with pytest.warns(HeatfieldWarning, match="fills 86%"):
        result = case.run()
    assert result.outputs["verdict"] == "marginal" and result.outputs["margin"]["safe"] > 0
    assert case.with_values({"coils.wound": True}).run().outputs["verdict"] == "safe"
    assert ("Fill", pytest.approx(86, abs=0.1)) in [row[:2] for row in result.tables[0].rows]


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The laws for the gap's film disagree")
def test_with_a_fan_the_interval_covers_either_law():
    fan = bench({"cooling.air_flow": 0.03})
    with pytest.warns(HeatfieldWarning, match="laws for the gap's film disagree"):
        flow = fan.run().outputs
    by_gap = fan.with_values({"cooling.gap_law": "by-gap"}).run().outputs
    assert by_gap["hot_spot"] - 30 > 2 * (flow["hot_spot"] - 30)
    for low, high in (flow["hot_spot_interval"], by_gap["hot_spot_interval"]):
        assert low < flow["hot_spot"] and high - 30 > 1.15 * (by_gap["hot_spot"] - 30)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The laws for the gap's film disagree")
def test_a_heat_run_with_the_fan_settles_the_doubt_and_one_without_does_not():
    def fitted(case):
        timed = case.with_values({"time": {"end": 3600, "output": 3600, "tolerance": 0.1}})
        reading = timed.run().regions["winding"]["mean"]
        calibration = heatfield.calibrate({}, [heatfield.Measurement(timed, "regions.winding.mean", reading)])
        return case.with_values({"calibration": tomllib.loads(calibration.files["fitted.toml"])["calibration"]})

    fan = {"cooling.air_flow": 0.03, "cooling.gap_law": "by-gap"}
    with_fan = fitted(bench(fan))
    added_later = fitted(bench()).with_values(fan)
    narrow, wide = (np.ptp(case.run().outputs["hot_spot_interval"]) for case in (with_fan, added_later))
    assert wide > 2 * narrow
    with pytest.warns(HeatfieldWarning, match="had a fan"):
        removed = bench({"calibration": with_fan.data["calibration"]}).run().outputs
    assert removed["verdict"] == "marginal"
    assert np.ptp(removed["hot_spot_interval"]) > np.ptp(bench().run().outputs["hot_spot_interval"])


@pytest.mark.long
def test_the_hot_spot_follows_the_gap_gently():
    case = bench({"rotor.cast": False, "rotor.resin_margin": None, "rotor.radius": "175 mm"})
    rises = [case.with_values({"rotor.gap": f"{mm} mm"}).run().outputs["hot_spot"] - 30 for mm in (1, 2, 3, 4, 6, 10)]
    assert max(rises) < 1.1 * min(rises)


@pytest.mark.long
@pytest.mark.parametrize("cast", [False, True])
def test_the_network_at_a_standstill_is_near_the_windings_mean(cast):
    values = {"operation.speed": 0, "operation.current": 9, "rotor.cast": cast, "rotor.resin_margin": None}
    result = bench(values).run()
    assert result.outputs["network"]["stator"] - 30 == pytest.approx(result.regions["winding"]["mean"] - 30, rel=0.1)


@pytest.mark.parametrize(
    ("material", "remanence", "knees"),
    [
        (NEODYMIUM[""], 1.285, {60: 0.37, 80: 0.48, 100: 0.59}),
        (NEODYMIUM["M"], 1.315, {60: 0.29, 80: 0.43, 100: 0.58}),
        (NEODYMIUM["H"], 1.3, {80: 0.18, 100: 0.35}),
        (FERRITE, 0.385, {-40: 0.21, 0: 0.14}),
    ],
)
def test_a_magnet_reaches_its_knee_where_its_load_line_does(material, remanence, knees):
    """The knees, in T, are from makers' coercivities. A load line through one has B = Pc·μ₀H."""

    def reached(temperature, knee):
        field = (remanence * (1 + material.remanence_change * (temperature - 20)) - knee) / 1.05
        point = WorkingPoint(1 / (1 + knee / field), 0.0)
        limits = MagnetLimits(material=material, remanence=remanence, turns=1, core=point, face=point)
        return limits.knee_temperature(0.0, safely=False)

    for temperature, knee in knees.items():
        ends = [reached(temperature, knee + last_digit) for last_digit in (-0.01, 0.01)]
        assert min(ends) < temperature < max(ends)


def test_the_armatures_field_lowers_the_limit_as_a_loss_of_coercivity_would():
    point = WorkingPoint(0.5, 30.0)
    limits = MagnetLimits(material=NEODYMIUM[""], remanence=1.28, turns=50, core=point, face=point)
    temperature = limits.knee_temperature(80.0, safely=False)
    opposing = (0.5 * 1.28 * (1 - 0.0012 * (temperature - 20)) / mu_0 + 30 * 50 * 80) / 1.025
    assert opposing == pytest.approx(0.9 * 955e3 * (1 - 0.0062 * (temperature - 20)))


@pytest.mark.long
def test_thin_strong_magnets_on_one_disc_weaken_far_below_their_makers_limit():
    values = {"rotor.topology": "single", "magnets.grade": "N52", "operation.ambient": 45, "operation.sun": 1000}
    with pytest.warns(HeatfieldWarning, match="weaken for good above 5. °C"):
        found = bench(values | {"operation.current": 5}).run().outputs
    assert (found["verdict"], found["limited_by"]) == ("unsafe", "magnets")


@pytest.mark.long
def test_ferrite_weakens_in_a_cold_short_circuit():
    values = {"magnets.material": "ferrite", "magnets.grade": "ferrite", "load.battery": 12, "turbine.diameter": 1.6}
    case = turbine(values | {"operation.wind": 9, "operation.ambient": 20})
    assert build_limits(case.spec).magnets.knee_temperature(0.0, safely=False) < -40
    assert case.run().outputs["verdict"] == "safe"
    found = case.with_values({"operation.ambient": -40}).run().outputs
    assert (found["verdict"], found["limited_by"]) == ("unsafe", "shorted_magnets")


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The magnets are colder")
@pytest.mark.parametrize("model", ["full", "reduced"])
def test_a_cold_night_between_two_outputs_counts(model):
    values = {"magnets.material": "ferrite", "magnets.grade": "ferrite", "load.battery": 12, "turbine.diameter": 1.6}
    case = turbine(values | {"operation.wind": 9, "operation.ambient": -40})
    night = {"points": [[0, 20], [3600, -40], [40000, 20]], "interpolation": "step"}
    found = case.with_values({"operation.ambient": night, "model": model, "time": {"end": 86400, "output": 86400}})
    watched = found.with_values({"time.output": 7200})
    margins = [each.run().outputs["margins"]["shorted_magnets"]["likely"] for each in (found, watched)]
    assert margins[0] == pytest.approx(margins[1], abs=1) and margins[0] < 0


def test_a_resin_holds_no_higher_than_its_material_does():
    assert build_limits(turbine({"stator.resin": "pvc", "stator.softening": 107}).spec).resin == 80


def test_the_worst_knee_is_never_the_better_one():
    for values in ({"magnets.grade": "N52", "magnets.thickness": "4 mm"}, {"magnets.grade": "ferrite"}):
        magnets = build_limits(turbine(values).spec).magnets
        currents = np.linspace(0, 300, 31)
        assert np.all(magnets.margin(20, 20, currents, safely=True) <= magnets.margin(20, 20, currents, safely=False))


def test_a_coercivity_may_be_in_oersted():
    assert turbine({"magnets.coercivity": "12 kOe"}).spec.magnets.coercivity == pytest.approx(955e3, rel=1e-3)


@pytest.mark.filterwarnings("ignore:operation.current overrides", "ignore:The magnets")
def test_a_current_that_the_load_cannot_pass_still_heats_the_winding():
    values = {"coils.turns": 120, "coils.strands": 1, "coils.wire_diameter": "1.2 mm", "magnets.grade": "ferrite"}
    operation = {"current": 25, "speed": 400, "ambient": 30}
    values |= {"magnets.material": "ferrite", "operation": operation, "time.end": 30, "model": "network"}
    found = turbine(values).run().outputs
    assert "battery_current" not in found and found["hot_spot"] > 50


def test_the_first_peak_of_a_short_circuit_against_its_equation():
    """L di/dt + Ri = √2 E sin(ωt + φ), from no current, at every φ."""
    alternator = build_alternator(turbine().spec)
    for speed in (300.0, 3000.0):
        resistance = alternator.resistance
        reactance = alternator.frequency(speed) * alternator.inductance
        angle, start = np.meshgrid(np.linspace(0, 7, 400), np.linspace(0, np.pi, 90))
        shape = np.sin(angle + start) - np.sin(start) * np.exp(-angle * resistance / reactance)
        expected = np.abs(shape).max() * alternator.emf(speed, 20.0) / np.hypot(resistance, reactance)
        assert alternator.short_circuit_current(speed, 20.0, 20.0) == pytest.approx(expected, rel=0.02)


@pytest.mark.long
def test_running_free_warns_of_overspeed_and_overvoltage():
    case = turbine({"load": {"resistor": 1e6}, "turbine.furling": None, "operation.wind": 15})
    with pytest.warns(HeatfieldWarning) as caught:
        found = case.run().outputs
    tips = found["speed"] * math.pi / 30 * 1.2
    volts = math.sqrt(6) * found["emf"]
    assert tips == pytest.approx(2 * 6 * 15, rel=0.01) and found["verdict"] == "marginal"
    overspeed, overvoltage = (str(each.message) for each in caught)
    assert f"tips {tips:.0f} m/s" in overspeed
    assert int(overvoltage.split("reaches ")[1].split()[0]) == pytest.approx(volts, rel=0.01)
    assert not case.with_values({"turbine.max_speed": 2000, "load.max_voltage": 400}).run().warnings


@pytest.mark.long
@pytest.mark.parametrize("wind", [14.5, 25])
def test_a_stuck_tail_burns_the_stator_out(tmp_path, wind):
    changes = [f"--set={key}={value}" for key, value in (COARSE | {"turbine.furling": 60}).items()]
    arguments = ["run", "openafpm-2.4m", *changes, f"--set=operation.wind={wind}", "--no-pictures", "-o", tmp_path]
    done = subprocess.run([sys.executable, "-m", "heatfield", *arguments], capture_output=True, text=True)
    assert done.returncode == 0 and "NOT SAFE: the winding burns out" in done.stdout, done.stderr
    assert json.loads((tmp_path / "summary.json").read_text())["outputs"]["verdict"] == "unsafe"


def test_a_year_leaves_out_a_records_gaps_but_not_its_calms():
    """Ten days at 12 m/s, ten calm ones, no rows for a hundred days, and ten more at 12 m/s."""
    hours = [*range(480), *range(2880, 3121)]
    site = SiteSection(mean_wind={"points": [[3600 * hour, 0 if 240 <= hour < 480 else 12] for hour in hours]})
    with pytest.warns(HeatfieldWarning, match="leaves out the 100 days"):
        weather = Weather.of(site.mean_wind, site)
    assert (np.mean(weather.winds == 0), np.mean(weather.winds > 11.9)) == pytest.approx((1 / 3, 2 / 3), abs=0.005)


@pytest.mark.long
def test_a_heat_run_vouches_only_for_its_own_resin_and_for_plausible_readings():
    def fitted(change):
        timed = bench({"time": {"end": 3600, "output": 3600, "tolerance": 0.1}})
        reading = 30 + change * (timed.run().regions["winding"]["mean"] - 30)
        calibration = heatfield.calibrate({}, [heatfield.Measurement(timed, "regions.winding.mean", reading)])
        return bench({"calibration": tomllib.loads(calibration.files["fitted.toml"])["calibration"]})

    def relative_width(case):
        found = case.run().outputs
        return np.ptp(found["hot_spot_interval"]) / (found["hot_spot"] - 30)

    epoxy = {"stator.resin": "epoxy"}
    assert relative_width(fitted(1.0).with_values(epoxy)) >= relative_width(bench(epoxy))
    with pytest.warns(HeatfieldWarning, match="what was expected"):
        assert fitted(0.55).run().outputs["verdict"] == "marginal"


@pytest.mark.long
def test_a_limit_in_one_wind_is_not_called_safe():
    with pytest.warns(HeatfieldWarning, match="one wind"):
        found = heatfield.find_limit(turbine({"operation.wind": 20}), "turbine.furling", between=(8, 13))
    assert "Safe" not in str(found.tables[0].rows)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:operation.current overrides")
def test_an_overload_is_held_to_the_short_circuit_at_its_own_speed():
    ferrite = {"magnets.material": "ferrite", "magnets.grade": "ferrite", "turbine": None, "site": None}
    case = turbine(ferrite | {"operation": {"current": 10, "ambient": 20}})
    chart = heatfield.find_limit(case).outputs["overload"]
    for current, seconds in zip(chart["current"], chart["safe_seconds_from_cold"], strict=True):
        brief = {"operation.current": current, "time.end": 1, "model": "network"}
        if case.with_values(brief).run().outputs["margins"]["shorted_magnets"]["safe"] < -1:
            assert seconds == 0
    assert chart["safe_seconds_from_cold"][-1] == 0


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The laws for the gap's film disagree")
def test_the_interval_spans_the_film_that_a_heat_run_showed():
    timed = bench({"time": {"end": 3600, "output": 3600, "tolerance": 0.1}})
    reading = 30 + 1.25 * (timed.run().regions["winding"]["mean"] - 30)
    calibration = heatfield.calibrate({}, [heatfield.Measurement(timed, "regions.winding.mean", reading)])
    fitted = bench({"calibration": tomllib.loads(calibration.files["fitted.toml"])["calibration"]})
    likely = fitted.run().outputs["hot_spot"]
    for change in ({"gap_law": "close"}, {"air_flow": 0.005}, {"gap_factor": 3.0}):
        assert fitted.with_values({"cooling": change}).run().outputs["hot_spot_high"] > likely


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The magnets are colder")
def test_a_steady_run_does_not_count_on_ferrite_that_is_warm_already():
    values = {"magnets.material": "ferrite", "magnets.grade": "Y30", "operation.ambient": 4, "operation.sun": 1000}
    steady, started = (
        bench(values | more).run().outputs["margins"]["magnets"]
        for more in ({}, {"time": {"end": 60, "initial": 4}, "model": "network"})
    )
    assert steady == pytest.approx(started, abs=0.1)


@pytest.mark.long
def test_a_fixed_step_is_never_called_safe_and_a_reduced_model_adds_its_error():
    case = bench({"time": {"end": 1200, "output": 600}})
    assert case.run().outputs["verdict"] == "safe"
    assert case.with_values({"time.step": 600, "time.scheme": "euler"}).run().outputs["verdict"] == "marginal"
    full, reduced = (case.with_values({"model": model}).run().outputs for model in ("full", "reduced"))
    widths = [each["hot_spot_high"] - each["hot_spot"] for each in (full, reduced)]
    assert widths[1] - widths[0] == pytest.approx(reduced["reduced_error"], rel=0.3)


@pytest.mark.long
def test_a_machine_that_is_cool_only_while_its_blades_stall_is_not_called_safe():
    values = {"load.battery": 12, "turbine.tip_speed_ratio": 8, "operation.wind": 12, "turbine.furling": 12}
    with pytest.warns(HeatfieldWarning, match="in stall"):
        assert turbine(values).run().outputs["verdict"] == "marginal"


@pytest.mark.long
def test_the_sun_on_the_rim_of_a_soft_resin_is_a_doubt():
    values = {"stator.softening": 60, "operation": {"current": 2, "speed": 350, "ambient": 45, "sun": 1000}}
    with pytest.warns(HeatfieldWarning, match="the stator's rim") as caught:
        result = bench(values).run()
    stated = float(str(caught[0].message).split(" to ")[1].split()[0])
    assert result.outputs["verdict"] == "marginal" and stated > result.regions["resin"]["max"]


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:operation.current overrides")
def test_a_machine_that_is_past_a_limit_at_no_load_has_no_rating():
    cold = bench({"magnets.material": "ferrite", "magnets.grade": "C5", "operation.ambient": -40})
    with pytest.raises(heatfield.InputError, match="Even with none, this case is past the point at which the magnets"):
        heatfield.find_limit(cold)


@pytest.mark.parametrize("speed", [0, 100, 350])
def test_a_cast_rotor_gains_no_cooling_from_a_gap_narrower_than_was_measured(speed):
    films = [build_generator(bench({"rotor.gap": gap}).spec).cooling for gap in ("3 mm", "1 mm")]
    usual, narrow = (replace(cooling, speed=speed).gap_film() for cooling in films)
    assert narrow == pytest.approx(usual)


@pytest.mark.long
def test_the_network_holds_a_pulse_of_one_step_against_the_magnets():
    values = {"magnets.grade": "ferrite", "magnets.material": "ferrite", "magnets.thickness": "8 mm"}
    values |= {"operation.ambient": 0, "operation.current": "5 + 35*(t > 1000)*(t < 1030)"}
    with pytest.warns(HeatfieldWarning, match="The magnets are colder"):
        assert bench(values | {"time.end": 3600, "model": "network"}).run().outputs["verdict"] == "unsafe"


@pytest.mark.long
def test_a_network_calls_nothing_safe():
    verdicts = [
        bench({"operation.current": 3, "model": model}).run().outputs["verdict"] for model in ("full", "network")
    ]
    assert verdicts == ["safe", "marginal"]


@pytest.mark.long
def test_a_run_of_ferrite_is_held_against_the_sites_coldest_day():
    ferrite = {"magnets.grade": "ferrite", "magnets.material": "ferrite", "operation.current": 15}
    with pytest.warns(HeatfieldWarning, match="as cold as -55 °C"):
        bench(ferrite | {"site": {"lowest_ambient": -55}}).run()


def test_a_fan_that_stops_has_no_continuous_current():
    fan = {"points": [[0, 0.02], [3600, 0]], "interpolation": "step"}
    with pytest.raises(heatfield.InputError, match="needs one cooling"):
        heatfield.find_limit(bench({"cooling.air_flow": fan, "time.end": 7200}))


@pytest.mark.long
def test_a_delta_cannot_carry_less_than_circulates_in_it():
    narrow = {"coils.connection": "delta", "magnets.width": "20 mm", "operation.speed": 900, "operation.current": 0}
    with pytest.warns(HeatfieldWarning, match="round the delta"):
        assert bench(narrow).run().outputs["verdict"] == "marginal"


@pytest.mark.long
def test_a_burning_winding_on_a_battery_still_has_a_steady_state():
    for speed in (495, 505):
        case = heatfield.load(
            "openafpm-2.4m", {"operation": {"ambient": 30, "wind": 10, "speed": speed}, "turbine": None, "site": None}
        )
        assert case.run().outputs["verdict"] == "unsafe"
