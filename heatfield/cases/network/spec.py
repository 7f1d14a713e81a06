"""The keys of a network case. Other kinds borrow its tables."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import model_validator

from heatfield.cases.schema.fields import (
    CaseFile,
    Section,
    Series,
    Switch,
    Temperature,
    TemperatureInTime,
    build,
    describe,
    quantity,
    validate,
    varying,
)
from heatfield.cases.schema.sections import TimeSection
from heatfield.errors import InputError, prefixed
from heatfield.inputs.functions import POSITIVE, Function, derived
from heatfield.lumped.network import LINK_VARIABLES, Link, Network, Node
from heatfield.lumped.thermostats import Thermostat
from heatfield.physics import fluids

Conductance = Annotated[Function, *varying("W/K", LINK_VARIABLES, 0)]


class NodeSection(Section):
    capacity: Annotated[float, *quantity("J/K", 0)] = describe("Zero for a node that stores nothing.", 0)
    power: Annotated[Function, *varying("W", LINK_VARIABLES)] | None = describe("Heat made in the node.", None)
    power_scale: Annotated[float, *quantity("")] = describe("A factor on power, for a table in % or to fit.", 1)
    temperature: TemperatureInTime | None = describe("Makes it a node of prescribed temperature.", None)
    initial: Temperature | None = describe("By default time.initial.", None)

    @model_validator(mode="before")
    @classmethod
    def _scales_percent(cls, data: Any) -> Any:
        """Allow a column in % where there is a power_scale, which turns it into watts."""
        if isinstance(data, Mapping) and "power_scale" in data and isinstance(data.get("power"), Mapping):
            with prefixed("power"):
                series = validate(Series, data["power"])
                power = series.function("W", LINK_VARIABLES, -np.inf, np.inf, takes_percent=True)
            return {**data, "power": power}
        return data

    def node(self) -> Node:
        power = derived(np.multiply, self.power, self.power_scale) if self.power else None
        return build(Node, self, omit=["power_scale"], power=power)


class LinkSection(Section):
    """Give one of conductance, resistance, h, emissivity, capacity_rate and air_flow. T is the first node's."""

    between: tuple[str, str] = describe("Two nodes. Heat flow, and any fluid, count from the first to the second.")
    conductance: Conductance | None = describe("The thermal conductance.", None)
    resistance: Annotated[Function, *varying("K/W", LINK_VARIABLES, POSITIVE)] | None = describe(
        "The thermal resistance.", None
    )
    h: Annotated[Function, *varying("W/(m^2 K)", LINK_VARIABLES, 0)] | None = describe(
        "The film coefficient of convection; needs area.", None
    )
    emissivity: Annotated[Function, *varying("", LINK_VARIABLES, 0, 1)] | None = describe(
        "The emissivity of radiation; needs area.", None
    )
    area: Annotated[float, *quantity("m^2", POSITIVE)] | None = describe("The area for h or emissivity.", None)
    capacity_rate: Conductance | None = describe(
        "A stream's mass flow times specific heat; T is the second node's.", None
    )
    air_flow: Annotated[Function, *varying("m^3/s", LINK_VARIABLES, 0)] | None = describe(
        "A stream of air, measured at 20 °C.", None
    )

    @model_validator(mode="after")
    def _is_one_kind(self) -> "LinkSection":
        kinds = [key for key, value in self if isinstance(value, Function)]
        if len(kinds) != 1:
            raise InputError("give exactly one of conductance, resistance, h, emissivity, capacity_rate and air_flow.")
        needs_area = kinds[0] in ("h", "emissivity")
        if needs_area != (self.area is not None):
            raise InputError("area goes with h or emissivity, and only with those.")
        return self

    def link(self) -> Link:
        if self.h and self.area:
            return Link.convection(*self.between, self.h, self.area)
        if self.emissivity and self.area:
            return Link.radiation(*self.between, self.emissivity, self.area)
        if self.air_flow:
            air = fluids.air(20.0)
            return Link.flow(*self.between, derived(np.multiply, self.air_flow, air.density * air.specific_heat))
        if self.capacity_rate:
            return Link.flow(*self.between, self.capacity_rate)
        return Link.conduction(*self.between, self.conductance or derived(np.reciprocal, self.resistance or 0.0))


class ThermostatSection(Section):
    """A switch with hysteresis. A heater has on below off, and a fan has it above."""

    sensor: str = describe("The probe or node that it reads.")
    on: Temperature = describe("It comes on when the sensor reaches this.")
    off: Temperature = describe("It goes off when the sensor reaches this.")
    switches: list[str] | str = describe("The nodes and regions whose power it switches, and the links and boundaries.")
    starts_on: Switch | None = describe("If the sensor starts between the two. By default true for a heater.", None)

    @model_validator(mode="after")
    def _is_a_thermostat(self) -> "ThermostatSection":
        self.thermostat()
        return self

    def thermostat(self) -> Thermostat:
        return build(Thermostat, self)


def build_network(
    nodes: dict[str, NodeSection], links: dict[str, LinkSection], thermostats: dict[str, ThermostatSection]
) -> Network:
    return Network(
        {name: node.node() for name, node in nodes.items()},
        {name: link.link() for name, link in links.items()},
        {name: section.thermostat() for name, section in thermostats.items()},
    )


class Spec(CaseFile):
    nodes: dict[str, NodeSection]
    links: dict[str, LinkSection] = {}
    thermostats: dict[str, ThermostatSection] = {}
    time: TimeSection | None = None
