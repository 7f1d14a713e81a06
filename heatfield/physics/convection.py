"""Film coefficients in air, in W/(m² K), of rotating and stationary discs and of plates. All are vectorised.

The disc formulas are those collected in a 2015 diploma thesis of the National Technical University of Athens.
Lengths are in m. `speed` is in rpm, in either sense. `excess` is the wall's temperature minus the air's, in K.
"""

from typing import Any

import numpy as np

from heatfield.errors import warn
from heatfield.physics import nusselt
from heatfield.physics.constants import GRAVITY
from heatfield.physics.fluids import Fluid

TRANSITION_REYNOLDS = 2.5e5  # the rotational Reynolds number at which the flow over a free disc turns turbulent
STILL_AIR = 2.8  # W/(m² K), the constant term of the wind correlation of Watmuff, Charters and Proctor (1977)


def angular_speed(speed: Any) -> Any:
    """Convert a speed in rpm to its magnitude in rad/s."""
    return np.abs(speed) * np.pi / 30


def disc_reynolds(radius: Any, speed: Any, air: Fluid) -> Any:
    """Return the rotational Reynolds number ωR²/ν."""
    return angular_speed(speed) * radius**2 / air.kinematic_viscosity


def disc_face(radius: Any, speed: Any, air: Fluid, excess: Any = 0.0) -> Any:
    """Return the mean film coefficient on the free face of a disc, with Re = ωR²/ν.

    In laminar flow, and at rest, hR/k = 0.4 (Re² + Gr)^¼ with Gr = βgR³π^1.5 ΔT/ν². Above Re = 2.5e5 the flow is
    turbulent outside a radius rc, and hR/k = 0.015 Re^0.8 − 100 (rc/R)². It warns above Re = 1e7.
    """
    viscosity = air.kinematic_viscosity
    reynolds = disc_reynolds(radius, speed, air)
    if np.any(reynolds > 1e7):
        warn("The disc-face correlation is used above its range (rotational Reynolds number 1e7).")
    grashof = air.expansion * GRAVITY * radius**3 * np.pi**1.5 * np.abs(excess) / viscosity**2
    laminar = 0.4 * np.sqrt(np.sqrt(reynolds**2 + grashof))
    turbulent = 0.015 * reynolds**0.8 - 100 * TRANSITION_REYNOLDS / np.maximum(reynolds, TRANSITION_REYNOLDS)
    return np.where(reynolds > TRANSITION_REYNOLDS, turbulent, laminar) * air.conductivity / radius


def disc_rim(radius: Any, speed: Any, air: Fluid, excess: Any = 0.0) -> Any:
    """Return the film coefficient on a disc's rim.

    It is the larger of the rotating rim's hD/k = 0.133 (ωD²/ν)^⅔ Pr^⅓ and the stationary rim's `horizontal_cylinder`.
    """
    diameter = 2 * radius
    reynolds = angular_speed(speed) * diameter**2 / air.kinematic_viscosity
    forced = 0.133 * reynolds ** (2 / 3) * air.prandtl ** (1 / 3) * air.conductivity / diameter
    return np.maximum(forced, horizontal_cylinder(diameter, air, excess))


def horizontal_cylinder(diameter: Any, air: Fluid, excess: Any) -> Any:
    """Return the film coefficient of natural convection, after Churchill and Chu (1975). It warns above Ra = 1e12.

    hD/k = {0.6 + 0.387 Ra^(1/6) / [1 + (0.559/Pr)^(9/16)]^(8/27)}²
    """
    rayleigh = air.expansion * GRAVITY * diameter**3 * air.prandtl / air.kinematic_viscosity**2 * np.abs(excess)
    if np.any(rayleigh > 1e12):
        warn("The horizontal-cylinder correlation is used above its range (Rayleigh number 1e12).")
    return nusselt.horizontal_cylinder(rayleigh, air.prandtl) * air.conductivity / diameter


def rotor_stator_gap(radius: Any, gap: Any, flow: Any, air: Fluid) -> Any:
    """Return the film coefficient on both walls of a gap that `flow` m³/s passes through.

    The correlation is hR/k = 0.333 Q/(πνR). It warns unless gap/R < 0.1.
    """
    if np.any(gap / radius >= 0.1):
        warn("The gap correlation is used outside its range: the gap is not below a tenth of the disc's radius.")
    return 0.333 * flow / (np.pi * air.kinematic_viscosity * radius) * air.conductivity / radius


def close_discs(radius: Any, speed: Any, air: Fluid) -> Any:
    """Return the film coefficient between a smooth disc and a wall at gap/R = 0.01: hR/k = 7.46 Re^0.32."""
    return 7.46 * disc_reynolds(radius, speed, air) ** 0.32 * air.conductivity / radius


def spaced_discs(radius: Any, gap: Any, speed: Any, air: Fluid) -> Any:
    """Return the film coefficient between a smooth disc and a wall at G = gap/R from 0.02 to 0.06.

    The correlation is hR/k = 0.5 (1 + 5.47e-4 e^(112 G)) √Re. A wider gap takes the value at G = 0.06.
    """
    widening = 1 + 5.47e-4 * np.exp(112 * np.minimum(gap / radius, 0.06))
    return 0.5 * widening * np.sqrt(disc_reynolds(radius, speed, air)) * air.conductivity / radius


def chimney_flow(height: Any, breadth: Any, spacing: Any, air: Fluid, excess: Any) -> Any:
    """Return the flow, in m³/s, that buoyancy drives up an open slot whose air is `excess` warmer than outside.

    The draught gβΔT·H balances the laminar friction 12νHv/s² and the velocity head v²/2.
    """
    draught = GRAVITY * air.expansion * np.abs(excess) * height
    friction = 12 * air.kinematic_viscosity * height / spacing**2
    return 2 * draught / (friction + np.sqrt(friction**2 + 2 * draught)) * breadth * spacing


def air_layer(gap: Any, tilt: Any, air: Fluid, excess: Any) -> Any:
    """Return the film coefficient across an air layer, after Hollands, Unny, Raithby and Konicek (1976).

    The layer is tilted by β = `tilt` degrees from the horizontal, and its floor is `excess` warmer than its roof.
    With r = Ra cos β, Nu = 1 + 1.446 [1 − 1708/r]⁺ (1 − 1708 (sin 1.8β)^1.6/r) + [(r/5830)^⅓ − 1]⁺. A layer that is
    heated from above only conducts. It warns above 75°.
    """
    if np.any(tilt > 75):
        warn("The air-layer correlation is used above its range (a tilt of 75°).")
    rayleigh = air.expansion * GRAVITY * gap**3 * air.prandtl / air.kinematic_viscosity**2 * excess
    return nusselt.enclosed_layer(rayleigh, np.radians(tilt)) * air.conductivity / gap


def plate_in_wind(length: Any, wind: Any) -> Any:
    """Return 8.6 V^0.6/L^0.4 for a wind of V m/s (Mitchell, 1976), but no less than the value in still air."""
    return np.maximum(8.6 * wind**0.6 / length**0.4, STILL_AIR)
