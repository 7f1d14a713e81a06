"""A heat conduction problem, stated as its physics. Units are SI, with temperatures in °C."""

from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Any

from heatfield.errors import InputError
from heatfield.fem.correlation import Correlation
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.selectors import Where
from heatfield.inputs.arguments import OptionalQuantity, Quantity, quantity, varying, with_units
from heatfield.inputs.functions import Value
from heatfield.lumped.network import Network
from heatfield.lumped.thermostats import Thermostat
from heatfield.physics.materials import Material


@with_units()
class Region:
    """A part of the body, with its material and the heat that is made in it.

    Args:
        material: A `Material`, or the name of a built-in one. Without one, the region only adds heat or reports
            figures.
        where: A selector of its cells: a group's name or number, a box in m, a list of those, or "*" for all that is
            left. By default the group with the region's own name.
        power: The heat made in the whole region, in W, spread evenly. It may vary with t and T.
        power_density: The heat made per volume, in W/m³. It may vary with x, y, z, t and T.
        initial: Its temperature at the start of a transient run, in °C, in place of the run's own.
        thickness: In m. It makes the region a shell, of the shell elements or the faces that `where` selects.

    Raises:
        InputError: A value has a unit of the wrong kind. Other faults are raised by `solve`.

    Example:
        >>> import heatfield as hf
        >>> hf.Region("copper", where={"box": [[0, 0], ["5 mm", "5 mm"]]}, power="1.5 kW").power
        1500.0
    """

    material: Material | str | None = None
    where: Where | None = None
    power: Value | None = varying("W", default=None)
    power_density: Value | None = varying("W/m^3", default=None)
    initial: Value | None = varying("degC", default=None)
    thickness: OptionalQuantity = quantity("m", default=None)


@with_units()
class Convection:
    """A film on a surface: q = h (T_far − T). Give either `ambient` or `node` for T_far.

    Args:
        h: The film coefficient, in W/(m² K). It may vary with x, y, z, t and T. Or a `Correlation`.
        ambient: The fluid's temperature, in °C.
        node: The name of the network node that holds the fluid's temperature.
        exposure: The share of the surface that the fluid reaches, from 0 to 1. It may vary with x, y and z.

    Raises:
        InputError: A value has a unit of the wrong kind. Other faults are raised by `solve`.

    Example:
        >>> import heatfield as hf
        >>> round(hf.Convection(25, ambient="68 degF").ambient, 6)
        20.0
    """

    h: Value | Correlation = varying("W/(m^2 K)")
    ambient: Value | None = varying("degC", default=None)
    node: str | None = None
    exposure: Value = varying("", default=1.0)


@with_units()
class Radiation:
    """Grey radiation from a surface: q = Fεσ (T_far⁴ − T⁴). Give `ambient`, `node` or `enclosure` for T_far.

    Args:
        emissivity: ε, from 0 to 1. It may vary with x, y, z, t and T. By default that of each face's material.
        ambient: The temperature of the surroundings, in °C; or what an enclosure sees through its openings.
        node: The name of the network node that the surface radiates to.
        view_factor: F, from 0 to 1.
        facing: True for surfaces that face each other across a narrow gap. They all name one node of no capacity, which
            stands for the radiation between them.
        enclosure: Any name. The boundaries that give the same one see each other, with shadows and reflections.

    Raises:
        InputError: A value has a unit of the wrong kind. Other faults are raised by `solve`.

    Example:
        >>> import heatfield as hf
        >>> round(hf.Radiation(0.9, ambient="300 K").ambient, 6)
        26.85
    """

    emissivity: Value | None = varying("", default=None)
    ambient: Value | None = varying("degC", default=None)
    node: str | None = None
    view_factor: Value = varying("", default=1.0)
    facing: bool = False
    enclosure: str | None = None


