"""Cast rays among the facets of a mesh, and follow them through its planes of symmetry."""

from collections.abc import Iterator

import numpy as np

from heatfield.arrays import Array
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.mirrors import signed_distances
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.surfaces import rays
from heatfield.geometry.surfaces.facets import Facets
from heatfield.geometry.surfaces.hierarchy import hierarchy

SECTORS = 32  # a cone has a bounding box for each sector, since one box round all of it would be mostly empty
BATCH = 2**18  # so many rays are cast at a time, which bounds the memory
MOST_REFLECTIONS = 1000  # a ray between parallel mirrors could go on for ever
NO_CELL = -1  # the start cell of a ray that leaves a mirror


class Scene:
    """Facets in a bounding volume hierarchy. Inside, they are centred and scaled to unit size."""

    def __init__(self, mesh: Mesh, facets: Facets) -> None:
        self.facets = facets
        self._size = mesh.size
        self._centre = mesh.points.mean(axis=0)
        if mesh.axisymmetric:
            kind = rays.REVOLVED
            self._centre *= [0, 1, 0]
        elif mesh.dimension == 2:
            kind = rays.PLANE
        else:
            kind = rays.SOLID
        offsets = -signed_distances(mesh.mirrors, self._centre[None])[0] / self._size
        self._mirrors = np.column_stack([mesh.mirrors[:, :3], offsets])

        corners = (facets.corners - self._centre) / self._size
        first_edges = corners[:, 1] - corners[:, 0]
        if mesh.dimension == 3:
            second_edges = corners[:, 2] - corners[:, 0]
        else:
            second_edges = np.tile([0.0, 0.0, 1.0], (len(corners), 1))
        table = np.hstack([corners[:, 0], first_edges, second_edges, facets.normals])
        primitives = _sectors(corners) if mesh.axisymmetric else corners
        bounds = np.hstack([primitives.min(axis=1) - rays.ROUND_OFF, primitives.max(axis=1) + rays.ROUND_OFF])
        boxes, links, order = hierarchy(bounds)
        self._tree = rays.Tree(kind, boxes, links, order % len(corners), table, facets.faces // MOST_FACES)

    def cast(self, origins: Array, directions: Array, faces: Array) -> tuple[Array, Array, Array]:
        """Cast rays from the `origins`, (rays, 3), each of which starts on one of the `faces`.

        Returns the facet that each ray hits, or ESCAPED or BEHIND; the distance to it, or infinity; and the facet's
        normal as the ray sees it, (rays, 3), which in a mirror is the normal's image.
        """
        directions = np.array(np.broadcast_to(directions, origins.shape), float, order="C")
        origins = (origins - self._centre) / self._size
        hits, distances, reflections = self._follow(origins, directions, faces // MOST_FACES, track_reflections=True)
        normals = np.einsum("rij,rj->ri", reflections, self.facets.normals[hits])
        return hits, np.where(hits >= 0, distances * self._size, np.inf), normals

    def shine(self, sources: Array, counts: Array) -> Iterator[tuple[Array, Array]]:
        """Send counts[s] diffuse rays from each source s. Yield, in batches, each ray's source and the facet it hits.

        `sources` has the source of each facet, or a negative number for none. The rays follow a Sobol sequence (Sobol,
        1967), so the counts are best powers of two. They are the same in every run.
        """
        from scipy.stats import qmc  # slow to import

        emitting = np.flatnonzero(sources >= 0)
        emitting = emitting[np.argsort(sources[emitting], kind="stable")]
        firsts = np.searchsorted(sources[emitting], np.arange(len(counts) + 1))
        cumulative_areas = np.append(0.0, np.cumsum(self.facets.areas[emitting]))
        table = self._tree.facets[emitting]
        points = qmc.Sobol(4, scramble=False).random_base2(int(np.ceil(np.log2(counts.max()))))
        points = (points * 2**32).astype(np.uint32)
        shifts = np.random.default_rng(0).integers(0, 2**32, (len(counts), 4), np.uint32)
        ends = np.cumsum(counts)
        for first in range(0, int(ends[-1]), BATCH):
            numbers = np.arange(first, min(first + BATCH, ends[-1]))
            ray_sources = np.searchsorted(ends, numbers, "right")
            indices = numbers - (ends - counts)[ray_sources]
            emitters, origins, directions = rays.diffuse(
                self._tree.kind, table, cumulative_areas, firsts, ray_sources, indices, points, shifts
            )
            hits, _, _ = self._follow(origins, directions, self._tree.cells[emitting[emitters]])
            yield ray_sources, hits

    def _follow(
        self, origins: Array, directions: Array, cells: Array, *, track_reflections: bool = False
    ) -> tuple[Array, Array, Array]:
        """Trace rays in the scene's coordinates. A ray that hits nothing goes on from the first mirror in its way.

        Returns the facet that each ray hits, the distance along its path, and the product of its reflections,
        (rays, 3, 3). The last is empty without `track_reflections`, which costs time and memory.
        """
        hits, distances = rays.cast(*self._tree, origins, directions, cells)
        reflections = np.tile(np.eye(3), (len(origins), 1, 1)) if track_reflections else np.empty((0, 3, 3))
        if not len(self._mirrors):
            return hits, distances, reflections
        horizon = 2 + 2 * np.abs(self._mirrors[:, 3]).max()  # from beyond this, no mirror sends a ray back
        active = np.flatnonzero(hits == rays.ESCAPED)
        origins = origins[active]
        directions = directions[active]
        travelled = np.zeros(len(active))
        for _ in range(MOST_REFLECTIONS):
            lengths, normals = _next_mirrors(self._mirrors, origins, directions)
            reflected = directions - 2 * np.sum(directions * normals, axis=1, keepdims=True) * normals
            if track_reflections:
                reflections[active] = reflections[active] @ (np.eye(3) - 2 * normals[:, :, None] * normals[:, None])
            origins = origins + np.minimum(lengths, 2 * horizon)[:, None] * directions

            may_return = np.linalg.norm(origins, axis=1) < horizon
            active = active[may_return]
            origins = origins[may_return]
            directions = reflected[may_return]
            travelled = (travelled + lengths)[may_return]
            if not len(active):
                break
            hits[active], further = rays.cast(*self._tree, origins, directions, np.full(len(active), NO_CELL))
            distances[active] = travelled + further

            missed = hits[active] == rays.ESCAPED
            active = active[missed]
            origins = origins[missed]
            directions = directions[missed]
            travelled = travelled[missed]
        hits[active] = rays.BEHIND  # where these rays end is not known, so they do not count
        return hits, distances, reflections


def _next_mirrors(mirrors: Array, origins: Array, directions: Array) -> tuple[Array, Array]:
    """Return the distance along each ray to the first mirror, or infinity, and that mirror's normal, (rays, 3)."""
    approach_rates = -directions @ mirrors[:, :3].T
    clearances = signed_distances(mirrors, origins).clip(0)
    lengths = np.full(approach_rates.shape, np.inf)
    np.divide(clearances, approach_rates, out=lengths, where=approach_rates > rays.ROUND_OFF)
    return lengths.min(axis=1), mirrors[lengths.argmin(axis=1), :3]


def _sectors(segments: Array) -> Array:
    """Return the corners of each sector of each segment's cone, (SECTORS × segments, 4, 3), sector by sector.

    The x and z axes lie between sectors, so the box round a sector's corners contains all of the sector.
    """
    angles = np.linspace(0, 2 * np.pi, SECTORS + 1)
    angles = np.column_stack([angles[:-1], angles[1:]])[:, None, None, :]
    radii = segments[None, :, :, 0, None]
    heights = segments[None, :, :, 1, None]
    points = np.broadcast_arrays(radii * np.cos(angles), heights, radii * np.sin(angles))
    return np.stack(points, axis=-1).reshape(-1, 4, 3)
