"""A flow's dimensionless numbers, and its balance of mass."""

from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, joined, largest
from heatfield.fvm.flow.diagnostics.readings import FLUID, Readings
from heatfield.fvm.flow.discretisation.equations import Equations
from heatfield.fvm.flow.discretisation.layout import Rim
from heatfield.fvm.flow.discretisation.loads import PRESSURE, SWIRL
from heatfield.fvm.flow.solver.scales import extents, speed_of

# The usual Reynolds numbers at which laminar flow ends.
DUCT_REYNOLDS = 2300
PLATE_REYNOLDS = 5e5
DISC_REYNOLDS = 1.8e5
LID_REYNOLDS = 1e4

# A `gap` wider than this many times √(νL/U) is a free stream. At that width, the boundary layer reaches a quarter of
# the way to a mirror plane.
FAR_FROM_WALLS = 40
OPEN_SIDED = 0.2  # a stream is no duct if more than this share of the sides along it is open


@dataclass(frozen=True)
class Reynolds:
    """A Reynolds number, the `limit` at which its kind of flow turns turbulent, and what it is based on, in words."""

    value: float
    limit: float
    basis: str


class Numbers:
    """The dimensionless numbers of one state of a flow.

    `walls` are the surfaces that the fluid touches, `difference` is the fluid's range of temperature, and `speed` is
    its largest speed.
    """

    def __init__(self, equations: Equations, readings: Readings, state: Array, time: float) -> None:
        self.equations = equations
        self.state = state
        self._fluid = equations.problem.fluid
        self._layout = equations.layout
        self._lattice = equations.lattice
        self.time = time
        self.streams = readings.streams(state, time)
        self._named_walls = readings.walls(state, time)
        self.walls = [surface for surfaces in self._named_walls.values() for surface in surfaces]
        figures = readings.temperatures(state, time)[1][FLUID]
        self.difference = figures["max"] - figures["min"]
        self._volume = figures["volume"]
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
        """The Reynolds number of whichever cause of the flow is nearest to turbulence."""
        lattice = self._lattice
        rims = self._layout.rims
        viscosity = self._fluid.kinematic_viscosity
        candidates = []
        if self.equations.problem.swirls:
            radii = lattice.along(0, lattice.faces[0] + lattice.widths[0])
            turning = largest(np.where(self.equations.free[SWIRL], 0.0, self.state[SWIRL] * radii**2))
            candidates.append(Reynolds(turning / viscosity, DISC_REYNOLDS, "the angular speed and the radius squared"))
        pressures = joined([self.state[PRESSURE, rim.ghosts] for rim in rims if rim.boundary.pressure], float)
        is_driven = any(rim.boundary.fan or (rim.passes and not rim.boundary.is_open) for rim in rims)
        if is_driven or len(set(pressures)) > 1:
            candidates.append(self._stream_reynolds())
        slides = any(rim.boundary.velocity and not rim.passes for rim in rims)
        if slides or not candidates:
            shortest = min(np.ptp(lattice.faces[axis]) for axis in lattice.axes)
            basis = "the largest speed and the shortest side"
            candidates.append(Reynolds(self.speed * shortest / viscosity, LID_REYNOLDS if slides else np.inf, basis))
        return max(candidates, key=lambda reynolds: reynolds.value / reynolds.limit)

    def _stream_reynolds(self) -> Reynolds:
        """Return the Reynolds number of the largest inflow, as a free stream or as flow in a duct."""
        layout = self._layout
        name = max(self.streams, key=lambda name: self.streams[name]["entering"])
        inlet = layout.rims_of(name)
        axis = layout.rims_of(name)[0].axis
        unit_reynolds = self.streams[name]["entering"] / layout.area_of(name) / self._fluid.viscosity
        beside = [rim for rim in layout.rims if rim.axis != axis and rim.is_wet.any()]
        is_whole_side = layout.area_of(name) > sum(rim.areas.sum() for rim in layout.rims if rim.axis == axis) / 4
        length = float(np.ptp(self._lattice.faces[axis]))
        is_open = _area([rim for rim in beside if rim.passes]) > OPEN_SIDED * _area(beside)
        # A mirror plane that the boundary layers stay far from stands for a free stream.
        is_mirrored = sum(rim.areas.sum() for rim in beside if rim.boundary.symmetry) > OPEN_SIDED * _area(beside)
        is_far = is_mirrored and unit_reynolds * self.gap**2 > length * FAR_FROM_WALLS**2
        if not self.walls or (is_whole_side and (is_open or is_far)):
            return Reynolds(
                unit_reynolds * length, PLATE_REYNOLDS, "the mean speed at the inlet and the length along the stream"
            )
        basis = "the mean speed at the inlet and the hydraulic diameter"
        return Reynolds(unit_reynolds * self._hydraulic_diameter(inlet), DUCT_REYNOLDS, basis)

    @property
    def gap(self) -> float:
        """The distance 2V/A between two plates that hold as much fluid for their area as the walls do."""
        return float(2 * self._volume / (sum(wall.areas.sum() for wall in self.walls) or np.finfo(float).eps))

    def _hydraulic_diameter(self, inlet: list[Rim]) -> float:
        """Return the inlet's hydraulic diameter if walls run along it; else the passage's, or a smaller nozzle's."""
        axis = inlet[0].axis
        cells = joined([rim.cells for rim in inlet])
        area = _area(inlet)
        perimeter = 0.0
        for wall in self.walls:
            beside = wall.within(np.isin(wall.cells, cells) & (wall.axis != axis))
            perimeter += np.sum(beside.areas / self._lattice.width_at(beside.cells, axis))
        if perimeter:
            return 4 * area / perimeter
        is_plane = self.equations.dimension == 2 and not self._lattice.axisymmetric
        nozzle = 2 * area if is_plane else np.sqrt(4 * area / np.pi)
        return min(2 * self.gap, nozzle)

    @property
    def rayleigh(self) -> float:
        acceleration = np.linalg.norm(self.equations.problem.buoyancy) * self.difference
        return float(acceleration * self.height**3 / (self._fluid.kinematic_viscosity * self._fluid.diffusivity))

    @property
    def height(self) -> float:
        """The height in the Rayleigh number: the grid's or, where only solids heat open surroundings, the tallest's."""
        buoyancy = self.equations.problem.buoyancy
        layout = self._layout
        lattice = self._lattice
        acceleration = float(np.linalg.norm(buoyancy))
        if not acceleration:
            return 0.0
        up = np.abs(buoyancy[: self.equations.dimension]) / acceleration
        height = up @ [np.ptp(lattice.faces[axis]) for axis in lattice.axes]
        sides = (side for (table, _), walls in self._named_walls.items() if table == "boundaries" for side in walls)
        if layout.solids and not layout.sealed and not any(side.conducted.any() for side in sides):
            sizes = [extents(layout, name) for name in layout.solids]
            # The length of a horizontal plate is its area over its perimeter, a quarter of its side.
            height = max(max(up @ size, size.max() / 4) for size in sizes)
        return float(height)

    @property
    def mass_balance(self) -> float:
        """The sum of the cells' imbalances of mass, over the largest flow through any plane of the grid."""
        lattice = self._lattice
        flows = self.equations.mass_flows(self.state)
        gains = np.sum([flows[axis] - lattice.after(flows[axis], axis) for axis in lattice.axes], axis=0)
        planes = (np.moveaxis(np.abs(flows[i]).reshape(lattice.shape), i, 0).sum(axis=(1, 2)) for i in lattice.axes)
        creeping = self._fluid.viscosity * self._volume / lattice.length**2  # the scale of a fluid at rest
        scale = max(creeping, *(plane_flows.max() for plane_flows in planes))
        return float(np.abs(gains[self._layout.is_fluid]).sum() / scale)


def _area(rims: list[Rim]) -> float:
    return float(sum(rim.areas.sum() for rim in rims))
