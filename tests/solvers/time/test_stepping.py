import numpy as np
import pytest

from heatfield.errors import ConvergenceError, InputError
from heatfield.lumped.network import Link, Network, Node
from heatfield.lumped.solve import solve_network
from heatfield.solvers.time.stepping import Transient


def decay(time, rate=1.0):
    network = Network({"u": Node(1.0), "zero": Node(temperature=0)}, {"loss": Link.conduction("u", "zero", rate)})
    return solve_network(network, time)


def test_one_long_step_wipes_out_a_stiff_mode():
    assert abs(decay(Transient(1, 100, output=1, step=1), rate=1e9).temperatures["u"][-1]) < 1e-6


@pytest.mark.parametrize("tolerance", [1e-1, 1e-3, 1e-5])
def test_the_error_follows_the_tolerance(tolerance):
    solution = decay(Transient(5, 100, output=[1, 5], tolerance=tolerance))
    error = np.abs(solution.temperatures["u"] - 100 * np.exp(-solution.times)).max()
    assert tolerance / 100 < error < tolerance


def test_the_default_tolerance_shrinks_with_the_problem():
    assert decay(Transient(2, 1e-6, output=2)).temperatures["u"][-1] == pytest.approx(1e-6 * np.exp(-2), rel=3e-3)


def test_results_come_at_the_times_asked_for():
    assert decay(Transient(1, 1, output=[0.7, 0.123])).times.tolist() == [0, 0.123, 0.7, 1]
    assert decay(Transient(1, 1, output=0.4)).times.tolist() == [0, 0.4, 0.8, 1]


@pytest.mark.parametrize(
    "settings", [{"end": 0}, {"end": 1, "output": [2]}, {"end": 1, "output": 1e-9}, {"end": 1, "step": -1}]
)
def test_bad_settings(settings):
    with pytest.raises(InputError):
        Transient(**settings)


def test_a_solution_that_blows_up_raises():
    with pytest.raises(ConvergenceError):
        solve_network(Network({"u": Node(1.0, "T^2")}), Transient(2, 1.0, tolerance=1e3))
