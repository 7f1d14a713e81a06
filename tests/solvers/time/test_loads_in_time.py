"""No part of a load may be missed. Each body here is so good a conductor that it has a closed form."""

import math

import numpy as np
import pytest

import heatfield as hf
from heatfield.solvers.time import timeline
from tests import differential

CAPACITY = 243.0  # J/K, of a square centimetre of aluminium, 1 m deep


def block(power, h=None, conductivity=1e4, **more):
    cooling = {"east": hf.Boundary(convection=hf.Convection(h, 20))} if h else {}
    body = hf.Region(hf.Material(conductivity, 2700, 900), power=power)
    return hf.HeatProblem(hf.box_mesh([0.01, 0.01], [2, 1]), {"body": body}, cooling, **more)


def network(power):
    return hf.Network({"body": hf.Node(CAPACITY, power)})


def volumes(power):
    grid = hf.fvm.Grid.regular([1], [3])
    return hf.fvm.TransportProblem(
        grid, 1, {}, density=CAPACITY, source=power, zones={"body": hf.fvm.Zone({"box": [[0], [1]]})}
    )


PATHS = {
    "projected": block,
    "stepped": lambda power: block(power, conductivity="1e4 + T"),
    "network": network,
    "volumes": volumes,
}
JOULES = {
    "where(t < 1000, 50, 0)": 5e4,
    "where(t % 100 < 3, 100, 0)": 10800,
    "50 * (sign(sin(2*pi*t/900)) + 1)": 1.8e5,
    "where(1234.5 < t < 1234.500001, 1e10, 0)": 1e4,
    "1e6 * exp(-((t - 2345)/0.01)^2)": 1e4 * math.sqrt(math.pi),
    "t/360 + 1e6 * max(0, 1 - abs(t - 777)/0.01)": 28000,
    "5 + 5 * (-1)^floor(t/7)": 18010,
    "1e7 * exp(-t/0.001)": 1e4,
    "1e10 * t * exp(-t/0.001)": 1e4,
    "where(t > 0, 100/sqrt(t), 0)": 12000,
}


@pytest.mark.long
@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("power", JOULES)
def test_all_the_heat_arrives(path, power):
    result = hf.solve(PATHS[path](power), hf.Transient(3600, 20, output=3600))
    found = result.nodes["body"] if path == "network" else result.regions["body"]["mean"]
    assert found == pytest.approx(20 + JOULES[power] / CAPACITY, abs=0.02)
    assert result.energy.generated == pytest.approx(JOULES[power], rel=1e-5)
    assert ("subspace" in result.solver) == (path == "projected")


@pytest.mark.parametrize("output", [None, 3600, 7])
def test_a_duty_cycle_follows_joined_exponentials(output):
    rise, on, off = 0.0, *np.exp(-np.array([3, 7]) / 486)
    for _ in range(360):
        peak = 200 + (rise - 200) * on
        rise = peak * off
    result = hf.solve(block("where(t % 10 < 3, 100, 0)", h=50), hf.Transient(3600, 20, output))
    assert result.regions["body"]["mean"] == pytest.approx(20 + rise, abs=0.005)
    assert result.regions["body"]["mean"] == pytest.approx(79.53, abs=0.01)
    assert result.peaks["body"] == pytest.approx(20 + peak, abs=0.01)


@pytest.mark.long
def test_the_sun_is_not_lost_between_outputs_at_midnight():
    faces = {
        "west": hf.Boundary(heat_flux="800*max(0, -cos(2*pi*t/86400))"),
        "east": hf.Boundary(convection=hf.Convection(10, 20)),
    }
    wall = hf.HeatProblem(hf.box_mesh([1, 1], [2, 1]), {"body": hf.Region(hf.Material(1e5, 2000, 1000))}, faces)
    result = hf.solve(wall, hf.Transient(730 * 86400, 20, 10 * 86400))
    rate = 10 / 2e6
    turn = 2 * np.pi / 86400
    one_day = 4e-4 * turn * (np.exp(-rate * 21600) + np.exp(-rate * 64800)) / (rate**2 + turn**2)
    assert result.regions["body"]["mean"] == pytest.approx(20 + one_day / -np.expm1(-rate * 86400), abs=0.005)


@pytest.mark.long
@pytest.mark.parametrize(
    ("source", "joules"),
    [
        ("1e9*exp(-((x - 0.02 - 0.1*t)/0.002)^2)", 1e9 * 0.002 * math.sqrt(math.pi) * 1.8),
        ("where(abs(x + 30 - 0.1*t) < 0.004, 1e9, 0)", 1e9 * 0.008 * 2),
    ],
)
def test_a_moving_source_leaves_all_its_heat(source, joules):
    bar = hf.Region(hf.Material(20, 7800, 500), power_density=source)
    result = hf.solve(hf.HeatProblem(hf.box_mesh([0.2, 0.002], [100, 1]), {"body": bar}), hf.Transient(600))
    assert result.regions["body"]["mean"] == pytest.approx(20 + joules / 0.2 / 3.9e6, abs=0.01)


