"""A network's heat balances as a System, to solve alone or beside a finite-element model."""

import functools
import operator
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.errors import InputError, RunawayError
from heatfield.geometry.connectivity import components
from heatfield.inputs.functions import Function, as_function, slope
from heatfield.inputs.ramps import ramped, slope_step
from heatfield.lumped.network import LINK_VARIABLES, Network
from heatfield.lumped.thermal import THERMAL_LIMITS, THERMAL_MESSAGES, safe_for_radiation
from heatfield.physics.constants import ZERO_CELSIUS
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.driver import newton_for
from heatfield.solvers.linear.inverse import Jacobian, LinearSolver
from heatfield.solvers.steady import steady_state
from heatfield.solvers.system import Events, Field, Linearity, MatrixSystem, RightHandSide, Signal

PSEUDO_CAPACITY = 1.0  # J/K, of a node that has none, for steps of pseudo-time


class NetworkSystem(MatrixSystem):
    """It has one DOF for each node, in the network's order. Nodes of prescribed temperature are Dirichlet DOFs."""

    limits = THERMAL_LIMITS
    messages = THERMAL_MESSAGES

    def __init__(self, network: Network, transient: bool = True, events: Events | None = None) -> None:
        self.network = network
        self.names = list(network.nodes)
        self.events = events
        self.fields = [Field("node temperature", slice(0, len(self.names)))]
        nodes = list(network.nodes.values())
        default_capacity = 0.0 if transient else PSEUDO_CAPACITY
        self.capacities = np.array([node.capacity or default_capacity for node in nodes], float)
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
        self.dirichlet = np.array(list(self._prescribed), np.int64)
        self.algebraic = np.setdiff1d(np.flatnonzero(self.capacities == 0), self.dirichlet)
        links = [(link.coefficient, second if link.one_way else first) for _, first, second, link in self._links]
        powers = [(power, node) for node, power in self._powers.items()]
        self.nonlinear_coefficients = [
            (function, np.array([node])) for function, node in powers + links if "T" in function.variables
        ]
        self.levels = [Signal(function) for function in self._prescribed.values()]
        self.supplies = [self._signal(power, node, "generated") for power, node in powers]
        every = [*self.levels, *self.supplies, *(self._signal(function, node) for function, node in links)]
        self.signals = [signal for signal in every if "t" in signal.function.variables]
        self.radiates = any(link.radiant for link in network.links.values())
        self.has_feedback = bool(self.nonlinear_coefficients)
        self.is_linear = not self.radiates and not self.nonlinear_coefficients
        self.linearity = Linearity.LINEAR if self.is_linear else Linearity.NONLINEAR
        self.jacobian_varies = not self.is_linear or any("t" in function.variables for function, _ in links)
        self._slope = functools.partial(slope, least_step=slope_step(self.has_ramps))

    def _signal(self, function: Function, node: int, term: str = "") -> Signal:
        # Counted from the end, where a network's DOFs are in any system.
        return Signal(function, term=term, typical_value=operator.itemgetter(node - len(self.names)))

    def enthalpy(self, values: Array) -> Array:
        return self.capacities * values

    def dirichlet_values(self, time: float) -> Array:
        return np.array([temperature(t=time) for temperature in self._prescribed.values()], float)

    def rhs(self, time: float, values: Array) -> RightHandSide:
        net = np.zeros(len(values))
        for node, power in self._powers.items():
            net[node] = power(t=time, T=values[node])
        generated = float(net.sum())
        flows = {}
        carried = exchanged = 0.0
        for name, first, second, link in self._links:
            flows[name] = flow = float(link.heat_flow(time, values[first], values[second]))
            net[second] += flow
            if link.one_way:
                carried += flow
                exchanged += abs(flow) / 2
            else:
                net[first] -= flow
        return RightHandSide(net, EnergyBalance(generated, carried, 0.0, exchanged), flows)

    def slopes(self, time: float, values: Array) -> Array:
        """Return dF/du as a dense matrix."""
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
        """Return the matrix with unit rows and columns for Dirichlet nodes, and for nodes that nothing acts on."""
        matrix = matrix.copy()
        matrix[self.dirichlet] = matrix[:, self.dirichlet] = 0.0
        isolated = np.flatnonzero(~matrix.any(axis=1))
        matrix[isolated, isolated] = 1.0
        return matrix

    def jacobian(self, time: float, values: Array, shift: float) -> Jacobian:
        matrix = self.decoupled(np.diag(shift * self.capacities) - self.slopes(time, values))
        return Jacobian(csr_array(matrix), symmetric=False)

    def safe_fraction(self, values: Array, change: Array) -> float:
        return safe_for_radiation(values, change) if self.radiates else 1.0

    def start(self, temperature: float) -> Array:
        """Return each node's initial or prescribed temperature, or else the one given."""
        values = np.array([temperature if n.initial is None else n.initial for n in self.network.nodes.values()], float)
        values[self.dirichlet] = self.dirichlet_values(0.0)
        return values

    def settled(self, values: Array, external_heat: Callable[[Array], Array] | None = None) -> Array:
        """Return the values with each node of no capacity in balance at t = 0; `external_heat` is added."""
        if not len(self.algebraic):
            return values
        newton = newton_for(_Settling(self, values, external_heat), LinearSolver("direct"))
        try:
            return steady_state(newton, values, values).values
        except RunawayError:
            names = ", ".join(self.names[node] for node in self.algebraic)
            raise RunawayError(
                f"Thermal runaway at t = 0, among the nodes that store no heat ({names}). Give them a capacity to see "
                "how fast they heat."
            ) from None

    def couplings(self, values: Array, transient: bool) -> Array:
        """Return the pairs of nodes that links join. In a transient run, one that is off may yet come on."""
        pairs = [(a, b) for _, a, b, link in self._links if transient or link.heat_flow(0.0, values[a] + 1, values[a])]
        return np.array(pairs, np.int64).reshape(-1, 2)

    def grounded(self, transient: bool) -> Array:
        """Return the nodes that can absorb heat."""
        if not transient:
            return self.dirichlet
        return np.union1d(self.dirichlet, np.flatnonzero(self.capacities))

    def require_well_posed(self, values: Array, transient: bool) -> None:
        group = components(len(values), *self.couplings(values, transient).T)
        loose = np.flatnonzero(~np.isin(group, group[self.grounded(transient)]))
        if len(loose):
            raise self.loose_error(loose, transient)

    def loose_error(self, loose: Array, transient: bool) -> InputError:
        remedy = "Give one a capacity, or link it" if transient else "There is no steady state: link one"
        return InputError(
            f"The node(s) {', '.join(self.names[i] for i in loose)} have no way to lose heat. "
            f"{remedy} to a node with a fixed temperature."
        )


