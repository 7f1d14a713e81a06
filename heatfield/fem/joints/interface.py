"""The term of all joints that do not share nodes: q = (T_first − T_second)/R, at points that each stand for an area."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.inputs.functions import Function, slope


@dataclass(frozen=True)
class Layer:
    """A resistance per area at some `rows`, from the mean of their two temperatures.

    `tables` are its own functions of temperature, whose range a solution must keep to.
    """

    rows: Array
    resistance: Callable[[Array], Array]
    varies: bool
    tables: tuple[Function, ...] = ()


@dataclass(frozen=True)
class Interface:
    """A row for each point. `first` and `second` interpolate on its two sides, in the two `cells`.

    Its resistance per area is `resistances` and that of the `layers`, which vary with temperature. It belongs to the
    joint that `joints` numbers, whose heat flow it counts in with its sign.
    """

    first: csr_array
    second: csr_array
    cells: Array
    areas: Array
    resistances: Array
    joints: Array
    signs: Array
    layers: tuple[Layer, ...] = ()

    def __len__(self) -> int:
        return len(self.areas)

    @property
    def linear(self) -> bool:
        return not self.layers

    @functools.cached_property
    def jump(self) -> csr_array:
        jump = csr_array(self.first - self.second)
        jump.data[np.abs(jump.data) < 1e-13] = 0.0
        jump.eliminate_zeros()
        return jump

    @functools.cached_property
    def mean(self) -> csr_array:
        return csr_array((self.first + self.second) / 2)

    @property
    def couplings(self) -> csr_array:
        """Its rows have the nodes that a point's heat depends on."""
        return self.jump if self.linear else csr_array(abs(self.first) + abs(self.second))

    def conductances(self, field: Array | None = None) -> Array:
        """In W/K. Only one that is not linear needs the `field`."""
        return self._conductances_at(np.empty(0) if field is None or self.linear else self.mean @ field)

    def _conductances_at(self, temperatures: Array) -> Array:
        resistances = self.resistances.copy()
        for layer in self.layers:
            resistances[layer.rows] += layer.resistance(temperatures[layer.rows])
        return self.areas / resistances

    def heats(self, field: Array) -> Array:
        """From the first side to the second."""
        return self.conductances(field) * (self.jump @ (field - field[0]))

    def inflow(self, field: Array) -> Array:
        return -(self.heats(field) @ self.jump)

    def heat_flows(self, field: Array, count: int) -> Array:
        """For each of `count` joints."""
        return np.bincount(self.joints, self.signs * self.heats(field), count)

    def matrix(self, field: Array | None = None) -> csr_array:
        """−d(inflow)/dT."""
        slopes = self.jump.multiply(self.conductances(field)[:, None])
        if field is not None and not self.linear:
            drifts = slope(self._conductances_at, self.mean @ field) * (self.jump @ field)
            slopes = slopes + self.mean.multiply(drifts[:, None])
        return csr_array(self.jump.T @ slopes)

    def at(self, rows: Array) -> "Interface":
        """Some of the rows of a linear one."""
        return Interface(
            first=csr_array(self.first[rows]),
            second=csr_array(self.second[rows]),
            cells=self.cells[rows],
            areas=self.areas[rows],
            resistances=self.resistances[rows],
            joints=self.joints[rows],
            signs=self.signs[rows],
        )

    def among(self, nodes: Array) -> "Interface":
        """With these nodes numbered from 0."""
        return replace(self, first=csr_array(self.first[:, nodes]), second=csr_array(self.second[:, nodes]))
