"""The published laws for the film in the gap between stator and rotor. The validation page compares them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from heatfield.errors import warn
from heatfield.geometry.builders.generator.machine import Rotor
from heatfield.physics import convection
from heatfield.physics.fluids import Fluid

CLOSE, SPACED = 0.01, 0.02  # gap over radius, at which the one law was measured, and from which the other
RANGE = (0.005, 0.065)  # of gap over radius: the two laws' own, which are published to one digit


def _by_gap(rotor: Rotor, speed: Any, flow: Any, air: Fluid) -> Any:
    """Each of the smooth-disc laws at its own gaps, and a power law between them."""
    share = np.clip(np.log(rotor.gap / rotor.radius / CLOSE) / np.log(SPACED / CLOSE), 0, 1)
    close, spaced = (GAP_LAWS[name](rotor, speed, flow, air) for name in ("close", "spaced"))
    return close ** (1 - share) * spaced**share


# Each takes the speed in rpm and the flow through one gap in m³/s.
GAP_LAWS: dict[str, Callable[[Rotor, Any, Any, Fluid], Any]] = {
    "flow": lambda rotor, speed, flow, air: convection.rotor_stator_gap(rotor.radius, rotor.gap, flow, air),
    "close": lambda rotor, speed, flow, air: convection.close_discs(rotor.radius, speed, air),
    "spaced": lambda rotor, speed, flow, air: convection.spaced_discs(rotor.radius, rotor.gap, speed, air),
    "by-gap": _by_gap,
}


def warn_outside_range(law: str, rotor: Rotor) -> None:
    if law != "flow" and not RANGE[0] <= (ratio := rotor.gap / rotor.radius) <= RANGE[1]:
        warn(f"The gap is {ratio:.2g} of the disc's radius, and the law for its film was measured from 0.01 to 0.06.")
