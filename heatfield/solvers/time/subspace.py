"""Integrate a linear system with constant matrices in a small subspace that is grown to fit the run.

M u′ + A u = Σ_j g_j(t) f_j is projected onto a basis V, where it splits into modes that integrate exactly.
The true residual at its worst moment is solved with A + σM. That gives both an estimate of the error and the
next basis vector, and the basis becomes a rational Krylov space (Ruhe, 1984). Twenty or so solves serve any number of
steps.
"""

import logging
from abc import abstractmethod

import numpy as np
from scipy.linalg import eigh

from heatfield.arrays import Array, joined, largest
from heatfield.solvers.linear.inverse import Inverse, LinearSolver
from heatfield.solvers.nonlinear.newton import ROUND_OFF
from heatfield.solvers.system import MatrixSystem, State
from heatfield.solvers.time.integrator import Integrator
from heatfield.solvers.time.modal import MOST_INTERVALS, ModalTrajectory, PiecewiseLinear, decay, with_one
from heatfield.solvers.time.monitors import LinearMonitors
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline

logger = logging.getLogger(__name__)

FEWEST_VECTORS = 2  # the residual alone understates an error that builds up slowly, so the last vector must be idle too
MOST_VECTORS = 70  # beyond this, ordinary steps are as cheap
# A basis vector need not be exact.
ERROR_ACCURACY = 0.02  # of the estimate
ERROR_SHARE = 0.05  # of the tolerance
BRIEF = 0.1  # of the usual interval: too short to hide a peak that its ends do not show
NOVELTY = 1e-10  # of a vector: a smaller part outside the basis is round-off
SAMPLED_ROWS = 4000  # an even sample of the residual is enough to tell which moment is worst

ZOOMS = 3  # onto a peak, each six times closer
CHUNK = 16  # stops whose fields are rebuilt at a time
# Where peaks are looked for between two stops, as shares of the way. Quick modes act just after the first.
_PEAK_SAMPLES = np.concatenate([np.geomspace(1e-4, 0.06, 12), np.arange(1, 16) / 16 + 0.01])
_EARLY_SHARES = np.geomspace(1e-3, 0.5, 6)


