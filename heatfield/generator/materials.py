"""What a generator is made of: the limits of wire and magnets, and the homogenised winding."""

import re

from heatfield.errors import InputError
from heatfield.physics.materials import Axes, Material, Solid

INSULATION_LIMITS = {"A": 105.0, "E": 120.0, "B": 130.0, "F": 155.0, "H": 180.0}  # °C, IEC 60085
# Makers' usual working limits, °C, by the suffix of an NdFeB grade. Thin magnets may give out earlier.
MAGNET_LIMITS = {"": 80.0, "M": 100.0, "H": 120.0, "SH": 150.0, "UH": 180.0, "EH": 200.0, "AH": 230.0}
FERRITE_LIMIT = 250.0
COPPER_RESISTIVITY = 1.7241e-8  # Ω m at 20 °C, annealed
COPPER_ZERO = -234.5  # °C at which copper's resistance extrapolates to nothing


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
    return Material((along, across, across), density, specific_heat, axes=axes, highest=resin.highest)


def winding_heat_capacity(fill_factor: float, wire: Solid, resin: Solid) -> float:
    return fill_factor * wire.heat_capacity + (1 - fill_factor) * resin.heat_capacity


def emissivity(material: Solid) -> float:
    """A material that states none is taken to be resin or paint."""
    return 0.85 if material.emissivity is None else float(material.emissivity)
