"""The equations of momentum, swirl, energy and mass on one grid.

A state has shape (rows, nodes of the lattice). It has a row for each velocity, then any angular velocity, the
temperature above the reference, and the pressure. Nodes that are not free hold Dirichlet values. An opening's ghost has
no velocity, so fluid that enters there must gain its speed from the pressure: the opening's pressure is static for
outflow and total for inflow.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.fvm.flow.discretisation import kernels
from heatfield.fvm.flow.discretisation.convection import HYBRID, LIMITED, QUICK, add_transport, face_weights
from heatfield.fvm.flow.discretisation.fields import (
    Field,
    squared_radii,
    swirl_field,
    temperature_field,
    velocity_fields,
)
from heatfield.fvm.flow.discretisation.lattice import ratio
from heatfield.fvm.flow.discretisation.layout import Layout, Rim
from heatfield.fvm.flow.discretisation.loads import PRESSURE, SWIRL, TEMPERATURE, Loads, loads_at
from heatfield.fvm.flow.problem import Fan, FlowProblem
from heatfield.fvm.grid import Grid

LIMITER_THRESHOLD = 1e-3  # a rise from cell to cell below this share of the largest temperature excess is not limited
LEAST_DIFFERENCE = 1e-9  # K


@dataclass(frozen=True)
class Point:
    """A point of linearisation: a state, its mass flows (axes, nodes), and each field's `face_weights`."""

    values: Array
    flows: Array
    weights: Sequence[Array] = ()


