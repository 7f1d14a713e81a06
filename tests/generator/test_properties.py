"""What must hold for any plausible machine. More seeds run under `make test-slow`."""

import math

import numpy as np
import pytest

import heatfield
from heatfield.physics.fluids import standard_pressure
from tests.generator.designs import random_turbine

pytestmark = pytest.mark.filterwarnings("ignore::heatfield.errors.HeatfieldWarning")
RANKS = {"safe": 0, "marginal": 1, "unsafe": 2}


def seeds(quick, every):
    return pytest.mark.parametrize(
        "seed", [pytest.param(seed, marks=[] if seed in quick else [pytest.mark.slow]) for seed in range(every)]
    )


def furled(case):
    """In the wind at which the tail furls."""
    return case.with_values({"operation.wind": case.spec.furling_wind})


def on_a_bench(case):
    """At the current and the speed of that wind, in still air."""
    found = furled(case).run().outputs
    operation = {"operation.current": found["current"], "operation.speed": found["speed"], "operation.wind": None}
    return case.with_values(operation | {"turbine": None})


def rank(run):
    """A run doubts any stall. Only a rating goes on to work out whether the machine is safe out of it too."""
    if run["margin"]["safe"] >= 0 and all("in stall" in doubt for doubt in run["doubts"]):
        return RANKS["safe"]
    return RANKS[run["verdict"]]


@pytest.mark.long
@seeds({2, 5}, 24)
def test_run_rate_and_limit_agree(tmp_path, seed):
    case = random_turbine(tmp_path, seed)
    rating = heatfield.rate(case).outputs
    run = case.with_values({"operation.wind": rating["wind"]}).run().outputs
    assert run["hot_spot"] == pytest.approx(rating["hot_spot"], abs=0.2)
    assert run["hot_spot_interval"] == pytest.approx(rating["hot_spot_interval"], abs=0.5)
    for wind in (0, 4, 7, case.spec.furling_wind, 20):  # no wind is worse than the rating says
        run = case.with_values({"operation.wind": wind}).run().outputs
        assert rank(run) <= RANKS[rating["verdict"]]
        for name, margin in run["margins"].items():
            assert margin["likely"] > rating["margins"][name]["likely"] - 0.5, (wind, name)
            assert margin["safe"] > rating["margins"][name]["safe"] - 1, (wind, name)
    for change in rating["changes"].values():  # nor is a changed machine worse than its own verdict
        assert rank(furled(case.with_values(change["set"])).run().outputs) <= RANKS[change["verdict"]]
    rated = rating["continuous"]["safe"]
    if rated and rated["current"] and case.spec.magnets.remanence > 0.5:  # only a rating tries ferrite in the cold
        windy = case.with_values({"operation.wind": rated["wind"]})
        limit = heatfield.find_limit(windy.with_values({"operation.current": rated["current"]}), "operation.current")
        assert limit.outputs["limit"]["safe_value"] == pytest.approx(rated["current"], rel=0.01)


@pytest.mark.long
@seeds(range(4), 24)
def test_equivalent_descriptions_agree(tmp_path, seed):
    case = furled(random_turbine(tmp_path, seed))
    spec = case.spec
    found = case.run().outputs
    coils = spec.coils
    resistivity = {"copper": 1.7241e-8, "aluminium": 2.8264e-8}[coils.material]
    length = coils.count / 3 * coils.turns * spec.machine().coils.turn_length
    resistance = resistivity * length / (coils.strands * math.pi / 4 * coils.wire_diameter**2)
    descriptions = {
        "a fill": {"coils.wire_diameter": None, "coils.fill_factor": coils.fill},
        "a resistance": {"coils.phase_resistance": resistance},
        "a resistivity": {"coils.resistivity": resistivity},
        "a density": {"site.altitude": None, "turbine.air_density": 1.225 * standard_pressure(spec.site.altitude)},
        "a speed": {"operation.speed": found["speed"]},
        "a current": {"operation.current": found["current"]},
        "a grade's figures": {
            "magnets.grade": spec.magnets.grade,
            "magnets.remanence": spec.magnets.remanence,
            "magnets.coercivity": spec.magnets.coercivity,
        },
    }
    for name, values in descriptions.items():
        other = case.with_values(values).run().outputs
        for figure in ("hot_spot", "hot_spot_high", "magnet_margin"):
            assert other[figure] == pytest.approx(found[figure], abs=0.2), (name, figure)


@pytest.mark.long
@seeds(range(4), 24)
def test_a_worse_case_is_never_cooler(tmp_path, seed):
    case = on_a_bench(random_turbine(tmp_path, seed))
    found = case.run().outputs
    for key, value in {
        "operation.current": 1.05 * case.number("operation.current"),
        "site.altitude": case.number("site.altitude") + 500,
        "materials.cast-resin.conductivity": 0.2,
        "operation.ambient": case.number("operation.ambient") + 5,
        "operation.sun": 1000,
    }.items():
        worse = case.with_values({key: value}).run().outputs
        assert worse["hot_spot"] > found["hot_spot"] and worse["hot_spot_high"] > found["hot_spot_high"], key
        assert RANKS[worse["verdict"]] >= RANKS[found["verdict"]], key


@pytest.mark.long
@seeds(range(3), 24)
def test_the_three_models_agree_within_what_they_state(tmp_path, seed):
    case = on_a_bench(random_turbine(tmp_path, seed))
    random = np.random.default_rng(seed)
    schedules = {
        f"operation.{key}": {
            "points": [[600 * step, case.number(f"operation.{key}") * random.uniform(0, 1.2)] for step in range(4)],
            "interpolation": "step",
        }
        for key in ("current", "speed")
    }
    case = case.with_values(schedules | {"time": {"end": 2400, "output": 300}})
    full, reduced, network = (case.with_values({"model": model}).run() for model in ("full", "reduced", "network"))
    stated = reduced.outputs["reduced_error"] + 0.03  # the full model's own error is three times its tolerance
    assert reduced.history["winding.max"] == pytest.approx(full.history["winding.max"], abs=stated)
    for figure in ("hot_spot", "peak_hot_spot"):
        low, high = network.outputs[f"{figure}_interval"]
        assert low <= full.outputs[figure] <= high
    assert network.outputs["verdict"] != "safe"
