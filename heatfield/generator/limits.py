"""The limits of wire, resin and magnets, and the verdict. `run`, `rate` and `limit` all judge a machine here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from heatfield.generator.magnets import MagnetLimits

# What happens at each limit.
CONSEQUENCES = {
    "wire": "the wire's insulation ages fast",
    "resin": "the resin softens",
    "magnets": "the magnets weaken for good",
    "shorted_magnets": "a short circuit weakens the magnets for good",
}


class Pair(NamedTuple):
    """A figure by the best estimate, and the same at the unfavourable end of its 90 % interval."""

    likely: Any
    safe: Any


@dataclass(frozen=True, kw_only=True)
class Exposure:
    """What a machine goes through, in numbers or in arrays over times or winds. Temperatures are in °C."""

    hot_spot: Pair
    hottest_magnet: Pair
    coldest_magnet: Any
    current: Any  # A rms in a phase
    short_circuit_current: Any  # the same, if the terminals were shorted at that moment


@dataclass(frozen=True, kw_only=True)
class Limits:
    """A machine's limits, in °C. One with a load has a brake or a rectifier that shorts it, so it `can_be_shorted`."""

    wire: float
    resin: float
    magnets: MagnetLimits
    can_be_shorted: bool

    def margins(self, exposure: Exposure) -> dict[str, Pair]:
        """Return the margin to each limit, in K, in the shape of the exposure."""
        margins = {
            "wire": Pair(*(self.wire - hot for hot in exposure.hot_spot)),
            "resin": Pair(*(self.resin - hot for hot in exposure.hot_spot)),
            "magnets": self._magnet_margin(exposure, exposure.current),
        }
        if self.can_be_shorted:
            margins["shorted_magnets"] = self._magnet_margin(exposure, exposure.short_circuit_current)
        return margins

    def _magnet_margin(self, exposure: Exposure, current: Any) -> Pair:
        return Pair(
            self.magnets.margin(exposure.coldest_magnet, exposure.hottest_magnet.likely, current, safely=False),
            self.magnets.margin(exposure.coldest_magnet, exposure.hottest_magnet.safe, current, safely=True),
        )

    def least_margin(self, exposure: Exposure, *, safely: bool) -> Any:
        """Return the margin to the nearest of the limits, in K, in the shape of the exposure."""
        return np.min([pair.safe if safely else pair.likely for pair in self.margins(exposure).values()], axis=0)

    def approaches(self, *exposures: Exposure) -> dict[str, "Approach"]:
        """Return, for each limit, how near the machine comes to it at the worst of these exposures."""
        by_limit: dict[str, list[Approach]] = {}
        for exposure in exposures:
            for name, margin in self.margins(exposure).items():
                by_limit.setdefault(name, []).append(self._approach(name, exposure, margin))
        return {name: _worst(approaches) for name, approaches in by_limit.items()}

    def _approach(self, name: str, exposure: Exposure, margin: Pair) -> "Approach":
        least = Pair(float(np.min(margin.likely)), float(np.min(margin.safe)))
        if name in ("wire", "resin"):
            return Approach(least, getattr(self, name))
        currents = exposure.current if name == "magnets" else exposure.short_circuit_current
        worst = np.argmin(margin.likely)
        current = np.broadcast_to(currents, np.shape(margin.likely)).flat[worst]
        highest = float(self.magnets.highest(current, safely=False))
        if least.likely < highest - np.ravel(exposure.hottest_magnet.likely)[worst]:
            return Approach(least, float(self.magnets.knee_temperature(current, safely=False)), is_cold=True)
        return Approach(least, highest)


class Approach(NamedTuple):
    """The least `margin` in K to a likely `limit` in °C. One that `is_cold` is a temperature to stay above."""

    margin: Pair
    limit: float
    is_cold: bool = False

    def words(self, name: str) -> str:
        """Describe the limit of that name, as in "the 107 °C at which the resin softens"."""
        return f"the {self.limit:z.0f} °C {'below' if self.is_cold else 'at'} which {CONSEQUENCES[name]}"


def _worst(approaches: Sequence[Approach]) -> Approach:
    nearest = min(approaches, key=lambda approach: approach.margin.likely)
    least_safe = min(approach.margin.safe for approach in approaches)
    return nearest._replace(margin=Pair(nearest.margin.likely, least_safe))


@dataclass(frozen=True)
class Verdict:
    """The judgement on a machine. Each of the `doubts` is a sentence on something that could overturn the margins."""

    approaches: Mapping[str, Approach]
    doubts: Sequence[str]

    @property
    def margin(self) -> Pair:
        margins = [approach.margin for approach in self.approaches.values()]
        return Pair(min(margin.likely for margin in margins), min(margin.safe for margin in margins))

    @property
    def word(self) -> str:
        if self.margin.likely < 0:
            return "unsafe"
        return "marginal" if self.margin.safe < 0 or self.doubts else "safe"

    @property
    def headline(self) -> str:
        if self.word == "marginal":
            return "MARGINAL: not shown to be safe" if self.doubts else "MARGINAL: probably safe, but not surely"
        return "SAFE" if self.word == "safe" else "NOT SAFE"

    @property
    def limited_by(self) -> str:
        """The limit that decides: by the likely margins if one of them is passed, and else by the safe ones."""
        return self.nearest(safely=self.margin.likely >= 0)

    def nearest(self, *, safely: bool) -> str:
        margins = {
            name: approach.margin.safe if safely else approach.margin.likely
            for name, approach in self.approaches.items()
        }
        return min(margins, key=margins.__getitem__)

    def outputs(self) -> dict[str, Any]:
        return {
            "verdict": self.word,
            "limited_by": self.limited_by,
            "margin": self.margin._asdict(),
            "margins": {name: approach.margin._asdict() for name, approach in self.approaches.items()},
            "limits": {name: approach.limit for name, approach in self.approaches.items()},
            "doubts": list(self.doubts),
        }
