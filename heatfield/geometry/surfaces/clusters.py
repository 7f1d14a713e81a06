"""Gather faces into patches, so that what is kept for each pair does not grow as the square of the mesh."""

import heapq

import numpy as np

from heatfield.arrays import Array, row_labels

TURN = 0.3  # of a cluster's extent: the distance that a turn of its normal by one radian counts as


def clustered(centres: Array, normals: Array, weights: Array, groups: Array, most: int) -> Array:
    """A label for each face. Patches keep within `groups`, and to one of six directions; beyond that, there are `most`.

    The patch with the largest weighted spread is halved, again and again (bisecting k-means).
    """
    if len(centres) <= most:
        return np.arange(len(centres))
    # Slightly skewed, so that round-off does not deal the faces of a plane at 45° to two directions.
    labels = row_labels(
        np.column_stack([groups, (np.hstack([normals, -normals]) * np.tile([1, 1.01, 1.02], 2)).argmax(axis=1)])
    )
    queue: list[tuple[float, int, Array, Array]] = []

    def enter(label: int, members: Array) -> None:
        labels[members], own = label, weights[members]
        features = np.hstack([centres[members], TURN * np.ptp(centres[members], axis=0).max() * normals[members]])
        features -= own @ features / own.sum()
        spreads = own @ features**2
        if 0 < np.count_nonzero(is_beyond := features[:, spreads.argmax()] > 0) < len(members):
            heapq.heappush(queue, (-spreads.sum(), label, members, is_beyond))

    order = np.argsort(labels, kind="stable")
    first_patches = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    for label, members in enumerate(first_patches):
        enter(label, members)
    for new in range(len(first_patches), most):
        if not queue:
            break
        _, label, members, is_beyond = heapq.heappop(queue)
        enter(label, members[~is_beyond])
        enter(new, members[is_beyond])
    return labels
