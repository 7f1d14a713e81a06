"""The keys of a collector case."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator

from heatfield.cases.schema.fields import (
    CaseFile,
    Fraction,
    Length,
    Section,
    Temperature,
    Unit,
    Whole,
    describe,
    quantity,
)
from heatfield.devices.quantities import Conductivity, MassFlow
from heatfield.errors import InputError
from heatfield.inputs.functions import POSITIVE
from heatfield.inputs.units import parse_quantity

Emissivity = Annotated[float, *quantity("", 1e-6, 1)]


def _plate_temperature(value: Any) -> str | float:
    try:
        return value if value in ("mean", "inlet") else parse_quantity(value, "degC")
    except InputError:
        raise InputError(f'must be "mean", "inlet" or a temperature, not {value!r}.') from None


class PlateSection(Section):
    length: Length = describe("The plate's extent along the tubes.")
    width: Length = describe("The plate's extent across the tubes.")
    thickness: Length = describe("The thickness of the absorber sheet.")
    conductivity: Conductivity = describe("The conductivity of the absorber sheet.")
    emissivity: Emissivity = describe("The plate's emissivity for thermal radiation.")
    transmittance_absorptance: Fraction = describe("τα: the share of the sunshine that the plate takes in.")
    temperature: Annotated[Any, Unit("degC"), PlainValidator(_plate_temperature)] = describe(
        'At which the losses are found: "mean" iterates, "inlet" is the usual short cut, or give a number.', "mean"
    )


class CoversSection(Section):
    gaps: list[Length] = describe("The air under each cover, from the plate outward. None for a bare plate.", [])
    emissivity: Emissivity = describe("The emissivity of every cover.", 0.88)
    incidence_coefficient: Fraction = describe("b₀ in τα·[1 − b₀(1/cos θ − 1)]; used with a weather file.", 0.1)


class TubesSection(Section):
    count: Whole = describe("The number of tubes, which are parallel and evenly spaced.", ge=1)
    outer_diameter: Length = describe("The outside diameter of one tube.")
    inner_diameter: Length = describe("The bore of one tube.")
    bond_conductance: Annotated[float, *quantity("W/(m K)", POSITIVE)] | None = describe(
        "The conductance from sheet to tube, per length of tube. By default the bond is perfect.", None
    )


class InsulationSection(Section):
    conductivity: Conductivity = describe("The conductivity of the insulation at the back and the edges.")
    back: Length = describe("Its thickness behind the plate.")
    edge: Length | None = describe("Its thickness round the edges. By default that of the back.", None)
    edge_area: Annotated[float, *quantity("m^2", 0)] = describe("The perimeter times the collector's depth.", 0)


class FluidSection(Section):
    """Water."""

    inlet: Temperature = describe("The water's temperature where it enters.")
    mass_flow: MassFlow = describe("The flow through all the tubes together.")


class WeatherSection(Section):
    irradiance: Annotated[float, *quantity("W/m^2", 0)] = describe("The irradiance on the collector's plane.")
    ambient: Temperature = describe("The temperature of the air and the sky.")
    wind: Annotated[float, *quantity("m/s", 0)] = describe("The wind speed over the cover.")
    file: Path | None = describe("An EPW, TMY3 or PVGIS typical-year file, for the monthly and annual yield.", None)
    albedo: Fraction = describe("The ground's reflectance; used with a file.", 0.2)


class Spec(CaseFile):
    tilt: Annotated[float, *quantity("degree", 0, 90)] = describe("The plate's angle from the horizontal.")
    azimuth: Annotated[float, *quantity("degree", 0, 360)] | None = describe(
        "The direction it faces, clockwise from north; used with a weather file. By default towards the equator.", None
    )
    plate: PlateSection
    covers: CoversSection = CoversSection()
    tubes: TubesSection
    insulation: InsulationSection
    fluid: FluidSection
    weather: WeatherSection
