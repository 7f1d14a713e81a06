"""The term ρc ∂T/∂t in one material, as the change of enthalpy, which conserves energy when ρc varies."""

import math

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, RangeError
from heatfield.fem.conduction import PROPERTY_VARIABLES
from heatfield.fem.domain import Domain
from heatfield.fem.sparsity import Pattern
from heatfield.physics.functions import POSITIVE, SPACE, Function, as_function, derived
from heatfield.physics.materials import Material


class Storage:
    def __init__(self, domain: Domain, material: Material) -> None:
        if material.density is None or material.specific_heat is None:
            raise InputError("A transient run needs the material's density and specific_heat.")
        self.domain = domain
        self._capacity = derived(
            np.multiply,
            as_function(material.density, PROPERTY_VARIABLES).within("density", POSITIVE),
            as_function(material.specific_heat, PROPERTY_VARIABLES).within("specific_heat", POSITIVE),
        )
        self.linear = "T" not in self._capacity.variables
        if not self.linear and not self._capacity.variables.isdisjoint(SPACE):
            raise InputError("A heat capacity may depend on position or on temperature, but not on both.")
        self._enthalpy = _Enthalpy(self._capacity)

    def content(self, field: Array) -> Array:
        return self.domain.load(self._enthalpy(self.domain.sample(field))[0])

    def add_matrix(self, weight: float, field: Array | None, pattern: Pattern, entries: Array) -> None:
        """Add weight × d(content)/dT. Only a capacity that depends on temperature needs the `field`."""
        if field is None:
            capacity = self.domain.evaluate(self._capacity)
        else:
            capacity = self._enthalpy(self.domain.sample(field))[1]
        self.domain.add_mass(weight * capacity, pattern, entries)


class _Enthalpy:
    """∫ρc dT from a fine table that grows on demand, so that no step can leap over a peak of latent heat."""

    INTERVAL = 0.02  # K
    WIDEST = 20_000  # K

    def __init__(self, capacity: Function) -> None:
        self._capacity = capacity
        self._first = 0
        self._slopes, self._sums = np.empty(0), np.zeros(1)

    def __call__(self, temperature: Array) -> tuple[Array, Array]:
        """Enthalpy per volume above an arbitrary datum, and its slope."""
        if np.ptp(temperature) > self.WIDEST or np.abs(temperature).max() > self.WIDEST:
            raise RangeError(f"The temperature has passed {self.WIDEST} °C.")
        position = temperature / self.INTERVAL
        self._cover(math.floor(position.min()), math.floor(position.max()) + 1)
        interval = np.floor(position)
        row = interval.astype(np.int64) - self._first
        return self._sums[row] + self._slopes[row] * (position - interval) * self.INTERVAL, self._slopes[row]

    def _cover(self, first: int, last: int) -> None:
        if not len(self._slopes):
            self._first = first
        known = self._first + len(self._slopes)
        if first < self._first:
            below = self._middles(first, self._first)
            self._sums = np.concatenate([self._sums[0] - np.cumsum(below[::-1])[::-1] * self.INTERVAL, self._sums])
            self._slopes, self._first = np.concatenate([below, self._slopes]), first
        if last > known:
            above = self._middles(known, last)
            self._sums = np.concatenate([self._sums, self._sums[-1] + np.cumsum(above) * self.INTERVAL])
            self._slopes = np.concatenate([self._slopes, above])

    def _middles(self, first: int, last: int) -> Array:
        return self._capacity(T=(np.arange(first, last) + 0.5) * self.INTERVAL)
