"""The energy balance that every solver reports."""

from dataclasses import dataclass, replace

import numpy as np

from heatfield.arrays import Array


@dataclass(frozen=True)
class EnergyBalance:
    """The terms of the balance, in J over a transient run and in W in a steady one.

    Each term is computed independently. `exchanged` is the heat that passed through the body, or from one part of it to
    another. It is the scale of the error when the three net terms are all zero.
    """

    generated: float = 0.0
    entered: float = 0.0
    stored: float = 0.0
    exchanged: float = 0.0

    @property
    def error(self) -> float:
        """The relative imbalance: |generated + entered − stored| over the largest term."""
        scale = max(abs(self.generated), abs(self.entered), abs(self.stored), self.exchanged)
        return abs(self.generated + self.entered - self.stored) / scale if scale else 0.0

    def storing(self, gains: Array) -> "EnergyBalance":
        """Return the balance with its stored heat, given the heat that each part of the body has gained."""
        return replace(self, stored=float(gains.sum()), exchanged=max(self.exchanged, float(np.abs(gains).sum()) / 2))

    def plus(self, other: "EnergyBalance", weight: float = 1.0) -> "EnergyBalance":
        """Return this balance plus `weight` times the other, term by term."""
        return EnergyBalance(
            self.generated + weight * other.generated,
            self.entered + weight * other.entered,
            self.stored + weight * other.stored,
            self.exchanged + weight * other.exchanged,
        )
