"""Gather faces into patches, so that the number of view factors does not grow as the square of the number of faces."""

import heapq

import numpy as np

from heatfield.arrays import Array, row_labels

NORMAL_WEIGHT = 0.3  # a turn of the normal by one radian counts as a distance of this share of a patch's extent


def clustered(centres: Array, normals: Array, weights: Array, groups: Array, most: int) -> Array:
    """Return the patch of each face, (faces,), from the faces' `centres` and `normals`, both (faces, 3).

    The faces are first divided by `groups`, and by which of the six axis directions they face. Then the patch with the
    largest weighted variance is halved, as in bisecting k-means, until there are `most` patches.
    """
    if len(centres) <= most:
        return np.arange(len(centres))
    # The axes are weighted unequally, so that round-off does not deal the faces of a plane at 45° to two directions.
    directions = (np.hstack([normals, -normals]) * np.tile([1, 1.01, 1.02], 2)).argmax(axis=1)
    labels = row_labels(np.column_stack([groups, directions]))
    queue: list[tuple[float, int, Array, Array]] = []

    def add_patch(label: int, members: Array) -> None:
        """Label the faces, and queue the patch's best split, if it has one."""
        labels[members] = label
        member_weights = weights[members]
        extent = np.ptp(centres[members], axis=0).max()
        features = np.hstack([centres[members], NORMAL_WEIGHT * extent * normals[members]])
        features -= member_weights @ features / member_weights.sum()
        variances = member_weights @ features**2
        is_above_mean = features[:, variances.argmax()] > 0
        if 0 < np.count_nonzero(is_above_mean) < len(members):
            heapq.heappush(queue, (-variances.sum(), label, members, is_above_mean))

    order = np.argsort(labels, kind="stable")
    first_patches = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    for label, members in enumerate(first_patches):
        add_patch(label, members)
    for new_label in range(len(first_patches), most):
        if not queue:
            break
        _, label, members, is_above_mean = heapq.heappop(queue)
        add_patch(label, members[~is_above_mean])
        add_patch(new_label, members[is_above_mean])
    return labels
