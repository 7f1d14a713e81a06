"""The 90 % interval of the hottest places, from the belief in the constants and the quick model's sensitivities."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.generator.models.machine import Generator
from heatfield.generator.models.surrogate import Temperatures, Trajectory, estimate
from heatfield.generator.uncertainty.posterior import Posterior, Setting, scaled
from heatfield.inputs.functions import derived

NINETY = 1.6449  # standard deviations, either way
STEP = 0.1  # in a constant's logarithm
MEMORY = 3 * 3600.0  # s: what happened earlier leaves no trace in a stator
FEWEST_INTERVALS = 24
DISAGREEMENT = 2.0  # times the rise


class Interval(NamedTuple):
    """The two ends for the winding's hot spot, and the high end for the hottest magnet, in °C."""

    low: float
    high: float
    magnets_high: float


def course_until(times: Array | None, end: float, initial: float, generator: Generator) -> Trajectory:
    """The last hours of a run whose steps ended at `times`; or its steady state, if it has none."""
    if times is None:
        return Trajectory(np.zeros(1))
    begin, end = max(end - MEMORY, 0.0), max(end, 1e-9 * times[-1])
    edges = np.union1d(times[(times > begin) & (times < end)], np.linspace(begin, end, FEWEST_INTERVALS + 1))
    return Trajectory.between(edges, Trajectory(edges[:1]).read(generator.cooling.ambient)[0] if begin else initial)


def interval(generator: Generator, belief: Posterior, course: Trajectory, found: Temperatures | None) -> Interval:
    """At the end of the course, about the temperatures that the finite elements `found`; or about the quick model's.

    It spans the intervals of the case's own law for the gap's film and of each rival law.
    """
    usual = estimate(generator, course)
    own = Temperatures(*(float(each[-1]) for each in usual.ends))
    ambient = float(course.read(generator.cooling.ambient)[-1])
    heat = np.abs(usual.heating.winding_loss) * (1.0 if course.lengths is None else course.lengths) + 1e-300
    speed = np.average(usual.heating.speed, weights=heat)
    duration = math.inf if course.lengths is None else float(course.lengths.sum())
    belief = belief.in_setting(Setting.of(generator.machine, speed, duration, generator.cooling.pressure))
    centres = np.array(found or own)

    def quick(variant: Generator) -> Array:
        return np.array(estimate(variant, course).ends)[:, -1]

    def bounds(variant: Generator, estimated: Array) -> Array:
        """About what the finite elements would find for a variant whose quick model gives `estimated`.

        The rise is log-normal, so the high end lies further off than the low one.
        """
        middle = centres + estimated - own
        rises = np.abs(middle - ambient)
        shifts = STEP * np.eye(len(belief.covariance))
        slopes = np.array([quick(scaled(variant, shift)) - estimated for shift in shifts]) / STEP
        slopes *= np.clip(rises / np.maximum(np.abs(estimated - ambient), 1e-9), 0.5, 2.0)
        deviations = np.sqrt(np.sum(slopes * (belief.covariance @ slopes), axis=0) + (belief.scatter * rises) ** 2)
        spans = np.maximum(np.maximum(rises, deviations), 1e-300)
        return middle + spans * np.expm1(np.outer([-NINETY, NINETY], deviations / spans))

    ends = [bounds(generator, np.array(own))]
    for law, factor in belief.rival_laws.items():
        rival = _with_cooling(generator, gap_law=law, gap_factor=factor * generator.cooling.gap_factor)
        estimated = quick(rival)
        ends.append(bounds(rival, estimated))
        if Temperatures(*estimated).hot_spot - ambient > DISAGREEMENT * max(own.hot_spot - ambient, 1.0):
            warn(
                f'The laws for the gap\'s film disagree here: "{law}" gives over twice the rise of '
                f'"{generator.cooling.gap_law}". The interval covers both, so go by its hot end.'
            )
    low = Temperatures(*np.min(ends, axis=(0, 1)).tolist())
    high = Temperatures(*np.max(ends, axis=(0, 1)).tolist())
    if not generator.cooling.is_sunny:
        return Interval(low.hot_spot, high.hot_spot, high.hottest_magnet)
    # With all the sun on one side, that side has twice its share. A double rotor's stator lies between the two.
    doubled = derived(np.multiply, generator.cooling.absorbed_sun, 2.0)
    more = Temperatures(*(quick(_with_cooling(generator, absorbed_sun=doubled)) - own).tolist())
    hot_spot = high.hot_spot if generator.machine.rotor.topology == "double" else high.hot_spot + more.hot_spot
    return Interval(low.hot_spot, hot_spot, high.hottest_magnet + more.hottest_magnet)


def _with_cooling(generator: Generator, **changes: Any) -> Generator:
    return replace(generator, cooling=replace(generator.cooling, **changes))
