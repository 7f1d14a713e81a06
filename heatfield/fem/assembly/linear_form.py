"""Write a linear model with constant matrices as M u′ + A u = Σ g(t) f, for the subspace integrator."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from heatfield.fem.model import Model
from heatfield.inputs.functions import SPACE, as_function
from heatfield.solvers.system import LinearForm


def linear_form(model: Model, mass: csr_array, matrix: Callable[[], csr_array]) -> LinearForm | None:
    """Return the form, or None if the network takes part or a load is no product of functions of time and position."""
    network = model.network.network
    if network.links or len(model.network.dirichlet) < len(network.nodes):
        return None
    if any("t" in function.variables for function in model.dirichlet.functions.values()):
        return None
    signals = []
    loads = []
    drains = []
    for load in model.loads:
        film = load.share * load.domain.evaluate(load.coefficient) if load.exchanges else 1.0
        given = load.coefficient if load.node is None else list(network.nodes.values())[load.node].temperature
        driver = load.ambient or as_function(0.0 if given is None else given)
        if "t" in driver.variables and not driver.variables.isdisjoint(SPACE):
            return None
        is_uniform = driver.variables.isdisjoint(SPACE)
        signals.append(driver if is_uniform else as_function(1.0))
        loads.append(load.domain.load(film * (1.0 if is_uniform else load.domain.evaluate(driver))))
        if not load.exchanges:
            drains.append(np.zeros(mass.shape[0]))
        elif is_uniform:
            drains.append(loads[-1])
        else:
            drains.append(load.domain.load(film))
    shape = (len(loads), mass.shape[0])
    names = [load.name for load in model.loads]
    is_source = np.array([load.is_source for load in model.loads], bool)
    return LinearForm(
        mass=mass,
        matrix=matrix(),
        signals=signals,
        loads=np.reshape(loads, shape),
        drains=np.reshape(drains, shape),
        names=names,
        is_source=is_source,
    )
