"""Published correlations for the Nusselt number of a body, in natural and in forced convection.

Each function is vectorised, and returns the mean over an isothermal surface. Its docstring names the length on which
the dimensionless numbers are based.
"""

from typing import Any

import numpy as np

TURBULENT_PLUME = 1e7  # the Rayleigh number at which McAdams changes from the laminar to the turbulent form
BLEND = 1.25  # the two forms are blended within this factor of it, since a jump may leave no solution
TRANSITION = 5e5  # the Reynolds number at which the boundary layer on a plate turns turbulent


def vertical_plate(rayleigh: Any, prandtl: Any) -> Any:
    """Return Nu of a vertical plate, based on its height: Churchill and Chu (1975)."""
    return (0.825 + 0.387 * rayleigh ** (1 / 6) / (1 + (0.492 / prandtl) ** (9 / 16)) ** (8 / 27)) ** 2


def curvature_factor(grashof: Any, prandtl: Any, slenderness: Any) -> Any:
    """Return a vertical cylinder's Nu over a vertical plate's: Popiel, Wojtkowiak and Bober (2007).

    `slenderness` is the cylinder's height over its diameter.
    """
    factor = 0.0571322 + 0.20305 * prandtl**-0.43
    power = 0.9165 - 0.0043 * prandtl**0.5 + 0.01333 * np.log(prandtl) + 0.0004809 / prandtl
    return 1 + factor * (32**0.5 * np.maximum(grashof, 1.0) ** -0.25 * slenderness) ** power


def plume_above_plate(rayleigh: Any) -> Any:
    """Return Nu of a horizontal plate with its hot side up, based on its area over its perimeter.

    It follows McAdams (1954), and below Ra = 1000 Goldstein, Sparrow and Jones (1973).
    """
    laminar = np.maximum(0.54 * rayleigh**0.25, 0.96 * rayleigh ** (1 / 6))
    share = np.clip(np.log(np.maximum(rayleigh, 1.0) / TURBULENT_PLUME) / (2 * np.log(BLEND)) + 0.5, 0, 1)
    return laminar + share * (0.15 * np.cbrt(rayleigh) - laminar)


def layer_under_plate(rayleigh: Any) -> Any:
    """Return Nu of a horizontal plate with its hot side down, based on area over perimeter: McAdams (1954)."""
    return 0.27 * rayleigh**0.25


def horizontal_cylinder(rayleigh: Any, prandtl: Any) -> Any:
    """Return Nu of a horizontal cylinder, based on its diameter: Churchill and Chu (1975)."""
    return (0.6 + 0.387 * rayleigh ** (1 / 6) / (1 + (0.559 / prandtl) ** (9 / 16)) ** (8 / 27)) ** 2


def sphere_in_still_fluid(rayleigh: Any, prandtl: Any) -> Any:
    """Return Nu of a sphere, based on its diameter: Churchill (1983)."""
    damping = (1 + (0.469 / prandtl) ** (9 / 16)) ** (4 / 9)
    return 2 + 0.589 * rayleigh**0.25 / damping * (1 + 7.44e-8 * rayleigh / damping**4) ** (1 / 12)


def vertical_channel(elenbaas: Any) -> Any:
    """Return Nu between vertical plates, based on their gap S: Bar-Cohen and Rohsenow (1984).

    The Elenbaas number is El = Ra_S·S/L, where L is the plates' height.
    """
    return elenbaas / np.sqrt(576 + 2.873 * elenbaas**1.5)


def fins_on_horizontal_base(rayleigh: Any) -> Any:
    """Return Nu of vertical fins on a horizontal base, based on their gap: Jones and Smith (1970)."""
    return rayleigh / np.hypot(1500, rayleigh**0.61 / 0.081)


def enclosed_layer(rayleigh: Any, tilt: Any = 0.0) -> Any:
    """Return Nu of a layer heated from below, based on its depth: Hollands, Unny, Raithby and Konicek (1976).

    `tilt` is in radians from the horizontal.
    """
    normal_rayleigh = np.maximum(rayleigh * np.cos(tilt), 1708)
    cells = 1.446 * (1 - 1708 / normal_rayleigh) * (1 - 1708 * np.sin(1.8 * tilt) ** 1.6 / normal_rayleigh)
    return 1 + cells + np.maximum(np.cbrt(normal_rayleigh / 5830) - 1, 0)


def laminar_plate(reynolds: Any, prandtl: Any) -> Any:
    """Return Nu of a plate along a laminar stream, based on its length: Pohlhausen (1921)."""
    return 0.664 * np.sqrt(reynolds) * np.cbrt(prandtl)


def plate_in_stream(reynolds: Any, prandtl: Any) -> Any:
    """Return Nu of a plate along a stream, based on its length.

    The boundary layer is laminar up to Re = 5e5. Beyond, it is turbulent, and follows Colburn's (1933) analogy.
    """
    turbulent = 0.037 * (np.maximum(reynolds, TRANSITION) ** 0.8 - TRANSITION**0.8) * np.cbrt(prandtl)
    return laminar_plate(np.minimum(reynolds, TRANSITION), prandtl) + turbulent


def plate_front(reynolds: Any, prandtl: Any) -> Any:
    """Return Nu of the windward side of a plate across a stream, based on its width.

    It follows Sparrow, Abraham and Tong (2004).
    """
    return 0.667 * np.sqrt(reynolds) * np.cbrt(prandtl)


def plate_back(reynolds: Any, prandtl: Any) -> Any:
    """Return Nu of the lee side of a plate across a stream, based on its width.

    It follows Sparrow, Abraham and Tong (2004).
    """
    return 0.191 * reynolds ** (2 / 3) * np.cbrt(prandtl)


def cylinder_in_stream(reynolds: Any, prandtl: Any) -> Any:
    """Return Nu of a cylinder in cross-flow, based on its diameter: Churchill and Bernstein (1977)."""
    laminar = 0.62 * np.sqrt(reynolds) * np.cbrt(prandtl) / (1 + (0.4 / prandtl) ** (2 / 3)) ** 0.25
    return 0.3 * np.minimum(reynolds * prandtl / 0.2, 1) + laminar * (1 + (reynolds / 282_000) ** 0.625) ** 0.8


def sphere_in_stream(reynolds: Any, prandtl: Any) -> Any:
    """Return Nu of a sphere, based on its diameter: Whitaker (1972), without the ratio of viscosities."""
    return 2 + (0.4 * np.sqrt(reynolds) + 0.06 * reynolds ** (2 / 3)) * prandtl**0.4


def channel_in_stream(reynolds: Any, prandtl: Any) -> Any:
    """Return Nu between fins, based on their gap S and the inlet's temperature: Teertstra et al. (2000).

    `reynolds` is the channel Reynolds number uS²/νL.
    """
    reynolds = np.maximum(reynolds, 1e-30)
    developing = laminar_plate(reynolds, prandtl) * np.sqrt(1 + 3.65 / np.sqrt(reynolds))
    return 1 / np.cbrt((reynolds * prandtl / 2) ** -3.0 + developing**-3.0)
