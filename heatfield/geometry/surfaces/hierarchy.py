"""A bounding volume hierarchy, split by the surface area heuristic (MacDonald and Booth) over a few bins."""

import numpy as np
from numba import njit

from heatfield.arrays import Array

BINS = 16
LEAF = 2  # a node with no more primitives is not split
DEEPEST = 60  # bounds the stack of a ray


@njit(cache=True)
def hierarchy(bounds: Array) -> tuple[Array, Array, Array]:
    """From each primitive's lowest and highest corner: the nodes' boxes, their links, and the primitives' order.

    A leaf's link is its first primitive and their count. Any other node's is its first child, and zero.
    """
    count = len(bounds)
    order, boxes = np.arange(count), np.empty((2 * count, 6))
    links, depths = np.zeros((2 * count, 2), np.int32), np.zeros(2 * count, np.int32)
    links[0, 1], node, made = count, 0, 1
    while node < made:
        first, length = links[node, 0], links[node, 1]
        own = order[first : first + length]
        _empty(boxes[node])
        for primitive in own:
            _grow(boxes[node], bounds[primitive])
        if length > LEAF and depths[node] < DEEPEST:
            middle = _split(bounds, own, boxes[node])
            links[made, 0], links[made, 1] = first, middle
            links[made + 1, 0], links[made + 1, 1] = first + middle, length - middle
            links[node, 0], links[node, 1] = made, 0
            depths[made] = depths[made + 1] = depths[node] + 1
            made += 2
        node += 1
    return boxes[:made].copy(), links[:made].copy(), order


@njit(cache=True)
def intersecting(first: Array, second: Array) -> Array:
    """Rows of the two indices of every box of the first set and box of the second that meet."""
    boxes, links, order = hierarchy(second)
    pairs, count = np.empty((len(first) + 1, 2), np.int64), 0
    stack = np.empty(DEEPEST + 2, np.int64)
    for own in range(len(first)):
        stack[0], waiting = 0, 1
        while waiting:
            waiting -= 1
            node = stack[waiting]
            if not _meet(first[own], boxes[node]):
                continue
            start, length = links[node, 0], links[node, 1]
            if not length:
                stack[waiting], stack[waiting + 1] = start, start + 1
                waiting += 2
            for other in order[start : start + length]:
                if _meet(first[own], second[other]):
                    if count == len(pairs):
                        pairs = np.concatenate((pairs, np.empty_like(pairs)))
                    pairs[count, 0], pairs[count, 1] = own, other
                    count += 1
    return pairs[:count]


@njit(cache=True)
def _meet(box: Array, other: Array) -> bool:
    for axis in range(3):  # noqa: SIM110, as numba has no generators here
        if box[axis] > other[axis + 3] or other[axis] > box[axis + 3]:
            return False
    return True


@njit(cache=True)
def _split(bounds: Array, own: Array, whole: Array) -> int:
    """Put the first child's primitives first, and count them."""
    best, best_axis, best_bin = np.inf, 0, 0
    boxes, counts, costs, running = np.empty((BINS, 6)), np.empty(BINS), np.empty(BINS), np.empty(6)
    for axis in range(3):
        for slot in range(BINS):
            _empty(boxes[slot])
            counts[slot] = costs[slot] = 0.0
        for primitive in own:
            slot = _bin(bounds[primitive], whole, axis)
            _grow(boxes[slot], bounds[primitive])
            counts[slot] += 1
        for way in range(2):  # all that is before each cut, then all that is after it
            _empty(running)
            total = 0.0
            for step in range(BINS - 1):
                slot = BINS - 1 - step if way else step
                _grow(running, boxes[slot])
                total += counts[slot]
                costs[slot + 1 - way] += total * _area(running) if total else np.inf
        for slot in range(1, BINS):
            if costs[slot] < best:
                best, best_axis, best_bin = costs[slot], axis, slot
    if best == np.inf:
        return len(own) // 2
    middle = 0
    for index in range(len(own)):
        if _bin(bounds[own[index]], whole, best_axis) < best_bin:
            own[middle], own[index] = own[index], own[middle]
            middle += 1
    return middle


@njit(cache=True)
def _bin(box: Array, whole: Array, axis: int) -> int:
    share = ((box[axis] + box[axis + 3]) / 2 - whole[axis]) / (whole[axis + 3] - whole[axis])
    return min(int(share * BINS), BINS - 1)


@njit(cache=True)
def _empty(box: Array) -> None:
    for axis in range(3):
        box[axis], box[axis + 3] = np.inf, -np.inf


@njit(cache=True)
def _grow(box: Array, other: Array) -> None:
    for axis in range(3):
        box[axis], box[axis + 3] = min(box[axis], other[axis]), max(box[axis + 3], other[axis + 3])


@njit(cache=True)
def _area(box: Array) -> float:
    x, y, z = box[3] - box[0], box[4] - box[1], box[5] - box[2]
    return x * y + y * z + z * x
