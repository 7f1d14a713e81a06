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
    """The mean `winds` (n,) between the `edges` (n + 1,) in time, and the turbulence intensity of the gusts about them.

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
        wind_run = np.append(0, np.cumsum(Trajectory(middles(marks)).read(wind) * np.diff(marks)))
        winds = np.maximum(np.diff(np.interp(edges, marks, wind_run)) / np.diff(edges), 0)
        return cls(edges, middles(edges), winds, hidden_turbulence(site.turbulence, max(interval, edges[1])), True)


@dataclass(frozen=True)
class Year:
    """A site's figures, scaled to a year. Each pair is the likely figure, and that at the high end of the interval."""

    energy: float  # J into the load
    peak: Pair
    hours_above: Mapping[str, Pair]
    life_used: Pair


def run_year(turbine: Turbine, spec: Spec, weather: Weather) -> Year:
    """Run the surrogate through the weather.

    With a record, `spec` gives the ambient and the sun as they vary. Otherwise those of the `turbine` hold all year.
    """
    unloaded = build_generator(spec if weather.is_record else turbine.spec)
    wind = Function(lambda _: weather.winds, frozenset("t"), "the wind")
    unloaded = replace(unloaded, cooling=replace(unloaded.cooling, wind=wind))
    ambient = Trajectory(weather.moments).read(unloaded.cooling.ambient)
    trajectory = Trajectory(weather.moments, np.diff(weather.edges), float(ambient[0]))
    table = _gusty_electrics(turbine, weather, ambient.min())

    def electrics(winding: Array, magnets: Array) -> Array:
        """Return the table's five figures (5, n) in each interval's wind, at these temperatures."""
        _, winding_axis, magnet_axis = table.grid
        winding = np.clip(winding, winding_axis[0], winding_axis[-1])
        magnets = np.clip(magnets, magnet_axis[0], magnet_axis[-1])
        return table((weather.winds, winding, magnets)).T

    def drive(winding: Array, magnets: Array) -> Heating:
        return Heating(*electrics(winding, magnets)[:3])

    estimated = estimate(unloaded, trajectory, drive, turbine.scaling.anchor)
    times = weather.edges
    per_year = YEAR / float(np.ptp(times))
    power, current = electrics(estimated.means.winding, estimated.means.magnets)[3:]

    def bounded(likely: Array, high: float) -> Pair:
        return Pair(likely, ambient + high * (likely - ambient))

    def from_the_start(values: Array) -> Array:
        return np.append(values[0], values)

    def hours_past(margin: Pair) -> Pair:
        return Pair(*(seconds_above(times, -from_the_start(values), 0.0) * per_year / 3600 for values in margin))

    def life(hot_spot: Array) -> float:
        return float(life_used(times, from_the_start(hot_spot), spec.coils.insulation).sum() * per_year)

    hot_spot = bounded(estimated.ends.hot_spot, turbine.scaling.high)
    exposure = Exposure(
        hot_spot=hot_spot,
        hottest_magnet=bounded(estimated.ends.hottest_magnet, turbine.scaling.magnets_high),
        coldest_magnet=estimated.ends.magnets,
        current=current,
        short_circuit_current=0.0,
    )
    margins = replace(turbine.limits, can_be_shorted=False).margins(exposure)
    if turbine.limits.resin > SOFTENING_UNCURED:
        margins["uncured_resin"] = Pair(SOFTENING_UNCURED - hot_spot.likely, SOFTENING_UNCURED - hot_spot.safe)
    return Year(
        energy=float(power @ np.diff(times) * per_year),
        peak=Pair(float(hot_spot.likely.max()), float(hot_spot.safe.max())),
        hours_above={name: hours_past(margin) for name, margin in margins.items()},
        life_used=Pair(*map(life, hot_spot)),
    )


def _gusty_electrics(turbine: Turbine, weather: Weather, coldest: float) -> RegularGridInterpolator:
    """Tabulate speed, two losses, power and current, averaged over the gusts, by mean wind and the two temperatures."""
    gusts = np.maximum(1 + weather.turbulence * ndtri((np.arange(GUSTS) + 0.5) / GUSTS), 0)
    means = np.arange(0, weather.winds.max() + 2 * WIND_STEP, WIND_STEP)
    winds = np.arange(0, means[-1] * gusts[-1] + 2 * WIND_STEP, WIND_STEP)
    winding = coldest + WINDING_RISES
    magnets = coldest + MAGNET_RISES
    point = in_wind(turbine.circuit, turbine.blades, winds[:, None, None], winding[:, None], magnets)
    steady = np.stack([point.speed, point.winding_loss, point.friction_loss, point.delivered, point.current], axis=-1)
    averaged = RegularGridInterpolator([winds], steady)(np.outer(means, gusts)[..., None]).mean(axis=1)
    return RegularGridInterpolator([means, winding, magnets], averaged)
