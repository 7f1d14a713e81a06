"""View factors between patches, with shadowing, by quasi-random rays."""

import hashlib
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.surfaces.facets import Facets
from heatfield.geometry.surfaces.rays import ESCAPED
from heatfield.geometry.surfaces.scene import Scene

RAYS = {2: 2**21, 3: 2**22}  # in all, by the dimension of the mesh; each patch's share is rounded up
FEWEST, MOST = 2**9, 2**20  # from one patch
SWEEPS, CLOSED = 200, 1e-9  # of the scaling that closes the rows, and the misfit at which it stops
KEPT = 6  # sets of view factors in a mesh's memo


def exchange_areas(
    mesh: Mesh, facets: Facets, patches: Array, areas: Array, groups: Array, memo: dict[str, Any]
) -> Array:
    """A_p·F_pq, with a last column for what escapes. `patches` has each facet's.

    Half of the rays go by area, and half evenly to the `groups` of patches, because a small part is often the hot one.
    """
    digest = hashlib.blake2b(repr((mesh.axisymmetric, RAYS)).encode())
    for array in (facets.corners, facets.normals, patches, areas, groups, mesh.mirrors):
        digest.update(np.ascontiguousarray(array).data)
    if (found := memo.get(key := digest.hexdigest())) is None:
        shares = (areas / areas.sum() + areas / np.bincount(groups, areas)[groups] / len(np.unique(groups))) / 2
        counts = np.clip(2 ** np.ceil(np.log2(RAYS[mesh.dimension] * shares)), FEWEST, MOST).astype(np.int64)
        found = _reciprocal(_hits(Scene(mesh, facets), patches, counts), areas)
        if len(memo) >= KEPT:
            memo.pop(next(iter(memo)), None)
        memo[key] = found
    return found


def _hits(scene: Scene, patches: Array, counts: Array) -> Array:
    """By source and target. A ray that has slipped into a solid, or into another space, does not count."""
    width = len(counts) + 1
    hits = np.zeros(len(counts) * width)
    for sources, met in scene.shine(patches, counts):
        targets = np.where(met >= 0, patches[met], np.where(met == ESCAPED, width - 1, -1))
        rows = slice(sources[0] * width, (sources[-1] + 1) * width)
        hits[rows] += np.bincount(
            ((sources - sources[0]) * width + targets)[targets >= 0], minlength=rows.stop - rows.start
        )
    return hits.reshape(-1, width)


def _reciprocal(hits: Array, areas: Array) -> Array:
    """The rays both ways between two patches make one estimate, which is the same for both."""
    densities = np.maximum(hits.sum(axis=1), 1) / areas
    mutual = (hits[:, :-1] + hits[:, :-1].T) / (densities + densities[:, None])
    return np.column_stack([mutual, hits[:, -1] / densities])


def closed(exchange: Array, areas: Array, is_open: bool) -> tuple[Array, Array]:
    """The mutual exchange areas and those to the openings, with each row adding up to its area, and still symmetric.

    Rows and columns are scaled alike (Sinkhorn and Knopp), which keeps zeros. Any remainder is the patch's own view.
    """
    mutual, escaping, scales = exchange[:, :-1], exchange[:, -1] * is_open, np.ones(len(areas))
    for _ in range(SWEEPS):
        sums = scales * (mutual @ scales + escaping)
        ratios = np.divide(areas, sums, out=np.ones(len(areas)), where=sums > 0)
        if np.abs(ratios - 1).max() < CLOSED:
            break
        scales *= np.sqrt(ratios)
    mutual, escaping = mutual * np.outer(scales, scales), escaping * scales
    mutual[np.diag_indices(len(areas))] += areas - mutual.sum(axis=1) - escaping
    return mutual, escaping
