"""A closed surface of triangles: its shells, the bodies that they bound, and its smooth patches."""

import functools
import itertools
import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numba import njit

from heatfield.arrays import Array, row_labels
from heatfield.errors import InputError, warn
from heatfield.geometry.builders.placements import moved
from heatfield.geometry.clipping import matches
from heatfield.geometry.connectivity import components
from heatfield.geometry.quality import describe_point
from heatfield.geometry.welding import coincident

SHARP_DEGREES = 30
SAMPLES = 50  # of the facets of a shell, which tell whether it lies within another
ROUNDING = 2e-7  # of single precision, as a share of the extent


@dataclass(frozen=True)
class Surface:
    """Side s of triangle t runs from its corner s to the next, and has the number 3t + s."""

    points: Array
    triangles: Array

    @functools.cached_property
    def corners(self) -> Array:
        """The coordinates of each triangle's corners: (triangles, 3, 3)."""
        return np.asarray(self.points[self.triangles])

    @functools.cached_property
    def sides(self) -> Array:
        return np.stack([self.triangles, np.roll(self.triangles, -1, axis=1)], axis=2).reshape(-1, 2)

    @functools.cached_property
    def edges(self) -> Array:
        """The number of the edge that each side lies on."""
        return row_labels(np.sort(self.sides, axis=1))

    @functools.cached_property
    def pairs(self) -> Array:
        """The two sides that lie on each edge: (edges, 2)."""
        return np.argsort(self.edges, kind="stable").reshape(-1, 2)

    @functools.cached_property
    def normals(self) -> Array:
        """The normal of each triangle, (triangles, 3), whose length is twice the area."""
        a, b, c = self.points[self.triangles.T]
        return np.cross(b - a, c - a)

    @property
    def diagonal(self) -> float:
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    def closed(self) -> tuple["Surface", Array]:
        """Return the surface with each hole filled by a fan of triangles, and for each triangle an original beside it.

        It is meant for slits, as between two faces that were divided into triangles separately.
        """
        balance = np.bincount(self.edges, np.sign(self.sides[:, 0] - self.sides[:, 1]))
        onward = defaultdict(list)
        for side in np.flatnonzero(balance[self.edges] != 0).tolist():
            onward[int(self.sides[side, 0])].append(side)
        fans = []
        neighbours = []
        for start in list(onward):
            path = [start]
            while onward[path[-1]]:
                side = onward[path[-1]].pop()
                end = int(self.sides[side, 1])
                if end not in path:
                    path.append(end)
                    continue
                loop = path[path.index(end) :]
                del path[path.index(end) + 1 :]
                for second, third in itertools.pairwise(loop[1:]):
                    fans.append([end, third, second])
                    neighbours.append(side // 3)
        triangles = np.vstack([self.triangles, np.array(fans, np.int64).reshape(-1, 3)])
        return Surface(self.points, triangles), np.array([*range(len(self.triangles)), *neighbours])

    @property
    def area(self) -> float:
        return float(np.linalg.norm(self.normals, axis=1).sum() / 2)

    @functools.cached_property
    def shells(self) -> Array:
        return components(len(self.triangles), *(self.pairs // 3).T)

    def patches(self) -> Array:
        """Return for each triangle the number of the patch between sharp edges that it lies in."""
        first, second = self.normals[(self.pairs // 3).T]
        lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
        smooth = np.einsum("ij,ij->i", first, second) > lengths * np.cos(np.radians(SHARP_DEGREES))
        return np.unique(components(len(self.triangles), *(self.pairs[smooth] // 3).T), return_inverse=True)[1]

    def bodies(self) -> tuple[list[list[int]], float]:
        """Each body's outer shell followed by its cavities, and the volume of all.

        A shell is a cavity if a body's material lies all round it. One that touches or pierces a surface is a body.
        """
        corners = {int(s): self.points[self.triangles[self.shells == s]] for s in np.unique(self.shells)}
        volumes = {shell: abs(signed_volume(own)) for shell, own in corners.items()}
        boxes = {s: (own.min(axis=(0, 1)), own.max(axis=(0, 1))) for s, own in corners.items()}

        def surrounds(body: list[int], inner: int) -> bool:
            outer, *cavities = body
            if not (np.all(boxes[outer][0] < boxes[inner][0]) and np.all(boxes[inner][1] < boxes[outer][1])):
                return False
            points = _just_outside(corners[inner])
            is_in_a_cavity = any(winds_round(corners[cavity], points).any() for cavity in cavities)
            return bool(winds_round(corners[outer], points).all()) and not is_in_a_cavity

        bodies: list[list[int]] = []
        for shell in sorted(corners, key=lambda each: -volumes[each]):
            if host := next((body for body in reversed(bodies) if surrounds(body, shell)), None):
                host.append(shell)
            else:
                bodies.append([shell])
        volume = sum(volumes[outer] - sum(volumes[each] for each in cavities) for outer, *cavities in bodies)
        if not volume > 0:
            raise InputError("Its facets enclose no volume. Export a solid.")
        return sorted(bodies), volume

    def split(self, size: float) -> tuple["Surface", Array]:
        """The surface with no edge longer than `size`, by longest-edge bisection, and each triangle's ancestor."""
        surface = self
        parents = np.arange(len(self.triangles))
        while True:
            ends = surface.sides[np.unique(surface.edges, return_index=True)[1]]
            lengths = np.linalg.norm(np.subtract(*surface.points[ends.T]), axis=1)
            if lengths.max() <= size:
                return surface, parents
            ranks = np.argsort(np.argsort(lengths, kind="stable"))[surface.edges].reshape(-1, 3)
            longest = (ranks == ranks.max(axis=1, keepdims=True)).ravel()
            # An edge that is the longest of all its triangles can be halved without touching any other.
            chosen = np.flatnonzero((np.bincount(surface.edges, ~longest) == 0) & (lengths > size))
            which, sides = matches(chosen, surface.edges)
            rows, first = np.divmod(sides, 3)
            middles = len(surface.points) + which
            triangles = surface.triangles.copy()
            halves = surface.triangles[rows]
            triangles[rows, first] = halves[np.arange(len(rows)), (first + 1) % 3] = middles
            points = np.vstack([surface.points, surface.points[ends[chosen]].mean(axis=1)])
            surface = Surface(points, np.vstack([triangles, halves]))
            parents = np.concatenate([parents, parents[rows]])


def closed_surface(corners: Array) -> tuple[Surface, Array]:
    """Join the facets, and turn those of each shell the same way. Also returns which facets have been kept."""
    if not len(corners):
        raise InputError("It holds no facets.")
    if not np.all(np.abs(corners) < 1e50):
        raise InputError("Some of its coordinates are not finite numbers.")
    points, numbers = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    surface, kept = _without_points_and_lines(points, numbers.reshape(-1, 3))
    if np.any(np.bincount(surface.edges) == 1):
        firsts, clusters = coincident(points, ROUNDING * np.abs(points).max())
        surface, kept = _without_points_and_lines(points[firsts], clusters[numbers.reshape(-1, 3)])
    if np.bincount(surface.edges).max() > 2 and not np.any(np.bincount(surface.edges) % 2):
        surface = _parted(surface)
    uses = np.bincount(surface.edges)[surface.edges]
    for faulty, fault in [
        (uses == 1, "is not closed: {} edges belong to one facet only"),
        (uses > 2, "branches: {} edges belong to more than two facets"),
    ]:
        if faulty.any():
            count = len(np.unique(surface.edges[faulty]))
            place = surface.points[surface.sides[faulty][0, 0]]
            raise InputError(
                f"The surface {fault.format(count)}, as at {describe_point(place)}. "
                "Repair it in a mesh editor, or export the solids as STEP."
            )
    if len(kept) < len(corners):
        warn(f"{len(corners) - len(kept)} facet(s) have a repeated corner, and are left out.")
    return _oriented(surface), kept


def _parted(surface: Surface) -> Surface:
    """Give bodies that share edges points of their own.

    A file lists one body after another, so the facets at an edge belong together two by two, in the file's order.
    """
    first, second = np.argsort(surface.edges, kind="stable").reshape(-1, 2).T
    ends = np.arange(3 * len(surface.triangles)).reshape(-1, 3)[:, [1, 2, 0]].ravel()  # the corner at a side's end
    is_opposed = surface.sides[first, 0] != surface.sides[second, 0]
    here = np.concatenate([first, ends[first]])
    there = np.concatenate([np.where(is_opposed, ends[second], second), np.where(is_opposed, second, ends[second])])
    _, corners, numbers = np.unique(components(len(ends), here, there), return_index=True, return_inverse=True)
    return Surface(surface.points[surface.triangles.ravel()[corners]], numbers.reshape(-1, 3))


def _without_points_and_lines(points: Array, triangles: Array) -> tuple[Surface, Array]:
    kept = np.flatnonzero((triangles != np.roll(triangles, 1, axis=1)).all(axis=1))
    if not len(kept):
        raise InputError("Its facets enclose no volume. Export a solid.")
    used, numbers = np.unique(triangles[kept], return_inverse=True)
    return Surface(points[used], numbers.reshape(-1, 3)), kept


def _oriented(surface: Surface) -> Surface:
    """Link each triangle, and its mirror image, to those neighbours that agree with it; keep one of the two sets."""
    count = len(surface.triangles)
    first, second = (surface.pairs // 3).T
    clash = np.equal(*surface.sides[surface.pairs.T, 0])
    sets = components(
        2 * count,
        np.concatenate([first, first + count]),
        np.concatenate([second + count * clash, second + count * ~clash]),
    )
    turned = sets[:count] > sets[count:]
    return Surface(surface.points, np.where(turned[:, None], surface.triangles[:, ::-1], surface.triangles))


def rigid_motion(points: Array, images: Array, tolerance: float) -> Array | None:
    """Return the 4 × 4 rigid motion that takes each point to its image, if there is one (Kabsch, 1976)."""
    if points.shape != images.shape:
        return None
    centre = points.mean(axis=0)
    image_centre = images.mean(axis=0)
    left, _, right = np.linalg.svd((images - image_centre).T @ (points - centre))
    motion = np.eye(4)
    motion[:3, :3] = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    motion[:3, 3] = image_centre - motion[:3, :3] @ centre
    return motion if np.abs(moved(motion, points) - images).max() <= tolerance else None


def signed_volume(corners: Array) -> float:
    """Return the volume within a closed shell, which is positive if its triangles face outwards."""
    return float(np.linalg.det(corners - corners[0, 0]).sum() / 6)


def _just_outside(corners: Array) -> Array:
    """Return points just outside a shell, over some of its triangles."""
    some = corners[:: len(corners) // SAMPLES + 1]
    normals = np.cross(some[:, 1] - some[:, 0], some[:, 2] - some[:, 0])
    normals /= np.fmax(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    hair = 100 * ROUNDING * np.abs(corners).max()
    return np.asarray(some.mean(axis=1) + np.sign(signed_volume(corners)) * hair * normals)


@njit(cache=True, fastmath=True)
def winds_round(corners: Array, points: Array) -> Array:
    """Return which of the (n, 3) points lie within the triangles with these (m, 3, 3) corners.

    The triangles' solid angles (Van Oosterom and Strackee, 1983) are summed, so small holes do no harm.
    """
    is_within = np.empty(len(points), np.bool_)
    for index in range(len(points)):
        x, y, z = points[index, 0], points[index, 1], points[index, 2]
        half_angles = 0.0
        for row in range(len(corners)):
            ax, ay, az = corners[row, 0, 0] - x, corners[row, 0, 1] - y, corners[row, 0, 2] - z
            bx, by, bz = corners[row, 1, 0] - x, corners[row, 1, 1] - y, corners[row, 1, 2] - z
            cx, cy, cz = corners[row, 2, 0] - x, corners[row, 2, 1] - y, corners[row, 2, 2] - z
            a = math.sqrt(ax * ax + ay * ay + az * az)
            b = math.sqrt(bx * bx + by * by + bz * bz)
            c = math.sqrt(cx * cx + cy * cy + cz * cz)
            triple_product = ax * (by * cz - bz * cy) + ay * (bz * cx - bx * cz) + az * (bx * cy - by * cx)
            a_dot_b = ax * bx + ay * by + az * bz
            b_dot_c = bx * cx + by * cy + bz * cz
            c_dot_a = cx * ax + cy * ay + cz * az
            half_angles += math.atan2(triple_product, a * b * c + a_dot_b * c + b_dot_c * a + c_dot_a * b)
        is_within[index] = abs(half_angles) > math.pi
    return is_within
