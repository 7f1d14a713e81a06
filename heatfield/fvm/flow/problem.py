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
    """Its static `pressures` at these rising `flows`. It blows into the domain, unless it `exhausts`."""

    flows: Array
    pressures: Array
    exhausts: bool = False

    def at(self, flow: float) -> tuple[float, float]:
        """The pressure and its slope. The curve goes straight on beyond its ends."""
        row = int(np.clip(np.searchsorted(self.flows, flow) - 1, 0, len(self.flows) - 2))
        slope = float(np.diff(self.pressures)[row] / np.diff(self.flows)[row])
        return float(self.pressures[row] + slope * (flow - self.flows[row])), slope


@dataclass(frozen=True, kw_only=True)
class Boundary:
    """With nothing given it is a still, insulated wall. `speed` is in rad/s, and `flow` in m³/s into the domain."""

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
        """Whether fluid may cross its faces that are square to the axis."""
        is_driven = bool(self.velocity) and bool(self.velocity[axis].variables or self.velocity[axis]())
        return self.is_open or self.flow is not None or is_driven


@dataclass(frozen=True, kw_only=True)
class Region:
    """Each of its `shapes` is some boxes, each (2, 3), less some others. With a `conductivity` it is a solid."""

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
    """The grid must have lines on the faces of every box. Later solids displace earlier ones.

    At the `reference` temperature the fluid has no buoyancy, and what enters has it unless a boundary says otherwise.
    `gravity` is in m/s², and `force` in N/m³.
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
        return any(each.speed for each in self.boundaries.values()) or any(each.speed for each in self.regions.values())

    @property
    def buoyancy(self) -> Array:
        """The acceleration along each axis, for each kelvin above the reference."""
        return -self.fluid.expansion * np.array(self.gravity, float)
