"""Nusselt numbers of bodies in a stream, as means over isothermal surfaces. All are vectorised."""

from typing import Any

import numpy as np

TRANSITION = 5e5


def laminar_plate(reynolds: Any, prandtl: Any) -> Any:
    """Pohlhausen (1921), on the length."""
    return 0.664 * np.sqrt(reynolds) * np.cbrt(prandtl)


def plate(reynolds: Any, prandtl: Any) -> Any:
    """Laminar up to Re = 5e5, and turbulent beyond, after Colburn."""
    turbulent = 0.037 * (np.maximum(reynolds, TRANSITION) ** 0.8 - TRANSITION**0.8) * np.cbrt(prandtl)
    return laminar_plate(np.minimum(reynolds, TRANSITION), prandtl) + turbulent


def plate_front(reynolds: Any, prandtl: Any) -> Any:
    """The windward side of a plate across the stream, on its width: Sparrow, Abraham and Tong (2004)."""
    return 0.667 * np.sqrt(reynolds) * np.cbrt(prandtl)


def plate_back(reynolds: Any, prandtl: Any) -> Any:
    """Its lee side, from the same source."""
    return 0.191 * reynolds ** (2 / 3) * np.cbrt(prandtl)


def cylinder(reynolds: Any, prandtl: Any) -> Any:
    """Across the stream, on the diameter: Churchill and Bernstein (1977)."""
    laminar = 0.62 * np.sqrt(reynolds) * np.cbrt(prandtl) / (1 + (0.4 / prandtl) ** (2 / 3)) ** 0.25
    return 0.3 * np.minimum(reynolds * prandtl / 0.2, 1) + laminar * (1 + (reynolds / 282_000) ** 0.625) ** 0.8


def sphere(reynolds: Any, prandtl: Any) -> Any:
    """Whitaker (1972), on the diameter, without his ratio of viscosities."""
    return 2 + (0.4 * np.sqrt(reynolds) + 0.06 * reynolds ** (2 / 3)) * prandtl**0.4


def channel(reynolds: Any, prandtl: Any) -> Any:
    """Between fins, on their gap S and the inlet's temperature, with Re = uS²/νL: Teertstra et al. (2000)."""
    reynolds = np.maximum(reynolds, 1e-30)
    developing = laminar_plate(reynolds, prandtl) * np.sqrt(1 + 3.65 / np.sqrt(reynolds))
    return 1 / np.cbrt((reynolds * prandtl / 2) ** -3.0 + developing**-3.0)
