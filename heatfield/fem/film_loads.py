"""Convection whose film coefficient comes from the shape: in still fluid, or in a stream."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.fem.correlation import Correlation
from heatfield.fem.domain import Domain
from heatfield.fem.loads import Load
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.surfaces.exterior import Exterior
from heatfield.geometry.surfaces.picking import unit_vector
from heatfield.geometry.surfaces.rays import ESCAPED
from heatfield.geometry.surfaces.survey import survey
from heatfield.inputs.functions import Function, as_function
from heatfield.physics.films import Film, Site, film_coefficients

SAMPLES, RAYS = 2000, 32  # facets, and rays from each, that look for the open air
SHUT_IN = 0.15  # of a boundary's area


@dataclass(frozen=True, eq=False, kw_only=True)
class FilmLoad(Load):
    """Its coefficient multiplies the correlation's, and its one driver is the speed. The sites are of its points."""

    correlation: Correlation
    still: Site | None
    blown: Site | None
    span: float

    def film(self, time: float, near: Array, far: Any) -> Film:
        speed = self.drivers[0](t=time)
        return film_coefficients(self.correlation.fluid, near, far, self.still, self.blown, speed, self.span)

    def density(self, time: float, near: Any, far: Any) -> Any:
        return super().density(time, near, far) * self.film(time, near, far).h


def stream_of(correlation: Correlation) -> tuple[Function, Array | None]:
    """The speed, and its direction if that is known."""
    velocity, direction = correlation.velocity, correlation.direction
    if isinstance(velocity, Sequence | np.ndarray) and not isinstance(velocity, str):
        if direction is not None:
            raise InputError("Give the velocity's components, or a speed and a direction, but not both.")
        if not np.any(velocity):
            return as_function(0.0), None
        way = unit_vector("velocity", velocity)
        return as_function(float(np.linalg.norm(np.asarray(velocity, float)))), way
    speed = as_function(0.0 if velocity is None else velocity, ("t",))
    return speed, None if direction is None else unit_vector("direction", direction)


class Surveyor:
    """It measures the `wetted` faces together, since one plate may be shared among several boundaries."""

    def __init__(self, exterior: Exterior, wetted: Array) -> None:
        mesh = exterior.mesh
        self._exterior, self._wetted = exterior, wetted[(mesh.opposite[wetted] < 0) & ~mesh.is_edge(wetted)]
        self._surveys: dict[bytes | None, tuple[Array, Site]] = {}

    def site(self, domain: Domain, direction: Array | None, length: float | None) -> Site:
        """At the domain's points. The edge of a shell is measured as its flat side is."""
        mesh, own = domain.mesh, domain.point_faces
        if np.any((mesh.opposite[own] >= 0) & ~mesh.is_edge(own)):
            raise InputError("A correlation needs outer faces, but some of these lie between two elements.")
        if not len(self._wetted):
            raise InputError("A correlation needs more than the edges of shells.")
        faces, site = self._survey(direction)
        own = np.where(mesh.is_edge(own), own - own % MOST_FACES, own)
        site = site[np.searchsorted(faces, own).clip(max=len(faces) - 1)]
        return replace(site, run=np.full(len(own), length)) if length else site

    def _survey(self, direction: Array | None) -> tuple[Array, Site]:
        key = None if direction is None else direction.tobytes()
        if key not in self._surveys:
            self._surveys[key] = survey(self._exterior, self._wetted, direction)
        return self._surveys[key]

    def warn_if_shut_in(self, name: str, domain: Domain, up: Array) -> None:
        """Of faces that see nothing of the open air, though they are in no channel that has a law."""
        facets, (faces, site) = self._exterior.facets, self._survey(up)
        own = np.flatnonzero(np.isin(facets.faces, np.intersect1d(domain.point_faces, faces)))
        if not len(own := own[:: len(own) // SAMPLES + 1]):
            return
        sources, seen = np.full(len(facets), -1), np.zeros(len(own))
        sources[own] = np.arange(len(own))
        for origins, met in self._exterior.scene.shine(sources, np.full(len(own), RAYS)):
            seen += np.bincount(origins, met == ESCAPED, len(own))
        site = site[np.searchsorted(faces, facets.faces[own])]
        in_channel = np.isfinite(site.gap) & ~(site.blocked_ahead & site.blocked_behind)
        if (share := np.average((seen == 0) & ~in_channel, weights=facets.areas[own])) > SHUT_IN:
            warn(
                f"boundaries.{name}: {share:.0%} of it is all but shut in, so the fluid there will not be at the "
                "ambient "
                "temperature. Close the openings and use cavity = true, or cool those faces to a network node."
            )
