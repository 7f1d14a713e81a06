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

STEEP = 2.0  # a cell holds a melting front if its enthalpy's mean slope exceeds the lesser end's by this factor


class Storage:
    """The enthalpy stored in one material.

    With latent heat, or a peak in the heat capacity, the mass matrix is `lumped`: each node holds its share of the
    volume, and so melts independently of its neighbours.
    """

    def __init__(self, domain: Domain, material: Material) -> None:
        self.domain = domain
        self.capacity = _capacity(material)
        self.linear = "T" not in self.capacity.variables
        melting = material.melting_range
        self.enthalpy = Antiderivative(self.capacity, melting or ())
        self.lumped = bool(melting) or (not self.linear and has_peak(self.capacity, -ZERO_CELSIUS, HOTTEST_SOLID))
        self._points = NodalDomain(domain) if self.lumped else domain

    def density(self, temperature: Array, places: Array) -> Any:
        """Return the enthalpy per volume at `places`, of shape (points, 3), that have these temperatures."""
        if self.linear:
            return self.capacity(**dict(zip(SPACE, places.T, strict=True))) * temperature
        return self.enthalpy(temperature)[0]

    def enthalpy_vector(self, field: Array) -> Array:
        """Return the enthalpy of each node of the mesh, in J."""
        points = self._points
        local = points.sample(field)
        density = points.evaluate(self.capacity) * local if self.linear else self.enthalpy(local)[0]
        return points.load(density)

    def add_matrix(self, weight: float, field: Array | None, pattern: Pattern, entries: Array) -> None:
        """Add weight × d(content)/dT. Only a capacity that depends on temperature needs the `field`."""
        points = self._points
        capacity = points.evaluate(self.capacity) if field is None else self.enthalpy(points.sample(field))[1]
        points.add_mass(weight * capacity, pattern, entries)

    def across_front(self, field: Array) -> float:
        """Return the largest temperature difference within a cell that holds a melting front."""
        assert isinstance(self._points, NodalDomain)
        low, high = self._points.extremes(field)
        low_enthalpy, low_capacity = self.enthalpy(low)
        high_enthalpy, high_capacity = self.enthalpy(high)
        has_front = high_enthalpy - low_enthalpy > STEEP * np.minimum(low_capacity, high_capacity) * (high - low)
        return float(np.max(high - low, where=has_front, initial=0))


def _capacity(material: Material) -> Function:
    """Return the apparent heat capacity: ρc, with any latent heat spread over the range of melting."""
    if material.density is None or material.specific_heat is None:
        raise InputError("A transient run needs the material's density and specific_heat.")
    density = as_function(material.density, PROPERTY_VARIABLES).within("density", POSITIVE)
    specific_heat = as_function(material.specific_heat, PROPERTY_VARIABLES).within("specific_heat", POSITIVE)
    if melting := material.melting_range:
        (low, high) = melting
        latent_heat = material.latent_heat or 0.0
        specific_heat = derived(
            lambda c, T: c + latent_heat / (high - low) * ((low < T) & (high > T)), specific_heat, "T"
        )
    capacity = derived(np.multiply, density, specific_heat)
    if "T" in capacity.variables and not capacity.variables.isdisjoint(SPACE):
        raise InputError("A heat capacity may depend on position, or on temperature and melting, but not on both.")
    return capacity
