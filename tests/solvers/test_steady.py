"""The steady state is the one that a transient would reach."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import heatfield as hf

SIGMA = 5.670374419e-8


def star(powers, conductances):
    nodes = {f"n{i}": hf.Node(power=power) for i, power in enumerate(powers)} | {"air": hf.Node(temperature=20)}
    return hf.Network(nodes, {f"l{i}": hf.Link.conduction(f"n{i}", "air", g) for i, g in enumerate(conductances)})


def wall(conductivity, west, east, cells=20, **more):
    faces = {"west": hf.Boundary(temperature=west), "east": hf.Boundary(temperature=east)}
    return hf.HeatProblem(
        hf.box_mesh([1, 1], [cells, 1]), {"body": hf.Region(hf.Material(conductivity), **more)}, faces
    )


@pytest.mark.parametrize("other", [0.01, 1e-7])
def test_a_runaway_is_not_hidden_by_a_calm_neighbour(other):
    network = star(["10*(1 + 0.004*(T - 20))", 0.1], [0.001, other])
    with pytest.raises(hf.RunawayError):
        hf.solve(network)
    with pytest.raises(hf.RunawayError, match="store no heat"):
        hf.solve(network, hf.Transient(10))


def test_radiation_tames_a_source_that_runs_away_when_cold():
    nodes = {"wire": hf.Node(10, "20*(1 + 0.004*(T - 20))"), "walls": hf.Node(temperature=20)}
    found = hf.solve(hf.Network(nodes, {"glow": hf.Link.radiation("wire", "walls", 0.8, 0.01)})).nodes["wire"]
    root = brentq(lambda T: 20 * (1 + 0.004 * (T - 20)) - 0.008 * SIGMA * ((T + 273.15) ** 4 - 293.15**4), 20, 900)
    assert found == pytest.approx(root)
    assert found == pytest.approx(287.21, abs=0.005)


@pytest.mark.parametrize("seed", range(25))
def test_of_several_states_it_is_the_one_that_a_transient_reaches(seed):
    rng = np.random.default_rng(seed)
    base, extra, ignition, width = rng.uniform([5, 50, 40, 2], [80, 400, 150, 25]).tolist()
    slope = float(rng.uniform(0, 0.9))

    def rate(_, T):
        return base + slope * (T - 20) + extra / (1 + np.exp((ignition - T) / width)) - (T - 20)

    power = f"{base} + {slope}*(T - 20) + {extra}/(1 + exp(({ignition} - T)/{width}))"
    expected = solve_ivp(rate, (0, 1e5), [20.0], "LSODA", rtol=1e-10).y[0, -1]
    with np.errstate(all="ignore"), hf.errors.collected_warnings():
        assert hf.solve(star([power, 1000], [1, 10])).nodes["n0"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("power", "ambient", "fate"),
    [("where(T < -180, 2, 500)", -196, "settle at up to 304"), ("2*exp((T + 18)/10)", -20, "run away")],
)
def test_in_cold_surroundings_it_is_the_cold_state_with_a_word_on_the_other(power, ambient, fate):
    nodes = {"coil": hf.Node(power=power), "bath": hf.Node(temperature=ambient)}
    with pytest.warns(hf.HeatfieldWarning, match=f"From 20 °C the same loads would {fate}"):
        result = hf.solve(hf.Network(nodes, {"film": hf.Link.conduction("coil", "bath", 1)}))
    assert result.nodes["coil"] == pytest.approx(ambient + 2)


@pytest.mark.long
def test_transport_runs_away_by_name():
    grid = hf.fvm.Grid.regular([1], [20])
    wall = {"west": hf.fvm.Side(value=0)}
    with pytest.raises(hf.RunawayError):
        hf.solve(hf.fvm.TransportProblem(grid, 1, wall, source="0.89*exp(phi)"))


@pytest.mark.long
def test_a_reacting_slab_has_a_steady_state_only_below_its_critical_rate():
    """Frank-Kamenetskii's slab, critical at 3.5138, has T = 2 ln cosh z in its middle, where 8z²/cosh²z is the rate."""
    z = brentq(lambda z: 8 * z**2 / np.cosh(z) ** 2 - 3.5, 0, 1.1996)
    result = hf.solve(wall(1, 20, 20, power_density="35*exp((T - 20)/10)"))
    assert result.regions["body"]["max"] == pytest.approx(20 + 20 * np.log(np.cosh(z)), abs=0.005)
    with pytest.raises(hf.RunawayError):
        hf.solve(wall(1, 20, 20, power_density="35.3*exp((T - 20)/10)"))


