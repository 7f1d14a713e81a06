"""Waveform relaxation for a mildly nonlinear run (Lelarasmee, Ruehli and Sangiovanni-Vincentelli, 1982).

M u′ = F(u) is written M u′ + A (u − u₀) = N(u), where A is a constant, symmetric Jacobian. A sweep evaluates N on the
whole mesh at a few times of the last trajectory, and joins those by a polynomial. That is a linear run, whose subspace
carries over from sweep to sweep. Sweeps go on until one that doubles the number of times changes nothing that matters.
"""

import heapq
import logging
from collections.abc import Iterator
from dataclasses import astuple, replace

import numpy as np
from numpy.linalg import LinAlgError
from numpy.polynomial.chebyshev import chebvander

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, RangeError, collected_warnings
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.linear.inverse import Inverse, Jacobian, LinearSolver, SchurBorder
from heatfield.solvers.linear.kernels import as_csr
from heatfield.solvers.nonlinear.newton import IMBALANCE
from heatfield.solvers.system import MatrixSystem, RightHandSide, State, balance_of
from heatfield.solvers.time.integrator import Snapshot
from heatfield.solvers.time.modal import PiecewiseLinear
from heatfield.solvers.time.monitors import LinearMonitors
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.subspace import CHUNK, SubspaceIntegrator
from heatfield.solvers.time.timeline import Timeline
from heatfield.solvers.time.unresolved_peaks import unresolved_peak_error

logger = logging.getLogger(__name__)

# The degrees of the polynomial in time.
FIRST_DEGREE = 2
USUAL_DEGREE = 8
MOST_DEGREE = 32
FAR_OFF = 0.25  # of the rise: after a sweep that changes more, A is taken anew
MOST_SWEEPS = 12  # beyond this, ordinary steps are as cheap
MILD = 0.5  # a sweep must shrink the change to this share, so that the error that is left is below the last change
ROUGHLY = 0.02  # of the rise: the first, linear trajectory only tells where to evaluate
STRAIGHT = 1e-3  # of each polynomial's swing, in its straight pieces. They keep its mean, so far less shows
COMPARED = 16  # times at which two trajectories are compared
MONITORED = 48  # times at which the monitors are read
_TRIED = np.geomspace(1e-6, 1, 40)  # shares of the run, among which the time of half the change is sought


