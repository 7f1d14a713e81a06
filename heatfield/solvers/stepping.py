"""Time stepping whose step follows an error tolerance."""

import contextlib
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, InputError, RangeError, suggest
from heatfield.limits import require_within
from heatfield.physics.functions import Value
from heatfield.solvers.newton import ROUND_OFF, Newton, Stage, State, spread
from heatfield.solvers.tableaus import SCHEMES

DEFAULT_TOLERANCE = 0.01
DEFAULT_RELATIVE_TOLERANCE = 5e-4


@dataclass(frozen=True)
class Transient:
    """A run from t = 0 to `end`, in seconds.

    `output` is an interval or a list of times; by default, 12 to 30 round intervals. `tolerance` bounds each
    step's estimated error, in kelvin; by default 0.01 K, or 0.05 % of the temperature differences if that is
    less. `step` fixes the step and turns error control off. `scheme` is "euler", "second-order" or "third-order".
    """

    end: float
    initial: Value = 20.0
    output: float | Sequence[float] | None = None
    tolerance: float | None = None
    max_step: float | None = None
    step: float | None = None
    scheme: str = "third-order"
    halved: bool = field(default=False, repr=False)  # for error estimates: steps of about half the length

    def __post_init__(self) -> None:
        if self.scheme not in SCHEMES:
            raise InputError(f"There is no time scheme '{self.scheme}'. {suggest(self.scheme, SCHEMES)}")
        for name in ("end", "tolerance", "max_step", "step"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"time.{name} must be positive, not {value}.")
        require_within("steps", self.end / (self.step or self.max_step or self.end), "Make the time step longer")
        self.output_times()

    def allowed_error(self, scale: float, values: Array) -> float:
        """In one step, where temperatures differ by `scale`."""
        wanted = self.tolerance or min(DEFAULT_TOLERANCE, DEFAULT_RELATIVE_TOLERANCE * scale)
        return max(wanted / 2 ** (SCHEMES[self.scheme].power * self.halved), 1e3 * ROUND_OFF * largest(values), 1e-300)

    def output_times(self) -> Array:
        """The times after the start at which results are wanted; the last is `end`."""
        output = _round_interval(self.end) if self.output is None else self.output
        if np.ndim(output):
            times = np.unique(np.asarray(output, float))
            if np.any(times < 0) or np.any(times > self.end * (1 + 1e-12)):
                raise InputError(f"time.output must lie between 0 and time.end ({self.end:g} s).")
        else:
            interval = float(np.asarray(output))
            if not interval > 0:
                raise InputError("time.output must be positive.")
            require_within("steps", self.end / interval, "Make time.output longer")
            times = interval * np.arange(1, self.end / interval + 1)
        return np.append(times[(times > 0) & (times < self.end * (1 - 1e-9))], self.end)


def _round_interval(end: float) -> float:
    on_the_clock = [60 * minutes for minutes in (0.5, 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)]
    decade = 10.0 ** math.floor(math.log10(end / 30))
    choices = on_the_clock if 20 < end / 30 <= 86400 else [decade * factor for factor in (1, 2, 5, 10)]
    return next(choice for choice in choices if end / choice < 30.5)


@dataclass(frozen=True)
class Step:
    """An accepted step. Summing a rate over `stages` with `durations` as weights integrates it."""

    stages: list[State]
    durations: list[float]
    is_output: bool
    within: Iterator[State]  # outputs that the step passed over


def march(newton: Newton, initial: Array, time: Transient, now: float = 0.0) -> Iterator[Step]:
    """Step to `time.end`, landing on every breakpoint of the loads and every output time.

    Where nothing depends on time the solution is smooth, so steps may pass over outputs, which are interpolated.
    """
    stepper = _Stepper(newton, initial, time, now)
    passed, marks = np.empty(0), [mark for mark in stops(time, newton.system.breakpoints) if mark[0] > now]
    if newton.system.autonomous and not (time.step or time.max_step) and time.scheme == "third-order":
        passed = np.array([stop for stop, _ in marks])
        # Stretches that double in length keep the steps to a few lengths.
        marks = [mark for index, mark in enumerate(marks, start=1) if index & (index - 1) == 0 or index == len(marks)]
    wanted = math.inf
    for stop, is_output in marks:
        # Steps are halves, quarters, … of the way to the stop, so few lengths occur and matrices are reused.
        start, done = stepper.now, 0.0
        while done < 1:
            share = 0.25 if stepper.now == now and not time.step else 1.0
            while done % share or share * (stop - start) > wanted * (1 + 1e-9):
                share /= 2
            length = share * (stop - start)
            try:
                stages = stepper.attempt(stop if done + share == 1 else start + (done + share) * (stop - start), length)
                error = stepper.error(stages, 1.0 if share == 1 else 0.05)
            except (ConvergenceError, RangeError):
                if time.step or share < 1e-9:
                    raise
                wanted = length / 4
                continue
            factor = 0.9 * max(error, 1e-9) ** (-1 / stepper.tableau.power)
            if error > 1:
                wanted = length * max(min(factor, 0.5), 1 / 16)
                if wanted < 1e-14 * stop:
                    raise ConvergenceError(
                        f"The time step shrank to nothing at t = {stepper.now:g} s. "
                        "The temperature may be running away, or time.tolerance is too tight."
                    )
                continue
            within = stepper.between(stages, length, passed[(passed > stepper.now) & (passed < stages[-1].time)])
            stepper.accept(stages[-1], length)
            done += share
            yield Step(
                stages,
                [weight * length for weight in stepper.tableau.weights],
                stages[-1].time in passed or (is_output and done == 1),
                within,
            )
            if not time.step:
                allowed = length * min(max(factor, 1), 8)
                wanted = allowed if wanted == math.inf else max(wanted, allowed)


