"""Loops over a lattice, for the coupling of the fields, for smoothing, and for transfers between grids.

`flows[axis, node]` is the mass flow across a face. A link of a velocity's control volume carries the mean of that and
of the flow `shift` nodes earlier; for a field at the centres, `shift` is zero. `links[axis, node]` is the conductance
between a node and the one before it.
"""

import numpy as np
from numba import njit, prange

from heatfield.arrays import Array
from heatfield.runtime.compiling import inlined, threaded

DAMPING = (
    0.35  # of the fill that is left out, added to the pivot (Wittum); without it, thin cells make a sweep overshoot
)
LEAST_PIVOT = 1e-6  # of the diagonal: the last of a sealed body would be zero

Shape = tuple[int, int, int]


@inlined
def stride_of(shape: Shape, axis: int) -> int:
    return shape[1] * shape[2] if axis == 0 else shape[2] if axis == 1 else 1


@threaded
def add_coupling(
    net: Array,
    flows: Array,
    pressure: Array,
    temperature: Array,
    lift: Array,
    areas: Array,
    widths: Array,
    free: Array,
    shape: Shape,
) -> None:
    """Pressure and buoyancy on the velocities, which are the first rows; and the net inflow of mass, the last."""
    for i in prange(shape[0]):
        for j in range(shape[1]):
            for k in range(shape[2]):
                node, inflow = np.uint32((np.int64(i) * shape[1] + j) * shape[2] + k), 0.0
                for axis in range(len(areas)):
                    stride, index = stride_of(shape, axis), np.int64(i) if axis == 0 else j if axis == 1 else k
                    if free[axis, node]:
                        last = np.uint32(node - stride)
                        warmth = widths[axis, index - 1] * temperature[last] + widths[axis, index] * temperature[node]
                        net[axis, node] += areas[axis, node] * (
                            pressure[last] - pressure[node] + lift[axis] * warmth / 2
                        )
                    if free[-1, node]:
                        inflow += flows[axis, node] - flows[axis, np.uint32(node + stride)]
                net[-1, node] += inflow


@inlined
def _pull(links: Array, flows: Array, axis: int, link: int, shift: int, carried: float) -> float:
    """The upwind coefficient of the node before a link in the equation of the one after; or the reverse, if `carried`
    is negative.
    """
    flow = 0.5 * carried * (flows[axis, np.uint32(link)] + flows[axis, np.uint32(link - shift)])
    return links[axis, np.uint32(link)] + max(flow, 0.0)


@njit(cache=True, fastmath=True)
def upwind_sums(
    flows: Array, links: Array, free: Array, shape: Shape, shift: int, carried: float
) -> tuple[Array, Array]:
    """For each node, the sum of the coefficients of all its neighbours, and of those that are not free."""
    sums, held = np.zeros(len(free)), np.zeros(len(free))
    for node in range(len(free)):
        for axis in range(len(links) if free[node] else 0):
            stride = stride_of(shape, axis)
            lower = _pull(links, flows, axis, node, shift, carried)
            upper = _pull(links, flows, axis, node + stride, shift, -carried)
            sums[node] += lower + upper
            held[node] += lower * (not free[node - stride]) + upper * (not free[node + stride])
    return sums, held


@njit(cache=True, fastmath=True)
def incomplete_pivots(
    diagonal: Array, flows: Array, links: Array, shape: Shape, shift: int, carried: float, slabs: Array
) -> Array:
    """The reciprocal pivots of the incomplete LU that changes only the diagonal, in each slab of nodes by itself."""
    pivots = np.zeros(len(diagonal))
    for slab in range(len(slabs) - 1):
        for node in range(slabs[slab], slabs[slab + 1]):
            if diagonal[node] > 0:
                pivot = diagonal[node]
                for axis in range(len(links)):
                    last = node - stride_of(shape, axis)
                    if last >= slabs[slab]:
                        forward = _pull(links, flows, axis, node, shift, carried)
                        for onward in range(len(links) if pivots[last] else 0):
                            other = last + stride_of(shape, onward)
                            fill = forward * pivots[last] * _pull(links, flows, onward, other, shift, -carried)
                            pivot += -fill if onward == axis else DAMPING * fill * (diagonal[other] > 0)
                pivots[node] = 1 / pivot if pivot > LEAST_PIVOT * diagonal[node] else 1 / diagonal[node]
    return pivots


@threaded
def incomplete_solve(
    result: Array,
    rhs: Array,
    pivots: Array,
    flows: Array,
    links: Array,
    shape: Shape,
    shift: int,
    carried: float,
    slabs: Array,
) -> None:
    for slab in prange(len(slabs) - 1):
        first, last = slabs[slab], slabs[slab + 1]
        for node in range(first, last):
            total, pivot = rhs[np.uint32(node)], pivots[np.uint32(node)]
            for axis in range(len(links) if pivot else 0):
                other = node - stride_of(shape, axis)
                if other >= first:
                    total += _pull(links, flows, axis, node, shift, carried) * result[np.uint32(other)]
            result[np.uint32(node)] = total * pivot
        for node in range(last - 1, first - 1, -1):
            total, pivot = 0.0, pivots[np.uint32(node)]
            for axis in range(len(links) if pivot else 0):
                other = node + stride_of(shape, axis)
                if other < last:
                    total += _pull(links, flows, axis, other, shift, -carried) * result[np.uint32(other)]
            result[np.uint32(node)] += total * pivot


@threaded
def add_inflow(result: Array, velocities: Array, areas: Array, density: float, free: Array, shape: Shape) -> None:
    for node in prange(len(free)):
        for axis in range(len(areas) if free[node] else 0):
            upper = np.uint32(np.int64(node) + stride_of(shape, axis))
            result[node] += density * (
                areas[axis, node] * velocities[axis, node] - areas[axis, upper] * velocities[axis, upper]
            )


@threaded
def add_push(velocities: Array, pressure: Array, links: Array, areas: Array, density: float, shape: Shape) -> None:
    """The velocities that a pressure drives through `links`, which give mass flows."""
    for node in prange(len(pressure)):
        for axis in range(len(areas)):
            if links[axis, node]:
                fall = pressure[np.uint32(np.int64(node) - stride_of(shape, axis))] - pressure[node]
                velocities[axis, node] += links[axis, node] * fall / (density * areas[axis, node])


@threaded
def transfer(
    fine: Array, coarse: Array, free: Array, parents: Array, shares: Array, shape: Shape, rough: Shape, refines: bool
) -> None:
    """Add to the free nodes of `fine` from `coarse`, or the transpose of that.

    `parents[field, axis, index]` is the first of two coarse indices, and `shares` has the weight of each.
    """
    for field in prange(len(fine)):
        for i in range(shape[0]):
            for j in range(shape[1]):
                for a in range(2):
                    for b in range(2):
                        share = shares[field, 0, i, a] * shares[field, 1, j, b]
                        if share == 0:
                            continue
                        line = ((parents[field, 0, i] + a) * rough[1] + parents[field, 1, j] + b) * rough[2]
                        for k in range(shape[2]):
                            node = np.uint32((i * shape[1] + j) * shape[2] + k)
                            if free[field, node]:
                                low = np.uint32(line + parents[field, 2, k])
                                high = np.uint32(low + (rough[2] > 1))
                                lower, upper = share * shares[field, 2, k, 0], share * shares[field, 2, k, 1]
                                if refines:
                                    fine[field, node] += lower * coarse[field, low] + upper * coarse[field, high]
                                else:
                                    coarse[field, low] += lower * fine[field, node]
                                    coarse[field, high] += upper * fine[field, node]
