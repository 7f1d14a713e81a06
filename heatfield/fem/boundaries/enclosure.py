"""Grey, diffuse radiation between surfaces, by the radiosity (net radiation) method.

The surfaces are grouped into patches. A patch's radiosity J is what it emits and reflects, J = εσT⁴ + (1 − ε) G. Its
irradiation G is Σ F J over the patches that it sees with view factors F, plus what comes in through any openings.
Eliminating J leaves one dense linear system for G.

Each quadrature point emits at its own temperature, and absorbs the mean irradiation of its patch: q = ε (G − σT⁴).
Emissive power and irradiation are counted from σT⁴ of a reference temperature, so that surfaces whose temperatures
hardly differ lose no digits.
"""

import functools
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.spatial import KDTree

from heatfield.arrays import Array, joined, largest, row_labels
from heatfield.errors import InputError, warn
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.assembly.loads import Coupling, Load
from heatfield.fem.layout import Layout
from heatfield.geometry.connectivity import components
from heatfield.geometry.portions import Cover, Portion, union
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.surfaces.clusters import clustered
from heatfield.geometry.surfaces.exterior import OUTSIDE
from heatfield.geometry.surfaces.facets import Facets
from heatfield.geometry.surfaces.view_factors import closed, exchange_areas
from heatfield.inputs.functions import slope
from heatfield.lumped.network import radiant_difference
from heatfield.runtime.size_guards import limit

# What the members see besides each other, as named in the table of view factors.
OTHERS = "other faces"
AMBIENT = "ambient"

RERADIATING_WEIGHT = 0.03  # how much the area of faces that only reflect counts when patches are allotted
LEAK = 1e-3  # the share of the rays that may slip between the facets of a closed enclosure
STRAY = 0.02  # the share of the members' view that may fall on other faces without a warning
OVERLAP = 1e-3  # the share of the area of their common faces that two members may both cover
LEAST_ABSORPTANCE = 1e-12  # without any absorption, a closed enclosure would have no solution
REFINEMENTS = 12  # the most steps of iterative refinement with the LU factors of an earlier emissivity
REFINEMENT_TOLERANCE = 1e-13


