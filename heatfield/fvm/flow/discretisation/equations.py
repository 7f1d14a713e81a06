"""The equations of momentum, swirl, energy and mass on one grid.

A state has a row for each velocity, then any angular velocity, the temperature above the reference, and the pressure.
Nodes that are not free hold what the boundaries prescribe. An opening's ghost has no velocity, so fluid that enters
there must gain its speed from the pressure: the opening's pressure is static for outflow and total for inflow.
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

SLIGHT = 1e-3  # of the differences of temperature: a smaller rise from cell to cell is not limited
LEAST_DIFFERENCE = 1e-9  # K


@dataclass(frozen=True)
class Point:
    """A state, with its mass flows and each field's weights for the values on faces."""

    values: Array
    flows: Array
    weights: Sequence[Array] = ()


class Equations:
    def __init__(self, problem: FlowProblem, grid: Grid, transient: bool) -> None:
        self.problem, self.layout, self.transient = problem, Layout(problem, grid), transient
        lattice = self.lattice = self.layout.lattice
        self.fields = velocity_fields(self.layout) + [swirl_field(self.layout) for _ in range(problem.swirls)]
        self.fields.append(temperature_field(self.layout, transient))
        self.dimension, self.areas = grid.dimension, np.array([lattice.areas(axis) for axis in lattice.axes])
        self.free = np.array([*(field.free for field in self.fields), self.layout.is_fluid])
        self.free[TEMPERATURE] &= transient or self.sheds_heat
        self._tables = {field.staggered: lattice.interpolation(field.staggered) for field in self.fields}
        self._widths, self._lift = lattice.table(lattice.widths), problem.fluid.density * problem.buoyancy
        self._fans = {name: each.fan for name, each in problem.boundaries.items() if each.fan}
        self._room = np.zeros(self.areas.shape)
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

    def hold(self, values: Array, time: float) -> Array:
        """Set the prescribed values, in place."""
        for row, nodes, given in self.loads(time).held:
            values[row, nodes] = given
        return values

    def point(self, values: Array, is_rough: bool = False) -> Point:
        """One that `is_rough` is treated by the hybrid scheme, which is compact and stable."""
        flows, weights = self.mass_flows(values), []
        slight = SLIGHT * max(largest(values[TEMPERATURE]), LEAST_DIFFERENCE)
        for own, field in zip(values, self.fields, strict=False):
            scheme = HYBRID if is_rough else LIMITED if field is self.fields[-1] else QUICK
            geometry = field.links, field.wet, self._tables[field.staggered], self.lattice.shape, self.shift(field)
            weights.append(face_weights(own, self.carrying(field, flows), *geometry, field.carried, scheme, slight))
        return Point(values, flows, weights)

    def mass_flows(self, values: Array) -> Array:
        flows = self.areas * values[: self.dimension]
        flows *= self.problem.fluid.density
        return flows

    def content(self, values: Array) -> Array:
        """Momentum, angular momentum and heat."""
        content = np.zeros_like(values)
        for row, field in enumerate(self.fields):
            np.multiply(field.capacities, values[row], out=content[row])
        return content

    def rate(self, point: Point, loads: Loads) -> Array:
        """The rate at which the content grows; and in the last row, the net inflow of mass."""
        net = self.zeros()
        self._add(net, point, point, 0.0)
        for row, nodes, supplied in loads.supplied:
            net[row, nodes] += supplied
        for name, fan in self._fans.items():
            self._push(net, name, self._fan_pressure(name, fan, point.values, point.values)[0])
        return net * self.free

    def add_change_of_rate(self, net: Array, point: Point, change: Array, is_local: bool = False) -> None:
        """The derivative at a point, times a change. If it `is_local`, a fan's pressure stays as it is."""
        self._add(net, point, Point(change, self.mass_flows(change)), 1.0)
        for name, fan in {} if is_local else self._fans.items():
            self._push(net, name, self._fan_pressure(name, fan, point.values, change)[1])

    def _add(self, net: Array, point: Point, change: Point, share: float) -> None:
        shape, room = self.lattice.shape, self._room
        for row, field in enumerate(self.fields):
            changed = change.values[row], self.carrying(field, change.flows)
            base = point.values[row], self.carrying(field, point.flows), point.weights[row]
            geometry = field.links, self.free[row], shape, self.shift(field)
            add_transport(net[row], *changed, *base, *geometry, field.carried, share, room)
        drivers = change.flows, change.values[PRESSURE], change.values[TEMPERATURE], self._lift
        kernels.add_coupling(net, *drivers, self.areas, self._widths, self.free, shape)
        if self.problem.axisymmetric:
            net[0] -= self.hoop_links * change.values[0]
        if self.problem.swirls:
            self._add_rotation(net, point, change, share)

    def shift(self, field: Field) -> int:
        return 0 if field.staggered is None else self.lattice.strides[field.staggered]

    def carrying(self, field: Field, flows: Array) -> Array:
        """Angular momentum goes with the square of the radius."""
        return flows * self._squares if self.problem.swirls and field is self.fields[-2] else flows

    @functools.cached_property
    def _squares(self) -> Array:
        return squared_radii(self.lattice)

    @functools.cached_property
    def hoop_links(self) -> Array:
        """Of the viscous stress round the axis, μu/r²."""
        lattice = self.lattice
        spans = lattice.along(0, lattice.centres[0] - np.roll(lattice.centres[0], 1))
        return ratio(self.problem.fluid.viscosity * self.areas[0] * spans * self.free[0], self._squares[0])

    def _add_rotation(self, net: Array, point: Point, change: Point, share: float) -> None:
        """The centrifugal force, and the spin that fluid loses as it moves outward."""
        lattice, (at_face, in_cell), spin = self.lattice, self._squares, point.values[SWIRL]
        flung = (1 + share) * spin * change.values[SWIRL] * lattice.along(0, lattice.widths[0] / 2)
        force = self.problem.fluid.density * np.sqrt(at_face) * self.areas[0] * (flung + lattice.before(flung, 0))
        net[0] += force * self.free[0]

        def widening(flows: Array) -> Array:
            return lattice.after(flows[0], 0) * (lattice.after(at_face, 0) - in_cell) - flows[0] * (at_face - in_cell)

        lost = change.values[SWIRL] * widening(point.flows) + share * spin * widening(change.flows)
        net[SWIRL] -= lost * self.free[SWIRL]

    def _fan_pressure(self, name: str, fan: Fan, values: Array, change: Array) -> tuple[float, float]:
        """What its faces get, and the change of that. Its curve is the outlet's static less the inlet's total."""
        rims, sign = self.layout.rims_of(name), -1 if fan.exhausts else 1
        areas = np.concatenate([rim.areas for rim in rims])
        speeds, more = (sign * inward_velocities(rims, each) for each in (values, change))
        rise, slope = fan.at(float(areas @ speeds))
        heads = self.problem.fluid.density * areas * np.maximum(speeds, 0) / areas.sum()
        return sign * (rise + heads @ speeds / 2), sign * (slope * areas + heads) @ more

    def _push(self, net: Array, name: str, pressure: float) -> None:
        for rim in self.layout.rims_of(name):
            net[rim.axis, rim.faces] += rim.inward * rim.areas * pressure


def inward_velocities(rims: list[Rim], values: Array) -> Array:
    return np.concatenate([rim.inward * values[rim.axis, rim.faces] for rim in rims])
