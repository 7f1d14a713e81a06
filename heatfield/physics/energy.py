"""The energy balance that every solver reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EnergyBalance:
    """Joules over a transient run, watts in a steady one. Each term is computed on its own.

    `exchanged` is the larger of all that came in and all that went out. It is the yardstick when heat only
    passes through, so that the three net terms are all zero.
    """

    generated: float = 0.0
    entered: float = 0.0
    stored: float = 0.0
    exchanged: float = 0.0

    @property
    def error(self) -> float:
        """|generated + entered − stored| over the largest term."""
        scale = max(abs(self.generated), abs(self.entered), abs(self.stored), self.exchanged)
        return abs(self.generated + self.entered - self.stored) / scale if scale else 0.0

    def plus(self, other: "EnergyBalance", weight: float = 1.0) -> "EnergyBalance":
        return EnergyBalance(
            self.generated + weight * other.generated,
            self.entered + weight * other.entered,
            self.stored + weight * other.stored,
            self.exchanged + weight * other.exchanged,
        )
