"""The 90 % interval of the hottest places, from the constants' posterior and the surrogate's sensitivities."""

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

Z_90 = 1.6449  # standard deviations either way, which hold 90 % of a normal distribution
STEP = 0.1  # in a constant's logarithm
MEMORY = 3 * 3600.0  # s: what happened earlier leaves no trace in a stator
FEWEST_INTERVALS = 24
DISAGREEMENT = 2.0  # times the rise


class Interval(NamedTuple):
    """The two ends for the winding's hot spot, and the high end for the hottest magnet, in °C."""

    low: float
    high: float
    magnets_high: float


def trajectory_until(times: Array | None, end: float, initial: float, generator: Generator) -> Trajectory:
    """Return the last hours before `end` of a run whose steps ended at `times`; or without those, its steady state."""
    if times is None:
        return Trajectory(np.zeros(1))
    begin = max(end - MEMORY, 0.0)
    end = max(end, 1e-9 * times[-1])
    edges = np.union1d(times[(times > begin) & (times < end)], np.linspace(begin, end, FEWEST_INTERVALS + 1))
    start = Trajectory(edges[:1]).read(generator.cooling.ambient)[0] if begin else initial
    return Trajectory.between(edges, start)


def interval(
    generator: Generator, posterior: Posterior, trajectory: Trajectory, solved: Temperatures | None
) -> Interval:
    """Return the interval at the trajectory's end, about the `solved` temperatures, or else about the surrogate's.

    It spans the intervals of the case's correlation for the gap's film and of each rival correlation.
    """
    usual = estimate(generator, trajectory)
    nominal = Temperatures(*(float(values[-1]) for values in usual.ends))
    ambient = float(trajectory.read(generator.cooling.ambient)[-1])
    if trajectory.lengths is None:
        heat = np.abs(usual.heating.winding_loss)
        duration = math.inf
    else:
        heat = np.abs(usual.heating.winding_loss) * trajectory.lengths
        duration = float(trajectory.lengths.sum())
    speed = np.average(usual.heating.speed, weights=heat + 1e-300)
    posterior = posterior.in_setting(Setting.of(generator.machine, speed, duration, generator.cooling.pressure))
    centres = np.array(solved or nominal)

    def final_temperatures(variant: Generator) -> Array:
        return np.array(estimate(variant, trajectory).ends)[:, -1]

    def bounds(variant: Generator, estimated: Array) -> Array:
        """Return the low and the high ends (2, 4) for a variant whose surrogate gives the `estimated` temperatures.

        They lie about what the finite elements would find. The rise is log-normal, so the high end is the further off.
        """
        middle = centres + estimated - nominal
        rises = np.abs(middle - ambient)
        shifts = STEP * np.eye(len(posterior.covariance))
        slopes = np.array([final_temperatures(scaled(variant, shift)) - estimated for shift in shifts]) / STEP
        slopes *= np.clip(rises / np.maximum(np.abs(estimated - ambient), 1e-9), 0.5, 2.0)
        deviations = np.sqrt(
            np.sum(slopes * (posterior.covariance @ slopes), axis=0) + (posterior.scatter * rises) ** 2
        )
        spans = np.maximum(np.maximum(rises, deviations), 1e-300)
        return middle + spans * np.expm1(np.outer([-Z_90, Z_90], deviations / spans))

    ends = [bounds(generator, np.array(nominal))]
    for correlation, factor in posterior.rival_correlations.items():
        rival = _with_cooling(generator, gap_law=correlation, gap_factor=factor * generator.cooling.gap_factor)
        estimated = final_temperatures(rival)
        ends.append(bounds(rival, estimated))
        if Temperatures(*estimated).hot_spot - ambient > DISAGREEMENT * max(nominal.hot_spot - ambient, 1.0):
            warn(
                f'The laws for the gap\'s film disagree here: "{correlation}" gives over twice the rise of '
                f'"{generator.cooling.gap_law}". The interval covers both, so go by its hot end.'
            )
    low = Temperatures(*np.min(ends, axis=(0, 1)).tolist())
    high = Temperatures(*np.max(ends, axis=(0, 1)).tolist())
    if not generator.cooling.is_sunny:
        return Interval(low.hot_spot, high.hot_spot, high.hottest_magnet)
    # With all the sun on one side, that side has twice its share. A double rotor's stator lies between the two.
    doubled = derived(np.multiply, generator.cooling.absorbed_sun, 2.0)
    extra_rise = Temperatures(*(final_temperatures(_with_cooling(generator, absorbed_sun=doubled)) - nominal).tolist())
    hot_spot = high.hot_spot
    if generator.machine.rotor.topology != "double":
        hot_spot += extra_rise.hot_spot
    return Interval(low.hot_spot, hot_spot, high.hottest_magnet + extra_rise.hottest_magnet)


def _with_cooling(generator: Generator, **changes: Any) -> Generator:
    return replace(generator, cooling=replace(generator.cooling, **changes))
