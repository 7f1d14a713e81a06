"""A year at the site, in intervals of some minutes: hours above each limit, insulation life and energy."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.special import ndtri

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.generator.ageing import life_used, seconds_above
from heatfield.generator.assembly import build_generator
from heatfield.generator.electrics.balance import in_wind
from heatfield.generator.keys.spec import Spec
from heatfield.generator.keys.system import SiteSection
from heatfield.generator.limits import Exposure, Pair
from heatfield.generator.materials import SOFTENING_UNCURED
from heatfield.generator.models.surrogate import Heating, Trajectory, estimate
from heatfield.generator.rating.turbine import Turbine
from heatfield.generator.wind import PERSISTENCE, TEN_MINUTES, hidden_turbulence, ten_minute_means
from heatfield.inputs.functions import Function
from heatfield.inputs.tables.screening import LONG_GAP

YEAR = 365.25 * 86400
MOST_INTERVALS = 120_000  # a finer record is averaged
GUSTS = 25  # equally likely strengths within an interval
WIND_STEP = 0.2  # m/s, of the table of the electrics
WINDING_RISES = np.array([0, 20, 40, 70, 100, 140, 200, 300, 500, 1500])  # K, of that table
MAGNET_RISES = np.array([0, 40, 100, 500])


@dataclass(frozen=True)
class Weather:
    """The mean wind between each two `edges`, and the gusts about it.

    The edges count only the time that a record covers. `moments` are the intervals' middles on the record's own clock.
    """

    edges: Array
    moments: Array
    winds: Array
    turbulence: float
    is_record: bool

    @classmethod
    def of(cls, wind: Function, site: SiteSection) -> "Weather":
        if not wind.variables:
            winds = ten_minute_means(float(wind()), site.weibull_shape, round(YEAR / TEN_MINUTES))
            edges = TEN_MINUTES * np.arange(len(winds) + 1.0)
            return cls(edges, Trajectory.between(edges, 0.0).times, winds, site.turbulence, False)
        rows = np.unique(wind.rows)
        if len(rows) < 2:
            raise InputError("site.mean_wind: a rating needs one number or a record, not an expression.")
        steps = np.diff(rows)
        interval = float(np.median(steps))
        # A line across a long gap would stand for weeks of even wind, which heats far less than real wind does.
        is_gap = steps > max(LONG_GAP * interval, PERSISTENCE)
        if is_gap.any():
            warn(
                f"The year leaves out the {steps[is_gap].sum() / 86400:.3g} days for which site.mean_wind has no rows, "
                "so nothing is carried across those."
            )
        covered = np.append(0, np.cumsum(np.where(is_gap, 0, steps)))
        count = min(round(covered[-1] / min(interval / 2, TEN_MINUTES)), MOST_INTERVALS)
        edges = np.linspace(0, covered[-1], count + 1)

        def middles(marks: Array) -> Array:
            return np.interp((marks[1:] + marks[:-1]) / 2, covered, rows)

        marks = np.union1d(covered, edges)
        run = np.append(0, np.cumsum(Trajectory(middles(marks)).read(wind) * np.diff(marks)))
        winds = np.maximum(np.diff(np.interp(edges, marks, run)) / np.diff(edges), 0)
        return cls(edges, middles(edges), winds, hidden_turbulence(site.turbulence, max(interval, edges[1])), True)


@dataclass(frozen=True)
class Year:
    """Scaled to a year. Each pair is the likely figure, and that at the high end of the interval."""

    energy: float  # J into the load
    peak: Pair
    hours_above: Mapping[str, Pair]
    life_used: Pair


def run_year(turbine: Turbine, spec: Spec, weather: Weather) -> Year:
    """With a record, `spec` gives the ambient and the sun as they vary; otherwise the turbine's own hold all year."""
    idle = build_generator(spec if weather.is_record else turbine.spec)
    idle = replace(
        idle, cooling=replace(idle.cooling, wind=Function(lambda _: weather.winds, frozenset("t"), "the wind"))
    )
    ambient = Trajectory(weather.moments).read(idle.cooling.ambient)
    course = Trajectory(weather.moments, np.diff(weather.edges), float(ambient[0]))
    table = _gusty_electrics(turbine, weather, ambient.min())

    def read(winding: Array, magnets: Array) -> Array:
        hot = (
            np.clip(values, axis[0], axis[-1]) for values, axis in zip((winding, magnets), table.grid[1:], strict=True)
        )
        return table((weather.winds, *hot)).T

    found = estimate(idle, course, lambda *hot: Heating(*read(*hot)[:3]), turbine.scaling.anchor)
    times = weather.edges
    per_year = YEAR / float(np.ptp(times))
    power, current = read(found.means.winding, found.means.magnets)[3:]

    def bounded(likely: Array, high: float) -> Pair:
        return Pair(likely, ambient + high * (likely - ambient))

    def from_the_start(values: Array) -> Array:
        return np.append(values[0], values)

    def hours_past(margin: Pair) -> Pair:
        return Pair(*(seconds_above(times, -from_the_start(each), 0.0) * per_year / 3600 for each in margin))

    def life(hot_spot: Array) -> float:
        return float(life_used(times, from_the_start(hot_spot), spec.coils.insulation).sum() * per_year)

    hot_spot = bounded(found.ends.hot_spot, turbine.scaling.high)
    exposure = Exposure(
        hot_spot=hot_spot,
        hottest_magnet=bounded(found.ends.hottest_magnet, turbine.scaling.magnets_high),
        coldest_magnet=found.ends.magnets,
        current=current,
        short_circuit_current=0.0,
    )
    margins = replace(turbine.limits, can_be_shorted=False).margins(exposure)
    if turbine.limits.resin > SOFTENING_UNCURED:
        margins["uncured_resin"] = Pair(*(SOFTENING_UNCURED - each for each in hot_spot))
    return Year(
        energy=float(power @ np.diff(times) * per_year),
        peak=Pair(*(float(each.max()) for each in hot_spot)),
        hours_above={name: hours_past(margin) for name, margin in margins.items()},
        life_used=Pair(*map(life, hot_spot)),
    )


def _gusty_electrics(turbine: Turbine, weather: Weather, coldest: float) -> RegularGridInterpolator:
    """Speed, two losses, power and current, averaged over the gusts: by mean wind and the two temperatures."""
    gusts = np.maximum(1 + weather.turbulence * ndtri((np.arange(GUSTS) + 0.5) / GUSTS), 0)
    means = np.arange(0, weather.winds.max() + 2 * WIND_STEP, WIND_STEP)
    winds = np.arange(0, means[-1] * gusts[-1] + 2 * WIND_STEP, WIND_STEP)
    winding, magnets = coldest + WINDING_RISES, coldest + MAGNET_RISES
    point = in_wind(turbine.circuit, turbine.blades, winds[:, None, None], winding[:, None], magnets)
    steady = np.stack([point.speed, point.winding_loss, point.friction_loss, point.delivered, point.current], axis=-1)
    averaged = RegularGridInterpolator([winds], steady)(np.outer(means, gusts)[..., None]).mean(axis=1)
    return RegularGridInterpolator([means, winding, magnets], averaged)
