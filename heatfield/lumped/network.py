"""A thermal network: nodes of uniform temperature, joined by links.

Every coefficient may depend on time t and on T, the temperature of the link's first node.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from heatfield.errors import InputError, suggest
from heatfield.inputs.arguments import OptionalQuantity, Quantity, in_unit, quantity, varying, with_units
from heatfield.inputs.functions import Function, Value, as_function, derived
from heatfield.lumped.thermostats import Relays, Thermostat
from heatfield.physics.constants import STEFAN_BOLTZMANN, ZERO_CELSIUS

LINK_VARIABLES = ("t", "T")


@with_units()
class Node:
    """A body or a fluid of one temperature, in a `Network`.

    Args:
        capacity: Its heat capacity, in J/K. Zero is a node that stores nothing.
        power: The heat made in it, in W. It may vary with t and T.
        temperature: Makes it a node of prescribed temperature, in °C, such as the surroundings. It may vary with t.
        initial: Its temperature at the start, in °C. By default that of the `Transient`.

    Raises:
        InputError: A value has a unit of the wrong kind. Other faults are raised by `Network`.

    Example:
        >>> import heatfield as hf
        >>> hf.Node(capacity="2 kJ/K", power="where(t < 60, 15, 0)").capacity
        2000.0
    """

    capacity: Quantity = quantity("J/K", default=0.0)
    power: Value = varying("W", default=0.0)
    temperature: Value | None = varying("degC", default=None)
    initial: OptionalQuantity = quantity("degC", default=None)


def radiant_coefficient(first: Any, second: Any) -> Any:
    """Return σ(T₁² + T₂²)(T₁ + T₂), for temperatures in °C."""
    a, b = first + ZERO_CELSIUS, second + ZERO_CELSIUS
    return STEFAN_BOLTZMANN * (a * a + b * b) * (a + b)


def radiant_difference(first: Any, second: Any) -> Any:
    """Return σ(T₁⁴ − T₂⁴), factored so that close temperatures keep their digits."""
    return radiant_coefficient(first, second) * (first - second)


@dataclass(frozen=True)
class Link:
    """A path for heat between two nodes of a `Network`. Make one with `conduction`, `convection`, `radiation` or
    `flow`.

    Its coefficient may vary with t and with T, the temperature of the first node.

    Args:
        first: The name of the node that its heat flow counts from.
        second: The name of the node that it counts to.
        coefficient: A function in W/K, by which T₁ − T₂ is multiplied; for a radiant link, in m².
        radiant: Whether it carries the coefficient times σ(T₁⁴ − T₂⁴) instead.
        one_way: Whether it leaves its first node unaffected.

    Raises:
        InputError: From those four methods, for a value that is negative or has a unit of the wrong kind.

    Example:
        >>> import heatfield as hf
        >>> hf.Link.conduction("chip", "sink", "0.5 W/K").second
        'sink'
    """

    first: str
    second: str
    coefficient: Function
    radiant: bool = False
    one_way: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.coefficient, Function):
            unit = "m^2" if self.radiant else "W/K"
            object.__setattr__(self, "coefficient", _positive("coefficient", self.coefficient, unit))

    @classmethod
    def conduction(cls, first: str, second: str, conductance: Value) -> "Link":
        """Conduction between two nodes.

        Args:
            first: The name of one node.
            second: The name of the other.
            conductance: In W/K.

        Returns:
            The `Link`.

        Raises:
            InputError: A value is out of range, or has a unit of the wrong kind.

        Example:
            >>> import heatfield as hf
            >>> nodes = {"hot": hf.Node(power=10), "room": hf.Node(temperature=20)}
            >>> links = {"path": hf.Link.conduction("hot", "room", 0.5)}
            >>> round(hf.solve(hf.Network(nodes, links)).nodes["hot"], 1)
            40.0
        """
        return cls(first, second, _positive("conductance", conductance, "W/K"))

    @classmethod
    def convection(cls, surface: str, fluid: str, h: Value, area: float | str) -> "Link":
        """A film between a surface and a fluid.

        Args:
            surface: The name of the surface's node.
            fluid: The name of the fluid's node.
            h: The film coefficient, in W/(m² K).
            area: In m².

        Returns:
            The `Link`.

        Raises:
            InputError: A value is out of range, or has a unit of the wrong kind.

        Example:
            >>> import heatfield as hf
            >>> nodes = {"hot": hf.Node(power=10), "room": hf.Node(temperature=20)}
            >>> links = {"path": hf.Link.convection("hot", "room", h=20, area="100 cm^2")}
            >>> round(hf.solve(hf.Network(nodes, links)).nodes["hot"], 1)
            70.0
        """
        return cls(
            surface, fluid, derived(lambda h, a: h * a, _positive("h", h, "W/(m^2 K)"), _positive("area", area, "m^2"))
        )

    @classmethod
    def radiation(cls, first: str, second: str, emissivity: Value, area: float | str) -> "Link":
        """Grey radiation between two nodes.

        Args:
            first: The name of one node.
            second: The name of the other.
            emissivity: The effective one, from 0 to 1. Between parallel plates it is 1/(1/ε₁ + 1/ε₂ − 1).
            area: In m².

        Returns:
            The `Link`.

        Raises:
            InputError: A value is out of range, or has a unit of the wrong kind.

        Example:
            >>> import heatfield as hf
            >>> nodes = {"hot": hf.Node(power=10), "room": hf.Node(temperature=20)}
            >>> links = {"path": hf.Link.radiation("hot", "room", emissivity=1, area=0.1)}
            >>> round(hf.solve(hf.Network(nodes, links)).nodes["hot"], 1)
            36.1
        """
        bounded = _positive("emissivity", emissivity, "").within("emissivity", 0, 1)
        return cls(first, second, derived(lambda e, a: e * a, bounded, _positive("area", area, "m^2")), radiant=True)

    @classmethod
    def flow(cls, upstream: str, downstream: str, capacity_rate: Value) -> "Link":
        """A stream that arrives at the upstream node's temperature, and leaves at the downstream node's.

        Args:
            upstream: The name of the node that it comes from, which it leaves unaffected.
            downstream: The name of the node that it passes through.
            capacity_rate: Mass flow times specific heat, in W/K. Here T is the downstream temperature.

        Returns:
            The `Link`.

        Raises:
            InputError: A value is out of range, or has a unit of the wrong kind.

        Example:
            >>> import heatfield as hf
            >>> nodes = {"hot": hf.Node(power=10), "room": hf.Node(temperature=20)}
            >>> links = {"path": hf.Link.flow("room", "hot", capacity_rate=2)}
            >>> round(hf.solve(hf.Network(nodes, links)).nodes["hot"], 1)
            25.0
        """
        return cls(upstream, downstream, _positive("capacity_rate", capacity_rate, "W/K"), one_way=True)

    def heat_flow(self, time: float, first: Any, second: Any) -> Any:
        difference = radiant_difference(first, second) if self.radiant else first - second
        if self.one_way:
            return self.coefficient(t=time, T=second, gain=difference) * difference
        return self.coefficient(t=time, T=first, gain=-difference) * difference


def _positive(name: str, value: Value, unit: str) -> Function:
    return as_function(in_unit(name, value, unit, varies=True), LINK_VARIABLES).within(name, 0)


@dataclass(frozen=True)
class Network:
    """Nodes of uniform temperature, joined by links. Give it to `solve`, alone or in a `HeatProblem`.

    Args:
        nodes: Each `Node` by name.
        links: Each `Link` by name.
        thermostats: Each `Thermostat` by name.

    Raises:
        InputError: A link names an unknown node or joins one to itself, a capacity is negative, or a node of prescribed
            temperature has more than that.

    Example:
        >>> import heatfield as hf
        >>> nodes = {"cup": hf.Node(capacity=1000, initial=80), "room": hf.Node(temperature=20)}
        >>> cooling = hf.Network(nodes, {"air": hf.Link.conduction("cup", "room", 1)})
        >>> round(hf.solve(cooling, hf.Transient(1000)).nodes["cup"], 1)  # 20 + 60/e
        42.1
    """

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
        """Return the network with each switched power and link multiplied by its thermostats' states."""
        nodes = {n: replace(node, power=relays.switched(f"nodes.{n}", node.power)) for n, node in self.nodes.items()}
        links = {n: replace(k, coefficient=relays.switched(f"links.{n}", k.coefficient)) for n, k in self.links.items()}
        return Network(nodes, links)

    def require_nodes(self, user: str, names: Sequence[str]) -> None:
        for name in names:
            if name not in self.nodes:
                raise InputError(f"{user}: there is no node '{name}'. {suggest(name, self.nodes)}")
