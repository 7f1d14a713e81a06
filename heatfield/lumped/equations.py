"""A network's heat balances as a System, to solve alone or beside a finite-element model."""

import functools
import operator
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.errors import InputError, RunawayError, warn
from heatfield.geometry.connectivity import components
from heatfield.inputs.functions import Function, as_function, slope
from heatfield.inputs.ramps import ramped, slope_step
from heatfield.lumped.network import LINK_VARIABLES, Network
from heatfield.physics.constants import ZERO_CELSIUS
from heatfield.physics.energy import EnergyBalance
from heatfield.physics.materials import HOTTEST_SOLID
from heatfield.solvers.driver import newton_for
from heatfield.solvers.linear.inverse import Jacobian, LinearSolver
from heatfield.solvers.steady import steady_state
from heatfield.solvers.system import Rate, Signal, System

PSEUDO_CAPACITY = 1.0  # J/K, of a node that has none, for steps of pseudo-time


def safe_for_radiation(values: Array, change: Array) -> float:
    """The share of a change that at most doubles or halves each absolute temperature."""
    kelvin = np.maximum(values + ZERO_CELSIUS, 1e-3)
    return 1 / max(1.0, float(np.max(change / np.maximum(kelvin, 300))), float(np.max(-2 * change / kelvin)))


def warn_if_unreal(temperatures: Array, is_solid: bool = True) -> None:
    if temperatures.min() < -ZERO_CELSIUS - 1:
        warn("Some temperatures are below absolute zero: more heat is drawn out than can come in.")
    if is_solid and temperatures.max() > HOTTEST_SOLID:
        warn(f"The temperature reaches {temperatures.max():.4g} °C, at which nothing is solid. Check loads and units.")


