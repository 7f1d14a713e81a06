"""The keys of a generator case."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, model_validator

from heatfield.cases.schema.fields import (
    TIME,
    CaseFile,
    Fraction,
    Length,
    LengthOrZero,
    NonNegative,
    Point,
    Positive,
    Section,
    Switch,
    Temperature,
    TemperatureInTime,
    Whole,
    describe,
    quantity,
    varying,
)
from heatfield.cases.schema.sections import MaterialSection, SolverSection, TimeSection
from heatfield.errors import InputError
from heatfield.generator.materials import INSULATION_LIMITS, magnet_limit
from heatfield.generator.operation import OperationSection
from heatfield.geometry.builders.generator.machine import Coils, Machine, Magnets, Rotor, Stator
from heatfield.inputs.functions import POSITIVE, Function


def _three_phase(count: int) -> int:
    if count % 3:
        raise InputError(f"three phases need a multiple of 3 coils, not {count}.")
    return count


def _class_limit(value: Any) -> Any:
    if isinstance(value, str) and value.isalpha():
        if value.upper() not in INSULATION_LIMITS:
            raise InputError(f"there is no class '{value}'. Give {', '.join(INSULATION_LIMITS)} or a temperature.")
        return INSULATION_LIMITS[value.upper()]
    return value


def _grade_limit(value: Any) -> Any:
    return magnet_limit(value) if isinstance(value, str) and value[:1].isalpha() else value


class StatorSection(Section):
    inner_radius: Length = describe("Of the resin casting.")
    outer_radius: Length = describe("Of the resin casting.")
    thickness: Length = describe("Of the resin casting.")
    resin: str = describe("A built-in material, or the name of a [materials] table.", "epoxy")


class CoilsSection(Section):
    count: Annotated[Whole, AfterValidator(_three_phase)] = describe("Of all three phases.", ge=3, le=300)
    thickness: Length = describe("Along the axis.")
    leg_width: Length = describe("From the window to the coil's outside.")
    window_radius: Length = describe("From the axis to the window's inner edge.")
    window_length: Length = describe("Along the radius.")
    window_inner_width: LengthOrZero = describe("Zero for a triangular coil.")
    window_outer_width: LengthOrZero = describe("At the window's outer edge.")
    turns: Positive = describe("In one coil. A phase's coils are in series.")
    fill_factor: Annotated[float, *quantity("", 0.01, 0.95)] = describe("Copper's share of the coil's volume.")
    phase_resistance: Annotated[float, *quantity("ohm", POSITIVE)] | None = describe(
        "Of one phase: half of what a meter reads between two terminals of a star. By default from the geometry.", None
    )
    resistance_temperature: Annotated[float, *quantity("degC", -200)] = describe("At which phase_resistance holds.", 20)
    insulation: Annotated[Temperature, BeforeValidator(_class_limit)] = describe(
        'The hot spot\'s limit: a temperature, or the class "A", "E", "B", "F" or "H".', 155
    )
    material: str = describe("Of the wire, for its thermal properties.", "copper")


class RotorSection(Section):
    radius: Length = describe("Of each disc.")
    thickness: Length = describe("Of each disc.")
    gap: Length = describe("From the magnets to the stator.")
    bore_radius: LengthOrZero = describe("Of the hole in each disc.", 0)
    material: str = describe("Of the discs.", "steel")


class MagnetsSection(Section):
    count: Whole = describe("On each disc.", ge=4, le=400)
    length: Length = describe("Along the radius.")
    width: Length = describe("Along the circumference.")
    thickness: Length = describe("Along the axis.")
    inner_radius: Length | None = describe("From the axis to the inner edge. By default coils.window_radius.", None)
    material: str = describe("Of the magnets.", "ndfeb")
    grade: Annotated[Temperature, BeforeValidator(_grade_limit)] = describe(
        'For their limit: a grade such as "N40", "N42SH" or "ferrite", or a temperature.', 80
    )


class LossesSection(Section):
    """Losses beside 3I²R."""

    speed: Annotated[float, *quantity("rpm", POSITIVE)] = describe("At which the two figures hold.")
    eddy: Annotated[float, *quantity("W", 0)] = describe("In the winding; it grows with the square of the speed.", 0)
    rotation: Annotated[float, *quantity("W", 0)] = describe("Friction, into the discs; it grows as the speed.", 0)


class FilmSection(Section):
    h: Annotated[Function, *varying("W/(m^2 K)", ("t", "T"), 0)] = describe("The film coefficient.")
    ambient: TemperatureInTime | None = describe("By default operation.ambient.", None)


class CoolingSection(Section):
    flow_coefficient: NonNegative = describe("C in the air flow through one gap, C·ω·R³.", 0.03)
    air_flow: Annotated[Function, *varying("m^3/s", TIME, 0)] | None = describe(
        "Through one gap, whatever the speed. It overrides flow_coefficient.", None
    )
    wind_factor: NonNegative = describe("c in the wind's film, c·√v times that of still air; 0.5 to 1.3.", 0.9)
    radiation: Switch = describe("Between stator and rotor, and to the surroundings.", True)
    stator: FilmSection | None = describe("A fixed film on every face of the stator.", None)


class MeshSection(Section):
    size: Length | None = describe("Of the elements in the coils. By default coils.leg_width / 3.5.", None)
    order: Literal[1, 2] = describe("Linear or quadratic elements.", 2)
    symmetry: Switch = describe("Solve the smallest symmetric pieces; false meshes the whole machine.", True)


class SensorSection(Section):
    """A probe is a point, or this table."""

    at: Point = describe("x, y, z. The axis is z, and a coil and a magnet are centred on +x.")
    coupling: Fraction = describe("The share of the true rise above ambient that the instrument reads.", 1)


class Spec(CaseFile):
    model: Literal["full", "reduced", "network"] = describe(
        "Finite elements, their projection for long runs, or three nodes.", "full"
    )
    stator: StatorSection
    coils: CoilsSection
    rotor: RotorSection
    magnets: MagnetsSection
    operation: OperationSection
    losses: LossesSection | None = None
    cooling: CoolingSection = CoolingSection()
    materials: dict[str, MaterialSection] = {}
    probes: dict[str, Annotated[SensorSection, BeforeValidator(lambda v: {"at": v} if isinstance(v, list) else v)]] = {}
    mesh: MeshSection = MeshSection()
    time: TimeSection | None = None
    solver: SolverSection = SolverSection()

    @model_validator(mode="after")
    def _can_be_built(self) -> "Spec":
        self.machine()
        return self

    def machine(self) -> Machine:
        def dimensions(kind: Any, section: Section, **defaults: float) -> Any:
            given = {name: getattr(section, name) for name in kind.__dataclass_fields__}
            return kind(**defaults | {name: value for name, value in given.items() if value is not None})

        return Machine(
            dimensions(Stator, self.stator),
            dimensions(Coils, self.coils),
            dimensions(Rotor, self.rotor),
            dimensions(Magnets, self.magnets, inner_radius=self.coils.window_radius),
        )
