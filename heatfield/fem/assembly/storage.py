"""The term ρc ∂T/∂t in one material, as the change of enthalpy, which conserves energy when ρc varies."""

from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.fem.assembly.conduction import PROPERTY_VARIABLES
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.assembly.lumping import NodalDomain
from heatfield.fem.assembly.sparsity import Pattern
from heatfield.inputs.antiderivative import Antiderivative, has_peak
from heatfield.inputs.functions import POSITIVE, SPACE, Function, as_function, derived
from heatfield.physics.constants import ZERO_CELSIUS
from heatfield.physics.materials import HOTTEST_SOLID, Material

STEEP = 2.0  # how many times its least slope the enthalpy rises by across a cell that holds a front


class Storage:
    """Latent heat, or a peak in the heat capacity, is `lumped`: each node holds its share of the volume, and so melts
    on its own.
    """

    def __init__(self, domain: Domain, material: Material) -> None:
        self.domain, self.capacity = domain, _capacity(material)
        self.linear, melting = "T" not in self.capacity.variables, material.melting_range
        self.enthalpy = Antiderivative(self.capacity, melting or ())
        self.lumped = bool(melting) or (not self.linear and has_peak(self.capacity, -ZERO_CELSIUS, HOTTEST_SOLID))
        self._points = NodalDomain(domain) if self.lumped else domain

    def density(self, temperature: Array, places: Array) -> Any:
        """The heat per volume at points that have these temperatures."""
        if self.linear:
            return self.capacity(**dict(zip(SPACE, places.T, strict=True))) * temperature
        return self.enthalpy(temperature)[0]

    def content(self, field: Array) -> Array:
        points = self._points
        local = points.sample(field)
        return points.load(points.evaluate(self.capacity) * local if self.linear else self.enthalpy(local)[0])

    def add_matrix(self, weight: float, field: Array | None, pattern: Pattern, entries: Array) -> None:
        """Add weight × d(content)/dT. Only a capacity that depends on temperature needs the `field`."""
        points = self._points
        capacity = points.evaluate(self.capacity) if field is None else self.enthalpy(points.sample(field))[1]
        points.add_mass(weight * capacity, pattern, entries)

    def across_front(self, field: Array) -> float:
        """The largest difference of temperature within a cell that holds a front."""
        assert isinstance(self._points, NodalDomain)
        low, high = self._points.extremes(field)
        (below, first), (above, last) = self.enthalpy(low), self.enthalpy(high)
        return float(
            np.max(high - low, where=above - below > STEEP * np.minimum(first, last) * (high - low), initial=0)
        )


def _capacity(material: Material) -> Function:
    """ρc, with any latent heat spread over the range of melting."""
    if material.density is None or material.specific_heat is None:
        raise InputError("A transient run needs the material's density and specific_heat.")
    density = as_function(material.density, PROPERTY_VARIABLES).within("density", POSITIVE)
    specific_heat = as_function(material.specific_heat, PROPERTY_VARIABLES).within("specific_heat", POSITIVE)
    if melting := material.melting_range:
        (low, high), latent_heat = melting, material.latent_heat or 0.0
        specific_heat = derived(
            lambda c, T: c + latent_heat / (high - low) * ((low < T) & (high > T)), specific_heat, "T"
        )
    capacity = derived(np.multiply, density, specific_heat)
    if "T" in capacity.variables and not capacity.variables.isdisjoint(SPACE):
        raise InputError("A heat capacity may depend on position, or on temperature and melting, but not on both.")
    return capacity
