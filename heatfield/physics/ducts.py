"""Nusselt numbers, hd/k, of flow in tubes and annuli. All are vectorised; `slenderness` is d/L."""

from typing import Any

import numpy as np

from heatfield.errors import warn

CRITICAL_REYNOLDS = 2300.0
TURBULENT_REYNOLDS = 4000.0
BLEND = 5.0  # the regimes are blended within this of the critical Reynolds number, as a jump may leave no solution
NEAR_TRANSITION = 0.05  # the relative distance from the critical Reynolds number within which the regime is uncertain


def laminar_nusselt(reynolds: Any, prandtl: Any, slenderness: Any) -> Any:
    """Return (3.66³ + 1.61³ Re Pr d/L)^⅓, which blends developed laminar flow with Lévêque's thermal entrance."""
    return np.cbrt(3.66**3 + 1.61**3 * reynolds * prandtl * slenderness)


def hausen_nusselt(reynolds: Any, prandtl: Any, slenderness: Any) -> Any:
    """Return Hausen's (1943) laminar value, 3.66 + 0.0668 Gz/(1 + 0.04 Gz^⅔), with Gz = Re Pr d/L."""
    graetz = reynolds * prandtl * slenderness
    return 3.66 + 0.0668 * graetz / (1 + 0.04 * graetz ** (2 / 3))


def turbulent_nusselt(reynolds: Any, prandtl: Any, slenderness: Any) -> Any:
    """Return the turbulent value by Gnielinski's (1976) simplified forms, which hold up to Re = 1e6.

    It is Pr^0.4 [1 + (d/L)^⅔] times 0.0214 (Re^0.8 − 100) for 0.5 < Pr < 1.5, or times 0.012 (Re^0.87 − 280) for 1.5 <
    Pr < 500.
    """
    factor = np.where(prandtl < 1.5, 0.0214 * (reynolds**0.8 - 100), 0.012 * (reynolds**0.87 - 280))
    return factor * prandtl**0.4 * (1 + slenderness ** (2 / 3))


def gnielinski_nusselt(reynolds: Any, prandtl: Any, slenderness: Any) -> Any:
    """Return Gnielinski's (1976) full form, with Petukhov's (1970) friction factor and the entrance correction."""
    friction_over_8 = (0.79 * np.log(reynolds) - 1.64) ** -2 / 8
    denominator = 1 + 12.7 * np.sqrt(friction_over_8) * (prandtl ** (2 / 3) - 1)
    developed = friction_over_8 * (reynolds - 1000) * prandtl / denominator
    return developed * (1 + slenderness ** (2 / 3))


def developed_nusselt(compactness: float) -> float:
    """Return the developed laminar value at a uniform wall temperature. `compactness` is perimeter²/area.

    A circle has 4π and a square 16, and the value is interpolated between them. From 16 upward the section is taken as
    a rectangle, after Shah and London (1978).
    """
    if compactness < 16:
        return float(np.interp(compactness, [4 * np.pi, 16], [3.66, 2.98]))
    middle = compactness / 8 - 1
    aspect = 1 / (middle + np.sqrt(middle**2 - 1))
    return float(7.541 * np.polyval([-0.548, 2.702, -5.119, 4.970, -2.610, 1], aspect))


def duct_nusselt(reynolds: float, prandtl: float, slenderness: float, developed: float) -> float:
    """Return the mean value in any regime, given the section's `developed` laminar value.

    Laminar flow adds Hausen's entrance term to that. In transition the value is interpolated linearly between the
    laminar and the turbulent one (Gnielinski, 2013).
    """
    laminar = hausen_nusselt(min(reynolds, CRITICAL_REYNOLDS), prandtl, slenderness) + developed - 3.66
    turbulent = gnielinski_nusselt(max(reynolds, TURBULENT_REYNOLDS), prandtl, slenderness)
    return float(np.interp(reynolds, [CRITICAL_REYNOLDS, TURBULENT_REYNOLDS], [laminar, turbulent]))


def by_regime(laminar: Any, reynolds: Any, prandtl: Any, slenderness: Any) -> Any:
    """Return the given `laminar` Nusselt number below Re = 2300, and the turbulent one above."""
    share = np.clip((reynolds - CRITICAL_REYNOLDS + BLEND) / (2 * BLEND), 0, 1)
    return laminar + share * (turbulent_nusselt(reynolds, prandtl, slenderness) - laminar)


def regime(reynolds: float) -> str:
    """Name the flow regime, for a report."""
    name = "laminar" if reynolds < CRITICAL_REYNOLDS else "turbulent"
    if abs(reynolds / CRITICAL_REYNOLDS - 1) < NEAR_TRANSITION:
        return f"{name}, at the transition"
    return name


def check_range(place: str, reynolds: Any, prandtl: Any) -> None:
    """Warn where the correlations do not hold. Call it on the converged state, so that iterates raise no alarm."""
    if np.any(np.abs(reynolds / CRITICAL_REYNOLDS - 1) < NEAR_TRANSITION):
        warn(
            f"The flow in the {place} is within 5 % of Re = 2300, on the jump between the laminar and the turbulent "
            "correlation. Its film coefficient may lie anywhere between the two."
        )
    if np.any((reynolds > 1e6) | ((reynolds > CRITICAL_REYNOLDS) & ((prandtl < 0.5) | (prandtl > 500)))):
        warn(f"The turbulent correlation is used outside its range in the {place} (Re < 1e6, 0.5 < Pr < 500).")
