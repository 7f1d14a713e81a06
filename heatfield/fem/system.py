"""The finite-element equations as a System. The DOFs are the mesh's nodes, then the network's."""

from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.fem.assembly.linear_form import linear_form
from heatfield.fem.assembly.terms import Terms
from heatfield.fem.diagnostics.bounds import physical_bounds
from heatfield.fem.model import Model
from heatfield.inputs.functions import SPACE, Function
from heatfield.lumped.equations import NetworkSystem
from heatfield.lumped.thermal import THERMAL_LIMITS, THERMAL_MESSAGES, safe_for_radiation
from heatfield.solvers.linear.inverse import Jacobian
from heatfield.solvers.system import Assembly, Events, Field, LinearForm, Linearity, MatrixSystem, RightHandSide, Signal

# At a front, the mesh itself errs by a good part of the difference across a cell. Steps may err by a share of it,
# in a material that melts and elsewhere. Less would only follow each node's melting or switching more closely.
FRONT_ERROR = 0.15
FRONT_ERROR_ELSEWHERE = 0.02
FEWEST_TO_RELAX = 3000  # unknowns; with fewer, steps take no time worth saving
MOST_NODES_TO_RELAX = 12  # of the network, each of which takes a place in the basis
MELTING_HINT = "The likely cause is the melting. Spread it over a wider range, or loosen time.tolerance."


