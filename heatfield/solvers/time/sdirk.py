"""One step of a singly diagonally implicit Runge–Kutta (SDIRK) scheme, its error, and the solution inside it."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError, RangeError, RunawayError, collected_warnings
from heatfield.inputs.subdivision import ASIDE
from heatfield.solvers.nonlinear.newton import Stage, StageSolver
from heatfield.solvers.system import State
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.tableaus import SCHEMES

# Each cycle of a switch starts from where the last ended, so its errors add up and never die away.
WITH_EVENTS = 0.02
WITH_KINKS = 0.25  # the error estimate takes the loads to be smooth in u, and falls short where they are not
STAGE_SHARE = 0.02  # of the step's tolerance, left by Newton's method: more would blur the error estimate
STAGE_RELATIVE = 5e-5  # of the spread, for the same reason while the values have hardly moved
SCALE_RELATIVE = 0.1  # the crude first step gives only an order of magnitude
# An error needs only two digits.
ERROR_ACCURACY = 0.03  # of the estimate
ERROR_SHARE = 0.01  # of the tolerance


@dataclass(frozen=True)
class Parabola:
    """The values through a step, against the share of it that has passed."""

    start: Array
    rise: Array
    bulge: Array

    def at(self, share: Any) -> Array:
        return self.start + share * (self.rise + (1 - share) * self.bulge)

    @property
    def highest(self) -> Array:
        """The highest that each value gets, at whatever time."""
        top = np.divide(self.rise + self.bulge, 2 * self.bulge, out=1.0 * (self.rise > 0), where=self.bulge > 0)
        return self.at(np.clip(top, 0.0, 1.0))


class SDIRKStepper:
    """Takes SDIRK steps. It stands at the time `now` with `values`, and moves only when a step is accepted."""

    def __init__(self, solver: StageSolver, time: Transient, aside: float, now: float, initial: Array) -> None:
        self.system = solver.system
        self.tableau = SCHEMES[time.scheme]
        self.now = now
        self.values = initial
        self._solver = solver
        self._time = time
        self._aside = aside
        self._initial = initial
        self._storing: Array | None = None  # dH/dt now, if it is known
        self._slope: Array | None = None  # du/dt now, likewise
        self._stage_slopes: list[Array] = []  # of the last steps, if equally long; the latest last
        self._last_length = 0.0
        self._is_rough = self.system.has_feedback and not self.system.is_smooth
        if self.system.events:
            self._tolerance_share = WITH_EVENTS
        elif self._is_rough:
            self._tolerance_share = WITH_KINKS
        else:
            self._tolerance_share = 1.0
        self._spread = 0.0 if time.step or time.tolerance else self._expected_spread()

    def _expected_spread(self) -> float:
        """Take one crude step over the whole run, to tell how large the differences will grow."""
        whole = Stage(
            system=self.system,
            time=self._time.end,
            shift=1 / (self._time.end - self.now),
            base=self.system.enthalpy(self._initial),
            origin=self._initial,
            relative=SCALE_RELATIVE,
        )
        with contextlib.suppress(ConvergenceError, RangeError), collected_warnings(), np.errstate(all="ignore"):
            return self.system.spread(self._solver.solve(whole, self._initial, limit=4).values, self._initial)
        return 0.0

    def tolerance(self, values: Array) -> float:
        spread = max(self._spread, self.system.spread(values, self._initial), np.finfo(float).tiny)
        return self._time.allowed_error(spread, self.system.weighted(values), self._tolerance_share)

    def loads_may_jump(self) -> None:
        if not self.system.autonomous:
            self._storing = None

    def attempt(self, end: float, length: float) -> list[State]:
        """Return the stages of a step that ends at the time `end`."""
        system = self.system
        rows = self.tableau.rows
        shift = 1 / (self.tableau.diagonal * length)
        enthalpy = system.enthalpy(self.values)
        accuracy = STAGE_SHARE * self._time.allowed_error(np.inf, system.weighted(self._initial), self._tolerance_share)
        slopes = self._stage_slopes[:] if math.isclose(length, self._last_length) else self._stage_slopes[-1:]
        stages: list[State] = []
        for row in rows:
            base = enthalpy + length * sum(a * stage.storing for a, stage in zip(row[:-1], stages, strict=True))
            advance = sum(row) * length
            change = advance * self._next_slope(slopes)
            time = end - min(self._aside * end, length / 8) if row is rows[-1] else self.now + advance
            guess = system.advanced(time, self.values, system.safe_fraction(self.values, change) * change)
            stage = Stage(
                system=system,
                time=time,
                shift=shift,
                base=base,
                origin=self._initial,
                relative=STAGE_RELATIVE,
                absolute=accuracy,
            )
            stages.append(self._solver.solve(stage, guess))
            slopes.append((stages[-1].values - self.values) / advance)
        # A step that is long against a runaway would land on the equilibrium that the solution runs away from.
        if not self._solver.step_is_stable(stage, stages[-1]):
            message = system.messages.unstable_fixed_step if self._time.step else system.messages.unstable_step
            raise RunawayError(message.format(time=self.now))
        return [*stages[:-1], replace(stages[-1], time=end)]

    def _next_slope(self, slopes: list[Array]) -> Array:
        """Predict a stage's mean slope. It changes from step to step much as that of the stage before it did."""
        count = len(self.tableau.rows)
        if len(slopes) > count:
            return slopes[-count] + slopes[-1] - slopes[-count - 1]
        return slopes[-1] if slopes else np.zeros_like(self.values)

    def error(self, stages: list[State], length: float, good_enough: float) -> float:
        """Return the step's estimated error over the tolerance. One below `good_enough` is not worth sharpening."""
        if self._time.step:
            return 0.0
        system = self.system
        tableau = self.tableau
        values = stages[-1].values
        self._spread = max(self._spread, system.spread(values, self._initial))
        floor = 0.0 if self._time.tolerance else system.absolute_tolerance(stages[0].time, self.values, values)
        tolerance = np.maximum(self.tolerance(values), floor)
        defects = [tableau.error_weights @ np.array([stage.storing for stage in stages])]
        weight_of_start = 1 - sum(tableau.embedded_weights)
        if abs(weight_of_start) > 1e-9:
            defects[0] -= weight_of_start * self._storing_at_start(length)
        elif self._is_rough:
            # No stage lies early in the step. A switch there shows as a start that is out of line with them.
            early, late = tableau.times[:2]
            extrapolated = (late * stages[0].storing - early * stages[1].storing) / (late - early)
            defects.append(early * (self._storing_at_start(length) - extrapolated))
        else:
            unfiltered = system.norm(tableau.error_of_changes @ self._changes(stages) / tolerance)
            if unfiltered < good_enough:
                return unfiltered
        errors = []
        for defect in defects:
            defect[system.dirichlet] = 0.0
            # Solving with the stage matrix turns a defect in H into an error in u, and drops modes that are damped.
            error = self._solver.inverse.solve(defect / tableau.diagonal, ERROR_ACCURACY, ERROR_SHARE * tolerance.min())
            errors.append(system.norm(error / tolerance))
        return max(errors)

    def _storing_at_start(self, length: float) -> Array:
        if self._storing is None:
            just_after = self.now + min(ASIDE * max(self.now, length), length / 8)
            self._storing = self.system.rhs(just_after, self.values).net
            self._storing[self.system.algebraic] = 0.0
        return self._storing

    def _changes(self, stages: list[State]) -> Array:
        return np.array([stage.values - self.values for stage in stages])

    def _end_slope(self, stages: list[State], length: float) -> Array:
        return self.tableau.slope_of_changes @ self._changes(stages) / length

    def parabola(self, stages: list[State], length: float) -> Parabola:
        """Return a rough trajectory through the step, from its ends and its last slope."""
        rise = stages[-1].values - self.values
        return Parabola(self.values, rise, rise - length * self._end_slope(stages, length))

    def between(self, stages: list[State], length: float, times: Array) -> Iterator[State]:
        """Return states inside a step of a smooth run, from the Hermite cubic through its ends.

        They are made lazily, and stay right after the step is accepted.
        """
        if not len(times):
            return iter(())
        start = self.now
        values = self.values
        start_slope = self._slope
        start_storing = self._storing
        assert start_slope is not None and start_storing is not None  # the first step passes no output
        end_slope = self._end_slope(stages, length)
        last = stages[-1]

        def interpolate(time: float) -> State:
            s = (time - start) / length
            rise = last.values - values
            bulge = (1 - s) * (length * start_slope - rise) - s * (length * end_slope - rise)
            inside = values + s * rise + s * (1 - s) * bulge
            mean = sum(weight * stage.storing for weight, stage in zip(self.tableau.weights, stages, strict=True))
            storing = 6 * s * (1 - s) * mean + (1 - s) * (1 - 3 * s) * start_storing + s * (3 * s - 2) * last.storing
            return State(time, inside, self.system.output_rhs(time, inside), storing)

        return map(interpolate, times.tolist())

    def accept(self, stages: list[State], length: float) -> None:
        advances = self.tableau.times * length
        slopes = [(stage.values - self.values) / advance for stage, advance in zip(stages, advances, strict=True)]
        earlier = self._stage_slopes[-1:] if math.isclose(length, self._last_length) else []
        self._stage_slopes = earlier + slopes
        self._slope = self._end_slope(stages, length) if self.system.autonomous else None
        self.now = stages[-1].time
        self.values = stages[-1].values
        self._storing = stages[-1].storing
        self._last_length = length
