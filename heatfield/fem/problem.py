"""A heat conduction problem, stated as its physics. Units are SI, with temperatures in °C."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from heatfield.geometry.mesh import Mesh
from heatfield.geometry.selectors import Where
from heatfield.inputs.functions import Value
from heatfield.lumped.network import Network
from heatfield.lumped.thermostats import Thermostat
from heatfield.physics.materials import Material


@dataclass(frozen=True)
class Region:
    """A part of the body. `power` is a total in W, spread evenly; `power_density` is in W/m³.

    Without a material it only adds heat or reports figures. `where` defaults to the region's own name.
    `initial` is its temperature at the start of a transient run, in place of the run's own.
    """

    material: Material | str | None = None
    where: Where | None = None
    power: Value | None = None
    power_density: Value | None = None
    initial: Value | None = None


@dataclass(frozen=True)
class Convection:
    """q = h (T_far − T), where T_far is `ambient` or the temperature of a network `node`."""

    h: Value
    ambient: Value | None = None
    node: str | None = None
    exposure: Value = 1.0  # the share of the surface, by position, that the fluid reaches


@dataclass(frozen=True)
class Radiation:
    """q = Fεσ (T_far⁴ − T⁴), where T_far is `ambient` or the temperature of a network `node`.

    Surfaces that are `facing` each other across a narrow gap name one node of no capacity, which stands for
    the radiation between them.
    """

    emissivity: Value
    ambient: Value | None = None
    node: str | None = None
    view_factor: Value = 1.0
    facing: bool = False


@dataclass(frozen=True)
class Boundary:
    """Either a `temperature`, or any sum of the rest. `heat_flux` (W/m²) and `power` (W) enter the solid."""

    where: Where | None = None
    temperature: Value | None = None
    heat_flux: Value | None = None
    power: Value | None = None
    convection: Convection | None = None
    radiation: Radiation | None = None


@dataclass(frozen=True)
class Contact:
    """A `resistance` in m² K/W between two regions of the problem, or two groups of the mesh."""

    first: str | int
    second: str | int
    resistance: float


@dataclass(frozen=True)
class HeatProblem:
    """ρc ∂T/∂t = ∇·(k∇T) + q. Faces that no boundary claims are adiabatic."""

    mesh: Mesh
    regions: Mapping[str, Region]
    boundaries: Mapping[str, Boundary] = field(default_factory=dict)
    probes: Mapping[str, Sequence[float]] = field(default_factory=dict)
    network: Network = field(default_factory=Network)
    contacts: Mapping[str, Contact] = field(default_factory=dict)
    thermostats: Mapping[str, Thermostat] = field(default_factory=dict)
