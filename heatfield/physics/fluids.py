"""Fluid properties at one atmosphere, from the tables that scripts/fluid_tables.py writes."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.physics.constants import ZERO_CELSIUS
from heatfield.physics.functions import Function, tabulated
from heatfield.physics.series import ColumnSource

_COLUMNS = ("density", "specific_heat", "conductivity", "viscosity")


@dataclass(frozen=True)
class Fluid:
    """Properties in SI units; each is a number or an array."""

    density: Any
    specific_heat: Any
    conductivity: Any
    kinematic_viscosity: Any
    prandtl: Any
    expansion: Any


@functools.cache
def _columns(fluid: str) -> dict[str, Function]:
    path, label = Path(__file__).parent / "data" / f"{fluid}.csv", f"The property table of {fluid}"
    temperatures = ColumnSource(path, "T").values("")
    return {name: tabulated(temperatures, ColumnSource(path, name).values(""), "T", label=label) for name in _COLUMNS}


def air(temperature: Any) -> Fluid:
    """Dry air from −70 to 700 °C, as an ideal gas for its expansion. Raises outside that range."""
    density, specific_heat, conductivity, viscosity = (_columns("air")[name](T=temperature) for name in _COLUMNS)
    prandtl = viscosity * specific_heat / conductivity
    expansion = 1 / (np.asarray(temperature) + ZERO_CELSIUS)
    return Fluid(density, specific_heat, conductivity, viscosity / density, prandtl, expansion)
