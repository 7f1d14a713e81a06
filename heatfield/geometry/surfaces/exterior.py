"""The faces that the air reaches, and the spaces that they bound: the outside, and each sealed void."""

import functools

import numpy as np
from scipy.spatial import KDTree

from heatfield.arrays import Array, joined
from heatfield.geometry.connectivity import components
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.mirrors import faces_on_mirrors, images, outward_field, with_images
from heatfield.geometry.portions import Cover, Portion, union
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.surfaces.facets import Facets
from heatfield.geometry.surfaces.rays import BEHIND, ESCAPED
from heatfield.geometry.surfaces.scene import Scene
from heatfield.geometry.surfaces.seams import Seams, face_edges, find_seams

OUTSIDE, NOWHERE = 0, -1  # voids count from 1, the largest first
RAYS, RAYS_OF_A_PIECE = 1024, 16
SEEN = 0.01  # of a surface's rays: fewer may have slipped between the facets of a curved contact
OUTERMOST = 100  # directions, whose furthest points stand for a void's hull
CANDIDATES = 8  # facets with the nearest centres, among which the nearest is sought
SPECK = 1e-9  # of the mesh's size cubed; a smaller void is such a slit


class Exterior:
    """`contacts` cover what the air does not reach, as do mirrors. `gap` is the widest that a joint spans.

    Each finding is made when it is first asked for.
    """

    def __init__(self, mesh: Mesh, contacts: Cover | None = None, gap: float = 0.0) -> None:
        self.mesh = mesh
        self._gap = gap
        self.contacts = contacts or union([])
        if len(mesh.mirrors):
            self.contacts = union([self.contacts, Cover(faces_on_mirrors(mesh))])

    @functools.cached_property
    def portion(self) -> Portion:
        return self.contacts.left(self.mesh, self.mesh.exterior, self.mesh.dimension - 1)

    @functools.cached_property
    def facets(self) -> Facets:
        return Facets.of(self.mesh, self.portion)

    @functools.cached_property
    def scene(self) -> Scene:
        return Scene(self.mesh, self.facets)

    @functools.cached_property
    def seams(self) -> Seams:
        return find_seams(self.mesh, self.contacts.touched, self._gap)

    @functools.cached_property
    def may_have_voids(self) -> bool:
        """A quick test. Separate solids that have one surface each seal nothing."""
        mesh = self.mesh
        if mesh.has_shells or len(self.contacts.whole) or len(self.contacts.targets):
            return True
        faces, ends = face_edges(mesh, mesh.exterior)
        if mesh.axisymmetric:
            kept = np.isin(faces, faces[mesh.points[ends[:, 0], 0] > 1e-9 * mesh.size])
            faces, ends = faces[kept], ends[kept]
        numbers = len(mesh.points) + np.unique(faces, return_inverse=True)[1]
        surfaces = components(numbers.max() + 1, ends[:, 0], numbers)[numbers]
        return bool(len(np.unique(surfaces)) > mesh.bodies.max() + 1)

    @property
    def volumes(self) -> Array:
        """Of the voids."""
        return self._spaces[1] if self.may_have_voids else np.empty(0)

    def span(self, void: int) -> float:
        """2V/A, which for a layer is its thickness. Shells take half of theirs out of it."""
        own = self._spaces[0] == void
        span = 2 * self.volumes[void - 1] / self.facets.areas[own].sum()
        return float(max(span - 2 * np.average(self.offsets[own], weights=self.facets.areas[own]), 0.01 * span))

    @functools.cached_property
    def offsets(self) -> Array:
        """From each facet to the true surface, which for a shell is half its thickness."""
        thickness = self.mesh.thickness
        return np.zeros(len(self.facets)) if thickness is None else thickness[self.facets.faces // MOST_FACES] / 2

    @functools.cached_property
    def on_envelope(self) -> Array:
        """Which facets are the outer wall of their void, and not something within it: nothing of it is behind them."""
        found, facets = np.zeros(len(self.facets), bool), self.facets
        for void in range(1, len(self.volumes) + 1):
            own = np.flatnonzero(self._spaces[0] == void)
            points = with_images(images(self.mesh.mirrors, self.mesh.size), facets.corners[own].reshape(-1, 3))
            points = np.vstack([points, points * [-1, 1, 1]]) if self.mesh.axisymmetric else points
            ways = np.random.default_rng(0).normal(size=(OUTERMOST, 3))
            outermost = points[np.unique([np.argmax(points @ way) for way in ways])]
            behind = np.sum(facets.centres[own] * facets.normals[own], axis=1) - (
                facets.normals[own] @ outermost.T
            ).min(axis=1)
            found[own] = behind < 0.1 * self.span(void)
        return found

    def spaces_of(self, portion: Portion) -> tuple[Array, Array]:
        """For each whole face and each piece, the space that it looks into. A shell's edge goes with its front."""
        if not len(self.volumes):
            return np.full(len(portion.whole), OUTSIDE), np.full(len(portion.pieces), OUTSIDE)
        spaces, pieces = np.append(self._spaces[0], NOWHERE), portion.pieces
        whole, owners = (
            np.where(self.mesh.is_edge(faces), faces - faces % MOST_FACES, faces)
            for faces in (portion.whole, pieces.owners)
        )
        nearest = self._facets_under(owners, pieces.corners.mean(axis=1))
        return spaces[self.facets.largest_of(whole)], spaces[nearest]

    def _facets_under(self, faces: Array, points: Array) -> Array:
        """For each point, the nearest facet of its face, or −1. Joints may cut one face into thousands."""
        apart = 10 * self.mesh.size  # a fourth coordinate keeps the faces apart
        tree = KDTree(np.column_stack([self.facets.centres, apart * self.facets.faces]))
        candidates = tree.query(np.column_stack([points, apart * faces]), k=CANDIDATES)[1]
        candidates = candidates.clip(max=len(self.facets) - 1)  # there may be fewer than that in all
        distances = np.column_stack([self.facets[column].distances(points) for column in candidates.T])
        distances[self.facets.faces[candidates] != faces[:, None]] = np.inf
        nearest = candidates[np.arange(len(faces)), distances.argmin(axis=1)]
        return np.where(self.facets.faces[nearest] == faces, nearest, -1)

    def in_spaces(self, portion: Portion, spaces: Array | int) -> Portion:
        of_whole, of_pieces = (np.isin(each, spaces) for each in self.spaces_of(portion))
        return Portion(portion.whole[of_whole], portion.pieces[of_pieces])

    def spaces_touched(self, portion: Portion) -> Array:
        return np.setdiff1d(joined(list(self.spaces_of(portion))), [NOWHERE])

    @functools.cached_property
    def _spaces(self) -> tuple[Array, Array]:
        """Each facet's space, and the voids' volumes. Surfaces share a space if they adjoin or see each other."""
        facets, whole = self.facets, np.unique(self.facets.faces[~self.facets.is_cut])
        joined_sets = self.seams.joined_sets(whole)
        count = joined_sets.max(initial=-1) + 1
        surfaces = count - 1 + np.cumsum(facets.is_cut)  # a piece of a face is a surface of its own
        surfaces[~facets.is_cut] = joined_sets[np.searchsorted(whole, facets.faces[~facets.is_cut])]
        sky = surfaces.max() + 1
        counts = np.where(np.arange(sky) < count, RAYS, RAYS_OF_A_PIECE)
        sources, met = (joined(list(each)) for each in zip(*self.scene.shine(surfaces, counts), strict=True))
        sources, met = sources[met != BEHIND], met[met != BEHIND]
        pairs, hits = np.unique(sources * (sky + 1) + np.where(met == ESCAPED, sky, surfaces[met]), return_counts=True)
        sources, targets = np.divmod(pairs, sky + 1)
        # A piece may be a sliver in a slit, so it joins one whole surface only, and cannot bridge two.
        order = np.lexsort((-hits, (targets >= count) & (targets < sky), sources))
        is_joined = (sources < count) & (hits >= SEEN * RAYS)
        is_joined[order[np.unique(sources[order], return_index=True)[1]]] |= np.unique(sources) >= count
        labels = components(sky + 1, sources[is_joined], targets[is_joined])

        fluxes = np.sum(outward_field(self.mesh, facets.centres) * facets.normals, axis=1) * facets.areas
        volumes = -np.bincount(labels[surfaces], fluxes, labels.max() + 1)
        is_void = (volumes > SPECK * self.mesh.size**3) & np.isin(np.arange(len(volumes)), labels[:count])
        is_void[labels[sky]] = False
        voids = np.flatnonzero(is_void)[np.argsort(-volumes[is_void], kind="stable")]
        spaces = np.full(len(volumes), NOWHERE)
        spaces[labels[sky]], spaces[voids] = OUTSIDE, 1 + np.arange(len(voids))
        return spaces[labels[surfaces]], volumes[voids]
