"""The sheet and tube of a solar absorber, after Hottel and Whillier."""

from typing import Any

import numpy as np

from heatfield.analytic.fins import fin_efficiency


def efficiency_factors(
    loss: Any, spacing: Any, outer_diameter: Any, sheet_conductance: Any, tube_resistance: Any
) -> tuple[Any, Any]:
    """The sheet's fin efficiency F, and F′ = 1/(U_L·W·[1/(U_L(D + (W − D)F)) + `tube_resistance`]).

    `sheet_conductance` is kδ, and `tube_resistance` that of bond and film for one metre of tube, in m K/W.
    """
    span = spacing - outer_diameter
    fin = fin_efficiency("rectangular", np.sqrt(loss / sheet_conductance) * span / 2)
    return fin, 1 / (spacing / (outer_diameter + span * fin) + loss * spacing * tube_resistance)
