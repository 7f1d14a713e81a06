"""A network's heat balances as a System, to solve alone or beside a finite-element model."""

import functools
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.geometry.linking import components
from heatfield.lumped.network import LINK_VARIABLES, Network
from heatfield.physics.constants import ZERO_CELSIUS
from heatfield.physics.energy import EnergyBalance
from heatfield.physics.functions import as_function, breakpoints_of, slope
from heatfield.solvers.linear import Jacobian, LinearSolver
from heatfield.solvers.newton import Newton
from heatfield.solvers.system import Rate, System


def safe_for_radiation(values: Array, change: Array) -> float:
    """The share of a change that at most doubles or halves each absolute temperature."""
    kelvin = np.maximum(values + ZERO_CELSIUS, 1e-3)
    return 1 / max(1.0, float(np.max(change / np.maximum(kelvin, 300))), float(np.max(-2 * change / kelvin)))


class NetworkSystem(System):
    """One unknown per node, in the network's order; prescribed nodes are `fixed`."""

    def __init__(self, network: Network) -> None:
        self.network, self.names = network, list(network.nodes)
        nodes = list(network.nodes.values())
        self.capacities = np.array([node.capacity for node in nodes], float)
        self._powers = {i: as_function(n.power, LINK_VARIABLES) for i, n in enumerate(nodes) if n.power != 0}
        self._prescribed = {
            i: as_function(node.temperature, ("t",)).within("temperature", -ZERO_CELSIUS)
            for i, node in enumerate(nodes)
            if node.temperature is not None
        }
        self._links = [
            (name, self.names.index(link.first), self.names.index(link.second), link)
            for name, link in network.links.items()
        ]
        self.fixed = np.array(list(self._prescribed), np.int64)
        functions = [*self._powers.values(), *(link.coefficient for link in network.links.values())]
        self.breakpoints = breakpoints_of([*functions, *self._prescribed.values()])
        self.autonomous = not any("t" in function.variables for function in (*functions, *self._prescribed.values()))
        self.radiates = any(link.radiant for link in network.links.values())
        self.linear = not self.radiates and not any("T" in function.variables for function in functions)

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
            matrix[node, node] += power.slope(t=time, T=values[node])
        for _, first, second, link in self._links:
            by_first = slope(functools.partial(link.heat_flow, time, second=values[second]), values[first])
            by_second = slope(functools.partial(link.heat_flow, time, values[first]), values[second])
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
        if not len(np.setdiff1d(np.flatnonzero(self.capacities == 0), self.fixed)):
            return values
        return Newton(_Settling(self, values, more), LinearSolver("direct")).steady(values).values

    def couplings(self, values: Array, transient: bool) -> Array:
        """The pairs of nodes that links join. In a transient run, one that is off may yet come on."""
        pairs = [(a, b) for _, a, b, link in self._links if transient or link.heat_flow(0.0, values[a] + 1, values[a])]
        return np.array(pairs, np.int64).reshape(-1, 2)

    def anchors(self, transient: bool) -> Array:
        """The nodes that can absorb heat."""
        return np.union1d(self.fixed, np.flatnonzero(self.capacities * transient))

    def require_anchored(self, values: Array, transient: bool) -> None:
        group = components(len(values), *self.couplings(values, transient).T)
        if len(loose := np.flatnonzero(~np.isin(group, group[self.anchors(transient)]))):
            raise self.loose_error(loose, transient)

    def loose_error(self, loose: Array, transient: bool) -> InputError:
        remedy = "Give one a capacity, or link it" if transient else "There is no steady state: link one"
        return InputError(
            f"The node(s) {', '.join(self.names[i] for i in loose)} have no way to lose heat. "
            f"{remedy} to a node with a fixed temperature."
        )


class _Settling(System):
    """The network with every node that stores heat held where it is."""

    def __init__(self, network: NetworkSystem, values: Array, more: Callable[[Array], Array] | None) -> None:
        self._network, self._values, self._more = network, values, more or np.zeros_like
        self.fixed = np.union1d(network.fixed, np.flatnonzero(network.capacities))

    def content(self, values: Array) -> Array:
        return np.zeros_like(values)

    def fixed_values(self, time: float) -> Array:
        return self._values[self.fixed]

    def rate(self, time: float, values: Array) -> Rate:
        return Rate(self._network.rate(time, values).net + self._more(values), EnergyBalance(), {})

    def jacobian(self, time: float, values: Array, weight: float) -> Jacobian:
        # Outside heat acts on each node through that node's own temperature alone.
        matrix = -self._network.slopes(time, values) - np.diag(slope(self._more, values))
        matrix[self.fixed] = 0.0
        return Jacobian(csr_array(self._network.decoupled(matrix)), symmetric=False)

    def safe_fraction(self, values: Array, change: Array) -> float:
        return safe_for_radiation(values, change)