def stops(time: Transient, breakpoints: Array) -> Iterator[tuple[float, bool]]:
    """The times to land on, no further apart than the longest step, and whether each is an output."""
    outputs = time.output_times()
    marks = dict.fromkeys(breakpoints[(breakpoints > 0) & (breakpoints < outputs[-1])].tolist(), False)
    kinks = np.array(sorted(marks))
    for output in outputs.tolist():
        # An output within round-off of a jump takes the jump's own time, to stay on its near side.
        near = kinks[slice(*np.searchsorted(kinks, [output * (1 - 1e-12), output * (1 + 1e-12)]))]
        marks[float(near[0]) if len(near) else output] = True
    previous = 0.0
    for stop in sorted(marks):
        count = math.ceil((stop - previous) / (time.step or time.max_step or time.end) * (1 - 1e-9)) * (1 + time.halved)
        yield from ((previous + (stop - previous) * part / count, False) for part in range(1, count))
        yield stop, marks[stop]
        previous = stop


class _Stepper:
    def __init__(self, newton: Newton, initial: Array, time: Transient, now: float) -> None:
        self.newton, self.initial, self.controlled = newton, initial, time.step is None
        self.time, self.tableau = time, SCHEMES[time.scheme]
        self.now, self.values, self.scale = now, initial, 0.0
        self._storing: Array | None = None
        self._rate: Array | None = None
        self._slopes: list[Array] = []  # of the stages of the last steps, if equally long; the latest last
        self._length = 0.0
        if self.controlled and not time.tolerance:
            # One crude step over the whole run tells how large the differences will grow.
            whole = Stage(newton.system, time.end, 1 / (time.end - now), newton.system.content(initial), initial, 0.1)
            with contextlib.suppress(ConvergenceError, RangeError), warnings.catch_warnings(action="ignore"):
                self.scale = spread(newton.solve(whole, initial, limit=4).values, initial)

    def attempt(self, reach: float, length: float) -> list[State]:
        """The stages of a step that ends at `reach`."""
        system, rows = self.newton.system, self.tableau.rows
        weight, content = 1 / (self.tableau.diagonal * length), system.content(self.values)
        same_length = math.isclose(length, self._length)
        slopes = self._slopes[:] if same_length else self._slopes[-1:]
        stages: list[State] = []
        for row in rows:
            base = content + length * sum(a * stage.storing for a, stage in zip(row[:-1], stages, strict=True))
            advance = sum(row) * length
            change = advance * self._next_slope(slopes)
            guess = self.values + system.safe_fraction(self.values, change) * change
            time = reach if row is rows[-1] else self.now + advance
            stages.append(
                self.newton.solve(
                    Stage(
                        system,
                        time,
                        weight,
                        base,
                        self.initial,
                        5e-5,
                        0.02 * self.time.allowed_error(np.inf, self.initial),
                    ),
                    guess,
                )
            )
            slopes.append((stages[-1].values - self.values) / advance)
        self._attempted = slopes[-len(rows) - same_length :]
        return stages

    def _next_slope(self, slopes: list[Array]) -> Array:
        """A stage's mean slope changes from one step to the next much as that of the stage before it did."""
        count = len(self.tableau.rows)
        if len(slopes) > count:
            return slopes[-count] + slopes[-1] - slopes[-count - 1]
        return slopes[-1] if slopes else np.zeros_like(self.values)

    def error(self, stages: list[State], good_enough: float) -> float:
        """The step's estimated error over the tolerance. One below `good_enough` is not worth sharpening."""
        if not self.controlled:
            return 0.0
        system, tableau, values = self.newton.system, self.tableau, stages[-1].values
        self.scale = max(self.scale, spread(values, self.initial), np.finfo(float).tiny)
        tolerance = self.time.allowed_error(self.scale, values)
        defect = tableau.error_weights @ np.array([stage.storing for stage in stages])
        if abs(at_start := 1 - sum(tableau.witness)) > 1e-9:
            defect -= at_start * (system.rate(self.now, self.values).net if self._storing is None else self._storing)
        else:
            raw = largest(tableau.error_of_changes @ np.array([stage.values - self.values for stage in stages]))
            if raw < good_enough * tolerance:
                return raw / tolerance
        defect[system.fixed] = 0.0
        # Solving with the stage matrix turns the defect into kelvin and drops modes that the scheme damps.
        return largest(self.newton.inverse.solve(defect / tableau.diagonal, 0.03, 0.01 * tolerance)) / tolerance

    def between(self, stages: list[State], length: float, times: Array) -> Iterator[State]:
        """States inside the step just attempted, from the cubic that matches values and slopes at its ends."""
        system, start, values, last = self.newton.system, self.now, self.values, stages[-1]
        slope, storing = self._rate, self._storing
        self._rate = (
            self.tableau.slope_of_changes @ np.array([stage.values - values for stage in stages]) / length
            if system.autonomous
            else None
        )
        end_slope = self._rate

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

    def accept(self, state: State, length: float) -> None:
        self._slopes, self._length = self._attempted, length
        self.now, self.values, self._storing = state.time, state.values, state.storing
