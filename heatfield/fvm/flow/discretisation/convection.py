"""Convection and diffusion of one field. The arrays are as in `kernels`.

A face's value is that upstream of it, plus `near` times the rise downstream from there, plus `behind` times the rise
before. Finding those weights is slow and using them is quick, so they are kept for as long as the flow is the same.
"""

import numpy as np
from numba import prange

from heatfield.arrays import Array
from heatfield.fvm.flow.discretisation.kernels import Shape, stride_of
from heatfield.runtime.compiling import inlined, threaded

HYBRID, QUICK, LIMITED = range(3)


@inlined
def _van_albada(a: float, b: float, slight: float) -> tuple[float, float]:
    """The weights of two rises in his mean, which leans to the smaller unless both are `slight`.

    They are held fixed in a derivative. Their own derivatives would make a level field's round-off look unstable.
    """
    first, second = b * b + slight * slight, a * a + slight * slight
    return first / (first + second), second / (first + second)


@threaded
def face_weights(
    values: Array,
    flows: Array,
    links: Array,
    wet: Array,
    table: Array,
    shape: Shape,
    shift: int,
    carried: float,
    scheme: int,
    slight: float,
) -> Array:
    """For each link: `near`, `behind`, and the face's value as far as a change of the flow carries it.

    Beside a boundary, where there is no node further upstream, every scheme is the hybrid one.
    """
    found = np.empty((len(links), 3, len(values)), np.float32)
    for i in prange(shape[0]):
        for axis in range(len(links)):
            stride = stride_of(shape, axis)
            for j in range(shape[1]):
                for k in range(shape[2]):
                    link = (np.int64(i) * shape[1] + j) * shape[2] + k
                    row = np.int64(i) if axis == 0 else j if axis == 1 else k
                    flow = 0.5 * carried * (flows[axis, link] + flows[axis, link - shift])
                    way, step = (1, -stride) if flow < 0 else (0, stride)
                    up = link - stride + way * stride
                    reach, rise = table[axis, row, way, 0], values[up + step] - values[up]
                    near, behind, before = reach * table[axis, row, way, 1], 0.0, 0.0
                    steady = near
                    if scheme != HYBRID and wet[up] and wet[up + step] and wet[up - step]:
                        behind, before = reach * table[axis, row, way, 2], values[up] - values[up - step]
                        onward, backward = table[axis, row, way, 3], table[axis, row, way, 4]
                        if scheme == LIMITED:
                            onward, backward = _van_albada(near * rise, behind * before, slight)
                        near, steady, behind = near * onward, near * onward, behind * backward
                    elif near * abs(flow) > links[axis, link]:
                        near, steady = links[axis, link] / abs(flow), 0.0
                    found[axis, 0, link], found[axis, 1, link] = near, behind
                    found[axis, 2, link] = values[up] + steady * rise + behind * before
    return found


@threaded
def add_transport(
    net: Array,
    change: Array,
    more_flows: Array,
    values: Array,
    flows: Array,
    weights: Array,
    links: Array,
    free: Array,
    shape: Shape,
    shift: int,
    carried: float,
    share: float,
    fluxes: Array,
) -> None:
    """Add what reaches each node, linearised about `values` and `flows`. `fluxes` is room to work in.

    That is for a `change` of the values, and a `share` of `more_flows`. With the values themselves and no share, it is
    the whole term. What a surplus of mass would bring is left out, which keeps Newton's method stable.
    """
    size, half, more_half = shape[1] * shape[2], 0.5 * carried, 0.5 * carried * share
    for plane in prange(1, shape[0]):
        first = np.int64(plane) * size
        for axis in range(len(links)):
            stride = stride_of(shape, axis)
            # Slices, so that the compiler can use vector instructions. Beyond the ends, any values serve.
            farthest, last = max(first - 2 * stride, 0), min(first + stride, len(change) - size)
            a, b, c, d = change[farthest:], change[first - stride :], change[first:], change[last:]
            own, other = flows[axis, first:], flows[axis, first - shift :]
            more, more_other = more_flows[axis, first:], more_flows[axis, first - shift :]
            near, behind, was = weights[axis, 0, first:], weights[axis, 1, first:], weights[axis, 2, first:]
            conductance, flux = links[axis, first:], fluxes[axis, first:]
            for n in range(size):
                flow, rise = half * (own[n] + other[n]), c[n] - b[n]
                forward = b[n] + near[n] * rise + behind[n] * (b[n] - a[n])
                backward = c[n] - near[n] * rise + behind[n] * (c[n] - d[n])
                brought = max(flow, 0.0) * forward + min(flow, 0.0) * backward
                flux[n] = brought + more_half * (more[n] + more_other[n]) * was[n] - conductance[n] * rise
    for plane in prange(1, shape[0] - 1):
        first = np.int64(plane) * size
        total, is_free, now, base = net[first:], free[first:], change[first:], values[first:]
        for axis in range(len(links)):
            upper = first + stride_of(shape, axis)
            entering, leaving = fluxes[axis, first:], fluxes[axis, upper:]
            a, b = flows[axis, first:], flows[axis, first - shift :]
            c, d = flows[axis, upper:], flows[axis, upper - shift :]
            e, f = more_flows[axis, first:], more_flows[axis, first - shift :]
            g, h = more_flows[axis, upper:], more_flows[axis, upper - shift :]
            for n in range(size):
                surplus = (
                    half * (a[n] + b[n] - c[n] - d[n]) * now[n] + more_half * (e[n] + f[n] - g[n] - h[n]) * base[n]
                )
                total[n] += is_free[n] * (entering[n] - leaving[n] - surplus)
