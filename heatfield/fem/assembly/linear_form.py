"""Write a linear model with constant matrices as M u′ + A u = Σ g(t) f, for the subspace integrator."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from heatfield.fem.model import Model
from heatfield.inputs.functions import SPACE, as_function
from heatfield.solvers.system import LinearForm


def linear_form(model: Model, mass: csr_array, matrix: Callable[[], csr_array]) -> LinearForm | None:
    """None where a load is not one function of time times one of position, or where the network takes part."""
    network = model.network.network
    if network.links or len(model.network.fixed) < len(network.nodes):
        return None
    if any("t" in function.variables for function in model.fixed.functions.values()):
        return None
    signals, loads, drains = [], [], []
    for load in model.loads:
        film = load.share * load.domain.evaluate(load.coefficient) if load.exchanges else 1.0
        given = load.coefficient if load.node is None else list(network.nodes.values())[load.node].temperature
        driver = load.ambient or as_function(0.0 if given is None else given)
        if "t" in driver.variables and not driver.variables.isdisjoint(SPACE):
            return None
        in_time = driver.variables.isdisjoint(SPACE)
        signals.append(driver if in_time else as_function(1.0))
        loads.append(load.domain.load(film * (1.0 if in_time else load.domain.evaluate(driver))))
        drains.append(
            np.zeros(mass.shape[0]) if not load.exchanges else loads[-1] if in_time else load.domain.load(film)
        )
    shape = (len(loads), mass.shape[0])
    names, is_source = [load.name for load in model.loads], np.array([load.is_source for load in model.loads], bool)
    return LinearForm(
        mass=mass,
        matrix=matrix(),
        signals=signals,
        loads=np.reshape(loads, shape),
        drains=np.reshape(drains, shape),
        names=names,
        is_source=is_source,
    )
