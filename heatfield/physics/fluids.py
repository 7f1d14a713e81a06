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
    """A fluid's properties in SI units. Each is a number or an array."""

    density: Any
    specific_heat: Any
    conductivity: Any
    kinematic_viscosity: Any
    prandtl: Any
    expansion: Any = None


@functools.cache
def _columns(fluid: str) -> dict[str, Function]:
    path = Path(__file__).parent / "data" / f"{fluid}.csv"
    label = f"The property table of {fluid}"
    with noted_series():  # our own tables are no input of the user's
        columns = {name: ColumnSource(path, name).values("") for name in ("T", *_COLUMNS)}
    return {name: tabulated(columns["T"], columns[name], "T", label=label) for name in _COLUMNS}


def air(temperature: Any, pressure: float = 1.0) -> Fluid:
    """Return dry air as an ideal gas, at a pressure in atmospheres. It raises outside −70 to 700 °C."""
    standard = _fluid("air", temperature, 1 / (np.asarray(temperature) + ZERO_CELSIUS))
    return replace(
        standard, density=standard.density * pressure, kinematic_viscosity=standard.kinematic_viscosity / pressure
    )


def standard_pressure(altitude: float) -> float:
    """Return the pressure in atmospheres at an altitude in m, by the standard atmosphere (ISO 2533), up to 11 km."""
    return (1 - 2.25577e-5 * altitude) ** 5.25588


def water(temperature: Any) -> Fluid:
    """Return liquid water, without its expansion coefficient. It raises outside 0.01 to 99.9 °C."""
    require_liquid(temperature)
    return _fluid("water", temperature)


def nearest_state(name: str, temperature: Any) -> Fluid:
    """Return a fluid's properties, clamped to the ends of its table.

    A solver's trial values may lie beyond those ends, so the caller must check the range of the converged answer.
    """
    within = np.clip(temperature, *RANGES[name])
    return _fluid(name, within, 1 / (within + ZERO_CELSIUS) if name == "air" else None)


def require_liquid(temperature: Any) -> None:
    for extreme in (np.min(temperature, initial=50), np.max(temperature, initial=50)):
        if not LIQUID[0] <= extreme <= LIQUID[1]:
            phase_change = "freeze" if extreme < 50 else "boil"
            hint = f' If that is in kelvin, write "{extreme:.4g} K".' if 273 < extreme < 374 else ""
            raise RangeError(
                f"The water would {phase_change} at {extreme:.4g} °C; "
                f"its properties cover {LIQUID[0]} to {LIQUID[1]} °C.{hint}"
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
