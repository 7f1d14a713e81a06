"""The tables that describe what surrounds the generator: its load, its blades and its site."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, model_validator

from heatfield.cases.schema.fields import TIME, Length, Section, Switch, Temperature, describe, quantity, varying
from heatfield.errors import InputError
from heatfield.generator.keys.parts import from_gauge
from heatfield.inputs.functions import POSITIVE, Function

BETZ = 16 / 27
THICKEST_CABLE = 1e-3  # m²
STANDARD_AIR = 1.225  # kg/m³, at sea level and 15 °C


def _section_of_gauge(value: Any) -> Any:
    diameter = from_gauge(value)
    return value if diameter is value else math.pi / 4 * diameter**2


def _is_a_cable(section: float) -> float:
    if section > THICKEST_CABLE:
        raise InputError(f'a bare number is in m². For square millimetres, write "{section:g} mm^2".')
    return section


class CableSection(Section):
    """A copper cable, at 20 °C."""

    length: Length = describe("The length one way.")
    section: Annotated[
        float, *quantity("m^2", POSITIVE), BeforeValidator(_section_of_gauge), AfterValidator(_is_a_cable)
    ] = describe('The cross-section of one conductor; or a gauge, as "8 AWG".')
    side: Literal["ac", "dc"] = describe("Three conductors before the rectifier, or two behind it.", "ac")


class LoadSection(Section):
    """Give battery or resistor."""

    battery: Annotated[float, *quantity("V", POSITIVE)] | None = describe(
        "The battery's voltage while it charges, through a bridge of six diodes.", None
    )
    battery_resistance: Annotated[float, *quantity("ohm", 0)] = describe(
        "The battery's resistance, with its leads and fuse.", 0
    )
    diode_drop: Annotated[float, *quantity("V", 0)] = describe(
        "The voltage drop of one diode. Two conduct in series.", 0.8
    )
    resistor: Annotated[float, *quantity("ohm", 0)] | None = describe(
        "The resistance of each of three resistors, in star, with no rectifier.", None
    )
    cable: CableSection | None = None
    brake: Switch = describe("Short the three lines where the load joins them. The tail then does not furl.", False)
    max_voltage: Annotated[float, *quantity("V", POSITIVE)] | None = describe(
        "The peak between two lines that the load withstands. By default 120 V for resistors.", None
    )

    @model_validator(mode="after")
    def _is_one_load(self) -> "LoadSection":
        if (self.battery is None) == (self.resistor is None) and not (self.brake and self.battery is None):
            raise InputError("give either battery or resistor.")
        if self.resistor is not None and self.cable and self.cable.side == "dc":
            raise InputError('resistors have no rectifier, so their cable.side is "ac".')
        return self


class TurbineSection(Section):
    diameter: Annotated[float, *quantity("m", 0.1, 50)] = describe("The diameter of the circle that the blades sweep.")
    furling: Annotated[float, *quantity("m/s", 1, 60)] | None = describe(
        "The wind, in standard air, above which the tail lets the power rise no further. In thinner air it furls "
        "later, at the same thrust. By default it never furls.",
        None,
    )
    cut_in: Annotated[float, *quantity("m/s", 0, 20)] = describe(
        "The wind below which the blades stand still. A battery's own cut-in is worked out.", 0
    )
    power_coefficient: Annotated[float, *quantity("", 0.01, round(BETZ, 3))] = describe(
        "The share of the wind's power that reaches the shaft, unless the blades stall.", 0.3
    )
    tip_speed_ratio: Annotated[float, *quantity("", 1, 15)] = describe("The ratio that the blades are carved for.", 6)
    air_density: Annotated[float, *quantity("kg/m^3", 0.5, 2)] = describe(
        "The density for the blades and the tail; by default from site.altitude. "
        "Without an altitude, thin air cools less too.",
        STANDARD_AIR,
    )
    max_speed: Annotated[float, *quantity("rpm", POSITIVE)] | None = describe(
        "The speed that the rotor withstands. By default that at which the tips reach 100 m/s.", None
    )


class SiteSection(Section):
    mean_wind: Annotated[Function, *varying("m/s", TIME, 0)] | None = describe(
        "The year's mean wind at the hub; or a record. A turbine runs in it, unless [operation] says otherwise.", None
    )
    altitude: Annotated[float, *quantity("m", -500, 6000)] | None = describe(
        "The height above the sea. Thin air cools less, drives the blades less, and furls the tail later.", None
    )
    lowest_ambient: Temperature = describe("The coldest air of the year, at which a rating checks ferrite.", -20)
    weibull_shape: Annotated[float, *quantity("", 1, 5)] = describe(
        "The Weibull shape of the ten-minute means about a mean_wind.", 2
    )
    turbulence: Annotated[float, *quantity("", 0, 0.5)] = describe(
        "The gusts' standard deviation within ten minutes, over the mean.", 0.18
    )
