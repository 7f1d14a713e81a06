"""Loops over a lattice, for the coupling of the fields, for smoothing, and for transfers between grids.

`flows[axis, node]` is the mass flow across a face. A link of a velocity's control volume carries the mean of that and
of the flow `shift` nodes earlier; for a field at the centres, `shift` is zero. `links[axis, node]` is the conductance
between a node and the one before it.
"""

import numpy as np
from numba import njit, prange

from heatfield.arrays import Array
from heatfield.runtime.compiling import inlined, threaded

# The share of the dropped fill-in that is added to the pivot, as in the modified ILU of Wittum (1989). Without it, thin
# cells make a sweep overshoot.
DAMPING = 0.35
LEAST_PIVOT = 1e-6  # as a share of the diagonal; the last pivot of a sealed body of fluid would be zero

Shape = tuple[int, int, int]


@inlined
def stride_of(shape: Shape, axis: int) -> int:
    if axis == 0:
        return shape[1] * shape[2]
    return shape[2] if axis == 1 else 1


@threaded
def add_coupling(
    net: Array,
    flows: Array,
    pressure: Array,
    temperature: Array,
    buoyancy: Array,
    areas: Array,
    widths: Array,
    free: Array,
    shape: Shape,
) -> None:
    """Add the pressure force and buoyancy to the first rows of `net`, and the net inflow of mass to the last."""
    for i in prange(shape[0]):
        for j in range(shape[1]):
            for k in range(shape[2]):
                node = np.uint32((np.int64(i) * shape[1] + j) * shape[2] + k)
                inflow = 0.0
                for axis in range(len(areas)):
                    stride = stride_of(shape, axis)
                    index = (np.int64(i), np.int64(j), np.int64(k))[axis]
                    if free[axis, node]:
                        last = np.uint32(node - stride)
                        excess = widths[axis, index - 1] * temperature[last] + widths[axis, index] * temperature[node]
                        stress = pressure[last] - pressure[node] + buoyancy[axis] * excess / 2
                        net[axis, node] += areas[axis, node] * stress
                    if free[-1, node]:
                        inflow += flows[axis, node] - flows[axis, np.uint32(node + stride)]
                net[-1, node] += inflow


@inlined
def _upwind_coefficient(links: Array, flows: Array, axis: int, link: int, shift: int, carried: float) -> float:
    """Return the coefficient of the node before a link in the equation of the node after it.

    With `carried` negated, it is that of the node after in the equation of the node before.
    """
    flow = 0.5 * carried * (flows[axis, np.uint32(link)] + flows[axis, np.uint32(link - shift)])
    return links[axis, np.uint32(link)] + max(flow, 0.0)


@njit(cache=True, fastmath=True)
def upwind_sums(
    flows: Array, links: Array, free: Array, shape: Shape, shift: int, carried: float
) -> tuple[Array, Array]:
    """Return, for each node, the sum of the upwind coefficients of all its neighbours, and of its Dirichlet ones."""
    sums = np.zeros(len(free))
    dirichlet_sums = np.zeros(len(free))
    for node in range(len(free)):
        if not free[node]:
            continue
        for axis in range(len(links)):
            stride = stride_of(shape, axis)
            lower = _upwind_coefficient(links, flows, axis, node, shift, carried)
            upper = _upwind_coefficient(links, flows, axis, node + stride, shift, -carried)
            sums[node] += lower + upper
            from_lower = 0.0 if free[node - stride] else lower
            from_upper = 0.0 if free[node + stride] else upper
            dirichlet_sums[node] += from_lower + from_upper
    return sums, dirichlet_sums


