"""Nusselt numbers, hd/k, of flow in tubes and annuli. All are vectorised; `slenderness` is d/L."""

from typing import Any

import numpy as np

from heatfield.errors import warn

CRITICAL_REYNOLDS, TURBULENT_REYNOLDS = 2300.0, 4000.0
BLEND = 5.0  # either side of it the two regimes are mixed, since across a true jump there may be no solution
DOUBTFUL = 0.05  # the share of the critical Reynolds number within which the regime is anyone's guess


def laminar_nusselt(reynolds: Any, prandtl: Any, slenderness: Any) -> Any:
    """With a thermal entrance: (3.66³ + 1.61³ Re Pr d/L)^⅓."""
    return np.cbrt(3.66**3 + 1.61**3 * reynolds * prandtl * slenderness)


def hausen_nusselt(reynolds: Any, prandtl: Any, slenderness: Any) -> Any:
    """Laminar, after Hausen: 3.66 + 0.0668 Gz/(1 + 0.04 Gz^⅔), with Gz = Re Pr d/L."""
    graetz = reynolds * prandtl * slenderness
    return 3.66 + 0.0668 * graetz / (1 + 0.04 * graetz ** (2 / 3))


def turbulent_nusselt(reynolds: Any, prandtl: Any, slenderness: Any) -> Any:
    """Gnielinski's short forms, times Pr^0.4 [1 + (d/L)^⅔]: 0.0214 (Re^0.8 − 100) for 0.5 < Pr < 1.5, and
    0.012 (Re^0.87 − 280) for 1.5 < Pr < 500. They hold up to Re = 1e6.
    """
    factor = np.where(prandtl < 1.5, 0.0214 * (reynolds**0.8 - 100), 0.012 * (reynolds**0.87 - 280))
    return factor * prandtl**0.4 * (1 + slenderness ** (2 / 3))


def gnielinski_nusselt(reynolds: Any, prandtl: Any, slenderness: Any) -> Any:
    """His full form (1976), with Petukhov's friction factor and the entrance."""
    eighth = (0.79 * np.log(reynolds) - 1.64) ** -2 / 8
    developed = eighth * (reynolds - 1000) * prandtl / (1 + 12.7 * np.sqrt(eighth) * (prandtl ** (2 / 3) - 1))
    return developed * (1 + slenderness ** (2 / 3))


def developed_nusselt(compactness: float) -> float:
    """Laminar, at an even wall temperature, in the section that has this perimeter²/area.

    That of a circle is 4π. From a square's 16 upward it is taken as a rectangle, after Shah and London (1978).
    """
    if compactness < 16:
        return float(np.interp(compactness, [4 * np.pi, 16], [3.66, 2.98]))
    middle = compactness / 8 - 1
    aspect = 1 / (middle + np.sqrt(middle**2 - 1))
    return float(7.541 * np.polyval([-0.548, 2.702, -5.119, 4.970, -2.610, 1], aspect))


def duct_nusselt(reynolds: float, prandtl: float, slenderness: float, developed: float) -> float:
    """Hausen's entrance on a `developed` laminar value, and a straight line to the turbulent one (Gnielinski, 2013)."""
    laminar = hausen_nusselt(min(reynolds, CRITICAL_REYNOLDS), prandtl, slenderness) + developed - 3.66
    turbulent = gnielinski_nusselt(max(reynolds, TURBULENT_REYNOLDS), prandtl, slenderness)
    return float(np.interp(reynolds, [CRITICAL_REYNOLDS, TURBULENT_REYNOLDS], [laminar, turbulent]))


def by_regime(laminar: Any, reynolds: Any, prandtl: Any, slenderness: Any) -> Any:
    """The `laminar` Nusselt number below Re = 2300, the turbulent one above."""
    share = np.clip((reynolds - CRITICAL_REYNOLDS + BLEND) / (2 * BLEND), 0, 1)
    return laminar + share * (turbulent_nusselt(reynolds, prandtl, slenderness) - laminar)


def regime(reynolds: float) -> str:
    if abs(reynolds / CRITICAL_REYNOLDS - 1) < DOUBTFUL:
        return f"{'laminar' if reynolds < CRITICAL_REYNOLDS else 'turbulent'}, at the transition"
    return "laminar" if reynolds < CRITICAL_REYNOLDS else "turbulent"


def check_range(place: str, reynolds: Any, prandtl: Any) -> None:
    """Call it on the converged state, so that passing iterates raise no alarm."""
    if np.any(np.abs(reynolds / CRITICAL_REYNOLDS - 1) < DOUBTFUL):
        warn(
            f"The flow in the {place} is within 5 % of Re = 2300, on the jump between the laminar and the turbulent "
            "correlation. Its film coefficient may lie anywhere between the two."
        )
    if np.any((reynolds > 1e6) | ((reynolds > CRITICAL_REYNOLDS) & ((prandtl < 0.5) | (prandtl > 500)))):
        warn(f"The turbulent correlation is used outside its range in the {place} (Re < 1e6, 0.5 < Pr < 500).")
