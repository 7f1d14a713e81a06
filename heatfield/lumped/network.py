"""A thermal network: nodes of uniform temperature, joined by links.

Every coefficient may depend on time t and on T, the temperature of the link's first node.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from heatfield.errors import InputError, suggest
from heatfield.inputs.functions import Function, Value, as_function, derived
from heatfield.lumped.thermostats import Relays, Thermostat
from heatfield.physics.constants import STEFAN_BOLTZMANN, ZERO_CELSIUS

LINK_VARIABLES = ("t", "T")


@dataclass(frozen=True)
class Node:
    """`capacity` in J/K and `power` in W; or a prescribed `temperature` in °C, for surroundings."""

    capacity: float = 0.0
    power: Value = 0.0
    temperature: Value | None = None
    initial: float | None = None


def radiant_coefficient(first: Any, second: Any) -> Any:
    """σ(T₁² + T₂²)(T₁ + T₂), for temperatures in °C."""
    a, b = first + ZERO_CELSIUS, second + ZERO_CELSIUS
    return STEFAN_BOLTZMANN * (a * a + b * b) * (a + b)


def radiant_difference(first: Any, second: Any) -> Any:
    """σ(T₁⁴ − T₂⁴), factored so that close temperatures keep their digits."""
    return radiant_coefficient(first, second) * (first - second)


@dataclass(frozen=True)
class Link:
    """Carries coefficient × (T_first − T_second) watts. Make one with the functions below.

    A `radiant` link carries coefficient × σ(T₁⁴ − T₂⁴). A `one_way` link leaves its first node unaffected.
    """

    first: str
    second: str
    coefficient: Function
    radiant: bool = False
    one_way: bool = False

    @classmethod
    def conduction(cls, first: str, second: str, conductance: Value) -> "Link":
        """`conductance` in W/K."""
        return cls(first, second, _positive("conductance", conductance))

    @classmethod
    def convection(cls, surface: str, fluid: str, h: Value, area: float) -> "Link":
        return cls(surface, fluid, derived(lambda h, a: h * a, _positive("h", h), _positive("area", area)))

    @classmethod
    def radiation(cls, first: str, second: str, emissivity: Value, area: float) -> "Link":
        """Between parallel plates, the effective `emissivity` is 1/(1/ε₁ + 1/ε₂ − 1)."""
        bounded = as_function(emissivity, LINK_VARIABLES).within("emissivity", 0, 1)
        return cls(first, second, derived(lambda e, a: e * a, bounded, _positive("area", area)), radiant=True)

    @classmethod
    def flow(cls, upstream: str, downstream: str, capacity_rate: Value) -> "Link":
        """Fluid, of `capacity_rate` ṁ·cp in W/K, arrives at the upstream node's temperature and leaves at the
        downstream node's. Here T is the downstream temperature.
        """
        return cls(upstream, downstream, _positive("capacity_rate", capacity_rate), one_way=True)

    def heat_flow(self, time: float, first: Any, second: Any) -> Any:
        difference = radiant_difference(first, second) if self.radiant else first - second
        own, gain = (second, difference) if self.one_way else (first, -difference)
        return self.coefficient(t=time, T=own, gain=gain) * difference


def _positive(name: str, value: Value) -> Function:
    return as_function(value, LINK_VARIABLES).within(name, 0)


@dataclass(frozen=True)
class Network:
    nodes: Mapping[str, Node] = field(default_factory=dict)
    links: Mapping[str, Link] = field(default_factory=dict)
    thermostats: Mapping[str, Thermostat] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, link in self.links.items():
            self.require_nodes(f"links.{name}", (link.first, link.second))
            if link.first == link.second:
                raise InputError(f"links.{name} joins '{link.first}' to itself.")
        for name, node in self.nodes.items():
            if not node.capacity >= 0:
                raise InputError(f"nodes.{name}: the capacity must not be negative.")
            if node.temperature is not None and (node.capacity or node.power != 0 or node.initial is not None):
                raise InputError(f"nodes.{name} has a fixed temperature, so it takes no capacity, power or initial.")

    @property
    def switchable(self) -> dict[str, list[str]]:
        return {"nodes": [name for name, node in self.nodes.items() if node.power != 0], "links": list(self.links)}

    def switched(self, relays: Relays) -> "Network":
        """With each switched power and link multiplied by its thermostats' states."""
        nodes = {n: replace(node, power=relays.switched(f"nodes.{n}", node.power)) for n, node in self.nodes.items()}
        links = {n: replace(k, coefficient=relays.switched(f"links.{n}", k.coefficient)) for n, k in self.links.items()}
        return Network(nodes, links)

    def require_nodes(self, user: str, names: Sequence[str]) -> None:
        for name in names:
            if name not in self.nodes:
                raise InputError(f"{user}: there is no node '{name}'. {suggest(name, self.nodes)}")
