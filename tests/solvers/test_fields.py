"""The solvers measure each field of a system against its own scale."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from heatfield.lumped.thermal import THERMAL_LIMITS, THERMAL_MESSAGES
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.driver import TransientRun, newton_for
from heatfield.solvers.linear.inverse import Jacobian, LinearSolver
from heatfield.solvers.system import Field, MatrixSystem, RightHandSide
from heatfield.solvers.time.monitors import Monitors
from heatfield.solvers.time.stepping import Transient

RATES = np.array([0.1, 3.0])


class Decay(MatrixSystem):
    """A slow and a quick decay, of which the quick one is stated in units of `scale`."""

    limits = THERMAL_LIMITS
    messages = THERMAL_MESSAGES

    def __init__(self, scale):
        self.fields = [Field("slow", slice(0, 1)), Field("quick", slice(1, 2), scale)]

    def enthalpy(self, values):
        return values.copy()

    def rhs(self, time, values):
        net = -RATES * values
        return RightHandSide(net, EnergyBalance(generated=net.sum()), {})

    def jacobian(self, time, values, shift):
        return Jacobian(csr_array(np.diag(shift + RATES)))


def test_a_field_of_infinite_scale_is_left_out_of_the_norm():
    assert Decay(1e-3).norm(np.array([2.0, -0.005])) == pytest.approx(5)
    assert Decay(np.inf).norm(np.array([2.0, 1e9])) == 2


@pytest.mark.long
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_units_of_a_field_do_not_change_the_steps(scale):
    def steps(scale):
        newton = newton_for(Decay(scale), LinearSolver("direct"))
        monitors = Monitors(["slow"], lambda _, values: values[:1])
        run = TransientRun(newton, np.array([1.0, scale]), Transient(1, output=1, tolerance=1e-5), monitors)
        return np.array([[state.time, state.values[1] / scale] for state, _, _ in run.snapshots(None)])

    assert steps(scale) == pytest.approx(steps(1.0))
    assert steps(scale)[-1, 1] == pytest.approx(np.exp(-3), abs=1e-4)
