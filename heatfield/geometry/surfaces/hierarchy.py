"""A bounding volume hierarchy, split by the surface area heuristic (MacDonald and Booth, 1990) over a few bins.

A box is a row of six numbers: its lowest corner, and then its highest.
"""

import numpy as np
from numba import njit

from heatfield.arrays import Array

BINS = 16
LEAF_SIZE = 2  # a node with no more primitives is not split
DEEPEST = 60  # the greatest depth of the tree, which bounds the stack of a traversal


@njit(cache=True)
def hierarchy(bounds: Array) -> tuple[Array, Array, Array]:
    """Build the tree over the primitives' boxes, (primitives, 6).

    Returns the nodes' boxes, (nodes, 6), their links, (nodes, 2), and the order of the primitives. A leaf's link is
    the start and the length of its range in that order. An inner node's is the first of its two children, and zero.
    """
    count = len(bounds)
    order = np.arange(count)
    boxes = np.empty((2 * count, 6))
    links = np.zeros((2 * count, 2), np.int32)
    depths = np.zeros(2 * count, np.int32)
    links[0, 1] = count
    node = 0
    node_count = 1
    while node < node_count:
        first = links[node, 0]
        length = links[node, 1]
        primitives = order[first : first + length]
        _clear(boxes[node])
        for primitive in primitives:
            _grow(boxes[node], bounds[primitive])
        if length > LEAF_SIZE and depths[node] < DEEPEST:
            left_length = _split(bounds, primitives, boxes[node])
            left = node_count
            right = node_count + 1
            links[left, 0] = first
            links[left, 1] = left_length
            links[right, 0] = first + left_length
            links[right, 1] = length - left_length
            links[node, 0] = left
            links[node, 1] = 0
            depths[left] = depths[right] = depths[node] + 1
            node_count += 2
        node += 1
    return boxes[:node_count].copy(), links[:node_count].copy(), order


@njit(cache=True)
def intersecting(first: Array, second: Array) -> Array:
    """Return the indices, (pairs, 2), of every box in `first` and box in `second` that overlap or touch."""
    boxes, links, order = hierarchy(second)
    pairs = np.empty((len(first) + 1, 2), np.int64)
    count = 0
    stack = np.empty(DEEPEST + 2, np.int64)
    for query in range(len(first)):
        stack[0] = 0
        stack_size = 1
        while stack_size:
            stack_size -= 1
            node = stack[stack_size]
            if not _overlap(first[query], boxes[node]):
                continue
            start = links[node, 0]
            length = links[node, 1]
            if not length:
                stack[stack_size] = start
                stack[stack_size + 1] = start + 1
                stack_size += 2
            for other in order[start : start + length]:
                if _overlap(first[query], second[other]):
                    if count == len(pairs):
                        pairs = np.concatenate((pairs, np.empty_like(pairs)))
                    pairs[count, 0] = query
                    pairs[count, 1] = other
                    count += 1
    return pairs[:count]


@njit(cache=True)
def _overlap(box: Array, other: Array) -> bool:
    for axis in range(3):  # noqa: SIM110, as numba has no generators here
        if box[axis] > other[axis + 3] or other[axis] > box[axis + 3]:
            return False
    return True


@njit(cache=True)
def _split(bounds: Array, primitives: Array, node_box: Array) -> int:
    """Reorder a node's `primitives` in place, so that those of its left child come first, and return their number."""
    best_cost = np.inf
    best_axis = 0
    best_cut = 0
    boxes = np.empty((BINS, 6))
    counts = np.empty(BINS)
    costs = np.empty(BINS)  # costs[k] is that of the cut between the bins k − 1 and k
    swept_box = np.empty(6)
    for axis in range(3):
        for slot in range(BINS):
            _clear(boxes[slot])
            counts[slot] = costs[slot] = 0.0
        for primitive in primitives:
            slot = _bin(bounds[primitive], node_box, axis)
            _grow(boxes[slot], bounds[primitive])
            counts[slot] += 1
        # The forward sweep adds the cost of what lies before each cut, and the backward sweep of what lies after it.
        for is_backward in (False, True):
            _clear(swept_box)
            swept_count = 0.0
            for step in range(BINS - 1):
                slot = BINS - 1 - step if is_backward else step
                cut = slot if is_backward else slot + 1
                _grow(swept_box, boxes[slot])
                swept_count += counts[slot]
                costs[cut] += swept_count * _half_area(swept_box) if swept_count else np.inf
        for cut in range(1, BINS):
            if costs[cut] < best_cost:
                best_cost = costs[cut]
                best_axis = axis
                best_cut = cut
    if best_cost == np.inf:
        return len(primitives) // 2
    left_length = 0
    for index in range(len(primitives)):
        if _bin(bounds[primitives[index]], node_box, best_axis) < best_cut:
            primitives[left_length], primitives[index] = primitives[index], primitives[left_length]
            left_length += 1
    return left_length


@njit(cache=True)
def _bin(box: Array, node_box: Array, axis: int) -> int:
    centre = (box[axis] + box[axis + 3]) / 2
    fraction = (centre - node_box[axis]) / (node_box[axis + 3] - node_box[axis])
    return min(int(fraction * BINS), BINS - 1)


@njit(cache=True)
def _clear(box: Array) -> None:
    for axis in range(3):
        box[axis] = np.inf
        box[axis + 3] = -np.inf


@njit(cache=True)
def _grow(box: Array, other: Array) -> None:
    for axis in range(3):
        box[axis] = min(box[axis], other[axis])
        box[axis + 3] = max(box[axis + 3], other[axis + 3])


@njit(cache=True)
def _half_area(box: Array) -> float:
    x, y, z = box[3] - box[0], box[4] - box[1], box[5] - box[2]
    return x * y + y * z + z * x
