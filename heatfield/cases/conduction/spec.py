"""The keys of a conduction case."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, model_validator

from heatfield.cases.conduction.discs import DiscCorrelationName
from heatfield.cases.conduction.parts import PartSection
from heatfield.cases.conduction.shapes import Geometry
from heatfield.cases.network.spec import LinkSection, NodeSection, ThermostatSection
from heatfield.cases.schema.fields import (
    TIME,
    CaseFile,
    Kelvins,
    Length,
    Point,
    Positive,
    Section,
    Switch,
    TemperatureField,
    Unit,
    Variants,
    build,
    describe,
    parse_varying,
    quantity,
    validate,
    varying,
)
from heatfield.cases.schema.sections import (
    ACCURACY,
    Direction,
    Gravity,
    InitialTemperature,
    MaterialSection,
    Selector,
    SolverSection,
    TimeSection,
)
from heatfield.errors import InputError, suggest
from heatfield.fem.problem import Correlation
from heatfield.inputs.functions import ALL_VARIABLES, POSITIVE, Function
from heatfield.inputs.units import has_unit, is_of_kind, parse_quantity, unit_of

Power = Annotated[Function, *varying("W", ("t", "T"))]


class MeshSection(Section):
    file: Path | None = describe("A mesh, .geo or CAD file. Leave it out with [geometry] or [parts].", None)
    unit: str | None = describe(
        'The unit of the file\'s coordinates, as "mm". By default m, or what a CAD file states.', None
    )
    size: Length | None = describe("The largest element, where heatfield does the meshing.", None)
    accuracy: Kelvins | None = describe(ACCURACY, None)
    order: Literal[1, 2] = describe("Linear or quadratic elements, whatever the file holds.", 2)
    axisymmetric: Switch | None = describe("A 2D mesh is a body of revolution about y, not a slice 1 m deep.", None)
    merge: Switch = describe("Join nodes that coincide, to bond bodies whose meshes match.", False)
    join: Annotated[float, *quantity("m", 0)] | None = describe(
        "Bond bodies that are no further apart than this. For CAD and parts, by default 0.01 mm.", None
    )


class RegionSection(Section):
    where: Selector = describe("By default the table's own name.", None)
    material: str | None = describe("Built in, or a [materials] table. Without one the region only adds heat.", None)
    power: Power | None = describe("The total heat made, spread evenly.", None)
    power_density: Annotated[Function, *varying("W/m^3")] | None = describe("Heat made per volume.", None)
    initial: InitialTemperature | None = describe("Its temperature at the start, in place of time.initial.", None)
    thickness: Length | None = describe(
        "Makes it a shell, of the shell elements, faces or parts that it selects.", None
    )
    size: Length | None = describe("Its largest element, where heatfield meshes CAD, a script or parts.", None)


class DiscCorrelationSection(Section):
    """A film coefficient in air, from the local temperature difference."""

    correlation: DiscCorrelationName = describe("The surface of a disc that turns or stands still.")
    speed: Annotated[Function, *varying("rpm", TIME)] = describe("The disc's rotational speed.")
    radius: Length | None = describe("By default the mesh's largest distance from the axis.", None)


def _velocity(value: Any) -> Any:
    if isinstance(value, list):
        return [parse_quantity(each, "m/s") for each in value]
    return parse_varying(value, "m/s", TIME)


class ShapeCorrelationSection(Section):
    """A film coefficient from the shape and the local temperature."""

    correlation: Literal["natural", "forced", "duct"] = describe("Still fluid, a stream, or a flow along a passage.")
    fluid: Literal["air", "water"] = describe("The fluid, at one atmosphere.", "air")
    velocity: Annotated[Any, Unit("m/s", TIME), PlainValidator(_velocity)] = describe(
        "A forced stream's velocity: its components, or a speed. Between fins, that in the gaps.", None
    )
    direction: Direction = describe('The direction of a speed, or of the flow in a duct: as [1, 0, 0] or "+x".', None)
    flow: Annotated[Function, *varying("m^3/s", TIME, 0)] | None = describe(
        "The volume flow through a duct, at its inlet.", None
    )
    mass_flow: Annotated[Function, *varying("kg/s", TIME, 0)] | None = describe("In place of flow.", None)
    inlet: Point | None = describe("A point near the end of a duct at which the flow enters.", None)
    diameter: Length | None = describe("A duct's hydraulic diameter. By default from the rim of its inlet.", None)
    area: Annotated[float, *quantity("m^2", POSITIVE)] | None = describe("A duct's section, likewise.", None)
    length: Length | None = describe(
        "The length along the flow, where the mesh holds only a part of the surface.", None
    )
    factor: Positive = describe("Multiplies the film coefficient.", 1.0)

    @model_validator(mode="after")
    def _is_complete(self) -> "ShapeCorrelationSection":
        self.as_correlation()
        return self

    def as_correlation(self) -> Correlation:
        return build(Correlation, self, omit=["correlation"], name=self.correlation)


CORRELATIONS: dict[str, type[Section]] = dict.fromkeys(("natural", "forced", "duct"), ShapeCorrelationSection)
CORRELATIONS |= dict.fromkeys(("disc-face", "disc-rim"), DiscCorrelationSection)


def _film(value: Any) -> Function | Section:
    if isinstance(value, str) and value in CORRELATIONS:
        value = {"correlation": value}
    if isinstance(value, Mapping) and "correlation" in value:
        name = str(value["correlation"])
        if name not in CORRELATIONS:
            raise InputError(f"there is no correlation '{name}'. {suggest(name, CORRELATIONS)}")
        return validate(CORRELATIONS[name], value)
    return parse_varying(value, "W/(m^2 K)", ALL_VARIABLES, 0)


class ConvectionSection(Section):
    h: Annotated[
        Any,
        Unit("W/(m^2 K)", ALL_VARIABLES),
        Variants(ShapeCorrelationSection, DiscCorrelationSection),
        PlainValidator(_film),
    ] = describe("The film coefficient, or a table that names a correlation.")
    ambient: TemperatureField | None = describe("The fluid's temperature; in a duct, at the inlet.", None)
    node: str | None = describe("In place of ambient: a network node, which gains what the solid loses.", None)


class RadiationSection(Section):
    emissivity: Annotated[Function, *varying("", low=0, high=1)] | None = describe(
        "By default that of each face's material.", None
    )
    ambient: TemperatureField | None = describe(
        "The temperature of large surroundings, or beyond an enclosure's openings.", None
    )
    node: str | None = describe("In place of ambient: a network node.", None)
    enclosure: str | None = describe("Any name. Boundaries that give the same one see each other.", None)


class BoundarySection(Section):
    """Either a temperature, a plane of symmetry, or any sum of the rest."""

    where: Selector = describe("By default the table's own name.", None)
    temperature: TemperatureField | None = describe("A fixed temperature (a Dirichlet condition).", None)
    heat_flux: Annotated[Function, *varying("W/m^2")] | None = describe("The heat flux into the solid.", None)
    power: Power | None = describe("The total heat into the solid, spread evenly.", None)
    convection: ConvectionSection | None = None
    radiation: RadiationSection | None = None
    cavity: Switch = describe(
        "Give each sealed void its own air and radiation. By default it takes all that is inside.", False
    )
    symmetry: Switch = describe("A plane beyond which the model goes on as its mirror image.", False)


def _resistance(value: Any) -> Any:
    """Check a contact's resistance. One in K/W stays a text, by which `Contact` tells it from one per area."""
    if isinstance(value, str) and has_unit(value) and is_of_kind(unit_of(value), "K/W"):
        parse_varying(value, "K/W", (), POSITIVE)
        return value
    return parse_varying(value, "m^2 K/W", ("T",), POSITIVE)


