"""A linear run in a subspace. Its flows are linear too, so they are read from the modes."""

from collections.abc import Iterator

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.linear.inverse import LinearSolver
from heatfield.solvers.linear.kernels import multiply
from heatfield.solvers.system import LinearForm, MatrixSystem, RightHandSide, State
from heatfield.solvers.time.integrator import Snapshot
from heatfield.solvers.time.modal import GAUSS, PiecewiseLinear
from heatfield.solvers.time.monitors import LinearMonitors
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.subspace import CHUNK, SubspaceIntegrator
from heatfield.solvers.time.timeline import Timeline

# How straight a load's pieces must be, as a share of its swing: so much for each unit of tolerance, within bounds.
STRAIGHT_PER_TOLERANCE = 0.02
STRAIGHTEST = 1e-7
LEAST_STRAIGHT = 2e-4


class ProjectionIntegrator(SubspaceIntegrator):
    def __init__(
        self,
        system: MatrixSystem,
        form: LinearForm,
        linear: LinearSolver,
        time: Transient,
        timeline: Timeline,
        monitors: LinearMonitors,
        first: State,
    ) -> None:
        super().__init__(system, linear, time, timeline, monitors, first, form.matrix.shape[0])
        self._form = form
        self._diagonal = form.diagonal

    def _operators(self, vector: Array) -> tuple[Array, Array]:
        return multiply(self._form.mass, vector), self._form.apply(vector)

    def _converge(self) -> bool:
        accuracy = float(np.clip(STRAIGHT_PER_TOLERANCE * (self._time.tolerance or 1), STRAIGHTEST, LEAST_STRAIGHT))
        signals = PiecewiseLinear.sampled(self._form.at, np.append(self._first.time, self._stops), accuracy)
        if signals is None:
            return False
        self._drive(np.vstack([self._form.loads, -self._form.apply(self._origin)]), signals)
        self._add(np.ones(self._size))  # with the uniform field in the basis, energy is conserved exactly
        return self._grow(self._linear.prepare(self._system.jacobian(0.0, self._first.values, self._shift)))

    def _unseen(self) -> EnergyBalance:
        edges = self._signals.edges
        samples = edges[:-1, None] + np.diff(edges)[:, None] * GAUSS
        return self._timeline.unseen(edges, samples.ravel(), np.repeat(np.diff(edges) / 2, 2))

    def _values(self, time: float, change: Array) -> Array:
        return joined([self._origin + change, self._system.dirichlet_values(time)[len(self._dirichlet) :]])

    def snapshots(self) -> Iterator[Snapshot]:
        form = self._form
        basis = self._basis[: self.count].copy()
        # The Dirichlet rows of M V, A V and the loads, from which the reactions follow.
        masses, stiffnesses = self._images[:, : self.count][:, :, self._dirichlet]
        loads = self._loads[:, self._dirichlet]
        just_before = self._stops * (1 - self._timeline.aside)
        elapsed = self._stops - self._first.time

        # The flows, and the energies that they have brought, have shape (stops, signals).
        signals = form.at(just_before)
        integrals = self._signals.integrals[self._stop_intervals]
        totals = form.loads.sum(axis=1)
        drains = form.drains @ basis.T
        drained_at_start = form.drains @ self._origin
        flows = signals * totals - drained_at_start - self._weights @ drains.T
        energies = integrals * totals - elapsed[:, None] * drained_at_start - self._integrals @ drains.T

        dirichlet_energy = self._weights @ masses.sum(axis=1) + self._integrals @ stiffnesses.sum(axis=1)
        dirichlet_energy -= np.column_stack([integrals, elapsed]) @ loads.sum(axis=1)
        increments = np.diff(np.column_stack([energies, dirichlet_energy]), axis=0, prepend=0)
        exchanged = np.cumsum(np.abs(increments).sum(axis=1)) / 2

        nothing = np.empty(0)
        balance = EnergyBalance()
        for chunk in np.array_split(np.arange(len(self._stops)), len(self._stops) // CHUNK + 1):
            changes = self._weights[chunk] @ basis
            peaks = self._peaks(chunk, self._origin + changes.max(axis=0))
            for index, change in zip(chunk, changes, strict=True):
                while peaks and peaks[0][0] < self._stops[index]:
                    time, weights = peaks.pop(0)
                    peak = State(
                        time, self._values(time, weights @ basis), RightHandSide(nothing, balance, {}), nothing
                    )
                    yield Snapshot(peak, False, balance)
                weights = self._weights[index]
                named: dict[str, float] = {}
                for name, flow in zip(form.names, flows[index].tolist(), strict=True):
                    named[name] = named.get(name, 0.0) + flow
                supplied = self._rates[index] @ masses + weights @ stiffnesses - np.append(signals[index], 1) @ loads
                generated = energies[index][form.is_source].sum()
                entered = energies[index][~form.is_source].sum() + dirichlet_energy[index]
                balance = EnergyBalance(float(generated), float(entered), 0.0, float(exchanged[index]))
                if index == len(self._stops) - 1:
                    balance = balance.plus(self._unseen())
                state = State(
                    time=float(self._stops[index]),
                    values=self._values(float(just_before[index]), change),
                    rhs=RightHandSide(nothing, EnergyBalance(), named),
                    storing=nothing,
                    supplied=supplied,
                    modal=(self._origin, basis, weights),
                )
                yield Snapshot(state, bool(self._is_output[index]), balance)
