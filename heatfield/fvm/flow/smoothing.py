"""A sweep of SIMPLEC (Van Doormaal and Raithby), with incomplete factors for each of its solves."""

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.flow import kernels
from heatfield.fvm.flow.equations import Equations, Point
from heatfield.fvm.flow.lattice import ratio
from heatfield.fvm.flow.loads import PRESSURE, SWIRL, TEMPERATURE

RELAXATION = 0.8  # of the velocities. It sets only how well a sweep smooths, never the answer
SLAB_NODES, MOST_SLABS = 8_000, 8  # slabs are fixed, so that results do not depend on the number of threads


class Smoother:
    """For the derivative at `point`, in a step whose `weight` is one over its length."""

    def __init__(self, equations: Equations, point: Point, weight: float) -> None:
        self._equations, lattice, density = equations, equations.lattice, equations.problem.fluid.density
        count = 2 ** int(np.log2(np.clip(lattice.size / SLAB_NODES, 1, MOST_SLABS)))
        self._slabs = np.linspace(0, lattice.shape[0], count + 1).astype(np.int64) * lattice.strides[0]
        self._links, self._factors = np.zeros(equations.areas.shape, np.float32), list[tuple[object, ...]]()
        pace = weight + _coupling_rate(equations, point.values) * equations.layout.is_fluid
        for row, field in enumerate(equations.fields):
            flows, free = equations.carrying(field, point.flows), equations.free[row]
            stencil = lattice.shape, equations.shift(field), field.carried
            sums, held = kernels.upwind_sums(flows, field.links, free, *stencil)
            excess = pace * field.capacities * free
            if field.staggered is not None:
                excess += sums * (1 / RELAXATION - 1)
                excess += equations.hoop_links if lattice.axisymmetric and row == 0 else 0.0
                self._links[row] = ratio(density * equations.areas[row] ** 2 * free, excess + held)
            self._add_factors(sums + excess, flows, field.links, *stencil)
        stencil = lattice.shape, 0, 0.0
        sums, _ = kernels.upwind_sums(point.flows, self._links, equations.free[PRESSURE], *stencil)
        self._add_factors(sums, point.flows, self._links, *stencil)

    def _add_factors(self, diagonal: Array, *matrix: object) -> None:
        self._factors.append((kernels.incomplete_pivots(diagonal, *matrix, self._slabs), *matrix, self._slabs))

    def __call__(self, residual: Array) -> Array:
        equations, change = self._equations, np.empty_like(residual)
        geometry = equations.areas, equations.problem.fluid.density
        for row, factors in enumerate(self._factors[:-1]):
            kernels.incomplete_solve(change[row], residual[row], *factors)
        surplus = residual[PRESSURE].copy()
        kernels.add_inflow(surplus, change, *geometry, equations.free[PRESSURE], equations.lattice.shape)
        kernels.incomplete_solve(change[PRESSURE], surplus, *self._factors[-1])
        kernels.add_push(change, change[PRESSURE], self._links, *geometry, equations.lattice.shape)
        return change


def _coupling_rate(equations: Equations, values: Array) -> Array:
    """How fast the fields drive each other, by buoyancy and by spin, in 1/s. A sweep must not reach further in time."""
    lattice, squares = equations.lattice, np.zeros(equations.lattice.size)
    if lift := np.linalg.norm(equations.problem.buoyancy):
        for axis in lattice.axes:
            spans = lattice.along(axis, lattice.centres[axis] - np.roll(lattice.centres[axis], 1))
            slopes = np.abs(ratio(values[TEMPERATURE] - lattice.before(values[TEMPERATURE], axis), spans))
            slopes *= equations.free[axis]
            squares = np.maximum(squares, lift * np.maximum(slopes, lattice.after(slopes, axis)))
    return np.sqrt(squares + (4 * values[SWIRL] ** 2 if equations.problem.swirls else 0.0))
