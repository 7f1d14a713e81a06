"""Integrate by SDIRK steps, chosen by their error and so that they land on stops and events and miss no peak."""

import heapq
import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError, RangeError, RunawayError
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.nonlinear.newton import StageSolver
from heatfield.solvers.system import State, balance_of
from heatfield.solvers.time.integrator import Integrator, Snapshot
from heatfield.solvers.time.monitors import Monitors
from heatfield.solvers.time.sdirk import SDIRKStepper
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline
from heatfield.solvers.time.unresolved_peaks import unresolved_peak_error

logger = logging.getLogger(__name__)

SHORTEST = 1e-14  # of the time reached
AFTER_BRIEF = 32  # how many times longer than the last a step may be, so that a flash's wake is followed
# A run has stalled if, at the pace of its last PATIENCE attempts, it needs HOPELESS times as many for its next stop.
PATIENCE = 1500
HOPELESS = 50
EVENT_ACCURACY = 0.03  # of the tolerance
MOST_PEAK_SAMPLES = 14  # for one peak; as halvings, they reach 1e-4 of the step
FIRST_SHARE = 0.25  # of the way to the first stop: a start is usually the quickest part of a run
SAFETY = 0.9  # on the step that the error predicts, so that few are rejected (Hairer and Wanner, 1996)
# The error's power law is trusted only for changes of a step's length within these factors.
MOST_GROWTH = 8
MOST_SHRINKAGE = 16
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


class SDIRKIntegrator(Integrator):
    """Steps from `initial` at the time `now`, and sums the energy that passes. It serves every system."""

    def __init__(
        self, solver: StageSolver, time: Transient, timeline: Timeline, monitors: Monitors, now: float, initial: Array
    ) -> None:
        self._solver = solver
        self._time = time
        self._timeline = timeline
        self._monitors = monitors
        self._now = now
        self._initial = initial
        self._steps = 0

    @property
    def work(self) -> str:
        return f"{self._steps} time steps" if self._steps else ""

    def snapshots(self) -> Iterator[Snapshot]:
        stepper = SDIRKStepper(self._solver, self._time, self._timeline.aside, self._now, self._initial)
        passed = EnergyBalance()
        # Since the last output: the ends of the steps, and the time and the weight of each stage.
        ends = [self._now]
        times: list[float] = []
        durations: list[float] = []
        for step in StepController(stepper, self._time, self._timeline, self._monitors):
            self._steps += 1
            for stage, duration in zip(step.stages, step.durations, strict=True):
                passed = passed.plus(balance_of(stepper.system, stage), duration)
            last = step.stages[-1]
            ends.append(last.time)
            times += [stage.time for stage in step.stages[:-1]]
            times.append(last.time * (1 - self._timeline.aside))
            durations += step.durations
            if step.is_output:
                passed = passed.plus(self._timeline.unseen(np.array(ends), np.array(times), np.array(durations)))
                ends = [last.time]
                times = []
                durations = []
            for state, is_output in step.within:
                yield Snapshot(state, is_output, passed)
            yield Snapshot(last, step.is_output, passed)


