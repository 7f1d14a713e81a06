"""Plain blades: a flat power coefficient over a broad range of tip-speed ratio, stall below it, and a furling tail."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.physics.convection import angular_speed

# In shares of the design's tip-speed ratio: the blades stall below the first, fade from the second, and run free at
# the third. OpenAFPM's designs assume full power from 0.63 to 1.46.
STALL, FADE, FREE = 0.6, 1.5, 2.0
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

    def felt(self, wind: Any) -> Any:
        return np.maximum(np.minimum(wind, self.furling or np.inf) * (wind >= self.cut_in), LEAST_WIND)

    def speed(self, wind: Any, share: Any) -> Any:
        """At a `share` of the design's tip-speed ratio."""
        return share * self.tip_speed_ratio * self.felt(wind) / (self.diameter / 2) / angular_speed(1.0)

    def power(self, wind: Any, speed: Any) -> Any:
        """In W. In the stall, the torque rises as the square of the speed from that at rest."""
        share, design = speed / self.speed(wind, 1.0), self.tip_speed_ratio
        at_stall = self.power_coefficient / (STALL * design)
        at_rest = min(STARTING_TORQUE / design**2, at_stall)
        stalled = (at_rest + (at_stall - at_rest) * (share / STALL) ** 2) * share * design
        running = self.power_coefficient * np.minimum((FREE - share) / (FREE - FADE), 1)
        swept = math.pi / 4 * self.diameter**2
        return (
            np.where((share < STALL) & self.can_stall, stalled, running)
            * self.air_density
            / 2
            * swept
            * self.felt(wind) ** 3
        )

    def is_stalled(self, wind: Any, speed: Any) -> Any:
        return speed < self.speed(wind, STALL)
