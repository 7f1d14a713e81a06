"""The published correlations for the film in the gap between stator and rotor. The validation page compares them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from heatfield.geometry.builders.generator.machine import Rotor
from heatfield.physics import convection
from heatfield.physics.fluids import Fluid

# These three are ratios of the gap to the disc's radius.
CLOSE = 0.01  # at which the correlation for close discs was measured
SPACED = 0.02  # from which the correlation for spaced discs was measured
VALIDITY_RANGE = (0.005, 0.065)  # over both correlations, whose limits are published to one digit
NARROWEST_MEASURED = 3e-3  # m: the gap of the 600 W machine


def _by_gap(rotor: Rotor, speed: Any, flow: Any, air: Fluid) -> Any:
    """Use each smooth-disc correlation at the gap where it was measured, and a power law between the two.

    The correlations give more cooling in both narrower and wider gaps than the measured machines had. Magnets are no
    smooth disc, so a machine gets no credit for either.
    """
    ratio = np.clip(max(rotor.gap, NARROWEST_MEASURED) / rotor.radius, CLOSE, SPACED)
    share = np.log(ratio / CLOSE) / np.log(SPACED / CLOSE)
    close = convection.close_discs(rotor.radius, speed, air)
    spaced = convection.spaced_discs(rotor.radius, ratio * rotor.radius, speed, air)
    return close ** (1 - share) * spaced**share


# Each takes the speed in rpm and the flow through one gap in m³/s, and returns a film coefficient in W/(m² K).
GAP_CORRELATIONS: dict[str, Callable[[Rotor, Any, Any, Fluid], Any]] = {
    "flow": lambda rotor, speed, flow, air: convection.rotor_stator_gap(rotor.radius, rotor.gap, flow, air),
    "close": lambda rotor, speed, flow, air: convection.close_discs(rotor.radius, speed, air),
    "spaced": lambda rotor, speed, flow, air: convection.spaced_discs(rotor.radius, rotor.gap, speed, air),
    "by-gap": _by_gap,
}
