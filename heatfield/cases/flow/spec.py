"""The keys of a flow case."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field, model_validator

from heatfield.cases.conduction.parts import PartSection
from heatfield.cases.schema.fields import (
    TIME,
    CaseFile,
    Coordinate,
    Length,
    Point,
    Positive,
    Section,
    Switch,
    Temperature,
    TemperatureField,
    Whole,
    describe,
    quantity,
    varying,
)
from heatfield.cases.schema.sections import Gravity, InitialTemperature, MaterialSection, Selector, TimeSection
from heatfield.errors import InputError
from heatfield.fvm.grid import Grid
from heatfield.fvm.medium import SPACE_AND_TIME
from heatfield.inputs.functions import POSITIVE, SPACE, Function

Power = Annotated[Function, *varying("W", TIME)]
Flow = Annotated[float, *quantity("m^3/s", 0)]
Pressure = Annotated[float, *quantity("Pa")]


class GridSection(Section):
    """A box in two or three directions. A plane one is 1 m deep. Lines move to meet the faces of solids."""

    size: list[Length] | None = describe("The length in each direction.", None)
    origin: list[Coordinate] | None = describe("The lowest corner. By default zero.", None)
    cells: list[Whole] | None = describe("How many in each direction. By default graded towards the walls.", None)
    fineness: Positive | None = describe("Without cells: times the number chosen, in each direction.", None)
    grading: list[Positive] | None = describe("With cells: the last one's width over the first's. By default 1.", None)
    edges: list[list[Coordinate]] | None = describe("In place of all those: every face's position, by direction.", None)
    axisymmetric: Switch = describe("A 2D grid turns about y, with x as the radius.", False)

    @model_validator(mode="after")
    def _is_a_grid(self) -> "GridSection":
        grid = self.grid()
        if grid.dimension == 1:
            raise InputError("a flow needs two or three directions.")
        if self.axisymmetric and (grid.dimension != 2 or grid.faces[0][0] < 0):
            raise InputError("an axisymmetric grid has two directions, and its x, the radius, is never negative.")
        return self

    def grid(self) -> Grid:
        """Return the grid. It has one cell if the cells are still to be chosen."""
        if self.edges and not (self.size or self.cells or self.origin or self.grading or self.fineness):
            return Grid(self.edges)
        if not self.size or self.edges:
            raise InputError("give either size or edges.")
        if (self.fineness and self.cells) or (self.grading and not self.cells):
            raise InputError("grading goes with cells, and fineness without them.")
        return Grid.regular(self.size, self.cells or [1] * len(self.size), self.origin, self.grading)


class FluidSection(Section):
    """Its properties are constant. Give a name, or the properties; any that are given override the name's."""

    name: Literal["air", "water"] | None = describe("A built-in fluid, at one atmosphere.", None)
    temperature: Temperature | None = describe(
        "The temperature of a named fluid's properties. By default the inflow's, or else about the fluid's mean.", None
    )
    density: Annotated[float, *quantity("kg/m^3", POSITIVE)] | None = describe("The fluid's density.", None)
    viscosity: Annotated[float, *quantity("Pa s", POSITIVE)] | None = describe("The dynamic viscosity.", None)
    conductivity: Annotated[float, *quantity("W/(m K)", POSITIVE)] | None = describe(
        "The fluid's thermal conductivity.", None
    )
    specific_heat: Annotated[float, *quantity("J/(kg K)", POSITIVE)] | None = describe(
        "The fluid's specific heat.", None
    )
    expansion: Annotated[float, *quantity("1/K")] | None = describe(
        "The volumetric expansion coefficient; needed only with gravity.", None
    )


