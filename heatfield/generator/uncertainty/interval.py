"""The 90 % interval of a hot spot, from the belief in the constants and the quick model's sensitivities."""

import math

import numpy as np

from heatfield.arrays import Array
from heatfield.generator.model import Generator
from heatfield.generator.quick_model import Course, estimate
from heatfield.generator.uncertainty.belief import Belief, Setting, scaled

NINETY = 1.6449  # standard deviations, either way
STEP = 0.1  # in a constant's logarithm
MEMORY = 3 * 3600.0  # s: what happened earlier leaves no trace in a stator
FEWEST_INTERVALS = 24


def course_until(times: Array | None, end: float, initial: float, generator: Generator) -> Course:
    """The last hours of a run whose steps ended at `times`; or its steady state, if it has none."""
    if times is None:
        return Course(np.zeros(1))
    begin, end = max(end - MEMORY, 0.0), max(end, 1e-9 * times[-1])
    edges = np.union1d(times[(times > begin) & (times < end)], np.linspace(begin, end, FEWEST_INTERVALS + 1))
    return Course.between(edges, Course(edges[:1]).read(generator.cooling.ambient)[0] if begin else initial)


def hot_spot_interval(generator: Generator, belief: Belief, course: Course, hot_spot: float | None) -> list[float]:
    """At the end of the course, about the finite elements' `hot_spot`; without one, about the quick model's.

    The rise is log-normal, so the high end lies further off than the low one.
    """
    usual = estimate(generator, course)
    ambient, own = course.read(generator.cooling.ambient)[-1], float(usual.ends.hot_spot[-1])
    centre = own if hot_spot is None else hot_spot
    heat = np.abs(usual.heating.winding_loss) * (1.0 if course.lengths is None else course.lengths) + 1e-300
    duration = math.inf if course.lengths is None else float(course.lengths.sum())
    belief = belief.in_setting(Setting.of(generator.machine, np.average(usual.heating.speed, weights=heat), duration))
    shifts = STEP * np.eye(len(belief.covariance))
    slopes = np.array([estimate(scaled(generator, shift), course).ends.hot_spot[-1] - own for shift in shifts]) / STEP
    rise = abs(centre - ambient)
    slopes *= np.clip(rise / max(abs(own - ambient), 1e-9), 0.5, 2.0)
    deviation = math.sqrt(slopes @ belief.covariance @ slopes + (belief.scatter * rise) ** 2)
    scale = max(rise, deviation, 1e-300)
    return [centre + scale * math.expm1(side * NINETY * deviation / scale) for side in (-1, 1)]
