"""Solids: their properties, and the built-in list."""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, suggest
from heatfield.inputs.arguments import OptionalQuantity, quantity, varying, with_units
from heatfield.inputs.functions import Value

Axes = Callable[[Array], Array]

SHARP_MELTING = 1e-5  # K; the range over which a material with a single melting point melts
HOTTEST_SOLID = 4000.0  # °C


@with_units()
class Material:
    """A solid. Its conductivity, density and specific heat may vary with x, y, z and T.

    Args:
        conductivity: The conductivity in W/(m K): one value, or the three principal values along `axes`.
        density: The density in kg/m³. A steady problem does not need it.
        specific_heat: The specific heat in J/(kg K). A steady problem does not need it.
        emissivity: The emissivity, from 0 to 1. A `Radiation` that states none uses it.
        axes: "cartesian" (x, y, z), "cylindrical" (radial, tangential, axial), or a function from points (n, 3) to rows
            of unit vectors (n, 3, 3).
        latent_heat: The latent heat of melting, in J/kg.
        melting: The melting point in °C, or the two ends of a range over which the latent heat is taken up evenly.
        highest: The highest temperature at which the properties hold, in °C. A run that exceeds it warns.

    Raises:
        InputError: Only one of `latent_heat` and `melting` is given, either is out of range, or a value has a unit of
            the wrong kind.

    Example:
        >>> import heatfield as hf
        >>> hf.Material("54 - 0.033*T", density="7.85 g/cm^3", specific_heat="0.45 kJ/(kg K)").specific_heat
        450.0
    """

    conductivity: Value | Sequence[Value] = varying("W/(m K)")
    density: Value | None = varying("kg/m^3", default=None)
    specific_heat: Value | None = varying("J/(kg K)", default=None)
    emissivity: OptionalQuantity = quantity("", default=None)
    axes: str | Axes = "cartesian"
    latent_heat: OptionalQuantity = quantity("J/kg", default=None)
    melting: float | str | Sequence[float | str] | None = quantity("degC", default=None)
    highest: OptionalQuantity = quantity("degC", default=None)

    def __post_init__(self) -> None:
        if (self.latent_heat is None) != (self.melting is None):
            raise InputError("latent_heat and melting go together: give both, or neither.")
        if self.latent_heat is not None and not 0 <= self.latent_heat < np.inf:
            raise InputError(f"latent_heat must be positive, not {self.latent_heat}.")
        ends = np.ravel(np.asarray(0.0 if self.melting is None else self.melting, float))
        if len(ends) not in (1, 2) or not -np.inf < ends[0] <= ends[-1] < np.inf:
            raise InputError(f"melting must be one temperature, or the lowest and the highest; not {self.melting}.")

    @property
    def melting_range(self) -> tuple[float, float] | None:
        """The solidus and the liquidus temperature, in °C, or None if the material does not melt."""
        if self.melting is None:
            return None
        low, high = np.ravel(self.melting)[[0, -1]].tolist()
        return float(low), max(float(high), low + SHARP_MELTING)


@dataclass(frozen=True)
class Solid(Material):
    """A material whose properties are all plain numbers, as lumped models need them."""

    conductivity: float
    density: float
    specific_heat: float

    @property
    def heat_capacity(self) -> float:
        """The heat capacity per volume, in J/(m³ K)."""
        return self.density * self.specific_heat


SOURCES = {
    "ASHRAE": "ASHRAE Handbook, Fundamentals, 2013, chapter 26",
    "ASM": "ASM Handbook, volume 2, for temper T6",
    "data sheets": "typical of makers' data sheets, among which products differ widely",
    "EN 12524": "EN 12524:2000, design values for building materials",
    "Incropera": "Incropera and DeWitt, Fundamentals of Heat and Mass Transfer, tables A.1 and A.2, at 300 K",
    "NTUA": "a 2015 diploma thesis of the National Technical University of Athens",
}
_NUMBERS = "conductivity", "density", "specific_heat", "emissivity", "highest"
with (Path(__file__).parent / "data" / "solids.csv").open(encoding="utf-8") as _file:
    CATALOGUE = {row["name"]: row for row in csv.DictReader(_file)}
BUILT_IN = {name: Solid(**{key: float(row[key]) for key in _NUMBERS}) for name, row in CATALOGUE.items()}  # type: ignore[arg-type]


def plain_name(name: str) -> str:
    """Return a material's name as the catalogue spells it."""
    name = name.lower().replace("_", "-").replace(" ", "-")
    return name.replace("aluminum", "aluminium").replace("anodized", "anodised")


def built_in(name: str, others: Sequence[str] = ()) -> Solid:
    """Look a material up; `others` are further names to offer when it is not found."""
    if plain_name(name) not in BUILT_IN:
        raise InputError(f"There is no material '{name}'. {suggest(name, [*others, *BUILT_IN])} See heatfield list.")
    return BUILT_IN[plain_name(name)]
