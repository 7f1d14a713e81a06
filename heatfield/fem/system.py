"""The finite-element equations as a System. The unknowns are the mesh's nodes, then the network's."""

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.fem.linear_form import linear_form
from heatfield.fem.model import Model
from heatfield.fem.sparsity import Pattern
from heatfield.lumped.equations import safe_for_radiation
from heatfield.physics.constants import ZERO_CELSIUS
from heatfield.physics.energy import EnergyBalance
from heatfield.physics.functions import SPACE, Value, as_function, breakpoints_of
from heatfield.solvers.kernels import decouple, multiply
from heatfield.solvers.linear import Border, Jacobian
from heatfield.solvers.system import LinearForm, Rate, System


class HeatSystem(System):
    """Terms that do not depend on temperature are assembled once, here."""

    def __init__(self, model: Model) -> None:
        self.model, self.size = model, len(model.mesh.points)
        self.pattern = pattern = Pattern.of(model.mesh, [contact.jump for contact in model.contacts.values()])
        self.stiffness = pattern.matrix(pattern.zeros())
        self.mass = pattern.matrix(pattern.zeros()) if model.transient else None
        for term in model.conduction:
            if term.linear:
                term.add_matrix(None, pattern, self.stiffness.data)
        for contact in model.contacts.values():
            pattern.add(contact.matrix, self.stiffness.data)
        for store in model.storage:
            if store.linear and self.mass is not None:
                store.add_matrix(1.0, None, pattern, self.mass.data)
        self._conduction = [term for term in model.conduction if not term.linear]
        self._storage = [store for store in model.storage if not store.linear]

        self._has_stiffness = len(self._conduction) < len(model.conduction) or bool(model.contacts)
        self.has_constant_matrices = not (self._conduction or self._storage)

        network = model.network
        self.fixed = np.concatenate([model.fixed.nodes, self.size + network.fixed])
        functions = [*model.fixed.functions.values(), *(f for load in model.loads for f in load.functions)]
        self.breakpoints = np.union1d(breakpoints_of(functions), network.breakpoints)
        self.linear = network.linear and self.has_constant_matrices and all(load.linear for load in model.loads)
        self.autonomous = network.autonomous and not any("t" in function.variables for function in functions)
        films = [load.coefficient for load in model.loads if load.exchanges]
        films += [link.coefficient for link in network.network.links.values()]
        self.jacobian_drifts = not self.linear or any("t" in film.variables for film in films)
        self._radiates = network.radiates or any(load.radiant for load in model.loads)

    def split(self, values: Array) -> tuple[Array, Array]:
        return values[: self.size], values[self.size :]

    def initial_state(self, initial: Value) -> Array:
        model = self.model
        temperature = as_function(initial, SPACE).within("time.initial", -ZERO_CELSIUS)
        field = np.zeros(self.size) + temperature(**dict(zip(SPACE, model.mesh.points.T, strict=True)))
        return np.concatenate([field, model.network.start(float(field.mean()))])

    def settled(self, values: Array) -> Array:
        """The state with the network's nodes of no capacity in balance with the field."""
        field, nodes = self.split(values)

        def from_solid(nodes: Array) -> Array:
            heat = np.zeros_like(nodes)
            for load in self.model.loads:
                if load.node is not None:
                    heat[load.node] -= load.heat(0.0, field, nodes).sum()
            return heat

        return np.concatenate([field, self.model.network.settled(nodes, from_solid)])

    def steady_guess(self) -> Array:
        """Midway between the temperatures that the problem names."""
        model = self.model
        known = [model.fixed.values(0.0), model.network.fixed_values(0.0)]
        known += [np.ravel(load.far(0.0, known[1])) for load in model.loads if load.ambient]
        named = np.concatenate(known)
        guess = (named.min() + named.max()) / 2 if len(named) else 20.0
        # Radiation has no slope at absolute zero.
        return self.initial_state(max(guess, -200.0) if self._radiates else guess)

    def fixed_values(self, time: float) -> Array:
        return np.concatenate([self.model.fixed.values(time), self.model.network.fixed_values(time)])

    def content(self, values: Array) -> Array:
        field, nodes = self.split(values)
        heat = np.zeros_like(field) if self.mass is None else multiply(self.mass, field)
        for store in self._storage:
            heat += store.content(field)
        return np.concatenate([heat, self.model.network.content(nodes)])

    def linear_form(self) -> LinearForm | None:
        if self.jacobian_drifts or self.mass is None:
            return None

        def matrix() -> csr_array:
            entries = self.stiffness.data.copy()
            for load in self.model.loads:
                if load.exchanges:
                    load.domain.add_mass(load.share * load.domain.evaluate(load.coefficient), self.pattern, entries)
            return self.pattern.matrix(entries)

        return linear_form(self.model, self.mass, matrix)

    def observed(self, time: float, values: Array) -> Rate:
        return (
            self.rate(time, values) if len(self.model.fixed.nodes) else self._loaded(time, values, np.zeros(self.size))
        )

    def rate(self, time: float, values: Array) -> Rate:
        field = self.split(values)[0]
        # Conduction ignores a constant; leaving it out keeps the digits of tiny differences.
        net = multiply(self.stiffness, field[0] - field) if self._has_stiffness else np.zeros(self.size)
        for term in self._conduction:
            net += term.inflow(field)
        return self._loaded(time, values, net)

    def _loaded(self, time: float, values: Array, net: Array) -> Rate:
        field, nodes = self.split(values)
        lumped = self.model.network.rate(time, nodes)
        flows = {f"{name}.heat_flow": flow for name, flow in lumped.flows.items()}
        generated = entered = exchanged = 0.0
        for load in self.model.loads:
            heat = load.heat(time, field, nodes)
            net += heat
            total = float(heat.sum())
            flows[load.name] = flows.get(load.name, 0.0) + total
            exchanged += float(np.abs(heat).sum()) / 2 * (load.node is None)
            if load.node is not None:
                lumped.net[load.node] -= total
            elif load.is_source:
                generated += total
            else:
                entered += total
        balance = lumped.balance.plus(EnergyBalance(generated, entered, 0.0, exchanged))
        return Rate(np.concatenate([net, lumped.net]), balance, flows)

    def jacobian(self, time: float, values: Array, weight: float) -> Jacobian:
        model, pattern = self.model, self.pattern
        field, nodes = self.split(values)
        entries = self.stiffness.data.copy() if self.mass is None else self.stiffness.data + weight * self.mass.data
        for term in self._conduction:
            term.add_matrix(field, pattern, entries)
        for store in self._storage:
            store.add_matrix(weight, field, pattern, entries)
        columns, rows = np.zeros((self.size, len(nodes))), np.zeros((len(nodes), self.size))
        corner = np.diag(weight * model.network.capacities) - model.network.slopes(time, nodes)
        for load in model.loads:
            if load.follows_temperature:
                by_near, by_far = load.slopes(time, field, nodes)
                load.domain.add_mass(-by_near, pattern, entries)
                if load.node is not None and load.node not in model.network.fixed:
                    pull = load.domain.load(by_far)
                    columns[:, load.node] -= pull
                    rows[load.node] += load.domain.load(by_near)
                    corner[load.node, load.node] += pull.sum()
        if len(held := model.fixed.nodes):
            is_fixed = np.zeros(self.size, bool)
            is_fixed[held] = True
            decouple(pattern.starts, pattern.columns, entries, is_fixed)
            columns[held] = rows[:, held] = 0.0
        border = Border(columns, rows, model.network.decoupled(corner)) if len(nodes) else None
        return Jacobian(pattern.matrix(entries), symmetric=not self._conduction, border=border)

    def safe_fraction(self, values: Array, change: Array) -> float:
        return safe_for_radiation(values, change) if self._radiates else 1.0
