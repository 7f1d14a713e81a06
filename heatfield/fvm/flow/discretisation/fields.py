"""The fields that are carried by the flow and diffuse: each velocity, the swirl, and the temperature."""

from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.flow.discretisation.lattice import Lattice, ratio
from heatfield.fvm.flow.discretisation.layout import FLUID, GHOST, Layout


@dataclass(frozen=True, kw_only=True)
class Field:
    """The coefficients of one transported field. Its arrays have an entry for each node of the lattice.

    `staggered` is the axis on whose faces it lives, or None for the centres. Its `free` nodes are unknowns, and its
    `wet` nodes lie in the fluid. `links`, of shape (axes, nodes), are the conductances to the node before. `capacities`
    multiply its rate of change, and `carried` is the capacity of a kilogram of fluid.
    """

    staggered: int | None
    free: Array
    wet: Array
    links: Array
    capacities: Array
    carried: float = 1.0


def velocity_fields(layout: Layout) -> list[Field]:
    lattice = layout.lattice
    fluid = layout.problem.fluid
    is_fluid = layout.is_fluid
    shear = _shear_links(layout)
    fields = []
    for axis in lattice.axes:
        free = is_fluid & lattice.before(is_fluid, axis)
        for rim in layout.rims:
            if rim.axis == axis and rim.boundary.is_open:
                free[rim.faces] = True
        links = np.array([(along_axis + lattice.before(along_axis, axis)) / 2 for along_axis in shear], np.float32)
        stretching = ratio(fluid.viscosity * lattice.volumes * is_fluid, lattice.along(axis, lattice.widths[axis] ** 2))
        links[axis] = lattice.before(stretching, axis)
        masses = fluid.density * (lattice.volumes + lattice.before(lattice.volumes, axis)) / 2
        fields.append(
            Field(staggered=axis, free=free, wet=free, links=links, capacities=_single_precision(masses * free))
        )
    return fields


def swirl_field(layout: Layout) -> Field:
    """Return the field of the angular velocity, whose equation is that of angular momentum."""
    lattice = layout.lattice
    free = layout.is_fluid
    inertias = layout.problem.fluid.density * lattice.volumes * squared_radii(lattice)[1] * free
    links = _single_precision(_shear_links(layout) * squared_radii(lattice))
    return Field(staggered=None, free=free, wet=free, links=links, capacities=_single_precision(inertias))


def squared_radii(lattice: Lattice) -> Array:
    """Return r² at the faces normal to the radius, and its mean over each cell, with shape (2, nodes)."""
    inner = lattice.faces[0] ** 2
    outer = (lattice.faces[0] + lattice.widths[0]) ** 2
    return np.array([lattice.along(0, inner), lattice.along(0, (inner + outer) / 2)])


def temperature_field(layout: Layout, transient: bool) -> Field:
    """Return the field of the temperature.

    In a steady problem the solids get the fluid's heat capacity, so that they do not slow the pseudo-transient search.
    """
    lattice = layout.lattice
    fluid = layout.problem.fluid
    marks = layout.marks
    links = np.array([_in_series(lattice, axis, half_resistances(layout, axis)) for axis in lattice.axes])
    for rim in layout.rims:
        inner = links[rim.axis, rim.faces]
        boundary = rim.boundary
        if boundary.convection:
            film = boundary.convection[0](**lattice.places(rim.ghosts)) * rim.areas
            links[rim.axis, rim.faces] = ratio(film * inner, film + inner)
        elif boundary.temperature is None:
            links[rim.axis, rim.faces] = 0.0
        elif boundary.is_open:
            # The surroundings are as far off as the grid is long. That matters only where the fluid hardly moves.
            links[rim.axis, rim.faces] = fluid.conductivity * rim.areas / lattice.length
    solids = [solid.heat_capacity if transient else fluid.heat_capacity for solid in layout.solids.values()]
    return Field(
        staggered=None,
        free=marks != GHOST,
        wet=marks == FLUID,
        links=_single_precision(links),
        capacities=_single_precision(np.array([fluid.heat_capacity, *solids])[marks] * lattice.volumes),
        carried=fluid.specific_heat,
    )


def half_resistances(layout: Layout, axis: int) -> Array:
    """Return the thermal resistance from each cell's centre to its face, in m² K/W."""
    solids = [solid.conductivity[axis] for solid in layout.solids.values() if solid.conductivity is not None]
    conductivities = np.array([layout.problem.fluid.conductivity, *solids])[layout.marks]
    return layout.lattice.along(axis, layout.lattice.widths[axis] / 2) / conductivities


def _shear_links(layout: Layout) -> Array:
    """Return the viscous conductances between cells' centres, or from one to a no-slip wall, by axis."""
    lattice = layout.lattice
    viscosity = layout.problem.fluid.viscosity
    halves = (lattice.along(axis, lattice.widths[axis] / 2) * layout.is_fluid / viscosity for axis in lattice.axes)
    links = np.array([_in_series(lattice, axis, resistances) for axis, resistances in enumerate(halves)])
    for rim in layout.rims:
        if rim.boundary.symmetry or rim.boundary.is_open:
            links[rim.axis, rim.faces] = 0.0
    return links


def _in_series(lattice: Lattice, axis: int, halves: Array) -> Array:
    """Return each face's conductance, from the resistances of the half cells on its two sides."""
    return ratio(lattice.areas(axis), halves + lattice.before(halves, axis))


def _single_precision(values: Array) -> Array:
    """Round to single precision, to save memory. Both ends of a link read one number, so fluxes stay conserved."""
    return np.asarray(values, np.float32)
