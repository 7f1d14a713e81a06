"""The sheet and tube of a solar absorber, after Hottel and Whillier (1958)."""

from typing import Any

import numpy as np

from heatfield.analytic.fins import fin_efficiency


def efficiency_factors(
    loss: Any, spacing: Any, outer_diameter: Any, sheet_conductance: Any, tube_resistance: Any
) -> tuple[Any, Any]:
    """Return the sheet's fin efficiency F and the collector efficiency factor F′.

    F′ = 1/(U_L·W·[1/(U_L(D + (W − D)F)) + R]). `loss` is the loss coefficient U_L, `spacing` is W, and `outer_diameter`
    is D. `sheet_conductance` is kδ. `tube_resistance` is R, that of bond and film for one metre of tube, in m K/W.
    """
    span = spacing - outer_diameter
    mb = np.sqrt(loss / sheet_conductance) * span / 2
    efficiency = fin_efficiency("rectangular", mb)
    effective_width = outer_diameter + span * efficiency
    factor = 1 / (spacing / effective_width + loss * spacing * tube_resistance)
    return efficiency, factor
