"""The finite-element equations as a System. The unknowns are the mesh's nodes, then the network's."""

from dataclasses import replace

import numpy as np

from heatfield.arrays import Array
from heatfield.fem.linear_form import linear_form
from heatfield.fem.model import Model
from heatfield.fem.terms import Terms
from heatfield.lumped.equations import safe_for_radiation
from heatfield.physics.constants import ZERO_CELSIUS
from heatfield.physics.functions import SPACE, Value, as_function, breakpoints_of
from heatfield.solvers.linear import Jacobian
from heatfield.solvers.system import Assembly, LinearForm, Rate, System


class HeatSystem(System):
    """The elements' `terms`, by default assembled here, joined to the network's."""

    def __init__(self, model: Model, terms: Assembly | None = None) -> None:
        self.model, self.size, self.terms = model, len(model.mesh.points), terms or Terms(model)
        self.has_constant_matrices = all(c.linear for c in model.conduction) and all(s.linear for s in model.storage)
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
        heat = self.terms.content(values)
        heat[self.size :] = self.model.network.content(values[self.size :])
        return heat

    def linear_form(self) -> LinearForm | None:
        if self.jacobian_drifts or not isinstance(self.terms, Terms) or self.terms.mass is None:
            return None
        return linear_form(self.model, self.terms.mass, self.terms.with_films)

    def observed(self, time: float, values: Array) -> Rate:
        return self.rate(time, values, conducting=bool(len(self.model.held)))

    def rate(self, time: float, values: Array, conducting: bool = True) -> Rate:
        solid, lumped = self.terms.rate(time, values, conducting), self.model.network.rate(time, values[self.size :])
        solid.net[self.size :] += lumped.net
        flows = {f"{name}.heat_flow": flow for name, flow in lumped.flows.items()}
        return Rate(solid.net, lumped.balance.plus(solid.balance), flows | solid.flows)

    def jacobian(self, time: float, values: Array, weight: float) -> Jacobian:
        solid, network = self.terms.jacobian(time, values, weight), self.model.network
        if solid.border is None:
            return solid
        corner = solid.border.corner + np.diag(weight * network.capacities) - network.slopes(time, values[self.size :])
        return replace(solid, border=replace(solid.border, corner=network.decoupled(corner)))

    def safe_fraction(self, values: Array, change: Array) -> float:
        return safe_for_radiation(values, change) if self._radiates else 1.0
