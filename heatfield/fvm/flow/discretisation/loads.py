"""What the boundaries and the regions prescribe at one time."""

import itertools
from dataclasses import dataclass, field

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.flow.discretisation.lattice import Lattice, ratio
from heatfield.fvm.flow.discretisation.layout import Layout, Rim
from heatfield.inputs.functions import Function

SWIRL, TEMPERATURE, PRESSURE = -3, -2, -1  # rows of a state; the velocities come first
_GAUSS = np.polynomial.legendre.leggauss(3)

Entry = tuple[int, Array, Array | float]  # a row, its nodes, and their values


@dataclass
class Loads:
    """`held` values and `supplied` rates. Regions make `generated` watts, and each rim is given those `entering`."""

    held: list[Entry] = field(default_factory=list)
    supplied: list[Entry] = field(default_factory=list)
    generated: float = 0.0
    entering: list[Array] = field(default_factory=list)


def loads_at(layout: Layout, time: float) -> Loads:
    loads, lattice, problem = Loads(), layout.lattice, layout.problem
    for name, region in problem.regions.items():
        cells = layout.members[name]
        if region.speed:
            loads.held.append((SWIRL, cells, region.speed(t=time)))
        if region.power or region.power_density:
            volumes = lattice.volumes[cells]
            heat = region.power(t=time) * volumes / volumes.sum() if region.power else 0 * volumes
            heat += region.power_density(t=time, **lattice.places(cells)) * volumes if region.power_density else 0.0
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
    boundary, heat = rim.boundary, np.zeros(len(rim.cells))
    if level := boundary.convection[1] if boundary.convection else boundary.temperature:
        given = level(t=time, **layout.lattice.places(rim.ghosts))
        loads.held.append((TEMPERATURE, rim.ghosts, given - layout.problem.reference))
    if boundary.heat_flux:
        heat += _mean_over(layout.lattice, rim, boundary.heat_flux, time) * rim.areas
    if boundary.power:
        heat += boundary.power(t=time) * rim.areas / layout.area_of(rim.name)
    loads.entering.append(heat)
    if heat.any():
        loads.supplied.append((TEMPERATURE, rim.cells, heat))


def _add_motion(loads: Loads, layout: Layout, rim: Rim, time: float) -> None:
    boundary, lattice = rim.boundary, layout.lattice
    if boundary.pressure:
        loads.held.append((PRESSURE, rim.ghosts, boundary.pressure(t=time, **lattice.places(rim.ghosts))))
    if boundary.speed:
        loads.held.append((SWIRL, rim.ghosts, boundary.speed(t=time, **lattice.places(rim.ghosts))))
    if boundary.flow:
        loads.held.append((rim.axis, rim.faces, rim.inward * boundary.flow(t=time) / layout.area_of(rim.name)))
    elif boundary.velocity and rim.passes:
        loads.held.append((rim.axis, rim.faces, _mean_over(lattice, rim, boundary.velocity[rim.axis], time)))


def _add_sliding(loads: Loads, layout: Layout, time: float) -> None:
    """A velocity along a side lies between two ghosts, and takes the mean of those that the fluid sticks to."""
    lattice = layout.lattice
    for component in lattice.axes:
        rims = [rim for rim in layout.rims if rim.axis != component]
        if not any(rim.boundary.velocity for rim in rims):
            continue
        sums, weights = np.zeros((2, lattice.size))
        for rim in rims:
            weights[rim.ghosts] = rim.areas * rim.is_wet * (not (rim.boundary.symmetry or rim.boundary.is_open))
            if rim.boundary.velocity:
                given = rim.boundary.velocity[component](t=time, **lattice.places(rim.ghosts))
                sums[rim.ghosts] = weights[rim.ghosts] * given
        sums, weights = (each + lattice.before(each, component) for each in (sums, weights))
        nodes = np.flatnonzero(weights)
        loads.held.append((component, nodes, ratio(sums, weights)[nodes]))


def _mean_over(lattice: Lattice, rim: Rim, function: Function, time: float) -> Array:
    """Over each face by Gauss's rule, so that a profile brings the flow that its formula does."""
    centres, across = lattice.places(rim.ghosts), [axis for axis in lattice.axes if axis != rim.axis]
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
