"""Convection and diffusion of one field. The arrays are as in `kernels`.

A face's value is that upstream of it, plus `near` times the rise downstream from there, plus `behind` times the rise
before. Finding those weights is slow and using them is quick, so they are kept for as long as the flow is the same.
"""

import numpy as np
from numba import prange

from heatfield.arrays import Array
from heatfield.fvm.flow.discretisation.kernels import Shape, stride_of
from heatfield.runtime.compiling import inlined, threaded

# The schemes, as numbers that a kernel can take.
HYBRID = 0  # Spalding (1972)
QUICK = 1  # Leonard (1979)
LIMITED = 2  # with van Albada's limiter


@inlined
def _van_albada(a: float, b: float, threshold: float) -> tuple[float, float]:
    """Return the weights of two rises in the limiter of van Albada, van Leer and Roberts (1982).

    Their weighted mean leans to the smaller, unless both are below the `threshold`. The Jacobian treats the weights as
    constants, since their derivatives would make the round-off of a uniform field look unstable.
    """
    first = b * b + threshold * threshold
    second = a * a + threshold * threshold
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
    threshold: float,
) -> Array:
    """Return the weights of the face values, with shape (axes, 3, nodes).

    The three numbers for each link are `near`, `behind`, and the face value that a change of the flow carries. `table`
    is that of `Lattice.interpolation`. Beside a boundary, where there is no node further upstream, every scheme falls
    back to the hybrid one.
    """
    weights = np.empty((len(links), 3, len(values)), np.float32)
    for i in prange(shape[0]):
        for axis in range(len(links)):
            stride = stride_of(shape, axis)
            for j in range(shape[1]):
                for k in range(shape[2]):
                    link = (np.int64(i) * shape[1] + j) * shape[2] + k
                    row = (np.int64(i), np.int64(j), np.int64(k))[axis]
                    flow = 0.5 * carried * (flows[axis, link] + flows[axis, link - shift])
                    way = 1 if flow < 0 else 0
                    step = -stride if flow < 0 else stride  # to the next node downstream
                    up = link - stride + way * stride
                    reach = table[axis, row, way, 0]
                    rise = values[up + step] - values[up]
                    near = reach * table[axis, row, way, 1]
                    behind = 0.0
                    before = 0.0
                    carried_near = near
                    if scheme != HYBRID and wet[up] and wet[up + step] and wet[up - step]:
                        behind = reach * table[axis, row, way, 2]
                        before = values[up] - values[up - step]
                        onward = table[axis, row, way, 3]
                        backward = table[axis, row, way, 4]
                        if scheme == LIMITED:
                            onward, backward = _van_albada(near * rise, behind * before, threshold)
                        near = near * onward
                        carried_near = near
                        behind = behind * backward
                    elif near * abs(flow) > links[axis, link]:  # above a cell Péclet number of 2, the flux is upwind
                        near = links[axis, link] / abs(flow)
                        carried_near = 0.0
                    weights[axis, 0, link] = near
                    weights[axis, 1, link] = behind
                    weights[axis, 2, link] = values[up] + carried_near * rise + behind * before
    return weights


@threaded
def add_transport(
    net: Array,
    change: Array,
    flow_changes: Array,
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
    """Add to `net` the convection and diffusion into each node, linearised about `values` and `flows`.

    The term is that for a `change` of the values, and a `share` of the `flow_changes`. With the values themselves as
    the change and a share of zero, it is the whole term. What a surplus of mass would bring is left out, which keeps
    Newton's method stable. `fluxes` is work space, with shape (axes, nodes).
    """
    size = shape[1] * shape[2]
    half = 0.5 * carried
    change_half = 0.5 * carried * share
    for plane in prange(1, shape[0]):
        first = np.int64(plane) * size
        for axis in range(len(links)):
            stride = stride_of(shape, axis)
            # Slices let the compiler use vector instructions. Beyond the ends, any values serve.
            farthest = max(first - 2 * stride, 0)
            last = min(first + stride, len(change) - size)
            # These are the four nodes round each face, in order along the axis.
            far_before = change[farthest:]
            before = change[first - stride :]
            after = change[first:]
            far_after = change[last:]
            flow_here = flows[axis, first:]
            flow_shifted = flows[axis, first - shift :]
            change_here = flow_changes[axis, first:]
            change_shifted = flow_changes[axis, first - shift :]
            near = weights[axis, 0, first:]
            behind = weights[axis, 1, first:]
            face_values = weights[axis, 2, first:]
            conductance = links[axis, first:]
            flux = fluxes[axis, first:]
            for n in range(size):
                flow = half * (flow_here[n] + flow_shifted[n])
                rise = after[n] - before[n]
                forward = before[n] + near[n] * rise + behind[n] * (before[n] - far_before[n])
                backward = after[n] - near[n] * rise + behind[n] * (after[n] - far_after[n])
                convected = max(flow, 0.0) * forward + min(flow, 0.0) * backward
                flow_change = change_half * (change_here[n] + change_shifted[n])
                flux[n] = convected + flow_change * face_values[n] - conductance[n] * rise
    for plane in prange(1, shape[0] - 1):
        first = np.int64(plane) * size
        total = net[first:]
        is_free = free[first:]
        node_change = change[first:]
        base = values[first:]
        for axis in range(len(links)):
            upper = first + stride_of(shape, axis)
            entering = fluxes[axis, first:]
            leaving = fluxes[axis, upper:]
            flow_in = flows[axis, first:]
            flow_in_shifted = flows[axis, first - shift :]
            flow_out = flows[axis, upper:]
            flow_out_shifted = flows[axis, upper - shift :]
            change_in = flow_changes[axis, first:]
            change_in_shifted = flow_changes[axis, first - shift :]
            change_out = flow_changes[axis, upper:]
            change_out_shifted = flow_changes[axis, upper - shift :]
            for n in range(size):
                net_flow = half * (flow_in[n] + flow_in_shifted[n] - flow_out[n] - flow_out_shifted[n])
                net_change = change_half * (change_in[n] + change_in_shifted[n] - change_out[n] - change_out_shifted[n])
                surplus = net_flow * node_change[n] + net_change * base[n]
                total[n] += is_free[n] * (entering[n] - leaving[n] - surplus)
