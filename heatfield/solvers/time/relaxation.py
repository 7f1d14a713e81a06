"""A mildly nonlinear run in a subspace, by waveform relaxation (Lelarasmee, Ruehli and Sangiovanni-Vincentelli).

M u′ = F(u) is written M u′ + A (u − u₀) = N(u), where A is a constant, symmetric Jacobian. A sweep evaluates N on the
whole mesh at a few times of the last course, and joins those by a polynomial. That is a linear run, whose subspace
carries over from sweep to sweep. Sweeps go on until one that doubles the number of times changes nothing that matters.
"""

import heapq
from collections.abc import Iterator
from dataclasses import astuple, replace

import numpy as np
from numpy.linalg import LinAlgError
from numpy.polynomial.chebyshev import chebvander

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, RangeError, collected_warnings
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.linear.inverse import Border, Inverse, Jacobian, LinearSolver
from heatfield.solvers.linear.kernels import as_csr
from heatfield.solvers.nonlinear.newton import IMBALANCE
from heatfield.solvers.system import Rate, State, System, balance_of
from heatfield.solvers.time.modal import Signals
from heatfield.solvers.time.monitors import LinearGauges
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.subspace import CHUNK, Moment, Subspace
from heatfield.solvers.time.timeline import Timeline
from heatfield.solvers.time.unresolved_peaks import overlooked

FIRST_DEGREE, USUAL_DEGREE, MOST_DEGREE = 2, 8, 32  # of the polynomial
FAR_OFF = 0.25  # of the rise: after a sweep that changes more, A is taken anew
MOST_SWEEPS = 12  # beyond this, ordinary steps are as cheap
MILD = 0.5  # a sweep must shrink the change to this share, so that the error that is left is below the last change
ROUGHLY = 0.02  # of the rise: the first, linear course only tells where to evaluate
STRAIGHT = 1e-3  # of each polynomial's swing, in its straight pieces. They keep its mean, so far less shows
COMPARED, WATCHED = 16, 48  # the times at which two courses are compared, and at which the gauges are read
_TRIED = np.geomspace(1e-6, 1, 40)  # shares of the run, among which the time of half the change is sought


