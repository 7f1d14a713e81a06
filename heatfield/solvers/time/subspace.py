"""Integrate a linear system with constant matrices in a small subspace that is grown to fit the run.

M u′ + A u = Σ_j g_j(t) f_j is projected onto a basis V, where it splits into modes that integrate exactly.
The true residual at its worst moment is solved with A + σM. That gives both an estimate of the error and the
next basis vector, and the basis becomes a rational Krylov space. Twenty or so solves serve any number of steps.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigh

from heatfield.arrays import Array, joined, largest
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.linear.inverse import Inverse, LinearSolver
from heatfield.solvers.nonlinear.newton import ROUND_OFF
from heatfield.solvers.system import State, System
from heatfield.solvers.time.modal import MOST_INTERVALS, Modal, Signals, decay, with_one
from heatfield.solvers.time.monitors import LinearGauges
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline

FEWEST_VECTORS = 2  # the residual alone understates an error that builds up slowly, so the last vector must be idle too
MOST_VECTORS = 70  # beyond this, ordinary steps are as cheap


ERROR_ACCURACY, ERROR_SHARE = 0.02, 0.05  # of the estimate and of the tolerance: a basis vector need not be exact
BRIEF = 0.1  # of the usual interval: too short to hide a peak that its ends do not show
NOVELTY = 1e-10  # of a vector: a smaller part outside the basis is round-off
SAMPLED_ROWS = 4000  # an even sample of the residual is enough to tell which moment is worst

ZOOMS = 3  # onto a peak, each six times closer
CHUNK = 16  # stops whose fields are rebuilt at a time
# Where peaks are looked for between two stops, as shares of the way. Quick modes act just after the first.
_GLIMPSES = np.concatenate([np.geomspace(1e-4, 0.06, 12), np.arange(1, 16) / 16 + 0.01])
_EARLY_SHARES = np.geomspace(1e-3, 0.5, 6)


Moment = tuple[State, bool, EnergyBalance]  # with whether it is an output, and the heat that has passed so far


class Subspace(ABC):
    """Of the first `size` unknowns, from the state `first`. Ask for `moments` only if `converge` succeeds."""

    _share = 0.5  # of the allowed error, that the subspace may take
    _diagonal: Array  # of A, to weigh residuals by

    def __init__(self, system: System, size: int, first: State, time: Transient, timeline: Timeline) -> None:
        self._system, self._first, self._time, self._timeline = system, first, time, timeline
        later = timeline.stops > first.time
        self._marks, self._is_output = timeline.stops[later], timeline.is_output[later]
        self._size, self.count = size, 0
        self._origin, self._held = first.values[:size], system.fixed[system.fixed < size]
        self._sampled = np.setdiff1d(np.arange(0, size, size // SAMPLED_ROWS + 1), self._held)
        # The length of interval that half the run is spent in: a flash has many stops, but takes no time.
        lengths = np.sort(np.diff(self._marks, prepend=first.time))
        self._usual = float(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)])
        self._shift = 1 / min(5 * self._usual, time.end - first.time)
        self._basis, self._images = np.empty((MOST_VECTORS, size)), np.empty((2, MOST_VECTORS, size))
        self._small = np.zeros((2, MOST_VECTORS, MOST_VECTORS))

    @abstractmethod
    def converge(self, linear: LinearSolver) -> bool:
        """False if the run is not one for a subspace."""

    @abstractmethod
    def moments(self, gauges: LinearGauges) -> Iterator[Moment]:
        """At every stop and peak, at the least."""

    @abstractmethod
    def _operators(self, vector: Array) -> tuple[Array, Array]:
        """M and A times it."""

    def _drive(self, loads: Array, signals: Signals) -> None:
        """Set the f_j and the g_j. The last load is the start's own heat flow, whose signal is 1."""
        self._loads, self._signals, self._rows = loads, signals, np.searchsorted(signals.edges, self._marks) - 1
        self._projected = np.empty((len(loads), MOST_VECTORS))
        self._projected[:, : self.count] = loads @ self._basis[: self.count].T

    def _grow(self, inverse: Inverse, enough: float = 0.0) -> bool:
        """Until the error is within the tolerance, or within `enough` of the change. `inverse` is that of A + σM."""
        scale, padding = float(np.ptp(self._origin)), np.zeros(len(self._first.values) - self._size)
        while self.count < MOST_VECTORS:
            weights, rates = self._integrate()
            shapes = self._basis[: self.count]
            scale = max(scale, largest(weights[np.abs(weights).sum(axis=1).argmax()] @ shapes))
            self._tolerance = self._time.allowed_error(scale, self._origin) * self._share
            tolerance, residual = max(self._tolerance, enough * scale), self._worst_residual(weights, rates)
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
        self._images[:, count] = self._operators(self._basis[count])
        for images, small in zip(self._images, self._small, strict=True):
            small[count, : count + 1] = small[: count + 1, count] = self._basis[: count + 1] @ images[count]
        self._projected[:, count] = self._loads @ self._basis[count]
        self.count += 1
        return True

    def _integrate(self) -> tuple[Array, Array]:
        """The basis weights and their rates of change at the stops."""
        count, signals = self.count, self._signals
        # Posed for the time constants, so that the slow modes keep their digits however quick the others are.
        mass, stiffness = self._small[:, :count, :count]
        constants, modes = eigh(mass, stiffness + self._shift * mass)
        constants = np.maximum(constants, ROUND_OFF * constants[-1])
        decays, modes = np.maximum(1 / constants - self._shift, 0.0), modes / np.sqrt(constants)
        forcing = self._projected[:, :count] @ modes
        starts, ends = (with_one(values) @ forcing for values in (signals.starts, signals.ends))
        values, integrals = decay(decays, np.diff(signals.edges), starts, ends, np.zeros(count))
        self._modal = Modal(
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
        present = np.hstack([with_one(self._signals.ends[self._rows]), -rates, -weights])
        summed = np.column_stack([self._signals.integrals[self._rows], elapsed, -weights, -self._integrals])
        lengths = np.diff(elapsed, prepend=0)
        factors = np.vstack([present, np.diff(summed, axis=0, prepend=0) / np.fmax(lengths, self._usual)[:, None]])
        parts = (self._loads, *self._images[:, : self.count])
        rows = self._sampled
        sample = np.vstack([part[:, rows] for part in parts]) / np.sqrt(self._diagonal[rows])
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
