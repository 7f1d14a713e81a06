"""Convection whose film coefficient comes from the shape: in still fluid, in a stream, or along a duct."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.assembly.loads import Coupling, Load
from heatfield.fem.layout import Layout
from heatfield.fem.problem import Correlation
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.surfaces.ducts import Passage, find_passage
from heatfield.geometry.surfaces.exterior import Exterior
from heatfield.geometry.surfaces.picking import checked, unit_vector
from heatfield.geometry.surfaces.rays import ESCAPED
from heatfield.geometry.surfaces.survey import survey
from heatfield.inputs.functions import SPACE, Function, as_function
from heatfield.physics.ducts import CRITICAL_REYNOLDS, TURBULENT_REYNOLDS, developed_nusselt, duct_nusselt
from heatfield.physics.films import Film, Site, film_coefficients
from heatfield.physics.fluids import nearest_state

# Convection whose film coefficient comes from the shape: in still fluid, or in a stream.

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


# A fluid that warms or cools along a duct. It stores no heat, as it passes faster than the wall changes.

STATIONS = 200  # along each, the fluid's approach to the wall's mean temperature is exact
PASSES = 5  # to settle the mean temperature at which the properties are taken
UNEVEN = 1.25  # the ratio of sections or perimeters beyond which one diameter does not describe the duct


@dataclass(frozen=True)
class Stream:
    """`rises` are the fluid's temperatures over the inlet's, by station and then at the outlet."""

    h: float
    reynolds: float
    capacity_rate: float
    rises: Array


class Duct:
    """An `Exchange`. Its load has a factor on the film, the flow as its driver, and the inlet's temperature."""

    def __init__(self, load: Load, correlation: Correlation, layout: Layout) -> None:
        self.loads, self.correlation, domain = [load], correlation, load.domain
        if load.ambient and not load.ambient.variables.isdisjoint(SPACE):
            raise InputError("A duct's ambient is the temperature at its inlet, so it may vary only with t.")
        inlet = None if correlation.inlet is None else np.array(checked({"near": correlation.inlet})["near"])
        direction = None if correlation.direction is None else unit_vector("direction", correlation.direction)
        passage = find_passage(layout.exterior, np.unique(domain.point_faces), inlet, direction)
        if not passage.area and not (correlation.diameter and correlation.area):
            raise InputError("These faces do not go all round a passage. Give the duct's diameter and area.")
        self.inlet, self._area = passage.inlet, correlation.area or passage.area
        self.diameter = correlation.diameter or 4 * self._area / passage.perimeter
        self.length = domain.measure / passage.perimeter
        if not correlation.area and (fault := _unevenness(passage, self.length)):
            warn(
                f"boundaries.{load.name.rpartition('.')[0]}: {fault}, but all of the duct is taken to be like its "
                "inlet. Give its area and diameter, or select only the part that is even."
            )
        self._developed = developed_nusselt(16 * self._area / self.diameter**2 / len(passage.sections))
        progress = passage.progress if layout.origins is None else passage.progress[layout.origins]
        self._stations = (domain.sample(progress) * STATIONS).astype(int).clip(0, STATIONS - 1)
        self._weights = domain.weights * load.share
        self._areas = np.bincount(self._stations, self._weights, STATIONS)

    def stream(self, time: float, near: Array, inlet: float) -> Stream:
        load, name = self.loads[0], self.correlation.fluid
        mass_flow = load.drivers[0](t=time) * (
            1.0 if self.correlation.flow is None else nearest_state(name, inlet).density
        )
        walls, rises = self._means(near - inlet), np.zeros(1)
        for _ in range(PASSES):
            fluid = nearest_state(name, inlet + rises[-1] / 2)
            reynolds = mass_flow * self.diameter / (self._area * fluid.density * fluid.kinematic_viscosity)
            nusselt = duct_nusselt(reynolds, fluid.prandtl, self.diameter / self.length, self._developed)
            h, rate = (
                load.coefficient(t=time) * nusselt * fluid.conductivity / self.diameter,
                mass_flow * fluid.specific_heat,
            )
            rises = self._marched(walls, h, rate)
        return Stream(float(h), float(reynolds), float(rate), rises)

    def film(self, time: float, near: Array, inlet: float) -> tuple[Film, Array, float]:
        """With the fluid's temperature at each point, and at the outlet."""
        stream, film, ones = self.stream(time, near, inlet), Film(len(near)), np.ones(len(near))
        regime = int(np.searchsorted([CRITICAL_REYNOLDS, TURBULENT_REYNOLDS], stream.reynolds))
        film.take(
            ones > 0, ("laminar duct", "transition", "turbulent duct")[regime], stream.reynolds * ones, stream.h * ones
        )
        return film, inlet + stream.rises[self._stations], float(inlet + stream.rises[-1])

    def densities(self, time: float, field: Array, nodes: Array) -> tuple[list[Array], float]:
        load = self.loads[0]
        near, inlet = load.domain.sample(field), load.far(time, nodes)
        stream = self.stream(time, near, inlet)
        density = load.share * stream.h * (stream.rises[self._stations] - (near - inlet))
        return [density], -stream.capacity_rate * stream.rises[-1] * (load.node is None)

    def linearised(self, time: float, field: Array, nodes: Array) -> tuple[list[tuple[Any, Any]], Coupling]:
        load = self.loads[0]
        stream = self.stream(time, load.domain.sample(field), load.far(time, nodes))

        def coupling(change: Array, of_nodes: Array) -> list[Array]:
            walls = self._means(load.domain.sample(change) - (0.0 if load.node is None else of_nodes[load.node]))
            return [load.share * stream.h * self._marched(walls, stream.h, stream.capacity_rate)[self._stations]]

        return [(-load.share * stream.h, load.share * stream.h)], coupling

    def ties(self) -> list[tuple[Array, bool]]:
        load = self.loads[0]
        nodes = (
            load.domain.nodes
            if load.node is None
            else np.append(load.domain.nodes, len(load.domain.mesh.points) + load.node)
        )
        flows = bool(load.drivers[0].variables or load.drivers[0]() > 0)
        return [(nodes, load.node is None)] if flows else []

    def _means(self, values: Array) -> Array:
        return np.bincount(self._stations, self._weights * values, STATIONS) / np.fmax(self._areas, 1e-300)

    def _marched(self, walls: Array, h: float, capacity_rate: float) -> Array:
        units = np.maximum(h * self._areas / max(capacity_rate, 1e-100), 1e-100)  # of transfer
        gains, entering = -np.expm1(-units), [0.0]
        for wall, gain in zip(walls.tolist(), gains.tolist(), strict=True):
            entering.append(entering[-1] + gain * (wall - entering[-1]))
        return np.append(walls + (np.array(entering[:-1]) - walls) * gains / units, entering[-1])


def _unevenness(passage: Passage, length: float) -> str:
    """`length` is the wall's area over the inlet's perimeter."""
    if not 1 / UNEVEN < passage.outlet_area / passage.area < UNEVEN:
        return f"the section is {passage.area:.3g} m² at the inlet and {passage.outlet_area:.3g} m² at the outlet"
    if max(passage.sections) > UNEVEN * min(passage.sections):
        return f"its branches range from {min(passage.sections):.3g} to {max(passage.sections):.3g} m²"
    if not 1 / UNEVEN < length / passage.length < UNEVEN:
        return f"its mean perimeter is {length / passage.length:.2g} times the inlet's"
    return ""
