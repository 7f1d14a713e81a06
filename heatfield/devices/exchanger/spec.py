"""The keys of an exchanger case."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import model_validator

from heatfield.cases.schema.fields import CaseFile, Length, Section, Temperature, describe, quantity
from heatfield.devices.quantities import Conductivity, MassFlow
from heatfield.errors import InputError
from heatfield.inputs.functions import POSITIVE

Arrangement = Literal["parallel", "counter"]
VolumeFlow = Annotated[float, *quantity("m^3/s", POSITIVE)]


class TubeSection(Section):
    length: Length | None = describe("The tubes' length, which is needed unless a duty is given.", None)
    inner_diameter: Length = describe("The bore of the inner tube.")
    outer_diameter: Length = describe("The outside diameter of the inner tube.")
    shell_diameter: Length = describe("The bore of the outer tube.")
    conductivity: Conductivity = describe("The conductivity of the inner tube's wall.")
    wall: Literal["cylindrical", "thin"] = describe('"thin" adds 1/h₁ + t/k + 1/h₂ as for a flat wall.', "cylindrical")


class StreamSection(Section):
    """Water. The hot stream is in the inner tube."""

    inlet: Temperature = describe("The stream's temperature where it enters.")
    flow: VolumeFlow | None = describe("The volume flow, measured at the inlet's temperature.", None)
    mass_flow: MassFlow | None = describe("The mass flow, which overrides flow.", None)

    @model_validator(mode="after")
    def _flows(self) -> "StreamSection":
        if self.flow is None and self.mass_flow is None:
            raise InputError("give flow or mass_flow.")
        return self


class RunSection(Section):
    """A further run, which differs from the case in these values."""

    arrangement: Arrangement | None = describe("This run's arrangement. By default the case's.", None)
    hot_flow: VolumeFlow | None = describe("The hot stream's volume flow. By default the case's.", None)
    cold_flow: VolumeFlow | None = describe("The cold stream's volume flow. By default the case's.", None)


class ReadingsSection(Section):
    """A table of laboratory readings, a row for each."""

    file: Path = describe("The table.")
    hot_inlet: str = describe("The header over the hot inlet temperatures.", "hot_inlet")
    hot_outlet: str = describe("The header over the hot outlet temperatures.", "hot_outlet")
    cold_inlet: str = describe("The header over the cold inlet temperatures.", "cold_inlet")
    cold_outlet: str = describe("The header over the cold outlet temperatures.", "cold_outlet")
    hot_flow: str = describe("The header over the hot stream's volume flows.", "hot_flow")
    cold_flow: str = describe("The header over the cold stream's volume flows.", "cold_flow")
    arrangement: str | None = describe('A header over "parallel" or "counter"; one of this name is found.', None)
    flow_unit: str | None = describe("The flows' unit. By default what the headers state, else m³/s.", None)
    decimal: Literal[".", ","] | None = describe("The decimal mark, for numbers that read both ways.", None)
    sheet: str | None = describe("The sheet of a workbook. By default the first.", None)


class Spec(CaseFile):
    arrangement: Arrangement = describe("Whether the two streams flow the same way or opposite ways.")
    duty: Annotated[float, *quantity("W", POSITIVE)] | None = describe("Find the length that passes this heat.", None)
    tube: TubeSection
    hot: StreamSection
    cold: StreamSection
    runs: list[RunSection] = []
    readings: ReadingsSection | None = None

    @model_validator(mode="after")
    def _has_a_size(self) -> "Spec":
        if self.duty is None and self.tube.length is None:
            raise InputError("give tube.length, or a duty to find the length for.")
        return self
