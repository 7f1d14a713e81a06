"""The finite-element equations as a System. The unknowns are the mesh's nodes, then the network's."""

from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.fem.assembly.linear_form import linear_form
from heatfield.fem.assembly.terms import Terms
from heatfield.fem.diagnostics.bounds import physical_bounds
from heatfield.fem.model import Model
from heatfield.inputs.functions import SPACE
from heatfield.lumped.equations import NetworkSystem, safe_for_radiation
from heatfield.solvers.linear.inverse import Jacobian
from heatfield.solvers.system import Assembly, LinearForm, Rate, Signal, System

# At a front, the mesh itself errs by a good part of the difference across a cell. Steps may err by a share of it,
# in a material that melts and elsewhere. Less would only follow each node's melting or switching more closely.
GRAIN, GRAIN_ELSEWHERE = 0.15, 0.02
FEWEST_TO_RELAX = 3000  # unknowns; with fewer, steps take no time worth saving
MOST_NODES_TO_RELAX = 12  # of the network, each of which takes a place in the basis


class HeatSystem(System):
    """The elements' `terms`, by default assembled here, joined to the network's."""

    def __init__(self, model: Model, terms: Assembly | None = None) -> None:
        self.model, self.size, self.terms = model, len(model.mesh.points), terms or Terms(model)
        has_constant_materials = all(c.linear for c in model.conduction) and all(s.linear for s in model.storage)
        self.has_constant_matrices = has_constant_materials and model.interface.linear
        network = self.network = NetworkSystem(model.problem.network, model.transient)
        self.fixed = np.concatenate([model.fixed.nodes, self.size + network.fixed])
        self.algebraic = self.size + network.algebraic
        self._levels = [
            *network.levels,
            *self._held_signals(),
            *(k.signal(k.ambient) for k in model.all_loads if k.ambient),
        ]
        coefficients = [load.signal(each) for load in model.all_loads for each in (load.coefficient, *load.drivers)]
        self._supplies = [*network.supplies, *(signal for signal in coefficients if signal.term)]
        every = dict.fromkeys([*self._levels, *coefficients, *network.signals])
        self.signals = [signal for signal in every if "t" in signal.function.variables]
        loads = [(load.coefficient, load.domain) for load in model.all_loads if "T" in load.coefficient.variables]
        properties = [(value, term.domain) for term in model.conduction for value in term.principal]
        properties += [(store.capacity, store.domain) for store in model.storage]
        self.laws = [(function, domain.nodes) for function, domain in loads + properties if "T" in function.variables]
        self.laws += [(function, self.size + nodes) for function, nodes in network.laws]
        for layer in model.interface.layers:
            touched = np.unique(model.interface.mean[layer.rows].indices)
            self.laws += [(function, touched) for function in layer.tables]
        self._fronts = [store for store in model.storage if store.lumped]
        self.has_feedback, self.melts = bool(loads) or network.has_feedback, bool(self._fronts)
        self.linear = network.linear and self.has_constant_matrices and all(load.linear for load in model.all_loads)
        films = [load.coefficient for load in model.loads if load.exchanges]
        films += [link.coefficient for link in network.network.links.values()]
        self.jacobian_drifts = not self.linear or any("t" in film.variables for film in films)
        self._radiates = network.radiates or any(load.radiant for load in model.all_loads)
        is_plain = isinstance(self.terms, Terms) and not model.exchanges and all(s.linear for s in model.storage)
        pays = self.size >= FEWEST_TO_RELAX and len(network.names) <= MOST_NODES_TO_RELAX
        self.relaxes = is_plain and pays and self.autonomous and self.is_smooth

    def _held_signals(self) -> list[Signal]:
        mesh, signals = self.model.mesh, []
        for name, function in self.model.fixed.functions.items():
            points = mesh.points[mesh.face_nodes(self.model.faces[name])]
            signals.append(Signal(function, dict(zip(SPACE, points.T, strict=True)), np.ones(len(points))))
        return signals

    def bounds(self, start: Array, times: Array) -> tuple[float, float]:
        return physical_bounds(start, self._levels, self._supplies, times)

    def advanced(self, time: float, values: Array, change: Array) -> Array:
        found = values + change
        steep = [(term.potentials[0], term.domain.nodes) for term in self.model.conduction if term.potentials]
        for integral, nodes in steep + [(store.enthalpy, store.domain.nodes) for store in self._fronts]:
            own = integral.advanced(values[nodes], change[nodes])
            found[nodes] = np.where(np.abs(own - values[nodes]) < np.abs(found - values)[nodes], own, found[nodes])
        for load in self.model.loads:
            load.stop_on_ramps(time, values, found)
        return found

    def grain(self, time: float, before: Array, after: Array) -> Any:
        grains: Any = GRAIN_ELSEWHERE * max(
            (load.across_switch(time, before, after) for load in self.model.loads), default=0
        )
        for store in self._fronts:
            own = np.full(len(after), GRAIN_ELSEWHERE)
            own[store.domain.nodes] = GRAIN
            grains = np.maximum(grains, own * max(store.across_front(before), store.across_front(after)))
        return grains

    def place(self, unknown: int) -> dict[str, float]:
        return dict(zip(SPACE, self.model.mesh.points[unknown].tolist(), strict=True)) if unknown < self.size else {}

    def split(self, values: Array) -> tuple[Array, Array]:
        return values[: self.size], values[self.size :]

    def uniform(self, temperature: float) -> Array:
        return np.concatenate([np.full(self.size, temperature), self.model.network.start(temperature)])

    def settled(self, values: Array) -> Array:
        """The state with the network's nodes of no capacity in balance with the field."""
        field, nodes = self.split(values)

        def from_solid(nodes: Array) -> Array:
            heat = np.zeros_like(nodes)
            for load in self.model.loads:
                if load.node is not None:
                    heat[load.node] -= load.heat(0.0, field, nodes).sum()
            for duct in self.model.ducts:
                if (load := duct.loads[0]).node is not None:
                    heat[load.node] -= load.domain.weights @ duct.densities(0.0, field, nodes)[0][0]
            return heat

        return np.concatenate([field, self.model.network.settled(nodes, from_solid)])

    def surroundings(self) -> Array:
        """The temperatures that the problem names, at t = 0."""
        model = self.model
        known = [model.fixed.values(0.0), model.network.fixed_values(0.0)]
        known += [np.ravel(load.far(0.0, known[1])) for load in model.all_loads if load.ambient]
        return np.concatenate(known)

    def steady_guess(self) -> Array:
        named = self.surroundings()
        guess = (named.min() + named.max()) / 2 if len(named) else 20.0
        # Radiation has no slope at absolute zero.
        return self.uniform(max(guess, -200.0) if self._radiates else guess)

    def fixed_values(self, time: float) -> Array:
        return np.concatenate([self.model.fixed.values(time), self.model.network.fixed_values(time)])

    def content(self, values: Array) -> Array:
        heat = self.terms.content(values)
        heat[self.size :] = self.network.content(values[self.size :])
        return heat

    def linear_form(self) -> LinearForm | None:
        if self.jacobian_drifts or self.events or not isinstance(self.terms, Terms) or self.terms.mass is None:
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
        solid, network = self.terms.jacobian(time, values, weight), self.network
        if solid.border is None:
            return solid
        corner = solid.border.corner + np.diag(weight * network.capacities) - network.slopes(time, values[self.size :])
        return replace(solid, border=replace(solid.border, corner=network.decoupled(corner)))

    def safe_fraction(self, values: Array, change: Array) -> float:
        return safe_for_radiation(values, change) if self._radiates else 1.0
