"""One step of a Runge–Kutta scheme, its error, and the solution inside it."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, RangeError, RunawayError, collected_warnings
from heatfield.inputs.subdivision import ASIDE
from heatfield.solvers.linear.inverse import Inverse
from heatfield.solvers.nonlinear.newton import Newton, Stage, spread
from heatfield.solvers.nonlinear.stability import is_stable
from heatfield.solvers.system import State
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.tableaus import SCHEMES

# Each cycle of a thermostat starts from where the last ended, so its errors add up and never die away.
WITH_EVENTS = 0.02
WITH_KINKS = 0.25  # the error estimate takes the loads to be smooth in temperature, and falls short where they are not
STAGE_SHARE = 0.02  # of the step's tolerance, left by Newton's method: more would blur the error estimate
STAGE_RELATIVE = 5e-5  # of the spread, for the same reason while temperatures have hardly moved
SCALE_RELATIVE = 0.1  # the crude first step gives only an order of magnitude
ERROR_ACCURACY, ERROR_SHARE = 0.03, 0.01  # of the estimate and of the tolerance: an error needs only two digits


@dataclass(frozen=True)
class Parabola:
    start: Array
    rise: Array
    bulge: Array

    def at(self, share: Any) -> Array:
        return self.start + share * (self.rise + (1 - share) * self.bulge)

    @property
    def highest(self) -> Array:
        """Of each value on its own."""
        top = np.divide(self.rise + self.bulge, 2 * self.bulge, out=1.0 * (self.rise > 0), where=self.bulge > 0)
        return self.at(np.clip(top, 0.0, 1.0))


class Stepper:
    """It stands at `now` with `values`, and moves only when a step is accepted."""

    def __init__(self, newton: Newton, time: Transient, aside: float, now: float, initial: Array) -> None:
        self._newton, self._system, self._initial, self._aside = newton, newton.system, initial, aside
        self._time, self.tableau = time, SCHEMES[time.scheme]
        self.now, self.values, self._scale = now, initial, 0.0
        self._storing: Array | None = None
        self._rate: Array | None = None
        self._slopes: list[Array] = []  # of the stages of the last steps, if equally long; the latest last
        self._length, self._is_rough = 0.0, self._system.has_feedback and not self._system.is_smooth
        self._share = WITH_EVENTS if self._system.events else WITH_KINKS if self._is_rough else 1.0
        self._found_stable: Inverse | None = None
        if not time.step and not time.tolerance:
            # One crude step over the whole run tells how large the differences will grow.
            whole = Stage(
                system=self._system,
                time=time.end,
                weight=1 / (time.end - now),
                base=self._system.content(initial),
                origin=initial,
                relative=SCALE_RELATIVE,
            )
            with contextlib.suppress(ConvergenceError, RangeError), collected_warnings(), np.errstate(all="ignore"):
                self._scale = spread(newton.solve(whole, initial, limit=4).values, initial)

    def tolerance(self, values: Array) -> float:
        scale = max(self._scale, spread(values, self._initial), np.finfo(float).tiny)
        return self._time.allowed_error(scale, values, self._share)

    def loads_may_jump(self) -> None:
        if not self._system.autonomous:
            self._storing = None

    def attempt(self, reach: float, length: float) -> list[State]:
        """The stages of a step that ends at `reach`."""
        system, rows = self._system, self.tableau.rows
        weight, content = 1 / (self.tableau.diagonal * length), system.content(self.values)
        accuracy = STAGE_SHARE * self._time.allowed_error(np.inf, self._initial, self._share)
        slopes = self._slopes[:] if math.isclose(length, self._length) else self._slopes[-1:]
        stages: list[State] = []
        for row in rows:
            base = content + length * sum(a * stage.storing for a, stage in zip(row[:-1], stages, strict=True))
            advance = sum(row) * length
            change = advance * self._next_slope(slopes)
            time = reach - min(self._aside * reach, length / 8) if row is rows[-1] else self.now + advance
            guess = system.advanced(time, self.values, system.safe_fraction(self.values, change) * change)
            stage = Stage(
                system=system,
                time=time,
                weight=weight,
                base=base,
                origin=self._initial,
                relative=STAGE_RELATIVE,
                absolute=accuracy,
            )
            stages.append(self._newton.solve(stage, guess))
            slopes.append((stages[-1].values - self.values) / advance)
        self._require_stable(stage, stages[-1])
        return [*stages[:-1], replace(stages[-1], time=reach)]

    def _require_stable(self, stage: Stage, state: State) -> None:
        """A step that is long against a runaway would land on the equilibrium that it runs away from."""
        if self._system.has_feedback and not self._system.defers and self._found_stable is not self._newton.inverse:
            if not is_stable(self._newton, stage, state):
                remedy = "Shorten time.step" if self._time.step else "Lower the load, or give every node a capacity"
                raise RunawayError(f"Thermal runaway at t = {self.now:g} s, faster than a step can follow. {remedy}.")
            self._found_stable = self._newton.inverse

    def _next_slope(self, slopes: list[Array]) -> Array:
        """A stage's mean slope changes from one step to the next much as that of the stage before it did."""
        count = len(self.tableau.rows)
        if len(slopes) > count:
            return slopes[-count] + slopes[-1] - slopes[-count - 1]
        return slopes[-1] if slopes else np.zeros_like(self.values)

    def error(self, stages: list[State], length: float, good_enough: float) -> float:
        """The step's estimated error over the tolerance. One below `good_enough` is not worth sharpening."""
        if self._time.step:
            return 0.0
        system, tableau, values = self._system, self.tableau, stages[-1].values
        self._scale = max(self._scale, spread(values, self._initial))
        grain = 0.0 if self._time.tolerance else system.grain(stages[0].time, self.values, values)
        tolerance = np.maximum(self.tolerance(values), grain)
        defects = [tableau.error_weights @ np.array([stage.storing for stage in stages])]
        if abs(at_start := 1 - sum(tableau.witness)) > 1e-9:
            defects[0] -= at_start * self._storing_at_start(length)
        elif self._is_rough:
            # No stage lies early in the step. A switch there shows as a start that is out of line with them.
            early, late = tableau.times[:2]
            foretold = (late * stages[0].storing - early * stages[1].storing) / (late - early)
            defects.append(early * (self._storing_at_start(length) - foretold))
        else:
            changes = np.array([stage.values - self.values for stage in stages])
            if (raw := largest(tableau.error_of_changes @ changes / tolerance)) < good_enough:
                return raw
        for defect in defects:
            defect[system.fixed] = 0.0
        # Solving with the stage matrix turns a defect into kelvin and drops modes that the scheme damps.
        errors = (
            self._newton.inverse.solve(each / tableau.diagonal, ERROR_ACCURACY, ERROR_SHARE * tolerance.min())
            for each in defects
        )
        return max(largest(error / tolerance) for error in errors)

    def _storing_at_start(self, length: float) -> Array:
        if self._storing is None:
            self._storing = self._system.rate(
                self.now + min(ASIDE * max(self.now, length), length / 8), self.values
            ).net
            self._storing[self._system.algebraic] = 0.0
        return self._storing

    def _end_slope(self, stages: list[State], length: float) -> Array:
        return self.tableau.slope_of_changes @ np.array([stage.values - self.values for stage in stages]) / length

    def parabola(self, stages: list[State], length: float) -> Parabola:
        """A rough course of the step, from its ends and its last slope."""
        rise = stages[-1].values - self.values
        return Parabola(self.values, rise, rise - length * self._end_slope(stages, length))

    def between(self, stages: list[State], length: float, times: Array) -> Iterator[State]:
        """States inside a step of a smooth run, from the cubic that matches values and slopes at its ends."""
        system, start, values, last = self._system, self.now, self.values, stages[-1]
        slope, storing, end_slope = self._rate, self._storing, self._end_slope(stages, length) if len(times) else None

        def interpolate(time: float) -> State:
            assert slope is not None and end_slope is not None and storing is not None  # the first step passes none
            s, rise = (time - start) / length, last.values - values
            found = (
                values + s * rise + s * (1 - s) * ((1 - s) * (length * slope - rise) - s * (length * end_slope - rise))
            )
            mean = sum(w * stage.storing for w, stage in zip(self.tableau.weights, stages, strict=True))
            stored = 6 * s * (1 - s) * mean + (1 - s) * (1 - 3 * s) * storing + s * (3 * s - 2) * last.storing
            return State(time, found, system.observed(time, found), stored)

        return map(interpolate, times.tolist())

    def accept(self, stages: list[State], length: float) -> None:
        last, advances = stages[-1], self.tableau.times * length
        slopes = [(stage.values - self.values) / advance for stage, advance in zip(stages, advances, strict=True)]
        self._slopes = self._slopes[-1:] * math.isclose(length, self._length) + slopes
        self._rate = self._end_slope(stages, length) if self._system.autonomous else None
        self.now, self.values, self._storing, self._length = last.time, last.values, last.storing, length
