"""The finite elements' part of the equations. Each is a sum over elements, so parts of a mesh add up."""

import functools
import itertools
from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.fem.assembly.conduction import Kirchhoff
from heatfield.fem.assembly.loads import Coupling, Load
from heatfield.fem.assembly.lumping import nodal_volumes
from heatfield.fem.assembly.sparsity import Pattern
from heatfield.fem.model import Model
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.linear.differences import multiply_differences
from heatfield.solvers.linear.inverse import Jacobian, SchurBorder
from heatfield.solvers.linear.kernels import decouple, multiply
from heatfield.solvers.system import RightHandSide

PSEUDO_CAPACITY = 2e6  # J/(m³ K), like most solids', for a steady run's steps of pseudo-time


class Terms:
    """The DOFs are the mesh's nodes, then the network's. What does not depend on temperature is assembled once."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.size = len(model.mesh.points)
        self.pattern = pattern = Pattern.of(model.mesh, [model.interface.couplings])
        self.stiffness = pattern.matrix(pattern.zeros())
        self.mass = pattern.matrix(pattern.zeros()) if model.transient else None
        for term in model.conduction:
            if term.linear:
                term.add_matrix(None, pattern, self.stiffness.data)
        if len(model.interface) and model.interface.linear:
            pattern.add(model.interface.matrix(), self.stiffness.data)
        for store in model.storage:
            if store.linear and self.mass is not None:
                store.add_matrix(1.0, None, pattern, self.mass.data)
        self._conduction = [Kirchhoff(t, pattern) if t.potentials else t for t in model.conduction if not t.linear]
        self._storage = [store for store in model.storage if not store.linear]
        self._has_stiffness = len(self._conduction) < len(model.conduction) or bool(len(model.interface))

    @functools.cached_property
    def _pseudo_capacities(self) -> Array:
        return PSEUDO_CAPACITY * np.sum([nodal_volumes(each).sum(axis=0) for each in self.model.volumes.values()], 0)

    def enthalpy(self, values: Array) -> Array:
        field = values[: self.size]
        heat = np.zeros_like(values)
        heat[: self.size] = self._pseudo_capacities * field if self.mass is None else multiply(self.mass, field)
        for store in self._storage:
            heat[: self.size] += store.enthalpy_vector(field)
        return heat

    def rhs(self, time: float, values: Array, conducting: bool = True) -> RightHandSide:
        """Return the heat that enters each DOF. Without `conducting`, only that of the loads is found."""
        net = np.zeros_like(values)
        field, nodes = np.split(values, [self.size])
        into_field, into_nodes = np.split(net, [self.size])
        if conducting:
            if self._has_stiffness:
                into_field -= multiply_differences(self.stiffness, field)
            for term in self._conduction:
                into_field += term.inflow(field)
            if not self.model.interface.linear:
                into_field += self.model.interface.inflow(field)
        flows: dict[str, float] = {}
        generated = entered = exchanged = 0.0
        heats: Iterable[tuple[Load, Array, bool]] = ((k, k.heat(time, field, nodes), True) for k in self.model.loads)
        for exchange in self.model.exchanges:
            densities, supplied = exchange.densities(time, field, nodes)
            shared = [
                (load, load.domain.load(each), False) for load, each in zip(exchange.loads, densities, strict=True)
            ]
            heats = itertools.chain(heats, shared)
            entered += supplied
        for load, heat, is_local in heats:
            into_field += heat
            total = float(heat.sum())
            flows[load.name] = flows.get(load.name, 0.0) + total
            if load.node is not None:
                into_nodes[load.node] -= total
                continue
            exchanged += float(np.abs(heat).sum()) / 2
            if load.is_source:
                generated += total
            elif is_local:
                entered += total
        return RightHandSide(net, EnergyBalance(generated, entered, 0.0, exchanged), flows)

    def with_films(self) -> csr_array:
        """Return the matrix of conduction and convection, where no film coefficient varies with time or temperature."""
        entries = self.stiffness.data.copy()
        for load in self.model.loads:
            if load.exchanges:
                load.domain.add_mass(load.share * load.domain.evaluate(load.coefficient), self.pattern, entries)
        return self.pattern.matrix(entries)

    def jacobian(self, time: float, values: Array, shift: float) -> Jacobian:
        model = self.model
        pattern = self.pattern
        field, nodes = np.split(values, [self.size])
        entries = self.stiffness.data.copy() if self.mass is None else self.stiffness.data + shift * self.mass.data
        if shift and self.mass is None:
            entries[pattern.diagonal] += shift * self._pseudo_capacities
        for term in self._conduction:
            term.add_matrix(field, pattern, entries)
        if not model.interface.linear:
            pattern.add(model.interface.matrix(field), entries)
        for store in self._storage:
            store.add_matrix(shift, field, pattern, entries)
        columns = np.zeros((self.size, len(nodes)))
        rows = np.zeros((len(nodes), self.size))
        corner = np.zeros((len(nodes),) * 2)
        linearised = [exchange.linearised(time, field, nodes) for exchange in model.exchanges]
        local = ((load, load.slopes(time, field, nodes)) for load in model.loads if load.follows_temperature)
        others = (
            zip(each.loads, slopes, strict=True) for each, (slopes, _) in zip(model.exchanges, linearised, strict=True)
        )
        for load, (by_near, by_far) in itertools.chain(local, *others):
            load.domain.add_mass(-by_near, pattern, entries)
            if load.node is not None and load.node not in model.network.dirichlet:
                pull = load.domain.load(by_far)
                columns[:, load.node] -= pull
                rows[load.node] += load.domain.load(by_near)
                corner[load.node, load.node] += pull.sum()
        dirichlet = model.dirichlet_dofs
        if len(dirichlet):
            is_dirichlet = np.zeros(self.size, bool)
            is_dirichlet[dirichlet] = True
            decouple(pattern.starts, pattern.columns, entries, is_dirichlet)
            columns[dirichlet] = rows[:, dirichlet] = 0.0
        return Jacobian(
            pattern.matrix(entries),
            symmetric=not self._conduction and model.interface.linear,
            border=SchurBorder(columns, rows, corner) if len(nodes) else None,
            coupling=functools.partial(self._coupled, [coupling for _, coupling in linearised]) if linearised else None,
        )

    def _coupled(self, couplings: list[Coupling], change: Array) -> Array:
        """Return the exchanges' part of the Jacobian that is not local, times a change."""
        dirichlet = np.concatenate([self.model.dirichlet_dofs, self.size + self.model.network.dirichlet])
        change = change.copy()
        product = np.zeros(len(change))
        change[dirichlet] = 0.0
        for exchange, coupling in zip(self.model.exchanges, couplings, strict=True):
            for load, density in zip(exchange.loads, coupling(change[: self.size], change[self.size :]), strict=True):
                heat = load.domain.load(density)
                product[: self.size] -= heat
                if load.node is not None:
                    product[self.size + load.node] += heat.sum()
        product[dirichlet] = 0.0
        return product
