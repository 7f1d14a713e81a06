"""Conduction whose k depends on temperature alone, by Kirchhoff's transform: k∇T = ∇θ, where θ = ∫k dT.

It is θ that the elements interpolate. θ stays smooth where k jumps or soars, so a plane wall is exact on any mesh.
"""

import numpy as np

from heatfield.arrays import Array
from heatfield.fem.conduction import Conduction
from heatfield.fem.sparsity import Pattern
from heatfield.solvers.linear.differences import multiply_differences


class Kirchhoff:
    """For each principal value, the matrix of unit conductivity acts on that value's θ."""

    def __init__(self, term: Conduction, pattern: Pattern) -> None:
        self._nodes, self._parts = term.domain.nodes, []
        for potential, unit in zip(term.potentials, term.unit_entries(pattern), strict=True):
            slots = np.flatnonzero(unit).astype(np.int32)
            starts = np.searchsorted(slots, pattern.starts).astype(np.int32)
            self._parts.append((potential, slots, Pattern(starts, pattern.columns[slots]).matrix(unit[slots])))

    def inflow(self, field: Array) -> Array:
        heat, nodal = np.zeros_like(field), np.zeros_like(field)
        for potential, _, matrix in self._parts:
            nodal[self._nodes] = potential(field[self._nodes])[0]
            heat -= multiply_differences(matrix, nodal)
        return heat

    def add_matrix(self, field: Array, pattern: Pattern, entries: Array) -> None:
        nodal = np.zeros_like(field)
        for potential, slots, matrix in self._parts:
            nodal[self._nodes] = potential(field[self._nodes])[1]
            entries[slots] += matrix.data * nodal[matrix.indices]
