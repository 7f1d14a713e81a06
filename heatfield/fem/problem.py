"""A heat conduction problem, stated as its physics. Units are SI, with temperatures in °C."""

from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Any, Literal

from heatfield.errors import InputError, suggest
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.selectors import Where
from heatfield.inputs.arguments import OptionalQuantity, in_unit, quantity, stated_units, varying, with_units
from heatfield.inputs.functions import Value, as_function
from heatfield.inputs.units import is_of_kind
from heatfield.lumped.network import Network
from heatfield.lumped.thermostats import Thermostat
from heatfield.physics.fluids import RANGES
from heatfield.physics.materials import Material

# The optional arguments that each correlation takes.
CORRELATION_KEYS = {
    "natural": ("length",),
    "forced": ("velocity", "direction", "length"),
    "duct": ("flow", "mass_flow", "inlet", "direction", "diameter", "area"),
}
JOINT_KINDS = ("contact", "air", "bonded", "none")


@with_units()
class Correlation:
    """A film coefficient that follows from the shape and the local temperature, for the `h` of a `Convection`.

    Args:
        name: "natural" for still fluid, "forced" for a stream, or "duct" for a flow that warms along a passage.
        fluid: "air" or "water", at one atmosphere.
        velocity: The velocity of a stream, in m/s: its components, or a speed that may vary with t. Between fins, give
            the velocity in the gaps.
        direction: The direction of a stream whose velocity is given as a speed, or of the flow in a duct.
        flow: The volume flow through a duct, in m³/s at the inlet's temperature. It may vary with t.
        mass_flow: The mass flow through a duct, in kg/s, in place of `flow`.
        inlet: A point near the end at which a duct's flow enters, in m.
        diameter: A duct's hydraulic diameter, in m. By default it is measured on the rim of the inlet.
        area: A duct's cross-section, in m². By default it is measured on the same rim.
        length: The length of the surfaces along the flow, in m, where the mesh holds only a part of them.
        factor: Multiplies the film coefficient, as for a calibration.

    Raises:
        InputError: The name or the fluid is unknown, or an argument is missing, out of range or meant for another name.

    Example:
        >>> import heatfield as hf
        >>> air = hf.Convection(hf.Correlation("natural"), ambient=20)
        >>> cube = hf.box_mesh([0.2, 0.2, 0.2], [2, 2, 2])
        >>> faces = {"air": hf.Boundary("*", convection=air)}
        >>> block = hf.HeatProblem(cube, {"body": hf.Region("copper", power=40)}, faces)
        >>> round(hf.solve(block).outputs["correlations"]["air"]["mean_h"])
        5
    """

    name: Literal["natural", "forced", "duct"]
    fluid: Literal["air", "water"] = "air"
    velocity: Value | Sequence[float | str] | None = varying("m/s", default=None)
    direction: Sequence[float] | str | None = None
    flow: Value | None = varying("m^3/s", default=None)
    mass_flow: Value | None = varying("kg/s", default=None)
    inlet: Sequence[Any] | None = quantity("m", default=None)
    diameter: OptionalQuantity = quantity("m", default=None)
    area: OptionalQuantity = quantity("m^2", default=None)
    length: OptionalQuantity = quantity("m", default=None)
    factor: float = 1.0

    def __post_init__(self) -> None:
        if self.name not in CORRELATION_KEYS:
            raise InputError(f"There is no correlation '{self.name}'. {suggest(str(self.name), CORRELATION_KEYS)}")
        if self.fluid not in RANGES:
            raise InputError(f"There is no fluid '{self.fluid}'. {suggest(str(self.fluid), RANGES)}")
        for key in {key for keys in CORRELATION_KEYS.values() for key in keys} - set(CORRELATION_KEYS[self.name]):
            if getattr(self, key) is not None:
                raise InputError(f'The correlation "{self.name}" takes no {key}.')
        if self.name == "forced" and self.velocity is None:
            raise InputError('The correlation "forced" needs a velocity.')
        if self.name == "duct" and (self.flow is None) == (self.mass_flow is None):
            raise InputError('The correlation "duct" needs either a flow or a mass_flow.')
        for key in ("diameter", "area", "length", "factor"):
            if getattr(self, key) is not None and not getattr(self, key) > 0:
                raise InputError(f"{key} must be positive, not {getattr(self, key)}.")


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
        thickness: The thickness of a shell, in m. It makes the region a shell, made of the shell elements or the faces
            that `where` selects.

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
    """Grey-body radiation from a surface: q = Fεσ (T_far⁴ − T⁴). Give `ambient`, `node` or `enclosure` for T_far.

    Args:
        emissivity: ε, from 0 to 1. It may vary with x, y, z, t and T. By default that of each face's material.
        ambient: The temperature of the surroundings, in °C; or what an enclosure sees through its openings.
        node: The name of the network node that the surface radiates to.
        view_factor: F, from 0 to 1.
        facing: True for surfaces that face each other across a narrow gap. They all name one node of no capacity, which
            stands for the radiosity in the gap.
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
    """A condition on some faces: either a fixed temperature (a Dirichlet condition), or any sum of the rest.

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
        symmetry: `where` is a plane of symmetry, beyond which the model goes on as its mirror image. No other boundary
            acts on it, and it reflects radiation. It takes no other value.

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
    symmetry: bool = False

    def __post_init__(self) -> None:
        conditions = self.temperature, self.heat_flux, self.power, self.convection, self.radiation
        if self.symmetry and (self.cavity or any(condition is not None for condition in conditions)):
            raise InputError("No heat crosses a plane of symmetry, so it takes nothing but where.")
        if not (isinstance(self.convection, Convection | None) and isinstance(self.radiation, Radiation | None)):
            raise InputError(
                "Give convection as Convection(h, ambient), and radiation as Radiation(emissivity, ambient)."
            )