class RelaxationIntegrator(SubspaceIntegrator):
    """Integrates a system in which nothing depends on time, and whose H is linear."""

    _error_share = 0.25  # the sweeps and the polynomial need the rest

    def __init__(
        self,
        system: MatrixSystem,
        linear: LinearSolver,
        time: Transient,
        timeline: Timeline,
        monitors: LinearMonitors,
        first: State,
    ) -> None:
        super().__init__(system, linear, time, timeline, monitors, first, len(first.values))
        self._span = time.end - first.time
        self._sweeps = 0

    def _operators(self, vector: Array) -> tuple[Array, Array]:
        enthalpy = self._system.enthalpy(vector)
        return enthalpy, self._jacobian @ vector - self._shift * enthalpy

    def _converge(self) -> bool:
        try:
            with collected_warnings():  # a trajectory that is not yet right may leave a correlation's range
                if not self._relax(self._begin()):
                    return False
            return self._resolves_coefficients() and self._conserves()
        except (ConvergenceError, LinAlgError, RangeError):
            return False

    def _begin(self) -> Inverse:
        # In a uniform field, diffusion and every exchange are symmetric as they are.
        self._linearise(np.full(self._size, np.median(self._origin)), is_uniform=True)
        self._at_start = self._first.rhs.net
        edges = np.append(self._first.time, self._stops)
        self._drive(self._at_start[None], PiecewiseLinear(edges, *np.empty((2, len(self._stops), 0))))
        self._add(np.ones(self._size))  # with the uniform field in the basis, energy is conserved exactly
        for dof in range(self._jacobian.matrix.shape[0], self._size):  # those of the border
            self._add((np.arange(self._size) == dof).astype(float))
        return self._linear.prepare(self._jacobian)

    def _linearise(self, values: Array, is_uniform: bool = False) -> None:
        jacobian = self._system.jacobian(self._first.time, values, self._shift)
        matrix = jacobian.matrix
        border = jacobian.border
        if not (jacobian.symmetric or is_uniform):
            matrix = as_csr((matrix + matrix.T) / 2)
        if border:
            columns = (border.columns + border.rows.T) / 2
            border = SchurBorder(columns, columns.T.copy(), (border.corner + border.corner.T) / 2)
        self._jacobian = Jacobian(matrix, border=border)
        self._diagonal = np.abs(np.append(matrix.diagonal(), np.diag(border.corner) if border else []))
        basis = self._basis[: self.count]
        (masses, images) = self._images[:, : self.count]
        for vector, mass, image in zip(basis, masses, images, strict=True):
            image[:] = self._jacobian @ vector - self._shift * mass
        self._projected_matrices[1, : self.count, : self.count] = basis @ images.T

    def _relax(self, inverse: Inverse) -> bool:
        """Sweep until the trajectory settles. Return False if the sweeps contract too slowly."""
        if not self._grow(inverse, ROUGHLY):
            return False
        last_change = np.inf
        degree = FIRST_DEGREE
        renewals = 0
        while self._sweeps < MOST_SWEEPS and degree <= MOST_DEGREE:
            is_rough = degree < USUAL_DEGREE
            if is_rough:
                sizes = np.linalg.norm(self._weights_at(self._first.time + self._span * _TRIED), axis=1)
                self._pace = float(_TRIED[np.argmax(sizes >= sizes.max() / 2)])
            is_final = not is_rough and last_change * MILD <= 2 * self._tolerance
            if is_final:
                degree *= 2
            compared = self._times(COMPARED)[1:]
            before = self._weights_at(compared)
            if is_rough and self._sweeps == renewals:
                # Losses steepen as the solution rises, and sweeps converge if A is the steeper of the two.
                rises = before[COMPARED // 2 :] @ self._basis[: self.count]
                self._linearise(self._origin + rises.max(axis=0).clip(0))
                rise = largest(rises)
            enough = ROUGHLY**2 if degree == FIRST_DEGREE else 0.0
            if degree > MOST_DEGREE or not self._sweep(degree, inverse, enough):
                return False
            after = self._weights_at(compared)
            after[:, : before.shape[1]] -= before
            change = largest(after @ self._basis[: self.count])
            logger.debug("Sweep %d, of degree %d, changes the trajectory by %.2e", self._sweeps, degree, change)
            if is_final and change <= 2 * self._tolerance:
                self._degree = degree
                return True
            if degree == FIRST_DEGREE and change > FAR_OFF * rise:
                renewals += 1
            elif is_rough:
                degree *= 2
            elif not (is_final or change <= max(last_change * MILD, self._tolerance)):
                return False
            last_change = change
        return False

    def _sweep(self, degree: int, inverse: Inverse, enough: float) -> bool:
        times = self._times(degree)
        count = self.count
        weights = self._weights_at(times[1:])
        loads = np.vstack([weights @ self._images[1, :count] - self._at_start, self._at_start])
        for load, time, change in zip(loads, times[1:], weights @ self._basis[:count], strict=False):
            load += self._system.rhs(time, self._origin + change).net
        edges = np.union1d(times[:-1], self._stops)
        signals = PiecewiseLinear.sampled(lambda at: self._polynomials(degree, at)[:, 1:], edges, STRAIGHT)
        if signals is None or not np.isfinite(loads).all():
            return False
        self._drive(loads, signals)
        self._sweeps += 1
        return self._grow(inverse, enough)

    def _times(self, degree: int) -> Array:
        """Return Chebyshev's points, in a clock that runs evenly at first, and then as the logarithm of time."""
        clock = (1 - np.cos(np.pi * np.arange(degree) / degree)) / 2
        shares = self._pace * np.expm1(clock * np.log1p(1 / self._pace))
        return np.append(self._first.time + self._span * shares, self._stops[-1])

    def _polynomials(self, degree: int, times: Array) -> Array:
        """Return the Lagrange polynomials: a column for each of `_times`, which is 1 there and 0 at the others."""

        def chebyshev(times: Array) -> Array:
            shares = (times - self._first.time) / self._span
            return chebvander(2 * np.log1p(shares / self._pace) / np.log1p(1 / self._pace) - 1, degree)

        return np.linalg.solve(chebyshev(self._times(degree)).T, chebyshev(times).T).T

    def _weights_at(self, times: Array) -> Array:
        """Return the basis weights at these times, which are after the start."""
        return self._trajectory.at(np.minimum(times, self._stops[-1]))[0]

    def _state(self, time: float, weights: Array, rates: Array) -> State:
        values = self._origin + weights @ self._basis[: self.count]
        storing = np.zeros(self._size)
        storing[self._dirichlet] = rates @ self._images[0, : self.count, self._dirichlet].T
        return State(time, values, self._system.output_rhs(time, values), storing)

    def _resolves_coefficients(self) -> bool:
        times = self._times(self._degree)
        before = self._origin
        allowed = self._tolerance / self._error_share
        for time, weights in zip(times[1:], self._weights_at(times[1:]), strict=True):
            after = self._origin + weights @ self._basis[: self.count]
            if unresolved_peak_error(self._system, time, before, after, allowed) > 1:
                return False
            before = after
        return True

    def _conserves(self) -> bool:
        """Integrate the flows of the final trajectory anew, and return whether they match the energy stored."""
        times = self._times(self._degree)
        states = map(self._state, times, *self._trajectory.at(times))
        flows = np.array([astuple(balance_of(self._system, state)) for state in states])
        integrals = self._signals.integrals[self._stop_intervals]
        elapsed = self._stops - self._first.time
        self._passed = elapsed[:, None] * flows[0] + integrals @ (flows[1:] - flows[0])
        stored = self._weights[-1] @ self._images[0, : self.count]
        return EnergyBalance(*self._passed[-1].tolist()).storing(stored).error <= IMBALANCE

    def snapshots(self) -> Iterator[Snapshot]:
        basis = self._basis[: self.count].copy()
        nothing = np.empty(0)
        passed = EnergyBalance()
        extra = np.setdiff1d(self._times(MONITORED)[1:-1], self._stops)
        between = list(zip(extra.tolist(), self._weights_at(extra), strict=True))
        for chunk in np.array_split(np.arange(len(self._stops)), len(self._stops) // CHUNK + 1):
            peaks = self._peaks(chunk, self._origin + (self._weights[chunk] @ basis).max(axis=0))
            between = list(heapq.merge(between, peaks, key=lambda pair: pair[0]))
            for index in chunk:
                while between and between[0][0] < self._stops[index]:
                    time, weights = between.pop(0)
                    state = State(time, self._origin + weights @ basis, RightHandSide(nothing, passed, {}), nothing)
                    yield Snapshot(state, False, passed)
                weights = self._weights[index]
                passed = EnergyBalance(*self._passed[index].tolist())
                state = self._state(float(self._stops[index]), weights, self._rates[index])
                size = self._jacobian.matrix.shape[0]
                modal = self._origin[:size], basis[:, :size], weights
                yield Snapshot(replace(state, modal=modal), bool(self._is_output[index]), passed)