class NetworkSystem(System):
    """One unknown per node, in the network's order; prescribed nodes are `fixed`."""

    def __init__(self, network: Network, transient: bool = True) -> None:
        self.network, self.names = network, list(network.nodes)
        nodes = list(network.nodes.values())
        self.capacities = np.array([node.capacity or PSEUDO_CAPACITY * (not transient) for node in nodes], float)
        self._powers = {i: ramped(as_function(n.power, LINK_VARIABLES)) for i, n in enumerate(nodes) if n.power != 0}
        self._prescribed = {
            i: as_function(node.temperature, ("t",)).within("temperature", -ZERO_CELSIUS)
            for i, node in enumerate(nodes)
            if node.temperature is not None
        }
        self._links = [
            (
                name,
                self.names.index(link.first),
                self.names.index(link.second),
                replace(link, coefficient=ramped(link.coefficient)),
            )
            for name, link in network.links.items()
        ]
        self.fixed = np.array(list(self._prescribed), np.int64)
        self.algebraic = np.setdiff1d(np.flatnonzero(self.capacities == 0), self.fixed)
        links = [(link.coefficient, second if link.one_way else first) for _, first, second, link in self._links]
        powers = [(power, node) for node, power in self._powers.items()]
        self.laws = [(function, np.array([node])) for function, node in powers + links if "T" in function.variables]
        self.levels = [Signal(function) for function in self._prescribed.values()]
        self.supplies = [self._signal(power, node, "generated") for power, node in powers]
        every = [*self.levels, *self.supplies, *(self._signal(function, node) for function, node in links)]
        self.signals = [signal for signal in every if "t" in signal.function.variables]
        self.radiates = any(link.radiant for link in network.links.values())
        self.has_feedback, self.linear = bool(self.laws), not self.radiates and not self.laws
        self.jacobian_drifts = not self.linear or any("t" in function.variables for function, _ in links)
        self._slope = functools.partial(slope, least_step=slope_step(self.has_ramps))

    def _signal(self, function: Function, node: int, term: str = "") -> Signal:
        # Counted from the end, where a network's unknowns are in any system.
        return Signal(function, term=term, temperature=operator.itemgetter(node - len(self.names)))

    def content(self, values: Array) -> Array:
        return self.capacities * values

    def fixed_values(self, time: float) -> Array:
        return np.array([temperature(t=time) for temperature in self._prescribed.values()], float)

    def rate(self, time: float, values: Array) -> Rate:
        net = np.zeros(len(values))
        for node, power in self._powers.items():
            net[node] = power(t=time, T=values[node])
        generated, flows = float(net.sum()), {}
        carried = exchanged = 0.0
        for name, first, second, link in self._links:
            flows[name] = flow = float(link.heat_flow(time, values[first], values[second]))
            net[second] += flow
            if link.one_way:
                carried, exchanged = carried + flow, exchanged + abs(flow) / 2
            else:
                net[first] -= flow
        return Rate(net, EnergyBalance(generated, carried, 0.0, exchanged), flows)

    def slopes(self, time: float, values: Array) -> Array:
        """dF/du, dense."""
        matrix = np.zeros((len(values), len(values)))
        for node, power in self._powers.items():
            matrix[node, node] += self._slope(functools.partial(_at, power, time), values[node])
        for _, first, second, link in self._links:
            by_first = self._slope(functools.partial(link.heat_flow, time, second=values[second]), values[first])
            by_second = self._slope(functools.partial(link.heat_flow, time, values[first]), values[second])
            matrix[second, [first, second]] += by_first, by_second
            if not link.one_way:
                matrix[first, [first, second]] -= by_first, by_second
        return matrix

    def decoupled(self, matrix: Array) -> Array:
        """The matrix with unit rows and columns for fixed nodes, and for nodes that nothing acts on."""
        matrix = matrix.copy()
        matrix[self.fixed] = matrix[:, self.fixed] = 0.0
        idle = np.flatnonzero(~matrix.any(axis=1))
        matrix[idle, idle] = 1.0
        return matrix

    def jacobian(self, time: float, values: Array, weight: float) -> Jacobian:
        matrix = self.decoupled(np.diag(weight * self.capacities) - self.slopes(time, values))
        return Jacobian(csr_array(matrix), symmetric=False)

    def safe_fraction(self, values: Array, change: Array) -> float:
        return safe_for_radiation(values, change) if self.radiates else 1.0

    def start(self, temperature: float) -> Array:
        """Every node at its own initial or prescribed temperature, or else at the one given."""
        values = np.array([temperature if n.initial is None else n.initial for n in self.network.nodes.values()], float)
        values[self.fixed] = self.fixed_values(0.0)
        return values

    def settled(self, values: Array, more: Callable[[Array], Array] | None = None) -> Array:
        """The values with each node of no capacity in balance at t = 0; `more` adds heat from outside."""
        if not len(self.algebraic):
            return values
        try:
            return steady_state(
                newton_for(_Settling(self, values, more), LinearSolver("direct")), values, values
            ).values
        except RunawayError:
            names = ", ".join(self.names[node] for node in self.algebraic)
            raise RunawayError(
                f"Thermal runaway at t = 0, among the nodes that store no heat ({names}). Give them a capacity to see "
                "how fast they heat."
            ) from None

    def couplings(self, values: Array, transient: bool) -> Array:
        """The pairs of nodes that links join. In a transient run, one that is off may yet come on."""
        pairs = [(a, b) for _, a, b, link in self._links if transient or link.heat_flow(0.0, values[a] + 1, values[a])]
        return np.array(pairs, np.int64).reshape(-1, 2)

    def grounded(self, transient: bool) -> Array:
        """The nodes that can absorb heat."""
        return np.union1d(self.fixed, np.flatnonzero(self.capacities * transient))

    def require_well_posed(self, values: Array, transient: bool) -> None:
        group = components(len(values), *self.couplings(values, transient).T)
        if len(loose := np.flatnonzero(~np.isin(group, group[self.grounded(transient)]))):
            raise self.loose_error(loose, transient)

    def loose_error(self, loose: Array, transient: bool) -> InputError:
        remedy = "Give one a capacity, or link it" if transient else "There is no steady state: link one"
        return InputError(
            f"The node(s) {', '.join(self.names[i] for i in loose)} have no way to lose heat. "
            f"{remedy} to a node with a fixed temperature."
        )


def _at(function: Function, time: float, temperature: float) -> float:
    return function(t=time, T=temperature)


class _Settling(System):
    """The network with every node that stores heat held where it is."""

    def __init__(self, network: NetworkSystem, values: Array, more: Callable[[Array], Array] | None) -> None:
        self._network, self._values, self._more = network, values, more or np.zeros_like
        self.fixed = np.union1d(network.fixed, np.flatnonzero(network.capacities))
        self.laws, self.has_feedback = network.laws, network.has_feedback

    def content(self, values: Array) -> Array:
        return PSEUDO_CAPACITY * values

    def fixed_values(self, time: float) -> Array:
        return self._values[self.fixed]

    def rate(self, time: float, values: Array) -> Rate:
        return Rate(self._network.rate(time, values).net + self._more(values), EnergyBalance(), {})

    def jacobian(self, time: float, values: Array, weight: float) -> Jacobian:
        # Outside heat acts on each node through that node's own temperature alone.
        matrix = -self._network.slopes(time, values) + np.diag(weight * PSEUDO_CAPACITY - slope(self._more, values))
        matrix[self.fixed] = 0.0
        return Jacobian(csr_array(self._network.decoupled(matrix)), symmetric=False)

    def safe_fraction(self, values: Array, change: Array) -> float:
        return safe_for_radiation(values, change)
