"""The sizes that errors are measured against."""

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.fvm.flow.equations import LEAST_DIFFERENCE, Equations
from heatfield.fvm.flow.loads import PRESSURE, SWIRL, TEMPERATURE


def speed_of(equations: Equations, values: Array) -> float:
    speed = largest(values[: equations.dimension])
    if equations.problem.swirls:
        speed = max(speed, largest(values[SWIRL] * equations.lattice.along(0, equations.lattice.centres[0])))
    return speed


def scales_of(equations: Equations, *states: Array) -> Array:
    """A column, for the rows of a state. A speed that carries less than diffuses counts as none."""
    fluid, length = equations.problem.fluid, equations.lattice.length
    creeping = min(fluid.kinematic_viscosity, fluid.diffusivity) / length
    speed = max(1e-3 * creeping, *(speed_of(equations, values) for values in states))
    scales = np.full((len(states[0]), 1), speed)
    if equations.problem.swirls:
        scales[SWIRL] = speed / equations.lattice.faces[0][-1]
    scales[TEMPERATURE] = max(LEAST_DIFFERENCE, *(largest(values[TEMPERATURE]) for values in states))
    lift = fluid.density * np.linalg.norm(equations.problem.buoyancy) * scales[TEMPERATURE, 0] * length
    least = max(fluid.density * speed**2 + fluid.viscosity * speed / length, lift)
    scales[PRESSURE] = max(least, *(largest(values[PRESSURE]) for values in states))
    return scales
