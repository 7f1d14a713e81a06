"""The tables that describe the machine's parts."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, model_validator

from heatfield.cases.schema.fields import (
    Length,
    LengthOrZero,
    Positive,
    Section,
    Switch,
    Temperature,
    Whole,
    describe,
    quantity,
)
from heatfield.errors import InputError, prefixed
from heatfield.generator.magnets import FERRITE_GRADE, USUAL_GRADE, magnet_grade, remanence
from heatfield.generator.materials import INSULATION_LIMITS, SOFTENING, gauge_diameter
from heatfield.generator.uncertainty.constants import RESIN
from heatfield.inputs.functions import POSITIVE

GAUGE = re.compile(r"(?i)\s*(?:(\d\d?)\s*AWG|(?:AWG|#)\s*(\d\d?))\s*")
FULLEST = 0.95  # of a coil, by its copper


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
    return magnet_grade(value).limit if _is_grade(value) else value


def _is_grade(value: Any) -> bool:
    return isinstance(value, str) and value[:1].isalpha()


def from_gauge(value: Any) -> Any:
    """Return the diameter in m if the value is a wire gauge, and otherwise the value itself."""
    match = GAUGE.fullmatch(value) if isinstance(value, str) else None
    if isinstance(value, str) and not match and re.search(r"(?i)[as]wg|gauge", value):
        raise InputError(f'of gauges, only American ones are known, as in "15 AWG". Give {value!r} in mm.')
    return gauge_diameter(int(match[1] or match[2])) if match else value


class StatorSection(Section):
    inner_radius: Length = describe("The inner radius of the resin casting.")
    outer_radius: Length = describe("The outer radius of the resin casting.")
    thickness: Length = describe("The thickness of the resin casting.")
    resin: str = describe(
        f'A built-in material, or the name of a [materials] table. "{RESIN}" has the calibrated properties, and a '
        "table of that name changes only those that it gives.",
        RESIN,
    )
    softening: Temperature = describe(
        "The temperature at which the resin softens. The default is for post-cured vinyl ester; "
        "cured at room temperature it is about 60. Every verdict and limit obeys it.",
        SOFTENING,
    )


class CoilsSection(Section):
    count: Annotated[Whole, AfterValidator(_three_phase)] = describe(
        "The number of coils in all three phases.", ge=3, le=300
    )
    thickness: Length = describe("A coil's thickness along the axis.")
    leg_width: Length = describe("The distance from the window to the coil's outside.")
    window_radius: Length = describe("The distance from the axis to the window's inner edge.")
    window_length: Length = describe("The window's length along the radius.")
    window_inner_width: LengthOrZero = describe("The window's width at its inner edge; zero for a triangular coil.")
    window_outer_width: LengthOrZero = describe("The window's width at its outer edge.")
    turns: Positive = describe("The turns in one coil. A phase's coils are in series.")
    wire_diameter: Annotated[Length, BeforeValidator(from_gauge)] | None = describe(
        'The diameter of the bare wire; or a gauge, as "15 AWG".', None
    )
    strands: Whole = describe("How many wires are wound in hand.", 1, ge=1)
    fill_factor: Annotated[float, *quantity("", 0.01, FULLEST)] | None = describe(
        "The metal's share of the coil's volume, in place of wire_diameter.", None
    )
    wound: Switch = describe("Such a coil has been wound, so a fill above 65 % is not questioned.", False)
    connection: Literal["star", "delta"] = describe("How the three phases are connected.", "star")
    phase_resistance: Annotated[float, *quantity("ohm", POSITIVE)] | None = describe(
        "The resistance of one phase: half of what a meter reads between two terminals of a star, "
        "or 1.5 times that of a delta. By default it follows from the wire.",
        None,
    )
    resistance_temperature: Annotated[float, *quantity("degC", -200)] = describe(
        "The temperature at which phase_resistance holds.", 20
    )
    insulation: Annotated[Temperature, BeforeValidator(_class_limit)] = describe(
        'The hot spot\'s limit: a temperature, or the class "A", "E", "B", "F" or "H".', 155
    )
    material: str = describe(
        'The material of the wire. The resistivities of "copper" and "aluminium" are known.', "copper"
    )
    resistivity: Annotated[float, *quantity("ohm m", 1e-8, 1e-5)] | None = describe(
        "The wire's resistivity at 20 °C. By default that of its material.", None
    )

    @model_validator(mode="after")
    def _has_wire_that_fits(self) -> "CoilsSection":
        if self.fill_factor is None and self.wire_diameter is None:
            raise InputError("give wire_diameter, or fill_factor.")
        if not 0.01 <= self.fill <= FULLEST:
            raise InputError(
                f"{self.turns:g} turns of {self.strands} × {1e3 * (self.wire_diameter or 0):.4g} mm would fill "
                f"{self.fill:.1%} of a leg of {1e3 * self.leg_width:.4g} × {1e3 * self.thickness:.4g} mm. Wound by "
                "hand, copper fills about 55 %."
            )
        return self

    @property
    def wire_fill(self) -> float:
        """The fill factor that the wire gives."""
        copper = self.turns * self.strands * math.pi / 4 * (self.wire_diameter or 0.0) ** 2
        return copper / (self.leg_width * self.thickness)

    @property
    def fill(self) -> float:
        return self.fill_factor or self.wire_fill

    @property
    def copper_area(self) -> float:
        """The metal's cross-section in one turn, in m²."""
        return self.fill * self.leg_width * self.thickness / self.turns

    @property
    def bare_diameter(self) -> float:
        """The diameter of one strand: as stated, or else that of the round wire which gives the fill."""
        return self.wire_diameter or math.sqrt(4 / math.pi * self.copper_area / self.strands)


