"""Facets that rays can be cast among."""

from collections.abc import Iterator

import numpy as np

from heatfield.arrays import Array
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.mirrors import heights
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.surfaces import rays
from heatfield.geometry.surfaces.facets import Facets
from heatfield.geometry.surfaces.hierarchy import hierarchy

SECTORS = 32  # a cone has a box for each, since one round all of it would hold far too much
BATCH = 2**18  # rays at a time, which bounds the memory
MOST_REFLECTIONS = 1000  # between parallel mirrors
NO_CELL = -1


class Scene:
    def __init__(self, mesh: Mesh, facets: Facets) -> None:
        self.facets, self._size = facets, mesh.size
        self._space = rays.REVOLVED if mesh.axisymmetric else rays.PLANE if mesh.dimension == 2 else rays.SOLID
        self._origin = mesh.points.mean(axis=0) * ([0, 1, 0] if mesh.axisymmetric else 1)
        offsets = -heights(mesh.mirrors, self._origin[None])[0] / self._size
        self._mirrors = np.column_stack([mesh.mirrors[:, :3], offsets])
        corners = (facets.corners - self._origin) / self._size
        second = corners[:, 2] - corners[:, 0] if mesh.dimension == 3 else np.tile([0.0, 0.0, 1.0], (len(corners), 1))
        table = np.hstack([corners[:, 0], corners[:, 1] - corners[:, 0], second, facets.normals])
        hulls = _sectors(corners) if mesh.axisymmetric else corners
        boxes, links, order = hierarchy(np.hstack([hulls.min(axis=1) - rays.TOUCH, hulls.max(axis=1) + rays.TOUCH]))
        self._tree = rays.Tree(self._space, boxes, links, order % len(corners), table, facets.faces // MOST_FACES)

    def cast(self, origins: Array, ways: Array, faces: Array) -> tuple[Array, Array, Array]:
        """For each ray from one of the `faces`: the facet that it meets, or ESCAPED or BEHIND; and how far off.

        Also that facet's normal as the ray sees it, which in a mirror is the normal's image.
        """
        ways = np.array(np.broadcast_to(ways, origins.shape), float, order="C")
        images = np.tile(np.eye(3), (len(origins), 1, 1))
        met, distances = self._follow((origins - self._origin) / self._size, ways, faces // MOST_FACES, images)
        normals = np.einsum("rij,rj->ri", images, self.facets.normals[met])
        return met, np.where(met >= 0, distances * self._size, np.inf), normals

    def shine(self, sources: Array, counts: Array) -> Iterator[tuple[Array, Array]]:
        """Send counts[s] diffuse rays from the facets whose source is s. Yields sources and what they met, in batches.

        The rays follow Sobol's sequence, so the counts are best powers of two. They are the same in every run.
        """
        from scipy.stats import qmc  # slow to import

        own = np.flatnonzero(sources >= 0)
        own = own[np.argsort(sources[own], kind="stable")]
        firsts = np.searchsorted(sources[own], np.arange(len(counts) + 1))
        totals, table = np.append(0.0, np.cumsum(self.facets.areas[own])), self._tree.facets[own]
        points = qmc.Sobol(4, scramble=False).random_base2(int(np.ceil(np.log2(counts.max()))))
        points = (points * 2**32).astype(np.uint32)
        shifts = np.random.default_rng(0).integers(0, 2**32, (len(counts), 4), np.uint32)
        ends = np.cumsum(counts)
        for first in range(0, int(ends[-1]), BATCH):
            numbers = np.arange(first, min(first + BATCH, ends[-1]))
            origins = np.searchsorted(ends, numbers, "right")
            indices = numbers - (ends - counts)[origins]
            chosen, starts, ways = rays.diffuse(self._space, table, totals, firsts, origins, indices, points, shifts)
            yield origins, self._follow(starts, ways, self._tree.cells[own[chosen]])[0]

    def _follow(self, origins: Array, ways: Array, cells: Array, images: Array | None = None) -> tuple[Array, Array]:
        """In the scene's own coordinates. A ray that meets nothing goes on from the first mirror in its way.

        Each reflection is multiplied into the ray's matrix among the `images`.
        """
        met, distances = rays.cast(*self._tree, origins, ways, cells)
        if not len(self._mirrors):
            return met, distances
        horizon = 2 + 2 * np.abs(self._mirrors[:, 3]).max()  # from beyond this, no mirror sends a ray back
        flying = np.flatnonzero(met == rays.ESCAPED)
        origins, ways, travelled = origins[flying], ways[flying], np.zeros(len(flying))
        for _ in range(MOST_REFLECTIONS):
            lengths, normals = _next_mirrors(self._mirrors, origins, ways)
            reflected = ways - 2 * np.sum(ways * normals, axis=1, keepdims=True) * normals
            if images is not None:
                images[flying] = images[flying] @ (np.eye(3) - 2 * normals[:, :, None] * normals[:, None])
            origins = origins + np.minimum(lengths, 2 * horizon)[:, None] * ways
            returns = np.linalg.norm(origins, axis=1) < horizon
            flying, origins, ways = flying[returns], origins[returns], reflected[returns]
            travelled = (travelled + lengths)[returns]
            if not len(flying):
                break
            met[flying], further = rays.cast(*self._tree, origins, ways, np.full(len(flying), NO_CELL))
            distances[flying] = travelled + further
            missed = met[flying] == rays.ESCAPED
            flying, origins, ways, travelled = flying[missed], origins[missed], ways[missed], travelled[missed]
        met[flying] = rays.BEHIND  # the fate of these is not known, so they do not count
        return met, distances


def _next_mirrors(mirrors: Array, origins: Array, ways: Array) -> tuple[Array, Array]:
    """For each ray, how far off the first mirror is, and its normal."""
    approaches = -ways @ mirrors[:, :3].T
    lengths = np.full(approaches.shape, np.inf)
    np.divide(heights(mirrors, origins).clip(0), approaches, out=lengths, where=approaches > rays.TOUCH)
    return lengths.min(axis=1), mirrors[lengths.argmin(axis=1), :3]


def _sectors(segments: Array) -> Array:
    """Points round each sector of each segment's cone, sector by sector. The axes lie between sectors."""
    angles = np.linspace(0, 2 * np.pi, SECTORS + 1)
    angles = np.column_stack([angles[:-1], angles[1:]])[:, None, None, :]
    radii, heights = segments[None, :, :, 0, None], segments[None, :, :, 1, None]
    points = np.broadcast_arrays(radii * np.cos(angles), heights, radii * np.sin(angles))
    return np.stack(points, axis=-1).reshape(-1, 4, 3)
