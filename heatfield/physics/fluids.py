"""Fluid properties, from the tables at one atmosphere that scripts/fluid_tables.py writes."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.errors import RangeError
from heatfield.inputs.functions import Function, tabulated
from heatfield.inputs.tables.series import ColumnSource, noted_series
from heatfield.physics.constants import ZERO_CELSIUS

LIQUID = (0.01, 99.9)  # °C, for water
RANGES = {"air": (-70.0, 700.0), "water": LIQUID}
_COLUMNS = ("density", "specific_heat", "conductivity", "viscosity")


@dataclass(frozen=True)
class Fluid:
    """Properties in SI units; each is a number or an array."""

    density: Any
    specific_heat: Any
    conductivity: Any
    kinematic_viscosity: Any
    prandtl: Any
    expansion: Any = None


@functools.cache
def _columns(fluid: str) -> dict[str, Function]:
    path, label = Path(__file__).parent / "data" / f"{fluid}.csv", f"The property table of {fluid}"
    with noted_series():  # our own tables are no input of the user's
        columns = {name: ColumnSource(path, name).values("") for name in ("T", *_COLUMNS)}
    return {name: tabulated(columns["T"], columns[name], "T", label=label) for name in _COLUMNS}


def air(temperature: Any, pressure: float = 1.0) -> Fluid:
    """Dry air from −70 to 700 °C, as an ideal gas, at a pressure in atmospheres. Raises outside that range."""
    usual = _fluid("air", temperature, 1 / (np.asarray(temperature) + ZERO_CELSIUS))
    return replace(usual, density=usual.density * pressure, kinematic_viscosity=usual.kinematic_viscosity / pressure)


def standard_pressure(altitude: float) -> float:
    """In atmospheres, at an altitude in m of the standard atmosphere (ISO 2533), up to 11 km."""
    return (1 - 2.25577e-5 * altitude) ** 5.25588


def water(temperature: Any) -> Fluid:
    """Liquid water from 0.01 to 99.9 °C, without its expansion. Raises outside that range."""
    require_liquid(temperature)
    return _fluid("water", temperature)


def nearest_state(name: str, temperature: Any) -> Fluid:
    """Level beyond the ends of the table, where trial values go. Whoever uses this must check the answer's range."""
    within = np.clip(temperature, *RANGES[name])
    return _fluid(name, within, 1 / (within + ZERO_CELSIUS) if name == "air" else None)


def require_liquid(temperature: Any) -> None:
    for extreme in (np.min(temperature, initial=50), np.max(temperature, initial=50)):
        if not LIQUID[0] <= extreme <= LIQUID[1]:
            fate = "freeze" if extreme < 50 else "boil"
            hint = f' If that is in kelvin, write "{extreme:.4g} K".' if 273 < extreme < 374 else ""
            raise RangeError(
                f"The water would {fate} at {extreme:.4g} °C; its properties cover {LIQUID[0]} to {LIQUID[1]} °C.{hint}"
            )


def _fluid(name: str, temperature: Any, expansion: Any = None) -> Fluid:
    density, specific_heat, conductivity, viscosity = (_columns(name)[column](T=temperature) for column in _COLUMNS)
    prandtl = viscosity * specific_heat / conductivity
    return Fluid(
        density=density,
        specific_heat=specific_heat,
        conductivity=conductivity,
        kinematic_viscosity=viscosity / density,
        prandtl=prandtl,
        expansion=expansion,
    )