class RegionSection(Section):
    where: Selector = describe("A box, a part's name, or a list of those. By default the table's own name.", None)
    material: str | None = describe("Makes it a solid. Without one the region only adds heat, or is read.", None)
    power: Power | None = describe("The total heat made, spread evenly.", None)
    power_density: Annotated[Function, *varying("W/m^3", SPACE_AND_TIME)] | None = describe(
        "Heat made per volume.", None
    )
    speed: Annotated[Function, *varying("rpm", TIME)] | None = describe(
        "The speed of a solid that turns about the axis.", None
    )
    initial: InitialTemperature | None = describe("Its temperature at the start, in place of time.initial.", None)


class FilmSection(Section):
    h: Annotated[Function, *varying("W/(m^2 K)", SPACE, 0)] = describe("The film coefficient outside the grid.")
    ambient: TemperatureField = describe("The temperature beyond that film.")


class FanSection(Section):
    curve: Annotated[list[tuple[Flow, Pressure]], Field(min_length=2)] = describe("Pairs of flow and static pressure.")
    exhaust: Switch = describe("It draws fluid out, in place of blowing it in.", False)

    @model_validator(mode="after")
    def _has_each_flow_once(self) -> "FanSection":
        if len({flow for flow, _ in self.curve}) < len(self.curve):
            raise InputError("the curve has two pressures at one flow.")
        return self


class BoundarySection(Section):
    """A side that no boundary names is a still, insulated wall. Where two overlap, the smaller wins."""

    where: Selector = describe("Sides by name, a plane or a box. By default the table's own name.", None)
    temperature: TemperatureField | None = describe("The temperature of a wall, or of the fluid that enters.", None)
    heat_flux: Annotated[Function, *varying("W/m^2", SPACE_AND_TIME)] | None = describe(
        "The heat flux in through a wall.", None
    )
    power: Power | None = describe("The total heat in through a wall, spread evenly.", None)
    convection: FilmSection | None = None
    velocity: list[Annotated[Function, *varying("m/s", SPACE_AND_TIME)]] = describe(
        "The velocity of a sliding wall or an inlet, with a component for each direction.", []
    )
    flow: Annotated[Function, *varying("m^3/s", TIME)] | None = describe(
        "The volume flow of a uniform inlet; negative draws out.", None
    )
    speed: Annotated[Function, *varying("rpm", SPACE_AND_TIME)] | None = describe(
        "The speed of a wall or an inflow that turns about the axis.", None
    )
    pressure: Annotated[Function, *varying("Pa", SPACE_AND_TIME)] | None = describe(
        "Makes it an opening to still fluid at this pressure, less the hydrostatic one.", None
    )
    fan: FanSection | None = None
    symmetry: Switch = describe("A mirror plane, which nothing crosses and the fluid slips along.", False)

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> "BoundarySection":
        for keys in self._exclusive_keys():
            if len(keys) > 1:
                raise InputError(f"{' and '.join(keys)} do not go together.")
        return self

    def _exclusive_keys(self) -> Iterator[list[str]]:
        """Yield groups of the given keys, of which each may have only one member."""
        given = [key for key, value in self if value and key != "where"]
        thermal = [key for key in given if key in ("heat_flux", "power", "convection")]
        hydraulic = [key for key in given if key in ("velocity", "flow", "pressure", "symmetry")]
        if self.fan and not self.pressure:  # a fan may work against a pressure
            hydraulic.append("fan")
        yield hydraulic
        if self.symmetry:
            yield given
        if self.temperature:
            yield ["temperature", *thermal[:1]]
        if self.flow or self.pressure or self.fan:
            yield [*hydraulic[:1], *thermal[:1]]
        if self.speed and (self.pressure or self.fan):
            yield [*hydraulic[:1], "speed"]
        if self.convection:
            yield thermal


class Spec(CaseFile):
    gravity: Gravity = describe("The direction of gravity. Leave it out for no buoyancy.", None)
    grid: GridSection
    fluid: FluidSection
    parts: dict[str, PartSection] = {}
    materials: dict[str, MaterialSection] = {}
    regions: dict[str, RegionSection] = {}
    boundaries: dict[str, BoundarySection] = {}
    probes: dict[str, Point] = {}
    time: TimeSection | None = None
