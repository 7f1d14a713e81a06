"""How well the constants are known for one machine at one speed. Everything here is in logarithms."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from heatfield.arrays import Array
from heatfield.generator.models.machine import Generator
from heatfield.generator.uncertainty.constants import PRIORS
from heatfield.geometry.builders.generator.machine import Machine

WIDTHS = np.array([prior.width for prior in PRIORS.values()])

# These widen the posterior away from what was measured. They are judgements, not fits.
FILM_PER_DISTANCE = (
    0.2  # in the logarithms of Re, the radius and the gap: the correlations' powers of Re span 0.32 to 1
)
FARTHEST = 2.5  # such a distance; by then the rotor all but stands, and the gap only conducts
FILM_OF_ANOTHER_BUILD = 0.1
FILM_OF_ANOTHER_TOPOLOGY = 0.25
FILM_OF_ANOTHER_CASTING = 0.15
RESIN_OF_ANOTHER_BUILD = 0.5  # of the priors' widths
ANOTHER_BUILD = 0.1  # the distance in its dimensions at which a machine counts as wholly another
# The one run of an hour came out a tenth too cool, so a run that much longer than those measured scatters more.
LONG_RUN = 2.5  # times the longest measured run
LONG_RUN_SCATTER = 0.07
SETTLED = 3 * 3600.0  # s: no run needs to be longer to show the steady state


@dataclass(frozen=True, kw_only=True)
class Setting:
    """A machine's main dimensions in m, with the speed in rpm and the duration in s of a run.

    The `pressure` is in atmospheres. `air_flow` is that through one gap in m³/s, if a fan drove it. A builder's
    own run has the `gap_law` and the `gap_factor` under which it was fitted.
    """

    radius: float
    gap: float
    leg_width: float
    thickness: float
    topology: str
    cast: bool
    speed: float
    duration: float
    pressure: float = 1.0
    air_flow: float | None = None
    gap_law: str | None = None
    gap_factor: float | None = None

    @classmethod
    def of(cls, machine: Machine, speed: float, duration: float, pressure: float = 1.0) -> "Setting":
        return cls(
            radius=machine.rotor.radius,
            gap=machine.rotor.gap,
            leg_width=machine.coils.leg_width,
            thickness=machine.stator.thickness,
            topology=machine.rotor.topology,
            cast=machine.rotor.cast,
            speed=speed,
            duration=min(duration, SETTLED),
            pressure=pressure,
        )

    def variances_from(self, known: "Setting") -> Array:
        """Return the variance (p,) that each constant gains on the way from a `known` setting to this one."""
        size = math.log(self.radius / known.radius)
        gap = math.log(self.gap / known.gap)
        density = math.log(self.pressure / known.pressure)
        reynolds = min(abs(math.log((self.speed + 1) / (known.speed + 1)) + 2 * size + density), FARTHEST)
        leg_width = math.log(self.leg_width / known.leg_width)
        thickness = math.log(self.thickness / known.thickness)
        novelty = min(math.hypot(size, gap, leg_width, thickness) / ANOTHER_BUILD, 1.0)
        deviations = dict.fromkeys(PRIORS, 0.0)
        deviations["gap_factor"] = math.hypot(
            FILM_PER_DISTANCE * math.hypot(reynolds, size, gap - size),
            FILM_OF_ANOTHER_BUILD * novelty,
            FILM_OF_ANOTHER_TOPOLOGY if self.topology != known.topology else 0.0,
            FILM_OF_ANOTHER_CASTING if self.cast != known.cast else 0.0,
        )
        for name in ("conductivity", "specific_heat"):
            deviations[name] = RESIN_OF_ANOTHER_BUILD * novelty * PRIORS[name].width
        return np.array(list(deviations.values())) ** 2


@dataclass(frozen=True)
class Posterior:
    """The constants' `covariance` (p, p), the `scatter` of a rise, and the `settings` of the runs that were fitted.

    `rival_correlations` are other correlations for the gap's film that may be the true one, each with a factor on the
    case's `gap_factor` that fits it to the same measurements.
    """

    covariance: Array
    scatter: float
    settings: Sequence[Setting]
    rival_correlations: Mapping[str, float] = field(default_factory=dict)

    def in_setting(self, setting: Setting) -> "Posterior":
        """Return the posterior for another setting, widened by its distance from the nearest measured one."""
        variances = min((setting.variances_from(known) for known in self.settings), key=np.sum)
        longest = max(known.duration for known in self.settings)
        longer = min(max(math.log(setting.duration / longest), 0.0) / math.log(LONG_RUN), 1.0)
        scatter = math.hypot(self.scatter, LONG_RUN_SCATTER * longer)
        return Posterior(self.covariance + np.diag(variances), scatter, [setting], self.rival_correlations)

    def forgetting(self, names: Sequence[str]) -> "Posterior":
        """Give these constants their priors' widths again: the fit says nothing of a value that a case sets itself."""
        kept = np.array([name not in names for name in PRIORS])
        fitted = np.where(np.outer(kept, kept), self.covariance, 0.0)
        return replace(self, covariance=fitted + np.diag(np.where(kept, 0.0, WIDTHS**2)))


def scaled(generator: Generator, logarithms: Array) -> Generator:
    """Return the generator with each constant multiplied by a factor, given the factors' `logarithms` (p,)."""
    factors = dict(zip(PRIORS, np.exp(logarithms).tolist(), strict=True))
    resin = generator.resin
    cooling = generator.cooling
    resin = replace(
        resin,
        conductivity=resin.conductivity * factors["conductivity"],
        specific_heat=resin.specific_heat * factors["specific_heat"],
    )
    cooling = replace(
        cooling,
        flow_coefficient=cooling.flow_coefficient * factors["flow_coefficient"],
        gap_factor=cooling.gap_factor * factors["gap_factor"],
        wind_factor=cooling.wind_factor * factors["wind_factor"],
    )
    return replace(generator, resin=resin, cooling=cooling)
