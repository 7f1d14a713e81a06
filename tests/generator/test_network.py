import pytest

from heatfield.generator.cooling.films import Cooling
from heatfield.generator.electrics.alternator import phase_resistance
from heatfield.generator.models.machine import Generator
from heatfield.generator.models.network import generator_network
from heatfield.lumped.solve import solve_network
from tests.machines import LARGE, SMALL, THESIS_AIR


@pytest.mark.parametrize(
    ("machine", "loss", "rotation", "speed", "flow", "expected"),
    [
        (SMALL, 167.411 + 2.706, 9.138, 500, 0.004, [66.77, 31.19, 30.10]),
        (SMALL, 103.057 + 2.706, 9.138, 500, 0.004, [50.48, 28.18, 27.93]),
        (LARGE, 1979.24 + 19.4504, 24.8239, 187.5, 0.04, [111.72, 33.08, 34.18]),
    ],
)
def test_the_three_node_network_matches_an_independent_solution(machine, loss, rotation, speed, flow, expected):
    cooling = Cooling(machine, speed, 23, air_flow=flow, air=THESIS_AIR)
    found = solve_network(generator_network(Generator(machine, cooling, loss, 0.5, rotation))).temperatures
    assert [found[name][0] for name in ("stator", "gap_air", "rotor")] == pytest.approx(expected, abs=0.1)


def test_resistance_from_the_coil():
    assert phase_resistance(LARGE.coils, 26, 0.47) == pytest.approx(0.156, abs=5e-4)


def test_air_flow_is_proportional_to_speed():
    flow = Cooling(SMALL, "t", 23).pumped_flow
    assert flow(t=400.0) == pytest.approx(2 * flow(t=200.0))
