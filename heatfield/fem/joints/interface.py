"""The heat flux q = (T_first − T_second)/R across joints that share no nodes, integrated at quadrature points."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.inputs.functions import Function, slope


@dataclass(frozen=True)
class Layer:
    """A resistance per area on some `rows` of an interface, as a function of the mean temperature of the two sides.

    `varies` says whether it depends on that temperature at all. `tables` are the functions of temperature that it
    uses, whose ranges a solution must stay within.
    """

    rows: Array
    resistance: Callable[[Array], Array]
    varies: bool
    tables: tuple[Function, ...] = ()


@dataclass(frozen=True)
class Interface:
    """The coupling between bodies, with one row for each quadrature point.

    Attributes:
        first: (points, nodes) Interpolation on the first side.
        second: (points, nodes) Interpolation on the second side.
        cells: (points, 2) The cells on the two sides.
        areas: (points,) The quadrature weights.
        resistances: (points,) The constant part of the resistance per area, in m² K/W.
        joints: (points,) The joint to which the point belongs.
        signs: (points,) The sign of the point's heat in that joint's heat flow.
        layers: The resistances that vary with temperature, in series with the constant part.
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
        """The matrix (points, nodes) that gives T_first − T_second."""
        jump = csr_array(self.first - self.second)
        jump.data[np.abs(jump.data) < 1e-13] = 0.0
        jump.eliminate_zeros()
        return jump

    @functools.cached_property
    def mean(self) -> csr_array:
        """The matrix (points, nodes) that gives the mean temperature of the two sides."""
        return csr_array((self.first + self.second) / 2)

    @property
    def couplings(self) -> csr_array:
        """A matrix (points, nodes) whose nonzeros mark the nodes on which each point's heat depends."""
        return self.jump if self.linear else csr_array(abs(self.first) + abs(self.second))

    def conductances(self, field: Array | None = None) -> Array:
        """Return the conductances (points,) in W/K. Only a nonlinear interface needs the temperature `field`."""
        if field is None or self.linear:
            return self._conductances_at(np.empty(0))
        return self._conductances_at(self.mean @ field)

    def _conductances_at(self, temperatures: Array) -> Array:
        resistances = self.resistances.copy()
        for layer in self.layers:
            resistances[layer.rows] += layer.resistance(temperatures[layer.rows])
        return self.areas / resistances

    def heats(self, field: Array) -> Array:
        """Return the heat (points,) that passes from the first side to the second, in W."""
        return self.conductances(field) * (self.jump @ (field - field[0]))

    def inflow(self, field: Array) -> Array:
        """Return the heat (nodes,) that each node receives, in W."""
        return -(self.heats(field) @ self.jump)

    def heat_flows(self, field: Array, count: int) -> Array:
        """Return the heat flow (count,) through each joint, in W."""
        return np.bincount(self.joints, self.signs * self.heats(field), count)

    def matrix(self, field: Array | None = None) -> csr_array:
        """Return the Jacobian −d(inflow)/dT, of shape (nodes, nodes)."""
        slopes = self.jump.multiply(self.conductances(field)[:, None])
        if field is not None and not self.linear:
            mean_slopes = slope(self._conductances_at, self.mean @ field) * (self.jump @ field)
            slopes = slopes + self.mean.multiply(mean_slopes[:, None])
        return csr_array(self.jump.T @ slopes)

    def at(self, rows: Array) -> "Interface":
        """Return a linear interface restricted to some of its rows."""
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
        """Return the interface on these nodes only, which are renumbered from 0."""
        return replace(self, first=csr_array(self.first[:, nodes]), second=csr_array(self.second[:, nodes]))
