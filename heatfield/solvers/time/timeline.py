"""The times that a run must land on so that no part of a load is missed, and a check that none was."""

import contextlib
import functools
import math
from collections.abc import Sequence

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import RangeError, warn
from heatfield.inputs.functions import breakpoints_of
from heatfield.inputs.intervals import SMOOTH
from heatfield.inputs.subdivision import ASIDE, FunctionSlice, Subdivision, integral, merged, roughness
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.system import Signal
from heatfield.solvers.time.stepping import Transient

OPAQUE_SPANS = 10_000  # over the run, at which a Python function that cannot be analysed is sampled
_SAMPLED = np.array([1e-6, 0.25, 0.5, 0.75, 1 - 1e-6])
MISSED = 0.01  # of a load's integral, beyond which a fixed step is reported as too long


class Timeline:
    """The times that every integrator lands on.

    `stops` are the outputs, the loads' switches, and enough times between that every load is nearly a parabola from one
    to the next. A fixed step is cut at outputs and switches only.

    A step that ends at t reads its loads at t·(1 − `aside`), on the near side of any jump there. Loads that follow the
    solution are looked at with the values of `start`.
    """

    def __init__(self, signals: Sequence[Signal], time: Transient, start: Array | None = None) -> None:
        self._signals = signals
        self._time = time
        self._start = np.zeros(1) if start is None else start
        switches = merged(np.array([0.0, time.end]), breakpoints_of(signal.function for signal in signals))
        longest = time.step or time.max_step
        sample_count = max(OPAQUE_SPANS, int(time.end / (longest or math.inf)))
        subdivisions = []
        for load in _functions_of_time(signals, self._start):
            subdivisions.append(Subdivision(load, switches, sample_count))
            switches = merged(switches, subdivisions[-1].switches)
            if subdivisions[-1].resolution and not longest:
                warn(
                    f"The Python function {load.function.label} cannot be bounded between samples, so a pulse in it "
                    f"that is shorter than {subdivisions[-1].resolution:.2g} s may be missed. Write it as an "
                    "expression, a table or in plain NumPy; or set time.max_step to the length of its briefest part."
                )
        outputs = time.output_times()
        marks = merged(np.append(0.0, outputs), switches)
        jumps = any(roughness(signal.function, ("t",)) > SMOOTH for signal in signals)
        self.aside = ASIDE if jumps or not np.isin(switches, marks).all() else 0.0
        self.switches = switches[1:-1]
        evenly = _no_longer_than(marks, longest or time.end, parts=2 if time.halved else 1)
        self.spans = evenly
        for subdivision in subdivisions:
            self.spans = subdivision.spans(self.spans)
        self.stops = (evenly if time.step else self.spans)[1:]
        self.is_output = np.isin(self.stops, outputs)
        self._missed = np.zeros((len(self._signals), 2))  # for each signal: what the steps miss, and its whole

    @property
    def samples(self) -> Array:
        """Times that show each load's extremes."""
        return np.append(0.0, self.spans[:-1, None] + np.diff(self.spans)[:, None] * _SAMPLED)

    def unseen(self, ends: Array, times: Array, durations: Array) -> EnergyBalance:
        """Return the energy that the loads supply over some steps, less what their samples at `times` make of it.

        `ends` are the steps' ends, and the first one's start.
        """
        edges = np.union1d(ends, self.spans[slice(*np.searchsorted(self.spans, ends[[0, -1]]))])
        terms = {"generated": 0.0, "entered": 0.0, "": 0.0}
        for index, signal in enumerate(self._signals):
            if not signal.term and not (self._time.step and signal.function.sources):
                continue
            mean = functools.partial(_mean, signal.in_time(signal.function, signal.typical_value(self._start)))
            with contextlib.suppress(RangeError):  # at a value that the load itself never met
                parts = integral(mean, edges)
                missed = float(parts.sum() - mean(times) @ durations)
                terms[signal.term] += missed * float(np.sum(signal.weights))
                self._missed[index] += abs(missed), np.abs(parts).sum()
        return EnergyBalance(terms["generated"], terms["entered"])

    def warn_if_missed(self, step: float) -> None:
        for signal, (missed, whole) in zip(self._signals, self._missed, strict=True):
            if len(self.spans) > len(self.stops) + 1 and missed > MISSED * whole:
                warn(
                    f"Steps of {step:g} s are too long for {signal.function.label}: they miss "
                    f"{100 * missed / max(whole, missed):.2g} % of it. Shorten time.step, or leave it out."
                )


def _mean(load: FunctionSlice, times: Array) -> Array:
    return np.nan_to_num(load.means(times))


def _functions_of_time(signals: Sequence[Signal], start: Array) -> list[FunctionSlice]:
    """Return the formulas and tables in the signals. One that is shared, and is the same everywhere, comes once."""
    functions = {}
    for signal in signals:
        for source in signal.function.sources:
            if "t" in source.variables:
                user = None if source.variables == {"t"} else signal
                functions[source, user] = signal.in_time(source, signal.typical_value(start))
    return list(functions.values())


def _no_longer_than(marks: Array, longest: float, parts: int) -> Array:
    lengths = np.diff(marks)
    counts = np.ceil(lengths / longest * (1 - 1e-9)).astype(np.int64) * parts
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    between = np.repeat(marks[:-1], counts) + np.repeat(lengths, counts) * within / np.repeat(counts, counts)
    return joined([between, marks[-1:]])
