"""Solids: their properties, the built-in list, and the homogenised winding."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from heatfield.arrays import Array
from heatfield.errors import InputError, suggest
from heatfield.physics.functions import Value

Axes = Callable[[Array], Array]


@dataclass(frozen=True)
class Material:
    """Conductivity in W/(m K), density in kg/m³, specific heat in J/(kg K).

    `conductivity` is one value, or the principal values along `axes`: "cartesian" (x, y, z), "cylindrical"
    (radial, tangential, axial), or a function from points (n, 3) to rows of unit vectors (n, 3, 3).
    A steady problem needs neither density nor specific heat.
    """

    conductivity: Value | Sequence[Value]
    density: Value | None = None
    specific_heat: Value | None = None
    emissivity: float | None = None
    axes: str | Axes = "cartesian"


@dataclass(frozen=True)
class Solid(Material):
    """A material whose properties are all plain numbers, as lumped models need them."""

    conductivity: float
    density: float
    specific_heat: float

    @property
    def heat_capacity(self) -> float:
        """Per volume, J/(m³ K)."""
        return self.density * self.specific_heat


# Polyester is from EN 12524, and ferrite is typical of data sheets.
# The rest are from the NTUA thesis credited in docs/generator.md.
BUILT_IN = {
    "aluminium": Solid(237, 2700, 903),
    "cast-alloy": Solid(168, 2790, 883),
    "copper": Solid(360, 8950, 380, 0.025),
    "epoxy": Solid(0.5, 1400, 1700, 0.85),
    "ferrite": Solid(4, 4900, 800),
    "mica": Solid(0.33, 3000, 813),
    "ndfeb": Solid(9, 7650, 420, 0.9),
    "polyester": Solid(0.19, 1400, 1200),
    "silicon-steel": Solid(25, 7700, 490),
    "steel": Solid(52, 7850, 450, 0.3),
}

INSULATION_LIMITS = {"A": 105.0, "E": 120.0, "B": 130.0, "F": 155.0, "H": 180.0}  # °C, IEC 60085
# Makers' usual working limits, °C, by the suffix of an NdFeB grade. Thin magnets may give out earlier.
MAGNET_LIMITS = {"": 80.0, "M": 100.0, "H": 120.0, "SH": 150.0, "UH": 180.0, "EH": 200.0, "AH": 230.0}
FERRITE_LIMIT = 250.0
COPPER_RESISTIVITY = 1.7241e-8  # Ω m at 20 °C, annealed
COPPER_ZERO = -234.5  # °C at which copper's resistance extrapolates to nothing


def built_in(name: str, others: Sequence[str] = ()) -> Solid:
    """Look a material up; `others` are further names to offer when it is not found."""
    key = name.lower().replace("_", "-").replace(" ", "-").replace("aluminum", "aluminium")
    if key not in BUILT_IN:
        raise InputError(f"There is no material '{name}'. {suggest(name, [*others, *BUILT_IN])}")
    return BUILT_IN[key]


def magnet_limit(grade: str) -> float:
    """For a grade such as "N40", "N42SH" or "ferrite"."""
    if "ferrite" in grade.lower():
        return FERRITE_LIMIT
    match = re.fullmatch(r"(?:NDFEB *)?N?\d\d *([A-Z]*)", grade.upper().strip())
    if not match or match[1] not in MAGNET_LIMITS:
        raise InputError(f"'{grade}' is no magnet grade. Give one such as N40, N42SH or ferrite, or a temperature.")
    return MAGNET_LIMITS[match[1]]


def winding(fill_factor: float, wire: Solid, resin: Solid, axes: Axes) -> Material:
    """Round wires in resin as one material. The first of `axes` runs along the wire.

    Along it the two conduct in parallel, k = f·kw + (1 − f)·kr. Across it (Hashin and Shtrikman)
    k = kr·[(1 + f)kw + (1 − f)kr] / [(1 − f)kw + (1 + f)kr]. Heat capacity is the volume average.
    """
    f, kw, kr = fill_factor, wire.conductivity, resin.conductivity
    along = f * kw + (1 - f) * kr
    across = kr * ((1 + f) * kw + (1 - f) * kr) / ((1 - f) * kw + (1 + f) * kr)
    density = f * wire.density + (1 - f) * resin.density
    specific_heat = winding_heat_capacity(f, wire, resin) / density
    return Material((along, across, across), density, specific_heat, axes=axes)


def winding_heat_capacity(fill_factor: float, wire: Solid, resin: Solid) -> float:
    return fill_factor * wire.heat_capacity + (1 - fill_factor) * resin.heat_capacity