@with_units()
class Contact:
    """The joint of two bodies that touch or are near. Its heat flow counts from the first to the second.

    Args:
        first: The name of a region of the problem, or the name or number of a group of the mesh.
        second: The same, for the other side. If both name one part, the contact lies between its copies.
        resistance: The contact resistance per area, in m² K/W. It may vary with T, the mean temperature of the two
            sides. A text in K/W is taken as `overall`.
        thickness: The thickness of a paste, a pad or a glue line, in m. With `conductivity`, it adds to the resistance.
        conductivity: The conductivity of that layer, in W/(m K). It may vary with T.
        kind: "contact"; "air" for a gap of still air, as wide as it is drawn or as `thickness`; "bonded" for no
            resistance; or "none" for bodies that pass no heat.
        gap: The widest gap between the bodies that the joint spans, in m. By default a contact joins bodies where they
            touch, and those that do not across 1.5 times its thickness, or across their least gap up to 0.5 mm.
        overall: A resistance of the whole joint, in K/W, which is spread over its area and adds to the rest.
        highest: The highest temperature that the layer stands, in °C. A run that exceeds it warns.

    Raises:
        InputError: A layer is incomplete, the kind has no use for a value, or a value has a unit of the wrong kind.
            Other faults are raised by `solve`.

    Example:
        >>> import heatfield as hf
        >>> round(hf.Contact("chip", "sink", "1 cm^2 K/W").resistance, 10)
        0.0001
        >>> hf.Contact("chip", "sink", "0.5 K/W").overall
        0.5
    """

    first: str | int
    second: str | int
    resistance: Value = 0.0
    thickness: OptionalQuantity = quantity("m", default=None)
    conductivity: Value | None = varying("W/(m K)", default=None)
    kind: str = "contact"
    gap: OptionalQuantity = quantity("m", default=None)
    overall: OptionalQuantity = quantity("K/W", default=None)
    highest: OptionalQuantity = quantity("degC", default=None)

    def __post_init__(self) -> None:
        unit = stated_units(self.resistance)[0]
        if unit and is_of_kind(unit, "K/W"):
            if self.overall is not None:
                raise InputError("Give a resistance in K/W either as resistance or as overall.")
            object.__setattr__(self, "overall", in_unit("resistance", self.resistance, "K/W"))
            object.__setattr__(self, "resistance", 0.0)
        object.__setattr__(self, "resistance", in_unit("resistance", self.resistance, "m^2 K/W", varies=True))
        if self.kind not in JOINT_KINDS:
            raise InputError(f"There is no kind of joint '{self.kind}'. {suggest(self.kind, JOINT_KINDS)}")
        if min(self.gap or 0.0, self.overall or 0.0) < 0:
            raise InputError("A contact's gap and resistance cannot be negative.")
        layer = [value for value in (self.thickness, self.conductivity) if value is not None]
        is_positive = all(value > 0 for value in layer if isinstance(value, int | float))
        if self.kind in ("bonded", "none") and (layer or self.resistance or self.overall):
            raise InputError(f'A joint of the kind "{self.kind}" takes no resistance and no layer.')
        if self.kind == "air" and (self.conductivity is not None or not is_positive):
            raise InputError("A gap of air may have a positive thickness, but no conductivity.")
        if self.kind == "contact" and layer and not (len(layer) == 2 and is_positive):
            raise InputError("A contact's layer needs both a thickness and a conductivity, each positive.")

    @property
    def total_resistance(self) -> float:
        """The sum of `resistance` and the layer's resistance, in m² K/W. Neither may vary."""
        layer = 0.0
        if self.thickness and self.conductivity:
            layer = self.thickness / as_function(self.conductivity, ())()
        return float(as_function(self.resistance, ())() + layer)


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
        gravity: The direction of gravity, for natural convection. By default it is −z, or −y in 2D. All zeros means
            weightlessness.
        join: Bond bodies that share no nodes, wherever they are no further apart than this, in m. By default none are.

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
    join: OptionalQuantity = quantity("m", default=None)

    def __post_init__(self) -> None:
        for table, kind in (("regions", Region), ("boundaries", Boundary), ("contacts", Contact)):
            for name, value in getattr(self, table).items():
                if not isinstance(value, kind):
                    raise InputError(f"{table}.{name} must be a {kind.__name__}, but is a {type(value).__name__}.")
