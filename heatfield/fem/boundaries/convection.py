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

SAMPLES = 2000  # the most facets from which rays look for the open air
RAYS = 32  # from each of those facets
SHUT_IN = 0.15  # the share of a boundary's area that may see no open air without a warning
STATIONS = 200  # the segments of a duct; in each, the fluid's approach to the wall's mean temperature is exact
PASSES = 5  # fixed-point iterations for the mean temperature at which a duct's fluid properties are taken
UNEVEN = 1.25  # the ratio of sections or perimeters beyond which one diameter does not describe a duct


@dataclass(frozen=True, eq=False, kw_only=True)
class FilmLoad(Load):
    """Convection whose film coefficient comes from a correlation.

    Its `coefficient` is a factor on the correlation's, and its one driver is the stream's speed. `natural_site` and
    `forced_site` describe the shape at its points, against the vertical and against the stream. `span` is 2V/A of a
    sealed cavity, or zero in the open.
    """

    correlation: Correlation
    natural_site: Site | None
    forced_site: Site | None
    span: float

    def film(self, time: float, near: Array, far: Any) -> Film:
        speed = self.drivers[0](t=time)
        fluid = self.correlation.fluid
        return film_coefficients(fluid, near, far, self.natural_site, self.forced_site, speed, self.span)

    def density(self, time: float, near: Any, far: Any) -> Any:
        return super().density(time, near, far) * self.film(time, near, far).h


def stream_of(correlation: Correlation) -> tuple[Function, Array | None]:
    """Return the stream's speed, and its direction if that is known."""
    velocity = correlation.velocity
    direction = correlation.direction
    if isinstance(velocity, Sequence | np.ndarray) and not isinstance(velocity, str):
        if direction is not None:
            raise InputError("Give the velocity's components, or a speed and a direction, but not both.")
        if not np.any(velocity):
            return as_function(0.0), None
        heading = unit_vector("velocity", velocity)
        return as_function(float(np.linalg.norm(np.asarray(velocity, float)))), heading
    speed = as_function(0.0 if velocity is None else velocity, ("t",))
    return speed, None if direction is None else unit_vector("direction", direction)


