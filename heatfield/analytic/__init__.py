"""Closed-form solutions. They import nothing else of heatfield, so they are an independent check on its solvers.

For that reason their arguments are bare numbers or NumPy arrays, without units. `PROFILES` lists the fins' profiles.
"""

from heatfield.analytic.cooling import cooling_excess
from heatfield.analytic.fins import (
    PROFILES,
    annular_fin_efficiency,
    annular_fin_excess,
    fin_efficiency,
    fin_excess,
    pin_efficiency,
    pin_excess,
)
from heatfield.analytic.walls import cylindrical_wall_heat_flow, cylindrical_wall_temperature, rod_temperature

__all__ = [
    "PROFILES",
    "annular_fin_efficiency",
    "annular_fin_excess",
    "cooling_excess",
    "cylindrical_wall_heat_flow",
    "cylindrical_wall_temperature",
    "fin_efficiency",
    "fin_excess",
    "pin_efficiency",
    "pin_excess",
    "rod_temperature",
]
