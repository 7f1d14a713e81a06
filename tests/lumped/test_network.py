import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heatfield.errors import InputError, RunawayError
from heatfield.inputs.functions import tabulated
from heatfield.lumped.network import Link, Network, Node
from heatfield.lumped.solve import solve_network
from heatfield.solvers.time.stepping import Transient


def cooled(body, conductance=2.0):
    return Network({"body": body, "room": Node(temperature=20)}, {"film": Link.conduction("body", "room", conductance)})


@given(st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=6))
def test_resistances_in_series_add(conductances):
    nodes = {str(i): Node(power=5.0 * (i == 0)) for i in range(len(conductances))} | {
        str(len(conductances)): Node(temperature=0)
    }
    links = {f"link{i}": Link.conduction(str(i), str(i + 1), g) for i, g in enumerate(conductances)}
    found = solve_network(Network(nodes, links)).temperatures["0"][0]
    assert found == pytest.approx(5 * sum(1 / g for g in conductances), rel=1e-7)


def test_radiative_equilibrium_in_space():
    nodes = {"plate": Node(power=1361), "space": Node(temperature=-273.15)}
    found = solve_network(Network(nodes, {"glow": Link.radiation("plate", "space", 0.8, 2.0)})).temperatures["plate"][0]
    assert found + 273.15 == pytest.approx((1361 / (1.6 * 5.670374419e-8)) ** 0.25)


def test_a_stream_warms_by_power_over_capacity_rate():
    nodes = {"inlet": Node(temperature=10), "a": Node(power=100), "b": Node(power=50)}
    solution = solve_network(Network(nodes, {"in": Link.flow("inlet", "a", 20), "on": Link.flow("a", "b", 20)}))
    assert [solution.temperatures[name][0] for name in "ab"] == pytest.approx([15, 17.5])
    assert solution.balance.error < 1e-10


def test_a_brief_pulse_between_outputs_is_not_missed():
    pulse = tabulated([0, 500, 501], [0, 1000, 0], hold=True, open_ended=True)
    solution = solve_network(cooled(Node(1000, pulse)), Transient(1000, 20, output=[1000]))
    expected = 500 * (1 - np.exp(-1 / 500)) * np.exp(-499 / 500)
    assert solution.temperatures["body"][-1] - 20 == pytest.approx(expected, rel=1e-3)
    assert solution.balance.generated == pytest.approx(1000)


def test_a_node_without_capacity_starts_in_balance():
    nodes = {"body": Node(10, initial=80), "skin": Node(), "room": Node(temperature=20)}
    links = {"a": Link.conduction("body", "skin", 1), "b": Link.conduction("skin", "room", 2)}
    assert solve_network(Network(nodes, links), Transient(1)).temperatures["skin"][0] == pytest.approx(40)


def test_runaway_is_never_a_number():
    with pytest.raises(RunawayError):
        solve_network(cooled(Node(power="3 * (T + 234.5)")))


def test_a_node_with_no_way_out_is_named():
    with pytest.raises(InputError, match="body have no way to lose heat"):
        solve_network(cooled(Node(power=1), conductance=0))
