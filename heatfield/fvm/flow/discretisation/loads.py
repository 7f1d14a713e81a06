"""What the boundaries and the regions prescribe at one time."""

import itertools
from dataclasses import dataclass, field

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.flow.discretisation.lattice import Lattice, ratio
from heatfield.fvm.flow.discretisation.layout import Layout, Rim
from heatfield.inputs.functions import Function

# The last rows of a state. The velocities come first.
SWIRL = -3
TEMPERATURE = -2
PRESSURE = -1

_GAUSS = np.polynomial.legendre.leggauss(3)

Entry = tuple[int, Array, Array | float]  # a row, its nodes, and their values


@dataclass
class Loads:
    """The Dirichlet values, and the forces and heat that are `supplied` to nodes.

    `generated` is the power of all regions, in W. `entering` has, for each rim, the prescribed heat through each face.
    """

    dirichlet: list[Entry] = field(default_factory=list)
    supplied: list[Entry] = field(default_factory=list)
    generated: float = 0.0
    entering: list[Array] = field(default_factory=list)


def loads_at(layout: Layout, time: float) -> Loads:
    loads = Loads()
    lattice = layout.lattice
    problem = layout.problem
    for name, region in problem.regions.items():
        cells = layout.members[name]
        if region.speed:
            loads.dirichlet.append((SWIRL, cells, region.speed(t=time)))
        if region.power or region.power_density:
            volumes = lattice.volumes[cells]
            heat = region.power(t=time) * volumes / volumes.sum() if region.power else 0 * volumes
            if region.power_density:
                heat += region.power_density(t=time, **lattice.places(cells)) * volumes
            loads.supplied.append((TEMPERATURE, cells, heat))
            loads.generated += float(heat.sum())
    for axis, force in enumerate(problem.force):
        faces = np.flatnonzero(layout.is_fluid & lattice.before(layout.is_fluid, axis))
        volumes = (lattice.volumes + lattice.before(lattice.volumes, axis))[faces] / 2
        loads.supplied.append((axis, faces, force(t=time, **lattice.places(faces, axis)) * volumes))
    for rim in layout.rims:
        _add_heat(loads, layout, rim, time)
        _add_motion(loads, layout, rim, time)
    _add_sliding(loads, layout, time)
    return loads


def _add_heat(loads: Loads, layout: Layout, rim: Rim, time: float) -> None:
    boundary = rim.boundary
    heat = np.zeros(len(rim.cells))
    temperature = boundary.convection[1] if boundary.convection else boundary.temperature
    if temperature:
        given = temperature(t=time, **layout.lattice.places(rim.ghosts))
        loads.dirichlet.append((TEMPERATURE, rim.ghosts, given - layout.problem.reference))
    if boundary.heat_flux:
        heat += _mean_over(layout.lattice, rim, boundary.heat_flux, time) * rim.areas
    if boundary.power:
        heat += boundary.power(t=time) * rim.areas / layout.area_of(rim.name)
    loads.entering.append(heat)
    if heat.any():
        loads.supplied.append((TEMPERATURE, rim.cells, heat))


def _add_motion(loads: Loads, layout: Layout, rim: Rim, time: float) -> None:
    boundary = rim.boundary
    lattice = layout.lattice
    if boundary.pressure:
        loads.dirichlet.append((PRESSURE, rim.ghosts, boundary.pressure(t=time, **lattice.places(rim.ghosts))))
    if boundary.speed:
        loads.dirichlet.append((SWIRL, rim.ghosts, boundary.speed(t=time, **lattice.places(rim.ghosts))))
    if boundary.flow:
        loads.dirichlet.append((rim.axis, rim.faces, rim.inward * boundary.flow(t=time) / layout.area_of(rim.name)))
    elif boundary.velocity and rim.passes:
        loads.dirichlet.append((rim.axis, rim.faces, _mean_over(lattice, rim, boundary.velocity[rim.axis], time)))


def _add_sliding(loads: Loads, layout: Layout, time: float) -> None:
    """Add the tangential velocities of walls. Each lies between two ghosts, and is the mean of the no-slip ones."""
    lattice = layout.lattice
    for component in lattice.axes:
        rims = [rim for rim in layout.rims if rim.axis != component]
        if not any(rim.boundary.velocity for rim in rims):
            continue
        sums, weights = np.zeros((2, lattice.size))
        for rim in rims:
            slips = rim.boundary.symmetry or rim.boundary.is_open
            weights[rim.ghosts] = 0.0 if slips else np.where(rim.is_wet, rim.areas, 0.0)
            if rim.boundary.velocity:
                given = rim.boundary.velocity[component](t=time, **lattice.places(rim.ghosts))
                sums[rim.ghosts] = weights[rim.ghosts] * given
        sums = sums + lattice.before(sums, component)
        weights = weights + lattice.before(weights, component)
        nodes = np.flatnonzero(weights)
        loads.dirichlet.append((component, nodes, ratio(sums, weights)[nodes]))


def _mean_over(lattice: Lattice, rim: Rim, function: Function, time: float) -> Array:
    """Return a function's mean over each face by Gauss's rule, so that a profile brings the flow that it should."""
    centres = lattice.places(rim.ghosts)
    across = [axis for axis in lattice.axes if axis != rim.axis]
    if function.variables <= {"t"}:
        return function(t=time) + 0 * rim.areas
    sums, weights = np.zeros((2, len(rim.cells)))
    for points in itertools.product(range(len(_GAUSS[0])), repeat=len(across)):
        places = dict(centres)
        for axis, point in zip(across, points, strict=True):
            places["xyz"[axis]] = centres["xyz"[axis]] + _GAUSS[0][point] * lattice.width_at(rim.cells, axis) / 2
        weight = np.prod(_GAUSS[1][list(points)]) * (places["x"] if lattice.axisymmetric else 1.0)
        sums += weight * function(t=time, **places)
        weights += weight
    return sums / weights
