"""The keys of a conduction case."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, model_validator

from heatfield.cases.conduction.shapes import Geometry
from heatfield.cases.network.spec import LinkSection, NodeSection, ThermostatSection
from heatfield.cases.schema.fields import (
    TIME,
    CaseFile,
    Length,
    Point,
    Section,
    Switch,
    TemperatureField,
    Unit,
    Variants,
    describe,
    parse_varying,
    quantity,
    validate,
    varying,
)
from heatfield.cases.schema.sections import InitialTemperature, MaterialSection, Selector, SolverSection, TimeSection
from heatfield.errors import InputError
from heatfield.inputs.functions import ALL_VARIABLES, POSITIVE, Function

Power = Annotated[Function, *varying("W", ("t", "T"))]


class MeshSection(Section):
    file: Path | None = describe("A mesh, .geo or CAD file. Leave it out with a [geometry] table.", None)
    unit: str | None = describe('Of the file\'s coordinates, as "mm". By default m, or what a CAD file states.', None)
    size: Length | None = describe("The largest element, where heatfield does the meshing.", None)
    order: Literal[1, 2] = describe("Linear or quadratic elements, whatever the file holds.", 2)
    axisymmetric: Switch | None = describe("A 2D mesh is a body of revolution about y, not a slice 1 m deep.", None)
    merge: Switch = describe("Join nodes that coincide, to bond bodies whose meshes match.", False)


class RegionSection(Section):
    where: Selector = describe("By default the table's own name.", None)
    material: str | None = describe("Built in, or a [materials] table. Without one the region only adds heat.", None)
    power: Power | None = describe("In total, spread evenly.", None)
    power_density: Annotated[Function, *varying("W/m^3")] | None = describe("Heat made per volume.", None)
    initial: InitialTemperature | None = describe("Its temperature at the start, in place of time.initial.", None)


class CorrelationSection(Section):
    """A film coefficient in air, from the local temperature difference."""

    correlation: Literal["disc-face", "disc-rim"] = describe("Of a disc that turns or stands still.")
    speed: Annotated[Function, *varying("rpm", TIME)] = describe("Of the disc.")
    radius: Length | None = describe("By default the mesh's largest distance from the axis.", None)


def _film(value: Any) -> Function | CorrelationSection:
    if isinstance(value, Mapping) and "correlation" in value:
        return validate(CorrelationSection, value)
    return parse_varying(value, "W/(m^2 K)", ALL_VARIABLES, 0)


class ConvectionSection(Section):
    h: Annotated[Any, Unit("W/(m^2 K)", ALL_VARIABLES), Variants(CorrelationSection), PlainValidator(_film)] = describe(
        "The film coefficient, or a table that names a correlation."
    )
    ambient: TemperatureField | None = describe("The fluid's temperature.", None)
    node: str | None = describe("In place of ambient: a network node, which gains what the solid loses.", None)


class RadiationSection(Section):
    emissivity: Annotated[Function, *varying("", low=0, high=1)] = describe("Of the surface.")
    ambient: TemperatureField | None = describe("The temperature of large surroundings.", None)
    node: str | None = describe("In place of ambient: a network node.", None)


class BoundarySection(Section):
    """Either a temperature, or any sum of the other four."""

    where: Selector = describe("By default the table's own name.", None)
    temperature: TemperatureField | None = describe("Held fixed.", None)
    heat_flux: Annotated[Function, *varying("W/m^2")] | None = describe("Into the solid.", None)
    power: Power | None = describe("Into the solid, in total, spread evenly.", None)
    convection: ConvectionSection | None = None
    radiation: RadiationSection | None = None


class ContactSection(Section):
    between: tuple[str | int, str | int] = describe("Two regions of the case, or groups of the mesh.")
    resistance: Annotated[float, *quantity("m^2 K/W", POSITIVE)] = describe("Per area. The meshes need not match.")


class Spec(CaseFile):
    mesh: MeshSection = MeshSection()
    geometry: Geometry = None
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
        if (self.mesh.file is None) == (self.geometry is None):
            raise InputError("give either mesh.file or a [geometry] table.")
        if self.geometry is not None and self.mesh.unit is not None:
            raise InputError('mesh.unit is for a file. In [geometry], write each length with its unit, as "5 mm".')
        return self