def test_one_body_of_two_may_run_away():
    regions = {
        "body": hf.Region(hf.Material(1e-5), {"box": [[0], [0.5]]}),
        "coil": hf.Region(hf.Material(100), "*", power="0.1*(1 + 0.004*(T - 20))"),
    }
    with pytest.raises(hf.RunawayError):
        hf.solve(hf.HeatProblem(hf.box_mesh([1, 1], [10, 1]), regions, {"west": hf.Boundary(temperature=20)}))


@pytest.mark.long
def test_a_transient_runaway_ends_with_its_name():
    nodes = {"coil": hf.Node(1, "10*(1 + 0.004*(T - 20))"), "air": hf.Node(temperature=20)}
    network = hf.Network(nodes, {"loss": hf.Link.conduction("coil", "air", 0.001)})
    with pytest.raises(hf.RunawayError):
        hf.solve(network, hf.Transient(1e9, output=1e9))


@pytest.mark.parametrize(
    ("conductivity", "west", "east", "watts"),
    [
        ("where(T < 0, 2.2, 0.6)", 10, -10, 28),
        ("where(T < 0, 2.2, 0.6)", 3, -17, 39.2),
        ("where(T < 100, 0.01, 100)", 130, 20, 3000.8),
        ("exp(T/100)", 1000, 0, 100 * np.expm1(10)),
        ("exp(-T/100)", 1000, 0, -100 * np.expm1(-10)),
        (["where(T < 0, 2.2, 0.6)", 5], 3, -17, 39.2),
        (hf.tabulated([-50, 0, 0, 50], [2.2, 2.2, 0.6, 0.6], "T"), 3, -17, 39.2),
    ],
)
def test_jumps_and_steep_rises_of_conductivity(conductivity, west, east, watts):
    assert hf.solve(wall(conductivity, west, east)).boundaries["west"]["heat_flow"] == pytest.approx(watts, rel=1e-6)


STEEL = hf.Material(
    hf.tabulated([20, 800, 1200], [53.3, 27.3, 27.3], "T"), 7850, hf.tabulated([20, 1200], [600] * 2, "T")
)
WIDER = hf.Material(hf.tabulated([-100, 20, 800, 1200], [53.3, 53.3, 27.3, 27.3], "T"), 7850, 600)


@pytest.mark.long
@pytest.mark.parametrize(
    "face", [hf.Boundary(convection=hf.Convection(25, "20 + 345*log10(8*t/60 + 1)")), hf.Boundary(temperature=1200)]
)
def test_a_table_may_start_at_the_initial_temperature(face):
    found, expected = (
        hf.solve(
            hf.HeatProblem(hf.box_mesh([0.1, 0.1], [12, 1]), {"body": hf.Region(each)}, {"west": face}),
            hf.Transient(1800),
        )
        for each in (STEEL, WIDER)
    )
    assert found.history["body.min"] == pytest.approx(expected.history["body.min"], abs=0.02)


@pytest.mark.parametrize("time", [None, hf.Transient(1800)])
@pytest.mark.parametrize("ambient", [0, 1500])
def test_a_run_that_really_leaves_its_table_is_refused(ambient, time):
    face = {"west": hf.Boundary(convection=hf.Convection(1e4, ambient))}
    with pytest.raises(hf.InputError, match="covers T = 20 to 1200"):
        hf.solve(hf.HeatProblem(hf.box_mesh([0.1, 0.1], [12, 1]), {"body": hf.Region(STEEL)}, face), time)