@with_units()
class Boundary:
    """A condition on some faces: either a fixed temperature, or any sum of the rest.

    Args:
        where: A selector of its faces: a group's name or number, a plane such as {"z": 0} or a box in m, any of the
            keys "region", "side", "facing" and "near", a list of those, or "*" for all that is left. By default the
            group with the boundary's own name.
        temperature: The fixed temperature, in °C. It may vary with x, y, z and t.
        heat_flux: The heat that enters the solid per area, in W/m².
        power: The heat that enters through all its faces, in W, spread evenly.
        convection: A `Convection`.
        radiation: A `Radiation`. That of an enclosure may go with a fixed temperature.
        cavity: Give each sealed void its own air, with natural convection, and radiation between its faces. `where` is
            then by default {"side": "inside"}.

    Raises:
        InputError: A value has a unit of the wrong kind. Other faults are raised by `solve`.

    Example:
        >>> import heatfield as hf
        >>> hf.Boundary({"x": "20 mm"}, heat_flux="2 kW/m^2", convection=hf.Convection(10, ambient=20)).heat_flux
        2000.0
    """

    where: Where | None = None
    temperature: Value | None = varying("degC", default=None)
    heat_flux: Value | None = varying("W/m^2", default=None)
    power: Value | None = varying("W", default=None)
    convection: Convection | None = None
    radiation: Radiation | None = None
    cavity: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.convection, Convection | None) and isinstance(self.radiation, Radiation | None)):
            raise InputError(
                "Give convection as Convection(h, ambient), and radiation as Radiation(emissivity, ambient)."
            )


@with_units()
class Contact:
    """A thermal resistance between two bodies that touch. Its heat flow counts from the first to the second.

    Args:
        first: The name of a region of the problem, or the name or number of a group of the mesh.
        second: The same, for the other side.
        resistance: Per area, in m² K/W.
        thickness: Of a paste, a pad or a glue line, in m. With `conductivity`, it adds to the resistance.
        conductivity: Of that layer, in W/(m K).

    Raises:
        InputError: A layer is incomplete, or a value has a unit of the wrong kind. Other faults
            are raised by `solve`.

    Example:
        >>> import heatfield as hf
        >>> round(hf.Contact("chip", "sink", "1 cm^2 K/W").resistance, 10)
        0.0001
    """

    first: str | int
    second: str | int
    resistance: Quantity = quantity("m^2 K/W", default=0.0)
    thickness: OptionalQuantity = quantity("m", default=None)
    conductivity: OptionalQuantity = quantity("W/(m K)", default=None)

    def __post_init__(self) -> None:
        layer = [each for each in (self.thickness, self.conductivity) if each is not None]
        if layer and not (len(layer) == 2 and min(layer) > 0):
            raise InputError("A contact's layer needs both a thickness and a conductivity, each positive.")

    @property
    def total_resistance(self) -> float:
        return self.resistance + (self.thickness / self.conductivity if self.thickness and self.conductivity else 0.0)


@with_units()
class HeatProblem:
    """Conduction in a body, ρc ∂T/∂t = ∇·(k∇T) + q, for `solve`. Faces without a boundary are adiabatic.

    Args:
        mesh: The body. A plane mesh is 1 m deep, unless it is axisymmetric.
        regions: Each `Region` by name. Every cell needs a material.
        boundaries: Each `Boundary` by name.
        probes: The points at which to read the temperature, by name, in m.
        network: A `Network` that is solved with the body. Convection and radiation may name its nodes.
        contacts: Each `Contact` by name.
        thermostats: Each `Thermostat` by name.
        gravity: Its direction, for natural convection. By default −z, or −y in 2D. All zeros is weightlessness.

    Raises:
        InputError: A value has a unit of the wrong kind. Other faults are raised by `solve`.

    Example:
        >>> import heatfield as hf
        >>> mesh = hf.box_mesh(["100 mm", "1 m"], [4, 1])
        >>> faces = {"west": hf.Boundary(temperature=100), "east": hf.Boundary(temperature=20)}
        >>> wall = hf.HeatProblem(mesh, {"body": hf.Region("steel")}, faces, probes={"inside": ["25 mm", 0.5]})
        >>> round(hf.solve(wall).probes["inside"], 3)
        80.0
    """

    mesh: Mesh
    regions: Mapping[str, Region]
    boundaries: Mapping[str, Boundary] = field(default_factory=dict)
    probes: Mapping[str, Sequence[Any]] = quantity("m", default_factory=dict)
    network: Network = field(default_factory=Network)
    contacts: Mapping[str, Contact] = field(default_factory=dict)
    thermostats: Mapping[str, Thermostat] = field(default_factory=dict)
    gravity: Sequence[float] | str | None = None
