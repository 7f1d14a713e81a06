"""All that a rating finds, and its figures for the summary."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from heatfield.arrays import Array
from heatfield.generator.electrical_figures import powers
from heatfield.generator.rating import rule_of_thumb
from heatfield.generator.rating.brake import Brake
from heatfield.generator.rating.turbine import Steady, Turbine
from heatfield.generator.rating.year import Weather, Year

KILOWATT_HOUR = 3.6e6  # J
ROWS_APART = 0.5  # m/s, of the curves in samples.csv


@dataclass(frozen=True)
class Change:
    name: str
    words: str
    hot_spot: float
    energy: float | None


@dataclass(frozen=True, kw_only=True)
class Findings:
    """`continuous` is the likely state at the limit, and the safe one. The best of the `changes` comes first.

    If the blades stall, `unstalled` is the same turbine with blades that do not.
    """

    turbine: Turbine
    unstalled: Turbine | None
    limits: Mapping[str, float]
    curves: Steady
    continuous: tuple[Steady | None, Steady | None]
    brake: Brake
    weather: Weather | None
    year: Year | None
    changes: Sequence[Change]

    @property
    def hot_spot(self) -> float:
        return float(self.turbine.hottest.temperatures.hot_spot[0])

    @property
    def margins(self) -> dict[str, tuple[float, float]]:
        """To each limit at the hottest, in K: likely and safe."""
        state = self.turbine.hottest
        winding, magnets = (self.hot_spot, state.high[0]), (state.temperatures.magnets[0], state.magnets_high[0])
        reached = {"wire": winding, "resin": winding, "magnets": magnets}
        return {name: (float(self.limits[name] - a), float(self.limits[name] - b)) for name, (a, b) in reached.items()}

    @property
    def nearest(self) -> str:
        """The limit that decides."""
        margins = self.margins
        return min(margins, key=lambda name: margins[name][margins[name][0] >= 0])

    @property
    def rests_on_stall(self) -> bool:
        return bool(self.unstalled and self.unstalled.excess(self.unstalled.hottest, safely=True)[0] > 0)

    @property
    def verdict(self) -> str:
        likely, safe = (min(each) for each in zip(*self.margins.values(), strict=True))
        return "safe" if safe >= 0 and not self.rests_on_stall else "marginal" if likely >= 0 else "unsafe"

    @property
    def heat_flux(self) -> float:
        copper_loss = float(self.turbine.hottest.point.copper_loss[0])
        return rule_of_thumb.heat_flux(self.turbine.spec.machine().coils, copper_loss)

    def outputs(self) -> dict[str, Any]:
        turbine, state, margins = self.turbine, self.turbine.hottest, self.margins
        outputs = {
            "verdict": self.verdict,
            "limited_by": self.nearest,
            "margin": _pair(*(min(each) for each in zip(*margins.values(), strict=True))),
            "margins": {name: _pair(*each) for name, each in margins.items()},
            "hot_spot": self.hot_spot,
            "hot_spot_interval": [float(state.low[0]), float(state.high[0])],
            **self._figures(state),
            "power": {name: float(watts[0]) for name, watts in powers(state.point).items()},
            "hot_spot_without_stall": self.unstalled and float(self.unstalled.hottest.temperatures.hot_spot[0]),
            "cut_in_speed": float(turbine.circuit.cut_in_speed(turbine.ambient)),
            "continuous": _pair(*(each and self._figures(each) for each in self.continuous)),
            "brake": {
                "stops_up_to": self.brake.stops,
                "holds_up_to": _pair(*self.brake.holds),
                "overheats_above": _pair(*self.brake.overheats),
            },
            "openafpm_temperature": rule_of_thumb.temperature(self.heat_flux),
            "changes": {
                c.name: {"hot_spot": c.hot_spot, "energy_kwh": c.energy and c.energy / KILOWATT_HOUR}
                for c in self.changes
            },
            "best_change": self.changes[0].name,
        }
        if self.year:
            outputs["year"] = {
                "energy_kwh": self.year.energy / KILOWATT_HOUR,
                "peak_hot_spot": _pair(*self.year.peak),
                "hours_above": {name: _pair(*hours) for name, hours in self.year.hours_above.items()},
                "insulation_life_used": _pair(*self.year.life_used),
            }
        return outputs

    def _columns(self, state: Steady) -> dict[str, Array]:
        point = state.point
        battery = {"battery_current": point.battery_current, "battery_power": point.delivered}
        load = battery if self.turbine.circuit.battery else {"load_power": point.delivered}
        return {"wind": state.wind, "speed": point.speed, "emf": point.emf, "current": point.current, **load}

    def _figures(self, state: Steady) -> dict[str, float]:
        return {name: float(values[0]) for name, values in self._columns(state).items()}

    def columns(self) -> dict[str, Array]:
        curves = self.curves
        columns = self._columns(curves) | {
            "shaft_power": curves.point.shaft_power,
            "winding_loss": curves.point.winding_loss,
        }
        columns |= {"hot_spot": curves.temperatures.hot_spot, "hot_spot_low": curves.low, "hot_spot_high": curves.high}
        shown = (curves.wind / ROWS_APART).round(6) % 1 == 0
        return {name: values[shown] for name, values in columns.items()}


def _pair(likely: Any, safe: Any) -> dict[str, Any]:
    return {"likely": likely, "safe": safe}
