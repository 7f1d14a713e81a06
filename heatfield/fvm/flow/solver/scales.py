"""The typical sizes of a flow, which set its grid, its first steps and its tolerances."""

from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, joined, largest
from heatfield.fvm.flow.discretisation.equations import LEAST_DIFFERENCE, Equations
from heatfield.fvm.flow.discretisation.layout import Layout
from heatfield.fvm.flow.discretisation.loads import PRESSURE, SWIRL, TEMPERATURE

LAYERS_PER_LENGTH = 0.5  # the Nusselt number of a laminar plate is about this share of its length over `layer`


def speed_of(equations: Equations, values: Array) -> float:
    speed = largest(values[: equations.dimension])
    if equations.problem.swirls:
        speed = max(speed, largest(values[SWIRL] * equations.lattice.along(0, equations.lattice.centres[0])))
    return speed


def scales_of(equations: Equations, *states: Array) -> Array:
    """Return the sizes that errors are measured against, shape (fields, 1).

    A speed that carries less than diffuses counts as none.
    """
    fluid = equations.problem.fluid
    length = equations.lattice.length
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


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Rough sizes of a flow, from its problem alone. They set the grid and the first steps, and are never reported.

    `length` is that of the shortest body, and `layer` the thickness of the boundary layer along it.
    """

    speed: float
    difference: float
    length: float
    layer: float

    @property
    def pace(self) -> float:
        return self.speed / self.length


def estimate(equations: Equations, times: Array, start: float = 0.0) -> Estimate:
    """`start` is the largest initial difference from the reference temperature."""
    problem = equations.problem
    layout = equations.layout
    fluid = equations.problem.fluid
    length = min([equations.lattice.length, *(extents(layout, name).max() for name in layout.solids)])
    speed = fluid.kinematic_viscosity / length
    given = start
    heat = 0.0
    for time in times.tolist():
        values = equations.apply_dirichlet(equations.zeros(), time)
        loads = equations.loads(time)
        pressures = joined([values[PRESSURE, rim.ghosts] for rim in layout.rims if rim.boundary.pressure], float)
        head = float(np.ptp(pressures)) if len(pressures) else 0.0
        speed = max(speed, speed_of(equations, values), np.sqrt(2 * head / fluid.density))
        given = max(given, float(np.ptp(values[TEMPERATURE])))
        heat = max(heat, abs(loads.generated) + sum(np.abs(each).sum() for each in loads.entering))
    for name, boundary in problem.boundaries.items():
        if fan := boundary.fan:
            free_delivery = largest(fan.flows) / layout.area_of(name)
            speed = max(speed, min(free_delivery, np.sqrt(2 * largest(fan.pressures) / fluid.density)))
    area = sum(rim.areas.sum() for rim in layout.rims if rim.boundary.heat_flux or rim.boundary.power)
    area += sum(equations.areas[axis, faces].sum() for axis, faces in enumerate(layout.wetted))
    area = area or equations.lattice.volumes.sum() / length
    lift = float(np.linalg.norm(problem.buoyancy))
    difference = given
    thinning = max(fluid.kinematic_viscosity / fluid.diffusivity, 1) ** (1 / 3)
    for _ in range(8):
        fastest = max(speed, np.sqrt(lift * difference * length))
        layer = np.sqrt(fluid.kinematic_viscosity * length / fastest) / thinning
        difference = max(given, heat / area * min(layer / LAYERS_PER_LENGTH, length) / fluid.conductivity)
    return Estimate(speed=float(fastest), difference=float(difference), length=length, layer=float(layer))


def extents(layout: Layout, name: str) -> Array:
    """Return the size of a region along each axis."""
    lattice = layout.lattice
    indices = np.unravel_index(layout.members[name], layout.lattice.shape)
    return np.array([lattice.faces[i][indices[i].max() + 1] - lattice.faces[i][indices[i].min()] for i in lattice.axes])