class Equations:
    """The discrete equations d(content)/dt = rate. `free` is the mask of the unknowns, in the shape of a state."""

    def __init__(self, problem: FlowProblem, grid: Grid, transient: bool) -> None:
        self.problem = problem
        self.layout = Layout(problem, grid)
        self.transient = transient
        self.lattice = self.layout.lattice
        lattice = self.lattice
        self.fields = velocity_fields(self.layout)
        if problem.swirls:
            self.fields.append(swirl_field(self.layout))
        self.fields.append(temperature_field(self.layout, transient))
        self.dimension = grid.dimension
        self.areas = np.array([lattice.areas(axis) for axis in lattice.axes])
        self.free = np.array([*(field.free for field in self.fields), self.layout.is_fluid])
        if not transient and not self.sheds_heat:  # the steady temperature would have no level
            self.free[TEMPERATURE] = False
        self._tables = {field.staggered: lattice.interpolation(field.staggered) for field in self.fields}
        self._widths = lattice.table(lattice.widths)
        self._buoyancy = problem.fluid.density * problem.buoyancy
        self._fans = {name: boundary.fan for name, boundary in problem.boundaries.items() if boundary.fan}
        self._work = np.zeros(self.areas.shape)
        self.loads = functools.lru_cache(maxsize=4)(functools.partial(loads_at, self.layout))

    @property
    def sheds_heat(self) -> bool:
        """Whether anything sets the level of temperature."""
        links = self.fields[-1].links
        return any(rim.passes or links[rim.axis, rim.faces].any() for rim in self.layout.rims)

    @property
    def cell_count(self) -> int:
        return int(np.prod(self.lattice.grid.shape))

    def zeros(self) -> Array:
        return np.zeros(self.free.shape)

    def apply_dirichlet(self, values: Array, time: float) -> Array:
        """Set the Dirichlet values of a state in place, and return it."""
        for row, nodes, given in self.loads(time).dirichlet:
            values[row, nodes] = given
        return values

    def point(self, values: Array, is_rough: bool = False) -> Point:
        """Return the point of linearisation at a state. `is_rough` selects the compact and stable hybrid scheme."""
        flows = self.mass_flows(values)
        weights = []
        threshold = LIMITER_THRESHOLD * max(largest(values[TEMPERATURE]), LEAST_DIFFERENCE)
        for row, field in enumerate(self.fields):
            if is_rough:
                scheme = HYBRID
            elif field is self.fields[-1]:  # the temperature must stay bounded
                scheme = LIMITED
            else:
                scheme = QUICK
            geometry = field.links, field.wet, self._tables[field.staggered], self.lattice.shape, self.shift(field)
            carrying = self.carrying(field, flows)
            weights.append(face_weights(values[row], carrying, *geometry, field.carried, scheme, threshold))
        return Point(values, flows, weights)

    def mass_flows(self, values: Array) -> Array:
        """Return the mass flow across every face, in kg/s, with shape (axes, nodes)."""
        flows = self.areas * values[: self.dimension]
        flows *= self.problem.fluid.density
        return flows

    def conserved(self, values: Array) -> Array:
        """Return the momentum, angular momentum and enthalpy of each node, in the shape of a state."""
        content = np.zeros_like(values)
        for row, field in enumerate(self.fields):
            np.multiply(field.capacities, values[row], out=content[row])
        return content

    def rhs(self, point: Point, loads: Loads) -> Array:
        """Return the rate at which the content grows and, in the last row, the net inflow of mass."""
        net = self.zeros()
        self._add_terms(net, point, point, 0.0)
        for row, nodes, supplied in loads.supplied:
            net[row, nodes] += supplied
        for name, fan in self._fans.items():
            self._add_pressure_force(net, name, self._fan_pressure(name, fan, point.values, point.values)[0])
        return net * self.free

    def add_change_of_rhs(self, net: Array, point: Point, change: Array, is_local: bool = False) -> None:
        """Add to `net` the Jacobian of `rate` at a point, times a change. If `is_local`, fans keep their pressure."""
        self._add_terms(net, point, Point(change, self.mass_flows(change)), 1.0)
        if is_local:
            return
        for name, fan in self._fans.items():
            self._add_pressure_force(net, name, self._fan_pressure(name, fan, point.values, change)[1])

    def _add_terms(self, net: Array, point: Point, change: Point, share: float) -> None:
        """Add the terms that the rate and its Jacobian share.

        For the rate, `change` is the point itself and `share` is 0. For the Jacobian, `share` is 1.
        """
        shape = self.lattice.shape
        work = self._work
        for row, field in enumerate(self.fields):
            changed = change.values[row], self.carrying(field, change.flows)
            base = point.values[row], self.carrying(field, point.flows), point.weights[row]
            geometry = field.links, self.free[row], shape, self.shift(field)
            add_transport(net[row], *changed, *base, *geometry, field.carried, share, work)
        drivers = change.flows, change.values[PRESSURE], change.values[TEMPERATURE], self._buoyancy
        kernels.add_coupling(net, *drivers, self.areas, self._widths, self.free, shape)
        if self.problem.axisymmetric:
            net[0] -= self.hoop_links * change.values[0]
        if self.problem.swirls:
            self._add_rotation(net, point, change, share)

    def shift(self, field: Field) -> int:
        """Return the offset to the second of the two flows whose mean crosses a face of the field's control volume."""
        return 0 if field.staggered is None else self.lattice.strides[field.staggered]

    def carrying(self, field: Field, flows: Array) -> Array:
        """Return the flows that carry a field. Those of the swirl are weighted by r², to carry angular momentum."""
        return flows * self._squared_radii if self.problem.swirls and field is self.fields[-2] else flows

    @functools.cached_property
    def _squared_radii(self) -> Array:
        return squared_radii(self.lattice)

    @functools.cached_property
    def hoop_links(self) -> Array:
        """The coefficient of the viscous hoop stress μu/r² in the equation of radial momentum."""
        lattice = self.lattice
        spans = lattice.along(0, lattice.centres[0] - np.roll(lattice.centres[0], 1))
        return ratio(self.problem.fluid.viscosity * self.areas[0] * spans * self.free[0], self._squared_radii[0])

    def _add_rotation(self, net: Array, point: Point, change: Point, share: float) -> None:
        """Add the centrifugal force, and the angular velocity that fluid loses as it moves outward."""
        lattice = self.lattice
        (at_face, in_cell) = self._squared_radii
        spin = point.values[SWIRL]
        centripetal = (1 + share) * spin * change.values[SWIRL] * lattice.along(0, lattice.widths[0] / 2)
        force = (
            self.problem.fluid.density
            * np.sqrt(at_face)
            * self.areas[0]
            * (centripetal + lattice.before(centripetal, 0))
        )
        net[0] += force * self.free[0]

        def radial_transport(flows: Array) -> Array:
            return lattice.after(flows[0], 0) * (lattice.after(at_face, 0) - in_cell) - flows[0] * (at_face - in_cell)

        lost = change.values[SWIRL] * radial_transport(point.flows) + share * spin * radial_transport(change.flows)
        net[SWIRL] -= lost * self.free[SWIRL]

    def _fan_pressure(self, name: str, fan: Fan, values: Array, change: Array) -> tuple[float, float]:
        """Return the pressure on a fan's faces at `values`, and its change with `change`.

        A fan curve gives the outlet's static pressure less the inlet's total pressure.
        """
        rims = self.layout.rims_of(name)
        sign = -1 if fan.exhausts else 1
        areas = np.concatenate([rim.areas for rim in rims])
        speeds = sign * inward_velocities(rims, values)
        speed_changes = sign * inward_velocities(rims, change)
        rise, slope = fan.at(float(areas @ speeds))
        heads = self.problem.fluid.density * areas * np.maximum(speeds, 0) / areas.sum()
        return sign * (rise + heads @ speeds / 2), sign * (slope * areas + heads) @ speed_changes

    def _add_pressure_force(self, net: Array, name: str, pressure: float) -> None:
        for rim in self.layout.rims_of(name):
            net[rim.axis, rim.faces] += rim.inward * rim.areas * pressure


def inward_velocities(rims: list[Rim], values: Array) -> Array:
    return np.concatenate([rim.inward * values[rim.axis, rim.faces] for rim in rims])