@njit(cache=True, fastmath=True)
def incomplete_pivots(
    diagonal: Array, flows: Array, links: Array, shape: Shape, shift: int, carried: float, slabs: Array
) -> Array:
    """Return the reciprocal pivots of the incomplete LU factorisation that changes only the diagonal (D-ILU).

    Each slab of nodes is factorised separately, so that threads can solve with the slabs at once.
    """
    pivots = np.zeros(len(diagonal))
    for slab in range(len(slabs) - 1):
        for node in range(slabs[slab], slabs[slab + 1]):
            if diagonal[node] > 0:
                pivot = diagonal[node]
                for axis in range(len(links)):
                    last = node - stride_of(shape, axis)
                    if last >= slabs[slab] and pivots[last] != 0:
                        forward = _upwind_coefficient(links, flows, axis, node, shift, carried)
                        for onward in range(len(links)):
                            other = last + stride_of(shape, onward)
                            fill = (
                                forward
                                * pivots[last]
                                * _upwind_coefficient(links, flows, onward, other, shift, -carried)
                            )
                            if onward == axis:
                                pivot -= fill
                            elif diagonal[other] > 0:
                                pivot += DAMPING * fill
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
    """Set `result` to the solution with the factors of `incomplete_pivots`, by a forward and a backward sweep.

    A pivot of zero marks a node that is not free, whose result is zero.
    """
    for slab in prange(len(slabs) - 1):
        first = slabs[slab]
        last = slabs[slab + 1]
        for node in range(first, last):
            total = rhs[np.uint32(node)]
            pivot = pivots[np.uint32(node)]
            for axis in range(len(links) if pivot else 0):
                other = node - stride_of(shape, axis)
                if other >= first:
                    total += _upwind_coefficient(links, flows, axis, node, shift, carried) * result[np.uint32(other)]
            result[np.uint32(node)] = total * pivot
        for node in range(last - 1, first - 1, -1):
            total = 0.0
            pivot = pivots[np.uint32(node)]
            for axis in range(len(links) if pivot else 0):
                other = node + stride_of(shape, axis)
                if other < last:
                    total += _upwind_coefficient(links, flows, axis, other, shift, -carried) * result[np.uint32(other)]
            result[np.uint32(node)] += total * pivot


@threaded
def add_inflow(result: Array, velocities: Array, areas: Array, density: float, free: Array, shape: Shape) -> None:
    """Add the net inflow of mass to each free cell's entry of `result`."""
    for node in prange(len(free)):
        if not free[node]:
            continue
        for axis in range(len(areas)):
            upper = np.uint32(np.int64(node) + stride_of(shape, axis))
            volume_flow = areas[axis, node] * velocities[axis, node] - areas[axis, upper] * velocities[axis, upper]
            result[node] += density * volume_flow


@threaded
def add_push(velocities: Array, pressure: Array, links: Array, areas: Array, density: float, shape: Shape) -> None:
    """Add the velocity correction that a pressure drives. `links` are the mass flows per difference of pressure."""
    for node in prange(len(pressure)):
        for axis in range(len(areas)):
            if links[axis, node]:
                drop = pressure[np.uint32(np.int64(node) - stride_of(shape, axis))] - pressure[node]
                velocities[axis, node] += links[axis, node] * drop / (density * areas[axis, node])


@threaded
def transfer(
    fine: Array,
    coarse: Array,
    free: Array,
    parents: Array,
    shares: Array,
    shape: Shape,
    coarse_shape: Shape,
    refines: bool,
) -> None:
    """Prolong from `coarse` and add to the free nodes of `fine` if `refines`; else restrict, by the transpose.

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
                        line = ((parents[field, 0, i] + a) * coarse_shape[1] + parents[field, 1, j] + b) * coarse_shape[
                            2
                        ]
                        for k in range(shape[2]):
                            node = np.uint32((i * shape[1] + j) * shape[2] + k)
                            if free[field, node]:
                                low = np.uint32(line + parents[field, 2, k])
                                high = np.uint32(low + 1) if coarse_shape[2] > 1 else low
                                lower = share * shares[field, 2, k, 0]
                                upper = share * shares[field, 2, k, 1]
                                if refines:
                                    fine[field, node] += lower * coarse[field, low] + upper * coarse[field, high]
                                else:
                                    coarse[field, low] += lower * fine[field, node]
                                    coarse[field, high] += upper * fine[field, node]
