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

# Spaces are numbered. The voids count from 1, the largest first.
OUTSIDE = 0
NOWHERE = -1  # the space of a facet that bounds neither the outside nor a void

RAYS_PER_SURFACE = 1024
RAYS_PER_PIECE = 16
LEAST_VIEW_FACTOR = 0.01  # a smaller share of a surface's rays may have slipped between the facets of a curved contact
HULL_DIRECTIONS = 100  # the furthest points in so many directions stand for a void's convex hull
CANDIDATES = 8  # the nearest facet is sought among so many with the nearest centres
SMALLEST_VOID = 1e-9  # as a share of the mesh's size cubed; anything smaller is a slit in a curved contact


class Exterior:
    """The free surface of a mesh. Each property is computed when it is first asked for.

    The air does not reach what the `contacts` cover, nor faces on mirrors. `gap` is the widest gap that a joint spans.
    """

    def __init__(self, mesh: Mesh, contacts: Cover | None = None, gap: float = 0.0) -> None:
        self.mesh = mesh
        self._gap = gap
        self.contacts = contacts or union([])
        if len(mesh.mirrors):
            self.contacts = union([self.contacts, Cover(faces_on_mirrors(mesh))])

    @functools.cached_property
    def portion(self) -> Portion:
        """The portion of the exterior faces that the air reaches."""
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
        """Whether a quick test leaves voids possible. Separate solids that have one surface each seal nothing."""
        mesh = self.mesh
        if mesh.has_shells or len(self.contacts.whole) or len(self.contacts.targets):
            return True
        faces, ends = face_edges(mesh, mesh.exterior)
        if mesh.axisymmetric:
            is_off_axis = np.isin(faces, faces[mesh.points[ends[:, 0], 0] > 1e-9 * mesh.size])
            faces = faces[is_off_axis]
            ends = ends[is_off_axis]
        # In this graph the faces are numbered after the nodes, and each is linked to its corners.
        face_vertices = len(mesh.points) + np.unique(faces, return_inverse=True)[1]
        surfaces = components(face_vertices.max() + 1, ends[:, 0], face_vertices)[face_vertices]
        return bool(len(np.unique(surfaces)) > mesh.bodies.max() + 1)

    @property
    def volumes(self) -> Array:
        """The volumes of the voids, the largest first."""
        if not self.may_have_voids:
            return np.empty(0)
        _, volumes = self._spaces_and_volumes
        return volumes

    @property
    def _facet_spaces(self) -> Array:
        spaces, _ = self._spaces_and_volumes
        return spaces

    def span(self, void: int) -> float:
        """Return 2V/A of a void, which for a layer is its thickness. Shells take half of their thickness out of it."""
        is_wall = self._facet_spaces == void
        areas = self.facets.areas[is_wall]
        span = 2 * self.volumes[void - 1] / areas.sum()
        mean_offset = np.average(self.offsets[is_wall], weights=areas)
        return float(max(span - 2 * mean_offset, 0.01 * span))

    @functools.cached_property
    def offsets(self) -> Array:
        """The distance from each facet to the true surface, (facets,), which for a shell is half its thickness."""
        thickness = self.mesh.thickness
        return np.zeros(len(self.facets)) if thickness is None else thickness[self.facets.faces // MOST_FACES] / 2

    @functools.cached_property
    def on_envelope(self) -> Array:
        """A mask of the facets that are the outer wall of their void, and not the surface of something within it.

        No part of the void lies behind such a facet.
        """
        mesh = self.mesh
        facets = self.facets
        is_envelope = np.zeros(len(facets), bool)
        for void in range(1, len(self.volumes) + 1):
            walls = np.flatnonzero(self._facet_spaces == void)
            points = with_images(images(mesh.mirrors, mesh.size), facets.corners[walls].reshape(-1, 3))
            if mesh.axisymmetric:
                points = np.vstack([points, points * [-1, 1, 1]])
            directions = np.random.default_rng(0).normal(size=(HULL_DIRECTIONS, 3))
            hull = points[np.unique([np.argmax(points @ direction) for direction in directions])]
            normals = facets.normals[walls]
            depths_behind = np.sum(facets.centres[walls] * normals, axis=1) - (normals @ hull.T).min(axis=1)
            is_envelope[walls] = depths_behind < 0.1 * self.span(void)
        return is_envelope

    def spaces_of(self, portion: Portion) -> tuple[Array, Array]:
        """Return the space that each whole face of the portion looks into, and the space that each piece does."""
        if not len(self.volumes):
            return np.full(len(portion.whole), OUTSIDE), np.full(len(portion.pieces), OUTSIDE)
        spaces = np.append(self._facet_spaces, NOWHERE)  # the index −1, for no facet, takes the last entry
        pieces = portion.pieces
        of_whole = self.facets.largest_of(self._fronts_for_edges(portion.whole))
        of_pieces = self._nearest_facets(self._fronts_for_edges(pieces.owners), pieces.corners.mean(axis=1))
        return spaces[of_whole], spaces[of_pieces]

    def _fronts_for_edges(self, faces: Array) -> Array:
        """Replace each edge of a shell, which has no facets, by that shell's front."""
        return np.where(self.mesh.is_edge(faces), faces - faces % MOST_FACES, faces)

    def _nearest_facets(self, faces: Array, points: Array) -> Array:
        """Return, for each point, the nearest facet of its face, or −1. Joints may cut one face into thousands."""
        apart = 10 * self.mesh.size  # a fourth coordinate keeps the faces apart
        tree = KDTree(np.column_stack([self.facets.centres, apart * self.facets.faces]))
        candidates = tree.query(np.column_stack([points, apart * faces]), k=CANDIDATES)[1]
        candidates = candidates.clip(max=len(self.facets) - 1)  # there may be fewer than that in all
        distances = np.column_stack([self.facets[column].distances(points) for column in candidates.T])
        distances[self.facets.faces[candidates] != faces[:, None]] = np.inf
        nearest = candidates[np.arange(len(faces)), distances.argmin(axis=1)]
        return np.where(self.facets.faces[nearest] == faces, nearest, -1)

    def in_spaces(self, portion: Portion, spaces: Array | int) -> Portion:
        """Return the part of the portion that looks into any of these spaces."""
        of_whole, of_pieces = self.spaces_of(portion)
        return Portion(portion.whole[np.isin(of_whole, spaces)], portion.pieces[np.isin(of_pieces, spaces)])

    def spaces_touched(self, portion: Portion) -> Array:
        """Return the distinct spaces that the portion looks into."""
        return np.setdiff1d(joined(list(self.spaces_of(portion))), [NOWHERE])

    @functools.cached_property
    def _spaces_and_volumes(self) -> tuple[Array, Array]:
        """The space of each facet, and the voids' volumes. Facets share a space if they adjoin or see each other."""
        facets = self.facets
        # Whole faces that adjoin make one surface. After those, each piece of a face is a surface of its own.
        whole_faces = np.unique(facets.faces[~facets.is_cut])
        surface_of_face = self.seams.joined_sets(whole_faces)
        whole_count = surface_of_face.max(initial=-1) + 1
        surfaces = whole_count - 1 + np.cumsum(facets.is_cut)
        surfaces[~facets.is_cut] = surface_of_face[np.searchsorted(whole_faces, facets.faces[~facets.is_cut])]
        labels = self._visibility_components(surfaces, whole_count)
        outside = labels[-1]

        fluxes = np.sum(outward_field(self.mesh, facets.centres) * facets.normals, axis=1) * facets.areas
        volumes = -np.bincount(labels[surfaces], fluxes, labels.max() + 1)
        has_whole_faces = np.isin(np.arange(len(volumes)), labels[:whole_count])
        is_void = (volumes > SMALLEST_VOID * self.mesh.size**3) & has_whole_faces
        is_void[outside] = False
        voids = np.flatnonzero(is_void)[np.argsort(-volumes[is_void], kind="stable")]
        spaces = np.full(len(volumes), NOWHERE)
        spaces[outside] = OUTSIDE
        spaces[voids] = 1 + np.arange(len(voids))
        return spaces[labels[surfaces]], volumes[voids]

    def _visibility_components(self, surfaces: Array, whole_count: int) -> Array:
        """Return labels, (surfaces + 1,), that are equal for surfaces that see each other. The last is the sky's.

        `surfaces` has the surface of each facet. The first `whole_count` surfaces are made of whole faces.
        """
        sky = surfaces.max() + 1
        ray_counts = np.where(np.arange(sky) < whole_count, RAYS_PER_SURFACE, RAYS_PER_PIECE)
        batches = list(self.scene.shine(surfaces, ray_counts))
        sources = joined([batch_sources for batch_sources, _ in batches])
        hits = joined([batch_hits for _, batch_hits in batches])
        is_valid = hits != BEHIND
        sources = sources[is_valid]
        hits = hits[is_valid]
        targets = np.where(hits == ESCAPED, sky, surfaces[hits])

        pairs, hit_counts = np.unique(sources * (sky + 1) + targets, return_counts=True)
        sources, targets = np.divmod(pairs, sky + 1)
        is_joined = (sources < whole_count) & (hit_counts >= LEAST_VIEW_FACTOR * RAYS_PER_SURFACE)
        # A piece may be a sliver in a slit, so it must not bridge two spaces. It joins only the target that it sees
        # most, and another piece only if it sees nothing else.
        target_is_piece = (targets >= whole_count) & (targets < sky)
        order = np.lexsort((-hit_counts, target_is_piece, sources))
        distinct_sources, firsts = np.unique(sources[order], return_index=True)
        is_joined[order[firsts]] |= distinct_sources >= whole_count
        return components(sky + 1, sources[is_joined], targets[is_joined])
