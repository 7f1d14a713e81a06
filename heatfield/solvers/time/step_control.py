"""Choose the time steps: by their error, and so that they land on stops and events and overlook no peak."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, RangeError, RunawayError
from heatfield.solvers.nonlinear.newton import Newton
from heatfield.solvers.system import State
from heatfield.solvers.time.monitors import Gauges
from heatfield.solvers.time.runge_kutta import Stepper
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline
from heatfield.solvers.time.unresolved_peaks import overlooked

SHORTEST = 1e-14  # of the time reached
AFTER_BRIEF = 32  # how many times longer than the last a step may be, so that a flash's wake is followed
# A run has stalled if, at the pace of its last PATIENCE attempts, it needs HOPELESS times as many for its next stop.
PATIENCE, HOPELESS = 1500, 50
EVENT_ACCURACY = 0.03  # of the tolerance
MOST_GLIMPSES = 14  # for one peak; as halvings, they reach 1e-4 of the step
FIRST_SHARE = 0.25  # of the way to the first stop: a start is usually the quickest part of a run
SAFETY = 0.9  # on the step that the error predicts, so that few are rejected (Hairer and Wanner)
MOST_GROWTH, MOST_SHRINKAGE = 8, 16  # of a step at once; the error's power law is not trusted further
ROUGH_ERROR = 0.05  # of the tolerance: below this a rough estimate lets the step double as well as a sharp one
SLACK = 1e-9  # relative round-off in a time or a step's length
EARLIEST = 1e-3  # of the first stop: near t = 0 it stands in for the time reached
FAILING = 1e3  # times SHORTEST: a step that fails, rather than errs, is given up on sooner
BRIEFEST_EVENT = 1e-6  # of the run: a shorter step is not searched for an event or a peak that comes and goes
LEAST_ADVANCE = 1e-3  # of the bracket round an event, so that false position always moves
SPEEDING_UP = 1.5  # a pace that grows by this may yet reach the stop
_EIGHTHS = np.arange(1, 8) / 8


@dataclass(frozen=True)
class Step:
    """An accepted step. Summing a rate over `stages` with `durations` as weights integrates it."""

    stages: list[State]
    durations: list[float]
    is_output: bool
    within: Iterator[tuple[State, bool]]  # outputs that it passed over, and peaks that are no outputs


class March:
    """Iterate over it for the steps from `now` to the end."""

    def __init__(
        self, newton: Newton, time: Transient, timeline: Timeline, gauges: Gauges, start: tuple[float, Array]
    ) -> None:
        self._system, self._time, self._gauges = newton.system, time, gauges
        self._stepper, self._wanted = Stepper(newton, time, timeline.aside, *start), math.inf
        later = timeline.stops > start[0]
        self._stops, self._is_output, self._passed = timeline.stops[later], timeline.is_output[later], np.empty(0)
        is_smooth = self._system.autonomous and self._system.is_smooth
        if is_smooth and not (time.step or time.max_step) and time.scheme == "third-order":
            # Steps may pass over outputs. Stretches that double in length keep them to a few lengths.
            number = np.arange(1, len(self._stops) + 1)
            kept = (number & (number - 1) == 0) | (number == len(number))
            self._passed, self._stops, self._is_output = (
                self._stops[self._is_output],
                self._stops[kept],
                self._is_output[kept],
            )
        self._began, self._fault = start[0], ""

    def __iter__(self) -> Iterator[Step]:
        for stop, is_output in zip(self._stops.tolist(), self._is_output.tolist(), strict=True):
            self._attempts, self._counted_from, self._pace = 0, self._stepper.now, 0.0
            while self._stepper.now < stop:
                yield from self._stretch(stop, is_output)

    def _stretch(self, stop: float, is_output: bool) -> Iterator[Step]:
        """To the stop or to an event, in halves, quarters, … of the way, so that matrices are reused."""
        stepper, start, done = self._stepper, self._stepper.now, 0.0
        stepper.loads_may_jump()
        while done < 1:
            share = FIRST_SHARE if stepper.now == self._began and not self._time.step else 1.0
            while done % share or share * (stop - start) > self._wanted * (1 + SLACK):
                share /= 2
            length = share * (stop - start)
            reach = stop if done + share == 1 else start + (done + share) * (stop - start)
            self._require_progress(stop)
            if not (found := self._attempt(reach, length, 1.0 if share == 1 else ROUGH_ERROR)):
                continue
            stages, growth = found
            stages, due = self._up_to_event(stages)
            taken = length if not stages or stages[-1].time == reach else stages[-1].time - stepper.now
            if not stages or (peaks := [] if self._time.step else self._peaks(stages, taken)) is None:
                self._wanted = length / 2
                continue
            yield self._accepted(stages, taken, peaks, is_output and stages[-1].time == stop)
            done += share
            if not self._time.step:
                kept = 0.0 if self._wanted == math.inf else min(self._wanted, AFTER_BRIEF * length)
                self._wanted = max(kept, length * growth)
            if due.any() and self._system.events:
                self._system.events.fire(stepper.now, due)
                return

    def _attempt(self, reach: float, length: float, good_enough: float) -> tuple[list[State], float] | None:
        """The stages, and how much longer the next step may be; or None, once a shorter step has been chosen."""
        stepper = self._stepper
        try:
            stages = stepper.attempt(reach, length)
            error, reached = stepper.error(stages, length, good_enough), stages[-1].values
            if self._system.laws and error <= 1 and not self._time.step and length > BRIEFEST_EVENT * self._stops[-1]:
                missed = overlooked(self._system, reach, stepper.values, reached, stepper.tolerance(reached))
                error = missed if missed > 1 else error
        except (ConvergenceError, RangeError) as failure:
            self._wanted, self._fault = length / 4, str(failure)
            if self._time.step or self._wanted < FAILING * SHORTEST * max(reach, EARLIEST * self._stops[0]):
                if isinstance(failure, RangeError | RunawayError):
                    raise
                self._give_up("No step succeeds")
            return None
        factor = SAFETY * max(error, SLACK) ** (-1 / stepper.tableau.power)
        if error <= 1:
            return stages, min(max(factor, 1), MOST_GROWTH)
        self._wanted, self._fault = length * max(min(factor, 0.5), 1 / MOST_SHRINKAGE), ""
        if self._wanted < SHORTEST * max(reach, EARLIEST * self._stops[0]):
            self._give_up("The time step shrank to nothing")
        return None

    def _accepted(self, stages: list[State], length: float, peaks: list[State], is_output: bool) -> Step:
        stepper, last = self._stepper, stages[-1]
        if self._system.has_feedback and largest(last.values) > self._system.ceiling:
            raise RunawayError(
                f"Thermal runaway: the temperature passes {self._system.ceiling:g} at t = {last.time:g} s, because "
                "the heating grows with it faster than the cooling. Lower the load, or end the run sooner."
            )
        passed = self._passed[slice(*np.searchsorted(self._passed, [stepper.now * (1 + SHORTEST), last.time]))]
        outputs = ((state, True) for state in stepper.between(stages, length, passed))
        stepper.accept(stages, length)
        return Step(
            stages,
            [weight * length for weight in stepper.tableau.weights],
            is_output or last.time in self._passed,
            heapq.merge(outputs, ((state, False) for state in peaks), key=lambda pair: pair[0].time),
        )

    def _up_to_event(self, stages: list[State]) -> tuple[list[State], Array]:
        """The step, cut short at the first event by false position (Illinois), and which events are then due.

        There are no stages if an event may lie within the step though it is not due at the end.
        """
        events, stepper = self._system.events, self._stepper
        if events is None:
            return stages, np.zeros(0, bool)
        close = EVENT_ACCURACY * stepper.tolerance(stages[-1].values)
        late = stages[-1].time - stepper.now, float(events.excess(stages[-1].values).max())
        if late[1] < -close and not self._time.step:
            inner = map(stepper.parabola(stages, late[0]).at, _EIGHTHS)
            if late[0] > BRIEFEST_EVENT * self._stops[-1] and any(
                events.excess(values).max() > close for values in inner
            ):
                return [], np.zeros(0, bool)
        early, moved = (0.0, min(float(events.excess(stepper.values).max()), -close)), 0
        while late[1] > 0 and events.excess(stages[-1].values).max() > close:
            if late[0] - early[0] < SLACK * max(stages[-1].time, self._stops[0]):
                break  # the reading jumps here
            self._require_progress(self._stops[-1])
            length = early[0] + (late[0] - early[0]) * max(early[1] / (early[1] - late[1]), LEAST_ADVANCE)
            trial = stepper.attempt(stepper.now + length, length)
            excess = float(events.excess(trial[-1].values).max())
            if excess >= -close:
                stages, late = trial, (length, excess)
                early, moved = (early[0], early[1] / (2 if moved > 0 else 1)), 1
            else:
                early, late, moved = (length, excess), (late[0], late[1] / (2 if moved < 0 else 1)), -1
        return stages, events.excess(stages[-1].values) >= -close

    def _peaks(self, stages: list[State], length: float) -> list[State] | None:
        """Where a reading may top its record inside the step, shorter steps from the same start go and see.

        None if one of those is less accurate than the whole step seemed to be.
        """
        gauges, stepper, found = self._gauges, self._stepper, list[State]()
        margin, whole, first_length = stepper.tolerance(stages[-1].values) / 2, stages, length
        record = np.maximum(gauges.highest, gauges.read(stages[-1].time, stages[-1].values))
        for _ in range(MOST_GLIMPSES):
            course = stepper.parabola(stages, length)
            if not np.any(gauges.read(stages[-1].time, course.highest) > record + margin):
                break
            gains = np.array([(gauges.read(stepper.now + s * length, course.at(s)) - record).max() for s in _EIGHTHS])
            if gains.max() <= margin:
                break
            length *= _EIGHTHS[gains.argmax()]
            try:
                stages = stepper.attempt(stepper.now + length, length)
                if stepper.error(stages, length, 1.0) > 2:
                    return None
            except (ConvergenceError, RangeError):
                return None
            readings = gauges.read(stages[-1].time, stages[-1].values)
            found.insert(0, stages[-1])
            if not np.any(readings > record + margin / 4):
                break
            record = np.maximum(record, readings)
        return found or self._lagging_peaks(whole, first_length, margin)

    def _lagging_peaks(self, stages: list[State], length: float, margin: float) -> list[State]:
        """After a switch, a quick part may go on rising for a moment that the stages of a long step do not see."""
        gauges, stepper = self._gauges, self._stepper
        if self._stops[np.searchsorted(self._stops, stepper.now)] != stepper.now:
            return []
        start, later = gauges.read(stepper.now, stepper.values), gauges.read(stages[-1].time, stages[-1].values)
        is_turning, found = (start >= gauges.highest) & (later < start - margin), list[State]()
        for _ in range(MOST_GLIMPSES):
            if not is_turning.any():
                break
            length /= 2
            try:
                trial = stepper.attempt(stepper.now + length, length)
            except (ConvergenceError, RangeError):
                break
            readings = gauges.read(trial[-1].time, trial[-1].values)
            if np.any(is_turning & (readings > start + margin)) and stepper.error(trial, length, 1.0) <= 2:
                found.insert(0, trial[-1])
            is_turning, later = is_turning & (np.abs(readings - start) > margin) & (readings > later - margin), readings
        return found

    def _require_progress(self, stop: float) -> None:
        self._attempts += 1
        if self._attempts % PATIENCE == 0:
            now = self._stepper.now
            pace, before, self._counted_from = now - self._counted_from, self._pace, now
            self._pace = max(pace, np.finfo(float).tiny)
            if pace < SPEEDING_UP * before and HOPELESS * pace < stop - now:
                self._give_up(f"The run makes no headway: its last {PATIENCE} steps covered {pace:.2g} s")

    def _give_up(self, what: str) -> NoReturn:
        raise ConvergenceError(
            " ".join(filter(None, [f"{what} at t = {self._stepper.now:g} s.", self._system.hindrance, self._fault]))
        )
