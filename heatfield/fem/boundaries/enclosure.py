"""Grey, diffuse radiation between surfaces.

Each point emits at its own temperature, and takes in the mean irradiation G of its patch: q = ε (G − σT⁴). Powers are
counted from that of a typical temperature, so that surfaces which hardly differ keep their digits.
"""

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

OTHERS, AMBIENT = "other faces", "ambient"  # what the members see besides each other
BYSTANDER = 0.03  # the weight of faces that only reflect, when patches are dealt out
LEAK = 1e-3  # of the rays, which may slip between facets though the enclosure is closed
STRAY = 0.02  # of the members' view, that may fall on other faces without a warning
OVERLAP = 1e-3  # of a member's area
DARKEST = 1e-12  # the least absorptance, without which a closed enclosure would have no solution
REFINEMENTS, SETTLED = 12, 1e-13  # with the factors of an earlier emissivity


class Enclosure:
    """An `Exchange` among its `members`, whose coefficient times their share is the emissivity."""

    def __init__(self, name: str, members: Mapping[str, Load], layout: Layout) -> None:
        self.name, self.names, self.loads = name, list(members), list(members.values())
        portions, mesh = [layout.boundaries[member] for member in members], layout.mesh
        _require_apart(layout, self.names)
        scenes = [*(Facets.of(mesh, portion) for portion in portions), _bystanders(layout, portions)]
        facets, owners = Facets.together(scenes), np.repeat(np.arange(len(scenes)), list(map(len, scenes)))
        for member, scene in zip(self.names, scenes, strict=False):
            if not len(scene) or np.any(layout.exterior.mesh.opposite[scene.faces] >= 0):
                raise InputError(f"boundaries.{member} must be on outer faces, and on more than the edges of shells.")

        # A face, or what one member has of it, is the least that a patch holds.
        tiles = row_labels(np.column_stack([owners, facets.faces]))
        firsts, weights = np.unique(tiles, return_index=True)[1], np.bincount(tiles, facets.areas)
        centres = np.column_stack([np.bincount(tiles, facets.areas * axis) / weights for axis in facets.centres.T])
        groups = row_labels(
            np.column_stack([owners[firsts], layout.cell_materials[facets.faces[firsts] // MOST_FACES]])
        )
        is_other = owners[firsts] == len(members)
        patches = clustered(
            centres, facets.normals[firsts], weights * np.where(is_other, BYSTANDER, 1), groups, int(limit("patches"))
        )
        self._count, self._patches = int(patches.max()) + 1, []
        for index, load in enumerate(self.loads):
            own = np.flatnonzero(owners[firsts] == index)
            self._patches.append(patches[own][_tiles_of(load.domain, facets.faces[firsts][own], centres[own])])
        self.areas = self._summed([1.0] * len(members)) + np.bincount(patches, weights * is_other, self._count)
        self._owners, of_patches = np.empty(self._count, int), np.empty(self._count, int)
        self._owners[patches], of_patches[patches] = owners[firsts], groups

        found = exchange_areas(mesh, facets, patches[tiles], self.areas, of_patches, layout.memo)
        self._lit = next((load for load in self.loads if load.ambient), None)
        # What seems to leave a sealed void has gone into a gap that a joint fills, so it does not count.
        is_sealed = all(OUTSIDE not in layout.exterior.spaces_touched(portion) for portion in portions)
        if not self._lit and not is_sealed and (leak := self._share_of_view(found[:, -1])) > LEAK:
            raise InputError(
                f"It is open: {100 * leak:.2g} % of its radiation escapes. Give one of its boundaries the ambient "
                "temperature that it sees there. If the model is a half, give its cut a boundary with symmetry = true."
            )
        mutual, self._escaping = closed(found, self.areas, self._lit is not None and not is_sealed)
        self._views = mutual / self.areas[:, None]
        if (stray := self._share_of_view(mutual[:, self._owners == len(members)].sum(axis=1))) > STRAY:
            warn(
                f"enclosure '{name}': {stray:.0%} of its radiation falls on faces that are not in it, which reflect "
                "it all. "
                "Add them to the enclosure, with an emissivity of 0 if that is what you mean."
            )
        self._factored: tuple[Array, Any] | None = None

    def view_factors(self) -> dict[str, dict[str, float]]:
        """From each member to each, to other faces, and to the openings."""
        belongs = self._owners[:, None] == np.arange(len(self.names) + 1)
        sums = (belongs[:, :-1].T * self.areas) @ np.column_stack([self._views @ belongs, self._escaping / self.areas])
        return {
            name: {
                to: float(part / row.sum())
                for to, part in zip([*self.names, OTHERS, AMBIENT], row, strict=True)
                if part or to in self.names
            }
            for name, row in zip(self.names, sums, strict=True)
        }

    def densities(self, time: float, field: Array, nodes: Array) -> tuple[list[Array], float]:
        typical, irradiation, _, supplied = self._balance(time, field, nodes)
        pairs = zip(self.loads, self._patches, strict=True)
        return [_absorbed(k, time, k.domain.sample(field), typical, irradiation[p]) for k, p in pairs], supplied

    def linearised(self, time: float, field: Array, nodes: Array) -> tuple[list[tuple[Any, Any]], Coupling]:
        typical, irradiation, reflectances, _ = self._balance(time, field, nodes)
        slopes, emissivities = [], []
        for load, patches in zip(self.loads, self._patches, strict=True):
            near, own = load.domain.sample(field), irradiation[patches]
            slopes.append(slope(lambda at, load=load, own=own: _absorbed(load, time, at, typical, own), near))  # type: ignore[misc]
            emissivities.append(_emissivity(load, time, near))

        def coupling(change: Array, _: Array) -> list[Array]:
            given_off = self._summed(
                [-each * k.domain.sample(change) for each, k in zip(slopes, self.loads, strict=True)]
            )
            found = self._reflected(self._views @ (given_off / self.areas), reflectances)
            return [each * found[patches] for each, patches in zip(emissivities, self._patches, strict=True)]

        return [(each, 0.0) for each in slopes], coupling

    def ties(self) -> list[tuple[Array, bool]]:
        spaces = components(self._count, *np.nonzero(self._views > 0))
        nodes, of_points = [], []
        for load, patches in zip(self.loads, self._patches, strict=True):
            absorbs = load.domain.weights * load.share * (1.0 if load.coefficient.variables else load.coefficient()) > 0
            nodes.append(load.domain.point_nodes[absorbs])
            of_points.append(spaces[patches[absorbs]])
        every, labels = joined(nodes), joined(of_points)
        return [(every[labels == space], bool(self._escaping[spaces == space].any())) for space in np.unique(labels)]

    def _summed(self, densities: list[Any]) -> Array:
        parts = zip(self.loads, self._patches, densities, strict=True)
        return np.sum(
            [np.bincount(patches, k.domain.weights * each, self._count) for k, patches, each in parts], axis=0
        )

    def _share_of_view(self, exchange: Array) -> float:
        is_member = self._owners < len(self.names)
        return float(exchange[is_member].sum() / self.areas[is_member].sum())

    def _balance(self, time: float, field: Array, nodes: Array) -> tuple[float, Array, Array, float]:
        """The typical temperature, each patch's irradiation and reflectance, and the heat in through the openings."""
        nears = [load.domain.sample(field) for load in self.loads]
        typical = float(nears[0][0])
        emissivities = [_emissivity(load, time, near) for load, near in zip(self.loads, nears, strict=True)]
        emitted = (
            self._summed([e * radiant_difference(T, typical) for e, T in zip(emissivities, nears, strict=True)])
            / self.areas
        )
        reflectances = 1 - np.maximum(self._summed(emissivities) / self.areas, DARKEST)
        outside = np.zeros(self._count)
        if self._lit:  # a face that names no ambient of its own sees the first
            usual = np.mean(radiant_difference(self._lit.far(time, nodes), typical))
            own = [radiant_difference(k.far(time, nodes), typical) - usual if k.ambient else 0.0 for k in self.loads]
            outside = usual + self._summed(own) / self.areas
        irradiation = self._reflected(self._views @ emitted + self._escaping / self.areas * outside, reflectances)
        return (
            typical,
            irradiation,
            reflectances,
            float(self._escaping @ (outside - emitted - reflectances * irradiation)),
        )

    def _reflected(self, direct: Array, reflectances: Array) -> Array:
        """The irradiation with all its reflections. It is solved directly, as shiny surfaces defeat an iteration."""
        if self._factored:
            known, factors = self._factored
            found = lu_solve(factors, direct, check_finite=False)
            if np.array_equal(known, reflectances):
                return found
            for _ in range(REFINEMENTS):
                last, found = (
                    found,
                    lu_solve(factors, direct + self._views @ ((reflectances - known) * found), check_finite=False),
                )
                if largest(found - last) <= SETTLED * largest(found):
                    return found
        self._factored = reflectances, lu_factor(np.eye(self._count) - self._views * reflectances, check_finite=False)
        return self._reflected(direct, reflectances)


def _emissivity(load: Load, time: float, near: Array) -> Any:
    return load.share * load.domain.evaluate(load.coefficient, t=time, T=near)


def _absorbed(load: Load, time: float, near: Array, typical: float, irradiation: Array) -> Array:
    return _emissivity(load, time, near) * (irradiation - radiant_difference(near, typical))


def _bystanders(layout: Layout, portions: list[Portion]) -> Facets:
    """The faces that are in no member, of the spaces that the members look into."""
    exterior, mesh = layout.exterior, layout.exterior.mesh
    rest = union([*map(Cover.of_faces, portions), exterior.contacts]).left(mesh, mesh.exterior, mesh.dimension - 1)
    return Facets.of(
        mesh, rest and exterior.in_spaces(rest, joined([exterior.spaces_touched(each) for each in portions]))
    )


def _tiles_of(domain: Domain, faces: Array, centres: Array) -> Array:
    """For each point, the index of its face among the sorted `faces`. One on a shell's edge takes the nearest."""
    own = domain.point_faces
    tiles = np.searchsorted(faces, own).clip(max=len(faces) - 1)
    if np.any(lost := faces[tiles] != own):
        tiles[lost] = KDTree(centres).query(domain.positions[lost])[1]
    return tiles


def _require_apart(layout: Layout, names: list[str]) -> None:
    for first, second in itertools.combinations(names, 2):
        one, other = layout.boundaries[first], layout.boundaries[second]
        if len(shared := np.intersect1d(one.touched, other.touched)):
            both = Cover.of_faces(one.among(shared)).within(layout.mesh, other.among(shared))
            if (
                both
                and Domain.of_portion(layout.mesh, both).measure
                > OVERLAP * Domain.of_portion(layout.mesh, other.among(shared)).measure
            ):
                raise InputError(
                    f'boundaries.{first} and boundaries.{second} share faces, which would radiate twice. where = "*" '
                    "takes what the others leave."
                )
