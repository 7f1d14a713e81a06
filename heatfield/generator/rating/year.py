"""A year at the site, in intervals of some minutes: hours above each limit, insulation life and energy."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.special import ndtri

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.generator.ageing import life_used, seconds_above
from heatfield.generator.assembly import build_generator
from heatfield.generator.electrics.balance import in_wind
from heatfield.generator.keys.spec import Spec
from heatfield.generator.keys.system import SiteSection
from heatfield.generator.quick_model import Course, Heating, estimate
from heatfield.generator.rating.turbine import Turbine
from heatfield.generator.wind import TEN_MINUTES, hidden_turbulence, ten_minute_means
from heatfield.inputs.functions import Function

YEAR = 365.25 * 86400
MOST_INTERVALS = 120_000  # a finer record is averaged
GUSTS = 25  # equally likely strengths within an interval
WIND_STEP = 0.2  # m/s, of the table of the electrics
WINDING_RISES = np.array([0, 20, 40, 70, 100, 140, 200, 300, 500, 1500])  # K, of that table
MAGNET_RISES = np.array([0, 40, 100, 500])


@dataclass(frozen=True)
class Weather:
    """The mean wind between each two `edges`, and the gusts about it."""

    edges: Array
    winds: Array
    turbulence: float
    is_record: bool

    @classmethod
    def of(cls, site: SiteSection) -> "Weather":
        wind = site.mean_wind
        if not wind.variables:
            winds = ten_minute_means(float(wind()), site.weibull_shape, round(YEAR / TEN_MINUTES))
            return cls(TEN_MINUTES * np.arange(len(winds) + 1.0), winds, site.turbulence, False)
        rows = wind.breakpoints
        if len(rows) < 2:
            raise InputError("site.mean_wind: a rating needs one number or a record, not an expression.")
        interval, span = float(np.median(np.diff(rows))), float(rows[-1] - rows[0])
        edges = np.linspace(rows[0], rows[-1], min(round(span / min(interval / 2, TEN_MINUTES)), MOST_INTERVALS) + 1)
        fine = Course.between(marks := np.union1d(rows, edges), 0.0)
        run = np.append(0, np.cumsum(fine.read(wind) * np.diff(marks)))
        winds = np.maximum(np.diff(np.interp(edges, marks, run)) / np.diff(edges), 0)
        return cls(edges, winds, hidden_turbulence(site.turbulence, max(interval, edges[1] - edges[0])), True)


@dataclass(frozen=True)
class Year:
    """Scaled to a year. Each pair is the likely figure, and that at the high end of the interval."""

    energy: float  # J into the load
    peak: tuple[float, float]
    hours_above: Mapping[str, tuple[float, float]]
    life_used: tuple[float, float]


def run_year(turbine: Turbine, spec: Spec, weather: Weather, limits: Mapping[str, float]) -> Year:
    """With a record, `spec` gives the ambient and the sun as they vary; otherwise the turbine's own hold all year."""
    idle = build_generator(spec if weather.is_record else turbine.spec)
    idle = replace(
        idle, cooling=replace(idle.cooling, wind=Function(lambda _: weather.winds, frozenset("t"), "the wind"))
    )
    ambient = Course.between(weather.edges, 0.0).read(idle.cooling.ambient)
    course, table = Course.between(weather.edges, float(ambient[0])), _gusty_electrics(turbine, weather, ambient.min())

    def read(winding: Array, magnets: Array) -> Array:
        hot = (
            np.clip(values, axis[0], axis[-1]) for values, axis in zip((winding, magnets), table.grid[1:], strict=True)
        )
        return table((weather.winds, *hot)).T

    found = estimate(idle, course, lambda *hot: Heating(*read(*hot)[:3]), turbine.scaling.anchor)
    times, per_year = weather.edges, YEAR / np.ptp(weather.edges)
    winding, magnets = (
        [np.append(ambient[0], ambient + share * (hot - ambient)) for share in (1.0, turbine.scaling.high)]
        for hot in (found.ends.hot_spot, found.ends.magnets)
    )

    def hours(name: str, limit: float) -> tuple[float, float]:
        likely, high = (
            seconds_above(times, each, limit) * per_year / 3600 for each in (magnets if name == "magnets" else winding)
        )
        return likely, high

    likely, high = (float(life_used(times, each, spec.coils.insulation).sum() * per_year) for each in winding)
    return Year(
        energy=float(read(found.means.winding, found.means.magnets)[3] @ np.diff(times) * per_year),
        peak=(float(winding[0].max()), float(winding[1].max())),
        hours_above={name: hours(name, limit) for name, limit in limits.items()},
        life_used=(likely, high),
    )


def _gusty_electrics(turbine: Turbine, weather: Weather, coldest: float) -> RegularGridInterpolator:
    """The speed, the two losses and the power, averaged over the gusts: by mean wind and the two temperatures."""
    gusts = np.maximum(1 + weather.turbulence * ndtri((np.arange(GUSTS) + 0.5) / GUSTS), 0)
    means = np.arange(0, weather.winds.max() + 2 * WIND_STEP, WIND_STEP)
    winds = np.arange(0, means[-1] * gusts[-1] + 2 * WIND_STEP, WIND_STEP)
    winding, magnets = coldest + WINDING_RISES, coldest + MAGNET_RISES
    point = in_wind(turbine.circuit, turbine.blades, winds[:, None, None], winding[:, None], magnets)
    steady = np.stack([point.speed, point.winding_loss, point.friction_loss, point.delivered], axis=-1)
    averaged = RegularGridInterpolator([winds], steady)(np.outer(means, gusts)[..., None]).mean(axis=1)
    return RegularGridInterpolator([means, winding, magnets], averaged)