def test_a_brief_change_of_a_wall_or_a_film_is_not_missed():
    nodes = {"body": hf.Node(CAPACITY), "wall": hf.Node(temperature="20 + 1000*(500 < t < 501)")}
    hot_wall = hf.Network(nodes, {"link": hf.Link.conduction("body", "wall", 0.243)})
    assert hf.solve(hot_wall, hf.Transient(1000, output=1000)).nodes["body"] == pytest.approx(
        20 - 1000 * np.expm1(-1e-3) * np.exp(-0.499), abs=1e-3
    )
    quenched = hf.solve(block(0, h="where(700 < t < 701, 24300, 0)", conductivity=1e8), hf.Transient(5000, 120))
    assert quenched.regions["body"]["mean"] == pytest.approx(20 + 100 / np.e, abs=0.02)


@pytest.mark.long
@pytest.mark.parametrize("path", ["projected", "network"])
def test_python_functions_are_bounded_or_warned_of(path):
    def branching(t):
        return 100.0 if t % 100 < 3 else 0.0

    time = hf.Transient(3600)
    problem = PATHS[path]
    assert hf.solve(problem(lambda t: np.where(t % 100 < 3, 100, 0)), time).energy.stored == pytest.approx(10800)
    with pytest.warns(hf.HeatfieldWarning, match="branching cannot be bounded.*max_step"):
        assert hf.solve(problem(branching), time).energy.stored == pytest.approx(10800)
    assert hf.solve(problem(branching), hf.Transient(3600, max_step=100)).energy.stored == pytest.approx(10800)


@pytest.mark.parametrize("path", PATHS)
def test_the_energy_balance_catches_steps_that_miss_a_load(path, monkeypatch):
    """With the stops between the outputs taken away, as if the loads had never been looked at."""
    build = timeline.Timeline.__init__

    def blind(self, *arguments):
        build(self, *arguments)
        self.stops = self.stops[self.is_output]
        self.is_output = self.is_output[self.is_output]

    monkeypatch.setattr(timeline.Timeline, "__init__", blind)
    with pytest.warns(hf.HeatfieldWarning, match="energy balance is off"):
        result = hf.solve(PATHS[path]("1 + where(10 < t < 11, 3600, 0)"), hf.Transient(3600, output=3600))
    assert result.energy_error == pytest.approx(0.5, abs=0.01)


def test_a_fixed_step_lands_on_switches_and_says_what_it_misses():
    assert hf.solve(network("where(t < 25, 243, 0)"), hf.Transient(100, step=10)).nodes["body"] == pytest.approx(45)
    with pytest.warns(hf.HeatfieldWarning, match="Steps of 10 s are too long"):
        hf.solve(network("1e4*exp(-((t - 51)/0.1)^2)"), hf.Transient(100, step=10))


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The peak of .* is doubtful")  # the default mesh is coarse for half a second
@pytest.mark.filterwarnings("ignore:operation.copper_loss overrides")
@pytest.mark.filterwarnings("ignore:The magnets reach")  # such a current is a short circuit
def test_a_generator_misses_no_surge_in_any_model():
    surge = {"operation.copper_loss": "where(100.25 < t < 100.75, 4e4, 0)", "time": {"end": 900, "output": 900}}
    table = {"points": [[0, 0], [100.25, 4e4], [100.75, 0]], "interpolation": "step"}
    full = hf.load("generator-600w", surge | {"operation.copper_loss": table, "time.tolerance": 0.1}).run()
    for model in ("reduced", "network"):
        result = hf.load("generator-600w", surge | {"model": model}).run()
        assert result.energy.generated == pytest.approx(full.energy.generated, rel=1e-6)
        assert result.energy_error < 1e-5
        if model == "reduced":
            assert result.outputs["hot_spot"] == pytest.approx(full.outputs["hot_spot"], abs=0.05)
            assert result.peaks["winding"] == pytest.approx(full.peaks["winding"], abs=result.outputs["reduced_error"])


def test_a_thin_film_neither_drifts_nor_loses_its_heat():
    copper = hf.Material(400, 8900, 385)
    film = hf.box_mesh([1e-7, 0.01], [4, 1])
    for material in (copper, hf.Material("400 - 0.05*T", 8900, 385)):
        for power in (0, 1e-5):
            result = hf.solve(hf.HeatProblem(film, {"body": hf.Region(material, power=power)}), hf.Transient(3600, 85))
            assert result.regions["body"]["mean"] == pytest.approx(85 + 3600 * power / (1e-9 * 8900 * 385), abs=1e-3)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(40))
def test_random_problems_agree_with_another_integrator_within_the_tolerance(seed):
    at_outputs, at_peaks, _ = differential.errors(seed)
    assert max(at_outputs, at_peaks) <= 1


@pytest.mark.long
@pytest.mark.parametrize("seed", [711, 2078, 2230])
def test_rare_problems_that_peak_soon_after_a_switch_keep_the_wider_promise(seed):
    at_outputs, at_peaks, _ = differential.errors(seed)
    assert max(at_outputs, at_peaks) <= differential.PROMISED