class Surveyor:
    """The measurements of shape that the correlations need.

    All the `wetted` faces are measured together, since one plate may be shared among several boundaries.
    """

    def __init__(self, exterior: Exterior, wetted: Array) -> None:
        mesh = exterior.mesh
        self._exterior = exterior
        self._wetted = wetted[(mesh.opposite[wetted] < 0) & ~mesh.is_edge(wetted)]
        self._surveys: dict[bytes | None, tuple[Array, Site]] = {}

    def site(self, domain: Domain, direction: Array | None, length: float | None) -> Site:
        """Return the measurements at the domain's points. The edge of a shell is measured as its flat side is."""
        mesh = domain.mesh
        point_faces = domain.point_faces
        if np.any((mesh.opposite[point_faces] >= 0) & ~mesh.is_edge(point_faces)):
            raise InputError("A correlation needs outer faces, but some of these lie between two elements.")
        if not len(self._wetted):
            raise InputError("A correlation needs more than the edges of shells.")
        faces, site = self._survey(direction)
        point_faces = np.where(mesh.is_edge(point_faces), point_faces - point_faces % MOST_FACES, point_faces)
        site = site[np.searchsorted(faces, point_faces).clip(max=len(faces) - 1)]
        return replace(site, run=np.full(len(point_faces), length)) if length else site

    def _survey(self, direction: Array | None) -> tuple[Array, Site]:
        key = None if direction is None else direction.tobytes()
        if key not in self._surveys:
            self._surveys[key] = survey(self._exterior, self._wetted, direction)
        return self._surveys[key]

    def warn_if_shut_in(self, name: str, domain: Domain, up: Array) -> None:
        """Warn of faces that see no open air, unless they lie in a channel that a correlation covers."""
        facets = self._exterior.facets
        (faces, site) = self._survey(up)
        sampled = np.flatnonzero(np.isin(facets.faces, np.intersect1d(domain.point_faces, faces)))
        sampled = sampled[:: len(sampled) // SAMPLES + 1]
        if not len(sampled):
            return
        sources = np.full(len(facets), -1)
        sources[sampled] = np.arange(len(sampled))
        escaped = np.zeros(len(sampled))
        for origins, hits in self._exterior.scene.shine(sources, np.full(len(sampled), RAYS)):
            escaped += np.bincount(origins, hits == ESCAPED, len(sampled))
        site = site[np.searchsorted(faces, facets.faces[sampled])]
        in_channel = np.isfinite(site.gap) & ~(site.blocked_ahead & site.blocked_behind)
        share = np.average((escaped == 0) & ~in_channel, weights=facets.areas[sampled])
        if share > SHUT_IN:
            warn(
                f"boundaries.{name}: {share:.0%} of it is all but shut in, "
                "so the fluid there will not be at the ambient temperature. "
                "Close the openings and use cavity = true, or cool those faces to a network node."
            )


@dataclass(frozen=True)
class Stream:
    """The state of a duct's flow.

    `rises`, of shape (STATIONS + 1,), is the fluid's temperature above the inlet's: its mean in each station, and then
    its value at the outlet. `capacity_rate` is the mass flow times the specific heat, in W/K.
    """

    h: float
    reynolds: float
    capacity_rate: float
    rises: Array


class Duct:
    """An `Exchange` with a fluid that warms or cools along a duct.

    The fluid stores no heat, because it passes faster than the wall changes. The load's coefficient is a factor on the
    film coefficient, its driver is the flow, and its far temperature is the inlet's.
    """

    def __init__(self, load: Load, correlation: Correlation, layout: Layout) -> None:
        self.loads = [load]
        self.correlation = correlation
        domain = load.domain
        if load.ambient and not load.ambient.variables.isdisjoint(SPACE):
            raise InputError("A duct's ambient is the temperature at its inlet, so it may vary only with t.")
        inlet = None if correlation.inlet is None else np.array(checked({"near": correlation.inlet})["near"])
        direction = None if correlation.direction is None else unit_vector("direction", correlation.direction)
        passage = find_passage(layout.exterior, np.unique(domain.point_faces), inlet, direction)
        if not passage.area and not (correlation.diameter and correlation.area):
            raise InputError("These faces do not go all round a passage. Give the duct's diameter and area.")
        self.inlet = passage.inlet
        self._area = correlation.area or passage.area
        self.diameter = correlation.diameter or 4 * self._area / passage.perimeter
        self.length = domain.measure / passage.perimeter
        fault = "" if correlation.area else _unevenness(passage, self.length)
        if fault:
            warn(
                f"boundaries.{load.name.rpartition('.')[0]}: {fault}, but all of the duct is taken to be like its "
                "inlet. Give its area and diameter, or select only the part that is even."
            )
        compactness = 16 * self._area / self.diameter**2 / len(passage.sections)  # perimeter²/area of one branch
        self._developed = developed_nusselt(compactness)
        progress = passage.progress if layout.origins is None else passage.progress[layout.origins]
        self._stations = (domain.sample(progress) * STATIONS).astype(int).clip(0, STATIONS - 1)
        self._weights = domain.weights * load.share
        self._areas = np.bincount(self._stations, self._weights, STATIONS)

    def stream(self, time: float, near: Array, inlet: float) -> Stream:
        """Return the flow's state, for wall temperatures `near` at the domain's points and an `inlet` temperature."""
        load = self.loads[0]
        name = self.correlation.fluid
        mass_flow = load.drivers[0](t=time)
        if self.correlation.flow is not None:  # the driver is a volume flow
            mass_flow = mass_flow * nearest_state(name, inlet).density
        walls = self._station_means(near - inlet)
        rises = np.zeros(1)
        for _ in range(PASSES):
            fluid = nearest_state(name, inlet + rises[-1] / 2)
            reynolds = mass_flow * self.diameter / (self._area * fluid.density * fluid.kinematic_viscosity)
            nusselt = duct_nusselt(reynolds, fluid.prandtl, self.diameter / self.length, self._developed)
            h = load.coefficient(t=time) * nusselt * fluid.conductivity / self.diameter
            capacity_rate = mass_flow * fluid.specific_heat
            rises = self._fluid_rises(walls, h, capacity_rate)
        return Stream(float(h), float(reynolds), float(capacity_rate), rises)

    def film(self, time: float, near: Array, inlet: float) -> tuple[Film, Array, float]:
        """Return the film, the fluid's temperature at each point, and its temperature at the outlet."""
        stream = self.stream(time, near, inlet)
        film = Film(len(near))
        ones = np.ones(len(near))
        regime = int(np.searchsorted([CRITICAL_REYNOLDS, TURBULENT_REYNOLDS], stream.reynolds))
        correlation = ("laminar duct", "transition", "turbulent duct")[regime]
        film.take(np.ones(len(near), bool), correlation, stream.reynolds * ones, stream.h * ones)
        return film, inlet + stream.rises[self._stations], float(inlet + stream.rises[-1])

    def densities(self, time: float, field: Array, nodes: Array) -> tuple[list[Array], float]:
        load = self.loads[0]
        near = load.domain.sample(field)
        inlet = load.far(time, nodes)
        stream = self.stream(time, near, inlet)
        density = load.share * stream.h * (stream.rises[self._stations] - (near - inlet))
        # Heat that is carried to a network node stays within the model.
        supplied = -stream.capacity_rate * stream.rises[-1] if load.node is None else 0.0
        return [density], supplied

    def linearised(self, time: float, field: Array, nodes: Array) -> tuple[list[tuple[Any, Any]], Coupling]:
        load = self.loads[0]
        stream = self.stream(time, load.domain.sample(field), load.far(time, nodes))

        def coupling(change: Array, network_change: Array) -> list[Array]:
            inlet_change = 0.0 if load.node is None else network_change[load.node]
            walls = self._station_means(load.domain.sample(change) - inlet_change)
            return [load.share * stream.h * self._fluid_rises(walls, stream.h, stream.capacity_rate)[self._stations]]

        return [(-load.share * stream.h, load.share * stream.h)], coupling

    def ties(self) -> list[tuple[Array, bool]]:
        load = self.loads[0]
        nodes = load.domain.nodes
        if load.node is not None:
            nodes = np.append(nodes, len(load.domain.mesh.points) + load.node)
        flows = bool(load.drivers[0].variables or load.drivers[0]() > 0)
        return [(nodes, load.node is None)] if flows else []

    def _station_means(self, values: Array) -> Array:
        return np.bincount(self._stations, self._weights * values, STATIONS) / np.fmax(self._areas, 1e-300)

    def _fluid_rises(self, walls: Array, h: float, capacity_rate: float) -> Array:
        """Return a `Stream`'s rises, marching downstream past the stations' mean wall temperatures `walls`."""
        ntu = np.maximum(h * self._areas / max(capacity_rate, 1e-100), 1e-100)  # the number of transfer units
        effectivenesses = -np.expm1(-ntu)
        entering = [0.0]
        for wall, effectiveness in zip(walls.tolist(), effectivenesses.tolist(), strict=True):
            entering.append(entering[-1] + effectiveness * (wall - entering[-1]))
        means = walls + (np.array(entering[:-1]) - walls) * effectivenesses / ntu
        return np.append(means, entering[-1])


def _unevenness(passage: Passage, length: float) -> str:
    """Say how a duct differs from its inlet, or return "". `length` is the wall's area over the inlet's perimeter."""
    if not 1 / UNEVEN < passage.outlet_area / passage.area < UNEVEN:
        return f"the section is {passage.area:.3g} m² at the inlet and {passage.outlet_area:.3g} m² at the outlet"
    if max(passage.sections) > UNEVEN * min(passage.sections):
        return f"its branches range from {min(passage.sections):.3g} to {max(passage.sections):.3g} m²"
    if not 1 / UNEVEN < length / passage.length < UNEVEN:
        return f"its mean perimeter is {length / passage.length:.2g} times the inlet's"
    return ""