class RelaxedRun(Subspace):
    """For a system in which nothing depends on time, and whose content is linear. `sweeps` counts the work."""

    _share = 0.25  # the sweeps and the polynomial need the rest

    def __init__(self, system: System, first: State, time: Transient, timeline: Timeline) -> None:
        super().__init__(system, len(first.values), first, time, timeline)
        self._span, self.sweeps = time.end - first.time, 0

    def _operators(self, vector: Array) -> tuple[Array, Array]:
        content = self._system.content(vector)
        return content, self._jacobian @ vector - self._shift * content

    def converge(self, linear: LinearSolver) -> bool:
        try:
            with collected_warnings():  # a course that is not yet right may leave a correlation's range
                if not self._relax(self._begin(linear)):
                    return False
            return self._sees_all() and self._conserves()
        except (ConvergenceError, LinAlgError, RangeError):
            return False

    def _begin(self, linear: LinearSolver) -> Inverse:
        # At one temperature throughout, conduction and every exchange are symmetric as they are.
        self._linearise(np.full(self._size, np.median(self._origin)), is_uniform=True)
        self._at_start, edges = self._first.rate.net, np.append(self._first.time, self._marks)
        self._drive(self._at_start[None], Signals(edges, *np.empty((2, len(self._marks), 0))))
        self._add(np.ones(self._size))  # with the uniform field in the basis, energy is conserved exactly
        for node in range(self._jacobian.matrix.shape[0], self._size):
            self._add(1.0 * (np.arange(self._size) == node))
        return linear.prepare(self._jacobian)

    def _linearise(self, values: Array, is_uniform: bool = False) -> None:
        jacobian = self._system.jacobian(self._first.time, values, self._shift)
        matrix, border = jacobian.matrix, jacobian.border
        if not (jacobian.symmetric or is_uniform):
            matrix = as_csr((matrix + matrix.T) / 2)
        if border:
            columns = (border.columns + border.rows.T) / 2
            border = Border(columns, columns.T.copy(), (border.corner + border.corner.T) / 2)
        self._jacobian = Jacobian(matrix, border=border)
        self._diagonal = np.abs(np.append(matrix.diagonal(), np.diag(border.corner) if border else []))
        basis, (masses, images) = self._basis[: self.count], self._images[:, : self.count]
        for vector, mass, image in zip(basis, masses, images, strict=True):
            image[:] = self._jacobian @ vector - self._shift * mass
        self._small[1, : self.count, : self.count] = basis @ images.T

    def _relax(self, inverse: Inverse) -> bool:
        if not self._grow(inverse, ROUGHLY):
            return False
        last, degree, renewals = np.inf, FIRST_DEGREE, 0
        while self.sweeps < MOST_SWEEPS and degree <= MOST_DEGREE:
            is_rough = degree < USUAL_DEGREE
            if is_rough:
                sizes = np.linalg.norm(self._course(self._first.time + self._span * _TRIED), axis=1)
                self._pace = float(_TRIED[np.argmax(sizes >= sizes.max() / 2)])
            is_final = not is_rough and last * MILD <= 2 * self._tolerance
            degree *= 1 + is_final
            compared = self._times(COMPARED)[1:]
            before = self._course(compared)
            if is_rough and self.sweeps == renewals:
                # Cooling steepens with temperature, and sweeps converge if A is the steeper of the two.
                rises = before[COMPARED // 2 :] @ self._basis[: self.count]
                self._linearise(self._origin + rises.max(axis=0).clip(0))
                rise = largest(rises)
            if degree > MOST_DEGREE or not self._sweep(degree, inverse, ROUGHLY**2 * (degree == FIRST_DEGREE)):
                return False
            after = self._course(compared)
            after[:, : before.shape[1]] -= before
            change = largest(after @ self._basis[: self.count])
            if is_final and change <= 2 * self._tolerance:
                self._degree = degree
                return True
            if degree == FIRST_DEGREE and change > FAR_OFF * rise:
                renewals += 1
            elif is_rough:
                degree *= 2
            elif not (is_final or change <= max(last * MILD, self._tolerance)):
                return False
            last = change
        return False

    def _sweep(self, degree: int, inverse: Inverse, enough: float) -> bool:
        times, count = self._times(degree), self.count
        weights = self._course(times[1:])
        loads = np.vstack([weights @ self._images[1, :count] - self._at_start, self._at_start])
        for load, time, change in zip(loads, times[1:], weights @ self._basis[:count], strict=False):
            load += self._system.rate(time, self._origin + change).net
        edges = np.union1d(times[:-1], self._marks)
        signals = Signals.sampled(lambda at: self._polynomials(degree, at)[:, 1:], edges, STRAIGHT)
        if signals is None or not np.isfinite(loads).all():
            return False
        self._drive(loads, signals)
        self.sweeps += 1
        return self._grow(inverse, enough)

    def _times(self, degree: int) -> Array:
        """Chebyshev's points, in a clock that runs evenly at first, and then as the logarithm of time."""
        clock = (1 - np.cos(np.pi * np.arange(degree) / degree)) / 2
        shares = self._pace * np.expm1(clock * np.log1p(1 / self._pace))
        return np.append(self._first.time + self._span * shares, self._marks[-1])

    def _polynomials(self, degree: int, times: Array) -> Array:
        """A column for each of `_times`, which is 1 there and 0 at the others."""

        def chebyshev(times: Array) -> Array:
            shares = (times - self._first.time) / self._span
            return chebvander(2 * np.log1p(shares / self._pace) / np.log1p(1 / self._pace) - 1, degree)

        return np.linalg.solve(chebyshev(self._times(degree)).T, chebyshev(times).T).T

    def _course(self, times: Array) -> Array:
        """The basis weights at these times, which are after the start."""
        return self._modal.at(np.minimum(times, self._marks[-1]))[0]

    def _state(self, time: float, weights: Array, rates: Array) -> State:
        values, storing = self._origin + weights @ self._basis[: self.count], np.zeros(self._size)
        storing[self._held] = rates @ self._images[0, : self.count, self._held].T
        return State(time, values, self._system.observed(time, values), storing)

    def _sees_all(self) -> bool:
        times = self._times(self._degree)
        before, allowed = self._origin, self._tolerance / self._share
        for time, weights in zip(times[1:], self._course(times[1:]), strict=True):
            after = self._origin + weights @ self._basis[: self.count]
            if overlooked(self._system, time, before, after, allowed) > 1:
                return False
            before = after
        return True

    def _conserves(self) -> bool:
        """The heat that passes is integrated anew, from the flows of the final course, and set against the store."""
        times = self._times(self._degree)
        states = map(self._state, times, *self._modal.at(times))
        flows = np.array([astuple(balance_of(self._system, state)) for state in states])
        integrals, elapsed = self._signals.integrals[self._rows], self._marks - self._first.time
        self._passed = elapsed[:, None] * flows[0] + integrals @ (flows[1:] - flows[0])
        stored = self._weights[-1] @ self._images[0, : self.count]
        return EnergyBalance(*self._passed[-1].tolist()).storing(stored).error <= IMBALANCE

    def moments(self, gauges: LinearGauges) -> Iterator[Moment]:
        basis, nothing, passed = self._basis[: self.count].copy(), np.empty(0), EnergyBalance()
        extra = np.setdiff1d(self._times(WATCHED)[1:-1], self._marks)
        between = list(zip(extra.tolist(), self._course(extra), strict=True))
        for chunk in np.array_split(np.arange(len(self._marks)), len(self._marks) // CHUNK + 1):
            peaks = self._peaks(chunk, self._origin + (self._weights[chunk] @ basis).max(axis=0), gauges)
            between = list(heapq.merge(between, peaks, key=lambda pair: pair[0]))
            for index in chunk:
                while between and between[0][0] < self._marks[index]:
                    time, weights = between.pop(0)
                    yield State(time, self._origin + weights @ basis, Rate(nothing, passed, {}), nothing), False, passed
                weights, passed = self._weights[index], EnergyBalance(*self._passed[index].tolist())
                state = self._state(float(self._marks[index]), weights, self._rates[index])
                size = self._jacobian.matrix.shape[0]
                modal = self._origin[:size], basis[:, :size], weights
                yield replace(state, modal=modal), bool(self._is_output[index]), passed
