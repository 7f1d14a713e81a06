import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import heatfield
from heatfield import HeatfieldWarning, InputError
from heatfield.generator.assembly import build_alternator, build_circuit
from heatfield.generator.electrics.rectifier import bridge

COARSE = {"mesh.size": 0.02, "mesh.order": 1}


def turbine(**values):
    return heatfield.load("openafpm-2.4m", COARSE | {key.replace("__", "."): value for key, value in values.items()})


def simulated_bridge(reactance, voltage):
    """For an rms EMF and a resistance of 1, with diodes that open smoothly. Also the mean power of the EMFs."""

    def emfs(angle):
        return math.sqrt(2) * np.sin(np.add.outer(-2 * np.pi / 3 * np.arange(3), angle))

    def rates(angle, currents):
        drives = emfs(angle) - currents - voltage / 2 * np.tanh(currents / 2e-4)
        return (drives - drives.mean()) / reactance

    angles = 2 * np.pi * (2 + np.arange(300) / 300)
    currents = solve_ivp(rates, (0, angles[-1]), np.zeros(3), "LSODA", angles, rtol=1e-6, atol=1e-8).y
    return np.abs(currents).sum(axis=0).mean() / 2, np.sqrt(np.mean(currents**2)), 3 * np.mean(emfs(angles) * currents)


@pytest.mark.parametrize("seed", range(6))
def test_the_bridge_against_a_simulation_with_soft_diodes(seed):
    random = np.random.default_rng(seed)
    reactance = 10 ** random.uniform(-1.5, 0.3)
    voltage = random.uniform(0.3, 2.3)
    direct, rms, power = simulated_bridge(reactance, voltage)
    found = bridge(1.0, 1.0, reactance, voltage)
    assert (found.direct_current, found.current) == pytest.approx((direct, rms), rel=0.01)
    assert 3 * found.current**2 + voltage * found.direct_current == pytest.approx(power, rel=0.01)


def test_nothing_flows_below_cut_in():
    circuit = build_circuit(turbine().spec)
    speeds = circuit.cut_in_speed(20.0) * np.array([0, 0.999, 1.02])
    assert (circuit.at_speed(speeds, 20.0, 20.0).battery_current > 0).tolist() == [False, False, True]


@pytest.mark.long
@pytest.mark.parametrize(("connection", "ratio"), [("star", 1), ("delta", math.sqrt(3))])
@pytest.mark.filterwarnings("ignore:.*overrides the table")
def test_resistors_follow_ohms_law(connection, ratio):
    result = turbine(load={"resistor": 2.0}, operation__speed=300, coils__connection=connection).run()
    found = result.outputs
    alternator = build_alternator(turbine().spec)
    reactance = found["inductance"] * 300 * math.pi / 30 * 6
    expected = found["emf"] / math.hypot(found["resistance"] + 2.0 * ratio**2, reactance)
    assert found["power"]["load"] == pytest.approx(3 * (expected * ratio) ** 2 * 2.0, rel=0.01)
    assert (found["current"] > 1.01 * expected) == (connection == "delta")  # its third harmonic circulates
    copper = 1.7241e-8 * 3 * 43 * alternator.field.machine.coils.turn_length / (2 * math.pi * 0.7e-3**2)
    assert found["resistance"] == pytest.approx(copper * (234.5 + result.regions["winding"]["mean"]) / 254.5)


@pytest.mark.long
def test_power_balances_from_the_blades_to_the_battery():
    result = turbine(operation__wind=8).run()
    found = result.outputs
    cable = 3 * found["current"] ** 2 * 1.7241e-8 * 30 / 10e-6
    spent = result.history["winding.power"][-1] + cable + (24 + 1.6) * found["battery_current"]
    assert spent == pytest.approx(0.3 * 1.225 / 2 * math.pi * 1.2**2 * 8**3, rel=1e-3)
    assert found["battery_power"] == pytest.approx(24 * found["battery_current"])


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*overrides the table")
def test_wind_speed_and_current_each_give_the_other_two():
    windy = turbine(operation__wind=9).run().outputs
    for key in ("speed", "current"):
        found = turbine(operation__wind=9, **{f"operation__{key}": windy[key]}).run().outputs
        for name in ("speed", "current", "battery_current", "hot_spot"):
            assert found[name] == pytest.approx(windy[name], rel=2e-3)


@pytest.mark.long
def test_the_tail_furls_and_a_calm_stops_the_rotor():
    shafts = [turbine(operation__wind=wind, model="network").run().outputs["power"]["shaft"] for wind in (0, 10, 18)]
    assert shafts == pytest.approx([0, *[0.3 * 1.225 / 2 * math.pi * 1.2**2 * 1e3] * 2], rel=1e-3)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*overrides the table")
def test_in_a_transient_the_current_follows_the_warming():
    """At a fixed speed it must fall just as the circuit says for the finite elements' own temperatures."""
    speed = {"points": [[0, 330], [900, 260]], "interpolation": "step"}
    case = turbine(operation__speed=speed, time={"end": 1200, "output": 300})
    history = case.run().history
    expected = build_circuit(case.spec).at_speed(
        history["operation.speed"], history["winding.mean"], history["magnets.mean"]
    )
    assert history["operation.current"] == pytest.approx(expected.current, rel=5e-3)
    assert history["operation.current"][3] < 0.95 * history["operation.current"][0]


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The winding reaches", "ignore:The magnets reach", "ignore:The current was worked")
@pytest.mark.filterwarnings("ignore:Overspeed")
def test_the_brake_holds_in_a_breeze_and_not_in_a_hurricane():
    held = turbine(load__brake=True, operation__wind=10, model="network").run().outputs
    at_rest = 0.5 / 6**2 * 1.225 / 2 * math.pi * 1.2**3 * 10**2
    assert held["power"]["shaft"] / (held["speed"] * math.pi / 30) == pytest.approx(at_rest, rel=0.05)
    with pytest.warns(HeatfieldWarning, match="brake does not hold"):
        turbine(load__brake=True, operation__wind=45, model="network", time={"end": 20}).run()


def test_a_current_that_no_speed_drives_is_refused():
    with pytest.raises(InputError, match="No speed drives"):
        turbine(operation__current=500, model="network").run()