class SubspaceIntegrator(Integrator):
    """Integrates the first `size` DOFs, which have one scale, from the state `first`."""

    _error_share = 0.5  # of the allowed error, that the subspace may take
    _diagonal: Array  # of A, to weigh residuals by

    def __init__(
        self,
        system: MatrixSystem,
        linear: LinearSolver,
        time: Transient,
        timeline: Timeline,
        monitors: LinearMonitors,
        first: State,
        size: int,
    ) -> None:
        self._system = system
        self._linear = linear
        self._time = time
        self._timeline = timeline
        self._monitors = monitors
        self._first = first
        later = timeline.stops > first.time
        self._stops = timeline.stops[later]
        self._is_output = timeline.is_output[later]
        self._size = size
        self.count = 0
        self._origin = first.values[:size]
        self._dirichlet = system.dirichlet[system.dirichlet < size]
        self._sampled = np.setdiff1d(np.arange(0, size, size // SAMPLED_ROWS + 1), self._dirichlet)
        # The length of interval that half the run is spent in: a flash has many stops, but takes no time.
        lengths = np.sort(np.diff(self._stops, prepend=first.time))
        self._usual_interval = float(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)])
        self._shift = 1 / min(5 * self._usual_interval, time.end - first.time)
        self._basis = np.empty((MOST_VECTORS, size))
        self._images = np.empty((2, MOST_VECTORS, size))  # M and A times each basis vector
        self._projected_matrices = np.zeros((2, MOST_VECTORS, MOST_VECTORS))

    @property
    def work(self) -> str:
        return f"a subspace of {self.count}" if self.count else ""

    def prepare(self) -> bool:
        with self._linear.without_recycling():
            return self._converge()

    @abstractmethod
    def _converge(self) -> bool:
        """Grow the basis until it serves the run. Return False if it cannot."""

    @abstractmethod
    def _operators(self, vector: Array) -> tuple[Array, Array]:
        """Return M and A times the vector."""

    def _drive(self, loads: Array, signals: PiecewiseLinear) -> None:
        """Set the f_j and the g_j. The last load is F at the start, whose signal is 1."""
        self._loads = loads
        self._signals = signals
        self._stop_intervals = np.searchsorted(signals.edges, self._stops) - 1
        self._projected_loads = np.empty((len(loads), MOST_VECTORS))
        self._projected_loads[:, : self.count] = loads @ self._basis[: self.count].T

    def _grow(self, inverse: Inverse, enough: float = 0.0) -> bool:
        """Add vectors until the error is within the tolerance, or within `enough` of the change.

        `inverse` is that of A + σM. Return whether that succeeded.
        """
        scale = float(np.ptp(self._origin))
        padding = np.zeros(len(self._first.values) - self._size)
        while self.count < MOST_VECTORS:
            weights, rates = self._integrate()
            shapes = self._basis[: self.count]
            scale = max(scale, largest(weights[np.abs(weights).sum(axis=1).argmax()] @ shapes))
            self._tolerance = self._time.allowed_error(scale, self._origin) * self._error_share
            tolerance = max(self._tolerance, enough * scale)
            residual = self._worst_residual(weights, rates)
            error = inverse.solve(np.append(residual, padding), ERROR_ACCURACY, ERROR_SHARE * tolerance)[: self._size]
            size = largest(error)
            logger.debug("SubspaceIntegrator of %d: error %.2e, tolerance %.2e", self.count, size, tolerance)
            is_accurate = size <= tolerance
            if (is_accurate and self._last_change() <= 2 * tolerance) or not self._add(error):
                return is_accurate
        return False

    def _last_change(self) -> float:
        """Return the most that the newest vector adds to the field, at the stops and between them."""
        if self.count <= FEWEST_VECTORS:
            return np.inf
        edges = self._signals.edges
        lengths = np.diff(self._stops, prepend=self._first.time)
        between = (self._stops[:, None] - lengths[:, None] * (1 - _EARLY_SHARES))[
            lengths > BRIEF * self._usual_interval
        ]
        weights = self._trajectory.weights(0, len(edges) - 1, between.ravel()[:MOST_INTERVALS])[1]
        return largest(weights[:, -1]) * largest(self._basis[self.count - 1])

    def _add(self, vector: Array) -> bool:
        """Orthogonalise the vector, and add it to the basis. Return False if nothing of it is left."""
        count = self.count
        vector = vector.copy()
        vector[self._dirichlet] = 0.0
        before = np.linalg.norm(vector)
        for _ in range(2):
            vector -= (self._basis[:count] @ vector) @ self._basis[:count]
        if not np.linalg.norm(vector) > NOVELTY * before:
            return False
        self._basis[count] = vector / np.linalg.norm(vector)
        self._images[:, count] = self._operators(self._basis[count])
        for images, small in zip(self._images, self._projected_matrices, strict=True):
            small[count, : count + 1] = small[: count + 1, count] = self._basis[: count + 1] @ images[count]
        self._projected_loads[:, count] = self._loads @ self._basis[count]
        self.count += 1
        return True

    def _integrate(self) -> tuple[Array, Array]:
        """Return the basis weights and their rates of change at the stops."""
        count = self.count
        signals = self._signals
        # Posed for the time constants, so that the slow modes keep their digits however quick the others are.
        mass, stiffness = self._projected_matrices[:, :count, :count]
        constants, modes = eigh(mass, stiffness + self._shift * mass)
        constants = np.maximum(constants, ROUND_OFF * constants[-1])
        decays = np.maximum(1 / constants - self._shift, 0.0)
        modes = modes / np.sqrt(constants)
        forcing = self._projected_loads[:, :count] @ modes
        starts, ends = (with_one(values) @ forcing for values in (signals.starts, signals.ends))
        values, integrals = decay(decays, np.diff(signals.edges), starts, ends, np.zeros(count))
        self._trajectory = ModalTrajectory(
            decays=decays,
            modes=modes,
            edges=signals.edges,
            amplitudes=np.vstack([np.zeros(count), values]),
            starts=starts,
            ends=ends,
        )
        self._weights = values[self._stop_intervals] @ modes.T
        self._integrals = np.cumsum(integrals, axis=0)[self._stop_intervals] @ modes.T
        self._rates = (ends - decays * values)[self._stop_intervals] @ modes.T
        return self._weights, self._rates

    def _worst_residual(self, weights: Array, rates: Array) -> Array:
        """Return the largest residual, at a stop or on average between two.

        The averages count because a residual that has died away by the stop still leaves its error.
        """
        elapsed = self._stops - self._first.time
        present = np.hstack([with_one(self._signals.ends[self._stop_intervals]), -rates, -weights])
        summed = np.column_stack([self._signals.integrals[self._stop_intervals], elapsed, -weights, -self._integrals])
        lengths = np.diff(elapsed, prepend=0)
        factors = np.vstack(
            [present, np.diff(summed, axis=0, prepend=0) / np.fmax(lengths, self._usual_interval)[:, None]]
        )
        parts = (self._loads, *self._images[:, : self.count])
        rows = self._sampled
        sample = np.vstack([part[:, rows] for part in parts]) / np.sqrt(self._diagonal[rows])
        triangle = np.linalg.qr(sample.T, mode="r")  # it gives the same norms as the sample, in fewer columns
        worst = factors[np.linalg.norm(factors @ np.transpose(triangle), axis=1).argmax()]
        pieces = np.split(worst, np.cumsum([len(part) for part in parts[:-1]]))
        residual = np.sum([piece @ part for piece, part in zip(pieces, parts, strict=True)], axis=0)
        residual[self._dirichlet] = 0.0
        return residual

    def _peaks(self, chunk: Array, highest: Array) -> list[tuple[float, Array]]:
        """Return the times and weights at which a monitor tops its record between these stops.

        `highest` holds each DOF's highest value at the stops themselves.
        """
        rest = self._first.values[self._size :]
        rows, firsts = self._monitors.contenders(joined([highest, rest]))
        marks = np.append(self._stops[chunk[0] - 1] if chunk[0] else self._first.time, self._stops[chunk])
        peak_samples = (marks[:-1, None] + np.diff(marks)[:, None] * _PEAK_SAMPLES).ravel()
        first, last = np.searchsorted(self._trajectory.edges, marks[[0, -1]])
        used = np.unique(rows.indices[rows.indices < self._size])
        origins = rows @ self._first.values
        shapes = (rows[:, used] @ self._basis[: self.count, used].T).T
        for _ in range(ZOOMS):
            times, weights = self._trajectory.weights(first, last, peak_samples)
            readings = np.maximum.reduceat(origins + weights @ shapes, firsts, axis=1)
            best = np.unique(readings.argmax(axis=0))
            around = np.concatenate([marks[:1], times, marks[-1:]])
            peak_samples = np.append(times[best], np.linspace(around[best], around[best + 2], 14))
        record = np.maximum(self._monitors.highest, np.maximum.reduceat(rows @ joined([highest, rest]), firsts))
        beaten = readings.max(axis=0) > record + self._tolerance / 4
        return [(float(times[row]), weights[row]) for row in np.unique(readings.argmax(axis=0)[beaten])]
