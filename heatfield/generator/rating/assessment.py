"""The verdict on one turbine over all winds, and the furling that would make it safe."""

import functools
from dataclasses import replace

import numpy as np

from heatfield.cases.options import RunOptions
from heatfield.generator.caveats import highest_speed, highest_voltage, machine_doubts, running_doubts, sun_doubts
from heatfield.generator.keys.spec import Spec
from heatfield.generator.limits import Verdict
from heatfield.generator.rating.turbine import Extremes, Turbine, first_crossing

RESTS_ON_STALL = "It stays within its limits only as long as the blades stall."


class Assessment:
    """A turbine's verdict. If its load holds the blades in stall, `unstalled` is its twin whose blades do not stall."""

    def __init__(self, spec: Spec, options: RunOptions, extremes: Extremes) -> None:
        self.turbine = Turbine(spec, options, extremes)
        self.unstalled = Turbine(spec, options, extremes, can_stall=False) if self.turbine.is_stalled else None

    @property
    def hot_spot(self) -> float:
        return float(self.turbine.hottest.temperatures.hot_spot[0])

    @functools.cached_property
    def doubts(self) -> list[str]:
        """The doubts that a run in the same wind would warn of."""
        spec = self.turbine.spec
        point = self.turbine.curves.point
        running = running_doubts(spec, point.speed, self.turbine.circuit.peak_voltage(point))
        return [*machine_doubts(spec), *running, *sun_doubts(spec)]

    @functools.cached_property
    def verdict(self) -> Verdict:
        verdict = _within_limits(self.turbine)
        if self.unstalled and verdict.margin.likely >= 0 and _within_limits(self.unstalled).margin.safe < 0:
            return replace(verdict, doubts=[*self.doubts, RESTS_ON_STALL])
        return replace(verdict, doubts=self.doubts)

    @functools.cached_property
    def safe_wind(self) -> float | None:
        """The strongest wind, in m/s at the site, that the blades may feel. None if a storm does no harm."""
        winds = []
        for turbine in filter(None, [self.turbine, self.unstalled]):
            if state := turbine.continuous.safe:
                winds.append(float(state.wind[0]))
        turbine = self.turbine
        point = turbine.running(turbine.winds, turbine.scaling, replace(turbine.blades, furling=None)).point
        shares = np.maximum(
            point.speed / highest_speed(turbine.spec),
            turbine.circuit.peak_voltage(point) / highest_voltage(turbine.spec),
        )
        if (too_fast := first_crossing(turbine.winds, shares - 1)) is not None:
            winds.append(too_fast)
        return min(winds, default=None)


def _within_limits(turbine: Turbine) -> Verdict:
    return Verdict(turbine.limits.approaches(*map(turbine.exposure, turbine.worst_states)), [])
