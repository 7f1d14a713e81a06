"""Integrate a linear system with constant matrices in a small subspace that is grown to fit the run.

M u′ + A u = Σ_j g_j(t) f_j is projected onto a basis V, where it splits into modes that integrate exactly.
The true residual at its worst moment is solved with A + σM. That gives both an estimate of the error and the
next basis vector, and the basis becomes a rational Krylov space. Twenty or so solves serve any number of steps.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.linalg import eigh

from heatfield.arrays import Array, joined, largest
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.kernels import multiply
from heatfield.solvers.linear import Inverse
from heatfield.solvers.newton import ROUND_OFF, State
from heatfield.solvers.stepping import Transient, stops
from heatfield.solvers.system import LinearForm, Rate, System

MOST_VECTORS = 70
MOST_INTERVALS = 500_000
_GAUSS = 0.5 + np.array([-1, 1]) / (2 * 3**0.5)


@dataclass(frozen=True)
class _Signals:
    """The g_j as a straight line over each interval of a grid that holds all the stops."""

    edges: Array
    starts: Array
    ends: Array

    @property
    def integrals(self) -> Array:
        """From the start to the end of each interval."""
        return np.cumsum((self.starts + self.ends) / 2 * np.diff(self.edges)[:, None], axis=0)

    @classmethod
    def sampled(cls, form: LinearForm, marks: Array, accuracy: float) -> "_Signals | None":
        edges = marks
        if any(signal.variables for signal in form.signals):
            edges = np.union1d(marks, np.linspace(marks[0], marks[-1], 62)[1:-1] if len(marks) < 62 else [])
        while len(edges) < MOST_INTERVALS:
            lengths = np.diff(edges)
            # Sampled inside the intervals, so that a jump on an edge does no harm.
            early, late, middle, last = (form.at(edges[:-1] + share * lengths) for share in (*_GAUSS, 0.5, 0.999))
            mean, rise = (early + late) / 2, (late - early) * 3**0.5
            bend = np.maximum(np.abs(middle - mean), np.abs(last - mean - 0.499 * rise) / 2)
            bent = np.any(bend > accuracy * np.ptp(middle, axis=0) + ROUND_OFF * np.abs(middle), axis=1)
            bent &= lengths > 1e-9 * edges[-1]
            if not bent.any():
                return cls(edges, mean - rise / 2, mean + rise / 2)
            edges = np.union1d(edges, (edges[:-1] + lengths / 2)[bent])
        return None


class SubspaceRun:
    """Starts from the state `first`. Call `converge`, and iterate only if that succeeds."""

    def __init__(self, system: System, form: LinearForm, first: State, time: Transient) -> None:
        self._system, self._form, self._first, self._time = system, form, first, time
        later = [(stop, is_output) for stop, is_output in stops(time, system.breakpoints) if stop > first.time]
        self._marks, self._is_output = (np.array(column) for column in zip(*later, strict=True))
        self._size, self.count = form.matrix.shape[0], 0
        self._origin, self._held = first.values[: self._size], system.fixed[system.fixed < self._size]
        self.shift = 1 / min(5 * float(np.median(np.diff(self._marks, prepend=first.time))), time.end - first.time)
        # The start's own heat flow is one more load, whose signal is 1.
        self._loads = np.vstack([form.loads, -multiply(form.matrix, self._origin)])
        self._basis, self._images = np.empty((MOST_VECTORS, self._size)), np.empty((2, MOST_VECTORS, self._size))
        self._small = np.zeros((2, MOST_VECTORS, MOST_VECTORS))

    def converge(self, inverse: Inverse) -> bool:
        """`inverse` solves with A + `shift`·M."""
        accuracy = float(np.clip(0.02 * (self._time.tolerance or 1), 1e-7, 2e-4))
        signals = _Signals.sampled(self._form, np.append(self._first.time, self._marks), accuracy)
        if signals is None:
            return False
        self._signals, self._rows = signals, np.searchsorted(signals.edges, self._marks) - 1
        self._add(np.ones(self._size))  # with the uniform field in the basis, energy is conserved exactly
        scale, padding = float(np.ptp(self._origin)), np.zeros(len(self._first.values) - self._size)
        while self.count < MOST_VECTORS:
            weights, rates = self._integrate()
            shapes = self._basis[: self.count]
            scale = max(scale, largest(weights[np.abs(weights).sum(axis=1).argmax()] @ shapes))
            tolerance = self._time.allowed_error(scale, self._origin) / 2
            residual = self._worst_residual(weights, rates)
            error = inverse.solve(np.append(residual, padding), 0.02, 0.05 * tolerance)[: self._size]
            last_change = largest(weights[:, -1]) * largest(shapes[-1]) * (self.count > 1)
            if (largest(error) <= tolerance and last_change <= 2 * tolerance) or not self._add(error):
                return largest(error) <= tolerance
        return False

    def _add(self, vector: Array) -> bool:
        count, vector = self.count, vector.copy()
        vector[self._held] = 0.0
        before = np.linalg.norm(vector)
        for _ in range(2):
            vector -= (self._basis[:count] @ vector) @ self._basis[:count]
        if not np.linalg.norm(vector) > 1e-10 * before:
            return False
        self._basis[count] = vector / np.linalg.norm(vector)
        for images, small, matrix in zip(self._images, self._small, (self._form.mass, self._form.matrix), strict=True):
            images[count] = multiply(matrix, self._basis[count])
            small[count, : count + 1] = small[: count + 1, count] = self._basis[: count + 1] @ images[count]
        self.count += 1
        return True

    def _integrate(self) -> tuple[Array, Array]:
        """The basis weights and their rates of change at the stops."""
        count, signals = self.count, self._signals
        decays, modes = eigh(self._small[1, :count, :count], self._small[0, :count, :count])
        forcing = (self._basis[:count] @ self._loads.T).T @ modes
        starts, ends = (_with_one(values) @ forcing for values in (signals.starts, signals.ends))
        values, integrals = _decay(decays, np.diff(signals.edges), starts, ends)
        self._weights, self._integrals = (
            values[self._rows] @ modes.T,
            np.cumsum(integrals, axis=0)[self._rows] @ modes.T,
        )
        self._rates = (ends - decays * values)[self._rows] @ modes.T
        return self._weights, self._rates

    def _worst_residual(self, weights: Array, rates: Array) -> Array:
        """At a stop, or on average between two: a residual that has died away by the stop still leaves its error."""
        elapsed = self._marks - self._first.time
        present = np.hstack([_with_one(self._signals.ends[self._rows]), -rates, -weights])
        summed = np.column_stack([self._signals.integrals[self._rows], elapsed, -weights, -self._integrals])
        lengths = np.diff(elapsed, prepend=0)
        factors = np.vstack(
            [present, np.diff(summed, axis=0, prepend=0) / np.fmax(lengths, np.median(lengths))[:, None]]
        )
        parts = (self._loads, *self._images[:, : self.count])
        # An even sample of the rows is enough to tell which moment is worst.
        rows = np.setdiff1d(np.arange(0, self._size, self._size // 4000 + 1), self._held)
        sample = np.vstack([part[:, rows] for part in parts]) / np.sqrt(self._form.diagonal[rows])
        worst = factors[np.linalg.norm(factors @ np.transpose(np.linalg.qr(sample.T, mode="r")), axis=1).argmax()]
        pieces = np.split(worst, np.cumsum([len(part) for part in parts[:-1]]))
        residual = np.sum([piece @ part for piece, part in zip(pieces, parts, strict=True)], axis=0)
        residual[self._held] = 0.0
        return residual

    def __iter__(self) -> Iterator[tuple[State, bool, EnergyBalance]]:
        """At every stop: the state, whether it is an output, and the heat that has passed since the start."""
        form, signals, held = self._form, self._signals, self._held
        basis, (masses, stiffnesses) = self._basis[: self.count].copy(), self._images[:, : self.count][:, :, held]
        present, elapsed = form.at(self._marks), self._marks - self._first.time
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
        for chunk in np.array_split(np.arange(len(self._marks)), len(self._marks) // 16 + 1):
            for index, change in zip(chunk, self._weights[chunk] @ basis, strict=True):
                time, weights = float(self._marks[index]), self._weights[index]
                values = joined([self._origin + change, self._system.fixed_values(time)[len(held) :]])
                named: dict[str, float] = {}
                for name, flow in zip(form.names, flows[index].tolist(), strict=True):
                    named[name] = named.get(name, 0.0) + flow
                supplied = self._rates[index] @ masses + weights @ stiffnesses - np.append(present[index], 1) @ loads
                generated, entered = energies[index][form.is_source].sum(), energies[index][~form.is_source].sum()
                balance = EnergyBalance(
                    float(generated), float(entered + held_energy[index]), 0.0, float(exchanged[index])
                )
                state = State(
                    time,
                    values,
                    Rate(nothing, EnergyBalance(), named),
                    nothing,
                    supplied,
                    (self._origin, basis, weights),
                )
                yield state, bool(self._is_output[index]), balance


def _with_one(signals: Array) -> Array:
    return np.column_stack([signals, np.ones(len(signals))])


@njit(cache=True)
def _decay(rates: Array, lengths: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
    """y′ + λy = a straight line over each interval, from y = 0: y at the intervals' ends, and ∫y dt over each."""
    values, integrals = np.empty_like(starts), np.empty_like(starts)
    for mode in range(len(rates)):
        value, known = 0.0, -1.0
        for i in range(len(lengths)):
            h = lengths[i]
            if h != known:
                known, z = h, -rates[mode] * h
                # φ_k(z) = Σ zⁿ/(n + k)!; near zero the series, since the recurrence would cancel.
                if abs(z) < 0.02:
                    third = (1 + z / 4 * (1 + z / 5 * (1 + z / 6 * (1 + z / 7 * (1 + z / 8))))) / 6
                    second = 0.5 + z * third
                    first = 1 + z * second
                else:
                    first = np.expm1(z) / z
                    second = (first - 1) / z
                    third = (second - 0.5) / z
            start, rise = starts[i, mode], ends[i, mode] - starts[i, mode]
            integrals[i, mode] = h * (first * value + h * (second * start + third * rise))
            value = values[i, mode] = (1 + z * first) * value + h * (first * start + second * rise)
    return values, integrals