class ContactSection(Section):
    between: tuple[str | int, str | int] = describe("Two regions of the case, or groups of the mesh.")
    kind: Literal["contact", "air", "bonded", "none"] = describe(
        "A resistance, a gap of still air, no resistance, or no passage for heat.", "contact"
    )
    resistance: Annotated[Any, Unit("m^2 K/W", ("T",)), PlainValidator(_resistance)] = describe(
        'Per area, or in total as "0.5 K/W". The meshes need not match.', None
    )
    overall: Annotated[float, *quantity("K/W", POSITIVE)] | None = describe(
        "A resistance in total, as a number that a study can vary.", None
    )
    thickness: Length | None = describe(
        "The thickness of a paste, a pad or a glue line, which adds to any resistance.", None
    )
    conductivity: Annotated[Function, *varying("W/(m K)", ("T",), POSITIVE)] | None = describe(
        "The conductivity of that layer.", None
    )
    material: str | None = describe("In place of conductivity.", None)
    gap: Length | None = describe("The widest gap between the bodies that the joint spans.", None)

    @model_validator(mode="after")
    def _resists(self) -> "ContactSection":
        if self.kind != "contact":
            return self
        conductivities = [given for given in (self.conductivity, self.material) if given is not None]
        if len(conductivities) != (0 if self.thickness is None else 1):
            raise InputError("a layer needs a thickness, and either a conductivity or a material.")
        if self.resistance is None and self.overall is None and self.thickness is None:
            raise InputError("give a resistance, or the thickness and conductivity of a layer.")
        return self


class Spec(CaseFile):
    gravity: Gravity = describe(
        "The direction of gravity, for natural convection. By default [0, 0, -1], or [0, -1] in 2D.", None
    )
    mesh: MeshSection = MeshSection()
    geometry: Geometry = None
    parts: dict[str, PartSection] = {}
    materials: dict[str, MaterialSection] = {}
    regions: dict[str, RegionSection]
    boundaries: dict[str, BoundarySection] = {}
    contacts: dict[str, ContactSection] = {}
    nodes: dict[str, NodeSection] = {}
    links: dict[str, LinkSection] = {}
    thermostats: dict[str, ThermostatSection] = {}
    probes: dict[str, Point] = {}
    time: TimeSection | None = None
    solver: SolverSection = SolverSection()

    @model_validator(mode="after")
    def _has_one_shape(self) -> "Spec":
        shapes = [given for given in (self.mesh.file, self.geometry, self.parts or None) if given is not None]
        if len(shapes) != 1:
            raise InputError("give either mesh.file or a [geometry] table or [parts] tables.")
        if self.mesh.file is None and self.mesh.unit is not None:
            raise InputError(
                'mesh.unit is for a file. In [geometry] and [parts], write each length with its unit, as "5 mm".'
            )
        return self