def _at(function: Function, time: float, temperature: float) -> float:
    return function(t=time, T=temperature)


class _Settling(MatrixSystem):
    """The network with every node that stores heat kept at its temperature."""

    limits = THERMAL_LIMITS
    messages = THERMAL_MESSAGES

    def __init__(self, network: NetworkSystem, values: Array, external_heat: Callable[[Array], Array] | None) -> None:
        self._network = network
        self._values = values
        self._external_heat = external_heat or np.zeros_like
        self.fields = network.fields
        self.dirichlet = np.union1d(network.dirichlet, np.flatnonzero(network.capacities))
        self.nonlinear_coefficients = network.nonlinear_coefficients
        self.has_feedback = network.has_feedback

    def enthalpy(self, values: Array) -> Array:
        return PSEUDO_CAPACITY * values

    def dirichlet_values(self, time: float) -> Array:
        return self._values[self.dirichlet]

    def rhs(self, time: float, values: Array) -> RightHandSide:
        return RightHandSide(self._network.rhs(time, values).net + self._external_heat(values), EnergyBalance(), {})

    def jacobian(self, time: float, values: Array, shift: float) -> Jacobian:
        # Outside heat acts on each node through that node's own temperature alone.
        matrix = -self._network.slopes(time, values) + np.diag(
            shift * PSEUDO_CAPACITY - slope(self._external_heat, values)
        )
        matrix[self.dirichlet] = 0.0
        return Jacobian(csr_array(self._network.decoupled(matrix)), symmetric=False)

    def safe_fraction(self, values: Array, change: Array) -> float:
        return safe_for_radiation(values, change)
