"""The fields that are carried by the flow and diffuse: each velocity, the swirl, and the temperature."""

from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.flow.discretisation.lattice import Lattice, ratio
from heatfield.fvm.flow.discretisation.layout import FLUID, GHOST, Layout


@dataclass(frozen=True, kw_only=True)
class Field:
    """Its `free` nodes are unknowns, and those that are `wet` lie in the fluid. A kilogram carries `carried` of it.

    `links` are the conductances to the node before, by axis. `capacities` multiply its rate of change.
    """

    staggered: int | None
    free: Array
    wet: Array
    links: Array
    capacities: Array
    carried: float = 1.0


def velocity_fields(layout: Layout) -> list[Field]:
    lattice, fluid, is_fluid = layout.lattice, layout.problem.fluid, layout.is_fluid
    shear, fields = _shear_links(layout), []
    for axis in lattice.axes:
        free = is_fluid & lattice.before(is_fluid, axis)
        for rim in layout.rims:
            free[rim.faces] |= rim.axis == axis and rim.boundary.is_open
        links = np.array([(each + lattice.before(each, axis)) / 2 for each in shear], np.float32)
        stretching = ratio(fluid.viscosity * lattice.volumes * is_fluid, lattice.along(axis, lattice.widths[axis] ** 2))
        links[axis] = lattice.before(stretching, axis)
        masses = fluid.density * (lattice.volumes + lattice.before(lattice.volumes, axis)) / 2
        fields.append(Field(staggered=axis, free=free, wet=free, links=links, capacities=_single(masses * free)))
    return fields


def swirl_field(layout: Layout) -> Field:
    """The angular velocity. Its equation is that of angular momentum."""
    lattice, free = layout.lattice, layout.is_fluid
    inertias = layout.problem.fluid.density * lattice.volumes * squared_radii(lattice)[1] * free
    links = _single(_shear_links(layout) * squared_radii(lattice))
    return Field(staggered=None, free=free, wet=free, links=links, capacities=_single(inertias))


def squared_radii(lattice: Lattice) -> Array:
    """At the faces square to the radius, and the mean over a cell."""
    inner, outer = lattice.faces[0] ** 2, (lattice.faces[0] + lattice.widths[0]) ** 2
    return np.array([lattice.along(0, inner), lattice.along(0, (inner + outer) / 2)])


def temperature_field(layout: Layout, transient: bool) -> Field:
    """A steady state is sought with the solids as light as the fluid, so that they do not hold it up."""
    lattice, fluid, marks = layout.lattice, layout.problem.fluid, layout.marks
    links = np.array([_in_series(lattice, axis, half_resistances(layout, axis)) for axis in lattice.axes])
    for rim in layout.rims:
        inner, boundary = links[rim.axis, rim.faces], rim.boundary
        if boundary.convection:
            film = boundary.convection[0](**lattice.places(rim.ghosts)) * rim.areas
            links[rim.axis, rim.faces] = ratio(film * inner, film + inner)
        elif boundary.temperature is None:
            links[rim.axis, rim.faces] = 0.0
        elif boundary.is_open:
            # The surroundings are as far off as the grid is long. That matters only where the fluid hardly moves.
            links[rim.axis, rim.faces] = fluid.conductivity * rim.areas / lattice.length
    solids = [each.heat_capacity if transient else fluid.heat_capacity for each in layout.solids.values()]
    return Field(
        staggered=None,
        free=marks != GHOST,
        wet=marks == FLUID,
        links=_single(links),
        capacities=_single(np.array([fluid.heat_capacity, *solids])[marks] * lattice.volumes),
        carried=fluid.specific_heat,
    )


def half_resistances(layout: Layout, axis: int) -> Array:
    """To heat, from a cell's centre to its face, in m² K/W."""
    solids = [each.conductivity[axis] for each in layout.solids.values() if each.conductivity is not None]
    conductivities = np.array([layout.problem.fluid.conductivity, *solids])[layout.marks]
    return layout.lattice.along(axis, layout.lattice.widths[axis] / 2) / conductivities


def _shear_links(layout: Layout) -> Array:
    """Between the centres of cells, or from one to a wall that the fluid sticks to."""
    lattice, viscosity = layout.lattice, layout.problem.fluid.viscosity
    halves = (lattice.along(axis, lattice.widths[axis] / 2) * layout.is_fluid / viscosity for axis in lattice.axes)
    links = np.array([_in_series(lattice, axis, each) for axis, each in enumerate(halves)])
    for rim in layout.rims:
        links[rim.axis, rim.faces] *= not (rim.boundary.symmetry or rim.boundary.is_open)
    return links


def _in_series(lattice: Lattice, axis: int, halves: Array) -> Array:
    return ratio(lattice.areas(axis), halves + lattice.before(halves, axis))


def _single(values: Array) -> Array:
    """Both ends of a link read the same rounded number, so nothing is lost, and half the memory is saved."""
    return np.asarray(values, np.float32)
