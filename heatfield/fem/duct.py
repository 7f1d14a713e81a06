"""A fluid that warms or cools along a duct. It stores no heat, as it passes faster than the wall changes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.fem.correlation import Correlation
from heatfield.fem.layout import Layout
from heatfield.fem.loads import Coupling, Load
from heatfield.geometry.surfaces.ducts import Passage, find_passage
from heatfield.geometry.surfaces.picking import checked, unit_vector
from heatfield.inputs.functions import SPACE
from heatfield.physics.ducts import CRITICAL_REYNOLDS, TURBULENT_REYNOLDS, developed_nusselt, duct_nusselt
from heatfield.physics.films import Film
from heatfield.physics.fluids import nearest_state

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