class StepController:
    """Iterate over it for the accepted steps, from where the stepper stands to the end."""

    def __init__(self, stepper: SDIRKStepper, time: Transient, timeline: Timeline, monitors: Monitors) -> None:
        self._stepper = stepper
        self._system = stepper.system
        self._time = time
        self._monitors = monitors
        self._began = stepper.now
        self._wanted_length = math.inf
        self._fault = ""
        later = timeline.stops > stepper.now
        self._stops = timeline.stops[later]
        self._is_output = timeline.is_output[later]
        self._interpolated_outputs = np.empty(0)
        is_smooth = self._system.autonomous and self._system.is_smooth
        if is_smooth and not (time.step or time.max_step) and time.scheme == "third-order":
            # Steps may pass over outputs. Stretches that double in length keep them to a few lengths.
            number = np.arange(1, len(self._stops) + 1)
            is_power_of_two = number & (number - 1) == 0
            kept = is_power_of_two | (number == len(number))
            self._interpolated_outputs = self._stops[self._is_output]
            self._stops = self._stops[kept]
            self._is_output = self._is_output[kept]

    def __iter__(self) -> Iterator[Step]:
        for stop, is_output in zip(self._stops.tolist(), self._is_output.tolist(), strict=True):
            self._attempts = 0
            self._counted_from = self._stepper.now
            self._pace = 0.0
            while self._stepper.now < stop:
                yield from self._stretch(stop, is_output)

    def _stretch(self, stop: float, is_output: bool) -> Iterator[Step]:
        """Step to the stop or to an event, in halves, quarters, … of the way, so that matrices are reused."""
        stepper = self._stepper
        start = stepper.now
        done = 0.0
        stepper.loads_may_jump()
        while done < 1:
            share = FIRST_SHARE if stepper.now == self._began and not self._time.step else 1.0
            while done % share or share * (stop - start) > self._wanted_length * (1 + SLACK):
                share /= 2
            length = share * (stop - start)
            end = stop if done + share == 1 else start + (done + share) * (stop - start)
            self._require_progress(stop)
            attempt = self._attempt(end, length, 1.0 if share == 1 else ROUGH_ERROR)
            if attempt is None:
                continue
            stages, growth = attempt
            stages, due = self._up_to_event(stages)
            if not stages:
                self._wanted_length = length / 2
                continue
            taken = length if stages[-1].time == end else stages[-1].time - stepper.now
            peaks = [] if self._time.step else self._peaks(stages, taken)
            if peaks is None:
                self._wanted_length = length / 2
                continue
            yield self._accepted(stages, taken, peaks, is_output and stages[-1].time == stop)
            done += share
            if not self._time.step:
                kept = 0.0 if self._wanted_length == math.inf else min(self._wanted_length, AFTER_BRIEF * length)
                self._wanted_length = max(kept, length * growth)
            if due.any() and self._system.events:
                logger.debug("Event at t = %g s", stepper.now)
                self._system.events.fire(stepper.now, due)
                return

    def _attempt(self, end: float, length: float, good_enough: float) -> tuple[list[State], float] | None:
        """Return the stages, and how much longer the next step may be; or None, once a shorter step is chosen."""
        stepper = self._stepper
        reached = max(end, EARLIEST * self._stops[0])
        try:
            stages = stepper.attempt(end, length)
            error = stepper.error(stages, length, good_enough)
            may_miss_peak = not self._time.step and length > BRIEFEST_EVENT * self._stops[-1]
            if self._system.nonlinear_coefficients and error <= 1 and may_miss_peak:
                values = stages[-1].values
                missed = unresolved_peak_error(self._system, end, stepper.values, values, stepper.tolerance(values))
                if missed > 1:
                    error = missed
        except (ConvergenceError, RangeError) as failure:
            logger.debug("Step of %.3g s to t = %g s failed. %s", length, end, failure)
            self._wanted_length = length / 4
            self._fault = str(failure)
            if self._time.step or self._wanted_length < FAILING * SHORTEST * reached:
                if isinstance(failure, RangeError | RunawayError):
                    raise
                self._give_up("No step succeeds")
            return None
        logger.debug("Step of %.3g s to t = %g s: the error is %.2g of the tolerance", length, end, error)
        factor = SAFETY * max(error, SLACK) ** (-1 / stepper.tableau.power)
        if error <= 1:
            return stages, min(max(factor, 1), MOST_GROWTH)
        self._wanted_length = length * max(min(factor, 0.5), 1 / MOST_SHRINKAGE)
        self._fault = ""
        if self._wanted_length < SHORTEST * reached:
            self._give_up("The time step shrank to nothing")
        return None

    def _accepted(self, stages: list[State], length: float, peaks: list[State], is_output: bool) -> Step:
        stepper = self._stepper
        system = self._system
        last = stages[-1]
        if system.has_feedback and system.norm(last.values) > system.limits.ceiling:
            raise RunawayError(system.messages.past_ceiling.format(ceiling=system.limits.ceiling, time=last.time))
        first, beyond = np.searchsorted(self._interpolated_outputs, [stepper.now * (1 + SHORTEST), last.time])
        outputs = stepper.between(stages, length, self._interpolated_outputs[first:beyond])
        stepper.accept(stages, length)
        within = heapq.merge(
            ((state, True) for state in outputs), ((state, False) for state in peaks), key=lambda pair: pair[0].time
        )
        return Step(
            stages=stages,
            durations=[weight * length for weight in stepper.tableau.weights],
            is_output=is_output or last.time in self._interpolated_outputs,
            within=within,
        )

    def _up_to_event(self, stages: list[State]) -> tuple[list[State], Array]:
        """Return the step, cut short at the first event, and which events are then due.

        The event is found by the Illinois variant of false position (Dowell and Jarratt, 1971). There are no stages if
        an event may lie within the step though it is not due at the end.
        """
        events = self._system.events
        stepper = self._stepper
        if events is None:
            return stages, np.zeros(0, bool)
        close = EVENT_ACCURACY * stepper.tolerance(stages[-1].values)
        late = stages[-1].time - stepper.now
        late_excess = float(events.excess(stages[-1].values).max())
        if late_excess < -close and not self._time.step and late > BRIEFEST_EVENT * self._stops[-1]:
            parabola = stepper.parabola(stages, late)
            if any(events.excess(parabola.at(share)).max() > close for share in _EIGHTHS):
                return [], np.zeros(0, bool)
        early = 0.0
        early_excess = min(float(events.excess(stepper.values).max()), -close)
        last_moved = ""
        while late_excess > 0 and events.excess(stages[-1].values).max() > close:
            if late - early < SLACK * max(stages[-1].time, self._stops[0]):
                break  # the reading jumps here
            self._require_progress(self._stops[-1])
            length = early + (late - early) * max(early_excess / (early_excess - late_excess), LEAST_ADVANCE)
            trial = stepper.attempt(stepper.now + length, length)
            excess = float(events.excess(trial[-1].values).max())
            if excess >= -close:
                stages = trial
                late = length
                late_excess = excess
                if last_moved == "late":
                    early_excess /= 2
                last_moved = "late"
            else:
                early = length
                early_excess = excess
                if last_moved == "early":
                    late_excess /= 2
                last_moved = "early"
        return stages, events.excess(stages[-1].values) >= -close

    def _peaks(self, whole_step: list[State], whole_length: float) -> list[State] | None:
        """Return states inside the step at which a monitor tops its record, from shorter steps with the same start.

        Return None if one of those is less accurate than the whole step seemed to be.
        """
        monitors = self._monitors
        stepper = self._stepper
        stages = whole_step
        length = whole_length
        margin = stepper.tolerance(stages[-1].values) / 2
        record = np.maximum(monitors.highest, monitors.read(stages[-1].time, stages[-1].values))
        peak_samples: list[State] = []
        for _ in range(MOST_PEAK_SAMPLES):
            parabola = stepper.parabola(stages, length)
            if not np.any(monitors.read(stages[-1].time, parabola.highest) > record + margin):
                break
            inside = [monitors.read(stepper.now + share * length, parabola.at(share)) for share in _EIGHTHS]
            gains = (np.array(inside) - record).max(axis=1)
            if gains.max() <= margin:
                break
            length *= _EIGHTHS[gains.argmax()]
            try:
                stages = stepper.attempt(stepper.now + length, length)
                if stepper.error(stages, length, 1.0) > 2:
                    return None
            except (ConvergenceError, RangeError):
                return None
            readings = monitors.read(stages[-1].time, stages[-1].values)
            peak_samples.insert(0, stages[-1])
            if not np.any(readings > record + margin / 4):
                break
            record = np.maximum(record, readings)
        return peak_samples or self._lagging_peaks(whole_step, whole_length, margin)

    def _lagging_peaks(self, stages: list[State], length: float, margin: float) -> list[State]:
        """Look for a quick part that goes on rising just after a switch, which the stages of a long step miss."""
        monitors = self._monitors
        stepper = self._stepper
        if self._stops[np.searchsorted(self._stops, stepper.now)] != stepper.now:
            return []
        start = monitors.read(stepper.now, stepper.values)
        later = monitors.read(stages[-1].time, stages[-1].values)
        is_turning = (start >= monitors.highest) & (later < start - margin)
        peak_samples: list[State] = []
        for _ in range(MOST_PEAK_SAMPLES):
            if not is_turning.any():
                break
            length /= 2
            try:
                trial = stepper.attempt(stepper.now + length, length)
            except (ConvergenceError, RangeError):
                break
            readings = monitors.read(trial[-1].time, trial[-1].values)
            if np.any(is_turning & (readings > start + margin)) and stepper.error(trial, length, 1.0) <= 2:
                peak_samples.insert(0, trial[-1])
            is_turning = is_turning & (np.abs(readings - start) > margin) & (readings > later - margin)
            later = readings
        return peak_samples

    def _require_progress(self, stop: float) -> None:
        self._attempts += 1
        if self._attempts % PATIENCE:
            return
        now = self._stepper.now
        pace = now - self._counted_from
        pace_before = self._pace
        self._counted_from = now
        self._pace = max(pace, np.finfo(float).tiny)
        if pace < SPEEDING_UP * pace_before and HOPELESS * pace < stop - now:
            self._give_up(f"The run makes no headway: its last {PATIENCE} steps covered {pace:.2g} s")

    def _give_up(self, what: str) -> NoReturn:
        sentences = [f"{what} at t = {self._stepper.now:g} s.", self._system.failure_hint, self._fault]
        raise ConvergenceError(" ".join(filter(None, sentences)))
