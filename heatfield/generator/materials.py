"""What a generator is made of: its wire, the limits of wire and resin, and the homogenised winding."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from heatfield.cases.schema.sections import MaterialSection, find_solid
from heatfield.physics.constants import ZERO_CELSIUS
from heatfield.physics.materials import Axes, Material, Solid, plain_name

INSULATION_LIMITS = {"A": 105.0, "E": 120.0, "B": 130.0, "F": 155.0, "H": 180.0}  # °C, IEC 60085
# Vinyl ester's glass transition in °C, when cured at room temperature and when post-cured (Herzog et al., 2005).
SOFTENING_UNCURED = 60.0
SOFTENING = 107.0
AS_BUILT_IN = ("copper", "epoxy", "ndfeb", "steel")  # the emissivities of the measured machines
REFERENCE = 20.0  # °C, of a resistivity
LORENZ_NUMBER = 2.44e-8  # W Ω/K²
AS_GOOD_AS_COPPER = 350.0  # W/(m K): no other wire but silver conducts heat so well


@dataclass(frozen=True)
class Conductor:
    resistivity: float  # Ω m at 20 °C
    zero: float  # °C at which the resistance extrapolates to nothing

    def resistance_ratio(self, temperature: Any) -> Any:
        """Return the resistance at a temperature, over that at 20 °C."""
        return (temperature - self.zero) / (REFERENCE - self.zero)


COPPER = Conductor(1.7241e-8, -234.5)  # annealed, IEC 60028
ALUMINIUM = Conductor(2.8264e-8, -228.1)  # hard-drawn, IEC 60889


def known_conductor(name: str, materials: Mapping[str, MaterialSection]) -> Conductor | None:
    if plain_name(name) == "aluminium":
        return ALUMINIUM
    if plain_name(name) == "copper" or find_solid(name, materials).conductivity >= AS_GOOD_AS_COPPER:
        return COPPER
    return None


def estimated_conductor(metal: Solid) -> Conductor:
    """Estimate the resistivity by the Wiedemann–Franz law, which is about 7 % high for aluminium and its alloys."""
    return Conductor(LORENZ_NUMBER * (REFERENCE + ZERO_CELSIUS) / metal.conductivity, ALUMINIUM.zero)


def gauge_diameter(gauge: int) -> float:
    """Return the diameter, in m, that defines this size of American Wire Gauge."""
    return 0.127e-3 * 92 ** ((36 - gauge) / 39)


def winding(fill_factor: float, wire: Solid, resin: Solid, axes: Axes) -> Material:
    """Return round wires in resin as one homogenised material. The first of `axes` runs along the wire.

    Along it the two conduct in parallel, k = f·kw + (1 − f)·kr. Across it (Hashin and Shtrikman, 1962)
    k = kr·[(1 + f)kw + (1 − f)kr] / [(1 − f)kw + (1 + f)kr]. Heat capacity is the volume average.
    """
    f = fill_factor
    kw = wire.conductivity
    kr = resin.conductivity
    along = f * kw + (1 - f) * kr
    across = kr * ((1 + f) * kw + (1 - f) * kr) / ((1 - f) * kw + (1 + f) * kr)
    density = f * wire.density + (1 - f) * resin.density
    specific_heat = winding_heat_capacity(f, wire, resin) / density
    return Material((along, across, across), density, specific_heat, axes=axes, highest=resin.highest)


def winding_heat_capacity(fill_factor: float, wire: Solid, resin: Solid) -> float:
    return fill_factor * wire.heat_capacity + (1 - fill_factor) * resin.heat_capacity


def machine_solid(name: str, materials: Mapping[str, MaterialSection]) -> Solid:
    """Look up a part's material. Parts are painted or cast in, so few keep the built-in material's emissivity."""
    solid = find_solid(name, materials)
    is_stated = name in materials and materials[name].emissivity is not None
    return solid if is_stated or plain_name(name) in AS_BUILT_IN else replace(solid, emissivity=None)


def emissivity(material: Solid) -> float:
    """Return the material's emissivity. One that states none is taken to be resin or paint."""
    return 0.85 if material.emissivity is None else float(material.emissivity)
