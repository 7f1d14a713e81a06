"""All that a rating finds, and its figures for the summary."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from heatfield.arrays import Array
from heatfield.generator.electrical_figures import powers
from heatfield.generator.rating import rule_of_thumb
from heatfield.generator.rating.assessment import Assessment
from heatfield.generator.rating.changes import Change
from heatfield.generator.rating.events import Brake, RunningFree
from heatfield.generator.rating.turbine import Steady, Turbine
from heatfield.generator.rating.year import Weather, Year

KILOWATT_HOUR = 3.6e6  # J
ROWS_APART = 0.5  # m/s, of the curves in samples.csv


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Everything that a rating reports. The best of the `changes` comes first."""

    assessment: Assessment
    brake: Brake
    running_free: dict[str, RunningFree]
    weather: Weather | None
    year: Year | None
    changes: Sequence[Change]

    @property
    def turbine(self) -> Turbine:
        return self.assessment.turbine

    @property
    def heat_flux(self) -> float:
        copper_loss = float(self.turbine.hottest.point.copper_loss[0])
        return rule_of_thumb.heat_flux(self.turbine.spec.machine().coils, copper_loss)

    def outputs(self) -> dict[str, Any]:
        turbine = self.turbine
        state = turbine.hottest
        unstalled = self.assessment.unstalled
        outputs = {
            **self.assessment.verdict.outputs(),
            "fill_factor": turbine.spec.coils.fill,
            "hot_spot": self.assessment.hot_spot,
            "hot_spot_interval": [float(state.low[0]), float(state.high[0])],
            **self._figures(state),
            "power": {name: float(watts[0]) for name, watts in powers(state.point).items()},
            "hot_spot_without_stall": float(unstalled.hottest.temperatures.hot_spot[0]) if unstalled else None,
            "cut_in_speed": float(turbine.circuit.cut_in_speed(turbine.ambient)),
            "continuous": _pair(*(self._figures(rated) if rated else None for rated in turbine.continuous)),
            "brake": {
                "stops_up_to": self.brake.stops,
                "holds_up_to": _pair(*self.brake.holds),
                "overheats_above": _pair(*self.brake.overheats),
            },
            "openafpm_temperature": rule_of_thumb.temperature(self.heat_flux),
            "running_free": {name: free._asdict() for name, free in self.running_free.items()},
            "changes": {change.name: _change_figures(change) for change in self.changes},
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
        curves = self.turbine.curves
        columns = self._columns(curves) | {
            "shaft_power": curves.point.shaft_power,
            "winding_loss": curves.point.winding_loss,
        }
        columns |= {"hot_spot": curves.temperatures.hot_spot, "hot_spot_low": curves.low, "hot_spot_high": curves.high}
        shown = (curves.wind / ROWS_APART).round(6) % 1 == 0
        return {name: values[shown] for name, values in columns.items()}


def _change_figures(change: Change) -> dict[str, Any]:
    verdict = change.assessment.verdict
    return {
        "verdict": verdict.word,
        "margin": verdict.margin._asdict(),
        "hot_spot": change.assessment.hot_spot,
        "energy_kwh": None if change.energy is None else change.energy / KILOWATT_HOUR,
        "set": dict(change.proposal.values),
    }


def _pair(likely: Any, safe: Any) -> dict[str, Any]:
    return {"likely": likely, "safe": safe}
