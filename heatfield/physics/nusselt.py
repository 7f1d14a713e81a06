"""Published correlations for the Nusselt number of a body: in still fluid, and in a stream."""

from typing import Any

import numpy as np

# Nusselt numbers of natural convection, as means over isothermal surfaces. All are vectorised.

TURBULENT_PLUME = 1e7  # the Rayleigh number at which McAdams changes from one law to the other
BLEND = 1.25  # either side of it the two are mixed, since across a jump there may be no solution


def vertical_plate(rayleigh: Any, prandtl: Any) -> Any:
    """Churchill and Chu (1975), on the height."""
    return (0.825 + 0.387 * rayleigh ** (1 / 6) / (1 + (0.492 / prandtl) ** (9 / 16)) ** (8 / 27)) ** 2


def curvature_factor(grashof: Any, prandtl: Any, slenderness: Any) -> Any:
    """By which an upright cylinder, L/D slender, outdoes a plate: Popiel, Wojtkowiak and Bober (2007)."""
    factor = 0.0571322 + 0.20305 * prandtl**-0.43
    power = 0.9165 - 0.0043 * prandtl**0.5 + 0.01333 * np.log(prandtl) + 0.0004809 / prandtl
    return 1 + factor * (32**0.5 * np.maximum(grashof, 1.0) ** -0.25 * slenderness) ** power


def plume_above_plate(rayleigh: Any) -> Any:
    """Hot side up, on area over perimeter: McAdams (1954), and below Ra = 1000 Goldstein, Sparrow and Jones (1973)."""
    laminar = np.maximum(0.54 * rayleigh**0.25, 0.96 * rayleigh ** (1 / 6))
    share = np.clip(np.log(np.maximum(rayleigh, 1.0) / TURBULENT_PLUME) / (2 * np.log(BLEND)) + 0.5, 0, 1)
    return laminar + share * (0.15 * np.cbrt(rayleigh) - laminar)


def layer_under_plate(rayleigh: Any) -> Any:
    """Hot side down, on area over perimeter: McAdams (1954)."""
    return 0.27 * rayleigh**0.25


def level_cylinder(rayleigh: Any, prandtl: Any) -> Any:
    """Churchill and Chu (1975), on the diameter."""
    return (0.6 + 0.387 * rayleigh ** (1 / 6) / (1 + (0.559 / prandtl) ** (9 / 16)) ** (8 / 27)) ** 2


def sphere_in_still_fluid(rayleigh: Any, prandtl: Any) -> Any:
    """Churchill (1983), on the diameter."""
    damping = (1 + (0.469 / prandtl) ** (9 / 16)) ** (4 / 9)
    return 2 + 0.589 * rayleigh**0.25 / damping * (1 + 7.44e-8 * rayleigh / damping**4) ** (1 / 12)


def open_channel(elenbaas: Any) -> Any:
    """Between upright plates, on their gap S, with El = Ra_S·S/L: Bar-Cohen and Rohsenow (1984)."""
    return elenbaas / np.sqrt(576 + 2.873 * elenbaas**1.5)


def fins_on_a_floor(rayleigh: Any) -> Any:
    """Upright fins on a level base, on their gap: Jones and Smith (1970)."""
    return rayleigh / np.hypot(1500, rayleigh**0.61 / 0.081)


def enclosed_layer(rayleigh: Any, tilt: Any = 0.0) -> Any:
    """Heated from below, on its depth, `tilt` radians from the level: Hollands, Unny, Raithby and Konicek (1976)."""
    upright = np.maximum(rayleigh * np.cos(tilt), 1708)
    cells = 1.446 * (1 - 1708 / upright) * (1 - 1708 * np.sin(1.8 * tilt) ** 1.6 / upright)
    return 1 + cells + np.maximum(np.cbrt(upright / 5830) - 1, 0)


# Nusselt numbers of bodies in a stream, as means over isothermal surfaces. All are vectorised.

TRANSITION = 5e5


def laminar_plate(reynolds: Any, prandtl: Any) -> Any:
    """Pohlhausen (1921), on the length."""
    return 0.664 * np.sqrt(reynolds) * np.cbrt(prandtl)


def plate_in_stream(reynolds: Any, prandtl: Any) -> Any:
    """Laminar up to Re = 5e5, and turbulent beyond, after Colburn."""
    turbulent = 0.037 * (np.maximum(reynolds, TRANSITION) ** 0.8 - TRANSITION**0.8) * np.cbrt(prandtl)
    return laminar_plate(np.minimum(reynolds, TRANSITION), prandtl) + turbulent


def plate_front(reynolds: Any, prandtl: Any) -> Any:
    """The windward side of a plate across the stream, on its width: Sparrow, Abraham and Tong (2004)."""
    return 0.667 * np.sqrt(reynolds) * np.cbrt(prandtl)


def plate_back(reynolds: Any, prandtl: Any) -> Any:
    """Its lee side, from the same source."""
    return 0.191 * reynolds ** (2 / 3) * np.cbrt(prandtl)


def cylinder_in_stream(reynolds: Any, prandtl: Any) -> Any:
    """Across the stream, on the diameter: Churchill and Bernstein (1977)."""
    laminar = 0.62 * np.sqrt(reynolds) * np.cbrt(prandtl) / (1 + (0.4 / prandtl) ** (2 / 3)) ** 0.25
    return 0.3 * np.minimum(reynolds * prandtl / 0.2, 1) + laminar * (1 + (reynolds / 282_000) ** 0.625) ** 0.8


def sphere_in_stream(reynolds: Any, prandtl: Any) -> Any:
    """Whitaker (1972), on the diameter, without his ratio of viscosities."""
    return 2 + (0.4 * np.sqrt(reynolds) + 0.06 * reynolds ** (2 / 3)) * prandtl**0.4


def channel_in_stream(reynolds: Any, prandtl: Any) -> Any:
    """Between fins, on their gap S and the inlet's temperature, with Re = uS²/νL: Teertstra et al. (2000)."""
    reynolds = np.maximum(reynolds, 1e-30)
    developing = laminar_plate(reynolds, prandtl) * np.sqrt(1 + 3.65 / np.sqrt(reynolds))
    return 1 / np.cbrt((reynolds * prandtl / 2) ** -3.0 + developing**-3.0)