class Enclosure:
    """An `Exchange` by radiation among its `members`. A member's emissivity is its coefficient times its share.

    Faces that the members see, but that belong to none of them, are reradiating: they reflect all that reaches them.
    """

    def __init__(self, name: str, members: Mapping[str, Load], layout: Layout) -> None:
        self.name = name
        self.names = list(members)
        self.loads = list(members.values())
        portions = [layout.boundaries[member] for member in members]
        mesh = layout.mesh
        _require_apart(layout, self.names)
        scenes = [*(Facets.of(mesh, portion) for portion in portions), _reradiating_faces(layout, portions)]
        facets = Facets.together(scenes)
        owners = np.repeat(np.arange(len(scenes)), list(map(len, scenes)))  # the reradiating faces come last
        for member, scene in zip(self.names, scenes, strict=False):
            if not len(scene) or np.any(layout.exterior.mesh.opposite[scene.faces] >= 0):
                raise InputError(f"boundaries.{member} must be on outer faces, and on more than the edges of shells.")

        # A tile is a face, or what one member has of it. A patch is a cluster of tiles of one member and material.
        tiles = row_labels(np.column_stack([owners, facets.faces]))
        first_facets = np.unique(tiles, return_index=True)[1]
        tile_areas = np.bincount(tiles, facets.areas)
        tile_owners = owners[first_facets]
        tile_faces = facets.faces[first_facets]
        centres = np.column_stack([np.bincount(tiles, facets.areas * axis) / tile_areas for axis in facets.centres.T])
        groups = row_labels(np.column_stack([tile_owners, layout.cell_materials[tile_faces // MOST_FACES]]))
        is_reradiating = tile_owners == len(members)
        weights = tile_areas * np.where(is_reradiating, RERADIATING_WEIGHT, 1)
        patches = clustered(centres, facets.normals[first_facets], weights, groups, int(limit("patches")))

        self._patch_count = int(patches.max()) + 1
        self._point_patches = []  # for each member, the patch of each of its quadrature points
        for index, load in enumerate(self.loads):
            member_tiles = np.flatnonzero(tile_owners == index)
            point_tiles = _tiles_of(load.domain, tile_faces[member_tiles], centres[member_tiles])
            self._point_patches.append(patches[member_tiles][point_tiles])
        reradiating_areas = np.bincount(patches, np.where(is_reradiating, tile_areas, 0.0), self._patch_count)
        self.areas = self._patch_integrals([1.0] * len(members)) + reradiating_areas
        self._owners = np.empty(self._patch_count, int)
        self._owners[patches] = tile_owners
        patch_groups = np.empty(self._patch_count, int)
        patch_groups[patches] = groups

        # These are the exchange areas A_i F_ij, with a last column for the rays that escape.
        traced = exchange_areas(mesh, facets, patches[tiles], self.areas, patch_groups, layout.memo)
        self._ambient_load = next((load for load in self.loads if load.ambient), None)
        # What seems to leave a sealed void has gone into a gap that a joint fills, so it does not count.
        is_sealed = all(OUTSIDE not in layout.exterior.spaces_touched(portion) for portion in portions)
        if not self._ambient_load and not is_sealed:
            leak = self._share_of_view(traced[:, -1])
            if leak > LEAK:
                raise InputError(
                    f"It is open: {100 * leak:.2g} % of its radiation escapes. "
                    "Give one of its boundaries the ambient temperature that it sees there. "
                    "If the model is a half, give its cut a boundary with symmetry = true."
                )
        mutual, self._opening_areas = closed(traced, self.areas, self._ambient_load is not None and not is_sealed)
        self._view_factors = mutual / self.areas[:, None]  # (patches, patches)
        stray = self._share_of_view(mutual[:, self._owners == len(members)].sum(axis=1))
        if stray > STRAY:
            warn(
                f"enclosure '{name}': {stray:.0%} of its radiation falls on faces that are not in it, "
                "which reflect it all. Add them to the enclosure, with an emissivity of 0 if that is what you mean."
            )
        self._factored: tuple[Array, Any] | None = None  # some reflectances, and the LU factors for them

    def view_factors(self) -> dict[str, dict[str, float]]:
        """Return the view factors from each member to each member, to other faces, and to the openings."""
        belongs = self._owners[:, None] == np.arange(len(self.names) + 1)
        patch_views = np.column_stack([self._view_factors @ belongs, self._opening_areas / self.areas])
        sums = (belongs[:, :-1].T * self.areas) @ patch_views
        return {
            name: {
                to: float(part / row.sum())
                for to, part in zip([*self.names, OTHERS, AMBIENT], row, strict=True)
                if part or to in self.names
            }
            for name, row in zip(self.names, sums, strict=True)
        }

    def densities(self, time: float, field: Array, nodes: Array) -> tuple[list[Array], float]:
        reference, irradiation, _, supplied = self._balance(time, field, nodes)
        densities = [
            _net_flux(load, time, load.domain.sample(field), reference, irradiation[patches])
            for load, patches in zip(self.loads, self._point_patches, strict=True)
        ]
        return densities, supplied

    def linearised(self, time: float, field: Array, nodes: Array) -> tuple[list[tuple[Any, Any]], Coupling]:
        reference, irradiation, reflectances, _ = self._balance(time, field, nodes)
        slopes = []
        emissivities = []
        for load, patches in zip(self.loads, self._point_patches, strict=True):
            near = load.domain.sample(field)
            net_flux = functools.partial(_net_flux, load, time, reference=reference, irradiation=irradiation[patches])
            slopes.append(slope(net_flux, near))
            emissivities.append(_emissivity(load, time, near))

        def coupling(change: Array, _: Array) -> list[Array]:
            emission_change = self._patch_integrals(
                [-local * load.domain.sample(change) for local, load in zip(slopes, self.loads, strict=True)]
            )
            irradiation_change = self._solve_irradiation(
                self._view_factors @ (emission_change / self.areas), reflectances
            )
            return [
                emissivity * irradiation_change[patches]
                for emissivity, patches in zip(emissivities, self._point_patches, strict=True)
            ]

        return [(local, 0.0) for local in slopes], coupling

    def ties(self) -> list[tuple[Array, bool]]:
        spaces = components(self._patch_count, *np.nonzero(self._view_factors > 0))
        nodes = []
        point_spaces = []
        for load, patches in zip(self.loads, self._point_patches, strict=True):
            coefficient = 1.0 if load.coefficient.variables else load.coefficient()
            absorbs = load.domain.weights * load.share * coefficient > 0
            nodes.append(load.domain.point_nodes[absorbs])
            point_spaces.append(spaces[patches[absorbs]])
        all_nodes = joined(nodes)
        labels = joined(point_spaces)
        return [
            (all_nodes[labels == space], bool(self._opening_areas[spaces == space].any()))
            for space in np.unique(labels)
        ]

    def _patch_integrals(self, densities: list[Any]) -> Array:
        """Integrate over each patch a density that is given, for each member, at its quadrature points."""
        integrals = [
            np.bincount(patches, load.domain.weights * density, self._patch_count)
            for load, patches, density in zip(self.loads, self._point_patches, densities, strict=True)
        ]
        return np.sum(integrals, axis=0)

    def _share_of_view(self, exchange: Array) -> float:
        """Return the share of the members' whole view that these exchange areas, one for each patch, make up."""
        is_member = self._owners < len(self.names)
        return float(exchange[is_member].sum() / self.areas[is_member].sum())

    def _balance(self, time: float, field: Array, nodes: Array) -> tuple[float, Array, Array, float]:
        """Solve the radiation balance for the temperatures `field`.

        Return the reference temperature, each patch's irradiation and reflectance, and the net heat that enters through
        the openings.
        """
        temperatures = [load.domain.sample(field) for load in self.loads]
        reference = float(temperatures[0][0])
        emissivities = [_emissivity(load, time, near) for load, near in zip(self.loads, temperatures, strict=True)]
        emissions = [
            emissivity * radiant_difference(near, reference)
            for emissivity, near in zip(emissivities, temperatures, strict=True)
        ]
        emitted = self._patch_integrals(emissions) / self.areas
        reflectances = 1 - np.maximum(self._patch_integrals(emissivities) / self.areas, LEAST_ABSORPTANCE)
        outside = self._ambient_radiosity(time, nodes, reference)
        irradiation = self._solve_irradiation(
            self._view_factors @ emitted + self._opening_areas / self.areas * outside, reflectances
        )
        # Each patch sends its radiosity, emitted + reflectances * irradiation, out through the openings that it sees.
        supplied = float(self._opening_areas @ (outside - emitted - reflectances * irradiation))
        return reference, irradiation, reflectances, supplied

    def _ambient_radiosity(self, time: float, nodes: Array, reference: float) -> Array:
        """Return the radiosity of the surroundings that each patch sees. The first ambient given is the default."""
        if not self._ambient_load:
            return np.zeros(self._patch_count)
        default = np.mean(radiant_difference(self._ambient_load.far(time, nodes), reference))
        offsets = [
            radiant_difference(load.far(time, nodes), reference) - default if load.ambient else 0.0
            for load in self.loads
        ]
        return default + self._patch_integrals(offsets) / self.areas

    def _solve_irradiation(self, direct: Array, reflectances: Array) -> Array:
        """Solve (I − F ρ) G = `direct` for the irradiation G, with all its reflections.

        The matrix is factorised, because an iteration over reflections stalls on shiny surfaces. If the reflectances ρ
        have changed a little, the earlier factors still serve, with iterative refinement.
        """
        if self._factored:
            factored_reflectances, factors = self._factored
            irradiation = lu_solve(factors, direct, check_finite=False)
            if np.array_equal(factored_reflectances, reflectances):
                return irradiation
            for _ in range(REFINEMENTS):
                previous = irradiation
                correction = self._view_factors @ ((reflectances - factored_reflectances) * previous)
                irradiation = lu_solve(factors, direct + correction, check_finite=False)
                if largest(irradiation - previous) <= REFINEMENT_TOLERANCE * largest(irradiation):
                    return irradiation
        self._factored = (
            reflectances,
            lu_factor(np.eye(self._patch_count) - self._view_factors * reflectances, check_finite=False),
        )
        return self._solve_irradiation(direct, reflectances)


def _emissivity(load: Load, time: float, near: Array) -> Any:
    return load.share * load.domain.evaluate(load.coefficient, t=time, T=near)


def _net_flux(load: Load, time: float, near: Array, reference: float, irradiation: Array) -> Array:
    """Return ε (G − σT⁴), the net heat flux into the surface at each point."""
    return _emissivity(load, time, near) * (irradiation - radiant_difference(near, reference))


def _reradiating_faces(layout: Layout, portions: list[Portion]) -> Facets:
    """Return the faces that belong to no member, in the spaces that the members look into."""
    exterior = layout.exterior
    mesh = layout.exterior.mesh
    rest = union([*map(Cover.of_faces, portions), exterior.contacts]).left(mesh, mesh.exterior, mesh.dimension - 1)
    if rest:
        rest = exterior.in_spaces(rest, joined([exterior.spaces_touched(portion) for portion in portions]))
    return Facets.of(mesh, rest)


def _tiles_of(domain: Domain, faces: Array, centres: Array) -> Array:
    """Return the index of each point's face among the sorted `faces`. A point on a shell's edge takes the nearest."""
    point_faces = domain.point_faces
    tiles = np.searchsorted(faces, point_faces).clip(max=len(faces) - 1)
    lost = faces[tiles] != point_faces
    if lost.any():
        tiles[lost] = KDTree(centres).query(domain.positions[lost])[1]
    return tiles


def _require_apart(layout: Layout, names: list[str]) -> None:
    for first, second in itertools.combinations(names, 2):
        one = layout.boundaries[first]
        other = layout.boundaries[second]
        shared = np.intersect1d(one.touched, other.touched)
        if not len(shared):
            continue
        both = Cover.of_faces(one.among(shared)).within(layout.mesh, other.among(shared))
        if not both:
            continue
        overlap = Domain.of_portion(layout.mesh, both).measure
        if overlap > OVERLAP * Domain.of_portion(layout.mesh, other.among(shared)).measure:
            raise InputError(
                f"boundaries.{first} and boundaries.{second} share faces, which would radiate twice. "
                'where = "*" takes what the others leave.'
            )
