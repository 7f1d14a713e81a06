"""Plain blades: a flat power coefficient over a broad range of tip-speed ratio, stall below it, and a furling tail."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.physics.convection import angular_speed

# These three are shares of the design's tip-speed ratio. OpenAFPM's designs assume full power from 0.63 to 1.46.
STALL = 0.6  # below it the blades stall
FADE = 1.5  # above it their power fades
FREE = 2.0  # here they run free
STARTING_TORQUE = 0.5  # over the design's ratio squared: the usual rule for the torque coefficient at rest
LEAST_WIND = 1e-6  # m/s, so that a calm has a tip-speed ratio


@dataclass(frozen=True, kw_only=True)
class Blades:
    """Lengths are in m, winds in m/s and speeds in rpm. Above `furling`, the blades see no more wind than that."""

    diameter: float
    power_coefficient: float
    tip_speed_ratio: float
    air_density: float
    cut_in: float = 0.0
    furling: float | None = None
    can_stall: bool = True

    def effective_wind(self, wind: Any) -> Any:
        """Return the wind that acts on the blades: next to none below cut-in, and no more than at furling."""
        furled = np.minimum(wind, self.furling or np.inf)
        return np.maximum(np.where(wind >= self.cut_in, furled, 0.0), LEAST_WIND)

    def speed(self, wind: Any, share: Any) -> Any:
        """Return the speed at a `share` of the design's tip-speed ratio."""
        return share * self.tip_speed_ratio * self.effective_wind(wind) / (self.diameter / 2) / angular_speed(1.0)

    def power(self, wind: Any, speed: Any) -> Any:
        """Return the shaft power in W. In the stall, the torque rises from that at rest as the square of the speed."""
        share = speed / self.speed(wind, 1.0)
        design_ratio = self.tip_speed_ratio
        # A torque coefficient is the power coefficient over the tip-speed ratio.
        torque_at_stall = self.power_coefficient / (STALL * design_ratio)
        torque_at_rest = min(STARTING_TORQUE / design_ratio**2, torque_at_stall)
        stalled = (torque_at_rest + (torque_at_stall - torque_at_rest) * (share / STALL) ** 2) * share * design_ratio
        running = self.power_coefficient * np.minimum((FREE - share) / (FREE - FADE), 1)
        power_coefficient = np.where((share < STALL) & self.can_stall, stalled, running)
        swept_area = math.pi / 4 * self.diameter**2
        return power_coefficient * self.air_density / 2 * swept_area * self.effective_wind(wind) ** 3

    def is_stalled(self, wind: Any, speed: Any) -> Any:
        return speed < self.speed(wind, STALL)
