"""What a generator is made of: the limits of wire and magnets, and the homogenised winding."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

from heatfield.cases.schema.sections import MaterialSection, find_solid
from heatfield.errors import InputError
from heatfield.physics.materials import Axes, Material, Solid, plain_name

INSULATION_LIMITS = {"A": 105.0, "E": 120.0, "B": 130.0, "F": 155.0, "H": 180.0}  # °C, IEC 60085
# Makers' usual working limits, °C, by the suffix of an NdFeB grade. Thin magnets may give out earlier.
MAGNET_LIMITS = {"": 80.0, "M": 100.0, "H": 120.0, "SH": 150.0, "UH": 180.0, "EH": 200.0, "AH": 230.0}
FERRITE_LIMIT = 250.0
USUAL_GRADE, FERRITE_GRADE = 40.0, 3.5  # the largest energy product, in MGOe, of N40 and of ceramic 8
STRONGEST_FERRITE = 0.5  # T; a weaker magnet is taken to be one
NDFEB_WEAKENING, FERRITE_WEAKENING = 1.2e-3, 2e-3  # of the remanence, per kelvin; typical of data sheets
# Vinyl ester's glass transition in °C, when cured at room temperature and when post-cured (Herzog et al., 2005).
SOFTENING_UNCURED, SOFTENING = 60.0, 107.0
AS_BUILT_IN = ("copper", "epoxy", "ndfeb", "steel")  # the emissivities of the measured machines
COPPER_RESISTIVITY = 1.7241e-8  # Ω m at 20 °C, annealed
COPPER_ZERO = -234.5  # °C at which copper's resistance extrapolates to nothing


def magnet_grade(grade: str) -> tuple[float, float]:
    """The limit in °C and the remanence in T, for a grade such as "N40", "N42SH" or "ferrite"."""
    if "ferrite" in grade.lower() or re.fullmatch(r"(?i)(C|ceramic) *[58]|Y30", grade.strip()):
        return FERRITE_LIMIT, remanence(FERRITE_GRADE)
    match = re.fullmatch(r"(?:NDFEB *)?N?(\d\d) *([A-Z]*)", grade.upper().strip())
    if not match or match[2] not in MAGNET_LIMITS:
        raise InputError(f"'{grade}' is no magnet grade. Give one such as N40, N42SH or ferrite, or a temperature.")
    return MAGNET_LIMITS[match[2]], remanence(float(match[1]))


def remanence(energy_product: float) -> float:
    """In T at 20 °C, of the rigid magnet that has this largest energy product, Br²/4μ₀, in MGOe."""
    return 0.2 * math.sqrt(energy_product)


def gauge_diameter(gauge: int) -> float:
    """Of American Wire Gauge, in m, by its definition."""
    return 0.127e-3 * 92 ** ((36 - gauge) / 39)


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


def machine_solid(name: str, materials: Mapping[str, MaterialSection]) -> Solid:
    """A machine's parts are painted or cast in, so few keep the emissivity of the built-in material."""
    solid = find_solid(name, materials)
    is_stated = name in materials and materials[name].emissivity is not None
    return solid if is_stated or plain_name(name) in AS_BUILT_IN else replace(solid, emissivity=None)


def emissivity(material: Solid) -> float:
    """A material that states none is taken to be resin or paint."""
    return 0.85 if material.emissivity is None else float(material.emissivity)
