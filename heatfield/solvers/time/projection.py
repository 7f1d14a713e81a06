"""A linear run in a subspace. Its heat flows are linear too, so they are read from the modes."""

from collections.abc import Iterator

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.linear.inverse import LinearSolver
from heatfield.solvers.linear.kernels import multiply
from heatfield.solvers.system import LinearForm, Rate, State, System
from heatfield.solvers.time.modal import GAUSS, Signals
from heatfield.solvers.time.monitors import LinearGauges
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.subspace import CHUNK, Moment, Subspace
from heatfield.solvers.time.timeline import Timeline

# How straight a load's pieces must be, as a share of its swing: so much for each kelvin of tolerance, within bounds.
STRAIGHT_PER_KELVIN, STRAIGHTEST, LEAST_STRAIGHT = 0.02, 1e-7, 2e-4


class ProjectedRun(Subspace):
    def __init__(self, system: System, form: LinearForm, first: State, time: Transient, timeline: Timeline) -> None:
        super().__init__(system, form.matrix.shape[0], first, time, timeline)
        self._form, self._diagonal = form, form.diagonal

    def _operators(self, vector: Array) -> tuple[Array, Array]:
        return multiply(self._form.mass, vector), self._form.apply(vector)

    def converge(self, linear: LinearSolver) -> bool:
        accuracy = float(np.clip(STRAIGHT_PER_KELVIN * (self._time.tolerance or 1), STRAIGHTEST, LEAST_STRAIGHT))
        signals = Signals.sampled(self._form.at, np.append(self._first.time, self._marks), accuracy)
        if signals is None:
            return False
        self._drive(np.vstack([self._form.loads, -self._form.apply(self._origin)]), signals)
        self._add(np.ones(self._size))  # with the uniform field in the basis, energy is conserved exactly
        return self._grow(linear.prepare(self._system.jacobian(0.0, self._first.values, self._shift)))

    def _unseen(self) -> EnergyBalance:
        edges = self._signals.edges
        samples = edges[:-1, None] + np.diff(edges)[:, None] * GAUSS
        return self._timeline.unseen(edges, samples.ravel(), np.repeat(np.diff(edges) / 2, 2))

    def _values(self, time: float, change: Array) -> Array:
        return joined([self._origin + change, self._system.fixed_values(time)[len(self._held) :]])

    def moments(self, gauges: LinearGauges) -> Iterator[Moment]:
        form, signals, held = self._form, self._signals, self._held
        basis, (masses, stiffnesses) = self._basis[: self.count].copy(), self._images[:, : self.count][:, :, held]
        near = self._marks * (1 - self._timeline.aside)
        present, elapsed = form.at(near), self._marks - self._first.time
        summed = signals.integrals[self._rows]
        totals, drains, drained = form.loads.sum(axis=1), form.drains @ basis.T, form.drains @ self._origin
        flows = present * totals - drained - self._weights @ drains.T
        energies = summed * totals - elapsed[:, None] * drained - self._integrals @ drains.T
        held_energy = self._weights @ masses.sum(axis=1) + self._integrals @ stiffnesses.sum(axis=1)
        held_energy -= np.column_stack([summed, elapsed]) @ self._loads[:, held].sum(axis=1)
        exchanged = (
            np.cumsum(np.abs(np.diff(np.column_stack([energies, held_energy]), axis=0, prepend=0)).sum(axis=1)) / 2
        )
        nothing, loads = np.empty(0), self._loads[:, held]
        balance = EnergyBalance()
        for chunk in np.array_split(np.arange(len(self._marks)), len(self._marks) // CHUNK + 1):
            changes = self._weights[chunk] @ basis
            peaks = self._peaks(chunk, self._origin + changes.max(axis=0), gauges)
            for index, change in zip(chunk, changes, strict=True):
                while peaks and peaks[0][0] < self._marks[index]:
                    time, weights = peaks.pop(0)
                    yield (
                        State(time, self._values(time, weights @ basis), Rate(nothing, balance, {}), nothing),
                        False,
                        balance,
                    )
                time, weights = float(self._marks[index]), self._weights[index]
                values = self._values(float(near[index]), change)
                named: dict[str, float] = {}
                for name, flow in zip(form.names, flows[index].tolist(), strict=True):
                    named[name] = named.get(name, 0.0) + flow
                supplied = self._rates[index] @ masses + weights @ stiffnesses - np.append(present[index], 1) @ loads
                generated, entered = energies[index][form.is_source].sum(), energies[index][~form.is_source].sum()
                balance = EnergyBalance(
                    float(generated), float(entered + held_energy[index]), 0.0, float(exchanged[index])
                )
                if index == len(self._marks) - 1:
                    balance = balance.plus(self._unseen())
                state = State(
                    time=time,
                    values=values,
                    rate=Rate(nothing, EnergyBalance(), named),
                    storing=nothing,
                    supplied=supplied,
                    modal=(self._origin, basis, weights),
                )
                yield state, bool(self._is_output[index]), balance
