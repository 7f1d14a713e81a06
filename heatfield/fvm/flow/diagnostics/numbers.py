"""A flow's dimensionless numbers, and its balance of mass."""

from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, joined, largest
from heatfield.fvm.flow.diagnostics.readings import FLUID, Readings
from heatfield.fvm.flow.discretisation.equations import Equations
from heatfield.fvm.flow.discretisation.layout import Rim
from heatfield.fvm.flow.discretisation.loads import PRESSURE, SWIRL
from heatfield.fvm.flow.solver.scales import extents, speed_of

DUCT, PLATE, DISC, LID = 2300, 5e5, 1.8e5, 1e4  # the usual Reynolds numbers at which laminar flow ends
FAR_FROM_WALLS = 40  # times √(νL/U), for `gap`: a quarter of the way to a mirror plane is then in the boundary layer
OPEN_SIDED = 0.2  # the share of the sides along a stream that must be open, for it to be no duct


@dataclass(frozen=True)
class Reynolds:
    """With the value at which its kind of flow turns turbulent, and what it is formed of."""

    value: float
    limit: float
    basis: str


class Numbers:
    """Of one state. `walls` are the surfaces that the fluid touches, and `difference` is its range of temperature."""

    def __init__(self, equations: Equations, readings: Readings, state: Array, time: float) -> None:
        self.equations, self.state, self._fluid = equations, state, equations.problem.fluid
        self._layout, self._lattice, self.time = equations.layout, equations.lattice, time
        self.streams, self._named_walls = readings.streams(state, time), readings.walls(state, time)
        self.walls = [surface for own in self._named_walls.values() for surface in own]
        figures = readings.temperatures(state, time)[1][FLUID]
        self.difference, self._volume = figures["max"] - figures["min"], figures["volume"]
        self.speed = speed_of(equations, state)
        self.surfaces = readings.all_surfaces(state, time)

    @property
    def figures(self) -> dict[str, float]:
        return {
            "reynolds": float(self.reynolds.value),
            "rayleigh": self.rayleigh,
            "prandtl": self._fluid.kinematic_viscosity / self._fluid.diffusivity,
            "largest_speed": self.speed,
            "mass_balance": self.mass_balance,
        }

    @property
    def reynolds(self) -> Reynolds:
        """Of whichever cause of the flow is nearest to turbulence."""
        lattice, rims, viscosity, found = self._lattice, self._layout.rims, self._fluid.kinematic_viscosity, []
        if self.equations.problem.swirls:
            radii = lattice.along(0, lattice.faces[0] + lattice.widths[0])
            turning = largest(self.state[SWIRL] * radii**2 * ~self.equations.free[SWIRL])
            found.append(Reynolds(turning / viscosity, DISC, "the angular speed and the radius squared"))
        given = joined([self.state[PRESSURE, rim.ghosts] for rim in rims if rim.boundary.pressure], float)
        if any(rim.boundary.fan or (rim.passes and not rim.boundary.is_open) for rim in rims) or len(set(given)) > 1:
            found.append(self._of_stream())
        slides = any(rim.boundary.velocity and not rim.passes for rim in rims)
        if slides or not found:
            shortest = min(np.ptp(lattice.faces[axis]) for axis in lattice.axes)
            basis = "the largest speed and the shortest side"
            found.append(Reynolds(self.speed * shortest / viscosity, LID if slides else np.inf, basis))
        return max(found, key=lambda each: each.value / each.limit)

    def _of_stream(self) -> Reynolds:
        layout, name = self._layout, max(self.streams, key=lambda name: self.streams[name]["entering"])
        inlet, axis = layout.rims_of(name), layout.rims_of(name)[0].axis
        per_metre = self.streams[name]["entering"] / layout.area_of(name) / self._fluid.viscosity
        beside = [rim for rim in layout.rims if rim.axis != axis and rim.is_wet.any()]
        is_whole_side = layout.area_of(name) > sum(rim.areas.sum() for rim in layout.rims if rim.axis == axis) / 4
        length = float(np.ptp(self._lattice.faces[axis]))
        is_open = _area([rim for rim in beside if rim.passes]) > OPEN_SIDED * _area(beside)
        # A mirror plane that the boundary layers stay far from stands for a free stream.
        is_mirrored = sum(rim.areas.sum() for rim in beside if rim.boundary.symmetry) > OPEN_SIDED * _area(beside)
        is_far = is_mirrored and per_metre * self.gap**2 > length * FAR_FROM_WALLS**2
        if not self.walls or (is_whole_side and (is_open or is_far)):
            return Reynolds(per_metre * length, PLATE, "the mean speed at the inlet and the length along the stream")
        return Reynolds(
            per_metre * self._diameter(inlet), DUCT, "the mean speed at the inlet and the hydraulic diameter"
        )

    @property
    def gap(self) -> float:
        """Between two plates that hold as much fluid for their area."""
        return float(2 * self._volume / (sum(wall.areas.sum() for wall in self.walls) or np.finfo(float).eps))

    def _diameter(self, inlet: list[Rim]) -> float:
        """Of the inlet, if walls run along it; else of the whole passage, or less if the inlet is a small nozzle."""
        axis, cells, area, perimeter = inlet[0].axis, joined([rim.cells for rim in inlet]), _area(inlet), 0.0
        for wall in self.walls:
            own = wall.within(np.isin(wall.cells, cells) & (wall.axis != axis))
            perimeter += np.sum(own.areas / self._lattice.width_at(own.cells, axis))
        if perimeter:
            return 4 * area / perimeter
        is_plane = self.equations.dimension == 2 and not self._lattice.axisymmetric
        nozzle = 2 * area if is_plane else np.sqrt(4 * area / np.pi)
        return min(2 * self.gap, nozzle)

    @property
    def rayleigh(self) -> float:
        lift = np.linalg.norm(self.equations.problem.buoyancy) * self.difference
        return float(lift * self.height**3 / (self._fluid.kinematic_viscosity * self._fluid.diffusivity))

    @property
    def height(self) -> float:
        """Of the grid or, where only solids heat open surroundings, of the largest of those."""
        buoyancy, layout, lattice = self.equations.problem.buoyancy, self._layout, self._lattice
        if not (lift := float(np.linalg.norm(buoyancy))):
            return 0.0
        up = np.abs(buoyancy[: self.equations.dimension]) / lift
        height = up @ [np.ptp(lattice.faces[axis]) for axis in lattice.axes]
        sides = (each for (table, _), own in self._named_walls.items() if table == "boundaries" for each in own)
        if layout.solids and not layout.sealed and not any(side.conducted.any() for side in sides):
            sizes = [extents(layout, name) for name in layout.solids]
            height = max(max(up @ size, size.max() / 4) for size in sizes)  # a level plate's is its area over its rim
        return float(height)

    @property
    def mass_balance(self) -> float:
        """All that the cells gain and lose, over what crosses the busiest plane."""
        lattice, flows = self._lattice, self.equations.mass_flows(self.state)
        gains = np.sum([flows[axis] - lattice.after(flows[axis], axis) for axis in lattice.axes], axis=0)
        planes = (np.moveaxis(np.abs(flows[i]).reshape(lattice.shape), i, 0).sum(axis=(1, 2)) for i in lattice.axes)
        creeping = self._fluid.viscosity * self._volume / lattice.length**2
        return float(np.abs(gains[self._layout.is_fluid]).sum() / max(creeping, *(each.max() for each in planes)))


def _area(rims: list[Rim]) -> float:
    return float(sum(rim.areas.sum() for rim in rims))
