"""The keys of a transport case."""

from typing import Annotated, Literal

from pydantic import model_validator

from heatfield.cases.schema.fields import (
    CaseFile,
    Coordinate,
    Length,
    Point,
    Positive,
    Section,
    Switch,
    Whole,
    describe,
    quantity,
    varying,
)
from heatfield.cases.schema.sections import Selector, SolverSection, TimeSection
from heatfield.cases.transport.comparisons import NusseltSection, ProfileSection
from heatfield.cases.transport.given_flow import FlowSection
from heatfield.errors import InputError
from heatfield.fvm.grid import Grid
from heatfield.fvm.medium import SOURCE_VARIABLES, SPACE_AND_TIME
from heatfield.fvm.schemes import SCHEMES
from heatfield.inputs.functions import POSITIVE, SPACE, Function

Density = Annotated[Function, *varying("", SPACE, POSITIVE)]
Diffusivity = Annotated[Function, *varying("", SPACE, 0)]
Source = Annotated[Function, *varying("", SOURCE_VARIABLES)]
Given = Annotated[Function, *varying("", SPACE_AND_TIME)]


class GridSection(Section):
    size: list[Length] | None = describe("The length in one to three directions.", None)
    cells: list[Whole] | None = describe("How many in each direction.", None)
    origin: list[Coordinate] | None = describe("The lowest corner. By default zero.", None)
    grading: list[Positive] | None = describe("The last cell's width over the first's. By default 1.", None)
    edges: list[list[Coordinate]] | None = describe(
        "In place of those four: every face's position, by direction.", None
    )
    area: Annotated[float, *quantity("m^2", POSITIVE)] = describe("The cross-section of a 1D grid.", 1)

    @model_validator(mode="after")
    def _is_a_grid(self) -> "GridSection":
        self.grid()
        return self

    def grid(self) -> Grid:
        if self.edges and not (self.size or self.cells or self.origin or self.grading):
            return Grid(self.edges, self.area)
        if self.size and self.cells and not self.edges:
            return Grid.regular(self.size, self.cells, self.origin, self.grading, self.area)
        raise InputError("give either size and cells, or edges.")


class EquationSection(Section):
    """∂(ρφ)/∂t + div(ρuφ − Γ grad φ) = S. Since φ may be anything, ρ, Γ and S are bare numbers."""

    density: Density | None = describe("ρ; for heat, density times specific heat. By default 1.", None)
    diffusivity: Diffusivity = describe("Γ; for heat, the conductivity.")
    velocity: list[Annotated[Function, *varying("m/s", SPACE_AND_TIME)]] = describe("One component per direction.", [])
    flow: FlowSection | None = None
    source: Source | None = describe("S, per volume. phi and T both stand for φ.", None)
    scheme: Literal[*SCHEMES] = describe("The convection scheme.", "hybrid")  # type: ignore[valid-type]
    show_coefficients: Switch | None = describe("Print the table of coefficients. By default for up to 10 cells.", None)


class ZoneSection(Section):
    where: Selector = describe("A box.")
    density: Density | None = describe("In place of the equation's.", None)
    diffusivity: Diffusivity | None = describe("In place of the equation's.", None)
    source: Source | None = describe("In place of the equation's.", None)


class FilmSection(Section):
    h: Annotated[Function, *varying("", SPACE_AND_TIME, 0)] = describe("The film coefficient.")
    ambient: Given = describe("φ beyond the film.")


class SideSection(Section):
    """Give one of value, flux, convection and outflow. Where two boundaries overlap, the smaller wins."""

    where: Selector = describe("Sides by name, a plane or a box. By default the table's own name.", None)
    value: Given | None = describe("φ on the face.", None)
    flux: Given | None = describe("The diffusive flux into the domain, per area.", None)
    convection: FilmSection | None = None
    outflow: Switch = describe("No gradient.", False)


class TransportTime(TimeSection):
    initial: Annotated[Function, *varying("", SPACE)] | None = describe("φ at the start. By default 0.", None)
    tolerance: Positive | None = describe("The error in φ allowed in one step.", None)


class Spec(CaseFile):
    grid: GridSection | None = None
    equation: EquationSection
    zones: dict[str, ZoneSection] = {}
    boundaries: dict[str, SideSection] = {}
    probes: dict[str, Point] = {}
    profile: ProfileSection | None = None
    nusselt: NusseltSection | None = None
    time: TransportTime | None = None
    solver: SolverSection = SolverSection()

    @model_validator(mode="after")
    def _has_a_grid_and_one_velocity(self) -> "Spec":
        if self.grid is None and self.equation.flow is None:
            raise InputError("grid: this key is required")
        if self.equation.flow and self.equation.velocity:
            raise InputError("equation: give either velocity or flow.")
        return self