class RotorSection(Section):
    radius: Length = describe("The radius of each disc.")
    thickness: Length = describe("The thickness of each disc.")
    gap: Length = describe("The distance from the magnets to the stator.")
    bore_radius: LengthOrZero = describe("The radius of the hole in each disc.", 0)
    material: str = describe("The material of the discs.", "steel")
    topology: Literal["double", "single", "single-with-disc"] = describe(
        "Magnets on both sides of the stator; on one side; or on one side, with a bare steel disc on the other.",
        "double",
    )
    cast: Switch = describe("Resin fills the space between the magnets, level with their faces.", False)
    resin_margin: LengthOrZero = describe("How far that resin reaches beyond the disc's rim.", 0)


class MagnetsSection(Section):
    count: Whole = describe("The number of magnets on each disc.", ge=4, le=400)
    length: Length = describe("A magnet's length along the radius.")
    width: Length = describe("A magnet's width along the circumference.")
    thickness: Length = describe("A magnet's thickness along the axis.")
    inner_radius: Length | None = describe("The radius of a magnet's inner edge. By default coils.window_radius.", None)
    material: str = describe("The material of the magnets.", "ndfeb")
    grade: Annotated[Temperature, BeforeValidator(_grade_limit)] = describe(
        'A grade such as "N40", "N42SH" or "ferrite"; or the maker\'s limit alone. Their knee may come before it.', 80
    )
    remanence: Annotated[float, *quantity("T", 0.05, 2)] = describe(
        "The remanence at 20 °C. "
        "By default that of the grade; without one, that of N40, or of ferrite if they are made of it.",
        round(remanence(USUAL_GRADE), 4),
    )
    coercivity: Annotated[float, *quantity("A/m", 5e4, 4e6)] | None = describe(
        'The intrinsic coercivity, H_cJ, at 20 °C, as "955 kA/m". By default the least of the grade.', None
    )

    @model_validator(mode="before")
    @classmethod
    def _follows_the_grade(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        grade = data.get("grade")
        if _is_grade(grade):
            with prefixed("grade"):
                known = magnet_grade(str(grade))
            return {"remanence": known.remanence, "coercivity": known.coercivity, **data}
        if data.get("material") == "ferrite":
            return {"remanence": remanence(FERRITE_GRADE), **data}
        return data


class LossesSection(Section):
    """Losses beside 3I²R."""

    speed: Annotated[float, *quantity("rpm", POSITIVE)] = describe("The speed at which the two figures hold.")
    eddy: Annotated[float, *quantity("W", 0)] = describe(
        "The eddy loss in the winding; it grows with the square of the speed. "
        "If the key is left out, it is worked out from the wire; a stated 0 means none.",
        0,
    )
    rotation: Annotated[float, *quantity("W", 0)] = describe("Friction, into the discs; it grows as the speed.", 0)
