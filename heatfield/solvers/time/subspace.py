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
from heatfield.solvers.linear.inverse import Inverse
from heatfield.solvers.linear.kernels import multiply
from heatfield.solvers.nonlinear.newton import ROUND_OFF, State
from heatfield.solvers.system import LinearForm, Rate, System
from heatfield.solvers.time.gauges import LinearGauges
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline

FEWEST_VECTORS = 2  # the residual alone understates an error that builds up slowly, so the last vector must be idle too
MOST_VECTORS = 70  # beyond this, ordinary steps are as cheap
MOST_INTERVALS = 500_000  # of the loads' straight pieces, each of which keeps a row of amplitudes
# How straight a load's pieces must be, as a share of its swing: so much for each kelvin of tolerance, within bounds.
STRAIGHT_PER_KELVIN, STRAIGHTEST, LEAST_STRAIGHT = 0.02, 1e-7, 2e-4
SHORTEST_SHARE, SHORTEST_OF_RUN = 1e-9, 1e-15  # of a piece's time and of the run: it cannot be halved further
ERROR_ACCURACY, ERROR_SHARE = 0.02, 0.05  # of the estimate and of the tolerance: a basis vector need not be exact
BRIEF = 0.1  # of the usual interval: too short to hide a peak that its ends do not show
NOVELTY = 1e-10  # of a vector: a smaller part outside the basis is round-off
SAMPLED_ROWS = 4000  # an even sample of the residual is enough to tell which moment is worst
SERIES_BELOW = 0.02  # the exponent below which the closed forms of the decay's integrals lose digits
ZOOMS = 3  # onto a peak, each six times closer
CHUNK = 16  # stops whose fields are rebuilt at a time
# Where peaks are looked for between two stops, as shares of the way. Quick modes act just after the first.
_GLIMPSES = np.concatenate([np.geomspace(1e-4, 0.06, 12), np.arange(1, 16) / 16 + 0.01])
_EARLY_SHARES = np.geomspace(1e-3, 0.5, 6)
_LATE = 0.95  # a sample near an interval's end shows a bend that is odd about its middle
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
        """Between two marks each signal is smooth, so a few samples tell how far it is from straight."""
        edges = marks
        while len(edges) < MOST_INTERVALS:
            lengths = np.diff(edges)
            # Sampled inside the intervals, so that a jump on an edge does no harm.
            early, late, middle, last = (form.at(edges[:-1] + share * lengths) for share in (*_GAUSS, 0.5, _LATE))
            mean, rise = (early + late) / 2, (late - early) * 3**0.5
            bend = np.maximum(np.abs(middle - mean), np.abs(last - mean - (_LATE - 0.5) * rise))
            # A flash must not set the scale for all the rest.
            swing = np.abs(middle - np.clip(0, middle.min(axis=0), middle.max(axis=0))) + np.abs(rise)
            scale = np.maximum(swing, lengths @ swing / lengths.sum())
            bent = np.any(bend > accuracy * scale + ROUND_OFF * np.abs(middle), axis=1)
            bent &= lengths > SHORTEST_SHARE * edges[1:] + SHORTEST_OF_RUN * edges[-1]
            if not bent.any():
                return cls(edges, mean - rise / 2, mean + rise / 2)
            edges = np.union1d(edges, (edges[:-1] + lengths / 2)[bent])
        return None


@dataclass(frozen=True)
class _Modal:
    """The modes' amplitudes at the edges, and the forcing at both ends of each interval."""

    decays: Array
    modes: Array
    edges: Array
    amplitudes: Array
    starts: Array
    ends: Array

    def weights(self, first: int, last: int, more: Array) -> tuple[Array, Array]:
        """The times of the edges after `first` up to `last`, with more among them, and the basis weights then."""
        times = np.union1d(self.edges[first : last + 1], more)
        row = np.searchsorted(self.edges, times[1:]) - 1
        start, rise, length = self.starts[row], self.ends[row] - self.starts[row], np.diff(self.edges)[row]
        forcing = (start + rise * ((at - self.edges[row]) / length)[:, None] for at in (times[:-1], times[1:]))
        return times[1:], _decay(self.decays, np.diff(times), *forcing, self.amplitudes[first])[0] @ self.modes.T


