"""What a flow problem states. Its values are numbers in SI units and °C, or Functions of x, y, z and t."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.grid import Grid
from heatfield.geometry.selectors import Where
from heatfield.inputs.functions import Function


@dataclass(frozen=True, kw_only=True)
class Fluid:
    """A Boussinesq fluid with constant properties. `viscosity` is the dynamic one, and `expansion` is in 1/K."""

    density: float
    viscosity: float
    conductivity: float
    specific_heat: float
    expansion: float = 0.0

    @property
    def kinematic_viscosity(self) -> float:
        return self.viscosity / self.density

    @property
    def heat_capacity(self) -> float:
        return self.density * self.specific_heat

    @property
    def diffusivity(self) -> float:
        return self.conductivity / self.heat_capacity


@dataclass(frozen=True, kw_only=True)
class Fan:
    """A fan curve: the static `pressures` at rising volume `flows`. It blows into the domain, unless it `exhausts`."""

    flows: Array
    pressures: Array
    exhausts: bool = False

    def at(self, flow: float) -> tuple[float, float]:
        """Return the pressure and its slope at a flow. The curve is extrapolated linearly beyond its ends."""
        row = int(np.clip(np.searchsorted(self.flows, flow) - 1, 0, len(self.flows) - 2))
        slope = float(np.diff(self.pressures)[row] / np.diff(self.flows)[row])
        return float(self.pressures[row] + slope * (flow - self.flows[row])), slope


@dataclass(frozen=True, kw_only=True)
class Boundary:
    """A condition on some outer faces. With nothing given, it is a stationary adiabatic wall.

    `speed` is an angular speed in rad/s, and `flow` is in m³/s into the domain. `convection` is a film coefficient and
    an ambient temperature.
    """

    where: Where | None = None
    temperature: Function | None = None
    heat_flux: Function | None = None
    power: Function | None = None
    convection: tuple[Function, Function] | None = None
    velocity: Sequence[Function] = ()
    flow: Function | None = None
    speed: Function | None = None
    pressure: Function | None = None
    fan: Fan | None = None
    symmetry: bool = False

    @property
    def is_open(self) -> bool:
        return self.pressure is not None or self.fan is not None

    def passes(self, axis: int) -> bool:
        """Return whether fluid may cross those of its faces that are normal to the axis."""
        is_driven = bool(self.velocity) and bool(self.velocity[axis].variables or self.velocity[axis]())
        return self.is_open or self.flow is not None or is_driven


@dataclass(frozen=True, kw_only=True)
class Region:
    """A part of the domain. With a `conductivity` it is a solid.

    Each of its `shapes` is a pair: the boxes that it fills, and the boxes that are cut out of those. A box is its two
    corners, with shape (2, 3).
    """

    shapes: Sequence[tuple[Sequence[Array], Sequence[Array]]]
    conductivity: Sequence[float] | None = None
    heat_capacity: float = 0.0
    power: Function | None = None
    power_density: Function | None = None
    speed: Function | None = None
    initial: Function | None = None
    highest: float | None = None


@dataclass(frozen=True, kw_only=True)
class FlowProblem:
    """Laminar flow and heat transfer in a box. The grid must have lines on the faces of every region's boxes.

    Later solids displace earlier ones. At the `reference` temperature the fluid has no buoyancy, and fluid enters at
    that temperature unless a boundary gives another. `gravity` is in m/s², and the body `force` in N/m³.
    """

    grid: Grid
    fluid: Fluid
    boundaries: Mapping[str, Boundary] = field(default_factory=dict)
    regions: Mapping[str, Region] = field(default_factory=dict)
    probes: Mapping[str, Sequence[float]] = field(default_factory=dict)
    gravity: Sequence[float] = (0.0, 0.0, 0.0)
    reference: float = 0.0
    axisymmetric: bool = False
    force: Sequence[Function] = ()

    @property
    def swirls(self) -> bool:
        """Whether anything rotates about the axis, so that the angular velocity is an unknown."""
        walls_turn = any(boundary.speed for boundary in self.boundaries.values())
        return walls_turn or any(region.speed for region in self.regions.values())

    @property
    def buoyancy(self) -> Array:
        """The acceleration along each axis, for each kelvin above the reference."""
        return -self.fluid.expansion * np.array(self.gravity, float)
