"""Estimate the view factors between patches, with shadowing, by quasi-Monte Carlo ray tracing."""

import hashlib
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.surfaces.facets import Facets
from heatfield.geometry.surfaces.rays import ESCAPED
from heatfield.geometry.surfaces.scene import Scene

RAYS = {2: 2**21, 3: 2**22}  # the total number of rays, by the dimension of the mesh; each patch's share is rounded up
FEWEST_RAYS_PER_PATCH = 2**9
MOST_RAYS_PER_PATCH = 2**20
MOST_SCALING_ITERATIONS = 200
ROW_SUM_TOLERANCE = 1e-9  # relative to the patch's area
MEMO_SIZE = 6  # so many sets of view factors are kept in a mesh's memo


def exchange_areas(
    mesh: Mesh, facets: Facets, patches: Array, areas: Array, groups: Array, memo: dict[str, Any]
) -> Array:
    """Return the exchange areas A_p·F_pq, (patches, patches + 1), with a last column for what escapes.

    `patches` has the patch of each facet. `areas` and `groups` have an entry for each patch. Half of the rays are
    shared out by area, and half evenly among the groups, because a small part is often the hot one.
    """
    digest = hashlib.blake2b(repr((mesh.axisymmetric, RAYS)).encode())
    for array in (facets.corners, facets.normals, patches, areas, groups, mesh.mirrors):
        digest.update(np.ascontiguousarray(array).data)
    key = digest.hexdigest()
    exchange = memo.get(key)
    if exchange is None:
        shares_by_area = areas / areas.sum()
        shares_by_group = areas / np.bincount(groups, areas)[groups] / len(np.unique(groups))
        shares = (shares_by_area + shares_by_group) / 2
        powers_of_two = 2 ** np.ceil(np.log2(RAYS[mesh.dimension] * shares))
        ray_counts = np.clip(powers_of_two, FEWEST_RAYS_PER_PATCH, MOST_RAYS_PER_PATCH).astype(np.int64)
        exchange = _with_reciprocity(_count_hits(Scene(mesh, facets), patches, ray_counts), areas)
        if len(memo) >= MEMO_SIZE:
            memo.pop(next(iter(memo)), None)
        memo[key] = exchange
    return exchange


def _count_hits(scene: Scene, patches: Array, ray_counts: Array) -> Array:
    """Count the rays by source and target, (patches, patches + 1). The last column has those that escape.

    A ray that has slipped into a solid, or into another space, does not count.
    """
    width = len(ray_counts) + 1
    hit_counts = np.zeros(len(ray_counts) * width)
    for sources, hits in scene.shine(patches, ray_counts):
        targets = np.where(hits >= 0, patches[hits], -1)
        targets[hits == ESCAPED] = width - 1
        # The sources of a batch are sorted, so it adds to one range of rows only.
        start = sources[0] * width
        stop = (sources[-1] + 1) * width
        entries = (sources - sources[0]) * width + targets
        hit_counts[start:stop] += np.bincount(entries[targets >= 0], minlength=stop - start)
    return hit_counts.reshape(-1, width)


def _with_reciprocity(hit_counts: Array, areas: Array) -> Array:
    """Return exchange areas that are symmetric, by pooling the rays that pass each way between two patches."""
    rays_per_area = np.maximum(hit_counts.sum(axis=1), 1) / areas
    mutual = (hit_counts[:, :-1] + hit_counts[:, :-1].T) / (rays_per_area + rays_per_area[:, None])
    return np.column_stack([mutual, hit_counts[:, -1] / rays_per_area])


def closed(exchange: Array, areas: Array, is_open: bool) -> tuple[Array, Array]:
    """Enforce the summation rule, by which each row of exchange areas adds up to its patch's area.

    Rows and columns are scaled alike (Sinkhorn and Knopp, 1967), which keeps reciprocity and zeros. Any remainder is
    added to the patch's view of itself. Returns the mutual exchange areas, (patches, patches), and those with the
    openings, (patches,).
    """
    mutual = exchange[:, :-1]
    escaping = exchange[:, -1] if is_open else np.zeros(len(areas))
    scales = np.ones(len(areas))
    for _ in range(MOST_SCALING_ITERATIONS):
        sums = scales * (mutual @ scales + escaping)
        ratios = np.divide(areas, sums, out=np.ones(len(areas)), where=sums > 0)
        if np.abs(ratios - 1).max() < ROW_SUM_TOLERANCE:
            break
        scales *= np.sqrt(ratios)
    mutual = mutual * np.outer(scales, scales)
    escaping = escaping * scales
    mutual[np.diag_indices(len(areas))] += areas - mutual.sum(axis=1) - escaping
    return mutual, escaping