class SubspaceRun:
    """Starts from the state `first`. Call `converge`, and ask for `moments` only if that succeeds."""

    def __init__(self, system: System, form: LinearForm, first: State, time: Transient, timeline: Timeline) -> None:
        self._system, self._form, self._first, self._time, self._timeline = system, form, first, time, timeline
        later = timeline.stops > first.time
        self._marks, self._is_output = timeline.stops[later], timeline.is_output[later]
        self._size, self.count = form.matrix.shape[0], 0
        self._origin, self._held = first.values[: self._size], system.fixed[system.fixed < self._size]
        # The length of interval that half the run is spent in: a flash has many stops, but takes no time.
        lengths = np.sort(np.diff(self._marks, prepend=first.time))
        self._usual = float(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)])
        self.shift = 1 / min(5 * self._usual, time.end - first.time)
        # The start's own heat flow is one more load, whose signal is 1.
        self._loads = np.vstack([form.loads, -form.apply(self._origin)])
        self._basis, self._images = np.empty((MOST_VECTORS, self._size)), np.empty((2, MOST_VECTORS, self._size))
        self._small = np.zeros((2, MOST_VECTORS, MOST_VECTORS))

    def converge(self, inverse: Inverse) -> bool:
        """`inverse` solves with A + `shift`·M."""
        accuracy = float(np.clip(STRAIGHT_PER_KELVIN * (self._time.tolerance or 1), STRAIGHTEST, LEAST_STRAIGHT))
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
            tolerance = self._tolerance = self._time.allowed_error(scale, self._origin) / 2
            residual = self._worst_residual(weights, rates)
            error = inverse.solve(np.append(residual, padding), ERROR_ACCURACY, ERROR_SHARE * tolerance)[: self._size]
            is_accurate = largest(error) <= tolerance
            if (is_accurate and self._last_change() <= 2 * tolerance) or not self._add(error):
                return is_accurate
        return False

    def _last_change(self) -> float:
        """The most that the newest vector adds to the field, at the stops and between them, where peaks may be."""
        if self.count <= FEWEST_VECTORS:
            return np.inf
        edges, lengths = self._signals.edges, np.diff(self._marks, prepend=self._first.time)
        between = (self._marks[:, None] - lengths[:, None] * (1 - _EARLY_SHARES))[lengths > BRIEF * self._usual]
        weights = self._modal.weights(0, len(edges) - 1, between.ravel()[:MOST_INTERVALS])[1]
        return largest(weights[:, -1]) * largest(self._basis[self.count - 1])

    def _add(self, vector: Array) -> bool:
        count, vector = self.count, vector.copy()
        vector[self._held] = 0.0
        before = np.linalg.norm(vector)
        for _ in range(2):
            vector -= (self._basis[:count] @ vector) @ self._basis[:count]
        if not np.linalg.norm(vector) > NOVELTY * before:
            return False
        self._basis[count] = vector / np.linalg.norm(vector)
        self._images[:, count] = multiply(self._form.mass, self._basis[count]), self._form.apply(self._basis[count])
        for images, small in zip(self._images, self._small, strict=True):
            small[count, : count + 1] = small[: count + 1, count] = self._basis[: count + 1] @ images[count]
        self.count += 1
        return True

    def _integrate(self) -> tuple[Array, Array]:
        """The basis weights and their rates of change at the stops."""
        count, signals = self.count, self._signals
        # Posed for the time constants, so that the slow modes keep their digits however quick the others are.
        mass, stiffness = self._small[:, :count, :count]
        constants, modes = eigh(mass, stiffness + self.shift * mass)
        constants = np.maximum(constants, ROUND_OFF * constants[-1])
        decays, modes = np.maximum(1 / constants - self.shift, 0.0), modes / np.sqrt(constants)
        forcing = (self._basis[:count] @ self._loads.T).T @ modes
        starts, ends = (_with_one(values) @ forcing for values in (signals.starts, signals.ends))
        values, integrals = _decay(decays, np.diff(signals.edges), starts, ends, np.zeros(count))
        self._modal = _Modal(
            decays=decays,
            modes=modes,
            edges=signals.edges,
            amplitudes=np.vstack([np.zeros(count), values]),
            starts=starts,
            ends=ends,
        )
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
        factors = np.vstack([present, np.diff(summed, axis=0, prepend=0) / np.fmax(lengths, self._usual)[:, None]])
        parts = (self._loads, *self._images[:, : self.count])
        rows = np.setdiff1d(np.arange(0, self._size, self._size // SAMPLED_ROWS + 1), self._held)
        sample = np.vstack([part[:, rows] for part in parts]) / np.sqrt(self._form.diagonal[rows])
        worst = factors[np.linalg.norm(factors @ np.transpose(np.linalg.qr(sample.T, mode="r")), axis=1).argmax()]
        pieces = np.split(worst, np.cumsum([len(part) for part in parts[:-1]]))
        residual = np.sum([piece @ part for piece, part in zip(pieces, parts, strict=True)], axis=0)
        residual[self._held] = 0.0
        return residual

    def _peaks(self, chunk: Array, hottest: Array, gauges: LinearGauges) -> list[tuple[float, Array]]:
        """The times and weights at which a reading tops its record between these stops. `hottest` is at the stops."""
        rest = self._first.values[self._size :]
        rows, firsts = gauges.contenders(joined([hottest, rest]))
        marks = np.append(self._marks[chunk[0] - 1] if chunk[0] else self._first.time, self._marks[chunk])
        glimpses = (marks[:-1, None] + np.diff(marks)[:, None] * _GLIMPSES).ravel()
        first, last = np.searchsorted(self._modal.edges, marks[[0, -1]])
        used = np.unique(rows.indices[rows.indices < self._size])
        origins, shapes = rows @ self._first.values, (rows[:, used] @ self._basis[: self.count, used].T).T
        for _ in range(ZOOMS):
            times, weights = self._modal.weights(first, last, glimpses)
            readings = np.maximum.reduceat(origins + weights @ shapes, firsts, axis=1)
            best, around = np.unique(readings.argmax(axis=0)), np.concatenate([marks[:1], times, marks[-1:]])
            glimpses = np.append(times[best], np.linspace(around[best], around[best + 2], 14))
        record = np.maximum(gauges.highest, np.maximum.reduceat(rows @ joined([hottest, rest]), firsts))
        beaten = readings.max(axis=0) > record + self._tolerance / 4
        return [(float(times[row]), weights[row]) for row in np.unique(readings.argmax(axis=0)[beaten])]

    def _unseen(self) -> EnergyBalance:
        edges = self._signals.edges
        samples = edges[:-1, None] + np.diff(edges)[:, None] * _GAUSS
        return self._timeline.unseen(edges, samples.ravel(), np.repeat(np.diff(edges) / 2, 2))

    def _values(self, time: float, change: Array) -> Array:
        return joined([self._origin + change, self._system.fixed_values(time)[len(self._held) :]])

    def moments(self, gauges: LinearGauges) -> Iterator[tuple[State, bool, EnergyBalance]]:
        """At every stop and peak: the state, whether it is an output, and the heat that has passed since the start."""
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


def _with_one(signals: Array) -> Array:
    return np.column_stack([signals, np.ones(len(signals))])


@njit(cache=True)
def _decay(rates: Array, lengths: Array, starts: Array, ends: Array, first_values: Array) -> tuple[Array, Array]:
    """y′ + λy = a straight line over each interval: y at the intervals' ends, and ∫y dt over each."""
    values, integrals = np.empty_like(starts), np.empty_like(starts)
    for mode in range(len(rates)):
        value, known = first_values[mode], -1.0
        for i in range(len(lengths)):
            h = lengths[i]
            if h != known:
                known, z = h, -rates[mode] * h
                # φ_k(z) = Σ zⁿ/(n + k)!; near zero the series, since the recurrence would cancel.
                if abs(z) < SERIES_BELOW:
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