class HeatSystem(MatrixSystem):
    """The elements' `terms`, by default assembled here, joined to the network's. `size` counts the mesh's nodes."""

    limits = THERMAL_LIMITS
    messages = THERMAL_MESSAGES

    def __init__(self, model: Model, terms: Assembly | None = None, events: Events | None = None) -> None:
        self.model = model
        self.size = len(model.mesh.points)
        self.terms = terms or Terms(model)
        self.events = events
        network = self.network = NetworkSystem(model.problem.network, model.transient)
        self.fields = [Field("temperature", slice(0, self.size))]
        if network.names:
            self.fields.append(Field("node temperature", slice(self.size, self.size + len(network.names))))
        self.dirichlet = np.concatenate([model.dirichlet.nodes, self.size + network.dirichlet])
        self.algebraic = self.size + network.algebraic

        ambients = [load.signal(load.ambient) for load in model.all_loads if load.ambient]
        self._levels = [*network.levels, *self._dirichlet_signals(), *ambients]
        coefficients = [load.signal(each) for load in model.all_loads for each in (load.coefficient, *load.drivers)]
        self._supplies = [*network.supplies, *(signal for signal in coefficients if signal.term)]
        every = dict.fromkeys([*self._levels, *coefficients, *network.signals])
        self.signals = [signal for signal in every if "t" in signal.function.variables]

        self.nonlinear_coefficients = self._nonlinear_coefficients()
        self.has_feedback = network.has_feedback or any("T" in load.coefficient.variables for load in model.all_loads)
        self._fronts = [store for store in model.storage if store.lumped]
        self._radiates = network.radiates or any(load.radiant for load in model.all_loads)
        if self._fronts:
            self.messages = replace(THERMAL_MESSAGES, stalled=MELTING_HINT)

        has_constant_materials = all(c.linear for c in model.conduction) and all(s.linear for s in model.storage)
        self.has_constant_matrices = has_constant_materials and model.interface.linear
        is_linear = network.is_linear and self.has_constant_matrices and all(load.linear for load in model.all_loads)
        self.linearity = Linearity.LINEAR if is_linear else Linearity.NONLINEAR
        films = [load.coefficient for load in model.loads if load.exchanges]
        films += [link.coefficient for link in network.network.links.values()]
        self.jacobian_varies = not is_linear or any("t" in film.variables for film in films)

    def _nonlinear_coefficients(self) -> list[tuple[Function, Array]]:
        model = self.model
        candidates = [(load.coefficient, load.domain) for load in model.all_loads]
        candidates += [(value, term.domain) for term in model.conduction for value in term.principal]
        candidates += [(store.capacity, store.domain) for store in model.storage]
        coefficients = [(function, domain.nodes) for function, domain in candidates if "T" in function.variables]
        coefficients += [(function, self.size + nodes) for function, nodes in self.network.nonlinear_coefficients]
        for layer in model.interface.layers:
            touched = np.unique(model.interface.mean[layer.rows].indices)
            coefficients += [(function, touched) for function in layer.tables]
        return coefficients

    @property
    def has_ramps(self) -> bool:
        return bool(self._fronts) or super().has_ramps

    def suits_relaxation(self) -> bool:
        model = self.model
        is_plain = isinstance(self.terms, Terms) and not model.exchanges and all(s.linear for s in model.storage)
        pays = self.size >= FEWEST_TO_RELAX and len(self.network.names) <= MOST_NODES_TO_RELAX
        return is_plain and pays and self.autonomous and self.is_smooth

    def _dirichlet_signals(self) -> list[Signal]:
        mesh = self.model.mesh
        signals = []
        for name, function in self.model.dirichlet.functions.items():
            points = mesh.points[mesh.face_nodes(self.model.faces[name])]
            signals.append(Signal(function, dict(zip(SPACE, points.T, strict=True)), np.ones(len(points))))
        return signals

    def bounds(self, start: Array, times: Array) -> tuple[float, float]:
        return physical_bounds(start, self._levels, self._supplies, times)

    def advanced(self, time: float, values: Array, change: Array) -> Array:
        target = values + change
        steep = [(term.potentials[0], term.domain.nodes) for term in self.model.conduction if term.potentials]
        for integral, nodes in steep + [(store.enthalpy, store.domain.nodes) for store in self._fronts]:
            stopped = integral.advanced(values[nodes], change[nodes])
            is_shorter = np.abs(stopped - values[nodes]) < np.abs(target - values)[nodes]
            target[nodes] = np.where(is_shorter, stopped, target[nodes])
        for load in self.model.loads:
            load.stop_on_ramps(time, values, target)
        return target

    def absolute_tolerance(self, time: float, before: Array, after: Array) -> Any:
        across_switch = max((load.across_switch(time, before, after) for load in self.model.loads), default=0)
        tolerance: Any = FRONT_ERROR_ELSEWHERE * across_switch
        for store in self._fronts:
            shares = np.full(len(after), FRONT_ERROR_ELSEWHERE)
            shares[store.domain.nodes] = FRONT_ERROR
            tolerance = np.maximum(tolerance, shares * max(store.across_front(before), store.across_front(after)))
        return tolerance

    def place(self, dof: int) -> dict[str, float]:
        return dict(zip(SPACE, self.model.mesh.points[dof].tolist(), strict=True)) if dof < self.size else {}

    def split(self, values: Array) -> tuple[Array, Array]:
        """Return the temperatures of the mesh, and those of the network."""
        return values[: self.size], values[self.size :]

    def uniform(self, temperature: float) -> Array:
        return np.concatenate([np.full(self.size, temperature), self.model.network.start(temperature)])

    def settled(self, values: Array) -> Array:
        """Return the state with the network's nodes of no capacity in balance with the field."""
        field, nodes = self.split(values)

        def from_solid(nodes: Array) -> Array:
            heat = np.zeros_like(nodes)
            for load in self.model.loads:
                if load.node is not None:
                    heat[load.node] -= load.heat(0.0, field, nodes).sum()
            for duct in self.model.ducts:
                load = duct.loads[0]
                if load.node is not None:
                    heat[load.node] -= load.domain.weights @ duct.densities(0.0, field, nodes)[0][0]
            return heat

        return np.concatenate([field, self.model.network.settled(nodes, from_solid)])

    def surroundings(self) -> Array:
        """Return the temperatures that the problem names, at t = 0."""
        model = self.model
        known = [model.dirichlet.values(0.0), model.network.dirichlet_values(0.0)]
        known += [np.ravel(load.far(0.0, known[1])) for load in model.all_loads if load.ambient]
        return np.concatenate(known)

    def steady_guess(self) -> Array:
        named = self.surroundings()
        guess = (named.min() + named.max()) / 2 if len(named) else 20.0
        # Radiation has no slope at absolute zero.
        return self.uniform(max(guess, -200.0) if self._radiates else guess)

    def dirichlet_values(self, time: float) -> Array:
        return np.concatenate([self.model.dirichlet.values(time), self.model.network.dirichlet_values(time)])

    def enthalpy(self, values: Array) -> Array:
        heat = self.terms.enthalpy(values)
        heat[self.size :] = self.network.enthalpy(values[self.size :])
        return heat

    def linear_form(self) -> LinearForm | None:
        if self.jacobian_varies or self.events or not isinstance(self.terms, Terms) or self.terms.mass is None:
            return None
        return linear_form(self.model, self.terms.mass, self.terms.with_films)

    def output_rhs(self, time: float, values: Array) -> RightHandSide:
        return self.rhs(time, values, conducting=bool(len(self.model.dirichlet_dofs)))

    def rhs(self, time: float, values: Array, conducting: bool = True) -> RightHandSide:
        solid = self.terms.rhs(time, values, conducting)
        lumped = self.model.network.rhs(time, values[self.size :])
        solid.net[self.size :] += lumped.net
        flows = {f"{name}.heat_flow": flow for name, flow in lumped.flows.items()}
        return RightHandSide(solid.net, lumped.balance.plus(solid.balance), flows | solid.flows)

    def jacobian(self, time: float, values: Array, shift: float) -> Jacobian:
        solid = self.terms.jacobian(time, values, shift)
        network = self.network
        if solid.border is None:
            return solid
        corner = solid.border.corner + np.diag(shift * network.capacities) - network.slopes(time, values[self.size :])
        return replace(solid, border=replace(solid.border, corner=network.decoupled(corner)))

    def safe_fraction(self, values: Array, change: Array) -> float:
        return safe_for_radiation(values, change) if self._radiates else 1.0
